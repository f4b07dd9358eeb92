//! The equalities that tie a span's first flag to the last of the span before: unchanged, or through Φ and a reset.

use super::link::{End, Gradient};
use super::{Transcription, beyond, rounding_of};
use crate::model::state::state_after;
use crate::model::tables::Role;
use crate::model::vector::{Size, Vector};
use crate::model::{Dimensions, Flag, Model, States};
use crate::number::interval::Interval;
use crate::number::sloped::Sloped;
use crate::number::{Real, Scalar};
use crate::optimiser::Terms;

type Function<'a, M, S, T> = dyn Fn(&Flag<M, T>) -> Vector<S, T> + 'a;

impl<M: Model, T: Real> End<'_, M, T> {
    /// Adds `sign` times the Jacobian of `function` to `rows`, by forward differentiation.
    fn differentiate<S: Size>(
        &self,
        rows: &mut Vector<S, Gradient<M, T>>,
        sign: T,
        function: &Function<'_, M, S, Sloped<T>>,
    ) {
        let mut flag: Flag<M, Sloped<T>> = Vector::splat(Sloped::real(T::ZERO));
        flag.iter_mut().zip(self.flag.iter()).for_each(|(entry, &value)| *entry = Sloped::real(value));
        for entry in (0..M::ENTRIES).filter(|&entry| self.unit[entry] > T::ZERO) {
            flag[entry].slope = Interval::real(self.unit[entry] * sign);
            for (row, value) in rows.iter_mut().zip(function(&flag).iter()).filter(|(_, it)| it.slope.is_finite()) {
                row[self.column + entry] = value.slope.low;
            }
            flag[entry].slope = Interval::real(T::ZERO);
        }
    }
}

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    /// Whether an entry goes on unchanged into a section, which a transition may begin.
    pub(super) fn is_carried(&self, index: usize, entry: usize, transition: Option<M::Transition>) -> bool {
        let plant = self.site(index).plant;
        transition.is_none_or(|it| M::transition(it).keeps_flag && plant.is_static() && !plant.is_free(entry))
    }

    /// Ties the first flag of a section to the last of the one `before`.
    pub(super) fn tie_terms(
        &self,
        index: usize,
        transition: Option<M::Transition>,
        before: &End<'_, M, T>,
        terms: &mut impl Terms<M::Wide, T>,
    ) {
        let (first, last) = (self.first_flag(index), &self.sections[index - 1].end);
        let after = End { flag: self.frame.absolute(first), unit: &self.sections[index].unit, column: 0 };
        for entry in (0..M::ENTRIES).filter(|&entry| self.is_carried(index, entry, transition)) {
            let mut row = after.row([(entry, T::ONE)].into_iter()).0;
            row[before.column + entry] = -before.unit[entry];
            terms.equality(&row, first[entry] - last[entry]);
        }
        let Some(transition) = transition else { return };
        let (table, constants) = (M::transition(transition), &self.problem.constants);
        if !(table.keeps_flag && self.site(index).plant.is_static()) {
            let state = state_after::<M, T>(transition, constants, &before.flag);
            self.tie_to_state(index, &after, &state, Some((transition, before)), terms);
        }
        // A bound on an input's rate holds across the event too.
        let is_bound = |&signal: &usize| {
            [table.source, table.target].iter().any(|&mode| M::mode(mode).smoothed.get(signal) == Some(&true))
        };
        if (0..M::Smoothed::LEN).any(|signal| is_bound(&signal)) {
            let mut rows = Vector::splat(Vector::splat(T::ZERO));
            before.differentiate(&mut rows, -T::ONE, &|flag| M::smoothed(table.source, constants, flag));
            after.differentiate(&mut rows, T::ONE, &|flag| M::smoothed(table.target, constants, flag));
            let (early, late) =
                (M::smoothed(table.source, constants, &before.flag), M::smoothed(table.target, constants, &after.flag));
            (0..M::Smoothed::LEN)
                .filter(is_bound)
                .for_each(|signal| terms.equality(&rows[signal], late[signal] - early[signal]));
        }
    }

    /// Makes Φ of an end of a section equal `state`, which is given, or follows by an `event` from the end before.
    pub(super) fn tie_to_state(
        &self,
        index: usize,
        end: &End<'_, M, T>,
        state: &States<M, T>,
        event: Option<(M::Transition, &End<'_, M, T>)>,
        terms: &mut impl Terms<M::Wide, T>,
    ) {
        let (plant, mut rows) = (self.site(index).plant, Vector::splat(Vector::splat(T::ZERO)));
        if let Some((transition, before)) = event {
            before.differentiate(&mut rows, -T::ONE, &|flag| state_after::<M, _>(transition, plant.constants, flag));
        }
        end.differentiate(&mut rows, T::ONE, &|flag| M::inverse::<_, true>(plant.mode, plant.constants, flag).0);
        let reached = plant.inverse(&end.flag).0;
        for (index, _) in
            M::mode(plant.mode).states.iter().enumerate().take(M::STATES).filter(|it| *it.1 != Role::Algebraic)
        {
            let miss = plant.difference(index, reached[index], state[index]);
            terms.equality(&rows[index], beyond(miss, rounding_of(state[index])));
        }
    }
}

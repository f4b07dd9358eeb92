//! Where two pieces meet, and how much of the flag's rounding the inverse passes on to the states.

use super::Claim;
use super::scales::{share, sizes, tolerance};
use crate::error::Cause;
use crate::model::site::sized;
use crate::model::state::{exact, name, slot_name};
use crate::model::tables::Role;
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Inputs, Model, States};
use crate::number::interval::Interval;
use crate::number::terms::Terms;
use crate::number::{Real, real};
use crate::plan::Piece;

/// The fewest steps of the clock in a piece. Samples at fewer times would make its inputs jump.
const LEAST_ULPS: f64 = 32.0;

impl<M: Model, T: Real, const FULL: bool> Claim<'_, M, T, FULL> {
    /// Checks that a leg's pieces join, up to the derivative of each output that `orders` gives.
    ///
    /// `event` is the time at which the next leg begins, if there is one.
    pub(super) fn check_joints(
        &self,
        pieces: &[Piece<M, T>],
        event: Option<T>,
        orders: &[usize],
    ) -> Result<(), Cause<M>> {
        // Steps count together, so that many small ones cannot add up to a wrong plan.
        let mut drift: Flag<M, T> = Vector::splat(T::ZERO);
        for (index, piece) in pieces.iter().enumerate() {
            let next = pieces.get(index + 1);
            let end = next.map(|next| next.start).or(event.filter(|&end| index > 0 || end > piece.start));
            let plant = self.problem.plant(piece.mode);
            let is_in_motion = |output: &usize| {
                !plant.moves(*output) && piece.curve.0[*output].iter().skip(1).any(|&it| it != T::ZERO)
            };
            if !piece.curve.is_finite() {
                return Err(Cause::Overflow);
            } else if let Some(output) = (0..M::OUTPUTS).filter(|_| !M::PLAIN).find(is_in_motion) {
                return Err(Cause::Held(slot_name::<M>(output)));
            } else if end.is_some_and(|end| !(end * (T::ONE - T::EPSILON * real!(LEAST_ULPS)) > piece.start)) {
                return Err(Cause::DwellLost);
            }
            self.check_rounding(piece.mode, &piece.curve.start(), &drift)?;
            let Some(next) = next else { break };
            let duration = next.start - piece.start;
            for (output, &highest) in orders.iter().enumerate().take(M::OUTPUTS) {
                for order in 0..=highest.min(M::ORDERS - 1) {
                    let (entry, after) = (order * M::OUTPUTS + output, next.curve.0[output][order]);
                    drift[entry] += after - piece.curve.0[output][order] - piece.curve.change(output, order, duration);
                    let allowed = tolerance(after, self.scales.flag[entry]);
                    if !(drift[entry].abs() <= allowed) {
                        return Err(Cause::Rounding(slot_name::<M>(output)));
                    }
                }
            }
            if !M::PLAIN {
                let after = next.curve.start();
                let (early, late) = (plant.inverse(&piece.flag(duration)), plant.inverse(&after));
                self.check_scatter(piece.mode, &after, &late.0)?;
                self.check_inputs(piece, &after, [&early.1, &late.1])?;
            }
        }
        Ok(())
    }

    /// Fails where the rounding of `flag`, and its `drift`, move a state by more than the tolerance.
    fn check_rounding(&self, mode: M::Mode, flag: &Flag<M, T>, drift: &Flag<M, T>) -> Result<(), Cause<M>> {
        if M::PLAIN {
            return Ok(());
        }
        let rounding = Vector::from_fn(|entry| flag[entry].abs() * (T::EPSILON * real!(2.0)) + drift[entry].abs());
        let plant = self.problem.plant(mode);
        let states = plant.enclose(&around::<M, T>(flag, &rounding)).0;
        for (index, &role) in M::mode(mode).states.iter().enumerate().take(M::STATES) {
            let (spread, scale) = ((states[index].high - states[index].low) * real!(0.5), self.scales.states[index]);
            // On the cut of `atan2` the range is a whole turn, which says nothing about rounding.
            let is_on_cut = role == Role::Angle && spread > real!(3.0);
            let allowed = scale.magnitude() * T::TOLERANCE;
            if spread > allowed && !is_on_cut && spread > allowed + plant.state_terms(flag)[index].noise() {
                return Err(Cause::Rounding(name(M::NAMES.states, index)));
            }
        }
        Ok(())
    }

    /// Fails where large derivatives cancel in Φ, so that their last bits move `state` by a good part of the tolerance.
    ///
    /// It tries that, since the size of the terms is an upper bound that can be a thousand times too high.
    fn check_scatter(&self, mode: M::Mode, flag: &Flag<M, T>, state: &States<M, T>) -> Result<(), Cause<M>> {
        let plant = self.problem.plant(mode);
        let moved_by = |of_values: T, of_rates: T| -> States<M, T> {
            let factor = |entry: usize| T::ONE + if entry < M::OUTPUTS { of_values } else { of_rates };
            let other = plant.inverse(&Vector::from_fn(|entry| flag[entry] * factor(entry))).0;
            Vector::from_fn(|index| plant.difference(index, other[index], state[index]).abs())
        };
        let scatters = [T::EPSILON, -T::EPSILON].map(|step| moved_by(T::ZERO, step));
        let is_scattered = |&index: &usize| {
            let (scatter, scale) = (scatters[0][index].max(scatters[1][index]), self.scales.states[index].magnitude());
            // A state that only rounding moves has no scale of its own, and one far from the origin has few digits.
            scatter > scale * T::TOLERANCE * real!(0.5)
                && scale > plant.state_terms(flag)[index].noise()
                && scatter > moved_by(T::EPSILON * real!(4.0), T::ZERO)[index]
        };
        (0..M::STATES).find(is_scattered).map_or(Ok(()), |index| Err(Cause::Rounding(name(M::NAMES.states, index))))
    }

    /// Checks that no input steps between the end of a piece and the flag `after` it, or scatters in samples near there.
    fn check_inputs(
        &self,
        piece: &Piece<M, T>,
        after: &Flag<M, T>,
        [early, late]: [&Inputs<M, T>; 2],
    ) -> Result<(), Cause<M>> {
        let (plant, sizes) = (self.problem.plant(piece.mode), sizes::<M, T>(&piece.curve.start(), after));
        let enclose = |ulps: T| {
            let noise = Vector::from_fn(|entry| sizes[entry] * (T::EPSILON * ulps));
            plant.enclose(&around::<M, T>(after, &noise)).1
        };
        let sampled = enclose(real!(0.5));
        let is_rough = |&index: &usize| {
            let (step, scale) = ((late[index] - early[index]).abs(), self.scales.inputs[index].magnitude());
            // Beside the edge of a root's domain an input moves by the root of a rounding, but by no more.
            let (root, noise) = (scale * T::EPSILON.sqrt(), || self.input_terms(piece.mode, after)[index].noise());
            let rounding = || {
                let spread = enclose(real!(16.0))[index];
                (spread.high - spread.low).min(root * real!(2.0) + noise())
            };
            let scatter = (sampled[index].high - sampled[index].low) * real!(0.5) - root;
            step > scale * T::TOLERANCE && !(step <= rounding()) || scatter > T::ZERO && scatter > noise() * real!(0.25)
        };
        (0..late.len()).find(is_rough).map_or(Ok(()), |index| Err(Cause::Rounding(name(M::NAMES.inputs, index))))
    }

    /// Checks that `flag` has a state that the request gives, with the algebraic states that are flat outputs.
    pub(super) fn check_given_state(
        &self,
        mode: M::Mode,
        flag: &Flag<M, T>,
        state: &States<M, T>,
    ) -> Result<(), Cause<M>> {
        let mut named = *flag;
        self.problem.plant(mode).take_algebraic(&mut named, state);
        if let Some(output) = (0..M::OUTPUTS).find(|&output| !self.is_at(flag, output, named[output])) {
            return Err(Cause::OffBranch(slot_name::<M>(output)));
        }
        let allowed = Vector::from_fn(|index| tolerance(state[index], self.scales.states[index]));
        self.check_state(mode, flag, state, &allowed)
    }

    /// Checks that Φ gives these differential states, within what is `allowed` and the rounding of its own terms.
    pub(super) fn check_state(
        &self,
        mode: M::Mode,
        flag: &Flag<M, T>,
        state: &States<M, T>,
        allowed: &States<M, T>,
    ) -> Result<(), Cause<M>> {
        let plant = self.problem.plant(mode);
        let reached = plant.state_terms(flag);
        for (index, &role) in M::mode(mode).states.iter().enumerate().take(M::STATES) {
            let miss = plant.difference(index, reached[index].value, state[index]).abs() - allowed[index];
            if role != Role::Algebraic && !(miss <= reached[index].noise()) {
                return Err(Cause::OffBranch(name(M::NAMES.states, index)));
            }
        }
        Ok(())
    }

    /// Checks that Ψ gives the start's inputs back, as it does not off its branch. A pinned input is not the user's.
    pub(super) fn check_given_input(&self, flag: &Flag<M, T>, input: &Inputs<M, T>) -> Result<(), Cause<M>> {
        let (plant, state) = (self.problem.plant(self.problem.start.mode), &self.problem.start.state);
        let reached = self.input_terms(plant.mode, flag);
        for index in 0..input.len() {
            let mut other = *input;
            other[index] = reached[index].value;
            let allowed = self.scales.inputs[index].magnitude() * share() + reached[index].noise();
            let is_pinned = || *plant.flag_under(state, &other) == *plant.flag_under(state, input);
            if !((other[index] - input[index]).abs() <= allowed || is_pinned()) {
                return Err(Cause::OffBranch(name(M::NAMES.inputs, index)));
            }
        }
        Ok(())
    }

    fn input_terms(&self, mode: M::Mode, flag: &Flag<M, T>) -> Inputs<M, Terms<T>> {
        M::inverse::<Terms<T>, true>(mode, &self.problem.constants, &sized::<M, T>(flag, &Vector::splat(T::ZERO))).1
    }
}

fn around<M: Model, T: Real>(flag: &Flag<M, T>, rounding: &Flag<M, T>) -> Flag<M, Interval<T>> {
    let mut ranges = exact::<M, T>(flag);
    for (range, &rounding) in ranges.iter_mut().zip(rounding.iter()) {
        *range = Interval { low: range.low - rounding, high: range.high + rounding };
    }
    ranges
}

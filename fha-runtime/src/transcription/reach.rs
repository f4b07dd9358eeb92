//! How far a step can move the flag at one knot, where that is much less than its section's units.

use super::{Section, Transcription};
use crate::model::vector::{Vector, unrolled};
use crate::model::{Dimensions, Flag, Model, Values};
use crate::number::{Real, real};

/// An output creeps where it has less than this share of its most activity in the section.
const CREEPING: f64 = 0.5;

impl<M: Model, T: Real> Section<M, T> {
    /// For each output, its largest derivative in `flag`, in their units.
    #[inline]
    fn activity(&self, flag: &Flag<M, T>) -> Values<M, T> {
        let mut most: Values<M, T> = Vector::splat(T::ZERO);
        for entry in (M::OUTPUTS..M::ENTRIES).filter(|&entry| self.unit[entry] > T::ZERO) {
            let output = M::place(entry).1;
            most[output] = most[output].max(flag[entry].abs() / self.unit[entry]);
        }
        most
    }
}

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    /// For each output, the activity below which it creeps in a section.
    pub(super) fn creep(&self, index: usize) -> Values<M, T> {
        let section = &self.sections[index];
        let activities = (section.knots[0]..=section.knots[1]).map(|knot| section.activity(self.flag(index, knot)));
        activities.fold(Vector::splat(T::ZERO), |most, here| {
            Vector::from_fn(|output| most[output].max(here[output] * real!(CREEPING)))
        })
    }

    /// For each output, the share of its section's units in which it changes at a knot. A link has the whole units.
    ///
    /// A plant creeps towards the most that its inputs can hold, as an oven does. Most of the time can pass there, with
    /// errors and breaches that the whole units would take for none. The floor leaves a rounding slight.
    #[inline]
    pub(super) fn scale(&self, index: usize, knot: usize) -> Values<M, T> {
        let (section, is_fixed) = (&self.sections[index], index == 0 && !self.frame.outline.has_free_flag[0]);
        if knot == section.knots[1] || knot == section.knots[0] && !is_fixed {
            return Vector::splat(T::ONE);
        }
        let [here, next] = [knot, knot + 1].map(|knot| section.activity(self.flag(index, knot)));
        Vector::from_fn(|output| {
            let (activity, creep) = (here[output].max(next[output]), section.creep[output]);
            if activity < creep && creep > T::TOLERANCE { (activity / creep).max(T::TOLERANCE.sqrt()) } else { T::ONE }
        })
    }

    /// Cuts each entry's `unit` down to how far a step can move it between these two times in a section.
    ///
    /// Soon after the start and shortly before the goal, that is only what their rates carry them. A bound that is so near may
    /// need all of an input, and beside the whole unit it would look as good as kept.
    #[inline]
    pub(super) fn cut_to_reach(&self, index: usize, [from, to]: [T; 2], unit: &mut Flag<M, T>) {
        let (first, last, leg) = (&self.spans[0], &self.spans[self.spans.len() - 1], self.spans[index].leg());
        let (began, floor) = (self.sections[0].began, T::TOLERANCE.sqrt());
        let from_an_end = |is_near: bool, time: T| if is_near && time > T::ZERO { time } else { T::INFINITY };
        let since = from_an_end(leg == 0 && !self.frame.outline.has_free_flag[0], to - began);
        let until = from_an_end(leg == last.leg(), began + self.frame.duration - from);
        unrolled!(M::ENTRIES; for below in 0..M::ENTRIES - M::OUTPUTS => {
            let (rate, entry) = (M::ENTRIES - 1 - below, M::ENTRIES - 1 - below - M::OUTPUTS);
            let way = |end: &Flag<M, T>, time: T| (end[rate].abs() + unit[rate]) * time;
            let back = if self.frame.is_set_by_goal[entry] { way(&last.to, until) } else { T::INFINITY };
            let way = way(&first.from, since).min(back);
            if way < unit[entry] && unit[rate] > T::ZERO {
                unit[entry] = way.max(unit[entry] * floor);
            }
        });
    }
}

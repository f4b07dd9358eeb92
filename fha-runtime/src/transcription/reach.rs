//! How far a step can move the flag at one knot, where that is much less than its section's units.

use super::Transcription;
use crate::model::vector::{Vector, unrolled};
use crate::model::{Dimensions, Flag, Model, Values, at_rest};
use crate::number::{Real, real};

/// An output that is held back at an end creeps wherever its derivatives are below this share of their units.
const CREEPING: f64 = 0.5;

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    /// For each output, the least speed that the bounds allow it at a span's ends, if that holds it back: if it is below the
    /// seed's mean. It is infinite for the others.
    pub(super) fn held_speeds(&self, index: usize) -> Values<M, T> {
        let (span, mut speeds) = (&self.spans[index], Values::<M, T>::splat(T::INFINITY));
        for rest in [&span.from, &span.to].map(|end| at_rest::<M, T>(end)) {
            for (slopes, room, _) in self.gradients(index, &rest).filter(|&(_, room, _)| room >= T::ZERO) {
                for (output, speed) in speeds.iter_mut().enumerate() {
                    let (slope, way) = (slopes[M::OUTPUTS + output], span.to[output] - span.from[output]);
                    if room * span.duration + slope * way < T::ZERO {
                        *speed = speed.min(room / slope.abs());
                    }
                }
            }
        }
        speeds
    }

    /// For each output, the share of its section's units in which it changes at a knot. A link has the whole units.
    ///
    /// A plant creeps towards the most that its inputs can hold, as an oven does. Most of the time can pass there, with
    /// errors and breaches that the whole units would take for none. An output that is only quiet keeps them, since it may
    /// have to swing.
    #[inline]
    pub(super) fn scale(&self, index: usize, knot: usize) -> Values<M, T> {
        let (section, is_fixed) = (&self.sections[index], index == 0 && !self.frame.outline.has_free_flag[0]);
        let is_linked = knot == section.knots[1] || knot == section.knots[0] && !is_fixed;
        Vector::from_fn(|output| {
            let (unit, allowed) = (section.unit[M::OUTPUTS + output], section.held_speeds[output]);
            if is_linked || !(allowed < unit) {
                return T::ONE;
            }
            let derivatives = (M::OUTPUTS + output..M::ENTRIES).step_by(M::OUTPUTS);
            let share =
                derivatives.filter(|&entry| section.unit[entry] > T::ZERO).fold(allowed / unit, |most, entry| {
                    let [here, next] = [knot, knot + 1].map(|knot| self.flag(index, knot)[entry].abs());
                    most.max(here.max(next) / section.unit[entry])
                });
            // The floor leaves a rounding slight.
            (share / real!(CREEPING)).max(T::TOLERANCE.sqrt()).min(T::ONE)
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

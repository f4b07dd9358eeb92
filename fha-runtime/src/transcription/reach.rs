//! How far a step can move the flag at one knot, where that is much less than its section's units.

use super::{Section, Transcription};
use crate::model::vector::{Vector, unrolled};
use crate::model::{Dimensions, Flag, Model, first_orders};
use crate::number::{Real, real};

/// An entry that is held back creeps wherever its derivatives are below this share of their units.
const CREEPING: f64 = 0.5;

/// An output's place or derivative whose `rate` the bounds hold below its mean at an end of a span.
#[derive(Clone, Copy)]
pub(super) struct HeldBack<T> {
    order: u8,
    rate: T,
}

impl<M: Model, T: Real> Section<M, T> {
    /// Whether any output is held back.
    pub(super) fn creeps(&self) -> bool {
        self.held_back.iter().any(Option::is_some)
    }
}

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    /// For each output, the lowest order that is held back in a span of the seed.
    pub(super) fn held_back(&self, index: usize) -> Vector<M::Outputs, Option<HeldBack<T>>> {
        let (span, mut found) = (&self.spans[index], Vector::<M::Outputs, Option<HeldBack<T>>>::splat(None));
        let way = |entry: usize| span.to[entry] - span.from[entry];
        let changes = |&order: &usize| (0..M::OUTPUTS).any(|output| way(order * M::OUTPUTS + output) != T::ZERO);
        for order in (0..M::ORDERS - 1).filter(changes) {
            for end in [&span.from, &span.to].map(|end| first_orders::<M, T>(end, order + 1)) {
                for (slopes, room, _) in self.gradients(index, &end).filter(|&(_, room, _)| room >= T::ZERO) {
                    for (entry, held) in (order * M::OUTPUTS..).zip(found.iter_mut()) {
                        let slope = slopes[entry + M::OUTPUTS];
                        let new = HeldBack { order: order as u8, rate: room / slope.abs() };
                        let is_tighter = held.is_none_or(|held| held.order == new.order && new.rate < held.rate);
                        if is_tighter && room * span.duration + slope * way(entry) < T::ZERO {
                            *held = Some(new);
                        }
                    }
                }
            }
        }
        found
    }

    /// Whether any output is held back in any section.
    pub fn creeps(&self) -> bool {
        self.sections.iter().any(Section::creeps)
    }

    /// The units in which the flag changes at a knot. At a link they are its section's.
    ///
    /// A plant creeps towards the most that its inputs can hold, as an oven or a car's speed does. Most of the time can pass
    /// there, with errors and breaches that the section's units would take for none. An output that is only quiet keeps those,
    /// since it may have to swing.
    #[inline]
    pub(super) fn knot_units(&self, index: usize, knot: usize) -> Flag<M, T> {
        let (section, mut unit) = (&self.sections[index], self.sections[index].unit);
        let is_linked = knot == section.knots[1] || knot == section.knots[0] && !self.is_fixed_start(index, knot);
        for (output, held) in section.held_back.iter().enumerate() {
            let Some(HeldBack { order, rate }) = held.filter(|_| !is_linked) else { continue };
            let entries = (usize::from(order) * M::OUTPUTS + output..M::ENTRIES).step_by(M::OUTPUTS);
            let size = |entry: usize| self.flag(index, knot)[entry].abs().max(self.flag(index, knot + 1)[entry].abs());
            let shares = entries.clone().skip(1).filter(|&at| unit[at] > T::ZERO).map(|at| size(at) / unit[at]);
            let least = entries.clone().nth(1).map_or(T::ONE, |at| rate / unit[at]);
            // The floor leaves a rounding slight.
            let share = T::TOLERANCE.sqrt().max(shares.fold(least, T::max) / real!(CREEPING));
            entries.for_each(|entry| unit[entry] *= T::ONE.min(share));
        }
        unit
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

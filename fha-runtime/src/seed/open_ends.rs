//! Places that the request leaves open lie where the speeds carry the plant. Any other guess would have it turn back.

use super::hermite::braking_distance;
use super::{Ending, Seed, Span};
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};

impl<M: Model, T: Real, const FULL: bool> Seed<'_, '_, M, T, FULL> {
    /// Moves the open ends to suit their spans' times. That motion then gives those outputs their lengths.
    pub(super) fn carry_open_ends(&mut self) {
        for index in 0..self.spans.len() {
            let span = self.spans[index];
            let end = self.end_after(&span, span.duration);
            self.spans[index].to = end;
            if *end != *span.to && index + 1 < self.spans.len() {
                self.spans[index + 1].from = self.landing(span.leg() + 1, &end);
            }
            for output in 0..M::OUTPUTS {
                let [moved, way] = [span.to, span.from].map(|flag| (end[output] - flag[output]).abs());
                if moved > span.to[output].abs() * (T::EPSILON * real!(64.0)) {
                    let length = &mut self.outline.lengths[output];
                    *length = way.max(if self.spans.len() == 1 { moved } else { *length });
                }
            }
        }
    }

    /// The span's end if it takes `time`.
    pub(super) fn end_after(&self, span: &Span<M, T>, time: T) -> Flag<M, T> {
        let mut end = span.to;
        for output in (0..M::OUTPUTS).filter(|&output| self.is_open_at_end(span, output)) {
            let way = |flag: &Flag<M, T>, time: T| braking_distance::<M, T>(flag, output, self.orders[output], time);
            let carried = span.from[output] + way(&span.from, time) - way(&span.to, -time);
            end[output] = self.problem.goal.nearest(output, carried);
        }
        let (site, is_exit) = (self.problem.site(self.problem.mode(span.leg()), None), span.leg() < self.last_leg());
        if *end == *span.to || site.check_point(&end, is_exit).is_ok() { end } else { span.to }
    }

    /// Whether the span ends in a goal that leaves this output open, or at an exit from which on nothing places it.
    fn is_open_at_end(&self, span: &Span<M, T>, output: usize) -> bool {
        let (leg, limits) = (span.leg(), M::mode(self.problem.mode(span.leg())).limits);
        let is_open = span.ending == Ending::Leg && self.is_open_in_goal(output);
        let Some(gate) = self.legs[leg].gate.filter(|_| is_open) else { return is_open };
        let in_rows = gate.guard.iter().chain(gate.surfaces).flat_map(|row| row.terms).map(|term| term.0);
        let in_curves = gate.curved.iter().filter_map(|it| limits.get(usize::from(it.limit))).flat_map(|it| it.reads);
        let is_read = in_rows.chain(in_curves.copied()).any(|entry| usize::from(entry) == output);
        let is_last_place = self.legs[leg].end[output] == self.goal[output];
        !is_read && is_last_place && self.problem.switch_point(leg).is_none() && self.site(leg).plant.moves(output)
    }
}

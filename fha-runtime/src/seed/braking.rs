//! A guess that stops first, for a start whose motion no one polynomial carries to the next point within the bounds.
//!
//! That is common where time constants lie far apart: a polynomial keeps up the start's quick motion for all of a slow move.

use super::hermite::braked;
use super::timing::shortest_time;
use super::{Seed, SeedKind};
use crate::curve::is_moving;
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};

/// The times tried for the stop: from this many times the span's on, each this share of the last.
const LONGEST: f64 = 4.0;
const RATIO: f64 = 0.7;
const TIMES: usize = 28;

impl<M: Model, T: Real, const FULL: bool> Seed<'_, '_, M, T, FULL> {
    /// Makes the first span a stop and a move from rest, if it needs that and its leg has the time.
    pub(super) fn brake_first(&mut self) {
        let span = self.spans[0];
        let excess = |ends: [&Flag<M, T>; 2], time: T, enough: T| self.excess(&span, ends, time, enough);
        let is_under_way = span.duration > T::ZERO && is_moving::<M, T>(&span.from);
        if !is_under_way || !self.is_far_out(&span) {
            return;
        }

        // Of the stops that break the bounds least, the gentlest.
        let (mut stop, mut least) = (None, T::INFINITY);
        let times = core::iter::successors(Some(span.duration * real!(LONGEST)), |&time| Some(time * real!(RATIO)));
        for time in times.take(TIMES) {
            let rest = braked::<M, T>(&span.from, &self.orders, time);
            let found = if least > T::ZERO { excess([&span.from, &rest], time, least) } else { break };
            if found < least && self.site(0).check_point(&rest, true).is_ok() {
                (stop, least) = (Some((time, rest)), found);
            }
        }
        let Some((braking, rest)) = stop else { return };
        // From a stop beyond a moving end, the way leads back and round. No small steps undo that, so it is the second choice.
        let ahead = |at: usize| (span.to[at] - rest[at]) * span.to[M::OUTPUTS + at] / self.outline.lengths[at].square();
        let has_to_loop = (0..M::OUTPUTS).fold(T::ZERO, |sum, output| sum + ahead(output)) < T::ZERO;
        if has_to_loop == (self.kind == SeedKind::Settled) {
            self.outline.has_alternative = true;
            return;
        }
        let Some((onward, true)) = shortest_time(&|time, enough| excess([&rest, &span.to], time, enough)) else {
            return;
        };
        let ([shortest, longest], dwell) =
            (self.problem.dwell(0), self.legs[0].dwell - span.duration + braking + onward);
        if (shortest..=longest).contains(&dwell) {
            (self.spans[0].duration, self.legs[0].dwell) = (braking + onward, dwell);
            (self.outline.braking_time, self.outline.has_alternative) = (braking, true);
        }
    }
}

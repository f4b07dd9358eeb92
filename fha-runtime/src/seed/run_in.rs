//! A goal in motion just beyond the last guard: the plant has to cross at that speed, since it has no room to gain it after.

use super::momentum::NEAR_MISS;
use super::points::MARGIN;
use super::timing::shortest_time;
use super::{Ending, Seed};
use crate::curve::{coasted, is_moving};
use crate::model::state::state_after;
use crate::model::{Flag, Model};
use crate::number::{Real, real};

impl<M: Model, T: Real, const FULL: bool> Seed<'_, '_, M, T, FULL> {
    /// Moves the last exit to where the goal's motion comes from, if no time suits the last span as it is.
    pub(super) fn run_in(&mut self) {
        let Some((time, [exit, entry])) = self.coasted_exit() else { return };
        let last = self.spans.len() - 1;
        let span = self.spans[last];
        let excess = |time: T, enough: T| self.excess(&span, [&span.from, &span.to], time, enough);
        if shortest_time(&excess).is_some_and(|(time, _)| excess(time, T::ZERO) > T::ZERO) {
            (self.spans[last - 1].to, self.spans[last].from) = (exit, entry);
            (self.run_in, self.outline.has_alternative) = (Some(time), true);
        }
    }

    /// How long before the goal a plant that coasts into it passes the last gate, and its flags on either side, if it may.
    fn coasted_exit(&self) -> Option<(T, [Flag<M, T>; 2])> {
        let mut spans = self.spans.iter();
        let (span, before) = (spans.next_back()?, spans.next_back()?);
        let (leg, [least, most]) = (before.leg(), self.problem.dwell(span.leg()));
        let is_free = before.ending == Ending::Leg && self.problem.switch_point(leg).is_none();
        let gate = self.legs[leg].gate.filter(|_| is_free && is_moving::<M, T>(&span.to))?;
        let time = -self.time_to_reach(leg, gate, &span.to)?;
        let (entry, transition) = (coasted::<M, T>(&span.to, -time), self.problem.exit(leg)?);
        let exit = if M::transition(transition).keeps_flag { entry } else { self.with_state_of(leg, &entry) };
        let lands_there = self
            .site(span.leg())
            .plant
            .has_state(&entry, &state_after::<M, T>(transition, &self.problem.constants, &exit));
        let mut placed = exit;
        self.place_on(leg, gate, T::ZERO, &self.scale(time), &mut placed);
        let is_on_gate = self.distance(&exit, &placed) <= self.distance(&exit, &span.to) * real!(MARGIN);
        let is_kept = || self.excess(span, [&entry, &span.to], time, T::ONE) < real!(NEAR_MISS);
        let is_soon = least < time && time < most && !self.overshoots(&span.to, -time);
        (is_soon && is_on_gate && lands_there && is_kept()).then_some((time, [exit, entry]))
    }
}

//! The first pieces of a plan, where they are settled before the rest: a recovery, or what is left of a running plan.

use super::Memory;
use super::choices::Choices;
use crate::model::{Flag, Model};
use crate::number::Real;
use crate::plan::Piece;
use crate::problem::{Extras, Motion, Objective, Problem, Start};
use crate::transcription::Guess;

/// So many pieces of the certifier's candidate. They end at this time, mode and flag.
#[derive(Clone, Copy)]
pub(super) struct Lead<M: Model, T: Real> {
    pub pieces: usize,
    time: T,
    mode: M::Mode,
    flag: Flag<M, T>,
    switches: u32,
}

impl<M: Model, T: Real> Lead<M, T> {
    /// The `pieces` before the `next`.
    pub fn before(pieces: usize, next: &Piece<M, T>) -> Self {
        Self {
            pieces,
            time: next.start,
            mode: next.mode,
            flag: next.flag(T::ZERO),
            switches: M::to_bits(next.switches),
        }
    }

    /// What is left of the problem after it.
    pub fn rest_of<'a>(&self, problem: &Problem<'a, M, T>) -> Problem<'a, M, T> {
        let (mode, motion) = (self.mode, Motion::Running(self.flag));
        let mut rest = problem.with(Extras { elapsed: self.time, waiver: None, ..problem.extras() });
        let state = problem.plant(mode).inverse(&self.flag).0;
        rest.start = Start { mode, state, motion, switches: Some(self.switches) };
        rest
    }

    /// What is left of it after a running plan, which has taken all the transitions.
    pub fn sequel<'a>(&self, problem: &Problem<'a, M, T>) -> Problem<'a, M, T> {
        if problem.goal.holds(&self.flag) {
            return *problem;
        }
        let mut rest = self.rest_of(problem);
        (rest.route, rest.is_route_given) = (&[], true);
        rest
    }
}

impl<M: Model, T: Real> Choices<'_, M, T> {
    /// Whether to begin by running the old plan to its end, and going on from there. A fastest plan leans on its bounds,
    /// so bending it to a new goal takes many iterations, where this takes one.
    pub(super) fn may_follow(&self, guess: &Guess<M, T>) -> bool {
        let Some(end) = guess.end().filter(|_| matches!(self.asked.start.motion, Motion::Running(_))) else {
            return false;
        };
        // Only a fastest plan has time to spare for going on.
        let is_fastest = self.asked.on(&self.routes.present()).objective() == Objective::Time;
        end.mode == self.asked.goal.mode && (is_fastest || self.asked.goal.holds(&end.curve.start()))
    }

    /// Makes the rest of the running plan the lead of the candidate.
    pub(super) fn lead_with_guess(&self, memory: &mut Memory<'_, M, T>) -> Option<Lead<M, T>> {
        memory
            .certifier
            .draft(0, memory.guess?.pieces(&self.asked.on(&self.routes.present()).orders()))
            .then_some(())?;
        let (end, pieces) = memory.certifier.candidate().split_last()?;
        Some(Lead::before(pieces.len(), end))
    }
}

//! The first pieces of a plan, where they are settled before the rest: a recovery, or what is left of a running plan.

use super::Memory;
use super::choices::Task;
use crate::error::PlanError;
use crate::model::{Flag, Model};
use crate::number::Real;
use crate::plan::Piece;
use crate::plan::guess::Guess;
use crate::problem::{Motion, Objective, Problem, Start};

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
            flag: next.curve.start(),
            switches: M::to_bits(next.switches),
        }
    }

    /// The rest of a running plan, unless that was cut off.
    pub fn of_guess(guess: Guess<'_, M, T>) -> Option<Self> {
        Some(Self { time: guess.duration()?, ..Self::before(guess.len() - 1, guess.end()?) })
    }

    /// Makes `problem` start where it ends, and gives its pieces.
    pub fn skip(&self, problem: &mut Problem<'_, M, T>) -> usize {
        let (mode, motion) = (self.mode, Motion::Running(self.flag));
        let state = problem.plant(mode).inverse(&self.flag).0;
        problem.start = Start { mode, state, motion, switches: Some(self.switches) };
        let extras = problem.extras_mut();
        (extras.elapsed, extras.waiver) = (self.time, None);
        self.pieces
    }
}

/// What a search does first, if the request has a `guess`.
pub(super) fn first_task<M: Model, T: Real>(problem: &Problem<'_, M, T>, guess: Guess<'_, M, T>) -> Task {
    let is_running = matches!(problem.start.motion, Motion::Running(_));
    match guess.end().filter(|end| is_running && end.mode == problem.goal.mode) {
        Some(end) if problem.goal.holds(&end.curve.start()) => Task::Resume,
        // A fastest plan leans on its bounds, so bending it to a new goal takes many iterations, where going on from its
        // end takes one. No other plan has time to spare for that.
        Some(_) if problem.objective() == Objective::Time => Task::FollowOn,
        _ => Task::Plan,
    }
}

impl<M: Model, T: Real> Memory<'_, M, T> {
    /// Makes the rest of the running plan the candidate.
    pub(super) fn draft_guess(&mut self, problem: &Problem<'_, M, T>) -> Result<(), PlanError<M>> {
        self.begin_route(problem).map(|()| self.certifier.inherit(problem))
    }
}

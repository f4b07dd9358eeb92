//! `recover`: first the quickest way back within the bounds, and then the request from there.
//!
//! Solving the two apart means that no deadline can make a plan stay outside for longer.

use super::Memory;
use super::choices::{Choices, Task};
use super::lead::Lead;
use crate::error::{Cause, PlanError};
use crate::model::site::{Site, Waiver};
use crate::model::tables::Origin;
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};
use crate::problem::{Dwells, Extras, Goal, Problem};

/// Where nothing bounds the speed, a recovery takes this share of the first leg's time.
const UNBOUNDED_SHARE: f64 = 1.0 / 32.0;

#[derive(Clone, Copy)]
pub(super) enum Recovery<M: Model, T: Real> {
    NotAsked,
    /// It goes on to a stop, with the time that it is given if it cannot have a least.
    Stopping(Option<T>),
    /// It goes on along the route, since a guard may be too near for a stop. The stop broke these bounds.
    Passing(u128),
    Found(Lead<M, T>),
}

impl<M: Model, T: Real> Recovery<M, T> {
    pub fn new(is_asked: bool) -> Self {
        if is_asked { Self::Stopping(None) } else { Self::NotAsked }
    }

    pub fn is_untried(&self) -> bool {
        matches!(self, Self::Stopping(_) | Self::Passing(_))
    }

    pub fn pieces(&self) -> usize {
        if let Self::Found(lead) = self { lead.pieces } else { 0 }
    }

    /// Makes `problem` what shows that the bounds can be kept once they hold: to come to rest anywhere in the start's mode,
    /// or to reach the goal in any time.
    pub fn ask_for_a_way_on(&self, problem: &mut Problem<'_, M, T>) {
        if let Self::Passing(_) = self {
            let Extras { waiver, goal_state, .. } = problem.extras();
            (*problem.extras_mut(), problem.dwells) = (Extras { waiver, goal_state, ..Extras::NONE }, Dwells::Open);
            return;
        }
        let (site, state) = (problem.site(problem.start.mode, None), &problem.start.state);
        // A mode that has no place of rest, such as a high gear, is left at a steady speed.
        let still = crate::model::at_rest::<M, T>(&site.plant.flag_under(state, &Vector::splat(T::ZERO)));
        let may_rest = site
            .cells()
            .any(|(_, cell)| cell.rows.iter().all(|row| row.order::<M>() == 0 || row.holds::<M, T>(&still, false)))
            && site
                .broken_limits(&still, false)
                .all(|(_, limit)| limit.reads.iter().all(|&entry| usize::from(entry) < M::OUTPUTS));
        let open = if may_rest { M::OUTPUTS } else { 2 * M::OUTPUTS };
        let [low, high] =
            [-T::INFINITY, T::INFINITY].map(|side| Vector::from_fn(|entry| if entry < open { side } else { T::ZERO }));
        let dwells = if let Self::Stopping(Some(time)) = self { Dwells::Same(*time) } else { Dwells::Open };
        *problem.extras_mut() = Extras { waiver: problem.extras().waiver, ..Extras::NONE };
        (problem.goal, problem.dwells) = (Goal { mode: problem.start.mode, low, high }, dwells);
        (problem.route, problem.is_route_given) = (&[], true);
    }

    /// Makes `problem` start where the recovery ends, if one has been found, and gives its pieces.
    pub fn skip(&self, problem: &mut Problem<'_, M, T>) -> usize {
        if let Self::Found(lead) = self { lead.skip(problem) } else { 0 }
    }
}

impl<M: Model, T: Real> Choices<'_, M, T> {
    /// Begins with a recovery if one is asked for and the start is past a bound on the states.
    pub(super) fn waive_broken_bounds(&mut self) {
        if !self.recovery.is_untried() {
            return;
        }
        let start = &self.asked.start;
        let site = self.asked.site(start.mode, start.switches);
        let flag =
            self.asked.given_start().unwrap_or_else(|| site.plant.near_rest(&start.state, &Vector::splat(T::ZERO)));
        self.waiver = broken_bounds(&site, &flag);
        if self.waiver.bounds != 0 {
            self.begin(Task::Recover);
        }
    }

    /// After a failure, gives a stop a time, or follows the route in its place, or waives more bounds; `false` if none can help.
    pub(super) fn widen_recovery(
        &mut self,
        error: PlanError<M>,
        [problem, whole]: [&Problem<'_, M, T>; 2],
        memory: &mut Memory<'_, M, T>,
    ) -> bool {
        let time = whole.dwell(0)[1].min(whole.most_time()) * real!(UNBOUNDED_SHARE);
        let mut violated = || self.attempt.violated_state_bounds(problem, memory);
        let waived = match self.recovery {
            Recovery::Stopping(given) if error.cause == Cause::Unbounded && time.is_finite() => {
                self.recovery = Recovery::Stopping(Some(time));
                return given.is_none();
            }
            Recovery::Stopping(None) if whole.legs() > 1 => {
                self.recovery = Recovery::Passing(violated());
                return true;
            }
            // Only the first waiver gets a stop. With more, that would break those bounds too, to stay short of the guard.
            Recovery::Passing(by_the_stop) if self.waiver.bounds == 0 => {
                self.recovery = Recovery::Stopping(None);
                Some(violated()).filter(|&bounds| bounds != 0).unwrap_or(by_the_stop)
            }
            _ => violated(),
        };
        self.waiver.bounds |= waived;
        waived != 0
    }

    /// Goes on from a way back that has been proved.
    pub(super) fn recovered(&mut self, memory: &Memory<'_, M, T>) {
        let (pieces, candidate) = (self.attempt.recovery_pieces, memory.certifier.candidate());
        match candidate.get(pieces).filter(|_| self.waiver.bounds != 0) {
            Some(next) => (self.recovery, self.refusal) = (Recovery::Found(Lead::before(pieces, next)), None),
            // The plant can go on within its bounds, so they are not why the request had no plan.
            None => self.recovery = Recovery::NotAsked,
        }
        self.rewind();
        match self.refusal.filter(|_| !self.may_step_inputs()) {
            // The same choices would only fail again.
            Some(refusal) => self.give_up(Some(refusal.cause)),
            None => self.begin(Task::Plan),
        }
    }
}

/// The bounds on the states that `flag` is past, in the cell where those are fewest and it keeps all else.
fn broken_bounds<M: Model, T: Real>(site: &Site<'_, M, T>, flag: &Flag<M, T>) -> Waiver {
    let cells = site.cells().map(|(cell, rows)| {
        let (bounds, faults) = site.breaches(rows, flag).fold((0, 0), |(bounds, faults), breach| {
            (bounds | breach.bit(), faults + if matches!(breach.origin, Origin::Region(_)) { 1000 } else { 1 })
        });
        (faults, Waiver { cell, bounds })
    });
    cells.min_by_key(|cell| cell.0).map_or(Waiver::default(), |cell| cell.1)
}

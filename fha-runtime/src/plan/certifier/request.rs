//! Holds a candidate to the request: its start, route, times, points and goal.

use super::Claim;
use super::scales::tolerance;
use crate::curve::Curve;
use crate::error::{Cause, PlanError};
use crate::model::vector::Fields;
use crate::model::{Dimensions, Flag, Model, Values};
use crate::number::{Real, real};
use crate::plan::Piece;
use crate::problem::Motion;

impl<M: Model, T: Real, const FULL: bool> Claim<'_, M, T, FULL> {
    /// Checks everything but what happens inside the pieces. Says whether an input's scatter is a close call anywhere.
    pub(super) fn check_request(&self) -> Result<bool, PlanError<M>> {
        let (problem, orders) = (self.problem, self.problem.orders());
        let (Some(first), Some(last)) = (self.pieces.first(), self.pieces.last()) else {
            return Err(Cause::NoTime.into());
        };
        self.check_start(first, &orders).map_err(|cause| problem.blame(0, cause))?;

        let (mut rest, mut waypoints, mut has_close_call) = (self.pieces, 0, false);
        for leg in 0..problem.legs() {
            let count = (1..rest.len()).find(|&at| rest[at].entry.is_some()).unwrap_or(rest.len());
            let (pieces, later) = rest.split_at_checked(count).unwrap_or_default();
            let checked = self.check_leg(leg, pieces, later.first(), &orders, &mut waypoints);
            has_close_call |= checked.map_err(|cause| problem.blame(leg, cause))?;
            rest = later;
        }
        if problem
            .extras()
            .duration
            .is_some_and(|duration| !lasts([duration; 2], T::ZERO, last.start, 8 * problem.legs()))
        {
            return Err(Cause::DwellLost.into());
        }
        self.check_goal(last).map_err(|cause| problem.blame(problem.legs() - 1, cause))?;
        Ok(has_close_call)
    }

    fn check_start(&self, first: &Piece<M, T>, orders: &[usize]) -> Result<(), Cause<M>> {
        let (start, flag) = (&self.problem.start, first.curve.start());
        if first.start != T::ZERO || start.switches.is_some_and(|bits| bits != M::to_bits(first.switches)) {
            return Err(Cause::StartOutside(None));
        }
        self.check_given_state(start.mode, &flag, &start.state)?;
        let Some(given) = self.problem.given_start() else { return Ok(()) };
        if self.site(first).leaves_at_once(&given, &self.scales.travel) {
            return Ok(());
        }
        let is_kept = |entry: usize| {
            let (order, output) = M::place(entry);
            orders.get(output).is_none_or(|&highest| order > highest) || self.is_at(&flag, entry, given[entry])
        };
        if !(0..M::ENTRIES).all(is_kept) {
            return Err(Cause::StartOutside(None));
        }
        match start.motion {
            Motion::Input(input) if !M::PLAIN => self.check_given_input(&flag, &input),
            _ => Ok(()),
        }
    }

    /// The same for one leg, and the event at which `next` begins. `passed` counts the waypoints so far.
    fn check_leg(
        &self,
        leg: usize,
        pieces: &[Piece<M, T>],
        next: Option<&Piece<M, T>>,
        orders: &[usize],
        passed: &mut usize,
    ) -> Result<bool, Cause<M>> {
        let (problem, exit) = (self.problem, self.problem.exit(leg));
        let off_route = exit.map_or(Cause::RouteMissesGoal(problem.goal.mode), Cause::Transition);
        let (Some(first), Some(last)) = (pieces.first(), pieces.last()) else { return Err(off_route) };
        let mode = problem.mode(leg);
        let is_same = |piece: &Piece<M, T>| piece.mode == mode && piece.switches == first.switches;
        if first.entry != problem.entry(leg) || next.and_then(|next| next.entry) != exit || !pieces.iter().all(is_same)
        {
            return Err(off_route);
        }
        let end = next.unwrap_or(last).start;
        if !lasts(problem.dwell(leg), first.start, end, 1) {
            return Err(Cause::DwellLost);
        }
        let has_close_call = self.check_joints(pieces, next.map(|_| end), orders)?;

        let arrival = last.curve.after(end - last.start);
        if FULL {
            self.check_waypoints(leg, pieces.iter().map(|piece| &piece.curve).chain([&arrival]), passed)?;
        }
        let (Some(exit), Some(next)) = (exit, next) else { return Ok(has_close_call) };
        if problem.switch_point(leg).is_some_and(|point| !self.passes(first.mode, &arrival.start(), &point)) {
            return Err(Cause::SwitchPoint(exit));
        }
        self.check_event(exit, last, &arrival, next).map(|()| has_close_call)
    }

    /// Checks that the curves of a leg, and the one at its end, begin on its waypoints in turn.
    fn check_waypoints<'c>(
        &self,
        leg: usize,
        knots: impl Iterator<Item = &'c Curve<M, T>>,
        passed: &mut usize,
    ) -> Result<(), Cause<M>> {
        let (mode, waypoints) = (self.problem.mode(leg), self.problem.extras().waypoints);
        let due = |passed: usize| waypoints.get(passed).filter(|point| point.0 == leg);
        for knot in knots {
            while due(*passed).is_some_and(|point| self.passes(mode, &knot.start(), &point.1.to_vector())) {
                *passed += 1;
            }
        }
        due(*passed).map_or(Ok(()), |_| Err(Cause::Waypoint(*passed)))
    }

    fn check_goal(&self, last: &Piece<M, T>) -> Result<(), Cause<M>> {
        let (goal, flag) = (&self.problem.goal, last.curve.start());
        let is_within = |entry: usize| self.is_at(&flag, entry, goal.nearest(entry, flag[entry]));
        if !(0..M::ENTRIES).all(is_within) {
            return Err(Cause::GoalOutside(None));
        }
        let state = self.problem.extras().goal_state;
        state.map_or(Ok(()), |state| self.check_given_state(goal.mode, &flag, &state).or(Err(Cause::GoalOutside(None))))
    }

    pub(super) fn is_at(&self, flag: &Flag<M, T>, entry: usize, wanted: T) -> bool {
        (flag[entry] - wanted).abs() <= tolerance(wanted, self.scales.flag[entry])
    }

    fn passes(&self, mode: M::Mode, flag: &Flag<M, T>, point: &Values<M, T>) -> bool {
        let plant = self.problem.plant(mode);
        (0..M::OUTPUTS).all(|output| !plant.is_named(output) || self.is_at(flag, output, point[output]))
    }
}

/// Whether the time between two readings of the clock is in `range`, but for the rounding of that many `sums`.
fn lasts<T: Real>([least, most]: [T; 2], from: T, to: T, sums: usize) -> bool {
    let (time, rounding) = (to - from, to * T::EPSILON * T::count(sums) * real!(2.0));
    let is_lost = (time > T::ZERO) != (least > T::ZERO) && (least > T::ZERO || most == T::ZERO);
    time >= T::ZERO && time + rounding >= least && time - rounding <= most && !is_lost
}

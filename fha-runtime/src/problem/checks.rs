//! The slips in a request that show once it is laid on a route.

use super::ends::finite;
use super::{Dwells, Problem, overlap};
use crate::error::{Cause, PlanError};
use crate::model::vector::{Fields, Size};
use crate::model::{Dimensions, Model};
use crate::number::{Real, real};

impl<M: Model, T: Real, const FULL: bool> Problem<'_, M, T, FULL> {
    /// Checks what no other route could mend, for a plan with room for `capacity` legs.
    pub fn check_request(&self, capacity: usize) -> Result<(), PlanError<M>> {
        let is_given = self.is_route_given || M::TRANSITIONS.is_empty();
        match self.check_capacity(capacity).and_then(|()| self.check_route()) {
            Err(error) if is_given || is_on_any_route(error.cause) => Err(error),
            _ => Ok(()),
        }
    }

    pub fn check_capacity(&self, capacity: usize) -> Result<(), PlanError<M>> {
        let needed = self.legs().max(self.points().div_ceil(M::Spans::LEN));
        if needed <= capacity { Ok(()) } else { Err(Cause::Capacity(needed).into()) }
    }

    /// Checks that the route leads from the start to the goal, and that the times and points fit it.
    pub fn check_route(&self) -> Result<(), PlanError<M>> {
        let (legs, mut total) = (self.legs(), [T::ZERO; 2]);
        if matches!(self.dwells, Dwells::Each(times) if times.len() != legs) {
            return Err(Cause::DwellCount(legs).into());
        }
        if self.extras().ranges.is_some_and(|ranges| ranges.len() != legs) {
            return Err(Cause::RangeCount(legs).into());
        }
        for leg in 0..legs {
            self.check_leg(leg).map_err(|cause| self.blame(leg, cause))?;
            let [least, most] = self.dwell(leg);
            total = [total[0] + least, total[1] + most];
        }
        if let Some(duration) = self.duration() {
            let rounding = duration * T::EPSILON * T::count(legs) * real!(2.0);
            if !(duration >= T::ZERO && duration.is_finite()) {
                return Err(Cause::BadDuration.into());
            } else if duration + rounding < total[0] || duration - rounding > total[1] {
                return Err(Cause::Contradiction(self.call_for_times(), "duration").into());
            }
        }
        self.check_points()
    }

    /// An error in `leg`.
    #[cold]
    pub fn blame(&self, leg: usize, fault: impl Into<PlanError<M>>) -> PlanError<M> {
        PlanError { leg: Some((leg, self.mode(leg))), ..fault.into() }
    }

    fn call_for_times(&self) -> &'static str {
        match self.dwells {
            Dwells::Each(_) => "dwells",
            Dwells::Open if self.extras().ranges.is_some() => "dwells_within",
            _ => "dwell",
        }
    }

    fn check_leg(&self, leg: usize) -> Result<(), Cause<M>> {
        let (mode, given, range) = (self.mode(leg), self.given_dwell(leg), self.asked_range(leg));
        let is_empty = |[least, most]: [T; 2]| !(T::ZERO <= least && least <= most && least.is_finite());
        Err(match self.exit(leg) {
            Some(exit) if M::transition(exit).source != mode => Cause::BrokenRoute(exit),
            None if mode != self.goal.mode && !self.is_route_given => Cause::NoRoute(self.goal.mode),
            None if mode != self.goal.mode => Cause::RouteMissesGoal(self.goal.mode),
            _ if is_empty(given) => Cause::BadDwell,
            _ if FULL && is_empty(range) => Cause::EmptyRange("dwells_within"),
            _ if FULL && is_empty(overlap(given, range)) => {
                Cause::Contradiction(self.call_for_times(), "dwells_within")
            }
            _ => match M::broken_by_params(mode, &self.constants) {
                Some(condition) => Cause::Parameters(condition),
                None if !M::PLAIN && is_empty(self.dwell(leg)) => Cause::ModeDwell,
                None => return Ok(()),
            },
        })
    }

    fn check_points(&self) -> Result<(), PlanError<M>> {
        let (last, goal) = (self.legs() - 1, &self.goal);
        for entry in (0..M::ENTRIES).filter(|&entry| !(goal.low[entry] < goal.high[entry])) {
            let name = M::NAMES.outputs.get(M::place(entry).1..).unwrap_or_default();
            finite(&[goal.low[entry]], name).map_err(|cause| self.blame(last, cause))?;
        }
        for (position, &(leg, _)) in self.extras().switch_points.iter().enumerate() {
            if leg >= last || self.extras().switch_points.iter().take(position).any(|other| other.0 == leg) {
                return Err(Cause::NoSwitch(leg).into());
            }
        }
        let mut earliest = 0;
        for (position, &(leg, _)) in self.extras().waypoints.iter().enumerate() {
            if leg > last || leg < core::mem::replace(&mut earliest, leg) {
                return Err(Cause::WaypointLeg(position).into());
            }
        }
        self.extras().switch_points.iter().chain(self.extras().waypoints).try_for_each(|(leg, point)| {
            finite(&point.to_vector(), M::NAMES.outputs).map_err(|cause| self.blame(*leg, cause))
        })
    }
}

fn is_on_any_route<M: Model>(cause: Cause<M>) -> bool {
    matches!(
        cause,
        Cause::NotFinite(_) | Cause::BadDwell | Cause::BadDuration | Cause::EmptyRange(_) | Cause::NoRoute(_)
    )
}

//! Steps 1 and 2 of Algorithm 1: the routes that are tried when the user gives none, by rising cost.

use super::choices::is_request_error;
use crate::discrete::routes::{Route, cheapest_where};
use crate::error::Cause;
use crate::model::Model;
use crate::number::Real;
use crate::problem::{Dwells, Problem};

const ROUTES: usize = 8;

/// The routes that have been tried, the present one last.
#[derive(Clone, Copy)]
pub(super) struct Tried<M: Model> {
    routes: [Route<M>; ROUTES],
    present: usize,
}

impl<M: Model> Tried<M> {
    pub fn new(first: Route<M>) -> Self {
        Self { routes: [first; ROUTES], present: 0 }
    }

    pub fn present(&self) -> Route<M> {
        self.routes[self.present % ROUTES]
    }

    /// Goes back to the first route.
    pub fn rewind(&mut self) {
        self.present = 0;
    }

    /// Goes on to the next route of at most `capacity` legs, if there is one that may help. `cause` is why there is no
    /// plan yet.
    pub fn advance<T: Real, const FULL: bool>(
        &mut self,
        problem: &Problem<'_, M, T, FULL>,
        cause: Option<Cause<M>>,
        capacity: usize,
    ) -> bool {
        let Some((known, [slot, ..])) = self.routes.split_at_mut_checked(self.present + 1) else { return false };
        if problem.is_route_given || !may_help(problem, cause) {
            return false;
        }
        let accept = |route: &Route<M>| !known.contains(route) && problem.fits(route.len() + 1);
        let found = cheapest_where::<M, T>(problem.start.mode, problem.goal.mode, capacity.saturating_sub(1), &accept);
        found.inspect(|&route| (*slot, self.present) = (route, self.present + 1)).is_some()
    }
}

fn may_help<M: Model, T: Real, const FULL: bool>(problem: &Problem<'_, M, T, FULL>, cause: Option<Cause<M>>) -> bool {
    let returns = problem.start.mode == problem.goal.mode;
    let may_return = matches!(problem.dwells, Dwells::Open) || matches!(cause, Some(Cause::Held(_)));
    match cause {
        // Calls that count legs say which walk back to the same mode is meant.
        Some(Cause::RangeCount(_) | Cause::NoSwitch(_) | Cause::WaypointLeg(_)) if returns => may_return,
        Some(Cause::DwellCount(_)) if returns => problem.plant(problem.start.mode).holds_states(),
        Some(
            Cause::Held(_) | Cause::Capacity(_) | Cause::Parameters(_) | Cause::ModeDwell | Cause::Contradiction(..),
        ) => !returns || may_return,
        // A slip in the request must not be hidden by a route that happens to fit it.
        Some(cause) if is_request_error(cause) => false,
        _ => !returns || may_return,
    }
}

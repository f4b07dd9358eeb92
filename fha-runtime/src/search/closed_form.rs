//! Algorithm 1 as the whole planner, for a basic request on a plain model. It tries what a search would, in that order.

use super::Memory;
use super::attempt::no_time;
use super::choices::{GATE_CHOICES, is_request_error};
use super::routes::Tried;
use crate::error::PlanError;
use crate::model::Model;
use crate::number::Real;
use crate::planner::Planner;
use crate::problem::{Motion, Problem};
use crate::seed::{self, SeedKind, next_gates};

type Basic<'a, M, T> = Problem<'a, M, T, false>;

/// Proves a plan for a problem that has no route yet.
pub(crate) type RouteSearch<M, T> = fn(&Basic<'_, M, T>, &mut Memory<'_, M, T>) -> Result<(), PlanError<M>>;

/// The [`Solver`](super::Solver) of such a request.
pub(crate) fn in_closed_form<M: Model, T: Real>(
    request: &Planner<'_, M, T>,
    memory: &mut Memory<'_, M, T>,
) -> Result<(), PlanError<M>> {
    request.route_search.unwrap_or(on_its_route)(&Basic::new(request)?, memory)
}

pub(crate) fn on_any_route<M: Model, T: Real>(
    asked: &Basic<'_, M, T>,
    memory: &mut Memory<'_, M, T>,
) -> Result<(), PlanError<M>> {
    let mut routes = Tried::new(asked.cheapest_route());
    let Err(refusal) = on_its_route(&asked.on(&routes.present()), memory) else { return Ok(()) };
    while routes.advance(asked, Some(refusal.cause), memory.legs.capacity()) {
        if on_its_route(&asked.on(&routes.present()), memory).is_ok() {
            return Ok(());
        }
    }
    Err(refusal)
}

/// A start from a running plan gives up its inputs if it has to.
fn on_its_route<M: Model, T: Real>(
    problem: &Basic<'_, M, T>,
    memory: &mut Memory<'_, M, T>,
) -> Result<(), PlanError<M>> {
    let outcome = through_any_gates(problem, memory);
    if outcome.is_err() && matches!(problem.start.motion, Motion::Running(_)) {
        let mut stepping = *problem;
        stepping.start.motion = Motion::NearRest;
        return through_any_gates(&stepping, memory).or(outcome);
    }
    outcome
}

/// Proves a plan through the nearest gates that have one, or gives the fault of the very nearest.
fn through_any_gates<M: Model, T: Real>(
    problem: &Basic<'_, M, T>,
    memory: &mut Memory<'_, M, T>,
) -> Result<(), PlanError<M>> {
    memory.begin_route(problem)?;
    let mut refusal = None;
    for _ in 0..GATE_CHOICES {
        let Err(error) = through_its_gates(problem, memory) else { return Ok(()) };
        refusal.get_or_insert(no_time(problem, error));
        // Later gates cannot help an earlier leg.
        let last = error.leg.map_or(usize::MAX, |at| at.0);
        if M::GATES == 1 || is_request_error(error.cause) || !next_gates(&mut memory.legs, last) {
            break;
        }
    }
    refusal.map_or(Ok(()), Err)
}

fn through_its_gates<M: Model, T: Real>(
    problem: &Basic<'_, M, T>,
    memory: &mut Memory<'_, M, T>,
) -> Result<(), PlanError<M>> {
    let Memory { certifier, legs, spans, .. } = memory;
    seed::build(problem, SeedKind::Settled, legs, spans)?;
    certifier.submit(problem, 0, seed::cubics(problem, legs, spans), 0)?;
    while !certifier.advance(problem, true)? {}
    Ok(())
}

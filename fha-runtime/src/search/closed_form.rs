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

/// The [`Solver`](super::Solver) of such a request.
pub(crate) fn in_closed_form<M: Model, T: Real>(
    request: &Planner<'_, M, T>,
    memory: &mut Memory<'_, M, T>,
) -> Option<PlanError<M>> {
    let asked = match Basic::new(request) {
        Ok(asked) => asked,
        Err(error) => return Some(error),
    };
    let (mut routes, mut refusal, mut steps_inputs) = (Tried::new(asked.cheapest_route()), None, false);
    loop {
        let route = routes.present();
        let mut problem = asked.on(&route);
        if steps_inputs {
            problem.start.motion = Motion::NearRest;
        }
        let Err(error) = plan_route(&problem, memory) else { return None };
        let cause = refusal.get_or_insert(error).cause;
        steps_inputs = matches!(problem.start.motion, Motion::Running(_));
        if !steps_inputs && !routes.advance(&problem, Some(cause), memory.capacity()) {
            return refusal;
        }
    }
}

/// Proves a plan through the nearest gates that have one, or gives the fault of the very nearest.
fn plan_route<M: Model, T: Real>(problem: &Basic<'_, M, T>, memory: &mut Memory<'_, M, T>) -> Result<(), PlanError<M>> {
    memory.begin_route(problem)?;
    let mut refusal = None;
    for _ in 0..GATE_CHOICES {
        let Err(error) = plan_gates(problem, memory) else { return Ok(()) };
        refusal.get_or_insert(no_time(problem, error));
        // Later gates cannot help an earlier leg.
        if is_request_error(error.cause) || !next_gates(&mut memory.legs, error.leg.map_or(usize::MAX, |at| at.0)) {
            break;
        }
    }
    refusal.map_or(Ok(()), Err)
}

fn plan_gates<M: Model, T: Real>(problem: &Basic<'_, M, T>, memory: &mut Memory<'_, M, T>) -> Result<(), PlanError<M>> {
    let Memory { certifier, legs, spans, .. } = memory;
    seed::build(problem, SeedKind::Settled, legs, spans)?;
    certifier.submit(problem, 0, seed::cubics(problem, legs, spans), 0)?;
    while !certifier.advance(problem, true)? {}
    Ok(())
}

//! The `plan:`, `refuse:` and `either:` lines at the head of each model.

use crate::support::request::{CAPACITY, Request};
use crate::support::scenarios::{self, Scenario};
use crate::support::{Float, campaign, promise};
use fha_runtime::{Model, Plan, Simulator};

fn plans<M: Model, T: Float>(request: &Request<M>, scenario: &Scenario) -> Result<(), String> {
    let plan = request.plan::<T>().map_err(|error| format!("{}: {error}", T::NAME))?;
    promise::check(&plan, request, scenario.margin).unwrap_or_else(|fault| panic!("{}: {fault}", T::NAME));
    Ok(())
}

/// `TRACKING_RUNS=N` makes the campaign longer.
fn tracks<M: Model, const N: usize>(plan: &Plan<M, f64, N>, scenario: &Scenario) {
    let runs = std::env::var("TRACKING_RUNS").map_or(4, |runs| runs.parse().unwrap());
    let outcomes = campaign::campaign(plan, scenario.margin, runs);
    println!(
        "{} tracked: {} at the goal, {} lost and reported",
        M::NAMES.model,
        outcomes.finished,
        outcomes.replan_needed
    );
    assert!(outcomes.faults.is_empty(), "{}", outcomes.faults.join("\n"));
}

/// Replans in the times that are left, on the way and just before each event. The running plan shows that there is a way.
fn replans<M: Model>(plan: &Plan<M, f64, CAPACITY>, request: &Request<M>, scenario: &Scenario) {
    let on_the_way = [0.1, 0.5, 0.99].map(|share| share * plan.duration());
    let before_events = plan.events().flat_map(|event| [1e-2, 1e-4].map(|share| event.time - share * plan.duration()));
    for time in before_events.chain(on_the_way).filter(|&time| time > 0.0) {
        let rest = request.rest_of(plan, time);
        let next = rest.with_planner(|planner| planner.start_from(plan, time).plan::<CAPACITY>());
        let next = next.unwrap_or_else(|error| panic!("at {time}: {error}"));
        promise::check(&next, &rest, scenario.margin).unwrap_or_else(|fault| panic!("at {time}: {fault}"));
    }
}

fn plan<M: Model>(request: &Request<M>, scenario: &Scenario) {
    plans::<M, f64>(request, scenario).unwrap();
    plans::<M, f32>(request, scenario).unwrap();
    let plan = request.plan::<f64>().unwrap();
    tracks(&plan, scenario);
    replans(&plan, request, scenario);
    // Its reaction runs away from any open-loop plan, starting from the integrator's rounding.
    if M::NAMES.model == "reactor" {
        return;
    }
    let run = Simulator::default().run(&plan).unwrap();
    assert!(run.events().map(|event| event.transition).eq(plan.events().map(|event| event.transition)), "{run:?}");
    assert!(run.max_deviation() < 1e-6 && run.left_invariant.is_none(), "{run:?}");
}

fn refuse<M: Model>(request: &Request<M>, _: &Scenario) {
    assert!(request.plan::<f64>().is_err() && request.plan::<f32>().is_err());
}

fn either<M: Model>(request: &Request<M>, scenario: &Scenario) {
    assert_eq!(plans::<M, f64>(request, scenario).is_ok(), plans::<M, f32>(request, scenario).is_ok());
}

macro_rules! request {
    ($name:ident, $model:ident, $verdict:ident, .$($calls:tt)*) => {
        #[test]
        #[allow(unused_imports, reason = "not every line names a transition")]
        fn $name() {
            use plants::$model::{Transition::*, *};
            $verdict(&Request::<Automaton>::$($calls)*, &scenarios::$model());
        }
    };
}

include!(concat!(env!("OUT_DIR"), "/requests.rs"));

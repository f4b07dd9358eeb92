//! Every model under `models/`, in both floats: the requests at its head, tracking campaigns, and the soak.
//!
//! That is about seventy planners to compile, so it runs only by name: `cargo test --test gallery`, as `.ci/run` does.

#[allow(dead_code, reason = "other tests use the rest")]
#[path = "../support/mod.rs"]
mod support;

mod changes_of_mind;
mod creeping;
mod literature;
mod long_ways;
mod model_heads;
mod moving_ends;
mod near_bounds;
mod never_at_rest;
mod obstacles;
mod open_goals;
mod orbit;
mod quiet_outputs;
mod ripples;
mod root_edges;
mod rounding;
mod soak;
mod swings;
mod time_scales;
mod wide_numbers;
mod wrong_parameters;
mod zones;

use fha_runtime::{Model, Plan};
use support::request::{CAPACITY, Request};
use support::scenarios::{Margin, Scenario};
use support::{Float, promise, widened};

/// A move to rest, in the model's first mode.
fn from_to<M: Model>(state: &[f64], goal: &[f64]) -> Request<M> {
    Request { goal: widened!(goal), ..Request::new(M::MODES[0], widened!(state)) }
}

/// The request's plan, which has to keep the promise.
fn checked<M: Model, T: Float>(request: &Request<M>, margin: Margin) -> Plan<M, T, CAPACITY> {
    let plan = request.plan::<T>().unwrap_or_else(|error| panic!("{request:?}: {error}"));
    promise::check(&plan, request, margin).unwrap();
    plan
}

/// The duration of that plan.
fn planned<M: Model, T: Float>(request: &Request<M>, scenario: &Scenario) -> f64 {
    checked::<M, T>(request, scenario.margin).duration().into()
}

/// The request keeps the promise in each float, and its two plans last about as long.
fn takes_as_long_in_both_floats<M: Model>(request: &Request<M>, margin: Margin) {
    let narrow = f64::from(checked::<M, f32>(request, margin).duration());
    let wide = checked::<M, f64>(request, margin).duration();
    assert!((narrow / wide - 1.0).abs() < 0.03, "{narrow} against {wide}");
}

//! Every model under `models/`, in both floats: the requests at its head, tracking campaigns, and the soak.
//!
//! That is about seventy planners to compile, so it runs only by name: `cargo test --test gallery`, as `.ci/run` does.

#[allow(dead_code, reason = "other tests use the rest")]
#[path = "../support/mod.rs"]
mod support;

mod literature;
mod model_heads;
mod moving_ends;
mod never_at_rest;
mod open_goals;
mod orbit;
mod ripples;
mod rounding;
mod soak;
mod time_scales;
mod wrong_parameters;
mod zones;

use fha_runtime::Model;
use support::request::Request;
use support::scenarios::Scenario;
use support::{Float, promise};

/// The duration of the request's plan, which has to keep the promise.
fn planned<M: Model, T: Float>(request: &Request<M>, scenario: &Scenario) -> f64 {
    let plan = request.plan::<T>().unwrap();
    promise::check(&plan, request, scenario.margin).unwrap();
    plan.duration().into()
}

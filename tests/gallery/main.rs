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
mod orbit;
mod rounding;
mod soak;
mod wrong_parameters;

//! The runtime, through generated modules. One binary, so that each model's planner is compiled once.

#[path = "../support/mod.rs"]
mod support;

mod control_loop;
mod discrete;
mod edges;
mod literature;
mod model_heads;
mod output;
mod paper;
mod quality;
mod replanning;
mod requests;
mod rounding;
mod simulation;
mod soak;
mod tracking;

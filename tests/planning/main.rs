//! The runtime, through generated modules. One binary, so that each model's planner is compiled once.

#[allow(dead_code, reason = "other tests use the rest")]
#[path = "../support/mod.rs"]
mod support;

mod closed_forms;
mod control_loop;
mod discrete;
mod edges;
mod output;
mod paper;
mod quality;
mod replanning;
mod requests;
mod short_ways;
mod simulation;
mod tracking;

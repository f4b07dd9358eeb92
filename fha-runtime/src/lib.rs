//! Flat Hybrid Automata.

#![no_std]
#![deny(missing_docs, unsafe_code)]
#![allow(clippy::neg_cmp_op_on_partial_ord, reason = "`!(a > b)` is how a check is made to fail on NaN")]

#[cfg(feature = "plot")]
extern crate std;

mod curve;
mod discrete;
mod error;
mod model;
mod number;
mod output;
mod plan;
mod planner;
mod simulator;
mod tracker;

pub use discrete::Step;
pub use discrete::inversion::{Switching, SwitchingSet, Switchings};
pub use discrete::routes::{Route, Routes};
pub use error::{Cause, PlanError};
pub use model::Model;
pub use nalgebra;
pub use number::Real;
#[cfg(feature = "plot")]
pub use output::plot::Plot;
pub use plan::cursor::Cursor;
pub use plan::{Event, Plan, Sample};
pub use planner::Planner;
pub use simulator::{Run, SimulationError, Simulator};
pub use tracker::{Command, Status, TrackError, Tracker};

/// Compiles a switched plant's equations to a module.
#[macro_export]
macro_rules! fha {
    // `$crate` finds this crate under whatever name the user's manifest gives it.
    ($($module:tt)*) => { $crate::__private::expand! { $crate; $($module)* } };
}

/// What generated code needs. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use crate::discrete::inversion::switchings;
    pub use crate::discrete::routes::routes;
    pub use crate::discrete::step;
    pub use crate::model::tables::*;
    pub use crate::model::vector::{Count, Fields, Vector};
    pub use crate::number::{Number, Scalar};
    pub use fha_macros::expand;
    pub use static_assertions;
    #[cfg(feature = "defmt")]
    pub use {crate::output::defmt::format_fields, defmt};
}

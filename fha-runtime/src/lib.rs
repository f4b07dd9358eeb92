//! Flat Hybrid Automata: from a switched plant's equations to proved trajectories, without `std` or an allocator.
//!
//! [`fha!`] checks a design and generates a module for it. That module names this crate's types for its automaton, so
//! most programs import nothing from here.
//!
//! ```
//! fha_runtime::fha! {
//!     mod cart {
//!         param mass = 2;
//!         state x, v;
//!         input force;
//!         flat x;
//!         require abs(force) <= 4;
//!
//!         der(x) = v;
//!         mass * der(v) = force;
//!     }
//! }
//! use cart::{Flat, Mode, Planner, Simulator, State};
//!
//! let plan = Planner::<f64>::default()
//!     .start(Mode::Only, State { x: 0.0, v: 0.0 })
//!     .goal(Mode::Only, Flat { x: 1.0 })
//!     .plan::<1>()?;
//! assert!(plan.sample(0.3).input.force <= 4.0);
//! assert!(Simulator::default().run(&plan)?.max_deviation() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | to | use |
//! |---|---|
//! | ask for a trajectory | [`Planner`], which gives a [`Plan`] or a [`PlanError`] |
//! | plan between other work | [`Search`] |
//! | play it in a control loop | [`Cursor`] |
//! | follow it with feedback | [`Tracker`] |
//! | try it on the equations | [`Simulator`] |
//!
//! # Features
//!
//! All are off by default.
//!
//! - `csv`: `Plan::csv`.
//! - `plot`: `Plan::plot`, an SVG picture. It needs `std`.
//! - `defmt`: `defmt::Format` for generated types, samples, events, commands and errors.

#![no_std]
#![deny(missing_docs, unsafe_code)]
#![allow(clippy::neg_cmp_op_on_partial_ord, reason = "`!(a > b)` is how a check is made to fail on NaN")]

#[cfg(feature = "plot")]
extern crate std;

mod curve;
mod discrete;
mod error;
mod list;
mod model;
mod number;
mod optimiser;
mod output;
mod plan;
mod planner;
mod problem;
mod search;
mod seed;
mod simulator;
mod tracker;
mod transcription;

pub use discrete::Step;
pub use discrete::inversion::{Switching, SwitchingSet, Switchings};
pub use discrete::routes::{Route, Routes};
pub use error::{Cause, Modes, PlanError};
pub use model::Model;
pub use nalgebra;
pub use number::Real;
#[cfg(feature = "plot")]
pub use output::plot::Plot;
pub use plan::cursor::Cursor;
pub use plan::{Event, Plan, Sample};
pub use planner::Planner;
pub use search::Search;
pub use simulator::{Run, SimulationError, Simulator};
pub use tracker::{Command, Status, TrackError, Tracker};

/// Checks a switched plant's design, and compiles it to a module.
///
/// It takes one `mod name { … }` of these statements. The manual's page `docs/language.md` has the details.
///
/// | statement | meaning |
/// |---|---|
/// | `const a = 5;`, `param c = 0.5;` | A number fixed at build time; one that can be set at run time. |
/// | `state x;`, `input u;`, `switch valve;` | Continuous variables, continuous inputs, Boolean inputs. |
/// | `flat x, z = x + y;` | The flat outputs. |
/// | `let name = …;` | A name for a number or a condition. |
/// | `m * der(v) = u - c * v^2;` | An equation. |
/// | `require abs(u) <= 3;` | A bound that every plan keeps. |
/// | `cost effort = u^2;` | A running cost, which a plan can minimise. |
/// | `inverse { u = …; }` | Part of the inverse, where it cannot be derived. |
/// | `mode Low { invariant x <= 5; }` | A mode. With none, modes and transitions are derived. |
/// | `held x, v;` | In a mode: states that do not move there. |
/// | `initial Low;` | The first mode of a process that runs one way. |
/// | `dwell 60..=120;` | In a mode: how long each visit lasts. |
/// | `transition Up: Low -> High when x > 5 reset { v = 0; }` | A transition; its clauses are optional. |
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
    pub use crate::discrete::{step, step_with};
    pub use crate::model::saturation::Margin;
    pub use crate::model::tables::*;
    pub use crate::model::vector::{Count, Fields, Vector};
    pub use crate::number::{Equation, Number, Scalar};
    pub use fha_macros::expand;
    pub use static_assertions;
    #[cfg(feature = "defmt")]
    pub use {crate::output::defmt::format_fields, defmt};
}

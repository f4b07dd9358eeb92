//! Flat Hybrid Automata.

#![no_std]
#![deny(missing_docs, unsafe_code)]

mod model;
mod number;

pub use model::Model;
pub use nalgebra;
pub use number::Real;

/// Compiles a switched plant's equations to a module.
#[macro_export]
macro_rules! fha {
    // `$crate` finds this crate under whatever name the user's manifest gives it.
    ($($module:tt)*) => { $crate::__private::expand! { $crate; $($module)* } };
}

/// What generated code needs. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use crate::model::tables::*;
    pub use crate::model::vector::{Count, Fields, Vector};
    pub use crate::number::{Number, Scalar};
    pub use fha_macros::expand;
    pub use static_assertions;
}

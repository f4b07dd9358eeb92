//! The conditions that a plan keeps in a mode, and the gates through which it leaves.

pub mod bounds;
pub mod curves;
pub mod gates;
pub mod input_bounds;
pub mod limit;
mod reduce;
pub mod stay;

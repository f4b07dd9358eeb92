//! A mode's forward model, and whether it is flat.

pub mod blocks;
pub mod domains;
pub mod flatness;
pub mod forward;
pub mod held;
pub mod sampling;
pub mod suggest;

//! Conditions as sets of flags.

pub mod flag_space;

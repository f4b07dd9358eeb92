//! The models under `models/`, compiled once for the examples, tests and benchmarks.
//!
//! The lints are the strictest a user is likely to set: generated code must pass them.

#![no_std]
#![forbid(unsafe_code)]
#![deny(missing_docs, clippy::pedantic)]

include!(concat!(env!("OUT_DIR"), "/modules.rs"));

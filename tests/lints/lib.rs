//! This passes by compiling, under rustc in `cargo test` and under clippy in CI. The crate `plants` does the same in
//! edition 2024.

#![no_std]
#![forbid(unsafe_code)]
#![deny(
    warnings,
    missing_docs,
    missing_debug_implementations,
    unreachable_pub,
    unused_qualifications,
    clippy::pedantic
)]

use renamed::fha;

include!(concat!(env!("OUT_DIR"), "/modules.rs"));
include!("private.rs");

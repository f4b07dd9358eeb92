//! The models under `models/`, compiled once for the examples, tests and benchmarks.
//!
//! The lints are the strictest a user is likely to set: generated code must pass them.

#![no_std]
#![forbid(unsafe_code)]
#![deny(missing_docs, missing_debug_implementations, unreachable_pub, unused_qualifications, clippy::pedantic)]

use fha_runtime::fha;

include!(concat!(env!("OUT_DIR"), "/modules.rs"));
include!("../tests/lints/private.rs");

/// The manual's Rust, as doctests.
#[cfg(doctest)]
mod manual {
    macro_rules! pages {
        ($($name:ident: $path:literal),*) => {$(
            #[doc = include_str!($path)]
            struct $name;
        )*};
    }

    pages! {
        Readme: "../README.md",
        Tutorial: "../docs/tutorial.md",
        Language: "../docs/language.md",
        FlatOutputs: "../docs/flat-outputs.md",
        Errors: "../docs/errors.md",
        Planning: "../docs/planning.md",
        Tracking: "../docs/tracking.md",
        Firmware: "../docs/firmware.md"
    }
}

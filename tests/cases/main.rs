//! Small models and programs with their right answers. Each file in a folder here becomes tests by being there.
//!
//! An `.rs` case is a program that must not panic. An `.fha` case is a model under lines of the form `// tag: …`, of
//! which those above the first request apply to all.
//!
//! | tag | value |
//! |---|---|
//! | `plan`, `refuse`, `either` | Calls on a planner, and whether they must give a plan, an error, or one of the two. |
//! | `type`, `params` | The float, if not `f64`; statements that change `params`. |
//! | `always`, `sometime`, `first`, `last` | A condition on the model's names, `t`, `mode` and the sample `s`. |
//! | `expect` | A condition on `plan`, `events` and `samples`. |
//! | `optimum` | The shortest duration, which the plan may exceed by 10%. |
//! | `integral`, `least` | An integrand and its least integral, which the plan may exceed by 3%. |
//! | `unstable` | The plant cannot follow a plan in open loop, so it is not simulated. |
//! | `error` | The code with which the model is refused. The macro's tests check it. |

#![allow(unused, clippy::all, reason = "every request gets the same names, whichever it reads")]

mod head;

include!(concat!(env!("OUT_DIR"), "/cases.rs"));

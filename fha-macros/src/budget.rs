//! The work budget, which ends an expansion that would otherwise take minutes.
//!
//! Work is counted, not timed, so that a build gives the same answer on every machine. Running out unwinds to [`within`]:
//! that spares every arithmetic operator a `Result`.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// One unit is about a microsecond in an unoptimised build.
pub const LIMIT: u64 = 20_000_000;

thread_local! {
    static LEFT: Cell<u64> = const { Cell::new(LIMIT) };
}

/// What ran out.
pub struct Exhausted(pub &'static str);

pub fn spend(units: usize) {
    match LEFT.get().checked_sub(units as u64) {
        Some(left) => LEFT.set(left),
        None => give_up("the analysis's work budget of 20 million steps"),
    }
}

pub fn give_up(limit: &'static str) -> ! {
    resume_unwind(Box::new(Exhausted(limit)))
}

/// Runs `work` on at most `units` of the budget that is left.
pub fn within<T>(units: u64, work: impl FnOnce() -> T) -> Result<T, Exhausted> {
    let kept = LEFT.get().saturating_sub(units);
    LEFT.set(LEFT.get() - kept);
    let outcome = catch_unwind(AssertUnwindSafe(work));
    LEFT.set(LEFT.get() + kept);
    outcome.map_err(|payload| payload.downcast().map_or_else(|other| resume_unwind(other), |limit| *limit))
}

pub fn refill() {
    LEFT.set(LIMIT);
}

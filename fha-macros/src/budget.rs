//! The work budget, which ends an expansion that would otherwise take minutes.
//!
//! Work is counted, not timed, so that a build gives the same answer on every machine. Running out unwinds to [`within`]:
//! that spares every arithmetic operator a `Result`.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// One unit is about a microsecond in an unoptimised build.
const LIMIT: u64 = 12_000_000;
/// What each mode and each transition adds, so that a large automaton is not refused for its size alone.
const ALLOWANCE: u64 = 6_000;

thread_local! {
    static LEFT: Cell<u64> = const { Cell::new(LIMIT) };
}

/// What ran out.
pub struct Exhausted(pub &'static str);

pub fn spend(units: usize) {
    match LEFT.get().checked_sub(units as u64) {
        Some(left) => LEFT.set(left),
        None => {
            LEFT.set(0);
            give_up("the analysis's work budget")
        }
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

pub fn left() -> u64 {
    LEFT.get()
}

pub fn allow_for(modes_and_transitions: usize) {
    LEFT.set(LEFT.get() + ALLOWANCE * modes_and_transitions as u64);
}

pub fn refill() {
    LEFT.set(LIMIT);
}

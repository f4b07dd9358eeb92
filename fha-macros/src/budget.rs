//! The work budget, which ends an expansion that would otherwise take minutes.
//!
//! Work is counted, not timed, so that a build gives the same answer on every machine.
//!
//! Arithmetic has no `Result` to return. So once the budget is spent, each operation gives a stand-in at once, as
//! floats give NaN: an undefined expression, no value, an empty set. [`Budget::within`] discards whatever was made of
//! those and returns the error, and neither a `Memo` nor a `Report` takes them in.

use std::cell::Cell;

/// One unit is about a microsecond in an unoptimised build.
const LIMIT: u64 = 12_000_000;
/// What each mode and each transition adds, so that a large automaton is not refused for its size alone.
const ALLOWANCE: u64 = 6_000;

/// The work that one expansion may still do.
pub struct Budget {
    left: Cell<u64>,
    exhausted: Cell<Option<Exhausted>>,
}

/// What ran out.
#[derive(Clone, Copy, Debug)]
pub struct Exhausted(pub &'static str);

impl Default for Budget {
    fn default() -> Self {
        Self { left: Cell::new(LIMIT), exhausted: Cell::new(None) }
    }
}

impl Budget {
    /// Counts work that ends by itself.
    pub fn charge(&self, units: usize) {
        _ = self.spend(units);
    }

    /// Counts work, and tells whether it may go on.
    pub fn spend(&self, units: usize) -> Result<(), Exhausted> {
        self.check()?;
        let (left, units) = (self.left.get(), units as u64);
        self.left.set(left.saturating_sub(units));
        if units <= left { Ok(()) } else { Err(self.give_up("the analysis's work budget")) }
    }

    /// Ends the work at another `limit`. The first one that is reached stands.
    pub fn give_up(&self, limit: &'static str) -> Exhausted {
        let first = self.exhausted.get().unwrap_or(Exhausted(limit));
        self.exhausted.set(Some(first));
        first
    }

    /// Tells whether all results so far are true ones.
    pub fn check(&self) -> Result<(), Exhausted> {
        self.exhausted.get().map_or(Ok(()), Err)
    }

    /// Whether results are stand-ins by now.
    pub fn is_spent(&self) -> bool {
        self.exhausted.get().is_some()
    }

    /// Runs `work` on at most `units` of what is left. If that does not do, the caller can go on with the rest.
    pub fn within<T>(&self, units: u64, work: impl FnOnce() -> T) -> Result<T, Exhausted> {
        self.check()?;
        let kept = self.left.get().saturating_sub(units);
        self.left.set(self.left.get() - kept);
        let result = work();
        self.left.set(self.left.get() + kept);
        self.exhausted.take().map_or(Ok(result), Err)
    }

    /// The units that are left.
    pub fn left(&self) -> u64 {
        self.left.get()
    }

    /// Adds the allowance for an automaton's size.
    pub fn allow_for(&self, modes_and_transitions: usize) {
        self.left.set(self.left.get() + ALLOWANCE * modes_and_transitions as u64);
    }
}

//! Results that are worked out once.

use crate::budget::{Budget, Exhausted};
use crate::hash::Map;
use std::cell::RefCell;
use std::hash::Hash;

/// It keeps only what was worked out within the budget, so it stays true when a search is given up.
pub struct Memo<K, V>(RefCell<Map<K, V>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(RefCell::default())
    }
}

impl<K: Eq + Hash, V: Clone> Memo<K, V> {
    /// The known result for `key`, or else that of `compute`, which may ask this memo in turn.
    pub fn get(&self, key: K, budget: &Budget, compute: impl FnOnce(&K) -> V) -> Result<V, Exhausted> {
        budget.check()?;
        if let Some(known) = self.0.borrow().get(&key) {
            return Ok(known.clone());
        }
        let value = compute(&key);
        budget.check()?;
        self.0.borrow_mut().insert(key, value.clone());
        Ok(value)
    }

    /// Gives `key` this result, unless it has one.
    pub fn settle(&self, key: K, value: V) {
        self.0.borrow_mut().entry(key).or_insert(value);
    }
}

//! The rank of sparse vectors of precise numbers.

use super::Precise;
use crate::budget::Budget;
use std::collections::BTreeMap;

/// The span of the vectors added so far, in echelon form.
#[derive(Clone)]
pub struct Span<K> {
    /// Each vector is 1 at its pivot, and 0 at those before it.
    basis: Vec<(K, BTreeMap<K, Precise>)>,
}

impl<K: Copy + Ord> Span<K> {
    pub fn new() -> Self {
        Self { basis: Vec::new() }
    }

    pub fn rank(&self) -> usize {
        self.basis.len()
    }

    fn remainder(&self, vector: impl IntoIterator<Item = (K, Precise)>, budget: &Budget) -> BTreeMap<K, Precise> {
        let mut vector: BTreeMap<_, _> = vector.into_iter().collect();
        budget.charge(1 + self.basis.len());
        for (pivot, row) in &self.basis {
            let Some(&factor) = vector.get(pivot).filter(|factor| !factor.is_zero()) else { continue };
            if budget.spend(2 * row.len()).is_err() {
                return BTreeMap::new();
            }
            for (&column, &entry) in row {
                let sum = vector.entry(column).or_insert(Precise::ZERO);
                *sum = *sum - factor * entry;
            }
            vector.remove(pivot);
        }
        vector.retain(|_, entry| !entry.is_zero());
        vector
    }

    pub fn contains(&self, vector: impl IntoIterator<Item = (K, Precise)>, budget: &Budget) -> bool {
        self.remainder(vector, budget).is_empty()
    }

    /// Adds `vector`, and tells whether that raised the rank.
    pub fn add(&mut self, vector: impl IntoIterator<Item = (K, Precise)>, budget: &Budget) -> bool {
        let mut vector = self.remainder(vector, budget);
        let best = vector.iter().max_by_key(|entry| entry.1.significance());
        let Some((pivot, scale)) = best.and_then(|(&pivot, entry)| Some((pivot, entry.recip()?))) else { return false };
        vector.values_mut().for_each(|entry| *entry = *entry * scale);
        self.basis.push((pivot, vector));
        true
    }
}

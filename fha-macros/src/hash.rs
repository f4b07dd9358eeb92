//! Hash tables that iterate in the same order in every build.

use std::hash::Hash;

pub use rustc_hash::{FxHashMap as Map, FxHashSet as Set};

/// The items without their repeats, in the order in which they first occur.
pub fn distinct<T: Clone + Eq + Hash>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = Set::default();
    items.into_iter().filter(|item| seen.insert(item.clone())).collect()
}

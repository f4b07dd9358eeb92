//! Hash tables that iterate in the same order in every build, and are quick unoptimised.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasherDefault, Hash, Hasher};

pub type Map<K, V> = HashMap<K, V, BuildHasherDefault<Mixer>>;
pub type Set<K> = HashSet<K, BuildHasherDefault<Mixer>>;

#[derive(Default)]
pub struct Mixer(u64);

macro_rules! words {
    ($($method:ident: $word:ty),*) => {$(
        fn $method(&mut self, word: $word) {
            self.0 = ((self.0 >> 29) ^ self.0 ^ word as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        }
    )*};
}

impl Hasher for Mixer {
    words!(write_u8: u8, write_u32: u32, write_i64: i64, write_usize: usize, write_isize: isize);

    fn write(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.write_u8(byte);
        }
    }

    fn finish(&self) -> u64 {
        self.0 ^ (self.0 >> 32)
    }
}

/// The items without their repeats, in the order in which they first occur.
pub fn distinct<T: Clone + Eq + Hash>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = Set::default();
    items.into_iter().filter(|item| seen.insert(item.clone())).collect()
}

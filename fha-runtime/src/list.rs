//! Lists of a fixed capacity, so that planning needs no allocator.

use crate::model::vector::Size;
use core::ops::{Deref, DerefMut, Index, IndexMut};

/// Room for `S::LEN` items for each of `N` legs. The legs share it.
#[derive(Clone, Copy)]
pub(crate) struct Room<S: Size, V: Copy, const N: usize>(S::Array<[V; N]>);

impl<S: Size, V: Copy, const N: usize> Room<S, V, N> {
    // Unoptimised, it builds its items twice. Inlined there, that copy would stay on the stack while the search runs.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(blank: V) -> Self {
        Self(S::fill(&blank))
    }

    /// A view that does not depend on `N`, so that the code that uses it is compiled once.
    #[inline]
    pub fn items(&mut self) -> &mut [V] {
        self.0.as_mut().as_flattened_mut()
    }
}

/// A list in a [`Room`].
#[derive(Clone, Copy)]
pub(crate) struct Pool<S: Size, V: Copy, const N: usize> {
    room: Room<S, V, N>,
    spare: V,
    len: usize,
}

impl<S: Size, V: Copy, const N: usize> Pool<S, V, N> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(blank: V) -> Self {
        Self { room: Room(S::fill(&blank)), spare: blank, len: 0 }
    }

    #[inline]
    pub fn list(&mut self) -> List<'_, V> {
        List { items: self.room.items(), spare: &mut self.spare, len: &mut self.len }
    }
}

impl<S: Size, V: Copy, const N: usize> Deref for Pool<S, V, N> {
    type Target = [V];

    #[inline(always)]
    fn deref(&self) -> &[V] {
        let items = self.room.0.as_ref().as_flattened();
        items.get(..self.len).unwrap_or(items)
    }
}

impl<S: Size, V: Copy, const N: usize> Index<usize> for Pool<S, V, N> {
    type Output = V;

    #[inline(always)]
    fn index(&self, index: usize) -> &V {
        debug_assert!(index < self.len, "index {index} in a list of {}", self.len);
        self.room.0.as_ref().as_flattened().get(index).unwrap_or(&self.spare)
    }
}

/// The items of a [`Pool`].
///
/// An index out of range is a fault in this crate, and panics in a debug build. A release build reads a spare item, so
/// that firmware links no panic path; the certifier then refuses whatever came of it.
pub(crate) struct List<'a, V> {
    items: &'a mut [V],
    spare: &'a mut V,
    len: &'a mut usize,
}

impl<V: Copy> List<'_, V> {
    pub fn capacity(&self) -> usize {
        self.items.len()
    }

    /// Sets the length. Items that come into the list keep what they last held.
    pub fn resize(&mut self, len: usize) {
        debug_assert!(len <= self.items.len());
        *self.len = len.min(self.items.len());
    }

    /// Adds `item` at the end, if there is room.
    #[must_use]
    pub fn push(&mut self, item: V) -> bool {
        let Some(slot) = self.items.get_mut(*self.len) else { return false };
        (*slot, *self.len) = (item, *self.len + 1);
        true
    }

    /// Puts `item` at `index`, if there is room.
    #[must_use]
    pub fn insert(&mut self, index: usize, mut item: V) -> bool {
        let Some(moved) = self.items.get_mut(index..*self.len + 1) else { return false };
        moved.iter_mut().for_each(|slot| item = core::mem::replace(slot, item));
        *self.len += 1;
        true
    }

    /// Takes out the item at `index`.
    pub fn remove(&mut self, index: usize) {
        (index + 1..*self.len).for_each(|at| self[at - 1] = self[at]);
        *self.len -= usize::from(index < *self.len);
    }
}

impl<V> Deref for List<'_, V> {
    type Target = [V];

    #[inline(always)]
    fn deref(&self) -> &[V] {
        self.items.get(..*self.len).unwrap_or(self.items)
    }
}

impl<V> DerefMut for List<'_, V> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [V] {
        let len = self.items.len().min(*self.len);
        &mut self.items[..len]
    }
}

impl<V> Index<usize> for List<'_, V> {
    type Output = V;

    #[inline(always)]
    fn index(&self, index: usize) -> &V {
        debug_assert!(index < *self.len, "index {index} in a list of {}", self.len);
        self.items.get(index).unwrap_or(self.spare)
    }
}

impl<V> IndexMut<usize> for List<'_, V> {
    #[inline(always)]
    fn index_mut(&mut self, index: usize) -> &mut V {
        debug_assert!(index < *self.len, "index {index} in a list of {}", self.len);
        self.items.get_mut(index).unwrap_or(self.spare)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::vector::Count;

    #[test]
    fn items_keep_their_order_until_the_room_is_used_up() {
        let mut pool = Pool::<Count<2>, u8, 2>::new(0);
        let mut list = pool.list();
        assert!(list.push(1) && list.push(4) && list.insert(1, 2) && list.insert(2, 3) && !list.push(5));
        assert_eq!(*pool, [1, 2, 3, 4]);
        pool.list().remove(1);
        assert_eq!(*pool, [1, 3, 4]);
    }

    #[test]
    #[cfg(debug_assertions)]
    #[should_panic = "index 1 in a list of 1"]
    fn an_index_past_the_length_fails_in_a_debug_build() {
        let mut pool = Pool::<Count<2>, u8, 2>::new(0);
        let mut list = pool.list();
        assert!(list.push(1));
        list[1] = 2;
    }
}

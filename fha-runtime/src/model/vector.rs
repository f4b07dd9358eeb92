//! Arrays whose lengths a model chooses, without const-generic arithmetic.

use crate::number::Real;
use core::ops::{Deref, DerefMut, Index, IndexMut};

/// A length as a type.
pub trait Size: Copy + 'static {
    /// The length.
    const LEN: usize;
    /// `[V; LEN]`.
    type Array<V: Copy>: Copy + AsRef<[V]> + AsMut<[V]>;
    /// `[value; LEN]`.
    fn splat<V: Copy>(value: V) -> Self::Array<V>;
    /// `[[item; LEGS]; LEN]`, for arrays that are too large to build twice.
    fn fill<V: Copy, const LEGS: usize>(item: &V) -> Self::Array<[V; LEGS]>;
}

/// The length `N`.
#[derive(Clone, Copy)]
pub struct Count<const N: usize>;

impl<const N: usize> Size for Count<N> {
    const LEN: usize = N;
    type Array<V: Copy> = [V; N];

    #[inline(always)]
    fn splat<V: Copy>(value: V) -> [V; N] {
        [value; N]
    }

    // Apart, it writes straight into its caller's place. Inlined, it may be written out field by field, item by item.
    #[inline(never)]
    fn fill<V: Copy, const LEGS: usize>(item: &V) -> [[V; LEGS]; N] {
        [[*item; LEGS]; N]
    }
}

/// A `for` loop over indices below the constant `$len`, written out if that is at most 4.
///
/// Firmware is optimised for size, which leaves even the loops over a cubic's coefficients rolled, with their divisions.
macro_rules! unrolled {
    ($len:expr; for $index:ident in $range:expr => $body:block) => {
        if const { $len <= 4 } {
            unrolled!($index in $range => $body; 0 1 2 3; $len);
        } else {
            for $index in $range $body
        }
    };
    ($index:ident in $range:expr => $body:block; $($value:literal)*; $len:expr) => {$(
        if const { $value < $len } && $range.contains(&$value) {
            let $index: usize = $value;
            $body
        }
    )*};
}
pub(crate) use unrolled;

/// `[V; S::LEN]`. An index out of range panics in a debug build. Otherwise it saturates, so that firmware links no panic
/// path.
pub struct Vector<S: Size, V: Copy>(pub S::Array<V>);

impl<S: Size, V: Copy> Vector<S, V> {
    /// Every item `value`.
    #[inline(always)]
    pub fn splat(value: V) -> Self {
        Self(S::splat(value))
    }
}

impl<S: Size, V: Copy> Clone for Vector<S, V> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Size, V: Copy> Copy for Vector<S, V> {}

impl<S: Size, V: Copy> Deref for Vector<S, V> {
    type Target = [V];

    #[inline(always)]
    fn deref(&self) -> &[V] {
        self.0.as_ref()
    }
}

impl<S: Size, V: Copy> DerefMut for Vector<S, V> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [V] {
        self.0.as_mut()
    }
}

impl<S: Size, V: Copy> Index<usize> for Vector<S, V> {
    type Output = V;

    #[inline(always)]
    fn index(&self, index: usize) -> &V {
        debug_assert!(index < S::LEN);
        &self.0.as_ref()[index.min(S::LEN.saturating_sub(1))]
    }
}

impl<S: Size, V: Copy> IndexMut<usize> for Vector<S, V> {
    #[inline(always)]
    fn index_mut(&mut self, index: usize) -> &mut V {
        debug_assert!(index < S::LEN);
        &mut self.0.as_mut()[index.min(S::LEN.saturating_sub(1))]
    }
}

/// A generated struct of numbers, seen as an array in the order of its fields.
pub trait Fields<S: Size, T: Copy>: Copy + Default + PartialEq + core::fmt::Debug {
    /// The fields' values.
    fn to_vector(&self) -> Vector<S, T>;
    /// The struct with these values.
    fn from_vector(values: &Vector<S, T>) -> Self;
}

impl<S: Size, T: Real> Vector<S, T> {
    #[inline(always)]
    pub(crate) fn from_fn(mut value: impl FnMut(usize) -> T) -> Self {
        let mut vector = Self::splat(T::ZERO);
        for index in 0..S::LEN {
            vector[index] = value(index);
        }
        vector
    }

    /// The point `share` of the way to `other`.
    #[inline]
    pub(crate) fn towards(&self, other: &Self, share: T) -> Self {
        Self::from_fn(|index| self[index] + (other[index] - self[index]) * share)
    }

    #[inline(always)]
    pub(crate) fn dot(&self, other: &Self) -> T {
        // Two sums halve the chain of additions that wait for each other.
        let mut sums = [T::ZERO; 2];
        for pair in 0..S::LEN / 2 {
            sums[0] += self[2 * pair] * other[2 * pair];
            sums[1] += self[2 * pair + 1] * other[2 * pair + 1];
        }
        sums[0] + sums[1] + if S::LEN % 2 == 1 { self[S::LEN - 1] * other[S::LEN - 1] } else { T::ZERO }
    }

    /// Adds `factor · other`, from the item `first` on or up to three before it: blocks of four suit vector registers.
    #[inline(always)]
    pub(crate) fn add_from(&mut self, first: usize, factor: T, other: &Self) {
        let ((head, blocks), (other_head, others)) = (self.as_rchunks_mut::<4>(), other.as_rchunks::<4>());
        for (block, (own, &[e, f, g, h])) in blocks.iter_mut().zip(others).enumerate().rev() {
            let [a, b, c, d] = *own;
            *own = [a + factor * e, b + factor * f, c + factor * g, d + factor * h];
            if head.len() + 4 * block <= first {
                return;
            }
        }
        head.iter_mut().zip(other_head).for_each(|(own, &other)| *own += factor * other);
    }

    /// Its last items.
    #[inline(always)]
    pub(crate) fn tail<X: Size>(&self) -> Vector<X, T> {
        Vector::from_fn(|index| self[S::LEN - X::LEN + index])
    }

    /// The items from `first` on.
    #[inline(always)]
    pub(crate) fn after(&mut self, first: usize) -> &mut [T] {
        self.get_mut(first..).unwrap_or_default()
    }

    #[inline]
    pub(crate) fn is_finite(&self) -> bool {
        let mut poison = T::ZERO;
        unrolled!(S::LEN; for index in 0..S::LEN => { poison += self[index] * T::ZERO; });
        poison == T::ZERO
    }

    /// The index of the first NaN or infinite item.
    #[inline]
    pub(crate) fn non_finite(&self) -> Option<usize> {
        (0..S::LEN).find(|&index| self[index] * T::ZERO != T::ZERO)
    }
}

//! Slopes by finite differences. They only steer the search, so they need not be exact.

use crate::model::vector::{Size, Vector};
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};

/// The slopes of a function that makes this `change` from its value at `flag`: for each entry, one for each result.
pub(super) fn differences<M: Model, T: Real, S: Size>(
    flag: &Flag<M, T>,
    scale: &Flag<M, T>,
    change: impl Fn(&Flag<M, T>) -> Vector<S, T>,
) -> Vector<M::Entries, Vector<S, T>> {
    let mut slopes = Vector::splat(Vector::splat(T::ZERO));
    for entry in 0..M::ENTRIES {
        let mut moved = *flag;
        moved[entry] += T::EPSILON.sqrt() * real!(4.0) * scale[entry].max(flag[entry].abs());
        let changes = change(&moved);
        slopes[entry] = Vector::from_fn(|index| changes[index] / (moved[entry] - flag[entry]));
    }
    slopes
}

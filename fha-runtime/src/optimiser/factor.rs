//! A linear least-squares problem as a triangular factor, to which rows are added one by one.
//!
//! Equalities enter as rows of enormous weight. Normal equations would lose every other row beside them, in `f32` above
//! all; rotations lose nothing, at three times the work.

use crate::model::vector::{Size, Vector};
use crate::number::{Real, real};

/// The rounding that a row may put into the normal equations: far below the least damping.
const HARMLESS: f64 = 1e-10;

/// First the normal equations `H v = b`, in the upper triangle. After [`Self::factorise`], the sum over `i` of
/// `d[i] · (v[i] + Σ r[i][j] · v[j] − b[i])²`, with `d` on the diagonal and `r` to its right.
pub(super) struct Factor<S: Size, T: Real> {
    pub rows: Vector<S, Vector<S, T>>,
    pub targets: Vector<S, T>,
    pub is_factorised: bool,
}

impl<S: Size, T: Real> Factor<S, T> {
    #[inline]
    pub fn zero() -> Self {
        Self { rows: Vector::splat(Vector::splat(T::ZERO)), targets: Vector::splat(T::ZERO), is_factorised: false }
    }

    /// Adds `weight / 2 · q² − pull · q` to the normal equations, where `q = scale · row · v`.
    #[inline]
    pub fn accumulate(&mut self, row: &Vector<S, T>, scale: T, weight: T, pull: T) {
        debug_assert!(!self.is_factorised);
        for (column, (own, &lead)) in self.rows.iter_mut().zip(row.iter()).enumerate() {
            if lead != T::ZERO {
                self.targets[column] += pull * (lead * scale);
                own.add_from(column, weight * (lead * scale) * scale, row);
            }
        }
    }

    /// Whether the factor's row for this column is too heavy for normal equations.
    #[inline]
    pub fn is_heavy(&self, column: usize) -> bool {
        let (row, most) = (&self.rows[column], real!(HARMLESS) / T::EPSILON);
        row[column] > most || row.iter().skip(column + 1).any(|&share| row[column] * share * share > most)
    }

    /// Turns the normal equations into the factor, `H = Rᵀ D R`, unless that is done.
    pub fn factorise(&mut self) {
        if core::mem::replace(&mut self.is_factorised, true) {
            return;
        }
        let noise: Vector<S, T> = Vector::from_fn(|column| self.rows[column][column] * (T::EPSILON * real!(4.0)));
        for column in 0..S::LEN {
            let (row, target) = (self.rows[column], self.targets[column]);
            let pivot = row[column].max(noise[column]);
            let inverse = if pivot > T::ZERO { T::ONE / pivot } else { T::ZERO };
            for later in column + 1..S::LEN {
                let share = row[later] * inverse;
                self.rows[column][later] = share;
                if share != T::ZERO {
                    self.rows[later].add_from(later, -share, &row);
                    self.targets[later] -= share * target;
                }
            }
            (self.rows[column][column], self.targets[column]) = (pivot, target * inverse);
        }
    }

    /// Adds `weight · (row · v − target)²` to the factor, by Givens rotations without square roots (Gentleman).
    pub fn fold(&mut self, mut row: Vector<S, T>, mut target: T, mut weight: T) {
        self.factorise();
        for column in 0..S::LEN {
            let (lead, own) = (row[column], &mut self.rows[column]);
            let added = weight * lead * lead;
            // Less than this would overflow an empty row, and be lost in any other.
            if !(added > real!(1e-30)) {
                continue;
            }
            let inverse = T::ONE / (own[column] + added);
            let (kept, taken) = (own[column] * inverse, weight * lead * inverse);
            own[column] += added;
            for (own, other) in own.after(column + 1).iter_mut().zip(row.after(column + 1)) {
                (*own, *other) = (kept * *own + taken * *other, *other - lead * *own);
            }
            let own = &mut self.targets[column];
            (*own, target, weight) = (kept * *own + taken * target, target - lead * *own, weight * kept);
        }
    }
}

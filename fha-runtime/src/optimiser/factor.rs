//! A linear least-squares problem as a triangular factor, to which rows are added one by one.
//!
//! Equalities enter as rows of enormous weight. Normal equations would lose every other row beside them, in `f32` above
//! all; rotations lose nothing, at three times the work.

use crate::model::vector::{Size, Vector};
use crate::number::{Real, real};

/// The rounding that a row may put into the normal equations: far below the least damping.
const HARMLESS: f64 = 1e-10;

/// First the normal equations `H v = targets`, with `H` in the upper triangle of `rows`. After [`Self::factorise`], the
/// sum over `i` of `weights[i] · (rows[i] · v − targets[i])²`, where row `i` begins with a 1 in column `i`.
pub(super) struct Factor<S: Size, T: Real> {
    pub rows: Vector<S, Vector<S, T>>,
    pub targets: Vector<S, T>,
    pub weights: Vector<S, T>,
    pub is_factorised: bool,
}

impl<S: Size, T: Real> Factor<S, T> {
    #[inline]
    pub fn zero() -> Self {
        let zeros = Vector::splat(T::ZERO);
        Self { rows: Vector::splat(zeros), targets: zeros, weights: zeros, is_factorised: false }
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

    /// Whether one of the factor's rows is too heavy for normal equations.
    #[inline]
    pub fn is_heavy(&self, row: usize) -> bool {
        self.weights[row] * self.rows[row].dot(&self.rows[row]) > real!(HARMLESS) / T::EPSILON
    }

    /// Writes the factor's last rows, which read only its last columns, to `corner`.
    #[inline]
    pub fn copy_corner<X: Size>(&self, corner: &mut Factor<X, T>) {
        corner.rows.iter_mut().zip(self.rows.iter().skip(S::LEN - X::LEN)).for_each(|(own, row)| *own = row.tail());
        (corner.targets, corner.weights) = (self.targets.tail(), self.weights.tail());
    }

    /// The first variables' values that solve it while the others are 0.
    #[inline]
    pub fn solve_head<C: Size>(&self) -> Vector<C, T> {
        let mut head: Vector<C, T> = Vector::splat(T::ZERO);
        for row in (0..C::LEN).rev() {
            head[row] =
                (row + 1..C::LEN).fold(self.targets[row], |rest, later| rest - self.rows[row][later] * head[later]);
        }
        head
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
            self.rows[column] = Vector::splat(T::ZERO);
            (self.rows[column][column], self.weights[column], self.targets[column]) = (T::ONE, pivot, T::ZERO);
            if !(pivot > T::ZERO) {
                continue;
            }
            let inverse = T::ONE / pivot;
            self.targets[column] = target * inverse;
            for later in (column + 1..S::LEN).filter(|&later| row[later] != T::ZERO) {
                let share = row[later] * inverse;
                self.rows[column][later] = share;
                self.rows[later].add_from(later, -share, &row);
                self.targets[later] -= share * target;
            }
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
            let inverse = T::ONE / (self.weights[column] + added);
            let (kept, taken) = (self.weights[column] * inverse, weight * lead * inverse);
            self.weights[column] += added;
            for (own, other) in own.after(column + 1).iter_mut().zip(row.after(column + 1)) {
                (*own, *other) = (kept * *own + taken * *other, *other - lead * *own);
            }
            let own = &mut self.targets[column];
            (*own, target, weight) = (kept * *own + taken * target, target - lead * *own, weight * kept);
        }
    }
}

//! Least squares on a chain of nodes, where each equation ties one node to the next.
//!
//! Givens rotations keep a triangular factor, so the condition number is not squared and `f32` is enough.

use crate::model::Model;
use crate::model::vector::{Size, Vector};
use crate::number::Real;

/// A number for each entry of a node's flag, and one for the logarithm of its piece's duration.
pub(super) type Unknowns<M, T> = Vector<<M as Model>::Unknowns, T>;

/// `slopes[0] · this node's step + slopes[1] · the next node's step + residual = 0`.
#[derive(Clone, Copy)]
pub(super) struct Equation<M: Model, T: Real> {
    pub slopes: [Unknowns<M, T>; 2],
    pub residual: T,
}

impl<M: Model, T: Real> Equation<M, T> {
    pub fn constant(residual: T) -> Self {
        Self { slopes: [Vector::splat(T::ZERO); 2], residual }
    }
}

/// One unknown of a node, as `step + slopes · the next node's step`. After [`Chain::solve`], as `step`.
#[derive(Clone, Copy)]
pub(super) struct Gain<M: Model, T: Real> {
    slopes: Unknowns<M, T>,
    pub step: T,
}

pub(super) type Gains<M, T> = Vector<<M as Model>::Unknowns, Gain<M, T>>;

pub(super) fn no_gains<M: Model, T: Real>() -> Gains<M, T> {
    Vector::splat(Gain { slopes: Vector::splat(T::ZERO), step: T::ZERO })
}

/// The factorisation, one node at a time.
pub(super) struct Chain<'a, M: Model, T: Real> {
    triangle: [Vector<M::Unknowns, Equation<M, T>>; 2],
    /// The unit of each unknown of this node and the next; zero holds it still.
    pub units: [Unknowns<M, T>; 2],
    gains: &'a mut [Gains<M, T>],
    len: usize,
}

impl<'a, M: Model, T: Real> Chain<'a, M, T> {
    const SIZE: usize = M::Unknowns::LEN;

    pub fn new(gains: &'a mut [Gains<M, T>]) -> Self {
        Self {
            triangle: [Vector::splat(Equation::constant(T::ZERO)); 2],
            units: [Vector::splat(T::ZERO); 2],
            gains,
            len: 0,
        }
    }

    pub fn add(&mut self, mut equation: Equation<M, T>) {
        let mut size = equation.residual.abs();
        for (slopes, units) in equation.slopes.iter_mut().zip(&self.units) {
            *slopes =
                Vector::from_fn(|index| if units[index] > T::ZERO { slopes[index] * units[index] } else { T::ZERO });
            size = slopes.iter().fold(size, |size, slope| size + slope.abs());
        }
        if size.is_finite() {
            self.rotate_in(equation);
        }
    }

    /// Resists a step in one unknown of this node. Some resistance on each keeps the system regular.
    pub fn damp(&mut self, index: usize, weight: T) {
        let mut equation = Equation::<M, T>::constant(T::ZERO);
        equation.slopes[0][index] = weight;
        self.rotate_in(equation);
    }

    fn rotate_in(&mut self, mut equation: Equation<M, T>) {
        for side in 0..2 {
            for index in 0..Self::SIZE {
                let lead = equation.slopes[side][index];
                if lead == T::ZERO {
                    continue;
                }
                let row = &mut self.triangle[side][index];
                let pivot = row.slopes[side][index];
                let size = pivot.abs().max(lead.abs());
                let norm = size * (pivot / size).hypot(lead / size);
                let (cos, sin) = (pivot / norm, lead / norm);
                let rotate =
                    |kept: &mut T, new: &mut T| (*kept, *new) = (cos * *kept + sin * *new, cos * *new - sin * *kept);
                for (kept, new) in row.slopes.iter_mut().zip(&mut equation.slopes).skip(side) {
                    kept.iter_mut().zip(new.iter_mut()).for_each(|(kept, new)| rotate(kept, new));
                }
                rotate(&mut row.residual, &mut equation.residual);
                equation.slopes[side][index] = T::ZERO;
            }
        }
    }

    /// Eliminates this node, and makes the next one this one.
    pub fn advance(&mut self) {
        if let Some(gains) = self.gains.get_mut(self.len) {
            for index in (0..Self::SIZE).rev() {
                let row = &self.triangle[0][index];
                let mut gain = Gain::<M, T> { slopes: row.slopes[1], step: row.residual };
                for later in index + 1..Self::SIZE {
                    let (slope, known) = (row.slopes[0][later], &gains[later]);
                    gain = Gain {
                        slopes: Vector::from_fn(|at| gain.slopes[at] + slope * known.slopes[at]),
                        step: gain.step + slope * known.step,
                    };
                }
                let factor = -T::ONE / row.slopes[0][index];
                gains[index] =
                    Gain { slopes: Vector::from_fn(|at| gain.slopes[at] * factor), step: gain.step * factor };
            }
            self.len += 1;
        }
        for index in 0..Self::SIZE {
            let Equation { slopes: [_, next], residual } = self.triangle[1][index];
            self.triangle[0][index] = Equation { slopes: [next, Vector::splat(T::ZERO)], residual };
            self.triangle[1][index] = Equation::constant(T::ZERO);
        }
    }

    /// Substitutes back, which leaves each node's step in its gains, in its units.
    pub fn solve(self) {
        let mut next: Unknowns<M, T> = Vector::splat(T::ZERO);
        for gains in self.gains.iter_mut().take(self.len).rev() {
            for gain in gains.iter_mut() {
                gain.step =
                    gain.slopes.iter().zip(next.iter()).fold(gain.step, |sum, (&slope, &step)| sum + slope * step);
            }
            next = Vector::from_fn(|index| gains[index].step);
        }
    }
}

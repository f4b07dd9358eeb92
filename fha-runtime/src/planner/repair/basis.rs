//! How a piece depends on the flags at its ends and on its duration.

use super::chain::Equation;
use crate::curve::polynomial::{Jet, Polynomial};
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model};
use crate::number::Real;

/// For each end and each order, something about the polynomial in which only that derivative is 1.
type Table<M, V> = [Vector<<M as Model>::Orders, V>; 2];

/// The Hermite basis.
pub(super) struct Basis<M: Model, T: Real> {
    polynomials: Table<M, Polynomial<M, T>>,
    moments: Table<M, Jet<M, T>>,
}

/// The Legendre coefficients of the first derivative beyond the flag. Their squares sum to its integral square.
pub(super) fn moments<M: Model, T: Real>(polynomial: &Polynomial<M, T>) -> Jet<M, T> {
    let (series, mut moments) = (polynomial.series(false), Vector::splat(T::ZERO));
    for power in 0..M::ORDERS {
        let coefficient = (1..=M::ORDERS).fold(series[power + M::ORDERS], |value, k| value * T::count(power + k));
        let mut integral = T::ONE / T::count(power + 1);
        for degree in 0..=power {
            moments[degree] += coefficient * integral * T::count(2 * degree + 1).sqrt();
            integral *= T::count(power - degree) / T::count(power + degree + 2);
        }
    }
    moments
}

impl<M: Model, T: Real> Basis<M, T> {
    pub fn new() -> Self {
        let zero: Jet<M, T> = Vector::splat(T::ZERO);
        let mut basis = Self {
            polynomials: [Vector::splat(Polynomial::hermite(&zero, &zero)); 2],
            moments: [Vector::splat(zero); 2],
        };
        let mut factorial = T::ONE;
        for order in 0..M::ORDERS {
            let unit = Vector::from_fn(|k| if k == order { T::ONE / factorial } else { T::ZERO });
            for (side, polynomial) in
                [Polynomial::hermite(&unit, &zero), Polynomial::hermite(&zero, &unit)].iter().enumerate()
            {
                (basis.polynomials[side % 2][order], basis.moments[side % 2][order]) =
                    (*polynomial, moments(polynomial));
            }
            factorial *= T::count(order + 1);
        }
        basis
    }

    /// The derivatives of each basis polynomial at `s`, in normalised time.
    pub fn at(&self, s: T) -> Table<M, Jet<M, T>> {
        let mut table = [Vector::splat(Vector::splat(T::ZERO)); 2];
        for (jets, polynomials) in table.iter_mut().zip(&self.polynomials) {
            for (jet, polynomial) in jets.iter_mut().zip(polynomials.iter()) {
                let (series, mut factorial) = (polynomial.about(s, M::ORDERS), T::ONE);
                *jet = Vector::from_fn(|order| {
                    factorial *= T::count(order.max(1));
                    series[order] * factorial
                });
            }
        }
        table
    }

    pub fn moments(&self) -> &Table<M, Jet<M, T>> {
        &self.moments
    }
}

/// One piece's ends and duration.
pub(super) struct Span<'a, M: Model, T: Real> {
    pub ends: [&'a Flag<M, T>; 2],
    pub duration: T,
}

impl<M: Model, T: Real> Span<'_, M, T> {
    /// Adds the slopes of `factor · q`, where `q` is column `column` of `table` applied to one output, has the value
    /// `value`, and is a derivative of order `order` in real time.
    pub fn add_slopes(
        &self,
        equation: &mut Equation<M, T>,
        table: &Table<M, Jet<M, T>>,
        quantity: Quantity<T>,
        factor: T,
    ) {
        let Quantity { output, column, order, value } = quantity;
        let mut stretch = -T::count(order) * value * factor;
        for ((slopes, jets), end) in equation.slopes.iter_mut().zip(table).zip(self.ends) {
            let mut power = factor * self.duration.powi(-(order as i32));
            for k in 0..M::ORDERS {
                let (entry, slope) = (k * M::OUTPUTS + output, jets[k][column] * power);
                slopes[entry] += slope;
                stretch += T::count(k) * slope * end[entry];
                power *= self.duration;
            }
        }
        equation.slopes[0][M::ENTRIES] += stretch;
    }
}

/// A linear measure of one output on a piece; see [`Span::add_slopes`].
#[derive(Clone, Copy)]
pub(super) struct Quantity<T> {
    pub output: usize,
    pub column: usize,
    pub order: usize,
    pub value: T,
}

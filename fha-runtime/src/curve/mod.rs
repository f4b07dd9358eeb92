//! The flat outputs on one piece of a plan.

pub(crate) mod polynomial;

use crate::model::geometry::Reading;
use crate::model::tables::Row;
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model};
use crate::number::interval::Interval;
use crate::number::sloped::Sloped;
use crate::number::{Real, Scalar, real};
use polynomial::{Jet, Polynomial, hull};

/// A polynomial for each flat output, on normalised time.
#[derive(Clone, Copy)]
pub(crate) struct Curve<M: Model, T: Real> {
    pub outputs: Vector<M::Outputs, Polynomial<M, T>>,
    /// One over the duration.
    pub rate: T,
}

impl<M: Model, T: Real> Curve<M, T> {
    pub fn zero() -> Self {
        Self { outputs: Vector::splat(Polynomial { ends: [Vector::splat(T::ZERO); 2] }), rate: T::ZERO }
    }

    /// The curve of lowest degree from one flag to another.
    #[inline]
    pub fn joining(from: &Flag<M, T>, to: &Flag<M, T>, duration: T) -> Self {
        let mut curve = Self { rate: T::ONE / duration, ..Self::zero() };
        for output in 0..M::OUTPUTS {
            let (from, to) = (jet_of::<M, T>(from, output, duration), jet_of::<M, T>(to, output, duration));
            curve.outputs[output] = Polynomial::hermite(&from, &to);
        }
        curve
    }

    /// The curve of a leg that takes no time: both its ends are `flag`.
    pub fn instant(flag: &Flag<M, T>) -> Self {
        let mut curve = Self { rate: T::ONE, ..Self::zero() };
        for output in 0..M::OUTPUTS {
            let jet = jet_of::<M, T>(flag, output, T::ONE);
            curve.outputs[output].ends = [Vector::from_fn(|k| if k < M::ORDERS { jet[k] } else { T::ZERO }); 2];
        }
        curve
    }

    #[inline(always)]
    pub fn flag(&self, s: T) -> Flag<M, T> {
        let mut flag = Vector::splat(T::ZERO);
        for output in 0..M::OUTPUTS {
            let series = self.outputs[output].about(s, M::ORDERS);
            let mut factor = T::ONE;
            for order in 0..M::ORDERS {
                flag[order * M::OUTPUTS + output] = series[order] * factor;
                factor *= self.rate * T::count(order + 1);
            }
        }
        flag
    }

    /// Whether every coefficient is finite. Hulls compare their points, and so would not notice a NaN.
    #[inline]
    pub fn is_finite(&self) -> bool {
        let series = self.outputs.iter().flat_map(|polynomial| &polynomial.ends);
        (series.fold(T::ZERO, |sum, series| series.iter().fold(sum, |sum, value| sum + value.abs())) + self.rate)
            .is_finite()
    }

    /// The stretch from `from` to `to`.
    pub fn part(&self, from: T, to: T) -> Part<M, T> {
        let mut curve = *self;
        for output in 0..M::OUTPUTS {
            for (series, s) in curve.outputs[output].ends.iter_mut().zip([from, to]) {
                *series = self.outputs[output].about(s, 2 * M::ORDERS);
            }
        }
        Part { curve, width: to - from }
    }

    #[inline]
    pub fn whole(&self) -> Part<M, T> {
        Part { curve: *self, width: T::ONE }
    }
}

/// `flag` after `time`, with its highest derivatives held.
#[inline]
pub(crate) fn coasted<M: Model, T: Real>(flag: &Flag<M, T>, time: T) -> Flag<M, T> {
    Vector::from_fn(|entry| {
        let mut gain = T::ZERO;
        for order in (1..M::ORDERS).rev() {
            let higher = flag.get(entry + order * M::OUTPUTS).copied().unwrap_or_default();
            gain = (gain + higher) * time * (T::ONE / T::count(order));
        }
        flag[entry] + gain
    })
}

/// Whether any derivative is not zero.
#[inline]
pub(crate) fn is_moving<M: Model, T: Real>(flag: &Flag<M, T>) -> bool {
    flag.iter().skip(M::OUTPUTS).any(|&value| value != T::ZERO)
}

/// One output's derivatives as Taylor coefficients in normalised time.
#[inline]
pub(crate) fn jet_of<M: Model, T: Real>(flag: &Flag<M, T>, output: usize, duration: T) -> Jet<M, T> {
    let mut factor = T::ONE;
    Vector::from_fn(|order| {
        let coefficient = flag[order * M::OUTPUTS + output] * factor;
        factor *= duration * (T::ONE / T::count(order + 1));
        coefficient
    })
}

/// A stretch of a curve, expanded about its own ends.
pub(crate) struct Part<M: Model, T: Real> {
    curve: Curve<M, T>,
    width: T,
}

impl<M: Model, T: Real> Part<M, T> {
    /// The jets of one derivative of one output at both ends, in the part's own normalised time.
    #[inline(always)]
    fn jets(&self, output: usize, order: usize) -> [Jet<M, T>; 2] {
        let mut factor = (1..=order).fold(T::ONE, |factor, k| factor * self.curve.rate * T::count(k));
        let mut jets = [Vector::splat(T::ZERO); 2];
        for k in 0..M::ORDERS {
            for (jet, series) in jets.iter_mut().zip(&self.curve.outputs[output].ends) {
                jet[k] = series[k + order] * factor;
            }
            factor *= self.width * (T::count(k + 1 + order) / T::count(k + 1));
        }
        jets
    }

    /// A row's jets at both ends, and the rounding noise in them.
    #[inline]
    pub fn row(&self, row: &Row) -> ([Jet<M, T>; 2], T) {
        let offset = T::number(row.offset);
        let mut sums = [Vector::from_fn(|k| if k == 0 { offset } else { T::ZERO }); 2];
        let mut size = offset.abs();
        for (entry, coefficient) in row.entries::<M, T>(0) {
            let order = if M::PLAIN { 0 } else { entry.checked_div(M::OUTPUTS).unwrap_or(0) };
            let jets = self.jets(entry - order * M::OUTPUTS, order);
            for (sum, jet) in sums.iter_mut().zip(&jets) {
                (0..M::ORDERS).for_each(|k| sum[k] += coefficient * jet[k]);
            }
            size += coefficient.abs() * jets[0][0].abs().max(jets[1][0].abs());
        }
        (sums, Reading { value: T::ZERO, size: size + size }.noise())
    }

    /// A box that holds the flag all along the part.
    #[inline]
    pub fn enclosure(&self) -> Flag<M, Interval<T>> {
        let mut flag = Vector::splat(Interval::real(T::ZERO));
        for order in 0..M::ORDERS {
            for output in 0..M::OUTPUTS {
                flag[order * M::OUTPUTS + output] = hull::<M, T>(&self.jets(output, order)).padded(real!(2.0));
            }
        }
        flag
    }

    /// The `enclosure`, with each entry's slope in the part's own normalised time.
    pub fn with_slopes(&self, enclosure: &Flag<M, Interval<T>>) -> Flag<M, Sloped<T>> {
        let (mut flag, length) = (Vector::splat(Sloped::real(T::ZERO)), Interval::real(self.width / self.curve.rate));
        for entry in 0..M::ENTRIES {
            let top = || hull::<M, T>(&self.jets(entry + M::OUTPUTS - M::ENTRIES, M::ORDERS));
            let rate = enclosure.get(entry + M::OUTPUTS).copied().unwrap_or_else(top);
            flag[entry] = Sloped { value: enclosure[entry], slope: rate * length };
        }
        flag
    }

    /// The flags at its ends.
    pub fn ends(&self) -> [Flag<M, T>; 2] {
        [self.curve.flag(T::ZERO), self.curve.flag(T::ONE)]
    }
}

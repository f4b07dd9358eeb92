//! The flat outputs on one piece of a plan.

pub(crate) mod polynomial;

use crate::model::geometry::Reading;
use crate::model::tables::Row;
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model};
use crate::number::interval::Interval;
use crate::number::sloped::Sloped;
use crate::number::{Real, Scalar, real};
use polynomial::{Jet, Polynomial, Series, hull};

/// A polynomial for each flat output, on normalised time.
#[derive(Clone, Copy)]
pub(crate) struct Curve<M: Model, T: Real> {
    pub outputs: Vector<M::Outputs, Polynomial<M, T>>,
    /// One over the duration.
    pub rate: T,
}

impl<M: Model, T: Real> Curve<M, T> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { outputs: Vector::splat(Polynomial::point(&Vector::splat(T::ZERO))), rate: T::ZERO }
    }

    /// The curve of lowest degree from one flag to another.
    #[inline(always)]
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
            curve.outputs[output] = Polynomial::point(&jet_of::<M, T>(flag, output, T::ONE));
        }
        curve
    }

    #[inline(always)]
    pub fn flag(&self, s: T) -> Flag<M, T> {
        flag_from::<M, T>(
            self.rate,
            #[inline(always)]
            |output| self.outputs[output].about(s, M::ORDERS),
        )
    }

    /// The stretch from `from` to `to`.
    #[inline(never)]
    pub fn part(&self, from: T, to: T) -> Part<M, T> {
        let mut part = Part { ends: Vector::splat([Vector::splat(T::ZERO); 2]), rate: self.rate, width: to - from };
        for output in 0..M::OUTPUTS {
            for (series, s) in part.ends[output].iter_mut().zip([from, to]) {
                *series = self.outputs[output].about(s, 2 * M::ORDERS);
            }
        }
        part
    }

    #[inline(always)]
    pub fn whole(&self) -> Part<M, T> {
        let mut part = Part { ends: Vector::splat([Vector::splat(T::ZERO); 2]), rate: self.rate, width: T::ONE };
        for output in 0..M::OUTPUTS {
            part.ends[output] = [self.outputs[output].series(false), self.outputs[output].series(true)];
        }
        part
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
    ends: Vector<M::Outputs, [Series<M, T>; 2]>,
    rate: T,
    width: T,
}

impl<M: Model, T: Real> Part<M, T> {
    /// Whether every coefficient is finite. Hulls compare their points, and so would not notice a NaN.
    #[inline(always)]
    pub fn is_finite(&self) -> bool {
        let mut sum = self.rate;
        for [early, late] in self.ends.iter() {
            // A cubic's last coefficient holds all its data.
            (if M::ORDERS == 2 { 3 } else { 0 }..2 * M::ORDERS).for_each(|k| sum += early[k].abs() + late[k].abs());
        }
        sum.is_finite()
    }

    /// The jets of one derivative of one output at both ends, in the part's own normalised time.
    #[inline(always)]
    fn jets(&self, output: usize, order: usize) -> [Jet<M, T>; 2] {
        let mut factor = (1..=order).fold(T::ONE, |factor, k| factor * self.rate * T::count(k));
        let mut jets = [Vector::splat(T::ZERO); 2];
        for k in 0..M::ORDERS {
            for (jet, series) in jets.iter_mut().zip(&self.ends[output]) {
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
        let (mut flag, length) = (Vector::splat(Sloped::real(T::ZERO)), Interval::real(self.width / self.rate));
        for entry in 0..M::ENTRIES {
            let top = || hull::<M, T>(&self.jets(entry + M::OUTPUTS - M::ENTRIES, M::ORDERS));
            let rate = enclosure.get(entry + M::OUTPUTS).copied().unwrap_or_else(top);
            flag[entry] = Sloped { value: enclosure[entry], slope: rate * length };
        }
        flag
    }

    /// The flag at its start, or at its end if `late`.
    #[inline]
    pub fn flag(&self, late: bool) -> Flag<M, T> {
        flag_from::<M, T>(self.rate, |output| self.ends[output][usize::from(late)])
    }
}

/// The flag at the point about which `series` expands each output.
#[inline(always)]
fn flag_from<M: Model, T: Real>(rate: T, series: impl Fn(usize) -> Series<M, T>) -> Flag<M, T> {
    let mut flag = Vector::splat(T::ZERO);
    for output in 0..M::OUTPUTS {
        let (series, mut factor) = (series(output), T::ONE);
        for order in 0..M::ORDERS {
            flag[order * M::OUTPUTS + output] = series[order] * factor;
            factor *= rate * T::count(order + 1);
        }
    }
    flag
}

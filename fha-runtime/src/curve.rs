//! The flat outputs on one piece of a plan: polynomials, held as their derivatives at its start.

use crate::model::vector::{Size, Vector, unrolled};
use crate::model::{Dimensions, Flag, Model};
use crate::number::Real;

/// One number for each coefficient of a piece's polynomial.
pub(crate) type Series<M, T> = Vector<<M as Model>::Coefficients, T>;

/// For each flat output, its value and all its derivatives at one time.
#[derive(Clone, Copy)]
pub(crate) struct Curve<M: Model, T: Real>(pub Vector<M::Outputs, Series<M, T>>);

impl<M: Model, T: Real> Curve<M, T> {
    /// The curve that starts with `flag` and holds its highest derivatives.
    #[inline]
    pub fn coasting(flag: &Flag<M, T>) -> Self {
        let mut curve = Self(Vector::splat(Vector::splat(T::ZERO)));
        for (output, series) in curve.0.iter_mut().enumerate() {
            (0..M::ORDERS).for_each(|order| series[order] = flag[order * M::OUTPUTS + output]);
        }
        curve
    }

    /// The curve that starts with `from`, and whose derivatives of these `orders` run straight to those of `to`.
    pub fn ramp(from: &Flag<M, T>, to: &Flag<M, T>, duration: T, orders: &Vector<M::Outputs, usize>) -> Self {
        let mut curve = Self::coasting(from);
        for (output, (series, &order)) in curve.0.iter_mut().zip(orders.iter()).enumerate() {
            series[order + 1] = (to[order * M::OUTPUTS + output] - series[order]) / duration;
        }
        curve
    }

    /// The cubic between two flags of a plain model.
    pub fn cubic(from: &Flag<M, T>, to: &Flag<M, T>, duration: T) -> Self {
        let (mut curve, rate) = (Self::coasting(from), T::ONE / duration);
        for (output, series) in curve.0.iter_mut().enumerate() {
            let mean = (to[output] - from[output]) * rate;
            let (early, late) = (from[M::OUTPUTS + output] - mean, to[M::OUTPUTS + output] - mean);
            series[2] = -(early + early + late) * T::count(2) * rate;
            series[3] = (early + late) * T::count(6) * rate * rate;
        }
        curve
    }

    /// How much a derivative of an output grows in `time`.
    // Forced inline, this and the next two would be a tenth of a debug build's code.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn change(&self, output: usize, order: usize, time: T) -> T {
        let (series, last, mut sum) = (&self.0[output], M::Coefficients::LEN - 1, T::ZERO);
        unrolled!(M::Coefficients::LEN; for back in 0..last.saturating_sub(order) => {
            let coefficients = if back == 0 { series[last] } else { sum + series[last - back] };
            sum = coefficients * (time * (T::ONE / T::count(last - back - order)));
        });
        sum
    }

    /// The flag at its start.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn start(&self) -> Flag<M, T> {
        let mut flag = Vector::splat(T::ZERO);
        unrolled!(M::ENTRIES; for entry in 0..M::ENTRIES => { flag[entry] = self.0[M::place(entry).1][M::place(entry).0]; });
        flag
    }

    /// The flag after `time`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn flag(&self, time: T) -> Flag<M, T> {
        let mut flag = Vector::splat(T::ZERO);
        unrolled!(M::Coefficients::LEN; for order in 0..M::ORDERS => {
            for output in 0..M::OUTPUTS {
                flag[order * M::OUTPUTS + output] = self.0[output][order] + self.change(output, order, time);
            }
        });
        flag
    }

    /// The same polynomials, about a later time.
    pub fn after(&self, time: T) -> Self {
        let mut later = *self;
        for (output, series) in later.0.iter_mut().enumerate() {
            unrolled!(M::Coefficients::LEN; for order in 0..M::Coefficients::LEN - 1 => {
                series[order] += self.change(output, order, time);
            });
        }
        later
    }

    /// The Bézier control points of a derivative of an output over `time`, less its value at the start.
    #[inline]
    pub fn control_points(&self, output: usize, order: usize, time: T) -> Series<M, T> {
        let (mut points, degree): (Series<M, T>, _) = (Vector::splat(T::ZERO), M::Coefficients::LEN - 1);
        unrolled!(M::Coefficients::LEN; for power in 1..M::Coefficients::LEN.saturating_sub(order) => {
            // One factor at a time: a power of the time alone could overflow.
            points[power] = self.0[output][order + power];
            unrolled!(M::Coefficients::LEN; for k in 0..power => {
                points[power] *= time * (T::ONE / T::count(degree - k));
            });
        });
        unrolled!(M::Coefficients::LEN; for left in 0..degree => {
            unrolled!(M::Coefficients::LEN; for back in 0..degree - left => {
                points[degree - back] = points[degree - back] + points[degree - back - 1];
            });
        });
        points
    }

    pub fn is_finite(&self) -> bool {
        self.0.iter().all(|series| series.is_finite())
    }
}

/// `flag` after `time`, with its highest derivatives held.
#[inline]
pub(crate) fn coasted<M: Model, T: Real>(flag: &Flag<M, T>, time: T) -> Flag<M, T> {
    Curve::<M, T>::coasting(flag).flag(time)
}

/// Whether any derivative is not zero.
#[inline]
pub(crate) fn is_moving<M: Model, T: Real>(flag: &Flag<M, T>) -> bool {
    (M::OUTPUTS..M::ENTRIES).any(|entry| flag[entry] != T::ZERO)
}

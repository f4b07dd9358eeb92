//! One output's polynomial on a piece, in normalised time `s` from 0 to 1.

use crate::model::vector::{Size, Vector};
use crate::model::{Dimensions, Model};
use crate::number::interval::Interval;
use crate::number::{Real, real};

/// The first `ORDERS` Taylor coefficients of a polynomial at some point.
pub(crate) type Jet<M, T> = Vector<<M as Model>::Orders, T>;
/// All its Taylor coefficients.
pub(crate) type Series<M, T> = Vector<<M as Model>::Coefficients, T>;

/// A polynomial of degree `2 · ORDERS − 1`, expanded about both ends.
///
/// Evaluating from the nearer end makes the ends exact, and keeps degree 9 within the tolerance of `f32`.
#[derive(Clone, Copy)]
pub(crate) struct Polynomial<M: Model, T: Real> {
    jets: [Jet<M, T>; 2],
    /// The rest of each expansion. Cubics keep none, which halves a small plan.
    tails: [Vector<M::Tails, T>; 2],
}

impl<M: Model, T: Real> Polynomial<M, T> {
    const IS_CUBIC: bool = M::Tails::LEN == 0;

    /// The polynomial with this jet at both ends, and no use between them.
    #[inline(always)]
    pub fn point(jet: &Jet<M, T>) -> Self {
        Self { jets: [*jet; 2], tails: [Vector::splat(T::ZERO); 2] }
    }

    /// The Hermite interpolant: `A(s) + sⁿ Q(s)`, where `A` is `from` and `Q` makes up the difference at `s = 1`.
    #[inline(always)]
    pub fn hermite(from: &Jet<M, T>, to: &Jet<M, T>) -> Self {
        let tails = if Self::IS_CUBIC { [Vector::splat(T::ZERO); 2] } else { Self::tails(from, to) };
        Self { jets: [*from, *to], tails }
    }

    fn tails(from: &Jet<M, T>, to: &Jet<M, T>) -> [Vector<M::Tails, T>; 2] {
        let n = M::ORDERS;
        // The value is left out of the shift, so that a large offset cancels exactly.
        let mut reached = *from;
        reached[0] = T::ZERO;
        shift(&mut reached, T::ONE, n);
        let mut rest: Jet<M, T> = Vector::from_fn(|k| if k == 0 { to[0] - from[0] } else { to[k] } - reached[k]);
        forgive_rounding::<M, T>(&mut rest, to);
        for _ in 0..n {
            (1..n).for_each(|k| rest[k] = rest[k] - rest[k - 1]);
        }
        // Both expansions come from the one rounded Q, so they describe the same polynomial.
        let mut right: Series<M, T> = Vector::from_fn(|k| if k < n { rest[k] } else { T::ZERO });
        for round in 0..n {
            right[n + round] = right[n + round - 1];
            (1..n + round).rev().for_each(|k| right[k] = right[k] + right[k - 1]);
        }
        shift(&mut rest, -T::ONE, n);
        [Vector::from_fn(|k| rest[k]), Vector::from_fn(|k| right[n + k])]
    }

    /// The expansion about the start, or about the end if `late`.
    #[inline(always)]
    pub fn series(&self, late: bool) -> Series<M, T> {
        let (jet, tail) = (&self.jets[usize::from(late)], &self.tails[usize::from(late)]);
        let mut series: Series<M, T> = Vector::splat(T::ZERO);
        for k in 0..M::ORDERS {
            series[k] = jet[k];
            if !Self::IS_CUBIC {
                series[M::ORDERS + k] = tail[k];
            }
        }
        if Self::IS_CUBIC {
            let rise = self.jets[1][0] - self.jets[0][0];
            let (early_gap, late_gap) = (self.jets[0][1] - rise, self.jets[1][1] - rise);
            series[3] = early_gap + late_gap;
            series[2] = if late { series[3] + late_gap } else { -series[3] - early_gap };
        }
        series
    }

    /// The expansion about `s`, of which the first `count` coefficients are complete.
    #[inline(always)]
    pub fn about(&self, s: T, count: usize) -> Series<M, T> {
        let late = s > real!(0.5);
        let mut series = self.series(late);
        shift(&mut series, if late { s - T::ONE } else { s }, count);
        series
    }
}

/// The weight of the `order`-th derivative over that of the one before, in Hermite's rule for integrating a function of
/// which `count` derivatives are known at both ends. The integral's value counts as order 0.
#[inline]
pub(crate) fn quadrature_ratio<T: Real>(count: usize, order: usize) -> T {
    T::count(count + 1 - order) / T::count((2 * count + 1 - order) * order)
}

/// Where an entry of `to` differs only by its rounding from what the higher ones imply, takes it to be just that.
///
/// On a short piece, chasing the last bit of a large value would put a spike into the inputs.
#[inline]
fn forgive_rounding<M: Model, T: Real>(difference: &mut Jet<M, T>, to: &Jet<M, T>) {
    for k in (0..M::ORDERS - 1).rev() {
        let (count, mut implied, mut weight) = (M::ORDERS - 1 - k, T::ZERO, -T::ONE);
        for order in 1..=count {
            weight *= -quadrature_ratio::<T>(count, order) * T::count(k + order);
            implied += weight * difference[k + order];
        }
        if (difference[k] - implied).abs() <= to[k].abs() * (T::EPSILON * real!(4.0)) {
            difference[k] = implied;
        }
    }
}

/// Moves the origin of an expansion by Horner's scheme, as far as the first `count` coefficients.
#[inline(always)]
fn shift<S: Size, T: Real>(series: &mut Vector<S, T>, by: T, count: usize) {
    for done in 0..count {
        for k in (done + 1..S::LEN).rev() {
            series[k - 1] = series[k - 1] + series[k] * by;
        }
    }
}

/// The Bézier control points that a jet fixes, from its end inwards; `direction` is 1 at the start and −1 at the end.
#[inline]
pub(crate) fn control_points<M: Model, T: Real>(jet: &Jet<M, T>, direction: T) -> Jet<M, T> {
    let mut points = *jet;
    let mut weight = T::ONE;
    for k in 1..M::ORDERS {
        weight *= direction * (T::count(k) / T::count(2 * M::ORDERS - k));
        points[k] *= weight;
    }
    for done in 1..M::ORDERS {
        (done..M::ORDERS).rev().for_each(|k| points[k] = points[k] + points[k - 1]);
    }
    points
}

/// Encloses the polynomial with these jets at its ends, by the hull of its control points.
#[inline]
pub(crate) fn hull<M: Model, T: Real>(jets: &[Jet<M, T>; 2]) -> Interval<T> {
    let (left, right) = (control_points::<M, T>(&jets[0], T::ONE), control_points::<M, T>(&jets[1], -T::ONE));
    let mut range = Interval { low: left[0].min(right[0]), high: left[0].max(right[0]) };
    for k in 1..M::ORDERS {
        range.low = range.low.min(left[k].min(right[k]));
        range.high = range.high.max(left[k].max(right[k]));
    }
    range
}

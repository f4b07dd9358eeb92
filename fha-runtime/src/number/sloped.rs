//! Intervals that carry their rate of change, for the mean value theorem.
//!
//! Plain intervals overestimate in proportion to a stretch's length; with the slope that becomes its square, and a
//! limit that is monotone on a stretch is decided by its ends.

use super::interval::Interval;
use super::{Equation, Number, Real, Scalar, root};
use core::ops::{Add, Div, Mul, Neg, Sub};

/// A quantity over a stretch of time. Its slope is undefined wherever it may jump.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sloped<T> {
    pub value: Interval<T>,
    pub slope: Interval<T>,
}

impl<T: Real> Sloped<T> {
    fn one() -> Interval<T> {
        Interval::real(T::ONE)
    }

    fn is_still(self) -> bool {
        self.slope.low == T::ZERO && self.slope.high == T::ZERO
    }

    /// The chain rule. What stands still does so under any function, also at the edge of a root's domain.
    fn through(self, value: Interval<T>, derivative: Interval<T>) -> Self {
        Self { value, slope: if self.is_still() { self.slope } else { self.slope * derivative } }
    }

    /// Its range over a stretch of length 1, given its values at the `ends`.
    pub fn range(self, ends: [T; 2]) -> Interval<T> {
        // The lowest point at which a line that falls from the start meets one that rises to the end.
        let floor = |[start, end]: [T; 2], Interval { low, high }: Interval<T>| {
            let (fall, rise) = (-low.min(T::ZERO), high.max(T::ZERO));
            let turn = if fall > T::ZERO { start - (start - end + rise) * (fall / (fall + rise)) } else { start };
            turn.min(start).min(end)
        };
        if !(self.slope.is_finite() && self.value.is_finite() && (ends[0] + ends[1]).is_finite()) {
            return self.value;
        }
        let (low, high) = (floor(ends, self.slope), -floor(ends.map(Neg::neg), -self.slope));
        self.within(Interval { low, high })
    }

    /// Its range a stretch of length 1 away from where it has this `range`, but for a change that is `excused`.
    pub fn beside(self, range: Interval<T>, excused: T) -> Interval<T> {
        let is_known = self.slope.is_finite() && self.value.is_finite() && range.is_finite();
        if is_known { self.within(range.widened((self.slope.magnitude() - excused).max(T::ZERO))) } else { self.value }
    }

    fn within(self, range: Interval<T>) -> Interval<T> {
        Interval { low: self.value.low.max(range.low), high: self.value.high.min(range.high) }
    }
}

impl<T: Real> Add for Sloped<T> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, slope: self.slope + other.slope }
    }
}

impl<T: Real> Sub for Sloped<T> {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self { value: self.value - other.value, slope: self.slope - other.slope }
    }
}

impl<T: Real> Neg for Sloped<T> {
    type Output = Self;
    fn neg(self) -> Self {
        Self { value: -self.value, slope: -self.slope }
    }
}

impl<T: Real> Mul for Sloped<T> {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self { value: self.value * other.value, slope: self.slope * other.value + self.value * other.slope }
    }
}

impl<T: Real> Div for Sloped<T> {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        let value = self.value / other.value;
        Self { value, slope: (self.slope - value * other.slope) / other.value }
    }
}

/// Each function with its derivative, in terms of the argument `x` and the result `y`.
macro_rules! derivatives {
    ($x:ident, $y:ident; $($function:ident => $derivative:expr,)*) => {$(
        fn $function(self) -> Self {
            let $x = self.value;
            let $y = $x.$function();
            self.through($y, $derivative)
        }
    )*};
}

impl<T: Real> Scalar for Sloped<T> {
    type Real = T;

    derivatives! { x, y;
        square => x + x,
        signed_square => (x + x).abs(),
        sqrt => Self::one() / (y + y),
        cbrt => Self::one() / (y.square() * Interval::real(T::count(3))),
        exp => y,
        ln => Self::one() / x,
        sin => x.cos(),
        cos => -x.sin(),
        tan => Self::one() + y.square(),
        asin => Self::one() / (Self::one() - x.square()).sqrt(),
        acos => -Self::one() / (Self::one() - x.square()).sqrt(),
        atan => Self::one() / (Self::one() + x.square()),
        sinh => x.cosh(),
        cosh => x.sinh(),
        tanh => Self::one() - y.square(),
        asinh => Self::one() / (Self::one() + x.square()).sqrt(),
        abs => x.sign(),
        sign => Interval::real(T::ZERO) / x,
    }

    fn number(number: Number) -> Self {
        Self::real(T::number(number))
    }

    fn real(value: T) -> Self {
        Self { value: Interval::real(value), slope: Interval::real(T::ZERO) }
    }

    fn powi(self, exponent: i32) -> Self {
        let factor = Interval::real(T::count(exponent.unsigned_abs() as usize));
        let derivative = self.value.powi(exponent.saturating_sub(1)) * if exponent < 0 { -factor } else { factor };
        self.through(self.value.powi(exponent), derivative)
    }

    fn powf(self, exponent: Self) -> Self {
        let value = self.value.powf(exponent.value);
        if self.is_still() && exponent.is_still() {
            return Self { value, ..self };
        }
        (exponent * self.ln()).through(value, value)
    }

    fn atan2(self, x: Self) -> Self {
        let slope = (x.value * self.slope - self.value * x.slope) / (x.value.square() + self.value.square());
        let may_jump = self.value.holds_zero() && x.value.low <= T::ZERO;
        Self { value: self.value.atan2(x.value), slope: if may_jump { Interval::undefined() } else { slope } }
    }

    fn max(self, other: Self) -> Self {
        let (a, b) = (self.slope, other.slope);
        let slope = match (self.value.low >= other.value.high, other.value.low >= self.value.high) {
            (true, _) => a,
            (_, true) => b,
            _ => Interval::around([a.low, a.high, b.low, b.high]),
        };
        Self { value: self.value.max(other.value), slope }
    }

    fn either(self, other: Self) -> Self {
        let is_smooth = self.value.is_finite() && other.value.is_finite();
        if is_smooth {
            self.max(other)
        } else {
            Self { value: self.value.either(other.value), slope: Interval::undefined() }
        }
    }

    fn min(self, other: Self) -> Self {
        -(-self).max(-other)
    }

    fn root<E: Equation<N>, const N: usize>(search: [Self; 3], coefficients: [Self; N]) -> Self {
        root::sloped::<E, N, T>(search, &coefficients)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Checks on a grid of straight paths that the ranges of an expression, plain and with slopes, enclose its values.
    macro_rules! encloses {
        ($(|$x:ident, $y:ident| $body:expr;)*) => {$({
            fn function<S: Scalar>($x: S, $y: S) -> S {
                $body
            }
            let mut defined = 0;
            for index in 0..20_000 {
                let paths = [(index % 61, index % 7), (index % 67, index % 5)].map(|(start, way)| {
                    (f64::from(start) * 0.125 - 3.75, [0.0, 0.1, -0.05, -0.9, 0.6, 4.0, -7.0][way as usize])
                });
                let [x, y] = paths.map(|(start, way)| Sloped {
                    value: Interval::around([start, start, start + way, start + way]),
                    slope: Interval::real(way),
                });
                let at = |s: f64| function(paths[0].0 + paths[0].1 * s, paths[1].0 + paths[1].1 * s);
                for range in [function(x.value, y.value), function(x, y).range([at(0.0), at(1.0)])] {
                    let pad = 1e-12 * (1.0 + range.magnitude());
                    let holds = |step: i32| (range.low - pad..=range.high + pad).contains(&at(f64::from(step) / 16.0));
                    assert!(!range.is_finite() || (0..=16).all(holds), "{}: {paths:?}", stringify!($body));
                    defined += usize::from(range.is_finite());
                }
            }
            assert!(defined > 1000, "{} is hardly ever defined", stringify!($body));
        })*};
    }

    #[test]
    fn every_function_encloses_its_values() {
        encloses! {
            |x, y| x * y - x;
            |x, y| x / y;
            |x, y| x.sin() + y.cos();
            |x, y| x.tan() * y.sign();
            |x, y| x.atan2(y) - x;
            |x, y| x.hypot(y) - y;
            |x, y| x.powf(y) - x;
            |x, y| x.powi(3) + y.powi(-2);
            |x, y| x.sqrt() + y.ln();
            |x, y| x.asin() * y.cosh();
            |x, y| x.acos() * y.signed_square();
            |x, y| x.cbrt() - y.asinh();
            |x, y| x.exp() - y.sinh();
            |x, y| x.atan() - y.tanh();
            |x, y| x.abs().min(y).max(-y) + x;
        }
    }
}

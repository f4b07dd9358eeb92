//! Interval arithmetic, with which bounds are proved over a whole stretch of time.
//!
//! Ends round to nearest: callers pad the arguments and compare with a slack far above one rounding.

use super::{Equation, Number, Real, Scalar, real, root};
use core::f64::consts::{FRAC_PI_2, PI, TAU};
use core::ops::{Add, Div, Mul, Neg, Sub};

/// The numbers from `low` to `high`; an end is NaN where an operation may be undefined.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Interval<T> {
    pub low: T,
    pub high: T,
}

impl<T: Real> Interval<T> {
    pub fn undefined() -> Self {
        Self::real(real!(f64::NAN))
    }

    #[inline]
    pub fn magnitude(self) -> T {
        self.low.abs().max(self.high.abs())
    }

    /// Widened by `roundings` units in the last place.
    #[inline]
    pub fn padded(self, roundings: T) -> Self {
        self.widened(self.magnitude() * (roundings * T::EPSILON))
    }

    #[inline]
    pub fn widened(self, by: T) -> Self {
        Self { low: self.low - by, high: self.high + by }
    }

    #[inline]
    pub fn is_finite(self) -> bool {
        (self.high - self.low).is_finite()
    }

    #[inline]
    fn rising(self, function: impl Fn(T) -> T) -> Self {
        Self { low: function(self.low), high: function(self.high) }
    }

    #[inline]
    pub fn around([a, b, c, d]: [T; 4]) -> Self {
        // Comparisons would drop a NaN; the sum keeps it.
        let poison = (a + b + c + d) * T::ZERO;
        Self { low: a.min(b).min(c.min(d)) + poison, high: a.max(b).max(c.max(d)) + poison }
    }

    pub fn holds_zero(self) -> bool {
        self.low <= T::ZERO && self.high >= T::ZERO
    }

    /// Whether it holds `phase + k · period` for some whole `k`.
    fn meets(self, phase: T, period: T) -> bool {
        let wide = self.padded(real!(4.0));
        ((wide.high - phase) / period).floor() * period + phase >= wide.low
    }

    /// Whether the float type still tells these angles apart: up to some 8,000 radians in `f32`.
    fn is_resolved(self) -> bool {
        self.is_finite() && self.magnitude() * T::EPSILON <= T::TOLERANCE * real!(10.0)
    }

    /// The range of a sine wave that peaks at `peak`.
    fn wave(self, function: impl Fn(T) -> T, peak: T) -> Self {
        if !self.is_resolved() {
            return Self::undefined();
        }
        let (a, b) = (function(self.low), function(self.high));
        Self {
            low: if self.meets(peak + real!(PI), real!(TAU)) { -T::ONE } else { a.min(b) },
            high: if self.meets(peak, real!(TAU)) { T::ONE } else { a.max(b) },
        }
    }
}

impl<T: Real> Add for Interval<T> {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self { low: self.low + other.low, high: self.high + other.high }
    }
}

impl<T: Real> Sub for Interval<T> {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self { low: self.low - other.high, high: self.high - other.low }
    }
}

impl<T: Real> Neg for Interval<T> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl<T: Real> Mul for Interval<T> {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        // Most factors are constants, for which the compiler settles this test.
        if self.low.has_bits_of(self.high) || other.low.has_bits_of(other.high) {
            let (low, high) = (self.low * other.low, self.high * other.high);
            return if low > high { Self { low: high, high: low } } else { Self { low, high } };
        }
        Self::around([self.low * other.low, self.low * other.high, self.high * other.low, self.high * other.high])
    }
}

impl<T: Real> Div for Interval<T> {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        if other.holds_zero() {
            return Self::undefined();
        }
        Self::around([self.low / other.low, self.low / other.high, self.high / other.low, self.high / other.high])
    }
}

macro_rules! rising {
    ($($function:ident),*) => {$(
        #[inline]
        fn $function(self) -> Self {
            self.rising(T::$function)
        }
    )*};
}

impl<T: Real> Scalar for Interval<T> {
    type Real = T;

    rising!(signed_square, sqrt, cbrt, exp, ln, asin, atan, sinh, tanh, asinh, sign);

    #[inline]
    fn number(number: Number) -> Self {
        Self::real(T::number(number))
    }

    #[inline]
    fn real(value: T) -> Self {
        Self { low: value, high: value }
    }

    #[inline]
    fn square(self) -> Self {
        self.abs().rising(T::square)
    }

    fn powi(self, exponent: i32) -> Self {
        let base = if exponent % 2 == 0 { self.abs() } else { self };
        let power = base.rising(|end| end.powi(exponent.saturating_abs()));
        if exponent < 0 { Self::real(T::ONE) / power } else { power }
    }

    fn powf(self, exponent: Self) -> Self {
        if self.low < T::ZERO {
            return Self::undefined();
        }
        let (low, high) = (exponent.low, exponent.high);
        Self::around([self.low.powf(low), self.low.powf(high), self.high.powf(low), self.high.powf(high)])
    }

    fn sin(self) -> Self {
        self.wave(T::sin, real!(FRAC_PI_2))
    }

    fn cos(self) -> Self {
        self.wave(T::cos, T::ZERO)
    }

    fn tan(self) -> Self {
        let is_defined = self.is_resolved() && !self.meets(real!(FRAC_PI_2), real!(PI));
        if is_defined { self.rising(T::tan) } else { Self::undefined() }
    }

    fn acos(self) -> Self {
        Self { low: self.high.acos(), high: self.low.acos() }
    }

    fn atan2(self, x: Self) -> Self {
        if self.holds_zero() && x.low <= T::ZERO && x.is_finite() {
            return Self { low: real!(-PI), high: real!(PI) };
        }
        Self::around([self.low.atan2(x.low), self.low.atan2(x.high), self.high.atan2(x.low), self.high.atan2(x.high)])
    }

    fn cosh(self) -> Self {
        self.abs().rising(T::cosh)
    }

    #[inline]
    fn abs(self) -> Self {
        let low = if self.holds_zero() { T::ZERO } else { self.low.abs().min(self.high.abs()) };
        if self.low <= self.high { Self { low, high: self.magnitude() } } else { Self::undefined() }
    }

    #[inline]
    fn max(self, other: Self) -> Self {
        if other.low <= other.high {
            Self { low: self.low.max(other.low), high: self.high.max(other.high) }
        } else {
            other
        }
    }

    #[inline]
    fn either(self, other: Self) -> Self {
        let defined = |it: Self| if it.low <= it.high { it } else { Self { low: -T::INFINITY, high: T::INFINITY } };
        defined(self).max(defined(other))
    }

    #[inline]
    fn min(self, other: Self) -> Self {
        -(-self).max(-other)
    }

    fn root<E: Equation<N>, const N: usize>(search: [Self; 3], coefficients: [Self; N]) -> Self {
        root::range::<E, N, T>(search, &coefficients)
    }
}

//! Values that know how large their terms were, and so how much of them may be rounding.
//!
//! Cancellation shows in the size. What a root or an inverse sine amplifies beside its singularity does not, nor what a
//! sine does after many turns: that is no excuse for a miss.

use super::root::{self, Equation};
use super::{Number, Real, Scalar, real};
use core::ops::{Add, Div, Mul, Neg, Sub};

/// A value, and about what it would be if none of its terms cancelled.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Terms<T> {
    pub value: T,
    pub size: T,
}

impl<T: Real> Terms<T> {
    /// The rounding that the value may hold.
    pub fn noise(self) -> T {
        if self.size.is_finite() { self.size * (T::EPSILON * real!(32.0)) } else { T::ZERO }
    }

    fn magnitude(self) -> T {
        self.value.abs().max(self.size * T::EPSILON)
    }
}

impl<T: Real> Add for Terms<T> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, size: self.size + other.size }
    }
}

impl<T: Real> Sub for Terms<T> {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl<T: Real> Neg for Terms<T> {
    type Output = Self;
    fn neg(self) -> Self {
        Self { value: -self.value, ..self }
    }
}

impl<T: Real> Mul for Terms<T> {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self {
            value: self.value * other.value,
            size: (self.size * other.magnitude()).max(other.size * self.magnitude()),
        }
    }
}

impl<T: Real> Div for Terms<T> {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        Self { value: self.value / other.value, size: self.size / other.value.abs() }
    }
}

/// Each function with its size, in terms of the argument `x` and the magnitude `y` of the result.
macro_rules! sizes {
    ($x:ident, $y:ident; $($($function:ident),* => $size:expr;)*) => {$($(
        fn $function(self) -> Self {
            let ($x, value) = (self, self.value.$function());
            let $y = value.abs();
            Self { value, size: $y.max($size) }
        }
    )*)*};
}

impl<T: Real> Scalar for Terms<T> {
    type Real = T;

    sizes! { x, y;
        sin, cos, tan => x.size.min(real!(core::f64::consts::TAU));
        asin, acos, abs => x.size;
        atan, tanh, asinh => x.size / (T::ONE + x.value.abs());
        exp, sinh, cosh => x.size * y.max(x.value.exp().min(T::ONE));
        square, signed_square => x.size * x.magnitude();
        sqrt => x.size.sqrt();
        cbrt => x.size.cbrt();
        ln, sign => x.size.sign();
    }

    fn number(number: Number) -> Self {
        Self::real(T::number(number))
    }

    fn real(value: T) -> Self {
        Self { value, size: value.abs() }
    }

    fn powi(self, exponent: i32) -> Self {
        Self::real(self.value.powi(exponent))
    }

    fn powf(self, exponent: Self) -> Self {
        Self::real(self.value.powf(exponent.value))
    }

    fn atan2(self, x: Self) -> Self {
        let value = self.value.atan2(x.value);
        Self { value, size: value.abs().max(self.size / (self.size + x.size)) }
    }

    fn root<E: Equation<N>, const N: usize>(search: [Self; 3], coefficients: [Self; N]) -> Self {
        let root = Self::real(root::value::<E, N, T>(search.map(|it| it.value), &coefficients.map(|it| it.value)));
        let [residual, slope] = E::evaluate(root, &coefficients);
        Self { size: root.size.max(residual.size / slope.size), ..root }
    }

    fn max(self, other: Self) -> Self {
        if self.value < other.value { other } else { self }
    }

    fn either(self, other: Self) -> Self {
        if self.value >= other.value || !other.value.is_finite() { self } else { other }
    }

    fn min(self, other: Self) -> Self {
        if self.value > other.value { other } else { self }
    }
}

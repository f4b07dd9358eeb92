//! The numbers that generated code computes with.

mod float;
pub(crate) mod interval;
mod root;
mod sine;
pub(crate) mod sloped;
pub(crate) mod terms;

pub use root::Equation;

use core::fmt::{Debug, Display};
use core::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

/// A constant in both precisions, so that `f32` firmware never converts a double.
#[derive(Clone, Copy, Debug)]
// Without padding, tables take a quarter less flash.
#[repr(C, packed(4))]
pub struct Number {
    single: f32,
    double: f64,
}

impl Number {
    /// Rounds `value`. Call it in a constant.
    #[inline(always)]
    #[must_use]
    pub const fn new(value: f64) -> Self {
        Self { single: value as f32, double: value }
    }
}

/// A float, or an interval of floats. Only this crate implements it.
///
/// Generated code calls the methods by path, as in `Scalar::sqrt(x)`.
#[allow(missing_docs, reason = "the functions mean what they mean on `f64`")]
pub trait Scalar:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    /// The float type beneath it.
    type Real: Real;

    fn number(number: Number) -> Self;
    fn real(value: Self::Real) -> Self;
    /// Tighter than `x * x` on intervals.
    fn square(self) -> Self;
    /// `x * x.abs()`, tighter on intervals.
    fn signed_square(self) -> Self;
    fn powi(self, exponent: i32) -> Self;
    fn powf(self, exponent: Self) -> Self;
    fn sqrt(self) -> Self;
    fn cbrt(self) -> Self;
    fn exp(self) -> Self;
    fn ln(self) -> Self;
    fn sin(self) -> Self;
    fn cos(self) -> Self;
    fn tan(self) -> Self;
    fn asin(self) -> Self;
    fn acos(self) -> Self;
    fn atan(self) -> Self;
    /// In (−π, π].
    fn atan2(self, x: Self) -> Self;
    fn sinh(self) -> Self;
    fn cosh(self) -> Self;
    fn tanh(self) -> Self;
    fn asinh(self) -> Self;
    fn abs(self) -> Self;
    /// −1, 0 or 1.
    fn sign(self) -> Self;
    /// A NaN in `self` stays.
    fn max(self, other: Self) -> Self;
    /// A NaN in `self` stays.
    fn min(self, other: Self) -> Self;
    /// The larger of two margins, where one that is not defined loses.
    fn either(self, other: Self) -> Self;
    /// The root of `E`, or NaN. `search` holds where to start, and the lower and upper ends of the domain.
    fn root<E: Equation<N>, const N: usize>(search: [Self; 3], coefficients: [Self; N]) -> Self;

    #[inline(always)]
    fn hypot(self, other: Self) -> Self {
        (self.square() + other.square()).sqrt()
    }
}

/// `f32` or `f64`.
pub trait Real:
    Scalar<Real = Self>
    + nalgebra::Scalar
    + PartialOrd
    + Default
    + Debug
    + Display
    + AddAssign
    + SubAssign
    + MulAssign
    + Into<f64>
    + Send
    + Sync
{
    /// The tolerance of a plan's promise, relative to each variable's scale: 1e-9 in `f64`, 1e-4 in `f32`.
    const TOLERANCE: Self;

    #[doc(hidden)]
    const ZERO: Self;
    #[doc(hidden)]
    const ONE: Self;
    #[doc(hidden)]
    const EPSILON: Self;
    #[doc(hidden)]
    const INFINITY: Self;
    #[doc(hidden)]
    const MAX: Self;
    /// About the root of `MAX`.
    #[doc(hidden)]
    const LARGE: Self;

    #[doc(hidden)]
    fn count(count: usize) -> Self;
    #[doc(hidden)]
    fn floor(self) -> Self;
    #[doc(hidden)]
    fn to_whole(self) -> i64;
    #[doc(hidden)]
    fn to_index(self) -> usize;
    #[doc(hidden)]
    fn to_single(self) -> f32;
    #[doc(hidden)]
    fn has_bits_of(self, other: Self) -> bool;
    #[doc(hidden)]
    fn is_finite(self) -> bool;
}

/// A literal in the precision that the context asks for.
macro_rules! real {
    ($value:expr) => {
        <T as $crate::number::Scalar>::number(const { $crate::number::Number::new($value) })
    };
}
pub(crate) use real;

/// The nodes and weights of Gauss's rule on `0..=1`, which is exact up to degree 7. With fewer, an optimiser finds cubic inputs
/// that vanish at the nodes.
pub(crate) const GAUSS: [(Number, Number); 4] = [
    (Number::new(0.069_431_844_202_973_71), Number::new(0.173_927_422_568_726_93)),
    (Number::new(0.330_009_478_207_571_87), Number::new(0.326_072_577_431_273_07)),
    (Number::new(0.669_990_521_792_428_1), Number::new(0.326_072_577_431_273_07)),
    (Number::new(0.930_568_155_797_026_3), Number::new(0.173_927_422_568_726_93)),
];

/// `angle` in [−π, π).
pub(crate) fn wrapped<T: Real>(angle: T) -> T {
    let turn = real!(core::f64::consts::TAU);
    angle - (angle / turn + real!(0.5)).floor() * turn
}

//! Wide floats that carry their rounding error, so that "is it zero?" needs no threshold and no scale.

use super::wide::Wide;
use super::{Function, Rational, Value};
use std::ops::{Add, Mul, Neg, Sub};

/// The bits of a fresh result that are trusted.
const BITS: i64 = 248;
/// A result this many bits above its error, or fewer, is what rounding left of a zero.
const GUARD: i64 = 28;

#[derive(Clone, Copy, Debug)]
pub struct Precise {
    value: Wide,
    /// The binary exponent of the error.
    noise: i64,
}

impl Precise {
    pub const ZERO: Self = Self { value: Wide::ZERO, noise: Wide::ZERO.exponent };
    pub const ONE: Self = Self { value: Wide::ONE, noise: 1 - BITS };

    fn new(value: Wide, noise: i64) -> Self {
        // A zero keeps its error: what it hides may be larger than the next term that is added to it.
        if value.is_zero() || value.exponent <= noise + GUARD {
            return Self {
                value: Wide::ZERO,
                noise: noise.max(value.exponent).clamp(Self::ZERO.noise, -Self::ZERO.noise),
            };
        }
        Self { value, noise: noise.max(value.exponent - BITS) }
    }

    fn exact(value: Wide) -> Self {
        Self::new(value, value.exponent - BITS)
    }

    pub fn is_zero(self) -> bool {
        self.value.is_zero()
    }

    pub fn is_negative(self) -> bool {
        self.value.negative
    }

    /// How many of its bits are right.
    pub fn significance(self) -> i64 {
        self.value.exponent - self.noise
    }

    /// The binary exponent of the most that it can be.
    fn size(self) -> i64 {
        self.value.exponent.max(self.noise)
    }

    /// A value with as many right bits as `self`.
    fn as_good(self, value: Wide) -> Self {
        Self::new(value, value.exponent - self.significance())
    }

    pub fn recip(self) -> Option<Self> {
        (!self.is_zero()).then(|| self.as_good(self.value.recip()))
    }

    fn sqrt(self) -> Option<Self> {
        (!self.is_negative()).then(|| Self::new(self.value.sqrt(), self.noise - self.size() / 2))
    }

    fn half(self) -> Self {
        Self::new(self.value.shifted(-1), self.noise - 1)
    }
}

impl Value for Precise {
    const PI: Self = Self { value: Wide::PI, noise: 2 - BITS };
    const SERIES_EFFORT: usize = 40;

    fn from_f64(value: f64) -> Self {
        Self::exact(Wide::from_f64(value))
    }

    fn from_rational(value: &Rational) -> Self {
        Self::exact(Wide::from_rational(value))
    }

    fn to_f64(self) -> f64 {
        self.value.to_f64()
    }

    fn pow(self, exponent: &Rational) -> Option<Self> {
        let (base, times) = match *exponent {
            Rational::Small(times, 1) => (self, times),
            Rational::Small(times, 2) => (self.sqrt()?, times),
            _ => return self.powf(Self::from_rational(exponent)),
        };
        let (mut base, mut bits) = (if times < 0 { base.recip()? } else { base }, times.unsigned_abs());
        let mut power = Self::ONE;
        while bits > 1 {
            if bits & 1 == 1 {
                power = power * base;
            }
            (base, bits) = (base * base, bits >> 1);
        }
        Some(power * base)
    }

    fn powf(self, exponent: Self) -> Option<Self> {
        if self.is_zero() {
            let noise = (self.noise as f64 * exponent.to_f64().min(1.0)) as i64;
            return (!exponent.is_negative()).then_some(Self { noise, ..self });
        }
        (self.call(Function::Ln)? * exponent).call(Function::Exp)
    }

    fn atan2(self, x: Self) -> Option<Self> {
        if self.is_zero() {
            return Some(if x.is_negative() { Self::PI } else { Self::ZERO } + self * x.recip()?);
        }
        let (angle, size) = (self.value.atan2(x.value), self.value.exponent.max(x.value.exponent));
        Some(Self::new(angle, (self.noise + x.value.exponent).max(x.noise + self.value.exponent) - 2 * size))
    }

    fn call(self, function: Function) -> Option<Self> {
        use Function::{Abs, Acos, Asin, Asinh, Atan, Cbrt, Cos, Cosh, Exp, Ln, Sign, Sin, Sinh, Tan, Tanh};
        let other_side = || (Self::ONE - self * self).sqrt();
        Some(match function {
            Cbrt | Asinh | Sign if self.is_negative() => -(-self).call(function)?,
            Exp | Sin | Cos if self.size() > 40 => return None,
            Exp => {
                let value = self.value.exp();
                Self::new(value, value.exponent + self.noise)
            }
            Ln if self.is_zero() || self.is_negative() => return None,
            Ln => Self::new(self.value.ln(), -self.significance()),
            Sin => Self::new(self.value.sin(0), self.noise),
            Cos => Self::new(self.value.sin(1), self.noise),
            Tan => self.call(Sin)? * self.call(Cos)?.recip()?,
            Asin => self.atan2(other_side()?)?,
            Acos => other_side()?.atan2(self)?,
            Atan => self.atan2(Self::ONE)?,
            Sinh => (self.call(Exp)? - (-self).call(Exp)?).half(),
            Cosh => (self.call(Exp)? + (-self).call(Exp)?).half(),
            Tanh => self.call(Sinh)? * self.call(Cosh)?.recip()?,
            Asinh => (self + (self * self + Self::ONE).sqrt()?).call(Ln)?,
            Cbrt => self.pow(&Rational::new(1, 3))?,
            Abs if self.is_negative() => -self,
            Sign if !self.is_zero() => Self::ONE,
            Abs | Sign | Function::Checked => self,
        })
    }
}

impl Add for Precise {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.value + other.value, self.noise.max(other.noise))
    }
}

impl Sub for Precise {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Neg for Precise {
    type Output = Self;

    fn neg(self) -> Self {
        Self { value: -self.value, ..self }
    }
}

impl Mul for Precise {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::new(self.value * other.value, (self.noise + other.size()).max(other.noise + self.size()))
    }
}

//! Exact fractions, with a fast path for those that fit a machine word.

use crate::budget::{Budget, Exhausted};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};
use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::rc::Rc;

const MOST_BITS: u64 = 8192;

/// In lowest terms, and `Small` whenever it fits, so that equal numbers are equal values.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Rational {
    Small(i64, i64),
    Big(Rc<BigRational>),
}

use Rational::{Big, Small};

impl Rational {
    pub const ZERO: Self = Small(0, 1);
    pub const ONE: Self = Small(1, 1);
    pub const HALF: Self = Small(1, 2);

    pub fn integer(value: i64) -> Self {
        Small(value, 1)
    }

    pub fn new(numerator: i128, denominator: i128) -> Self {
        let (mut divisor, mut rest) = (denominator, if denominator == 1 { 0 } else { numerator });
        while rest != 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        if (divisor < 0) != (denominator < 0) {
            divisor = -divisor;
        }
        let (numerator, denominator) = (numerator / divisor, denominator / divisor);
        const MOST: i128 = i64::MAX as i128;
        if numerator.abs() <= MOST && denominator <= MOST {
            Small(numerator as i64, denominator as i64)
        } else {
            Big(Rc::new(BigRational::new_raw(numerator.into(), denominator.into())))
        }
    }

    pub fn from_big(value: BigRational) -> Self {
        match (value.numer().to_i64(), value.denom().to_i64()) {
            (Some(numerator), Some(denominator)) if numerator != i64::MIN => Small(numerator, denominator),
            _ => Big(Rc::new(value)),
        }
    }

    /// The same number, once the work of making it is paid for. Whatever can make numbers grow without end calls this.
    pub fn charged(self, budget: &Budget) -> Result<Self, Exhausted> {
        let Big(value) = &self else { return Ok(self) };
        let bits = value.numer().bits().max(value.denom().bits());
        if bits > MOST_BITS {
            return Err(budget.give_up("the limit of 8,192 bits in an exact number"));
        }
        budget.spend((20 + bits / 4) as usize).map(|()| self)
    }

    /// `10^exponent`
    pub fn power_of_ten(exponent: i16) -> Self {
        let size = Self::from_big(BigInt::from(10).pow(exponent.unsigned_abs().into()).into());
        if exponent < 0 { size.recip() } else { size }
    }

    pub fn from_f64(value: f64) -> Option<Self> {
        BigRational::from_float(value).map(Self::from_big)
    }

    pub fn to_big(&self) -> BigRational {
        match self {
            Small(numerator, denominator) => BigRational::new_raw((*numerator).into(), (*denominator).into()),
            Big(value) => (**value).clone(),
        }
    }

    /// Correctly rounded.
    pub fn to_f64(&self) -> f64 {
        match *self {
            Small(numerator, denominator) if numerator.abs().max(denominator) < 1 << 53 => {
                numerator as f64 / denominator as f64
            }
            _ => self.to_big().to_f64().unwrap_or(f64::NAN),
        }
    }

    pub fn denominator(&self) -> Self {
        Self::from_big(self.to_big().into_raw().1.into())
    }

    pub fn to_integer(&self) -> Option<i64> {
        if let Small(value, 1) = *self { Some(value) } else { None }
    }

    pub fn is_integer(&self) -> bool {
        matches!(self, Small(_, 1))
    }

    pub fn is_even(&self) -> bool {
        matches!(self, Small(value, 1) if value % 2 == 0)
    }

    pub fn is_zero(&self) -> bool {
        matches!(self, Small(0, _))
    }

    pub fn is_one(&self) -> bool {
        matches!(self, Small(1, 1))
    }

    pub fn is_negative(&self) -> bool {
        match self {
            Small(numerator, _) => *numerator < 0,
            Big(value) => value.is_negative(),
        }
    }

    pub fn is_positive(&self) -> bool {
        !self.is_zero() && !self.is_negative()
    }

    pub fn abs(&self) -> Self {
        if self.is_negative() { -self } else { self.clone() }
    }

    pub fn recip(&self) -> Self {
        &Self::ONE / self
    }

    /// `self` to the power `exponent`, where that is a fraction.
    pub fn power(&self, exponent: &Self, budget: &Budget) -> Result<Option<Self>, Exhausted> {
        let Small(times, root) = *exponent else { return Ok(None) };
        if (self.is_zero() && times < 0) || (self.is_negative() && root != 1) {
            return Ok(None);
        }
        let Some(mut base) = (if root == 1 { Some(self.clone()) } else { self.root(root) }) else { return Ok(None) };
        let (mut power, mut bits) = (Self::ONE, times.unsigned_abs());
        while bits != 0 {
            if bits & 1 == 1 {
                power = (&power * &base).charged(budget)?;
            }
            bits >>= 1;
            if bits != 0 {
                base = (&base * &base).charged(budget)?;
            }
        }
        Ok(Some(if times < 0 { power.recip() } else { power }))
    }

    fn root(&self, degree: i64) -> Option<Self> {
        let (&Small(numerator, denominator), Ok(degree)) = (self, u32::try_from(degree)) else { return None };
        let whole_root = |value: i64| {
            let root = (value as f64).powf(1.0 / f64::from(degree)).round() as i64;
            (root.checked_pow(degree) == Some(value)).then_some(root)
        };
        Some(Small(whole_root(numerator)?, whole_root(denominator)?))
    }
}

/// Lehmer's algorithm takes most of Euclid's steps in machine words. Unoptimised, that is many times quicker than the
/// bit-by-bit reduction of `BigRational::new`.
fn reduced(numerator: BigInt, denominator: BigInt) -> Rational {
    let (mut large, mut small) = (numerator.abs(), denominator.abs());
    while !small.is_zero() {
        let shift = large.bits().max(small.bits()).saturating_sub(120);
        let [mut x, mut y] = [&large, &small].map(|value| (value >> shift).to_i128().unwrap_or(0));
        let (mut a, mut b, mut c, mut d) = (1, 0, 0, 1);
        while y != 0 && (shift == 0 || (y + c > 0 && y + d > 0 && (x + a) / (y + c) == (x + b) / (y + d))) {
            let quotient = x / y;
            (a, b, x, c, d, y) = (c, d, y, a - quotient * c, b - quotient * d, x - quotient * y);
        }
        (large, small) = match b {
            0 => (small.clone(), large % small),
            _ => (&large * a + &small * b, large * c + small * d),
        };
    }
    let divisor = if denominator.is_negative() { -large } else { large };
    Rational::from_big(BigRational::new_raw(numerator / &divisor, denominator / divisor))
}

macro_rules! operator {
    ($trait:ident $method:ident: |$a:ident, $b:ident, $c:ident, $d:ident| $numerator:expr, $denominator:expr) => {
        impl $trait for &Rational {
            type Output = Rational;

            fn $method(self, other: Self) -> Rational {
                if let (&Small(a, b), &Small(c, d)) = (self, other) {
                    let ($a, $b, $c, $d) = (a as i128, b as i128, c as i128, d as i128);
                    return Rational::new($numerator, $denominator);
                }
                let (left, right) = (self.to_big(), other.to_big());
                let ($a, $b, $c, $d) = (left.numer(), left.denom(), right.numer(), right.denom());
                reduced($numerator, $denominator)
            }
        }
    };
}

operator!(Add add: |a, b, c, d| a * d + c * b, b * d);
operator!(Sub sub: |a, b, c, d| a * d - c * b, b * d);
operator!(Mul mul: |a, b, c, d| a * c, b * d);
operator!(Div div: |a, b, c, d| a * d, b * c);

impl Neg for &Rational {
    type Output = Rational;

    fn neg(self) -> Rational {
        match self {
            Small(numerator, denominator) => Small(-numerator, *denominator),
            Big(value) => Big(Rc::new(-&**value)),
        }
    }
}

impl Ord for Rational {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (&Small(a, b), &Small(c, d)) => (a as i128 * d as i128).cmp(&(c as i128 * b as i128)),
            _ => self.to_big().cmp(&other.to_big()),
        }
    }
}

impl PartialOrd for Rational {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

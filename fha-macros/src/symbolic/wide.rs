//! Floats with 256 bits of mantissa and no practical limit on the exponent.
//!
//! They are ours because cargo builds a macro's dependencies unoptimised, and the crates are slow then. Each of these
//! also took over 10 s of CPU time to build. Microseconds for one operation, unoptimised, on x86-64:
//!
//! | | `a * b` | `sin` | `exp` | `ln` |
//! |---|--:|--:|--:|--:|
//! | this file | 0.15 | 8 | 11 | 18 |
//! | `f256` 0.11, with 237 bits | 0.40 | 57 | 240 | 190 |
//! | `astro-float` 0.9 | 1.3 | 430 | 520 | 750 |
//! | `dashu-float` 0.6 | 6.6 | 830 | 650 | 3,400 |

use super::Rational;

use std::ops::{Add, Mul, Neg, Sub};

/// `±0.high low · 2^exponent`, where the top bit of `high` is set unless the value is zero.
#[derive(Clone, Copy, Debug)]
pub struct Wide {
    pub negative: bool,
    pub exponent: i64,
    high: u128,
    low: u128,
}

/// Exponents saturate here, far from overflow.
const MOST_EXPONENT: i64 = 1 << 50;

impl Wide {
    pub const ZERO: Self = Self { negative: false, exponent: -MOST_EXPONENT, high: 0, low: 0 };
    pub const ONE: Self = Self { negative: false, exponent: 1, high: 1 << 127, low: 0 };
    pub const PI: Self = Self {
        negative: false,
        exponent: 2,
        high: 0xc90f_daa2_2168_c234_c4c6_628b_80dc_1cd1,
        low: 0x2902_4e08_8a67_cc74_020b_bea6_3b13_9b22,
    };
    const LN_2: Self = Self {
        negative: false,
        exponent: 0,
        high: 0xb172_17f7_d1cf_79ab_c9e3_b398_03f2_f6af,
        low: 0x40f3_4326_7298_b62d_8a0d_175b_8baa_fa2b,
    };

    fn normal(negative: bool, mut exponent: i64, mut high: u128, mut low: u128) -> Self {
        if high == 0 {
            (exponent, high, low) = (exponent - 128, low, 0);
        }
        if high == 0 {
            return Self::ZERO;
        }
        let shift = high.leading_zeros();
        if shift > 0 {
            (high, low) = (high << shift | low >> (128 - shift), low << shift);
        }
        exponent -= shift as i64;
        if exponent.abs() >= MOST_EXPONENT {
            exponent = exponent.signum() * (MOST_EXPONENT - 1);
        }
        Self { negative, exponent, high, low }
    }

    pub fn integer(value: i64) -> Self {
        Self::normal(value < 0, 128, value.unsigned_abs().into(), 0)
    }

    pub fn from_f64(value: f64) -> Self {
        let (biased, fraction) = ((value.to_bits() >> 52 & 0x7ff) as i64, value.to_bits() & ((1 << 52) - 1));
        let mantissa = if biased == 0 { fraction << 1 } else { fraction | 1 << 52 };
        Self::normal(value < 0.0, biased - 1075 + 128, mantissa.into(), 0)
    }

    pub fn from_rational(value: &Rational) -> Self {
        match *value {
            Rational::Small(numerator, denominator) => Self::integer(numerator).over(denominator as u64),
            Rational::Big(ref value) => {
                let whole = |digits: Vec<u32>| {
                    digits.iter().rev().fold(Self::ZERO, |sum, &digit| sum.shifted(32) + Self::integer(digit.into()))
                };
                let (numerator, denominator) = (value.numer().to_u32_digits().1, value.denom().to_u32_digits().1);
                let size = whole(numerator) * whole(denominator).recip();
                if **value < Rational::ZERO.to_big() { -size } else { size }
            }
        }
    }

    pub fn to_f64(self) -> f64 {
        let half = (self.exponent.clamp(-2000, 2000) / 2) as i32;
        self.mantissa() * 2f64.powi(half) * 2f64.powi(self.exponent.clamp(-2000, 2000) as i32 - half)
    }

    fn mantissa(self) -> f64 {
        self.high as f64 / 2f64.powi(128) * if self.negative { -1.0 } else { 1.0 }
    }

    pub fn is_zero(self) -> bool {
        self.high == 0
    }

    /// `self · 2^bits`
    pub fn shifted(self, bits: i64) -> Self {
        Self::normal(self.negative, self.exponent + bits, self.high, self.low)
    }

    fn over(self, divisor: u64) -> Self {
        let (divisor, word) = (divisor as u128, u64::MAX as u128);
        let mut rest = 0;
        let mut digit = |next: u128| {
            let dividend = rest << 64 | next;
            rest = dividend % divisor;
            dividend / divisor
        };
        let high = digit(self.high >> 64) << 64 | digit(self.high & word);
        let low = digit(self.low >> 64) << 64 | digit(self.low & word);
        Self::normal(self.negative, self.exponent, high, low)
            + Self::normal(self.negative, self.exponent - 192, digit(0), 0)
    }

    /// Each of Newton's steps doubles the 50 bits of a seed from `f64`.
    fn refine(seed: Self, step: impl Fn(Self) -> Self) -> Self {
        step(step(step(seed)))
    }

    pub fn recip(self) -> Self {
        let seed = Self::from_f64(1.0 / self.mantissa()).shifted(-self.exponent);
        Self::refine(seed, |x| x + x * (Self::ONE - self * x))
    }

    pub fn sqrt(self) -> Self {
        if self.is_zero() {
            return self;
        }
        let half = self.exponent.div_euclid(2);
        let seed = Self::from_f64(1.0 / self.shifted(-2 * half).to_f64().sqrt()).shifted(-half);
        self * Self::refine(seed, |x| x + (x * (Self::ONE - self * x * x)).shifted(-1))
    }

    /// The sum of `first` and the terms that `next` makes, each from the one before and its number.
    fn series(first: Self, next: impl Fn(Self, u64) -> Self) -> Self {
        let (mut sum, mut term) = (first, first);
        for count in 1..100 {
            term = next(term, count);
            if term.is_zero() || term.exponent < sum.exponent - 258 {
                break;
            }
            sum = sum + term;
        }
        sum
    }

    pub fn exp(self) -> Self {
        let doublings = (self.to_f64() / std::f64::consts::LN_2).round() as i64;
        let rest = self - Self::LN_2 * Self::integer(doublings);
        Self::series(Self::ONE, |term, count| (term * rest).over(count)).shifted(doublings)
    }

    pub fn ln(self) -> Self {
        let seed = Self::from_f64(self.mantissa().ln()) + Self::LN_2 * Self::integer(self.exponent);
        let rest = self * (-seed).exp() - Self::ONE;
        seed + Self::series(rest, |term, count| -(term * rest * Self::integer(count as i64)).over(count + 1))
    }

    /// The sine, `quarters` quarter turns further on.
    pub fn sin(self, quarters: i64) -> Self {
        let turned = (self.to_f64() / std::f64::consts::FRAC_PI_2).round() as i64;
        let rest = self - Self::PI.shifted(-1) * Self::integer(turned);
        let (square, quadrant) = (-(rest * rest), (turned + quarters).rem_euclid(4));
        let value = match quadrant % 2 {
            0 => Self::series(rest, |term, count| (term * square).over(2 * count * (2 * count + 1))),
            _ => Self::series(Self::ONE, |term, count| (term * square).over(2 * count * (2 * count - 1))),
        };
        if quadrant < 2 { value } else { -value }
    }

    pub fn atan2(self, x: Self) -> Self {
        let scale = -self.exponent.max(x.exponent);
        let seed = Self::from_f64(self.shifted(scale).to_f64().atan2(x.shifted(scale).to_f64()));
        let (sin, cos) = (seed.sin(0), seed.sin(1));
        let rest = (self * cos - x * sin) * (x * cos + self * sin).recip();
        let cube = rest * rest * rest;
        seed + rest - cube.over(3) + (cube * rest * rest).over(5)
    }
}

/// The high and the low half of a product.
fn widening(a: u128, b: u128) -> (u128, u128) {
    let word = u64::MAX as u128;
    let (low, high) = ((a & word) * (b & word), (a >> 64) * (b >> 64));
    let first = (a >> 64) * (b & word) + (low >> 64);
    let second = (a & word) * (b >> 64) + (first & word);
    (high + (first >> 64) + (second >> 64), second << 64 | low & word)
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let (high, low) = widening(self.high, other.high);
        let (low, first) = low.overflowing_add(widening(self.high, other.low).0);
        let (low, second) = low.overflowing_add(widening(self.low, other.high).0);
        let high = high + first as u128 + second as u128;
        Self::normal(self.negative != other.negative, self.exponent + other.exponent, high, low)
    }
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let first_is_larger = (self.exponent, self.high, self.low) >= (other.exponent, other.high, other.low);
        let (large, small) = if first_is_larger { (self, other) } else { (other, self) };
        let (high, low) = match large.exponent - small.exponent {
            0 => (small.high, small.low),
            shift @ 1..128 => (small.high >> shift, small.low >> shift | small.high << (128 - shift)),
            shift @ 128..256 => (0, small.high >> (shift - 128)),
            _ => return large,
        };
        if large.negative != small.negative {
            let (low, borrow) = large.low.overflowing_sub(low);
            return Self::normal(large.negative, large.exponent, large.high - high - borrow as u128, low);
        }
        let (low, carry) = large.low.overflowing_add(low);
        let (high, first) = large.high.overflowing_add(high);
        let (high, second) = high.overflowing_add(carry as u128);
        if first || second {
            Self::normal(large.negative, large.exponent + 1, 1 << 127 | high >> 1, high << 127 | low >> 1)
        } else {
            Self::normal(large.negative, large.exponent, high, low)
        }
    }
}

impl Neg for Wide {
    type Output = Self;

    fn neg(self) -> Self {
        Self { negative: !self.negative && !self.is_zero(), ..self }
    }
}

impl Sub for Wide {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

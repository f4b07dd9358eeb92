//! The kinds of number in which an expression can be evaluated.

use super::{Function, Rational};
use std::ops::{Add, Mul};

/// A kind of number. `None` stands for a value that is not defined.
pub trait Value: Copy + Add<Output = Self> + Mul<Output = Self> {
    const PI: Self;
    /// What it takes of the work budget to sum one power series.
    const SERIES_EFFORT: usize;
    fn from_f64(value: f64) -> Self;
    fn from_rational(value: &Rational) -> Self;
    fn to_f64(self) -> f64;
    fn pow(self, exponent: &Rational) -> Option<Self>;
    fn powf(self, exponent: Self) -> Option<Self>;
    fn atan2(self, x: Self) -> Option<Self>;
    fn call(self, function: Function) -> Option<Self>;
}

impl Value for f64 {
    const PI: Self = std::f64::consts::PI;
    const SERIES_EFFORT: usize = 0;

    fn from_f64(value: f64) -> Self {
        value
    }

    fn from_rational(value: &Rational) -> Self {
        value.to_f64()
    }

    fn to_f64(self) -> f64 {
        self
    }

    fn pow(self, exponent: &Rational) -> Option<Self> {
        Value::powf(self, exponent.to_f64())
    }

    fn powf(self, exponent: Self) -> Option<Self> {
        Some(f64::powf(self, exponent)).filter(|value| value.is_finite())
    }

    fn atan2(self, x: Self) -> Option<Self> {
        Some(f64::atan2(self, x))
    }

    fn call(self, function: Function) -> Option<Self> {
        let value = match function {
            Function::Cbrt => self.cbrt(),
            Function::Exp => self.exp(),
            Function::Ln => self.ln(),
            Function::Sin => self.sin(),
            Function::Cos => self.cos(),
            Function::Tan => self.tan(),
            Function::Asin => self.asin(),
            Function::Acos => self.acos(),
            Function::Atan => self.atan(),
            Function::Sinh => self.sinh(),
            Function::Cosh => self.cosh(),
            Function::Tanh => self.tanh(),
            Function::Asinh => self.asinh(),
            Function::Abs => self.abs(),
            Function::Sign => self.signum(),
            Function::Checked => self,
        };
        value.is_finite().then_some(value)
    }
}

//! The signs that a value can have, and what arithmetic makes of them.

use super::Rational;

/// Each field says whether the value may be so, where it is defined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signs {
    pub negative: bool,
    pub zero: bool,
    pub positive: bool,
}

impl Signs {
    pub const ANY: Self = Self { negative: true, zero: true, positive: true };
    pub const POSITIVE: Self = Self { negative: false, zero: false, positive: true };
    pub const NOT_NEGATIVE: Self = Self { negative: false, zero: true, positive: true };

    pub fn of_number(value: &Rational) -> Self {
        Self { negative: value.is_negative(), zero: value.is_zero(), positive: value.is_positive() }
    }

    /// Those of a sum.
    pub fn plus(self, other: Self) -> Self {
        let (negative, positive) = (self.negative || other.negative, self.positive || other.positive);
        Self { negative, zero: (self.zero && other.zero) || (negative && positive), positive }
    }

    /// Those of a product.
    pub fn times(self, other: Self) -> Self {
        Self {
            negative: (self.negative && other.positive) || (self.positive && other.negative),
            zero: self.zero || other.zero,
            positive: (self.positive && other.positive) || (self.negative && other.negative),
        }
    }

    pub fn power(self, exponent: &Rational) -> Self {
        let zero = self.zero && exponent.is_positive();
        if exponent.is_integer() && !exponent.is_even() {
            Self { zero, ..self }
        } else {
            Self { zero, ..Self::POSITIVE }
        }
    }
}

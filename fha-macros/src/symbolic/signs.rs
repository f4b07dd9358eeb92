//! The signs that an expression can have, read from its shape.

use super::{Expr, Function, Node, Rational};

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

    pub(super) fn of(node: &Node) -> Self {
        Self::given(node, &mut Expr::signs)
    }

    /// The signs of `node`, from those of its children.
    pub fn given(node: &Node, child: &mut dyn FnMut(Expr) -> Self) -> Self {
        match node {
            Node::Number(value) => Self::of_number(value),
            Node::Pi | Node::Call(Function::Exp | Function::Cosh, _) => Self::POSITIVE,
            Node::Sum(constant, terms) => (terms.iter())
                .fold(Self::of_number(constant), |sum, term| sum.plus(child(term.0).times(Self::of_number(&term.1)))),
            Node::Product(factors) => {
                factors.iter().fold(Self::POSITIVE, |product, factor| product.times(child(factor.0).power(&factor.1)))
            }
            Node::Call(Function::Abs, base) | Node::Power(base, _) => child(*base).power(&Rational::integer(2)),
            Node::Call(Function::Acos, _) => Self::NOT_NEGATIVE,
            Node::Call(function, argument) if function.keeps_sign() => child(*argument),
            Node::Max(a, b) => {
                let (a, b) = (child(*a), child(*b));
                let zero = (a.zero && (b.zero || b.negative)) || (b.zero && a.negative);
                Self { negative: a.negative && b.negative, zero, positive: a.positive || b.positive }
            }
            _ => Self::ANY,
        }
    }

    pub fn of_number(value: &Rational) -> Self {
        Self { negative: value.is_negative(), zero: value.is_zero(), positive: value.is_positive() }
    }

    fn plus(self, other: Self) -> Self {
        let (negative, positive) = (self.negative || other.negative, self.positive || other.positive);
        Self { negative, zero: (self.zero && other.zero) || (negative && positive), positive }
    }

    fn times(self, other: Self) -> Self {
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

//! Straight-line code, kept both as text and as operations, so that it can be differentiated.

use crate::hash::Map;
use crate::symbolic::{Expr, Var};
use std::fmt::{self, Display, Formatter, Write};

/// The result of an operation. It displays as the variable that holds it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value(usize);

impl Display for Value {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "v{}", self.0)
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Operation {
    /// Code for a value that does not depend on the signals.
    Fixed(String),
    /// A variable, and the code that reads it.
    Read(Var, String),
    /// An expression that is neither a sum nor a product, and the code that computes it. Its slopes are the algebra's.
    Primitive(Expr, String),
    Negate(Value),
    Add(Value, Value),
    Subtract(Value, Value),
    Multiply(Value, Value),
    Divide(Value, Value),
    Square(Value),
    SignedSquare(Value),
    Sqrt(Value),
    Cbrt(Value),
    /// A base and a fixed exponent.
    Power(Value, Value),
    Extreme(Extreme, Value, Value),
    /// The larger of two, or the one that is defined. Only results, and other choices, are made of it.
    Either(Value, Value),
    /// A value that is moved to a bound, if the named condition holds. Its slope counts as 1.
    Clamp(Extreme, Value, Value, &'static str),
    /// The third value if the first is at least the second, else the fourth. It is for slopes, and has none.
    Select([Value; 4]),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Extreme {
    Max,
    Min,
}

impl Display for Extreme {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(if *self == Self::Max { "Scalar::max" } else { "Scalar::min" })
    }
}

impl Display for Operation {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Fixed(code) | Self::Read(_, code) | Self::Primitive(_, code) => f.write_str(code),
            Self::Negate(x) => write!(f, "-{x}"),
            Self::Add(a, b) => write!(f, "{a} + {b}"),
            Self::Subtract(a, b) => write!(f, "{a} - {b}"),
            Self::Multiply(a, b) => write!(f, "{a} * {b}"),
            Self::Divide(a, b) => write!(f, "{a} / {b}"),
            Self::Square(x) => write!(f, "Scalar::square({x})"),
            Self::SignedSquare(x) => write!(f, "Scalar::signed_square({x})"),
            Self::Sqrt(x) => write!(f, "Scalar::sqrt({x})"),
            Self::Cbrt(x) => write!(f, "Scalar::cbrt({x})"),
            Self::Power(base, exponent) => write!(f, "Scalar::powf({base}, {exponent})"),
            Self::Extreme(extreme, a, b) => write!(f, "{extreme}({a}, {b})"),
            Self::Either(a, b) => write!(f, "Scalar::either({a}, {b})"),
            Self::Clamp(extreme, x, bound, when) => write!(f, "if {when} {{ {extreme}({x}, {bound}) }} else {{ {x} }}"),
            Self::Select([a, b, above, otherwise]) => write!(f, "if {a} >= {b} {{ {above} }} else {{ {otherwise} }}"),
        }
    }
}

/// The code computes in the type `S`, and does each operation once.
#[derive(Default)]
pub struct Tape {
    operations: Vec<Operation>,
    results: Map<Operation, Value>,
    pub code: String,
}

impl Tape {
    pub fn record(&mut self, operation: Operation) -> Value {
        crate::budget::spend(4);
        *self.results.entry(operation).or_insert_with_key(|operation| {
            let value = Value(self.operations.len());
            _ = writeln!(self.code, "let {value}: S = {operation};");
            self.operations.push(operation.clone());
            value
        })
    }

    pub fn operation(&self, value: Value) -> &Operation {
        &self.operations[value.0]
    }
}

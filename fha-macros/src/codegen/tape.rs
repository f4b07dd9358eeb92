//! Straight-line code, kept both as tokens and as operations, so that it can be differentiated.

use super::tokens::word;
use crate::hash::Map;
use crate::symbolic::{Expr, Var};
use proc_macro2::TokenStream;
use quote::{ToTokens, TokenStreamExt, quote};

/// The result of an operation. As tokens, it is the variable that holds it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value(usize);

impl ToTokens for Value {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.append(word(&format!("v{}", self.0)));
    }
}

/// What the tape does not compute by its own arithmetic.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Given<'c> {
    /// An `f64`, by its bits.
    Number(u64),
    /// An entry of `Model::constants`.
    Constant(usize),
    Variable(Var),
    /// An expression that is neither a sum nor a product. Its slopes are the algebra's.
    Primitive(Expr<'c>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operation {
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
    /// A value that is moved to a bound, always or as `CLAMP` says. Its slope counts as 1.
    Clamp(Extreme, Value, Value, Clamp),
    /// The third value if the first is at least the second, else the fourth. It is for slopes, and has none.
    Select([Value; 4]),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Extreme {
    Max,
    Min,
}

/// Whether the arguments of roots and inverse sines are moved into their domains.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Clamp {
    Never,
    Always,
    /// As the const parameter `CLAMP` says.
    OnRequest,
}

impl ToTokens for Extreme {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(if *self == Self::Max { quote!(Scalar::max) } else { quote!(Scalar::min) });
    }
}

impl ToTokens for Clamp {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.append(word(match self {
            Self::Never => "false",
            Self::Always => "true",
            Self::OnRequest => "CLAMP",
        }));
    }
}

impl Operation {
    fn code(self) -> TokenStream {
        match self {
            Self::Negate(x) => quote!(-#x),
            Self::Add(a, b) => quote!(#a + #b),
            Self::Subtract(a, b) => quote!(#a - #b),
            Self::Multiply(a, b) => quote!(#a * #b),
            Self::Divide(a, b) => quote!(#a / #b),
            Self::Square(x) => quote!(Scalar::square(#x)),
            Self::SignedSquare(x) => quote!(Scalar::signed_square(#x)),
            Self::Sqrt(x) => quote!(Scalar::sqrt(#x)),
            Self::Cbrt(x) => quote!(Scalar::cbrt(#x)),
            Self::Power(base, exponent) => quote!(Scalar::powf(#base, #exponent)),
            Self::Extreme(extreme, a, b) => quote!(#extreme(#a, #b)),
            Self::Either(a, b) => quote!(Scalar::either(#a, #b)),
            Self::Clamp(extreme, x, bound, when) => quote!(if #when { #extreme(#x, #bound) } else { #x }),
            Self::Select([a, b, above, otherwise]) => quote!(if #a >= #b { #above } else { #otherwise }),
        }
    }
}

/// Where a value comes from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Step<'c> {
    Given(Given<'c>),
    Computed(Operation),
}

/// The code computes in the type `S`, and does each step once.
#[derive(Default)]
pub struct Tape<'c> {
    steps: Vec<Step<'c>>,
    results: Map<Step<'c>, Value>,
    pub code: TokenStream,
}

impl<'c> Tape<'c> {
    /// The result of `operation`.
    pub fn record(&mut self, operation: Operation) -> Value {
        self.add(Step::Computed(operation), || operation.code())
    }

    /// The value of what is `given`, which `code` yields.
    pub fn take(&mut self, given: Given<'c>, code: impl FnOnce() -> TokenStream) -> Value {
        self.add(Step::Given(given), code)
    }

    fn add(&mut self, step: Step<'c>, code: impl FnOnce() -> TokenStream) -> Value {
        *self.results.entry(step).or_insert_with(|| {
            let (value, code) = (Value(self.steps.len()), code());
            self.code.extend(quote!(let #value: S = #code;));
            self.steps.push(step);
            value
        })
    }

    /// Where `value` comes from.
    pub fn step(&self, value: Value) -> Step<'c> {
        self.steps[value.0]
    }
}

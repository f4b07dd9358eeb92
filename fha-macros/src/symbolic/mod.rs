//! Exact algebra on hash-consed expressions, and their values at generic points. It knows nothing of automata.

mod calculus;
mod cancel;
mod display;
mod expr;
mod function;
mod linear;
mod matrix;
mod point;
mod precise;
mod product;
mod rational;
mod root;
mod signs;
mod squares;
mod wide;

pub use calculus::{Flow, Substitution};
pub use display::{Naming, decimal};
pub use expr::{Expr, Kind, Node, Var};
pub use function::Function;
pub use linear::{LinearForm, cramer};
pub use matrix::Span;
pub use point::{Gradient, Point, Value};
pub use precise::Precise;
pub use rational::Rational;
pub use root::{Root, Template};
pub use signs::Signs;

/// Forgets every expression. Call it before each expansion, so that one cannot affect the next.
pub fn reset() {
    expr::reset();
    cancel::reset();
}

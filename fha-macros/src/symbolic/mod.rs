//! Exact algebra on hash-consed expressions, and their values at generic points. It knows nothing of automata.

mod calculus;
mod calls;
mod cancel;
mod display;
mod expr;
mod function;
mod linear;
mod matrix;
mod point;
mod pool;
mod precise;
mod product;
mod rational;
mod root;
mod signs;
mod squares;
mod value;
mod variable;
mod wide;

pub use calculus::{Flow, Substitution};
pub use display::{Naming, decimal};
pub use function::Function;
pub use linear::{LinearForm, cramer};
pub use matrix::Span;
pub use point::{Gradient, Point};
pub use pool::{Context, Expr, Node, Pool, Root, Template};
pub use precise::Precise;
pub use rational::Rational;
pub use signs::Signs;
pub use value::Value;
pub use variable::{Kind, Var};

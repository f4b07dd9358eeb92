//! The first stage: tokens to a syntax tree. Rust's own grammar would misread `-x^2`, so the parser is ours.

mod cursor;
mod expression;
mod literal;
mod module;
mod orders;
mod statement;
mod tree;

pub use module::parse;
pub use orders::MOST_ORDER;
pub use tree::*;

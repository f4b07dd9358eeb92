//! Φ and Ψ, once they are found.

use crate::model::Comparison;
use crate::symbolic::{Expr, Point, Substitution};
use std::rc::Rc;

pub struct Inverse<'c> {
    pub states: Vec<Expr<'c>>,
    pub inputs: Vec<Expr<'c>>,
    /// What the solving assumed, in any variables. Domains that show in the results are not listed.
    pub conditions: Vec<Comparison<'c>>,
    /// Every state and input and their derivatives, in the flag.
    pub substitution: Rc<Substitution<'c>>,
    /// Whether the mode's conditions chose a branch.
    pub depends_on_conditions: bool,
    /// A generic point of the plant's motion, on that branch.
    pub point: Rc<Point<'c>>,
    #[cfg(test)]
    pub applied: Vec<&'static str>,
}

impl<'c> Inverse<'c> {
    pub fn exprs(&self) -> impl Iterator<Item = Expr<'c>> {
        self.states.iter().chain(&self.inputs).copied()
    }
}

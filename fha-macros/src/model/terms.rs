//! Conditions before Φ is known, with each distinct term of a comparison as a coordinate of its own.
//!
//! That forgets how terms are related, so a set that is empty here is truly empty, but not the reverse.

use super::{Comparison, Formula};
use crate::geometry::{Affine, Geometry, Region};
use crate::hash::Map;
use crate::symbolic::{Context, Expr, Rational};
use std::cell::RefCell;
use std::convert::Infallible;

pub struct Terms<'c> {
    pub geometry: Geometry<'c>,
    coordinates: RefCell<Map<Expr<'c>, usize>>,
}

impl<'c> Terms<'c> {
    /// No term has a coordinate yet.
    pub fn new(cx: Context<'c>) -> Self {
        Self { geometry: Geometry::new(cx.budget()), coordinates: RefCell::default() }
    }

    pub fn region(&self, formula: &Formula<'c>) -> Region {
        let geometry = &self.geometry;
        let of = &mut |comparison: &Comparison<'c>| {
            Ok::<_, Infallible>(comparison.region(&self.affine(comparison), geometry))
        };
        let Ok(region) = formula.map(&mut Comparison::without_abs).region(of, geometry);
        region
    }

    fn affine(&self, comparison: &Comparison<'c>) -> Affine {
        let difference = comparison.difference();
        let (mut terms, mut offset) = (Vec::new(), Rational::ZERO);
        for (term, weight) in difference.expanded().unwrap_or(difference).terms() {
            let (factor, rest) = term.split_constant().unwrap_or((Rational::ONE, term));
            if rest.is_one() {
                offset = &offset + &(&weight * &factor);
            } else {
                let next = self.coordinates.borrow().len();
                terms.push((*self.coordinates.borrow_mut().entry(rest).or_insert(next), &weight * &factor));
            }
        }
        Affine::new(terms, offset, self.geometry.budget)
    }
}

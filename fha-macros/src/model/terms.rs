//! Conditions before Φ is known, with each distinct term of a comparison as a coordinate of its own.
//!
//! That forgets how terms are related, so a set that is empty here is truly empty, but not the reverse.

use super::{Comparison, Formula};
use crate::geometry::{Affine, Region};
use crate::hash::Map;
use crate::symbolic::{Expr, Rational};
use std::cell::RefCell;
use std::convert::Infallible;

#[derive(Default)]
pub struct Terms(RefCell<Map<Expr, usize>>);

impl Terms {
    pub fn region(&self, formula: &Formula) -> Region {
        let of = &mut |comparison: &Comparison| Ok::<_, Infallible>(comparison.region(&self.affine(comparison)));
        let Ok(region) = formula.map(&mut Comparison::without_abs).region(of);
        region
    }

    fn affine(&self, comparison: &Comparison) -> Affine {
        let difference = comparison.difference();
        let (mut terms, mut offset) = (Vec::new(), Rational::ZERO);
        for (term, weight) in difference.expanded().unwrap_or(difference).terms() {
            let (factor, rest) = term.split_constant().unwrap_or((Rational::ONE, term));
            if rest == Expr::ONE {
                offset = &offset + &(&weight * &factor);
            } else {
                let next = self.0.borrow().len();
                terms.push((*self.0.borrow_mut().entry(rest).or_insert(next), &weight * &factor));
            }
        }
        Affine::new(terms, offset)
    }
}

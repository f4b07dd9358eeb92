//! The squares in a sum, whose curvature takes no second derivative.

use super::{Expr, Rational};

impl Expr<'_> {
    /// `(weight, q)` for each term `weight / 2 · q²` with a fixed weight, and the sum of the other terms that vary.
    pub fn squares(self) -> (Vec<(Self, Self)>, Self) {
        let cx = self.context();
        let (mut found, mut others, mut open) = (Vec::new(), Vec::new(), vec![(cx.one(), self)]);
        let two = Rational::integer(2);
        while let Some((scale, sum)) = open.pop().filter(|_| !cx.budget().is_spent()) {
            for (term, weight) in sum.terms() {
                let (varying, fixed): (Vec<_>, Vec<_>) = term.factors().into_iter().partition(|it| it.0.varies());
                let coefficient = (scale * cx.product(fixed)).scaled(&weight);
                match &varying[..] {
                    [] => {}
                    [(inner, exponent)] if exponent.is_one() && inner.is_sum() => open.push((coefficient, *inner)),
                    _ if varying.iter().all(|factor| factor.1 == two) => {
                        let root = cx.product(varying.iter().map(|factor| (factor.0, Rational::ONE)));
                        found.push((coefficient.scaled(&two), root));
                    }
                    _ => others.push(coefficient * cx.product(varying)),
                }
            }
        }
        (found, cx.sum(others))
    }
}

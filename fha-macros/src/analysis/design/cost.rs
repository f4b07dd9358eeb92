//! A running cost in the flag, with the terms of its Gauss–Newton Hessian.

use crate::model::Piecewise;
use crate::symbolic::{Expr, Kind, Substitution, Var};

pub struct Integrand<'c> {
    pub value: Expr<'c>,
    /// `(weight, q)`, each for the term `weight · ∇q ∇qᵀ`.
    pub curvatures: Vec<(Expr<'c>, Expr<'c>)>,
}

/// `cost` is as written, and `inverse` is Φ and Ψ.
pub fn in_flag<'c>(cost: &Piecewise<'c, Expr<'c>>, inverse: &Substitution<'c>) -> Piecewise<'c, Integrand<'c>> {
    cost.map(&|condition| condition.map_sides(&mut |side| inverse.apply(side)), &|&value| {
        let curvatures = curvatures(value).into_iter().map(|(weight, of)| (inverse.apply(weight), inverse.apply(of)));
        Integrand { value: inverse.apply(value), curvatures: curvatures.collect() }
    })
}

impl<'c> Integrand<'c> {
    pub fn variables(&self) -> Vec<Var> {
        self.exprs().flat_map(Expr::variables).collect()
    }

    pub fn exprs(&self) -> impl Iterator<Item = Expr<'c>> {
        [self.value].into_iter().chain(self.curvatures.iter().flat_map(|&(weight, of)| [weight, of]))
    }
}

fn curvatures<'c>(cost: Expr<'c>) -> Vec<(Expr<'c>, Expr<'c>)> {
    let (cx, (mut found, others)) = (cost.context(), cost.squares());
    let signals = others.variables().into_iter().filter(|variable| variable.kind != Kind::Parameter);
    let diagonal = signals.map(|signal| (others.partial(signal).partial(signal), cx.variable(signal)));
    found.extend(diagonal.filter(|term| !term.0.is_zero()));
    found
}

//! A running cost in the flag, with the terms of its Gauss–Newton Hessian.

use crate::model::Piecewise;
use crate::symbolic::{Expr, Kind, Substitution, Var};

pub struct Integrand {
    pub value: Expr,
    /// `(weight, q)`, each for the term `weight · ∇q ∇qᵀ`.
    pub curvatures: Vec<(Expr, Expr)>,
}

/// `cost` is as written, and `inverse` is Φ and Ψ.
pub fn in_flag(cost: &Piecewise<Expr>, inverse: &Substitution) -> Piecewise<Integrand> {
    cost.map(&|condition| condition.map_sides(&mut |side| inverse.apply(side)), &|&value| {
        let curvatures = curvatures(value).into_iter().map(|(weight, of)| (inverse.apply(weight), inverse.apply(of)));
        Integrand { value: inverse.apply(value), curvatures: curvatures.collect() }
    })
}

impl Integrand {
    pub fn variables(&self) -> Vec<Var> {
        self.exprs().flat_map(Expr::variables).collect()
    }

    pub fn exprs(&self) -> impl Iterator<Item = Expr> {
        [self.value].into_iter().chain(self.curvatures.iter().flat_map(|&(weight, of)| [weight, of]))
    }
}

fn curvatures(cost: Expr) -> Vec<(Expr, Expr)> {
    let (mut found, others) = cost.squares();
    let signals = others.variables().into_iter().filter(|variable| variable.kind != Kind::Parameter);
    let diagonal = signals.map(|signal| (others.partial(signal).partial(signal), signal.into()));
    found.extend(diagonal.filter(|term| term.0 != Expr::ZERO));
    found
}

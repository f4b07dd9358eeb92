//! A running cost in the flag, with the terms of its Gauss–Newton Hessian.

use crate::hash::distinct;
use crate::model::{Formula, Piecewise};
use crate::symbolic::{Expr, Function, Kind, Node, Rational, Substitution, Var};

/// The corners that one piece of a cost is given, so that its code stays linear in the size of a table.
const MOST_BORDERS: usize = 8;

pub struct Integrand<'c> {
    pub value: Expr<'c>,
    /// `(weight, q)`, each for the term `weight · ∇q ∇qᵀ`.
    pub curvatures: Vec<(Expr<'c>, Expr<'c>)>,
    /// `[size, q]`. At a corner the cost has a term `size / 2`, where `size` is the norm of the `q` that share it.
    pub corners: Vec<[Expr<'c>; 2]>,
}

/// `cost` is as written, and `inverse` is Φ and Ψ.
pub fn in_flag<'c>(cost: &Piecewise<'c, Expr<'c>>, inverse: &Substitution<'c>) -> Piecewise<'c, Integrand<'c>> {
    let pieces = pieces(cost);
    cost.map(&|condition| condition.map_sides(&mut |side| inverse.apply(side)), &|&value| {
        let curvatures = curvatures(value).into_iter().map(|(weight, of)| (inverse.apply(weight), inverse.apply(of)));
        let corners = corners(value)
            .into_iter()
            .chain(borders(&pieces, value))
            .map(|corner| corner.map(|part| inverse.apply(part)));
        Integrand { value: inverse.apply(value), curvatures: curvatures.collect(), corners: corners.collect() }
    })
}

impl<'c> Integrand<'c> {
    pub fn variables(&self) -> Vec<Var> {
        self.exprs().flat_map(Expr::variables).collect()
    }

    pub fn exprs(&self) -> impl Iterator<Item = Expr<'c>> {
        let curvatures = self.curvatures.iter().flat_map(|&(weight, of)| [weight, of]);
        [self.value].into_iter().chain(curvatures).chain(self.corners.iter().flatten().copied())
    }
}

fn curvatures<'c>(cost: Expr<'c>) -> Vec<(Expr<'c>, Expr<'c>)> {
    let (cx, (mut found, others)) = (cost.context(), cost.squares());
    // A norm curves as a corner does.
    let others = norms(others).into_iter().fold(others, |rest, sum| replaced(rest, sum, cx.one()));
    let signals = others.variables().into_iter().filter(|variable| variable.kind != Kind::Parameter);
    let diagonal = signals.map(|signal| (others.partial(signal).partial(signal), cx.variable(signal)));
    found.extend(diagonal.filter(|term| !term.0.is_zero()));
    found
}

/// A piece's value, and the comparisons that lead to it: each one's difference, and whether it holds there.
type Piece<'c> = (Expr<'c>, Vec<(Expr<'c>, bool)>);

fn pieces<'c>(cost: &Piecewise<'c, Expr<'c>>) -> Vec<Piece<'c>> {
    match cost {
        &Piecewise::Piece(value) => vec![(value, Vec::new())],
        Piecewise::Branch(condition, cases) => {
            let mut sides = cases.each_ref().map(pieces);
            if let Formula::Compare(comparison) = condition {
                for (side, holds) in sides.iter_mut().zip([false, true]) {
                    side.iter_mut().for_each(|piece| piece.1.push((comparison.difference(), holds)));
                }
            }
            sides.concat()
        }
    }
}

/// The corners between the pieces with this value and those that one comparison parts from them.
fn borders<'c>(pieces: &[Piece<'c>], value: Expr<'c>) -> Vec<[Expr<'c>; 2]> {
    let are_neighbours = |own: &Piece<'c>, other: &Piece<'c>| {
        own.1.iter().filter(|&&(condition, holds)| other.1.contains(&(condition, !holds))).count() == 1
    };
    let own: Vec<_> = pieces.iter().filter(|piece| piece.0 == value).collect();
    let others = pieces.iter().filter(|other| own.iter().any(|own| are_neighbours(own, other)));
    let steps = distinct(others.map(|other| value - other.0).filter(|step| step.varies()));
    steps.into_iter().take(MOST_BORDERS).map(|step| [step; 2]).collect()
}

/// The corners within a piece: of `abs`, `hypot` and the like.
fn corners<'c>(cost: Expr<'c>) -> Vec<[Expr<'c>; 2]> {
    let (cx, two) = (cost.context(), Rational::integer(2));
    let mut found = Vec::new();
    for part in Expr::walk([cost]).into_iter().filter(|part| part.varies()) {
        let sides = match part.entry().node {
            Node::Call(Function::Abs, argument) => [argument, -argument],
            Node::Max(a, b) => [a, b],
            _ => continue,
        };
        let [one, other] = sides.map(|side| replaced(cost, part, side));
        found.push([cost.scaled(&two) - one - other, one - other]);
    }
    for sum in norms(cost) {
        let slope = (replaced(cost, sum, cx.one()) - replaced(cost, sum, cx.zero())).scaled(&two);
        let part = |(weight, of): (Expr<'c>, Expr<'c>)| slope * weight.scaled(&Rational::HALF).sqrt() * of;
        found.extend(sum.squares().0.into_iter().map(|square| [slope * sum.sqrt(), part(square)]));
    }
    found.retain(|corner| corner[1].varies());
    found
}

/// The sums of squares whose roots are factors in the cost's terms.
fn norms(cost: Expr<'_>) -> Vec<Expr<'_>> {
    let roots = Expr::walk([cost]).into_iter().flat_map(Expr::factors).filter(|factor| factor.1 == Rational::HALF);
    let is_norm = |sum: &Expr| sum.is_sum() && sum.varies() && sum.squares().1.is_zero();
    let mut sums = distinct(roots.map(|root| root.0).filter(is_norm));
    // Anywhere else, as under a fraction bar, such a sum could not be set to 0.
    let factors: Vec<_> = Expr::walk([cost]).into_iter().flat_map(Expr::factors).collect();
    sums.retain(|sum| factors.iter().all(|factor| factor.0 != *sum || factor.1.is_positive()));
    sums
}

fn replaced<'c>(within: Expr<'c>, part: Expr<'c>, by: Expr<'c>) -> Expr<'c> {
    within.rewrite(&mut |found| (found == part).then_some(by))
}

//! One unknown, alone in an equation that has no closed form: the generated code searches for it.

use super::evidence::Evidence;
use super::solver::Solver;
use crate::analysis::dynamics::domains;
use crate::geometry::Relation::{Above, Unequal};
use crate::symbolic::{Expr, Function, Kind, LinearForm, Rational, Root, Value, Var, decimal};

/// Stands for an end that the domain does not have. It is finite in `f32`.
const NO_END: f64 = 1e30;

impl Solver<'_, '_> {
    pub fn solve_numerically(&mut self) -> bool {
        let mut lone: Vec<_> = (self.equations.iter().enumerate())
            .filter_map(|(index, open)| match open.unknowns[..] {
                [unknown @ Var { order: 0, .. }] => Some((open.expr.size(), index, unknown)),
                _ => None,
            })
            .collect();
        lone.sort_unstable();
        lone.into_iter().any(|(_, index, unknown)| {
            let mut evidence = self.evidence.clone();
            let Some(value) = root(self.equations[index].expr, unknown, &self.solved, &mut evidence) else {
                return false;
            };
            self.evidence = evidence;
            self.equations.remove(index);
            self.settle(vec![(unknown, value)], Vec::new());
            true
        })
    }
}

fn root<'c>(
    equation: Expr<'c>,
    unknown: Var,
    solved: &[(Var, Expr<'c>)],
    evidence: &mut Evidence<'_, 'c>,
) -> Option<Expr<'c>> {
    let cx = equation.context();
    let equation = without_moving_poles(equation, unknown, evidence);
    let kernel = Kernel::of(equation, unknown, evidence);
    let equation = if kernel.expr == cx.variable(unknown) { equation } else { kernel.put_into(equation) };
    let parts: Vec<_> = Expr::walk([equation]).into_iter().filter(|part| part.mentions(|it| it == unknown)).collect();
    // A search cannot tell a jump from a zero.
    if parts.iter().any(|&part| domains::may_jump(part, unknown)) {
        return None;
    }
    let edges: Vec<Expr> = parts.iter().flat_map(|&part| edges(part, unknown, evidence)).collect();
    let sampled = evidence.point().value(kernel.expr)?.to_f64();
    let sampled = Rational::from_f64(decimal(sampled, 2).parse().ok()?)?;
    // The branch through zero can be too narrow for a random point to hit, as a tyre's below its peak is.
    for share in [Rational::new(1, 16), Rational::new(1, 4096)] {
        evidence.add_moved(unknown, (kernel.expr.scaled(&share) - kernel.offset) / kernel.scale, solved);
    }
    // That branch comes first; failing that, the one that the mode's conditions keep the plant on.
    let root = [equation.context().zero(), cx.number(sampled)].into_iter().find_map(|start| {
        let root = Root::new(equation, unknown, kernel.expr, search(start, &edges, evidence)?);
        evidence.choose(kernel.expr, &[root.to_expr()], None).map(|_| root)
    })?;
    let slope_at = |place: Expr<'c>| root.filled(root.template.slope, place);
    let sign = evidence.assume_sign(slope_at(root.search[0]))?;
    evidence.assume((sign * slope_at(root.to_expr())).call(Function::Checked), Above);
    evidence.assume(kernel.scale, Unequal);
    Some((root.to_expr() - kernel.offset) / kernel.scale)
}

/// Multiplies out the divisors that an elimination left, whose zeros would cut the search short.
fn without_moving_poles<'c>(equation: Expr<'c>, unknown: Var, evidence: &mut Evidence<'_, 'c>) -> Expr<'c> {
    let cx = equation.context();
    let form = LinearForm::new(equation, &|variable| variable == unknown, 1);
    let moving = form.terms.iter().filter(|term| term.1.varies()).map(|term| term.0);
    let (divisors, _) = cx.sum(moving.chain([cx.one()])).common_factors(true);
    if divisors.is_one() {
        return equation;
    }
    evidence.assume(cx.one() / divisors, Unequal);
    cx.sum(form.terms.iter().map(|&(term, weight)| term / divisors * weight)) + form.constant / divisors
}

/// `scale · unknown + offset`, the quantity that is searched for: a spring's twist, and not the angle of its far end.
struct Kernel<'c> {
    unknown: Var,
    expr: Expr<'c>,
    scale: Expr<'c>,
    offset: Expr<'c>,
}

impl<'c> Kernel<'c> {
    /// The part of the equation that leaves least of the flag inside its functions and powers.
    fn of(equation: Expr<'c>, unknown: Var, evidence: &Evidence<'_, 'c>) -> Self {
        let cx = equation.context();
        let plain = Self { unknown, expr: cx.variable(unknown), scale: cx.one(), offset: cx.zero() };
        let intricacy = |equation: Expr<'c>| {
            let terms = LinearForm::new(equation, &|variable| variable == unknown, 1).terms;
            let inside = cx.sum(terms.into_iter().map(|term| term.0));
            (inside.variables().iter().filter(|variable| variable.kind == Kind::Output).count(), inside.size())
        };
        let parts = Expr::walk([equation]).into_iter().filter_map(|expr| {
            let form = LinearForm::new(expr, &|variable| variable == unknown, 1);
            let [(term, scale)] = form.terms[..] else { return None };
            let kernel = Self { unknown, expr, scale, offset: form.constant };
            (term == plain.expr && evidence.is_regular(scale)).then(|| (intricacy(kernel.put_into(equation)), kernel))
        });
        parts.min_by_key(|part| part.0).filter(|part| part.0 < intricacy(equation)).map_or(plain, |part| part.1)
    }

    /// `expr` in the kernel, which takes the unknown's place.
    fn put_into(&self, expr: Expr<'c>) -> Expr<'c> {
        let cx = self.expr.context();
        let unknown = cx.variable(self.unknown);
        expr.rewrite(&mut |part| {
            let form = LinearForm::new(part, &|variable| variable == self.unknown, 1);
            let (linear, others): (Vec<(Expr, Expr)>, Vec<_>) = form.terms.iter().partition(|term| term.0 == unknown);
            let weight = (linear.first()?.1 / self.scale).simplified();
            let others = cx.sum(others.into_iter().map(|(term, times)| self.put_into(term) * times));
            Some(weight * unknown + (form.constant - weight * self.offset).simplified() + others)
        })
    }
}

/// The fixed values of the unknown at which the domain of this operation ends, as far as they are plain to see.
fn edges<'c>(operation: Expr<'c>, unknown: Var, evidence: &Evidence<'_, 'c>) -> Vec<Expr<'c>> {
    let cx = operation.context();
    let x = cx.variable(unknown);
    let zeros = |room: Expr<'c>| {
        let form = LinearForm::new(room, &|variable| variable == unknown, 1);
        let [(term, weight)] = form.terms[..] else { return Vec::new() };
        let level = -form.constant / weight;
        let size = match term {
            _ if term == x => return vec![level],
            _ if term == x.powi(2) => level.sqrt(),
            _ if term == x.call(Function::Abs) => level,
            _ if term == x.call(Function::Cos) && level.is_zero() => cx.pi().scaled(&Rational::HALF),
            _ => return Vec::new(),
        };
        vec![-size, size]
    };
    let conditions = domains::of(operation, evidence.point());
    let found = conditions.iter().flat_map(|it| it.comparisons()).flat_map(|it| zeros(it.difference()));
    found.filter(|&edge| !edge.varies() && evidence.point().value(edge).is_some()).collect()
}

/// `start`, and the nearest edge on each side of it.
fn search<'c>(start: Expr<'c>, edges: &[Expr<'c>], evidence: &Evidence<'_, 'c>) -> Option<[Expr<'c>; 3]> {
    let (mut below, mut above) = (Vec::new(), Vec::new());
    for &edge in edges {
        let distance = evidence.point().value(edge - start).filter(|distance| !distance.is_zero())?;
        if distance.is_negative() { &mut below } else { &mut above }.push(edge);
    }
    let far = start.context().number(Rational::from_f64(NO_END)?);
    let (low, high) = (below.into_iter().reduce(Expr::greater), above.into_iter().reduce(Expr::lesser));
    Some([start, low.unwrap_or(-far), high.unwrap_or(far)])
}

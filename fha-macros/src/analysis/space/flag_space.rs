//! Conditions that are affine in the flag, with constant coefficients.

use crate::geometry::{Affine, Cell, Coordinates, Region, Row, closure, witness};
use crate::model::{Comparison, Formula, Names};
use crate::symbolic::{Expr, Kind, Rational, Substitution};

/// `expr` as an affine function of the flag's entries, with constant coefficients.
pub fn affine(names: &Names, expr: Expr) -> Option<Affine> {
    let read = |expr: Expr| {
        let (mut terms, mut offset) = (Vec::new(), Rational::ZERO);
        for (term, weight) in expr.terms() {
            let (factor, rest) = term.split_constant()?;
            match rest.as_variable() {
                Some(entry) if entry.kind == Kind::Output => terms.push((names.entry(entry), &weight * &factor)),
                _ if rest == Expr::ONE => offset = &offset + &(&weight * &factor),
                _ => return None,
            }
        }
        Some(Affine::new(terms, offset))
    };
    read(expr).or_else(|| read(expr.expanded()?)).or_else(|| read(expr.cancelled()?.expanded()?))
}

/// `formula` with Φ put in, and split at each `abs`.
pub fn in_flag(formula: &Formula, inverse: &Substitution) -> Formula {
    let substituted = formula.map(&mut Comparison::without_abs).map_sides(&mut |side| inverse.apply(side).simplified());
    substituted.map(&mut Comparison::without_abs)
}

/// The error is a comparison that is not affine.
pub fn region(names: &Names, formula: &Formula) -> Result<Region, Comparison> {
    formula.region(&mut |it| affine(names, it.difference()).map(|affine| it.region(&affine)).ok_or_else(|| it.clone()))
}

/// A point of `cell` in the closure of `near`, or else within 0.001 of it. The two closures must meet.
pub fn point_near(cell: &Cell, near: &[Row]) -> Coordinates {
    witness(&[cell.rows.clone(), closure(near)].concat()).unwrap_or_else(|| {
        let mut point = witness(&[closure(&cell.rows), closure(near)].concat()).unwrap_or_default();
        let inside = witness(&cell.rows).unwrap_or_default();
        let value = |point: &Coordinates, at: usize| point.get(&at).cloned().unwrap_or(Rational::ZERO);
        // Coordinates that no strict row needs stay where they are, if they can.
        let entries = crate::hash::distinct(point.keys().chain(inside.keys()).copied());
        let steps: Vec<_> = entries.into_iter().map(|at| (at, &value(&inside, at) - &value(&point, at))).collect();
        let longest = steps.iter().map(|step| step.1.abs()).fold(Rational::ONE, Ord::max);
        let start = point.clone();
        point.extend(
            steps
                .iter()
                .map(|(at, step)| (*at, &value(&start, *at) + &(step / &(&longest * &Rational::integer(1000))))),
        );
        for (at, _) in steps {
            let mut simpler = point.clone();
            simpler.insert(at, value(&start, at));
            if cell.rows.iter().all(|row| row.holds_at(&simpler)) {
                point = simpler;
            }
        }
        point
    })
}

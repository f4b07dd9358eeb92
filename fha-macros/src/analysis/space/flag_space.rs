//! Conditions that are affine in the flag, with constant coefficients.

use crate::geometry::{Affine, Cell, Coordinates, Geometry, Region, Row, closure};
use crate::model::{Comparison, Formula, Names};
use crate::symbolic::{Expr, Kind, Rational, Substitution};

/// `expr` as an affine function of the flag's entries, with constant coefficients.
pub fn affine<'c>(names: &Names, expr: Expr<'c>) -> Option<Affine> {
    let read = |expr: Expr<'c>| {
        let (mut terms, mut offset) = (Vec::new(), Rational::ZERO);
        for (term, weight) in expr.terms() {
            let (factor, rest) = term.split_constant()?;
            match rest.as_variable() {
                Some(entry) if entry.kind == Kind::Output => terms.push((names.entry(entry), &weight * &factor)),
                _ if rest.is_one() => offset = &offset + &(&weight * &factor),
                _ => return None,
            }
        }
        Some(Affine::new(terms, offset, expr.budget()))
    };
    read(expr).or_else(|| read(expr.expanded()?)).or_else(|| read(expr.cancelled()?.expanded()?))
}

/// `formula` with Φ put in, and split at each `abs`.
pub fn in_flag<'c>(formula: &Formula<'c>, inverse: &Substitution<'c>) -> Formula<'c> {
    let substituted = formula.map(&mut Comparison::without_abs).map_sides(&mut |side| inverse.apply(side).simplified());
    substituted.map(&mut Comparison::without_abs)
}

/// The error is a comparison that is not affine.
pub fn region<'c>(names: &Names, formula: &Formula<'c>, geometry: &Geometry) -> Result<Region, Comparison<'c>> {
    formula.region(
        &mut |it| affine(names, it.difference()).map(|affine| it.region(&affine, geometry)).ok_or_else(|| it.clone()),
        geometry,
    )
}

/// A point of `cell` in the closure of `near`, or else within 0.001 of it. The two closures must meet.
pub fn point_near(cell: &Cell, near: &[Row], geometry: &Geometry) -> Coordinates {
    geometry.witness(&[cell.rows.clone(), closure(near)].concat()).unwrap_or_else(|| {
        let mut point = geometry.witness(&[closure(&cell.rows), closure(near)].concat()).unwrap_or_default();
        let inside = geometry.witness(&cell.rows).unwrap_or_default();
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

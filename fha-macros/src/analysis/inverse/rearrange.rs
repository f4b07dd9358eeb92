//! Equivalent systems, in which an equation may be solvable that was not before.

use super::solver::{Solver, has_rates};
use crate::analysis::dynamics::blocks::Block;
use crate::geometry::Relation;
use crate::hash::distinct;
use crate::symbolic::{Expr, Function, LinearForm, Substitution, Var};
use std::cmp::Reverse;

/// Equations, and what was divided by to get them.
type System = (Vec<Expr>, Vec<Expr>);

impl Solver<'_> {
    /// Keeps the first rearrangement that lets something be solved. A `bold` one may add a false singularity.
    pub fn solve_rearranged(&mut self, bold: bool) -> bool {
        if bold {
            return self.solve_as(self.echelon(true));
        }
        let mut tried = Vec::new();
        for seed in 0..self.equations.len() {
            if let Some(system) = self.with_block_solved(seed, &mut tried)
                && self.solve_as(system)
            {
                return true;
            }
        }
        self.solve_as(self.echelon(false)) || self.solve_as(self.factored()) || self.solve_as(self.with_angles_split())
    }

    fn solve_as(&mut self, (equations, divisors): System) -> bool {
        let before = self.equations.clone();
        self.equations.retain(|open| equations.contains(&open.expr));
        let leftovers = self.leftovers.len();
        if equations.into_iter().filter(|&equation| self.add(equation)).count() > 0 && self.solve_directly() {
            divisors.into_iter().for_each(|divisor| self.evidence.assume(divisor, Relation::Unequal));
            return true;
        }
        self.equations = before;
        self.leftovers.truncate(leftovers);
        false
    }

    /// Treats terms such as `v * cos(theta)` as unknowns of their own.
    fn with_block_solved(&self, seed: usize, tried: &mut Vec<Vec<usize>>) -> Option<System> {
        let forms: Vec<_> = self.equations.iter().map(|open| &open.form).collect();
        let block = Block::around(seed, &forms, self.evidence.point())?;
        if block.rows.len() < 2 || tried.contains(&block.rows) {
            return None;
        }
        tried.push(block.rows.clone());
        let (values, divisors) = block.solve(&forms, self.evidence.point());
        let others = self.equations.iter().enumerate().filter(|open| !block.rows.contains(&open.0));
        Some((
            values.into_iter().map(|(term, value)| term - value).chain(others.map(|it| it.1.expr)).collect(),
            divisors,
        ))
    }

    /// Gauss–Jordan elimination of the most awkward terms first.
    fn echelon(&self, bold: bool) -> System {
        let mut rows: Vec<_> =
            self.equations.iter().map(|open| LinearForm::new(open.expr, &Var::is_of_plant, 2)).collect();
        let mut columns = distinct(rows.iter().flat_map(|row| &row.terms).map(|term| term.0));
        columns.sort_by_key(|&term| {
            let unknowns: Vec<_> = term.variables().into_iter().filter(|variable| variable.is_of_plant()).collect();
            Reverse((unknowns.iter().map(|it| (it.order, it.kind)).max(), unknowns.len(), term.size()))
        });
        let (mut is_pivot, mut is_changed, mut divisors) =
            (vec![false; rows.len()], vec![false; rows.len()], Vec::new());
        for column in columns {
            let weights: Vec<Expr> = rows.iter().map(|row| row.coefficient(column)).collect();
            let is_usable = |&row: &usize| {
                !is_pivot[row] && (bold || !weights[row].varies()) && self.evidence.is_regular(weights[row])
            };
            let best = (0..rows.len()).filter(is_usable).min_by_key(|&row| {
                (self.evidence.vanishes_at_rest(weights[row]), weights[row].size(), rows[row].terms.len())
            });
            let Some(pivot) = best else { continue };
            is_pivot[pivot] = true;
            for row in (0..rows.len()).filter(|&row| row != pivot && weights[row] != Expr::ZERO) {
                rows[row] = rows[row].minus(weights[row] / weights[pivot], &rows[pivot]);
                rows[row].terms.retain(|term| term.0 != column && !self.evidence.vanishes(term.1));
                is_changed[row] = true;
                divisors.push(weights[pivot]);
            }
        }
        let equation = |row: usize| if is_changed[row] { rows[row].to_expr() } else { self.equations[row].expr };
        ((0..rows.len()).map(equation).collect(), divisors)
    }

    /// Each equation over a common denominator, and of its factors only the one that the plant makes zero.
    fn factored(&self) -> System {
        let mut divisors = Vec::new();
        let equations = self.equations.iter().map(|open| {
            let factors = open.expr.cancelled().unwrap_or(open.expr).content().1.factors();
            let (regular, vanishing): (Vec<_>, Vec<_>) =
                factors.into_iter().partition(|it| self.evidence.is_regular(it.0));
            let [(vanishing, _)] = vanishing[..] else { return open.expr };
            divisors.extend(regular.into_iter().filter(|it| it.1.is_negative()).map(|factor| factor.0));
            vanishing
        });
        (equations.collect(), divisors)
    }

    /// An equation in two unknowns can be a product, one factor of which holds one of them alone. The plant then
    /// satisfies it whatever the other is, so that one can be set to any value.
    pub fn drop_spurious_unknown(&mut self) -> bool {
        for open in self.equations.clone().into_iter().filter(|open| !has_rates(open)) {
            let [first, second] = open.unknowns[..] else { continue };
            for (spurious, kept) in [(first, second), (second, first)] {
                if !self.evidence.vanishes(open.expr.partial(spurious)) {
                    continue;
                }
                for value in [kept.into(), Expr::ZERO, Expr::ONE] {
                    let factor = Substitution::new([(spurious, value)]).apply(open.expr).simplified();
                    if self.evidence.vanishes(factor) && self.used.insert(factor) && self.add(factor) {
                        return true;
                    }
                }
            }
        }
        false
    }

    /// With `sin(a + b)` and `tan(a)` written in the sines and cosines of `a` and `b`.
    fn with_angles_split(&self) -> System {
        let split = |expr: Expr| {
            expr.rewrite(&mut |part| {
                let (function, angle) = part.as_call().filter(|_| part.mentions(Var::is_of_plant))?;
                match function {
                    Function::Sin => Some(sine_and_cosine(angle).0),
                    Function::Cos => Some(sine_and_cosine(angle).1),
                    Function::Tan => Some(sine_and_cosine(angle).0 / sine_and_cosine(angle).1),
                    _ => None,
                }
            })
        };
        (self.equations.iter().map(|open| split(open.expr).simplified()).collect(), Vec::new())
    }
}

fn sine_and_cosine(angle: Expr) -> (Expr, Expr) {
    let unknown = angle.terms().into_iter().find(|term| term.0.mentions(Var::is_of_plant));
    let first = unknown.map_or(angle, |(term, weight)| match weight.to_integer() {
        Some(times @ -4..=4) => term * Expr::integer(times.signum()),
        _ => term.scaled(&weight),
    });
    let (sin, cos) = (first.call(Function::Sin), first.call(Function::Cos));
    if first == angle {
        return (sin, cos);
    }
    let (rest_sin, rest_cos) = sine_and_cosine(angle - first);
    (sin * rest_cos + cos * rest_sin, cos * rest_cos - sin * rest_sin)
}

//! Equivalent systems, in which an equation may be solvable that was not before.

use super::solver::{Open, Solver, has_rates};
use super::strategies::DIRECT;
use crate::analysis::dynamics::blocks::Block;
use crate::geometry::Relation;
use crate::hash::distinct;
use crate::symbolic::{Expr, Function, LinearForm, Substitution, Var};
use std::cmp::Reverse;

/// Equations, and what was divided by to get them.
type System<'c> = (Vec<Expr<'c>>, Vec<Expr<'c>>);

impl<'c> Solver<'_, 'c> {
    pub fn solve_for_terms(&mut self) -> bool {
        let mut tried = Vec::new();
        (0..self.equations.len())
            .any(|seed| self.with_block_solved(seed, &mut tried).is_some_and(|it| self.solve_as(it)))
    }

    /// Keeps a rearrangement only if it lets something be solved.
    pub fn solve_as(&mut self, (equations, divisors): System<'c>) -> bool {
        let before = self.equations.clone();
        self.equations.retain(|open| equations.contains(&open.expr));
        let leftovers = self.leftovers.len();
        if equations.into_iter().filter(|&equation| self.add(equation)).count() > 0 && self.apply_first(DIRECT) {
            divisors.into_iter().for_each(|divisor| self.evidence.assume(divisor, Relation::Unequal));
            return true;
        }
        self.equations = before;
        self.leftovers.truncate(leftovers);
        false
    }

    /// Treats terms such as `v * cos(theta)` as unknowns of their own.
    fn with_block_solved(&self, seed: usize, tried: &mut Vec<Vec<usize>>) -> Option<System<'c>> {
        let forms: Vec<_> = self.equations.iter().map(|open| &open.form).collect();
        let block = Block::around(seed, &forms, self.evidence.point())?;
        if block.rows.len() < 2 || tried.contains(&block.rows) {
            return None;
        }
        tried.push(block.rows.clone());
        let (values, divisors) = block.solve(self.cx, &forms, self.evidence.point());
        let others = self.equations.iter().enumerate().filter(|open| !block.rows.contains(&open.0));
        Some((
            values.into_iter().map(|(term, value)| term - value).chain(others.map(|it| it.1.expr)).collect(),
            divisors,
        ))
    }

    /// Gauss–Jordan elimination of the most awkward terms first. A `bold` one may add a false singularity.
    pub fn echelon(&self, bold: bool) -> System<'c> {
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
            for row in (0..rows.len()).filter(|&row| row != pivot && !weights[row].is_zero()) {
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
    pub fn factored(&self) -> System<'c> {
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
        let cx = self.cx;
        for open in self.equations.clone().into_iter().filter(|open| !has_rates(open)) {
            let [first, second] = open.unknowns[..] else { continue };
            for (spurious, kept) in [(first, second), (second, first)] {
                if !self.evidence.vanishes(open.expr.partial(spurious)) {
                    continue;
                }
                for value in [cx.variable(kept), cx.zero(), cx.one()] {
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
    pub fn with_angles_split(&self) -> System<'c> {
        (self.equations.iter().map(|open| angles_split(open.expr).simplified()).collect(), Vec::new())
    }

    /// Multiplied out in the differences of angles that the equations hold, the speed of a chain's last link is a product.
    pub fn in_relative_angles(&self) -> System<'c> {
        let given: Vec<Expr> = self.equations.iter().map(|open| open.expr).collect();
        let waves = Expr::walk(given.iter().copied()).into_iter().filter_map(Expr::as_call);
        let angles = waves.filter(|call| matches!(call.0, Function::Sin | Function::Cos)).map(|call| call.1);
        let unknowns = |angle: Expr<'c>| angle.variables().into_iter().filter(|variable| variable.is_of_plant());
        let differences: Vec<_> = distinct(angles).into_iter().filter(|&angle| unknowns(angle).count() > 1).collect();
        let systems = distinct(differences.iter().flat_map(|&angle| unknowns(angle))).into_iter().map(|absolute| {
            let changes = changes_of_angle(&differences, absolute);
            let rewritten = |open: &Open<'c>| {
                let relative = changes.iter().fold(open.expr, |expr, change| change[0].apply(expr));
                let expanded = (!has_rates(open)).then(|| angles_split(relative).expanded()).flatten();
                let back = expanded.map(|expr| changes.iter().rev().fold(expr, |expr, change| change[1].apply(expr)));
                back.filter(|back| back.size() < open.expr.size()).unwrap_or(open.expr)
            };
            self.equations.iter().map(rewritten).collect::<Vec<_>>()
        });
        (systems.min_by_key(|system| system.iter().map(|it| it.size()).sum::<usize>()).unwrap_or(given), Vec::new())
    }
}

/// Steps, each with its reverse, after which every independent one of the `angles` is a variable. `absolute` is kept.
fn changes_of_angle<'c>(angles: &[Expr<'c>], absolute: Var) -> Vec<[Substitution<'c>; 2]> {
    let (mut changes, mut taken): (Vec<[Substitution; 2]>, _) = (Vec::new(), vec![absolute]);
    for &angle in angles {
        let angle = changes.iter().fold(angle, |angle, change| change[0].apply(angle));
        let pivot = angle.terms().into_iter().find_map(|(term, weight)| {
            let (variable, rest) = (term.as_variable()?, angle - term.scaled(&weight));
            let is_free = variable.is_of_plant() && !taken.contains(&variable) && !rest.mentions(|it| it == variable);
            (is_free && weight.abs().is_one()).then(|| (variable, (term - rest).scaled(&weight)))
        });
        if let Some((variable, value)) = pivot {
            taken.push(variable);
            changes.push([value, angle].map(|value| Substitution::new([(variable, value)])));
        }
    }
    changes
}

fn angles_split<'c>(expr: Expr<'c>) -> Expr<'c> {
    expr.rewrite(&mut |part| {
        let (function, angle) = part.as_call().filter(|_| part.mentions(Var::is_of_plant))?;
        match function {
            Function::Sin => Some(sine_and_cosine(angle).0),
            Function::Cos => Some(sine_and_cosine(angle).1),
            Function::Tan => Some(sine_and_cosine(angle).0 / sine_and_cosine(angle).1),
            _ => None,
        }
    })
}

fn sine_and_cosine<'c>(angle: Expr<'c>) -> (Expr<'c>, Expr<'c>) {
    let unknown = angle.terms().into_iter().find(|term| term.0.mentions(Var::is_of_plant));
    let first = unknown.map_or(angle, |(term, weight)| match weight.to_integer() {
        Some(times @ -4..=4) => term * angle.context().integer(times.signum()),
        _ => term.scaled(&weight),
    });
    let (sin, cos) = (first.call(Function::Sin), first.call(Function::Cos));
    if first == angle {
        return (sin, cos);
    }
    let (rest_sin, rest_cos) = sine_and_cosine(angle - first);
    (sin * rest_cos + cos * rest_sin, cos * rest_cos - sin * rest_sin)
}

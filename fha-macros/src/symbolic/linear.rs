//! Expressions as linear combinations of unknown terms, and square systems of them.

use super::{Context, Expr, Node, Rational, Var};
use crate::hash::Map;

/// `constant + Σ coefficient · term`, where only the terms hold unknowns.
#[derive(Clone, Debug, PartialEq)]
pub struct LinearForm<'c> {
    pub constant: Expr<'c>,
    /// `(term, coefficient)`, sorted.
    pub terms: Vec<(Expr<'c>, Expr<'c>)>,
}

impl<'c> LinearForm<'c> {
    /// Multiplies out the sums that hold unknowns, and their powers up to `most_power`.
    pub fn new(expr: Expr<'c>, is_unknown: &dyn Fn(Var) -> bool, most_power: i64) -> Self {
        let mut parts = split(expr, is_unknown, most_power);
        let constant =
            parts.iter().position(|part| part.0.is_one()).map_or(expr.context().zero(), |at| parts.remove(at).1);
        Self { constant, terms: parts }
    }

    pub fn coefficient(&self, term: Expr<'c>) -> Expr<'c> {
        self.terms.iter().find(|part| part.0 == term).map_or(self.constant.context().zero(), |part| part.1)
    }

    pub fn to_expr(&self) -> Expr<'c> {
        self.constant.context().sum(self.terms.iter().map(|&(term, coefficient)| term * coefficient)) + self.constant
    }

    /// `self - factor · other`
    pub fn minus(&self, factor: Expr<'c>, other: &Self) -> Self {
        let subtracted = other.terms.iter().map(|&(term, coefficient)| (term, -factor * coefficient));
        let mut terms = collect(self.terms.iter().copied().chain(subtracted).collect());
        terms.iter_mut().for_each(|term| term.1 = term.1.simplified());
        terms.retain(|term| !term.1.is_zero());
        Self { constant: self.constant - factor * other.constant, terms }
    }
}

fn split<'c>(expr: Expr<'c>, is_unknown: &dyn Fn(Var) -> bool, most_power: i64) -> Vec<(Expr<'c>, Expr<'c>)> {
    let cx = expr.context();
    if !expr.mentions(is_unknown) || cx.budget().is_spent() {
        return vec![(cx.one(), expr)];
    }
    match &expr.entry().node {
        Node::Sum(..) => collect(
            (expr.terms().into_iter())
                .flat_map(|(term, weight)| {
                    split(term, is_unknown, most_power).into_iter().map(move |part| (part.0, part.1.scaled(&weight)))
                })
                .collect(),
        ),
        Node::Product(factors) => {
            let (unknown, known): (Vec<_>, Vec<_>) =
                factors.iter().cloned().partition(|factor| factor.0.mentions(is_unknown));
            let opens = |(base, exponent): &(Expr<'c>, Rational)| {
                base.is_sum() && exponent.to_integer().is_some_and(|times| (1..=most_power).contains(&times))
            };
            let (sums, closed): (Vec<_>, Vec<_>) = unknown.into_iter().partition(opens);
            let mut parts = vec![(cx.product(closed), cx.product(known))];
            for (sum, times) in sums {
                let inner = split(sum, is_unknown, most_power);
                for _ in 0..times.to_integer().unwrap_or(1) {
                    if cx.budget().spend(parts.len() * inner.len()).is_err() {
                        return Vec::new();
                    }
                    let pairs = parts.iter().flat_map(|a| inner.iter().map(move |b| (a.0 * b.0, a.1 * b.1)));
                    parts = collect(pairs.collect());
                }
            }
            // Two roots can multiply to a sum.
            let reopened = parts.into_iter().flat_map(|(term, coefficient)| {
                let inner = if term.is_sum() { split(term, is_unknown, most_power) } else { vec![(term, cx.one())] };
                inner.into_iter().map(move |part| (part.0, part.1 * coefficient))
            });
            collect(reopened.collect())
        }
        _ => vec![(expr, cx.one())],
    }
}

fn collect<'c>(mut parts: Vec<(Expr<'c>, Expr<'c>)>) -> Vec<(Expr<'c>, Expr<'c>)> {
    parts.sort_by_key(|part| part.0);
    let sums = parts
        .chunk_by(|a, b| a.0 == b.0)
        .map(|like| (like[0].0, like[0].0.context().sum(like.iter().map(|part| part.1))));
    sums.filter(|part| !part.1.is_zero()).collect()
}

/// Solves `rows = 0` for `terms`, as many as there are rows: the determinant, and the values.
///
/// Unlike elimination, it divides by nothing that can vanish while the system is regular.
pub fn cramer<'c>(cx: Context<'c>, rows: &[LinearForm<'c>], terms: &[Expr<'c>]) -> (Expr<'c>, Vec<Expr<'c>>) {
    let matrix: Vec<Vec<Expr>> =
        rows.iter().map(|row| terms.iter().map(|&term| row.coefficient(term)).collect()).collect();
    let all: Vec<usize> = (0..rows.len()).collect();
    let mut minors = Minors { cx, matrix, done: Map::default() };
    let determinant = minors.of(&all, &all);
    let values = (all.iter())
        .map(|&column| {
            let parts = all.iter().map(|&row| {
                let cofactor = minors.of(&without(&all, row), &without(&all, column));
                rows[row].constant * if (row + column) % 2 == 0 { -cofactor } else { cofactor }
            });
            cx.sum(parts.collect::<Vec<_>>()) / determinant
        })
        .collect();
    (determinant, values)
}

fn without(indices: &[usize], dropped: usize) -> Vec<usize> {
    indices.iter().copied().filter(|&index| index != dropped).collect()
}

struct Minors<'c> {
    cx: Context<'c>,
    matrix: Vec<Vec<Expr<'c>>>,
    done: Map<(Vec<usize>, Vec<usize>), Expr<'c>>,
}

impl<'c> Minors<'c> {
    fn of(&mut self, rows: &[usize], columns: &[usize]) -> Expr<'c> {
        let cx = self.cx;
        let (Ok(()), Some((&row, below))) = (cx.budget().spend(3 + rows.len()), rows.split_first()) else {
            return cx.one();
        };
        let key = (rows.to_vec(), columns.to_vec());
        if let Some(&known) = self.done.get(&key) {
            return known;
        }
        let mut parts = Vec::new();
        for (position, &column) in columns.iter().enumerate() {
            let entry = self.matrix[row][column];
            if !entry.is_zero() {
                parts.push(self.of(below, &without(columns, column)) * if position % 2 == 0 { entry } else { -entry });
            }
        }
        let minor = cx.sum(parts).simplified();
        self.done.insert(key, minor);
        minor
    }
}

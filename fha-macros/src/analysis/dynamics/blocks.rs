//! Square linear systems inside a list of equations.

use crate::hash::distinct;
use crate::symbolic::{Context, Expr, LinearForm, Point, Span, cramer};

/// Past this size Cramer's rule takes too long, and any pivot that is not zero will do.
const MOST_BY_CRAMER: usize = 7;

pub struct Block<'c> {
    /// Indices of the equations.
    pub rows: Vec<usize>,
    pub terms: Vec<Expr<'c>>,
}

impl<'c> Block<'c> {
    /// The equations around `seed` that are as many as their terms, and independent at `point`.
    pub fn around(seed: usize, forms: &[&LinearForm<'c>], point: &Point<'c>) -> Option<Self> {
        let terms_of = |row: usize| forms[row].terms.iter().map(|term| term.0);
        let (budget, mut terms) = (forms[seed].constant.budget(), Vec::from_iter(terms_of(seed)));
        loop {
            budget.spend(forms.len() * terms.len()).ok()?;
            let extra = |row: usize| terms_of(row).filter(|term| !terms.contains(term)).count();
            let mut span = Span::new();
            let mut is_new = |row: usize| {
                let values = forms[row].terms.iter().map(|&(term, weight)| Some((term, point.value(weight)?)));
                values.collect::<Option<Vec<_>>>().is_some_and(|values| span.add(values, budget))
            };
            let rows: Vec<_> = (0..forms.len()).filter(|&row| extra(row) == 0 && is_new(row)).collect();
            if rows.len() == terms.len() {
                return (!rows.is_empty()).then_some(Self { rows, terms });
            }
            let touching = (0..forms.len()).filter(|&row| (1..forms[row].terms.len()).contains(&extra(row)));
            let next = touching.min_by_key(|&row| extra(row))?;
            terms = distinct(terms.into_iter().chain(terms_of(next)));
        }
    }

    /// The value of each term, and the divisors that were used.
    pub fn solve(
        &self,
        cx: Context<'c>,
        forms: &[&LinearForm<'c>],
        point: &Point<'c>,
    ) -> (Vec<(Expr<'c>, Expr<'c>)>, Vec<Expr<'c>>) {
        let mut rows: Vec<LinearForm> = self.rows.iter().map(|&row| forms[row].clone()).collect();
        let (mut terms, mut pivots, mut divisors) = (self.terms.clone(), Vec::new(), Vec::new());
        while let Some((row, term)) = pivot(&rows, point) {
            let row = rows.remove(row);
            let weight = row.coefficient(term);
            for other in rows.iter_mut().filter(|other| !other.coefficient(term).is_zero()) {
                *other = other.minus(other.coefficient(term) / weight, &row);
                other.terms.retain(|part| part.0 != term);
            }
            terms.retain(|other| *other != term);
            divisors.push(weight);
            pivots.push((term, row));
        }
        let (determinant, solved) = cramer(cx, &rows, &terms);
        divisors.push(determinant);
        let mut values: Vec<_> = terms.into_iter().zip(solved.into_iter().map(Expr::simplified)).collect();
        for (term, row) in pivots.into_iter().rev() {
            let known = cx.sum(values.iter().map(|&(other, value)| row.coefficient(other) * value));
            values.push((term, (-(row.constant + known) / row.coefficient(term)).simplified()));
        }
        (values, divisors)
    }
}

/// A pivot that adds no false singularity, if the system is small enough to insist on that.
fn pivot<'c>(rows: &[LinearForm<'c>], point: &Point<'c>) -> Option<(usize, Expr<'c>)> {
    let entries = rows.iter().enumerate().flat_map(|(row, form)| form.terms.iter().map(move |&entry| (row, entry)));
    let is_safe = |&(row, (_, weight)): &(usize, (Expr<'c>, Expr<'c>))| {
        (weight.is_constant() || rows[row].terms.len() == 1 || rows.len() > MOST_BY_CRAMER)
            && point.value(weight).is_some_and(|value| !value.is_zero())
    };
    let best = entries.filter(is_safe).min_by_key(|&(row, (_, weight))| (weight.varies(), rows[row].terms.len()));
    best.map(|(row, (term, _))| (row, term))
}

//! The simplex method in exact arithmetic, with Bland's rule, so that it ends.

use super::{Coordinates, Relation, Row};
use crate::budget::Budget;
use crate::symbolic::Rational;

/// A point that satisfies `rows`, with as wide a margin on the strict ones as there is, up to 1.
/// `None` if there is none, or if the budget ends the search.
pub fn solve(rows: &[Row], budget: &Budget) -> Option<Coordinates> {
    let mut coordinates: Vec<usize> = rows.iter().flat_map(|row| &row.value.terms).map(|term| term.0).collect();
    coordinates.sort_unstable();
    coordinates.dedup();
    let mut dictionary = Dictionary::new(rows, &coordinates, budget);
    for column in 0..coordinates.len() {
        let pivots = |&row: &usize| dictionary.is_bounded(row) && !dictionary.rows[row][column].is_zero();
        if let Some(row) = (0..dictionary.rows.len()).find(pivots) {
            dictionary.pivot(row, column)?;
        }
    }
    dictionary.make_feasible()?;
    dictionary.lower_shortfall()?;
    let value = |variable: usize| {
        let row = dictionary.basic.iter().position(|&basic| basic == variable);
        row.map_or(Rational::ZERO, |row| dictionary.constant(row).clone())
    };
    let point = coordinates.iter().enumerate().map(|(variable, &coordinate)| (coordinate, value(variable)));
    (value(coordinates.len()) < Rational::ONE).then(|| point.collect())
}

/// Each basic variable as an affine function of the others, which are zero.
///
/// The variables are the free coordinates, then the shortfall of the margin from 1, then a slack for each inequality.
struct Dictionary<'a> {
    budget: &'a Budget,
    free: usize,
    basic: Vec<usize>,
    nonbasic: Vec<usize>,
    /// A coefficient for each nonbasic variable, then the constant.
    rows: Vec<Vec<Rational>>,
}

impl<'a> Dictionary<'a> {
    fn new(rows: &[Row], coordinates: &[usize], budget: &'a Budget) -> Self {
        let mut table = Vec::new();
        for row in rows {
            let margin = if row.relation == Relation::Above { Rational::ONE } else { Rational::ZERO };
            let mut entries: Vec<_> = coordinates.iter().map(|&coordinate| row.value.coefficient(coordinate)).collect();
            entries.extend([margin.clone(), &row.value.offset - &margin]);
            if row.relation == Relation::Equal {
                table.push(entries.iter().map(|entry| -entry).collect());
            }
            table.push(entries);
        }
        let free = coordinates.len();
        Self {
            budget,
            free,
            basic: (free + 1..=free + table.len()).collect(),
            nonbasic: (0..=free).collect(),
            rows: table,
        }
    }

    fn is_bounded(&self, row: usize) -> bool {
        self.basic[row] >= self.free
    }

    fn constant(&self, row: usize) -> &Rational {
        &self.rows[row][self.nonbasic.len()]
    }

    fn pivot(&mut self, row: usize, column: usize) -> Option<()> {
        self.budget.spend(self.rows.len() * (1 + self.nonbasic.len() / 2)).ok()?;
        let inverse = self.rows[row][column].recip();
        let mut solved: Vec<_> = self.rows[row].iter().map(|entry| -&(entry * &inverse)).collect();
        solved[column] = inverse;
        for entries in &mut self.rows {
            let factor = std::mem::replace(&mut entries[column], Rational::ZERO);
            if !factor.is_zero() {
                for (entry, part) in entries.iter_mut().zip(&solved).filter(|pair| !pair.1.is_zero()) {
                    let change = (&factor * part).charged(self.budget).ok()?;
                    *entry = (&*entry + &change).charged(self.budget).ok()?;
                }
            }
        }
        self.rows[row] = solved;
        std::mem::swap(&mut self.basic[row], &mut self.nonbasic[column]);
        Some(())
    }

    fn entering(&self, row: usize, helps: impl Fn(&Rational) -> bool) -> Option<usize> {
        (0..self.nonbasic.len()).filter(|&column| helps(&self.rows[row][column])).min_by_key(|&at| self.nonbasic[at])
    }

    fn make_feasible(&mut self) -> Option<()> {
        loop {
            let broken = (0..self.rows.len()).filter(|&row| self.is_bounded(row) && self.constant(row).is_negative());
            let Some(row) = broken.min_by_key(|&row| self.basic[row]) else { return Some(()) };
            self.pivot(row, self.entering(row, Rational::is_positive)?)?;
        }
    }

    fn lower_shortfall(&mut self) -> Option<()> {
        while let Some(objective) = self.basic.iter().position(|&basic| basic == self.free)
            && let Some(column) = self.entering(objective, Rational::is_negative)
        {
            let blocking =
                (0..self.rows.len()).filter(|&row| self.is_bounded(row) && self.rows[row][column].is_negative());
            let first = blocking.min_by_key(|&row| (self.constant(row) / &-&self.rows[row][column], self.basic[row]));
            self.pivot(first.unwrap_or(objective), column)?;
        }
        Some(())
    }
}

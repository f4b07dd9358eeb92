//! The curved rows of a mode's invariant and guards, as comparisons of the functions that its limits compute.

use super::limit::{Limit, Origin, sides};
use crate::analysis::space::{Space, is_curved};
use crate::geometry::{Affine, Relation, Row};
use crate::hash::Map;

/// The runtime's `Curved`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Curved {
    pub limit: usize,
    pub negated: bool,
    pub relation: Relation,
    pub crossed: bool,
    pub text: String,
}

/// For each lifted function, the limit that computes a multiple of it, and whether that multiple is negative.
#[derive(Default)]
pub struct Curves(Map<Affine, (usize, bool)>);

impl Curves {
    /// Adds to `limits` the functions of those `rows` that no limit of the stay set computes. They bind nothing.
    pub fn new<'r, 'c>(
        space: &Space<'_, 'c>,
        limits: &mut Vec<Limit<'c>>,
        rows: impl Iterator<Item = &'r Row>,
    ) -> Self {
        let mut curves = Self::default();
        for (index, limit) in limits.iter().enumerate().filter(|it| matches!(it.1.origin, Origin::Region(_))) {
            limit
                .only()
                .into_iter()
                .for_each(|value| curves.add(&Row::new(&space.affine(value), limit.relation), index));
        }
        for row in rows.filter(|row| is_curved(row)) {
            if !curves.0.contains_key(&row.value) {
                curves.add(row, limits.len());
                let (alternatives, origin) = (vec![sides(&space.comparison(row))], Origin::Region("".into()));
                limits.push(Limit { alternatives, relation: Relation::AtLeast, origin, binds: None });
            }
        }
        curves
    }

    fn add(&mut self, row: &Row, limit: usize) {
        self.0.entry(row.value.negated()).or_insert((limit, true));
        self.0.entry((*row.value).clone()).or_insert((limit, false));
    }

    pub fn read(&self, space: &Space, row: &Row, crossed: bool) -> Option<Curved> {
        let &(limit, negated) = self.0.get(&row.value)?;
        let text = space.show_row(&row.with(if crossed { Relation::Equal } else { row.relation }));
        Some(Curved { limit, negated, relation: row.relation, crossed, text })
    }
}

//! Conditions as sets of flags.
//!
//! A term that is not an entry of the flag, such as `x^2` or a parameter, is *lifted* to a coordinate of its own, so that
//! every condition is a union of polyhedra. Lifting forgets how terms are related: a set that is empty here is truly empty,
//! at any parameters, but not the reverse. `search` and `enclosure` look into those that are left.

pub mod enclosure;
pub mod flag_space;
pub mod search;
mod words;

use crate::geometry::{Affine, Cell, Geometry, Region, Relation, Row};
use crate::hash::Map;
use crate::model::{Comparison, Formula, Model, Names};
use crate::symbolic::{Context, Expr, Kind, Rational, Substitution};
use std::borrow::Cow;
use std::cell::RefCell;
use std::convert::Infallible;
use std::rc::Rc;

/// The first lifted coordinate. Those below it are the flag's entries.
const LIFTED: usize = 1 << 16;

pub struct Space<'a, 'c> {
    pub cx: Context<'c>,
    pub geometry: Geometry<'c>,
    pub names: &'a Names,
    defaults: Substitution<'c>,
    terms: RefCell<Vec<Expr<'c>>>,
    coordinates: RefCell<Map<Expr<'c>, usize>>,
    /// The sides of each lifted row as they were written, which round and enclose better than its terms.
    written: RefCell<Map<Rc<Affine>, [Expr<'c>; 2]>>,
}

pub fn is_lifted(coordinate: usize) -> bool {
    coordinate >= LIFTED
}

/// Whether it is anything but affine in the flag, with constant coefficients.
pub fn is_curved(row: &Row) -> bool {
    row.value.terms.last().is_some_and(|term| is_lifted(term.0))
}

pub fn has_curves(region: &Region) -> bool {
    region.rows().any(is_curved)
}

impl<'a, 'c> Space<'a, 'c> {
    pub fn new(model: &'a Model<'c>) -> Self {
        Self {
            cx: model.cx,
            geometry: Geometry::new(model.cx.budget()),
            names: &model.names,
            defaults: Substitution::new(model.names.variables(Kind::Parameter).zip(model.defaults.iter().copied())),
            terms: RefCell::default(),
            coordinates: RefCell::default(),
            written: RefCell::default(),
        }
    }

    /// Where a condition in the flag holds.
    pub fn region(&self, formula: &Formula<'c>) -> Region {
        let geometry = &self.geometry;
        let Ok(region) = formula.region(
            &mut |comparison| {
                let value = self.affine(comparison.difference());
                let row = Row::new(&value, Relation::AtLeast);
                if is_curved(&row) {
                    self.written.borrow_mut().entry(row.value).or_insert([comparison.left, comparison.right]);
                }
                Ok::<_, Infallible>(comparison.region(&value, geometry))
            },
            geometry,
        );
        region
    }

    pub fn affine(&self, expr: Expr<'c>) -> Affine {
        flag_space::affine(self.names, expr).unwrap_or_else(|| self.lifted(expr))
    }

    fn lifted(&self, expr: Expr<'c>) -> Affine {
        let (mut terms, mut offset, mut open) = (Vec::new(), Rational::ZERO, expr.terms());
        while let Some((term, weight)) = open.pop() {
            let (factor, term) = term.split_constant().unwrap_or((Rational::ONE, term));
            let weight = &weight * &factor;
            let (varying, fixed): (Vec<_>, Vec<_>) = term.factors().into_iter().partition(|factor| factor.0.varies());
            match (&varying[..], term.as_variable()) {
                _ if term.is_one() => offset = &offset + &weight,
                (_, Some(entry)) if entry.kind == Kind::Output => terms.push((self.names.entry(entry), weight)),
                ([(sum, exponent)], _) if sum.is_sum() && exponent.is_one() => {
                    let scale = self.cx.product(fixed).scaled(&weight);
                    open.extend(
                        sum.terms().into_iter().flat_map(|(part, times)| (scale * part).scaled(&times).terms()),
                    );
                }
                _ => terms.push((self.coordinate(term), weight)),
            }
        }
        Affine::new(terms, offset, self.cx.budget())
    }

    fn coordinate(&self, term: Expr<'c>) -> usize {
        *self.coordinates.borrow_mut().entry(term).or_insert_with(|| {
            self.terms.borrow_mut().push(term);
            LIFTED + self.terms.borrow().len() - 1
        })
    }

    /// What a coordinate stands for.
    pub fn term(&self, coordinate: usize) -> Expr<'c> {
        if is_lifted(coordinate) {
            self.terms.borrow()[coordinate - LIFTED]
        } else {
            self.cx.variable(self.names.at_entry(coordinate))
        }
    }

    pub fn expr(&self, value: &Affine) -> Expr<'c> {
        self.cx.linear(value.offset.clone(), value.terms.iter().map(|(at, weight)| (self.term(*at), weight.clone())))
    }

    pub fn comparison(&self, row: &Row) -> Comparison<'c> {
        let written = self.written.borrow();
        let reversed = || written.get(&row.value.negated()).map(|&[left, right]| [right, left]);
        let [left, right] = written
            .get(&row.value)
            .copied()
            .or_else(reversed)
            .unwrap_or_else(|| [self.expr(&row.value), self.cx.zero()]);
        Comparison { right, ..Comparison::new(left, row.relation) }
    }

    /// Whether a coordinate stands for a term in parameters alone.
    pub fn is_setting(&self, coordinate: usize) -> bool {
        is_lifted(coordinate) && !self.term(coordinate).varies()
    }

    fn is_parametric(&self, coordinate: usize) -> bool {
        is_lifted(coordinate) && self.term(coordinate).mentions(|variable| variable.kind == Kind::Parameter)
    }

    pub fn reads_parameters(&self, region: &Region) -> bool {
        region.rows().flat_map(|row| &row.value.terms).any(|term| self.is_parametric(term.0))
    }

    /// The set at the parameters' defaults.
    pub fn at_defaults<'r>(&self, region: &'r Region) -> Cow<'r, Region> {
        let geometry = &self.geometry;
        if !self.reads_parameters(region) {
            return Cow::Borrowed(region);
        }
        let fixed = |row: &Row| match is_curved(row) {
            true => Row::new(&self.affine(self.defaults.apply(self.expr(&row.value))), row.relation),
            false => row.clone(),
        };
        let cells = region
            .0
            .iter()
            .filter_map(|cell| Cell::new(cell.switches, cell.rows.iter().map(fixed).collect(), geometry));
        Cow::Owned(Region::union(cells, geometry))
    }
}

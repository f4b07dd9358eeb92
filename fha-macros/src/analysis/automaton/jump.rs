//! What a transition does to the flag: the source's Φ, then the reset, then the target's F.

use crate::analysis::plant::Plant;
use crate::analysis::space::{Space, is_lifted};
use crate::geometry::{Affine, Cell, Geometry, Relation, Row};
use crate::hash::{Map, distinct};
use crate::symbolic::{Context, Expr, Kind, Precise, Substitution, Var};
use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

/// Coordinates from here on stand for entries of the target's flag that the source's flag does not determine.
const FREE: usize = 1 << 24;

pub struct Jump<'c> {
    cx: Context<'c>,
    source: Rc<Plant<'c>>,
    target: Rc<Plant<'c>>,
    /// The states that are set, in the source's states and inputs.
    pub reset: Vec<(Var, Expr<'c>)>,
    keeps_flag: OnceCell<bool>,
    entries: RefCell<Map<usize, Affine>>,
}

impl<'c> Jump<'c> {
    pub fn new(cx: Context<'c>, source: &Rc<Plant<'c>>, target: &Rc<Plant<'c>>, reset: &[(Var, Expr<'c>)]) -> Self {
        Self {
            cx,
            reset: reset.iter().map(|&(state, value)| (state, source.forward.without_rates(value))).collect(),
            source: Rc::clone(source),
            target: Rc::clone(target),
            keeps_flag: OnceCell::new(),
            entries: RefCell::default(),
        }
    }

    /// A state after the jump, in the source's flag.
    pub fn after(&self, state: Var) -> Expr<'c> {
        match self.reset.iter().find(|line| line.0 == state) {
            Some(line) => self.source.inverse.substitution.apply(line.1),
            None => self.source.inverse.states[state.index],
        }
    }

    pub fn keeps_flag(&self) -> bool {
        *self.keeps_flag.get_or_init(|| {
            let (source, target) = (&self.source, &self.target);
            let is_kept = |state: Var| {
                let (before, after) = (self.after(state), target.inverse.states[state.index]);
                let differ = || {
                    let values = source.inverse.point.value(before).zip(source.inverse.point.value(after));
                    values.is_some_and(|(before, after): (Precise, Precise)| !(before - after).is_zero())
                };
                before == after || (!differ() && (before - after).cancels_out())
            };
            source.forward.held == target.forward.held
                && source.degrees.len() == target.degrees.len()
                && source.degrees.iter().all(|output| target.degrees.iter().any(|other| other.0 == output.0))
                && target.forward.rates.iter().all(|rate| is_kept(rate.0))
        })
    }

    /// An entry of the target's flag if the inputs do not jump, in the source's flag.
    pub fn value(&self, entry: Var) -> Expr<'c> {
        let states = self.target.forward.rates.iter().map(|rate| (rate.0, self.after(rate.0)));
        let inputs =
            self.source.inverse.inputs.iter().enumerate().map(|(at, &value)| (Var::new(Kind::Input, at), value));
        Substitution::new(states.chain(inputs)).apply(self.target.forward.jets.apply(self.cx.variable(entry)))
    }

    /// A coordinate of the target's space if the inputs do not jump, in the source's. Unless it `lifts`, only if that
    /// is affine.
    pub fn carried(&self, space: &Space<'_, 'c>, coordinate: usize, lifts: bool) -> Option<Affine> {
        if space.is_setting(coordinate) || (self.fixes(space, coordinate) && self.keeps_flag()) {
            return Some(Affine::coordinate(coordinate));
        }
        let mut entries = self.entries.borrow_mut();
        let value = entries.entry(coordinate).or_insert_with(|| {
            let entry = |part: Expr<'c>| part.as_variable().filter(|it| it.kind == Kind::Output);
            space.affine(space.term(coordinate).rewrite(&mut |part| Some(self.value(entry(part)?))))
        });
        (lifts || !value.terms.iter().any(|term| is_lifted(term.0))).then(|| value.clone())
    }

    /// Whether the state after the jump determines a coordinate of the target's space.
    pub fn fixes(&self, space: &Space<'_, 'c>, coordinate: usize) -> bool {
        if !is_lifted(coordinate) {
            return self.target.fixes(space.names.at_entry(coordinate));
        }
        !space.term(coordinate).mentions(|variable| variable.kind == Kind::Output && !self.target.fixes(variable))
    }

    /// [`Self::carried`], where the state after the jump determines it.
    pub fn determined(&self, space: &Space<'_, 'c>, coordinate: usize, lifts: bool) -> Option<Affine> {
        self.fixes(space, coordinate).then(|| self.carried(space, coordinate, lifts))?
    }

    /// The source's flags that can land in the target's `cell`. What is not [`Self::determined`] may be anything.
    pub fn pull_back(&self, space: &Space<'_, 'c>, cell: &Cell, lifts: bool) -> Option<Cell> {
        let geometry = &space.geometry;
        let cell = pull_back_by(cell, &mut |coordinate| self.determined(space, coordinate, lifts), geometry)?;
        // The target's flag has no entry for a held state whose value its invariant fixes.
        let misses = self.target.forward.fixed().map(|(state, value)| space.affine(self.after(state) - value));
        let misses = misses.filter(|miss| lifts || !miss.terms.iter().any(|term| is_lifted(term.0)));
        let rows: Vec<_> = misses.map(|miss| Row::new(&miss, Relation::Equal)).collect();
        if rows.is_empty() { Some(cell) } else { cell.meet(&Cell::new(cell.switches, rows, geometry)?, geometry) }
    }
}

/// The same, given the coordinates that are `known`.
pub fn pull_back_by(cell: &Cell, known: &mut dyn FnMut(usize) -> Option<Affine>, geometry: &Geometry) -> Option<Cell> {
    let inner = &mut |entry| Some(known(entry).unwrap_or_else(|| Affine::coordinate(FREE + entry)));
    let rows = cell.rows.iter().map(|row| Some(Row::new(&row.value.after(inner, geometry.budget)?, row.relation)));
    let cell = Cell::new(cell.switches, rows.collect::<Option<_>>()?, geometry)?;
    let coordinates = cell.rows.iter().flat_map(|row| &row.value.terms).map(|term| term.0);
    let free = distinct(coordinates.filter(|&coordinate| coordinate >= FREE));
    Some(Cell { rows: free.into_iter().fold(cell.rows, |rows, at| geometry.eliminate(rows, at)), ..cell })
}

//! What a transition does to the flag: the source's Φ, then the reset, then the target's F.

use super::Site;
use crate::analysis::plant::Plant;
use crate::analysis::space::flag_space;
use crate::geometry::{Affine, Cell, Row, eliminate};
use crate::hash::{Map, distinct};
use crate::model::Names;
use crate::symbolic::{Expr, Kind, Precise, Substitution, Var};
use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

/// Coordinates from here on stand for entries of the target's flag that the source's flag does not determine.
const FREE: usize = 1 << 24;

pub struct Jump {
    source: Rc<Plant>,
    target: Rc<Plant>,
    /// The states that are set, in the source's states and inputs.
    pub reset: Vec<(Var, Expr)>,
    keeps_flag: OnceCell<bool>,
    entries: RefCell<Map<usize, Option<Affine>>>,
}

impl Jump {
    pub fn new(source: &Site, target: &Site, reset: &[(Var, Expr)]) -> Self {
        Self {
            reset: reset.iter().map(|&(state, value)| (state, source.plant.forward.without_rates(value))).collect(),
            source: Rc::clone(&source.plant),
            target: Rc::clone(&target.plant),
            keeps_flag: OnceCell::new(),
            entries: RefCell::default(),
        }
    }

    /// A state after the jump, in the source's flag.
    fn after(&self, state: Var) -> Expr {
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
            source.degrees.len() == target.degrees.len()
                && source.degrees.iter().all(|output| target.degrees.iter().any(|other| other.0 == output.0))
                && target.forward.rates.iter().all(|rate| is_kept(rate.0))
        })
    }

    /// An entry of the target's flag if the inputs do not jump, in the source's flag.
    pub fn value(&self, entry: Var) -> Expr {
        let states = self.target.forward.rates.iter().map(|rate| (rate.0, self.after(rate.0)));
        let inputs =
            self.source.inverse.inputs.iter().enumerate().map(|(at, &value)| (Var::new(Kind::Input, at), value));
        Substitution::new(states.chain(inputs)).apply(self.target.forward.jets.apply(entry.into()))
    }

    /// [`Self::value`], where that is affine.
    pub fn held(&self, names: &Names, entry: usize) -> Option<Affine> {
        if self.target.fixes(names.at_entry(entry)) && self.keeps_flag() {
            return Some(Affine::coordinate(entry));
        }
        let compute = || flag_space::affine(names, self.value(names.at_entry(entry)));
        self.entries.borrow_mut().entry(entry).or_insert_with(compute).clone()
    }

    /// An entry that the state after the jump determines, where it does so affinely.
    pub fn determined(&self, names: &Names, entry: usize) -> Option<Affine> {
        self.target.fixes(names.at_entry(entry)).then(|| self.held(names, entry))?
    }

    /// The source's flags that can land in the target's `cell`. What is not [`Self::determined`] may be anything.
    pub fn pull_back(&self, names: &Names, cell: &Cell) -> Option<Cell> {
        self.pull_back_by(cell, &mut |entry| self.determined(names, entry))
    }

    pub fn pull_back_by(&self, cell: &Cell, known: &mut dyn FnMut(usize) -> Option<Affine>) -> Option<Cell> {
        let inner = &mut |entry| Some(known(entry).unwrap_or_else(|| Affine::coordinate(FREE + entry)));
        let rows = cell.rows.iter().map(|row| Some(Row::new(&row.value.after(inner)?, row.relation)));
        let cell = Cell::new(cell.switches, rows.collect::<Option<_>>()?)?;
        let coordinates = cell.rows.iter().flat_map(|row| &row.value.terms).map(|term| term.0);
        let free = distinct(coordinates.filter(|&coordinate| coordinate >= FREE));
        Some(Cell { rows: free.into_iter().fold(cell.rows, eliminate), ..cell })
    }
}

//! A stay set as the planner takes it: affine cells, within which some curved conditions hold.

use crate::analysis::automaton::{Automaton, Link, Site};
use crate::analysis::space::{has_curves, is_curved};
use crate::geometry::{Cell, Pattern, Region, Row};
use crate::hash::Map;
use crate::model::Edge;
use std::rc::Rc;

pub struct Stay {
    pub cells: Region,
    pub clauses: Vec<Clause>,
}

/// Under these switches, one of the rows holds.
pub struct Clause {
    pub switches: Pattern,
    pub rows: Vec<Row>,
    pub phrase: Rc<str>,
}

impl Stay {
    /// The stay set is what is left of the whole space without some convex holes, and each hole is one clause.
    pub fn new<'c>(automaton: &Automaton<'_, 'c>, site: &Site<'_, 'c>) -> Self {
        let geometry = &automaton.space.geometry;
        if !has_curves(&site.stay) {
            return Self { cells: site.stay.clone(), clauses: Vec::new() };
        }
        let guards = automaton.exits(site).filter(|_| automaton.model.derived.is_none());
        let guards = guards.map(|(edge, link)| (Region::clone(&link.guard), clear_of(automaton, edge, link)));
        let outside = Region::everything().without(&site.invariant, geometry).trimmed(geometry);
        let holes = guards.chain([(outside, format!("the invariant `{}`", site.invariant_text(automaton.space)))]);
        let (mut cells, mut curved) = (Region::everything(), Vec::new());
        for (hole, phrase) in holes.flat_map(|(holes, phrase)| holes.0.into_iter().map(move |it| (it, phrase.clone())))
        {
            let way_round = |row: &Row| Region(vec![Cell { switches: hole.switches, rows: vec![row.clone()] }]);
            let mut rows: Vec<Row> = hole.rows.iter().flat_map(Row::complement).collect();
            rows.retain(|row| site.stay.overlaps(&way_round(row), geometry));
            if rows.iter().any(is_curved) {
                curved.push((Clause { switches: hole.switches, rows, phrase: phrase.into() }, hole));
            } else {
                let wider = Cell::new(hole.switches, rows.iter().flat_map(Row::complement).collect(), geometry);
                cells = cells.without(&Region(wider.into_iter().collect()), geometry);
            }
        }
        let clauses = curved.into_iter().filter(|(_, hole)| cells.overlaps(&Region(vec![hole.clone()]), geometry));
        Self { clauses: clauses.map(|pair| pair.0).collect(), cells: cells.trimmed(geometry) }
    }
}

fn clear_of<'c>(automaton: &Automaton<'_, 'c>, edge: &Edge, link: &Link<'_, 'c>) -> String {
    format!("clear of the guard of `{}`, `{}`", edge.name, link.text(automaton.space))
}

/// Why each of these affine rows bounds the stay set.
pub fn phrases<'r, 'c>(
    automaton: &Automaton<'_, 'c>,
    site: &Site<'_, 'c>,
    rows: impl Iterator<Item = &'r Row>,
) -> Map<Row, Rc<str>> {
    let phrase = |row: &Row| {
        let own = site.invariant.rows().find(|own| own.value == row.value);
        let bars = |(_, link): &(&Edge, &Link<'_, 'c>)| link.guard.rows().any(|guard| guard.complement().contains(row));
        match own.is_none().then(|| automaton.exits(site).find(bars)).flatten() {
            Some((edge, link)) => clear_of(automaton, edge, link),
            None => format!("the invariant `{}`", automaton.space.show_row(own.unwrap_or(row))),
        }
    };
    rows.map(|row| (row.clone(), phrase(row).into())).collect()
}

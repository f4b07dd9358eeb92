//! Cycles of transitions that can fire for ever in zero time.
//!
//! From each place where a transition fires, this follows the guards that hold at once after it. No time passes, so the
//! switches and the inputs stay as they are.

use super::exits::noting_defaults;
use super::judge::{Contact, Ground, Judge};
use crate::analysis::automaton::Automaton;
use crate::diagnostic::{Code, Report};
use crate::geometry::{Affine, Cell, Region, Relation, Row};
use crate::symbolic::{Kind, Rational};

/// A longer path is followed only if it fires at the default parameters. At others, nearly every path does.
const LONGEST_AT_ANY_PARAMETERS: usize = 3;

pub fn check<'c>(
    automaton: &Automaton<'_, 'c>,
    grounds: &[Option<Ground>],
    judge: &mut Judge<'_, 'c>,
    report: &mut Report,
) {
    let mut reported = vec![false; automaton.edges.len()];
    for first in 0..automaton.edges.len() {
        let Some((link, ..)) = automaton.whole(first).filter(|_| !reported[first]) else { continue };
        let Some(ground) = &grounds[automaton.edges[first].source] else { continue };
        let mut search = Search { automaton, ground, path: vec![first] };
        let Some((cycle, contact)) = link.winning.0.iter().find_map(|it| search.follow(it, judge)) else { continue };
        if cycle.iter().any(|&edge| reported[edge]) {
            continue;
        }
        cycle.iter().for_each(|&edge| reported[edge] = true);
        let error = Code::InstantLoop
            .at(
                automaton.edges[cycle[0]].name.span,
                format!("{} can fire for ever in zero time", arrows(automaton, &cycle)),
            )
            .note(format!(
                "it starts when `{}` fires at {}",
                automaton.edges[first].name,
                contact.show(automaton.space)
            ));
        let guards: Vec<_> = cycle.iter().flat_map(|&edge| &automaton.links[edge]).map(|link| &*link.guard).collect();
        let error = noting_defaults(error, automaton.space, &guards);
        report.add(error.help(
            "make a guard strict or add hysteresis; after a reset, guard the direction too, as in `h <= 0 && v < 0`",
        ));
    }
}

fn arrows(automaton: &Automaton, cycle: &[usize]) -> String {
    let names = cycle.iter().chain(&cycle[..1]).map(|&edge| format!("`{}`", automaton.edges[edge].name));
    names.collect::<Vec<_>>().join(" → ")
}

struct Search<'a, 'c> {
    automaton: &'a Automaton<'a, 'c>,
    ground: &'a Ground,
    /// The transitions that have fired.
    path: Vec<usize>,
}

impl<'c> Search<'_, 'c> {
    /// `cell` holds the flags, before the first transition, for which all of the path fires.
    fn follow(&mut self, cell: &Cell, judge: &mut Judge<'_, 'c>) -> Option<(Vec<usize>, Contact)> {
        let automaton = self.automaton;
        let (.., target) = automaton.whole(*self.path.last()?).filter(|_| self.touches(cell))?;
        if self.path.len() > LONGEST_AT_ANY_PARAMETERS
            && automaton.space.at_defaults(&Region(vec![cell.clone()])).is_empty()
        {
            return None;
        }
        self.automaton.space.cx.budget().spend(self.path.len() + target.outgoing.len() / 4).ok()?;
        for &next in &target.outgoing {
            for guard in automaton.links[next].iter().flat_map(|link| &link.winning.0) {
                let Some(narrower) = cell
                    .switches
                    .meet(guard.switches)
                    .and_then(|_| cell.meet(&self.pull_back(guard)?, &self.automaton.space.geometry))
                else {
                    continue;
                };
                let found = match self.path.iter().position(|&edge| edge == next) {
                    Some(start) => self.repeating(start, narrower).and_then(|cell| {
                        let cycle = &self.path[start..];
                        let claim = || format!("{} cannot fire for ever", arrows(automaton, cycle));
                        Some((cycle.to_vec(), judge.refute(&Region(vec![cell]), self.ground, claim)?))
                    }),
                    None if self.path.len() > crate::model::MOST_MODES => None,
                    None => {
                        self.path.push(next);
                        let found = self.follow(&narrower, judge);
                        self.path.pop();
                        found
                    }
                };
                if found.is_some() {
                    return found;
                }
            }
        }
        None
    }

    fn touches(&self, cell: &Cell) -> bool {
        self.ground.general.0.iter().any(|stay| stay.contact(cell, &self.automaton.space.geometry).is_some())
    }

    /// A function of the flag after the path, as one of the flag before it.
    fn before(&self, value: &Affine) -> Option<Affine> {
        self.path.iter().rev().try_fold(value.clone(), |value, &edge| {
            let jump = self.automaton.links[edge].as_ref()?.jump.as_ref()?;
            value.after(
                &mut |entry| jump.carried(self.automaton.space, entry, self.automaton.is_curved),
                self.automaton.space.cx.budget(),
            )
        })
    }

    fn pull_back(&self, cell: &Cell) -> Option<Cell> {
        let rows = cell.rows.iter().map(|row| Some(Row::new(&self.before(&row.value)?, row.relation)));
        Cell::new(cell.switches, rows.collect::<Option<_>>()?, &self.automaton.space.geometry)
    }

    /// The part of `cell` in which the path, from `start` on, is known to repeat without end.
    fn repeating(&self, start: usize, cell: Cell) -> Option<Cell> {
        let resets =
            |&edge: &usize| self.automaton.links[edge].as_ref().is_some_and(|link| !link.transition.reset.is_empty());
        if !self.path[start..].iter().any(resets) {
            return self.touches(&cell).then_some(cell);
        }
        if start > 0 {
            return None;
        }
        if cell.rows.iter().all(|row| {
            self.before(&row.value)
                .is_some_and(|it| self.automaton.space.geometry.implies(&cell.rows, &Row::new(&it, row.relation)))
        }) {
            return self.touches(&cell).then_some(cell);
        }
        // Otherwise it takes a point at which one round changes nothing that the guards will ever read.
        let (mut entries, mut rows): (Vec<usize>, _) = (Vec::new(), cell.rows.clone());
        let space = self.automaton.space;
        let unseen = |rows: &[Row], entries: &[usize]| {
            let read = rows.iter().flat_map(|row| &row.value.terms).flat_map(|term| space.term(term.0).variables());
            read.filter(|it| it.kind == Kind::Output).map(|it| space.names.entry(it)).find(|it| !entries.contains(it))
        };
        while let Some(entry) = unseen(&rows, &entries) {
            let change = self.before(&Affine::coordinate(entry))?.plus(
                &Rational::integer(-1),
                &Affine::coordinate(entry),
                space.cx.budget(),
            );
            rows.push(Row::new(&change, Relation::Equal));
            entries.push(entry);
        }
        Cell::new(cell.switches, rows, &self.automaton.space.geometry).filter(|fixed| self.touches(fixed))
    }
}

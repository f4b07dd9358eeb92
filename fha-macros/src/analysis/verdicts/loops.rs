//! Cycles of transitions that can fire for ever in zero time.
//!
//! From each place where a transition fires, this follows the guards that hold at once after it. No time passes, so the
//! switches and the inputs stay as they are.

use crate::analysis::automaton::Automaton;
use crate::analysis::space::flag_space::{point_near, show_point};
use crate::budget;
use crate::diagnostic::{Code, Report};
use crate::geometry::{Affine, Cell, Region, Relation, Row, implies};
use crate::symbolic::Rational;

pub fn check(automaton: &Automaton, report: &mut Report) {
    let mut reported = vec![false; automaton.edges.len()];
    for first in 0..automaton.edges.len() {
        let Some((link, _, source, _)) = automaton.whole(first).filter(|_| !reported[first]) else { continue };
        let mut search = Search { automaton, stay: &source.stay, path: vec![first] };
        let Some((cycle, cell)) = link.winning.0.iter().find_map(|guard| search.follow(guard)) else { continue };
        if cycle.iter().any(|&edge| reported[edge]) {
            continue;
        }
        cycle.iter().for_each(|&edge| reported[edge] = true);
        let near = Region(vec![cell.clone()]).contact(&source.stay).map(|contact| contact.1).unwrap_or_default();
        let point = show_point(&automaton.model.names, &cell, &point_near(&cell, &near));
        let names: Vec<_> =
            cycle.iter().chain(&cycle[..1]).map(|&edge| format!("`{}`", automaton.edges[edge].name)).collect();
        let error = Code::InstantLoop
            .at(automaton.edges[cycle[0]].name.span, format!("{} can fire for ever in zero time", names.join(" → ")))
            .note(format!("it starts when `{}` fires at {point}", automaton.edges[first].name));
        report.add(error.help(
            "make a guard strict or add hysteresis; after a reset, guard the direction too, as in `h <= 0 && v < 0`",
        ));
    }
}

struct Search<'a> {
    automaton: &'a Automaton<'a>,
    stay: &'a Region,
    /// The transitions that have fired.
    path: Vec<usize>,
}

impl Search<'_> {
    /// `cell` holds the flags, before the first transition, for which all of the path fires.
    fn follow(&mut self, cell: &Cell) -> Option<(Vec<usize>, Cell)> {
        let automaton = self.automaton;
        let (.., target) = automaton.whole(*self.path.last()?).filter(|_| self.touches(cell))?;
        budget::spend(self.path.len() + target.outgoing.len() / 4);
        for &next in &target.outgoing {
            for guard in automaton.links[next].iter().flat_map(|link| &link.winning.0) {
                let Some(narrower) =
                    cell.switches.meet(guard.switches).and_then(|_| cell.meet(&self.pull_back(guard)?))
                else {
                    continue;
                };
                let found = match self.path.iter().position(|&edge| edge == next) {
                    Some(start) => self.repeating(start, narrower).map(|cell| (self.path[start..].to_vec(), cell)),
                    None if self.path.len() > crate::model::MOST_MODES => None,
                    None => {
                        self.path.push(next);
                        let found = self.follow(&narrower);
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
        self.stay.0.iter().any(|stay| stay.contact(cell).is_some())
    }

    /// A function of the flag after the path, as one of the flag before it.
    fn before(&self, value: &Affine) -> Option<Affine> {
        self.path.iter().rev().try_fold(value.clone(), |value, &edge| {
            let jump = self.automaton.links[edge].as_ref()?.jump.as_ref()?;
            value.after(&mut |entry| jump.held(&self.automaton.model.names, entry))
        })
    }

    fn pull_back(&self, cell: &Cell) -> Option<Cell> {
        let rows = cell.rows.iter().map(|row| Some(Row::new(&self.before(&row.value)?, row.relation)));
        Cell::new(cell.switches, rows.collect::<Option<_>>()?)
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
        if cell
            .rows
            .iter()
            .all(|row| self.before(&row.value).is_some_and(|it| implies(&cell.rows, &Row::new(&it, row.relation))))
        {
            return self.touches(&cell).then_some(cell);
        }
        // Otherwise it takes a point at which one round changes nothing that the guards will ever read.
        let (mut entries, mut rows): (Vec<usize>, _) = (Vec::new(), cell.rows.clone());
        while let Some(entry) =
            rows.iter().flat_map(|row| &row.value.terms).map(|term| term.0).find(|it| !entries.contains(it))
        {
            let change =
                self.before(&Affine::coordinate(entry))?.plus(&Rational::integer(-1), &Affine::coordinate(entry));
            rows.push(Row::new(&change, Relation::Equal));
            entries.push(entry);
        }
        Cell::new(cell.switches, rows).filter(|fixed| self.touches(fixed))
    }
}

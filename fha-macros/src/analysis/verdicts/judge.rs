//! Decides whether a set of flags touches a stay set, at the parameters' defaults.
//!
//! Between affine sets the answer is exact. Between curved ones it takes a witness or a proof, and may stay open.

use super::rules::{self, Rule};
use crate::analysis::automaton::Require;
use crate::analysis::space::search::{self, Spot, System};
use crate::analysis::space::{Space, enclosure, flag_space, has_curves, is_curved};
use crate::geometry::{Cell, Coordinates, Region, Relation, Row};
use crate::hash::Map;

/// The shares of the work budget for one question about curved sets, and for all of them.
const EFFORT: u64 = 400_000;
const MOST_EFFORT: u64 = 3_000_000;

/// Where a mode can be.
pub struct Ground {
    /// At any parameters, within the bounds that are affine.
    pub general: Region,
    /// At the defaults.
    cells: Region,
    /// The bounds' strict rows, which hold on the edge too.
    strict: Vec<Row>,
    /// The other bounds. Each is taken in only once a witness breaks it.
    pending: Vec<Region>,
}

impl Ground {
    pub fn bare(space: &Space, stay: &Region) -> Self {
        Self {
            general: stay.clone(),
            cells: space.at_defaults(stay).into_owned(),
            strict: Vec::new(),
            pending: Vec::new(),
        }
    }

    /// Bounds that leave no room at all are left out: that is an error of its own.
    pub fn within<'a, 'c: 'a>(
        space: &Space<'_, 'c>,
        stay: &Region,
        requires: impl IntoIterator<Item = &'a Require<'a, 'c>>,
    ) -> Self {
        let geometry = &space.geometry;
        let mut ground = Self::bare(space, stay);
        for part in requires.into_iter().flat_map(|require| require.in_flag.clone().conjuncts()) {
            let general = space.region(&part);
            let fixed = space.at_defaults(&general);
            if !has_curves(&general) {
                ground.general = ground.general.meet(&general, geometry);
            } else if general.rows().flat_map(|row| &row.value.terms).all(|term| space.is_setting(term.0)) {
                continue;
            } else if has_curves(&fixed) || fixed.0.len() > 1 {
                ground.pending.push(fixed.into_owned());
                continue;
            }
            ground.cells = ground.cells.meet(&fixed, geometry);
            ground.strict.extend(fixed.rows().filter(|row| row.relation == Relation::Above).cloned());
        }
        if ground.cells.is_empty() { Self::bare(space, stay) } else { ground }
    }
}

#[derive(Clone)]
pub enum Finding {
    Nowhere,
    At(Contact),
    Unknown,
}

#[derive(Clone)]
pub struct Contact {
    /// The cell that reaches the stay set.
    pub cell: Cell,
    rows: Vec<Row>,
    /// What the search found, if it took one.
    spot: Option<Spot>,
}

impl Contact {
    /// A point of the cell, on or beside the stay set's closure.
    pub fn point(&self, space: &Space) -> Coordinates {
        self.spot
            .as_ref()
            .map_or_else(|| flag_space::point_near(&self.cell, &self.rows, &space.geometry), |spot| spot.rounded(space))
    }

    pub fn show(&self, space: &Space) -> String {
        space.show_point(&self.cell, &self.point(space))
    }
}

/// The first witness; else whether every part is ruled out.
fn first_of(findings: impl Iterator<Item = Finding>) -> Finding {
    let mut verdict = Finding::Nowhere;
    for finding in findings {
        match finding {
            Finding::At(_) => return finding,
            Finding::Unknown => verdict = finding,
            Finding::Nowhere => {}
        }
    }
    verdict
}

pub struct Judge<'a, 'c> {
    pub space: &'a Space<'a, 'c>,
    /// The claims that were neither proved nor refuted.
    pub doubts: Vec<String>,
    /// What other parameters must satisfy, for the claims to hold there too.
    pub rules: Vec<Rule<'c>>,
    /// What is left of the work for searches, and for rules.
    effort: u64,
    rule_effort: u64,
    /// Modes that differ only in their switches ask the same questions.
    searched: Map<[Vec<Row>; 3], Result<[Spot; 2], bool>>,
}

impl<'a, 'c> Judge<'a, 'c> {
    pub fn new(space: &'a Space<'a, 'c>) -> Self {
        Self {
            space,
            doubts: Vec::new(),
            rules: Vec::new(),
            effort: MOST_EFFORT,
            rule_effort: MOST_EFFORT,
            searched: Map::default(),
        }
    }

    pub fn doubt_if(&mut self, finding: &Finding, claim: impl FnOnce() -> String) {
        self.doubts.extend(matches!(finding, Finding::Unknown).then(claim));
    }

    /// Judges the `claim` that the two touch. `false` if it is refuted.
    pub fn touches(&mut self, region: &Region, ground: &Ground, claim: impl Fn() -> String) -> bool {
        let finding = self.contact(region, ground);
        self.doubt_if(&finding, &claim);
        let holds = !matches!(finding, Finding::Nowhere);
        self.add_rule(|space| holds.then(|| rules::to_touch(space, region, &ground.general, claim))?);
        holds
    }

    /// Judges the `claim` that the two do not touch, and gives a witness against it.
    pub fn refute(&mut self, region: &Region, ground: &Ground, claim: impl Fn() -> String) -> Option<Contact> {
        let finding = self.contact(region, ground);
        self.doubt_if(&finding, &claim);
        if let Finding::At(contact) = finding {
            return Some(contact);
        }
        self.add_rule(|space| rules::to_part(space, region, &ground.general, claim));
        None
    }

    /// Plans are proved without the rules, so those are given up before the model is.
    fn add_rule(&mut self, find: impl FnOnce(&Space<'_, 'c>) -> Option<Rule<'c>>) {
        let budget = self.space.cx.budget();
        let before = budget.left();
        let rule = budget.within(self.rule_effort, || find(self.space)).ok().flatten();
        self.rule_effort = self.rule_effort.saturating_sub(before - budget.left());
        let rule = rule.filter(|new| self.rules.iter().all(|known| known.region != new.region));
        self.rules.extend(rule);
    }

    /// Whether a set is proved empty.
    pub fn is_void(&mut self, region: &Region) -> bool {
        matches!(self.contact(region, &Ground::bare(self.space, &Region::everything())), Finding::Nowhere)
    }

    /// Whether the closure of `region` meets that of the ground, whatever the switches.
    pub fn contact(&mut self, region: &Region, ground: &Ground) -> Finding {
        let (region, pending) = (self.space.at_defaults(region), Vec::from_iter(&ground.pending));
        let pairs = region.0.iter().flat_map(|cell| ground.cells.0.iter().map(move |stay| (cell, stay)));
        first_of(pairs.map(|(cell, stay)| self.between(cell, stay, &ground.strict, &pending)))
    }

    fn between(&mut self, cell: &Cell, stay: &Cell, strict: &[Row], pending: &[&Region]) -> Finding {
        let geometry = &self.space.geometry;
        let Some(mut rows) = cell.contact(stay, geometry) else { return Finding::Nowhere };
        let closed = rows.len();
        rows.extend(stay.rows.iter().filter(|row| strict.contains(row)).cloned());
        if rows.len() > closed && !geometry.is_feasible(&rows) {
            return Finding::Nowhere;
        }
        let (on_edge, inside) = if rows.iter().any(is_curved) {
            match self.search([rows.clone(), cell.rows.clone(), stay.rows.clone()]) {
                Ok([on_edge, inside]) => (on_edge, Some(inside)),
                Err(is_void) => return if is_void { Finding::Nowhere } else { Finding::Unknown },
            }
        } else if pending.is_empty() {
            (Spot::default(), None)
        } else {
            (Spot::new(self.space, &geometry.witness(&rows).unwrap_or_default()), None)
        };
        let keeps = |part: &Cell| {
            part.switches.meet(stay.switches).is_some() && System::new(self.space, &part.rows).holds_at(&on_edge)
        };
        let Some(broken) = pending.iter().position(|bound| !bound.0.iter().any(keeps)) else {
            return Finding::At(Contact { cell: cell.clone(), rows, spot: inside });
        };
        if self.effort == 0 {
            return Finding::Unknown;
        }
        self.effort = self.effort.saturating_sub(EFFORT / 1000);
        let others = [&pending[..broken], &pending[broken + 1..]].concat();
        first_of(pending[broken].0.iter().filter_map(|part| {
            let own = part.rows.iter().filter(|row| row.relation == Relation::Above);
            Some(self.between(
                cell,
                &stay.meet(part, geometry)?,
                &Vec::from_iter(strict.iter().chain(own).cloned()),
                &others,
            ))
        }))
    }

    /// The error tells whether it is proved that there is no contact.
    fn search(&mut self, question: [Vec<Row>; 3]) -> Result<[Spot; 2], bool> {
        let (space, budget, effort) = (self.space, self.space.cx.budget(), &mut self.effort);
        let answer = self.searched.entry(question).or_insert_with_key(|[rows, cell, stay]| {
            let (share, before) = (EFFORT.min(*effort) / 2, budget.left());
            let found = budget.within(share, || search::contact(space, rows, [cell, stay])).ok().flatten();
            let answer = found.ok_or_else(|| budget.within(share, || enclosure::is_void(space, rows)).unwrap_or(false));
            *effort = effort.saturating_sub(before - budget.left());
            answer
        });
        answer.clone()
    }
}

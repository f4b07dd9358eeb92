//! Where a plan may be in a mode: its `require`s and side conditions, reduced and sorted by how they can be checked.

use super::curves::Curves;
use super::limit::{Limit, Origin, merged, moderate_sides, paired, sides};
use super::reduce::{always_holds, as_band, nonzero_factors, without_factors};
use super::stay::Stay;
use crate::analysis::automaton::{Automaton, Site};
use crate::analysis::dynamics::domains;
use crate::analysis::dynamics::sampling;
use crate::analysis::space::{Space, flag_space};
use crate::geometry::Relation::{Above, AtLeast, Equal, Unequal};
use crate::geometry::{Pattern, Region, Relation, Row};
use crate::hash::{Map, Set, distinct};
use crate::model::{Comparison, Formula, Names};
use crate::symbolic::{Expr, Naming, Point, Signs};
use std::rc::Rc;

#[derive(Default)]
pub struct Bounds<'c> {
    /// The stay set, within every condition that is affine.
    pub cells: Region,
    pub origins: Map<Row, Origin>,
    /// The rows that are strict side conditions, whether or not a `require` says the same.
    pub singularities: Set<Row>,
    pub limits: Vec<Limit<'c>>,
    /// Those on parameters alone.
    pub parameter_limits: Vec<Limit<'c>>,
    pub curves: Curves,
}

/// The `require` that a condition stems from; `None` for a side condition.
type Written = Option<Origin>;

struct Collector<'a, 'c> {
    names: &'a Names,
    space: &'a Space<'a, 'c>,
    site: &'a Site<'a, 'c>,
    /// The affine part of the stay set.
    stay: Region,
    defaults: Point<'c>,
    /// The expressions whose domains hold all over the mode.
    walked: Set<Expr<'c>>,
    /// The choices whose domains have been added.
    choices: Set<(Pattern, Vec<(Expr<'c>, Relation)>)>,
    bounds: Bounds<'c>,
    /// The affine conditions so far, to name those that clash.
    parts: Vec<(Origin, Region)>,
}

impl<'c> Bounds<'c> {
    /// `outputs` are what the generated inverse computes. The error lists conditions that leave no room.
    pub fn new(automaton: &Automaton<'_, 'c>, site: &Site<'_, 'c>, outputs: &[Expr<'c>]) -> Result<Self, Vec<Origin>> {
        let (mode, plant, space, stay) = (site.mode, &site.plant, automaton.space, Stay::new(automaton, site));
        let mut all = Collector {
            names: space.names,
            space,
            site,
            defaults: Point::new(sampling::defaults(automaton.model), 0),
            walked: Set::default(),
            choices: Set::default(),
            bounds: Self { cells: stay.cells.clone(), ..Self::default() },
            stay: stay.cells,
            parts: Vec::new(),
        };
        let side_conditions = mode.domains.iter().chain(&plant.forward.divisors).chain(&plant.inverse.conditions);
        side_conditions.for_each(|condition| all.add_side_condition(&condition.clone().into()));
        outputs.iter().copied().chain(plant.forward.exprs()).for_each(|expr| all.add_domains(expr));
        for require in &site.requires {
            let origin = if require.bounds_states { Origin::StateBound } else { Origin::Require };
            all.add(require.in_flag.clone(), &Some(origin(Rc::clone(&require.source.text))));
        }
        for clause in stay.clauses {
            let alternatives: Vec<_> = clause.rows.iter().map(|row| space.comparison(row)).collect();
            all.add_limit_under(clause.switches, &Vec::from_iter(&alternatives), &Some(Origin::Region(clause.phrase)));
        }
        let mut bounds = all.finish()?;
        let guards = automaton.exits(site).map(|(_, link)| &*link.guard);
        bounds.curves = Curves::new(space, &mut bounds.limits, guards.chain([&site.invariant]).flat_map(Region::rows));
        bounds.limits.extend(distinct(bounds.limits.iter().flat_map(Limit::one_by_one)));
        Ok(bounds)
    }

    /// The limits that a plan or its parameters have to keep, without those that are only read.
    pub fn binding(&self) -> impl Iterator<Item = &Limit<'c>> {
        self.limits.iter().chain(&self.parameter_limits).filter(|limit| limit.binds.is_some())
    }
}

impl<'c> Collector<'_, 'c> {
    /// The conditions under which `expr` is defined, except those that the mode keeps already.
    fn domains_of(&self, expr: Expr<'c>) -> (Vec<Expr<'c>>, Vec<Formula<'c>>) {
        if self.walked.contains(&expr) {
            return Default::default();
        }
        let mut parts = Expr::walk([expr]);
        parts.retain(|part| !self.walked.contains(part));
        let step = domains::step_in(expr).map(|argument| Comparison::new(argument, Unequal).into());
        let conditions = parts.iter().flat_map(|&part| domains::of(part, &self.defaults)).chain(step).collect();
        (parts, conditions)
    }

    fn add_domains(&mut self, expr: Expr<'c>) {
        let (parts, conditions) = self.domains_of(expr);
        self.walked.extend(parts);
        conditions.iter().for_each(|domain| self.add_side_condition(domain));
    }

    /// An alternative counts only where it is defined: elsewhere another must hold, or the switches must differ.
    fn add_domains_of_choice(&mut self, switches: Pattern, alternatives: &[&Comparison<'c>]) {
        let mut key: Vec<_> = alternatives.iter().map(|it| (it.difference(), it.relation)).collect();
        key.sort_unstable();
        if !self.choices.insert((switches, key)) {
            return;
        }
        for (index, alternative) in alternatives.iter().enumerate() {
            for domain in [alternative.left, alternative.right].map(|side| self.domains_of(side).1).concat() {
                let others =
                    alternatives.iter().enumerate().filter(|it| it.0 != index).map(|it| (*it.1).clone().into());
                let excuses = switches.fixed().map(|(switch, is_on)| Formula::Switch(switch, !is_on)).chain(others);
                let is_on_parameters = domain.comparisons().iter().all(|it| !it.difference().varies());
                self.add_side_condition(&Formula::any(excuses.filter(|_| !is_on_parameters).chain([domain])));
            }
        }
    }

    /// It is not simplified, so that it keeps the shape in which it recurs in Φ and Ψ, and is listed once.
    fn add_side_condition(&mut self, formula: &Formula<'c>) {
        let formula = formula.map_sides(&mut |side| self.site.plant.inverse.substitution.apply(side));
        let rows = formula.map(&mut |it| if it.relation == Unequal { it.clone().into() } else { it.without_abs() });
        self.add(
            if flag_space::region(self.names, &rows, &self.space.geometry).is_ok() { rows } else { formula },
            &None,
        );
    }

    fn add(&mut self, formula: Formula<'c>, written: &Written) {
        for part in formula.conjuncts() {
            if let Formula::Compare(comparison) = &part {
                self.add_comparison(comparison, written);
            } else if let Ok(region) = flag_space::region(self.names, &part, &self.space.geometry) {
                self.add_region(region, written);
            } else {
                let clauses = part.map(&mut Comparison::as_inequalities).clauses(self.space.cx.budget());
                clauses.into_iter().for_each(|clause| self.add_clause(clause, written));
            }
        }
    }

    fn add_region(&mut self, region: Region, written: &Written) {
        let origin = origin(written, || self.space.show_region(&region));
        for row in region.0.iter().flat_map(|cell| &cell.rows) {
            if written.is_some() || !self.bounds.origins.contains_key(row) {
                self.bounds.origins.insert(row.clone(), origin.clone());
            }
            if written.is_none() && row.relation == Above {
                self.bounds.singularities.insert(row.clone());
            }
        }
        self.bounds.cells = self.bounds.cells.meet(&region, &self.space.geometry);
        self.parts.push((origin, region));
    }

    /// A choice between conditions. A limit cannot read switches, so one that is left free is not relied on.
    fn add_clause(&mut self, literals: Vec<Formula<'c>>, written: &Written) {
        let geometry = &self.space.geometry;
        let (mut affine, mut alternatives, mut is_curved) = (Region::default(), Vec::new(), false);
        for literal in &literals {
            let region = flag_space::region(self.names, literal, geometry).ok();
            is_curved |= region.is_none();
            if region.as_ref().is_none_or(|region| region.overlaps(&self.stay, geometry)) {
                alternatives.extend(literal.comparisons());
            }
            affine =
                Region::union(affine.0.into_iter().chain(region.into_iter().flat_map(|region| region.0)), geometry);
        }
        match alternatives[..] {
            _ if !is_curved => self.add_region(affine, written),
            _ if self.stay.clone().without(&affine, geometry).is_empty() => {}
            [only] => self.add_comparison(only, written),
            _ => self.add_limit(&alternatives, written),
        }
    }

    fn add_comparison(&mut self, comparison: &Comparison<'c>, written: &Written) {
        let (value, mut relation) = (comparison.difference(), comparison.relation);
        let signs = value.signs();
        if relation == Unequal && !(signs.negative && signs.positive) {
            relation = Above;
        }
        let value = if relation != comparison.relation && signs.negative { -value } else { value };
        if value.budget().is_spent()
            || always_holds(value.signs(), relation)
            || always_holds(value.simplified().signs(), relation)
        {
            return;
        }
        if let Some(affine) =
            flag_space::affine(self.names, value).filter(|it| relation != Unequal || it.terms.is_empty())
        {
            return self.add_region(comparison.with(relation).region(&affine, &self.space.geometry), written);
        }
        let simpler = match relation {
            Equal => Some(vec![comparison.with(AtLeast), comparison.swapped(AtLeast)]),
            Unequal => nonzero_factors(value),
            _ if comparison.relation == Unequal => nonzero_factors(value),
            _ => as_band(self.names, value, relation)
                .or_else(|| without_factors(self.names, &self.defaults, value, relation, written.is_none())),
        };
        match simpler {
            Some(parts) => {
                // A sign that was assumed of the parameters is not what the user wrote.
                let is_assumed =
                    |part: &Comparison<'c>| value.varies() && !part.difference().varies() && !part.left.is_constant();
                parts.iter().for_each(|part| self.add_comparison(part, if is_assumed(part) { &None } else { written }));
            }
            None if relation == Unequal => self.add_limit(&[&Comparison::new(value.content().1, relation)], written),
            None if relation == comparison.relation => self.add_limit(&[comparison], written),
            None => self.add_limit(&[&Comparison::new(value, relation)], written),
        }
    }

    fn add_limit(&mut self, alternatives: &[&Comparison<'c>], written: &Written) {
        self.add_limit_under(Pattern::default(), alternatives, written);
    }

    fn add_limit_under(&mut self, switches: Pattern, alternatives: &[&Comparison<'c>], written: &Written) {
        match alternatives {
            [only] if switches.mask == 0 => [only.left, only.right].into_iter().for_each(|side| self.add_domains(side)),
            _ => self.add_domains_of_choice(switches, alternatives),
        }
        let show = |it: &&Comparison<'c>| {
            format!("{} {} {}", self.names.show(it.left), it.relation.symbol(), self.names.show(it.right))
        };
        let origin = origin(written, || alternatives.iter().map(show).collect::<Vec<_>>().join(" || "));
        let relation = alternatives.iter().map(|it| it.relation).max().unwrap_or(Above);
        let sides = |it: &&Comparison<'c>| match written {
            Some(_) => sides(it),
            None => moderate_sides(it, &self.defaults).unwrap_or_else(|| sides(it)),
        };
        let limit =
            Limit { alternatives: alternatives.iter().map(sides).collect(), relation, origin, binds: Some(switches) };
        let varies = switches.mask != 0 || alternatives.iter().any(|it| it.difference().varies());
        let list = if varies { &mut self.bounds.limits } else { &mut self.bounds.parameter_limits };
        match list.iter_mut().find_map(|known| Some((merged(known, &limit)?, known))) {
            Some((merged, known)) => *known = merged,
            None => list.push(limit),
        }
    }

    fn finish(mut self) -> Result<Bounds<'c>, Vec<Origin>> {
        let geometry = &self.space.geometry;
        for limit in std::mem::take(&mut self.bounds.limits) {
            let signs: Vec<_> =
                limit.differences().map(|value| self.signs_in_cells(value, &mut Map::default())).collect();
            if signs.iter().any(|&signs| always_holds(signs, limit.relation)) {
                continue;
            }
            // A side condition that the parameters can meet need not be evaluated along a plan.
            if let (Origin::Domain(_), [[left, right], _]) = (&limit.origin, &limit.alternatives[..])
                && !(*left - *right).varies()
                && Comparison::new(*left - *right, limit.relation).holds_at(&self.defaults) == Some(true)
            {
                self.add_comparison(&Comparison::new(*left - *right, limit.relation), &None);
                continue;
            }
            // A plane to stay off is a row, if the cells lie on one side of it.
            let plane = limit.differences().next().and_then(|value| flag_space::affine(self.names, value));
            match plane.filter(|_| limit.relation == Unequal && !(signs[0].negative && signs[0].positive)) {
                Some(plane) => {
                    let side = if signs[0].negative { plane.negated() } else { plane };
                    self.add_region(Comparison::new(self.space.cx.zero(), Above).region(&side, geometry), &None);
                }
                None => self.bounds.limits.push(limit),
            }
        }
        if self.bounds.cells.is_empty() {
            let parts = self.parts.into_iter().map(|(origin, region)| (origin, region.meet(&self.stay, geometry)));
            return Err(Region::clash(parts.collect(), geometry));
        }
        self.stay.0.iter().flat_map(|cell| &cell.rows).for_each(|row| _ = self.bounds.origins.remove(row));
        self.bounds.singularities.retain(|row| self.bounds.origins.contains_key(row));
        let mut cells = self.bounds.cells.widened(geometry);
        cells.0.iter_mut().for_each(|cell| cell.rows = paired(std::mem::take(&mut cell.rows), Row::opposes));
        Ok(Bounds { cells, limits: paired(self.bounds.limits, Limit::opposes), ..self.bounds })
    }

    fn signs_in_cells(&self, expr: Expr<'c>, done: &mut Map<Expr<'c>, Signs>) -> Signs {
        let geometry = &self.space.geometry;
        if let Some(&known) = done.get(&expr) {
            return known;
        }
        let is_plain =
            expr.varies() && expr.terms().iter().all(|term| term.0.is_constant() || term.0.as_variable().is_some());
        let signs = match is_plain.then(|| flag_space::affine(self.names, expr)).flatten() {
            Some(value) => {
                let reaches = |value, relation| {
                    self.bounds.cells.overlaps(&Comparison::new(expr, relation).region(value, geometry), geometry)
                };
                Signs {
                    negative: reaches(&value.negated(), Above),
                    zero: reaches(&value, Equal),
                    positive: reaches(&value, Above),
                }
            }
            None => expr.entry().signs_given(&mut |child| self.signs_in_cells(child, done)),
        };
        done.insert(expr, signs);
        signs
    }
}

fn origin(written: &Written, show: impl FnOnce() -> String) -> Origin {
    written.clone().unwrap_or_else(|| Origin::Domain(show().into()))
}

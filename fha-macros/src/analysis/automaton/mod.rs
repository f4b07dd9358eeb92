//! The automaton in flag space. A part with an error in it is left blank, and the checks that need it are skipped.

pub mod jump;

use crate::analysis::graph::minimal;
use crate::analysis::plant::{Plant, Plants, check_order};
use crate::analysis::space::flag_space;
use crate::analysis::verdicts;
use crate::diagnostic::{Code, Diagnostic, Outcome, Place, Report};
use crate::geometry::Region;
use crate::hash::Map;
use crate::model::{Comparison, Edge, Formula, Mode, Model, Transition};
use crate::symbolic::{Expr, Kind, Naming, Substitution, Var};
use crate::syntax::{Name, Selection};
use jump::Jump;
use std::rc::Rc;

pub struct Automaton<'a> {
    pub model: &'a Model,
    pub names: Vec<&'a Name>,
    pub sites: Vec<Option<Site<'a>>>,
    pub edges: Vec<Edge>,
    /// One for each edge.
    pub links: Vec<Option<Link<'a>>>,
}

/// A mode that is flat, with an invariant that is affine.
pub struct Site<'a> {
    pub mode: &'a Mode,
    pub plant: Rc<Plant>,
    pub invariant: Region,
    /// Where the invariant holds and no guard does. Empty after an error.
    pub stay: Region,
    /// Its edges, highest priority first.
    pub outgoing: Vec<usize>,
}

pub struct Link<'a> {
    pub transition: &'a Transition,
    /// The guard, or else the transition's name.
    pub place: Place,
    pub guard: Rc<Region>,
    /// Where the guard holds and none of higher priority does. Empty after an error.
    pub winning: Region,
    pub jump: Option<Jump>,
}

impl<'a> Automaton<'a> {
    pub fn new(model: &'a Model, report: &mut Report) -> Self {
        let mut this = Self { model, names: Vec::new(), sites: Vec::new(), edges: Vec::new(), links: Vec::new() };
        let (mut plants, mut indices) = (Plants::default(), Vec::new());
        for (name, mode) in &model.modes {
            let site = mode.as_ref().filter(|_| !report.is_full()).map(|mode| Site::new(model, mode, &mut plants));
            // Derived modes share their statements, so one mistake shows in many. Flatness is each one's own affair.
            let repeats = |error: &Diagnostic| {
                model.derived.is_some() && error.code != Code::NotFlat && report.0.iter().any(|it| it.is_beside(error))
            };
            let site = site.filter(|site| !site.as_ref().is_err_and(repeats)).and_then(|site| report.keep(site));
            let is_impossible = model.derived.is_some() && site.as_ref().is_some_and(|site| site.invariant.is_empty());
            indices.push((!is_impossible).then_some(this.sites.len()));
            if !is_impossible {
                this.names.push(name);
                this.sites.push(site);
            }
        }
        let mut guards = Map::default();
        for (edge, transition) in &model.transitions {
            let (Some(source), Some(target)) = (indices[edge.source], indices[edge.target]) else { continue };
            let edge = Edge { source, target, name: edge.name.clone() };
            let link =
                transition.as_ref().and_then(|it| this.link(&edge, it, &mut guards)).and_then(|it| report.keep(it));
            this.links.push(link);
            this.edges.push(edge);
        }
        match model.derived {
            Some(selection) => this.select(selection),
            None => {
                this.list_outgoing();
                (0..this.sites.len()).for_each(|mode| verdicts::check_exits(&mut this, mode, report));
            }
        }
        this
    }

    pub fn site(&self, mode: usize) -> Option<&Site<'a>> {
        self.sites[mode].as_ref()
    }

    /// A transition with no error so far, and its source and target.
    pub fn whole(&self, edge: usize) -> Option<(&Link<'a>, &Jump, &Site<'a>, &Site<'a>)> {
        let link = self.links[edge].as_ref().filter(|link| !link.winning.is_empty())?;
        Some((link, link.jump.as_ref()?, self.site(self.edges[edge].source)?, self.site(self.edges[edge].target)?))
    }

    fn link(
        &self,
        edge: &Edge,
        transition: &'a Transition,
        guards: &mut Map<(usize, Vec<Option<Expr>>), Rc<Region>>,
    ) -> Option<Outcome<Link<'a>>> {
        let (source, target) = (self.site(edge.source)?, self.site(edge.target));
        let subject = format!("the guard of `{}`", edge.name);
        let (guard, place) = match &transition.guard {
            Some((guard, written)) => (source.region(self.model, guard, &subject).map(Rc::new), written.place),
            None => {
                let target = target?;
                let variables = target.mode.invariant.variables();
                let reading = source.reading_of(target.mode, &variables);
                let key = (edge.target, variables.iter().map(|&variable| reading.value(variable)).collect());
                let guard = guards.get(&key).cloned().map_or_else(
                    || {
                        let guard = target.mode.invariant.map_sides(&mut |side| reading.apply(side));
                        let subject = format!("{subject}, which is the invariant of `{}`,", target.mode.name);
                        source.region(self.model, &guard, &subject).map(Rc::new)
                    },
                    Ok,
                );
                (guard.inspect(|guard| _ = guards.insert(key, Rc::clone(guard))), edge.name.span.into())
            }
        };
        let jump = target.map(|target| Jump::new(source, target, &transition.reset));
        Some(guard.map(|guard| Link { transition, place, guard, winning: Region::default(), jump }))
    }

    fn list_outgoing(&mut self) {
        let priority = |edge: usize| self.links[edge].as_ref().map(|link| &link.transition.priority);
        let mut order: Vec<usize> = (0..self.edges.len()).collect();
        order.sort_by_key(|&edge| std::cmp::Reverse(priority(edge)));
        for edge in order {
            self.sites[self.edges[edge].source].iter_mut().for_each(|site| site.outgoing.push(edge));
        }
    }

    /// Derived guards are the other modes' invariants, so they neither overlap nor cut into a mode.
    fn select(&mut self, selection: Selection) {
        self.sites.iter_mut().flatten().for_each(|site| site.stay = site.invariant.clone());
        self.links.iter_mut().flatten().for_each(|link| link.winning = Region::clone(&link.guard));
        let can_fire = |edge: usize| match self.whole(edge) {
            Some((link, jump, source, target)) => verdicts::can_land(self.model, link, jump, source, target),
            None => self.links[edge].is_none(),
        };
        let mut kept: Vec<usize> = (0..self.edges.len()).filter(|&edge| can_fire(edge)).collect();
        if selection == Selection::Minimal {
            let changes = |edge: usize| self.links[edge].as_ref().map_or(1, |link| link.transition.changes);
            let arcs: Vec<_> =
                kept.iter().map(|&at| (self.edges[at].source, self.edges[at].target, changes(at))).collect();
            kept = minimal::choose(self.sites.len(), &arcs).into_iter().map(|arc| kept[arc]).collect();
        }
        self.links = kept.iter().map(|&edge| self.links[edge].take()).collect();
        self.edges = kept.iter().map(|&edge| self.edges[edge].clone()).collect();
        self.list_outgoing();
    }
}

impl<'a> Site<'a> {
    fn new(model: &Model, mode: &'a Mode, plants: &mut Plants) -> Outcome<Self> {
        let plant = plants.of(model, mode)?;
        let mut site =
            Self { mode, plant, invariant: Region::default(), stay: Region::default(), outgoing: Vec::new() };
        site.invariant = site.region(model, &mode.invariant, &format!("the invariant of {}", mode.title()))?;
        Ok(site)
    }

    fn region(&self, model: &Model, formula: &Formula, subject: &str) -> Outcome<Region> {
        let formula = flag_space::in_flag(formula, &self.plant.inverse.substitution);
        check_order(self.mode, formula.variables().into_iter().map(|variable| variable.order))?;
        let region = flag_space::region(&model.names, &formula);
        region.map(Region::trimmed).map_err(|comparison| self.nonlinear(model, &comparison, subject))
    }

    /// What the `variables` of another mode's conditions are in this mode's flag.
    fn reading_of(&self, other: &Mode, variables: &[Var]) -> Substitution {
        let foreign =
            Substitution::new(other.definitions().filter(|it| !self.mode.definitions().any(|own| own == *it)));
        let read = |variable: Var| self.plant.inverse.substitution.apply(foreign.apply(variable.into()));
        Substitution::new(variables.iter().map(|&variable| (variable, read(variable))))
    }

    fn nonlinear(&self, model: &Model, comparison: &Comparison, subject: &str) -> Diagnostic {
        let (names, difference) = (&model.names, comparison.difference());
        let (place, text) =
            comparison.source.as_ref().map_or((self.mode.name.span.into(), ""), |it| (it.place, &it.text));
        let reading = format!("{} {} 0", names.show(difference), comparison.relation.symbol());
        let error = Code::NonlinearCondition
            .at(place, format!("{subject} is not affine: `{text}`"))
            .note(format!("in the flat outputs of `{}` it reads `{reading}`", self.mode.name));
        match difference.variables().first().filter(|variable| variable.kind == Kind::Parameter) {
            Some(&parameter) => error.help(format!(
                "the parameter `{}` can change at run time, so no invariant or guard may depend on it; make it a `const`",
                names.name(parameter)
            )),
            None => error.help("compare sums of flat outputs and their derivatives, or make this quantity a flat output"),
        }
    }
}

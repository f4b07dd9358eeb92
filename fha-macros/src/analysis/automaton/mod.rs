//! The automaton in flag space. A part with an error in it is left blank, and the checks that need it are skipped.

pub mod jump;

use crate::analysis::plant::Plant;
use crate::analysis::space::Space;
use crate::diagnostic::Place;
use crate::geometry::Region;
use crate::model::{Edge, Formula, Mode, Model, Source, Transition};
use crate::symbolic::Naming;
use crate::syntax::Name;
use jump::Jump;
use std::rc::Rc;

pub struct Automaton<'a, 'c> {
    pub model: &'a Model<'c>,
    pub space: &'a Space<'a, 'c>,
    pub names: Vec<&'a Name>,
    pub sites: Vec<Option<Site<'a, 'c>>>,
    pub edges: Vec<Edge>,
    /// One for each edge.
    pub links: Vec<Option<Link<'a, 'c>>>,
    /// Whether any invariant or guard is curved. Only then is a jump followed where it is not affine.
    pub is_curved: bool,
}

/// A mode that is flat.
pub struct Site<'a, 'c> {
    pub mode: &'a Mode<'c>,
    pub plant: Rc<Plant<'c>>,
    pub invariant: Region,
    pub requires: Vec<Require<'a, 'c>>,
    /// Where the invariant holds and no guard does. Empty after an error.
    pub stay: Region,
    /// Its edges, highest priority first.
    pub outgoing: Vec<usize>,
}

/// One conjunct of a `require`.
pub struct Require<'a, 'c> {
    pub in_flag: Formula<'c>,
    pub source: &'a Source,
    /// Whether it reads no input, and no derivative that depends on one.
    pub bounds_states: bool,
}

pub struct Link<'a, 'c> {
    pub transition: &'a Transition<'c>,
    /// The guard, or else the transition's name.
    pub place: Place,
    pub guard: Rc<Region>,
    /// Where the guard holds and none of higher priority does. Empty after an error.
    pub winning: Region,
    /// The guards of equal priority that could hold with it, at some parameters. Plans keep clear of them.
    pub rivals: Vec<Rc<Region>>,
    pub jump: Option<Jump<'c>>,
}

impl<'a, 'c> Automaton<'a, 'c> {
    pub fn site(&self, mode: usize) -> Option<&Site<'a, 'c>> {
        self.sites[mode].as_ref()
    }

    /// A transition with no error so far, and its source and target.
    pub fn whole(&self, edge: usize) -> Option<(&Link<'a, 'c>, &Jump<'c>, &Site<'a, 'c>, &Site<'a, 'c>)> {
        let link = self.links[edge].as_ref().filter(|link| !link.winning.is_empty())?;
        Some((link, link.jump.as_ref()?, self.site(self.edges[edge].source)?, self.site(self.edges[edge].target)?))
    }

    /// The transitions with no error that leave a mode, highest priority first.
    pub fn exits<'s>(&'s self, site: &'s Site<'_, 'c>) -> impl Iterator<Item = (&'s Edge, &'s Link<'a, 'c>)> {
        site.outgoing.iter().filter_map(|&edge| Some((&self.edges[edge], self.links[edge].as_ref()?)))
    }
}

impl<'c> Site<'_, 'c> {
    /// The invariant, with the held states that it fixes, of which the flag has no entry.
    pub fn invariant_text(&self, space: &Space<'_, 'c>) -> String {
        let fixed = self
            .plant
            .forward
            .fixed()
            .map(|(state, value)| format!("{} == {}", space.names.name(state), space.names.show(value)));
        let mut parts: Vec<String> = fixed.collect();
        match space.show_region(&self.invariant) {
            rest if parts.is_empty() => return rest,
            rest if self.invariant.0.len() > 1 => parts.push(format!("({rest})")),
            rest => parts.extend((rest != "true").then_some(rest)),
        }
        parts.join(" && ")
    }
}

impl<'c> Link<'_, 'c> {
    /// The guard as it was written, if it was.
    pub fn text(&self, space: &Space<'_, 'c>) -> String {
        self.transition.guard.as_ref().map_or_else(|| space.show_region(&self.guard), |guard| guard.1.text.to_string())
    }
}

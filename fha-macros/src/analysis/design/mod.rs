//! A checked automaton, in the form in which code is generated from it.

pub mod cost;
mod mode;
mod wrapping;

use crate::analysis::automaton::Automaton;
use crate::analysis::conditions::gates::{Gate, Gates, Source};
use crate::analysis::graph::Graph;
use crate::analysis::verdicts::judge::Judge;
use crate::analysis::verdicts::rules::Rule;
use crate::diagnostic::Report;
use crate::geometry::{Region, Relation};
use crate::hash::distinct;
use crate::model::{Edge, Outline};
use crate::symbolic::{Context, Expr, Var};
use crate::syntax::Selection;
use mode::smoothed_by;
pub use mode::{ModeDesign, Role};
use wrapping::wrapping_states;

pub struct Design<'c> {
    pub cx: Context<'c>,
    pub outline: Outline,
    pub defaults: Vec<f64>,
    pub modes: Vec<ModeDesign<'c>>,
    pub transitions: Vec<TransitionDesign<'c>>,
    /// By source, then by target.
    pub next_hops: Vec<Vec<Option<usize>>>,
    pub derived: Option<Selection>,
    /// The inputs and their derivatives of which some mode bounds a higher derivative.
    pub smoothed: Vec<Var>,
    pub initial: Option<usize>,
    /// What was neither proved nor refuted.
    pub doubts: Vec<String>,
    pub rules: Vec<Rule<'c>>,
    /// Whether this only stands in for a model with errors.
    pub is_shell: bool,
}

#[derive(Default)]
pub struct TransitionDesign<'c> {
    pub cost: f64,
    pub guard: Region,
    pub guard_text: String,
    pub gates: Vec<Gate>,
    pub keeps_flag: bool,
    pub reset: Vec<(Var, Expr<'c>)>,
    pub is_redundant: bool,
}

impl<'c> Design<'c> {
    pub(super) fn new(automaton: &Automaton<'_, 'c>, judge: Judge<'_, 'c>, report: &mut Report) -> Option<Self> {
        let (model, wraps) = (automaton.model, wrapping_states(automaton));
        let mut smoothed = distinct(automaton.sites.iter().flatten().flat_map(|site| smoothed_by(model.cx, site.mode)));
        smoothed.sort_unstable();
        let modes = (automaton.sites.iter())
            .map(|site| report.keep(ModeDesign::new(automaton, site.as_ref()?, &wraps, &smoothed)));
        let modes: Vec<_> = modes.collect::<Vec<_>>().into_iter().collect::<Option<_>>()?;
        let graph = Graph::new(modes.len(), automaton.edges.iter().map(|edge| (edge.source, edge.target)));
        let sites = automaton.sites.iter().flatten().zip(&modes);
        let sources: Vec<_> = sites.map(|(site, mode)| Source::new(automaton.space, site, &mode.bounds)).collect();
        let (mut gates, mut transitions) = (Gates::default(), Vec::new());
        for (index, edge) in automaton.edges.iter().enumerate() {
            let (link, jump, ..) = automaton.whole(index)?;
            let written = link.transition.guard.as_ref().map(|guard| guard.1.text.to_string());
            transitions.push(TransitionDesign {
                cost: link.transition.cost,
                guard: Region::clone(&link.guard),
                guard_text: written.unwrap_or_else(|| modes[edge.target].invariant_text.clone()),
                gates: gates.of(&sources[edge.source], link, jump, &modes[edge.target].bounds),
                keeps_flag: jump.keeps_flag(),
                reset: jump.reset.clone(),
                is_redundant: graph.is_redundant(index),
            });
        }
        let names = automaton.names.iter().copied().cloned().collect();
        Some(Self {
            cx: model.cx,
            outline: Outline {
                names: model.names.clone(),
                modes: names,
                edges: automaton.edges.clone(),
                is_whole: true,
            },
            defaults: model.defaults.iter().map(|default| default.constant_value()).collect::<Option<_>>()?,
            next_hops: graph.next_hops(&transitions.iter().map(|transition| transition.cost).collect::<Vec<_>>()),
            derived: model.derived,
            is_shell: false,
            initial: model.initial.as_ref().and_then(|it| automaton.names.iter().position(|name| name.text == it.text)),
            doubts: distinct(judge.doubts),
            rules: judge.rules,
            smoothed,
            modes,
            transitions,
        })
    }

    /// The names alone, with empty tables and functions.
    pub fn shell(cx: Context<'c>, outline: Outline) -> Self {
        Self {
            cx,
            defaults: vec![0.0; outline.names.parameters.len()],
            modes: outline.modes.iter().map(|_| ModeDesign::default()).collect(),
            transitions: outline.edges.iter().map(|_| TransitionDesign::default()).collect(),
            next_hops: Vec::new(),
            derived: None,
            is_shell: true,
            smoothed: Vec::new(),
            initial: None,
            doubts: Vec::new(),
            rules: Vec::new(),
            outline,
        }
    }

    pub fn edges(&self) -> impl Iterator<Item = (&Edge, &TransitionDesign<'c>)> {
        self.outline.edges.iter().zip(&self.transitions)
    }

    /// The length of a flag.
    pub fn orders(&self) -> usize {
        let entries = self.modes.iter().map(|mode| mode.flag.len()).max().unwrap_or(0);
        entries.div_ceil(self.outline.names.outputs.len().max(1)).max(2)
    }

    /// The runtime's `PLAIN`.
    pub fn is_plain(&self) -> bool {
        let outputs = self.outline.names.outputs.len();
        let on_values = |region: &Region| {
            let mut rows = region.0.iter().flat_map(|cell| &cell.rows);
            rows.all(|row| row.relation != Relation::Equal && row.value.terms.iter().all(|term| term.0 < outputs))
        };
        let is_plain = |mode: &ModeDesign<'c>| {
            let fixed = || mode.outputs.iter().flatten().map(|output| output.fixed);
            mode.bounds.limits.is_empty()
                && mode.passages.is_empty()
                && mode.costs.is_empty()
                && mode.held.is_empty()
                && mode.dwell == [None; 2]
                && fixed().all(|fixed| fixed <= 1)
                && fixed().sum::<usize>() >= mode.roles.iter().filter(|&&role| role != Role::Algebraic).count()
                && on_values(&mode.invariant)
                && on_values(&mode.bounds.cells)
        };
        let is_simple = |transition: &TransitionDesign<'c>| {
            let mut surfaces = transition.gates.iter().flat_map(|gate| &gate.face.surfaces);
            transition.keeps_flag && on_values(&transition.guard) && surfaces.all(|row| row.relation != Relation::Equal)
        };
        self.orders() == 2
            && self.smoothed.is_empty()
            && self.modes.iter().all(is_plain)
            && self.transitions.iter().all(is_simple)
    }
}

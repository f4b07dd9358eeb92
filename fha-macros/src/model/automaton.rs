//! What this stage yields: the modes and transitions, with their statements as expressions.

use super::{Comparison, Edge, Formula, Names, Piecewise, Source};
use crate::diagnostic::Place;
use crate::symbolic::{Context, Expr, Kind, Rational, Var};
use crate::syntax::{Name, Selection};

pub const MOST_MODES: usize = 256;
pub const MOST_TRANSITIONS: usize = 4096;

pub struct Model<'c> {
    pub cx: Context<'c>,
    pub names: Names,
    /// The default of each parameter.
    pub defaults: Vec<Expr<'c>>,
    /// A mode with an error in it has no statements.
    pub modes: Vec<(Name, Option<Mode<'c>>)>,
    pub transitions: Vec<(Edge, Option<Transition<'c>>)>,
    /// Set if the automaton is derived. Its modes and transitions are then candidates, which the analysis may drop.
    pub derived: Option<Selection>,
    pub initial: Option<Name>,
}

/// Conditions may name the flat outputs; in equations, those are replaced by their definitions.
#[derive(Clone)]
pub struct Mode<'c> {
    pub name: Name,
    /// For a derived mode, the combination that it stands for.
    pub combination: Option<String>,
    pub invariant: Formula<'c>,
    pub equations: Vec<Equation<'c>>,
    /// The flat outputs that are free, then the slots of the held states.
    pub outputs: Vec<Output<'c>>,
    pub held: Vec<Held<'c>>,
    pub requires: Vec<(Formula<'c>, Source)>,
    /// What the expressions need in order to be defined, as they were written, before anything cancelled.
    pub domains: Vec<Comparison<'c>>,
    /// How many of the `domains` come before those of `inverse`.
    pub plant_domains: usize,
    /// The lines of `inverse`, in the flag alone.
    pub stated: Vec<Stated<'c>>,
    /// One for each variant of `Cost`.
    pub costs: Vec<Piecewise<'c, Expr<'c>>>,
    /// The least and the most time of a visit, in parameters.
    pub dwell: [Option<Expr<'c>>; 2],
}

#[derive(Clone)]
pub struct Equation<'c> {
    pub left: Expr<'c>,
    pub right: Expr<'c>,
    pub source: Source,
}

#[derive(Clone)]
pub struct Output<'c> {
    /// Its field of `Flat`.
    pub index: usize,
    pub definition: Expr<'c>,
    pub place: Place,
}

#[derive(Clone)]
pub struct Held<'c> {
    pub state: Var,
    /// Its place among the flat outputs. One with a `value` needs none.
    pub slot: Option<usize>,
    /// What the invariant fixes it at, in parameters.
    pub value: Option<Expr<'c>>,
    pub place: Place,
}

#[derive(Clone)]
pub struct Stated<'c> {
    pub variable: Var,
    pub value: Expr<'c>,
    pub place: Place,
}

pub struct Transition<'c> {
    /// `None` stands for the target's invariant.
    pub guard: Option<(Formula<'c>, Source)>,
    pub priority: Rational,
    pub cost: f64,
    pub reset: Vec<(Var, Expr<'c>)>,
    /// For a derived transition, how many atoms it changes.
    pub changes: usize,
}

impl<'c> Equation<'c> {
    pub fn residual(&self) -> Expr<'c> {
        self.left - self.right
    }
}

impl Output<'_> {
    pub fn variable(&self) -> Var {
        Var::new(Kind::Output, self.index)
    }
}

impl<'c> Mode<'c> {
    /// How errors refer to it.
    pub fn title(&self) -> String {
        match &self.combination {
            Some(combination) => format!("mode `{}` (`{combination}`)", self.name),
            None => format!("mode `{}`", self.name),
        }
    }

    pub fn is_held(&self, output: &Output<'c>) -> bool {
        self.held.iter().any(|held| held.slot == Some(output.index))
    }

    pub fn free_outputs(&self) -> impl Iterator<Item = &Output<'c>> {
        self.outputs.iter().filter(|output| !self.is_held(output))
    }

    /// The `flat` statement, or the mode's name if it has no free output.
    pub fn outputs_place(&self) -> Place {
        let ends = self.free_outputs().next().zip(self.free_outputs().last());
        ends.map_or(self.name.span.into(), |(first, last)| first.place.to(last.place))
    }

    /// Every `require`, as one condition.
    pub fn required(&self) -> Formula<'c> {
        Formula::all(self.requires.iter().map(|require| require.0.clone()))
    }

    pub fn definitions(&self) -> impl Iterator<Item = (Var, Expr<'c>)> {
        self.outputs.iter().map(|output| (output.variable(), output.definition))
    }
}

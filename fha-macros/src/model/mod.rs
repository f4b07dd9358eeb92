//! The second stage: names resolved, branches decided, and each mode's statements as expressions.

mod atoms;
mod declarations;
mod derived;
mod formula;
mod functions;
mod held;
mod outline;
mod piecewise;
mod scope;
mod statements;
mod terms;
mod written;

pub use crate::syntax::MOST_ORDER;
pub use formula::{Comparison, Formula, Piecewise, Source};
pub use held::Held;
pub use outline::{Edge, Names, Outline};

use crate::diagnostic::{Code, Place, Report};
use crate::symbolic::{Expr, Kind, Rational, Var};
use crate::syntax::{self, Name, Selection};
use declarations::Declarations;
use scope::Scope;
use statements::keep_all;

pub const MOST_MODES: usize = 256;
pub const MOST_TRANSITIONS: usize = 4096;
const MOST_SWITCHES: usize = 32;
/// Of states, of inputs, of flat outputs and of parameters.
const MOST_FIELDS: usize = 1024;

pub struct Model {
    pub names: Names,
    /// The default of each parameter.
    pub defaults: Vec<Expr>,
    /// A mode with an error in it has no statements.
    pub modes: Vec<(Name, Option<Mode>)>,
    pub transitions: Vec<(Edge, Option<Transition>)>,
    /// Set if the automaton is derived. Its modes and transitions are then candidates, which the analysis may drop.
    pub derived: Option<Selection>,
    pub initial: Option<Name>,
}

/// Conditions may name the flat outputs; in equations, those are replaced by their definitions.
#[derive(Clone)]
pub struct Mode {
    pub name: Name,
    /// For a derived mode, the combination that it stands for.
    pub combination: Option<String>,
    pub invariant: Formula,
    pub equations: Vec<Equation>,
    /// The flat outputs that are free, then the slots of the held states.
    pub outputs: Vec<Output>,
    pub held: Vec<Held>,
    pub requires: Vec<(Formula, Source)>,
    /// What the expressions need in order to be defined, as they were written, before anything cancelled.
    pub domains: Vec<Comparison>,
    /// How many of the `domains` come before those of `inverse`.
    pub plant_domains: usize,
    /// The lines of `inverse`, in the flag alone.
    pub stated: Vec<Stated>,
    /// One for each variant of `Cost`.
    pub costs: Vec<Piecewise<Expr>>,
    /// The least and the most time of a visit, in parameters.
    pub dwell: [Option<Expr>; 2],
}

#[derive(Clone)]
pub struct Equation {
    pub left: Expr,
    pub right: Expr,
    pub source: Source,
}

#[derive(Clone)]
pub struct Output {
    /// Its field of `Flat`.
    pub index: usize,
    pub definition: Expr,
    pub place: Place,
}

#[derive(Clone)]
pub struct Stated {
    pub variable: Var,
    pub value: Expr,
    pub place: Place,
}

pub struct Transition {
    /// `None` stands for the target's invariant.
    pub guard: Option<(Formula, Source)>,
    pub priority: Rational,
    pub cost: f64,
    pub reset: Vec<(Var, Expr)>,
    /// For a derived transition, how many atoms it changes.
    pub changes: usize,
}

impl Equation {
    pub fn residual(&self) -> Expr {
        self.left - self.right
    }
}

impl Output {
    pub fn variable(&self) -> Var {
        Var::new(Kind::Output, self.index)
    }
}

impl Mode {
    /// How errors refer to it.
    pub fn title(&self) -> String {
        match &self.combination {
            Some(combination) => format!("mode `{}` (`{combination}`)", self.name),
            None => format!("mode `{}`", self.name),
        }
    }

    pub fn is_held(&self, output: &Output) -> bool {
        self.held.iter().any(|held| held.slot == Some(output.index))
    }

    pub fn free_outputs(&self) -> impl Iterator<Item = &Output> {
        self.outputs.iter().filter(|output| !self.is_held(output))
    }

    /// The `flat` statement, or the mode's name if it has no free output.
    pub fn outputs_place(&self) -> Place {
        let ends = self.free_outputs().next().zip(self.free_outputs().last());
        ends.map_or(self.name.span.into(), |(first, last)| first.place.to(last.place))
    }

    /// Every `require`, as one condition.
    pub fn required(&self) -> Formula {
        Formula::all(self.requires.iter().map(|require| require.0.clone()))
    }

    pub fn definitions(&self) -> impl Iterator<Item = (Var, Expr)> {
        self.outputs.iter().map(|output| (output.variable(), output.definition))
    }
}

/// Adds a derived automaton's modes and transitions to `outline`, as soon as they are known.
pub fn build(module: &syntax::Module, outline: &mut Outline, report: &mut Report) -> Option<Model> {
    let mut names = outline.names.clone();
    if !is_within_limits(module, &names, report) {
        outline.is_whole = false;
        return None;
    }
    let mut declarations = Declarations::new(module, &names, report)?;
    declarations.defaults = defaults(&declarations, report)?;
    let (mut modes, transitions, derived) = if module.modes.is_empty() {
        let selection = module.selection.map_or(Selection::All, |selection| selection.0);
        let (modes, transitions) = derived::automaton(&declarations, selection, outline, report)?;
        (modes, transitions, Some(selection))
    } else {
        let (modes, transitions) = written::automaton(&declarations, outline, report);
        (modes, transitions, None)
    };
    crate::budget::allow_for(modes.len() + transitions.len());
    let defaults = declarations.defaults;
    held::assign_slots(&mut names, &mut modes);
    Some(Model { defaults, names, modes, transitions, derived, initial: module.initial.clone() })
}

/// Checks the constants too.
fn defaults(declarations: &Declarations, report: &mut Report) -> Option<Vec<Expr>> {
    let module = declarations.module;
    let constants = keep_all(report, &module.constants, |it| Scope::check_constant(declarations, &it.value));
    constants.and(keep_all(report, &module.parameters, |it| Scope::fixed(declarations, &it.value, true)))
}

fn is_within_limits(module: &syntax::Module, names: &Names, report: &mut Report) -> bool {
    let extra = [
        (module.modes.get(MOST_MODES).map(|mode| &mode.name), MOST_MODES, "modes"),
        (module.transitions.get(MOST_TRANSITIONS).map(|transition| &transition.name), MOST_TRANSITIONS, "transitions"),
        (names.switches.get(MOST_SWITCHES), MOST_SWITCHES, "switches"),
        (names.states.get(MOST_FIELDS), MOST_FIELDS, "states"),
        (names.inputs.get(MOST_FIELDS), MOST_FIELDS, "inputs"),
        (names.outputs.get(MOST_FIELDS), MOST_FIELDS, "flat outputs"),
        (names.parameters.get(MOST_FIELDS), MOST_FIELDS, "parameters"),
    ];
    for (name, limit, what) in extra {
        if let Some(name) = name {
            let error = Code::TooLarge.at(name.span, format!("`{name}` is past the limit of {limit} {what}"));
            report.add(error.help("split the model into smaller automata"));
        }
    }
    extra.iter().all(|extra| extra.0.is_none())
}

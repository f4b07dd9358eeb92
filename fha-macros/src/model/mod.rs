//! The second stage: names resolved, branches decided, and each mode's statements as expressions.

mod atoms;
mod automaton;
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
pub use automaton::{Equation, Held, MOST_MODES, MOST_TRANSITIONS, Mode, Model, Output, Stated, Transition};
pub use formula::{Comparison, Formula, Piecewise, Source};
pub use outline::{Edge, Names, Outline};

use crate::diagnostic::{Code, Report};
use crate::symbolic::{Context, Expr};
use crate::syntax::{self, Selection};
use declarations::Declarations;
use scope::Scope;
use statements::keep_all;

const MOST_SWITCHES: usize = 32;
/// Of states, of inputs, of flat outputs and of parameters.
const MOST_FIELDS: usize = 1024;

/// Adds a derived automaton's modes and transitions to `outline`, as soon as they are known.
pub fn build<'c>(
    cx: Context<'c>,
    module: &syntax::Module,
    outline: &mut Outline,
    report: &mut Report,
) -> Option<Model<'c>> {
    let mut names = outline.names.clone();
    if !is_within_limits(module, &names, report) {
        outline.is_whole = false;
        return None;
    }
    let mut declarations = Declarations::new(cx, module, &names, report)?;
    declarations.defaults = defaults(&declarations, report)?;
    let (mut modes, transitions, derived) = if module.modes.is_empty() {
        let selection = module.selection.map_or(Selection::All, |selection| selection.0);
        let (modes, transitions) = derived::automaton(&declarations, selection, outline, report)?;
        (modes, transitions, Some(selection))
    } else {
        let (modes, transitions) = written::automaton(&declarations, outline, report);
        (modes, transitions, None)
    };
    cx.budget().check().ok()?;
    cx.budget().allow_for(modes.len() + transitions.len());
    let defaults = declarations.defaults;
    held::assign_slots(cx, &mut names, &mut modes);
    Some(Model { cx, defaults, names, modes, transitions, derived, initial: module.initial.clone() })
}

/// Checks the constants too.
fn defaults<'c>(declarations: &Declarations<'_, 'c>, report: &mut Report) -> Option<Vec<Expr<'c>>> {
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

//! The third stage: proves that a model is flat, deterministic and reachable, and works out what the planner needs.

mod automaton;
mod conditions;
mod design;
mod dynamics;
mod graph;
mod inverse;
mod plant;
mod space;
mod verdicts;

pub use conditions::gates::Gate;
pub use conditions::input_bounds::InputBound;
pub use conditions::limit::{Limit, Origin};
pub use design::cost::Integrand;
pub use design::{Design, ModeDesign, TransitionDesign};
pub use graph::minimal::MOST_EXACT_MODES;
#[cfg(test)]
pub use {design::Role, graph::minimal::choose as choose_minimal};

use crate::diagnostic::Report;
use crate::model::Model;
use automaton::Automaton;

pub fn check(model: Model, report: &mut Report) -> Option<Design> {
    let automaton = Automaton::new(&model, report);
    verdicts::check_landings(&automaton, report);
    verdicts::loops::check(&automaton, report);
    verdicts::check_reachability(&automaton, report);
    if report.is_clean() { Design::new(&automaton, report) } else { None }
}

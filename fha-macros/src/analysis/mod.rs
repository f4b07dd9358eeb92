//! The third stage: proves that a model is flat, deterministic and reachable, and works out what the planner needs.

mod automaton;
mod blocks;
mod bounds;
mod cost;
mod design;
mod domains;
mod flag_space;
mod flatness;
mod forward;
mod gates;
mod graph;
mod inverse;
mod jump;
mod limit;
mod loops;
mod minimal;
mod plant;
mod reduce;
mod sampling;
mod suggest;
mod verdicts;
mod wrapping;

pub use cost::Integrand;
pub use design::{Design, ModeDesign, TransitionDesign};
pub use gates::Gate;
pub use limit::{Limit, Origin};
pub use minimal::MOST_EXACT_MODES;
#[cfg(test)]
pub use {design::Role, minimal::choose as choose_minimal};

use crate::diagnostic::Report;
use crate::model::Model;
use automaton::Automaton;

pub fn check(model: Model, report: &mut Report) -> Option<Design> {
    let automaton = Automaton::new(&model, report);
    verdicts::check_landings(&automaton, report);
    loops::check(&automaton, report);
    verdicts::check_reachability(&automaton, report);
    if report.is_clean() { Design::new(&automaton, report) } else { None }
}

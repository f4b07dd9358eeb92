//! The third stage: proves that a model is flat, deterministic and reachable, and works out what the planner needs.

mod assembly;
mod automaton;
mod conditions;
mod design;
mod dynamics;
mod graph;
mod inverse;
mod plant;
mod space;
mod verdicts;

pub use conditions::curves::Curved;
pub use conditions::gates::Gate;
pub use conditions::input_bounds::InputBound;
pub use conditions::limit::{Limit, Origin};
pub use design::cost::Integrand;
pub use design::{Design, ModeDesign, TransitionDesign};
pub use graph::minimal::MOST_EXACT_MODES;
#[cfg(test)]
pub use {
    design::Role,
    graph::minimal::choose as choose_minimal,
    space::enclosure::{Interval, enclose},
};

use crate::diagnostic::Report;
use crate::model::Model;
use space::Space;
use verdicts::judge::Judge;

pub fn check<'c>(model: Model<'c>, report: &mut Report) -> Option<Design<'c>> {
    let space = Space::new(&model);
    let mut judge = Judge::new(&space);
    let mut automaton = assembly::automaton(&model, &mut judge, report);
    model.cx.budget().check().ok()?;
    verdicts::check(&mut automaton, &mut judge, report);
    model.cx.budget().check().ok().filter(|()| report.is_clean())?;
    Design::new(&automaton, judge, report).filter(|_| !model.cx.budget().is_spent())
}

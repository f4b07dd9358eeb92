//! Φ and Ψ: derived where they are not stated, and verified in both cases.

mod angles;
mod eliminate;
mod evidence;
mod isolate;
mod numerical;
mod probes;
mod rearrange;
mod solver;
mod strategies;
mod verify;

use crate::analysis::dynamics::forward::{self, Forward};
use crate::analysis::dynamics::sampling::Sampler;
use crate::budget;
use crate::diagnostic::{Code, Diagnostic, Outcome, quoted_list};
use crate::model::{Comparison, Mode, Model};
use crate::symbolic::{Expr, Flow, Kind, Naming, Point, Substitution, Var};
use evidence::Evidence;
use solver::Solver;
use std::rc::Rc;

/// The share of the work budget after which the search for a closed form is given up.
const EFFORT: u64 = 6_000_000;

pub struct Inverse {
    pub states: Vec<Expr>,
    pub inputs: Vec<Expr>,
    /// What the solving assumed, in any variables. Domains that show in the results are not listed.
    pub conditions: Vec<Comparison>,
    /// Every state and input and their derivatives, in the flag.
    pub substitution: Rc<Substitution>,
    /// Whether the mode's conditions chose a branch.
    pub depends_on_conditions: bool,
    /// A generic point of the plant's motion, on that branch.
    pub point: Rc<Point>,
    #[cfg(test)]
    applied: Vec<&'static str>,
}

impl Inverse {
    pub fn new(model: &Model, mode: &Mode, forward: &Forward, sampler: &Sampler) -> Outcome<Self> {
        let mut evidence = Evidence::new(sampler).ok_or_else(|| forward::undefined(model, mode))?;
        verify::stated_lines(model, mode, &mut evidence)?;
        let mut solver = Solver::new(model, mode, forward, evidence);
        if !budget::within(EFFORT, || solver.run()).unwrap_or(false) {
            return Err(no_inverse(model, mode, solver.hardest()));
        }
        if !mode.stated.is_empty() {
            verify::settle_kinks(&mut solver, sampler);
        }
        let slots = || mode.outputs.iter().filter(|output| mode.is_held(output)).map(|output| output.variable());
        let at_rest = || slots().map(|slot| (slot.with_order(1), Expr::ZERO));
        let still = Substitution::new(at_rest());
        let values = |kind| model.names.variables(kind).map(|it| still.apply(solver.value(it))).collect::<Vec<_>>();
        let (states, inputs) = (values(Kind::State), values(Kind::Input));
        let all = model.names.plant_variables().zip(states.iter().chain(&inputs).copied());
        let inverse = Self {
            substitution: Rc::new(Substitution::along(
                Flow::new(slots().map(|slot| (slot, Expr::ZERO))),
                all.chain(at_rest()),
            )),
            depends_on_conditions: solver.evidence.was_consulted,
            point: Rc::clone(solver.evidence.point()),
            conditions: std::mem::take(&mut solver.evidence.conditions),
            #[cfg(test)]
            applied: solver.applied,
            states,
            inputs,
        };
        verify::equations(model, mode, &inverse, sampler)?;
        Ok(inverse)
    }

    pub fn exprs(&self) -> impl Iterator<Item = Expr> {
        self.states.iter().chain(&self.inputs).copied()
    }
}

/// `left` is an equation that was not solved, and its unknowns.
fn no_inverse(model: &Model, mode: &Mode, left: (Expr, Vec<Var>)) -> Diagnostic {
    let (names, (equation, unknowns)) = (&model.names, left);
    let unknowns: Vec<_> = unknowns.into_iter().map(|unknown| names.name(unknown)).collect();
    let (title, listed) = (mode.title(), quoted_list(&unknowns));
    let headline = format!("{title} is flat, but its equations could not be solved for {listed}");
    let line = format!("inverse {{ {} = …; }}", unknowns.first().map_or("x", |first| first));
    Code::NoInverse
        .at(mode.outputs_place(), headline)
        .note(format!("this is left to solve: `{} = 0`", names.show(equation)))
        .note("only an unknown that stands alone in an equation without jumps is solved for numerically")
        .help(format!("write `{line}` in the flat outputs and their derivatives; the rest is derived from it"))
}

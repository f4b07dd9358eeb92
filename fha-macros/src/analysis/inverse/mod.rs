//! Φ and Ψ: derived where they are not stated, and verified in both cases.

mod angles;
mod eliminate;
mod evidence;
mod isolate;
mod numerical;
mod probes;
mod rearrange;
mod solution;
mod solver;
mod strategies;
mod verify;

pub use solution::Inverse;

use crate::analysis::dynamics::forward::{self, Forward};
use crate::analysis::dynamics::sampling::Sampler;
use crate::diagnostic::Outcome;
use crate::model::{Mode, Model};
use crate::symbolic::{Flow, Kind, Substitution};
use evidence::Evidence;
use solver::Solver;
use std::rc::Rc;

/// The share of the work budget after which the search for a closed form is given up.
const EFFORT: u64 = 6_000_000;

impl<'c> Inverse<'c> {
    pub fn new(model: &Model<'c>, mode: &Mode<'c>, forward: &Forward<'c>, sampler: &Sampler<'c>) -> Outcome<Self> {
        let cx = model.cx;
        let mut evidence = Evidence::new(sampler).ok_or_else(|| forward::undefined(model, mode))?;
        verify::stated_lines(model, mode, &mut evidence)?;
        let mut solver = Solver::new(model, mode, forward, evidence);
        solver.run(EFFORT).map_err(|left| verify::no_inverse(model, mode, left))?;
        if !mode.stated.is_empty() {
            verify::settle_kinks(&mut solver, sampler);
        }
        let slots = || mode.outputs.iter().filter(|output| mode.is_held(output)).map(|output| output.variable());
        let at_rest = || slots().map(|slot| (slot.with_order(1), cx.zero()));
        let still = Substitution::new(at_rest());
        let values = |kind| model.names.variables(kind).map(|it| still.apply(solver.value(it))).collect::<Vec<_>>();
        let (states, inputs) = (values(Kind::State), values(Kind::Input));
        let all = model.names.plant_variables().zip(states.iter().chain(&inputs).copied());
        let inverse = Self {
            substitution: Rc::new(Substitution::along(
                Flow::new(slots().map(|slot| (slot, cx.zero()))),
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
}

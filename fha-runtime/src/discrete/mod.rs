//! The discrete subsystem: its step, its routes and its inversion.

pub(crate) mod inversion;
pub(crate) mod routes;

use crate::model::tables::Cell;
use crate::model::{Constants, Flag, Model, import_flag};
use crate::number::Real;

/// What the automaton does at one instant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step<M: Model> {
    /// No guard holds, and the invariant does.
    Stay,
    /// This transition fires.
    Fire(M::Transition),
    /// Neither a guard nor the invariant holds.
    LeftInvariant,
}

/// The discrete step at the default parameters.
pub fn step<M: Model, T: Real>(mode: M::Mode, switches: M::Switches, flag: &M::Flag<T>) -> Step<M> {
    step_with::<M, T>(mode, &Default::default(), switches, flag)
}

/// The discrete step, with every comparison as written and no tolerance.
pub fn step_with<M: Model, T: Real>(
    mode: M::Mode,
    params: &M::Params<T>,
    switches: M::Switches,
    flag: &M::Flag<T>,
) -> Step<M> {
    let flag = import_flag::<M, T>(flag);
    step_over::<M, T>(mode, &M::constants(params), M::to_bits(switches), &flag, &flag)
}

/// The step at `now`, where an equality also holds if it was passed since `before`.
pub(crate) fn step_over<M: Model, T: Real>(
    mode: M::Mode,
    constants: &Constants<M, T>,
    bits: u32,
    before: &Flag<M, T>,
    now: &Flag<M, T>,
) -> Step<M> {
    step_where::<M>(mode, bits, |cell| cell.holds_over::<M, T>(before, now, |flag| M::limits(mode, constants, flag)))
}

/// The step, given the cells whose conditions on the flag hold.
pub(crate) fn step_where<M: Model>(mode: M::Mode, bits: u32, is_inside: impl Fn(&Cell) -> bool) -> Step<M> {
    let holds = |cells: &[Cell]| cells.iter().any(|cell| cell.switches.admits(bits) && is_inside(cell));
    let table = M::mode(mode);
    match table.outgoing.iter().find(|&&transition| holds(M::transition(transition).guard)) {
        Some(&transition) => Step::Fire(transition),
        None if holds(table.invariant) => Step::Stay,
        None => Step::LeftInvariant,
    }
}

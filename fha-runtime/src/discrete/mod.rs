//! The discrete subsystem: its step, its routes and its inversion.

pub(crate) mod inversion;
pub(crate) mod routes;

use crate::model::tables::{Cell, Relation};
use crate::model::{Flag, Model, import_flag};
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

/// The discrete step, with every comparison as written and no tolerance.
pub fn step<M: Model, T: Real>(mode: M::Mode, switches: M::Switches, flag: &M::Flag<T>) -> Step<M> {
    let flag = import_flag::<M, T>(flag);
    step_over::<M, T>(mode, M::to_bits(switches), &flag, &flag)
}

/// The step at `now`, where an equality also holds if it was passed since `before`.
pub(crate) fn step_over<M: Model, T: Real>(mode: M::Mode, bits: u32, before: &Flag<M, T>, now: &Flag<M, T>) -> Step<M> {
    let holds =
        |cells: &[Cell]| cells.iter().any(|cell| cell.switches.admits(bits) && rows_hold::<M, T>(cell, before, now));
    let table = M::mode(mode);
    match table.outgoing.iter().find(|&&transition| holds(M::transition(transition).guard)) {
        Some(&transition) => Step::Fire(transition),
        None if holds(table.invariant) => Step::Stay,
        None => Step::LeftInvariant,
    }
}

pub(crate) fn rows_hold<M: Model, T: Real>(cell: &Cell, before: &Flag<M, T>, now: &Flag<M, T>) -> bool {
    cell.rows.iter().all(|row| {
        let value = row.value::<M, T>(now);
        match row.relation {
            Relation::Above => value > T::ZERO,
            Relation::Equal => value == T::ZERO || value.sign() * row.value::<M, T>(before) < T::ZERO,
            _ => value >= T::ZERO,
        }
    })
}

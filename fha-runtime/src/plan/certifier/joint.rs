//! Where two pieces meet, and where a flag has to give a state or an input that is known.

use super::Claim;
use super::scales::{share, tolerance};
use crate::error::Cause;
use crate::model::state::{name, slot_name};
use crate::model::tables::Role;
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Inputs, Model, States};
use crate::number::{Real, real};
use crate::plan::Piece;

/// The fewest steps of the clock in a piece. Samples at fewer times would make its inputs jump.
const LEAST_ULPS: f64 = 32.0;

impl<M: Model, T: Real, const FULL: bool> Claim<'_, M, T, FULL> {
    /// Checks that a leg's pieces join, up to the derivative of each output that `orders` gives.
    ///
    /// `event` is the time at which the next leg begins, if there is one. Says whether an input's scatter is a close call
    /// anywhere.
    pub(super) fn check_joints(
        &self,
        pieces: &[Piece<M, T>],
        event: Option<T>,
        orders: &[usize],
    ) -> Result<bool, Cause<M>> {
        // Steps count together, so that many small ones cannot add up to a wrong plan.
        let (mut drift, mut is_close_call): (Flag<M, T>, _) = (Vector::splat(T::ZERO), false);
        let (mut state_drift, mut has_close_call) = (Vector::splat(T::ZERO), false);
        for (index, piece) in pieces.iter().enumerate() {
            let next = pieces.get(index + 1);
            let end = next.map(|next| next.start).or(event.filter(|&end| index > 0 || end > piece.start));
            let plant = self.problem.plant(piece.mode);
            let is_in_motion = |output: &usize| {
                !plant.moves(*output) && piece.curve.0[*output].iter().skip(1).any(|&it| it != T::ZERO)
            };
            if !piece.curve.is_finite() {
                return Err(Cause::Overflow);
            } else if let Some(output) = (0..M::OUTPUTS).filter(|_| !M::PLAIN).find(is_in_motion) {
                return Err(Cause::Held(slot_name::<M>(output)));
            } else if end.is_some_and(|end| !(end * (T::ONE - T::EPSILON * real!(LEAST_ULPS)) > piece.start)) {
                return Err(Cause::DwellLost);
            }
            self.check_rounding(piece.mode, &piece.curve.start(), &drift)?;
            if !M::PLAIN && index == 0 && end.is_some() {
                is_close_call = self.check_departure(piece)?;
            }
            let Some(duration) = end.map(|end| end - piece.start) else { break };
            if let Some(next) = next {
                self.add_steps(piece, duration, next, orders, &mut drift)?;
            }
            if !M::PLAIN {
                let was_close_call = is_close_call;
                is_close_call = match next {
                    Some(next) => self.check_joint(piece, duration, &next.curve.start(), &mut state_drift)?,
                    None => self.check_arrival(piece, duration)?,
                };
                if was_close_call || is_close_call {
                    self.check_inside(piece, duration)?;
                    has_close_call = true;
                }
            }
        }
        Ok(has_close_call)
    }

    /// Adds the steps from a piece's end to the `next` one's start to the `drift`, which has to stay within the tolerance.
    fn add_steps(
        &self,
        piece: &Piece<M, T>,
        duration: T,
        next: &Piece<M, T>,
        orders: &[usize],
        drift: &mut Flag<M, T>,
    ) -> Result<(), Cause<M>> {
        for (output, &highest) in orders.iter().enumerate().take(M::OUTPUTS) {
            for order in 0..=highest.min(M::ORDERS - 1) {
                let (entry, after) = (order * M::OUTPUTS + output, next.curve.0[output][order]);
                drift[entry] += after - piece.curve.0[output][order] - piece.curve.change(output, order, duration);
                let allowed = tolerance(after, self.scales.flag[entry]);
                if !(drift[entry].abs() <= allowed) {
                    return Err(Cause::Rounding(slot_name::<M>(output)));
                }
            }
        }
        Ok(())
    }

    /// Checks that `flag` has a state that the request gives, with the algebraic states that are flat outputs.
    pub(super) fn check_given_state(
        &self,
        mode: M::Mode,
        flag: &Flag<M, T>,
        state: &States<M, T>,
    ) -> Result<(), Cause<M>> {
        let (plant, mut named) = (self.problem.plant(mode), *flag);
        plant.take_algebraic(&mut named, state);
        if let Some(output) = (0..M::OUTPUTS).find(|&output| !self.is_at(flag, output, named[output])) {
            return Err(Cause::OffBranch(slot_name::<M>(output)));
        }
        let allowed = Vector::from_fn(|index| tolerance(state[index], self.scales.states[index]));
        self.check_state(mode, flag, state, &allowed).map_err(|cause| match cause {
            Cause::OffBranch(name) if !M::PLAIN && plant.has_state(flag, state) => Cause::Rounding(name),
            other => other,
        })
    }

    /// Checks that Φ gives these differential states, within what is `allowed` and the rounding of its own terms.
    pub(super) fn check_state(
        &self,
        mode: M::Mode,
        flag: &Flag<M, T>,
        state: &States<M, T>,
        allowed: &States<M, T>,
    ) -> Result<(), Cause<M>> {
        let plant = self.problem.plant(mode);
        let reached = plant.state_terms(flag);
        for (index, &role) in M::mode(mode).states.iter().enumerate().take(M::STATES) {
            let miss = plant.difference(index, reached[index].value, state[index]).abs() - allowed[index];
            // The rounding is an upper bound. It excuses no more than the tolerance, unless the state is nothing else.
            let (noise, size) = (reached[index].noise(), self.scales.states[index].magnitude());
            let excused = if !M::PLAIN && size > noise { noise.min(size * share() * real!(2.0)) } else { noise };
            if role != Role::Algebraic && !(miss <= excused) {
                return Err(Cause::OffBranch(name(M::NAMES.states, index)));
            }
        }
        Ok(())
    }

    /// Checks that Ψ gives the start's inputs back, as it does not off its branch. A pinned input is not the user's.
    pub(super) fn check_given_input(&self, flag: &Flag<M, T>, input: &Inputs<M, T>) -> Result<(), Cause<M>> {
        let (plant, state) = (self.problem.plant(self.problem.start.mode), &self.problem.start.state);
        let reached = self.input_terms(plant.mode, flag);
        for index in 0..input.len() {
            let allowed = self.scales.inputs[index].magnitude() * share() + reached[index].noise();
            let changes_nothing = |value: T| {
                let mut other = *input;
                other[index] = value;
                *plant.flag_under(state, &other) == *plant.flag_under(state, input)
            };
            // F's rounding can hide a change in an input that it reads, but not a NaN.
            let is_pinned = || [reached[index].value, real!(f64::NAN)].into_iter().all(changes_nothing);
            if !((reached[index].value - input[index]).abs() <= allowed || is_pinned()) {
                return Err(Cause::OffBranch(name(M::NAMES.inputs, index)));
            }
        }
        Ok(())
    }
}

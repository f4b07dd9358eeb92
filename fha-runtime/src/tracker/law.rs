//! The tracker's continuous half: exact feedforward linearisation with a PID-like correction (Hagenmeyer and Delaleau).

use super::Tracker;
use super::modes::Place;
use crate::model::saturation::Bounds;
use crate::model::state::Plant;
use crate::model::vector::{Size, Vector};
use crate::model::{Constants, Dimensions, Flag, Inputs, Model, States, Values};
use crate::number::{Real, real};

/// How strongly a correction that the bounds withheld counts against its integral.
const ANTI_WINDUP: f64 = 4.0;

/// One flat output, as a chain of integrators that is driven by its highest derivative.
#[derive(Clone, Copy)]
pub(super) struct Chain {
    pub output: usize,
    /// The order of the highest derivative, and the lowest on which an input acts.
    pub top: usize,
    pub fixed: usize,
    stride: usize,
}

impl Chain {
    pub fn entry(self, order: usize) -> usize {
        order * self.stride + self.output
    }

    /// The gain on the error of this order: its coefficient in `(s + bandwidth)^(top + 1)`, divided by `s`.
    pub fn gain<T: Real>(self, order: usize, bandwidth: T) -> T {
        (order..self.top).fold(T::ONE, |gain, k| gain * bandwidth * T::count(k + 2) / T::count(self.top - k))
    }
}

pub(super) fn chains<M: Model>(mode: M::Mode) -> impl Iterator<Item = Chain> {
    M::mode(mode).outputs.iter().take(M::OUTPUTS).enumerate().filter_map(|(output, table)| {
        let table = table.filter(|table| !table.held)?;
        let top = usize::from(table.order).min(M::ORDERS - 1);
        Some(Chain { output, top, fixed: usize::from(table.fixed).min(top), stride: M::OUTPUTS })
    })
}

/// What the law asks for, before the bounds have their say.
pub(super) struct Demand<M: Model, T: Real> {
    /// The plan's flag less the plant's, or zero where there is nothing to hold.
    pub error: Flag<M, T>,
    /// The plant's flag, with the highest derivatives that it should have.
    pub flag: Flag<M, T>,
    pub input: Inputs<M, T>,
}

impl<M: Model, T: Real, const N: usize> Tracker<M, T, N> {
    pub(super) fn demand(&self, place: &Place<M, T>, reference: &Flag<M, T>) -> Demand<M, T> {
        let (mut error, mut wanted, mut flag) = (Flag::<M, T>::splat(T::ZERO), *reference, place.flag);
        for chain in chains::<M>(place.mode) {
            let (top, mut correction) = (chain.entry(chain.top), T::ZERO);
            for order in self.lowest_held(chain, reference)..chain.top.max(1) {
                let entry = chain.entry(order);
                error[entry] = reference[entry] - place.flag[entry];
                correction +=
                    if order < chain.top { chain.gain(order, self.bandwidth) * error[entry] } else { T::ZERO };
            }
            // Entries that hold an input as a state, such as thrust, have to follow the correction.
            (chain.fixed..chain.top).for_each(|order| wanted[chain.entry(order)] = place.flag[chain.entry(order)]);
            wanted[top] += correction + self.integral[top];
            // Where an input drives the highest derivative, the integral only makes up for the model's fault.
            flag[top] = wanted[top] - if chain.fixed == chain.top { self.integral[top] } else { T::ZERO };
        }
        Demand { error, flag, input: self.plant(place.mode).inverse(&wanted).1 }
    }

    /// The lowest order that is held to the plan. A goal in motion has no place to hold once the plan is over.
    pub(super) fn lowest_held(&self, chain: Chain, reference: &Flag<M, T>) -> usize {
        let moves = |&order: &usize| reference[chain.entry(order)] != T::ZERO;
        if self.cursor.is_finished() { (1..M::ORDERS).rev().find(moves).unwrap_or(0) } else { 0 }
    }

    /// The inputs nearest to `wanted` that keep the bounds at `state`; failing that, at the state of `reference`.
    pub(super) fn within_bounds(
        &self,
        constants: &Constants<M, T>,
        (mode, switches): (M::Mode, u32),
        state: &States<M, T>,
        reference: &Flag<M, T>,
        wanted: &Inputs<M, T>,
    ) -> Option<Inputs<M, T>> {
        if M::InputBounds::LEN == 0 {
            return Some(*wanted);
        }
        let (plant, (planned_state, planned)) =
            (Plant::<M, T> { mode, constants }, self.plant(mode).inverse(reference));
        let nearest = |state| Bounds::new(plant, switches, state, &planned).nearest(wanted, &self.input);
        [state, &planned_state].into_iter().find_map(nearest)
    }

    /// Brings the demand's flag into line with `input`, and gives what each highest derivative falls short by.
    pub(super) fn concede(&self, place: &Place<M, T>, demand: &mut Demand<M, T>, input: &Inputs<M, T>) -> Values<M, T> {
        let plant = self.plant(place.mode);
        let [asked, given] = [&demand.input, input].map(|input| plant.flag_under(&place.state, input));
        let mut shortfalls = Vector::splat(T::ZERO);
        for chain in chains::<M>(place.mode) {
            let gap = |order: usize| asked[chain.entry(order)] - given[chain.entry(order)];
            let Some(order) = (chain.fixed..=chain.top).find(|&order| gap(order) != T::ZERO) else { continue };
            // The highest derivative that would have made this gap within a tick.
            shortfalls[chain.output] =
                (1..=chain.top - order).fold(gap(order), |gap, k| gap * self.cursor.rate() * T::count(k));
            if order < chain.top {
                // An input that acts as a state rests on its bound.
                (order..chain.top).for_each(|order| demand.flag[chain.entry(order)] = given[chain.entry(order)]);
            } else {
                demand.flag[chain.entry(order)] -= gap(order);
            }
        }
        shortfalls
    }

    /// Adds a tick's error to the integrals of `mode`, less what the bounds would not let them act on.
    pub(super) fn integrate(&mut self, mode: M::Mode, error: &Flag<M, T>, shortfalls: &Values<M, T>) {
        for chain in chains::<M>(mode) {
            // What two readings in a row agree on, so that no single one leaves a mark.
            let (now, before) = (error[chain.output], self.error[chain.output]);
            let (sign, size) = (now.sign(), now.abs().min(before * now.sign()).min(self.scales[chain.output]));
            let withheld = (shortfalls[chain.output] * sign).max(T::ZERO) * real!(ANTI_WINDUP);
            let drive = self.bandwidth.powi(chain.top as i32) * size - withheld;
            if drive > T::ZERO {
                self.integral[chain.entry(chain.top)] += sign * drive * self.bandwidth / self.cursor.rate();
            }
        }
    }
}

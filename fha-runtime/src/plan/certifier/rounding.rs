//! How much of the flag's rounding the inverse passes on to the states and the inputs.

use super::Claim;
use super::scales::{share, sizes};
use crate::error::Cause;
use crate::model::state::{exact, name};
use crate::model::tables::Role;
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Inputs, Model, States};
use crate::number::interval::Interval;
use crate::number::terms::Terms;
use crate::number::{Real, real};
use crate::plan::Piece;

/// By how many last bits a flag's derivatives are moved. Any one step may leave the terms of Φ rounded as they were.
const TRIAL_STEPS: [usize; 4] = [1, 5, 19, 67];
/// An input may scatter by so many times the root of a rounding. Where it comes within this factor of that at a piece's
/// end, the piece is looked at inside too, at so many halvings of its time from either end.
const MOST_SCATTER: f64 = 4.0;
const CLOSE_CALL: f64 = 100.0;
const INNER_SAMPLES: i32 = 7;

impl<M: Model, T: Real, const FULL: bool> Claim<'_, M, T, FULL> {
    /// Checks the samples at the start of a leg's first piece. Says whether an input's scatter is a close call.
    pub(super) fn check_departure(&self, piece: &Piece<M, T>) -> Result<bool, Cause<M>> {
        let flag = piece.curve.start();
        self.check_sample(piece.mode, &flag, &sizes::<M, T>(&flag, &flag))
    }

    /// Checks those at the end of a leg's last piece, since a guard can lie on a pole.
    pub(super) fn check_arrival(&self, piece: &Piece<M, T>, duration: T) -> Result<bool, Cause<M>> {
        let flag = piece.flag(duration);
        self.check_sample(piece.mode, &flag, &sizes::<M, T>(&piece.curve.start(), &flag))
    }

    /// The same where a flag has entries of these `sizes` in its piece.
    fn check_sample(&self, mode: M::Mode, flag: &Flag<M, T>, sizes: &Flag<M, T>) -> Result<bool, Cause<M>> {
        let (state, input) = self.problem.plant(mode).inverse(flag);
        self.check_state_scatter(mode, flag, &state)?;
        self.check_input_scatter(mode, flag, sizes, &input)
    }

    /// Checks samples inside a piece. Where it leaves a singularity quickly, they scatter far more than at either end.
    pub(super) fn check_inside(&self, piece: &Piece<M, T>, duration: T) -> Result<(), Cause<M>> {
        let early = (1..=INNER_SAMPLES).map(|halvings| duration * real!(0.5).powi(halvings));
        early.flat_map(|time| [time, duration - time]).skip(1).try_for_each(|time| {
            let flag = piece.flag(time);
            self.check_sample(piece.mode, &flag, &sizes::<M, T>(&piece.curve.start(), &flag)).map(drop)
        })
    }

    /// Checks the samples where a piece of this `duration` meets the flag `after` it, as [`Self::check_departure`] does.
    /// Adds the states' steps there to their `drift`.
    pub(super) fn check_joint(
        &self,
        piece: &Piece<M, T>,
        duration: T,
        after: &Flag<M, T>,
        drift: &mut States<M, T>,
    ) -> Result<bool, Cause<M>> {
        let (plant, sizes) = (self.problem.plant(piece.mode), sizes::<M, T>(&piece.curve.start(), after));
        let ((left, early), (reached, late)) = (plant.inverse(&piece.flag(duration)), plant.inverse(after));
        *drift = Vector::from_fn(|index| drift[index] + plant.difference(index, reached[index], left[index]));
        self.check_state_drift(piece.mode, drift)?;
        let is_close_call = self.check_sample(piece.mode, after, &sizes)?;
        let steps = |&index: &usize| {
            let step = (late[index] - early[index]).abs();
            let is_rounding = || {
                let noise = Vector::from_fn(|entry| sizes[entry] * (T::EPSILON * real!(16.0)));
                let spread = plant.enclose(&around::<M, T>(after, &noise)).1[index];
                let excess = step - self.root_of_rounding(index) * real!(2.0);
                step <= spread.high - spread.low && !self.stands_out(piece.mode, index, excess)
            };
            step > self.scales.inputs[index].magnitude() * T::TOLERANCE && !is_rounding()
        };
        (0..late.len())
            .find(steps)
            .map_or(Ok(is_close_call), |index| Err(Cause::Rounding(name(M::NAMES.inputs, index))))
    }

    /// Fails where a state's steps add up to more than its part of the tolerance, and the rounding of its terms.
    ///
    /// The flag's drift does not show that: a step at speed can cancel one near a singularity, which moves the state far more.
    fn check_state_drift(&self, mode: M::Mode, drift: &States<M, T>) -> Result<(), Cause<M>> {
        let plant = self.problem.plant(mode);
        let noise = |index: usize| {
            let pieces = self.pieces.iter().filter(|piece| piece.mode == mode);
            pieces.fold(T::ZERO, |sum, piece| sum + plant.state_terms(&piece.curve.start())[index].noise())
        };
        for (index, &role) in M::mode(mode).states.iter().enumerate().take(M::STATES) {
            let excess = drift[index].abs() - self.scales.states[index].magnitude() * share() * real!(2.0);
            if role != Role::Algebraic && excess > T::ZERO && excess > noise(index) {
                return Err(Cause::Rounding(name(M::NAMES.states, index)));
            }
        }
        Ok(())
    }

    /// Fails where the rounding of `flag`, and its `drift`, move a state by more than the tolerance.
    pub(super) fn check_rounding(&self, mode: M::Mode, flag: &Flag<M, T>, drift: &Flag<M, T>) -> Result<(), Cause<M>> {
        if M::PLAIN {
            return Ok(());
        }
        let rounding = Vector::from_fn(|entry| flag[entry].abs() * (T::EPSILON * real!(2.0)) + drift[entry].abs());
        let plant = self.problem.plant(mode);
        let (states, mut terms) = (plant.enclose(&around::<M, T>(flag, &rounding)).0, None);
        for (index, &role) in M::mode(mode).states.iter().enumerate().take(M::STATES) {
            let (spread, scale) = ((states[index].high - states[index].low) * real!(0.5), self.scales.states[index]);
            // On the cut of `atan2` the range is a whole turn, which says nothing about rounding.
            let is_on_cut = role == Role::Angle && spread > real!(3.0);
            let allowed = scale.magnitude() * T::TOLERANCE;
            let mut noise = || terms.get_or_insert_with(|| plant.state_terms(flag))[index].noise();
            if spread > allowed && !is_on_cut && spread > allowed + noise() {
                return Err(Cause::Rounding(name(M::NAMES.states, index)));
            }
        }
        Ok(())
    }

    /// Fails where large derivatives cancel in Φ, so that their last bits move `state` by a good part of the tolerance.
    ///
    /// It tries that, since the size of the terms is an upper bound that can be a thousand times too high.
    fn check_state_scatter(&self, mode: M::Mode, flag: &Flag<M, T>, state: &States<M, T>) -> Result<(), Cause<M>> {
        let plant = self.problem.plant(mode);
        let (terms, scale) = (plant.state_terms(flag), |index: usize| self.scales.states[index].magnitude());
        // A state that only rounding moves has no scale of its own, and one far from the origin has few digits.
        let is_suspect = |&index: &usize| (scale(index) * share()..scale(index)).contains(&terms[index].noise());
        if !(0..M::STATES).any(|index| is_suspect(&index)) {
            return Ok(());
        }
        let moved_by = |of_values: T, of_rates: T| -> States<M, T> {
            let factor = |entry: usize| T::ONE + T::EPSILON * if entry < M::OUTPUTS { of_values } else { of_rates };
            let other = plant.inverse(&Vector::from_fn(|entry| flag[entry] * factor(entry))).0;
            Vector::from_fn(|index| plant.difference(index, other[index], state[index]))
        };
        // What four last bits do is scaled down from a long step, since a short one would measure the scatter again.
        let far = moved_by(real!(1024.0), T::ZERO);
        for step in TRIAL_STEPS.map(T::count) {
            // Over so short a step, a second difference is all rounding.
            let (up, down) = (moved_by(T::ZERO, step), moved_by(T::ZERO, -step));
            let is_scattered = |&index: &usize| {
                let scatter = (up[index] + down[index]).abs() * real!(0.5);
                scatter > scale(index) * share() && scatter > far[index].abs() / real!(256.0)
            };
            if let Some(index) = (0..M::STATES).filter(is_suspect).find(is_scattered) {
                return Err(Cause::Rounding(name(M::NAMES.states, index)));
            }
        }
        Ok(())
    }

    /// Fails where the last bits of `flag`, at these `sizes`, move an `input` far more than they do elsewhere in the plan.
    /// Says whether it is a close call.
    fn check_input_scatter(
        &self,
        mode: M::Mode,
        flag: &Flag<M, T>,
        sizes: &Flag<M, T>,
        input: &Inputs<M, T>,
    ) -> Result<bool, Cause<M>> {
        let (plant, mut scatter): (_, Inputs<M, T>) = (self.problem.plant(mode), Vector::splat(T::ZERO));
        for entry in (0..M::ENTRIES).filter(|&entry| sizes[entry] > T::ZERO) {
            let mut moved = *flag;
            moved[entry] += sizes[entry] * T::EPSILON;
            let other = plant.inverse(&moved).1;
            scatter = Vector::from_fn(|index| scatter[index] + (other[index] - input[index]).abs());
        }
        let is_scattered = |&index: &usize| {
            scatter[index] > self.root_of_rounding(index) * real!(MOST_SCATTER)
                && self.stands_out(mode, index, scatter[index])
        };
        let is_close_call = (0..input.len())
            .any(|index| scatter[index] > self.root_of_rounding(index) * real!(MOST_SCATTER / CLOSE_CALL));
        (0..input.len())
            .find(is_scattered)
            .map_or(Ok(is_close_call), |index| Err(Cause::Rounding(name(M::NAMES.inputs, index))))
    }

    /// Whether this `excess` in an input is more than its noise somewhere in the mode.
    ///
    /// An input that only rounding moves is as noisy everywhere. A singularity makes it so in one place.
    fn stands_out(&self, mode: M::Mode, input: usize, excess: T) -> bool {
        let noise = |piece: &Piece<M, T>| self.input_terms(mode, &piece.curve.start())[input].noise();
        excess > T::ZERO && self.pieces.iter().filter(|it| it.mode == mode).any(|it| excess > noise(it))
    }

    /// How far a rounding moves an input beside the edge of a root's domain.
    fn root_of_rounding(&self, input: usize) -> T {
        self.scales.inputs[input].magnitude() * T::EPSILON.sqrt()
    }

    pub(super) fn input_terms(&self, mode: M::Mode, flag: &Flag<M, T>) -> Inputs<M, Terms<T>> {
        self.problem.plant(mode).inverse_terms(flag).1
    }
}

fn around<M: Model, T: Real>(flag: &Flag<M, T>, rounding: &Flag<M, T>) -> Flag<M, Interval<T>> {
    let mut ranges = exact::<M, T>(flag);
    ranges.iter_mut().zip(rounding.iter()).for_each(|(range, &rounding)| *range = range.widened(rounding));
    ranges
}

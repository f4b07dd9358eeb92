//! What the tracker knows of the plant, and how far it trusts a reading.

use super::Tracker;
use super::modes::Place;
use crate::curve::coasted;
use crate::model::{Dimensions, Flag, Model, States};
use crate::number::{Real, real};

/// A reading this share of the plan's scale from what was expected stands only if the next one bears it out.
const SURPRISE: f64 = 0.02;
/// Until then it moves the inputs no more than one that is this far off.
const BELIEVED_AT_ONCE: f64 = 0.1;
/// A reading this many times the plan's scale from what was expected is passed over, for this many ticks in a row.
const OUTLIER: f64 = 10.0;
const OUTLIER_TICKS: u32 = 2;
/// Where a state and its way back through the inverse differ by this share, the inverse is on another branch.
const OFF_BRANCH: f64 = 0.01;

/// The plant at the last tick.
#[derive(Clone, Copy)]
pub(super) struct Belief<M: Model, T: Real> {
    pub mode: M::Mode,
    /// It also carries what the state does not tell, such as a drone's thrust.
    pub flag: Flag<M, T>,
    /// The time from then to the next tick.
    pub age: T,
}

impl<M: Model, T: Real> Belief<M, T> {
    pub fn expected(&self) -> Flag<M, T> {
        coasted::<M, T>(&self.flag, self.age)
    }
}

/// A reading, after it was weighed against the belief.
pub(super) struct Sighting<M: Model, T: Real> {
    /// The belief that it continues.
    pub belief: Belief<M, T>,
    pub expected: Flag<M, T>,
    /// The reading, or the expected state in place of an outlier, and its flag in the belief's mode.
    pub state: States<M, T>,
    pub flag: Flag<M, T>,
    /// How far the reading is from what was expected, in the plan's scales.
    pub surprise: T,
    pub is_outlier: bool,
}

impl<M: Model, T: Real, const N: usize> Tracker<M, T, N> {
    pub(super) fn sight(&self, state: &States<M, T>) -> Sighting<M, T> {
        let mut sighting = self.sight_from(self.belief, state);
        // A reading that fits the one before the last shows the last to be false, with any transition that it suggested.
        if let Some(earlier) = self.before_surprise.map(|belief| self.sight_from(belief, state))
            && earlier.surprise < sighting.surprise * real!(0.5)
        {
            sighting = earlier;
        }
        if !(sighting.surprise <= real!(OUTLIER)) && self.has_ticked && self.outliers < OUTLIER_TICKS {
            let state = self.plant(sighting.belief.mode).inverse(&sighting.expected).0;
            return Sighting { state, flag: sighting.expected, is_outlier: true, ..sighting };
        }
        sighting
    }

    /// Holds a part of a sudden jump back for one tick. The whole of a false one could throw the plant past saving.
    pub(super) fn temper(&self, sighting: &Sighting<M, T>, place: &mut Place<M, T>) {
        let is_sudden = self.has_ticked && self.before_surprise.is_none() && self.outliers == 0;
        if is_sudden && sighting.surprise > real!(BELIEVED_AT_ONCE) && place.mode == sighting.belief.mode {
            place.flag = sighting.expected.towards(&place.flag, real!(BELIEVED_AT_ONCE) / sighting.surprise);
        }
    }

    /// Takes `flag` as the plant's at this tick.
    pub(super) fn remember(&mut self, sighting: &Sighting<M, T>, place: &Place<M, T>, flag: Flag<M, T>) {
        let (period, before) = (T::ONE / self.rate(), sighting.belief);
        // A switch that has moved cannot be taken back.
        let is_doubtful =
            sighting.surprise > real!(SURPRISE) && !sighting.is_outlier && place.switches.bits == self.switches.bits;
        self.before_surprise = is_doubtful.then_some(Belief { age: before.age + period, ..before });
        self.outliers = if sighting.is_outlier { self.outliers + 1 } else { 0 };
        (self.belief, self.has_ticked) = (Belief { mode: place.mode, flag, age: period }, true);
    }

    fn sight_from(&self, belief: Belief<M, T>, state: &States<M, T>) -> Sighting<M, T> {
        let expected = belief.expected();
        let flag = self.observe(belief.mode, state, &expected);
        let surprise = self.distance(belief.mode, &flag, &expected);
        Sighting { belief, expected, state: *state, flag, surprise, is_outlier: false }
    }

    /// The flag that has this state in `mode`, and is otherwise near `expected`.
    pub(super) fn observe(&self, mode: M::Mode, state: &States<M, T>, expected: &Flag<M, T>) -> Flag<M, T> {
        let (plant, mut hint) = (self.plant(mode), *expected);
        plant.take_algebraic(&mut hint, state);
        let flag = plant.flag_near(state, &hint);
        if plant.is_static() {
            return flag;
        }
        // A thrust that was expected to pass through zero would turn the inverse's drone upside down.
        let back = plant.inverse(&flag).0;
        let agrees = |index: usize| {
            plant.difference(index, back[index], state[index]).abs()
                <= state[index].abs().max(T::ONE) * real!(OFF_BRANCH)
        };
        if (0..M::STATES).all(agrees) { flag } else { plant.flag_under(state, &self.input) }
    }

    /// The largest difference below the highest derivatives, in the plan's scales and the loop's time; NaN counts most.
    pub(super) fn distance(&self, mode: M::Mode, a: &Flag<M, T>, b: &Flag<M, T>) -> T {
        let mut most = T::ZERO;
        for chain in super::law::chains::<M>(mode) {
            let mut unit = self.scales[chain.output];
            for entry in (0..chain.top.max(1)).map(|order| chain.entry(order)) {
                let gap = (a[entry] - b[entry]).abs() / unit;
                most = if gap.is_finite() { most.max(gap) } else { T::INFINITY };
                unit *= self.bandwidth;
            }
        }
        most
    }
}

//! Whether the plant still follows its plan.

use super::Tracker;
use super::law::chains;
use crate::model::vector::Vector;
use crate::model::{Flag, Model};
use crate::number::{Real, real};

/// How long trouble may last, in units of `1 / bandwidth`: by then a sound loop has worked an error off.
const PATIENCE: f64 = 10.0;
/// How long the error must have been within the tolerance, in the same units, so that a swing through the goal is no arrival.
const SETTLING: f64 = 2.0;
/// The ticks of trouble that a good tick makes up for. An error that swings through zero still adds up.
const RELIEF: u32 = 2;
/// The default tolerance, as a share of the plan's scale.
const TOLERANCE: f64 = 0.02;

/// How tracking is going.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The plan is under way, or its time is up and the plant is still closing in on the goal.
    Tracking,
    /// The plan's time is up, and the plant is in the goal's mode and within the tolerance of the goal. The tracker
    /// holds the goal, or a moving goal's speed.
    Finished,
    /// For ten times `1 / bandwidth` the error has been past the tolerance, the plant has been in another mode than the
    /// plan, a bound has cut the correction short, or the readings were of no use. The command is still the tracker's
    /// best.
    ReplanNeeded,
}

impl<M: Model, T: Real, const N: usize> Tracker<M, T, N> {
    pub(super) fn tolerance_of(&self, output: usize) -> T {
        self.tolerance.map_or(self.scales[output] * real!(TOLERANCE), |tolerance| tolerance[output])
    }

    /// Takes a tick's error in, and says whether it is within the tolerance.
    pub(super) fn weigh(&mut self, mode: M::Mode, reference: &Flag<M, T>, error: &Flag<M, T>) -> bool {
        let (before, mut is_near) = (core::mem::replace(&mut self.error, Vector::splat(T::ZERO)), true);
        for chain in chains::<M>(mode) {
            let (is_moving_on, tolerance) = (self.lowest_held(chain, reference) > 0, self.tolerance_of(chain.output));
            // A moving goal is passed only once: what it was missed by stands, and its speed is what is held.
            self.error[chain.output] = if is_moving_on { before[chain.output] } else { error[chain.output] };
            is_near &= self.error[chain.output].abs() <= tolerance;
            is_near &= !is_moving_on || error[chain.entry(1)].abs() <= tolerance * self.bandwidth;
        }
        self.settling = if is_near { self.settling.saturating_sub(1) } else { self.ticks_in(real!(SETTLING)) };
        is_near
    }

    /// The ticks in so many times `1 / bandwidth`.
    fn ticks_in(&self, time: T) -> u32 {
        (self.rate() / self.bandwidth * time).to_index() as u32
    }

    pub(super) fn judge(&mut self, is_well: bool, has_arrived: bool) {
        let patience = self.ticks_in(real!(PATIENCE));
        let troubled = if is_well { self.troubled.saturating_sub(RELIEF) } else { self.troubled.saturating_add(1) };
        self.troubled = troubled.min(patience.saturating_add(1));
        // The call stands until half the trouble is made up for, so that noise does not make it flicker.
        let allowed = if self.status == Status::ReplanNeeded { patience / 2 } else { patience };
        self.status = match has_arrived && self.settling == 0 {
            _ if self.troubled > allowed => Status::ReplanNeeded,
            true => Status::Finished,
            false => Status::Tracking,
        };
    }
}

//! From a running tracker to a new plan, and back.

use super::law::chains;
use super::{TrackError, Tracker, error, scale};
use crate::discrete::Step;
use crate::model::state::state_after;
use crate::model::vector::{Fields, Vector};
use crate::model::{Flag, Model, States};
use crate::number::Real;
use crate::plan::Plan;
use crate::plan::cursor::Cursor;
use crate::plan::guess::Remainder;
use crate::planner::Planner;
use crate::tracker::Status;

impl<M: Model, T: Real> Planner<'_, M, T> {
    /// Replans: starts with the mode, state and switches that `tracker` expects at its next tick, which becomes time 0.
    ///
    /// The inputs are its last ones, less what it has learned to add for the model's faults.
    pub fn start_from_tracker<const N: usize>(self, tracker: &Tracker<M, T, N>) -> Self {
        let ((mode, state, expected), switches) = (tracker.next_place(), tracker.switches.bits);
        let plant = tracker.plant(mode);
        let mut flag = plant.flag_under(&state, &tracker.input);
        for chain in chains::<M>(mode) {
            let learned = tracker.integral[chain.entry(chain.top)];
            flag[chain.entry(chain.fixed)] -= learned / chain.gain(chain.fixed, tracker.bandwidth);
        }
        let input = Some(plant.inverse(&plant.flag_near(&state, &flag)).1)
            .filter(|input| input.is_finite())
            .and_then(|input| tracker.within_bounds(plant.constants, (mode, switches), &state, &expected, &input));
        let mut request = self
            .start(mode, Fields::from_vector(&state))
            .start_input(Fields::from_vector(&input.unwrap_or(tracker.input)))
            .start_switches(M::from_bits(switches));
        let (index, elapsed) = tracker.plan.locate(tracker.time());
        if tracker.status == Status::Tracking && tracker.plan.piece(index).is_some_and(|piece| piece.mode == mode) {
            request.remainder = Remainder::new(&tracker.plan, index, elapsed);
        }
        request
    }
}

impl<M: Model, T: Real, const N: usize> Tracker<M, T, N> {
    /// The mode, the state and the flag that it expects at its next tick, after any transition that fires by then.
    fn next_place(&self) -> (M::Mode, States<M, T>, Flag<M, T>) {
        let (mode, expected, constants) = (self.belief.mode, self.belief.expected(), self.plan.constants());
        match self.discrete_step(mode, self.switches.bits, &self.belief.flag, &expected) {
            Step::Fire(transition) => {
                let (mode, state) =
                    (M::transition(transition).target, state_after::<M, T>(transition, constants, &expected));
                (mode, state, self.plant(mode).flag_near(&state, &expected))
            }
            _ => (mode, self.plant(mode).inverse(&expected).0, expected),
        }
    }

    /// Goes over to another plan, from its start. What the tracker knows of the plant, its mode included, carries over.
    ///
    /// # Errors
    ///
    /// If it cannot serve that plan. It then goes on with the old one.
    pub fn follow(&mut self, plan: Plan<M, T, N>) -> Result<(), TrackError<M>> {
        self.unseen = error::check_plan(&plan, self.bandwidth / self.cursor.rate())?;
        self.cursor = Cursor::new(self.cursor.rate()).ok_or(TrackError::BadTuning)?;
        // The short plan that mends an error must not ask for more precision than the long one did.
        let scales = scale::scales(&plan);
        self.scales = Vector::from_fn(|output| self.scales[output].max(scales[output]));
        (self.plan, self.troubled, self.status, self.error) = (plan, 0, Status::Tracking, Vector::splat(T::ZERO));
        Ok(())
    }

    /// As [`follow`](Self::follow), for a plan whose start was `elapsed` ago, and with no step in the inputs.
    ///
    /// The next command repeats the last one, as far as the bounds allow, and the difference fades at the bandwidth.
    ///
    /// # Errors
    ///
    /// If it cannot serve that plan, or `elapsed` is negative or not finite. It then goes on with the old one.
    pub fn hand_over(&mut self, plan: Plan<M, T, N>, elapsed: T) -> Result<(), TrackError<M>> {
        if !(elapsed >= T::ZERO && elapsed.is_finite()) {
            return Err(TrackError::BadTime);
        }
        self.follow(plan)?;
        self.cursor.skip_to(elapsed);
        self.is_handing_over = self.has_ticked;
        Ok(())
    }
}

//! Feedback around a plan.

mod error;
mod law;
mod modes;

use crate::model::state::Plant;
use crate::model::vector::{Fields, Vector};
use crate::model::{Flag, Inputs, Model};
use crate::number::{Real, real};
use crate::plan::Plan;
use crate::plan::cursor::Cursor;
use core::fmt::{self, Debug, Formatter};
pub use error::TrackError;

/// Follows a plan on a plant that differs from its model: each tick it turns the measured state into inputs and switches.
///
/// The inputs are the plan's, with each flat output's highest derivative corrected by that output's error, the error's
/// derivatives and its integral. All poles of the error lie at minus the bandwidth.
#[derive(Clone)]
pub struct Tracker<M: Model, T: Real, const N: usize> {
    plan: Plan<M, T, N>,
    cursor: Cursor<T>,
    bandwidth: T,
    /// The plant's mode, as far as measurements tell, and the switches and inputs that it was last given.
    mode: M::Mode,
    switches: u32,
    input: Inputs<M, T>,
    /// The flag expected at the next tick. It carries what the state does not tell, such as a drone's thrust.
    expected: Flag<M, T>,
    /// The integral part of each correction, kept by order, since an output's order can change with the mode.
    integral: Flag<M, T>,
    /// For how many ticks in a row the plan has been out of reach.
    troubled: u32,
}

/// A tracker's answer to one measurement.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Command<M: Model, T: Real> {
    /// The inputs to hold until the next tick.
    pub input: M::Input<T>,
    /// The switches to set.
    pub switches: M::Switches,
    /// The mode that the plant is in under those switches.
    pub mode: M::Mode,
    /// How tracking is going.
    pub status: Status,
}

/// How tracking is going.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The plan is under way.
    Tracking,
    /// The plan's time is up and the plant is in the goal's mode. The tracker holds the goal, or a moving goal's speed.
    Finished,
    /// For ten times `1 / bandwidth` the plant has been in another mode than the plan, or a bound has cut the
    /// correction short. The command is still the tracker's best.
    ReplanNeeded,
}

impl<M: Model, T: Real, const N: usize> Tracker<M, T, N> {
    /// A tracker at the plan's start that is called `rate` times in each unit of time.
    ///
    /// `bandwidth` is in radians for each unit of time.
    ///
    /// # Errors
    ///
    /// If either is not positive and finite, or if the tracker cannot serve one of the plan's modes or transitions.
    pub fn new(plan: Plan<M, T, N>, rate: T, bandwidth: T) -> Result<Self, TrackError<M>> {
        let cursor =
            Cursor::new(rate).filter(|_| bandwidth > T::ZERO && bandwidth.is_finite()).ok_or(TrackError::BadTuning)?;
        error::check_plan(&plan, bandwidth / rate)?;
        let (start, expected) = (plan.sample_piece(0, T::ZERO), plan.flag_of_piece(0, T::ZERO));
        let (mode, switches, input) = (start.mode, M::to_bits(start.switches), start.input.to_vector());
        Ok(Self {
            plan,
            cursor,
            bandwidth,
            mode,
            switches,
            input,
            expected,
            integral: Vector::splat(T::ZERO),
            troubled: 0,
        })
    }

    /// Goes over to another plan, from its start. What the tracker knows of the plant, its mode included, carries over.
    ///
    /// # Errors
    ///
    /// If it cannot serve that plan. It then goes on with the old one.
    pub fn follow(&mut self, plan: Plan<M, T, N>) -> Result<(), TrackError<M>> {
        error::check_plan(&plan, self.bandwidth / self.cursor.rate())?;
        self.cursor = Cursor::new(self.cursor.rate()).ok_or(TrackError::BadTuning)?;
        (self.plan, self.troubled) = (plan, 0);
        Ok(())
    }

    /// The plan that it follows.
    #[must_use]
    pub fn plan(&self) -> &Plan<M, T, N> {
        &self.plan
    }

    /// The plan's time at the next tick.
    #[must_use]
    pub fn time(&self) -> T {
        self.cursor.time()
    }

    /// One step of the control loop.
    ///
    /// # Errors
    ///
    /// If the measurement is not finite, or is where the model is singular. Keep the last command then: the tick has
    /// passed, and nothing else in the tracker has changed.
    pub fn tick(&mut self, measured: &M::State<T>) -> Result<Command<M, T>, TrackError<M>> {
        let (index, s) = self.cursor.advance(&self.plan);
        let state = measured.to_vector();
        if let Some(index) = state.non_finite() {
            return Err(TrackError::NotFinite(M::NAMES.states.get(index).unwrap_or(&"")));
        }
        let piece = self.plan.piece(index).ok_or(TrackError::BadTuning)?;
        let (planned, mut reference) = (piece.mode, piece.curve.flag(s));
        let (mode, switches, flag) = self.locate_plant(&state, index);
        if flag.non_finite().is_some() {
            return Err(TrackError::Singular(mode));
        }
        if mode != planned {
            // States mean the same in every mode; flags do not.
            reference = self.plant(mode).flag_near(&self.plant(planned).inverse(&reference).0, &reference);
        }
        let before = core::mem::replace(&mut self.mode, mode);
        self.switches = switches;
        let is_whole = self.correct(before, &reference, &flag);

        self.troubled = if is_whole && mode == planned { 0 } else { self.troubled.saturating_add(1) };
        let status = if T::count(self.troubled as usize) * self.bandwidth > self.cursor.rate() * real!(10.0) {
            Status::ReplanNeeded
        } else if self.cursor.is_finished() && mode == planned {
            Status::Finished
        } else {
            Status::Tracking
        };
        Ok(Command { input: Fields::from_vector(&self.input), switches: M::from_bits(switches), mode, status })
    }

    pub(crate) fn cursor(&self) -> &Cursor<T> {
        &self.cursor
    }

    #[inline]
    fn plant(&self, mode: M::Mode) -> Plant<'_, M, T> {
        Plant { mode, constants: &self.plan.constants }
    }
}

impl<M: Model, T: Real, const N: usize> Debug for Tracker<M, T, N> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tracker")
            .field("plan", &self.plan)
            .field("time", &self.time())
            .field("mode", &self.mode)
            .field("bandwidth", &self.bandwidth)
            .finish_non_exhaustive()
    }
}

//! Feedback around a plan.
//!
//! A tick weighs the reading (`belief`), finds the mode and the switches (`modes`), corrects the plan's inputs (`law`),
//! brings them within their bounds, and judges how it is going (`status`).

mod belief;
mod error;
mod handover;
mod law;
mod modes;
mod scale;
mod status;

use crate::model::state::Plant;
use crate::model::vector::{Fields, Vector};
use crate::model::{Constants, Flag, Inputs, Model, States, Values};
use crate::number::{Real, real};
use crate::plan::Plan;
use crate::plan::cursor::Cursor;
use belief::Belief;
use core::fmt::{self, Debug, Formatter};
pub use error::TrackError;
use modes::Switching;
pub use status::Status;

/// The default time for which a change must last, in units of `1 / bandwidth`.
const DEBOUNCE: f64 = 0.5;
/// No reading is believed that is this many times the plan's scale away from the plan.
const ABSURD: f64 = 1e6;

/// Follows a plan on a plant that differs from its model: each tick it turns the measured state into inputs and switches.
///
/// The inputs are the plan's, with each flat output's highest derivative corrected by that output's error, the error's
/// derivatives and its integral. All poles of the error lie at minus the bandwidth.
#[derive(Clone)]
pub struct Tracker<M: Model, T: Real, const N: usize> {
    plan: Plan<M, T, N>,
    cursor: Cursor<T>,
    /// How far the plan moves each flat output.
    scales: Values<M, T>,
    /// Why the plan can be followed only by a caller who knows the mode.
    unseen: Option<TrackError<M>>,

    bandwidth: T,
    tolerance: Option<Values<M, T>>,
    debounce: T,
    /// The constants by which the inputs' bounds are judged, if not the plan's.
    bounds: Option<Constants<M, T>>,

    has_ticked: bool,
    belief: Belief<M, T>,
    /// The belief before the last reading, if that was far from what was expected.
    before_surprise: Option<Belief<M, T>>,
    /// How many readings in a row were passed over.
    outliers: u32,

    /// What the plant was last given.
    switches: Switching,
    input: Inputs<M, T>,
    /// The integral part of each correction, kept by order, since an output's order can change with the mode.
    integral: Flag<M, T>,
    /// What is added to the inputs, and fades, so that a change of plan makes no step.
    blend: Inputs<M, T>,
    is_handing_over: bool,

    error: Values<M, T>,
    /// The ticks of trouble that good ones have not made up for.
    troubled: u32,
    /// The ticks for which the error has yet to stay within the tolerance.
    settling: u32,
    status: Status,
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
        let start = plan.sample_piece(0, T::ZERO);
        Ok(Self {
            cursor,
            scales: scale::scales(&plan),
            unseen: error::check_plan(&plan, bandwidth / rate)?,
            bandwidth,
            tolerance: None,
            debounce: real!(DEBOUNCE) / bandwidth,
            bounds: None,
            has_ticked: false,
            belief: Belief { mode: start.mode, flag: plan.flag_of_piece(0, T::ZERO), age: T::ZERO },
            before_surprise: None,
            outliers: 0,
            switches: Switching::new(M::to_bits(start.switches)),
            input: start.input.to_vector(),
            integral: Vector::splat(T::ZERO),
            blend: Vector::splat(T::ZERO),
            is_handing_over: false,
            error: Vector::splat(T::ZERO),
            troubled: 0,
            settling: 0,
            status: Status::Tracking,
            plan,
        })
    }

    /// Sets how far each flat output may be from the plan, and from the goal when it is `Finished`.
    ///
    /// Default: 2% of how far the plan moves that output; see [`tolerance`](Self::tolerance).
    ///
    /// # Errors
    ///
    /// If a tolerance is not positive. It may be infinite.
    pub fn set_tolerance(&mut self, tolerance: M::Flat<T>) -> Result<(), TrackError<M>> {
        let tolerance = tolerance.to_vector();
        if let Some((name, _)) = M::NAMES.outputs.iter().zip(tolerance.iter()).find(|(_, value)| !(**value > T::ZERO)) {
            return Err(TrackError::BadTolerance(name));
        }
        self.tolerance = Some(tolerance);
        Ok(())
    }

    /// Sets how long readings must ask for other switches before these move. Default: `0.5 / bandwidth`.
    ///
    /// A change that the plan makes is not held up.
    ///
    /// # Errors
    ///
    /// If `time` is negative or not finite.
    pub fn set_debounce(&mut self, time: T) -> Result<(), TrackError<M>> {
        self.debounce = Some(time).filter(|&time| time >= T::ZERO && time.is_finite()).ok_or(TrackError::BadTime)?;
        Ok(())
    }

    /// Judges the bounds on the inputs by these parameters, and not by the plan's.
    ///
    /// A plan that was made for a weaker drive then leaves the tracker room to correct.
    pub fn set_bounds(&mut self, params: M::Params<T>) {
        self.bounds = Some(M::constants(&params));
    }

    /// The tolerance in force.
    ///
    /// By default an output counts as moving no less than the one that moves most, or than 1 if that is less. In a plan
    /// where none moves, the largest value stands in for that, or 1 if all are 0. A new plan never lowers the default.
    #[must_use]
    pub fn tolerance(&self) -> M::Flat<T> {
        Fields::from_vector(&Vector::from_fn(|output| self.tolerance_of(output)))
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

    /// The plan's flat outputs less the plant's, at the last tick that gave a command.
    ///
    /// After a goal in motion it stays as it was when the plan ended.
    #[must_use]
    pub fn error(&self) -> M::Flat<T> {
        Fields::from_vector(&self.error)
    }

    /// How tracking is going. Ticks that gave an error count as trouble.
    #[must_use]
    pub fn status(&self) -> Status {
        self.status
    }

    /// One step of the control loop. A command is finite, and within the input bounds of the mode that it reports.
    ///
    /// # Errors
    ///
    /// If the measurement is of no use, or if the plan has a transition that only [`tick_in`](Self::tick_in) can
    /// follow. Keep the last command then: the tick has passed, and the measurement has left no mark.
    pub fn tick(&mut self, measured: &M::State<T>) -> Result<Command<M, T>, TrackError<M>> {
        self.step(None, &measured.to_vector())
    }

    /// As [`tick`](Self::tick), for a caller who knows the mode, as from a limit switch. The command reports that mode.
    ///
    /// # Errors
    ///
    /// If the measurement is of no use.
    pub fn tick_in(&mut self, mode: M::Mode, measured: &M::State<T>) -> Result<Command<M, T>, TrackError<M>> {
        self.step(Some(mode), &measured.to_vector())
    }

    pub(crate) fn rate(&self) -> T {
        self.cursor.rate()
    }

    fn step(&mut self, told: Option<M::Mode>, measured: &States<M, T>) -> Result<Command<M, T>, TrackError<M>> {
        if let Err(error) = self.respond(told, measured) {
            self.judge(false, false);
            return Err(error);
        }
        let (input, switches) = (Fields::from_vector(&self.input), M::from_bits(self.switches.bits));
        Ok(Command { input, switches, mode: self.belief.mode, status: self.status })
    }

    fn respond(&mut self, told: Option<M::Mode>, measured: &States<M, T>) -> Result<(), TrackError<M>> {
        let (index, at) = self.cursor.advance(&self.plan);
        if let Some(error) = self.unseen.filter(|_| told.is_none()) {
            return Err(error);
        }
        if let Some(index) = measured.non_finite() {
            return Err(TrackError::NotFinite(M::NAMES.states.get(index).unwrap_or(&"")));
        }
        let sighting = self.sight(measured);
        let mut place = self.locate_plant(&sighting, told, index);
        self.temper(&sighting, &mut place);
        let (mode, planned) = (place.mode, self.plan.piece(index).map_or(place.mode, |piece| piece.mode));
        let mut reference = self.plan.flag_of_piece(index, at);
        if mode != planned {
            // States mean the same in every mode; flags do not.
            reference = self.plant(mode).flag_near(&self.plant(planned).inverse(&reference).0, &reference);
        }

        let mut demand = self.demand(&place, &reference);
        if place.flag.non_finite().is_some() || demand.input.non_finite().is_some() {
            return Err(TrackError::Singular(mode));
        }
        if self.distance(mode, &demand.error, &Vector::splat(T::ZERO)) > real!(ABSURD) {
            return Err(TrackError::Implausible);
        }
        let fade = T::ONE - self.bandwidth / self.rate();
        let blend: Inputs<M, T> = Vector::from_fn(|at| {
            if self.is_handing_over { self.input[at] - demand.input[at] } else { self.blend[at] * fade }
        });
        demand.input = Vector::from_fn(|at| demand.input[at] + blend[at]);
        let judged_at = if sighting.is_outlier { measured } else { &place.state };
        let constants = self.bounds.as_ref().unwrap_or(self.plan.constants());
        let input = self.within_bounds(constants, (mode, place.switches.bits), judged_at, &reference, &demand.input);
        let input = input.filter(|input| input.is_finite()).ok_or(TrackError::NoInput(mode))?;
        let is_whole = *input == *demand.input;
        let shortfalls = if is_whole { Vector::splat(T::ZERO) } else { self.concede(&place, &mut demand, &input) };
        if demand.flag.non_finite().is_some() {
            return Err(TrackError::Singular(mode));
        }

        // The error arose in the mode before. Charging it to the new one would wind both up where modes chatter.
        self.integrate(sighting.belief.mode, &demand.error, &shortfalls);
        self.remember(&sighting, &place, demand.flag);
        (self.switches, self.input, self.blend, self.is_handing_over) = (place.switches, input, blend, false);
        let is_near = self.weigh(mode, &reference, &demand.error);
        let is_on_route = mode == planned && !sighting.is_outlier;
        self.judge(is_on_route && is_near && is_whole, is_on_route && is_near && self.cursor.is_finished());
        Ok(())
    }

    #[inline]
    fn plant(&self, mode: M::Mode) -> Plant<'_, M, T> {
        Plant { mode, constants: self.plan.constants() }
    }
}

impl<M: Model, T: Real, const N: usize> Debug for Tracker<M, T, N> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tracker")
            .field("plan", &self.plan)
            .field("time", &self.time())
            .field("mode", &self.belief.mode)
            .field("bandwidth", &self.bandwidth)
            .finish_non_exhaustive()
    }
}

//! Runs the forward model under a plan's or a tracker's inputs.

mod hardware;
mod hybrid;
mod run;

use crate::model::state::Plant;
use crate::model::vector::{Fields, Vector};
use crate::model::{Constants, Model, States};
use crate::number::Real;
use crate::plan::{Plan, Sample};
use crate::tracker::Tracker;
use hardware::{Hardware, Rig};
use hybrid::{Hybrid, Stretch};
pub use run::{Run, SimulationError};

/// The fewest steps in each piece, and on top of those in the whole plan, so that a guard is not easily stepped over.
const PIECE_STEPS: usize = 16;
const PLAN_STEPS: usize = 128;

/// A piece that is shorter than its leg over this does not set the time scale of an event.
const PIECES_A_LEG: usize = 8;

/// A plant to try a plan on. It integrates the equations and finds the guard crossings itself.
///
/// It takes only inputs and switches from the plan, and reads the plan's states just to report the deviation. Events
/// within 1e-5 of a piece's duration (5e-3 in `f32`) count as one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use = "a simulator does nothing until it is run"]
pub struct Simulator<M: Model, T: Real> {
    params: Option<M::Params<T>>,
    start: Option<(M::Mode, M::State<T>)>,
    hardware: Hardware<M, T>,
    push: Option<(T, M::State<T>)>,
    overtime: T,
}

impl<M: Model, T: Real> Default for Simulator<M, T> {
    /// The plant for which the plan was made.
    fn default() -> Self {
        Self { params: None, start: None, hardware: Hardware::IDEAL, push: None, overtime: T::ZERO }
    }
}

impl<M: Model, T: Real> Simulator<M, T> {
    /// A plant with these parameters, whatever the plan's are.
    pub fn new(params: M::Params<T>) -> Self {
        Self { params: Some(params), ..Self::default() }
    }

    /// Where the plant starts. Default: where the plan does.
    pub fn start(mut self, mode: M::Mode, state: M::State<T>) -> Self {
        self.start = Some((mode, state));
        self
    }

    /// Each input is cut to this range on its way to the plant, in open loop too. The tracker is not told.
    pub fn actuator_limits(mut self, low: M::Input<T>, high: M::Input<T>) -> Self {
        self.hardware.limits = Some([low, high]);
        self
    }

    /// In closed loop, each reading is off by up to `amplitude`, evenly spread. The same `seed` gives the same noise.
    pub fn noise(mut self, amplitude: M::State<T>, seed: u64) -> Self {
        self.hardware.noise = Some((amplitude, seed));
        self
    }

    /// In closed loop, each command takes effect one tick late.
    pub fn delayed(mut self) -> Self {
        self.hardware.is_delayed = true;
        self
    }

    /// In closed loop, the tracker is told the plant's mode, through [`Tracker::tick_in`].
    pub fn mode_sensor(mut self) -> Self {
        self.hardware.senses_mode = true;
        self
    }

    /// In closed loop, the first tick at or after `time` gets this reading in place of the state.
    pub fn misread(mut self, time: T, reading: M::State<T>) -> Self {
        self.hardware.misreading = Some((time, reading));
        self
    }

    /// In closed loop, `change` is added to the state at the first tick at or after `time`.
    pub fn push(mut self, time: T, change: M::State<T>) -> Self {
        self.push = Some((time, change));
        self
    }

    /// The closed loop goes on for `time` after the plan's end. A time that is not positive and finite counts as 0.
    pub fn overtime(mut self, time: T) -> Self {
        self.overtime = if time > T::ZERO && time.is_finite() { time } else { T::ZERO };
        self
    }

    /// Runs the plan in open loop.
    ///
    /// # Errors
    ///
    /// If the state stops being finite, or the integrator runs out of steps.
    pub fn run<const N: usize>(&self, plan: &Plan<M, T, N>) -> Result<Run<M, T, N>, SimulationError<T>> {
        self.run_observed(plan, |_, _| {})
    }

    /// As [`run`](Self::run), showing `observer` the time and the plant after each step.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run).
    pub fn run_observed<const N: usize>(
        &self,
        plan: &Plan<M, T, N>,
        mut observer: impl FnMut(T, Sample<M, T>),
    ) -> Result<Run<M, T, N>, SimulationError<T>> {
        let constants = self.constants(plan);
        let mut plant = self.plant(plan, &constants);
        let mut began = T::ZERO;
        for (index, piece) in plan.pieces().enumerate() {
            let inverse = Plant::<M, T> { mode: piece.mode, constants: plan.constants() };
            let next = plan.piece(index + 1).filter(|next| next.entry.is_some());
            let length = plan.end_of_piece(index) - piece.start;
            began = if piece.entry.is_some() { piece.start } else { began };
            let leg = piece.start + length - began;
            // A short ramp of an input is not carried on for long beyond its ends.
            let reach = if length > T::ZERO { length } else { T::ONE };
            let stretch = Stretch {
                origin: piece.start,
                length,
                unit: if leg > T::ZERO { length.max(leg / T::count(PIECES_A_LEG)) } else { T::ONE },
                least_steps: PIECE_STEPS + (length / plan.duration() * T::count(PLAN_STEPS)).to_index(),
                input: &|time| self.hardware.cut(&inverse.inverse(&piece.flag(time.max(-reach).min(reach + reach))).1),
                switches_after: next.map(|next| M::to_bits(next.switches)),
            };
            plant.cover(&stretch, &mut |run, time, weight, sample| {
                run.compare(&sample, &plan.sample_piece(index, time), weight);
                observer(piece.start + time, sample);
            })?;
        }
        Ok(plant.finish())
    }

    /// Runs the tracker in closed loop to the end of its plan, holding each command for a tick.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run). A measurement that the tracker refuses leaves the last command in force.
    pub fn track<const N: usize>(&self, tracker: &mut Tracker<M, T, N>) -> Result<Run<M, T, N>, SimulationError<T>> {
        self.track_observed(tracker, |_, _| {})
    }

    /// As [`track`](Self::track), showing `observer` the time and the plant after each step.
    ///
    /// # Errors
    ///
    /// As for [`track`](Self::track).
    pub fn track_observed<const N: usize>(
        &self,
        tracker: &mut Tracker<M, T, N>,
        mut observer: impl FnMut(T, Sample<M, T>),
    ) -> Result<Run<M, T, N>, SimulationError<T>> {
        let constants = self.constants(tracker.plan());
        let mut plant = self.plant(tracker.plan(), &constants);
        let planned = tracker.plan().sample(tracker.time());
        let mut rig = Rig::new(&self.hardware, (planned.input.to_vector(), M::to_bits(planned.switches)));
        let (period, end) = (T::ONE / tracker.rate(), tracker.plan().duration() + self.overtime);
        let mut push = self.push;
        // One round for each tick up to the end.
        while tracker.time() < end {
            let origin = tracker.time();
            if let Some((_, change)) = push.take_if(|(time, _)| *time <= origin) {
                plant.push(&change.to_vector());
            }
            let reading = rig.read(origin, &plant.state());
            let outcome = if self.hardware.senses_mode {
                tracker.tick_in(plant.mode(), &reading)
            } else {
                tracker.tick(&reading)
            };
            plant.run.note_tick(origin, outcome.is_ok(), tracker.status());

            let (old, (new, switches)) = (rig.input(), rig.drive(outcome.ok()));
            let length = period.min(end - origin);
            let held = |input| Stretch { origin, length, unit: period, least_steps: 1, input, switches_after: None };
            let (old_input, new_input) = (|_| old, |_| new);
            // The switches answer the measurement, so guards read the state that was measured.
            plant.switch(&held(&old_input as &dyn Fn(T) -> _), T::ZERO, switches);
            plant.cover(&held(&new_input), &mut |run, time, weight, sample| {
                run.compare(&sample, &tracker.plan().sample(origin + time), weight);
                observer(origin + time, sample);
            })?;
        }
        Ok(plant.finish())
    }

    fn constants<const N: usize>(&self, plan: &Plan<M, T, N>) -> Constants<M, T> {
        self.params.as_ref().map_or(*plan.constants(), M::constants)
    }

    fn plant<'a, const N: usize>(&self, plan: &Plan<M, T, N>, constants: &'a Constants<M, T>) -> Hybrid<'a, M, T, N> {
        let planned = plan.sample_piece(0, T::ZERO);
        let (mode, state) = self.start.unwrap_or((planned.mode, planned.state));
        Hybrid::new(Plant { mode, constants }, state.to_vector(), M::to_bits(planned.switches), state_sizes(plan))
    }
}

/// The largest size of each state in the plan; 1 if all of them stay at 0.
fn state_sizes<M: Model, T: Real, const N: usize>(plan: &Plan<M, T, N>) -> States<M, T> {
    let sizes = plan.survey().fold(States::<M, T>::splat(T::ZERO), |sizes, time| {
        let state = plan.sample(time).state.to_vector();
        Vector::from_fn(|index| sizes[index].max(state[index].abs()))
    });
    if sizes.iter().all(|&size| size == T::ZERO) { Vector::splat(T::ONE) } else { sizes }
}

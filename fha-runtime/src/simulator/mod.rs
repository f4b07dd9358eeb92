//! Runs the forward model under a plan's or a tracker's inputs.

mod hybrid;
mod integrator;
mod run;

use crate::model::state::Plant;
use crate::model::vector::Fields;
use crate::model::{Constants, Model};
use crate::number::Real;
use crate::plan::{Plan, Sample};
use crate::tracker::{Status, Tracker};
use hybrid::{Hybrid, Stretch};
pub use run::{Run, SimulationError};

/// A plant to try a plan on. It integrates the equations and finds the guard crossings itself.
///
/// It takes only inputs and switches from the plan, and reads the plan's states just to report the deviation. Events
/// within 1e-5 of a piece's duration (5e-3 in `f32`) count as one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use = "a simulator does nothing until it is run"]
pub struct Simulator<M: Model, T: Real> {
    params: Option<M::Params<T>>,
    start: Option<(M::Mode, M::State<T>)>,
}

impl<M: Model, T: Real> Default for Simulator<M, T> {
    /// The plant for which the plan was made.
    fn default() -> Self {
        Self { params: None, start: None }
    }
}

impl<M: Model, T: Real> Simulator<M, T> {
    /// A plant with these parameters, whatever the plan's are.
    pub fn new(params: M::Params<T>) -> Self {
        Self { params: Some(params), start: None }
    }

    /// Where the plant starts. Default: where the plan does.
    pub fn start(mut self, mode: M::Mode, state: M::State<T>) -> Self {
        self.start = Some((mode, state));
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
        for (index, piece) in plan.pieces().enumerate() {
            let inverse = Plant::<M, T> { mode: piece.mode, constants: &plan.constants };
            let next = plan.piece(index + 1).filter(|next| next.entry.is_some());
            let stretch = Stretch {
                origin: piece.start,
                length: plan.end_of_piece(index) - piece.start,
                unit: T::ONE / piece.curve.rate,
                least_steps: 32,
                input: &|time| inverse.inverse(&piece.curve.flag(time * piece.curve.rate)).1,
                switches_after: next.map(|next| M::to_bits(next.switches)),
            };
            plant.cover(&stretch, &mut |run, time, weight, sample| {
                run.compare(&sample, &plan.sample_piece(index, time * piece.curve.rate), weight);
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
        let mut input = tracker.plan().sample(tracker.time()).input.to_vector();
        // One round for each tick of the plan's duration.
        while tracker.time() < tracker.plan().duration() {
            let (origin, period) = (tracker.time(), T::ONE / tracker.cursor().rate());
            let command = tracker.tick(&plant.state()).ok();
            let length = period.min(tracker.plan().duration() - origin);
            let held = |input| Stretch { origin, length, unit: period, least_steps: 1, input, switches_after: None };
            let (old, new) = (input, command.map_or(input, |command| command.input.to_vector()));
            let (old_input, new_input) = (|_| old, |_| new);
            input = new;
            if let Some(command) = command {
                // The switches answer the measurement, so guards read the state that was measured.
                plant.switch(&held(&old_input as &dyn Fn(T) -> _), T::ZERO, M::to_bits(command.switches));
                if command.status == Status::ReplanNeeded {
                    plant.run.replan_needed.get_or_insert(origin);
                }
            }
            plant.cover(&held(&new_input), &mut |run, time, weight, sample| {
                run.compare(&sample, &tracker.plan().sample(origin + time), weight);
                observer(origin + time, sample);
            })?;
        }
        Ok(plant.finish())
    }

    fn constants<const N: usize>(&self, plan: &Plan<M, T, N>) -> Constants<M, T> {
        self.params.as_ref().map_or(plan.constants, M::constants)
    }

    fn plant<'a, const N: usize>(&self, plan: &Plan<M, T, N>, constants: &'a Constants<M, T>) -> Hybrid<'a, M, T, N> {
        let planned = plan.sample_piece(0, T::ZERO);
        let (mode, state) = self.start.unwrap_or((planned.mode, planned.state));
        Hybrid::new(Plant { mode, constants }, state.to_vector(), M::to_bits(planned.switches))
    }
}

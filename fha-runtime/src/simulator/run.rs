//! What a simulation reports.

use crate::model::tables::Role;
use crate::model::vector::{Fields, Vector};
use crate::model::{Dimensions, Model};
use crate::number::{Real, wrapped};
use crate::plan::{Event, List, Sample};
use crate::tracker::Status;
use core::fmt::{self, Debug, Display, Formatter};

/// The events that a run keeps for each leg of its plan.
const EVENTS_A_LEG: usize = 4;

/// The outcome of a simulation.
#[derive(Clone, Copy, PartialEq)]
pub struct Run<M: Model, T: Real, const N: usize> {
    /// The plant's mode at the end.
    pub mode: M::Mode,
    /// Its state at the end.
    pub state: M::State<T>,
    /// For each state, its largest distance from the plan's.
    pub deviation: M::State<T>,
    /// For each flat output, the root mean square of its distance from the plan's. In overtime, that is the goal's.
    pub rms_error: M::Flat<T>,
    /// How many transitions fired.
    pub event_count: usize,
    /// When the plant was first in no mode: outside its invariant, with no guard holding. It goes on in the old mode.
    pub left_invariant: Option<T>,
    /// When the tracker first asked for a new plan.
    pub replan_needed: Option<T>,
    /// How many ticks the tracker answered with an error.
    pub refused_ticks: usize,
    /// The tracker's status at the end; `None` in open loop.
    pub status: Option<Status>,
    events: [[Option<Event<M, T>>; EVENTS_A_LEG]; N],
    /// The time so far. Until [`Self::close`], `rms_error` holds the integrals of the squares.
    elapsed: T,
}

impl<M: Model, T: Real, const N: usize> Run<M, T, N> {
    /// The transitions that fired, in order: the first `4 · N` of them.
    pub fn events(&self) -> impl Iterator<Item = Event<M, T>> + Clone + '_ {
        self.events.as_flattened().iter().flatten().copied()
    }

    /// The largest of the states' [`deviation`](Self::deviation)s.
    #[must_use]
    pub fn max_deviation(&self) -> T {
        self.deviation.to_vector().iter().fold(T::ZERO, |most, &deviation| most.max(deviation))
    }

    pub(super) fn new(mode: M::Mode) -> Self {
        let (state, deviation, rms_error) = Default::default();
        let (events, elapsed) = ([[None; EVENTS_A_LEG]; N], T::ZERO);
        Self {
            mode,
            state,
            deviation,
            rms_error,
            event_count: 0,
            left_invariant: None,
            replan_needed: None,
            refused_ticks: 0,
            status: None,
            events,
            elapsed,
        }
    }

    pub(super) fn record(&mut self, event: Event<M, T>) {
        if let Some(slot) = self.events.as_flattened_mut().get_mut(self.event_count) {
            *slot = Some(event);
        }
        self.event_count = self.event_count.saturating_add(1);
    }

    pub(super) fn note_tick(&mut self, time: T, is_answered: bool, status: Status) {
        self.refused_ticks = self.refused_ticks.saturating_add(usize::from(!is_answered));
        self.status = Some(status);
        if status == Status::ReplanNeeded {
            self.replan_needed.get_or_insert(time);
        }
    }

    /// Counts in a step of length `weight` that ended with the plant at `actual`.
    pub(super) fn compare(&mut self, actual: &Sample<M, T>, planned: &Sample<M, T>, weight: T) {
        let (mut deviation, mut squares) = (self.deviation.to_vector(), self.rms_error.to_vector());
        for (index, &role) in M::mode(planned.mode).states.iter().enumerate().take(M::STATES) {
            let difference = actual.state.to_vector()[index] - planned.state.to_vector()[index];
            deviation[index] =
                deviation[index].max(if role == Role::Angle { wrapped(difference) } else { difference }.abs());
        }
        for index in 0..M::OUTPUTS {
            squares[index] += (actual.flat.to_vector()[index] - planned.flat.to_vector()[index]).square() * weight;
        }
        (self.deviation, self.rms_error) = (Fields::from_vector(&deviation), Fields::from_vector(&squares));
        self.elapsed += weight;
    }

    pub(super) fn close(mut self, mode: M::Mode, state: M::State<T>) -> Self {
        let squares = self.rms_error.to_vector();
        let rms = |index: usize| if self.elapsed > T::ZERO { (squares[index] / self.elapsed).sqrt() } else { T::ZERO };
        (self.mode, self.state, self.rms_error) = (mode, state, Fields::from_vector(&Vector::from_fn(rms)));
        self
    }
}

impl<M: Model, T: Real, const N: usize> Debug for Run<M, T, N> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run")
            .field("mode", &self.mode)
            .field("state", &self.state)
            .field("deviation", &self.deviation)
            .field("rms_error", &self.rms_error)
            .field("events", &List(self.events()))
            .field("left_invariant", &self.left_invariant)
            .field("replan_needed", &self.replan_needed)
            .field("refused_ticks", &self.refused_ticks)
            .field("status", &self.status)
            .finish_non_exhaustive()
    }
}

/// Why a simulation stopped, and when.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum SimulationError<T> {
    /// The state stopped being finite.
    Diverged(T),
    /// One piece or tick took more than a million steps: the plant is stiff on this time scale, or has run away.
    TooManySteps(T),
}

impl<T: Real> Display for SimulationError<T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Diverged(time) => write!(f, "the simulated state is not finite at time {time}"),
            Self::TooManySteps(time) => {
                write!(f, "the simulation ran out of steps at time {time}: the plant is stiff, or has run away")
            }
        }
    }
}

impl<T: Real> core::error::Error for SimulationError<T> {}

//! The request, as users build it.
//!
//! `algorithm` runs the steps. The other modules only propose gates, flags and times:
//! nothing enters a plan except through `proof`.

mod algorithm;
mod boundary;
mod differences;
mod draft;
mod face;
mod gates;
mod leeway;
mod proof;
mod repair;
mod shape;
mod switching;
mod timing;

use crate::error::{Cause, PlanError};
use crate::model::vector::{Fields, Vector};
use crate::model::{Dimensions, Flag, Model, export_flag, set_order};
use crate::number::Real;
use crate::plan::Plan;
use core::fmt::{self, Debug, Formatter};
use draft::Leg;
pub(crate) use proof::Site;

/// A request for a plan. Each call sets one part of it, in any order, and [`plan`](Self::plan) answers it.
#[derive(Clone, Copy)]
#[must_use = "a planner does nothing until `plan` is called"]
pub struct Planner<'a, M: Model, T: Real> {
    params: M::Params<T>,
    start: Option<(M::Mode, M::State<T>)>,
    motion: Motion<M, T>,
    switches: Option<M::Switches>,
    goal_mode: Option<M::Mode>,
    goal: Flag<M, T>,
    excess_order: Option<usize>,
    route: Option<&'a [M::Transition]>,
    dwells: Dwells<'a, T>,
    switch_points: &'a [(usize, M::Flat<T>)],
}

/// What fixes the start of the flag where the state does not.
#[derive(Clone, Copy)]
enum Motion<M: Model, T: Real> {
    NearRest,
    Input(M::Input<T>),
    /// A running plan's flag, kept if it can be.
    Running(Flag<M, T>),
}

#[derive(Clone, Copy, Debug)]
enum Dwells<'a, T> {
    Fastest,
    Same(T),
    Each(&'a [T]),
}

impl<M: Model, T: Real> Default for Planner<'_, M, T> {
    /// A request at the default parameters.
    #[inline]
    fn default() -> Self {
        Self::new(Default::default())
    }
}

impl<'a, M: Model, T: Real> Planner<'a, M, T> {
    /// A request for the plant with these parameters.
    #[inline]
    pub fn new(params: M::Params<T>) -> Self {
        Self {
            params,
            start: None,
            motion: Motion::NearRest,
            switches: None,
            goal_mode: None,
            goal: Vector::splat(T::ZERO),
            excess_order: None,
            route: None,
            dwells: Dwells::Fastest,
            switch_points: &[],
        }
    }

    /// Where the plant is at time 0. It may be on a switching surface, or outside by the tolerance.
    ///
    /// An algebraic state counts where it is a flat output, and is otherwise recomputed.
    #[inline]
    pub fn start(mut self, mode: M::Mode, state: M::State<T>) -> Self {
        self.start = Some((mode, state));
        if matches!(self.motion, Motion::Running(_)) {
            self.motion = Motion::NearRest;
        }
        self
    }

    /// The inputs at time 0, with zero derivatives. Default: as near rest as the state allows.
    ///
    /// They give way only if the start is on the edge of its stay set and they would drive it out at once.
    #[inline]
    pub fn start_input(mut self, input: M::Input<T>) -> Self {
        self.motion = Motion::Input(input);
        self
    }

    /// The switches at time 0. Default: off, unless the mode needs them on.
    #[inline]
    pub fn start_switches(mut self, switches: M::Switches) -> Self {
        self.switches = Some(switches);
        self
    }

    /// Replans: starts with the mode, state and switches that `plan` has at `time`, which becomes time 0.
    ///
    /// The inputs are continuous too, unless no plan is found that way.
    pub fn start_from<const N: usize>(mut self, plan: &Plan<M, T, N>, time: T) -> Self {
        let (index, s) = plan.locate(time);
        let sample = plan.sample_piece(index, s);
        self.start = Some((sample.mode, sample.state));
        self.motion = Motion::Running(plan.flag_of_piece(index, s));
        self.start_switches(sample.switches)
    }

    /// The mode and the flat outputs at the end.
    #[inline]
    pub fn goal(mut self, mode: M::Mode, flat: M::Flat<T>) -> Self {
        self.goal_mode = Some(mode);
        self.goal_derivative(0, flat)
    }

    /// The flat outputs' derivative of this order at the end. Default: 0.
    #[inline]
    pub fn goal_derivative(mut self, order: usize, flat: M::Flat<T>) -> Self {
        if order < M::ORDERS {
            set_order::<M, T>(&mut self.goal, order, &flat.to_vector());
        } else if flat != Default::default() {
            self.excess_order = Some(order);
        }
        self
    }

    /// The transitions to take: any walk from the start's mode to the goal's.
    ///
    /// Default: a cheapest route, and if that has no plan, up to 7 other simple routes by rising cost.
    #[inline]
    pub fn route(mut self, route: &'a [M::Transition]) -> Self {
        self.route = Some(route);
        self
    }

    /// The time in each leg. With neither this nor [`dwells`](Self::dwells), the plan is as fast as the bounds allow.
    #[inline]
    pub fn dwell(mut self, time: T) -> Self {
        self.dwells = Dwells::Same(time);
        self
    }

    /// One time for each leg. 0 is allowed where nothing continuous has to move.
    #[inline]
    pub fn dwells(mut self, times: &'a [T]) -> Self {
        self.dwells = Dwells::Each(times);
        self
    }

    /// The flat outputs at which these legs, counted from 0, end. Default: the planner's choice.
    #[inline]
    pub fn switch_at(mut self, points: &'a [(usize, M::Flat<T>)]) -> Self {
        self.switch_points = points;
        self
    }

    /// Finds and proves a plan of at most `N` legs.
    ///
    /// # Errors
    ///
    /// If the request is malformed, or no plan is found. The error names the leg and the cause.
    #[inline]
    pub fn plan<const N: usize>(&self) -> Result<Plan<M, T, N>, PlanError<M>> {
        let (mode, _) = self.start.ok_or(Cause::NoStart.in_request())?;

        let mut outcome = Ok(Plan::empty(mode, M::constants(&self.params)));
        if let Ok(plan) = &mut outcome {
            let (pieces, constants) = plan.room();
            // An opaque leg is copied in a loop; a known one would be written out field by field, `N` times.
            match self.run(constants, &mut [core::hint::black_box(Leg::new(mode)); N], pieces) {
                Ok((len, duration)) => plan.seal(len, duration),
                Err(error) => outcome = Err(error),
            }
        }
        outcome
    }
}

impl<M: Model, T: Real> Debug for Planner<'_, M, T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Planner")
            .field("params", &self.params)
            .field("start", &self.start)
            .field("goal", &self.goal_mode.map(|mode| (mode, export_flag::<M, T>(&self.goal))))
            .field("route", &self.route)
            .field("dwells", &self.dwells)
            .field("switch_at", &self.switch_points)
            .finish_non_exhaustive()
    }
}

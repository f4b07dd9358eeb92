//! The request, as users build it. Each call only adds data to it.

use crate::error::PlanError;
use crate::model::vector::{Fields, Vector};
use crate::model::{Dimensions, Flag, Model, export_flag, set_order};
use crate::number::Real;
use crate::plan::Plan;
use crate::plan::guess::Remainder;
use crate::problem::{Dwells, Motion};
use crate::search::{self, RouteSearch, Search, Solver};
use core::fmt::{self, Debug, Formatter};

/// The mode, unless that follows from the state, and the state.
type StartCall<M, T> = (Option<<M as Model>::Mode>, <M as Model>::State<T>);

/// A request for a plan. Each call sets one part of it, in any order, and [`plan`](Self::plan) answers it.
///
/// A call that is made twice replaces itself, and each call that gives a start replaces the others.
#[derive(Clone, Copy)]
#[must_use = "a planner does nothing until `plan` or `search` is called"]
pub struct Planner<'a, M: Model, T: Real> {
    pub(crate) params: M::Params<T>,
    pub(crate) start: Option<StartCall<M, T>>,
    pub(crate) motion: Motion<M, T>,
    pub(crate) switches: Option<M::Switches>,
    pub(crate) remainder: Option<Remainder<M, T>>,
    pub(crate) goal: GoalCalls<M, T>,
    pub(crate) route: Option<&'a [M::Transition]>,
    pub(crate) dwells: Dwells<'a, T>,
    /// Written only through [`Self::extend`].
    pub(crate) extra: ExtraCalls<'a, M, T>,
    /// Firmware links the closed forms alone until a call that needs more replaces them here.
    pub(crate) solver: Solver<M, T>,
    /// Likewise, `route` takes the search for one out of the closed forms.
    pub(crate) route_search: Option<RouteSearch<M, T>>,
}

/// What `goal` and `goal_derivative` have said.
#[derive(Clone, Copy)]
pub(crate) struct GoalCalls<M: Model, T: Real> {
    pub mode: Option<M::Mode>,
    /// The orders that are given, in `flag`.
    pub orders: Orders,
    pub flag: Flag<M, T>,
    /// An order that was asked for, and is past the flag.
    pub excess_order: Option<usize>,
}

/// The calls that go beyond a basic request: one with a start, an exact goal, a route and dwells.
#[derive(Clone, Copy)]
pub(crate) struct ExtraCalls<'a, M: Model, T: Real> {
    pub goal_mode: Option<M::Mode>,
    pub goal_state: Option<M::State<T>>,
    /// The orders of the goal that are given a box.
    pub within: Orders,
    pub low: Flag<M, T>,
    pub high: Flag<M, T>,
    pub ranges: Option<&'a [(T, T)]>,
    pub duration: Option<T>,
    pub switch_points: &'a [(usize, M::Flat<T>)],
    pub waypoints: &'a [(usize, M::Flat<T>)],
    pub cost: Option<M::Cost>,
    pub recovers: bool,
    pub compares_routes: bool,
}

impl<M: Model, T: Real> ExtraCalls<'_, M, T> {
    #[inline(always)]
    pub fn none() -> Self {
        Self {
            goal_mode: None,
            goal_state: None,
            within: Orders::default(),
            low: Vector::splat(T::ZERO),
            high: Vector::splat(T::ZERO),
            ranges: None,
            duration: None,
            switch_points: &[],
            waypoints: &[],
            cost: None,
            recovers: false,
            compares_routes: false,
        }
    }
}

/// Some orders of derivatives; order `k` is bit `k`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Orders(u16);

impl Orders {
    pub fn has(self, order: usize) -> bool {
        self.0 >> (order % 16) & 1 == 1
    }

    fn add(&mut self, order: usize) {
        self.0 |= 1 << (order % 16);
    }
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
            remainder: None,
            goal: GoalCalls { mode: None, orders: Orders::default(), flag: Vector::splat(T::ZERO), excess_order: None },
            route: None,
            dwells: Dwells::Open,
            extra: ExtraCalls::none(),
            solver: if M::PLAIN { search::in_closed_form } else { search::in_steps },
            route_search: if M::PLAIN { Some(search::on_any_route) } else { None },
        }
    }

    /// Makes this more than a basic request.
    #[inline]
    fn extend(&mut self) -> &mut ExtraCalls<'a, M, T> {
        self.solver = search::in_steps;
        &mut self.extra
    }

    /// Where the plant is at time 0. It may be on a switching surface, or outside by the tolerance.
    ///
    /// An algebraic state counts where it is a flat output, and is otherwise recomputed.
    #[inline]
    pub fn start(self, mode: M::Mode, state: M::State<T>) -> Self {
        self.start_in(Some(mode), state)
    }

    /// As [`start`](Self::start), in the one mode whose stay set holds the state under the start's switches, or under any.
    #[inline]
    pub fn start_state(mut self, state: M::State<T>) -> Self {
        self.extend();
        self.start_in(None, state)
    }

    #[inline]
    fn start_in(mut self, mode: Option<M::Mode>, state: M::State<T>) -> Self {
        (self.start, self.remainder) = (Some((mode, state)), None);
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
        self.motion = Motion::Input(input.to_vector());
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
    /// The inputs are continuous too, unless no plan is found that way and no bound on their rates forbids a step. The
    /// rest of the plan is the first guess, and is kept in the request.
    pub fn start_from<const N: usize>(mut self, plan: &Plan<M, T, N>, time: T) -> Self {
        let (index, elapsed) = plan.locate(time);
        let sample = plan.sample_piece(index, elapsed);
        (self.start, self.switches) = (Some((Some(sample.mode), sample.state)), Some(sample.switches));
        self.motion = Motion::Running(plan.flag_of_piece(index, elapsed));
        self.remainder = Remainder::new(plan, index, elapsed);
        self
    }

    /// Accepts a start that is past a bound on the states, or bound to pass it.
    ///
    /// The plan gets back as soon as the bounds on the inputs allow, and says when in [`Plan::recovered`].
    #[inline]
    pub fn recover(mut self) -> Self {
        self.extend().recovers = true;
        self
    }

    /// The mode and the flat outputs at the end.
    #[inline]
    pub fn goal(mut self, mode: M::Mode, flat: M::Flat<T>) -> Self {
        self.goal.mode = Some(mode);
        self.goal_derivative(0, flat)
    }

    /// The flat outputs' derivative of this order at the end. Default: 0.
    #[inline]
    pub fn goal_derivative(mut self, order: usize, flat: M::Flat<T>) -> Self {
        if order < M::ORDERS {
            self.goal.orders.add(order);
            set_order::<M, T>(&mut self.goal.flag, order, &flat.to_vector());
        } else if flat != Default::default() {
            self.goal.excess_order = Some(order);
        }
        self
    }

    /// The mode at the end. With no other goal, the plan comes to rest anywhere in it.
    #[inline]
    pub fn goal_mode(mut self, mode: M::Mode) -> Self {
        self.extend().goal_mode = Some(mode);
        self
    }

    /// The state at the end, as near rest as it allows. The mode is found as for [`start_state`](Self::start_state),
    /// unless another call names it.
    #[inline]
    pub fn goal_state(mut self, state: M::State<T>) -> Self {
        self.extend().goal_state = Some(state);
        self
    }

    /// A box for the flat outputs at the end. A side may be infinite.
    #[inline]
    pub fn goal_within(self, low: M::Flat<T>, high: M::Flat<T>) -> Self {
        self.goal_derivative_within(0, low, high)
    }

    /// A box for their derivative of this order at the end, in place of 0.
    #[inline]
    pub fn goal_derivative_within(mut self, order: usize, low: M::Flat<T>, high: M::Flat<T>) -> Self {
        let (low, high, extra) = (low.to_vector(), high.to_vector(), self.extend());
        if order < M::ORDERS {
            extra.within.add(order);
            set_order::<M, T>(&mut extra.low, order, &low);
            set_order::<M, T>(&mut extra.high, order, &high);
        } else if !low.iter().zip(high.iter()).all(|(&low, &high)| low <= T::ZERO && T::ZERO <= high) {
            self.goal.excess_order = Some(order);
        }
        self
    }

    /// The transitions to take: any walk from the start's mode to the goal's.
    ///
    /// Default: a cheapest route, and if that has no plan, up to 7 others by rising cost.
    #[inline]
    pub fn route(mut self, route: &'a [M::Transition]) -> Self {
        (self.route, self.route_search) = (Some(route), None);
        self
    }

    /// Tries the routes that would be tried after a failure in any case, and keeps the one with the least time or cost.
    #[inline]
    pub fn best_route(mut self) -> Self {
        self.extend().compares_routes = true;
        self
    }

    /// The time in each leg. Times that no call gives are as short as the bounds allow.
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

    /// The least and the most time for each leg.
    #[inline]
    pub fn dwells_within(mut self, ranges: &'a [(T, T)]) -> Self {
        self.extend().ranges = Some(ranges);
        self
    }

    /// The total time, which the planner shares out among the legs.
    #[inline]
    pub fn duration(mut self, time: T) -> Self {
        self.extend().duration = Some(time);
        self
    }

    /// Asks for the least integral of this cost, in place of the least time. Times that no call gives are free.
    #[inline]
    pub fn minimize(mut self, cost: M::Cost) -> Self {
        self.extend().cost = Some(cost);
        self
    }

    /// Flat outputs to pass in order, each in the leg given and at whatever speed is best.
    ///
    /// Each leg of a plan's capacity has room for three points, of which a leg's own end is one.
    #[inline]
    pub fn via(mut self, points: &'a [(usize, M::Flat<T>)]) -> Self {
        self.extend().waypoints = points;
        self
    }

    /// The flat outputs at which these legs, counted from 0, end. Default: the planner's choice.
    #[inline]
    pub fn switch_at(mut self, points: &'a [(usize, M::Flat<T>)]) -> Self {
        self.extend().switch_points = points;
        self
    }

    /// Finds and proves a plan of at most `N` legs.
    ///
    /// # Errors
    ///
    /// If the request is malformed, or no plan is found. The error names the leg and the cause.
    #[inline]
    pub fn plan<const N: usize>(&self) -> Result<Plan<M, T, N>, PlanError<M>> {
        search::solve(self)
    }

    /// Starts the same work as [`plan`](Self::plan), to be done in steps.
    ///
    /// # Errors
    ///
    /// If the request is malformed.
    #[inline]
    pub fn search<const N: usize>(&self) -> Result<Search<'a, M, T, N>, PlanError<M>> {
        Search::start(self)
    }
}

impl<M: Model, T: Real> Debug for Planner<'_, M, T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Planner")
            .field("params", &self.params)
            .field("start", &self.start)
            .field("goal", &self.goal.mode.map(|mode| (mode, export_flag::<M, T>(&self.goal.flag))))
            .field("goal_mode", &self.extra.goal_mode)
            .field("goal_state", &self.extra.goal_state)
            .field("route", &self.route)
            .field("dwells", &self.dwells)
            .field("dwells_within", &self.extra.ranges)
            .field("duration", &self.extra.duration)
            .field("switch_at", &self.extra.switch_points)
            .field("via", &self.extra.waypoints)
            .field("minimize", &self.extra.cost)
            .finish_non_exhaustive()
    }
}

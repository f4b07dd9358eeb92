//! A request as data, so that it can be planned in either precision and held against its plan.

use super::{Entries, Float, Inputs, States, narrowed, outputs, widened};
use fha_runtime::__private::Fields;
use fha_runtime::{Model, Plan, PlanError, Planner};
use std::fmt::{self, Debug, Formatter};

pub const CAPACITY: usize = 16;

/// What is asked of the plan's end.
#[derive(Clone, Copy)]
pub enum Aim<M: Model> {
    /// The request's `goal`.
    Flag,
    /// Rest, anywhere in the mode.
    Rest,
    /// A state, and whether the mode is named.
    State(States<M>, bool),
    /// The lowest and the highest flag.
    Box([Entries<M>; 2]),
}

#[derive(Clone)]
pub struct Request<M: Model> {
    pub mode: M::Mode,
    pub names_start_mode: bool,
    pub state: States<M>,
    pub input: Option<Inputs<M>>,
    pub switches: Option<M::Switches>,
    pub recovers: bool,
    pub route: Option<Vec<M::Transition>>,
    pub compares_routes: bool,
    /// Empty if they are left open; one time stands for every leg.
    pub dwells: Vec<f64>,
    pub ranges: Vec<(f64, f64)>,
    pub duration: Option<f64>,
    pub switch_points: Vec<(usize, Vec<f64>)>,
    pub waypoints: Vec<(usize, Vec<f64>)>,
    pub cost: Option<M::Cost>,
    pub goal_mode: M::Mode,
    pub goal: Entries<M>,
    pub aim: Aim<M>,
}

impl<M: Model> Request<M> {
    pub fn new(mode: M::Mode, state: States<M>) -> Self {
        Self {
            mode,
            names_start_mode: true,
            state,
            input: None,
            switches: None,
            recovers: false,
            route: None,
            compares_routes: false,
            dwells: Vec::new(),
            ranges: Vec::new(),
            duration: None,
            switch_points: Vec::new(),
            waypoints: Vec::new(),
            cost: None,
            goal_mode: mode,
            goal: Entries::<M>::splat(0.0),
            aim: Aim::Flag,
        }
    }

    pub fn plan<T: Float>(&self) -> Result<Plan<M, T, CAPACITY>, PlanError<M>> {
        self.with_planner(|planner| planner.plan())
    }

    /// The same request from the state at `time` of a `plan` that answers it, with the route and the times that are left.
    pub fn rest_of<T: Float, const N: usize>(&self, plan: &Plan<M, T, N>, time: T) -> Self {
        let (now, ahead) = (plan.sample(time), Vec::from_iter(plan.events().filter(|event| event.time > time)));
        let ends = Vec::from_iter([time].into_iter().chain(ahead.iter().map(|it| it.time)).chain([plan.duration()]));
        Self {
            input: Some(widened!(now.input.to_vector())),
            switches: Some(now.switches),
            route: Some(ahead.iter().map(|event| event.transition).collect()),
            dwells: ends.windows(2).map(|pair| (pair[1] - pair[0]).into()).collect(),
            goal_mode: plan.sample(plan.duration()).mode,
            goal: self.goal,
            aim: self.aim,
            ..Self::new(now.mode, widened!(now.state.to_vector()))
        }
    }

    /// Makes only the calls that this request needs, since a basic request has a planner of its own.
    pub fn with_planner<T: Float, R>(&self, answer: impl FnOnce(Planner<'_, M, T>) -> R) -> R {
        let dwells: Vec<T> = self.dwells.iter().map(|&dwell| T::rounded(dwell)).collect();
        let ranges: Vec<_> = self.ranges.iter().map(|&(least, most)| (T::rounded(least), T::rounded(most))).collect();
        let [switch_points, waypoints] = [&self.switch_points, &self.waypoints]
            .map(|points| points.iter().map(|(leg, flat)| (*leg, narrowed!(T, flat))).collect::<Vec<_>>());

        let mut planner = self.with_goal(self.with_start(Planner::<M, T>::default()));
        planner = self.route.as_ref().map_or(planner, |route| planner.route(route));
        planner = if self.compares_routes { planner.best_route() } else { planner };
        planner = self.cost.map_or(planner, |cost| planner.minimize(cost));
        planner = self.duration.map_or(planner, |duration| planner.duration(T::rounded(duration)));
        planner = if ranges.is_empty() { planner } else { planner.dwells_within(&ranges) };
        planner = match dwells[..] {
            [] => planner,
            [dwell] => planner.dwell(dwell),
            _ => planner.dwells(&dwells),
        };
        planner = if switch_points.is_empty() { planner } else { planner.switch_at(&switch_points) };
        answer(if waypoints.is_empty() { planner } else { planner.via(&waypoints) })
    }

    fn with_start<'a, T: Float>(&self, planner: Planner<'a, M, T>) -> Planner<'a, M, T> {
        let state = narrowed!(T, self.state);
        let planner = if self.names_start_mode { planner.start(self.mode, state) } else { planner.start_state(state) };
        let planner = self.input.map_or(planner, |input| planner.start_input(narrowed!(T, input)));
        let planner = self.switches.map_or(planner, |switches| planner.start_switches(switches));
        if self.recovers { planner.recover() } else { planner }
    }

    fn with_goal<'a, T: Float>(&self, planner: Planner<'a, M, T>) -> Planner<'a, M, T> {
        let at = |flag: &Entries<M>, order: usize| narrowed!(T, (**flag)[order * outputs::<M>()..]);
        let (orders, in_mode) = (1..self.goal.len() / outputs::<M>(), planner.goal_mode(self.goal_mode));
        match &self.aim {
            Aim::Flag => orders.fold(planner.goal(self.goal_mode, at(&self.goal, 0)), |planner, order| {
                planner.goal_derivative(order, at(&self.goal, order))
            }),
            Aim::Rest => in_mode,
            Aim::State(state, is_named) => if *is_named { in_mode } else { planner }.goal_state(narrowed!(T, state)),
            Aim::Box([low, high]) => orders.fold(in_mode.goal_within(at(low, 0), at(high, 0)), |planner, order| {
                planner.goal_derivative_within(order, at(low, order), at(high, order))
            }),
        }
    }
}

/// The planner's calls, so that the chain at the head of a model can be recorded.
#[allow(dead_code, reason = "the soak sets the fields itself")]
impl<M: Model> Request<M> {
    pub fn start(mode: M::Mode, state: M::State<f64>) -> Self {
        Self::new(mode, state.to_vector())
    }

    pub fn start_input(self, input: M::Input<f64>) -> Self {
        Self { input: Some(input.to_vector()), ..self }
    }

    pub fn start_switches(self, switches: M::Switches) -> Self {
        Self { switches: Some(switches), ..self }
    }

    pub fn goal(self, goal_mode: M::Mode, flat: M::Flat<f64>) -> Self {
        Self { goal_mode, ..self }.goal_derivative(0, flat)
    }

    pub fn goal_derivative(mut self, order: usize, flat: M::Flat<f64>) -> Self {
        self.goal
            .iter_mut()
            .skip(order * outputs::<M>())
            .zip(flat.to_vector().iter())
            .for_each(|(slot, &value)| *slot = value);
        self
    }

    pub fn route(self, route: &[M::Transition]) -> Self {
        Self { route: Some(route.to_vec()), ..self }
    }

    pub fn dwell(self, dwell: f64) -> Self {
        self.dwells(&[dwell])
    }

    pub fn dwells(self, dwells: &[f64]) -> Self {
        Self { dwells: dwells.to_vec(), ..self }
    }
}

impl<M: Model> Debug for Request<M> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "from {} {:?} input {:?} {:?}", self.mode, &*self.state, self.input.as_deref(), self.switches)?;
        write!(f, " to {} ", self.goal_mode)?;
        match &self.aim {
            Aim::Flag => write!(f, "{:?}", &*self.goal),
            Aim::Rest => write!(f, "at rest"),
            Aim::State(state, is_named) => write!(f, "(named: {is_named}) in the state {:?}", &**state),
            Aim::Box([low, high]) => write!(f, "between {:?} and {:?}", &**low, &**high),
        }?;
        write!(f, " by {:?} in {:?} {:?} {:?}", self.route, self.dwells, self.ranges, self.duration)?;
        write!(f, " switch_at {:?} via {:?} cost {:?}", self.switch_points, self.waypoints, self.cost)?;
        let calls =
            [("start_state", !self.names_start_mode), ("recover", self.recovers), ("best_route", self.compares_routes)];
        calls.iter().filter(|call| call.1).try_for_each(|call| write!(f, " {}", call.0))
    }
}

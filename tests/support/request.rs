//! A request as data, so that it can be planned in either precision and held against its plan.

use super::{Entries, Float, Inputs, States, narrowed, outputs};
use fha_runtime::__private::Fields;
use fha_runtime::{Model, Plan, PlanError, Planner};
use std::fmt::{self, Debug, Formatter};

pub const CAPACITY: usize = 16;

#[derive(Clone)]
pub struct Request<M: Model> {
    pub mode: M::Mode,
    pub state: States<M>,
    pub input: Option<Inputs<M>>,
    pub switches: Option<M::Switches>,
    pub route: Option<Vec<M::Transition>>,
    /// Empty for the fastest plan; one time stands for every leg.
    pub dwells: Vec<f64>,
    pub goal_mode: M::Mode,
    pub goal: Entries<M>,
}

impl<M: Model> Request<M> {
    pub fn new(mode: M::Mode, state: States<M>) -> Self {
        let goal = Entries::<M>::splat(0.0);
        Self { mode, state, input: None, switches: None, route: None, dwells: Vec::new(), goal_mode: mode, goal }
    }

    pub fn plan<T: Float>(&self) -> Result<Plan<M, T, CAPACITY>, PlanError<M>> {
        let dwells: Vec<T> = self.dwells.iter().map(|&dwell| T::rounded(dwell)).collect();
        let mut planner = Planner::<M, T>::default()
            .start(self.mode, narrowed!(T, self.state))
            .goal(self.goal_mode, Default::default());
        for (order, values) in self.goal.chunks(outputs::<M>()).enumerate() {
            planner = planner.goal_derivative(order, narrowed!(T, values));
        }
        planner = self.input.map_or(planner, |input| planner.start_input(narrowed!(T, input)));
        planner = self.switches.map_or(planner, |switches| planner.start_switches(switches));
        planner = self.route.as_ref().map_or(planner, |route| planner.route(route));
        match dwells[..] {
            [] => planner.plan(),
            [dwell] => planner.dwell(dwell).plan(),
            _ => planner.dwells(&dwells).plan(),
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
        write!(f, " to {} {:?} by {:?} in {:?}", self.goal_mode, &*self.goal, self.route, self.dwells)
    }
}

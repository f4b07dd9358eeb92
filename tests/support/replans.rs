//! Requests from the middle of a running plan, as a control loop makes them.

use super::request::{Aim, CAPACITY, Request};
use super::{Float, Random, outputs};
use fha_runtime::{Model, Plan, PlanError};
use std::fmt::{self, Display, Formatter};

pub struct Replan<'a, M: Model, T: Float> {
    running: &'a Plan<M, T, CAPACITY>,
    time: T,
    /// Whether it starts from the running plan, and not from that plan's state and inputs as if they were measured.
    is_warm: bool,
    pub request: Request<M>,
    /// Whether the rest of the running plan answers it.
    pub is_feasible: bool,
}

impl<'a, M: Model, T: Float> Replan<'a, M, T> {
    /// One at a random time of the plan for a `request`; `None` if that takes no time after its recovery.
    pub fn random(running: &'a Plan<M, T, CAPACITY>, request: &Request<M>, random: &mut Random) -> Option<Self> {
        let time = T::rounded(random.between((running.recovered().into(), running.duration().into())));
        let (mut request, is_warm) = (request.rest_of(running, time), random.chance(0.6));
        // From a running plan, the inputs may step as a last resort.
        request.input = request.input.filter(|_| !is_warm);
        let kind = random.below(4);
        if kind == 1 {
            request.duration = Some((running.duration() - time).into());
        }
        if kind > 0 {
            request.dwells.clear();
        }
        if kind == 3 && matches!(request.aim, Aim::Flag) {
            let now = super::entries::<M, T>(&running.flag(time));
            for output in 0..outputs::<M>() {
                request.goal[output] += (request.goal[output] - now[output]) * random.between((-0.5, 0.5));
            }
        }
        (time < running.duration()).then_some(Self { running, time, is_warm, request, is_feasible: kind < 2 })
    }

    pub fn plan(&self) -> Result<Plan<M, T, CAPACITY>, PlanError<M>> {
        self.request.with_planner(|planner| {
            if self.is_warm { planner.start_from(self.running, self.time) } else { planner }.plan()
        })
    }
}

impl<M: Model, T: Float> Display for Replan<'_, M, T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let how = if self.is_warm { "warm" } else { "measured" };
        write!(f, "{how} at {} of {}: {:?}", self.time, self.running.duration(), self.request)
    }
}

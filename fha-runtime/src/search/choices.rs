//! The discrete choices, in the order in which they are tried: the kind of seed, the gates, and the route.

use super::Memory;
use super::attempt::{Attempt, Outcome};
use super::recovery::Recovery;
use crate::discrete::routes::{Route, cheapest_where};
use crate::error::{Cause, PlanError};
use crate::model::Model;
use crate::number::Real;
use crate::planner::Planner;
use crate::problem::{Dwells, Motion, Objective, Problem, RouteChoice, Times};
use crate::seed::{Leg, SeedKind, next_gates};
use crate::transcription::Guess;

/// The routes that are tried when the user gives none.
const ROUTES: usize = 8;
/// The combinations of gates that are tried on each.
const GATE_CHOICES: u8 = 16;
/// The optimiser's iterations after which no other attempt on a route begins, and after which no other route does.
const ITERATIONS_ON_A_ROUTE: u16 = 160;
const ITERATIONS: u16 = 480;

/// What is being solved.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Task {
    /// The request.
    Plan,
    /// The quickest way back within the bounds, with a stop after it to show that they can then be kept.
    Recover,
    /// The request without its times: a way into a tight schedule, or else it tells how long the request takes.
    LeastTime,
    Done,
}

/// Where a search stands.
pub(super) struct Choices<'a, M: Model, T: Real> {
    /// The request on the present route.
    pub problem: Problem<'a, M, T>,
    pub task: Task,
    pub attempt: Attempt<M, T>,
    pub recovery: Recovery<M, T>,
    /// Why the first choice had no plan.
    pub refusal: Option<PlanError<M>>,
    guess: Option<Guess<M, T>>,
    /// The start that was asked for, where the problem's has given up its inputs.
    motion: Motion<M, T>,
    compares_routes: bool,
    is_last_attempt: bool,
    routes: [Route<M>; ROUTES],
    route_count: usize,
    gate_choices: u8,
    iterations: [u16; 2],
}

impl<'a, M: Model, T: Real> Choices<'a, M, T> {
    pub fn new(request: &Planner<'a, M, T>, problem: Problem<'a, M, T>) -> Self {
        let first = if let RouteChoice::Found(route) = problem.route { route } else { Route::EMPTY };
        let mut choices = Self {
            problem,
            task: Task::Plan,
            attempt: Attempt::new(SeedKind::Settled, true),
            recovery: Recovery::new(request.recovers),
            refusal: None,
            guess: request.guess,
            motion: problem.start.motion,
            compares_routes: request.compares_routes,
            is_last_attempt: false,
            routes: [first; ROUTES],
            route_count: 1,
            gate_choices: 0,
            iterations: [0; 2],
        };
        choices.waive_broken_bounds();
        choices
    }

    pub fn step(&mut self, memory: &mut Memory<'_, M, T>) -> bool {
        let problem = match self.task {
            Task::Plan => self.recovery.rest_of(&self.problem),
            Task::Recover => self.recovery.stop(&self.problem),
            Task::LeastTime => Problem { times: Times::OPEN, cost: None, ..self.recovery.rest_of(&self.problem) },
            Task::Done => return false,
        };
        let outcome = if self.gate_choices == 0 { self.begin_route(&problem, memory) } else { Ok(()) };
        let judged = if self.task == Task::Plan { &self.problem } else { &problem };
        let guess = self.guess.as_ref().filter(|_| self.task == Task::Plan && self.recovery.pieces() == 0);
        let outcome = outcome.map_or_else(Outcome::Failed, |()| {
            self.attempt.step(self.task, [&problem, judged], &self.recovery, guess, memory)
        });
        if !matches!(outcome, Outcome::Going) {
            self.iterations = self.iterations.map(|count| count.saturating_add(self.attempt.iterations));
        }
        match (outcome, self.task) {
            (Outcome::Going, _) => {}
            (Outcome::Solved, Task::Recover) => self.recovered(memory),
            (Outcome::Solved, Task::LeastTime) if self.attempt.is_soon_enough => {
                (self.task, self.is_last_attempt) = (Task::Plan, true);
                self.attempt.recovery_pieces = self.recovery.pieces();
                self.attempt.slow_down(&self.recovery.rest_of(&self.problem), memory);
            }
            (_, _) if self.is_last_attempt => self.task = Task::Done,
            (Outcome::Solved, Task::LeastTime) => self.tell_time(memory.certifier.candidate_duration()),
            (Outcome::Solved, _) if self.compares_routes && problem.objective() != Objective::Roughness => {
                self.next_route(memory)
            }
            (Outcome::Solved, _) => self.task = Task::Done,
            (Outcome::Failed(error), _) => self.fail(error, &problem, memory),
        }
        self.task != Task::Done
    }

    /// Starts on a task, with the nearest gates.
    pub fn begin(&mut self, task: Task) {
        (self.task, self.attempt, self.gate_choices) = (task, Attempt::new(SeedKind::Settled, true), 0);
        if task == Task::LeastTime {
            self.attempt.enough = self.problem.most_time();
        }
    }

    fn begin_route(&mut self, problem: &Problem<'_, M, T>, memory: &mut Memory<'_, M, T>) -> Result<(), PlanError<M>> {
        self.gate_choices = 1;
        memory.legs.resize(0);
        problem.check_capacity(memory.legs.room())?;
        (0..problem.legs()).for_each(|_| _ = memory.legs.push(Leg::blank()));
        problem.check_route()
    }

    fn fail(&mut self, error: PlanError<M>, problem: &Problem<'_, M, T>, memory: &mut Memory<'_, M, T>) {
        let may_go_on = !is_request_error(error.cause) && self.iterations[0] < ITERATIONS_ON_A_ROUTE;
        if self.task == Task::Plan {
            self.refusal.get_or_insert(error);
        }
        // With closed forms, later gates cannot help an earlier leg.
        let last = error.leg.filter(|_| M::PLAIN).map_or(usize::MAX, |(leg, _)| leg);
        if self.task == Task::Recover && self.widen_recovery(error, problem, memory) {
            self.begin(Task::Recover);
        } else if let Some(next) = self.attempt.alternative().filter(|_| may_go_on) {
            self.attempt = next;
        } else if self.task == Task::Recover {
            self.refusal.get_or_insert(error);
            self.task = Task::Done;
        } else if self.task == Task::LeastTime {
            self.task = Task::Done;
        } else if may_go_on && self.gate_choices < GATE_CHOICES && next_gates(&mut memory.legs, last) {
            (self.attempt, self.gate_choices) = (Attempt::new(SeedKind::Settled, false), self.gate_choices + 1);
        } else if self.may_step_inputs() {
            (self.problem.start.motion, self.iterations[0], self.guess) = (Motion::NearRest, 0, None);
            self.begin(Task::Plan);
        } else {
            self.next_route(memory);
        }
    }

    /// Whether the start may give up a running plan's inputs. It may not where a bound on their rate forbids a step.
    fn may_step_inputs(&self) -> bool {
        let is_free = !M::mode(self.problem.start.mode).smoothed.contains(&true) && self.recovery.pieces() == 0;
        matches!(self.problem.start.motion, Motion::Running(_)) && is_free && !self.recovery.is_untried()
    }

    /// Steps 1 and 2 of Algorithm 1: finds the next route by rising cost. The macro has tabulated the first.
    fn next_route(&mut self, memory: &mut Memory<'_, M, T>) {
        let (problem, known) = (&self.problem, self.routes.get(..self.route_count).unwrap_or_default());
        let (from, to, cause) = (problem.start.mode, problem.goal.mode, self.refusal.map(|error| error.cause));
        let may_return = matches!(problem.times.dwells, Dwells::Open) || matches!(cause, Some(Cause::Held(_)));
        let is_wanted = match cause.filter(|_| memory.certifier.best_score().is_none()) {
            _ if matches!(problem.route, RouteChoice::Given(_)) || self.iterations[1] >= ITERATIONS => false,
            // Calls that count legs say which walk back to the same mode is meant.
            Some(Cause::RangeCount(_) | Cause::NoSwitch(_) | Cause::WaypointLeg(_)) if from == to => may_return,
            Some(Cause::DwellCount(_)) if from == to => problem.plant(from).holds_states(),
            // A slip in the request must not be hidden by a route that happens to fit it.
            Some(cause)
                if is_request_error(cause)
                    && !matches!(
                        cause,
                        Cause::Held(_)
                            | Cause::Capacity(_)
                            | Cause::Parameters(_)
                            | Cause::ModeDwell
                            | Cause::Contradiction(..)
                    ) =>
            {
                false
            }
            _ => from != to || may_return,
        };
        let accept = |route: &Route<M>| !known.contains(route) && problem.fits(route.len() + 1);
        let most = (memory.legs.len() + memory.legs.room()).saturating_sub(1);
        let found =
            if is_wanted && self.route_count < ROUTES { cheapest_where::<M, T>(from, to, most, &accept) } else { None };
        let Some((route, slot)) = found.zip(self.routes.get_mut(self.route_count)) else { return self.give_up(memory) };
        (*slot, self.problem.route, self.problem.start.motion) = (route, RouteChoice::Found(route), self.motion);
        (self.route_count, self.iterations[0]) = (self.route_count + 1, 0);
        self.begin(Task::Plan);
    }

    /// Goes back to the first route.
    pub fn rewind(&mut self) {
        if let RouteChoice::Found(route) = &mut self.problem.route {
            *route = self.routes[0];
        }
        (self.route_count, self.iterations, self.problem.start.motion) = (1, [0; 2], self.motion);
    }

    /// Ends the search, unless a recovery may help, or the refusal can be told how long the request takes.
    fn give_up(&mut self, memory: &Memory<'_, M, T>) {
        self.rewind();
        let cause = self.refusal.map(|error| error.cause).filter(|_| memory.certifier.best_score().is_none());
        let has_deadline = self.problem.most_time().is_finite();
        self.begin(match cause {
            _ if M::PLAIN => Task::Done,
            Some(cause) if self.recovery.is_untried() && !is_request_error(cause) => Task::Recover,
            Some(Cause::Bound(_) | Cause::Domain(_) | Cause::StaySet | Cause::Transition(_)) if has_deadline => {
                Task::LeastTime
            }
            _ => Task::Done,
        });
    }

    fn tell_time(&mut self, duration: T) {
        if let Some(refusal) = self.refusal.as_mut().filter(|_| duration > self.problem.most_time()) {
            *refusal = refusal.taking(duration);
        }
        self.task = Task::Done;
    }
}

/// Whether no other seed or gate can help.
fn is_request_error<M: Model>(cause: Cause<M>) -> bool {
    use Cause::{Bound, Domain, DwellLost, NoTime, OffBranch, Overflow, Rounding, StaySet, Step, Transition, Waypoint};
    let is_path = matches!(cause, StaySet | Bound(_) | Domain(_) | Overflow | Rounding(_) | Waypoint(_));
    !(is_path || matches!(cause, Transition(_) | OffBranch(_) | Step(_) | NoTime | DwellLost))
}

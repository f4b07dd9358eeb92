//! The discrete choices, in the order in which they are tried: the kind of seed, the gates, and the route.

use super::Memory;
use super::attempt::{Attempt, Outcome};
use super::lead::Lead;
use super::recovery::Recovery;
use super::routes::Tried;
use crate::error::{Cause, PlanError};
use crate::model::Model;
use crate::model::site::Waiver;
use crate::number::Real;
use crate::planner::Planner;
use crate::problem::{Dwells, Extras, Motion, Objective, Problem};
use crate::seed::{SeedKind, next_gates};

/// The combinations of gates that are tried on each route.
pub(super) const GATE_CHOICES: u8 = 16;
/// The optimiser's iterations after which no other attempt on a route begins, and after which no other route does.
const ITERATIONS_ON_A_ROUTE: u16 = 160;
const ITERATIONS: u16 = 480;

/// What is being solved.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Task {
    /// The request.
    Plan,
    /// The rest of a running plan, and a seed from its end: a first plan for a replan.
    FollowOn,
    /// The quickest way back within the bounds, with a stop after it to show that they can then be kept.
    Recover,
    /// The request without its times: a way into a tight schedule, or else it tells how long the request takes.
    LeastTime,
    Done,
}

/// Where a search stands.
pub(super) struct Choices<'a, M: Model, T: Real> {
    /// The request, without the route that is being tried and the waiver.
    pub asked: Problem<'a, M, T>,
    pub routes: Tried<M>,
    pub waiver: Waiver,
    pub task: Task,
    pub attempt: Attempt<M, T>,
    pub recovery: Recovery<M, T>,
    /// Why the first choice had no plan.
    pub refusal: Option<PlanError<M>>,
    /// Whether a running plan may serve as a first guess.
    may_guess: bool,
    lead: Option<Lead<M, T>>,
    /// The start that was asked for, where the problem's has given up its inputs.
    motion: Motion<M, T>,
    compares_routes: bool,
    is_last_attempt: bool,
    gate_choices: u8,
    iterations: [u16; 2],
}

impl<'a, M: Model, T: Real> Choices<'a, M, T> {
    pub fn new(request: &Planner<'a, M, T>, problem: Problem<'a, M, T>) -> Self {
        let mut choices = Self {
            asked: problem,
            routes: Tried::new(problem.cheapest_route()),
            waiver: Waiver::default(),
            task: Task::Plan,
            attempt: Attempt::new(SeedKind::Settled, true),
            recovery: Recovery::new(request.extra.recovers),
            refusal: None,
            may_guess: true,
            lead: None,
            motion: problem.start.motion,
            // A plain model takes the same time on every route.
            compares_routes: request.extra.compares_routes && !M::PLAIN,
            is_last_attempt: false,
            gate_choices: 0,
            iterations: [0; 2],
        };
        if request.guess.as_ref().is_some_and(|guess| choices.may_follow(guess)) {
            choices.begin(Task::FollowOn);
        }
        choices.waive_broken_bounds();
        choices
    }

    pub fn step(&mut self, memory: &mut Memory<'_, M, T>) -> bool {
        let (route, waiver) = (self.routes.present(), self.waiver);
        let extras = Extras { waiver: (waiver.bounds != 0).then_some(&waiver), ..self.asked.extras() };
        let whole = self.asked.on(&route).with(extras);
        if self.task == Task::FollowOn && self.lead.is_none() {
            self.lead = self.lead_with_guess(memory);
            self.task = if self.lead.is_some() { Task::FollowOn } else { Task::Plan };
        }
        let (problem, kept) = match self.task {
            Task::Plan => (self.recovery.rest_of(&whole), self.recovery.pieces()),
            Task::FollowOn => self.lead.map_or((whole, 0), |lead| (lead.sequel(&whole), lead.pieces)),
            Task::Recover => (self.recovery.stop(&whole), 0),
            Task::LeastTime => (without_times(self.recovery.rest_of(&whole)), 0),
            Task::Done => return false,
        };
        let outcome = if self.gate_choices == 0 { memory.begin_route(&problem) } else { Ok(()) };
        self.gate_choices = self.gate_choices.max(1);
        let judged = if matches!(self.task, Task::Plan | Task::FollowOn) { &whole } else { &problem };
        let guess = memory.guess.filter(|_| self.may_guess && self.task == Task::Plan && self.recovery.pieces() == 0);
        let outcome = outcome
            .map_or_else(Outcome::Failed, |()| self.attempt.step(self.task, [&problem, judged], kept, guess, memory));
        if !matches!(outcome, Outcome::Going) {
            self.iterations = self.iterations.map(|count| count.saturating_add(self.attempt.iterations()));
        }
        match (outcome, self.task) {
            (Outcome::Going, _) => {}
            (_, Task::FollowOn)
                if whole.objective() == Objective::Roughness && memory.certifier.best_score().is_some() =>
            {
                self.task = Task::Done
            }
            (_, Task::FollowOn) => self.begin(Task::Plan),
            (Outcome::Solved, Task::Recover) => self.recovered(memory),
            (Outcome::Solved, Task::LeastTime) if self.attempt.is_soon_enough => {
                (self.task, self.is_last_attempt) = (Task::Plan, true);
                self.attempt.recovery_pieces = self.recovery.pieces();
                self.attempt.slow_down(&self.recovery.rest_of(&whole), memory);
            }
            (_, _) if self.is_last_attempt => self.task = Task::Done,
            (Outcome::Solved, Task::LeastTime) => {
                let time = Some(memory.certifier.candidate_duration()).filter(|&time| time > whole.most_time());
                self.refusal = self.refusal.map(|refusal| time.map_or(refusal, |time| refusal.taking(time)));
                self.task = Task::Done;
            }
            (Outcome::Solved, _) if self.compares_routes && problem.objective() != Objective::Roughness => {
                self.next_route(memory)
            }
            (Outcome::Solved, _) => self.task = Task::Done,
            (Outcome::Failed(error), _) => self.fail(error, [&problem, &whole], memory),
        }
        self.task != Task::Done
    }

    /// Starts on a task, with the nearest gates.
    pub fn begin(&mut self, task: Task) {
        (self.task, self.attempt, self.gate_choices) = (task, Attempt::new(SeedKind::Settled, true), 0);
    }

    fn fail(&mut self, error: PlanError<M>, [problem, whole]: [&Problem<'_, M, T>; 2], memory: &mut Memory<'_, M, T>) {
        let may_go_on = !is_request_error(error.cause) && self.iterations[0] < ITERATIONS_ON_A_ROUTE;
        if self.task == Task::Plan {
            self.refusal.get_or_insert(error);
        }
        // With closed forms, later gates cannot help an earlier leg.
        let last = error.leg.filter(|_| M::PLAIN).map_or(usize::MAX, |(leg, _)| leg);
        if self.task == Task::Recover && self.widen_recovery(error, [problem, whole], memory) {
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
        } else if self.may_step_inputs() && memory.certifier.best_score().is_none() {
            (self.asked.start.motion, self.iterations[0], self.may_guess) = (Motion::NearRest, 0, false);
            self.begin(Task::Plan);
        } else {
            self.next_route(memory);
        }
    }

    /// Whether the start may give up a running plan's inputs. It may not where a bound on their rate forbids a step.
    fn may_step_inputs(&self) -> bool {
        let is_free = !M::mode(self.asked.start.mode).smoothed.contains(&true) && self.recovery.pieces() == 0;
        matches!(self.asked.start.motion, Motion::Running(_)) && is_free && !self.recovery.is_untried()
    }

    fn next_route(&mut self, memory: &Memory<'_, M, T>) {
        let cause = self.refusal.map(|error| error.cause).filter(|_| memory.certifier.best_score().is_none());
        if self.iterations[1] < ITERATIONS && self.routes.advance(&self.asked, cause, memory.capacity()) {
            (self.asked.start.motion, self.iterations[0]) = (self.motion, 0);
            self.begin(Task::Plan);
        } else {
            self.give_up(cause);
        }
    }

    /// Goes back to the first route.
    pub fn rewind(&mut self) {
        self.routes.rewind();
        (self.iterations, self.asked.start.motion) = ([0; 2], self.motion);
    }

    /// Ends the search, unless a recovery may help, or the refusal for this `cause` can be told how long the request takes.
    fn give_up(&mut self, cause: Option<Cause<M>>) {
        self.rewind();
        let deadline = self.asked.on(&self.routes.present()).most_time();
        match cause.filter(|_| !M::PLAIN) {
            Some(cause) if self.recovery.is_untried() && !is_request_error(cause) => self.begin(Task::Recover),
            Some(Cause::Bound(_) | Cause::Domain(_) | Cause::StaySet | Cause::Transition(_))
                if deadline.is_finite() =>
            {
                self.begin(Task::LeastTime);
                self.attempt.enough = deadline;
            }
            _ => self.task = Task::Done,
        }
    }
}

fn without_times<M: Model, T: Real>(mut problem: Problem<'_, M, T>) -> Problem<'_, M, T> {
    problem.dwells = Dwells::Open;
    problem.with(Extras { ranges: None, duration: None, cost: None, ..problem.extras() })
}

/// Whether no other seed or gate can help.
pub(super) fn is_request_error<M: Model>(cause: Cause<M>) -> bool {
    use Cause::{Bound, Domain, DwellLost, NoTime, OffBranch, Overflow, Rounding, StaySet, Step, Transition, Waypoint};
    let is_path = matches!(cause, StaySet | Bound(_) | Domain(_) | Overflow | Rounding(_) | Waypoint(_));
    !(is_path || matches!(cause, Transition(_) | OffBranch(_) | Step(_) | NoTime | DwellLost))
}

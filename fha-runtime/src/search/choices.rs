//! The discrete choices, in the order in which they are tried: the kind of seed, the gates, and the route.

use super::Memory;
use super::attempt::{Attempt, Brief};
use super::lead::{Lead, first_task};
use super::recovery::Recovery;
use super::routes::Tried;
use crate::error::{Cause, PlanError};
use crate::model::Model;
use crate::model::site::Waiver;
use crate::model::vector::Size;
use crate::number::Real;
use crate::plan::guess::Guess;
use crate::planner::Planner;
use crate::problem::{Dwells, Motion, Objective, Problem};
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
    /// The rest of a running plan that arrives, as a first plan.
    Resume,
    /// The rest of one that ends elsewhere, and a seed from its end.
    FollowOn,
    /// The quickest way back within the bounds, with a way on after it to show that they can then be kept.
    Recover,
    /// The request without its times: a way into a tight schedule, or else it tells how long the request takes.
    LeastTime,
    Done,
}

impl Task {
    /// Whether what it finds is a plan for the whole request.
    pub fn answers(self) -> bool {
        matches!(self, Self::Plan | Self::Resume | Self::FollowOn)
    }
}

/// The meshes that a search lays. If it finds no plan on the usual ones, and one was too coarse, it begins again.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Meshes {
    Usual,
    TooCoarse,
    Fine,
}

/// Where a search stands.
#[derive(Clone, Copy)]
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
    /// Whether the start has given up a running plan's inputs, and with them that plan as a guess.
    steps_inputs: bool,
    compares_routes: bool,
    is_last_attempt: bool,
    meshes: Meshes,
    gate_choices: u8,
    iterations: [u16; 2],
}

impl<'a, M: Model, T: Real> Choices<'a, M, T> {
    /// The first choice, for a plan of at most this many `legs`. It fails if no choice could mend the request.
    pub fn new(request: &Planner<'a, M, T>, legs: usize) -> Result<Self, PlanError<M>> {
        let problem = Problem::new(request)?;
        let mut choices = Self {
            asked: problem,
            routes: Tried::new(problem.cheapest_route()),
            waiver: Waiver::default(),
            task: Task::Plan,
            attempt: Attempt::new(SeedKind::Settled, true),
            recovery: Recovery::new(request.extra.recovers),
            refusal: None,
            steps_inputs: false,
            // A plain model takes the same time on every route.
            compares_routes: request.extra.compares_routes && !M::PLAIN,
            is_last_attempt: false,
            meshes: Meshes::Usual,
            gate_choices: 0,
            iterations: [0; 2],
        };
        let route = choices.routes.present();
        let first = problem.on(&route);
        first.check_request(legs)?;
        if let Some(remainder) = &request.remainder {
            choices.task = first_task(&first, remainder.within(M::Drafts::LEN * legs));
        }
        choices.waive_broken_bounds();
        Ok(choices)
    }

    pub fn step(&mut self, memory: &mut Memory<'_, M, T>) -> bool {
        let (route, waiver) = (self.routes.present(), self.waiver);
        let mut whole = self.asked.on(&route);
        whole.extras_mut().waiver = (waiver.bounds != 0).then_some(&waiver);
        if self.steps_inputs {
            whole.start.motion = Motion::NearRest;
        }
        let mut problem = whole;
        let Some(kept) = self.narrow(&mut problem, memory.certifier.guess()) else { return false };
        let brief = Brief {
            task: self.task,
            problem: &problem,
            judged: if self.task.answers() { &whole } else { &problem },
            kept,
            suits_guess: self.task == Task::Plan && !self.steps_inputs && kept == 0,
        };
        let begun = match (self.gate_choices, self.task) {
            (0, Task::Resume | Task::FollowOn) => {
                memory.draft_guess(&whole).and_then(|()| memory.begin_route(&problem))
            }
            (0, _) => memory.begin_route(&problem),
            _ => Ok(()),
        };
        self.gate_choices = self.gate_choices.max(1);
        let outcome = begun.map_or_else(|error| Some(Err(error)), |()| self.attempt.step(&brief, memory));
        if let Some(outcome) = outcome {
            self.choose_again(outcome, &problem, &mut whole, memory);
        }
        self.task != Task::Done
    }

    /// Goes on from an attempt at a `problem` that has ended, with a plan or without.
    #[cold]
    fn choose_again(
        &mut self,
        outcome: Result<(), PlanError<M>>,
        problem: &Problem<'_, M, T>,
        whole: &mut Problem<'_, M, T>,
        memory: &mut Memory<'_, M, T>,
    ) {
        self.iterations = self.iterations.map(|count| count.saturating_add(self.attempt.iterations()));
        if self.attempt.is_coarse && self.meshes == Meshes::Usual {
            self.meshes = Meshes::TooCoarse;
        }
        match (outcome, self.task) {
            (Ok(()), Task::Resume) if whole.objective() == Objective::Roughness => self.task = Task::Done,
            (_, Task::Resume | Task::FollowOn) => self.begin(Task::Plan),
            (Ok(()), Task::Recover) => self.recovered(memory),
            (Ok(()), Task::LeastTime) if self.attempt.is_soon_enough => {
                (self.task, self.is_last_attempt) = (Task::Plan, true);
                self.attempt.recovery_pieces = self.recovery.skip(whole);
                self.attempt.slow_down(whole, memory);
            }
            (_, _) if self.is_last_attempt => self.task = Task::Done,
            (Ok(()), Task::LeastTime) => {
                let time = Some(self.attempt.least_time).filter(|&time| time > whole.most_time());
                self.refusal = self.refusal.map(|refusal| time.map_or(refusal, |time| refusal.taking(time)));
                match self.attempt.refinement() {
                    Some(next) => self.attempt = next,
                    None => self.task = Task::Done,
                }
            }
            (Ok(()), _) => match self.attempt.improvement(self.iterations[0] < ITERATIONS_ON_A_ROUTE) {
                Some(next) => self.attempt = next,
                None if self.compares_routes && problem.objective() != Objective::Roughness => self.next_route(memory),
                None => self.task = Task::Done,
            },
            (Err(error), _) => self.fail(error, [problem, whole], memory),
        }
        let is_settled =
            memory.certifier.best_score().is_some() || self.refusal.is_some_and(|it| it.time_needed().is_some());
        if self.task == Task::Done && self.meshes == Meshes::TooCoarse && !is_settled {
            self.rewind();
            // Fine meshes are dear, so they are for the first choice alone.
            (self.meshes, self.is_last_attempt, self.iterations) = (Meshes::Fine, false, [ITERATIONS; 2]);
            self.begin(Task::Plan);
        }
    }

    /// Makes the whole request the problem of the present task, if there is one. Gives the pieces that its plans keep from
    /// before.
    fn narrow(&self, problem: &mut Problem<'_, M, T>, guess: Option<Guess<'_, M, T>>) -> Option<usize> {
        match self.task {
            Task::Plan => Some(self.recovery.skip(problem)),
            Task::Resume => Some(Lead::of_guess(guess?)?.pieces),
            Task::FollowOn => {
                // A running plan has taken all the transitions.
                (problem.route, problem.is_route_given) = (&[], true);
                Some(Lead::of_guess(guess?)?.skip(problem))
            }
            Task::Recover => {
                self.recovery.ask_for_a_way_on(problem);
                Some(0)
            }
            Task::LeastTime => {
                self.recovery.skip(problem);
                problem.dwells = Dwells::Open;
                let extras = problem.extras_mut();
                (extras.ranges, extras.duration, extras.cost) = (None, None, None);
                Some(0)
            }
            Task::Done => None,
        }
    }

    /// Starts on a task, with the nearest gates.
    pub fn begin(&mut self, task: Task) {
        self.attempt = Attempt::new(SeedKind::Settled, true).on_fine_mesh(self.meshes == Meshes::Fine);
        (self.task, self.gate_choices) = (task, 0);
    }

    fn fail(&mut self, error: PlanError<M>, [problem, whole]: [&Problem<'_, M, T>; 2], memory: &mut Memory<'_, M, T>) {
        let may_go_on = !is_request_error(error.cause) && self.iterations[0] < ITERATIONS_ON_A_ROUTE;
        if self.task == Task::Plan {
            self.refusal.get_or_insert(error);
        }
        let may_be_weak = self
            .refusal
            .is_some_and(|refusal| matches!(refusal.cause, Cause::Bound(_) | Cause::StaySet | Cause::Transition(_)));
        // With closed forms, later gates cannot help an earlier leg.
        let last = error.leg.filter(|_| M::PLAIN).map_or(usize::MAX, |(leg, _)| leg);
        if self.task == Task::Recover && self.widen_recovery(error, [problem, whole], memory) {
            self.begin(Task::Recover);
        } else if let Some(next) = self.attempt.alternative().filter(|_| may_go_on) {
            self.attempt = next;
        } else if self.task == Task::Recover {
            self.refusal.get_or_insert(error);
            self.task = Task::Done;
        } else if let Some(next) = self.attempt.swinging().filter(|_| may_be_weak && self.gate_choices == 1) {
            self.attempt = next;
        } else if self.task == Task::LeastTime {
            self.task = Task::Done;
        } else if may_go_on && self.gate_choices < GATE_CHOICES && next_gates(&mut memory.legs, last) {
            (self.attempt, self.gate_choices) = (Attempt::new(SeedKind::Settled, false), self.gate_choices + 1);
        } else if self.may_step_inputs() && memory.certifier.best_score().is_none() {
            (self.steps_inputs, self.iterations[0]) = (true, 0);
            self.begin(Task::Plan);
        } else {
            self.next_route(memory);
        }
    }

    /// Whether the start may give up a running plan's inputs. It may not where a bound on their rate forbids a step.
    pub fn may_step_inputs(&self) -> bool {
        let is_free = !M::mode(self.asked.start.mode).smoothed.contains(&true) && self.recovery.pieces() == 0;
        matches!(self.asked.start.motion, Motion::Running(_))
            && !self.steps_inputs
            && is_free
            && !self.recovery.is_untried()
    }

    fn next_route(&mut self, memory: &Memory<'_, M, T>) {
        let cause = self.refusal.map(|error| error.cause).filter(|_| memory.certifier.best_score().is_none());
        if self.iterations[1] < ITERATIONS && self.routes.advance(&self.asked, cause, memory.legs.capacity()) {
            (self.steps_inputs, self.iterations[0]) = (false, 0);
            self.begin(Task::Plan);
        } else {
            self.give_up(cause);
        }
    }

    /// Goes back to the first route.
    pub fn rewind(&mut self) {
        self.routes.rewind();
        (self.iterations, self.steps_inputs) = ([0; 2], false);
    }

    /// Ends the search, unless a recovery may help, or the refusal for this `cause` can be told how long the request takes.
    pub fn give_up(&mut self, cause: Option<Cause<M>>) {
        self.rewind();
        let deadline = self.asked.on(&self.routes.present()).most_time();
        match cause.filter(|_| !M::PLAIN) {
            Some(cause) if self.recovery.is_untried() && !is_request_error(cause) => self.begin(Task::Recover),
            Some(cause) if deadline.is_finite() && may_be_haste(cause) => {
                self.begin(Task::LeastTime);
                self.attempt.enough = deadline;
            }
            _ => self.task = Task::Done,
        }
    }
}

/// Whether a tight time can lead to this. It can take a seed out of the plant's domain, and in `f32` a mesh that only just
/// fails to keep a bound gives way at its joints instead.
fn may_be_haste<M: Model>(cause: Cause<M>) -> bool {
    use Cause::{Bound, Domain, Overflow, Rounding, StaySet, Transition};
    matches!(cause, Bound(_) | Domain(_) | StaySet | Transition(_) | Overflow | Rounding(_))
}

/// Whether no other seed or gate can help.
pub(super) fn is_request_error<M: Model>(cause: Cause<M>) -> bool {
    use Cause::{Bound, Domain, DwellLost, NoTime, OffBranch, Overflow, Rounding, StaySet, Step, Transition, Waypoint};
    let is_path = matches!(cause, StaySet | Bound(_) | Domain(_) | Overflow | Rounding(_) | Waypoint(_));
    !(is_path || matches!(cause, Transition(_) | OffBranch(_) | Step(_) | NoTime | DwellLost))
}

//! One seed, optimised and proved.

use super::Memory;
use super::choices::Task;
use super::course::Course;
use crate::error::{Cause, PlanError};
use crate::model::Model;
use crate::model::vector::Size;
use crate::number::{Real, real};
use crate::optimiser::{Aim, Optimiser, Progress};
use crate::problem::{Objective, Problem};
use crate::seed::{self, SeedKind};
use crate::transcription::{Frame, Transcription};

/// The share of an optimum's time that may lie in pieces too long for their limits.
const HARMLESS_SHARE: f64 = 0.07;
/// An optimum that turns back so often may be short of pieces for its swings.
const LEAST_REVERSALS: u8 = 2;
/// The swings that an open time first allows, beside those that an optimum has shown.
const FIRST_SWINGS: u8 = 2;
/// Knots are relocated until that gains less than this share of the time.
const WORTH_RELOCATING: f64 = 0.01;

/// What an attempt works on.
#[derive(Clone, Copy)]
pub(super) struct Brief<'a, M: Model, T: Real> {
    pub task: Task,
    pub problem: &'a Problem<'a, M, T>,
    /// Candidates go on from the `kept` pieces of a lead, and are `judged` against this.
    pub judged: &'a Problem<'a, M, T>,
    pub kept: usize,
    /// Whether it starts where a running plan does.
    pub suits_guess: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Seeding,
    Meshing,
    Surveying,
    Linearising,
    Stepping,
    Proving,
}

/// The best that an attempt has proved.
#[derive(Clone, Copy, PartialEq)]
enum Proved {
    Nothing,
    /// A first plan in an open time, which the optimiser has yet to better.
    Seed,
    Plan,
}

/// A phase's step, which says whether the attempt has ended.
type Work<M, T> = fn(&mut Attempt<M, T>, &Brief<'_, M, T>, &mut Memory<'_, M, T>) -> Result<bool, PlanError<M>>;

#[derive(Clone, Copy)]
pub(super) struct Attempt<M: Model, T: Real> {
    kind: SeedKind,
    /// Whether it may start from a running plan, or once seeded whether it did.
    is_warm: bool,
    /// Whether its mesh has been held against its limits, and whether it was too coarse for them.
    is_surveyed: bool,
    pub is_coarse: bool,
    /// How often its optimum turns back.
    reversals: u8,
    phase: Phase,
    frame: Frame<M, T>,
    course: Course<T>,
    proved: Proved,
    /// The least duration of its final plans, and whether the last of them was notably quicker than those before.
    pub least_time: T,
    has_gained: bool,
    /// How many pieces of a stop are its recovery.
    pub recovery_pieces: usize,
    /// A time below which there is no need to know the least.
    pub enough: T,
    /// Whether it ended by getting below that.
    pub is_soon_enough: bool,
}

impl<M: Model, T: Real> Attempt<M, T> {
    pub fn new(kind: SeedKind, may_be_warm: bool) -> Self {
        Self {
            kind,
            is_warm: may_be_warm,
            is_surveyed: false,
            is_coarse: false,
            reversals: 0,
            phase: Phase::Seeding,
            frame: Frame::blank(),
            course: Course::new(Optimiser::new(0, false, false)),
            proved: Proved::Nothing,
            least_time: T::INFINITY,
            has_gained: false,
            recovery_pieces: 0,
            enough: -T::INFINITY,
            is_soon_enough: false,
        }
    }

    pub fn iterations(&self) -> u16 {
        self.course.iterations
    }

    /// The attempt from the next seed, if that differs. After a seed that held and led nowhere, its shorter steps are enough.
    pub fn alternative(&self) -> Option<Self> {
        let differs = self.frame.outline.has_alternative || self.proved == Proved::Seed;
        let kind = match self.kind {
            _ if self.is_warm => SeedKind::Settled,
            SeedKind::Settled if differs && !self.enough.is_finite() => SeedKind::Direct,
            _ => return None,
        };
        Some(Self::new(kind, false).on_fine_mesh(self.frame.is_fine))
    }

    /// The attempt from a seed that swings: the first after others have failed, or one with twice this one's time.
    pub fn swinging(&self) -> Option<Self> {
        let many = match self.kind {
            SeedKind::Swinging(many) => self.frame.outline.has_alternative.then_some(many * 2)?,
            // A search that fails on a fine mesh has been here before.
            _ if M::PLAIN || self.frame.is_fine && self.proved == Proved::Nothing => return None,
            _ => FIRST_SWINGS + self.reversals / 2,
        };
        Some(Self { enough: self.enough, ..Self::new(SeedKind::Swinging(many), false) })
    }

    /// Whether its mesh is that of a running plan or of swings, and so is not to be refined.
    fn keeps_mesh(&self) -> bool {
        self.is_warm || matches!(self.kind, SeedKind::Swinging(_))
    }

    /// The attempt from the first seed on a fine mesh, if this one's was too coarse.
    pub fn refinement(&self) -> Option<Self> {
        let next = Self { enough: self.enough, ..Self::new(SeedKind::Settled, false) };
        (self.is_coarse && !self.keeps_mesh()).then_some(next.on_fine_mesh(true))
    }

    /// The attempt that may better this one's plan, which stands if that fails. Where the search `may_go_on`, the next seed
    /// follows an attempt that got no further than its own, or that ignored an end's motion. Swings come last.
    pub fn improvement(&self, may_go_on: bool) -> Option<Self> {
        let is_doubtful = (self.proved == Proved::Seed || self.frame.outline.ignores_motion) && !self.is_warm;
        let may_swing = (self.proved == Proved::Seed || self.reversals >= LEAST_REVERSALS) && !self.keeps_mesh();
        let next = self.refinement().or_else(|| self.alternative().filter(|_| is_doubtful && may_go_on));
        let next = next.or_else(|| self.swinging().filter(|_| may_swing));
        next.map(|next| Self { proved: self.proved, ..next })
    }

    pub fn on_fine_mesh(mut self, is_fine: bool) -> Self {
        self.frame.is_fine = is_fine;
        self
    }

    /// Turns from the least time to `problem` itself, on the same mesh. A plan near the least time needs all its arcs,
    /// which a smooth seed lacks.
    pub fn slow_down(&mut self, problem: &Problem<'_, M, T>, memory: &mut Memory<'_, M, T>) {
        let Some((mut mesh, _, certifier)) = memory.transcribe(problem, &mut self.frame) else { return };
        mesh.wait_at_goal(certifier.capacity().saturating_sub(self.recovery_pieces));
        mesh.take_objective();
        mesh.frame.outline.has_alternative = false;
        (self.enough, self.is_soon_enough, self.proved) = (-T::INFINITY, false, Proved::Nothing);
        (self.course, self.least_time) = (Course::on(&mesh, true), T::INFINITY);
    }

    /// Does some work. Once the attempt has ended, gives why it has no plan, if it has none.
    pub fn step(&mut self, brief: &Brief<'_, M, T>, memory: &mut Memory<'_, M, T>) -> Option<Result<(), PlanError<M>>> {
        // Through a pointer, the phases cannot be inlined into one stack frame that holds them all.
        let work: Work<M, T> = match self.phase {
            Phase::Seeding if brief.task == Task::Resume => Self::submit_lead,
            Phase::Seeding => Self::seed,
            Phase::Meshing => Self::lay_out,
            Phase::Surveying => Self::survey,
            Phase::Linearising => Self::linearise,
            Phase::Stepping => Self::advance,
            Phase::Proving => Self::prove,
        };
        match work(self, brief, memory) {
            Ok(false) => None,
            Err(error) if self.proved == Proved::Nothing => Some(Err(no_time(brief.problem, error))),
            _ => Some(Ok(())),
        }
    }

    /// Submits a lead that ends in the goal, with the piece that holds that.
    fn submit_lead(&mut self, brief: &Brief<'_, M, T>, memory: &mut Memory<'_, M, T>) -> Result<bool, PlanError<M>> {
        (self.phase, self.course.is_final) = (Phase::Proving, true);
        memory.certifier.submit(brief.judged, brief.kept + 1, core::iter::empty(), 0).map(|()| false)
    }

    fn seed(&mut self, brief: &Brief<'_, M, T>, memory: &mut Memory<'_, M, T>) -> Result<bool, PlanError<M>> {
        let Brief { task, problem, judged, kept, suits_guess } = *brief;
        let may_be_warm = core::mem::take(&mut self.is_warm) && suits_guess;
        self.frame.outline = seed::build(problem, self.kind, &mut memory.legs, &mut memory.spans)?;
        if memory.transcribe(problem, &mut self.frame).is_some() {
            (self.phase, self.is_warm) = (Phase::Meshing, may_be_warm);
            return Ok(false);
        }
        let Memory { certifier, legs, spans, .. } = memory;
        self.recovery_pieces = if task == Task::Recover { spans.len() } else { kept };
        (self.phase, self.course.is_final) = (Phase::Proving, true);
        certifier.submit(judged, kept, seed::cubics(problem, legs, spans), self.recovery_pieces).map(|()| false)
    }

    /// Lays knots on the seed, and sets the optimiser's course from there.
    fn lay_out(&mut self, brief: &Brief<'_, M, T>, memory: &mut Memory<'_, M, T>) -> Result<bool, PlanError<M>> {
        let (Brief { task, problem, kept, .. }, is_stretched) = (*brief, self.frame.outline.is_stretched);
        let (mut mesh, _, certifier) = memory.transcribe(problem, &mut self.frame).ok_or(Cause::Overflow)?;
        // A few pieces follow a seed well enough, and cost less. They are those that a candidate has beside a whole leg's.
        let most = if task == Task::FollowOn { M::Drafts::LEN - M::Knots::LEN } else { usize::MAX };
        let room = certifier.capacity().saturating_sub(kept).min(most);
        let guess = certifier.guess().filter(|guess| {
            // Near its end, where the way left is lost in rounding, a running plan can be the only way to a first plan.
            let is_last_resort = guess.end().is_some() && certifier.best_score().is_none();
            self.is_warm && (is_last_resort || !mesh.is_leisurely(guess))
        });
        self.is_warm = mesh.lay_out(room, guess);
        self.recovery_pieces = match task {
            Task::Recover if problem.extras().waiver.is_some() => mesh.recovery(),
            Task::FollowOn => 0,
            _ => kept,
        };
        self.phase = Phase::Linearising;
        let may_project = !is_stretched && !self.course.has_strayed;
        self.course = Course::on(&mesh, self.is_warm);
        let is_given = problem.objective() == Objective::Roughness;
        if (self.kind == SeedKind::Direct || mesh.creeps()) && !is_given {
            self.course.optimiser.go_warily();
        }
        // A seed that holds is a first plan, or a better one. In a given time it is the answer, unless it has switching
        // points to place.
        self.course.is_final =
            is_given && (problem.legs() == 1 || self.is_warm) || task == Task::FollowOn || mesh.knots.is_empty();
        let beats = |best: T| !is_given && mesh.frame.score(T::ZERO).0 < best;
        let is_wanted = task == Task::Plan && certifier.best_score().is_none_or(beats);
        if self.is_warm || (self.course.is_final || is_wanted) && may_project {
            self.course.optimiser.aim = Aim::Project;
            mesh.fix_times();
        }
        Ok(false)
    }

    /// Holds the mesh against its limits: at the seed, after each objection, and at the optimum. From there it may go
    /// on with more knots, or a fastest plan with its knots in better places.
    fn survey(&mut self, brief: &Brief<'_, M, T>, memory: &mut Memory<'_, M, T>) -> Result<bool, PlanError<M>> {
        let keeps_mesh = self.keeps_mesh();
        let (mut mesh, workspace, certifier) =
            memory.transcribe(brief.problem, &mut self.frame).ok_or(Cause::Overflow)?;
        let (has_ended, is_doubted) = (self.course.optimiser.aim != Aim::Descend, self.course.has_met_objections());
        // An optimum that was proved at once outweighs what the seed showed, and has lost little in a short piece.
        let went_well = has_ended && !is_doubted && !mesh.frame.is_doubted;
        let harmless = if went_well { real!(HARMLESS_SHARE) } else { T::ZERO };
        self.is_coarse =
            self.is_coarse && !went_well || !mesh.frame.is_fine && mesh.unresolved_share(is_doubted) > harmless;
        if has_ended || is_doubted {
            self.reversals = mesh.reversals().min(u8::MAX.into()) as u8;
        }
        (self.is_surveyed, self.phase) = (true, Phase::Linearising);
        if !has_ended || brief.task == Task::Recover {
            return Ok(has_ended);
        }
        let (room, best) = (certifier.capacity().saturating_sub(brief.kept), certifier.best_score());
        let may_halve = !(keeps_mesh || self.is_coarse || mesh.frame.is_fine) && mesh.may_lack_pieces(&workspace);
        let may_relocate = brief.problem.objective() == Objective::Time && self.has_gained;
        let goes_on = may_halve && self.course.halve(&mut mesh, room, best.unwrap_or(self.least_time))
            || may_relocate && self.course.relocate(&mut mesh);
        Ok(!goes_on)
    }

    /// The first half of an iteration.
    fn linearise(&mut self, brief: &Brief<'_, M, T>, memory: &mut Memory<'_, M, T>) -> Result<bool, PlanError<M>> {
        if brief.task == Task::FollowOn && self.course.optimiser.aim == Aim::Descend {
            // Only its seed was worth a try.
            return Ok(true);
        }
        let (mut mesh, mut workspace, _) = memory.transcribe(brief.problem, &mut self.frame).ok_or(Cause::Overflow)?;
        let descends = self.course.optimiser.aim == Aim::Descend;
        if descends && self.course.has_strayed && self.proved == Proved::Nothing && !self.is_warm {
            self.phase = Phase::Meshing;
        } else if descends && !self.is_surveyed {
            self.phase = Phase::Surveying;
        } else if self.course.linearise(&mut mesh, &mut workspace, self.is_warm) {
            self.phase = Phase::Stepping;
        }
        Ok(false)
    }

    /// The second half, and what follows from it.
    fn advance(&mut self, brief: &Brief<'_, M, T>, memory: &mut Memory<'_, M, T>) -> Result<bool, PlanError<M>> {
        let (Brief { task, problem, judged, kept, .. }, course) = (*brief, &mut self.course);
        let (mut mesh, mut workspace, certifier) =
            memory.transcribe(problem, &mut self.frame).ok_or(Cause::Overflow)?;
        self.phase = Phase::Linearising;
        let progress = course.step(&mut mesh, &mut workspace);
        if course.optimiser.aim == Aim::Descend {
            let (score, reach) = mesh.frame.score(course.optimiser.gap());
            let best = certifier.best_score().filter(|_| task == Task::Plan);
            let is_given = problem.objective() == Objective::Roughness;
            let cannot_win =
                self.proved == Proved::Nothing && !is_given && best.is_some_and(|best| score - reach - reach > best);
            self.is_soon_enough = progress != Progress::Going && course.is_feasible(is_given) && score < self.enough;
            let is_in_vain = progress != Progress::Going && score > course.to_beat;
            if is_in_vain || progress == Progress::Centred && cannot_win || self.is_soon_enough {
                return Ok(true);
            }
            let is_wanted = task == Task::Plan && !is_given && course.is_worth_proving(score, best);
            return course.after_descent(&mut mesh, progress, [is_given, is_wanted]).map(|()| false);
        }
        let submit =
            |mesh: &Transcription<'_, '_, M, T>| certifier.submit(judged, kept, mesh.pieces(), self.recovery_pieces);
        if course.after_closing(&mut mesh, progress, submit)? {
            self.phase = Phase::Proving;
        }
        Ok(false)
    }

    fn prove(&mut self, brief: &Brief<'_, M, T>, memory: &mut Memory<'_, M, T>) -> Result<bool, PlanError<M>> {
        let is_fixed = memory.transcribe(brief.problem, &mut self.frame).is_none_or(|(mesh, ..)| mesh.knots.is_empty());
        let is_open = brief.problem.objective() != Objective::Roughness;
        match memory.certifier.advance(brief.judged, brief.task.answers()) {
            Ok(false) => return Ok(false),
            Ok(true) if self.course.is_final => {
                let time = memory.certifier.candidate_duration();
                self.has_gained = time < self.least_time * real!(1.0 - WORTH_RELOCATING);
                (self.proved, self.phase, self.least_time) =
                    (Proved::Plan, Phase::Surveying, self.least_time.min(time));
                self.is_coarse &= is_open;
                return Ok(is_fixed || !is_open || self.course.optimiser.aim != Aim::Close);
            }
            Ok(true) if is_open && self.course.optimiser.aim == Aim::Project => self.proved = Proved::Seed,
            Ok(true) => self.proved = Proved::Plan,
            Err(error) => {
                // A higher barrier gains little room from a bound that is dear, so a second objection is worth a close look.
                self.frame.is_doubted |= self.course.has_met_objections();
                if is_fixed || !self.course.overcome() {
                    return Err(error);
                }
                self.is_surveyed = false;
                self.frame.ease_cost();
            }
        }
        self.phase = Phase::Linearising;
        self.course.descend();
        Ok(false)
    }

    /// The bounds on the states that kept a stop from being found.
    pub fn violated_state_bounds(&mut self, problem: &Problem<'_, M, T>, memory: &mut Memory<'_, M, T>) -> u128 {
        let seeded = memory.transcribe(problem, &mut self.frame).filter(|_| self.phase != Phase::Seeding);
        seeded.map_or(0, |(mesh, ..)| mesh.violated_state_bounds())
    }
}

/// What goes wrong in a leg that has no time is that it has none.
pub(super) fn no_time<M: Model, T: Real, const FULL: bool>(
    problem: &Problem<'_, M, T, FULL>,
    error: PlanError<M>,
) -> PlanError<M> {
    let is_instant =
        |leg: usize| leg < problem.legs() && (problem.dwell(leg)[1] == T::ZERO || problem.duration() == Some(T::ZERO));
    match (error.leg, error.cause) {
        (Some((leg, _)), Cause::OffBranch(_) | Cause::Transition(_)) if is_instant(leg) => {
            problem.blame(leg, Cause::NoTime)
        }
        _ => error,
    }
}

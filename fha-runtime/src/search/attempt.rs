//! One seed, optimised and proved.

use super::choices::Task;
use super::course::Course;
use super::{Memory, MeshMemory};
use crate::error::{Cause, PlanError};
use crate::model::Model;
use crate::model::vector::Size;
use crate::number::Real;
use crate::optimiser::{Aim, Optimiser, Progress};
use crate::plan::guess::Guess;
use crate::problem::{Objective, Problem};
use crate::seed::{self, SeedKind};
use crate::transcription::{Frame, Transcription};

pub(super) enum Outcome<M: Model> {
    Going,
    Solved,
    Failed(PlanError<M>),
}

/// What an attempt works on.
#[derive(Clone, Copy)]
pub(super) struct Brief<'a, M: Model, T: Real> {
    pub task: Task,
    pub problem: &'a Problem<'a, M, T>,
    /// Candidates go on from the `kept` pieces of a lead, and are `judged` against this.
    pub judged: &'a Problem<'a, M, T>,
    pub kept: usize,
    pub guess: Option<&'a Guess<M, T>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Seeding,
    Linearising,
    Stepping,
    Proving,
}

#[derive(Clone, Copy)]
pub(super) struct Attempt<M: Model, T: Real> {
    kind: SeedKind,
    /// Whether it may start from a running plan, or once seeded whether it did.
    is_warm: bool,
    has_alternative: bool,
    phase: Phase,
    frame: Frame<M, T>,
    course: Course<T>,
    /// Whether it has proved a plan.
    has_plan: bool,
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
            has_alternative: false,
            phase: Phase::Seeding,
            frame: Frame::blank(),
            course: Course::new(Optimiser::new(0, false, false)),
            has_plan: false,
            recovery_pieces: 0,
            enough: -T::INFINITY,
            is_soon_enough: false,
        }
    }

    pub fn iterations(&self) -> u16 {
        self.course.iterations
    }

    /// The attempt from the next seed, if there is one that differs.
    pub fn alternative(&self) -> Option<Self> {
        match self.kind {
            _ if self.is_warm => Some(Self::new(SeedKind::Settled, false)),
            SeedKind::Settled if self.has_alternative && !self.enough.is_finite() => {
                Some(Self::new(SeedKind::Direct, false))
            }
            _ => None,
        }
    }

    /// Turns from the least time to `problem` itself, on the same mesh. A plan near the least time needs all its arcs,
    /// which a smooth seed lacks.
    pub fn slow_down(&mut self, problem: &Problem<'_, M, T>, memory: &mut Memory<'_, M, T>) {
        let Memory { legs, spans, mesh, .. } = memory;
        let Some(MeshMemory { sections, knots, workspace }) = optimised(mesh) else { return };
        let mut mesh = Transcription { problem, legs, spans, sections, knots, frame: &mut self.frame };
        mesh.take_objective();
        (self.enough, self.is_soon_enough, self.has_alternative, self.has_plan) = (-T::INFINITY, false, false, false);
        self.course = Course::new(Optimiser::new(mesh.inequalities(), mesh.is_linear(), true));
        workspace.forget_multipliers();
    }

    pub fn step(&mut self, brief: &Brief<'_, M, T>, memory: &mut Memory<'_, M, T>) -> Outcome<M> {
        let stepped = match self.phase {
            Phase::Seeding if brief.task == Task::Resume => self.submit_lead(brief, memory),
            Phase::Seeding => self.seed(brief, memory),
            Phase::Proving => self.prove(brief, memory),
            _ => self.optimise(brief, memory),
        };
        match stepped {
            Ok(false) => Outcome::Going,
            Err(error) if !self.has_plan => Outcome::Failed(no_time(brief.problem, error)),
            _ => Outcome::Solved,
        }
    }

    /// Submits a lead that ends in the goal, with the piece that holds that.
    fn submit_lead(&mut self, brief: &Brief<'_, M, T>, memory: &mut Memory<'_, M, T>) -> Result<bool, PlanError<M>> {
        (self.phase, self.course.is_final) = (Phase::Proving, true);
        memory.certifier.submit(brief.judged, brief.kept + 1, core::iter::empty(), 0).map(|()| false)
    }

    fn seed(&mut self, brief: &Brief<'_, M, T>, memory: &mut Memory<'_, M, T>) -> Result<bool, PlanError<M>> {
        let (Brief { task, problem, judged, kept, guess }, may_be_warm) = (*brief, core::mem::take(&mut self.is_warm));
        let Memory { certifier, legs, spans, mesh, .. } = memory;
        let outline = seed::build(problem, self.kind, legs, spans)?;
        self.has_alternative = outline.has_alternative;
        let Some(MeshMemory { sections, knots, workspace }) = optimised(mesh) else {
            self.recovery_pieces = if task == Task::Recover { spans.len() } else { kept };
            (self.phase, self.course.is_final) = (Phase::Proving, true);
            return certifier
                .submit(judged, kept, seed::cubics(problem, legs, spans), self.recovery_pieces)
                .map(|()| false);
        };

        let mut mesh = Transcription { problem, legs, spans, sections, knots, frame: &mut self.frame };
        // A few pieces follow a seed well enough, and cost less. They are those that a candidate has beside a whole leg's.
        let most = if task == Task::FollowOn { M::Drafts::LEN - M::Knots::LEN } else { usize::MAX };
        let room = certifier.capacity().saturating_sub(kept).min(most);
        self.is_warm = mesh.lay_out(outline, room, guess.filter(|_| may_be_warm));
        self.recovery_pieces = match task {
            Task::Recover if problem.extras().waiver.is_some() => mesh.recovery(),
            Task::FollowOn => 0,
            _ => kept,
        };
        workspace.reset(mesh.sections.len(), mesh.knots.len());
        self.phase = Phase::Linearising;
        self.course = Course::new(Optimiser::new(mesh.inequalities(), mesh.is_linear(), self.is_warm));
        // A seed that holds is a first plan. In a given time it is the answer, unless it has switching points to place.
        let is_given = problem.objective() == Objective::Roughness;
        self.course.is_final =
            is_given && (problem.legs() == 1 || self.is_warm) || task == Task::FollowOn || mesh.knots.is_empty();
        let is_first = task == Task::Plan && certifier.best_score().is_none();
        if self.is_warm || (self.course.is_final || is_first) && !outline.is_stretched {
            self.course.optimiser.aim = Aim::Project;
            mesh.fix_times();
        }
        Ok(false)
    }

    /// Half an iteration, and what follows from it.
    fn optimise(&mut self, brief: &Brief<'_, M, T>, memory: &mut Memory<'_, M, T>) -> Result<bool, PlanError<M>> {
        let Brief { task, problem, judged, kept, .. } = *brief;
        let Memory { certifier, legs, spans, mesh, .. } = memory;
        let MeshMemory { sections, knots, workspace } = optimised(mesh).ok_or(Cause::Overflow)?;
        let mut mesh = Transcription { problem, legs, spans, sections, knots, frame: &mut self.frame };
        let course = &mut self.course;
        if task == Task::FollowOn && course.optimiser.aim == Aim::Descend {
            // Only its seed was worth a try.
            return Ok(true);
        } else if self.phase == Phase::Linearising {
            self.phase =
                if course.linearise(&mut mesh, workspace, self.is_warm) { Phase::Stepping } else { self.phase };
            return Ok(false);
        }
        self.phase = Phase::Linearising;
        let progress = course.step(&mut mesh, workspace);
        if course.optimiser.aim == Aim::Descend {
            let (score, reach) = mesh.frame.score(course.optimiser.gap());
            let best = certifier.best_score().filter(|_| task == Task::Plan);
            let is_given = problem.objective() == Objective::Roughness;
            let cannot_win = !self.has_plan && !is_given && best.is_some_and(|best| score - reach - reach > best);
            self.is_soon_enough = progress != Progress::Going && course.is_feasible(is_given) && score < self.enough;
            if progress == Progress::Centred && cannot_win || self.is_soon_enough {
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
        let is_fixed = optimised(&mut memory.mesh).is_none_or(|mesh| mesh.knots.is_empty());
        match memory.certifier.advance(brief.judged, brief.task.answers()) {
            Ok(false) => return Ok(false),
            Ok(true) if self.course.is_final => return Ok(true),
            Ok(true) => self.has_plan = true,
            Err(error) if is_fixed || !self.course.overcome(&mut self.frame.margin_factor) => return Err(error),
            Err(_) => {}
        }
        self.phase = Phase::Linearising;
        self.course.descend();
        Ok(false)
    }

    /// The bounds on the states that kept a stop from being found.
    pub fn violated_state_bounds(&mut self, problem: &Problem<'_, M, T>, memory: &mut Memory<'_, M, T>) -> u128 {
        let Memory { legs, spans, mesh, .. } = memory;
        let Some(MeshMemory { sections, knots, .. }) = optimised(mesh) else { return 0 };
        let mesh = Transcription { problem, legs, spans, sections, knots, frame: &mut self.frame };
        if self.phase == Phase::Seeding { 0 } else { mesh.violated_state_bounds() }
    }
}

/// The memory of the mesh, unless the model is plain. This is what keeps the optimiser out of such a model's firmware.
#[inline(always)]
fn optimised<'a, 'b, M: Model, T: Real>(
    mesh: &'a mut Option<MeshMemory<'b, M, T>>,
) -> Option<&'a mut MeshMemory<'b, M, T>> {
    mesh.as_mut().filter(|_| !M::PLAIN)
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

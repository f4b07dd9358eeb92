//! One seed, optimised and proved.

use super::choices::Task;
use super::recovery::Recovery;
use super::{Memory, MeshMemory};
use crate::error::{Cause, PlanError};
use crate::model::Model;
use crate::number::{Real, real};
use crate::optimiser::{Aim, Optimiser, Progress};
use crate::problem::{Objective, Problem};
use crate::seed::{self, SeedKind};
use crate::transcription::{Frame, Guess, Transcription};

/// The most iterations of the optimiser, and of those the most in a row that close in on a candidate.
const ITERATIONS: u16 = 120;
const CLOSING_ITERATIONS: u8 = 8;
/// The most candidates that the certifier may object to.
const OBJECTIONS: u8 = 3;
/// A seed that breaks no condition by more than this share is worth proving as it is.
const NEAR_ENOUGH: f64 = 1e-4;
/// One that breaks none by more than this can be closed in on.
const CLOSABLE: f64 = 0.01;
/// A running plan that misses the request by more than this share was made for another.
const MOVED: f64 = 1e-3;
/// A step or a defect no larger than this leaves errors that the next step removes with the durations fixed.
const SMALL_STEP: f64 = 0.02;
/// On the way to the optimum, a plan is proved if it gains this share on the best. That costs about three iterations, so
/// this many lie between two proofs.
const WORTH_PROVING: f64 = 0.02;
const PROOF_INTERVAL: u16 = 10;

pub(super) enum Outcome<M: Model> {
    Going,
    Solved,
    Failed(PlanError<M>),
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
    optimiser: Optimiser<T>,
    /// Whether the candidate that is being closed in on is the last, and whether an earlier one was proved.
    is_final: bool,
    has_plan: bool,
    pub iterations: u16,
    /// The iteration at which it last began to close in.
    closed_at: u16,
    closings: u8,
    objections: u8,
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
            optimiser: Optimiser::new(0, false, false),
            is_final: false,
            has_plan: false,
            iterations: 0,
            closed_at: 0,
            closings: 0,
            objections: 0,
            recovery_pieces: 0,
            enough: -T::INFINITY,
            is_soon_enough: false,
        }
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
        (self.enough, self.is_soon_enough, self.has_alternative) = (-T::INFINITY, false, false);
        (self.iterations, self.closed_at, self.objections, self.has_plan) = (0, 0, 0, false);
        self.optimiser = Optimiser::new(mesh.inequalities(), mesh.is_linear(), true);
        workspace.forget_multipliers();
    }

    /// One step on `problem`. Candidates go on from the `recovery`, and are `judged` against the whole request.
    pub fn step(
        &mut self,
        task: Task,
        [problem, judged]: [&Problem<'_, M, T>; 2],
        recovery: &Recovery<M, T>,
        guess: Option<&Guess<M, T>>,
        memory: &mut Memory<'_, M, T>,
    ) -> Outcome<M> {
        let kept = if task == Task::Plan { recovery.pieces() } else { 0 };
        let stepped = match self.phase {
            Phase::Seeding => self.seed(task, [problem, judged], kept, guess, memory),
            Phase::Proving => self.prove(task, judged, memory),
            _ => self.optimise(task, [problem, judged], kept, memory),
        };
        match stepped {
            Ok(false) => Outcome::Going,
            Err(error) if !self.has_plan => Outcome::Failed(no_time(problem, error)),
            _ => Outcome::Solved,
        }
    }

    fn seed(
        &mut self,
        task: Task,
        [problem, judged]: [&Problem<'_, M, T>; 2],
        kept: usize,
        guess: Option<&Guess<M, T>>,
        memory: &mut Memory<'_, M, T>,
    ) -> Result<bool, PlanError<M>> {
        let may_be_warm = core::mem::take(&mut self.is_warm);
        let Memory { certifier, legs, spans, mesh } = memory;
        let outline = seed::build(problem, self.kind, legs, spans)?;
        self.has_alternative = outline.has_alternative;
        let Some(MeshMemory { sections, knots, workspace }) = optimised(mesh) else {
            self.recovery_pieces = if task == Task::Recover { spans.len() } else { kept };
            (self.phase, self.is_final) = (Phase::Proving, true);
            return certifier
                .submit(judged, kept, seed::cubics(problem, legs, spans), self.recovery_pieces)
                .map(|()| false);
        };

        let mut mesh = Transcription { problem, legs, spans, sections, knots, frame: &mut self.frame };
        self.is_warm = mesh.lay_out(outline, kept, guess.filter(|_| may_be_warm));
        self.recovery_pieces =
            if task == Task::Recover && problem.extras().waiver.is_some() { mesh.recovery() } else { kept };
        workspace.reset(mesh.sections.len(), mesh.knots.len());
        (self.phase, self.optimiser) =
            (Phase::Linearising, Optimiser::new(mesh.inequalities(), mesh.is_linear(), self.is_warm));
        // A seed that holds is a first plan. In a given time it is the answer, unless it has switching points to place.
        let is_given = problem.objective() == Objective::Roughness;
        self.is_final = is_given && (problem.legs() == 1 || self.is_warm) || mesh.knots.is_empty();
        let is_first = task == Task::Plan && certifier.best_score().is_none();
        if (self.is_final || is_first) && (self.is_warm || !outline.is_stretched) {
            self.optimiser.aim = Aim::Project;
            mesh.fix_times();
        }
        Ok(false)
    }

    /// Half an iteration, and what follows from it.
    fn optimise(
        &mut self,
        task: Task,
        [problem, judged]: [&Problem<'_, M, T>; 2],
        kept: usize,
        memory: &mut Memory<'_, M, T>,
    ) -> Result<bool, PlanError<M>> {
        let Memory { certifier, legs, spans, mesh } = memory;
        let MeshMemory { sections, knots, workspace } = optimised(mesh).ok_or(Cause::Overflow)?;
        let mut mesh = Transcription { problem, legs, spans, sections, knots, frame: &mut self.frame };
        let optimiser = &mut self.optimiser;
        if self.phase == Phase::Linearising {
            if optimiser.aim == Aim::Descend {
                mesh.frame.set_gap(optimiser.gap());
                if mesh.frame.is_timed {
                    mesh.free_times();
                }
            }
            optimiser.linearise(&mesh, workspace, mesh.frame.value);
            self.phase = Phase::Stepping;
            let (is_projecting, is_broken) =
                (optimiser.aim == Aim::Project, optimiser.residuals.violation > real!(NEAR_ENOUGH));
            if is_projecting && self.is_warm && (is_broken || optimiser.residuals.defect > real!(MOVED)) {
                // A running plan leans on its bounds, so it cannot be mended without regard to them.
                (self.phase, optimiser.aim) = (Phase::Linearising, Aim::Close);
                mesh.free_times();
            } else if is_projecting && is_broken {
                self.descend();
            }
            return Ok(false);
        }
        optimiser.step(&mesh, workspace);
        if optimiser.length > T::ZERO {
            mesh.advance(workspace, optimiser.length);
        }
        let progress = optimiser.assess(mesh.frame.value);
        (self.phase, self.iterations) = (Phase::Linearising, self.iterations + 1);
        self.closings = if optimiser.aim == Aim::Descend { 0 } else { self.closings + 1 };
        let is_small = optimiser.moved < real!(SMALL_STEP) || 2 * self.closings >= CLOSING_ITERATIONS;
        let is_timed = mesh.frame.is_timed;
        let is_exact =
            optimiser.length == T::ONE && (is_small || optimiser.aim == Aim::Project || is_timed && mesh.is_linear());
        if optimiser.aim == Aim::Close && is_exact && !is_timed {
            // Only one more step is needed, however many it took to get here.
            mesh.fix_times();
            self.closings = self.closings.min(CLOSING_ITERATIONS - 1);
        } else if optimiser.aim == Aim::Close && is_timed && self.closings == 1 && optimiser.length < T::ONE {
            // The durations were fixed too soon.
            mesh.free_times();
        }

        if optimiser.aim == Aim::Descend {
            let (score, reach) = mesh.frame.score(optimiser.gap());
            let best = certifier.best_score().filter(|_| task == Task::Plan);
            let is_given = problem.objective() == Objective::Roughness;
            // A fastest plan always leans on its bounds, and the error of its last step takes it past them.
            let is_feasible =
                optimiser.residuals.violation < if is_given { real!(NEAR_ENOUGH) } else { real!(CLOSABLE) };
            let is_over = progress == Progress::Stalled || self.iterations >= ITERATIONS;
            let is_settled = progress == Progress::Converged || progress == Progress::Centred && is_given;
            let cannot_win = !self.has_plan && !is_given && best.is_some_and(|best| score - reach - reach > best);
            if progress == Progress::Centred && cannot_win {
                return Ok(true);
            } else if progress != Progress::Going && is_feasible && score < self.enough {
                self.is_soon_enough = true;
                return Ok(true);
            }
            self.is_final = is_over || is_settled && is_feasible;
            let is_worth_it = best.is_none_or(|best| {
                best - score > best.abs() * real!(WORTH_PROVING) && self.iterations >= self.closed_at + PROOF_INTERVAL
            });
            if is_over && optimiser.residuals.violation >= real!(CLOSABLE) {
                return Err(mesh.blame(optimiser.residuals.tightest));
            } else if self.is_final
                || progress == Progress::Centred && is_feasible && is_worth_it && task == Task::Plan && !is_given
            {
                (optimiser.aim, self.closed_at) = (Aim::Close, self.iterations);
                if optimiser.residuals.defect < real!(SMALL_STEP) {
                    mesh.fix_times();
                }
            }
            return Ok(false);
        }

        let mut objection = None;
        if is_exact && is_timed {
            match certifier.submit(judged, kept, mesh.pieces(), self.recovery_pieces) {
                Ok(()) => self.phase = Phase::Proving,
                Err(error) => objection = Some(error),
            }
        }
        let most = if optimiser.aim == Aim::Project { 3 } else { CLOSING_ITERATIONS };
        if self.phase != Phase::Proving
            && (self.closings >= most
                || progress == Progress::Stalled
                || objection.is_some() && optimiser.moved < T::TOLERANCE)
        {
            let error = objection.unwrap_or_else(|| mesh.blame(optimiser.residuals.tightest));
            self.objections += u8::from(optimiser.aim == Aim::Close);
            if self.objections > OBJECTIONS || self.iterations >= ITERATIONS || mesh.knots.is_empty() {
                return Err(error);
            }
            self.descend();
        }
        Ok(false)
    }

    /// Frees the durations again, and goes on towards the optimum.
    fn descend(&mut self) {
        (self.phase, self.closings) = (Phase::Linearising, 0);
        self.optimiser.resume();
    }

    fn prove(
        &mut self,
        task: Task,
        judged: &Problem<'_, M, T>,
        memory: &mut Memory<'_, M, T>,
    ) -> Result<bool, PlanError<M>> {
        let is_fixed = optimised(&mut memory.mesh).is_none_or(|mesh| mesh.knots.is_empty());
        match memory.certifier.advance(judged, task == Task::Plan) {
            Ok(false) => return Ok(false),
            Ok(true) if self.is_final => return Ok(true),
            Ok(true) => self.has_plan = true,
            Err(error) if is_fixed || self.objections >= OBJECTIONS => return Err(error),
            Err(_) if self.optimiser.aim == Aim::Project => {}
            // A curved limit is broken between its nodes, or is too near for the proof.
            Err(_) => {
                (self.objections, self.frame.margin_factor) =
                    (self.objections + 1, self.frame.margin_factor * real!(2.5));
                self.optimiser.keep_clearer();
            }
        }
        self.descend();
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

//! The optimiser's course from one seed: it descends, and now and then closes in on a candidate.

use crate::error::PlanError;
use crate::model::Model;
use crate::number::{Real, real};
use crate::optimiser::{Aim, Optimiser, Progress, Workspace};
use crate::transcription::{ShapeOf, Transcription};

/// The most iterations, and of those the most in a row that close in on a candidate, or project a seed.
const ITERATIONS: u16 = 120;
const CLOSING_ITERATIONS: u8 = 8;
const PROJECTIONS: u8 = 3;
/// A point that has not been centred after so many iterations is taken as it is.
const CENTRING_ITERATIONS: u16 = 16;
/// The most candidates that may fail.
const OBJECTIONS: u8 = 3;
/// A seed that breaks no condition by more than this share is worth proving as it is.
const NEAR_ENOUGH: f64 = 1e-4;
/// One that breaks none by more than this can be closed in on.
const CLOSABLE: f64 = 0.01;
/// A running plan that misses the request by more than this share was made for another.
const MOVED: f64 = 1e-3;
/// A step or a defect no larger than this leaves errors that the next step removes with the durations fixed.
const SMALL_STEP: f64 = 0.02;
/// A projection ignores the limits. One that moves a seed by more than this can take it out of their domain, for good.
const WILD_STEP: f64 = 1.0;
/// On the way to the optimum, a plan is proved if it gains this share on the best. That costs about three iterations, so
/// this many lie between two proofs.
const WORTH_PROVING: f64 = 0.02;
const PROOF_INTERVAL: u16 = 10;
/// Twice the pieces have to gain this share, or that one if a replan has no room to fall back on them.
const WORTH_HALVING: f64 = 0.01;
const WORTH_THE_FALLBACK: f64 = 0.03;

#[derive(Clone, Copy)]
pub(super) struct Course<T: Real> {
    pub optimiser: Optimiser<T>,
    /// Whether the candidate that is being closed in on is the last.
    pub is_final: bool,
    pub iterations: u16,
    /// The iteration at which it last began to close in, and the steps that it has taken at that.
    closed_at: u16,
    closings: u8,
    objections: u8,
    has_centred: bool,
    /// Whether some point has all but kept the conditions.
    has_held: bool,
    /// Whether a projection has gone so far that, unless it gives a plan, the seed is the better start.
    pub has_strayed: bool,
    /// The time or the cost that its optimum has to get below, to be worth proving.
    pub to_beat: T,
}

impl<T: Real> Course<T> {
    pub fn new(optimiser: Optimiser<T>) -> Self {
        Self {
            optimiser,
            is_final: false,
            iterations: 0,
            closed_at: 0,
            closings: 0,
            objections: 0,
            has_centred: false,
            has_held: false,
            has_strayed: false,
            to_beat: T::INFINITY,
        }
    }

    /// The course from the knots of a `mesh`, which are a warm start or a cold one.
    pub fn on<M: Model>(mesh: &Transcription<'_, '_, M, T>, is_warm: bool) -> Self {
        Self::new(Optimiser::new(mesh.inequalities(), mesh.is_linear(), is_warm))
    }

    /// Goes on from an optimum with its knots relocated, if it lacks any and there are iterations left. Says whether it does.
    pub fn relocate<M: Model>(&mut self, mesh: &mut Transcription<'_, '_, M, T>) -> bool {
        let goes_on = self.iterations < ITERATIONS && mesh.relocate_knots();
        if goes_on {
            self.go_on(mesh);
        }
        goes_on
    }

    /// The same with its pieces halved, if a candidate has room for so many `pieces`. They have to better the `best` plan.
    pub fn halve<M: Model>(&mut self, mesh: &mut Transcription<'_, '_, M, T>, pieces: usize, best: T) -> bool {
        let goes_on = self.iterations < ITERATIONS && mesh.halve_pieces(pieces);
        if goes_on {
            let gap = self.optimiser.gap();
            self.go_on(mesh);
            self.optimiser.go_below(gap);
            let worth = if mesh.fits_a_request() { real!(WORTH_HALVING) } else { real!(WORTH_THE_FALLBACK) };
            self.to_beat = best - best.abs() * worth;
        }
        goes_on
    }

    fn go_on<M: Model>(&mut self, mesh: &mut Transcription<'_, '_, M, T>) {
        mesh.free_times();
        *self = Self { iterations: self.iterations, ..Self::on(mesh, true) };
    }

    /// The backward pass. Gives `false` if that shows that a seed cannot be projected, so that no step follows.
    pub fn linearise<M: Model>(
        &mut self,
        mesh: &mut Transcription<'_, '_, M, T>,
        workspace: &mut Workspace<'_, ShapeOf<M>, T>,
        is_warm: bool,
    ) -> bool {
        let optimiser = &mut self.optimiser;
        if optimiser.aim == Aim::Descend {
            mesh.frame.gap = optimiser.gap();
            // Outside the bounds, free durations shed the swings that a plan needs. With fixed ones a linear plant's
            // problem is convex, and finds them.
            match (!self.has_held && mesh.swings() > 0, mesh.frame.is_timed) {
                (true, false) => mesh.fix_times(),
                (false, true) => mesh.free_times(),
                _ => {}
            }
        }
        optimiser.linearise(mesh, workspace, mesh.frame.value);
        // Swings are laid within the bounds, and it is their joints that are off.
        let is_joined = || mesh.swings() == 0 || optimiser.residuals.defect < real!(NEAR_ENOUGH);
        self.has_held |= optimiser.residuals.violation < real!(CLOSABLE) && is_joined();
        // A cost far outside the bounds says nothing of the costs inside.
        mesh.frame.negligible_cost.take_if(|_| !self.has_held);
        let is_broken = optimiser.residuals.violation > real!(NEAR_ENOUGH);
        match optimiser.aim {
            // A running plan leans on its bounds, so it cannot be mended without regard to them.
            Aim::Project if is_warm && (is_broken || optimiser.residuals.defect > real!(MOVED)) => {
                optimiser.aim = Aim::Close;
                mesh.free_times();
            }
            Aim::Project if is_broken => self.descend(),
            _ => return true,
        }
        false
    }

    /// The forward pass, and its step.
    pub fn step<M: Model>(
        &mut self,
        mesh: &mut Transcription<'_, '_, M, T>,
        workspace: &mut Workspace<'_, ShapeOf<M>, T>,
    ) -> Progress {
        let optimiser = &mut self.optimiser;
        optimiser.step(mesh, workspace);
        self.has_strayed |= optimiser.aim == Aim::Project && !optimiser.is_linear && optimiser.moved > real!(WILD_STEP);
        if optimiser.length > T::ZERO {
            mesh.advance(workspace, optimiser.length);
        }
        let progress = optimiser.assess(mesh.frame.value, mesh.frame.is_timed);
        self.iterations += 1;
        progress
    }

    /// Whether the conditions hold nearly enough to close in. Unless the time `is_given`, a plan always leans on its
    /// bounds, and the error of its last step takes it past them.
    pub fn is_feasible(&self, is_given: bool) -> bool {
        let most = if is_given { real!(NEAR_ENOUGH) } else { real!(CLOSABLE) };
        self.has_held && self.optimiser.residuals.violation < most
    }

    /// Whether a plan with this `score` is worth proving before the optimum is reached.
    pub fn is_worth_proving(&self, score: T, best: Option<T>) -> bool {
        best.is_none_or(|best| {
            best - score > best.abs() * real!(WORTH_PROVING) && self.iterations >= self.closed_at + PROOF_INTERVAL
        })
    }

    /// After a step of descent: begins to close in at the end, or on the way at a point that `is_wanted` as a plan.
    pub fn after_descent<M: Model>(
        &mut self,
        mesh: &mut Transcription<'_, '_, M, T>,
        progress: Progress,
        [is_given, is_wanted]: [bool; 2],
    ) -> Result<(), PlanError<M>> {
        let (is_feasible, residuals) = (self.is_feasible(is_given), self.optimiser.residuals);
        let is_over = progress == Progress::Stalled || self.iterations >= ITERATIONS;
        self.has_centred |= progress != Progress::Going || self.iterations >= CENTRING_ITERATIONS;
        // Smoothness is not worth a long search.
        let is_settled = progress == Progress::Converged || is_given && self.has_centred;
        // Curved limits can throw the last iterations off, so there a plan is secured at the first point that holds.
        let is_timely = match self.optimiser.is_linear {
            true => progress == Progress::Centred && !self.optimiser.is_at_last_gap(),
            false => self.has_centred,
        };
        self.is_final = is_over || is_settled && is_feasible;
        if is_over && (!self.is_feasible(false) || self.optimiser.is_hopeless()) {
            return Err(mesh.blame(residuals.tightest));
        } else if self.is_final || is_timely && is_feasible && is_wanted {
            (self.optimiser.aim, self.closed_at) = (Aim::Close, self.iterations);
            if residuals.defect < real!(SMALL_STEP) {
                mesh.fix_times();
            }
        }
        Ok(())
    }

    /// After a step that closes in: makes the durations final once the rest is exact, and `submit`s the candidate once it
    /// is exact with those. Says whether that was taken.
    pub fn after_closing<M: Model>(
        &mut self,
        mesh: &mut Transcription<'_, '_, M, T>,
        progress: Progress,
        submit: impl FnOnce(&Transcription<'_, '_, M, T>) -> Result<(), PlanError<M>>,
    ) -> Result<bool, PlanError<M>> {
        self.closings += 1;
        let (Optimiser { aim, length, moved, is_linear, residuals, .. }, is_timed) =
            (self.optimiser, mesh.frame.is_timed);
        // A step along a curved guard leaves it by the step's square, and the last one has to end well within the tolerance.
        let on_a_curve = (T::TOLERANCE * real!(0.1)).sqrt();
        let small = if is_timed && mesh.meets_a_curved_guard() { on_a_curve } else { real!(SMALL_STEP) };
        let is_small = moved < small || 2 * self.closings >= CLOSING_ITERATIONS;
        let is_exact = length == T::ONE && (is_small || aim == Aim::Project || is_timed && is_linear);
        let mut objection = None;
        match (is_exact, is_timed) {
            (true, true) => match submit(mesh) {
                Ok(()) => return Ok(true),
                Err(error) => objection = Some(error),
            },
            (true, false) => {
                mesh.fix_times();
                return Ok(false);
            }
            // The durations were fixed too soon.
            (false, true) if aim == Aim::Close && self.closings == 1 && length < T::ONE => mesh.free_times(),
            _ => {}
        }
        let is_spent = self.closings >= if aim == Aim::Project { PROJECTIONS } else { CLOSING_ITERATIONS };
        if is_spent || progress == Progress::Stalled || objection.is_some() && moved < T::TOLERANCE {
            self.objections += u8::from(aim == Aim::Close);
            if self.objections > OBJECTIONS || self.iterations >= ITERATIONS || mesh.knots.is_empty() {
                // A path that breaks a condition may miss its ends as well, but the fault is not with those.
                let objection = objection.filter(|_| residuals.violation < real!(NEAR_ENOUGH) || mesh.knots.is_empty());
                return Err(objection.unwrap_or_else(|| mesh.blame(residuals.tightest)));
            }
            self.descend();
        }
        Ok(false)
    }

    /// Takes an objection to a piece: a curved limit is broken between its nodes, or is too near for the proof. Raises the
    /// barrier, or gives `false` if there have been too many.
    pub fn overcome(&mut self) -> bool {
        let may_go_on = self.objections < OBJECTIONS;
        if may_go_on && self.optimiser.aim != Aim::Project {
            self.objections += 1;
            self.optimiser.keep_clearer();
        }
        may_go_on
    }

    pub fn has_met_objections(&self) -> bool {
        self.objections > 0
    }

    /// Goes on towards the optimum, with the durations free again.
    pub fn descend(&mut self) {
        (self.closings, self.has_centred) = (0, false);
        self.optimiser.resume();
    }
}

//! An interior-point method for optimal control problems. It knows stages and constraints, and no automata.
//!
//! All of a [`Program`]'s states are variables (multiple shooting), and the dynamics are met only in the end.
//!
//! The method takes first derivatives only. Levenberg–Marquardt damping stands in for the curvature of the constraints:
//! it is set so that each step's error of linearisation stays in a funnel, which narrows with the barrier.
//! That error is known a step late, so a line search cuts short a step that the program finds to go badly wrong.
//!
//! Iterates need not keep the inequalities. A broken one pulls harder with each step, until it holds or is found hopeless.

mod factor;
mod passes;
mod program;
mod riccati;
mod slack;
#[cfg(test)]
mod tests;

use crate::number::{Real, real};
pub(crate) use passes::Residuals;
use passes::Weights;
pub(crate) use program::{Dynamics, Program, Shape, Sides, Terms, UNTAGGED};
pub(crate) use riccati::{Link, Stage, Workspace};

/// The barrier's share of the objective, summed over all inequalities, at a cold start and at the end.
const FIRST_GAP: f64 = 0.5;
const LAST_GAP: f64 = 0.012;
/// What it is multiplied by once a full step gains less than this share of it.
const GAP_RATIO: f64 = 0.3;
const SMALL_GAIN: f64 = 0.2;
/// A gain says that only after so many steps at one gap, and from a step of this length. Damping has held it back by
/// this factor at most.
const LEAST_STEPS: i32 = 2;
const FAIR_LENGTH: f64 = 0.3;
const MOST_HELD_BACK: f64 = 10.0;
/// With linear inequalities, the search does without the last gap if that promises less than this.
const NOT_WORTH_IT: f64 = 0.01;
/// A step aims at an error of linearisation as large as the gap. After this many steps with little gain at one gap, each
/// narrows that funnel by this factor, so that a zigzag dies out.
const PATIENCE: i32 = 8;
const NARROWING: f64 = 0.85;
/// The damping of the first step, its bounds, and the least for closing in.
const FIRST_DAMPING: f64 = 0.3;
const LEAST_DAMPING: f64 = 1e-3;
const MOST_DAMPING: f64 = 1e4;
const CLOSING_DAMPING: f64 = 1.0;
/// The first step's damping for a wary method, and the share of the gap that its funnel has.
const WARY_DAMPING: f64 = 3.0;
const WARY_FUNNEL: f64 = 0.3;
/// The factors by which one step may change the damping.
const MOST_EASING: f64 = 0.4;
const MOST_TIGHTENING: f64 = 4.0;
/// A step of less than this length has a small error however far it meant to go, so it does not ease the damping.
const CUT_SHORT: f64 = 0.5;
/// Far from where they all hold, a step that stopped at the first inequality in its way would meet them one at a time. So
/// it may break them by this share of the worst violation.
const OVERSHOOT: f64 = 0.3;
/// A point is no centre while its residuals sum to so many gaps, or while it breaks an inequality by this share.
const CENTRAL_RESIDUALS: f64 = 4.0;
const CENTRAL_VIOLATION: f64 = 0.05;
/// A step makes no headway if it is shorter than this, or if it is all but none and leaves this defect.
const STALL: f64 = 0.02;
const LASTING_DEFECT: f64 = 1e-3;
/// Nor does it while mending an inequality would add this much to the objective, which is a logarithm. Multipliers grow
/// so large where there is no solution nearby.
const HOPELESS: f64 = 100.0;
/// Nor while an inequality gives way by this share, so that its multiplier stops growing. In `f32` that comes first.
const LASTING_GIVE: f64 = 1e-4;
/// So many such steps in a row end the search.
const MOST_STALLS: u8 = 5;

/// What the next steps are for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aim {
    /// Meeting the dynamics and the equalities, without regard to the inequalities.
    Project,
    /// Lowering the objective.
    Descend,
    /// Meeting all constraints exactly, near the present point.
    Close,
}

/// The state of the method, beside its workspace.
#[derive(Clone, Copy)]
pub(crate) struct Optimiser<T> {
    pub aim: Aim,
    /// The residuals before the last step.
    pub residuals: Residuals<T>,
    /// The share of the last step that was taken, and the largest change that it made.
    pub length: T,
    pub moved: T,
    gap: T,
    /// About how many inequalities there are.
    count: T,
    pub is_linear: bool,
    is_wary: bool,
    /// The damping, and what it was a step earlier: that step's error is only now known.
    damping: T,
    earlier_damping: T,
    /// The objective before the last step, and at the last centre.
    objective: T,
    centre: T,
    /// How much more the residuals were than the step before had predicted.
    error: T,
    stalls: u8,
    /// The steps taken at this gap.
    steps: i32,
    /// Those of them that gained little.
    idle_steps: i32,
    has_gained: bool,
    /// Whether the multipliers in the workspace are to be forgotten.
    is_fresh: bool,
}

/// Where a step has left the method.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Progress {
    Going,
    /// The objective has stopped falling at this barrier, which is now lowered.
    Centred,
    /// It has stopped falling at the lowest barrier.
    Converged,
    /// Steps make no headway, or are not finite.
    Stalled,
}

impl<T: Real> Optimiser<T> {
    /// A method for about this many inequalities, which may all be linear. From a warm start it begins with a low barrier.
    pub fn new(inequalities: usize, is_linear: bool, is_warm: bool) -> Self {
        Self {
            aim: Aim::Descend,
            residuals: Residuals::NONE,
            length: T::ZERO,
            moved: T::ZERO,
            gap: if is_warm { real!(LAST_GAP / GAP_RATIO) } else { real!(FIRST_GAP) },
            count: T::count(inequalities.max(1)),
            is_linear,
            is_wary: false,
            damping: real!(FIRST_DAMPING),
            earlier_damping: real!(FIRST_DAMPING),
            objective: T::INFINITY,
            centre: T::INFINITY,
            error: T::ZERO,
            stalls: 0,
            steps: 0,
            idle_steps: 0,
            has_gained: false,
            is_fresh: true,
        }
    }

    /// Takes short steps. Long ones are quicker, but can shrink away an arc that the optimum needs, such as the way back from
    /// an overshoot or the pieces of a long creep, and no later step makes it anew.
    pub fn go_warily(&mut self) {
        (self.damping, self.earlier_damping, self.is_wary) = (real!(WARY_DAMPING), real!(WARY_DAMPING), true);
    }

    /// About how much lower than now the objective can get, once the method is centred.
    pub fn gap(&self) -> T {
        self.gap
    }

    /// Goes on from the optimum at a `gap`, with a barrier that is lower still.
    pub fn go_below(&mut self, gap: T) {
        self.gap = gap.min(real!(LAST_GAP)) * real!(GAP_RATIO);
    }

    pub fn is_at_last_gap(&self) -> bool {
        self.gap <= real!(LAST_GAP)
    }

    /// Goes back to lowering the objective.
    pub fn resume(&mut self) {
        (self.aim, self.stalls, self.steps) = (Aim::Descend, 0, 0);
    }

    /// Keeps further from the inequalities from now on.
    pub fn keep_clearer(&mut self) {
        self.count *= real!(GAP_RATIO);
    }

    /// Whether the multipliers say that the inequalities cannot all hold near here.
    pub fn is_hopeless(&self) -> bool {
        // Multipliers also grow to overcome the damping.
        self.residuals.strain > real!(HOPELESS) * self.damping.max(T::ONE).sqrt()
    }

    /// Whether the worst violation is mostly what its inequality gives way by. No further step mends that.
    fn has_given_way(&self) -> bool {
        let Residuals { resistance, violation, .. } = self.residuals;
        let give = violation.min(resistance * self.weights().softness);
        self.aim == Aim::Descend && give > (violation * real!(0.5)).max(real!(LASTING_GIVE))
    }

    fn weights(&self) -> Weights<T> {
        let (barrier, damping) = (self.gap / self.count, self.damping);
        // This lets an inequality do without an interior, and is far below the certifier's allowance.
        let (softness, overshoot) = (T::EPSILON.sqrt() * real!(1e-3), T::TOLERANCE * real!(0.01));
        let exact = Weights { barrier, centring: T::ZERO, damping, softness, overshoot, descends: false };
        match self.aim {
            Aim::Project => Weights { barrier: T::ZERO, damping: real!(LEAST_DAMPING), ..exact },
            Aim::Close => Weights { damping: damping.max(real!(CLOSING_DAMPING)), ..exact },
            Aim::Descend => {
                let overshoot = overshoot.max(self.residuals.violation.min(T::ONE) * real!(OVERSHOOT));
                Weights { centring: barrier, overshoot, descends: true, ..exact }
            }
        }
    }

    /// The first part of an iteration: the backward pass, at a point with this `objective`.
    pub fn linearise<S: Shape>(
        &mut self,
        program: &impl Program<S, T>,
        workspace: &mut Workspace<'_, S, T>,
        objective: T,
    ) {
        if core::mem::take(&mut self.is_fresh) {
            workspace.forget_multipliers();
        }
        let predicted = self.residuals.total * (T::ONE - self.length);
        (self.residuals, self.objective) = (workspace.backward(program, &self.weights()), objective);
        self.error = T::ZERO.max(self.residuals.total - predicted);
    }

    /// The second: finds the step, of which the program then has to take the share [`Self::length`].
    pub fn step<S: Shape>(&mut self, program: &impl Program<S, T>, workspace: &mut Workspace<'_, S, T>) {
        let (length, largest) = workspace.forward(program, &self.weights());
        (self.length, self.moved) = (length, largest * length);
        if !self.moved.is_finite() {
            // Multipliers beside a singularity can overflow.
            (self.length, self.damping, self.is_fresh) = (T::ZERO, self.damping * real!(10.0), true);
        }
        // Equalities that contradict each other end in a compromise.
        let is_compromise = self.residuals.defect > (largest * real!(10.0)).max(real!(LASTING_DEFECT));
        let is_stuck = self.length < real!(STALL) || is_compromise || self.is_hopeless() || self.has_given_way();
        self.stalls = if is_stuck { self.stalls + 1 } else { 0 };
    }

    /// The last: judges the step by the `objective` after it. A program that `is_held` in part has no centre yet.
    pub fn assess(&mut self, objective: T, is_held: bool) -> Progress {
        if self.stalls >= MOST_STALLS {
            return Progress::Stalled;
        } else if self.aim != Aim::Descend {
            return Progress::Going;
        }
        // Damping holds a step back, however much there is to gain.
        let gain = (self.objective - objective) * self.damping.max(T::ONE).min(real!(MOST_HELD_BACK));
        let small = self.gap * self.length * real!(SMALL_GAIN);
        // Nor does a small gain say anything while heavy damping is still easing off.
        let is_easing =
            self.damping > real!(MOST_HELD_BACK) && self.error < self.funnel() * real!(MOST_EASING).square();
        let is_flat = self.length > real!(FAIR_LENGTH) && gain.abs() < small && !is_easing;
        let is_feasible = self.residuals.total < self.gap * real!(CENTRAL_RESIDUALS)
            && self.residuals.violation < real!(CENTRAL_VIOLATION);
        // A loss after a gain is a zigzag, which the constraints' error need not show.
        let turns_back = core::mem::replace(&mut self.has_gained, gain > small) && gain < -small && is_feasible;
        self.adapt_damping(turns_back);
        (self.steps, self.idle_steps) = (self.steps + 1, self.idle_steps + i32::from(!(gain > small)));
        if is_flat && is_feasible && !is_held && self.steps >= LEAST_STEPS {
            self.lower_gap(objective)
        } else {
            Progress::Going
        }
    }

    /// The error of linearisation that a step aims at.
    fn funnel(&self) -> T {
        let width = if self.is_wary { self.gap * real!(WARY_FUNNEL) } else { self.gap };
        width * real!(NARROWING).powi((self.idle_steps - PATIENCE).max(0))
    }

    /// The error goes with the square of a step, and a step with one over the damping.
    fn adapt_damping(&mut self, turns_back: bool) {
        if self.steps > 0 {
            let [least, most] =
                [if self.length < real!(CUT_SHORT) { T::ONE } else { real!(MOST_EASING) }, real!(MOST_TIGHTENING)];
            // The error is known a step late. To answer it twice in full would make the damping swing.
            let lag = core::mem::replace(&mut self.earlier_damping, self.damping) / self.damping;
            let change = if turns_back { most } else { (self.error / self.funnel() * lag).sqrt().max(least).min(most) };
            self.damping = (self.damping * change).max(real!(LEAST_DAMPING)).min(real!(MOST_DAMPING));
        }
    }

    fn lower_gap(&mut self, objective: T) -> Progress {
        let gap = self.gap * real!(GAP_RATIO);
        let is_last = gap < real!(1.5 * LAST_GAP);
        // Where centres are found at once, the objective falls in step with the gap: the last gain tells what is left.
        let gain = (core::mem::replace(&mut self.centre, objective) - objective).abs();
        let is_near = self.steps == LEAST_STEPS && gain * real!(GAP_RATIO / (1.0 - GAP_RATIO)) < real!(NOT_WORTH_IT);
        if self.is_at_last_gap() || self.is_linear && is_last && is_near {
            return Progress::Converged;
        }
        self.gap = if is_last { real!(LAST_GAP) } else { gap };
        (self.steps, self.idle_steps) = (0, 0);
        Progress::Centred
    }
}

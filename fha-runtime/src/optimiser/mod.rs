//! An interior-point method for optimal control problems. It knows stages and constraints, and no automata.
//!
//! A program is a chain: a link, some stages, a link, and so on to a last link. A stage's next state follows from its
//! state and a few controls. A link's next state is its controls, which equalities tie to its state. All states are
//! variables (multiple shooting), and the dynamics are met only in the end.
//!
//! The method takes first derivatives only. Levenberg–Marquardt damping stands in for the curvature of the constraints:
//! it is set so that each step's error of linearisation stays in a funnel, which narrows with the barrier.

mod factor;
mod passes;
mod riccati;
#[cfg(test)]
mod tests;

use crate::model::vector::{Size, Vector};
use crate::number::{Real, real};
pub(crate) use passes::Residuals;
use passes::{Lengths, Weights};
pub(crate) use riccati::{Link, Stage, Workspace};

/// The sizes of a program's nodes. A node's variables are its controls, then its state, each in a unit that makes it
/// about 1.
pub(crate) trait Shape {
    type Controls: Size;
    type States: Size;
    /// `Controls + States`, and `States + States`.
    type Narrow: Size;
    type Wide: Size;
    /// The most sides of inequalities in a stage, and in a link.
    type StageSlots: Size;
    type LinkSlots: Size;
}

/// A problem, linearised about its present point. Its objective is of order 1, as a logarithm is.
pub(crate) trait Program<S: Shape, T: Real> {
    type Dynamics<'a>: Dynamics<S, T>
    where
        Self: 'a;

    /// The stages between this link and the next.
    fn stages(&self, link: usize) -> core::ops::Range<usize>;
    /// States a stage's terms, and gives its dynamics.
    fn stage(&self, link: usize, stage: usize, terms: &mut impl Terms<S::Narrow, T>) -> Self::Dynamics<'_>;
    /// States a link's terms, and says which of its controls may change.
    fn link(&self, link: usize, terms: &mut impl Terms<S::Wide, T>) -> Vector<S::States, bool>;
}

/// How a stage's next state changes with its variables.
pub(crate) trait Dynamics<S: Shape, T: Real> {
    /// The change with none of them changed.
    fn defect(&self) -> &Vector<S::States, T>;
    /// The change under `step`, the defect included.
    fn push_forward(&self, step: &Vector<S::Narrow, T>) -> Vector<S::States, T>;
    /// A linear function of the next state, as one of the stage's variables.
    fn pull_back(&self, row: &Vector<S::States, T>) -> Vector<S::Narrow, T>;
}

/// Takes the terms of one node. They come in the same order each time, and equalities come last.
pub(crate) trait Terms<S: Size, T: Real> {
    /// Whether it reads more than the inequalities' gradients, sizes and softness.
    const READS_ALL: bool;

    /// Whether it reads any of a stage's terms but those of [`Self::confine`].
    fn reads_any(&self) -> bool;

    /// One or two sides that share a gradient. `size` is about how far their values range.
    ///
    /// Gives their multipliers, by which what the gradient leaves out counts in the objective.
    fn inequality(&mut self, gradient: &Vector<S, T>, size: T, sides: &Sides<T>) -> [T; 2];
    /// `value + gradient · step = 0`.
    fn equality(&mut self, gradient: &Vector<S, T>, value: T);
    /// A part of the objective, by its slope and curvature along `gradient`.
    fn objective(&mut self, gradient: &Vector<S, T>, slope: T, curvature: T);
    /// The same for one variable, and its share of the damping.
    fn variable(&mut self, column: usize, slope: T, curvature: T, damping: T);
    /// The most that one step lowers and raises a variable.
    fn confine(&mut self, column: usize, most: [T; 2]);
}

/// `values[0] + gradient · step >= 0`, and for a pair also `values[1] − gradient · step >= 0`.
#[derive(Clone, Copy)]
pub(crate) struct Sides<T> {
    pub values: [T; 2],
    /// The share of its size by which each gives way to a multiplier of 1.
    pub softness: [T; 2],
    pub is_pair: bool,
    /// The program's name for the first, and one less than the second's; [`UNTAGGED`] for what is not to be blamed.
    pub tag: u16,
}

pub(crate) const UNTAGGED: u16 = u16::MAX;

impl<T: Real> Sides<T> {
    /// One side that has to hold.
    #[inline]
    pub fn one(value: T, tag: u16) -> Self {
        Self { values: [value; 2], softness: [T::ZERO; 2], is_pair: false, tag }
    }

    /// The same, where the function that they bound has grown by `rise`, and each keeps its `margins` clear.
    #[inline]
    pub fn after(&self, rise: T, margins: [T; 2]) -> Self {
        Self { values: [self.values[0] + (rise - margins[0]), self.values[1] - (rise + margins[1])], ..*self }
    }

    /// The size of a function that changes by `reach` when each variable does by its unit.
    #[inline]
    pub fn size(&self, reach: T) -> T {
        reach.max(self.values[0].abs().min(self.values[1].abs())).max(T::ONE / T::LARGE)
    }
}

/// The barrier's share of the objective, summed over all inequalities, at a cold start and at the end.
const FIRST_GAP: f64 = 0.5;
const LAST_GAP: f64 = 0.012;
/// What it is multiplied by once a full step gains less than this share of it.
const GAP_RATIO: f64 = 0.3;
const SMALL_GAIN: f64 = 0.1;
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
/// The factors by which one step may change the damping.
const MOST_EASING: f64 = 0.4;
const MOST_TIGHTENING: f64 = 4.0;
/// A step of less than this length has a small error however far it meant to go, so it does not ease the damping.
const CUT_SHORT: f64 = 0.5;
/// A step that is cut to less than this is blocked, as happens where broken inequalities contradict each other to first
/// order. They are then made soft, so many times at most, and harden again with each step.
const BLOCKED: f64 = 0.1;
const SOFTENINGS: u8 = 4;
const HARDENING: f64 = 0.25;
const SLOW_HARDENING: f64 = 0.6;
/// A step shorter than this makes no headway, and this many in a row end the search.
const STALL: f64 = 0.02;
const MOST_STALLS: u8 = 6;

/// The softness that lets an inequality do without an interior, far below the certifier's allowance.
fn least_softness<T: Real>() -> T {
    T::EPSILON.sqrt() * real!(1e-3)
}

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
    damping: T,
    softness: T,
    /// The objective before the last step, and at the last centre.
    objective: T,
    centre: T,
    /// How much more the residuals were than the step before had predicted.
    error: T,
    stalls: u8,
    softenings: u8,
    /// The steps taken at this gap.
    steps: i32,
    /// Those of them that gained little.
    idle_steps: i32,
    has_gained: bool,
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
            damping: real!(FIRST_DAMPING),
            softness: least_softness(),
            objective: T::INFINITY,
            centre: T::INFINITY,
            error: T::ZERO,
            stalls: 0,
            softenings: 0,
            steps: 0,
            idle_steps: 0,
            has_gained: false,
        }
    }

    /// About how much lower than now the objective can get, once the method is centred.
    pub fn gap(&self) -> T {
        self.gap
    }

    /// Goes back to lowering the objective.
    pub fn resume(&mut self) {
        (self.aim, self.stalls, self.steps) = (Aim::Descend, 0, 0);
    }

    /// Keeps further from the inequalities from now on.
    pub fn keep_clearer(&mut self) {
        self.count *= real!(GAP_RATIO);
    }

    fn weights(&self) -> Weights<T> {
        let weights =
            Weights { barrier: self.gap / self.count, damping: self.damping, softness: self.softness, descends: true };
        match self.aim {
            Aim::Project => Weights { barrier: T::ZERO, damping: real!(LEAST_DAMPING), descends: false, ..weights },
            Aim::Descend => weights,
            Aim::Close => Weights { damping: self.damping.max(real!(CLOSING_DAMPING)), descends: false, ..weights },
        }
    }

    /// The first part of an iteration: the backward pass, at a point with this `objective`.
    pub fn linearise<S: Shape>(
        &mut self,
        program: &impl Program<S, T>,
        workspace: &mut Workspace<'_, S, T>,
        objective: T,
    ) {
        let predicted = self.residuals.total * (T::ONE - self.length);
        (self.residuals, self.objective) = (workspace.backward(program, self.weights()), objective);
        self.error = (self.residuals.total - predicted).max(T::ZERO);
    }

    /// The second: finds the step, of which the program then has to take the share [`Self::length`].
    pub fn step<S: Shape>(&mut self, program: &impl Program<S, T>, workspace: &mut Workspace<'_, S, T>) {
        let weights = self.weights();
        let (lengths, largest) = workspace.forward(program, weights);
        (self.length, self.moved) = (lengths.primal, largest * lengths.primal);
        if self.moved.is_finite() {
            let dual = if weights.descends { lengths.dual.max(lengths.primal) } else { T::ZERO };
            workspace.advance(Lengths { dual, ..lengths }, weights.barrier);
        } else {
            // Multipliers beside a singularity can overflow.
            (self.length, self.damping) = (T::ZERO, self.damping * real!(10.0));
            workspace.forget_multipliers();
        }
        self.stalls = if self.length < real!(STALL) { self.stalls + 1 } else { 0 };
        if self.aim == Aim::Descend && self.stalls < MOST_STALLS && self.adapt_softness() {
            workspace.forget_multipliers();
        }
    }

    /// The last: judges the step by the `objective` after it.
    pub fn assess(&mut self, objective: T) -> Progress {
        if self.stalls >= MOST_STALLS {
            return Progress::Stalled;
        } else if self.aim != Aim::Descend {
            return Progress::Going;
        }
        // Damping holds a step back, however much there is to gain.
        let gain = (self.objective - objective) * self.damping.max(T::ONE).min(real!(MOST_HELD_BACK));
        let small = self.gap * self.length * real!(SMALL_GAIN);
        let is_flat = self.length > real!(FAIR_LENGTH) && gain.abs() < small;
        let is_feasible = self.residuals.total < self.gap * real!(4.0) && self.softness < real!(1e-6);
        // A loss after a gain is a zigzag, which the constraints' error need not show.
        let turns_back = core::mem::replace(&mut self.has_gained, gain > small) && gain < -small && is_feasible;
        self.adapt_damping(turns_back);
        (self.steps, self.idle_steps) = (self.steps + 1, self.idle_steps + i32::from(!(gain > small)));
        if is_flat && is_feasible && self.steps >= LEAST_STEPS { self.lower_gap(objective) } else { Progress::Going }
    }

    /// Softens the inequalities after a blocked step, and says so; or else hardens them.
    fn adapt_softness(&mut self) -> bool {
        let violation = self.residuals.violation;
        if self.length < real!(BLOCKED) && self.softenings < SOFTENINGS && self.softness < violation * real!(1e-4) {
            // The worst side then has a multiplier of about 10.
            (self.softness, self.softenings, self.stalls) =
                (violation.min(real!(0.1)) * real!(0.1), self.softenings + 1, 0);
            return true;
        }
        let factor = if self.length > real!(2.0 * BLOCKED) { real!(HARDENING) } else { real!(SLOW_HARDENING) };
        self.softness = (self.softness * if violation > T::ZERO { factor } else { real!(0.01) }).max(least_softness());
        false
    }

    /// The error goes with the square of a step, and a step with one over the damping.
    fn adapt_damping(&mut self, turns_back: bool) {
        if self.steps > 0 {
            let funnel = self.gap * real!(NARROWING).powi((self.idle_steps - PATIENCE).max(0));
            let [least, most] =
                [if self.length < real!(CUT_SHORT) { T::ONE } else { real!(MOST_EASING) }, real!(MOST_TIGHTENING)];
            let change = if turns_back { most } else { (self.error / funnel).sqrt().max(least).min(most) };
            self.damping = (self.damping * change).max(real!(LEAST_DAMPING)).min(real!(MOST_DAMPING));
        }
    }

    fn lower_gap(&mut self, objective: T) -> Progress {
        let gap = self.gap * real!(GAP_RATIO);
        let is_last = gap < real!(1.5 * LAST_GAP);
        // Where centres are found at once, the objective falls in step with the gap: the last gain tells what is left.
        let gain = (core::mem::replace(&mut self.centre, objective) - objective).abs();
        let is_near = self.steps == LEAST_STEPS && gain * real!(GAP_RATIO / (1.0 - GAP_RATIO)) < real!(NOT_WORTH_IT);
        if self.gap <= real!(LAST_GAP) || self.is_linear && is_last && is_near {
            return Progress::Converged;
        }
        self.gap = if is_last { real!(LAST_GAP) } else { gap };
        (self.steps, self.idle_steps) = (0, 0);
        Progress::Centred
    }
}

//! What the two passes of a step make of a node's terms: a factor on the way back, and a step's length on the way forward.

use super::factor::Factor;
use super::{Sides, Terms, UNTAGGED};
use crate::model::vector::{Size, Vector};
use crate::number::{Real, real};

/// The slack with which an inequality starts, at least, as a share of its size.
const FIRST_SLACK: f64 = 0.03;
/// A slack is its inequality's value, but no less than this share of what the barrier asks of it. So a side that is broken
/// needs no variable of its own.
const LEAST_SLACK: f64 = 0.3;
/// The most that a step multiplies a broken side's multiplier by. If that pulled harder at once, it would tear the path
/// through the nearest singularity.
const MOST_GROWTH: f64 = 3.0;
/// What an inequality lacks counts in full once its multiplier is one over this. A slack one's lack does no harm.
const RESISTANCE: f64 = 3.0;
/// The line search shortens a step by this factor, at most so many times for one node.
const BACKTRACKING: f64 = 0.7;
const BACKTRACKS: usize = 12;

/// One side of an inequality.
#[derive(Clone, Copy)]
pub(super) struct Slot<T> {
    /// Zero until the inequality is first seen.
    pub multiplier: T,
    /// As the backward pass found it.
    pub value: T,
}

/// How a side answers to a change in its value, to first order.
struct Response<T> {
    /// How far it gives way to a multiplier of 1.
    compliance: T,
    /// Its slack times its multiplier, and how much of that its value lacks. Products save a division.
    product: T,
    lack: T,
    /// The multiplier after a step that leaves the value as it is, and how much that falls as the value rises.
    pull: T,
    stiffness: T,
}

impl<T: Real> Slot<T> {
    pub const UNSEEN: Self = Self { multiplier: T::ZERO, value: T::ZERO };

    /// Complementarity, linearised. A side is elastic, so a program without a solution ends where it is broken least.
    #[inline(always)]
    fn response(&self, size: T, softness: T, weights: &Weights<T>) -> Response<T> {
        let (Self { multiplier, value }, compliance) = (*self, (softness + weights.softness) * size * size);
        let (given, held) = (compliance * multiplier * multiplier, value * multiplier);
        let product = (held + given).max(weights.barrier * real!(LEAST_SLACK));
        let share = multiplier / (product + given);
        let (lack, pull) = (product - (held + given), (weights.centring + product - held) * share);
        Response { compliance, product, lack, pull, stiffness: multiplier * share }
    }
}

/// The weights with which a step is taken.
#[derive(Clone, Copy)]
pub(super) struct Weights<T> {
    /// What each slack times its multiplier is to become. With 0, inequalities are only measured.
    pub barrier: T,
    /// The same where the step heeds it, or else 0.
    pub centring: T,
    pub damping: T,
    /// How far any inequality gives way to a multiplier of 1, as a share of its size.
    pub softness: T,
    /// How far the step may take an inequality past its slack, as a share of its size.
    pub overshoot: T,
    /// Whether the step heeds the objective and the barrier, or only mends the residuals.
    pub descends: bool,
}

impl<T: Real> Weights<T> {
    /// An equality's weight: its residual is its multiplier over this. Rounding in a redundant one stays far below any
    /// other row.
    ///
    /// A step of descent need not be as exact, and must not be: where outputs move in proportion, as in a seed, the last
    /// stages cannot steer them apart, and would try to by the rounding in their slopes.
    fn equality(&self) -> T {
        let exact = real!(1e-5) / T::EPSILON.square();
        if self.descends { exact.min(real!(10.0) / T::TOLERANCE.square()) } else { exact }
    }
}

/// How far a point is from meeting the constraints, each as a share of its size.
#[derive(Clone, Copy)]
pub(crate) struct Residuals<T> {
    /// The largest miss of the dynamics or of an equality.
    pub defect: T,
    /// The most by which an inequality is broken.
    pub violation: T,
    /// The sum of the defects and of what the inequalities lack of their slacks, over the root of the number of links.
    pub total: T,
    /// The inequality that resists most: the last link before its node, and its tag.
    pub tightest: Option<(usize, u16)>,
    /// Its multiplier, times its size.
    pub(super) resistance: T,
    /// The most that mending one inequality would add to the objective, by its multiplier.
    pub strain: T,
}

impl<T: Real> Residuals<T> {
    pub const NONE: Self = Self {
        defect: T::ZERO,
        violation: T::ZERO,
        total: T::ZERO,
        tightest: None,
        resistance: T::ZERO,
        strain: T::ZERO,
    };

    pub(super) fn add_defect(&mut self, defect: T) {
        (self.defect, self.total) = (defect.abs().max(self.defect), self.total + defect.abs());
    }
}

/// Gathers a node's terms into a factor.
pub(super) struct Backward<'a, S: Size, T: Real> {
    factor: &'a mut Factor<S, T>,
    slots: core::slice::IterMut<'a, Slot<T>>,
    weights: &'a Weights<T>,
    pub residuals: &'a mut Residuals<T>,
    link: usize,
}

impl<'a, S: Size, T: Real> Backward<'a, S, T> {
    #[inline]
    pub fn new(
        factor: &'a mut Factor<S, T>,
        slots: &'a mut [Slot<T>],
        weights: &'a Weights<T>,
        residuals: &'a mut Residuals<T>,
        link: usize,
    ) -> Self {
        Self { factor, slots: slots.iter_mut(), weights, residuals, link }
    }

    /// Adds the rows of the cost to go. `pull_back` gives each in this node's variables, and its value at no change.
    #[inline]
    pub fn add_cost_to_go<X: Size>(
        &mut self,
        to_go: &Factor<X, T>,
        pull_back: impl Fn(&Vector<X, T>) -> (Vector<S, T>, T),
    ) {
        let mut is_folded = Vector::<X, bool>::splat(true);
        for folds in [false, true] {
            for state in (0..X::LEN).filter(|&state| to_go.weights[state] > T::ZERO) {
                is_folded[state] &= folds || self.factor.is_factorised || to_go.is_heavy(state);
                if is_folded[state] != folds {
                    continue;
                }
                let (pulled, offset) = pull_back(&to_go.rows[state]);
                let (target, weight) = (to_go.targets[state] - offset, to_go.weights[state]);
                if folds {
                    self.factor.fold(pulled, target, weight);
                } else {
                    self.factor.accumulate(&pulled, T::ONE, weight, weight * target);
                }
            }
        }
        self.factor.factorise();
    }

    /// Sees to a side that is new, soft or broken. Says whether it counts in this step.
    fn admit(&mut self, slot: &mut Slot<T>, size: T, softness: T) -> bool {
        let (share, Weights { barrier, descends, .. }) = (slot.value / size, *self.weights);
        if softness == T::ZERO {
            self.residuals.violation = if share.is_finite() { self.residuals.violation.max(-share) } else { T::ONE };
            self.residuals.strain = self.residuals.strain.max(-slot.value * slot.multiplier);
        }
        // With no objective to balance it, a soft side would pull for ever.
        if !share.is_finite() || barrier == T::ZERO || softness > T::ZERO && !descends {
            slot.multiplier = T::ZERO;
            return false;
        } else if share < T::ZERO && softness > T::ZERO {
            // A soft side that is broken starts from its own point of balance.
            let root = (share.square() + softness * barrier * real!(4.0)).sqrt();
            slot.multiplier = (root - share) / (softness + softness) / size;
        } else if slot.multiplier == T::ZERO || share < T::ZERO {
            // One that a step has broken pulls no less than a new one, however slack it was before.
            slot.multiplier = slot.multiplier.max(barrier / slot.value.abs().max(size * real!(FIRST_SLACK)));
        }
        true
    }

    /// Brings the next slot up to date with one of the `sides`. Gives its multiplier, its pull and its stiffness.
    #[inline(always)]
    fn side(&mut self, sides: &Sides<T>, index: usize, size: T) -> [T; 3] {
        let (value, softness) = (sides.values[index % 2], sides.softness[index % 2]);
        debug_assert!(self.slots.len() > 0);
        let Some(slot) = self.slots.next() else { return [T::ZERO; 3] };
        slot.value = value;
        let is_ordinary = slot.multiplier > T::ZERO && softness == T::ZERO && T::ZERO <= value && value < T::MAX;
        if !is_ordinary && !self.admit(slot, size, softness) {
            return [T::ZERO; 3];
        }
        let Response { lack, pull, stiffness, .. } = slot.response(size, softness, self.weights);

        let (residuals, resistance) = (&mut *self.residuals, slot.multiplier * size);
        if lack > T::ZERO {
            residuals.total += lack / resistance.max(real!(1.0 / RESISTANCE));
        }
        if resistance > residuals.resistance && softness == T::ZERO && sides.tag != UNTAGGED {
            (residuals.tightest, residuals.resistance) = (Some((self.link, sides.tag + index as u16)), resistance);
        }
        [slot.multiplier, pull, stiffness]
    }
}

impl<S: Size, T: Real> Terms<S, T> for Backward<'_, S, T> {
    const READS_ALL: bool = true;

    #[inline]
    fn reads_any(&self) -> bool {
        true
    }

    #[inline]
    fn inequality(&mut self, gradient: &Vector<S, T>, size: T, sides: &Sides<T>) -> [T; 2] {
        let [first, mut pull, mut weight] = self.side(sides, 0, size);
        let mut multipliers = [first, T::ZERO];
        if sides.is_pair {
            let [second, next, stiffness] = self.side(sides, 1, size);
            (multipliers[1], pull, weight) = (second, pull - next, weight + stiffness);
        }
        if weight > T::ZERO {
            self.factor.accumulate(gradient, T::ONE / size, weight * size * size, pull * size);
        }
        multipliers
    }

    fn equality(&mut self, gradient: &Vector<S, T>, value: T) {
        let size = gradient.iter().fold(T::ZERO, |sum, slope| sum + slope.abs());
        if size > T::ZERO && (value / size).is_finite() {
            self.factor.fold(Vector::from_fn(|column| gradient[column] / size), -value / size, self.weights.equality());
            self.residuals.add_defect(value / size);
        }
    }

    #[inline]
    fn objective(&mut self, gradient: &Vector<S, T>, slope: T, curvature: T) {
        self.factor.accumulate(gradient, T::ONE, curvature, if self.weights.descends { -slope } else { T::ZERO });
    }

    #[inline]
    fn variable(&mut self, column: usize, slope: T, curvature: T, damping: T) {
        self.factor.targets[column] -= if self.weights.descends { slope } else { T::ZERO };
        self.factor.rows[column][column] += curvature + damping * self.weights.damping;
    }
}

/// Reads what a step does to a node's inequalities, and moves their multipliers.
pub(super) struct Forward<'a, S: Size, T: Real> {
    pub slots: core::slice::IterMut<'a, Slot<T>>,
    pub step: &'a Vector<S, T>,
    pub weights: &'a Weights<T>,
    pub length: &'a mut T,
}

/// Shortens `length` until that share of a `change` is at most `room`.
#[inline]
fn keep_within<T: Real>(length: &mut T, room: T, change: T) {
    if change * *length > room {
        *length = room / change;
    }
}

impl<S: Size, T: Real> Forward<'_, S, T> {
    /// Takes the next slot through a `change` in its side's value. A multiplier always takes its whole step.
    #[inline(always)]
    fn side(&mut self, change: T, size: T, softness: T) {
        let Some(slot) = self.slots.next().filter(|slot| slot.multiplier > T::ZERO) else { return };
        let Response { compliance, product, pull, stiffness, .. } = slot.response(size, softness, self.weights);
        let (now, next) = (slot.multiplier, pull - stiffness * change);
        // The slack's change, times the multiplier as it is now.
        let mut rise = (slot.value + change + compliance * next) * now - product;
        if self.weights.descends || change == T::ZERO {
            // A broken side that this step does not mend, or cannot, is no reason to cut it short.
            rise = rise.max(change * now);
        }
        let wanted = if self.weights.descends {
            // Where the slack grows, a straight line would take the multiplier below 0.
            next.max(now * (self.weights.barrier / (product + rise.max(T::ZERO))).min(T::ONE))
        } else {
            // Without the objective, `next` is only what the mending adds.
            now + next.max(T::ZERO)
        };
        slot.multiplier = if slot.value > T::ZERO { wanted } else { wanted.min(now * real!(MOST_GROWTH)) };
        keep_within(self.length, product + now * size * self.weights.overshoot, -rise);
    }
}

impl<S: Size, T: Real> Terms<S, T> for Forward<'_, S, T> {
    const READS_ALL: bool = false;

    #[inline]
    fn reads_any(&self) -> bool {
        self.weights.barrier > T::ZERO
    }

    #[inline]
    fn step(&self) -> Option<&Vector<S, T>> {
        Some(self.step)
    }

    #[inline]
    fn inequality_along_step(&mut self, change: T, size: T, sides: &Sides<T>) {
        self.side(change, size, sides.softness[0]);
        if sides.is_pair {
            self.side(-change, size, sides.softness[1]);
        }
    }

    #[inline]
    fn inequality(&mut self, gradient: &Vector<S, T>, size: T, sides: &Sides<T>) -> [T; 2] {
        self.inequality_along_step(gradient.dot(self.step), size, sides);
        [T::ZERO; 2]
    }

    fn confine(&mut self, column: usize, [down, up]: [T; 2]) {
        keep_within(self.length, down, -self.step[column]);
        keep_within(self.length, up, self.step[column]);
    }

    #[inline]
    fn backtrack(&mut self, is_sound: impl Fn(&Vector<S, T>, T) -> bool) {
        for _ in 0..BACKTRACKS {
            if is_sound(self.step, *self.length) {
                break;
            }
            *self.length *= real!(BACKTRACKING);
        }
    }
}

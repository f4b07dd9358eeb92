//! What the two passes of a step make of a node's terms: a factor on the way back, and a step's length on the way forward.

use super::factor::Factor;
use super::{Sides, Terms, UNTAGGED};
use crate::model::vector::{Size, Vector};
use crate::number::{Real, real};

/// The slack with which an inequality starts, at least, as a share of its size.
const FIRST_SLACK: f64 = 0.03;
/// How much of the way to zero a step may take a slack or a multiplier.
const TO_THE_BOUNDARY: f64 = 0.98;
/// A side that is softer than this is not kept to its slack while it is broken.
const SOFT: f64 = 1e-5;
/// What an inequality lacks counts in full once its multiplier is one over this. A slack one's lack does no harm.
const RESISTANCE: f64 = 3.0;

/// An equality's weight: its residual is its multiplier over this. Rounding in a redundant one stays far below any
/// other row.
fn equality_weight<T: Real>() -> T {
    real!(1e-5) / T::EPSILON.square()
}

/// One side of an inequality.
#[derive(Clone, Copy)]
pub(super) struct Slot<T> {
    slack: T,
    /// Zero until the inequality is first seen.
    multiplier: T,
    /// What the inequality's value lacks of the slack; after the forward pass, how much a full step lowers the slack.
    lack: T,
}

/// How far along a step the variables and the multipliers go.
#[derive(Clone, Copy)]
pub(super) struct Lengths<T> {
    pub primal: T,
    pub dual: T,
}

/// The weights with which a step is taken.
#[derive(Clone, Copy)]
pub(super) struct Weights<T> {
    /// What each slack times its multiplier is to become. With 0, inequalities are only measured.
    pub barrier: T,
    pub damping: T,
    /// How far any inequality gives way to a multiplier of 1, as a share of its size.
    pub softness: T,
    /// Whether the step heeds the objective and the barrier, or only mends the residuals.
    pub descends: bool,
}

impl<T: Real> Weights<T> {
    #[inline]
    fn centring(&self) -> T {
        if self.descends { self.barrier } else { T::ZERO }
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
    resistance: T,
}

impl<T: Real> Residuals<T> {
    pub const NONE: Self =
        Self { defect: T::ZERO, violation: T::ZERO, total: T::ZERO, tightest: None, resistance: T::ZERO };

    pub(super) fn add_defect(&mut self, defect: T) {
        (self.defect, self.total) = (defect.abs().max(self.defect), self.total + defect.abs());
    }
}

impl<T: Real> Slot<T> {
    pub const UNSEEN: Self = Self { slack: T::ZERO, multiplier: T::ZERO, lack: T::ZERO };

    #[inline]
    pub fn advance(&mut self, lengths: Lengths<T>, barrier: T) {
        if self.multiplier > T::ZERO {
            // Complementarity, linearised.
            let next = (barrier + self.multiplier * self.lack) / self.slack;
            self.multiplier =
                (self.multiplier + (next - self.multiplier) * lengths.dual).max(self.multiplier * real!(0.02));
            self.slack -= self.lack * lengths.primal;
        }
    }

    /// The multiplier after a step that leaves the inequality's value as it is, and how much it falls as that rises.
    ///
    /// A side is elastic: it gives way by its softness times its multiplier. So it needs no interior, and a program
    /// without a solution ends where it is broken least.
    #[inline]
    fn response(&self, softness: T, size: T, centring: T) -> (T, T) {
        let inverse = T::ONE / (self.slack + softness * size * (self.multiplier * size));
        ((centring + self.multiplier * self.lack) * inverse, self.multiplier * inverse)
    }
}

/// Gathers a node's terms into a factor.
pub(super) struct Backward<'a, S: Size, T: Real> {
    factor: &'a mut Factor<S, T>,
    slots: core::slice::IterMut<'a, Slot<T>>,
    weights: Weights<T>,
    pub residuals: &'a mut Residuals<T>,
    link: usize,
}

impl<'a, S: Size, T: Real> Backward<'a, S, T> {
    #[inline]
    pub fn new(
        factor: &'a mut Factor<S, T>,
        slots: &'a mut [Slot<T>],
        weights: Weights<T>,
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
    fn admit(&mut self, slot: &mut Slot<T>, value: T, size: T, own_softness: T) -> bool {
        let (share, Weights { barrier, descends, .. }) = (value / size, self.weights);
        if own_softness == T::ZERO {
            self.residuals.violation = if share.is_finite() { self.residuals.violation.max(-share) } else { T::ONE };
        }
        let softness = own_softness + self.weights.softness;
        // With no objective to balance it, a soft side would pull for ever.
        if !share.is_finite() || barrier == T::ZERO || own_softness > T::ZERO && !descends {
            slot.multiplier = T::ZERO;
            return false;
        } else if share < T::ZERO && softness > real!(SOFT) && descends {
            // A soft side that is broken starts from its own point of balance.
            let multiplier =
                ((share.square() + softness * barrier * real!(4.0)).sqrt() - share) / (softness + softness);
            (slot.multiplier, slot.slack) = (multiplier / size, barrier / multiplier * size);
        } else if slot.multiplier == T::ZERO {
            slot.slack = value.abs().max(size * real!(FIRST_SLACK));
            slot.multiplier = barrier / slot.slack;
        }
        true
    }

    /// Brings the next slot up to date with one of the `sides`. Gives its multiplier and its [response](Slot::response).
    #[inline(always)]
    fn side(&mut self, sides: &Sides<T>, index: usize, size: T, inverse: T) -> [T; 3] {
        let (value, own_softness) = (sides.values[index % 2], sides.softness[index % 2]);
        debug_assert!(self.slots.len() > 0);
        let Some(slot) = self.slots.next() else { return [T::ZERO; 3] };
        let is_ordinary = slot.multiplier > T::ZERO && own_softness == T::ZERO && T::ZERO <= value && value < T::MAX;
        if !is_ordinary && !self.admit(slot, value, size, own_softness) {
            return [T::ZERO; 3];
        }
        slot.slack = slot.slack.max(value);
        slot.lack = slot.slack - value;
        let (softness, resistance) = (own_softness + self.weights.softness, slot.multiplier * size);
        let (next, stiffness) = slot.response(softness, size, self.weights.centring());

        let residuals = &mut *self.residuals;
        residuals.total +=
            (slot.lack * inverse - softness * resistance).max(T::ZERO) * (resistance * real!(RESISTANCE)).min(T::ONE);
        if resistance > residuals.resistance && own_softness == T::ZERO && sides.tag != UNTAGGED {
            (residuals.tightest, residuals.resistance) = (Some((self.link, sides.tag + index as u16)), resistance);
        }
        [slot.multiplier, next, stiffness]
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
        let inverse = T::ONE / size;
        let [first, mut pull, mut weight] = self.side(sides, 0, size, inverse);
        let mut multipliers = [first, T::ZERO];
        if sides.is_pair {
            let [second, next, stiffness] = self.side(sides, 1, size, inverse);
            (multipliers[1], pull, weight) = (second, pull - next, weight + stiffness);
        }
        if weight > T::ZERO {
            self.factor.accumulate(gradient, inverse, weight * size * size, pull * size);
        }
        multipliers
    }

    fn equality(&mut self, gradient: &Vector<S, T>, value: T) {
        let size = gradient.iter().fold(T::ZERO, |sum, slope| sum + slope.abs());
        if size > T::ZERO && (value / size).is_finite() {
            self.factor.fold(Vector::from_fn(|column| gradient[column] / size), -value / size, equality_weight());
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

    fn confine(&mut self, _: usize, _: [T; 2]) {}
}

/// Reads what a step does to a node's inequalities.
pub(super) struct Forward<'a, S: Size, T: Real> {
    pub slots: core::slice::IterMut<'a, Slot<T>>,
    pub step: &'a Vector<S, T>,
    pub weights: Weights<T>,
    pub lengths: &'a mut Lengths<T>,
}

/// Shortens `length` until it takes a positive `value` no further than it may towards zero.
#[inline]
fn keep_positive<T: Real>(length: &mut T, value: T, change: T) {
    let most = value * real!(TO_THE_BOUNDARY);
    if -change * *length > most {
        *length = most / -change;
    }
}

impl<S: Size, T: Real> Forward<'_, S, T> {
    /// Takes the next slot through a `change` in its side's value.
    #[inline(always)]
    fn side(&mut self, change: T, size: T, own_softness: T) {
        if let Some(slot) = self.slots.next().filter(|slot| slot.multiplier > T::ZERO) {
            let softness = own_softness + self.weights.softness;
            let (next, stiffness) = slot.response(softness, size, self.weights.centring());
            let next = next - stiffness * change;
            slot.lack -= change + softness * size * (next * size);
            keep_positive(&mut self.lengths.primal, slot.slack, -slot.lack);
            keep_positive(&mut self.lengths.dual, slot.multiplier, next - slot.multiplier);
        }
    }
}

impl<S: Size, T: Real> Terms<S, T> for Forward<'_, S, T> {
    const READS_ALL: bool = false;

    #[inline]
    fn reads_any(&self) -> bool {
        self.weights.barrier > T::ZERO
    }

    #[inline]
    fn inequality(&mut self, gradient: &Vector<S, T>, size: T, sides: &Sides<T>) -> [T; 2] {
        let change = gradient.dot(self.step);
        self.side(change, size, sides.softness[0]);
        if sides.is_pair {
            self.side(-change, size, sides.softness[1]);
        }
        [T::ZERO; 2]
    }

    fn equality(&mut self, _: &Vector<S, T>, _: T) {}

    fn objective(&mut self, _: &Vector<S, T>, _: T, _: T) {}

    fn variable(&mut self, _: usize, _: T, _: T, _: T) {}

    fn confine(&mut self, column: usize, [down, up]: [T; 2]) {
        keep_positive(&mut self.lengths.primal, down, self.step[column]);
        keep_positive(&mut self.lengths.primal, up, -self.step[column]);
    }
}

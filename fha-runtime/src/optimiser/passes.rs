//! What the two passes of a step make of a node's terms: a factor on the way back, and a step's length on the way forward.

use super::factor::Factor;
use super::{Side, Terms};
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
    /// The inequality's value; after the forward pass, the slack that a full step leaves.
    value: T,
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
    /// The sum of the defects, and of what the inequalities lack of their slacks.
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
    pub const UNSEEN: Self = Self { slack: T::ZERO, multiplier: T::ZERO, value: T::ZERO };

    pub fn advance(&mut self, lengths: Lengths<T>, barrier: T) {
        if self.multiplier > T::ZERO {
            // Complementarity, linearised.
            let change = self.value - self.slack;
            let next = (barrier - self.multiplier * change) / self.slack;
            self.multiplier =
                (self.multiplier + (next - self.multiplier) * lengths.dual).max(self.multiplier * real!(0.02));
            self.slack += change * lengths.primal;
        }
    }

    /// The multiplier after a step that leaves the inequality's value as it is, and how much it falls as that rises.
    ///
    /// A side is elastic: it gives way by its softness times its multiplier. So it needs no interior, and a program
    /// without a solution ends where it is broken least.
    #[inline]
    fn response(&self, side: &Side<T>, size: T, weights: &Weights<T>) -> (T, T) {
        let given = (side.softness + weights.softness) * size * (self.multiplier * size);
        let inverse = T::ONE / (self.slack + given);
        ((weights.centring() + self.multiplier * (self.slack - self.value)) * inverse, self.multiplier * inverse)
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
            for (state, row) in to_go.rows.iter().enumerate().filter(|(state, row)| row[*state] > T::ZERO) {
                is_folded[state] &= folds || self.factor.is_factorised || to_go.is_heavy(state);
                if is_folded[state] != folds {
                    continue;
                }
                let unit = Vector::from_fn(|column| if column == state { T::ONE } else { row[column] });
                let (pulled, offset) = pull_back(&unit);
                let (target, weight) = (to_go.targets[state] - offset, row[state]);
                if folds {
                    self.factor.fold(pulled, target, weight);
                } else {
                    self.factor.accumulate(&pulled, T::ONE, weight, weight * target);
                }
            }
        }
        self.factor.factorise();
    }
}

impl<S: Size, T: Real> Terms<S, T> for Backward<'_, S, T> {
    const READS_ALL: bool = true;

    #[inline]
    fn inequality(&mut self, gradient: &Vector<S, T>, size: T, sides: &[Side<T>]) -> T {
        debug_assert!(self.slots.len() >= sides.len());
        let mut first = T::ZERO;
        let (mut weight, mut pull, barrier, inverse) = (T::ZERO, T::ZERO, self.weights.barrier, T::ONE / size);
        for (index, (side, slot)) in sides.iter().zip(&mut self.slots).enumerate() {
            let share = side.value * inverse;
            if side.is_firm() {
                self.residuals.violation =
                    if share.is_finite() { self.residuals.violation.max(-share) } else { T::ONE };
            }
            // With no objective to balance it, a soft side would pull for ever.
            if !share.is_finite() || barrier == T::ZERO || !(side.is_firm() || self.weights.descends) {
                slot.multiplier = T::ZERO;
                continue;
            } else if slot.multiplier == T::ZERO {
                slot.slack = side.value.abs().max(size * real!(FIRST_SLACK));
                slot.multiplier = barrier / slot.slack;
            }
            (slot.slack, slot.value) = (slot.slack.max(side.value), side.value);
            let softness = side.softness + self.weights.softness;
            if share < T::ZERO && softness > real!(SOFT) && self.weights.descends {
                // A soft side that is broken starts from its own point of balance.
                let multiplier =
                    ((share.square() + softness * barrier * real!(4.0)).sqrt() - share) / (softness + softness);
                (slot.multiplier, slot.slack) = (multiplier * inverse, barrier / multiplier * size);
            }
            let resistance = slot.multiplier * size;
            first = if index == 0 { slot.multiplier } else { first };
            let (next, stiffness) = slot.response(side, size, &self.weights);
            (weight, pull) = (weight + stiffness * size * size, pull + side.sign * next * size);

            let residuals = &mut *self.residuals;
            residuals.total += (slot.slack * inverse - share - softness * resistance).max(T::ZERO)
                * (resistance * real!(RESISTANCE)).min(T::ONE);
            if resistance > residuals.resistance && side.is_firm() && side.tag != u16::MAX {
                (residuals.tightest, residuals.resistance) = (Some((self.link, side.tag)), resistance);
            }
        }
        if weight > T::ZERO {
            self.factor.accumulate(gradient, inverse, weight, pull);
        }
        first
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

impl<S: Size, T: Real> Terms<S, T> for Forward<'_, S, T> {
    const READS_ALL: bool = false;

    #[inline]
    fn inequality(&mut self, gradient: &Vector<S, T>, size: T, sides: &[Side<T>]) -> T {
        let change = gradient.dot(self.step);
        for (side, slot) in sides.iter().zip(&mut self.slots).filter(|(_, slot)| slot.multiplier > T::ZERO) {
            let give = (side.softness + self.weights.softness) * size;
            let (next, stiffness) = slot.response(side, size, &self.weights);
            let next = next - stiffness * side.sign * change;
            slot.value += side.sign * change + give * (next * size);
            keep_positive(&mut self.lengths.primal, slot.slack, slot.value - slot.slack);
            keep_positive(&mut self.lengths.dual, slot.multiplier, next - slot.multiplier);
        }
        T::ZERO
    }

    fn equality(&mut self, _: &Vector<S, T>, _: T) {}

    fn objective(&mut self, _: &Vector<S, T>, _: T, _: T) {}

    fn variable(&mut self, _: usize, _: T, _: T, _: T) {}

    fn confine(&mut self, column: usize, [down, up]: [T; 2]) {
        keep_positive(&mut self.lengths.primal, down, self.step[column]);
        keep_positive(&mut self.lengths.primal, up, -self.step[column]);
    }
}

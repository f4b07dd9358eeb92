//! One Newton step of a primal–dual interior-point method, in time and memory linear in the number of stages.
//!
//! The backward pass is a Riccati recursion in square-root form. The forward pass follows its feedback gains.

use super::factor::Factor;
use super::{Dynamics, Program, Shape, Side, Terms};
use crate::list::List;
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
    (real!(1e-5) / T::EPSILON.square()).min(real!(1e16))
}

/// One side of an inequality.
#[derive(Clone, Copy)]
struct Slot<T> {
    slack: T,
    /// Zero until the inequality is first seen.
    multiplier: T,
    /// The inequality's value; after the forward pass, the slack that a full step leaves.
    value: T,
}

/// What the method keeps for a stage, or for a link.
pub(crate) struct Node<Controls: Size, States: Size, Slots: Size, T: Real> {
    /// Each control's change: a part that is fed forward, less gains times the state's change.
    gains: Vector<Controls, (T, Vector<States, T>)>,
    slots: Vector<Slots, Slot<T>>,
    pub step: Vector<States, T>,
}

impl<C: Size, X: Size, K: Size, T: Real> Clone for Node<C, X, K, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C: Size, X: Size, K: Size, T: Real> Copy for Node<C, X, K, T> {}

impl<C: Size, X: Size, K: Size, T: Real> Node<C, X, K, T> {
    #[inline]
    pub fn blank() -> Self {
        let (zeros, slot) = (Vector::splat(T::ZERO), Slot { slack: T::ZERO, multiplier: T::ZERO, value: T::ZERO });
        Self { gains: Vector::splat((T::ZERO, zeros)), slots: Vector::splat(slot), step: zeros }
    }

    fn forget_multipliers(&mut self) {
        self.slots.iter_mut().for_each(|slot| slot.multiplier = T::ZERO);
    }

    /// The change in one control.
    #[inline]
    pub fn control(&self, control: usize) -> T {
        self.gains[control].0 - self.gains[control].1.dot(&self.step)
    }

    /// Splits a factor over `[controls | states]` into the gains, and the cost to go from this node's state.
    #[inline]
    fn eliminate<S: Size>(&mut self, factor: &Factor<S, T>, to_go: &mut Factor<X, T>) {
        let states = |row: &Vector<S, T>| Vector::from_fn(|state| row[C::LEN + state]);
        for control in (0..C::LEN).rev() {
            let (mut forward, mut gains): (T, Vector<X, T>) = (factor.targets[control], states(&factor.rows[control]));
            for later in (control + 1..C::LEN).filter(|&later| factor.rows[control][later] != T::ZERO) {
                forward -= factor.rows[control][later] * self.gains[later].0;
                gains.add_from(0, -factor.rows[control][later], &self.gains[later].1);
            }
            self.gains[control] = (forward, gains);
        }
        for state in 0..X::LEN {
            (to_go.rows[state], to_go.targets[state]) =
                (states(&factor.rows[C::LEN + state]), factor.targets[C::LEN + state]);
        }
    }

    /// The change in all of this node's variables, given that in its state.
    #[inline]
    fn follow<S: Size>(&mut self, step: &Vector<X, T>) -> Vector<S, T> {
        self.step = *step;
        Vector::from_fn(|column| column.checked_sub(C::LEN).map_or_else(|| self.control(column), |state| step[state]))
    }

    fn advance(&mut self, lengths: Lengths<T>, barrier: T) {
        for slot in self.slots.iter_mut().filter(|slot| slot.multiplier > T::ZERO) {
            // Complementarity, linearised.
            let change = slot.value - slot.slack;
            let next = (barrier - slot.multiplier * change) / slot.slack;
            slot.multiplier =
                (slot.multiplier + (next - slot.multiplier) * lengths.dual).max(slot.multiplier * real!(0.02));
            slot.slack += change * lengths.primal;
        }
    }
}

pub(crate) type Stage<S, T> = Node<<S as Shape>::Controls, <S as Shape>::States, <S as Shape>::StageSlots, T>;
pub(crate) type Link<S, T> = Node<<S as Shape>::States, <S as Shape>::States, <S as Shape>::LinkSlots, T>;

/// The method's memory: a node for each of a program's stages and links.
pub(crate) struct Workspace<'a, S: Shape, T: Real> {
    pub first: &'a mut Link<S, T>,
    pub links: List<'a, Link<S, T>>,
    pub stages: List<'a, Stage<S, T>>,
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

    fn add_defect(&mut self, defect: T) {
        (self.defect, self.total) = (defect.abs().max(self.defect), self.total + defect.abs());
    }
}

impl<S: Shape, T: Real> Workspace<'_, S, T> {
    /// Makes room for a program with this many links after the first, and this many stages.
    pub fn reset(&mut self, links: usize, stages: usize) {
        self.links.resize(links);
        self.stages.resize(stages);
        self.forget_multipliers();
    }

    pub fn forget_multipliers(&mut self) {
        self.links.iter_mut().chain([&mut *self.first]).for_each(Node::forget_multipliers);
        self.stages.iter_mut().for_each(Node::forget_multipliers);
    }

    pub fn link(&self, link: usize) -> &Link<S, T> {
        link.checked_sub(1).map_or(self.first, |link| &self.links[link])
    }

    fn link_mut(&mut self, link: usize) -> &mut Link<S, T> {
        if link == 0 { self.first } else { &mut self.links[link - 1] }
    }

    /// Linearises the program, and finds each node's gains.
    pub(super) fn backward(&mut self, program: &impl Program<S, T>, weights: Weights<T>) -> Residuals<T> {
        let (mut to_go, mut residuals) = (Factor::<S::States, T>::zero(), Residuals::NONE);
        for link in (0..=self.links.len()).rev() {
            for stage in program.stages(link).rev() {
                let node = &mut self.stages[stage];
                let mut factor = Factor::zero();
                let mut terms = Backward::new(&mut factor, &mut node.slots, weights, &mut residuals, link);
                let dynamics = program.stage(link, stage, &mut terms);
                let defect = dynamics.defect();
                terms.add_cost_to_go(&to_go, |row| (dynamics.pull_back(row), row.dot(&defect)));
                defect.iter().for_each(|&defect| terms.residuals.add_defect(defect));
                node.eliminate(&factor, &mut to_go);
            }
            let node = self.link_mut(link);
            let mut factor = Factor::<S::Wide, T>::zero();
            let mut terms =
                Backward::new(&mut factor, &mut node.slots, weights, &mut residuals, link.saturating_sub(1));
            let is_free = program.link(link, &mut terms);
            let widened = |row: &Vector<S::States, T>| {
                Vector::from_fn(|column| if column < S::States::LEN && is_free[column] { row[column] } else { T::ZERO })
            };
            terms.add_cost_to_go(&to_go, |row| (widened(row), T::ZERO));
            node.eliminate(&factor, &mut to_go);
        }
        residuals
    }

    /// Finds the step, and how much of it keeps the slacks and the multipliers positive. Also gives its largest entry.
    pub(super) fn forward(&mut self, program: &impl Program<S, T>, weights: Weights<T>) -> (Lengths<T>, T) {
        let (mut state, mut lengths) = (Vector::splat(T::ZERO), Lengths { primal: T::ONE, dual: T::ONE });
        let mut largest = T::ZERO;
        for link in 0..=self.links.len() {
            let node = self.link_mut(link);
            let step: Vector<S::Wide, T> = node.follow(&state);
            program
                .link(link, &mut Forward { slots: node.slots.iter_mut(), step: &step, weights, lengths: &mut lengths });
            state = Vector::from_fn(|column| step[column]);
            for stage in program.stages(link) {
                let node = &mut self.stages[stage];
                let step: Vector<S::Narrow, T> = node.follow(&state);
                let mut terms = Forward { slots: node.slots.iter_mut(), step: &step, weights, lengths: &mut lengths };
                state = program.stage(link, stage, &mut terms).push_forward(&step);
                // A sum keeps a NaN, where a comparison would drop it.
                largest = step.iter().fold(largest, |most, change| most.max(change.abs())) + step.dot(&step) * T::ZERO;
            }
        }
        (lengths, largest)
    }

    /// Moves the slacks and the multipliers.
    pub(super) fn advance(&mut self, lengths: Lengths<T>, barrier: T) {
        self.stages.iter_mut().for_each(|stage| stage.advance(lengths, barrier));
        self.links.iter_mut().chain([&mut *self.first]).for_each(|link| link.advance(lengths, barrier));
    }
}

impl<T: Real> Slot<T> {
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
struct Backward<'a, S: Size, T: Real> {
    factor: &'a mut Factor<S, T>,
    slots: core::slice::IterMut<'a, Slot<T>>,
    weights: Weights<T>,
    residuals: &'a mut Residuals<T>,
    link: usize,
}

impl<'a, S: Size, T: Real> Backward<'a, S, T> {
    #[inline]
    fn new(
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
    fn add_cost_to_go<X: Size>(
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
                    self.factor.accumulate(&pulled, weight, weight * target);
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
            self.factor.accumulate(&Vector::from_fn(|column| gradient[column] * inverse), weight, pull);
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
        self.factor.accumulate(gradient, curvature, if self.weights.descends { -slope } else { T::ZERO });
    }

    #[inline]
    fn variable(&mut self, column: usize, slope: T, curvature: T, damping: T) {
        self.factor.targets[column] -= if self.weights.descends { slope } else { T::ZERO };
        self.factor.rows[column][column] += curvature + damping * self.weights.damping;
    }

    fn confine(&mut self, _: usize, _: [T; 2]) {}
}

/// Reads what a step does to a node's inequalities.
struct Forward<'a, S: Size, T: Real> {
    slots: core::slice::IterMut<'a, Slot<T>>,
    step: &'a Vector<S, T>,
    weights: Weights<T>,
    lengths: &'a mut Lengths<T>,
}

/// Shortens `length` until it takes a positive `value` no further than it may towards zero.
#[inline]
fn keep_positive<T: Real>(length: &mut T, value: T, change: T) {
    let most = value * crate::tune!("TAU", TO_THE_BOUNDARY);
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

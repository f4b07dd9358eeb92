//! One Newton step of a primal–dual interior-point method, in time and memory linear in the number of stages.
//!
//! The backward pass is a Riccati recursion in square-root form. The forward pass follows its feedback gains.

use super::factor::Factor;
use super::passes::{Backward, Forward, Lengths, Residuals, Slot, Weights};
use super::{Dynamics, Program, Shape};
use crate::list::List;
use crate::model::vector::{Size, Vector};
use crate::number::Real;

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
        let zeros = Vector::splat(T::ZERO);
        Self { gains: Vector::splat((T::ZERO, zeros)), slots: Vector::splat(Slot::UNSEEN), step: zeros }
    }

    fn forget_multipliers(&mut self) {
        self.slots.iter_mut().for_each(|slot| *slot = Slot::UNSEEN);
    }

    /// The change in one control.
    #[inline]
    pub fn control(&self, control: usize) -> T {
        self.gains[control].0 - self.gains[control].1.dot(&self.step)
    }

    /// Splits a factor over `[controls | states]` into the gains, and the cost to go from this node's state.
    #[inline]
    fn eliminate<S: Size>(&mut self, factor: &Factor<S, T>, to_go: &mut Factor<X, T>) {
        for control in (0..C::LEN).rev() {
            let (mut forward, mut gains): (T, Vector<X, T>) = (factor.targets[control], factor.rows[control].tail());
            for later in (control + 1..C::LEN).filter(|&later| factor.rows[control][later] != T::ZERO) {
                forward -= factor.rows[control][later] * self.gains[later].0;
                gains.add_from(0, -factor.rows[control][later], &self.gains[later].1);
            }
            self.gains[control] = (forward, gains);
        }
        factor.copy_corner(to_go);
    }

    /// The change in all of this node's variables, given that in its state.
    #[inline]
    fn follow<S: Size>(&mut self, step: &Vector<X, T>) -> Vector<S, T> {
        self.step = *step;
        Vector::from_fn(|column| column.checked_sub(C::LEN).map_or_else(|| self.control(column), |state| step[state]))
    }

    fn advance(&mut self, lengths: Lengths<T>, barrier: T) {
        self.slots.iter_mut().for_each(|slot| slot.advance(lengths, barrier));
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
                terms.add_cost_to_go(&to_go, |row| (dynamics.pull_back(row), row.dot(defect)));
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
        // The parts between links err apart from each other. A plain sum would damp each step for the length of the route.
        residuals.total = residuals.total / T::count(self.links.len().max(1)).sqrt();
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

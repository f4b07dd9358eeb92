//! One Newton step of a primal–dual interior-point method, in time and memory linear in the number of stages.
//!
//! The backward pass is a Riccati recursion in square-root form. The forward pass follows its feedback gains.

use super::factor::Factor;
use super::passes::{Backward, Forward, Residuals, Slot, Weights};
use super::{Dynamics, Program, Shape};
use crate::model::vector::{Size, Vector};
use crate::number::Real;

/// What the method keeps for a stage, or for a link.
pub(crate) struct Node<Controls: Size, States: Size, Slots: Size, T: Real> {
    /// Each control's change is its entry here, less its gains times the state's change. The forward pass has no more use
    /// for those, and leaves the controls' change here and the state's in the first gains.
    pub controls: Vector<Controls, T>,
    gains: Vector<Controls, Vector<States, T>>,
    pub(super) slots: Vector<Slots, Slot<T>>,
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
        let gains = Vector::splat(Vector::splat(T::ZERO));
        Self { controls: Vector::splat(T::ZERO), gains, slots: Vector::splat(Slot::UNSEEN) }
    }

    /// The change in its state, after the forward pass.
    #[inline]
    pub fn state(&self) -> &Vector<X, T> {
        &self.gains[0]
    }

    /// Splits a factor over `[controls | states]` into the gains, and the cost to go from this node's state.
    #[inline]
    fn eliminate<S: Size>(&mut self, factor: &Factor<S, T>, to_go: &mut Factor<X, T>) {
        self.controls = factor.solve_head();
        for control in (0..C::LEN).rev() {
            let mut gains: Vector<X, T> = factor.rows[control].tail();
            for later in (control + 1..C::LEN).filter(|&later| factor.rows[control][later] != T::ZERO) {
                gains.add_from(0, -factor.rows[control][later], &self.gains[later]);
            }
            self.gains[control] = gains;
        }
        factor.copy_corner(to_go);
    }

    /// The change in all of this node's variables, given that in its state.
    #[inline]
    fn follow<S: Size>(&mut self, state: &Vector<X, T>) -> Vector<S, T> {
        self.controls = Vector::from_fn(|control| self.controls[control] - self.gains[control].dot(state));
        self.gains[0] = *state;
        Vector::from_fn(|column| if column < C::LEN { self.controls[column] } else { state[column - C::LEN] })
    }
}

pub(crate) type Stage<S, T> = Node<<S as Shape>::Controls, <S as Shape>::States, <S as Shape>::StageSlots, T>;
pub(crate) type Link<S, T> = Node<<S as Shape>::States, <S as Shape>::States, <S as Shape>::LinkSlots, T>;

/// The method's memory: a node for each of a program's stages, and for each link but the first.
pub(crate) struct Workspace<'a, S: Shape, T: Real> {
    /// The first link has no state and no inequalities, so it needs only its controls' change.
    pub start: &'a mut Vector<S::States, T>,
    pub links: &'a mut [Link<S, T>],
    pub stages: &'a mut [Stage<S, T>],
}

impl<S: Shape, T: Real> Workspace<'_, S, T> {
    /// The part of it that a program with this many links after the first, and this many stages, takes.
    #[inline]
    pub fn part(&mut self, links: usize, stages: usize) -> Workspace<'_, S, T> {
        let (links, stages) = (self.links.get_mut(..links), self.stages.get_mut(..stages));
        debug_assert!(links.is_some() && stages.is_some());
        Workspace { start: self.start, links: links.unwrap_or_default(), stages: stages.unwrap_or_default() }
    }

    pub(super) fn forget_multipliers(&mut self) {
        self.stages.iter_mut().for_each(|stage| stage.slots.fill(Slot::UNSEEN));
        self.links.iter_mut().for_each(|link| link.slots.fill(Slot::UNSEEN));
    }

    /// Linearises the program, and finds each node's gains.
    pub(super) fn backward<P: Program<S, T>>(&mut self, program: &P, weights: &Weights<T>) -> Residuals<T> {
        let (mut to_go, mut residuals) = (Factor::zero(), Residuals::NONE);
        for link in (0..=self.links.len()).rev() {
            self.back_through_stages(program, link, weights, &mut to_go, &mut residuals);
            self.back_through_link(program, link, weights, &mut to_go, &mut residuals);
        }
        // The parts between links err apart from each other. A plain sum would damp each step for the length of the route.
        residuals.total = residuals.total / T::count(self.links.len().max(1)).sqrt();
        residuals
    }

    /// Takes the cost to go back through the stages after a link.
    fn back_through_stages<P: Program<S, T>>(
        &mut self,
        program: &P,
        link: usize,
        weights: &Weights<T>,
        to_go: &mut Factor<S::States, T>,
        residuals: &mut Residuals<T>,
    ) {
        let stages = program.stages(link);
        for (stage, node) in stages.clone().zip(self.stages.get_mut(stages).unwrap_or_default()).rev() {
            let mut factor = Factor::zero();
            let mut terms = Backward::new(&mut factor, &mut node.slots, weights, residuals, link);
            let dynamics = program.stage(link, stage, &mut terms);
            let defect = dynamics.defect();
            terms.add_cost_to_go(to_go, |row| (dynamics.pull_back(row), row.dot(defect)));
            defect.iter().for_each(|&defect| terms.residuals.add_defect(defect));
            node.eliminate(&factor, to_go);
        }
    }

    /// The same through the link itself. Links are few beside stages, and their wide factor keeps a stack frame to itself.
    #[cold]
    fn back_through_link<P: Program<S, T>>(
        &mut self,
        program: &P,
        link: usize,
        weights: &Weights<T>,
        to_go: &mut Factor<S::States, T>,
        residuals: &mut Residuals<T>,
    ) {
        let (mut node, mut factor) = (self.links.get_mut(link.wrapping_sub(1)), Factor::<S::Wide, T>::zero());
        let slots = node.as_mut().map_or(&mut [][..], |node| &mut node.slots);
        let mut terms = Backward::new(&mut factor, slots, weights, residuals, link.saturating_sub(1));
        let is_free = program.link(link, &mut terms);
        let widened = |row: &Vector<S::States, T>| {
            Vector::from_fn(|column| if column < S::States::LEN && is_free[column] { row[column] } else { T::ZERO })
        };
        terms.add_cost_to_go(to_go, |row| (widened(row), T::ZERO));
        match node {
            Some(node) => node.eliminate(&factor, to_go),
            None => *self.start = factor.solve_head(),
        }
    }

    /// Finds the step, and how much of it may be taken. Also gives its largest entry.
    pub(super) fn forward(&mut self, program: &impl Program<S, T>, weights: &Weights<T>) -> (T, T) {
        let (mut state, mut length, mut largest) = (*self.start, T::ONE, T::ZERO);
        for (link, end) in self.links.iter_mut().enumerate() {
            let stages = program.stages(link);
            for (stage, node) in stages.clone().zip(self.stages.get_mut(stages).unwrap_or_default()) {
                let step: Vector<S::Narrow, T> = node.follow(&state);
                let mut terms = Forward { slots: node.slots.iter_mut(), step: &step, weights, length: &mut length };
                state = program.stage(link, stage, &mut terms).push_forward(&step);
                largest = widest(largest, &step);
            }
            let step: Vector<S::Wide, T> = end.follow(&state);
            program.link(
                link + 1,
                &mut Forward { slots: end.slots.iter_mut(), step: &step, weights, length: &mut length },
            );
            (state, largest) = (end.controls, widest(largest, &step));
        }
        (length, largest)
    }
}

/// The largest magnitude in `step`, if that is more than `so_far`; NaN unless all are finite.
#[inline]
fn widest<S: Size, T: Real>(so_far: T, step: &Vector<S, T>) -> T {
    step.iter().fold(so_far, |most, change| most.max(change.abs())) + step.dot(step) * T::ZERO
}

//! What the optimiser asks of a problem: its shape, its dynamics and the terms of each node.
//!
//! A program is a chain: a link, some stages, a link, and so on to a last link. A stage's next state follows from its
//! state and a few controls. A link's next state is its controls, which equalities tie to its state.

use crate::model::vector::{Size, Vector};
use crate::number::{Real, real};

/// A pair of sides is at most so many times as large as the room between them.
const WIDTHS: f64 = 4.0;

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
    /// The step, if it reads no more of an inequality's gradient than its product with that.
    fn step(&self) -> Option<&Vector<S, T>> {
        None
    }
    /// [`Self::inequality`] by that product, for a gradient that is dear to form.
    fn inequality_along_step(&mut self, _change: T, _size: T, _sides: &Sides<T>) {}

    /// One or two sides that share a gradient. `size` is about how far their values range.
    ///
    /// Gives their multipliers, by which what the gradient leaves out counts in the objective.
    fn inequality(&mut self, gradient: &Vector<S, T>, size: T, sides: &Sides<T>) -> [T; 2];
    /// `value + gradient · step = 0`.
    fn equality(&mut self, _gradient: &Vector<S, T>, _value: T) {}
    /// A part of the objective, by its slope and curvature along `gradient`.
    fn objective(&mut self, _gradient: &Vector<S, T>, _slope: T, _curvature: T) {}
    /// The same for one variable, and its share of the damping.
    fn variable(&mut self, _column: usize, _slope: T, _curvature: T, _damping: T) {}
    /// The most that one step lowers and raises a variable.
    fn confine(&mut self, _column: usize, _most: [T; 2]) {}
    /// Shortens [`Self::step`] to a share of it that `is_sound`.
    fn backtrack(&mut self, _is_sound: impl Fn(&Vector<S, T>, T) -> bool) {}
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

    /// The value of the side that has least to spare.
    #[inline]
    pub fn least(&self) -> T {
        if self.is_pair && self.values[1] < self.values[0] { self.values[1] } else { self.values[0] }
    }

    /// The size of a function that changes by `reach` when each variable does by its unit.
    ///
    /// Where its terms all but cancel, as gravity and the centrifugal force do in an orbit, a pair's width says more.
    #[inline]
    pub fn size(&self, reach: T) -> T {
        let width = if self.is_pair { (self.values[0] + self.values[1]) * real!(WIDTHS) } else { reach };
        let reach = reach.min(width.max(reach * T::TOLERANCE));
        reach.max(self.values[0].abs().min(self.values[1].abs())).max(T::ONE / T::LARGE)
    }
}

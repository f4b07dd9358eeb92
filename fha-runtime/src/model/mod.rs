//! The one trait between generated code and the runtime.

pub(crate) mod flow;
pub(crate) mod geometry;
mod refinement;
pub(crate) mod saturation;
pub(crate) mod site;
pub(crate) mod state;
pub(crate) mod tables;
pub(crate) mod vector;

use crate::number::{Real, Scalar};
use core::fmt::{Debug, Display};
use tables::{Curvature, ModeTable, Names, TransitionTable};
use vector::{Fields, Size, Vector};

/// An automaton, as `fha!` generates it: each module's `Automaton` implements this.
///
/// Name it to write code for any automaton. Only the macro may implement it; its hidden items change between releases.
pub trait Model: Copy + Debug + PartialEq + Send + Sync + 'static {
    /// The module's `Mode`.
    type Mode: Copy + Eq + Debug + Display + Send + Sync + 'static;
    /// The module's `Transition`.
    type Transition: Copy + Eq + Debug + Display + Send + Sync + 'static;
    /// The module's `Cost`, or `Infallible` if it has none.
    type Cost: Copy + Eq + Debug + Display + Send + Sync + 'static;
    /// The module's `Switches`.
    type Switches: Copy + Eq + Debug + Default + Send + Sync + 'static;
    /// The module's `State`.
    type State<T: Real>: Fields<Self::States, T>;
    /// The module's `Input`.
    type Input<T: Real>: Fields<Self::Inputs, T>;
    /// The module's `Flat`.
    type Flat<T: Real>: Fields<Self::Outputs, T>;
    /// The module's `Params`.
    type Params<T: Real>: Fields<Self::Parameters, T>;
    /// The module's `Flag`.
    type Flag<T: Real>: Copy + Default + Debug + PartialEq + AsRef<[Self::Flat<T>]> + AsMut<[Self::Flat<T>]>;

    #[doc(hidden)]
    type States: Size;
    #[doc(hidden)]
    type Inputs: Size;
    #[doc(hidden)]
    type Outputs: Size;
    #[doc(hidden)]
    type Parameters: Size;
    #[doc(hidden)]
    type Modes: Size;
    /// The most bounds on the inputs of any mode.
    #[doc(hidden)]
    type InputBounds: Size;
    /// The length of [`Self::constants`].
    #[doc(hidden)]
    type Constants: Size;
    /// The most limits of any mode.
    #[doc(hidden)]
    type Limits: Size;
    /// The most partial derivatives of any mode's limits.
    #[doc(hidden)]
    type Slopes: Size;
    /// The length of [`Self::smoothed`].
    #[doc(hidden)]
    type Smoothed: Size;
    /// The length of `Flag`: one more than the highest derivative in any Φ, Ψ or condition, and at least 2.
    #[doc(hidden)]
    type Orders: Size;
    /// The coefficients of a piece's polynomial: 4 if `PLAIN`, else `Orders + 1`.
    #[doc(hidden)]
    type Coefficients: Size;
    /// `Orders * Outputs`: the numbers in a flag.
    #[doc(hidden)]
    type Entries: Size;
    /// The optimiser's state, `Entries + 2`: a flag and two clocks.
    #[doc(hidden)]
    type Unknowns: Size;
    /// Its controls on a piece, `Outputs + 1`.
    #[doc(hidden)]
    type Controls: Size;
    /// `Controls + Unknowns`.
    #[doc(hidden)]
    type Narrow: Size;
    /// `2 * Unknowns`.
    #[doc(hidden)]
    type Wide: Size;
    /// The most inequalities on a piece.
    #[doc(hidden)]
    type StageSlots: Size;
    /// The most at the end of a span.
    #[doc(hidden)]
    type LinkSlots: Size;
    /// The spans of a seed, for each leg of capacity.
    #[doc(hidden)]
    type Spans: Size;
    /// `Spans`, or 0 if `PLAIN`.
    #[doc(hidden)]
    type Sections: Size;
    /// The optimiser's knots for each leg; 0 if `PLAIN`.
    #[doc(hidden)]
    type Knots: Size;
    /// The pieces that a plan holds for each leg.
    #[doc(hidden)]
    type Pieces: Size;
    /// `Pieces`, or 0 if `PLAIN`.
    #[doc(hidden)]
    type Drafts: Size;
    /// The pieces of a running plan that a request keeps; 0 if `PLAIN`.
    #[doc(hidden)]
    type Guessed: Size;

    /// Whether closed forms always find a plan, so that firmware need not link the optimiser: `Orders` is 2, no mode has
    /// limits, a passage, a `fixed` above 1 or outputs whose `fixed` sum to less than its differential states, every row
    /// is on values alone and none is `Equal`, every transition keeps the flag, and there is no cost, `dwell`, `held` or
    /// smoothed signal.
    #[doc(hidden)]
    const PLAIN: bool;
    /// The most cells of a mode, and at least 1.
    #[doc(hidden)]
    const CELLS: usize;
    /// The most gates of a transition, and at least 1.
    #[doc(hidden)]
    const GATES: usize;
    #[doc(hidden)]
    const NAMES: &'static Names;
    /// `Mode::ALL`.
    #[doc(hidden)]
    const MODES: &'static [Self::Mode];
    /// `Transition::ALL`.
    #[doc(hidden)]
    const TRANSITIONS: &'static [Self::Transition];

    #[doc(hidden)]
    fn mode_index(mode: Self::Mode) -> usize;
    #[doc(hidden)]
    fn mode(mode: Self::Mode) -> &'static ModeTable<Self>;
    #[doc(hidden)]
    fn transition(transition: Self::Transition) -> &'static TransitionTable<Self>;
    /// The first transition of a cheapest route; `None` from a mode to itself, or if there is no way.
    #[doc(hidden)]
    fn next_hop(from: Self::Mode, to: Self::Mode) -> Option<Self::Transition>;
    #[doc(hidden)]
    fn to_bits(switches: Self::Switches) -> u32;
    #[doc(hidden)]
    fn from_bits(bits: u32) -> Self::Switches;

    /// The terms that depend on parameters alone, reciprocals of divisors included, so that they are computed once.
    #[doc(hidden)]
    fn constants<T: Real>(params: &Self::Params<T>) -> Constants<Self, T>;

    /// The first condition on parameters alone that they break in this mode, such as `mass != 0`: a `require`, or a
    /// divisor or domain of the inverse or of the forward model.
    #[doc(hidden)]
    fn broken_by_params<T: Real>(mode: Self::Mode, constants: &Constants<Self, T>) -> Option<&'static str>;

    /// Φ and Ψ. With `CLAMP`, arguments of roots, real powers, `asin` and `acos` are clamped to their domains.
    #[doc(hidden)]
    fn inverse<S: Scalar, const CLAMP: bool>(
        mode: Self::Mode,
        constants: &Constants<Self, S::Real>,
        flag: &Flag<Self, S>,
    ) -> (States<Self, S>, Inputs<Self, S>);

    /// `[left, right]` for each of the mode's limits, then zeros. `right` is the constant side where there is one, so
    /// `u <= 3` gives `[-u, -3]`. Domains are clamped; each is a row or a limit itself, listed before what needs it.
    #[doc(hidden)]
    fn limits<S: Scalar>(
        mode: Self::Mode,
        constants: &Constants<Self, S::Real>,
        flag: &Flag<Self, S>,
    ) -> Sides<Self, S>;

    /// [`Self::limits`], and the gradient of each `left - right`, where its table says. A choice has the slopes of the
    /// side that wins. At the edge of a domain a slope can be infinite or NaN.
    #[doc(hidden)]
    fn slopes<T: Real>(
        mode: Self::Mode,
        constants: &Constants<Self, T>,
        flag: &Flag<Self, T>,
    ) -> (Sides<Self, T>, Vector<Self::Slopes, T>);

    /// The calls `curvature(limit, weight, g)` give a Gauss–Newton Hessian, `Σ weight · g gᵀ`, of `right - left` for each
    /// limit that bounds a sum of squares or its root.
    #[doc(hidden)]
    fn curvatures<T: Real>(
        mode: Self::Mode,
        constants: &Constants<Self, T>,
        flag: &Flag<Self, T>,
        curvature: &mut impl FnMut(usize, T, &Flag<Self, T>),
    );

    /// The inputs, and derivatives of inputs, of which some mode bounds a higher derivative. Domains are clamped.
    #[doc(hidden)]
    fn smoothed<S: Scalar>(
        mode: Self::Mode,
        constants: &Constants<Self, S::Real>,
        flag: &Flag<Self, S>,
    ) -> Vector<Self::Smoothed, S>;

    /// A running cost's integrand. Domains are clamped.
    #[doc(hidden)]
    fn cost<T: Real>(cost: Self::Cost, mode: Self::Mode, constants: &Constants<Self, T>, flag: &Flag<Self, T>) -> T;

    /// [`Self::cost`] and its gradient. The calls `curvature(kind, g)` give a Gauss–Newton Hessian: one for each
    /// square and each corner in the cost, and one for each variable in which its other terms curve.
    #[doc(hidden)]
    fn cost_model<T: Real>(
        cost: Self::Cost,
        mode: Self::Mode,
        constants: &Constants<Self, T>,
        flag: &Flag<Self, T>,
        curvature: EachCurvature<'_, Self, T>,
    ) -> (T, Flag<Self, T>);

    /// The least and the most time that a visit to the mode lasts.
    #[doc(hidden)]
    fn dwell<T: Real>(mode: Self::Mode, constants: &Constants<Self, T>) -> [T; 2];

    /// f, from the differential states and the free inputs: the state with its algebraic part recomputed, and its rate
    /// (zero for algebraic states).
    #[doc(hidden)]
    fn dynamics<T: Real, const CLAMP: bool>(
        mode: Self::Mode,
        constants: &Constants<Self, T>,
        state: &States<Self, T>,
        input: &Inputs<Self, T>,
    ) -> (States<Self, T>, States<Self, T>);

    /// F as written: it reads algebraic states as given. Unused outputs are zero.
    #[doc(hidden)]
    fn outputs<T: Real>(
        mode: Self::Mode,
        constants: &Constants<Self, T>,
        state: &States<Self, T>,
        input: &Inputs<Self, T>,
    ) -> Vector<Self::Outputs, T>;

    /// F and its derivatives along f, from the differential states and the inputs' derivatives, with domains clamped.
    /// Entries that neither Φ, Ψ nor any of the mode's conditions read are zero.
    #[doc(hidden)]
    fn flag<S: Scalar>(
        mode: Self::Mode,
        constants: &Constants<Self, S::Real>,
        state: &States<Self, S>,
        inputs: &Vector<Self::Orders, Inputs<Self, S>>,
    ) -> Flag<Self, S>;

    /// One of the conditions that held inputs can keep, at this state; `None` if the mode has no more, or if the
    /// switches waive it. Of a choice between conditions it gives the one with the most room.
    #[doc(hidden)]
    fn input_bound<T: Real>(
        mode: Self::Mode,
        index: usize,
        switches: u32,
        constants: &Constants<Self, T>,
        state: &States<Self, T>,
        input: &Inputs<Self, T>,
    ) -> Option<saturation::Margin<Self, T>>;

    /// L: the state after the jump, from the whole state and the input before it. Domains are not clamped.
    #[doc(hidden)]
    fn reset<S: Scalar>(
        transition: Self::Transition,
        constants: &Constants<Self, S::Real>,
        state: &States<Self, S>,
        input: &Inputs<Self, S>,
    ) -> States<Self, S>;
}

pub(crate) type Constants<M, T> = Vector<<M as Model>::Constants, T>;
pub(crate) type States<M, T> = Vector<<M as Model>::States, T>;
pub(crate) type Inputs<M, T> = Vector<<M as Model>::Inputs, T>;
pub(crate) type Flag<M, T> = Vector<<M as Model>::Entries, T>;
pub(crate) type Sides<M, T> = Vector<<M as Model>::Limits, [T; 2]>;
/// Takes each way in which a cost curves, and the gradient along which it does.
pub(crate) type EachCurvature<'a, M, T> = &'a mut dyn FnMut(Curvature<T>, &Flag<M, T>);
pub(crate) type Values<M, T> = Vector<<M as Model>::Outputs, T>;

/// A model's lengths, as numbers.
pub(crate) trait Dimensions: Model {
    const OUTPUTS: usize = Self::Outputs::LEN;
    const STATES: usize = Self::States::LEN;
    const ORDERS: usize = Self::Orders::LEN;
    const ENTRIES: usize = Self::Entries::LEN;

    /// The order and the output of an entry of the flag.
    #[inline(always)]
    fn place(entry: usize) -> (usize, usize) {
        (entry.checked_div(Self::OUTPUTS).unwrap_or(0), entry.checked_rem(Self::OUTPUTS).unwrap_or(0))
    }
}

impl<M: Model> Dimensions for M {}

/// The user's form of a flag.
pub(crate) fn export_flag<M: Model, T: Real>(flag: &Flag<M, T>) -> M::Flag<T> {
    let mut exported = M::Flag::<T>::default();
    for (order, flat) in exported.as_mut().iter_mut().enumerate() {
        *flat = Fields::from_vector(&Vector::from_fn(|output| flag[order * M::OUTPUTS + output]));
    }
    exported
}

pub(crate) fn import_flag<M: Model, T: Real>(flag: &M::Flag<T>) -> Flag<M, T> {
    let mut imported = Vector::splat(T::ZERO);
    for (order, flat) in flag.as_ref().iter().enumerate() {
        set_order::<M, T>(&mut imported, order, &flat.to_vector());
    }
    imported
}

#[inline]
pub(crate) fn set_order<M: Model, T: Real>(flag: &mut Flag<M, T>, order: usize, values: &Values<M, T>) {
    for output in 0..M::OUTPUTS {
        flag[order * M::OUTPUTS + output] = values[output];
    }
}

/// The flag with these values and no motion.
#[inline]
pub(crate) fn at_rest<M: Model, T: Real>(values: &[T]) -> Flag<M, T> {
    first_orders::<M, T>(values, 1)
}

/// `flag` at a steady speed.
pub(crate) fn steady<M: Model, T: Real>(flag: &Flag<M, T>) -> Flag<M, T> {
    first_orders::<M, T>(flag, 2)
}

/// The flag with so many `orders` of these entries, and none above.
#[inline]
pub(crate) fn first_orders<M: Model, T: Real>(entries: &[T], orders: usize) -> Flag<M, T> {
    let mut flag: Flag<M, T> = Vector::splat(T::ZERO);
    flag.iter_mut().zip(entries).take(orders * M::OUTPUTS).for_each(|(entry, &value)| *entry = value);
    flag
}

//! The constant tables in which the macro describes an automaton.

use super::Model;
use crate::number::Number;

/// How a value compares with zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// `value >= 0`
    AtLeast,
    /// `value > 0`
    Above,
    /// `value == 0`; not in limits.
    Equal,
    /// `value != 0`; limits only.
    Unequal,
}

/// Where a condition comes from, in the user's words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// An invariant or a guard, as a phrase to follow "keeps": ``the invariant `level <= 5` ``, or
    /// ``clear of the guard of `Up`, `v >= 8` ``. It is empty in rows that do not bound a mode's `cells`.
    Region(&'static str),
    /// A `require`, such as `abs(torque) <= 250`.
    Require(&'static str),
    /// A `require` that reads no input, and no derivative that depends on one, such as `abs(speed) <= 2`.
    StateBound(&'static str),
    /// A side condition of the inverse or the equations, such as `lower > 0`.
    Domain(&'static str),
}

/// An affine condition on the flag: `offset + Σ coefficient · flag[entry]` against zero.
#[derive(Debug)]
pub struct Row {
    /// `(entry, coefficient)` by rising entry, never empty; the largest coefficient is ±1.
    /// The `k`-th derivative of output `i` is entry `k * outputs + i`.
    pub terms: &'static [(u16, Number)],
    /// The constant term.
    pub offset: Number,
    /// The comparison.
    pub relation: Relation,
    /// Its source. A row that is both a region's and a bound's counts as the region's.
    pub origin: Origin,
    /// Whether its terms are the negated terms of the row before it. In a mode's `cells`, all such pairs are adjacent.
    pub opposes: bool,
    /// Whether the inverse or the equations are singular on its edge. Only a mode's `cells` say so.
    pub is_singular: bool,
}

/// The switch values with `bits & mask == value`; switch `i` is bit `i`.
#[derive(Clone, Copy, Debug)]
pub struct Pattern {
    /// The switches that matter.
    pub mask: u32,
    /// Those of them that are on.
    pub value: u32,
}

/// A convex, non-empty set of switch values and flags.
#[derive(Debug)]
pub struct Cell {
    /// The switch values.
    pub switches: Pattern,
    /// Conditions that all hold; none follows from the others.
    pub rows: &'static [Row],
    /// Those that are not affine with constant coefficients. Only invariants and guards have any.
    pub curved: &'static [Curved],
}

/// A flag, as its `(entry, value)` pairs; entries left out are zero.
pub type Point = &'static [(u16, Number)];

/// A way from one of a mode's `cells` into another: their patterns agree, and one meets the other's closure.
#[derive(Debug)]
pub struct Passage {
    /// The two cells; each pair is listed once.
    pub cells: [u8; 2],
    /// A point in the relative interior of the intersection of their closures.
    pub inside: Point,
}

/// One convex place where a transition can fire.
#[derive(Debug)]
pub struct Gate {
    /// The source's cell in which the flag arrives.
    pub from: u8,
    /// The target's cell that it enters.
    pub to: u8,
    /// The switches after the event: those of the guard's cell and of cell `to`.
    pub switches: Pattern,
    /// One convex cell of "the guard holds, and no guard of higher priority".
    pub guard: &'static [Row],
    /// The face is where the closures of cell `from` and of `guard` meet (and that of cell `to`, pulled back, where the
    /// jump is affine). These independent rows are zero on all of it. `Above` marks one that the flag crosses, from the
    /// negative side (the cell's) to the positive; `Equal` one along which it must travel.
    pub surfaces: &'static [Row],
    /// The face's other rows, none redundant. Each is positive at `inside`.
    pub edges: &'static [Row],
    /// A point in the face's relative interior.
    pub inside: Point,
    /// What else holds when it fires, and is not affine with constant coefficients.
    pub curved: &'static [Curved],
}

/// A comparison of one of a mode's [`Limit`] functions, `left - right`, with zero.
#[derive(Clone, Copy, Debug)]
pub struct Curved {
    /// The function's place in the mode's `limits`.
    pub limit: u16,
    /// Whether it is `right - left` that is compared.
    pub negated: bool,
    /// The comparison.
    pub relation: Relation,
    /// Whether the gate lies on its zero set, which the flag passes from negative to positive. If not, it is an edge.
    pub crossed: bool,
    /// The condition in words; where it is crossed, as an equation.
    pub text: &'static str,
}

/// A condition that is not affine with constant coefficients: `left - right` of [`Model::limits`] against zero.
#[derive(Debug)]
pub struct Limit {
    /// The comparison.
    pub relation: Relation,
    /// Its source.
    pub origin: Origin,
    /// The switch values under which it must hold all along a leg; `None` if only gates, guards or invariants read it.
    pub binds: Option<Pattern>,
    /// The entries of the flag on which it depends, rising.
    pub reads: &'static [u16],
    /// Where its partial derivatives by those entries start in [`Model::slopes`].
    pub first: u16,
    /// Whether it is one comparison that is affine in the flag. Its coefficients may read parameters.
    pub is_affine: bool,
    /// Whether its gradient is minus that of the limit before it. It then shares that one's slopes, to be negated.
    pub opposes: bool,
    /// If it is a choice, the limits that compute its comparisons one by one. Those bind nothing.
    pub alternatives: &'static [u16],
}

/// How a cost curves along a gradient `g`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Curvature<T> {
    /// Its Hessian has this weight times `g gᵀ`.
    Smooth(T),
    /// It has a term `size / 2`.
    Corner {
        /// The norm of the values of the corners that share it; negative if the corner is concave.
        size: T,
        /// The function whose gradient is `g`.
        value: T,
    },
}

/// What one field of `Flat` is to a mode that uses it.
#[derive(Clone, Copy, Debug)]
pub struct Output {
    /// The highest derivative in Φ and Ψ.
    pub order: u8,
    /// The highest that those, a condition or a cost read.
    pub read: u8,
    /// How many entries, from the value up, are functions of the differential states alone: the relative degree.
    pub fixed: u8,
    /// Whether its definition names states only, algebraic ones included, and no input.
    pub of_states: bool,
    /// Whether it is a state that the mode holds still, so that its derivatives are zero.
    pub held: bool,
}

/// What a state is to a mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It has no derivative in the equations.
    Algebraic,
    /// It has one.
    Differential,
    /// It has one, and Φ recovers it modulo 2π.
    Angle,
}

/// A mode.
pub struct ModeTable<M: Model> {
    /// One for each field of `Flat` and each hidden slot; `None` where the mode does not use it.
    pub outputs: &'static [Option<Output>],
    /// One for each state.
    pub states: &'static [Role],
    /// The invariant, as a union.
    pub invariant: &'static [Cell],
    /// Where a plan may be, as a union of at most 64 cells: the stay set, within every `require` and side condition that
    /// is affine with constant coefficients. Cells are as large as they can be, so they overlap.
    pub cells: &'static [Cell],
    /// The ways between `cells`.
    pub passages: &'static [Passage],
    /// The remaining conditions, in the order of [`Model::limits`].
    pub limits: &'static [Limit],
    /// For each signal of [`Model::smoothed`], whether this mode's bounds need it to be continuous.
    pub smoothed: &'static [bool],
    /// The transitions that leave it, highest priority first.
    pub outgoing: &'static [M::Transition],
}

/// A transition.
pub struct TransitionTable<M: Model> {
    /// The mode it leaves.
    pub source: M::Mode,
    /// The mode it enters.
    pub target: M::Mode,
    /// What route search adds for it.
    pub cost: Number,
    /// The guard as written, as a union.
    pub guard: &'static [Cell],
    /// Where it can fire. Empty if the bounds rule every place out.
    pub gates: &'static [Gate],
    /// Whether the flag before the jump is always a right flag after it: both modes use the same outputs, and the
    /// target's Φ gives the same differential states as the source's Φ and the reset.
    pub keeps_flag: bool,
}

/// The user's names, in the order of declaration and without `r#`.
#[derive(Debug)]
pub struct Names {
    /// The module's.
    pub model: &'static str,
    /// Those of the fields of `Switches`.
    pub switches: &'static [&'static str],
    /// Those of the fields of `State`.
    pub states: &'static [&'static str],
    /// Those of the fields of `Input`.
    pub inputs: &'static [&'static str],
    /// Those of the fields of `Flat`.
    pub outputs: &'static [&'static str],
    /// Those of the held states whose slots in a flag follow the fields of `Flat`.
    pub hidden: &'static [&'static str],
    /// Those of the fields of `Params`.
    pub params: &'static [&'static str],
    /// Those of the signals of [`Model::smoothed`], such as `der(force)`.
    pub smoothed: &'static [&'static str],
}

//! How large each variable gets and how far it moves, which the promise's tolerances are shares of.

use crate::model::tables::Row;
use crate::model::vector::{Size, Vector, unrolled};
use crate::model::{Dimensions, Flag, Inputs, Model, States};
use crate::number::interval::Interval;
use crate::number::{Real, real};
use crate::plan::Piece;
use crate::problem::Problem;

/// The values that a candidate takes at the start and the middle of each piece. They err on the narrow, strict side.
#[derive(Clone, Copy)]
pub(super) struct Scales<M: Model, T: Real> {
    pub flag: Flag<M, Interval<T>>,
    pub states: States<M, Interval<T>>,
    pub inputs: Inputs<M, Interval<T>>,
    /// The largest magnitude of each entry of the flag, and how far it moves.
    pub sizes: Flag<M, T>,
    pub travel: Flag<M, T>,
}

impl<M: Model, T: Real> Scales<M, T> {
    pub fn none() -> Self {
        let none = Interval { low: T::INFINITY, high: -T::INFINITY };
        let sizes = Vector::splat(T::ZERO);
        Self {
            flag: Vector::splat(none),
            states: Vector::splat(none),
            inputs: Vector::splat(none),
            sizes,
            travel: sizes,
        }
    }

    pub fn of<const FULL: bool>(problem: &Problem<'_, M, T, FULL>, pieces: &[Piece<M, T>]) -> Self {
        let mut scales = Self::none();
        for (index, piece) in pieces.iter().enumerate() {
            let duration = pieces.get(index + 1).map_or(T::ZERO, |next| next.start - piece.start);
            let flags = [piece.curve.start(), piece.flag(duration * real!(0.5))];
            widen(&mut scales.flag, &flags[0]);
            widen(&mut scales.flag, &flags[1]);
            // A plain model's joints are judged on the flag alone.
            for flag in flags.iter().filter(|_| !M::PLAIN) {
                let (state, input) = problem.plant(piece.mode).inverse(flag);
                widen(&mut scales.states, &state);
                widen(&mut scales.inputs, &input);
            }
        }
        for piece in [pieces.first(), pieces.last()].into_iter().flatten().filter(|_| M::PLAIN) {
            let state = problem.plant(piece.mode).state_terms(&piece.curve.start());
            widen(&mut scales.states, &Vector::from_fn(|index| state[index].value));
        }
        scales.sizes = Vector::from_fn(|entry| scales.flag[entry].magnitude());
        scales.travel = Vector::from_fn(|entry| scales.flag[entry].high - scales.flag[entry].low);
        scales
    }

    /// By how much a row may be missed: the rounding in terms of these `sizes`, and a share of how far they move. A long move does not
    /// loosen a bound beyond that share of itself.
    pub fn allowance(&self, row: &Row, sizes: &Flag<M, T>) -> T {
        let offset = T::number(row.offset).abs();
        let reach = row.span::<M, T>(&self.travel, 0).min(if offset > T::ZERO { offset } else { T::INFINITY });
        (offset + row.span::<M, T>(sizes, 0)) * (T::EPSILON * real!(16.0)) + reach * share() * real!(0.25)
    }
}

fn widen<S: Size, T: Real>(ranges: &mut Vector<S, Interval<T>>, values: &Vector<S, T>) {
    unrolled!(S::LEN; for index in 0..S::LEN => {
        // An infinite value becomes NaN, which the comparisons pass over.
        let (range, value) = (ranges[index], values[index] + values[index] * T::ZERO);
        ranges[index] = Interval { low: range.low.min(value), high: range.high.max(value) };
    });
}

/// The part of the tolerance that one check may use up.
pub(super) fn share<T: Real>() -> T {
    T::TOLERANCE * real!(0.25)
}

/// By how much a variable that takes these `values` may miss one that is asked for: a few steps of the float there, or
/// a share of how far it moves.
pub(super) fn tolerance<T: Real>(wanted: T, values: Interval<T>) -> T {
    (wanted.abs() * (T::EPSILON * real!(4.0))).max((values.high - values.low) * share())
}

/// The larger magnitude of each entry in two flags of a piece. The piece's values carry the rounding of that.
#[inline(always)]
pub(super) fn sizes<M: Model, T: Real>(one: &Flag<M, T>, other: &Flag<M, T>) -> Flag<M, T> {
    let mut sizes = *one;
    unrolled!(M::ENTRIES; for entry in 0..M::ENTRIES => { sizes[entry] = one[entry].abs().max(other[entry].abs()); });
    sizes
}

//! A proved plan, and what can be read from it.

pub(crate) mod certifier;
pub(crate) mod cursor;
pub(crate) mod guess;

use crate::curve::Curve;
use crate::list::Pool;
use crate::model::vector::{Fields, Vector};
use crate::model::{Constants, Flag, Model, export_flag};
use crate::number::{GAUSS, Real, real};
use core::fmt::{self, Debug, Formatter};

/// A cost is integrated by Gauss's rule on 2, 4, 8 or more parts of each piece, until it changes by less than this share.
const COST_ACCURACY: f64 = 1e-4;
const MOST_COST_PARTS: usize = 256;

/// A trajectory of at most `N` legs, proved against the model and the request. It borrows nothing and cannot be altered.
pub struct Plan<M: Model, T: Real, const N: usize> {
    /// The last one holds the goal, and has no duration.
    pieces: Pool<M::Pieces, Piece<M, T>, N>,
    summary: Summary<M, T>,
}

// A derived `clone` would copy the pieces twice.
impl<M: Model, T: Real, const N: usize> Clone for Plan<M, T, N> {
    #[inline]
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

#[derive(Clone, Copy)]
struct Summary<M: Model, T: Real> {
    duration: T,
    /// The pieces in a unit of time, on average.
    density: T,
    recovered: T,
    constants: Constants<M, T>,
}

/// A stretch of a leg on which the flat outputs are polynomials. It lasts until the next one starts.
#[derive(Clone, Copy)]
pub(crate) struct Piece<M: Model, T: Real> {
    pub curve: Curve<M, T>,
    pub start: T,
    pub mode: M::Mode,
    pub switches: M::Switches,
    /// The transition that fires at `start`.
    pub entry: Option<M::Transition>,
}

impl<M: Model, T: Real> Piece<M, T> {
    fn blank(mode: M::Mode) -> Self {
        let curve = Curve::coasting(&Vector::splat(T::ZERO));
        Self { curve, start: T::ZERO, mode, switches: Default::default(), entry: None }
    }

    /// The flag when the piece has run for `elapsed`.
    #[inline(always)]
    pub fn flag(&self, elapsed: T) -> Flag<M, T> {
        self.curve.flag(elapsed)
    }
}

/// What a plan prescribes at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample<M: Model, T: Real> {
    /// The mode.
    pub mode: M::Mode,
    /// The switches to set.
    pub switches: M::Switches,
    /// The state.
    pub state: M::State<T>,
    /// The inputs to apply.
    pub input: M::Input<T>,
    /// The flat outputs; those that the mode does not use are zero.
    pub flat: M::Flat<T>,
}

/// A transition at its time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event<M: Model, T: Real> {
    /// When it fires.
    pub time: T,
    /// The transition.
    pub transition: M::Transition,
    /// The switches from then on.
    pub switches: M::Switches,
}

impl<M: Model, T: Real, const N: usize> Plan<M, T, N> {
    /// The time from start to goal.
    #[must_use]
    pub fn duration(&self) -> T {
        self.summary.duration
    }

    /// The plan at `time`, which is always finite.
    ///
    /// At an event's time it gives the new mode. Outside `0..=duration` it gives the nearest end, and for NaN the start.
    #[inline]
    #[must_use]
    pub fn sample(&self, time: T) -> Sample<M, T> {
        let (index, elapsed) = self.locate(time);
        self.sample_piece(index, elapsed)
    }

    /// The flat outputs and their derivatives at `time`, which is read as by [`Self::sample`].
    #[must_use]
    pub fn flag(&self, time: T) -> M::Flag<T> {
        let (index, elapsed) = self.locate(time);
        export_flag::<M, T>(&self.flag_of_piece(index, elapsed))
    }

    /// The switch schedule: each transition in order, with its time and the switches to set.
    pub fn events(&self) -> impl DoubleEndedIterator<Item = Event<M, T>> + Clone + '_ {
        self.pieces().filter_map(|piece| {
            piece.entry.map(|transition| Event { time: piece.start, transition, switches: piece.switches })
        })
    }

    /// The integral of one of the model's costs over the plan, whatever that was planned for.
    #[must_use]
    pub fn cost(&self, cost: M::Cost) -> T {
        integral(&self.pieces, cost, self.constants())
    }

    /// The time from which all bounds hold. It is 0 unless [`recover`](crate::Planner::recover) had work to do.
    #[must_use]
    pub fn recovered(&self) -> T {
        self.summary.recovered
    }

    #[inline(always)]
    pub(crate) fn constants(&self) -> &Constants<M, T> {
        &self.summary.constants
    }

    #[inline(always)]
    pub(crate) fn piece(&self, index: usize) -> Option<&Piece<M, T>> {
        self.pieces.get(index)
    }

    #[inline]
    pub(crate) fn pieces(&self) -> core::slice::Iter<'_, Piece<M, T>> {
        self.pieces.iter()
    }

    pub(crate) fn end_of_piece(&self, index: usize) -> T {
        self.piece(index + 1).map_or(self.duration(), |next| next.start)
    }

    /// The piece in force at `time`, and how long it has run by then.
    #[inline(always)]
    pub(crate) fn locate(&self, time: T) -> (usize, T) {
        // Pieces are often of about equal length, and then their number gives the place without a search.
        let guess = (time * self.summary.density).to_index();
        if let Some([piece, next, ..]) = self.pieces.get(guess..)
            && piece.start <= time
            && time < next.start
        {
            return (guess, time - piece.start);
        }
        let time = T::ZERO.max(time).min(self.duration());
        let index = self.pieces.partition_point(|piece| piece.start <= time).saturating_sub(1);
        (index, time - self.pieces[index].start)
    }

    #[inline(always)]
    pub(crate) fn flag_of_piece(&self, index: usize, elapsed: T) -> Flag<M, T> {
        self.pieces[index].flag(elapsed)
    }

    #[inline(always)]
    pub(crate) fn sample_piece(&self, index: usize, elapsed: T) -> Sample<M, T> {
        let piece = &self.pieces[index];
        let flag = piece.flag(elapsed);
        let (state, input) = M::inverse::<T, true>(piece.mode, self.constants(), &flag);
        Sample {
            mode: piece.mode,
            switches: piece.switches,
            state: Fields::from_vector(&state),
            input: Fields::from_vector(&input),
            flat: Fields::from_vector(&Vector::from_fn(|output| flag[output])),
        }
    }
}

fn integral<M: Model, T: Real>(pieces: &[Piece<M, T>], cost: M::Cost, constants: &Constants<M, T>) -> T {
    let mut sum = T::ZERO;
    for (piece, next) in pieces.iter().zip(pieces.iter().skip(1)) {
        let in_parts = |parts: usize| {
            let width = (next.start - piece.start) / T::count(parts);
            let points = (0..parts).flat_map(|part| GAUSS.map(|point| (part, point)));
            points.fold(T::ZERO, |sum, (part, (node, weight))| {
                let flag = piece.flag((T::count(part) + T::number(node)) * width);
                sum + M::cost(cost, piece.mode, constants, &flag) * T::number(weight) * width
            })
        };
        let (mut parts, mut coarse, mut fine) = (4, in_parts(2), in_parts(4));
        while parts < MOST_COST_PARTS && (fine - coarse).abs() > (sum.abs() + fine.abs()) * real!(COST_ACCURACY) {
            (parts, coarse, fine) = (2 * parts, fine, in_parts(2 * parts));
        }
        sum += fine;
    }
    sum
}

impl<M: Model, T: Real, const N: usize> Debug for Plan<M, T, N> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan")
            .field("start", &self.pieces[0].mode)
            .field("events", &List(self.events()))
            .field("duration", &self.duration())
            .finish_non_exhaustive()
    }
}

/// Prints an iterator's items.
pub(crate) struct List<I>(pub I);

impl<I: Iterator<Item: Debug> + Clone> Debug for List<I> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0.clone()).finish()
    }
}

//! A proved plan, and what can be read from it.

pub(crate) mod cursor;

use crate::curve::Curve;
use crate::model::vector::{Fields, Size, Vector};
use crate::model::{Constants, Flag, Model, export_flag};
use crate::number::Real;
use core::fmt::{self, Debug, Formatter};

/// A trajectory of at most `N` legs, proved against the model. It borrows nothing and cannot be altered.
#[derive(Clone)]
pub struct Plan<M: Model, T: Real, const N: usize> {
    storage: [<M::Pieces as Size>::Array<Piece<M, T>>; N],
    len: usize,
    pub(crate) duration: T,
    pub(crate) constants: Constants<M, T>,
    /// What a plan without pieces would answer; the planner returns none.
    start_mode: M::Mode,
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
        self.duration
    }

    /// The plan at `time`, which is always finite.
    ///
    /// At an event's time it gives the new mode. Outside `0..=duration` it gives the nearest end, and for NaN the start.
    #[inline]
    #[must_use]
    pub fn sample(&self, time: T) -> Sample<M, T> {
        let (index, s) = self.locate(time);
        self.sample_piece(index, s)
    }

    /// The flat outputs and their derivatives at `time`, which is read as by [`Self::sample`].
    #[must_use]
    pub fn flag(&self, time: T) -> M::Flag<T> {
        let (index, s) = self.locate(time);
        export_flag::<M, T>(&self.flag_of_piece(index, s))
    }

    /// The switch schedule: each transition in order, with its time and the switches to set.
    pub fn events(&self) -> impl DoubleEndedIterator<Item = Event<M, T>> + Clone + '_ {
        self.pieces().iter().filter_map(|piece| {
            piece.entry.map(|transition| Event { time: piece.start, transition, switches: piece.switches })
        })
    }

    #[inline(always)]
    pub(crate) fn empty(mode: M::Mode, constants: Constants<M, T>) -> Self {
        let piece = Piece::blank(mode);
        Self { storage: [M::Pieces::splat(piece); N], len: 0, duration: T::ZERO, constants, start_mode: mode }
    }

    #[inline(always)]
    pub(crate) fn pieces(&self) -> &[Piece<M, T>] {
        M::Pieces::flatten(&self.storage).get(..self.len).unwrap_or_default()
    }

    /// Room for the planner to write pieces in; none counts until [`Self::seal`].
    #[inline(always)]
    pub(crate) fn room(&mut self) -> (&mut [Piece<M, T>], &Constants<M, T>) {
        (M::Pieces::flatten_mut(&mut self.storage), &self.constants)
    }

    #[inline(always)]
    pub(crate) fn seal(&mut self, len: usize, duration: T) {
        (self.len, self.duration) = (len, duration);
    }

    pub(crate) fn end_of_piece(&self, index: usize) -> T {
        self.pieces().get(index + 1).map_or(self.duration, |next| next.start)
    }

    /// The piece in force at `time`, and the normalised time in it.
    #[inline(always)]
    pub(crate) fn locate(&self, time: T) -> (usize, T) {
        let time = T::ZERO.max(time);
        let pieces = self.pieces();
        let index = pieces.partition_point(|piece| piece.start <= time).saturating_sub(1);
        let s = pieces.get(index).map_or(T::ZERO, |piece| (time - piece.start) * piece.curve.rate);
        (index, if time < self.duration { s } else { T::ONE })
    }

    pub(crate) fn flag_of_piece(&self, index: usize, s: T) -> Flag<M, T> {
        self.pieces().get(index).map_or(Vector::splat(T::ZERO), |piece| piece.curve.flag(s))
    }

    #[inline(always)]
    pub(crate) fn sample_piece(&self, index: usize, s: T) -> Sample<M, T> {
        let Some(piece) = self.pieces().get(index) else {
            let (switches, state, input, flat) = Default::default();
            return Sample { mode: self.start_mode, switches, state, input, flat };
        };
        let flag = piece.curve.flag(s);
        let (state, input) = M::inverse::<T, true>(piece.mode, &self.constants, &flag);
        Sample {
            mode: piece.mode,
            switches: piece.switches,
            state: Fields::from_vector(&state),
            input: Fields::from_vector(&input),
            flat: Fields::from_vector(&Vector::from_fn(|output| flag[output])),
        }
    }
}

impl<M: Model, T: Real> Piece<M, T> {
    #[inline(always)]
    fn blank(mode: M::Mode) -> Self {
        Self { curve: Curve::zero(), start: T::ZERO, mode, switches: Default::default(), entry: None }
    }
}

impl<M: Model, T: Real, const N: usize> Debug for Plan<M, T, N> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan")
            .field("start", &self.start_mode)
            .field("events", &List(self.events()))
            .field("duration", &self.duration)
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

//! A proved plan, and what can be read from it.

pub(crate) mod cursor;

use crate::curve::Curve;
use crate::model::vector::{Fields, Vector};
use crate::model::{Constants, Flag, Model, export_flag};
use crate::number::Real;
use core::fmt::{self, Debug, Formatter};

/// A trajectory of at most `N` legs, proved against the model. It borrows nothing and cannot be altered.
#[derive(Clone)]
pub struct Plan<M: Model, T: Real, const N: usize> {
    storage: Vector<M::Pieces, [Option<Piece<M, T>>; N]>,
    len: usize,
    pub(crate) duration: T,
    /// The pieces in a unit of time, on average.
    density: T,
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

pub(crate) type Room<M, T> = [Option<Piece<M, T>>];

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
        self.pieces().filter_map(|piece| {
            piece.entry.map(|transition| Event { time: piece.start, transition, switches: piece.switches })
        })
    }

    #[inline(always)]
    pub(crate) fn empty(mode: M::Mode, constants: Constants<M, T>) -> Self {
        Self {
            storage: Vector::splat([const { None }; N]),
            len: 0,
            duration: T::ZERO,
            density: T::ZERO,
            constants,
            start_mode: mode,
        }
    }

    #[inline(always)]
    fn slots(&self) -> &[Option<Piece<M, T>>] {
        let slots = self.storage.as_flattened();
        slots.get(..self.len).unwrap_or(slots)
    }

    #[inline(always)]
    pub(crate) fn piece(&self, index: usize) -> Option<&Piece<M, T>> {
        self.slots().get(index)?.as_ref()
    }

    #[inline]
    pub(crate) fn pieces(&self) -> impl DoubleEndedIterator<Item = &Piece<M, T>> + Clone {
        self.slots().iter().flatten()
    }

    /// Room for the planner to write pieces in; none counts until [`Self::seal`].
    #[inline(always)]
    pub(crate) fn room(&mut self) -> (&mut Room<M, T>, &Constants<M, T>) {
        (self.storage.as_flattened_mut(), &self.constants)
    }

    #[inline(always)]
    pub(crate) fn seal(&mut self, len: usize, duration: T) {
        (self.len, self.duration, self.density) = (len, duration, T::count(len) / duration);
    }

    pub(crate) fn end_of_piece(&self, index: usize) -> T {
        self.piece(index + 1).map_or(self.duration, |next| next.start)
    }

    /// The piece in force at `time`, and the normalised time in it.
    #[inline(always)]
    pub(crate) fn locate(&self, time: T) -> (usize, T) {
        // Pieces are often of equal length, and then their number gives the place without a search.
        let guess = (time * self.density).to_index();
        if let Some([Some(piece), Some(next), ..]) = self.slots().get(guess..)
            && piece.start <= time
            && time < next.start
        {
            return (guess, (time - piece.start) * piece.curve.rate);
        }
        let time = T::ZERO.max(time);
        let has_begun = |slot: &Option<Piece<M, T>>| slot.as_ref().is_some_and(|piece| piece.start <= time);
        let index = self.slots().partition_point(has_begun).saturating_sub(1);
        let s = self.piece(index).map_or(T::ZERO, |piece| (time - piece.start) * piece.curve.rate);
        (index, if time < self.duration { s } else { T::ONE })
    }

    pub(crate) fn flag_of_piece(&self, index: usize, s: T) -> Flag<M, T> {
        self.piece(index).map_or(Vector::splat(T::ZERO), |piece| piece.curve.flag(s))
    }

    #[inline(always)]
    pub(crate) fn sample_piece(&self, index: usize, s: T) -> Sample<M, T> {
        let Some(piece) = self.piece(index) else {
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

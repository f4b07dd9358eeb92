//! The rest of a running plan: as a request keeps it, and as a search reads it.

use super::{Piece, Plan};
use crate::model::vector::{Size, Vector};
use crate::model::{Constants, Flag, Model};
use crate::number::Real;

/// As many pieces as there is room for. A request owns them, so that the plan may be replaced while the search runs.
#[derive(Clone, Copy)]
pub(crate) struct Remainder<M: Model, T: Real> {
    pieces: Vector<M::Guessed, Piece<M, T>>,
    len: usize,
    is_whole: bool,
    /// The constants under which they keep every limit. There are none during a recovery.
    pub(super) proved_under: Option<Constants<M, T>>,
}

/// Such pieces, wherever they are kept.
#[derive(Clone, Copy)]
pub(crate) struct Guess<'a, M: Model, T: Real> {
    pub(super) pieces: &'a [Piece<M, T>],
    /// Whether the last of them holds the goal.
    pub(super) is_whole: bool,
}

/// One of its legs: the pieces, with the one that follows them.
pub(crate) struct GuessedLeg<'a, M: Model, T: Real>(&'a [Piece<M, T>]);

impl<M: Model, T: Real> Remainder<M, T> {
    /// What is left of a `plan`, from the time `elapsed` in the piece with this `index`.
    pub fn new<const N: usize>(plan: &Plan<M, T, N>, index: usize, elapsed: T) -> Option<Self> {
        let pieces = plan.pieces().as_slice().get(index..)?;
        let (first, len) = (pieces.first()?, pieces.len().min(M::Guessed::LEN));
        let first = Piece { curve: first.curve.after(elapsed), start: first.start + elapsed, entry: None, ..*first };
        let proved_under = (first.start >= plan.recovered()).then_some(plan.summary.constants);
        let mut rest = Self { pieces: Vector::splat(first), len, is_whole: len == pieces.len(), proved_under };
        rest.pieces.iter_mut().zip(pieces).skip(1).for_each(|(slot, piece)| *slot = *piece);
        (len > 1).then_some(rest)
    }

    /// As much of it as a plan with room for this many pieces can hold.
    pub fn within(&self, room: usize) -> Guess<'_, M, T> {
        let pieces = self.pieces.get(..self.len.min(room)).unwrap_or_default();
        Guess { pieces, is_whole: self.is_whole && self.len <= room }
    }
}

impl<M: Model, T: Real> Guess<'_, M, T> {
    pub fn len(&self) -> usize {
        self.pieces.len()
    }

    /// The piece that holds its goal, unless that was cut off.
    pub fn end(&self) -> Option<&Piece<M, T>> {
        self.pieces.last().filter(|_| self.is_whole)
    }

    /// The time up to its last piece.
    pub fn extent(&self) -> T {
        self.pieces.last().zip(self.pieces.first()).map_or(T::ZERO, |(last, first)| last.start - first.start)
    }

    /// The time up to its goal, unless that was cut off.
    pub fn duration(&self) -> Option<T> {
        self.end().map(|_| self.extent())
    }

    /// Its pieces from time 0 on. The derivatives of these `orders` still meet, however the new times round.
    pub(super) fn restarted(&self, orders: &[usize]) -> impl Iterator<Item = Piece<M, T>> {
        let (kept, origin) = (self.pieces, self.pieces.first().map_or(T::ZERO, |first| first.start));
        kept.iter().enumerate().map(move |(index, old)| {
            let mut piece = Piece { start: old.start - origin, ..*old };
            if let Some(next) = kept.get(index + 1).filter(|next| next.start > old.start) {
                let stretch = (next.start - old.start) / (next.start - origin - piece.start);
                piece.curve.0.iter_mut().zip(orders).for_each(|(series, &order)| series[order + 1] *= stretch);
            }
            piece
        })
    }

    /// A leg of `route`, if the guess takes the same transitions up to its end.
    pub fn leg(&self, leg: usize, route: &[M::Transition]) -> Option<GuessedLeg<'_, M, T>> {
        let kept = self.pieces;
        let is_on_route = kept.iter().filter_map(|it| it.entry).take(leg + 1).eq(route.iter().copied().take(leg + 1));
        let mut starts = (0..kept.len()).filter(|&at| at == 0 || kept[at].entry.is_some());
        let (first, next) = (starts.nth(leg)?, starts.next().or(self.is_whole.then(|| kept.len() - 1))?);
        kept.get(first..=next).filter(|_| is_on_route).map(GuessedLeg)
    }
}

impl<M: Model, T: Real> GuessedLeg<'_, M, T> {
    /// The first flag and the duration of each piece that takes time.
    pub fn knots(&self) -> impl Iterator<Item = (Flag<M, T>, T)> {
        let pairs = self.0.iter().zip(self.0.iter().skip(1));
        pairs.map(|(piece, next)| (piece.curve.start(), next.start - piece.start)).filter(|knot| knot.1 > T::ZERO)
    }

    /// The flag at its end, before any event.
    pub fn end(&self) -> Option<Flag<M, T>> {
        let [.., last, next] = self.0 else { return None };
        Some(if next.entry.is_some() { last.flag(next.start - last.start) } else { next.curve.start() })
    }
}

//! A mode's rows and limits as the optimiser's inequalities, and the way back from one of those to the user's words.

use super::{Section, Transcription};
use crate::error::{Cause, PlanError};
use crate::model::site::Site;
use crate::model::tables::{Limit, Origin, Relation, Row};
use crate::model::vector::Size;
use crate::model::{Dimensions, Model};
use crate::number::{Real, real};
use crate::optimiser::Side;

/// The tag of a side that belongs to a leg's exit. Limits have their own numbers, and a cell's rows count on from those.
pub(super) const EXIT: u16 = u16::MAX - 1;
pub(super) const UNTAGGED: u16 = u16::MAX;
/// How far a waived bound gives way. It is still felt, so that a recovery goes no further out than it needs to.
const WAIVED: f64 = 3.0;

/// One or two sides that share a gradient.
#[derive(Clone, Copy)]
pub(super) struct Sides<T> {
    sides: [Side<T>; 2],
    len: usize,
}

impl<T: Real> Sides<T> {
    #[inline]
    fn new(first: Side<T>, second: Option<Side<T>>) -> Self {
        let opposite = second.map_or(first, |side| Side { sign: -side.sign, ..side });
        Self { sides: [first, opposite], len: 1 + usize::from(second.is_some()) }
    }

    /// The same, where the function that they bound has grown by `rise`, and each keeps its `margins` clear.
    #[inline]
    pub fn after(mut self, rise: T, margins: [T; 2]) -> Self {
        self.sides.iter_mut().zip(margins).for_each(|(side, margin)| side.value += side.sign * rise - margin);
        self
    }

    #[inline]
    pub fn as_slice(&self) -> &[Side<T>] {
        self.sides.get(..self.len).unwrap_or_default()
    }

    /// The size of a function that changes by `reach` when each variable does by its unit.
    #[inline]
    pub fn size(&self, reach: T) -> T {
        reach.max(self.sides[0].value.abs().min(self.sides[1].value.abs())).max(T::ONE / T::MAX.sqrt())
    }
}

fn side<M: Model, T: Real>(site: &Site<'_, M, T>, value: T, place: usize) -> Side<T> {
    let side = Side::new(value, place as u16);
    if site.waives(place) { Side { softness: real!(WAIVED), ..side } } else { side }
}

/// A cell's inequalities, with opposite ones together, and their sides where each row has its `value`.
#[inline]
pub(super) fn row_sides<M: Model, T: Real>(
    site: &Site<'_, M, T>,
    rows: &'static [Row],
    value: impl Fn(&Row) -> T,
) -> impl Iterator<Item = (&'static Row, Sides<T>)> {
    let mut rows = (M::Limits::LEN..).zip(rows).filter(|(_, row)| row.relation != Relation::Equal).peekable();
    core::iter::from_fn(move || {
        let (place, row) = rows.next()?;
        let opposite = rows.next_if(|&(next, row)| row.opposes && next == place + 1);
        Some((
            row,
            Sides::new(side(site, value(row), place), opposite.map(|(place, row)| side(site, value(row), place))),
        ))
    })
}

/// The same for a mode's limits, whose `values` are `[left, right]`. It gives the number of the first of each pair.
///
/// A side's sign is that of the slopes which its table points to.
#[inline]
pub(super) fn limit_sides<M: Model, T: Real>(
    site: &Site<'_, M, T>,
    section: &Section<M, T>,
    berth: T,
    values: &[[T; 2]],
) -> impl Iterator<Item = (usize, &'static Limit, Sides<T>)> {
    let mut limits = site.limits().peekable();
    let of = move |index: usize, limit: &Limit| {
        let ([left, right], distance) = (values.get(index).copied().unwrap_or_default(), section.distances[index]);
        let sign = if limit.relation == Relation::Unequal && distance < T::ZERO { -T::ONE } else { T::ONE };
        Side { sign, ..side(site, sign * (left - right) - distance.abs() * berth, index) }
    };
    core::iter::from_fn(move || {
        let (index, limit) = limits.next()?;
        let opposite = limits.next_if(|&(next, limit)| limit.opposes && next == index + 1);
        Some((index, limit, Sides::new(of(index, limit), opposite.map(|(index, limit)| of(index, limit)))))
    })
}

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    /// The error for a program that could not be solved, from the inequality that resisted most.
    pub fn blame(&self, tightest: Option<(usize, u16)>) -> PlanError<M> {
        let (link, tag) = tightest.unwrap_or((0, UNTAGGED));
        let span = &self.spans[link];
        let (leg, place) = (span.leg(), usize::from(tag));
        let origin = match place.checked_sub(M::Limits::LEN) {
            None => M::mode(self.problem.mode(leg)).limits.get(place).map(|limit| limit.origin),
            Some(row) => span.cell(self.problem).rows.get(row).map(|row| row.origin),
        };
        match (origin, self.problem.exit(leg)) {
            (None, Some(exit)) => self.problem.blame(leg, Cause::Transition(exit)),
            (None, None) if tag == EXIT => self.problem.blame(leg, Cause::GoalOutside(None)),
            _ => self.problem.blame(leg, origin),
        }
    }

    /// The bounds on the states that the first leg's knots break, of those the furthest from the inputs.
    ///
    /// A plant that cannot brake before a wall strains its other bounds too, but only the wall has to give way.
    pub fn violated_state_bounds(&self) -> u128 {
        let (site, mut found) = (self.site(0), (usize::MAX, 0));
        let mut note = |place: usize, origin: Origin, order: usize| {
            if matches!(origin, Origin::StateBound(_))
                && place < 128
                && order <= found.0
                && !self.problem.extras().waiver.is_some_and(|waiver| waiver.has(place))
            {
                found = (order, if order == found.0 { found.1 } else { 0 } | 1 << place);
            }
        };
        for flag in self.knots.iter().map(|knot| self.frame.absolute(&knot.flag)) {
            for (place, row) in (M::Limits::LEN..).zip(self.spans[0].cell(self.problem).rows) {
                if !row.holds::<M, T>(&flag, true) {
                    note(place, row.origin, row.order::<M>());
                }
            }
            for (place, limit) in site.broken_limits(&flag, true) {
                note(place, limit.origin, limit.reads.last().map_or(0, |&entry| M::place(entry.into()).0));
            }
        }
        found.1
    }
}

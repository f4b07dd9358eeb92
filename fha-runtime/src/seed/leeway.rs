//! How far an output that a request barely moves may have to swing, to help the others along.
//!
//! A light mass is thrown far to tug at a heavy one, and one room is left to cool so that it draws heat from the next. Such an
//! output's own way says nothing of that, but the conditions that it shares with the others do.

use super::{Seed, Span};
use crate::model::vector::Vector;
use crate::model::{Dimensions, Model};
use crate::number::{Real, real};

/// The most doublings, or halvings, that lead from an output's length to its room.
const DOUBLINGS: i32 = 30;

impl<M: Model, T: Real, const FULL: bool> Seed<'_, '_, M, T, FULL> {
    /// Gives the outputs that share a condition the same share of their room as the busiest has. None that moves gets less
    /// than it had.
    pub(super) fn balance_lengths(&mut self) {
        let (mut rooms, mut busiest) = (Vector::<M::Outputs, _>::splat(None), None);
        for (output, room) in rooms.iter_mut().enumerate() {
            let differs = |span: &Span<M, T>, entry: usize| span.from[entry] != span.to[entry];
            let moves = |span: &Span<M, T>| (output..M::ENTRIES).step_by(M::OUTPUTS).any(|entry| differs(span, entry));
            let moves = self.spans.iter().any(moves);
            *room = self.room(output, if moves { 0 } else { -DOUBLINGS });
            busiest = room.filter(|_| moves).into_iter().chain(busiest).min();
        }
        for (length, room) in self.outline.lengths.iter_mut().zip(rooms.iter()) {
            *length *= real!(2.0).powi(room.zip(busiest).map_or(0, |(room, busiest)| room - busiest));
        }
    }

    /// How often an output's length can double, and at `least`, before half a swing of that size in the plan's time breaks the
    /// conditions. It has none if it shares no condition, or if none limits it.
    fn room(&self, output: usize, least: i32) -> Option<i32> {
        let span = self.spans.iter().rfind(|span| self.shares_a_condition(span, output))?;
        let (site, cell) = (self.site(span.leg()), span.cell(self.problem));
        let time = self.spans.iter().fold(T::ZERO, |sum, span| sum + span.duration);
        let scale = self.scale(time / real!(core::f64::consts::PI));
        let holds = |entry: usize, change: T| {
            let mut flag = span.to;
            flag[entry] += change;
            site.breaches(cell, &flag).next().is_none()
        };
        // From beside a bound, a swing goes the other way.
        let fits = |doublings: i32| {
            let mut entries = (0..=self.orders[output]).map(|order| order * M::OUTPUTS + output);
            let size = |entry: usize| scale[entry] * real!(2.0).powi(doublings);
            entries.all(|entry| holds(entry, size(entry)) || holds(entry, -size(entry)))
        };
        match fits(1) {
            true => (1..DOUBLINGS).find(|&doublings| !fits(doublings + 1)),
            false if least == 0 => Some(0),
            false => (least..=0).rfind(|&doublings| fits(doublings)),
        }
    }

    /// Whether one of a span's conditions reads both this output and another.
    fn shares_a_condition(&self, span: &Span<M, T>, output: usize) -> bool {
        let is_shared = |entries: &mut dyn Iterator<Item = u16>| {
            let mut reads = [false; 2];
            entries.for_each(|entry| reads[usize::from(M::place(entry.into()).1 == output)] = true);
            reads == [true; 2]
        };
        span.cell(self.problem).rows.iter().any(|row| is_shared(&mut row.terms.iter().map(|term| term.0)))
            || self.site(span.leg()).limits().any(|(_, limit)| is_shared(&mut limit.reads.iter().copied()))
    }
}

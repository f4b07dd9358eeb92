//! A clock that steps through a plan without drift.

use super::{Plan, Sample};
use crate::model::Model;
use crate::number::{Real, real};

/// Steps through a plan at a fixed rate, in constant time.
///
/// It counts ticks in an integer and measures time from the start of the current piece, so it does not drift where
/// `time += period` would: in `f32`, a day in seconds has a resolution of 8 ms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cursor<T> {
    rate: T,
    tick: u64,
    piece: usize,
    /// The times of the piece's ends, by which a change of plan is noticed.
    ends: [T; 2],
    /// The first tick in the piece, and the first after it.
    ticks: [u64; 2],
    /// The ticks from the piece's start to its first tick, less than one.
    lead: T,
}

impl<T: Real> Cursor<T> {
    /// A cursor at time 0 that makes `rate` steps in each unit of time; `None` unless `rate` is positive and finite.
    ///
    /// It takes a rate because 1000 is exact in a float, and 0.001 is not.
    #[must_use]
    pub fn new(rate: T) -> Option<Self> {
        let cursor = Self { rate, tick: 0, piece: 0, ends: [T::INFINITY; 2], ticks: [0; 2], lead: T::ZERO };
        (rate > T::ZERO && rate.is_finite()).then_some(cursor)
    }

    /// The plan at this tick; then the cursor moves on. Past the plan's end it gives the goal.
    #[inline]
    pub fn step<M: Model, const N: usize>(&mut self, plan: &Plan<M, T, N>) -> Sample<M, T> {
        let (index, elapsed) = self.advance(plan);
        plan.sample_piece(index, elapsed)
    }

    /// The time of the next step, rounded.
    #[must_use]
    pub fn time(&self) -> T {
        from_ticks::<T>(self.tick) / self.rate
    }

    /// Whether the last step gave its plan's goal.
    #[must_use]
    pub fn is_finished(&self) -> bool {
        self.tick > self.ticks[1]
    }

    /// Puts a new cursor at the tick nearest to `time`.
    pub(crate) fn skip_to(&mut self, time: T) {
        self.tick = ((time * self.rate + real!(0.5)).to_index() as u32).into();
    }

    pub(crate) fn rate(&self) -> T {
        self.rate
    }

    /// The piece of this tick, and how long that has run.
    #[inline]
    pub(crate) fn advance<M: Model, const N: usize>(&mut self, plan: &Plan<M, T, N>) -> (usize, T) {
        let current = plan.piece(self.piece).map(|piece| [piece.start, plan.end_of_piece(self.piece)]);
        let known = current == Some(self.ends);
        if !known || self.tick >= self.ticks[1] && plan.piece(self.piece + 1).is_some() {
            self.seek(plan, if known { self.piece + 1 } else { 0 });
        }
        let elapsed = (from_ticks::<T>(self.tick.saturating_sub(self.ticks[0])) + self.lead) / self.rate;
        self.tick = self.tick.saturating_add(1);
        (self.piece, elapsed.min(self.ends[1] - self.ends[0]))
    }

    /// Finds this tick's piece. Over a whole run each piece is visited once.
    #[cold]
    fn seek<M: Model, const N: usize>(&mut self, plan: &Plan<M, T, N>, from: usize) {
        for (index, piece) in plan.pieces().enumerate().skip(from) {
            self.piece = index;
            self.ends = [piece.start, plan.end_of_piece(index)];
            (self.ticks[0], self.lead) = self.first_tick(self.ends[0]);
            self.ticks[1] = self.first_tick(self.ends[1]).0;
            if self.tick < self.ticks[1] {
                break;
            }
        }
    }

    /// The first tick at or after `time`, and how far after, from the exact product `time · rate`.
    fn first_tick(&self, time: T) -> (u64, T) {
        let product = time * self.rate;
        let ((a, a_rest), (b, b_rest)) = (halves(time), halves(self.rate));
        let rounding = a * b - product + a * b_rest + a_rest * b + a_rest * b_rest;
        let whole = product.floor();
        let fraction = product - whole + if rounding.is_finite() { rounding } else { T::ZERO };
        let carry = -(-fraction).floor();
        (whole.to_whole().saturating_add(carry.to_whole()).unsigned_abs(), carry - fraction)
    }
}

/// Splits a float in two whose products are exact (Veltkamp).
fn halves<T: Real>(value: T) -> (T, T) {
    let splitter = if T::EPSILON > real!(1e-10) { real!(4097.0) } else { real!(134_217_729.0) };
    let scaled = value * splitter;
    let high = scaled - (scaled - value);
    (high, value - high)
}

/// In two halves, which a 32-bit core converts in one instruction each.
#[inline]
fn from_ticks<T: Real>(ticks: u64) -> T {
    T::count((ticks >> 32) as usize) * real!(4_294_967_296.0) + T::count(ticks as u32 as usize)
}

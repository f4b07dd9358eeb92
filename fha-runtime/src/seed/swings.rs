//! A plant that swings by itself, as a spring or an orbit does. A weak input, or a thrifty one, has to work with that motion.
//!
//! The plan then goes to and fro, which takes another time than one polynomial suggests, and pieces for each swing.

use super::Seed;
use super::free_motion::FreeMotion;
use crate::error::Cause;
use crate::model::Model;
use crate::model::vector::Size;
use crate::number::{Real, real};

/// A period is looked for up to this many times a span's time, or that many if the time is open.
const HORIZON: f64 = 2.0;
const OPEN_HORIZON: f64 = 16.0;
/// This much of a swing counts as a whole one. The usual mesh follows less.
const MOST_OF_A_SWING: f64 = 0.75;
/// No mesh follows a swing with fewer pieces.
const LEAST_PIECES: usize = 5;
/// The most swings that an open time is doubled to.
const MOST_SWINGS: u8 = 32;

impl<M: Model, T: Real, const FULL: bool> Seed<'_, '_, M, T, FULL> {
    /// Counts each span's swings. One that breaks its bounds, or keeps them only in a vast loop, gets the time for this
    /// `many`, as far as the request allows.
    ///
    /// Fails if there are none, or more than the mesh has room for.
    pub(super) fn swing(&mut self, many: u8) -> Result<(), Cause<M>> {
        let (mut all, mut may_grow) = (0, false);
        for index in 0..self.spans.len() {
            let (span, leg) = (self.spans[index], self.spans[index].leg());
            if !self.bounds_a_rate(&span) && self.problem.extras().cost.is_none() {
                continue;
            }
            let [least, most] = self.problem.dwell(leg).map(|dwell| dwell - self.legs[leg].dwell);
            let is_open = least < most
                && self.problem.duration().is_none()
                && (self.loops(&span) || self.excess(&span, [&span.from, &span.to], span.duration, T::ZERO) > T::ZERO);
            let horizon = span.duration * if is_open { real!(OPEN_HORIZON) } else { real!(HORIZON) };
            let Some(period) = FreeMotion::of(&self.site(leg), &span).period(&span, horizon) else { continue };
            let wanted = if is_open { period * T::count(many.into()) } else { span.duration };
            let time = wanted.max(span.duration + least).min(span.duration + most);
            let is_begun = |swing: &u8| (T::count(usize::from(*swing)) + real!(MOST_OF_A_SWING)) * period < time;
            let swings = (0..u8::MAX).take_while(is_begun).last().map_or(0, |last| last + 1);
            (self.spans[index].duration, self.spans[index].swings) = (time, swings);
            self.legs[leg].dwell = self.legs[leg].dwell - span.duration + time;
            (all, may_grow) = (all + usize::from(swings), may_grow || is_open && time >= wanted);
        }
        self.outline.has_alternative = may_grow && many <= MOST_SWINGS / 2;
        let room = self.legs.capacity() * M::Knots::LEN;
        (1..=room / LEAST_PIECES).contains(&all).then_some(()).ok_or(Cause::StaySet)
    }
}

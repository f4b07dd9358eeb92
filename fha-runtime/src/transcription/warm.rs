//! A running plan's legs, as the knots from which the next plan starts.

use super::{Knot, Transcription};
use crate::curve::Curve;
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};
use crate::plan::guess::Guess;
use crate::problem::Objective;
use crate::seed::Ending;

/// How far, as a share of the way left, the goal and the time may have moved for the old plan to be the better guess.
const STILL_NEAR: f64 = 0.6;
const STILL_ON_TIME: f64 = 0.25;
/// How many times as long as the seed it may take, where the plan is to be fastest. A warm start takes short steps, and
/// would run out of them on the way from a leisurely plan.
const STILL_QUICK: f64 = 2.0;

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    /// Whether a guess is too slow to set out from.
    pub fn is_leisurely(&self, guess: &Guess<'_, M, T>) -> bool {
        let seed = self.spans.iter().fold(T::ZERO, |sum, span| sum + span.duration);
        self.problem.objective() == Objective::Time && guess.extent() > seed * real!(STILL_QUICK)
    }

    /// Lays `count` knots on the guess, if that suits the span with this `index`, and gives its end.
    pub(super) fn lay_guess(&mut self, guess: Guess<'_, M, T>, index: usize, count: usize) -> Option<Flag<M, T>> {
        let (span, first) = (self.spans[index], self.knots.len());
        let (leg, [least, most]) = (guess.leg(span.leg(), self.problem.route)?, self.problem.dwell(span.leg()));
        let (len, duration) = leg.knots().fold((0, T::ZERO), |(len, sum), knot| (len + 1, sum + knot.1));
        let stretch = self.problem.duration().zip(guess.duration()).map_or(T::ONE, |(asked, left)| asked / left);
        let (wanted, end) = ((duration * stretch).max(least).min(most), leg.end()?);
        let is_near = |output: usize| {
            let [low, high] = self.asked(index, output);
            (low - end[output]).max(end[output] - high) <= self.frame.outline.lengths[output] * real!(STILL_NEAR)
        };
        let is_whole_leg = span.ending == Ending::Leg && (index == 0 || self.event_before(index).is_some());
        let is_on_time = span.duration > T::ZERO && (wanted - duration).abs() <= duration * real!(STILL_ON_TIME);
        if !(is_whole_leg && is_on_time && (1..=count).contains(&len) && (0..M::OUTPUTS).all(is_near)) {
            return None;
        }
        for (flag, time) in leg.knots() {
            let flag = self.frame.relative(if self.knots.is_empty() { &span.from } else { &flag });
            _ = self.knots.push(Knot { flag, duration: time * (wanted / duration), ..Knot::blank() });
        }
        // The values are integrated anew, since they carry the rounding of their offset.
        let mut end = self.frame.relative(&end);
        for (number, (_, time)) in (first..).zip(leg.knots()) {
            let flag = self.knots[number].flag;
            let next = self.knots.get_mut(number + 1).map_or(&mut end, |next| &mut next.flag);
            let reached = Curve::<M, T>::ramp(&flag, next, time, &self.frame.orders).flag(time);
            (0..M::OUTPUTS).for_each(|output| next[output] = reached[output]);
        }
        // Halving the longest pieces changes nothing, and leaves the optimiser as free as from a cold start.
        for _ in len..count {
            let longest = (first..self.knots.len())
                .fold(first, |best, at| if self.knots[at].duration > self.knots[best].duration { at } else { best });
            let next = self.knots.get(longest + 1).map_or(&end, |next| &next.flag);
            let [early, late] = self.frame.halves(&self.knots[longest], next);
            self.knots[longest] = early;
            _ = self.knots.insert(longest + 1, late);
        }
        Some(end)
    }
}

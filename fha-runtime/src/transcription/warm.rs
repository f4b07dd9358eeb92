//! The rest of a running plan's leg, as the first guess for the next plan.

use super::{Knot, Transcription};
use crate::curve::Curve;
use crate::model::vector::{Size, Vector};
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};
use crate::plan::Piece;
use crate::seed::Ending;

/// How far, as a share of the way left, the goal and the time may have moved for the old plan to be the better guess.
const STILL_NEAR: f64 = 0.6;
const STILL_ON_TIME: f64 = 0.25;

/// Knots of a plan. A request owns them, so that the plan may be replaced while the search runs.
#[derive(Clone, Copy)]
pub(crate) struct Guess<M: Model, T: Real> {
    knots: Vector<M::Knots, (Flag<M, T>, T)>,
    len: usize,
    end: Flag<M, T>,
    exit: Option<M::Transition>,
}

impl<M: Model, T: Real> Guess<M, T> {
    /// The leg of the first of these `pieces`, from when that has run for `elapsed`.
    pub fn new(pieces: &[Piece<M, T>], elapsed: T) -> Option<Self> {
        let end = pieces.first()?.flag(elapsed);
        let mut guess = Self { knots: Vector::splat((end, T::ZERO)), len: 0, end, exit: None };
        for (index, (piece, next)) in pieces.iter().zip(pieces.iter().skip(1)).enumerate() {
            let (from, to) = (if index == 0 { elapsed } else { T::ZERO }, next.start - piece.start);
            if to > from {
                *guess.knots.get_mut(guess.len)? = (piece.flag(from), to - from);
                guess.len += 1;
            }
            (guess.end, guess.exit) =
                (if next.entry.is_some() { piece.flag(to) } else { next.flag(T::ZERO) }, next.entry);
            if next.entry.is_some() {
                break;
            }
        }
        (guess.len > 0 && M::Knots::LEN > 0).then_some(guess)
    }
}

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    /// Lays `count` knots on the guess, if that suits the first span, and gives its end.
    pub(super) fn lay_guess(&mut self, guess: &Guess<M, T>, count: usize) -> Option<Flag<M, T>> {
        let (span, knots, [least, most]) = (self.spans[0], guess.knots.get(..guess.len)?, self.problem.dwell(0));
        let duration = knots.iter().fold(T::ZERO, |sum, knot| sum + knot.1);
        let wanted = if self.problem.duration().is_some() { span.duration } else { duration.max(least).min(most) };
        let is_near = |output: usize| {
            let [low, high] = self.asked(0, output);
            (low - guess.end[output]).max(guess.end[output] - high)
                <= self.frame.outline.lengths[output] * real!(STILL_NEAR)
        };
        let is_alike = span.ending == Ending::Leg && span.duration > T::ZERO && guess.exit == self.problem.exit(0);
        if !(is_alike
            && guess.len <= count
            && (wanted - duration).abs() <= duration * real!(STILL_ON_TIME)
            && (0..M::OUTPUTS).all(is_near))
        {
            return None;
        }
        for (index, &(flag, time)) in knots.iter().enumerate() {
            let flag = self.frame.relative(if index == 0 { &span.from } else { &flag });
            _ = self.knots.push(Knot { flag, duration: time * (wanted / duration), ..Knot::blank() });
        }
        // Halving the longest pieces changes nothing, and leaves the optimiser as free as from a cold start.
        let end = self.frame.relative(&guess.end);
        for _ in guess.len..count {
            let longest = (0..self.knots.len())
                .fold(0, |best, at| if self.knots[at].duration > self.knots[best].duration { at } else { best });
            let (knot, next) = (self.knots[longest], self.knots.get(longest + 1).map_or(end, |next| next.flag));
            let (mut curve, duration) = (Curve::<M, T>::coasting(&knot.flag), knot.duration * real!(0.5));
            for (output, &order) in self.frame.orders.iter().enumerate() {
                curve.0[output][order + 1] =
                    (next[order * M::OUTPUTS + output] - curve.0[output][order]) / knot.duration;
            }
            let middle = curve.flag(duration);
            let flag = Vector::from_fn(|entry| {
                if M::place(entry).0 <= self.frame.orders[M::place(entry).1] { middle[entry] } else { T::ZERO }
            });
            self.knots[longest].duration = duration;
            _ = self.knots.insert(longest + 1, Knot { flag, duration, ..knot });
        }
        Some(end)
    }
}

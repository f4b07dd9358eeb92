//! The mesh of a span in which the plant swings, and the sign that an optimum needs one.

use super::{Section, Transcription};
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};
use crate::seed::Span;
use crate::seed::free_motion::FreeMotion;

/// A swing that takes several periods to die is many times as large as the input, which has to make up for the pieces' error.
const PIECES_IN_A_SWING: usize = 40;
/// A rate below this share of its unit has no direction.
const STILL: f64 = 0.05;

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    /// The swings that the seed counts in all its spans.
    pub fn swings(&self) -> usize {
        self.spans.iter().map(|span| usize::from(span.swings)).sum()
    }

    /// Lays knots on the plant's own motion, which fades away from each end of the span. They are the usual `count` or more,
    /// with their share of the `spare` ones.
    ///
    /// A large swing can have another period than a small one. From a polynomial, no small steps would find its phase.
    pub(super) fn lay_swings(&mut self, index: usize, span: &Span<M, T>, count: usize, spare: usize) {
        let (motion, first, swings) =
            (FreeMotion::of(&self.site(index), span), self.knots.len(), usize::from(span.swings));
        let most = count + spare * swings / self.swings().max(1);
        self.lay_span(index, span, most.min(PIECES_IN_A_SWING * swings).max(count));

        let (inner, mut onward) = (first + 1..self.knots.len(), motion.fading(&span.from, span.duration));
        for knot in inner.clone() {
            self.knots[knot].flag = self.frame.relative(&onward(self.knots[knot - 1].duration));
        }
        // Looking back, a damped plant would make a swing of its rounding.
        let mut back = motion.fading(&span.to, -span.duration);
        for knot in inner.rev().filter(|_| *span.to != *motion.rest) {
            let [swung, rest] = [back(-self.knots[knot].duration), motion.rest].map(|it| self.frame.relative(&it));
            let flag: &mut Flag<M, T> = &mut self.knots[knot].flag;
            *flag = Vector::from_fn(|entry| flag[entry] + (swung[entry] - rest[entry]));
        }
    }

    /// How often a speed or an acceleration changes its sign within one span, at most, beyond what a plain move needs.
    pub fn reversals(&self) -> usize {
        let count = |section: &Section<M, T>, entry: usize| {
            let rates = section.knots().map(|knot| self.knots[knot].flag[entry]);
            let signs = rates.filter(|rate| rate.abs() > section.unit[entry] * real!(STILL)).map(|it| it > T::ZERO);
            let changes = signs.clone().zip(signs.skip(1)).filter(|(this, next)| this != next).count();
            (changes + 1).saturating_sub(M::place(entry).0)
        };
        let entries = M::OUTPUTS..M::ENTRIES.min(3 * M::OUTPUTS);
        self.sections
            .iter()
            .flat_map(|section| entries.clone().map(move |entry| count(section, entry)))
            .max()
            .unwrap_or(0)
    }
}

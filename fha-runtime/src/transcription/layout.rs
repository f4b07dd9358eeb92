//! The knots as they are laid on a seed: how many, and where.

use super::{Frame, Knot, Section, Transcription};
use crate::curve::is_moving;
use crate::model::vector::{Size, Vector};
use crate::model::{Dimensions, Flag, Model, at_rest};
use crate::number::Real;
use crate::plan::guess::Guess;
use crate::problem::Objective;
use crate::seed::Span;
use crate::seed::hermite::{Hermite, braked};

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    /// Lays knots on the seed, for a candidate of at most this many `pieces`. Says whether any come from the `guess`.
    pub fn lay_out(&mut self, pieces: usize, guess: Option<Guess<'_, M, T>>) -> bool {
        let (origin, orders) = (Vector::from_fn(|output| self.spans[0].from[output]), self.problem.orders());
        (self.frame.objective, self.frame.origin, self.frame.orders) = (self.problem.objective(), origin, orders);
        (self.frame.is_idle, self.frame.is_set_by_goal) = (self.idle_outputs(), self.set_by_goal());
        self.knots.resize(0);
        self.sections.resize(self.spans.len());
        let (lasting, room) = (self.spans.iter().filter(|span| span.duration > T::ZERO).count(), self.room(pieces));
        // With more than a request keeps of a running plan, a replan could not fall back on this one.
        let fine = if self.frame.is_fine { self.room(M::Guessed::LEN) } else { 0 };
        let count = self.most_pieces().max(fine / lasting.max(1)).min(room / lasting.max(1));

        let mut is_warm = false;
        for index in 0..self.spans.len() {
            let (mut span, first) = (self.spans[index], self.knots.len());
            for output in (0..M::OUTPUTS).filter(|&output| !self.site(index).plant.moves(output)) {
                span.to[output] = span.from[output];
            }
            let (distances, held_back) = (self.distances(index), self.held_back(index));
            self.sections[index] = Section { distances, held_back, ..Section::blank() };
            let mut end = self.frame.relative(&span.to);
            if let Some(warm_end) = guess.and_then(|guess| self.lay_guess(guess, index, count)) {
                (end, is_warm) = (warm_end, true);
            } else if span.swings > 0 {
                self.lay_swings(index, &span, count, room - count * lasting);
            } else if span.duration > T::ZERO {
                self.lay_span(index, &span, count);
            }
            let section = &mut self.sections[index];
            (section.knots, section.end) = ([first, self.knots.len()], end);
            self.sections[index].bounds = self.bounds(index);
        }
        self.take_objective();
        is_warm
    }

    /// The most knots for a candidate of this many `pieces`. The goal takes a piece, and so does a span without time.
    pub(super) fn room(&self, pieces: usize) -> usize {
        let timeless = self.spans.iter().filter(|span| !(span.duration > T::ZERO)).count();
        self.knots.capacity().min(pieces.saturating_sub(1 + timeless))
    }

    /// Adds a piece that waits at a goal at rest, if the request asks for most of its time there and a candidate has room for
    /// so many `pieces`. Steps would have to stretch the plan by orders of magnitude.
    pub fn wait_at_goal(&mut self, pieces: usize) {
        let (last, duration) = (self.spans.len() - 1, self.frame.duration);
        let (span, dwell) = (&self.spans[last], self.sections[last].dwell);
        let [least, most] = self.problem.dwell(span.leg()).map(|bound| bound - dwell);
        let wait = self.problem.duration().map_or(least, |given| (given - duration).min(most).max(least));
        let rests = self.frame.tops().all(|top| self.frame.is_set_by_goal[top]) && !is_moving::<M, T>(&span.to);
        if rests && wait > duration && self.knots.len() < self.room(pieces) {
            let flag = at_rest::<M, T>(&self.sections[last].end);
            _ = self.knots.push(Knot { flag, duration: wait, ..Knot::blank() });
            (self.sections[last].knots[1], self.sections[last].end) = (self.knots.len(), flag);
        }
    }

    /// Lays `count` knots on a span of the seed. If it begins with a stop, that gets half of them.
    pub(super) fn lay_span(&mut self, index: usize, span: &Span<M, T>, mut count: usize) {
        let (mut onward, mut is_first) = (*span, index == 0);
        let braking_time = self.frame.outline.braking_time;
        if index == 0 && braking_time > T::ZERO && count > 1 {
            let mut stop = *span;
            (stop.to, stop.duration) = (braked::<M, T>(&span.from, &self.frame.orders, braking_time), braking_time);
            self.lay_polynomial(index, &stop, count / 2, [is_first, false]);
            (onward.from, onward.duration) = (stop.to, span.duration - braking_time);
            (count, is_first) = (count - count / 2, false);
        }
        self.lay_polynomial(index, &onward, count, [is_first, index + 1 == self.spans.len()]);
    }

    /// The same on one polynomial, which may begin the plan and may end it.
    fn lay_polynomial(&mut self, index: usize, span: &Span<M, T>, count: usize, is_outermost: [bool; 2]) {
        let Frame { origin, orders, outline, .. } = &*self.frame;
        let curve = Hermite::<M, T>::new([&span.from, &span.to], span.duration, orders, &outline.lengths);
        let grading = self.grading(index, span, &curve, count, is_outermost);
        let (whole, mut before) = ((0..count).fold(T::ZERO, |sum, knot| sum + grading.width(knot)), T::ZERO);
        for knot in 0..count {
            let flag = match knot {
                0 => self.frame.relative(&span.from),
                _ => self.frame.in_chains(&curve.flag(before / whole, origin)),
            };
            let width = grading.width(knot);
            _ = self.knots.push(Knot { flag, duration: span.duration * width / whole, ..Knot::blank() });
            before += width;
        }
    }

    /// Enough for each derivative to reach both its bounds, with a ramp between any two arcs. A smooth plan needs fewer.
    fn most_pieces(&self) -> usize {
        let order = self.frame.orders.iter().copied().fold(1, usize::max);
        let bounds_single_entries = |index: usize| {
            self.spans[index].cell(self.problem).rows.iter().all(|row| row.is_lone::<M>())
                && self.site(index).limits().all(|(_, limit)| limit.reads.len() == 1)
        };
        if self.frame.objective == Objective::Roughness {
            2 * order + 6
        } else if order <= 3 && self.is_linear() && (0..self.spans.len()).all(bounds_single_entries) {
            // An output has at most `2 * order + 1` arcs. Each is a polynomial, which one piece follows exactly after a ramp.
            // Further outputs share those knots, and need little more, since they have time to spare.
            4 * order + if M::OUTPUTS == 1 { 2 } else { 4 }
        } else {
            // A first-order output follows a lag with parabolas, which need no fewer pieces than cubics do.
            4 * order.max(2) + 8
        }
    }

    /// The outputs that the seed leaves still, and that nothing ties to one that moves.
    ///
    /// They stay exactly where they are. One that rests on a bound has no other way to keep it.
    fn idle_outputs(&self) -> Vector<M::Outputs, bool> {
        let keeps_flags = self.problem.route.iter().all(|&exit| M::transition(exit).keeps_flag);
        let mut is_idle = Vector::splat(keeps_flags && self.problem.extras().cost.is_none() && M::Smoothed::LEN == 0);
        for (output, is_idle) in is_idle.iter_mut().enumerate() {
            *is_idle &= self.is_still(output) && !self.frame.outline.has_free_flag.contains(&true);
        }
        for _ in 1..M::OUTPUTS {
            for (index, span) in self.spans.iter().enumerate() {
                let mut couple = |entries: &mut dyn Iterator<Item = usize>, is_gate: bool| {
                    let mut is_read = Vector::<M::Outputs, bool>::splat(false);
                    entries.for_each(|entry| is_read[M::place(entry).1] = true);
                    if is_gate || (0..M::OUTPUTS).any(|output| is_read[output] && !is_idle[output]) {
                        (0..M::OUTPUTS).for_each(|output| is_idle[output] &= !is_read[output]);
                    }
                };
                let faces = self.gate(index).into_iter().flat_map(|gate| gate.surfaces).map(|row| (row, true));
                let edges =
                    self.gate(index).into_iter().flat_map(|gate| gate.edges).chain(span.cell(self.problem).rows);
                for (row, is_gate) in faces.chain(edges.map(|row| (row, false))) {
                    couple(&mut row.entries::<M, T>(0).map(|(entry, _)| entry), is_gate);
                }
                for limit in M::mode(self.problem.mode(span.leg())).limits {
                    couple(&mut limit.reads.iter().map(|&entry| usize::from(entry)), limit.binds.is_none());
                }
            }
        }
        is_idle
    }

    /// Whether the seed leaves an output where it starts.
    pub(super) fn is_still(&self, output: usize) -> bool {
        let rests = |flag: &Flag<M, T>| {
            flag[output] == self.frame.origin[output]
                && (1..M::ORDERS).all(|order| flag[order * M::OUTPUTS + output] == T::ZERO)
        };
        self.spans.iter().all(|span| rests(&span.from) && rests(&span.to))
    }
}

//! Places that the request leaves open lie where the speeds carry the plant. Any other guess would have it turn back.

use super::hermite::braking_distance;
use super::momentum::NEAR_MISS;
use super::timing::shortest_time;
use super::{Ending, MOST_OVERSHOOT, Seed, Span};
use crate::curve::is_moving;
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};

/// A span backs up if it takes this many times as long as one that goes where its speeds carry it.
const BACKING_UP: f64 = 4.0;
/// The times tried for a stop at a wall, each this share of the next.
const TIMES: i32 = 80;
const RATIO: f64 = 0.8;

impl<M: Model, T: Real, const FULL: bool> Seed<'_, '_, M, T, FULL> {
    /// Moves the open ends to suit their spans' times. That motion then gives those outputs their lengths.
    pub(super) fn carry_open_ends(&mut self) {
        for index in 0..self.spans.len() {
            let span = self.spans[index];
            let end = self.end_after(&span, span.duration);
            self.spans[index].to = end;
            if *end != *span.to && index + 1 < self.spans.len() {
                self.spans[index + 1].from = self.landing(span.leg() + 1, &end);
            }
            for output in 0..M::OUTPUTS {
                let [moved, way] = [span.to, span.from].map(|flag| (end[output] - flag[output]).abs());
                let rounding = span.to[output].abs() * (T::EPSILON * real!(64.0));
                let (is_alone, length) = (self.spans.len() == 1, self.outline.lengths[output]);
                if moved > rounding {
                    self.outline.lengths[output] = way.max(if is_alone { moved } else { length });
                } else if is_alone && way <= rounding && self.is_open_at_end(&span, output) {
                    // The way of a stop from slow motion is lost in the places' rounding, yet its speed needs a unit to suit.
                    let way = braking_distance::<M, T>(&span.from, output, self.orders[output], span.duration).abs();
                    self.outline.lengths[output] = if way > T::ZERO { way.min(length) } else { length };
                }
            }
        }
    }

    /// The span's end if it takes `time`.
    pub(super) fn end_after(&self, span: &Span<M, T>, time: T) -> Flag<M, T> {
        let is_open = |&output: &usize| self.is_open_at_end(span, output);
        let place = |output: usize| (output, self.problem.goal.nearest(output, self.carried(span, output, time)));
        self.end_with(span, (0..M::OUTPUTS).filter(is_open).map(place))
    }

    /// Whether some place of the span's exit is only a guess.
    pub(super) fn has_open_exit(&self, span: &Span<M, T>) -> bool {
        (0..M::OUTPUTS).any(|output| self.is_open_at_exit(span, output))
    }

    /// A time and an end in which a span keeps its bounds by going past that guess, as a car does that cannot slow down by
    /// then. A later leg has to come back, and may not unlearn that, so this is no first choice.
    pub(super) fn overrun(&self, span: &Span<M, T>) -> Option<(T, Flag<M, T>)> {
        self.unhindered(span, &|output| self.is_open_at_exit(span, output))
    }

    /// The same as a first choice, where the guess leaves a span so little way to reach its exit's speed that it backs up in
    /// its `safe` time. No small steps undo that.
    pub(super) fn run_up(&self, span: &Span<M, T>, safe: T) -> Option<(T, Flag<M, T>)> {
        let (time, end) = (self.has_open_exit(span) && is_moving::<M, T>(&span.to)).then(|| self.overrun(span))??;
        let is_short = |output: usize| (end[output] - span.to[output]) * (end[output] - span.from[output]) >= T::ZERO;
        (time * real!(BACKING_UP) < safe && (0..M::OUTPUTS).all(is_short)).then_some((time, end))
    }

    /// Moves the exit of the span with this `index`. The open exits that follow move along, so that their legs keep their way.
    pub(super) fn move_exit(&mut self, index: usize, end: Flag<M, T>) {
        let span = self.spans[index];
        (self.spans[index].to, self.spans[index + 1].from) = (end, self.landing(span.leg() + 1, &end));
        for output in 0..M::OUTPUTS {
            let (shift, mut later) = (end[output] - span.to[output], index + 1);
            while self.spans.get(later).is_some_and(|span| self.is_open_at_exit(span, output)) {
                self.spans[later].to[output] += shift;
                later += 1;
                self.spans[later].from[output] += shift;
            }
        }
    }

    /// A time below `safe` in which the speeds carry a span to a place in the goal's box, if the box cuts it short in that.
    ///
    /// Longer times keep the bounds only by turning back, and a scan that finds one of those looks no further.
    pub(super) fn time_within_box(&self, span: &Span<M, T>, safe: T) -> Option<T> {
        let is_open = |output: usize| self.is_open_at_end(span, output);
        let is_cut_short = |time: T| {
            let mut places = (0..M::OUTPUTS).filter(|&at| is_open(at)).map(|at| (at, self.carried(span, at, time)));
            places.any(|(output, place)| self.problem.goal.nearest(output, place) != place)
        };
        let (time, _) = is_cut_short(safe).then(|| self.unhindered(span, &is_open))??;
        (time < safe && !is_cut_short(time)).then_some(time)
    }

    /// The same where a wall of the mode cuts it short: the time that carries it up to that wall, if it then nearly keeps its
    /// bounds. A polynomial needs more room than the hardest stop does.
    pub(super) fn time_within_mode(&self, span: &Span<M, T>, safe: T) -> Option<T> {
        let is_carried = |time: &T| *self.end_after(span, *time) != *span.to;
        let is_open = (0..M::OUTPUTS).any(|output| self.is_open_at_end(span, output));
        if !is_open || !is_moving::<M, T>(&span.from) || is_carried(&safe) {
            return None;
        }
        let times = (1..=TIMES).rev().map(|steps| safe * real!(RATIO).powi(steps));
        let time = times.skip_while(|time| !is_carried(time)).take_while(is_carried).last()?;
        let excess = self.excess(span, [&span.from, &self.end_after(span, time)], time, T::ONE);
        (excess < real!(NEAR_MISS)).then_some(time)
    }

    /// The shortest time in which a span keeps its bounds if each output that `is_open` goes where it is carried, and that end.
    fn unhindered(&self, span: &Span<M, T>, is_open: &dyn Fn(usize) -> bool) -> Option<(T, Flag<M, T>)> {
        let open = (0..M::OUTPUTS).filter(|&output| is_open(output));
        let end = |time: T| self.end_with(span, open.clone().map(|output| (output, self.carried(span, output, time))));
        let excess = |time: T, enough: T| self.excess(span, [&span.from, &end(time)], time, enough);
        let (time, has_shortest) = shortest_time(&excess)?;
        (has_shortest && excess(time, T::ZERO) == T::ZERO).then(|| (time, end(time)))
    }

    /// Where an output gets to if it goes smoothly from the span's first speed to its last in `time`.
    ///
    /// Higher derivatives that swing it far out in that time die away long before, so they say nothing of where it ends.
    fn carried(&self, span: &Span<M, T>, output: usize, time: T) -> T {
        let way = |flag: &Flag<M, T>, time: T| braking_distance::<M, T>(flag, output, self.orders[output], time);
        let whole = way(&span.from, time) - way(&span.to, -time);
        let steady = (span.from[M::OUTPUTS + output] + span.to[M::OUTPUTS + output]) * time * real!(0.5);
        let far = steady.abs().max(self.outline.lengths[output] * real!(MOST_OVERSHOOT));
        if (whole - steady).abs() > far { span.to[output] } else { span.from[output] + whole }
    }

    /// The span's end with some outputs in other `places`, if its mode allows that.
    fn end_with(&self, span: &Span<M, T>, places: impl Iterator<Item = (usize, T)>) -> Flag<M, T> {
        let mut end = span.to;
        places.for_each(|(output, place)| end[output] = place);
        let (site, is_exit) = (self.problem.site(self.problem.mode(span.leg()), None), span.leg() < self.last_leg());
        if *end == *span.to || site.check_point(&end, is_exit).is_ok() { end } else { span.to }
    }

    /// Whether the span ends in a goal that leaves this output open, or at an exit from which on nothing places it.
    fn is_open_at_end(&self, span: &Span<M, T>, output: usize) -> bool {
        let leg = &self.legs[span.leg()];
        let is_last_place = || leg.end[output] == self.goal[output] && self.is_open_at_exit(span, output);
        span.ending == Ending::Leg && self.is_open_in_goal(output) && (leg.gate.is_none() || is_last_place())
    }

    /// Whether the span ends at an exit that neither the guard nor the request places in this output.
    fn is_open_at_exit(&self, span: &Span<M, T>, output: usize) -> bool {
        let (leg, limits) = (span.leg(), M::mode(self.problem.mode(span.leg())).limits);
        let Some(gate) = self.legs[leg].gate.filter(|_| span.ending == Ending::Leg) else { return false };
        let in_rows = gate.guard.iter().chain(gate.surfaces).flat_map(|row| row.terms).map(|term| term.0);
        let in_curves = gate.curved.iter().filter_map(|it| limits.get(usize::from(it.limit))).flat_map(|it| it.reads);
        let is_read = in_rows.chain(in_curves.copied()).any(|entry| usize::from(entry) == output);
        !is_read && self.problem.switch_point(leg).is_none() && self.site(leg).plant.moves(output)
    }
}

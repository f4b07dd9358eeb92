//! Guesses that carry momentum through the waypoints near a leg's ends.
//!
//! Spans are first timed as if they ended at rest. A plant that comes at speed would then overshoot a near waypoint and turn
//! back for it, and no small steps undo that loop. So such waypoints are also tried on one curve that runs through them.

use super::hermite::Hermite;
use super::{Ending, Seed, Span};
use crate::curve::is_moving;
use crate::model::vector::Vector;
use crate::model::{Dimensions, Model, Values};
use crate::number::{Real, real};
use crate::problem::Objective;
use core::iter::successors;
use core::ops::Range;

/// What a mean excess of 1 counts for, in the logarithm of the time or the cost.
const PENALTY: f64 = 10.0;
/// The least gain in that for which a run is laid anew.
const GAIN: f64 = 0.1;
/// The times that are tried for a run, each this share of the last.
const TIMES: usize = 16;
const SHORTER: f64 = 0.75;
/// The rounds that find when a waypoint is passed. The first changes the odds of its share of the time by this factor, and
/// each next one by the root of the last.
const ROUNDS: usize = 7;
const WIDEST: f64 = 16.0;
/// An open end holds a curve about as firmly as a fixed one that is this many times as far.
const OPEN_END: f64 = 2.5;

/// A share of a curve's time at which it could be bent to a waypoint.
#[derive(Clone, Copy)]
struct Pass<T> {
    share: T,
    /// The root of the roughness that this adds, up to a factor.
    roughness: T,
    /// The share at which the tangent there comes nearest to the waypoint.
    nearest: T,
}

impl<M: Model, T: Real, const FULL: bool> Seed<'_, '_, M, T, FULL> {
    /// From each moving end of a chain of waypoints, tries runs through 1, 2, 4 and more of them.
    pub(super) fn pass_waypoints(&mut self) {
        let mut first = 0;
        while first < self.spans.len() {
            let is_waypoint = |span: &&Span<M, T>| matches!(span.ending, Ending::Waypoint(_));
            let count = self.spans.iter().skip(first).take_while(is_waypoint).count();
            let (last, mut passed) = (first + count, 0);
            while passed < count {
                passed = (2 * passed).clamp(1, count);
                let [enters, leaves] = [&self.spans[first].from, &self.spans[last].to].map(is_moving::<M, T>);
                if enters {
                    self.run_through(first..first + passed + 1);
                }
                if leaves && !(enters && passed == count) {
                    self.run_through(last - passed..last + 1);
                }
            }
            first = last + 1;
        }
    }

    /// Lays a `run` of spans anew, if that has clearly more merit.
    fn run_through(&mut self, run: Range<usize>) {
        let (problem, leg) = (self.problem, self.spans[run.start].leg());
        let duration = run.clone().fold(T::ZERO, |sum, index| sum + self.spans[index].duration);
        let mut whole = Span { from: self.spans[run.start].from, duration, ..self.spans[run.end - 1] };
        let is_given = problem.objective() == Objective::Roughness || problem.duration().is_some();
        let spare = if is_given { T::ZERO } else { self.legs[leg].dwell - problem.dwell(leg)[0] };
        let demerit = |time: T, _| {
            let mut rest = Span { duration: time, ..whole };
            let mut spans = run.clone().map(|index| self.take_span(&mut rest, index, run.end));
            if duration - time <= spare { self.demerit(&mut spans) } else { T::INFINITY }
        };

        let present = self.demerit(&mut run.clone().map(|index| self.spans[index]));
        let (mut best, mut least) = (None, present - real!(GAIN));
        let cruise = self.cruising_time(&whole, duration, least, &demerit);
        for time in successors(Some(duration), |&time| Some(time * real!(SHORTER))).take(TIMES).chain(cruise) {
            let found = demerit(time, least);
            if found < least {
                (best, least) = (Some(time), found);
            }
        }
        let Some(time) = best else { return };
        (whole.duration, self.outline.has_alternative) = (time, true);
        self.legs[leg].dwell += time - duration;
        run.clone().for_each(|index| self.spans[index] = self.take_span(&mut whole, index, run.end));
    }

    /// The logarithm of some spans' time or cost, with a penalty for their excess.
    fn demerit(&self, spans: &mut dyn Iterator<Item = Span<M, T>>) -> T {
        let (mut score, mut excess, mut count) = (T::ZERO, T::ZERO, 0);
        for span in spans {
            let (ends, time) = ([&span.from, &span.to], span.duration);
            score += match self.problem.objective() {
                Objective::Cost(cost) => self.cost(cost, &span, ends, time),
                _ => time,
            };
            (excess, count) = (excess + self.excess(&span, ends, time, T::INFINITY), count + 1);
        }
        score.max(T::ONE / T::LARGE).ln() + excess * real!(PENALTY) / T::count(count)
    }

    /// Takes span `index` off the `rest` of a run that ends before span `end`. It passes its waypoint when that bends the
    /// polynomial of the rest least.
    ///
    /// A bend by `δ` at a share `s` of the time adds `δ² / (s (1 - s))^(2r + 1)` to the roughness, up to a factor. Its slope
    /// there is `δ` times half that of the denominator's logarithm.
    fn take_span(&self, rest: &mut Span<M, T>, index: usize, end: usize) -> Span<M, T> {
        let (span, time, goal) = (&self.spans[index], rest.duration, &self.problem.goal);
        if end == self.spans.len() {
            rest.to = self.end_after(rest, time);
        }
        if index + 1 == end {
            return *rest;
        }
        let is_open = |at: usize| {
            let is_inside = goal.low[at] < rest.to[at] && rest.to[at] < goal.high[at];
            end == self.spans.len() && self.is_open_in_goal(at) && is_inside
        };
        let anchors: Values<M, T> = Vector::from_fn(|output| if is_open(output) { real!(OPEN_END) } else { T::ONE });
        let (curve, plant) = (self.polynomial([&rest.from, &rest.to], time), self.site(span.leg()).plant);
        let share = smoothest_share(&|share| self.pass(span, (&curve, time), &anchors, share));

        let mut flag = curve.flag(share, &[]);
        for output in (0..M::OUTPUTS).filter(|&output| plant.is_named(output)) {
            let bend = span.to[output] - core::mem::replace(&mut flag[output], span.to[output]);
            let slope = T::ONE / share - T::ONE / (anchors[output] - share);
            flag[M::OUTPUTS + output] += bend * slope * (T::count(self.orders[output]) + real!(0.5)) / time;
        }
        plant.clear_unused(&mut flag);
        rest.duration -= time * share;
        Span { from: core::mem::replace(&mut rest.from, flag), to: flag, duration: time * share, ..*span }
    }

    /// Bends a `curve` to the end of `span` at this `share` of its `time`. Each output is held at the share in `anchors`.
    fn pass(&self, span: &Span<M, T>, (curve, time): (&Hermite<M, T>, T), anchors: &Values<M, T>, share: T) -> Pass<T> {
        let (miss, plant) = (curve.flag(share, &span.to), self.site(span.leg()).plant);
        let (mut roughness, mut along, mut speed) =
            (if share < T::ONE { T::ZERO } else { T::INFINITY }, T::ZERO, T::ZERO);
        for output in (0..M::OUTPUTS).filter(|&output| plant.is_named(output)) {
            let length = self.outline.lengths[output];
            let (bend, pace) = (-miss[output] / length, miss[M::OUTPUTS + output] * time / length);
            let give = (share * (T::ONE - share / anchors[output])).sqrt().powi(2 * self.orders[output] as i32 + 1);
            (roughness, along, speed) = (roughness.hypot(bend / give), along + bend * pace, speed + pace.square());
        }
        Pass {
            share,
            roughness: if roughness.is_finite() { roughness } else { T::INFINITY },
            nearest: share + along / speed,
        }
    }
}

/// The share with the smoothest `pass`. The dip at a waypoint near an end is narrow, so that is looked for from there.
fn smoothest_share<T: Real>(pass: &dyn Fn(T) -> Pass<T>) -> T {
    let smoother = |a: Pass<T>, b: Pass<T>| if b.roughness < a.roughness { b } else { a };
    let round = |best: Pass<T>, factor: T| {
        let at_odds = |factor: T| best.share * factor / (best.share * factor + T::ONE - best.share);
        [at_odds(factor), at_odds(T::ONE / factor), best.nearest].map(pass).into_iter().fold(best, smoother)
    };
    let factors = || successors(Some(real!(WIDEST)), |&factor: &T| Some(factor.sqrt())).take(ROUNDS);
    let from = |share: T| factors().fold(pass(share), round);
    [T::ZERO, T::ONE].map(from).into_iter().fold(from(real!(0.5)), smoother).share
}

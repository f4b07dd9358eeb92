//! Short spans in which motion at an end dies away, so that a long dwell does not spread it into a detour.

use super::hermite::{braking_distance, leading_points};
use super::timing::shortest_time;
use super::{Ending, Seed, Span};
use crate::curve::is_moving;
use crate::model::tables::Row;
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};
use crate::problem::Objective;

/// The longest that settling takes, as a share of its span.
const LONGEST: f64 = 0.3;
/// The times tried below that, each this share of the one before.
const TIMES: usize = 160;
const RATIO: f64 = 0.75;
/// Those that are tried below the first at which a stop ends near.
const QUICKER_TIMES: usize = 24;
/// The times tried for settling to a steady speed, each half of the one before.
const HALVINGS: usize = 10;

impl<M: Model, T: Real, const FULL: bool> Seed<'_, '_, M, T, FULL> {
    /// Settles the ends of each span that `is_picked`, where they need that.
    pub(super) fn settle_ends(&mut self, is_picked: impl Fn(&Self, &Span<M, T>) -> bool) {
        let (orders, mut index) = (self.problem.orders(), 0);
        while index < self.spans.len() {
            let span = self.spans[index];
            if !is_picked(self, &span) {
                index += 1;
                continue;
            }
            let (rows, mut middle) = (span.cell(self.problem).rows, None);
            for is_late in [false, true] {
                let found = self.settling(&span, rows, is_late, &orders);
                let Some((time, rest)) = found.or_else(|| self.steadying(&self.spans[index], is_late, &orders)) else {
                    continue;
                };
                let whole = self.spans[index];
                let early = if is_late { whole.duration - time } else { time };
                if self.spans.insert(index, Span { to: rest, duration: early, ending: Ending::Free, ..whole }) {
                    (middle, index) = (Some(if is_late { index } else { index + 1 }), index + 1);
                    (self.spans[index].from, self.spans[index].duration) =
                        (rest, if is_late { time } else { whole.duration - time });
                    self.outline.has_alternative = !M::PLAIN;
                }
            }
            if let Some(middle) = middle.filter(|_| FULL && !M::PLAIN) {
                self.retime(middle);
            }
            index += 1;
        }
    }

    /// Gives what is left of a settled span its own time, if the request leaves that open. The whole's was that of a loop.
    fn retime(&mut self, index: usize) {
        let (span, problem) = (self.spans[index], self.problem);
        if problem.objective() != Objective::Time || problem.duration().is_some() {
            return;
        }
        let excess = |time: T, enough: T| self.excess(&span, [&span.from, &span.to], time, enough);
        let Some((shortest, true)) = shortest_time(&excess) else { return };
        let others = self.legs[span.leg()].dwell - span.duration;
        let [least, most] = problem.dwell(span.leg()).map(|dwell| dwell - others);
        let time = shortest.max(least).min(most);
        if excess(time, T::ZERO) == T::ZERO {
            (self.spans[index].duration, self.legs[span.leg()].dwell) = (time, others + time);
        }
    }

    /// Whether one polynomial is too poor a guess for the least time or cost.
    ///
    /// Between two moving ends, the only one that keeps the bounds may be a vast loop, which the optimiser would have to shrink
    /// by orders of magnitude. And a given time can carry one far out of bounds, or out of the plant's domain.
    pub(super) fn needs_settling(&self, span: &Span<M, T>) -> bool {
        let [least, most] = self.problem.dwell(span.leg());
        let is_given = least == most || self.problem.duration().is_some();
        self.loops(span) || is_given && self.is_far_out(span)
    }

    pub(super) fn loops(&self, span: &Span<M, T>) -> bool {
        self.overshoots(&span.from, span.duration) || self.overshoots(&span.to, -span.duration)
    }

    /// How long one end of `span` should take to settle, and the flag that it settles to; `None` if it need not or cannot.
    fn settling(
        &self,
        span: &Span<M, T>,
        rows: &[Row],
        is_late: bool,
        orders: &Vector<M::Outputs, usize>,
    ) -> Option<(T, Flag<M, T>)> {
        let (here, there, direction) =
            if is_late { (&span.to, &span.from, -T::ONE) } else { (&span.from, &span.to, T::ONE) };
        if span.duration == T::ZERO || !is_moving::<M, T>(here) {
            return None;
        }
        let lengths = &self.outline.lengths;
        // A leg among others may have to bulge, so it gets more room.
        let room = |output: usize| lengths[output] * if self.problem.legs() > 1 { real!(0.5) } else { real!(0.25) };
        let is_inside = |flag: &Flag<M, T>, on_edge: bool| {
            rows.iter().all(|row| row.order::<M>() > 0 || row.holds::<M, T>(flag, on_edge))
        };

        let (mut strays, mut innermost) = (Vector::<M::Outputs, bool>::splat(false), *here);
        for output in 0..M::OUTPUTS {
            let points = leading_points::<M, T>(here, output, orders[output], span.duration * direction);
            let way = there[output] - here[output];
            let allowed = way.min(T::ZERO) - room(output)..=way.max(T::ZERO) + room(output);
            strays[output] = (1..M::ORDERS).any(|point| !allowed.contains(&points[point]));
            innermost[output] += points[orders[output]];
        }
        // A cubic stays in its cell if its control points do. The optimiser steers other curves past a wall.
        if M::PLAIN && !is_inside(&innermost, true) {
            strays = Vector::splat(true);
        } else if !strays.contains(&true) {
            return None;
        }

        let settled = |time: T| {
            let mut flag = *here;
            if M::OUTPUTS > 1 {
                // The other outputs go on as they would have.
                let share = if is_late { T::ONE - time / span.duration } else { time / span.duration };
                flag = self.polynomial([&span.from, &span.to], span.duration).flag(share, &[]);
            }
            for output in (0..M::OUTPUTS).filter(|&output| strays[output] || M::PLAIN) {
                (1..M::ORDERS).for_each(|order| flag[order * M::OUTPUTS + output] = T::ZERO);
                flag[output] = here[output] + braking_distance::<M, T>(here, output, orders[output], time * direction);
            }
            flag
        };
        let is_admitted = |rest: &Flag<M, T>| {
            is_inside(rest, false) && (M::PLAIN || self.site(span.leg()).check_point(rest, true).is_ok())
        };
        let is_calm = |&time: &T| {
            let rest = settled(time);
            let is_near = |output: usize| {
                let (moved, way) = (rest[output] - here[output], there[output] - here[output]);
                // Short of the far end, or not much out of the way.
                let is_onward = moved * way > T::ZERO;
                moved.abs() <= if is_onward { way.abs().max(room(output)) } else { room(output) * real!(3.0) }
            };
            (0..M::OUTPUTS).all(|output| !strays[output] || is_near(output)) && is_admitted(&rest)
        };
        let excess = |time: T| {
            let ends = if is_late { [&settled(time), here] } else { [here, &settled(time)] };
            self.excess(span, ends, time, T::INFINITY)
        };
        // Where only places are bounded, what keeps a stop short of a wall is less time, not more.
        let needs_no_excess = !M::PLAIN && !self.bounds_a_rate(span);
        let longest = span.duration * real!(LONGEST);
        let mut times = core::iter::successors(Some(longest), |&time| Some(time * real!(RATIO))).take(TIMES);
        let time = times.find(|time| is_calm(time) && (!needs_no_excess || excess(*time) == T::ZERO))?;
        if M::PLAIN || needs_no_excess {
            return Some((time, settled(time)));
        }

        // A stop can end near by chance, after a wide swing. Or the bounds may need longer.
        let mut best = (time, excess(time));
        for time in times.take(QUICKER_TIMES).filter(is_calm) {
            if best.1 == T::ZERO {
                break;
            }
            best = Some((time, excess(time))).filter(|tried| tried.1 < best.1).unwrap_or(best);
        }
        for time in core::iter::successors(Some(time), |&time| Some(time / real!(RATIO))).take(TIMES).skip(1) {
            if best.1 == T::ZERO || !is_admitted(&settled(time)) {
                break;
            } else if time > longest {
                // Stopping takes up the span in any case.
                best.0 = if best.0 * real!(2.0) > longest { T::ZERO } else { best.0 };
                break;
            }
            best = Some((time, excess(time))).filter(|tried| tried.1 < best.1).unwrap_or(best);
        }
        (best.0 > T::ZERO).then(|| (best.0, settled(best.0)))
    }

    /// The same for an end that settles to a steady speed, where its higher derivatives would carry the span out of bounds.
    fn steadying(
        &self,
        span: &Span<M, T>,
        is_late: bool,
        orders: &Vector<M::Outputs, usize>,
    ) -> Option<(T, Flag<M, T>)> {
        let (here, direction) = if is_late { (&span.to, -T::ONE) } else { (&span.from, T::ONE) };
        let excess = |ends: [&Flag<M, T>; 2], time: T, enough: T| self.excess(span, ends, time, enough);
        let rates: Flag<M, T> = Vector::from_fn(|entry| here.get(entry + M::OUTPUTS).copied().unwrap_or(T::ZERO));
        if M::ORDERS < 3 || span.duration == T::ZERO || !is_moving::<M, T>(&rates) {
            return None;
        }
        let enough = excess([&span.from, &span.to], span.duration, T::INFINITY) * real!(0.1);
        let steadied = |time: T| {
            let (mut flag, mut surplus): (Flag<M, T>, _) = (Vector::splat(T::ZERO), *here);
            for (output, &order) in orders.iter().enumerate() {
                let speed = rates[output] + braking_distance::<M, T>(&rates, output, order - 1, time * direction);
                (flag[M::OUTPUTS + output], surplus[M::OUTPUTS + output]) = (speed, rates[output] - speed);
                let way =
                    speed * time * direction + braking_distance::<M, T>(&surplus, output, order, time * direction);
                flag[output] = here[output] + way;
            }
            let (short, long) =
                if is_late { ([&flag, here], [&span.from, &flag]) } else { ([here, &flag], [&flag, &span.to]) };
            let helps = excess(short, time, T::ZERO) == T::ZERO && excess(long, span.duration - time, enough) <= enough;
            helps.then_some((time, flag))
        };
        let times = core::iter::successors(Some(span.duration * real!(LONGEST)), |&time| Some(time * real!(0.5)));
        times.take(if enough > T::ZERO { HALVINGS } else { 0 }).find_map(steadied)
    }
}

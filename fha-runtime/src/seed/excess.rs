//! How badly a guess breaks its conditions, and what it costs, judged at a few samples.

use super::{Seed, Span};
use crate::model::tables::{Limit, Origin, Relation};
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};

const SAMPLES: usize = 10;
/// How far a guess keeps from a singularity, as a share of its distance at the nearer end. Between two samples that are
/// nearer, the curve may pass through it, and no small step leads back.
const WIDE_BERTH: f64 = 0.2;
/// A breach is gross from this many times the bound on. The logarithm of the rest counts with this weight.
const GROSS: f64 = 100.0;
const PER_ORDER: f64 = 0.02;
/// The excess from which the optimiser does better from a stop than from one polynomial.
const FAR_OUT: f64 = 0.1;
/// A span that is too quick is stretched by this factor, so many times at most.
const STRETCH: f64 = 1.2;
const STRETCHES: i32 = 5;

impl<M: Model, T: Real, const FULL: bool> Seed<'_, '_, M, T, FULL> {
    /// How badly the polynomial between two `ends` in this `time` breaks the span's conditions: the mean of the shares by
    /// which it does, or more than `enough`.
    pub(super) fn excess(&self, span: &Span<M, T>, ends: [&Flag<M, T>; 2], time: T, enough: T) -> T {
        self.breaches(span, ends, [time, enough], true)
    }

    /// Whether a span, as it is, breaks its conditions badly.
    pub(super) fn is_far_out(&self, span: &Span<M, T>) -> bool {
        self.excess(span, [&span.from, &span.to], span.duration, real!(FAR_OUT)) > real!(FAR_OUT)
    }

    /// The excess without obstacles, which say nothing of the pace. A slow curve from a moving end would miss one by a wide loop.
    pub(super) fn haste(&self, span: &Span<M, T>, ends: [&Flag<M, T>; 2], time: T, enough: T) -> T {
        self.breaches(span, ends, [time, enough], false)
    }

    fn breaches(&self, span: &Span<M, T>, ends: [&Flag<M, T>; 2], [time, enough]: [T; 2], of_obstacles: bool) -> T {
        let curve = self.polynomial(ends, time);
        // No small step leads back from beyond the edge of a domain, whatever its shape.
        let is_left_out =
            |it: &Limit| !of_obstacles && it.is_obstacle::<M>() && !matches!(it.origin, Origin::Domain(_));
        let counts = |limit: &Limit| limit.relation != Relation::Unequal && !is_left_out(limit);
        let (site, rows, mut sum) = (self.site(span.leg()), span.cell(self.problem).rows, T::ZERO);
        let floors = site.floors(ends, real!(WIDE_BERTH));
        for flag in samples().map(|share| curve.flag(share, &[])) {
            let (before, mut is_defined) = (sum, true);
            for (_, row) in rows.iter().enumerate().filter(|&(index, _)| !site.waives_row(index)) {
                let reading = row.read::<M, T>(&flag, 0);
                sum += breach(
                    reading.value,
                    reading.size,
                    if row.order::<M>() > 0 { T::number(row.offset) } else { T::ZERO },
                );
            }
            let sides = M::limits(site.plant.mode, site.plant.constants, &flag);
            for (index, _) in site.limits().filter(|&(at, it)| counts(it) && !site.waives(at)) {
                let [left, right] = [sides[index][0], sides[index][1] + floors[index]];
                is_defined &= (left - right).is_finite();
                sum +=
                    if is_defined { breach(left - right, left.abs() + right.abs(), sides[index][1]) } else { T::ZERO };
            }
            // Outside a domain, some condition says so with a number. On overflow, none does.
            if !flag.is_finite() || !is_defined && sum == before {
                return T::INFINITY;
            }
            sum += if is_defined { T::ZERO } else { T::ONE };
            if sum > enough * T::count(SAMPLES) {
                break;
            }
        }
        sum / T::count(SAMPLES)
    }

    /// About the `cost` of the same polynomial.
    pub(super) fn cost(&self, cost: M::Cost, span: &Span<M, T>, ends: [&Flag<M, T>; 2], time: T) -> T {
        let (curve, mode) = (self.polynomial(ends, time), self.problem.mode(span.leg()));
        let rates = samples().map(|share| M::cost(cost, mode, &self.problem.constants, &curve.flag(share, &[])));
        rates.fold(T::ZERO, |sum, rate| sum + rate) * time / T::count(SAMPLES)
    }

    /// Whether any of the span's conditions reads a derivative. Those on places alone can be kept in any time, although a
    /// quick guess may overshoot them.
    pub(super) fn bounds_a_rate(&self, span: &Span<M, T>) -> bool {
        let is_rate = |&entry: &u16| M::place(entry.into()).0 > 0;
        span.cell(self.problem).rows.iter().any(|row| row.order::<M>() > 0)
            || self.site(span.leg()).limits().any(|(_, limit)| limit.reads.iter().any(is_rate))
    }

    /// Gives a span more time than it has, where that keeps its conditions. The optimiser then takes the time back from
    /// inside the bounds, which is surer than finding a way into them.
    pub(super) fn stretch_spans(&mut self) {
        for index in 0..self.spans.len() {
            let span = self.spans[index];
            let holds = |&time: &T| self.excess(&span, [&span.from, &span.to], time, T::ZERO) == T::ZERO;
            let times = (0..=STRETCHES).map(|count| span.duration * real!(STRETCH).powi(count));
            let time = times.take_while(|&time| time > T::ZERO).find(holds).unwrap_or(span.duration);
            self.outline.is_stretched |= time > span.duration;
            self.spans[index].duration = time;
        }
    }
}

/// The share of its terms' `size` by which a condition with this `value` is broken.
///
/// That is about 1 for any gross breach, which would make all times look alike. So the orders of magnitude by which a
/// `bound` other than 0 is passed count a little too.
fn breach<T: Real>(value: T, size: T, bound: T) -> T {
    let (share, times) = (-value / size, T::ONE - value / bound.abs());
    if value >= T::ZERO || share <= T::TOLERANCE {
        return T::ZERO;
    }
    let gross = if times > real!(GROSS) && times.is_finite() {
        (times / real!(GROSS)).ln() * real!(PER_ORDER)
    } else {
        T::ZERO
    };
    gross + if share < T::ONE { share } else { T::ONE }
}

fn samples<T: Real>() -> impl Iterator<Item = T> {
    (0..SAMPLES).map(|sample| (T::count(sample) + real!(0.5)) / T::count(SAMPLES))
}

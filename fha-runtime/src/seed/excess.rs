//! How badly a guess breaks its conditions, judged at a few samples.

use super::hermite::Hermite;
use super::{Seed, Span};
use crate::model::tables::Relation;
use crate::model::{Dimensions, Model};
use crate::number::{Real, real};

const SAMPLES: usize = 10;
/// How far a guess keeps from a singularity, as a share of its distance at the nearer end. Between two samples that are
/// nearer, the curve may pass through it, and no small step leads back.
const WIDE_BERTH: f64 = 0.2;
/// A span that is too quick is stretched by this factor, so many times at most.
const STRETCH: f64 = 1.2;
const STRETCHES: i32 = 5;

impl<M: Model, T: Real, const FULL: bool> Seed<'_, '_, M, T, FULL> {
    /// How badly `curve` breaks the span's conditions: the mean of the shares by which it does, or more than `enough`.
    pub(super) fn excess(&self, span: &Span<M, T>, curve: &Hermite<M, T>, enough: T) -> T {
        let (site, rows, mut sum) = (self.site(span.leg()), span.cell(self.problem).rows, T::ZERO);
        let share = |value: T, size: T| match -value / size {
            share if value >= T::ZERO || share <= T::TOLERANCE => T::ZERO,
            share if share < T::ONE => share,
            _ => T::ONE,
        };
        let floors = site.floors(curve.ends(), real!(WIDE_BERTH));
        for flag in samples().map(|share| curve.flag(share, &[])) {
            let (before, mut is_defined) = (sum, true);
            for (_, row) in rows.iter().enumerate().filter(|&(index, _)| !site.waives_row(index)) {
                let reading = row.read::<M, T>(&flag, 0);
                sum += share(reading.value, reading.size);
            }
            let sides = M::limits(site.plant.mode, site.plant.constants, &flag);
            for (index, _) in site.limits().filter(|&(at, it)| it.relation != Relation::Unequal && !site.waives(at)) {
                let [left, right] = [sides[index][0], sides[index][1] + floors[index]];
                is_defined &= (left - right).is_finite();
                sum += if is_defined { share(left - right, left.abs() + right.abs()) } else { T::ZERO };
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
        let (orders, lengths) = (self.problem.orders(), self.outline.lengths);
        for index in 0..self.spans.len() {
            let span = self.spans[index];
            let holds = |&time: &T| {
                self.excess(&span, &Hermite::new([&span.from, &span.to], time, &orders, &lengths), T::ZERO) == T::ZERO
            };
            let times = (0..=STRETCHES).map(|count| span.duration * real!(STRETCH).powi(count));
            let time = times.take_while(|&time| time > T::ZERO).find(holds).unwrap_or(span.duration);
            self.outline.is_stretched |= time > span.duration;
            self.spans[index].duration = time;
        }
    }
}

pub(super) fn samples<T: Real>() -> impl Iterator<Item = T> {
    (0..SAMPLES).map(|sample| (T::count(sample) + real!(0.5)) / T::count(SAMPLES))
}

//! A way round a curved obstacle. From a line through its middle, the optimiser could not tell which side to take.

use super::{Ending, Seed, Span};
use crate::model::tables::Relation;
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};

/// The points of a line at which a limit is read, and the rounds that close in on its lowest from there.
const SAMPLES: usize = 16;
const ROUNDS: usize = 40;
/// The steps to the side that are tried, in lengths: the first, and how many, each this much longer.
const FIRST_STEP: f64 = 1e-6;
const STEPS: usize = 72;
const GROWTH: f64 = 1.25;

impl<M: Model, T: Real, const FULL: bool> Seed<'_, '_, M, T, FULL> {
    /// Bends each span whose straight line breaks a limit on the values alone, while there is room for more spans.
    pub(super) fn skirt_obstacles(&mut self) {
        let mut index = 0;
        while !M::PLAIN && M::OUTPUTS > 1 && index < self.spans.len() {
            let span = self.spans[index];
            let bend =
                self.way_round(&span).filter(|&to| self.spans.insert(index, Span { to, ending: Ending::Free, ..span }));
            if let Some(point) = bend {
                index += 1;
                self.spans[index].from = point;
            }
            index += 1;
        }
    }

    /// A free point beside the place where the span's line is deepest in an obstacle.
    fn way_round(&self, span: &Span<M, T>) -> Option<Flag<M, T>> {
        let (site, lengths) = (self.site(span.leg()), &self.outline.lengths);
        let obstacles = || {
            site.limits().filter(move |(index, limit)| {
                limit.is_of_place::<M>()
                    && !limit.is_affine
                    && limit.relation != Relation::Unequal
                    && !site.waives(*index)
            })
        };
        obstacles().next()?;
        let clearance = |point: &Flag<M, T>| {
            let sides = M::limits(site.plant.mode, site.plant.constants, point);
            obstacles().fold(T::INFINITY, |least, (index, _)| least.min(sides[index][0] - sides[index][1]))
        };
        let lower = |a: T, b: T| if clearance(&span.on_line(b)) < clearance(&span.on_line(a)) { b } else { a };
        let mut reach = T::ONE / T::count(SAMPLES);
        let mut share = (2..SAMPLES).map(|sample| T::count(sample) * reach).fold(reach, lower);
        for _ in 0..ROUNDS {
            reach *= real!(0.5);
            share = lower(lower(share, share - reach), share + reach);
        }
        let deepest = span.on_line(share);
        if !(clearance(&deepest) < clearance(&span.on_line(T::ZERO)).min(clearance(&span.on_line(T::ONE))).min(T::ZERO))
        {
            return None;
        }

        // Each output's own direction, less its part along the line.
        let along: Flag<M, T> = Vector::from_fn(|entry| {
            if entry < M::OUTPUTS { (span.to[entry] - span.from[entry]) / lengths[entry] } else { T::ZERO }
        });
        let aside = |output: usize, step: T| {
            let across = |entry: usize| {
                T::count(usize::from(entry == output)) - along[entry] * along[output] / along.dot(&along)
            };
            Vector::from_fn(|entry| {
                if entry < M::OUTPUTS { deepest[entry] + across(entry) * step * lengths[entry] } else { T::ZERO }
            })
        };
        let is_free = |point: &Flag<M, T>| {
            let mut rows = span.cell(self.problem).rows.iter();
            clearance(point) > T::ZERO && rows.all(|row| row.order::<M>() > 0 || row.holds::<M, T>(point, false))
        };
        let steps = core::iter::successors(Some(real!(FIRST_STEP)), |&step: &T| Some(step * real!(GROWTH))).take(STEPS);
        let mut ways = steps.flat_map(|step| (0..M::OUTPUTS).flat_map(move |output| [(output, step), (output, -step)]));
        let (output, step) = ways.find(|&(output, step)| site.plant.moves(output) && is_free(&aside(output, step)))?;
        Some(aside(output, step * real!(GROWTH))).filter(is_free).or(Some(aside(output, step)))
    }
}

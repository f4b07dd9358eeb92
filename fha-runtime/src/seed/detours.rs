//! A way round a curved obstacle. From a line through its middle, the optimiser could not tell which side to take.

use super::{Ending, Seed, SeedKind, Span};
use crate::curve::is_moving;
use crate::model::site::Site;
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model, Values};
use crate::number::{Real, real};
use core::iter::successors;

/// The points of a line at which a limit is read, and the rounds that close in on its lowest from there.
const SAMPLES: usize = 16;
const ROUNDS: usize = 40;
/// How often an output's length is doubled, at most, to reach across an obstacle.
const DOUBLINGS: usize = 48;
/// The steps to the side that are tried, in those widths: the first, and how many, each this much longer.
const FIRST_STEP: f64 = 1e-6;
const STEPS: usize = 72;
const GROWTH: f64 = 1.25;
/// The far side is a choice if so many further steps reach it.
const FAR_STEPS: usize = 8;

/// Those of a site's limits that are obstacles.
struct Obstacles<'a, M: Model, T: Real>(Site<'a, M, T>);

impl<M: Model, T: Real> Obstacles<'_, M, T> {
    fn limits(&self) -> impl Iterator<Item = usize> {
        self.0
            .limits()
            .filter(|(index, limit)| limit.is_obstacle::<M>() && !self.0.waives(*index))
            .map(|(index, _)| index)
    }

    fn clearance(&self, point: &Flag<M, T>) -> T {
        let sides = M::limits(self.0.plant.mode, self.0.plant.constants, point);
        self.limits().fold(T::INFINITY, |least, index| least.min(sides[index][0] - sides[index][1]))
    }

    /// Where a span's straight line is deepest in an obstacle, if it meets one.
    fn deepest(&self, span: &Span<M, T>) -> Option<Flag<M, T>> {
        self.limits().next()?;
        let at = |share: T| self.clearance(&span.on_line(share));
        let lower = |a: T, b: T| if at(b) < at(a) { b } else { a };
        let mut reach = T::ONE / T::count(SAMPLES);
        let mut share = (2..SAMPLES).map(|sample| T::count(sample) * reach).fold(reach, lower);
        for _ in 0..ROUNDS {
            reach *= real!(0.5);
            share = lower(lower(share, share - reach), share + reach);
        }
        (at(share) < at(T::ZERO).min(at(T::ONE)).min(T::ZERO)).then(|| span.on_line(share))
    }

    /// The `lengths`, each widened until it leads out from a point `inside`. An output that a request barely moves has a
    /// length that says nothing of an obstacle's size.
    fn widths(&self, inside: &Flag<M, T>, lengths: &Values<M, T>) -> Values<M, T> {
        Vector::from_fn(|output| {
            let shifted = |step: T| Vector::from_fn(|at| if at == output { inside[at] + step } else { inside[at] });
            let clears = |&step: &T| [step, -step].into_iter().any(|step| self.clearance(&shifted(step)) > T::ZERO);
            let mut doubled = successors(Some(lengths[output]), |&step| Some(step + step)).take(DOUBLINGS);
            doubled.find(clears).unwrap_or(lengths[output])
        })
    }
}

impl<M: Model, T: Real, const FULL: bool> Seed<'_, '_, M, T, FULL> {
    /// Bends each span whose straight line meets an obstacle, while there is room for more spans. The first seed takes the
    /// near side, and the second the far one.
    pub(super) fn skirt_obstacles(&mut self) {
        let mut index = 0;
        while !M::PLAIN && M::OUTPUTS > 1 && index < self.spans.len() {
            let span = self.spans[index];
            if let Some((near, far)) = self.ways_round(&span) {
                let point = far.filter(|_| self.kind == SeedKind::Direct).unwrap_or(near);
                if self.spans.insert(index, Span { to: point, ending: Ending::Free, ..span }) {
                    index += 1;
                    self.spans[index].from = point;
                }
                for (output, length) in self.outline.lengths.iter_mut().enumerate() {
                    *length = length.max((point[output] - span.from[output]).abs());
                }
                self.outline.has_alternative |= far.is_some();
                self.outline.ignores_motion |=
                    far.is_some() && [&span.from, &span.to].into_iter().any(is_moving::<M, T>);
            }
            index += 1;
        }
    }

    /// A free point beside the place where the span's line is deepest in an obstacle, and perhaps one on the far side.
    fn ways_round(&self, span: &Span<M, T>) -> Option<(Flag<M, T>, Option<Flag<M, T>>)> {
        let obstacles = Obstacles(self.site(span.leg()));
        let deepest = obstacles.deepest(span)?;
        let widths = obstacles.widths(&deepest, &self.outline.lengths);
        // Each output's own direction, less its part along the line.
        let along: Values<M, T> = Vector::from_fn(|output| (span.to[output] - span.from[output]) / widths[output]);
        let aside = |(output, step): (usize, T)| {
            let across =
                |at: usize| T::count(usize::from(at == output)) - along[at] * along[output] / along.dot(&along);
            Vector::from_fn(|at| if at < M::OUTPUTS { deepest[at] + across(at) * step * widths[at] } else { T::ZERO })
        };
        let clearance = |way: (usize, T)| obstacles.clearance(&aside(way));
        let is_free = |&way: &(usize, T)| {
            let (point, mut rows) = (aside(way), span.cell(self.problem).rows.iter());
            clearance(way) > T::ZERO && rows.all(|row| row.order::<M>() > 0 || row.holds::<M, T>(&point, false))
        };
        let longer = |(output, step): (usize, T)| (output, step * real!(GROWTH));
        let clearest = |step: T| {
            let outputs = (0..M::OUTPUTS).filter(|&output| obstacles.0.plant.moves(output));
            let ways = outputs.flat_map(|output| [(output, step), (output, -step)]).filter(is_free);
            ways.reduce(|best, way| if clearance(way) > clearance(best) { way } else { best })
        };
        let near = successors(Some(real!(FIRST_STEP)), |&step: &T| Some(step * real!(GROWTH)))
            .take(STEPS)
            .find_map(clearest)?;
        let far = successors(Some((near.0, -near.1)), |&way| Some(longer(way))).take(FAR_STEPS).find(is_free);
        let with_room = |way: (usize, T)| aside(Some(longer(way)).filter(is_free).unwrap_or(way));
        Some((with_room(near), far.map(with_room)))
    }
}

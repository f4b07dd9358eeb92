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

/// A free point beside an obstacle, and perhaps one on its other side.
struct WaysRound<M: Model, T: Real> {
    near: Flag<M, T>,
    far: Option<Flag<M, T>>,
}

/// Those of a site's limits that are obstacles.
struct Obstacles<'a, M: Model, T: Real> {
    site: Site<'a, M, T>,
    /// Those that a span has been bent for. The optimiser clears what its parts still graze of them.
    is_met: Vector<M::Limits, bool>,
}

impl<M: Model, T: Real> Obstacles<'_, M, T> {
    /// Each one's number, and how far a point is outside it.
    fn margins(&self, point: &Flag<M, T>) -> impl Iterator<Item = (usize, T)> {
        let (site, sides) = (&self.site, M::limits(self.site.plant.mode, self.site.plant.constants, point));
        let obstacles = site.limits().filter(|(index, limit)| limit.is_obstacle::<M>() && !site.waives(*index));
        obstacles.map(move |(index, _)| (index, sides[index][0] - sides[index][1]))
    }

    fn clearance(&self, point: &Flag<M, T>) -> T {
        self.margins(point).fold(T::INFINITY, |least, (_, margin)| least.min(margin))
    }

    /// Where a span's straight line is deepest in one that it has not met yet, if it runs through any.
    fn meet(&mut self, span: &Span<M, T>) -> Option<Flag<M, T>> {
        let nearest = |share: T| {
            let point = span.on_line(share);
            let margins = self.margins(&point).filter(|&(index, _)| !self.is_met[index]);
            margins.reduce(|least, next| if next.1 < least.1 { next } else { least })
        };
        nearest(T::ZERO)?;
        let at = |share: T| nearest(share).map_or(T::INFINITY, |(_, margin)| margin);
        let lower = |a: T, b: T| if at(b) < at(a) { b } else { a };
        let mut reach = T::ONE / T::count(SAMPLES);
        let mut share = (2..SAMPLES).map(|sample| T::count(sample) * reach).fold(reach, lower);
        for _ in 0..ROUNDS {
            reach *= real!(0.5);
            share = lower(lower(share, share - reach), share + reach);
        }
        let (index, _) = nearest(share).filter(|&(_, margin)| margin < at(T::ZERO).min(at(T::ONE)).min(T::ZERO))?;
        self.is_met[index] = true;
        Some(span.on_line(share))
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
    /// Bends each span once for each obstacle that its straight line meets, while there is room for more spans.
    pub(super) fn skirt_obstacles(&mut self) {
        let mut index = 0;
        while !M::PLAIN && M::OUTPUTS > 1 && index < self.spans.len() {
            let mut obstacles = Obstacles { site: self.site(self.spans[index].leg()), is_met: Vector::splat(false) };
            let later = self.spans.len() - index - 1;
            while index + later < self.spans.len() {
                index += usize::from(self.bend(index, &mut obstacles).is_none());
            }
        }
    }

    /// Cuts a span in two beside the next obstacle, if it meets one. The first seed takes the near side, and the second the far.
    fn bend(&mut self, index: usize, obstacles: &mut Obstacles<'_, M, T>) -> Option<()> {
        let span = self.spans[index];
        let deepest = obstacles.meet(&span)?;
        let WaysRound { near, far } = self.ways_round(&span, obstacles, &deepest)?;
        let point = far.filter(|_| self.kind == SeedKind::Direct).unwrap_or(near);
        self.spans.insert(index, Span { to: point, ending: Ending::Free, ..span }).then_some(())?;
        self.spans[index + 1].from = point;
        for (output, length) in self.outline.lengths.iter_mut().enumerate() {
            *length = length.max((point[output] - span.from[output]).abs());
        }
        self.outline.has_alternative |= far.is_some();
        self.outline.ignores_motion |= far.is_some() && [&span.from, &span.to].into_iter().any(is_moving::<M, T>);
        Some(())
    }

    /// The ways past the `deepest` point of a span's line.
    fn ways_round(
        &self,
        span: &Span<M, T>,
        obstacles: &Obstacles<'_, M, T>,
        deepest: &Flag<M, T>,
    ) -> Option<WaysRound<M, T>> {
        let widths = obstacles.widths(deepest, &self.outline.lengths);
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
            let outputs = (0..M::OUTPUTS).filter(|&output| obstacles.site.plant.moves(output));
            let ways = outputs.flat_map(|output| [(output, step), (output, -step)]).filter(is_free);
            ways.reduce(|best, way| if clearance(way) > clearance(best) { way } else { best })
        };
        let near = successors(Some(real!(FIRST_STEP)), |&step: &T| Some(step * real!(GROWTH)))
            .take(STEPS)
            .find_map(clearest)?;
        let far = successors(Some((near.0, -near.1)), |&way| Some(longer(way))).take(FAR_STEPS).find(is_free);
        let with_room = |way: (usize, T)| aside(Some(longer(way)).filter(is_free).unwrap_or(way));
        Some(WaysRound { near: with_room(near), far: far.map(with_room) })
    }
}

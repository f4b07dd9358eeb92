//! The proof that a piece keeps its mode's conditions at every instant.
//!
//! Affine conditions are proved by the hull of their Bézier control points, and the others by interval arithmetic and
//! the mean value theorem. Where that is too coarse, the piece is cut into parts.

use super::scales::{Scales, sizes};
use crate::curve::{Curve, Series};
use crate::model::site::{Site, Violation, allowance};
use crate::model::tables::{Origin, Relation, Row};
use crate::model::vector::{Size, Vector, unrolled};
use crate::model::{Dimensions, Flag, Model};
use crate::number::interval::Interval;
use crate::number::sloped::Sloped;
use crate::number::{Real, Scalar, real};

/// The most parts that are tried on one piece before its proof is given up.
const PARTS: usize = 1024;

/// What is left to prove of a piece.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scope {
    /// Only its cells, whose allowance depends on the rest of the plan. That of its limits does not.
    Cells,
    /// Its cells and its limits.
    Curve,
    /// Also its bounds at flags that are a rounding off the curve. Beside a root or a pole that moves an input by a step.
    Samples,
}

/// Proves that `curve` stays in the site's cells and limits, with a finite inverse, and gives the parts that it took.
///
/// `on_edge` says whether its start and its end may be on an open edge of the stay set.
pub(super) fn prove<M: Model, T: Real>(
    site: &Site<'_, M, T>,
    curve: &Curve<M, T>,
    duration: T,
    on_edge: [bool; 2],
    scales: &Scales<M, T>,
    scope: Scope,
) -> Result<usize, Violation> {
    let ends = [&curve.start(), &curve.flag(duration)];
    let sizes = &sizes::<M, T>(&sizes::<M, T>(ends[0], ends[1]), &curve.flag(duration * real!(0.5)));
    // Passing a singularity more narrowly than this turns a state round between two samples.
    let floors = &site.floors(ends, T::TOLERANCE);
    // Parts shrink where hulls are too loose and grow again after, so no stack is needed.
    let (mut from, mut to, mut violation) = (T::ZERO, duration, None);
    for parts in 1..=PARTS {
        let (width, is_last) = (to - from, to >= duration);
        let part = Part::new(if from > T::ZERO { curve.after(from) } else { *curve }, width);
        let on_edge = [on_edge[0] && from == T::ZERO, on_edge[1] && is_last];
        match (Proof { site, part: &part, on_edge, scales, first: ends[0], sizes, floors }).run(scope) {
            Ok(()) if is_last => return Ok(parts),
            Ok(()) => (from, to) = (to, (to + width * real!(1.25)).min(duration)),
            Err(found) if width <= duration * real!(1e-6) => return Err(found),
            Err(found) => (violation, to) = (found, from + width * real!(0.5)),
        }
    }
    Err(violation)
}

/// A stretch of a curve.
struct Part<M: Model, T: Real> {
    curve: Curve<M, T>,
    width: T,
    start: Flag<M, T>,
    /// Each entry's control points, less its start, so that a large offset costs no digits.
    points: Flag<M, Series<M, T>>,
    /// Their ranges.
    changes: Flag<M, Interval<T>>,
}

impl<M: Model, T: Real> Part<M, T> {
    fn new(curve: Curve<M, T>, width: T) -> Self {
        let (mut start, mut points) = (Vector::splat(T::ZERO), Vector::splat(Vector::splat(T::ZERO)));
        let mut changes = Vector::splat(Interval::real(T::ZERO));
        unrolled!(M::ENTRIES; for entry in 0..M::ENTRIES => {
            let (order, output) = M::place(entry);
            (start[entry], points[entry]) = (curve.0[output][order], curve.control_points(output, order, width));
            changes[entry] = hull(&points[entry]);
        });
        Self { curve, width, start, points, changes }
    }

    fn end(&self) -> Flag<M, T> {
        Vector::from_fn(|entry| self.start[entry] + self.points[entry][M::Coefficients::LEN - 1])
    }

    /// The range of a row's control points.
    fn range(&self, row: &Row) -> Interval<T> {
        match row.entries::<M, T>(0).next() {
            Some((entry, sign)) if row.is_lone::<M>() => {
                Interval::real(row.value::<M, T>(&self.start)) + Interval::real(sign) * self.changes[entry]
            }
            _ if row.is_lone::<M>() => Interval::undefined(),
            _ => hull(&self.row(row)),
        }
    }

    /// A row's control points.
    fn row(&self, row: &Row) -> Series<M, T> {
        let mut points: Series<M, T> = Vector::splat(row.value::<M, T>(&self.start));
        for (entry, coefficient) in row.entries::<M, T>(0) {
            unrolled!(M::Coefficients::LEN; for at in 1..M::Coefficients::LEN => {
                points[at] += coefficient * self.points[entry][at];
            });
        }
        points
    }

    /// A box that holds the flag all along the part.
    fn enclosure(&self) -> Flag<M, Interval<T>> {
        let mut flag = Vector::splat(Interval::real(T::ZERO));
        unrolled!(M::ENTRIES; for entry in 0..M::ENTRIES => {
            flag[entry] = Interval::real(self.start[entry]) + self.changes[entry];
        });
        flag
    }

    /// The `enclosure`, with each entry's slope in the part's own normalised time.
    fn with_slopes(&self, enclosure: &Flag<M, Interval<T>>) -> Flag<M, Sloped<T>> {
        let mut flag = Vector::splat(Sloped::real(T::ZERO));
        for entry in 0..M::ENTRIES {
            // Only a plain model has a higher degree than this, and it has no limits.
            let top = || Interval::real(self.curve.0[M::place(entry).1][M::ORDERS]);
            let rate = enclosure.get(entry + M::OUTPUTS).copied().unwrap_or_else(top);
            flag[entry] = Sloped { value: enclosure[entry], slope: rate * Interval::real(self.width) };
        }
        flag
    }
}

/// The range of these points; undefined if one of them is.
#[inline(always)]
fn hull<S: Size, T: Real>(points: &Vector<S, T>) -> Interval<T> {
    let (mut range, mut poison) = (Interval::real(points[0]), points[0] * T::ZERO);
    unrolled!(S::LEN; for index in 1..S::LEN => {
        range = Interval { low: range.low.min(points[index]), high: range.high.max(points[index]) };
        poison += points[index] * T::ZERO;
    });
    range + Interval::real(poison)
}

struct Proof<'a, M: Model, T: Real> {
    site: &'a Site<'a, M, T>,
    part: &'a Part<M, T>,
    on_edge: [bool; 2],
    scales: &'a Scales<M, T>,
    /// The piece's first flag, and the sizes of its entries all along it.
    first: &'a Flag<M, T>,
    sizes: &'a Flag<M, T>,
    /// How far each singular limit has to keep from 0.
    floors: &'a Vector<M::Limits, T>,
}

impl<M: Model, T: Real> Proof<'_, M, T> {
    fn run(&self, scope: Scope) -> Result<(), Violation> {
        self.site.in_some_cell(|cell| {
            let broken =
                cell.rows.iter().enumerate().find(|&(index, row)| !self.keeps(row) && !self.site.waives_row(index));
            broken.map_or(Ok(()), |(_, row)| Err(row.origin))
        })?;
        if scope == Scope::Cells {
            return Ok(());
        }
        let flag = self.part.enclosure();
        if self.site.limits().next().is_some() {
            self.prove_limits(&flag, scope)?;
        }
        // A sample can round onto a pole that the curve stops just short of.
        let mut rounded = flag;
        rounded.iter_mut().filter(|_| !M::PLAIN).for_each(|range| *range = range.padded(real!(2.0)));
        self.site.plant.prove_finite(&rounded)
    }

    /// A box that holds the flags that are sampled within this `enclosure`, with their rounding for a slope.
    fn samples(&self, enclosure: &Flag<M, Interval<T>>) -> Flag<M, Sloped<T>> {
        let mut flag = Vector::splat(Sloped::real(T::ZERO));
        for entry in 0..M::ENTRIES {
            let rounding = enclosure[entry].magnitude().max(self.first[entry].abs()) * T::EPSILON;
            let [value, slope] = [enclosure[entry], Interval::real(T::ZERO)].map(|range| range.widened(rounding));
            flag[entry] = Sloped { value, slope };
        }
        flag
    }

    fn keeps(&self, row: &Row) -> bool {
        let (range, threshold) =
            (self.part.range(row), row.threshold::<M, T>(row.read::<M, T>(&self.part.start, 0).noise()));
        let noise = || self.scales.allowance(row, self.sizes);
        let may_end = |end: usize| {
            self.on_edge[end]
                || self.part.row(row)[end * (M::Coefficients::LEN - 1)] > threshold
                || !M::PLAIN && self.is_bridged(end, noise())
        };
        (range.low >= T::ZERO || range.low >= -noise())
            && match row.relation {
                Relation::Above if range.low > threshold => true,
                // One positive control point among non-negative ones makes the polynomial positive between its ends.
                Relation::Above => row.is_region() && range.high > threshold && may_end(0) && may_end(1),
                Relation::Equal => !M::PLAIN && range.high <= noise(),
                _ => true,
            }
    }

    /// Whether an end of the part is in a cell, and clear of that cell's open edges by more than `noise`.
    ///
    /// Only at such a point may a curve leave a cell by an open edge: two open edges that face each other have a guard
    /// between them, which rounding would step over.
    fn is_bridged(&self, end: usize, noise: T) -> bool {
        let flag = if end == 0 { self.part.start } else { self.part.end() };
        let is_clear = |row: &Row| {
            row.holds::<M, T>(&flag, false)
                && (row.relation != Relation::Above || row.value::<M, T>(&flag) > noise + noise)
        };
        self.site.cells().any(|(_, cell)| cell.rows.iter().all(is_clear))
    }

    /// Proves each limit: by intervals, and where those are too wide, by slopes.
    fn prove_limits(&self, flag: &Flag<M, Interval<T>>, scope: Scope) -> Result<(), Violation> {
        let (site, part) = (self.site, self.part);
        let (mode, constants) = (site.plant.mode, site.plant.constants);
        let (sides, mut finer, mut terms) = (M::limits(mode, constants, flag), None, None);
        let sampled = (scope == Scope::Samples).then(|| M::limits(mode, constants, &self.samples(flag)));
        for (index, limit) in site.limits().filter(|&(index, _)| !site.waives(index)) {
            let (is_open, floor) = (limit.is_open(self.on_edge.contains(&true)), self.floors[index].abs());
            let holds = |value: Interval<T>, allowed: T| match limit.relation {
                Relation::Unequal => value.low > floor || value.high < -floor,
                _ if is_open => value.low > floor,
                _ => value.low >= -allowed,
            };
            let is_bound = matches!(limit.origin, Origin::Require(_) | Origin::StateBound(_));
            let blur = sampled.as_ref().filter(|_| is_bound).map(|sides| sides[index][0] - sides[index][1]);
            if holds(blur.map_or(sides[index][0] - sides[index][1], |blur| blur.value), T::ZERO) {
                continue;
            }
            let (sloped, ends) = finer.get_or_insert_with(|| {
                let ends = [part.start, part.end()].map(|flag| M::limits(mode, constants, &flag));
                (M::limits(mode, constants, &part.with_slopes(flag)), ends)
            });
            let ends = ends.each_ref().map(|sides| sides[index][0] - sides[index][1]);
            let mut range = (sloped[index][0] - sloped[index][1]).range(ends);
            let mut terms = || terms.get_or_insert_with(|| site.sides(&part.start, self.sizes))[index];
            if let Some(blur) = blur {
                let [left, right] = terms();
                range = blur.beside(range, (left - right).noise());
            }
            // Only the terms' size at the limit's edge counts. Far from there it can be so large, as a squared distance
            // is, that its rounding would let the curve cut through an obstacle.
            let mut allowed = || {
                let sides = terms();
                let is_near = range.high - range.low <= (sides[0] - sides[1]).size * real!(0.01);
                if is_near { allowance(sides) } else { T::ZERO }
            };
            if !(holds(range, T::ZERO) || holds(range, allowed())) {
                return Err(Some(limit.origin));
            }
        }
        Ok(())
    }
}

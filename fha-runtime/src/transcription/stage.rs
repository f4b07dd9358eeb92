//! The terms of one piece: its conditions, and its share of the objective.

use super::Transcription;
use super::conditions::{Sides, UNTAGGED, limit_sides, row_sides};
use super::expansion::{Expansion, Row, duration_column, powers, state_column};
use crate::curve::Series;
use crate::model::tables::{Origin, Relation};
use crate::model::vector::{Size, Vector};
use crate::model::{Dimensions, Flag, Model};
use crate::number::{GAUSS, Real, real};
use crate::optimiser::{Side, Terms};
use crate::problem::Objective;
use crate::seed::Ending;

/// The fewest steps of the clock in a piece: some more than the certifier asks for.
const LEAST_ULPS: f64 = 64.0;
/// In a given time the durations have no objective of their own. This keeps them where they are, unless a condition
/// pushes hard.
const MESH_STIFFNESS: f64 = 100.0;
/// A cost goes with some power of the time. This stands in for that curvature.
const COST_STIFFNESS: f64 = 0.5;
/// A short piece has little to do with the objective, but must not run wild: it is damped as if it had this share of the
/// mean duration more.
const SHORT_PIECE: f64 = 0.3;
/// The flag is damped less than the durations, since the dynamics are linear in it.
const FLAG_DAMPING: f64 = 0.1;
/// How much a stop's whole time counts beside that of its recovery.
pub(super) const AFTER_RECOVERY: f64 = 0.05;

/// One piece, with what its conditions share.
struct Piece<'a, M: Model, T: Real> {
    expansion: &'a Expansion<M, T>,
    start: Flag<M, T>,
    unit: &'a Flag<M, T>,
    /// The first control point that can move.
    first_point: usize,
}

impl<M: Model, T: Real> Piece<'_, M, T> {
    fn flag(&self, share: T) -> Flag<M, T> {
        let change = self.expansion.change(share);
        Vector::from_fn(|entry| self.start[entry] + change[entry])
    }

    /// Shows `visit` the gradient of each control point of an affine function but the last, which is the next piece's
    /// first, and how far it is above the function's value at the knot.
    #[inline]
    fn control_points(&self, function: impl Iterator<Item = (usize, T)> + Clone, mut visit: impl FnMut(&Row<M, T>, T)) {
        let degree = function.clone().fold(0, |degree, (entry, _)| self.expansion.degree(entry).max(degree));
        // A control point is a weighted sum of the terms. Each point's weights follow from the last one's, as in
        // Pascal's triangle.
        let ratios: Series<M, T> =
            Vector::from_fn(|power| T::count(power) / T::count((degree + 1).saturating_sub(power)));
        let mut weights: Series<M, T> = Vector::from_fn(|power| T::count(usize::from(power == 0)));
        for point in 0..degree {
            if point >= self.first_point {
                let (mut row, mut rise) = (Vector::splat(T::ZERO), T::ZERO);
                for (entry, coefficient) in function.clone() {
                    rise += self.expansion.add(&mut row, entry, &Vector::from_fn(|power| weights[power] * coefficient));
                }
                visit(&row, rise);
            }
            (1..=point + 1)
                .rev()
                .for_each(|power| weights[power] = weights[power] + weights[power - 1] * ratios[power]);
        }
    }

    /// An affine condition holds on the whole piece if it does at its control points.
    #[inline]
    fn affine_terms(
        &self,
        function: impl Iterator<Item = (usize, T)> + Clone,
        sides: Sides<T>,
        terms: &mut impl Terms<M::Narrow, T>,
    ) {
        let reach =
            function.clone().fold(T::ZERO, |sum, (entry, coefficient)| sum + coefficient.abs() * self.unit[entry]);
        if reach > T::ZERO {
            let size = sides.size(reach);
            self.control_points(function, |row, rise| {
                terms.inequality(row, size, sides.after(rise, [T::ZERO; 2]).as_slice());
            });
        }
    }
}

/// The control points of the cubic through four evenly spaced values, but the last, as sums of those values.
fn cubic_points<T: Real>() -> [[T; 4]; 3] {
    let [near, far, own, other] = [real!(3.0), real!(-1.5), real!(-5.0 / 6.0), real!(1.0 / 3.0)];
    [[T::ONE, T::ZERO, T::ZERO, T::ZERO], [own, near, far, other], [other, far, near, own]]
}

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    #[inline]
    pub(super) fn piece_terms<R: Terms<M::Narrow, T>>(
        &self,
        index: usize,
        knot: usize,
        terms: &mut R,
    ) -> Expansion<M, T> {
        let (section, site, duration) = (&self.sections[index], self.site(index), self.knots[knot].duration);
        let ends = [self.flag(index, knot), self.flag(index, knot + 1)];
        let expansion = Expansion::new(self.frame, section, ends, duration);
        let first_point = usize::from(knot == 0 && index == 0 && !self.frame.outline.has_free_flag[0]);
        let piece =
            Piece { expansion: &expansion, start: self.frame.absolute(ends[0]), unit: &section.unit, first_point };

        let mut row: Row<M, T> = Vector::splat(T::ZERO);
        row[duration_column::<M>()] = if self.frame.is_timed { T::ZERO } else { duration };
        let least = self.knots[knot].began * (T::EPSILON * real!(LEAST_ULPS));
        terms.inequality(&row, duration, &[Side::new(duration - least, UNTAGGED)]);
        terms.confine(duration_column::<M>(), [real!(0.8), real!(1.5)]);

        let rows = self.spans[index].cell(self.problem).rows;
        for (row, sides) in row_sides(&site, rows, |row| row.value::<M, T>(&piece.start)) {
            piece.affine_terms(row.entries::<M, T>(0), sides, terms);
        }
        if M::Limits::LEN > 0 {
            self.limit_terms(index, &piece, terms);
        }
        if R::READS_ALL {
            self.objective_terms(index, knot, &piece, terms);
            for row in rows.iter().filter(|row| row.relation == Relation::Equal) {
                let value = row.value::<M, T>(&piece.start);
                piece.control_points(row.entries::<M, T>(0), |row, rise| terms.equality(row, value + rise));
            }
        }
        expansion
    }

    /// A curved limit is interpolated by a cubic, whose control points keep clear of it by the error of that.
    #[inline]
    fn limit_terms<R: Terms<M::Narrow, T>>(&self, index: usize, piece: &Piece<'_, M, T>, terms: &mut R) {
        let (section, site) = (&self.sections[index], self.site(index));
        let (mode, constants) = (site.plant.mode, site.plant.constants);
        let first = M::slopes(mode, constants, &piece.start);
        for (_, limit, sides) in limit_sides(&site, section, &first.0).filter(|it| it.1.is_affine) {
            piece.affine_terms(limit.gradient::<M, T>(&first.1), sides, terms);
        }
        if site.limits().all(|(_, limit)| limit.is_affine) {
            return;
        }

        let shares = [T::ZERO, real!(1.0 / 3.0), real!(2.0 / 3.0), T::ONE];
        let nodes =
            shares.map(|share| if share == T::ZERO { first } else { M::slopes(mode, constants, &piece.flag(share)) });
        // Where the error of such a cubic is largest.
        let probe = |share: T| (share, M::limits(mode, constants, &piece.flag(share)));
        let probes = R::READS_ALL.then(|| [real!(0.13), real!(0.5), real!(0.87)].map(probe));
        // Outside a domain, the limits after it are clamped, and their slopes lead nowhere.
        let mut domains = site
            .limits()
            .filter(|(_, limit)| matches!(limit.origin, Origin::Domain(_)) && limit.relation != Relation::Unequal);
        let mut multipliers = Vector::<M::Limits, T>::splat(T::ZERO);
        let outside = domains.find(|&(number, _)| nodes.iter().any(|node| node.0[number][0] < node.0[number][1]));
        for (number, limit, sides) in limit_sides(&site, section, &first.0).filter(|it| !it.1.is_affine) {
            let sides = if outside.is_some_and(|(domain, _)| domain < number) {
                sides.after(real!(f64::NAN), [T::ZERO; 2])
            } else {
                sides
            };
            let rise = |sides: &[[T; 2]]| {
                let ([left, right], [first_left, first_right]) =
                    (sides.get(number).copied().unwrap_or_default(), first.0[number]);
                (left - first_left) - (right - first_right)
            };
            let rises = [T::ZERO, rise(&nodes[1].0), rise(&nodes[2].0), rise(&nodes[3].0)];
            let points =
                cubic_points::<T>().map(|weights| (0..4).fold(T::ZERO, |sum, node| sum + weights[node] * rises[node]));
            let mut margins = [T::ZERO; 2];
            for (share, sides_there) in probes.iter().flatten() {
                let (late, early) = (*share, T::ONE - *share);
                let weight = late * early * real!(3.0);
                let error = (weight * (early * points[1] + late * points[2]) + late.powi(3) * rises[3]
                    - rise(sides_there))
                    / weight;
                for (margin, side) in margins.iter_mut().zip(sides.as_slice()) {
                    *margin = margin.max(side.sign * error * self.frame.margin_factor);
                }
            }
            let reach = |node: &(_, Vector<M::Slopes, T>)| {
                limit
                    .gradient::<M, T>(&node.1)
                    .fold(T::ZERO, |sum, (entry, slope)| sum + slope.abs() * piece.unit[entry])
            };
            let size = sides.size(reach(&nodes[0]).max(reach(&nodes[2])));
            for (point, (weights, &value)) in
                cubic_points::<T>().iter().zip(&points).enumerate().skip(piece.first_point)
            {
                let mut row = Vector::splat(T::ZERO);
                for (position, (entry, _)) in limit.gradient::<M, T>(&first.1).enumerate() {
                    let mut sum: Series<M, T> = Vector::splat(T::ZERO);
                    for node in 0..if point == 0 { 1 } else { 4 } {
                        sum.add_from(
                            0,
                            weights[node],
                            &powers::<M, T>(limit.slope::<M, T>(&nodes[node].1, position), shares[node]),
                        );
                    }
                    piece.expansion.add(&mut row, entry, &sum);
                }
                multipliers[number] += terms.inequality(
                    &row,
                    size,
                    sides.after(value, if point == 0 { [T::ZERO; 2] } else { margins }).as_slice(),
                );
            }
        }
        for share in [real!(0.2), real!(0.8)].into_iter().filter(|_| R::READS_ALL) {
            M::curvatures(mode, constants, &piece.flag(share), &mut |number, weight, slopes| {
                let curvature = weight * multipliers[number] * real!(0.5);
                if curvature > T::ZERO && curvature.is_finite() {
                    terms.objective(&piece.expansion.chain(slopes, share), T::ZERO, curvature);
                }
            });
        }
    }

    #[inline]
    fn objective_terms(
        &self,
        index: usize,
        knot: usize,
        piece: &Piece<'_, M, T>,
        terms: &mut impl Terms<M::Narrow, T>,
    ) {
        let (section, frame, duration) = (&self.sections[index], &*self.frame, self.knots[knot].duration);
        let (share, stretch) = (duration / section.duration, if frame.is_timed { T::ZERO } else { T::ONE });
        let weight = match (frame.objective, self.spans[index].ending) {
            (Objective::Roughness, _) | (_, Ending::Recovery) => T::ONE,
            _ => (section.duration / frame.duration).max(real!(0.1) / T::count(self.sections.len())),
        };
        let damping = weight * (share + real!(SHORT_PIECE) / T::count(section.knots().len()));
        let (mut slope, mut stiffness) = (T::ZERO, T::ZERO);
        match frame.objective {
            Objective::Time if self.spans[index].ending == Ending::Recovery => slope = share,
            Objective::Time => slope = duration / frame.divisor,
            Objective::Roughness => stiffness = damping * real!(MESH_STIFFNESS),
            Objective::Cost(cost) => {
                for (node, weight) in
                    GAUSS.map(|(node, weight)| (T::number(node), T::number(weight) * duration / frame.divisor))
                {
                    let mut curve = |curvature: T, slopes: &Flag<M, T>| {
                        if curvature > T::ZERO && curvature.is_finite() {
                            terms.objective(&piece.expansion.chain(slopes, node), T::ZERO, curvature * weight);
                        }
                    };
                    let plant = self.site(index).plant;
                    let (value, slopes) =
                        M::cost_model(cost, plant.mode, plant.constants, &piece.flag(node), &mut curve);
                    terms.objective(&piece.expansion.chain(&slopes, node), weight, T::ZERO);
                    slope += if value.is_finite() { value * weight } else { T::ZERO };
                }
                stiffness = (slope.abs() + duration / frame.duration) * real!(COST_STIFFNESS);
            }
        }
        terms.variable(duration_column::<M>(), slope * stretch, stiffness, damping);
        for (output, &order) in frame.orders.iter().enumerate() {
            let top = order * M::OUTPUTS + output;
            let (unit, curvature) = (section.unit[top], section.smoothing[output] / share);
            let change = if unit > T::ZERO {
                (self.flag(index, knot + 1)[top] - self.flag(index, knot)[top]) / unit
            } else {
                T::ZERO
            };
            let slope = if frame.objective == Objective::Roughness { curvature * change } else { T::ZERO };
            let is_smoothed = frame.objective == Objective::Roughness || frame.is_timed;
            terms.variable(output, slope, if is_smoothed { curvature } else { T::ZERO }, damping * real!(FLAG_DAMPING));
        }
        for entry in (0..M::ENTRIES).filter(|&entry| section.unit[entry] > T::ZERO) {
            terms.variable(state_column::<M>(entry), T::ZERO, T::ZERO, damping * real!(FLAG_DAMPING));
        }
    }
}

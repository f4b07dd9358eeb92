//! The terms of one piece: its conditions, and its share of the objective.

use super::Transcription;
use super::expansion::{Expansion, Row, duration_column, state_column};
use crate::curve::Series;
use crate::model::tables::Relation;
use crate::model::vector::{Size, Vector};
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};
use crate::optimiser::{Sides, Terms, UNTAGGED};
use crate::problem::Objective;
use crate::seed::Ending;

/// The fewest steps of the clock in a piece: some more than the certifier asks for.
const LEAST_ULPS: f64 = 64.0;
/// The least share of its span that the piece before an event takes. A guard that reads an input could otherwise be
/// reached by a pulse too short for any sample to hold.
const LEAST_APPROACH: f64 = 1e-3;
/// In a given time the durations have no objective of their own. This keeps them where they are, unless a condition
/// pushes hard.
const MESH_STIFFNESS: f64 = 100.0;
/// A wide swing between two events may cost neither time nor smoothness, and the barrier of a wall would widen it for
/// ever. So the mean square of each output's speed counts too, in the speed's unit and with this weight.
const SPEED_WEIGHT: f64 = 4.0;
/// A swing is wide from this many of its output's lengths on.
const WIDE_SWING: f64 = 4.0;
/// A cost goes with some power of the time. This stands in for that curvature.
const COST_STIFFNESS: f64 = 0.5;
/// Knots slide along a swing at no cost to first order, and then err by far more than a weak input can make up for.
const SWING_STIFFNESS: f64 = 4.0;
/// A short piece has little to do with the objective, but must not run wild: it is damped as if it had this share of the
/// mean duration more.
const SHORT_PIECE: f64 = 0.3;
/// The flag is damped less than the durations, since the dynamics are linear in it.
const FLAG_DAMPING: f64 = 0.01;

/// One piece, with what its conditions share.
pub(super) struct Piece<'a, M: Model, T: Real> {
    pub expansion: &'a Expansion<'a, M, T>,
    pub start: Flag<M, T>,
    /// How far a step can move each entry here.
    pub reach: Flag<M, T>,
    /// The first control point that can move.
    pub first_point: usize,
    begins_span: bool,
}

impl<M: Model, T: Real> Piece<'_, M, T> {
    pub fn flag(&self, share: T) -> Flag<M, T> {
        self.expansion.flag(&self.start, share)
    }

    /// Shows `visit` the control points of an affine function that no other piece answers for. A control point is a
    /// weighted sum of the function's terms up to its own number.
    ///
    /// The last is the next piece's first. Where the function has no corner at a knot, the point there lies between its two
    /// neighbours, and so is left out too.
    #[inline]
    fn control_points(&self, function: impl Iterator<Item = (usize, T)>, mut visit: impl FnMut(&[T])) {
        let degrees = function.map(|(entry, _)| self.expansion.degree(entry));
        let (lowest, degree) = degrees.fold((M::ORDERS, 1), |(low, high), degree| (low.min(degree), high.max(degree)));
        let first_point = if lowest > 1 && !self.begins_span { 1 } else { self.first_point };
        let mut weights: Series<M, T> = Vector::splat(T::ONE);
        for point in first_point..degree.min(M::ORDERS) {
            for power in 0..point {
                weights[power + 1] = weights[power] * (T::count(point - power) / T::count(degree - power));
            }
            visit(weights.get(..=point).unwrap_or_default());
        }
    }

    /// The gradient of such a sum, and how far it is above the function's value at the knot.
    #[inline]
    fn linearise(&self, function: impl Iterator<Item = (usize, T)>, weights: &[T], row: &mut Row<M, T>) -> T {
        function.fold(T::ZERO, |rise, (entry, slope)| rise + self.expansion.add(row, entry, slope, weights))
    }

    /// An affine condition holds on the whole piece if it does at its control points.
    #[inline]
    pub fn affine_terms(
        &self,
        function: impl Iterator<Item = (usize, T)> + Clone,
        sides: &Sides<T>,
        terms: &mut impl Terms<M::Narrow, T>,
    ) {
        let reach = function.clone().fold(T::ZERO, |sum, (entry, slope)| sum + slope.abs() * self.reach[entry]);
        if reach > T::ZERO {
            let size = sides.size(reach);
            self.control_points(function.clone(), |weights| {
                if let Some(step) = terms.step() {
                    let changes =
                        function.clone().map(|(entry, slope)| slope * self.expansion.change(step, entry, weights));
                    terms.inequality_along_step(changes.fold(T::ZERO, |sum, change| sum + change), size, sides);
                } else {
                    let mut row = Vector::splat(T::ZERO);
                    let rise = self.linearise(function.clone(), weights, &mut row);
                    terms.inequality(&row, size, &sides.after(rise, [T::ZERO; 2]));
                }
            });
        }
    }
}

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    #[inline]
    pub(super) fn piece_terms<R: Terms<M::Narrow, T>>(
        &self,
        index: usize,
        knot: usize,
        terms: &mut R,
    ) -> Expansion<'_, M, T> {
        let (section, site, duration) = (&self.sections[index], self.site(index), self.knots[knot].duration);
        let expansion = Expansion::new(self, index, knot);
        terms.confine(duration_column::<M>(), [real!(0.8), real!(1.5)]);
        if !terms.reads_any() {
            return expansion;
        }
        let first_point = usize::from(self.is_fixed_start(index, knot));
        let (start, begins_span) = (self.frame.absolute(self.flag(index, knot)), knot == section.knots[0]);
        let mut piece = Piece { expansion: &expansion, start, reach: expansion.unit, first_point, begins_span };
        match self.spans[index].ending {
            // In a slight recovery's own units, its waived bounds would pull every knot to its end.
            Ending::Recovery => piece.reach = self.sections[index + 1].unit,
            _ => {
                self.cut_to_reach(index, [self.knots[knot].began, self.knots[knot].began + duration], &mut piece.reach)
            }
        }

        let mut row: Row<M, T> = Vector::splat(T::ZERO);
        row[duration_column::<M>()] = if self.frame.is_timed { T::ZERO } else { duration };
        let meets_guard = knot + 1 == section.knots[1] && self.gate(index).is_some();
        let least = (self.knots[knot].began * (T::EPSILON * real!(LEAST_ULPS))).max(if meets_guard {
            section.duration * real!(LEAST_APPROACH)
        } else {
            T::ZERO
        });
        terms.inequality(&row, duration, &Sides::one(duration - least, UNTAGGED));

        let rows = self.spans[index].cell(self.problem).rows;
        for (row, sides) in self.row_sides(index, &site, &piece.start) {
            piece.affine_terms(row.entries::<M, T>(0), &sides, terms);
        }
        if M::Limits::LEN > 0 {
            self.limit_terms(index, &site, &piece, terms);
        }
        if R::READS_ALL {
            self.objective_terms(index, knot, &piece, terms);
            for row in rows.iter().filter(|row| row.relation == Relation::Equal) {
                let value = row.value::<M, T>(&piece.start);
                piece.control_points(row.entries::<M, T>(0), |weights| {
                    let mut gradient = Vector::splat(T::ZERO);
                    let rise = piece.linearise(row.entries::<M, T>(0), weights, &mut gradient);
                    terms.equality(&gradient, value + rise);
                });
            }
        }
        expansion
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
            Objective::Time if self.spans[index].ending == Ending::Recovery => slope = duration / self.recovery_time(),
            Objective::Time => slope = duration / frame.divisor,
            Objective::Roughness => stiffness = damping * real!(MESH_STIFFNESS),
            Objective::Cost(cost) => {
                slope = self.cost_terms(cost, index, piece, duration, terms);
                stiffness = (slope.abs() + duration / frame.duration) * real!(COST_STIFFNESS);
            }
        }
        if self.spans[index].swings > 0 {
            stiffness += damping * real!(SWING_STIFFNESS);
        }
        terms.variable(duration_column::<M>(), slope * stretch, stiffness, damping);
        let shares = self.flag_damping(index);
        // These terms are stated in the section's units.
        let mut in_units = |column: usize, entry: usize, slope: T, curvature: T| {
            let (own, whole) = (piece.expansion.unit[entry], section.unit[entry]);
            let scale = if own < whole { own / whole } else { T::ONE };
            terms.variable(column, slope * scale, curvature * scale.square(), damping * shares[entry]);
        };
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
            in_units(output, top, slope, if is_smoothed { curvature } else { T::ZERO });
        }
        for entry in (0..M::ENTRIES).filter(|&entry| section.unit[entry] > T::ZERO) {
            let (order, output) = M::place(entry);
            let curvature = if order == 1 { share * self.speed_weight(index, output) } else { T::ZERO };
            let slope = if order == 1 { curvature * piece.start[entry] / section.unit[entry] } else { T::ZERO };
            in_units(state_column::<M>(entry), entry, slope, curvature);
        }
    }

    /// Each entry's share of a piece's damping.
    ///
    /// An output that the seed leaves all but still has tiny units for its derivatives, yet may have to swing to speed up the
    /// others. So they are damped in no smaller units than those of one swing, by its length and in the plan's time.
    /// Under affine bounds alone, that freedom only makes a fastest plan converge less closely.
    #[inline]
    fn flag_damping(&self, index: usize) -> Flag<M, T> {
        let (unit, frame) = (&self.sections[index].unit, &*self.frame);
        let mut shares: Flag<M, T> = Vector::splat(real!(FLAG_DAMPING));
        let (mut swing, pace) = (frame.outline.lengths, real!(core::f64::consts::TAU) / frame.duration);
        let may_swing = match frame.objective {
            Objective::Roughness => false,
            Objective::Time => self.site(index).limits().any(|(_, limit)| !limit.is_affine),
            Objective::Cost(_) => true,
        };
        for entry in (0..M::ENTRIES).filter(|_| may_swing) {
            let size = &mut swing[M::place(entry).1];
            if T::ZERO < unit[entry] && unit[entry] < *size {
                shares[entry] *= (unit[entry] / *size).square();
            }
            *size *= pace;
        }
        shares
    }

    /// How much the mean square of an output's speed counts in a section. Where a time or a cost is the objective, it
    /// only matches the barrier, and only in a wide swing.
    fn speed_weight(&self, index: usize, output: usize) -> T {
        let (section, frame) = (&self.sections[index], &*self.frame);
        let surplus = T::ONE - frame.outline.lengths[output] * real!(WIDE_SWING) / section.unit[output];
        match frame.objective {
            Objective::Roughness => real!(SPEED_WEIGHT),
            _ if surplus > T::ZERO => {
                let barrier = frame.gap * T::count(section.knots().len()) / T::count(self.knots.len());
                barrier * surplus * real!(SPEED_WEIGHT)
            }
            _ => T::ZERO,
        }
    }
}

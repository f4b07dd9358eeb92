//! One piece as a Taylor series, with its derivatives by the stage's variables. It is also the stage's dynamics.

use super::{Knot, ShapeOf, Transcription, beyond};
use crate::curve::{Curve, Series};
use crate::model::vector::{Size, Vector};
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};
use crate::optimiser::Dynamics;

pub(super) type Row<M, T> = Vector<<M as Model>::Narrow, T>;

/// The column of a piece's duration, which changes in units of itself. Those of the outputs' controls come before it.
pub(super) fn duration_column<M: Model>() -> usize {
    M::OUTPUTS
}

/// The column of an entry of the flag, or of the two clocks after those.
pub(super) fn state_column<M: Model>(state: usize) -> usize {
    M::Controls::LEN + state
}

/// An entry changes along the piece by a term for each higher derivative at the knot, and by a last one for the control.
pub(crate) struct Expansion<'a, M: Model, T: Real> {
    /// The flag at the knot, which is 0 above each output's order, and its units.
    from: &'a Flag<M, T>,
    pub unit: Flag<M, T>,
    /// `hᵖ / p!`, for the duration `h`.
    factors: Series<M, T>,
    /// Each entry's last term: its power, its value, and its slope by the control.
    degrees: Flag<M, u8>,
    last: Flag<M, T>,
    control: Flag<M, T>,
    /// One over each entry's unit at the next knot, or 0.
    inverse_units: Flag<M, T>,
    defect: Vector<M::Unknowns, T>,
    /// 1 while the duration may change, or else 0; and how much the next state changes with it.
    stretch: T,
    by_duration: Vector<M::Unknowns, T>,
}

/// Adds `factor` times each entry's derivative of this `order` in `flag` to that entry of `sums`.
#[inline(always)]
fn add_derivatives<M: Model, T: Real>(sums: &mut Flag<M, T>, factor: T, flag: &Flag<M, T>, order: usize) {
    let higher = flag.get(order * M::OUTPUTS..).unwrap_or_default();
    sums.iter_mut().zip(higher).for_each(|(sum, &derivative)| *sum += factor * derivative);
}

impl<'a, M: Model, T: Real> Expansion<'a, M, T> {
    /// The piece from this `knot` of the section with this `index`.
    #[inline(always)]
    pub fn new(mesh: &'a Transcription<'_, '_, M, T>, index: usize, knot: usize) -> Self {
        let (frame, section, to) = (&*mesh.frame, &mesh.sections[index], mesh.flag(index, knot + 1));
        let Knot { flag: ref from, duration, .. } = mesh.knots[knot];
        let (unit, next_unit) = (mesh.knot_units(index, knot), mesh.knot_units(index, knot + 1));
        let zeros = Vector::splat(T::ZERO);
        let mut this = Self {
            from,
            unit,
            factors: Vector::splat(T::ONE),
            degrees: Vector::splat(0),
            last: zeros,
            control: zeros,
            inverse_units: zeros,
            defect: Vector::splat(T::ZERO),
            stretch: if frame.is_timed { T::ZERO } else { T::ONE },
            by_duration: Vector::splat(T::ZERO),
        };
        (1..M::ORDERS).for_each(|power| this.factors[power] = this.factors[power - 1] * (duration / T::count(power)));
        let mut stretched = zeros;
        for (output, &highest) in frame.orders.iter().enumerate() {
            let top = highest * M::OUTPUTS + output;
            // A constant bound lets the compiler write the loop out.
            for power in (0..M::ORDERS).take_while(|&power| power <= highest) {
                // The control is a change over the whole piece, so its term lacks one factor of the duration.
                let (entry, share) = (top - power * M::OUTPUTS, this.factors[power] / T::count(power + 1));
                let last = (to[top] - from[top]) * share;
                this.degrees[entry] = power as u8 + 1;
                (this.last[entry], this.control[entry]) = (last, unit[top] * share);
                stretched[entry] = last * T::count(power);
            }
        }
        let mut rises = this.last;
        for power in (1..M::ORDERS).rev() {
            add_derivatives::<M, T>(&mut rises, this.factors[power], from, power);
            add_derivatives::<M, T>(&mut stretched, this.factors[power] * T::count(power), from, power);
        }
        for entry in 0..M::ENTRIES {
            let inverse = if next_unit[entry] > T::ZERO { T::ONE / next_unit[entry] } else { T::ZERO };
            let rounding = (from[entry].abs() + to[entry].abs()) * (T::EPSILON * real!(0.5));
            let miss = beyond(from[entry] - to[entry] + rises[entry], rounding);
            (this.inverse_units[entry], this.defect[entry]) = (inverse, miss * inverse);
            this.by_duration[entry] = stretched[entry] * inverse * this.stretch;
        }
        for (clock, whole) in [(M::ENTRIES, section.dwell), (M::ENTRIES + 1, frame.duration)] {
            this.by_duration[clock] = duration / whole * this.stretch;
        }
        this
    }

    pub fn degree(&self, entry: usize) -> usize {
        self.degrees[entry].into()
    }

    /// The flag at a `share` of the duration, if it is `start` at the knot.
    #[inline]
    pub fn flag(&self, start: &Flag<M, T>, share: T) -> Flag<M, T> {
        let powers = powers::<M, T>(share);
        let mut rises: Flag<M, T> = Vector::from_fn(|entry| self.last[entry] * powers[self.degree(entry)]);
        for power in (1..M::ORDERS).rev() {
            add_derivatives::<M, T>(&mut rises, self.factors[power] * powers[power], self.from, power);
        }
        Vector::from_fn(|entry| start[entry] + rises[entry])
    }

    /// How fast each entry of a `flag` on the piece changes with the share of the duration.
    pub fn rates(&self, flag: &Flag<M, T>) -> Flag<M, T> {
        let higher = |entry: usize| flag.get(entry + M::OUTPUTS).map_or(T::ZERO, |&rate| rate * self.factors[1]);
        Vector::from_fn(|entry| if self.degree(entry) == 1 { self.last[entry] } else { higher(entry) })
    }

    /// The piece and its duration after this share of a `step`, if it now begins at `start`.
    #[inline]
    pub fn stepped(&self, start: &Flag<M, T>, step: &Row<M, T>, length: T) -> (Curve<M, T>, T) {
        let moved = |entry: usize| start[entry] + length * step[state_column::<M>(entry)] * self.unit[entry];
        let duration = self.factors[1] * (T::ONE + length * step[duration_column::<M>()] * self.stretch);
        let mut curve = Curve::<M, T>::coasting(&Vector::from_fn(moved));
        for (output, series) in curve.0.iter_mut().enumerate() {
            let degree = self.degree(output);
            let top = (degree - 1) * M::OUTPUTS + output;
            series[degree] = (self.last[top] + length * step[output] * self.control[top]) / duration;
        }
        (curve, duration)
    }

    /// How much a `step` changes a sum of an entry's terms, to first order. The `weights` are as for [`Self::add`].
    #[inline]
    pub fn change(&self, step: &Row<M, T>, entry: usize, weights: &[T]) -> T {
        let (degree, mut change, mut stretch, mut exponent) = (self.degree(entry), T::ZERO, T::ZERO, T::ZERO);
        for (power, &weight) in weights.iter().take(degree.min(M::ORDERS)).enumerate() {
            let (higher, weight) = (entry + power * M::OUTPUTS, weight * self.factors[power]);
            change += weight * self.unit[higher] * step[state_column::<M>(higher)];
            (stretch, exponent) = (stretch + weight * self.from[higher] * exponent, exponent + T::ONE);
        }
        if let Some(&weight) = weights.get(degree) {
            change += weight * self.control[entry] * step[M::place(entry).1];
            stretch += weight * self.last[entry] * (exponent - T::ONE);
        }
        change + stretch * self.stretch * step[duration_column::<M>()]
    }

    /// Adds to `row` the gradient of `factor` times an entry at the knot.
    #[inline]
    pub fn add_at_knot(&self, row: &mut Row<M, T>, entry: usize, factor: T) {
        row[state_column::<M>(entry)] += factor * self.unit[entry];
    }

    /// Adds to `row` the gradient of `factor` times a sum of an entry's terms, and gives what that has risen since the
    /// knot. There is a weight for each power, and those that are left out are 0.
    #[inline]
    pub fn add(&self, row: &mut Row<M, T>, entry: usize, factor: T, weights: &[T]) -> T {
        let (degree, mut rise, mut stretch, mut exponent) = (self.degree(entry), T::ZERO, T::ZERO, T::ZERO);
        for (power, &weight) in weights.iter().take(degree.min(M::ORDERS)).enumerate() {
            let (higher, weight) = (entry + power * M::OUTPUTS, weight * factor * self.factors[power]);
            row[state_column::<M>(higher)] += weight * self.unit[higher];
            let term = if power > 0 { weight * self.from[higher] } else { T::ZERO };
            (rise, stretch, exponent) = (rise + term, stretch + term * exponent, exponent + T::ONE);
        }
        if let Some(weight) = weights.get(degree).map(|&weight| weight * factor) {
            row[M::place(entry).1] += weight * self.control[entry];
            let term = weight * self.last[entry];
            (rise, stretch) = (rise + term, stretch + term * (exponent - T::ONE));
        }
        row[duration_column::<M>()] += stretch * self.stretch;
        rise
    }

    /// The gradient of a function whose gradient by the flag is `slopes`, at the share of the duration with these `powers`.
    pub fn chain(&self, slopes: &Flag<M, T>, powers: &Series<M, T>) -> Row<M, T> {
        let mut row = Vector::splat(T::ZERO);
        for entry in 0..M::ENTRIES {
            if slopes[entry] != T::ZERO && slopes[entry].is_finite() {
                self.add(&mut row, entry, slopes[entry], powers);
            }
        }
        row
    }
}

#[inline]
pub(super) fn powers<M: Model, T: Real>(share: T) -> Series<M, T> {
    let mut power = T::ONE;
    Vector::from_fn(|_| {
        let this = power;
        power *= share;
        this
    })
}

impl<M: Model, T: Real> Dynamics<ShapeOf<M>, T> for Expansion<'_, M, T> {
    fn defect(&self) -> &Vector<M::Unknowns, T> {
        &self.defect
    }

    #[inline]
    fn push_forward(&self, step: &Row<M, T>) -> Vector<M::Unknowns, T> {
        let at_knot: Flag<M, T> = Vector::from_fn(|entry| step[state_column::<M>(entry)] * self.unit[entry]);
        let mut changes: Flag<M, T> = Vector::from_fn(|entry| self.control[entry] * step[M::place(entry).1]);
        (0..M::ORDERS).for_each(|power| add_derivatives::<M, T>(&mut changes, self.factors[power], &at_knot, power));
        Vector::from_fn(|state| {
            let carried = if state < M::ENTRIES {
                changes[state] * self.inverse_units[state]
            } else {
                step[state_column::<M>(state)]
            };
            carried + self.by_duration[state] * step[duration_column::<M>()] + self.defect[state]
        })
    }

    #[inline]
    fn pull_back(&self, row: &Vector<M::Unknowns, T>) -> Row<M, T> {
        let mut weights = self.inverse_units;
        weights.iter_mut().zip(row.iter()).for_each(|(weight, &slope)| *weight *= slope);
        let (mut sums, mut pulled): (_, Row<M, T>) = (weights, Vector::splat(T::ZERO));
        for power in 1..M::ORDERS {
            let higher = sums.after(power * M::OUTPUTS).iter_mut();
            higher.zip(weights.iter()).for_each(|(sum, &weight)| *sum += self.factors[power] * weight);
        }
        for entry in 0..M::ENTRIES {
            pulled[M::place(entry).1] += weights[entry] * self.control[entry];
            pulled[state_column::<M>(entry)] = sums[entry] * self.unit[entry];
        }
        (M::ENTRIES..M::ENTRIES + 2).for_each(|clock| pulled[state_column::<M>(clock)] = row[clock]);
        pulled[duration_column::<M>()] = row.dot(&self.by_duration);
        pulled
    }
}

//! One piece as a Taylor series, with its derivatives by the stage's variables. It is also the stage's dynamics.

use super::{Frame, Section, ShapeOf};
use crate::curve::Series;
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

/// One power of the share of the duration, in an entry's change along the piece.
#[derive(Clone, Copy)]
struct Term<T> {
    value: T,
    /// How much it changes with its own variable: a derivative at the knot, or for the last term the control.
    gain: T,
}

pub(crate) struct Expansion<M: Model, T: Real> {
    terms: Flag<M, Vector<M::Coefficients, Term<T>>>,
    degrees: Flag<M, usize>,
    /// One over each entry's unit, or 0.
    scales: Flag<M, T>,
    defect: Vector<M::Unknowns, T>,
    /// 1 while the duration may change, or else 0; and how much the clocks change with it.
    stretch: T,
    clocks: [T; 2],
}

impl<M: Model, T: Real> Expansion<M, T> {
    #[inline]
    pub fn new(frame: &Frame<M, T>, section: &Section<M, T>, [from, to]: [&Flag<M, T>; 2], duration: T) -> Self {
        let stretch = if frame.is_timed { T::ZERO } else { T::ONE };
        let mut this = Self {
            terms: Vector::splat(Vector::splat(Term { value: T::ZERO, gain: T::ZERO })),
            degrees: Vector::splat(0),
            scales: Vector::splat(T::ZERO),
            defect: Vector::splat(T::ZERO),
            stretch,
            clocks: [section.dwell, frame.duration].map(|whole| duration / whole * stretch),
        };
        for (output, &highest) in frame.orders.iter().enumerate() {
            let top = highest * M::OUTPUTS + output;
            // The control is a change over the whole piece, so its first integral has no factor of the duration.
            this.terms[top][1] = Term { value: to[top] - from[top], gain: section.unit[top] };
            for degree in 1..=highest + 1 {
                let (entry, mut rise) = (top - (degree - 1) * M::OUTPUTS, T::ZERO);
                (this.degrees[entry], this.terms[entry][0].gain) = (degree, section.unit[entry]);
                for power in (1..=degree).rev() {
                    if entry < top {
                        let (higher, factor) = (entry + M::OUTPUTS, duration / T::count(power));
                        let Term { value, gain } = this.terms[higher][power - 1];
                        let value = if power == 1 { from[higher] } else { value };
                        this.terms[entry][power] = Term { value: value * factor, gain: gain * factor };
                    }
                    rise += this.terms[entry][power].value;
                }
                this.scales[entry] = if section.unit[entry] > T::ZERO { T::ONE / section.unit[entry] } else { T::ZERO };
                let miss = from[entry] - to[entry] + rise;
                // Chasing a rounding would put a spike into the inputs of a short piece.
                let is_rounding = miss.abs() <= (from[entry].abs() + to[entry].abs()) * (T::EPSILON * real!(0.5));
                this.defect[entry] = if is_rounding { T::ZERO } else { miss * this.scales[entry] };
            }
        }
        this
    }

    pub fn degree(&self, entry: usize) -> usize {
        self.degrees[entry]
    }

    /// The flag at a `share` of the duration, if it is `start` at the knot.
    #[inline]
    pub fn flag(&self, start: &Flag<M, T>, share: T) -> Flag<M, T> {
        Vector::from_fn(|entry| {
            let terms = self.terms[entry].get(1..=self.degrees[entry]).unwrap_or_default();
            start[entry] + terms.iter().rev().fold(T::ZERO, |sum, term| (sum + term.value) * share)
        })
    }

    /// Shows `visit` each column and slope in the gradient of a weighted sum of an entry's terms, and gives that sum.
    #[inline(always)]
    fn gradient(&self, entry: usize, weight: impl Fn(usize) -> T, mut visit: impl FnMut(usize, T)) -> T {
        let (terms, degree) = (&self.terms[entry], self.degrees[entry]);
        let (mut sum, mut stretch, mut exponent) = (T::ZERO, T::ZERO, T::ZERO);
        for (power, term) in terms.get(..degree).unwrap_or_default().iter().enumerate() {
            let weight = weight(power);
            visit(state_column::<M>(entry + power * M::OUTPUTS), weight * term.gain);
            (sum, stretch) = (sum + weight * term.value, stretch + weight * term.value * exponent);
            exponent += T::ONE;
        }
        let (weight, last) = (weight(degree), terms[degree]);
        visit(M::place(entry).1, weight * last.gain);
        visit(duration_column::<M>(), (stretch + weight * last.value * (exponent - T::ONE)) * self.stretch);
        sum + weight * last.value
    }

    /// Adds to `row` the gradient of a sum of an entry's terms, with a `weight` for each power, and gives that sum.
    #[inline]
    pub fn add(&self, row: &mut Row<M, T>, entry: usize, weight: impl Fn(usize) -> T) -> T {
        self.gradient(entry, weight, |column, slope| row[column] += slope)
    }

    /// Adds to `row` the gradient of an entry at the knot, times `weight`.
    #[inline]
    pub fn add_at_knot(&self, row: &mut Row<M, T>, entry: usize, weight: T) {
        row[state_column::<M>(entry)] += weight * self.terms[entry][0].gain;
    }

    /// The gradient of a function whose gradient by the flag at a `share` of the duration is `slopes`.
    pub fn chain(&self, slopes: &Flag<M, T>, share: T) -> Row<M, T> {
        let (mut row, powers) = (Vector::splat(T::ZERO), powers::<M, T>(share));
        for (entry, &slope) in slopes.iter().enumerate().filter(|(_, slope)| **slope != T::ZERO && slope.is_finite()) {
            self.add(&mut row, entry, |power| slope * powers[power]);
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

impl<M: Model, T: Real> Dynamics<ShapeOf<M>, T> for Expansion<M, T> {
    fn defect(&self) -> Vector<M::Unknowns, T> {
        self.defect
    }

    #[inline]
    fn push_forward(&self, step: &Row<M, T>) -> Vector<M::Unknowns, T> {
        let stretch = step[duration_column::<M>()];
        Vector::from_fn(|state| {
            if state >= M::ENTRIES {
                return step[state_column::<M>(state)] + self.clocks[usize::from(state > M::ENTRIES)] * stretch;
            }
            let mut change = T::ZERO;
            self.gradient(state, |_| T::ONE, |column, slope| change += slope * step[column]);
            change * self.scales[state] + self.defect[state]
        })
    }

    #[inline]
    fn pull_back(&self, row: &Vector<M::Unknowns, T>) -> Row<M, T> {
        let mut pulled = Vector::splat(T::ZERO);
        for entry in (0..M::ENTRIES).filter(|&entry| row[entry] != T::ZERO) {
            let weight = row[entry] * self.scales[entry];
            self.add(&mut pulled, entry, |_| weight);
        }
        for (clock, &share) in (M::ENTRIES..).zip(&self.clocks) {
            pulled[state_column::<M>(clock)] = row[clock];
            pulled[duration_column::<M>()] += row[clock] * share;
        }
        pulled
    }
}

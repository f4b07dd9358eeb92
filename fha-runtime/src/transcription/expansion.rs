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

/// One entry of the flag along the piece, by rising power of the share of its duration.
#[derive(Clone, Copy)]
struct Entry<M: Model, T: Real> {
    degree: usize,
    terms: Series<M, T>,
    /// How much each term changes with its own variable: a derivative at the knot, or for the last the control.
    gains: Series<M, T>,
    /// How much each changes with the duration.
    stretches: Series<M, T>,
}

pub(crate) struct Expansion<M: Model, T: Real> {
    entries: Flag<M, Entry<M, T>>,
    /// One over each entry's unit, or 0.
    scales: Flag<M, T>,
    defect: Vector<M::Unknowns, T>,
    /// How much the clocks change with the duration.
    clocks: [T; 2],
}

impl<M: Model, T: Real> Expansion<M, T> {
    #[inline]
    pub fn new(frame: &Frame<M, T>, section: &Section<M, T>, [from, to]: [&Flag<M, T>; 2], duration: T) -> Self {
        let zeros: Series<M, T> = Vector::splat(T::ZERO);
        let blank = Entry { degree: 0, terms: zeros, gains: zeros, stretches: zeros };
        let stretch = if frame.is_timed { T::ZERO } else { T::ONE };
        let clocks = [section.dwell, frame.duration].map(|whole| duration / whole * stretch);
        let mut this = Self {
            entries: Vector::splat(blank),
            scales: Vector::splat(T::ZERO),
            defect: Vector::splat(T::ZERO),
            clocks,
        };
        for (output, &highest) in frame.orders.iter().enumerate() {
            let top = highest * M::OUTPUTS + output;
            let mut higher = blank;
            (higher.terms[0], higher.gains[0]) = (to[top] - from[top], section.unit[top]);
            for index in (0..=highest).rev().map(|order| order * M::OUTPUTS + output) {
                let mut entry = Entry { degree: higher.degree + 1, ..blank };
                (entry.terms[0], entry.gains[0]) = (from[index], section.unit[index]);
                let mut rise = T::ZERO;
                for power in (1..M::Coefficients::LEN).rev() {
                    // The control is a change over the whole piece, so its first integral has no factor of the duration.
                    let factor = if index == top { T::ONE } else { duration * (T::ONE / T::count(power)) };
                    (entry.terms[power], entry.gains[power]) =
                        (higher.terms[power - 1] * factor, higher.gains[power - 1] * factor);
                    let exponent = if power == entry.degree { power - 1 } else { power };
                    entry.stretches[power] = entry.terms[power] * T::count(exponent) * stretch;
                    rise += entry.terms[power];
                }
                this.scales[index] = if section.unit[index] > T::ZERO { T::ONE / section.unit[index] } else { T::ZERO };
                let miss = from[index] - to[index] + rise;
                // Chasing a rounding would put a spike into the inputs of a short piece.
                let is_rounding = miss.abs() <= (from[index].abs() + to[index].abs()) * (T::EPSILON * real!(0.5));
                this.defect[index] = if is_rounding { T::ZERO } else { miss * this.scales[index] };
                (this.entries[index], higher) = (entry, entry);
            }
        }
        this
    }

    pub fn degree(&self, entry: usize) -> usize {
        self.entries[entry].degree
    }

    /// How much the flag has changed at a `share` of the duration.
    #[inline]
    pub fn change(&self, share: T) -> Flag<M, T> {
        Vector::from_fn(|entry| {
            self.entries[entry].terms.iter().skip(1).rev().fold(T::ZERO, |sum, &term| (sum + term) * share)
        })
    }

    /// Adds to `row` the gradient of a weighted sum of an entry's terms, and gives that sum without its first term.
    #[inline]
    pub fn add(&self, row: &mut Row<M, T>, entry: usize, weights: &Series<M, T>) -> T {
        let Entry { degree, terms, gains, stretches } = &self.entries[entry];
        let (mut sum, mut stretch) = (T::ZERO, T::ZERO);
        for power in 1..M::Coefficients::LEN {
            (sum, stretch) = (sum + weights[power] * terms[power], stretch + weights[power] * stretches[power]);
        }
        for power in 0..*degree {
            row[state_column::<M>(entry + power * M::OUTPUTS)] += weights[power] * gains[power];
        }
        row[M::place(entry).1] += weights[*degree] * gains[*degree];
        row[duration_column::<M>()] += stretch;
        sum
    }

    /// Adds to `row` the gradient of an entry at the knot, times `weight`.
    #[inline]
    pub fn add_at_knot(&self, row: &mut Row<M, T>, entry: usize, weight: T) {
        row[state_column::<M>(entry)] += weight * self.entries[entry].gains[0];
    }

    /// The gradient of a function whose gradient by the flag at a `share` of the duration is `slopes`.
    pub fn chain(&self, slopes: &Flag<M, T>, share: T) -> Row<M, T> {
        let mut row = Vector::splat(T::ZERO);
        for (entry, &slope) in slopes.iter().enumerate().filter(|(_, slope)| **slope != T::ZERO && slope.is_finite()) {
            self.add(&mut row, entry, &powers::<M, T>(slope, share));
        }
        row
    }
}

/// `factor` times each power of `share`.
#[inline]
pub(super) fn powers<M: Model, T: Real>(factor: T, share: T) -> Series<M, T> {
    let mut power = factor;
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
            let Some(Entry { degree, gains, stretches, .. }) = self.entries.get(state) else {
                return step[state_column::<M>(state)] + self.clocks[usize::from(state > M::ENTRIES)] * stretch;
            };
            let driven = gains[*degree] * step[M::place(state).1]
                + stretches.iter().fold(T::ZERO, |sum, &it| sum + it) * stretch;
            let change = (0..*degree)
                .fold(driven, |sum, power| sum + gains[power] * step[state_column::<M>(state + power * M::OUTPUTS)]);
            change * self.scales[state] + self.defect[state]
        })
    }

    #[inline]
    fn pull_back(&self, row: &Vector<M::Unknowns, T>) -> Row<M, T> {
        let mut pulled = Vector::splat(T::ZERO);
        for entry in (0..M::ENTRIES).filter(|&entry| row[entry] != T::ZERO) {
            self.add(&mut pulled, entry, &Vector::splat(row[entry] * self.scales[entry]));
        }
        for (clock, &share) in (M::ENTRIES..).zip(&self.clocks) {
            pulled[state_column::<M>(clock)] = row[clock];
            pulled[duration_column::<M>()] += row[clock] * share;
        }
        pulled
    }
}

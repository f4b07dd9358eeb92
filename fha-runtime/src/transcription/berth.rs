//! How far a plan keeps from a singularity. Beside one the inputs have a pole, and a linearised step leads anywhere.
//!
//! So the berth is wide at first and narrows with the barrier: the optimiser comes near only when its steps are small.

use super::{Frame, Transcription};
use crate::model::tables::Row;
use crate::model::vector::Vector;
use crate::model::{Flag, Model};
use crate::number::{Real, real};
use crate::seed::Span;

/// The least berth, as a share of the singularity's distance at the nearer end of the leg.
const LEAST_BERTH: f64 = 0.01;
/// The berth at a barrier gap of 1, as a share of the seed's own. It goes with the gap's root.
const WIDE_BERTH: f64 = 0.4;

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    /// Each singularity's distance at the nearer end of a section's leg.
    pub(super) fn distances(&self, index: usize) -> Vector<M::Limits, T> {
        let of_leg = |span: &&Span<M, T>| span.leg() == self.spans[index].leg();
        let first = self.spans.iter().take(index + 1).rev().take_while(of_leg).last().unwrap_or(&self.spans[index]);
        let last = self.spans.iter().skip(index).take_while(of_leg).last().unwrap_or(&self.spans[index]);
        self.site(index).floors([&first.from, &last.to], T::ONE)
    }

    /// The same for one that is a `row` of the section's cell. Those differ along a leg, so the span's own ends count.
    pub(super) fn row_distance(&self, index: usize, row: &Row) -> T {
        let [first, last] = [&self.spans[index].from, &self.spans[index].to].map(|end| row.value::<M, T>(end));
        first.min(last).max(T::ZERO)
    }

    /// The least ratio of a singularity's distance at the flag `near` to that at `far`, in a section's mode; at most 1.
    pub(super) fn nearness(&self, index: usize, near: &Flag<M, T>, far: &Flag<M, T>) -> T {
        let [near, far] = [near, far].map(|flag| self.site(index).floors([flag; 2], T::ONE));
        let singular = near.iter().zip(far.iter()).filter(|it| *it.0 != T::ZERO);
        singular.fold(T::ONE, |least, (&near, &far)| least.min((near / far).abs()))
    }

    /// The least share of its distance at the nearer end of the leg that the knots keep from a singularity. A request may
    /// need to come as near as its seed does.
    pub(super) fn seed_berth(&self) -> T {
        let mut least = T::ONE;
        for (index, section) in self.sections.iter().enumerate() {
            let plant = self.site(index).plant;
            for knot in section.knots() {
                let flag = self.frame.absolute(&self.knots[knot].flag);
                for row in self.spans[index].cell(self.problem).rows.iter().filter(|row| row.is_singular) {
                    let distance = self.row_distance(index, row);
                    least = if distance > T::ZERO { least.min(row.value::<M, T>(&flag) / distance) } else { least };
                }
                let sides = M::limits(plant.mode, plant.constants, &flag);
                let singular = sides.iter().zip(section.distances.iter()).filter(|it| *it.1 != T::ZERO);
                least = singular.fold(least, |least, (&[left, right], &distance)| least.min((left - right) / distance));
            }
        }
        least
    }
}

impl<M: Model, T: Real> Frame<M, T> {
    /// The share of its distance that is kept from a singularity, at the present gap.
    pub(super) fn berth(&self) -> T {
        (self.gap.sqrt() * real!(WIDE_BERTH) * self.seed_berth).max(real!(LEAST_BERTH))
    }
}

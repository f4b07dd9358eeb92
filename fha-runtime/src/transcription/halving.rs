//! An optimum's mesh with each piece halved. It holds the same path, so it can only gain.
//!
//! A fastest plan has few arcs, and the usual mesh has pieces for those. Transients that die away over several decades need
//! more, and so can the shape of a least cost.

use super::Transcription;
use crate::model::vector::Size;
use crate::model::{Dimensions, Model};
use crate::number::{Real, real};
use crate::problem::Objective;

/// A plan lingers if all its speeds are below this share of their units, for this share of its time.
const SLOW: f64 = 0.15;
const LINGERING: f64 = 0.45;

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    /// Whether shorter pieces are worth a try.
    pub fn may_lack_pieces(&self) -> bool {
        self.frame.objective != Objective::Time || self.creeps() || self.lingers()
    }

    /// Whether much of the time passes at a crawl, as at a bottleneck or on a slow tail.
    fn lingers(&self) -> bool {
        let is_slow = |index: usize, knot: usize| {
            let (from, to, unit) = (self.flag(index, knot), self.flag(index, knot + 1), &self.sections[index].unit);
            (M::OUTPUTS..2 * M::OUTPUTS).all(|rate| (from[rate] + to[rate]).abs() <= unit[rate] * real!(2.0 * SLOW))
        };
        let sections = self.sections.iter().enumerate();
        let slow = sections.flat_map(|(index, section)| section.knots().filter(move |&knot| is_slow(index, knot)));
        slow.fold(T::ZERO, |sum, knot| sum + self.knots[knot].duration) > self.frame.duration * real!(LINGERING)
    }

    /// Whether a request can keep all of it, as a running plan.
    pub fn fits_a_request(&self) -> bool {
        self.knots.len() <= self.room(M::Guessed::LEN)
    }

    /// Halves them all, if that fits a candidate of this many `pieces`. Says whether it does.
    pub fn halve_pieces(&mut self, pieces: usize) -> bool {
        let count = self.knots.len();
        if 2 * count > self.room(pieces) {
            return false;
        }
        self.knots.resize(2 * count);
        for index in (0..self.sections.len()).rev() {
            let mut next = self.sections[index].end;
            for number in self.sections[index].knots().rev() {
                let knot = self.knots[number];
                [self.knots[2 * number], self.knots[2 * number + 1]] = self.frame.halves(&knot, &next);
                next = knot.flag;
            }
            self.sections[index].knots = self.sections[index].knots.map(|knot| 2 * knot);
        }
        true
    }
}

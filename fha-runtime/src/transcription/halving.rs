//! An optimum's mesh with each piece halved. It holds the same path, so it can only gain.
//!
//! A fastest plan has few arcs, and the usual mesh has pieces for those. Transients that die away over several decades need
//! more, and so can the shape of a least cost.

use super::{ShapeOf, Transcription};
use crate::model::Model;
use crate::model::vector::Size;
use crate::number::{Real, real};
use crate::optimiser::Workspace;
use crate::problem::Objective;

/// Slack that is priced at this share of the time is worth a try, which takes up to twice as long as the search so far.
const DEAR_SLACK: f64 = 0.025;

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    /// Whether shorter pieces are worth a try, at the optimum whose multipliers are in the `workspace`.
    pub fn may_lack_pieces(&self, workspace: &Workspace<'_, ShapeOf<M>, T>) -> bool {
        self.frame.objective != Objective::Time
            || workspace.price_of_slack(self) > real!(DEAR_SLACK)
            || self.has_loose_piece()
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

//! Knots that a fastest plan has no use for, moved to where it lacks one.
//!
//! A fastest plan leans on some bound at all times. A long piece that leans on none is a ramp that stands in for a switch,
//! while knots lie idle along an arc. No small step takes one of those past a corner.

use super::Transcription;
use crate::model::{Dimensions, Model};
use crate::number::{Real, real};
use crate::optimiser::Sides;

/// A piece wants a knot if it is looser than this.
const LOOSE: f64 = 0.05;
/// A knot is spared for it if its bend is less than this share of that.
const SLIGHT: f64 = 0.3;

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    /// Halves the loosest pieces with the straightest knots of their sections. Says whether there were any.
    pub fn relocate_knots(&mut self) -> bool {
        let mut has_moved = false;
        for index in 0..self.sections.len() {
            for _ in 0..self.sections[index].knots().len() / 2 {
                let Some([idle, loose]) = self.relocation(index) else { break };
                let [first, second] = self.frame.halves(&self.knots[loose], self.flag(index, loose + 1));
                let freed = self.knots[idle].duration;
                self.knots[idle - 1].duration += freed;
                self.knots[loose] = first;
                self.knots.remove(idle);
                _ = self.knots.insert(if idle < loose { loose } else { loose + 1 }, second);
                has_moved = true;
            }
        }
        has_moved
    }

    /// Whether any piece wants a knot.
    pub(super) fn has_loose_piece(&self) -> bool {
        let mut sections = self.sections.iter().enumerate();
        sections.any(|(index, section)| section.knots().any(|knot| self.looseness(index, knot) > real!(LOOSE)))
    }

    /// The knot that a section can spare, and the piece that wants it.
    fn relocation(&self, index: usize) -> Option<[usize; 2]> {
        let knots = self.sections[index].knots();
        let pieces = knots.clone().map(|knot| (knot, self.looseness(index, knot)));
        let (loose, looseness) =
            pieces.filter(|it| it.1 > real!(LOOSE)).reduce(|a, b| if b.1 > a.1 { b } else { a })?;
        let others = knots.skip(1).filter(|knot| !(loose..=loose + 1).contains(knot));
        let (idle, bend) = others.map(|at| (at, self.bend(index, at))).reduce(|a, b| if b.1 < a.1 { b } else { a })?;
        (bend < looseness * real!(SLIGHT)).then_some([idle, loose])
    }

    /// A piece's share of the time, by how much quicker the tightest condition would let it be in its middle.
    fn looseness(&self, index: usize, knot: usize) -> T {
        let (site, piece) = (self.site(index), &self.knots[knot]);
        let middle = self.frame.absolute(&self.frame.halves(piece, self.flag(index, knot + 1))[1].flag);
        let (values, slopes) = M::slopes(site.plant.mode, site.plant.constants, &middle);
        let left = |sides: Sides<T>, gradient: &mut dyn Iterator<Item = (usize, T)>| {
            // A quicker piece has larger derivatives, each by its order.
            let by_pace = |(entry, slope): (usize, T)| (slope * middle[entry]).abs() * T::count(M::place(entry).0);
            let reach = gradient.map(by_pace).fold(T::ZERO, |sum, term| sum + term);
            let room = if sides.is_pair { reach.min((sides.values[0] + sides.values[1]) * real!(0.5)) } else { reach };
            if reach > T::ZERO { sides.least() / room } else { T::ONE }
        };
        let rows = self.row_sides(index, &site, &middle).map(|(row, sides)| left(sides, &mut row.entries::<M, T>(0)));
        let limits =
            self.kept_limits(index, &values, |_| true).map(|it| left(it.sides, &mut it.gradient::<M>(&slopes)));
        rows.chain(limits).fold(T::ONE, T::min) * piece.duration / self.frame.duration
    }

    /// The area by which a highest derivative would change without this knot, in its unit and in shares of the time.
    fn bend(&self, index: usize, knot: usize) -> T {
        let [before, at, after] = [knot - 1, knot, knot + 1].map(|knot| self.flag(index, knot));
        let ([early, late], unit) = ([knot - 1, knot].map(|at| self.knots[at].duration), self.knot_units(index, knot));
        let area = |top: usize| ((at[top] - before[top]) * late - (after[top] - at[top]) * early).abs() / unit[top];
        self.frame.tops().filter(|&top| unit[top] > T::ZERO).map(area).fold(T::ZERO, T::max) / self.frame.duration
    }
}

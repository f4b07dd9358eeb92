//! Whether a mesh is fine enough for its curved limits.

use super::Transcription;
use super::cubic::{Cubic, node_shares};
use super::expansion::Expansion;
use super::margins::probes;
use crate::model::vector::Vector;
use crate::model::{self, Model};
use crate::number::{Real, real};

/// A piece is too long for a limit that strays from its cubic by this share of its bound, and is kept or broken there
/// by less than so many times that error.
const MOST_ERROR: f64 = 0.02;
const NEAR: f64 = 5.0;
/// A piece lies beside a singularity if the distance from that changes by more than this ratio after its knot.
const NEARING: f64 = 0.7;
/// A quick survey takes one of so many probes.
const STRIDE: usize = 6;

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    /// The share of the time that lies in pieces too long for their limits. Unless it `is_thorough`, it can miss a narrow dip.
    pub fn unresolved_share(&self, is_thorough: bool) -> T {
        if self.is_linear() {
            return T::ZERO;
        }
        let (sections, stride) = (self.sections.iter().enumerate(), if is_thorough { 1 } else { STRIDE });
        let knots = sections.flat_map(|(index, it)| it.knots().filter(move |&at| self.is_too_long(index, at, stride)));
        knots.fold(T::ZERO, |sum, knot| sum + self.knots[knot].duration / self.frame.duration)
    }

    fn is_too_long(&self, index: usize, knot: usize, stride: usize) -> bool {
        let (plant, expansion) = (self.site(index).plant, Expansion::new(self, index, knot));
        let start = self.frame.absolute(self.flag(index, knot));
        let read = |share: T| M::limits(plant.mode, plant.constants, &expansion.flag(&start, share));
        let (nodes, shares) = (node_shares().map(read), || probes().skip(stride / 2).step_by(stride));
        let mut fits = Vector::<M::Limits, _>::splat(None);
        for kept in self.kept_limits(index, &nodes[0], |limit| !limit.is_affine) {
            fits[kept.number] = Some((kept, Cubic::through(|node| kept.rise::<M>(&nodes[0], &nodes[node]))));
        }
        let strays = |share: T| {
            let there = read(share);
            fits.iter().flatten().any(|(kept, cubic)| {
                let rise = kept.rise::<M>(&nodes[0], &there);
                let error = cubic.error(share, rise).abs();
                error * real!(NEAR) > kept.sides.after(rise, [T::ZERO; 2]).least().abs()
                    && error > kept.bound::<M>(nodes.each_ref()) * real!(MOST_ERROR)
            })
        };
        // Beside a pole, limits are steep on any mesh. It is the berth that keeps a plan from there.
        let keeps_distance = |there: model::Sides<M, T>| {
            self.kept_limits(index, &nodes[0], |_| true).all(|kept| {
                let ways = [[&nodes[0], &there], [&there, &nodes[0]]];
                ways.into_iter().all(|[from, to]| kept.keeps_distance::<M>(from, to, real!(NEARING)))
            })
        };
        shares().any(strays) && nodes.into_iter().chain(shares().map(read)).all(keeps_distance)
    }
}

//! How far the cubics of a piece's curved limits keep clear, so that the limits themselves hold between the nodes.

use super::Frame;
use super::conditions::KeptLimit;
use super::cubic::Cubic;
use super::dips::SAMPLES;
use super::limits::Nodes;
use super::stage::Piece;
use crate::model::Model;
use crate::model::state::Plant;
use crate::model::vector::Vector;
use crate::number::{Number, Real, real};

/// The shares of a piece at which the cubic of a smooth limit errs most.
const PEAKS: [Number; 3] = [Number::new(0.13), Number::new(0.5), Number::new(0.87)];
/// On a fine mesh, a limit is kept at its dips where it strays from its cubic by this share of its bound.
const STRAYS: f64 = 0.003;

/// A limit's cubic, and the margins of its inner control points on either side.
#[derive(Clone, Copy)]
pub(super) struct Fit<T> {
    pub cubic: Cubic<T>,
    pub margins: [T; 2],
}

/// The shares of a piece at which a close look holds a cubic against its limit: all steps but those that end on a node.
pub(super) fn probes<T: Real>() -> impl Iterator<Item = T> {
    (1..3 * SAMPLES).filter(|step| step % SAMPLES != 0).map(|step| T::count(step) / T::count(3 * SAMPLES))
}

impl<M: Model, T: Real> Piece<'_, M, T> {
    /// The fits of the `curved` limits, from a close look on a fine or a doubted mesh. One that has none is kept at its dips.
    pub(super) fn fits(
        &self,
        plant: &Plant<'_, M, T>,
        curved: impl Iterator<Item = KeptLimit<T>>,
        nodes: &Nodes<'_, M, T>,
        &Frame { is_fine, is_doubted, .. }: &Frame<M, T>,
    ) -> Vector<M::Limits, Option<Fit<T>>> {
        let (readings, mut fits) = (nodes.map(|node| &node.0), Vector::<M::Limits, Option<Fit<T>>>::splat(None));
        let mut probed = Vector::<M::Limits, Option<_>>::splat(None);
        for kept in curved {
            let cubic = Cubic::through(|node| kept.rise::<M>(readings[0], readings[node]));
            let most_error = if is_fine { kept.bound::<M>(readings) * real!(STRAYS) } else { T::INFINITY };
            fits[kept.number] = Some(Fit { cubic, margins: [T::ZERO; 2] });
            probed[kept.number] = Some((kept, most_error));
        }
        let shares: &mut dyn Iterator<Item = T> =
            if is_fine || is_doubted { &mut probes() } else { &mut PEAKS.into_iter().map(T::number) };
        for share in shares {
            // One reading serves all limits.
            let there = M::limits(plant.mode, plant.constants, &self.flag(share));
            for (kept, most_error) in probed.iter().flatten() {
                let Some(fit) = &mut fits[kept.number] else { continue };
                let error = fit.cubic.error(share, kept.rise::<M>(readings[0], &there));
                fit.margins = Cubic::widened(fit.margins, share, error);
                fits[kept.number].take_if(|_| error.abs() > *most_error);
            }
            if fits.iter().all(Option::is_none) {
                break;
            }
        }
        fits
    }
}

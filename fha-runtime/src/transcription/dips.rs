//! Limits that no cubic follows along a piece, as under a ripple or through a narrow speed limit.
//!
//! Such a limit is kept at its dips: its lowest point in each third of the piece. That is the local reduction of
//! semi-infinite programming. A dip moves with the feature that makes it, so the phase of a ripple drops out of its slopes.

use super::conditions::KeptLimit;
use super::cubic::Cubic;
use super::limits::Nodes;
use super::stage::Piece;
use crate::model::state::Plant;
use crate::model::vector::Vector;
use crate::model::{self, Flag, Model};
use crate::number::{Real, real};
use crate::optimiser::{Sides, Terms};

/// The steps in which a third of a piece is looked at, and the halvings that close in on a dip from there.
const SAMPLES: usize = 16;
const HALVINGS: usize = 8;
/// A limit is kept at its dips where it strays from its cubic by this share of its bound.
const STRAYS: f64 = 0.003;

/// The shares of a piece at which a cubic is held against its limit: all steps but those that end on a node.
pub(super) fn probes<T: Real>() -> impl Iterator<Item = T> {
    (1..3 * SAMPLES).filter(|step| step % SAMPLES != 0).map(|step| T::count(step) / T::count(3 * SAMPLES))
}

impl<M: Model, T: Real> Piece<'_, M, T> {
    /// Looks closely at a limit. Gives its cubic's margins, or else states its dips.
    #[cold]
    pub(super) fn margins_or_dips(
        &self,
        plant: &Plant<'_, M, T>,
        kept: &KeptLimit<T>,
        nodes: &Nodes<'_, M, T>,
        terms: &mut impl Terms<M::Narrow, T>,
    ) -> Option<[T; 2]> {
        let profile = Profile { plant, piece: self, kept, nodes: nodes.map(|node| &node.0) };
        let margins = profile.margins();
        if margins.is_none() {
            profile.dip_terms(terms);
        }
        margins
    }
}

/// One limit along one piece.
struct Profile<'a, M: Model, T: Real> {
    plant: &'a Plant<'a, M, T>,
    piece: &'a Piece<'a, M, T>,
    kept: &'a KeptLimit<T>,
    /// The mode's limits at the cubic's nodes.
    nodes: [&'a model::Sides<M, T>; 4],
}

impl<M: Model, T: Real> Profile<'_, M, T> {
    fn rise(&self, share: T) -> T {
        self.kept.rise::<M>(self.nodes[0], &M::limits(self.plant.mode, self.plant.constants, &self.piece.flag(share)))
    }

    /// The margins by which its cubic has to keep clear, unless it strays too far from that.
    fn margins(&self) -> Option<[T; 2]> {
        let (cubic, most) = (
            Cubic::through(|node| self.kept.rise::<M>(self.nodes[0], self.nodes[node])),
            self.kept.bound::<M>(self.nodes) * real!(STRAYS),
        );
        probes().try_fold([T::ZERO; 2], |margins, share| {
            let error = cubic.error(share, self.rise(share));
            (!(error.abs() > most)).then(|| Cubic::widened(margins, share, error))
        })
    }

    /// States its dips, in place of its cubic's control points.
    fn dip_terms(&self, terms: &mut impl Terms<M::Narrow, T>) {
        let (&Piece { expansion, first_point, .. }, pair) = (self.piece, self.kept.sides);
        for point in first_point..3 {
            // A start that is fixed may lie on the bound, so the dip beside it is looked for from a step later.
            let first = if point == first_point { first_point } else { point * SAMPLES };
            for (side, sign) in [T::ONE, -T::ONE].into_iter().enumerate().take(1 + usize::from(pair.is_pair)) {
                let (share, rise, slopes) = self.dip(sign, [first, (point + 1) * SAMPLES]);
                let reach =
                    slopes.iter().zip(expansion.unit.iter()).fold(T::ZERO, |sum, (it, &unit)| sum + it.abs() * unit);
                let firm = Sides::one(pair.values[side] + rise, pair.tag + side as u16);
                let sides = Sides { softness: [pair.softness[side]; 2], ..firm };
                terms.inequality(&expansion.chain(&slopes, share), pair.size(reach), &sides);
            }
        }
    }

    /// Where `sign` times its rise is least between two of the steps, how much that is, and its slopes by the flag.
    fn dip(&self, sign: T, [first, last]: [usize; 2]) -> (T, T, Flag<M, T>) {
        let mut step = T::ONE / T::count(3 * SAMPLES);
        let [from, to] = [first, last].map(|steps| T::count(steps) * step);
        let (within, at) = (|share: T| share.max(from).min(to), |share: T| (share, sign * self.rise(share)));
        let lower = |one: (T, T), other: (T, T)| if other.1 < one.1 { other } else { one };
        let mut lowest = (first + 1..=last).map(|steps| at(T::count(steps) * step)).fold(at(from), lower);
        for _ in 0..HALVINGS {
            step *= real!(0.5);
            lowest = [lowest.0 - step, lowest.0 + step].map(within).map(at).into_iter().fold(lowest, lower);
        }
        // It may be a corner. Of the slopes between those on its two sides, it has the ones that give no rate in time.
        let [(early, before), (late, after)] = [lowest.0 - step, lowest.0 + step].map(|share| {
            let (flag, mut slopes) = (self.piece.flag(within(share)), Flag::<M, T>::splat(T::ZERO));
            let all = M::slopes(self.plant.mode, self.plant.constants, &flag).1;
            self.kept.gradient::<M>(&all).for_each(|(entry, slope)| slopes[entry] = sign * slope);
            (slopes, slopes.dot(&self.piece.expansion.rates(&flag)))
        });
        let weight = if before < T::ZERO && after > T::ZERO { before / (before - after) } else { real!(0.5) };
        (lowest.0, lowest.1, Vector::from_fn(|entry| early[entry] + (late[entry] - early[entry]) * weight))
    }
}

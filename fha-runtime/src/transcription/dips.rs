//! Limits that no cubic follows along a piece, as under a ripple or through a narrow speed limit.
//!
//! Such a limit is kept at its dips: its lowest point in each third of the piece. That is the local reduction of
//! semi-infinite programming. A dip moves with the feature that makes it, so the phase of a ripple drops out of its slopes.

use super::conditions::KeptLimit;
use super::expansion::powers;
use super::stage::Piece;
use crate::model::state::Plant;
use crate::model::vector::Vector;
use crate::model::{self, Flag, Model};
use crate::number::{Real, real};
use crate::optimiser::{Sides, Terms};

/// The steps in which a third of a piece is looked at, and the halvings that close in on a dip from there.
pub(super) const SAMPLES: usize = 16;
const HALVINGS: usize = 8;

impl<M: Model, T: Real> Piece<'_, M, T> {
    /// States a limit's dips, in place of its cubic's control points. `start` is the reading at the knot.
    #[cold]
    pub(super) fn dip_terms(
        &self,
        plant: &Plant<'_, M, T>,
        kept: &KeptLimit<T>,
        start: &model::Sides<M, T>,
        terms: &mut impl Terms<M::Narrow, T>,
    ) {
        let (&Piece { expansion, first_point, .. }, pair) = (self, kept.sides);
        let profile = Profile { plant, piece: self, kept, start };
        for point in first_point..3 {
            // A start that is fixed may lie on the bound, so the dip beside it is looked for from a step later.
            let first = if point == first_point { first_point } else { point * SAMPLES };
            for (side, sign) in [T::ONE, -T::ONE].into_iter().enumerate().take(1 + usize::from(pair.is_pair)) {
                let (share, rise, slopes) = profile.dip(sign, [first, (point + 1) * SAMPLES]);
                let reach =
                    slopes.iter().zip(self.reach.iter()).fold(T::ZERO, |sum, (it, &unit)| sum + it.abs() * unit);
                let firm = Sides::one(pair.values[side] + rise, pair.tag + side as u16);
                let sides = Sides { softness: [pair.softness[side]; 2], ..firm };
                terms.inequality(&expansion.chain(&slopes, &powers::<M, T>(share)), pair.size(reach), &sides);
            }
        }
    }
}

/// One limit along one piece.
struct Profile<'a, M: Model, T: Real> {
    plant: &'a Plant<'a, M, T>,
    piece: &'a Piece<'a, M, T>,
    kept: &'a KeptLimit<T>,
    start: &'a model::Sides<M, T>,
}

impl<M: Model, T: Real> Profile<'_, M, T> {
    fn rise(&self, share: T) -> T {
        self.kept.rise::<M>(self.start, &M::limits(self.plant.mode, self.plant.constants, &self.piece.flag(share)))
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

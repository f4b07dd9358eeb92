//! A piece's limits. A curved one is interpolated by a cubic, whose control points keep clear of it by the error of that.

use super::Transcription;
use super::conditions::KeptLimit;
use super::cubic::{inner_points, node_shares};
use super::expansion::{Row, duration_column, powers};
use super::margins::Fit;
use super::stage::Piece;
use crate::curve::Series;
use crate::model::site::Site;
use crate::model::tables::{Limit, Origin, Relation};
use crate::model::vector::Vector;
use crate::model::{self, Flag, Model};
use crate::number::{Real, real};
use crate::optimiser::Terms;

/// The least share of the distance to a singularity that one step leaves. A tangent to its pole is good for no more.
const LEAST_DISTANCE: f64 = 0.3;
/// The share of its size by which one step may break a limit further. More means that its tangent has led astray, perhaps
/// past a pole that no limit marks, from where no small steps lead back.
const MOST_BREACH: f64 = 0.2;

/// The limits' values and slopes at the knot, at the piece's thirds, and at its end.
pub(super) type Nodes<'a, M, T> = [&'a (model::Sides<M, T>, Vector<<M as Model>::Slopes, T>); 4];

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    #[inline]
    pub(super) fn limit_terms(
        &self,
        index: usize,
        site: &Site<'_, M, T>,
        piece: &Piece<'_, M, T>,
        terms: &mut impl Terms<M::Narrow, T>,
    ) {
        let (mode, constants) = (site.plant.mode, site.plant.constants);
        let first = M::slopes(mode, constants, &piece.start);
        for kept in self.kept_limits(index, &first.0, |limit| limit.is_affine) {
            piece.affine_terms(kept.gradient::<M>(&first.1), &kept.sides, terms);
        }
        let curved = || self.kept_limits(index, &first.0, |limit| !limit.is_affine);
        if curved().next().is_none() {
            return;
        }

        let (node, [_, early, late, end]) = (|share| M::slopes(mode, constants, &piece.flag(share)), node_shares());
        let nodes = [&first, &node(early), &node(late), &node(end)];
        let thirds = [powers::<M, T>(early), powers::<M, T>(late)];
        let fits = || piece.fits(&site.plant, curved(), &nodes, self.frame);
        if let Some(step) = terms.step() {
            let changes = [&[T::ONE][..], &thirds[0], &thirds[1], &Series::<M, T>::splat(T::ONE)]
                .map(|weights| Vector::from_fn(|entry| piece.expansion.change(step, entry, weights)));
            let mut lowest = Vector::<M::Limits, Option<T>>::splat(None);
            let fits = self.frame.is_fine.then(fits);
            for kept in curved() {
                if fits.is_some_and(|fits| fits[kept.number].is_none()) {
                    piece.dip_terms(&site.plant, &kept, &first.0, terms);
                } else {
                    lowest[kept.number] = piece.follow(&kept, nodes, &changes, terms);
                }
            }
            return terms.backtrack(|step, length| {
                let (curve, duration) = piece.expansion.stepped(&piece.start, step, length);
                node_shares::<T>().into_iter().zip(nodes).all(|(share, before)| {
                    let after = M::limits(mode, constants, &curve.flag(share * duration));
                    self.kept_limits(index, &after, |limit| !limit.is_affine).all(|kept| {
                        lowest[kept.number].is_none_or(|lowest| kept.sides.least() >= lowest)
                            && kept.keeps_distance::<M>(&before.0, &after, real!(LEAST_DISTANCE))
                    })
                })
            });
        }
        let (fits, mut multipliers) = (fits(), Vector::<M::Limits, T>::splat(T::ZERO));
        // Outside a domain, the limits after it are clamped, and their slopes lead nowhere.
        let is_domain = |it: &Limit| matches!(it.origin, Origin::Domain(_)) && it.relation != Relation::Unequal;
        let is_broken = |number: usize| nodes.iter().any(|node| node.0[number][0] < node.0[number][1]);
        let outside = site.limits().find(|&(number, limit)| is_domain(limit) && is_broken(number));

        // What the margins add to the objective.
        let mut price = T::ZERO;
        for mut kept in curved() {
            let (number, size) = (kept.number, piece.size(&kept, nodes));
            if outside.is_some_and(|(domain, _)| domain < number) {
                kept.sides = kept.sides.after(real!(f64::NAN), [T::ZERO; 2]);
            }
            let Some(Fit { cubic, margins }) = fits[number] else {
                piece.dip_terms(&site.plant, &kept, &first.0, terms);
                continue;
            };
            let rows = piece.gradients(&kept, nodes, &thirds);
            let points = [(T::ZERO, [T::ZERO; 2]), (cubic.early, margins), (cubic.late, margins)];
            let mut sums = [T::ZERO; 2];
            for (row, &(rise, margins)) in rows.iter().zip(&points).skip(piece.first_point) {
                let [first, second] = terms.inequality(row, size, &kept.sides.after(rise, margins));
                sums = [sums[0] + first, sums[1] + second];
                price += first * margins[0] + second * margins[1];
            }
            multipliers[number] += sums[0];
            multipliers[number + usize::from(kept.sides.is_pair)] += sums[1];
        }
        // A margin grows with the fourth power of the duration, so a piece gains from being short where a limit turns sharply.
        if price.is_finite() && !self.frame.is_timed {
            terms.variable(duration_column::<M>(), price * real!(4.0), price * real!(12.0), T::ZERO);
        }

        // Half of each multiplier acts near each end.
        for share in [real!(0.2), real!(0.8)] {
            let powers = powers::<M, T>(share);
            M::curvatures(mode, constants, &piece.flag(share), &mut |number, weight, slopes| {
                let curvature = weight * multipliers[number] * real!(0.5);
                if curvature > T::ZERO && curvature.is_finite() {
                    terms.objective(&piece.expansion.chain(slopes, &powers), T::ZERO, curvature);
                }
            });
        }
    }
}

impl<M: Model, T: Real> Piece<'_, M, T> {
    /// A limit's size, from how far it changes when each entry does by its unit.
    #[inline]
    fn size(&self, kept: &KeptLimit<T>, nodes: Nodes<'_, M, T>) -> T {
        let reach = |node: usize| {
            let slopes = kept.gradient::<M>(&nodes[node].1);
            slopes.fold(T::ZERO, |sum, (entry, slope)| sum + slope.abs() * self.reach[entry])
        };
        kept.sides.size(reach(0).max(reach(2)))
    }

    /// The gradients of a limit's control points but the last. `thirds` are the powers of the two inner nodes' shares.
    #[inline]
    fn gradients(&self, kept: &KeptLimit<T>, nodes: Nodes<'_, M, T>, thirds: &[Series<M, T>; 2]) -> [Row<M, T>; 3] {
        let (mut rows, mut weights) = ([Vector::splat(T::ZERO); 3], thirds[0]);
        for (position, entry) in kept.limit.reads.iter().map(|&entry| usize::from(entry)).enumerate() {
            let slope = |node: usize| kept.slope::<M>(&nodes[node].1, position);
            let [start, early, late, end] = [slope(0), slope(1), slope(2), slope(3)];
            self.expansion.add_at_knot(&mut rows[0], entry, start);
            for (row, shares) in rows[1..].iter_mut().zip(&inner_points::<T>()) {
                let (early, late, end) = (early * shares[1], late * shares[2], end * shares[3]);
                weights[0] = start * shares[0] + early + late + end;
                for power in 1..self.expansion.degree(entry) + 1 {
                    weights[power] = early * thirds[0][power] + late * thirds[1][power] + end;
                }
                self.expansion.add(row, entry, T::ONE, &weights);
            }
        }
        rows
    }

    /// States how those control points change, where the flag has these `changes` at the nodes. Gives how low the step may
    /// take the limit, unless that is undefined here.
    #[inline]
    fn follow(
        &self,
        kept: &KeptLimit<T>,
        nodes: Nodes<'_, M, T>,
        changes: &[Flag<M, T>; 4],
        terms: &mut impl Terms<M::Narrow, T>,
    ) -> Option<T> {
        let (mut at_nodes, size) = ([T::ZERO; 4], self.size(kept, nodes));
        for (position, &entry) in kept.limit.reads.iter().enumerate() {
            (0..4).for_each(|at| at_nodes[at] += kept.slope::<M>(&nodes[at].1, position) * changes[at][entry.into()]);
        }
        let [early, late] = inner_points::<T>().map(|it| (0..4).fold(T::ZERO, |sum, at| sum + it[at] * at_nodes[at]));
        for change in [at_nodes[0], early, late].into_iter().skip(self.first_point) {
            terms.inequality_along_step(change, size, &kept.sides);
        }
        let lowest = nodes.iter().try_fold(T::ZERO, |lowest, node| {
            let least = kept.sides.after(kept.rise::<M>(&nodes[0].0, &node.0), [T::ZERO; 2]).least();
            least.is_finite().then(|| lowest.min(least))
        });
        Some(lowest? - size * real!(MOST_BREACH)).filter(|lowest| lowest.is_finite())
    }
}

//! A piece's share of a running cost: its slope, and a convex stand-in for its curvature.
//!
//! The macro gives the Gauss–Newton terms of squares and corners. Those miss what the inverse adds: the power `u * i` is no
//! square, yet its losses are. Without that curvature, steps zigzag about the optimum.

use super::Transcription;
use super::expansion::powers;
use super::stage::Piece;
use crate::model::tables::Curvature;
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model};
use crate::number::{GAUSS, Real, real};
use crate::optimiser::Terms;

/// The share of its unit by which an entry is moved for a second difference.
const NUDGE: f64 = 0.01;
/// Curvature that the macro's terms miss is left out, if it is below this share of theirs.
const SLIGHT: f64 = 0.05;

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    /// States the terms of a `cost` on a piece of this `duration`, and gives their sum.
    pub(super) fn cost_terms(
        &self,
        cost: M::Cost,
        index: usize,
        piece: &Piece<'_, M, T>,
        duration: T,
        terms: &mut impl Terms<M::Narrow, T>,
    ) -> T {
        let (plant, whole, mut sum) = (self.site(index).plant, duration / self.frame.divisor, T::ZERO);
        for (number, (node, weight)) in GAUSS.into_iter().enumerate() {
            let (node, weight) = (T::number(node), T::number(weight) * whole);
            let (flag, powers) = (piece.flag(node), powers::<M, T>(node));
            let mut diagonal: Flag<M, T> = Vector::splat(T::ZERO);
            let mut curve = |curvature: Curvature<T>, slopes: &Flag<M, T>| {
                let (slope, curvature) = rounded(curvature, self.frame.corner_width());
                if curvature > T::ZERO && curvature.is_finite() {
                    terms.objective(&piece.expansion.chain(slopes, &powers), slope * weight, curvature * weight);
                    diagonal = Vector::from_fn(|entry| diagonal[entry] + curvature * slopes[entry].square());
                }
            };
            let (value, slopes) = M::cost_model(cost, plant.mode, plant.constants, &flag, &mut curve);
            terms.objective(&piece.expansion.chain(&slopes, &powers), weight, T::ZERO);
            sum += if value.is_finite() { value * weight } else { T::ZERO };

            // The two inner nodes each stand for half of the piece. Products of an output's derivatives integrate by parts into
            // squares, so the Hessian's diagonal is the part that counts.
            let is_inner = 0 < number && number + 1 < GAUSS.len();
            for entry in (0..M::ENTRIES).filter(|&entry| is_inner && piece.expansion.unit[entry] > T::ZERO) {
                let (nudge, axis) = (piece.expansion.unit[entry] * real!(NUDGE), axis::<M, T>(entry));
                let rise = |by: T| {
                    let moved = Vector::from_fn(|at| flag[at] + axis[at] * by);
                    M::cost(cost, plant.mode, plant.constants, &moved) - value
                };
                let missed = (rise(nudge) + rise(-nudge)) / nudge.square() - diagonal[entry];
                // Where nothing else holds a step back, a concave cost says as well how far its tangent is good for.
                let missed = if diagonal[entry] == T::ZERO { missed.abs() } else { missed };
                if missed > diagonal[entry] * real!(SLIGHT) && missed.is_finite() {
                    terms.objective(&piece.expansion.chain(&axis, &powers), T::ZERO, missed * whole * real!(0.5));
                }
            }
        }
        sum
    }
}

fn axis<M: Model, T: Real>(entry: usize) -> Flag<M, T> {
    Vector::from_fn(|at| if at == entry { T::ONE } else { T::ZERO })
}

/// What a term adds to the cost's slope along its gradient, and its curvature there.
///
/// A corner is rounded off within `width`, as in Huber's loss. Outside that, the parabola that touches it from above
/// keeps a step from crossing it.
fn rounded<T: Real>(curvature: Curvature<T>, width: T) -> (T, T) {
    match curvature {
        Curvature::Smooth(weight) => (T::ZERO, weight),
        Curvature::Corner { size, .. } if size < T::ZERO => (T::ZERO, T::ZERO),
        Curvature::Corner { size, value } => {
            let (curvature, exact) =
                (real!(0.5) / size.max(width), if size > T::ZERO { value / size } else { T::ZERO });
            (value * curvature - exact * real!(0.5), curvature)
        }
    }
}

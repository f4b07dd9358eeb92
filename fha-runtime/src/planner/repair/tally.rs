//! A sum of squares, with the equations for a step that lowers it.

use super::chain::{Chain, Equation};
use crate::model::Model;
use crate::number::{Real, real};

/// The weights of one round.
#[derive(Clone, Copy)]
pub(super) struct Weights<T> {
    /// On a condition that is nearer to its edge than `margin`, a share of its scale.
    pub penalty: T,
    pub margin: T,
    /// On roughness.
    pub smoothing: T,
    /// Against moving a node in one step (Levenberg and Marquardt).
    pub damping: T,
    /// Against changing a duration in one step; `None` holds them all.
    pub caution: Option<T>,
}

/// The sum so far and, if a step is wanted, its equations.
pub(super) struct Tally<'a, M: Model, T: Real> {
    pub chain: Option<Chain<'a, M, T>>,
    pub cost: T,
    /// The part of it that is roughness.
    pub roughness: T,
    /// How far the worst condition is past its edge, in its scale.
    pub excess: T,
}

impl<'a, M: Model, T: Real> Tally<'a, M, T> {
    pub fn new(chain: Option<Chain<'a, M, T>>) -> Self {
        Self { chain, cost: T::ZERO, roughness: T::ZERO, excess: T::ZERO }
    }

    pub fn add(&mut self, residual: T, slopes: impl FnOnce(&mut Equation<M, T>)) {
        self.cost += residual.square();
        if let Some(chain) = &mut self.chain {
            let mut equation = Equation::constant(residual);
            slopes(&mut equation);
            chain.add(equation);
        }
    }

    /// Penalises `value` below `margin`. `slopes` gets the factor for the value's slopes.
    pub fn keep_above(&mut self, value: T, margin: T, weight: T, slopes: impl FnOnce(&mut Equation<M, T>, T)) {
        if !value.is_finite() {
            self.cost += (weight * real!(100.0)).square();
            self.excess = self.excess.max(real!(100.0));
        } else if value < margin {
            self.excess = self.excess.max(-value);
            self.add(weight * (value - margin), |equation| slopes(equation, weight));
        }
    }

    /// Forbids any step along these slopes. The descent mends what their curvature leaves.
    pub fn hold(&mut self, weights: &Weights<T>, slopes: impl FnOnce(&mut Equation<M, T>)) {
        let Some(chain) = &mut self.chain else { return };
        let mut equation = Equation::constant(T::ZERO);
        slopes(&mut equation);
        let terms =
            equation.slopes.iter().zip(&chain.units).flat_map(|(slopes, units)| slopes.iter().zip(units.iter()));
        let factor =
            weights.penalty * real!(1e4) / terms.fold(T::ZERO, |size, (&slope, &unit)| size.max((slope * unit).abs()));
        equation.slopes.iter_mut().for_each(|slopes| slopes.iter_mut().for_each(|slope| *slope *= factor));
        chain.add(equation);
    }
}

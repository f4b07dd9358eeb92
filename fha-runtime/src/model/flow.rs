//! The classical Runge–Kutta method, with its error judged by step doubling.

use crate::model::state::Plant;
use crate::model::vector::Vector;
use crate::model::{Inputs, Model, States};
use crate::number::{Real, real};

/// One mode's equations under given inputs.
pub(crate) struct Flow<'a, M: Model, T: Real> {
    pub plant: Plant<'a, M, T>,
    pub input: &'a dyn Fn(T) -> Inputs<M, T>,
}

impl<M: Model, T: Real> Flow<'_, M, T> {
    /// The state with its algebraic part brought up to date, and its rate.
    ///
    /// Domains are clamped, because the stages of a step may reach past a surface.
    pub fn at(&self, time: T, state: &States<M, T>) -> (States<M, T>, States<M, T>) {
        M::dynamics::<T, true>(self.plant.mode, self.plant.constants, state, &(self.input)(time))
    }

    /// What a step adds to the state.
    pub fn increment(&self, time: T, state: &States<M, T>, step: T) -> States<M, T> {
        let (mut sum, mut rate): (States<M, T>, States<M, T>) = (Vector::splat(T::ZERO), Vector::splat(T::ZERO));
        for (share, weight) in [(T::ZERO, T::ONE), (real!(0.5), real!(2.0)), (real!(0.5), real!(2.0)), (T::ONE, T::ONE)]
        {
            rate = self.at(time + step * share, &Vector::from_fn(|index| state[index] + rate[index] * step * share)).1;
            sum = Vector::from_fn(|index| sum[index] + rate[index] * weight);
        }
        Vector::from_fn(|index| sum[index] * step / real!(6.0))
    }

    /// The state after `step`, and an estimate of its error.
    pub fn advance(&self, time: T, state: &States<M, T>, step: T) -> (States<M, T>, States<M, T>) {
        let half = step * real!(0.5);
        let (whole, first) = (self.increment(time, state, step), self.increment(time, state, half));
        let second = self.increment(time + half, &Vector::from_fn(|index| state[index] + first[index]), half);
        let error: States<M, T> = Vector::from_fn(|index| (first[index] + second[index] - whole[index]) / real!(15.0));
        let next = Vector::from_fn(|index| state[index] + (first[index] + second[index] + error[index]));
        (self.at(time + step, &next).0, error)
    }
}

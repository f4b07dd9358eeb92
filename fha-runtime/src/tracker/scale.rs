//! How far a plan moves its flat outputs, by which errors are judged small or large.

use crate::model::vector::{Fields, Vector};
use crate::model::{Model, Values};
use crate::number::{Real, real};
use crate::plan::Plan;

/// The even steps at which a plan is surveyed, besides its events.
const SURVEY_STEPS: usize = 16;

impl<M: Model, T: Real, const N: usize> Plan<M, T, N> {
    /// Enough times to tell the size of the motion.
    pub(crate) fn survey(&self) -> impl Iterator<Item = T> + '_ {
        let steps = (0..=SURVEY_STEPS).map(|step| self.duration() * (T::count(step) / T::count(SURVEY_STEPS)));
        steps.chain(self.events().map(|event| event.time))
    }
}

/// Each flat output's travel, or what stands in for it where there is little or none.
pub(super) fn scales<M: Model, T: Real, const N: usize>(plan: &Plan<M, T, N>) -> Values<M, T> {
    let (mut low, mut high) = (Values::<M, T>::splat(T::INFINITY), Values::<M, T>::splat(-T::INFINITY));
    let mut size = T::ZERO;
    for sample in plan.survey().map(|time| plan.sample(time)) {
        let outputs = M::mode(sample.mode).outputs;
        for (index, (&value, _)) in
            sample.flat.to_vector().iter().zip(outputs).enumerate().filter(|it| it.1.1.is_some())
        {
            (low[index], high[index], size) = (low[index].min(value), high[index].max(value), size.max(value.abs()));
        }
    }
    let travels: Values<M, T> = Vector::from_fn(|index| (high[index] - low[index]).max(T::ZERO));
    let longest = travels.iter().fold(T::ZERO, |longest, &travel| longest.max(travel));
    let moves = longest > size * T::EPSILON * real!(64.0);
    // The outputs' units may differ, so one lends another no more than 1.
    let least = [if moves { longest } else { size }, T::ONE].into_iter().find(|&least| least > T::ZERO);
    Vector::from_fn(|index| travels[index].max(least.unwrap_or(T::ONE).min(T::ONE)))
}

//! Where the request's waypoints and goal lie in the picture.

use super::Plot;
use crate::model::Dimensions;
use crate::model::vector::Fields;
use crate::{Model, Real, Sample};
use std::vec::Vec;

impl<M: Model, T: Real, const N: usize> Plot<'_, M, T, N> {
    /// Each waypoint, with the first of the `planned` times after the last at which the plan is nearest to it.
    pub(super) fn passes(&self, planned: &[(T, Sample<M, T>)]) -> Vec<(T, M::Flat<T>)> {
        let size =
            |output: usize| planned.iter().fold(T::ZERO, |most, it| most.max(it.1.flat.to_vector()[output].abs()));
        let sizes: Vec<T> = (0..M::OUTPUTS).map(|output| size(output) + T::ONE / T::MAX).collect();
        let ends: Vec<T> = self.plan.events().map(|event| event.time).chain([self.plan.duration()]).collect();
        let mut passed = T::ZERO;
        let waypoints = self.request.into_iter().flat_map(|request| request.extra.waypoints);
        let passes = waypoints.filter_map(|&(leg, wanted)| {
            let leg = passed.max(ends.get(leg.wrapping_sub(1)).copied().unwrap_or(T::ZERO))..=*ends.get(leg)?;
            let distances = planned.iter().filter(|it| leg.contains(&it.0)).map(|(time, sample)| {
                let used = (0..M::OUTPUTS).filter(|&output| M::mode(sample.mode).outputs[output].is_some());
                let gap = |at: usize| (sample.flat.to_vector()[at] - wanted.to_vector()[at]).abs() / sizes[at];
                (*time, used.map(gap).fold(T::ZERO, T::max))
            });
            // A waypoint is the end of a piece, so one of the times is on it.
            let least = distances.clone().fold(T::INFINITY, |least, it| least.min(it.1));
            passed = distances.clone().find(|it| it.1 <= least + T::EPSILON * T::count(64))?.0;
            Some((passed, wanted))
        });
        passes.collect()
    }

    pub(super) fn goal(&self, output: usize) -> Option<[f64; 2]> {
        let (goal, extra) = (&self.request?.goal, &self.request?.extra);
        let is_used = M::mode(self.plan.sample(self.plan.duration()).mode).outputs[output].is_some();
        let sides = if goal.orders.has(0) { [goal.flag[output]; 2] } else { [extra.low[output], extra.high[output]] };
        (is_used && (goal.orders.has(0) || extra.within.has(0)) && sides.iter().any(|side| side.is_finite()))
            .then(|| sides.map(Into::into))
    }
}

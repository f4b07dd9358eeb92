//! The units in which the variables change, and the objective that makes a step's gain a share of the whole.

use super::expansion::Expansion;
use super::{Frame, Transcription};
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model};
use crate::number::{GAUSS, Real, real};
use crate::problem::Objective;
use crate::seed::Ending;

/// The roughness of an ordinary move, in its own units. Less than that is hardly worth a change of path.
const ORDINARY_ROUGHNESS: f64 = 10.0;
/// The share of the first cost within the bounds that is as good as none. The logarithm of a cost that can vanish has no least.
const NEGLIGIBLE: f64 = 1e-4;
/// What an objection multiplies that by.
const EASING: f64 = 10.0;
/// How much a stop's whole time counts beside that of its recovery.
const AFTER_RECOVERY: f64 = 0.05;
/// A recovery that takes less than this share of its stop is as good as instant.
const INSTANT: f64 = 0.02;

impl<M: Model, T: Real> Frame<M, T> {
    /// Takes more of a cost as negligible, if it has all but vanished. Its logarithm is then so steep that the bounds give way
    /// to it, as a heater's does where the tank is left to cool.
    pub fn ease_cost(&mut self) {
        let eased = self.negligible_cost.map(|negligible| negligible * real!(EASING));
        self.negligible_cost = eased.filter(|&eased| eased > self.divisor).or(self.negligible_cost);
    }
}

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    /// Brings the clocks, the units and the objective up to date with the knots.
    pub(super) fn rescale(&mut self) {
        let mut clock = self.problem.extras().elapsed;
        for section in self.sections.iter_mut() {
            (section.began, section.duration) = (clock, T::ZERO);
            for knot in section.knots() {
                let knot = &mut self.knots[knot];
                (knot.began, section.duration) = (section.began + section.duration, section.duration + knot.duration);
            }
            clock += section.duration;
        }
        self.frame.duration = self.sections.iter().fold(T::ZERO, |sum, section| sum + section.duration);
        let mut first = 0;
        for index in 0..self.sections.len() {
            self.sections[index].unit = self.units(index);
            if self.spans[index].ending == Ending::Leg {
                let leg = self.sections.get_mut(first..=index).unwrap_or_default();
                let dwell = leg.iter().fold(T::ZERO, |sum, section| sum + section.duration);
                leg.iter_mut().for_each(|section| section.dwell = dwell);
                first = index + 1;
            }
        }
        let roughness = (0..self.sections.len()).fold(T::ZERO, |sum, index| sum + self.weigh_roughness(index));
        let duration = self.frame.duration;
        self.frame.total = self.problem.extras().elapsed + duration;
        (self.frame.value, self.frame.divisor) = match self.frame.objective {
            Objective::Roughness => (roughness, T::ONE),
            Objective::Time if self.spans[0].ending == Ending::Recovery => {
                (self.recovery_time().ln() + duration.ln() * real!(AFTER_RECOVERY), duration / real!(AFTER_RECOVERY))
            }
            Objective::Time => (duration.ln(), duration),
            Objective::Cost(cost) => {
                let (total, size) = self.cost(cost);
                let negligible = *self.frame.negligible_cost.get_or_insert(size * real!(NEGLIGIBLE));
                let divisor = size + negligible;
                self.frame.total = total;
                (divisor.ln() + (total - size) / divisor, divisor)
            }
        };
    }

    /// What a stop has least of. The logarithm of a slight recovery's time alone would gain without end from giving up the
    /// way back.
    pub(super) fn recovery_time(&self) -> T {
        self.sections[0].duration + self.frame.duration * real!(INSTANT)
    }

    /// How far each entry gets from where a section ends.
    pub(super) fn travel(&self, index: usize) -> Flag<M, T> {
        let (section, mut travel): (_, Flag<M, T>) = (&self.sections[index], Vector::splat(T::ZERO));
        for knot in self.knots.get(section.knots()).unwrap_or_default() {
            travel = Vector::from_fn(|entry| travel[entry].max((knot.flag[entry] - section.end[entry]).abs()));
        }
        travel
    }

    /// An entry's unit is its largest magnitude in the span, and no less than suits the span's pace.
    fn units(&self, index: usize) -> Flag<M, T> {
        let (section, plant, lengths) = (&self.sections[index], self.site(index).plant, &self.frame.outline.lengths);
        let mut unit: Flag<M, T> = Vector::splat(T::ZERO);
        for flag in (section.knots[0]..=section.knots[1]).map(|knot| self.flag(index, knot)) {
            for entry in 0..M::ENTRIES {
                unit[entry] = unit[entry]
                    .max((flag[entry] - if entry < M::OUTPUTS { section.end[entry] } else { T::ZERO }).abs());
            }
        }
        let activity =
            (0..M::OUTPUTS).fold(T::ZERO, |most, output| most.max(unit[output] / lengths[output])).min(T::ONE);
        let slowest = if self.frame.duration > T::ZERO { T::ONE / self.frame.duration } else { T::ONE };
        let (pace, share) = if section.duration > T::ZERO {
            let pace = (activity / section.duration).max(slowest);
            (pace, pace * section.duration)
        } else {
            (slowest, T::ONE)
        };
        for output in 0..M::OUTPUTS {
            let mut natural = lengths[output];
            let is_idle = self.frame.is_idle[output] || self.frame.is_timed && self.frame.is_noise[output];
            for order in 0..M::ORDERS {
                let entry = order * M::OUTPUTS + output;
                let is_in_chain = order <= self.frame.orders[output]
                    && (plant.moves(output) || order == 0 && plant.output(output).is_some());
                let least = if order == 0 { natural * share } else { natural };
                unit[entry] = if is_in_chain && !is_idle { unit[entry].max(least) } else { T::ZERO };
                natural *= pace;
            }
        }
        self.cut_to_reach(index, [section.began, section.began + section.duration], &mut unit);
        unit
    }

    /// The logarithm of a section's roughness, summed over the outputs. It also sets the weights that give its slope.
    fn weigh_roughness(&mut self, index: usize) -> T {
        let (section, mut sum) = (self.sections[index], T::ZERO);
        if self.frame.objective != Objective::Roughness && !self.frame.is_timed {
            return sum;
        }
        for (output, &order) in self.frame.orders.iter().enumerate() {
            let top = order * M::OUTPUTS + output;
            let roughness =
                section.knots().filter(|_| section.unit[top] > T::ZERO).fold(real!(ORDINARY_ROUGHNESS), |sum, knot| {
                    let change = (self.flag(index, knot + 1)[top] - self.flag(index, knot)[top]) / section.unit[top];
                    sum + change.square() * section.duration / self.knots[knot].duration
                });
            self.sections[index].smoothing[output] = T::ONE / roughness;
            sum += if section.unit[top] > T::ZERO {
                roughness.ln() * real!(0.5) + section.unit[top].ln()
            } else {
                T::ZERO
            };
        }
        sum / T::count(self.sections.len() * M::OUTPUTS)
    }

    /// The integrals of a cost and of its magnitude.
    fn cost(&self, cost: M::Cost) -> (T, T) {
        let (mut total, mut size) = (T::ZERO, T::ZERO);
        for (index, section) in self.sections.iter().enumerate() {
            let plant = self.site(index).plant;
            for knot in section.knots() {
                let (expansion, duration) = (Expansion::new(self, index, knot), self.knots[knot].duration);
                let start = self.frame.absolute(self.flag(index, knot));
                for (node, weight) in GAUSS {
                    let value = M::cost(cost, plant.mode, plant.constants, &expansion.flag(&start, T::number(node)));
                    let part = if value.is_finite() { value * T::number(weight) * duration } else { T::ZERO };
                    (total, size) = (total + part, size + part.abs());
                }
            }
        }
        (total, if size > T::ZERO { size } else { T::ONE })
    }
}

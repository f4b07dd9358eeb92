//! Guesses in which a plant keeps its momentum, as one that is replanned on its way has to.

use super::hermite::Hermite;
use super::points::MARGIN;
use super::{Ending, Seed};
use crate::curve::{coasted, is_moving};
use crate::model::tables::Gate;
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};

/// The mean excess below which such a guess is worth handing to the optimiser.
const NEAR_MISS: f64 = 0.3;
/// The Newton steps that find when a start coasts onto a guard.
const NEWTON_STEPS: usize = 8;
/// The times at which it is looked for inside a guard: from this share of a safe time on, each this share of the last.
const SOON: f64 = 0.06;
const SOONER: f64 = 0.6;
const TIMES: usize = 24;
/// The times that are scanned for a turn, each this share of the last.
const TURN_TIMES: usize = 60;
const TIGHTER: f64 = 0.77;
/// A first leg that is shorter than this share of the next just goes on as it starts.
const SHORT: f64 = 0.02;

impl<M: Model, T: Real, const FULL: bool> Seed<'_, '_, M, T, FULL> {
    /// A time, and an end, with which a span nearly keeps the bounds without turning back, if that is shorter than `safe`.
    pub(super) fn keeping_momentum(
        &self,
        index: usize,
        safe: T,
        excess: &dyn Fn(T, T) -> T,
    ) -> Option<(T, Flag<M, T>)> {
        let span = &self.spans[index];
        let exit = self.legs[0].gate.filter(|_| index == 0 && span.ending == Ending::Leg);
        if let Some(time) = exit.and_then(|gate| self.time_to_reach(gate).or_else(|| self.time_inside(gate, safe))) {
            let end = coasted::<M, T>(&span.from, time);
            let is_kept = || {
                let coast = Hermite::new([&span.from, &end], time, &self.problem.orders(), &self.outline.lengths);
                self.site(0).check_point(&end, true).is_ok() || self.excess(span, &coast, T::ONE) < real!(NEAR_MISS)
            };
            let is_free = self.problem.switch_point(0).is_none();
            return (time > T::ZERO && time < safe && is_free && is_kept()).then_some((time, end));
        }
        let (mut along, mut speed) = (T::ZERO, T::ZERO);
        for output in 0..M::OUTPUTS {
            let length = self.outline.lengths[output];
            let mean = (span.from[M::OUTPUTS + output] + span.to[M::OUTPUTS + output]) * real!(0.5) / length;
            (along, speed) = (along + mean * (span.to[output] - span.from[output]) / length, speed + mean.square());
        }
        let times = (-3..=5)
            .map(|step| along / speed * real!(1.15).powi(step))
            .filter(|&time| time > T::ZERO && time * real!(1.3) < safe);
        let (time, least) = times.fold((T::ZERO, real!(NEAR_MISS)), |best, time| {
            Some((time, excess(time, best.1))).filter(|tried| tried.1 < best.1).unwrap_or(best)
        });
        let is_in_motion = M::OUTPUTS > 1 && is_moving::<M, T>(&span.from) && is_moving::<M, T>(&span.to);
        let turn = || if is_in_motion { time_for_a_turn(safe, excess) } else { None };
        (least < real!(NEAR_MISS)).then_some(time).or_else(turn).map(|time| (time, span.to))
    }

    /// When the start reaches the first surface of a `gate` if it coasts; `None` if that has none.
    fn time_to_reach(&self, gate: &Gate) -> Option<T> {
        let (mode, curved) = (self.problem.start.mode, gate.curved.iter().find(|it| it.is_surface()));
        (0..NEWTON_STEPS).try_fold(T::ZERO, |time, _| {
            let flag = coasted::<M, T>(&self.start, time);
            if let Some(row) = gate.surfaces.first() {
                return Some(time - row.value::<M, T>(&flag) / row.read::<M, T>(&flag, 1).value);
            }
            let (curved, (sides, slopes)) = (curved?, M::slopes(mode, &self.problem.constants, &flag));
            let (value, gradient) = curved.linearise::<M, T>(mode, &sides, &slopes)?;
            let rate = |entry: usize| flag.get(entry + M::OUTPUTS).copied().unwrap_or_default();
            Some(time - value / gradient.fold(T::ZERO, |sum, (entry, slope)| sum + slope * rate(entry)))
        })
    }

    /// A short time after which the start has coasted into a `gate` that is a region, if there is one.
    fn time_inside(&self, gate: &Gate, safe: T) -> Option<T> {
        if gate.edges.is_empty() && gate.curved.is_empty() || !is_moving::<M, T>(&self.start) {
            return None;
        }
        let is_inside = |&time: &T| {
            let flag = coasted::<M, T>(&self.start, time);
            let sides = M::limits(self.problem.start.mode, &self.problem.constants, &flag);
            gate.edges.iter().all(|row| row.holds::<M, T>(&flag, false))
                && gate.curved.iter().all(|curved| curved.holds_over::<M, T>(|| sides, &sides))
        };
        core::iter::successors(Some(safe * real!(SOON)), |&time| Some(time * real!(SOONER))).take(TIMES).find(is_inside)
    }

    /// Where the first leg ends if it goes on as it starts: because it was timed so, or is short beside the time `after`.
    pub(super) fn coasted_end(&self, index: usize, after: T) -> Option<Flag<M, T>> {
        let span = &self.spans[index];
        let is_free = span.ending == Ending::Leg && self.problem.switch_point(0).is_none();
        let may_coast = index == 0 && span.duration > T::ZERO && is_free && is_moving::<M, T>(&span.from);
        let gate = self.legs[0].gate.filter(|_| may_coast)?;
        let coast = coasted::<M, T>(&span.from, span.duration);
        // `keeping_momentum` has put the end there, and no later stretch of the time has made it another place.
        if !M::PLAIN && *span.to == *coast {
            return Some(coast);
        } else if span.duration >= after * real!(SHORT) {
            return None;
        }
        let mut end = coast;
        self.place_on(0, gate, real!(MARGIN), &self.scale(span.duration), &mut end);
        let is_near = self.distance(&coast, &end) <= self.distance(&span.from, &coast) * real!(MARGIN) + T::TOLERANCE;
        is_near.then_some(end)
    }
}

/// The shortest time below `safe` at which the `excess` dips to a near miss.
///
/// Between two headings, a vehicle that cannot stop keeps its bounds on a wide loop, from which no small steps lead to the
/// direct turn. Only a narrow range of times suits that.
fn time_for_a_turn<T: Real>(safe: T, excess: &dyn Fn(T, T) -> T) -> Option<T> {
    let (hopeless, mut found) = (real!(2.0 * NEAR_MISS), None);
    let (mut time, mut longer, mut here) = (safe, T::ZERO, T::ZERO);
    for _ in 0..TURN_TIMES {
        let shorter = excess(time * real!(TIGHTER), hopeless);
        if here < longer && here <= shorter && here < real!(NEAR_MISS) {
            found = Some(time);
        }
        if shorter > hopeless {
            break;
        }
        (time, longer, here) = (time * real!(TIGHTER), here, shorter);
    }
    found
}

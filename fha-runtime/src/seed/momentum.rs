//! Guesses in which a plant keeps its momentum, as one that is replanned on its way has to.

use super::points::MARGIN;
use super::{Ending, Seed, Span};
use crate::curve::{coasted, is_moving};
use crate::model::tables::Gate;
use crate::model::{Dimensions, Flag, Model, at_rest, steady};
use crate::number::{Real, real};

/// The mean excess below which such a guess is worth handing to the optimiser.
pub(super) const NEAR_MISS: f64 = 0.3;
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
        if let Some(gate) = exit
            && let Some(arrival) = self.arrival(gate, &span.from, safe)
        {
            return self.problem.switch_point(0).is_none().then(|| self.coasting_onto(gate, arrival, safe))?;
        }
        let is_in_motion = M::OUTPUTS > 1 && is_moving::<M, T>(&span.from) && is_moving::<M, T>(&span.to);
        let turn = || if is_in_motion { time_for_a_turn(safe, excess) } else { None };
        self.cruising_time(span, safe, real!(NEAR_MISS), excess).or_else(turn).map(|time| (time, span.to))
    }

    /// The same for a first span that coasts onto its `gate`: as it starts, with this `arrival`, or at a steady speed if that
    /// keeps the bounds better. A hard input would carry it far out of them, and a start that is to recover ever further.
    fn coasting_onto(&self, gate: &Gate, arrival: T, safe: T) -> Option<(T, Flag<M, T>)> {
        let (span, recovers) = (&self.spans[0], self.problem.extras().waiver.is_some());
        let judged = |(from, time): (Flag<M, T>, T)| {
            let end = (time > T::ZERO && time < safe).then(|| coasted::<M, T>(&from, time))?;
            let excess = self.excess(span, [&span.from, &end], time, T::ONE);
            (excess < real!(NEAR_MISS) || self.site(0).check_point(&end, true).is_ok()).then_some((excess, time, end))
        };
        let eased = Some(steady::<M, T>(&span.from)).filter(|eased| **eased != *span.from);
        let guesses = [
            (!recovers || eased.is_none()).then_some((span.from, arrival)),
            eased.and_then(|from| Some((from, self.arrival(gate, &from, safe)?))),
        ];
        let guesses = guesses.into_iter().flatten().filter_map(judged);
        guesses.reduce(|best, other| if other.0 < best.0 { other } else { best }).map(|(_, time, end)| (time, end))
    }

    /// When a flag that coasts in the first leg is on its `gate`, or inside one that is a region.
    fn arrival(&self, gate: &Gate, from: &Flag<M, T>, safe: T) -> Option<T> {
        self.time_to_reach(0, gate, from).or_else(|| self.time_inside(gate, from, safe))
    }

    /// The time in which a span keeps up its speed, if that has less excess than `most`, or the plant cannot stop.
    ///
    /// Such a plant, in orbit or in flight, keeps its bounds only in a narrow range of times. A slow loop can look better at a
    /// point whose speed is only a guess, but no small steps undo that loop.
    pub(super) fn cruise(&self, span: &Span<M, T>, most: T, excess: &dyn Fn(T, T) -> T) -> Option<T> {
        let speed = |flag: &Flag<M, T>| {
            self.distance(&Flag::<M, T>::splat(T::ZERO), flag.get(M::OUTPUTS..).unwrap_or_default())
        };
        let speeds = [&span.from, &span.to].map(speed);
        let cannot_stop = || self.site(span.leg()).check_point(&at_rest::<M, T>(&span.from), true).is_err();
        if self.spans.len() == 1 || speeds.contains(&T::ZERO) || !cannot_stop() {
            return self.cruising_time(span, T::INFINITY, most, excess);
        }
        // A way across its heading takes some time, but the lengths are too rough to say that it takes as much.
        let whole = self.distance(&span.from, &span.to) / ((speeds[0] + speeds[1]) * real!(0.5));
        let ahead = self.cruising_time(span, T::INFINITY, T::INFINITY, excess).unwrap_or(whole);
        (whole > T::ZERO).then(|| (whole * ahead).sqrt())
    }

    /// About the time that a span's way takes at its ends' speeds, if that is well below `safe`, and its excess below `most`.
    pub(super) fn cruising_time(&self, span: &Span<M, T>, safe: T, most: T, excess: &dyn Fn(T, T) -> T) -> Option<T> {
        let (mut along, mut speed) = (T::ZERO, T::ZERO);
        for output in 0..M::OUTPUTS {
            let length = self.outline.lengths[output];
            let mean = (span.from[M::OUTPUTS + output] + span.to[M::OUTPUTS + output]) * real!(0.5) / length;
            (along, speed) = (along + mean * (span.to[output] - span.from[output]) / length, speed + mean.square());
        }
        // Over a short way to a moving end, the times that keep the bounds lie closer together than these steps.
        let times = (-3..=5)
            .map(|step| along / speed * real!(1.15).powi(step))
            .chain((0..M::OUTPUTS).filter(|_| is_moving::<M, T>(&span.to)).map(|at| self.unforced_time(span, at)))
            .filter(|&time| time > T::ZERO && time * real!(1.3) < safe);
        let least = times.fold((None, most), |best, time| {
            Some((Some(time), excess(time, best.1))).filter(|tried| tried.1 < best.1).unwrap_or(best)
        });
        least.0
    }

    /// The time in which an output covers its way with no surge between its ends: by the trapezoidal rule, corrected for
    /// accelerations that are states. It is NaN or not positive if there is none.
    fn unforced_time(&self, span: &Span<M, T>, output: usize) -> T {
        let [from, to] = [&span.from, &span.to].map(|flag| {
            let acceleration = flag.get(2 * M::OUTPUTS + output).filter(|_| self.orders[output] > 2);
            [flag[output], flag[M::OUTPUTS + output], acceleration.copied().unwrap_or(T::ZERO)]
        });
        let (speed, correction) = ((from[1] + to[1]) * real!(0.5), (from[2] - to[2]) / real!(12.0));
        let time = (to[0] - from[0]) / speed;
        time / (real!(0.5) + (real!(0.25) + correction * time / speed).sqrt())
    }

    /// When a flag that coasts meets the first surface of a `gate` of `leg`; `None` if that has none.
    pub(super) fn time_to_reach(&self, leg: usize, gate: &Gate, from: &Flag<M, T>) -> Option<T> {
        let (mode, curved) = (self.problem.mode(leg), gate.curved.iter().find(|it| it.is_surface()));
        (0..NEWTON_STEPS).try_fold(T::ZERO, |time, _| {
            let flag = coasted::<M, T>(from, time);
            if let Some(row) = gate.surfaces.first() {
                return Some(time - row.value::<M, T>(&flag) / row.read::<M, T>(&flag, 1).value);
            }
            let (curved, (sides, slopes)) = (curved?, M::slopes(mode, &self.problem.constants, &flag));
            let (value, gradient) = curved.linearise::<M, T>(mode, &sides, &slopes)?;
            let rate = |entry: usize| flag.get(entry + M::OUTPUTS).copied().unwrap_or_default();
            Some(time - value / gradient.fold(T::ZERO, |sum, (entry, slope)| sum + slope * rate(entry)))
        })
    }

    /// A short time after which a flag has coasted into a `gate` that is a region, if there is one.
    fn time_inside(&self, gate: &Gate, from: &Flag<M, T>, safe: T) -> Option<T> {
        if gate.edges.is_empty() && gate.curved.is_empty() || !is_moving::<M, T>(from) {
            return None;
        }
        let is_inside = |&time: &T| {
            let flag = coasted::<M, T>(from, time);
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
        if span.coasts() {
            return Some(span.to);
        } else if span.duration >= after * real!(SHORT) {
            return None;
        }
        let coast = coasted::<M, T>(&span.from, span.duration);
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

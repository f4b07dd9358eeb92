//! How a plant moves by itself about a place of rest, with its inputs held at what they are there.

use super::Span;
use crate::model::flow::Flow;
use crate::model::site::Site;
use crate::model::state::Plant;
use crate::model::vector::Vector;
use crate::model::{Flag, Inputs, Model, States, at_rest};
use crate::number::{Real, real};

/// A period is looked for from this share of a span's time on, or of a second if that is less. The steps grow by this ratio,
/// so that any period is met at a step that suits it.
const EARLIEST: f64 = 1e-4;
const GROWTH: f64 = 1.05;
const MOST_STEPS: usize = 1024;
/// A swing takes at least so many of them. Quicker turns are rounding, or come from steps that have grown too long.
const LEAST_STEPS: i32 = 12;
/// The motion is this share of the span's own, so that only a restoring force turns it round in time.
const NUDGE: f64 = 0.01;
/// Motion that shrinks or grows by more than this ratio from one turn to the next is no swing.
const MOST_DECAY: f64 = 0.4;

pub(crate) struct FreeMotion<'a, M: Model, T: Real> {
    plant: Plant<'a, M, T>,
    pub rest: Flag<M, T>,
    centre: States<M, T>,
    input: Inputs<M, T>,
}

impl<'a, M: Model, T: Real> FreeMotion<'a, M, T> {
    /// The motion about a span's end, or about its start if the plant can rest only there.
    pub fn of(site: &Site<'a, M, T>, span: &Span<M, T>) -> Self {
        let places = [&span.to, &span.from].map(|end| at_rest::<M, T>(end));
        let rest = places.into_iter().find(|rest| site.check_point(rest, true).is_ok()).unwrap_or(places[0]);
        let (centre, input) = site.plant.inverse(&rest);
        Self { plant: site.plant, rest, centre, input }
    }

    /// What a `step` adds to the state.
    fn increment(&self, state: &States<M, T>, step: T) -> States<M, T> {
        Flow { plant: self.plant, input: &|_| self.input }.increment(T::ZERO, state, step)
    }

    /// The longest period of the small swings that a span's motion sets off, of those that show within the `horizon`.
    pub fn period(&self, span: &Span<M, T>, horizon: T) -> Option<T> {
        // In the middle, opposite speeds at the two ends would cancel.
        let motion = span.from.towards(&span.to, real!(1.0 / 3.0));
        let mut state = self.plant.inverse(&self.rest.towards(&motion, real!(NUDGE))).0;
        let (mut turns, earliest) =
            (Vector::<M::States, _>::splat(Turns::NONE), span.duration.min(T::ONE) * real!(EARLIEST));
        let times = core::iter::successors(Some(earliest), |&time| Some(time * real!(GROWTH)));
        for time in times.take(MOST_STEPS).take_while(|&time| time < horizon) {
            let rate = M::dynamics::<T, true>(self.plant.mode, self.plant.constants, &state, &self.input).1;
            let change = self.increment(&state, time * real!(GROWTH - 1.0));
            for index in 0..state.len() {
                turns[index].note(time, rate[index]);
                state[index] += change[index];
            }
        }
        turns.iter().filter_map(|turns| turns.period).reduce(T::max)
    }

    /// The motion from `flag`, faded so that it dies out in `time`, which is negative to look back. Each call takes a step of
    /// that sign, and gives the flag after it.
    pub fn fading(&self, flag: &Flag<M, T>, mut time: T) -> impl FnMut(T) -> Flag<M, T> {
        let mut state = self.plant.inverse(flag).0;
        move |step| {
            let (change, share) = (self.increment(&state, step), T::ONE - step / time);
            state = self.centre.towards(&Vector::from_fn(|index| state[index] + change[index]), share);
            time -= step;
            self.plant.flag_under(&state, &self.input)
        }
    }
}

/// The turning points of one state's rate. The state itself may drift as it swings.
#[derive(Clone, Copy)]
struct Turns<T> {
    /// The time and the rate at the last two turns, and at the last step.
    turns: [[T; 2]; 2],
    last: [T; 2],
    is_rising: bool,
    /// That of its first swing.
    period: Option<T>,
}

impl<T: Real> Turns<T> {
    const NONE: Self = Self { turns: [[T::INFINITY; 2]; 2], last: [T::INFINITY; 2], is_rising: false, period: None };

    fn note(&mut self, time: T, rate: T) {
        let Self { turns: [[first, early], [second, middle]], last: [third, late], .. } = *self;
        if rate != late && self.is_rising != (rate > late) {
            let (out, back) = ((middle - early).abs(), (late - middle).abs());
            let is_swing = out.min(back) > out.max(back) * real!(MOST_DECAY) && out > middle.abs() * T::TOLERANCE;
            if is_swing && third > first * real!(GROWTH).powi(LEAST_STEPS) {
                self.period.get_or_insert(third - first);
            }
            (self.turns, self.is_rising) = ([[second, middle], self.last], !self.is_rising);
        }
        self.last = [time, rate];
    }
}

//! A plan in the making.

use super::{Planner, Site};
use crate::error::{Cause, PlanError};
use crate::model::state::Plant;
use crate::model::tables::Gate;
use crate::model::vector::{Fields, Slots, Vector};
use crate::model::{Constants, Dimensions, Flag, Model, States, Values};
use crate::number::Real;
use crate::plan::Room;

/// One visit to a mode.
#[derive(Clone, Copy)]
pub(super) struct Leg<M: Model, T: Real> {
    pub mode: M::Mode,
    /// The transition that ends it; `None` for the last.
    pub exit: Option<M::Transition>,
    /// Where that fires, how many nearer gates were passed over, and whether any are left.
    pub gate: Option<&'static Gate>,
    pub gate_rank: u8,
    pub has_more_gates: bool,
    pub switches: u32,
    pub dwell: T,
    /// The flag just before the exit: a guess until the leg is proved.
    pub end: Flag<M, T>,
    /// Once it is proved: the time at its end, and the pieces up to there.
    pub end_time: T,
    pub end_piece: usize,
}

impl<M: Model, T: Real> Leg<M, T> {
    #[inline(always)]
    pub fn new(mode: M::Mode) -> Self {
        let (end, zero) = (Vector::splat(T::ZERO), T::ZERO);
        Self {
            mode,
            exit: None,
            gate: None,
            gate_rank: 0,
            has_more_gates: false,
            switches: 0,
            dwell: zero,
            end,
            end_time: zero,
            end_piece: 0,
        }
    }
}

/// A flag at a time. Consecutive knots define a piece.
#[derive(Clone, Copy)]
pub(super) struct Knot<M: Model, T: Real> {
    pub time: T,
    pub flag: Flag<M, T>,
}

/// Where a plan starts.
#[derive(Clone, Copy)]
pub(super) struct Start<M: Model, T: Real> {
    pub state: States<M, T>,
    pub flag: Flag<M, T>,
    pub switches: u32,
    /// Whether the request leaves the free entries of `flag` to the planner.
    pub is_free: bool,
    /// Whether rest is no start, so that `flag` is one choice among many.
    pub is_restless: bool,
}

/// One route's legs, and the pieces proved so far.
pub(super) struct Draft<'a, M: Model, T: Real> {
    pub request: &'a Planner<'a, M, T>,
    pub constants: &'a Constants<M, T>,
    pub legs: Slots<'a, Leg<M, T>>,
    pub pieces: &'a mut Room<M, T>,
    pub start: Start<M, T>,
    pub goal: Flag<M, T>,
    /// For each output, the distance that the request is about. Margins and speeds are shares of it.
    pub lengths: Values<M, T>,
}

impl<'a, M: Model, T: Real> Draft<'a, M, T> {
    #[inline]
    pub fn plant(&self, leg: usize) -> Plant<'a, M, T> {
        Plant { mode: self.legs[leg].mode, constants: self.constants }
    }

    #[inline]
    pub fn site(&self, leg: usize) -> Site<'a, M, T> {
        Site { plant: self.plant(leg), switches: Some(self.legs[leg].switches) }
    }

    #[inline]
    pub fn blame(&self, leg: usize, cause: Cause<M>) -> PlanError<M> {
        cause.in_leg(leg, self.legs[leg].mode)
    }

    #[inline]
    pub fn last_leg(&self) -> usize {
        // A route has at least one.
        self.legs.len().wrapping_sub(1)
    }

    #[inline]
    pub fn before(&self, leg: usize) -> Option<&Leg<M, T>> {
        self.legs.get(leg.wrapping_sub(1))
    }

    /// When `leg` starts, once those before it are proved.
    #[inline]
    pub fn start_time(&self, leg: usize) -> T {
        self.before(leg).map_or(T::ZERO, |before| before.end_time)
    }

    /// Whether `leg` is entered by a transition that leaves the flag as it is.
    #[inline]
    pub fn keeps_flag_into(&self, leg: usize) -> bool {
        self.before(leg).and_then(|before| before.exit).is_some_and(|exit| M::PLAIN || M::transition(exit).keeps_flag)
    }

    /// The user's choice of where `leg` ends.
    #[inline]
    pub fn switch_point(&self, leg: usize) -> Option<Values<M, T>> {
        self.request.switch_points.iter().find(|(index, _)| *index == leg).map(|(_, flat)| flat.to_vector())
    }

    /// The natural size of each entry of the flag, for motion that takes `time`.
    #[inline]
    pub fn scale(&self, time: T) -> Flag<M, T> {
        scale_of::<M, T>(&self.lengths, time)
    }

    /// The distance between the values of two flags, in lengths.
    pub fn distance(&self, from: &[T], to: &[T]) -> T {
        let terms = from.iter().zip(to).zip(self.lengths.iter());
        terms.fold(T::ZERO, |sum, ((&from, &to), &length)| sum + ((to - from) / length).square()).sqrt()
    }
}

#[inline]
pub(super) fn scale_of<M: Model, T: Real>(lengths: &Values<M, T>, time: T) -> Flag<M, T> {
    let rate = if time > T::ZERO { T::ONE / time } else { T::ONE };
    let mut scale: Flag<M, T> = Vector::splat(T::ZERO);
    for entry in 0..M::ENTRIES {
        scale[entry] = if entry < M::OUTPUTS { lengths[entry] } else { scale[entry - M::OUTPUTS] * rate };
    }
    scale
}

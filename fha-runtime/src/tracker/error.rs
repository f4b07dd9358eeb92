//! What a tracker refuses.

use crate::model::Model;
use crate::model::state::Plant;
use crate::model::tables::{Cell, Relation};
use crate::number::{Real, real};
use crate::plan::Plan;
use core::fmt::{self, Display, Formatter};

/// Why a tracker cannot follow a plan, or use a measurement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TrackError<M: Model> {
    /// The rate or the bandwidth is not positive and finite.
    BadTuning,
    /// The rate is too low for the bandwidth in this mode: it must be `2 · (order + 1) · bandwidth` or more.
    RateTooLow(M::Mode),
    /// This transition fires by itself and its reset leaves the guard, so no measurement would show it.
    Unobservable(M::Transition),
    /// This transition's guard has an `==` that a real plant will not meet at the right tick.
    ExactGuard(M::Transition),
    /// This measured state is NaN or infinite.
    NotFinite(&'static str),
    /// The measured state is where this mode's equations are singular.
    Singular(M::Mode),
    /// The measured state is more than a million times the plan's travel away from the plan.
    Implausible,
    /// No inputs were found that keep this mode's bounds, at the measured state or at the plan's.
    NoInput(M::Mode),
    /// The tolerance of this flat output is not positive.
    BadTolerance(&'static str),
    /// A time is negative or not finite.
    BadTime,
}

impl<M: Model> Display for TrackError<M> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::BadTuning => f.write_str("the rate and the bandwidth must be positive and finite"),
            Self::RateTooLow(mode) => write!(f, "the rate is too low for this bandwidth in `{mode}`"),
            Self::Unobservable(transition) => {
                write!(f, "the reset of `{transition}` leaves its guard, so no measurement would show that it fired")
            }
            Self::ExactGuard(transition) => {
                write!(f, "the guard of `{transition}` has an `==`, which feedback cannot hit")
            }
            Self::Implausible => f.write_str("the measured state is absurdly far from the plan"),
            Self::NoInput(mode) => write!(f, "found no inputs that keep the bounds of `{mode}`"),
            Self::BadTolerance(name) => write!(f, "the tolerance of `{name}` must be positive"),
            Self::BadTime => f.write_str("the time must be finite and not negative"),
            Self::NotFinite(name) => write!(f, "the measured `{name}` is NaN or infinite"),
            Self::Singular(mode) => write!(f, "the equations of `{mode}` are singular at the measured state"),
        }
    }
}

impl<M: Model> core::error::Error for TrackError<M> {}

/// Whether a tracker can serve every leg of `plan`, with a bandwidth of `speed` radians a tick.
///
/// If it can only when it is told the mode, this gives the reason.
pub(super) fn check_plan<M: Model, T: Real, const N: usize>(
    plan: &Plan<M, T, N>,
    speed: T,
) -> Result<Option<TrackError<M>>, TrackError<M>> {
    let mut unseen = None;
    for piece in plan.pieces() {
        let order = M::mode(piece.mode).outputs.iter().flatten().map(|output| output.order).max().unwrap_or(0);
        if speed * T::count(usize::from(order) + 1) > real!(0.5) {
            return Err(TrackError::RateTooLow(piece.mode));
        }
    }
    for (before, after) in plan.pieces().zip(plan.pieces().skip(1)) {
        let Some(transition) = after.entry else { continue };
        let (table, is_switched) = (M::transition(transition), before.switches != after.switches);
        let can_be_told = !is_switched && table.source != table.target;
        // Passing one equality can be seen afterwards; meeting two, or one and a switch, cannot be done.
        let can_be_met = |cell: &Cell| {
            let equalities = cell.rows.iter().filter(|row| row.relation == Relation::Equal).count();
            cell.switches.admits(M::to_bits(after.switches)) && equalities + usize::from(is_switched) < 2
        };
        if !M::PLAIN && !table.guard.iter().any(can_be_met) {
            let error = TrackError::ExactGuard(transition);
            unseen = unseen.or(Some(if can_be_told { error } else { return Err(error) }));
        }
        // A transition that the tracker's own switches set off needs no observing.
        if M::PLAIN || is_switched || table.keeps_flag {
            continue;
        }
        let landing = Plant::<M, T> { mode: after.mode, constants: plan.constants() }.inverse(&after.flag(T::ZERO)).0;
        let end = before.flag(after.start - before.start);
        let seen = Plant::<M, T> { mode: before.mode, constants: plan.constants() }.flag_near(&landing, &end);
        let shows = |cell: &Cell| {
            let mut readings = cell.rows.iter().map(|row| row.read::<M, T>(&seen, 0));
            cell.switches.admits(M::to_bits(after.switches))
                && readings.all(|reading| reading.value >= -reading.size * T::TOLERANCE)
        };
        if !table.guard.iter().any(shows) {
            let error = TrackError::Unobservable(transition);
            unseen = unseen.or(Some(if can_be_told { error } else { return Err(error) }));
        }
    }
    Ok(unseen)
}

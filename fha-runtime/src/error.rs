//! Why a request has no plan.

use crate::model::Model;
use crate::model::tables::Origin;
use core::fmt::{self, Display, Formatter};

/// A refused request: where, and why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlanError<M: Model> {
    /// The leg at fault, counted from 0, and its mode. `None` where the request is at fault as a whole.
    pub leg: Option<(usize, M::Mode)>,
    /// What is wrong.
    pub cause: Cause<M>,
}

/// What is wrong with a request. Names and conditions are the user's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause<M: Model> {
    /// `start` was not called.
    NoStart,
    /// `goal` was not called.
    NoGoal,
    /// This parameter, state, input or flat output is NaN or infinite.
    NotFinite(&'static str),
    /// `goal_derivative` sets this order, which is beyond the model's `Flag`.
    DerivativeOrder(usize),
    /// The dwell is negative, NaN or infinite.
    BadDwell,
    /// The dwell, or a step that the leg needs, is too short for the float type beside the time before it.
    DwellLost,
    /// The dwell is zero, but something continuous has to move.
    NoTime,
    /// `dwells` needs this many times, one for each leg.
    DwellCount(usize),
    /// No dwell is given, and nothing bounds the speed.
    Unbounded,
    /// This transition of the route does not leave the leg's mode.
    BrokenRoute(M::Transition),
    /// The route ends in the leg's mode, and not in this one, the goal's.
    RouteMissesGoal(M::Mode),
    /// The plan needs room for this many legs.
    Capacity(usize),
    /// The parameters break this condition.
    Parameters(&'static str),
    /// The start, or its switches, are outside the mode's stay set, or break the condition given.
    StartOutside(Option<&'static str>),
    /// The goal is outside the mode's stay set, or breaks the condition given.
    GoalOutside(Option<&'static str>),
    /// `switch_at` names this leg, which does not end in a transition, or names it twice.
    NoSwitch(usize),
    /// The point given to `switch_at` is not one at which this transition fires.
    SwitchPoint(M::Transition),
    /// The leg starts with this state where no flag gives it: the inverse is singular there, or takes another branch.
    OffBranch(&'static str),
    /// No way was found to make this transition, and only it, fire at the leg's end.
    Transition(M::Transition),
    /// No path was found that stays in the mode's stay set.
    StaySet,
    /// No path was found that keeps this `require`.
    Bound(&'static str),
    /// No path was found that keeps this side condition of the inverse.
    Domain(&'static str),
    /// No path was found on which every state and input is finite.
    Overflow,
}

impl<M: Model> Cause<M> {
    #[inline]
    pub(crate) fn broken(origin: Origin) -> Self {
        match origin {
            Origin::Region(_) => Self::StaySet,
            Origin::Require(condition) | Origin::StateBound(condition) => Self::Bound(condition),
            Origin::Domain(condition) => Self::Domain(condition),
        }
    }

    pub(crate) fn condition(self) -> Option<&'static str> {
        if let Self::Bound(condition) | Self::Domain(condition) = self { Some(condition) } else { None }
    }

    #[inline]
    pub(crate) fn in_leg(self, leg: usize, mode: M::Mode) -> PlanError<M> {
        PlanError { leg: Some((leg, mode)), cause: self }
    }

    #[inline]
    pub(crate) fn in_request(self) -> PlanError<M> {
        PlanError { leg: None, cause: self }
    }
}

impl<M: Model> Display for Cause<M> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoStart => f.write_str("no start is given; call `start`"),
            Self::NoGoal => f.write_str("no goal is given; call `goal`"),
            Self::NotFinite(name) => write!(f, "`{name}` is NaN or infinite"),
            Self::DerivativeOrder(order) => write!(f, "the model's flag has no derivative of order {order}"),
            Self::BadDwell => f.write_str("the dwell is negative, NaN or infinite"),
            Self::DwellLost => f.write_str("its timing is lost in rounding beside the time before it"),
            Self::NoTime => f.write_str("the dwell is 0, but the plant has to move"),
            Self::DwellCount(legs) => write!(f, "`dwells` needs {legs} times, one for each leg"),
            Self::Unbounded => f.write_str("nothing bounds the speed; give a dwell, or `require` a bound"),
            Self::BrokenRoute(transition) => {
                write!(f, "the route goes on with `{transition}`, which leaves another mode")
            }
            Self::RouteMissesGoal(goal) => write!(f, "the route ends here, but the goal is in `{goal}`"),
            Self::Capacity(legs) => write!(f, "the route has {legs} legs; call `plan::<{legs}>()`"),
            Self::Parameters(condition) => write!(f, "the parameters break `{condition}`"),
            Self::StartOutside(None) => f.write_str("the start is outside the mode's stay set, or singular"),
            Self::StartOutside(Some(condition)) => write!(f, "the start breaks `{condition}`"),
            Self::GoalOutside(None) => f.write_str("the goal is outside the mode's stay set, or singular"),
            Self::GoalOutside(Some(condition)) => write!(f, "the goal breaks `{condition}`"),
            Self::NoSwitch(leg) => write!(f, "`switch_at` names leg {leg} twice, or that leg ends in no transition"),
            Self::SwitchPoint(transition) => {
                write!(f, "`{transition}` does not fire at the point given to `switch_at`")
            }
            Self::OffBranch(name) => {
                write!(f, "it starts with `{name}` where the inverse is singular or on another branch")
            }
            Self::Transition(transition) => write!(f, "found no way to make `{transition}` fire at its end"),
            Self::StaySet => f.write_str("found no path that stays in the mode"),
            Self::Bound(condition) => write!(f, "found no path that keeps `{condition}`"),
            Self::Domain(condition) => write!(f, "found no path that keeps `{condition}`, which the equations need"),
            Self::Overflow => f.write_str("found no path on which every state and input is finite"),
        }
    }
}

impl<M: Model> Display for PlanError<M> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some((leg, mode)) = self.leg {
            write!(f, "leg {leg} (`{mode}`): ")?;
        }
        self.cause.fmt(f)
    }
}

impl<M: Model> core::error::Error for PlanError<M> {}

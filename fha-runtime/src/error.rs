//! Why a request has no plan.

use crate::model::Model;
use crate::model::site::Violation;
use crate::model::tables::Origin;
use crate::model::vector::Vector;
use crate::number::Real;
use core::fmt::{self, Debug, Display, Formatter};

/// A refused request: where, and why.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlanError<M: Model> {
    /// The leg at fault, counted from 0, and its mode. `None` where the request is at fault as a whole.
    pub leg: Option<(usize, M::Mode)>,
    /// What is wrong.
    pub cause: Cause<M>,
    /// The guard or invariant behind [`Cause::StaySet`].
    pub(crate) region: &'static str,
    /// The bits of [`Self::time_needed`], or 0.
    pub(crate) time_needed: u32,
}

impl<M: Model> PlanError<M> {
    /// Where only the time was too short: how long the fastest plan that was found takes.
    #[must_use]
    pub fn time_needed(&self) -> Option<f32> {
        (self.time_needed != 0).then_some(f32::from_bits(self.time_needed))
    }

    pub(crate) fn taking<T: Real>(self, time: T) -> Self {
        Self { time_needed: time.to_single().to_bits(), ..self }
    }
}

impl<M: Model> Debug for PlanError<M> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("PlanError");
        fields.field("leg", &self.leg).field("cause", &self.cause).field("region", &self.region);
        fields.field("time_needed", &self.time_needed()).finish()
    }
}

impl<M: Model> From<Cause<M>> for PlanError<M> {
    fn from(cause: Cause<M>) -> Self {
        Self { leg: None, cause, region: "", time_needed: 0 }
    }
}

#[doc(hidden)]
impl<M: Model> From<Violation> for PlanError<M> {
    fn from(violation: Violation) -> Self {
        match violation {
            None => Cause::Overflow.into(),
            Some(Origin::Region(region)) => Self { region, ..Cause::StaySet.into() },
            Some(Origin::Require(condition) | Origin::StateBound(condition)) => Cause::Bound(condition).into(),
            Some(Origin::Domain(condition)) => Cause::Domain(condition).into(),
        }
    }
}

/// Some of an automaton's modes.
#[derive(Clone, Copy)]
pub struct Modes<M: Model>(Vector<M::Modes, bool>);

impl<M: Model> Modes<M> {
    pub(crate) fn from_fn(has: impl Fn(M::Mode) -> bool) -> Self {
        let mut modes = Vector::splat(false);
        modes.iter_mut().zip(M::MODES).for_each(|(slot, &mode)| *slot = has(mode));
        Self(modes)
    }

    /// The modes, in the order of `Mode::ALL`.
    pub fn iter(&self) -> impl Iterator<Item = M::Mode> + Clone + '_ {
        M::MODES.iter().zip(self.0.iter()).filter(|(_, has)| **has).map(|(&mode, _)| mode)
    }

    /// Says which modes hold the state of one `end` of the plan, and what `call` settles it.
    fn explain(&self, f: &mut Formatter<'_>, end: &str, call: &str) -> fmt::Result {
        if self.iter().next().is_none() {
            write!(f, "no mode's stay set holds the {end}'s state; the modes are ")?;
            return Self::from_fn(|_| true).list(f);
        }
        write!(f, "several modes hold the {end}'s state: ")?;
        self.list(f)?;
        write!(f, "; name one with `{call}`")
    }

    fn list(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.iter()
            .enumerate()
            .try_for_each(|(index, mode)| write!(f, "{}`{mode}`", if index == 0 { "" } else { ", " }))
    }
}

impl<M: Model> PartialEq for Modes<M> {
    fn eq(&self, other: &Self) -> bool {
        *self.0 == *other.0
    }
}

impl<M: Model> Eq for Modes<M> {}

impl<M: Model> Debug for Modes<M> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

/// What is wrong with a request. Names and conditions are the user's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
// With a narrower tag, each move of an error takes it apart byte by byte, which costs firmware kilobytes.
#[repr(u32)]
pub enum Cause<M: Model> {
    /// `start` was not called.
    NoStart,
    /// No call gives the goal's mode.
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
    /// No path was found on which every state and input is finite, and the cost.
    Overflow,
    /// These two calls cannot both be met.
    Contradiction(&'static str, &'static str),
    /// A range given to this call holds no finite number.
    EmptyRange(&'static str),
    /// `dwells_within` needs this many ranges, one for each leg.
    RangeCount(usize),
    /// The duration is negative, NaN or infinite, or is used up by the recovery.
    BadDuration,
    /// The leg's time is outside its mode's `dwell` statement.
    ModeDwell,
    /// The modes whose stay sets hold the state given to `start_state` are these, and not just one.
    StartModes(Modes<M>),
    /// The same for `goal_state`.
    GoalModes(Modes<M>),
    /// No route leads to this mode, the goal's.
    NoRoute(M::Mode),
    /// This waypoint, counted from 0, names a leg that the route lacks, or one before that of the waypoint before it.
    WaypointLeg(usize),
    /// This waypoint is outside its leg's mode, or no path through it was found.
    Waypoint(usize),
    /// The cost falls for as long as the time grows.
    NoLeast,
    /// The goal changes this state, which every leg of the route holds.
    Held(&'static str),
    /// This input would step at the leg's end, though its rate is bounded.
    Step(&'static str),
    /// The float type cannot keep this variable within the tolerance, as happens beside a singularity.
    Rounding(&'static str),
}

impl<M: Model> Cause<M> {
    pub(crate) fn in_leg(self, leg: usize, mode: M::Mode) -> PlanError<M> {
        PlanError { leg: Some((leg, mode)), ..self.into() }
    }
}

impl<M: Model> Display for Cause<M> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoStart => f.write_str("no start is given; call `start`"),
            Self::NoGoal => f.write_str("no goal mode is given; call `goal`, `goal_mode` or `goal_state`"),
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
            Self::Capacity(legs) => write!(f, "the route and its points need room for {legs} legs; call `plan::<{legs}>()`"),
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
            Self::Overflow => f.write_str("found no path on which every state, input and cost is finite"),
            Self::Contradiction(first, second) => write!(f, "`{first}` and `{second}` contradict each other"),
            Self::EmptyRange(call) => write!(f, "a range given to `{call}` is empty, NaN or out of reach"),
            Self::RangeCount(legs) => write!(f, "`dwells_within` needs {legs} ranges, one for each leg"),
            Self::BadDuration => f.write_str("the `duration` is negative, NaN or infinite, or over before the plant recovers"),
            Self::ModeDwell => f.write_str("the time that is asked for is outside the mode's `dwell`"),
            Self::StartModes(modes) => modes.explain(f, "start", "start"),
            Self::GoalModes(modes) => modes.explain(f, "goal", "goal_mode"),
            Self::NoRoute(goal) => write!(f, "no route leads from here to `{goal}`"),
            Self::WaypointLeg(index) => write!(f, "point {index} of `via` names a leg that is out of order, or not on the route"),
            Self::Waypoint(index) => write!(f, "found no path in the mode through point {index} of `via`"),
            Self::NoLeast => f.write_str("`minimize` has no least, since slower is always cheaper; give a `duration`, or add a constant to the cost"),
            Self::Held(name) => write!(f, "the goal changes `{name}`, which every mode on the route holds"),
            Self::Step(name) => write!(f, "`{name}` would step at its end, though a `require` bounds its rate"),
            Self::Rounding(name) => write!(f, "rounding moves `{name}` by more than the tolerance; keep off singularities, or use `f64`"),
        }
    }
}

impl<M: Model> Display for PlanError<M> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some((leg, mode)) = self.leg {
            write!(f, "leg {leg} (`{mode}`): ")?;
        }
        match self.cause {
            Cause::StaySet if !self.region.is_empty() => write!(f, "found no path that keeps {}", self.region)?,
            cause => Display::fmt(&cause, f)?,
        }
        let Some(time) = self.time_needed() else { return Ok(()) };
        // Three digits, rounded up so that asking for this time succeeds.
        let mut step = 1e-30_f32;
        while step * 1000.0 < time && step < 1e34 {
            step *= 10.0;
        }
        let decimals =
            (0..30).take_while(|&decimals| step * crate::number::Scalar::powi(10.0_f32, decimals) < 0.5).count();
        write!(f, " in the time given; it takes {:.decimals$}", libm::ceilf(time / step) * step)
    }
}

impl<M: Model> core::error::Error for PlanError<M> {}

//! Algorithm 1 of Kleinert and Hagenmeyer, step by step.

use super::draft::{Draft, Leg, Start};
use super::repair::WINDOW;
use super::{Dwells, Motion, Planner};
use crate::discrete::routes::{Route, cheapest_where};
use crate::error::{Cause, PlanError};
use crate::model::vector::{Fields, Slots, Vector};
use crate::model::{Constants, Dimensions, Model};
use crate::number::Real;
use crate::plan::Room;

/// The routes tried when the user gives none.
const ROUTES: usize = 8;
/// The combinations of gates tried on each route.
const GATE_CHOICES: usize = 16;

/// The number of pieces and the duration.
type Outcome<M, T> = Result<(usize, T), PlanError<M>>;

impl<M: Model, T: Real> Planner<'_, M, T> {
    /// Writes a proved plan into `pieces`, with `legs` as its workspace.
    #[inline(never)]
    pub(super) fn run(
        &self,
        constants: &Constants<M, T>,
        legs: &mut [Leg<M, T>],
        pieces: &mut Room<M, T>,
    ) -> Outcome<M, T> {
        let (from, _) = self.start.ok_or(Cause::NoStart.in_request())?;
        let to = self.goal_mode.ok_or(Cause::NoGoal.in_request())?;
        self.check_numbers(from)?;
        if let Some(route) = self.route {
            return self.along(route, constants, legs, pieces);
        }

        // Steps 1 and 2: find the routes, and select one. The macro has tabulated the cheapest.
        let mut tried = [Route::EMPTY; ROUTES];
        tried[0] = Route::cheapest(from, to);
        let refusal = match self.along(&tried[0], constants, legs, pieces) {
            Err(error) if depends_on_route(error.cause) && from != to => error,
            outcome => return outcome,
        };
        for count in 1..ROUTES {
            let (known, fits) =
                (tried.get(..count).unwrap_or_default(), |route: &Route<M>| self.has_dwells_for(route.len() + 1));
            let accept = |route: &Route<M>| fits(route) && !known.contains(route);
            let Some(route) = cheapest_where::<M, T>(from, to, legs.len().saturating_sub(1), &accept) else { break };
            if let Ok(outcome) = self.along(&route, constants, legs, pieces) {
                return Ok(outcome);
            }
            tried[count] = route;
        }
        Err(refusal)
    }

    fn has_dwells_for(&self, legs: usize) -> bool {
        !matches!(self.dwells, Dwells::Each(times) if times.len() != legs)
    }

    fn check_numbers(&self, mode: M::Mode) -> Result<(), PlanError<M>> {
        finite(&self.params.to_vector(), M::NAMES.params).map_err(Cause::in_request)?;
        if let Some((_, state)) = self.start {
            finite(&state.to_vector(), M::NAMES.states).map_err(|cause| cause.in_leg(0, mode))?;
        }
        if let Motion::Input(input) = self.motion {
            finite(&input.to_vector(), M::NAMES.inputs).map_err(|cause| cause.in_leg(0, mode))?;
        }
        self.excess_order.map_or(Ok(()), |order| Err(Cause::DerivativeOrder(order).in_request()))
    }

    /// Steps 3 to 8 on one route.
    #[inline(never)]
    fn along(
        &self,
        route: &[M::Transition],
        constants: &Constants<M, T>,
        legs: &mut [Leg<M, T>],
        pieces: &mut Room<M, T>,
    ) -> Outcome<M, T> {
        let (mode, state) = self.start.ok_or(Cause::NoStart.in_request())?;
        let legs = legs.get_mut(..route.len() + 1).ok_or(Cause::Capacity(route.len() + 1).in_request())?;
        self.lay_out(mode, route, constants, legs)?;
        let start = Start { state: state.to_vector(), flag: self.goal, switches: 0, is_free: true, is_restless: false };
        let (legs, lengths) = (Slots::new(legs, Leg::new(mode)), Vector::splat(T::ONE));
        let mut draft = Draft { request: self, constants, legs, pieces, start, goal: self.goal, lengths };

        let mut outcome = draft.plan_from(self.motion);
        if outcome.is_err() && matches!(self.motion, Motion::Running(_)) {
            draft.legs.iter_mut().for_each(|leg| leg.gate_rank = 0);
            outcome = draft.plan_from(Motion::NearRest);
        }
        // Step 8: the switch schedule. Each leg's first piece holds its time, transition and switches.
        let last = &draft.legs[draft.last_leg()];
        outcome.map(|()| (last.end_piece, last.end_time))
    }

    /// The sequence of modes, each with its dwell.
    fn lay_out(
        &self,
        mut mode: M::Mode,
        route: &[M::Transition],
        constants: &Constants<M, T>,
        legs: &mut [Leg<M, T>],
    ) -> Result<(), PlanError<M>> {
        if !self.has_dwells_for(legs.len()) {
            return Err(Cause::DwellCount(legs.len()).in_request());
        }
        for (index, leg) in legs.iter_mut().enumerate() {
            let dwell = match self.dwells {
                Dwells::Fastest => T::ONE,
                Dwells::Same(time) => time,
                Dwells::Each(times) => times.get(index).copied().unwrap_or_default(),
            };
            *leg = Leg { dwell, exit: route.get(index).copied(), ..Leg::new(mode) };
            let cause = match (leg.exit, self.goal_mode, M::broken_by_params(mode, constants)) {
                (Some(exit), ..) if M::transition(exit).source != mode => Some(Cause::BrokenRoute(exit)),
                (None, Some(goal), _) if goal != mode => Some(Cause::RouteMissesGoal(goal)),
                _ if !(dwell >= T::ZERO && dwell.is_finite()) => Some(Cause::BadDwell),
                (.., broken) => broken.map(Cause::Parameters),
            };
            if let Some(cause) = cause {
                return Err(cause.in_leg(index, mode));
            }
            mode = leg.exit.map_or(mode, |exit| M::transition(exit).target);
        }
        finite(&self.goal, M::NAMES.outputs).map_err(|cause| cause.in_leg(route.len(), mode))?;
        for (position, &(index, point)) in self.switch_points.iter().enumerate() {
            let repeated = self.switch_points.iter().take(position).any(|&(other, _)| other == index);
            let leg = legs.get(index).filter(|leg| leg.exit.is_some() && !repeated);
            let mode = leg.ok_or(Cause::NoSwitch(index).in_request())?.mode;
            finite(&point.to_vector(), M::NAMES.outputs).map_err(|cause| cause.in_leg(index, mode))?;
        }
        Ok(())
    }
}

/// Names the first number that is not finite; `names` repeats for each order of a flag.
#[inline(never)]
fn finite<M: Model, T: Real>(values: &[T], names: &[&'static str]) -> Result<(), Cause<M>> {
    let Some(index) = values.iter().position(|value| !value.is_finite()) else { return Ok(()) };
    Err(Cause::NotFinite(index.checked_rem(names.len()).and_then(|index| names.get(index)).unwrap_or(&"")))
}

fn depends_on_route<M: Model>(cause: Cause<M>) -> bool {
    use Cause::{BadDwell, DwellCount, GoalOutside, NoSwitch, NotFinite, StartOutside, SwitchPoint, Unbounded};
    // A slip in the request must not be hidden by a route that happens to fit it.
    let is_slip = matches!(cause, NotFinite(_) | BadDwell | DwellCount(_) | NoSwitch(_) | SwitchPoint(_));
    !is_slip && !matches!(cause, StartOutside(_) | GoalOutside(_) | Unbounded)
}

impl<M: Model, T: Real> Draft<'_, M, T> {
    #[inline(never)]
    fn plan_from(&mut self, motion: Motion<M, T>) -> Result<(), PlanError<M>> {
        // Step 5 begins with F at the start. It comes early here, because the start's switches decide the gates.
        self.fix_ends(motion)?;

        let mut refusal = None;
        for _ in 0..GATE_CHOICES {
            // Step 3: each mode's stay set and each transition's switching set. Step 4, discrete part: the switches.
            let outcome = self.choose_gates().and_then(|()| match self.request.dwells {
                Dwells::Fastest => self.plan_fastest(),
                _ => self.plan_in_dwells(),
            });
            let Err(error) = outcome else { return Ok(()) };
            refusal.get_or_insert(error);
            // Legs that are optimised together share the blame.
            if !self.next_gates(error.leg.map_or(0, |(leg, _)| leg) + if M::PLAIN { 0 } else { WINDOW - 1 }) {
                break;
            }
        }
        Err(refusal.unwrap_or(Cause::StaySet.in_request()))
    }

    fn plan_in_dwells(&mut self) -> Result<(), PlanError<M>> {
        // Step 4, continuous part: the flag at each switch.
        self.choose_switch_flags(true)?;
        let Err(error) = self.plan_legs() else { return Ok(()) };
        // A guard on the edge of a bound can only be reached at rest.
        if self.legs.len() > 1 && self.choose_switch_flags(false).is_ok() && self.shape_legs().is_ok() {
            return Ok(());
        }
        Err(error)
    }

    /// Steps 5, 6 and 7: the first leg, those between and the last, each from where the one before lands.
    pub(super) fn plan_legs(&mut self) -> Result<(), PlanError<M>> {
        if M::PLAIN {
            return self.shape_legs();
        }
        // Closed forms guess too little of a higher-order flag for a switch to look natural.
        let optimise_first = M::ORDERS > 2 && self.legs.len() > 1;
        let mut leg = usize::from(self.coast_first_leg());
        // Each round proves at least one more leg.
        while leg < self.legs.len() {
            let optimised = if optimise_first { Some(self.repair(leg, false)) } else { None };
            leg = match optimised {
                Some(Ok(next)) => next,
                _ => match (self.shape(leg), optimised) {
                    (Ok(()), _) => leg + 1,
                    (Err(_), Some(Err(error))) if leg == 0 => return Err(error),
                    // The fault may lie in where the leg before ends, so that one is reopened.
                    (Err(_), _) => self.repair(leg.saturating_sub(1), false)?,
                },
            };
        }
        Ok(())
    }

    /// Steps 5 to 7 with closed forms alone.
    #[inline(never)]
    pub(super) fn shape_legs(&mut self) -> Result<(), PlanError<M>> {
        (0..self.legs.len()).try_for_each(|leg| self.shape(leg).map_err(|cause| self.blame(leg, cause)))
    }
}

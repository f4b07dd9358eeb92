//! From a request's calls to the problem's start and goal.

use super::{Extras, Goal, Motion, Problem, Start};
use crate::error::{Cause, Modes, PlanError};
use crate::model::site::Site;
use crate::model::state::Plant;
use crate::model::tables::Origin;
use crate::model::vector::{Fields, Vector};
use crate::model::{Constants, Dimensions, Model, States};
use crate::number::Real;
use crate::planner::{ExtraCalls, GoalCalls, Planner};

impl<'a, M: Model, T: Real, const FULL: bool> Problem<'a, M, T, FULL> {
    /// The problem on the request's route, if it gives one. [`Self::check_route`] has yet to check that.
    pub fn new(request: &Planner<'a, M, T>) -> Result<Self, PlanError<M>> {
        let (constants, extra) = (M::constants(&request.params), if FULL { request.extra } else { ExtraCalls::none() });
        let (mode, state) = request.start.filter(|start| FULL || start.0.is_some()).ok_or(Cause::NoStart)?;
        let (state, switches) = (state.to_vector(), request.switches.map(M::to_bits));
        if extra.goal_mode.or(request.goal.mode).is_none() && extra.goal_state.is_none() && !extra.within.has(0) {
            return Err(Cause::NoGoal.into());
        }
        finite(&request.params.to_vector(), M::NAMES.params)?;
        let input = if let Motion::Input(input) = &request.motion { &**input } else { &[] };
        let numbers = finite(&state, M::NAMES.states).and(finite(input, M::NAMES.inputs));
        numbers.map_err(|cause| PlanError { leg: mode.map(|mode| (0, mode)), ..cause.into() })?;

        let mode = mode.map_or_else(|| mode_of(&constants, &state, switches).map_err(Cause::StartModes), Ok)?;
        let goal = Goal::new(&request.goal, &extra, &constants)?;
        if request.route.is_some() && extra.compares_routes {
            return Err(Cause::Contradiction("route", "best_route").into());
        }
        let ExtraCalls { ranges, duration, switch_points, waypoints, cost, .. } = extra;
        let goal_state = extra.goal_state.map(|state| state.to_vector());
        Ok(Self {
            constants,
            start: Start { mode, state, motion: request.motion, switches },
            goal,
            route: request.route.unwrap_or_default(),
            is_route_given: request.route.is_some(),
            dwells: request.dwells,
            extras: FULL.then_some(Extras {
                goal_state,
                ranges,
                duration,
                switch_points,
                waypoints,
                cost,
                ..Extras::NONE
            }),
        })
    }
}

impl<M: Model, T: Real> Goal<M, T> {
    fn new(
        exact: &GoalCalls<M, T>,
        extra: &ExtraCalls<'_, M, T>,
        constants: &Constants<M, T>,
    ) -> Result<Self, Cause<M>> {
        let state = extra.goal_state.map(|state| state.to_vector());
        finite(state.as_deref().unwrap_or_default(), M::NAMES.states)?;
        let mode = match (extra.goal_mode, exact.mode, state, M::MODES) {
            (Some(mode), Some(other), ..) if mode != other => return Err(Cause::Contradiction("goal", "goal_mode")),
            (Some(mode), ..) | (_, Some(mode), ..) | (.., &[mode]) => mode,
            (.., Some(state), _) => mode_of(constants, &state, None).map_err(Cause::GoalModes)?,
            _ => return Err(Cause::NoGoal),
        };
        if let Some(order) = exact.excess_order {
            return Err(Cause::DerivativeOrder(order));
        }

        let mut goal = Self { mode, low: Vector::splat(-T::INFINITY), high: Vector::splat(T::INFINITY) };
        for entry in 0..M::ENTRIES {
            let (order, output) = M::place(entry);
            let [exact_call, box_call] =
                if order == 0 { ["goal", "goal_within"] } else { ["goal_derivative", "goal_derivative_within"] };
            let mut range = [-T::INFINITY, T::INFINITY];
            if extra.within.has(order) {
                range = [extra.low[entry], extra.high[entry]];
                if !(range[0] <= range[1] && range[0] < T::INFINITY && range[1] > -T::INFINITY) {
                    return Err(Cause::EmptyRange(box_call));
                }
            } else if order > 0 && state.is_none() && !exact.orders.has(order) {
                range = [T::ZERO; 2];
            }
            if exact.orders.has(order) {
                let value = exact.flag[entry];
                if extra.within.has(order) && (value < range[0] || value > range[1]) {
                    return Err(Cause::Contradiction(exact_call, box_call));
                }
                range = [value; 2];
            }
            let plant = Plant::<M, T> { mode, constants };
            if plant.is_named(output) && (order == 0 || plant.moves(output)) {
                [goal.low[entry], goal.high[entry]] = range;
            }
        }
        Ok(goal)
    }
}

/// The one mode whose stay set holds `state`, or else all that do. A state on an open edge counts if none holds it.
fn mode_of<M: Model, T: Real>(
    constants: &Constants<M, T>,
    state: &States<M, T>,
    switches: Option<u32>,
) -> Result<M::Mode, Modes<M>> {
    let holds = |mode: M::Mode, on_edge: bool| {
        let site = Site::<M, T> { plant: Plant { mode, constants }, switches, waiver: None };
        let mut flag = site.plant.flag_under(state, &Vector::splat(T::ZERO));
        site.plant.take_algebraic(&mut flag, state);
        // What reads an input says nothing about the state.
        let reads_input = |entry: usize| entry >= M::OUTPUTS && !site.plant.is_of_state(entry);
        let in_cell = site.cells().any(|(_, cell)| {
            cell.rows.iter().filter(|row| row.is_region()).all(|row| {
                row.holds::<M, T>(&flag, on_edge) || row.entries::<M, T>(0).any(|(entry, _)| reads_input(entry))
            })
        });
        let in_limits = site.broken_limits(&flag, on_edge).all(|(_, limit)| {
            !matches!(limit.origin, Origin::Region(_)) || limit.reads.iter().any(|&entry| reads_input(entry.into()))
        });
        // An invariant such as `speed == 0` is part of the inverse, where it holds the state.

        in_cell && in_limits && (!site.plant.holds_states() || site.plant.has_state(&flag, state))
    };
    let inside = Modes::<M>::from_fn(|mode| holds(mode, false));
    let modes = if inside.iter().next().is_some() { inside } else { Modes::from_fn(|mode| holds(mode, true)) };
    let mut found = modes.iter();
    if let (Some(mode), None) = (found.next(), found.next()) { Ok(mode) } else { Err(modes) }
}

/// Names the first number that is not finite.
pub(super) fn finite<M: Model, T: Real>(values: &[T], names: &[&'static str]) -> Result<(), Cause<M>> {
    let Some(index) = values.iter().position(|value| !value.is_finite()) else { return Ok(()) };
    Err(Cause::NotFinite(names.get(index).unwrap_or(&"")))
}

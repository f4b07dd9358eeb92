//! The flags at the start and at the goal.

use super::face::{FreeEntries, place};
use super::points::MARGIN;
use super::{Seed, SeedKind};
use crate::error::{Cause, PlanError};
use crate::model::saturation::Bounds;
use crate::model::site::{Site, Violation};
use crate::model::state::{name, slot_name};
use crate::model::tables::{Origin, Relation, Row};
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model, States, at_rest};
use crate::number::{Real, real};
use crate::problem::{Goal, Objective, Problem};

/// The speeds that are tried where rest is singular: powers of four, in lengths for each dwell.
const SPEEDS: i32 = 9;
/// The steps that bring a flag within the limits.
const NEWTON_STEPS: usize = 12;
/// The ever longer differences that are tried for a limit's slopes.
const DIFFERENCES: i32 = 5;
/// How far inside a bound a flag is put, as a share of the bound.
const CLEARANCE: f64 = 0.02;

/// A flag inside its mode, and the switches under which it is.
type Admitted<M, T> = (Flag<M, T>, u32);
type FlagMap<'a, M, T> = dyn Fn(&Flag<M, T>) -> Flag<M, T> + 'a;

impl<M: Model, T: Real, const FULL: bool> Seed<'_, '_, M, T, FULL> {
    /// Makes flags of the start and the goal, and checks them. What the goal leaves open is filled in later.
    pub(super) fn fix_ends(&mut self) -> Result<(), PlanError<M>> {
        let (problem, last) = (self.problem, self.last_leg());
        let (start, goal) = (&problem.start, &problem.goal);
        let site = Site { waiver: problem.extras().waiver, ..problem.site(start.mode, start.switches) };
        let nearest = |flag: &Flag<M, T>| {
            if FULL { Vector::from_fn(|entry| goal.nearest(entry, flag[entry])) } else { goal.low }
        };
        let given = problem.given_start();
        self.start = given.unwrap_or_else(|| site.plant.near_rest(&start.state, &nearest(&Vector::splat(T::ZERO))));
        self.goal = nearest(&at_rest::<M, T>(&self.start));
        let goal_site = problem.site(goal.mode, None);
        if let Some(state) = &problem.extras().goal_state {
            self.goal = goal_site.plant.near_rest(state, &self.goal);
        }
        let defined: Flag<M, T> = Vector::from_fn(|entry| finite_or_zero(self.start[entry]));
        self.measure_lengths(&defined, &defined);

        let admitted = match given {
            Some(flag) => self.admit(&site, 0, &start.state, flag, false).map(|found| (found, false)),
            None => self.admit_near(&site, 0, &start.state, self.start),
        };
        let ((flag, switches), is_loose) =
            admitted.map_err(|fault| problem.blame(0, fault.cause(Cause::StartOutside)))?;
        (self.start, self.legs[0].switches, self.outline.has_free_flag[0]) = (flag, switches, is_loose);

        self.check_held()?;

        let Some(state) = &problem.extras().goal_state else {
            let is_exact = (0..M::ENTRIES).all(|entry| !self.is_open_in_goal(entry));
            return if is_exact { self.check_goal() } else { Ok(()) };
        };
        let admitted = self.admit_near(&goal_site, last, state, self.goal);
        let ((flag, _), is_loose) = admitted.map_err(|fault| problem.blame(last, fault.cause(Cause::GoalOutside)))?;
        (self.goal, self.outline.has_free_flag[1]) = (nearest(&flag), is_loose);
        let is_kept = *self.goal == *flag || goal_site.plant.has_state(&self.goal, state);
        is_kept.then_some(()).ok_or_else(|| Cause::Contradiction(goal_call(problem, &flag), "goal_state").into())
    }

    /// Fails if the goal changes a state that every leg holds.
    fn check_held(&self) -> Result<(), PlanError<M>> {
        let changes = |&output: &usize| {
            (self.goal[output] - self.start[output]).abs() > self.start[output].abs() * (T::EPSILON * real!(4.0))
        };
        let changed = (0..M::OUTPUTS).filter(|&output| self.is_held_from(0, output)).find(changes);
        changed.map_or(Ok(()), |output| Err(self.problem.blame(self.last_leg(), Cause::Held(slot_name::<M>(output)))))
    }

    /// Whether an output keeps the value with which it comes to the `first` leg, up to the goal.
    pub(super) fn is_held_from(&self, first: usize, output: usize) -> bool {
        let problem = self.problem;
        let holds = |leg: usize| {
            problem.plant(problem.mode(leg)).holds(output)
                && problem.exit(leg).is_none_or(|exit| M::transition(exit).keeps_flag)
        };
        !M::PLAIN && (first..problem.legs()).all(holds)
    }

    /// Whether the request leaves this entry of the goal to the planner.
    pub(super) fn is_open_in_goal(&self, entry: usize) -> bool {
        let goal = &self.problem.goal;
        let is_used =
            || self.problem.plant(goal.mode).output(M::place(entry).1).is_some_and(|it| !it.held || entry < M::OUTPUTS);
        FULL && self.problem.extras().goal_state.is_none() && goal.low[entry] < goal.high[entry] && is_used()
    }

    /// Fills in what the goal leaves open, as near to `point` as the goal's box and mode allow.
    pub(super) fn close_goal(&mut self, point: &Flag<M, T>) -> Result<(), PlanError<M>> {
        if !(0..M::ENTRIES).any(|entry| self.is_open_in_goal(entry)) {
            return Ok(());
        }
        let with_motion =
            |of: &Flag<M, T>| Vector::from_fn(|entry| if entry < M::OUTPUTS { point[entry] } else { of[entry] });
        let (resting, moving) = (with_motion(&self.goal), with_motion(&self.start));
        let differs = |entry: usize| self.is_open_in_goal(entry) && resting[entry] != moving[entry];
        self.outline.has_alternative |= !M::PLAIN && (0..M::ENTRIES).any(differs);
        // A plant that heads for a goal just ahead would have to turn back to rest there. One that is singular at rest cannot.
        let heads_there =
            |output: usize| (self.goal[output] - point[output]) * self.start[M::OUTPUTS + output] >= T::ZERO;
        let is_free = self.problem.points() == 1 && self.problem.objective() != Objective::Roughness;
        let keeps_going =
            !M::PLAIN && (is_free && (0..M::OUTPUTS).all(heads_there)) == (self.kind == SeedKind::Settled);
        let [first, second] = if keeps_going { [moving, resting] } else { [resting, moving] };
        let Err(error) = self.move_goal(&first) else { return Ok(()) };
        // An obstacle that lies on the near part of the box may leave room only along one of its other sides.
        let (goal @ Goal { low, high, .. }, lengths) = (&self.problem.goal, self.outline.lengths);
        let places = (0..M::OUTPUTS).filter(|&output| !M::PLAIN && low[output] < high[output]);
        let sides = places.flat_map(|at| [(at, low[at], -lengths[at]), (at, high[at], lengths[at])]);
        let hints = sides.map(|(output, side, step)| {
            let mut hint = first;
            hint[output] = if side.is_finite() { side } else { goal.nearest(output, first[output]) + step };
            hint
        });
        core::iter::once(second).chain(hints).any(|hint| self.move_goal(&hint).is_ok()).then_some(()).ok_or(error)
    }

    fn move_goal(&mut self, towards: &Flag<M, T>) -> Result<(), PlanError<M>> {
        let (goal, leg) = (&self.problem.goal, self.legs[self.last_leg()]);
        let (site, scale) = (self.problem.site(goal.mode, Some(leg.switches)), self.scale(leg.dwell));
        let free = Vector::from_fn(|entry| if self.is_open_in_goal(entry) { scale[entry] } else { T::ZERO });
        let hint = Vector::from_fn(|at| if free[at] > T::ZERO { goal.nearest(at, towards[at]) } else { self.goal[at] });
        // Seen through that projection, a step onto a limit slides along the walls and the sides that are in its way.
        self.goal = within_limits(&site, &hint, &free, &|hint| within_box_and_cell(&site, goal, *hint, free));
        self.check_goal()
    }

    fn check_goal(&mut self) -> Result<(), PlanError<M>> {
        let site = self.problem.site(self.problem.goal.mode, None);
        site.plant.clear_unused(&mut self.goal);
        let outside =
            |violation| self.problem.blame(self.last_leg(), EndFault::Breaks(violation).cause(Cause::GoalOutside));
        site.check_point(&self.goal, false).map_err(outside)
    }

    /// `scale`, with zeros for the entries that a given state fixes.
    pub(super) fn free_part(&self, site: &Site<'_, M, T>, scale: &Flag<M, T>, is_given: bool) -> Flag<M, T> {
        // A request gives algebraic states too, and a plain model brings every value into its next leg.
        let is_open = |entry: usize| match site.plant.output(entry) {
            _ if entry >= M::OUTPUTS => true,
            Some(output) if is_given => !output.of_states,
            _ => !M::PLAIN,
        };
        Vector::from_fn(|entry| if is_open(entry) && site.plant.is_free(entry) { scale[entry] } else { T::ZERO })
    }

    /// `flag` inside the mode, with its switches, if it has this state there. With `is_loose`, its inputs may change.
    fn admit(
        &self,
        site: &Site<'_, M, T>,
        leg: usize,
        state: &States<M, T>,
        mut flag: Flag<M, T>,
        is_loose: bool,
    ) -> Result<Admitted<M, T>, EndFault> {
        let (scale, is_start) = (self.scale(self.legs[leg].dwell), core::ptr::eq(state, &self.problem.start.state));
        let on_branch = site.plant.missed_state(&flag, state).map_or(Ok(()), |state| Err(EndFault::OffBranch(state)));
        if !flag.is_finite() {
            on_branch?;
        }
        let may_steer = is_start && !self.may_leave_at_once(&flag, &scale);
        let horizon = if may_steer { self.legs[0].dwell * real!(0.25) } else { T::ZERO };
        let free_entries = FreeEntries { free: self.free_part(site, &scale, true), scale, is_loose, horizon };
        let cell = free_entries.enter(site, &mut flag).map_err(EndFault::Breaks)?;
        on_branch?;
        let switches = site.switches.unwrap_or(cell.switches.value);
        Site { switches: Some(switches), ..*site }.check_point(&flag, is_start).map_err(EndFault::Breaks)?;
        Ok((flag, switches))
    }

    /// Admits `rest`, or else a flag in motion: a car has no heading at rest, and an input bound may not allow rest.
    fn admit_near(
        &self,
        site: &Site<'_, M, T>,
        leg: usize,
        state: &States<M, T>,
        rest: Flag<M, T>,
    ) -> Result<(Admitted<M, T>, bool), EndFault> {
        let fault = match self.admit(site, leg, state, rest, true) {
            Ok(found) => return Ok((found, false)),
            Err(fault) if M::PLAIN || matches!(fault, EndFault::Breaks(Some(Origin::StateBound(_)))) => {
                return Err(fault);
            }
            Err(fault) => fault,
        };
        let scale = self.scale(self.legs[leg].dwell);
        let free = self.free_part(site, &scale, true);
        let pulled = Vector::from_fn(|entry| if entry < M::OUTPUTS { free[entry] } else { scale[entry] });
        let admit = |hint: &Flag<M, T>| {
            let flag = within_limits(site, hint, &pulled, &|hint| site.plant.flag_near(state, hint));
            self.admit(site, leg, state, flag, true).ok()
        };
        let order =
            M::mode(site.plant.mode).outputs.iter().flatten().map(|output| usize::from(output.fixed.max(1))).min();
        let entries = order.map_or(0..0, |order| order * M::OUTPUTS..M::ENTRIES.min((order + 1) * M::OUTPUTS));
        let in_motion = |step: i32| {
            let speed = real!(4.0).powi(if step % 2 == 0 { step / 2 } else { -(step + 1) / 2 });
            entries.clone().flat_map(|entry| [(entry, speed), (entry, -speed)]).find_map(|(entry, speed)| {
                let mut hint = Vector::from_fn(|entry| finite_or_zero(rest[entry]));
                hint[entry] = speed * scale[entry];
                admit(&hint)
            })
        };
        // Where the inputs that would hold it are out of bounds, as for a motor at speed, the nearest that are not.
        let saturated = || {
            let held = Some(site.plant.inverse(&rest).1).filter(|held| held.is_finite())?;
            let input = Bounds::new(site.plant, site.switches.unwrap_or(0), state, &held).nearest(&held, &held)?;
            self.admit(site, leg, state, site.plant.flag_under(state, &input), true).ok()
        };
        let found = admit(&rest).or_else(saturated).or_else(|| (0..SPEEDS).find_map(in_motion));
        found.map(|found| (found, true)).ok_or(fault)
    }
}

/// Why no flag serves for a state.
#[derive(Clone, Copy)]
enum EndFault {
    OffBranch(usize),
    Breaks(Violation),
}

impl EndFault {
    fn cause<M: Model>(self, outside: fn(Option<&'static str>) -> Cause<M>) -> Cause<M> {
        match self {
            Self::OffBranch(state) => Cause::OffBranch(name(M::NAMES.states, state)),
            Self::Breaks(None | Some(Origin::Region(_))) => outside(None),
            Self::Breaks(Some(Origin::Require(text) | Origin::StateBound(text) | Origin::Domain(text))) => {
                outside(Some(text))
            }
        }
    }
}

fn finite_or_zero<T: Real>(value: T) -> T {
    if value.is_finite() { value } else { T::ZERO }
}

/// The call whose box leaves out `flag`.
fn goal_call<M: Model, T: Real, const FULL: bool>(
    problem: &Problem<'_, M, T, FULL>,
    flag: &Flag<M, T>,
) -> &'static str {
    let goal = &problem.goal;
    let entry =
        (0..M::ENTRIES).find(|&entry| flag[entry] < goal.low[entry] || flag[entry] > goal.high[entry]).unwrap_or(0);
    match (entry < M::OUTPUTS, goal.low[entry] == goal.high[entry]) {
        (true, true) => "goal",
        (true, false) => "goal_within",
        (false, true) => "goal_derivative",
        (false, false) => "goal_derivative_within",
    }
}

/// `flag`, moved into the goal's box and a cell of its mode. Entries move by their share in `free`.
fn within_box_and_cell<M: Model, T: Real>(
    site: &Site<'_, M, T>,
    goal: &Goal<M, T>,
    mut flag: Flag<M, T>,
    mut free: Flag<M, T>,
) -> Flag<M, T> {
    flag = Vector::from_fn(|at| if free[at] > T::ZERO { goal.nearest(at, flag[at]) } else { flag[at] });
    // Each round but the last fixes an entry that the mode has pushed out of the box.
    for _ in 0..=M::ENTRIES {
        if let Ok(cell) = (FreeEntries { scale: free, free, is_loose: true, horizon: T::ZERO }).enter(site, &mut flag) {
            // The edge by which the mode is entered may not belong to it, and a goal cannot come from beyond it.
            let comes_in =
                |row: &Row| row.read::<M, T>(&flag, 0).is_zero() && row.read::<M, T>(&flag, 1).value > T::ZERO;
            let open = cell.rows.iter().filter(|row| row.relation != Relation::Equal);
            if open.clone().any(|row| !row.holds::<M, T>(&flag, false) || comes_in(row)) {
                place::<M, T>([].iter(), open, &[], real!(MARGIN), &free, &mut flag);
            }
        }
        let Some(entry) = (0..M::ENTRIES).find(|&at| flag[at] < goal.low[at] || flag[at] > goal.high[at]) else {
            break;
        };
        (flag[entry], free[entry]) = (goal.nearest(entry, flag[entry]), T::ZERO);
    }
    flag
}

/// `flag_of` a hint, which Newton's method moves until that is just inside the limits. Entries move by their `scale`.
fn within_limits<M: Model, T: Real>(
    site: &Site<'_, M, T>,
    hint: &Flag<M, T>,
    scale: &Flag<M, T>,
    flag_of: &FlagMap<'_, M, T>,
) -> Flag<M, T> {
    let (mut hint, step) = (*hint, T::EPSILON.sqrt() * real!(16.0));
    let mut sizes = Vector::<M::Limits, T>::splat(T::ZERO);
    let sides = |hint: &Flag<M, T>| M::limits(site.plant.mode, site.plant.constants, &flag_of(hint));
    for _ in (0..NEWTON_STEPS).filter(|_| !M::PLAIN) {
        let now = sides(&hint);
        let mut broken = site.limits().filter(|&(index, limit)| {
            let [left, right] = now[index];
            limit.relation != Relation::Unequal
                && !site.waives(index)
                && (left < right || left == right && limit.is_open(false))
        });
        let Some((index, _)) = broken.next() else { break };
        let [left, right] = now[index];
        let pulls_over = |step: T| {
            let gain = |entry: usize, step: T| {
                let mut moved = hint;
                moved[entry] += scale[entry] * step;
                let [moved_left, moved_right] = if scale[entry] > T::ZERO { sides(&moved)[index] } else { now[index] };
                finite_or_zero((moved_left - left) - (moved_right - right)).max(T::ZERO)
            };
            // At a wall, only one of the two ways is open.
            let changes: Flag<M, T> = Vector::from_fn(|entry| {
                let forward = gain(entry, step);
                if forward > T::ZERO { forward } else { -gain(entry, -step) }
            });
            let rounding = (left.abs() + right.abs()) * (T::EPSILON * real!(64.0));
            changes.iter().any(|change| change.abs() > rounding).then(|| Flag::<M, T>::from_fn(|at| changes[at] / step))
        };
        // The scale of an open time is a guess. On a quick plant, a small share of it is lost in the rounding.
        let Some(pulls) = (0..DIFFERENCES).find_map(|longer| pulls_over(step.powi(1 - longer))) else { break };
        // A bound of 0 has no size but its worst breach. A share of the present one would vanish, and leave the flag on the edge.
        sizes[index] = if right == T::ZERO { sizes[index].max(-left) } else { right.abs() };
        let clearance = sizes[index] * real!(CLEARANCE);
        let length = (right - left + clearance) / pulls.iter().fold(T::ZERO, |sum, pull| sum + pull.square());
        if !length.is_finite() {
            break;
        }
        hint = Vector::from_fn(|entry| hint[entry] + length * pulls[entry] * scale[entry]);
    }
    flag_of(&hint)
}

//! The flags at which legs begin, and at which the plan ends.

use super::differences::differences;
use super::draft::Draft;
use super::leeway::Leeway;
use super::{Motion, Site};
use crate::error::{Cause, PlanError};
use crate::model::state::state_after;
use crate::model::tables::Relation;
use crate::model::vector::{Count, Fields, Vector};
use crate::model::{Dimensions, Flag, Model, at_rest};
use crate::number::{Real, real};

/// Speeds to start with where rest is singular, in lengths for each dwell.
const SPEEDS: usize = 13;
/// The steps that bring a start within the limits.
const NEWTON_STEPS: usize = 12;

impl<M: Model, T: Real> Draft<'_, M, T> {
    #[inline(never)]
    fn leeway(&self, leg: usize, is_loose: bool) -> Leeway<M, T> {
        let dwell = self.legs[leg].dwell;
        let scale = self.scale(dwell);
        Leeway { scale, free: self.free_part(leg, &scale), is_loose, horizon: dwell * real!(0.25) }
    }

    /// `scale` with zeros for the entries that the state fixes.
    pub(super) fn free_part(&self, leg: usize, scale: &Flag<M, T>) -> Flag<M, T> {
        let plant = self.plant(leg);
        // The start gives algebraic states too, and a plain model brings every value into its next leg.
        let is_open = |entry: usize| match M::mode(plant.mode).outputs.get(entry) {
            _ if entry >= M::OUTPUTS => true,
            Some(Some(output)) if leg == 0 => M::OUTPUTS > 1 && !output.of_states,
            _ => !M::PLAIN,
        };
        Vector::from_fn(|entry| if is_open(entry) && plant.is_free(entry) { scale[entry] } else { T::ZERO })
    }

    /// Checks the start and the goal, and makes flags of them.
    pub(super) fn fix_ends(&mut self, motion: Motion<M, T>) -> Result<(), PlanError<M>> {
        let (plant, last, state) = (self.plant(0), self.last_leg(), self.start.state);
        self.plant(last).clear_unused(&mut self.goal);
        let mut flag = match motion {
            Motion::Input(input) => plant.flag_under(&state, &input.to_vector()),
            Motion::Running(flag) => flag,
            Motion::NearRest => at_rest::<M, T>(&self.goal),
        };
        plant.take_algebraic(&mut flag, &state);
        if !matches!(motion, Motion::Input(_)) {
            // A running flag too: the parameters may have changed since.
            flag = plant.flag_near(&state, &flag);
        }
        (self.start.flag, self.start.is_free, self.start.is_restless) =
            (flag, matches!(motion, Motion::NearRest), false);
        self.measure_lengths(&flag, &flag);

        let outside =
            |cause| if let Cause::OffBranch(_) = cause { cause } else { Cause::StartOutside(cause.condition()) };
        match self.admit_start(flag) {
            Err(cause) if M::PLAIN || !self.start.is_free => return Err(self.blame(0, outside(cause))),
            Err(cause) => {
                self.start.is_restless = true;
                self.start_moving().map_err(|_| self.blame(0, outside(cause)))?;
            }
            Ok(()) => {}
        }

        let (site, mut goal) = (Site { plant: self.plant(last), switches: None }, self.goal);
        if site.check_point(&goal, false).is_err() {
            let leeway = Leeway { horizon: T::ZERO, ..self.leeway(last, false) };
            let verdict = leeway.enter(&site, &mut goal).and_then(|_| site.check_point(&goal, false));
            verdict.map_err(|cause| self.blame(last, Cause::GoalOutside(cause.condition())))?;
            self.goal = goal;
        }
        Ok(())
    }

    /// Takes `flag` as the start if it has the start's state, and says whether it is inside the mode.
    fn admit_start(&mut self, mut flag: Flag<M, T>) -> Result<(), Cause<M>> {
        let site = Site { plant: self.plant(0), switches: self.request.switches.map(M::to_bits) };
        let on_branch = site.plant.check_state(&flag, &self.start.state);
        let cell = self.leeway(0, self.start.is_free).enter(&site, &mut flag);
        let cell = if !M::PLAIN && flag.non_finite().is_some() { on_branch.and(cell)? } else { cell? };
        (self.start.flag, self.start.switches) = (flag, site.switches.unwrap_or(cell.switches.value));
        on_branch.and(site.check_point(&flag, true))
    }

    /// Looks for a start in motion: a car has no heading at rest, and an input bound may not allow rest.
    fn start_moving(&mut self) -> Result<(), Cause<M>> {
        let (plant, rest, scale) = (self.plant(0), self.start.flag, self.scale(self.legs[0].dwell));
        if self.admit_start(self.within_limits(&rest, &scale)).is_ok() {
            return Ok(());
        }
        let order = M::mode(plant.mode).outputs.iter().flatten().map(|output| usize::from(output.fixed.max(1))).min();
        let entries = order.map_or(0..0, |order| order * M::OUTPUTS..M::ENTRIES);
        for step in 0..SPEEDS as i32 {
            let speed = real!(4.0).powi(if step % 2 == 0 { step / 2 } else { -(step + 1) / 2 });
            for (entry, sign) in entries.clone().flat_map(|entry| [(entry, T::ONE), (entry, -T::ONE)]) {
                let mut hint = Vector::from_fn(|entry| if rest[entry].is_finite() { rest[entry] } else { T::ZERO });
                hint[entry] = sign * speed * scale[entry];
                if self.admit_start(self.within_limits(&hint, &scale)).is_ok() {
                    return Ok(());
                }
            }
        }
        Err(Cause::StaySet)
    }

    /// A flag with the start's state, moved from `hint` by Newton's method until it is just inside the limits.
    fn within_limits(&self, hint: &Flag<M, T>, scale: &Flag<M, T>) -> Flag<M, T> {
        let (plant, limits) = (self.plant(0), M::mode(self.legs[0].mode).limits);
        let sides =
            |hint: &Flag<M, T>| M::limits(plant.mode, self.constants, &plant.flag_near(&self.start.state, hint));
        let (mut hint, free) = (*hint, self.free_part(0, scale));
        for _ in 0..NEWTON_STEPS {
            let now = sides(&hint);
            let mut values = limits.iter().zip(now.iter());
            let Some(index) =
                values.position(|(limit, [left, right])| limit.relation != Relation::Unequal && left < right)
            else {
                break;
            };
            let [left, right] = now[index];
            let slopes = differences::<M, T, Count<1>>(&hint, scale, |moved| {
                let [moved_left, moved_right] = sides(moved)[index];
                Vector([(moved_left - left) - (moved_right - right)])
            });
            // Derivatives that the state fixes have no slope here; values move only where they are free.
            let pulls: Flag<M, T> =
                Vector::from_fn(|entry| slopes[entry][0] * if entry < M::OUTPUTS { free[entry] } else { scale[entry] });
            let clearance = if right == T::ZERO { -left } else { right.abs() } * real!(0.02);
            let length = (right - left + clearance) / pulls.iter().fold(T::ZERO, |sum, pull| sum + pull.square());
            if !length.is_finite() {
                break;
            }
            hint = Vector::from_fn(|entry| hint[entry] + length * pulls[entry] * scale[entry]);
        }
        plant.flag_near(&self.start.state, &hint)
    }

    /// The flag with which `leg` begins if the one before ends with `end`: through Φ, the reset L and this mode's F.
    pub(super) fn landing(&self, leg: usize, end: &Flag<M, T>) -> Flag<M, T> {
        let Some(exit) = self.before(leg).and_then(|before| before.exit) else { return self.start.flag };
        let mut flag = *end;
        if !self.keeps_flag_into(leg) {
            for (index, output) in M::mode(M::transition(exit).source).outputs.iter().enumerate() {
                flag[index] = if output.is_none() { self.legs[leg].end[index] } else { flag[index] };
            }
            flag = self.plant(leg).flag_near(&state_after::<M, T>(exit, self.constants, end), &flag);
        }
        // Only free entries may change here; if that is not enough, the proof will say so.
        let mut leeway = self.leeway(leg, true);
        leeway.scale = leeway.free;
        let _ = leeway.enter(&self.site(leg), &mut flag);
        flag
    }

    /// The flag with which `leg` begins.
    pub(super) fn entry(&self, leg: usize) -> Flag<M, T> {
        self.before(leg).map_or(self.start.flag, |before| self.landing(leg, &before.end))
    }
}

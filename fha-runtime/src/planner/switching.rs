//! Step 4 of Algorithm 1, continuous part: the flag at which each transition fires.

use super::draft::{Draft, Knot, Leg};
use super::face::{pin, place, project};
use super::proof::fires;
use crate::curve::{Curve, coasted, is_moving};
use crate::error::{Cause, PlanError};
use crate::model::tables::{Gate, Relation, Row};
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model, at_rest};
use crate::number::{Real, real};

/// Puts `flag` on the gate's face, `margin` scales from the edges that it had reached.
#[inline(never)]
pub(super) fn place_on<M: Model, T: Real>(gate: &Gate, margin: T, scale: &Flag<M, T>, flag: &mut Flag<M, T>) {
    place::<M, T>(gate.surfaces.iter(), gate.edges.iter(), gate.inside, margin, scale, flag);
}

/// The mean of two slopes that keeps a curve monotone (Fritsch and Butland); zero where they disagree.
#[inline]
fn monotone_mean<T: Real>(a: T, b: T) -> T {
    let share = b / (a + b);
    // The share is between 0 and 1 exactly if the signs agree.
    if share > T::ZERO && share <= T::ONE { (a + a) * share } else { T::ZERO }
}

impl<M: Model, T: Real> Draft<'_, M, T> {
    /// Sets `lengths` to the extent of the goal and the box from `low` to `high`.
    #[inline(never)]
    pub(super) fn measure_lengths(&mut self, low: &Flag<M, T>, high: &Flag<M, T>) {
        let (mut sizes, mut widest) = (self.lengths, T::ZERO);
        for output in 0..M::OUTPUTS {
            let (low, high) = (self.goal[output].min(low[output]), self.goal[output].max(high[output]));
            sizes[output] = low.abs().max(high.abs());
            // A margin on a smaller extent would drown in the tolerance.
            let visible = high - low > sizes[output] * (T::TOLERANCE * real!(10.0)).max(real!(1e-4));
            self.lengths[output] = if visible { high - low } else { T::ZERO };
            widest = widest.max(self.lengths[output]);
        }
        // An output that need not move borrows a length from its own size or from the others.
        for (length, &size) in self.lengths.iter_mut().zip(sizes.iter()).filter(|(length, _)| **length == T::ZERO) {
            let borrowed = if size > T::ZERO && widest > T::ZERO {
                size.min(widest.max(size * real!(0.01)))
            } else {
                size.max(widest)
            };
            *length = if borrowed > T::ZERO { borrowed } else { T::ONE };
        }
    }

    /// Guesses the flag at each leg's end: `moving` through the switch, or at rest there.
    #[inline(never)]
    pub(super) fn choose_switch_flags(&mut self, moving: bool) -> Result<(), PlanError<M>> {
        let last = self.last_leg();
        self.legs[last].end = self.goal;
        if last == 0 {
            return Ok(());
        }
        self.aim_backwards();
        self.place_forwards()?;
        let (mut leg, mut from) = (0, self.start.flag);
        while leg < last {
            // Legs that take no time share one flag with the leg before them.
            let instants =
                self.legs.get(leg + 1..).unwrap_or_default().iter().take_while(|leg| leg.dwell == T::ZERO).count();
            let next = leg + 1 + instants;
            from = if next > last { self.before_goal(leg) } else { self.with_motion(leg, next, &from, moving) };
            self.plant(leg).clear_unused(&mut from);
            self.legs.get_mut(leg..next.min(last)).into_iter().flatten().for_each(|leg| leg.end = from);
            leg = next;
        }
        Ok(())
    }

    /// Finds, from the goal back, the next place at which each output has to be.
    ///
    /// Each `end` gets that place as its value and, until [`Self::place_forwards`], the time left as its derivative.
    fn aim_backwards(&mut self) {
        let (mut aim, scale) = (at_rest::<M, T>(&self.goal), self.scale(T::ONE));
        let (mut low, mut high) = (self.start.flag, self.start.flag);
        for leg in (0..self.last_leg()).rev() {
            let (Leg { mode, dwell, .. }, gate) = (self.legs[leg + 1], self.legs[leg].gate);
            for (output, used) in M::mode(mode).outputs.iter().enumerate().take(M::OUTPUTS) {
                aim[M::OUTPUTS + output] += dwell;
                if !M::PLAIN && used.is_none() {
                    (aim[output], aim[M::OUTPUTS + output]) = (self.start.flag[output], T::INFINITY);
                }
            }
            if let Some(point) = self.switch_point(leg) {
                aim = at_rest::<M, T>(&point);
            } else if let Some(gate) = gate {
                for (position, row) in gate.edges.iter().chain(gate.surfaces).enumerate() {
                    if row.order::<M>() == 0 && (position >= gate.edges.len() || row.value::<M, T>(&aim) < T::ZERO) {
                        project::<M, T>(row, 0, T::ZERO, &scale, &mut aim);
                        row.entries::<M, T>(1).for_each(|(entry, _)| aim[entry] = T::ZERO);
                    }
                }
            }
            for output in 0..M::OUTPUTS {
                (low[output], high[output]) = (low[output].min(aim[output]), high[output].max(aim[output]));
            }
            self.legs[leg].end = aim;
        }
        self.measure_lengths(&low, &high);
    }

    /// Spreads each output's way to its aim over the time left, and puts each point on its face.
    fn place_forwards(&mut self) -> Result<(), PlanError<M>> {
        let mut point = at_rest::<M, T>(&self.start.flag);
        for leg in 0..self.last_leg() {
            let Leg { end: aim, dwell, gate: Some(gate), exit: Some(exit), .. } = self.legs[leg] else { break };
            point = at_rest::<M, T>(&point);
            for output in (0..M::OUTPUTS).filter(|_| dwell > T::ZERO) {
                let left = aim[M::OUTPUTS + output];
                point[output] = aim[output] + (point[output] - aim[output]) * (T::ONE - dwell / (dwell + left));
            }
            let (scale, chosen) = (self.scale(dwell), self.switch_point(leg).is_some());
            let is_tied = chosen || dwell == T::ZERO || self.legs[leg + 1].dwell == T::ZERO;
            point = if chosen { at_rest::<M, T>(&aim) } else { point };
            place_on::<M, T>(gate, if is_tied { T::ZERO } else { real!(0.1) }, &scale, &mut point);
            if chosen {
                point =
                    self.chosen_point(gate, &aim, &point).ok_or_else(|| self.blame(leg, Cause::SwitchPoint(exit)))?;
            }
            self.legs[leg].end = point;
        }
        Ok(())
    }

    /// The user's point, or `placed` where that only mends its rounding; `None` if it is off the face.
    fn chosen_point(&self, gate: &Gate, chosen: &Flag<M, T>, placed: &Flag<M, T>) -> Option<Flag<M, T>> {
        let is_near = |output: usize| {
            (placed[output] - chosen[output]).abs() <= T::TOLERANCE * chosen[output].abs().max(self.lengths[output])
        };
        if (0..M::OUTPUTS).all(is_near) {
            return Some(*placed);
        }
        // Rows that also read derivatives can still be met by those.
        let point = at_rest::<M, T>(chosen);
        let is_met = |row: &Row, as_surface: bool| {
            row.order::<M>() > 0
                || if as_surface { row.read::<M, T>(&point, 0).is_zero() } else { row.holds::<M, T>(&point, true) }
        };
        let met = !M::PLAIN
            && gate.surfaces.iter().all(|row| is_met(row, true))
            && gate.edges.iter().all(|row| is_met(row, false));
        met.then_some(point)
    }

    /// The end of `leg` with derivatives that suit the way from `from` to the end of leg `next`.
    fn with_motion(&self, leg: usize, next: usize, from: &Flag<M, T>, moving: bool) -> Flag<M, T> {
        let (Leg { end: mut flag, dwell, .. }, Leg { end: to, dwell: after, .. }) = (self.legs[leg], self.legs[next]);
        let mut scale = self.scale(dwell.max(after));
        let sizes = scale;
        if dwell == T::ZERO {
            // Only the first leg comes here without time, and then the start is its end.
            (flag, scale) =
                (*from, if self.start.is_free { self.free_part(leg, &scale) } else { Vector::splat(T::ZERO) });
        } else if moving {
            for output in 0..M::OUTPUTS {
                let slopes = ((flag[output] - from[output]) / dwell, (to[output] - flag[output]) / after);
                flag[M::OUTPUTS + output] = monotone_mean(slopes.0, slopes.1);
            }
        }
        (0..M::OUTPUTS).for_each(|output| scale[output] = T::ZERO);
        for gate in self.legs.get(leg..next).unwrap_or_default().iter().filter_map(|leg| leg.gate) {
            // A start that rests in a closed guard fires as it is, and any speed might break a bound.
            if !M::PLAIN && dwell == T::ZERO && fires(gate, &Curve::<M, T>::instant(&flag)) {
                continue;
            }
            if !M::PLAIN {
                place_on::<M, T>(gate, if moving { real!(0.1) } else { T::ZERO }, &scale, &mut flag);
            }
            // A side that ends on the surface as well has to bulge, or it would slide along it.
            let speed = |row: &Row| {
                let span = row.span::<M, T>(&sizes, 0);
                let way = |distance: T| {
                    if distance > span * T::TOLERANCE { distance.max(span * real!(0.01)) } else { span * real!(0.4) }
                };
                let leaving = way(row.value::<M, T>(&to)) / after;
                let arriving = if dwell > T::ZERO { way(-row.value::<M, T>(from)) / dwell } else { leaving };
                if moving && row.relation != Relation::Equal { monotone_mean(arriving, leaving) } else { T::ZERO }
            };
            pin::<M, T>(
                gate.surfaces.iter().filter(|row| row.order::<M>() + 1 < M::ORDERS),
                1,
                speed,
                &scale,
                &mut flag,
            );
        }
        flag
    }

    /// When the start, going on as it is, would reach the first gate's surface.
    pub(super) fn time_to_first_gate(&self) -> Option<T> {
        let row = self.legs[0].gate?.surfaces.first()?;
        let time = (0..8).fold(T::ZERO, |time, _| {
            let flag = coasted::<M, T>(&self.start.flag, time);
            time - row.value::<M, T>(&flag) / row.read::<M, T>(&flag, 1).value
        });
        (time > T::ZERO && time.is_finite()).then_some(time)
    }

    /// Proves a short first leg that just goes on as it starts, as after replanning right before a switch.
    pub(super) fn coast_first_leg(&mut self) -> bool {
        let (Leg { dwell, gate, .. }, flag) = (self.legs[0], self.start.flag);
        let is_short = self.legs.get(1).is_some_and(|next| dwell > T::ZERO && dwell < next.dwell * real!(0.02));
        let Some(gate) = gate.filter(|_| is_short && is_moving::<M, T>(&flag) && self.switch_point(0).is_none()) else {
            return false;
        };
        let mut end = coasted::<M, T>(&flag, dwell);
        place_on::<M, T>(gate, real!(0.1), &self.scale(dwell), &mut end);
        self.append(0, &[Knot { time: T::ZERO, flag }, Knot { time: dwell, flag: end }]).is_ok()
    }

    /// The end of a leg after which the goal is reached in no time.
    fn before_goal(&self, leg: usize) -> Flag<M, T> {
        if self.legs[leg].dwell == T::ZERO {
            return self.start.flag;
        }
        if M::PLAIN {
            return self.goal;
        }
        self.plant(leg).flag_near(&self.plant(self.last_leg()).inverse(&self.goal).0, &self.goal)
    }
}

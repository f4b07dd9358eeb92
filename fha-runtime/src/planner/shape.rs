//! A leg in closed form: one piece, with a short one before or after it where an end is moving too fast.

use super::draft::{Draft, Knot};
use super::proof::same_values;
use crate::curve::polynomial::{control_points, quadrature_ratio};
use crate::curve::{Curve, is_moving, jet_of};
use crate::error::Cause;
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};

/// How often a settling piece is halved before it is given up.
const HALVINGS: usize = 64;

/// Where the output comes to rest if it does so smoothly within `time`, which is negative to look back.
fn resting_place<M: Model, T: Real>(flag: &Flag<M, T>, output: usize, time: T) -> T {
    // Hermite's quadrature of the speed, which gives the piece its lowest degree.
    let (mut place, mut weight) = (flag[output], T::ONE);
    for order in 1..M::ORDERS {
        weight *= time * quadrature_ratio(M::ORDERS - 1, order);
        place += weight * flag[order * M::OUTPUTS + output];
    }
    place
}

impl<M: Model, T: Real> Draft<'_, M, T> {
    /// Proves and appends `leg`, if a closed form serves.
    #[inline]
    pub(super) fn shape(&mut self, leg: usize) -> Result<(), Cause<M>> {
        let (start, dwell) = (self.start_time(leg), self.legs[leg].dwell);
        let end = Knot { time: start + dwell, flag: self.legs[leg].end };
        // Most legs go straight on from the one before.
        if let Some(before) = self.before(leg).filter(|_| leg < self.last_leg() && self.keeps_flag_into(leg))
            && dwell > T::ZERO
            && self.append(leg, &[Knot { time: start, flag: before.end }, end]).is_ok()
        {
            return Ok(());
        }
        self.shape_between(leg, &[Knot { time: start, flag: self.entry(leg) }, end])
    }

    #[inline(never)]
    fn shape_between(&mut self, leg: usize, ends: &[Knot<M, T>; 2]) -> Result<(), Cause<M>> {
        if self.legs[leg].dwell == T::ZERO {
            return self.shape_instant(leg, ends);
        }
        let calm = self.calming_knots(leg, ends);
        if calm.iter().any(Option::is_some) && self.append_through(leg, ends, calm).is_ok() {
            return Ok(());
        }
        let Err(cause) = self.append(leg, ends) else { return Ok(()) };
        let (all, time) = (Vector::splat(true), self.legs[leg].dwell * real!(0.25));
        let stops = [self.settle(leg, ends, false, &all, time), self.settle(leg, ends, true, &all, time)];
        if stops.iter().any(Option::is_some) && self.append_through(leg, ends, stops).is_ok() {
            Ok(())
        } else {
            Err(cause)
        }
    }

    #[inline(never)]
    fn append_through(
        &mut self,
        leg: usize,
        ends: &[Knot<M, T>; 2],
        between: [Option<Knot<M, T>>; 2],
    ) -> Result<(), Cause<M>> {
        let [first, second] = between;
        let knots = [
            ends[0],
            first.or(second).unwrap_or(ends[1]),
            second.filter(|_| first.is_some()).unwrap_or(ends[1]),
            ends[1],
        ];
        self.append(leg, knots.get(..2 + between.iter().flatten().count()).unwrap_or_default())
    }

    /// A leg with a dwell of zero.
    pub(super) fn shape_instant(&mut self, leg: usize, [entry, end]: &[Knot<M, T>; 2]) -> Result<(), Cause<M>> {
        let is_given = leg == self.last_leg() || self.switch_point(leg).is_some();
        if is_given && !same_values::<M, T>(&entry.flag, &end.flag) {
            return Err(Cause::NoTime);
        }
        // The guess has the motion that crosses the gate, or the goal's.
        let flag = if leg == 0 || leg == self.last_leg() { end.flag } else { entry.flag };
        self.append(leg, &[Knot { time: entry.time, flag }]).map_err(|cause| match cause {
            Cause::OffBranch(_) | Cause::Transition(_) => Cause::NoTime,
            cause => cause,
        })
    }

    /// Settling knots for a start, a jump or a goal whose motion, spread over the whole dwell, would make a detour.
    pub(super) fn calming_knots(&self, leg: usize, ends: &[Knot<M, T>; 2]) -> [Option<Knot<M, T>>; 2] {
        [
            if !self.keeps_flag_into(leg) { self.calming_knot(leg, ends, false) } else { None },
            if leg == self.last_leg() { self.calming_knot(leg, ends, true) } else { None },
        ]
    }

    #[inline(never)]
    fn calming_knot(&self, leg: usize, ends: &[Knot<M, T>; 2], late: bool) -> Option<Knot<M, T>> {
        let ([here, there], direction) =
            if late { ([&ends[1], &ends[0]], -T::ONE) } else { ([&ends[0], &ends[1]], T::ONE) };
        if !is_moving::<M, T>(&here.flag) {
            return None;
        }
        let dwell = self.legs[leg].dwell;
        let way = |output: usize| there.flag[output] - here.flag[output];
        // A leg among others may have to bulge, so it is judged by the size of the whole request.
        let size =
            |output: usize| if self.legs.len() > 1 { self.lengths[output] * real!(2.0) } else { way(output).abs() };
        let room = (0..M::OUTPUTS).fold(T::ZERO, |room, output| room.max(size(output)));
        let progress = |output: usize, place: T| {
            let moved = place - here.flag[output];
            if way(output) < T::ZERO { -moved } else { moved }
        };

        let mut strays = Vector::<M::Outputs, bool>::splat(false);
        for output in 0..M::OUTPUTS {
            let points = control_points::<M, T>(&jet_of::<M, T>(&here.flag, output, dwell), direction);
            let allowed = -room * real!(0.25)..=way(output).abs() + room * real!(0.1);
            strays[output] = points.iter().skip(1).any(|&point| !allowed.contains(&progress(output, point)));
        }
        if !strays.contains(&true) {
            return None;
        }
        // The slowest stop that does not overshoot, but none so abrupt that it is an input spike.
        let floor = match M::ORDERS - 1 {
            // What a jump does to the flag has the plant's own time scale, however long the dwell.
            _ if !M::PLAIN && !late && leg > 0 => real!(1e-9),
            // In first order a quick stop needs no larger input than the motion itself.
            1 => real!(1.0 / 1024.0),
            order => T::count(order) / real!(64.0),
        };
        let (mut time, shortest) = (dwell * real!(0.8), dwell * floor);
        // A stop is no spike while it needs less of the highest derivative than the end itself has.
        let is_gentle = |time: T| {
            let (top, rate) = (M::ORDERS - 1, T::count(M::ORDERS) / time);
            let needs = |output: usize| {
                (1..top).fold(T::ZERO, |sum, order| (sum + here.flag[order * M::OUTPUTS + output].abs()) * rate)
            };
            let is_within =
                |output: usize| !strays[output] || needs(output) <= here.flag[top * M::OUTPUTS + output].abs();
            M::ORDERS > 2 && time > dwell * real!(1e-9) && (0..M::OUTPUTS).all(is_within)
        };
        // A detour of many times the whole move is worse than a somewhat sharper stop.
        let is_far = |time: T| {
            let detour =
                |output: usize| (resting_place::<M, T>(&here.flag, output, time * direction) - here.flag[output]).abs();
            let exceeds =
                |output: usize| strays[output] && detour(output) > (room * real!(4.0)).max(here.flag[output].abs());
            M::ORDERS > 2 && room > T::ZERO && time > shortest * real!(0.125) && (0..M::OUTPUTS).any(exceeds)
        };
        while time > shortest || is_gentle(time) || is_far(time) {
            let back = if time <= dwell * real!(0.25) { room * real!(0.5) } else { T::ZERO };
            let is_calm = |output: usize| {
                let stop = progress(output, resting_place::<M, T>(&here.flag, output, time * direction));
                !strays[output] || -back <= stop && stop <= (way(output).abs() * real!(0.95)).max(back * real!(0.1))
            };
            if (0..M::OUTPUTS).all(is_calm) {
                break;
            }
            time *= real!(0.85);
        }
        self.settle(leg, ends, late, &strays, time)
    }

    /// A knot near one of the `ends` at which the chosen outputs rest, with the piece to it proved.
    ///
    /// It tries `time`, then longer times, which bounds on inputs need, then shorter ones, which walls need.
    #[inline(never)]
    fn settle(
        &self,
        leg: usize,
        ends: &[Knot<M, T>; 2],
        late: bool,
        chosen: &Vector<M::Outputs, bool>,
        time: T,
    ) -> Option<Knot<M, T>> {
        let (end, direction) = if late { (&ends[1], -T::ONE) } else { (&ends[0], T::ONE) };
        if !is_moving::<M, T>(&end.flag) {
            return None;
        }
        let (site, dwell) = (self.site(leg), self.legs[leg].dwell);

        let (mut trial, mut rising) = (time, true);
        for _ in 0..HALVINGS {
            let mut knot = Knot { time: end.time + trial * direction, flag: end.flag };
            let signed = knot.time - end.time;
            if signed == T::ZERO {
                break;
            }
            if M::OUTPUTS > 1 {
                // The other outputs go on as they would without the knot.
                knot.flag = Curve::<M, T>::joining(&ends[0].flag, &ends[1].flag, dwell)
                    .flag((knot.time - ends[0].time) / dwell);
            }
            for output in (0..M::OUTPUTS).filter(|&output| chosen[output]) {
                (1..M::ORDERS).for_each(|order| knot.flag[order * M::OUTPUTS + output] = T::ZERO);
                knot.flag[output] = resting_place::<M, T>(&end.flag, output, signed);
            }
            let (from, to) = if late { (&knot, end) } else { (end, &knot) };
            let Err(cause) = site.prove(&Curve::joining(&from.flag, &to.flag, signed.abs()), [!late, late]) else {
                return Some(knot);
            };
            // A longer piece can clear a wall only by swinging wide.
            if rising && (trial * real!(4.0) > dwell || !M::PLAIN && cause == Cause::StaySet) {
                (trial, rising) = (time, false);
            }
            trial *= if rising { real!(2.0) } else { real!(0.5) };
        }
        None
    }
}

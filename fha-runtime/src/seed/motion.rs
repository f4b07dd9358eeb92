//! The derivatives with which the plan passes its points, and the flags with which its legs begin.

use super::face::{FreeEntries, pin};
use super::points::MARGIN;
use super::{Ending, Seed, Span};
use crate::curve::is_moving;
use crate::model::state::state_after;
use crate::model::tables::{Gate, Relation, Row};
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model, at_rest};
use crate::number::{Real, real};
use crate::problem::{Motion, Objective};

/// The third derivative of a crossing without speed, in lengths and dwells. It makes a leg bulge by about a tenth.
const SOFT_JERK: f64 = 20.0;

/// The mean of two slopes that keeps a curve monotone (Fritsch and Butland); zero where they disagree.
fn monotone_mean<T: Real>(a: T, b: T) -> T {
    let share = b / (a + b);
    // The share is between 0 and 1 exactly if the signs agree.
    if share > T::ZERO && share <= T::ONE { (a + a) * share } else { T::ZERO }
}

impl<M: Model, T: Real, const FULL: bool> Seed<'_, '_, M, T, FULL> {
    /// Gives each span its two flags.
    pub(super) fn choose_motion(&mut self) {
        let (mut index, mut from) = (0, self.start);
        let count = self.spans.len();
        while index < count {
            // Spans that take no time share one flag with the span before them.
            let next = (index + 1..count).find(|&next| self.spans[next].duration != T::ZERO).unwrap_or(count);
            self.spans[index].from = from;
            let mut flag = if next == count { self.before_goal(index) } else { self.with_motion(index, next) };
            if !M::PLAIN && index == 0 && self.spans[0].duration == T::ZERO {
                self.outline.has_free_flag[0] |=
                    matches!(self.problem.start.motion, Motion::NearRest) && *flag != *from;
            }
            for index in index..next {
                let (leg, is_last) = (self.spans[index].leg(), index + 1 == count);
                flag = if is_last && (index > 0 || self.spans[0].duration > T::ZERO) {
                    self.spans[index].to
                } else {
                    flag
                };
                self.site(leg).plant.clear_unused(&mut flag);
                let span = &mut self.spans[index];
                (span.from, span.to) = (if span.duration > T::ZERO { span.from } else { flag }, flag);
                flag = if span.ending == Ending::Leg { self.landing(leg + 1, &flag) } else { flag };
            }
            (index, from) = (next, flag);
        }
    }

    /// The flag at a point by which its spans are timed: at rest, or if the leg does not allow that, as fast as the one before.
    pub(super) fn passing(&self, leg: usize, before: &Flag<M, T>, rest: Flag<M, T>) -> Flag<M, T> {
        let (site, scale) = (self.site(leg), self.scale(self.legs[leg].dwell));
        if M::PLAIN || is_moving::<M, T>(&rest) || site.check_point(&rest, true).is_ok() {
            return rest;
        }
        let is_speed = |entry: usize| matches!(M::place(entry), (1, output) if site.plant.moves(output));
        let free = Vector::from_fn(|entry| if is_speed(entry) { scale[entry] } else { T::ZERO });
        let mut flag = Vector::from_fn(|entry| if is_speed(entry) { before[entry] } else { rest[entry] });
        _ = FreeEntries { scale: free, free, is_loose: true, horizon: T::ZERO }.enter(&site, &mut flag);
        flag
    }

    /// The end of a span after which the goal is reached in no time.
    fn before_goal(&self, index: usize) -> Flag<M, T> {
        let (span, goal) = (&self.spans[index], self.spans[self.spans.len() - 1].to);
        if span.duration == T::ZERO {
            return span.from;
        } else if M::PLAIN || span.leg() == self.last_leg() {
            return goal;
        }
        self.with_state_of(span.leg(), &goal)
    }

    /// The flag in a `leg` that has the state of one in the `last` leg.
    pub(super) fn with_state_of(&self, leg: usize, last: &Flag<M, T>) -> Flag<M, T> {
        self.site(leg).plant.flag_near(&self.site(self.last_leg()).plant.inverse(last).0, last)
    }

    /// The end of a span, with derivatives that suit the way on to the end of span `next`.
    fn with_motion(&self, index: usize, next: usize) -> Flag<M, T> {
        let (span, Span { to, duration: after, .. }) = (&self.spans[index], self.spans[next]);
        let (Span { from, duration, .. }, mut flag, site) = (*span, span.to, self.site(span.leg()));
        let sizes = self.scale(duration.max(after));
        let mut scale = sizes;
        if let Some(end) = self.coasted_end(index, after) {
            return end;
        } else if !M::PLAIN && self.run_in.is_some() && index + 2 == self.spans.len() && duration > T::ZERO {
            return flag;
        } else if duration == T::ZERO {
            // Only the first span comes here without time, and then the start is its end.
            let is_free = matches!(self.problem.start.motion, Motion::NearRest);
            (flag, scale) = (from, if is_free { self.free_part(&site, &sizes, true) } else { Vector::splat(T::ZERO) });
        } else {
            for output in 0..M::OUTPUTS {
                let slopes = ((flag[output] - from[output]) / duration, (to[output] - flag[output]) / after);
                flag[M::OUTPUTS + output] = monotone_mean(slopes.0, slopes.1);
            }
            // Where every output turns back, a plant that is singular at rest goes round in a bend.
            if !M::PLAIN
                && !is_moving::<M, T>(&flag)
                && span.ending != Ending::Leg
                && site.check_point(&flag, true).is_err()
            {
                (0..M::OUTPUTS).for_each(|at| flag[M::OUTPUTS + at] = (to[at] - from[at]) / (duration + after));
            }
        }
        for entry in (0..M::ENTRIES).filter(|&entry| entry < M::OUTPUTS || !site.plant.moves(M::place(entry).1)) {
            scale[entry] = T::ZERO;
        }
        for ended in self.spans.get(index..next).unwrap_or_default().iter().filter(|span| span.ending == Ending::Leg) {
            let Some(gate) = self.legs[ended.leg()].gate else { continue };
            // A start that rests in a closed guard fires as it is, and any speed might break a bound.
            if !M::PLAIN && duration == T::ZERO && gate.guard.iter().all(|row| is_entered::<M, T>(row, &flag)) {
                continue;
            } else if !M::PLAIN {
                self.place_on(ended.leg(), gate, real!(MARGIN), &scale, &mut flag);
            }
            // A side that ends on the surface as well has to bulge, or it would slide along it.
            let speed = |row: &Row| {
                let is_of_rates = !M::PLAIN && row.order::<M>() > 0;
                let span =
                    row.span::<M, T>(&sizes, 0) * if is_of_rates { self.share_of_way(span, &to) } else { T::ONE };
                let way = |distance: T| {
                    if distance > span * T::TOLERANCE { distance.max(span * real!(0.01)) } else { span * real!(0.4) }
                };
                let leaving = way(row.value::<M, T>(&to)) / after;
                let arriving = if duration > T::ZERO { way(-row.value::<M, T>(&from)) / duration } else { leaving };
                let is_crossed = row.relation != Relation::Equal && self.can_be_crossed(ended.leg(), gate, row);
                if is_crossed { monotone_mean(arriving, leaving) } else { T::ZERO }
            };
            pin::<M, T>(
                gate.surfaces.iter().filter(|row| row.order::<M>() + 1 < M::ORDERS),
                1,
                speed,
                &scale,
                &mut flag,
            );
        }
        if M::PLAIN || next > index + 1 || span.ending != Ending::Leg {
            flag
        } else {
            self.softer_landing(span, flag, after)
        }
    }

    /// The share of the lengths that a span and the way on to `next` cover, or all if they stay in one place. Speeds there go
    /// with that, and not with the whole of a long route.
    fn share_of_way(&self, span: &Span<M, T>, next: &Flag<M, T>) -> T {
        let way = self.distance(&span.from, &span.to) + self.distance(&span.to, next);
        if way > T::ZERO { way.min(T::ONE) } else { T::ONE }
    }

    /// `flag`, unless crossing at its speed makes the next leg's flag jump by more than the time `after` can absorb.
    ///
    /// A link that meets a stiff wall lands so. It can cross with no speed instead, by its third derivative.
    fn softer_landing(&self, span: &Span<M, T>, flag: Flag<M, T>, after: T) -> Flag<M, T> {
        let (leg, mut soft) = (span.leg(), at_rest::<M, T>(&flag));
        let is_of_place =
            |gate: &&Gate| gate.surfaces.iter().all(|row| row.order::<M>() == 0) && gate.curved.is_empty();
        let Some(gate) = self.legs[leg].gate.filter(is_of_place).filter(|_| M::ORDERS > 3 && span.duration > T::ZERO)
        else {
            return flag;
        };
        let scale = self.scale(span.duration.max(after));
        pin::<M, T>(gate.surfaces.iter(), 3, |row| row.span::<M, T>(&scale, 3) * real!(SOFT_JERK), &scale, &mut soft);
        let overshoots = |end: &Flag<M, T>| self.overshoots(&self.landing(leg + 1, end), after);
        let is_softer =
            gate.edges.iter().all(|row| row.holds::<M, T>(&soft, false)) && overshoots(&flag) && !overshoots(&soft);
        if is_softer { soft } else { flag }
    }

    /// Whether the leg after `leg` has room beyond a surface. A guard on the edge of a bound is reached at rest.
    fn can_be_crossed(&self, leg: usize, gate: &Gate, surface: &Row) -> bool {
        // Another surface can fix this one's rate, as in `x == 0 && v == 0`.
        let is_rate = |row: &Row| row.entries::<M, T>(0).map(|it| it.0).eq(surface.entries::<M, T>(1).map(|it| it.0));
        if !M::PLAIN && gate.surfaces.iter().any(is_rate) {
            return false;
        }
        let keeps_flag = self.problem.exit(leg).is_some_and(|exit| M::transition(exit).keeps_flag);
        let mut rows = self.site(leg + 1).cells().filter(|cell| cell.0 == gate.to).flat_map(|cell| cell.1.rows);
        !keeps_flag || !rows.any(|row| row.faces::<T>(surface))
    }

    /// Whether a start with this flag is about to take the route's first transition, in a leg that may take no time.
    pub(super) fn may_leave_at_once(&self, flag: &Flag<M, T>, scale: &Flag<M, T>) -> bool {
        let gates = self.problem.exit(0).map_or(&[][..], |exit| M::transition(exit).gates);
        let is_near = |row: &Row| {
            let reading = row.read::<M, T>(flag, 0);
            reading.is_zero() || reading.value.abs() <= row.span::<M, T>(scale, 0) * T::TOLERANCE
        };
        let is_on = |gate: &Gate| !gate.surfaces.is_empty() && gate.surfaces.iter().all(is_near);
        !M::PLAIN && self.problem.dwell(0)[0] == T::ZERO && gates.iter().any(is_on)
    }

    /// The flag with which `leg` begins if the one before ends with `end`: through Φ, the reset L and this mode's F.
    pub(super) fn landing(&self, leg: usize, end: &Flag<M, T>) -> Flag<M, T> {
        let Some(entry) = self.problem.entry(leg).filter(|_| !M::PLAIN) else { return *end };
        let (site, table, mut flag) = (self.site(leg), M::transition(entry), *end);
        if !table.keeps_flag {
            for output in (0..M::OUTPUTS).filter(|&output| self.problem.plant(table.source).output(output).is_none()) {
                flag[output] = self.legs[leg].end[output];
            }
            let state = state_after::<M, T>(entry, &self.problem.constants, end);
            flag = site.plant.without_noise(site.plant.flag_near(&state, &flag), &state);
        }
        let free = self.free_part(&site, &self.scale(self.legs[leg].dwell), false);
        _ = FreeEntries { scale: free, free, is_loose: true, horizon: self.legs[leg].dwell }.enter(&site, &mut flag);
        // A guess at the exit can lie where the next mode's equations are undefined.
        Vector::from_fn(|entry| if flag[entry].is_finite() { flag[entry] } else { end[entry] })
    }

    /// Cuts the first span in two, so that the optimiser can shorten the part in which bounds are waived.
    pub(super) fn mark_recovery(&mut self) {
        let span = self.spans[0];
        if M::PLAIN || self.problem.extras().waiver.is_none() || self.problem.objective() == Objective::Roughness {
            return;
        }
        let share = real!(0.7);
        let middle = self.polynomial([&span.from, &span.to], span.duration).flag(share, &[]);
        if self.spans.insert(0, Span { to: middle, duration: span.duration * share, ending: Ending::Recovery, ..span })
        {
            (self.spans[1].from, self.spans[1].duration) = (middle, span.duration * (T::ONE - share));
        }
    }
}

/// Whether a row of a guard holds at `flag`, and is not about to fail.
fn is_entered<M: Model, T: Real>(row: &Row, flag: &Flag<M, T>) -> bool {
    let is_moving_in = row.read::<M, T>(flag, 1).value > T::ZERO && row.holds::<M, T>(flag, true);
    is_moving_in || row.holds::<M, T>(flag, false) && row.heads_out::<M, T>(flag, T::ZERO).is_none()
}

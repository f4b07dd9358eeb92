//! A time for each span: a share of what is given, or about as short as the bounds allow.

use super::{Ending, Leg, Seed, SeedKind, Span};
use crate::curve::{coasted, is_moving};
use crate::error::{Cause, PlanError};
use crate::model::tables::{Gate, Relation};
use crate::model::{Dimensions, Flag, Model, at_rest};
use crate::number::{Real, real};
use crate::problem::{Dwells, Objective};

/// The times that are scanned are the powers of four between these.
const SHORTEST: i32 = -30;
const LONGEST: i32 = 20;
/// An excess is better than another if it is below this share of that.
const CLEARLY_LESS: f64 = 0.98;
/// What the shortest time that was found is stretched by, since bounds can break between the samples.
const STRETCH: f64 = 1.12;
/// The halvings that fit the legs' times to a total.
const BISECTIONS: usize = 64;

impl<M: Model, T: Real, const FULL: bool> Seed<'_, '_, M, T, FULL> {
    /// In a basic request each leg is one span. It has its given time, or else must need none.
    pub(super) fn take_dwells(&mut self) -> Result<(), PlanError<M>> {
        let is_open = matches!(self.problem.dwells, Dwells::Open);
        if is_open || self.problem.legs() == 1 && self.legs[0].dwell == T::ZERO {
            if let Some(leg) = (0..self.problem.legs()).find(|&leg| !self.is_idle(leg, 1)) {
                return Err(self.problem.blame(leg, if is_open { Cause::Unbounded } else { Cause::NoTime }));
            }
            self.legs.iter_mut().for_each(|leg| leg.dwell = T::ZERO);
        }
        self.spans.iter_mut().zip(self.legs.iter()).for_each(|(span, leg)| span.duration = leg.dwell);
        Ok(())
    }

    pub(super) fn choose_times(&mut self) -> Result<(), PlanError<M>> {
        let (problem, objective) = (self.problem, self.problem.objective());
        let (mut first, mut is_at_start) = (0, !M::PLAIN);
        for leg in 0..problem.legs() {
            let count = self.spans.iter().skip(first).take_while(|span| span.leg() == leg).count();
            let [least, most] = problem.dwell(leg);
            let may_be_instant = least == T::ZERO && problem.duration().is_none();
            let is_idle = most == T::ZERO || may_be_instant && self.is_idle(first, count);
            is_at_start &= is_idle;
            if is_at_start && first + count < self.spans.len() {
                // The start's motion is handed on, since there is no time to change it.
                self.spans[first + count].from = self.landing(leg + 1, &self.spans[first].from);
                self.outline.ignores_motion |= most > T::ZERO && is_moving::<M, T>(&self.spans[first].from);
            }
            self.outline.has_alternative |= is_idle && most > T::ZERO && problem.legs() > 1;
            // With one leg, nothing else could stand in for the time.
            if most == T::ZERO && (count > 1 || problem.legs() == 1 && !self.is_idle(first, count)) {
                return Err(problem.blame(leg, Cause::NoTime));
            }
            let (mut sum, mut is_unbounded, all) = (T::ZERO, false, most.min(problem.duration().unwrap_or(most)));
            for index in first..first + count {
                let time = match objective {
                    _ if is_idle || problem.duration() == Some(T::ZERO) => Ok(T::ZERO),
                    _ if least == most || M::PLAIN || self.spans.len() == 1 && problem.duration().is_some() => {
                        Err(Cause::Unbounded)
                    }
                    // One that wants more than there is would leave the others nothing when all are shrunk to fit.
                    _ => self
                        .natural_time(index, objective)
                        .map(|time| if time.is_finite() { time.min(all) } else { time }),
                };
                is_unbounded |= time == Err(Cause::Unbounded);
                let time = if time == Err(Cause::Unbounded) { Ok(T::INFINITY) } else { time };
                self.spans[index].duration = time.map_err(|cause| problem.blame(leg, cause))?;
                sum += Some(self.spans[index].duration).filter(|time| time.is_finite()).unwrap_or(T::ZERO);
            }
            if is_unbounded && sum == T::ZERO && least == T::ZERO && problem.duration().is_none() {
                return Err(problem.blame(leg, Cause::Unbounded));
            } else if is_unbounded || objective == Objective::Roughness && sum > T::ZERO {
                let least = if objective == Objective::Roughness { T::ZERO } else { least };
                sum = self.share_by_distance(first..first + count, sum.max(least));
            }
            (self.legs[leg].dwell, first) = (sum, first + count);
        }
        self.fill_gaps();
        self.fit_ranges();
        if !M::PLAIN {
            self.carry_open_ends();
        }
        Ok(())
    }

    /// Gives these spans times that come to `whole`, unless that is 0. In proportion to their lengths they keep the speed even; a
    /// plant with inertia does better with the roots of those, since a short way takes time too.
    fn share_by_distance(&mut self, spans: core::ops::Range<usize>, whole: T) -> T {
        let (least, mut sum) = (real!(0.02) / T::count(spans.len()), T::ZERO);
        for index in spans.clone() {
            let length = self.distance(&self.spans[index].from, &self.spans[index].to) + least;
            self.spans[index].duration = if M::ORDERS > 2 { length.sqrt() } else { length };
            sum += self.spans[index].duration;
        }
        if whole == T::ZERO {
            return sum;
        }
        spans.for_each(|index| self.spans[index].duration *= whole / sum);
        whole
    }

    /// Whether a leg, which has `count` spans from the `first`, can be over at once.
    fn is_idle(&self, first: usize, count: usize) -> bool {
        let (span, leg) = (&self.spans[first], self.spans[first].leg());
        let (plant, exit) = (self.site(leg).plant, self.legs[leg].gate);
        let crosses = |gate: Option<&Gate>| {
            gate.is_some_and(|gate| {
                gate.surfaces.iter().any(|row| M::PLAIN || row.relation != Relation::Equal)
                    || !M::PLAIN && gate.curved.iter().any(|it| it.is_surface())
            })
        };
        let mut end = span.to;
        if let Some(gate) =
            exit.filter(|&gate| crosses(Some(gate)) && leg == 0 && self.problem.switch_point(0).is_none())
        {
            end = span.from;
            self.place_on(0, gate, T::ZERO, &self.scale(T::ONE), &mut end);
            if gate.surfaces.iter().any(|row| row.read::<M, T>(&span.from, 1).value < T::ZERO) {
                return false;
            }
        }
        let is_there = |entry: usize| {
            let is_set =
                entry < M::OUTPUTS || leg == 0 && (exit.is_none() || plant.is_of_state(entry) && crosses(exit));
            let rounding = end[entry].abs() * (T::EPSILON * real!(4.0));
            !is_set || !plant.moves(M::place(entry).1) || (end[entry] - span.from[entry]).abs() <= rounding
        };
        // Between two surfaces a leg has to turn round, and a state that has to change takes time too.
        let has_work = crosses(self.gate_into(leg)) && crosses(exit) || leg > 0 && self.changes_motion(span);
        count == 1
            && !has_work
            && (self.kind == SeedKind::Settled || self.problem.legs() == 1)
            && (0..M::ENTRIES).all(is_there)
    }

    /// Whether a span's ends differ in a derivative that the states fix.
    fn changes_motion(&self, span: &Span<M, T>) -> bool {
        let plant = self.site(span.leg()).plant;
        (M::OUTPUTS..M::ENTRIES).any(|entry| plant.is_of_state(entry) && span.from[entry] != span.to[entry])
    }

    /// The time that suits a span whose leg has none given. It is infinite for a span that gives no clue.
    fn natural_time(&mut self, index: usize, objective: Objective<M>) -> Result<T, Cause<M>> {
        let (span, [least, most]) = (self.spans[index], self.problem.dwell(self.spans[index].leg()));
        if let Some(time) = self.run_in.filter(|_| index + 1 == self.spans.len()) {
            return Ok(time);
        } else if self.distance(&span.from, &span.to) <= T::EPSILON * real!(64.0)
            && !is_moving::<M, T>(&span.from)
            && !is_moving::<M, T>(&span.to)
        {
            return Ok(T::INFINITY);
        }
        let end = |time: T| self.end_after(&span, time);
        let excess = |time: T, enough: T| self.haste(&span, [&span.from, &end(time)], time, enough);
        let (mut time, has_shortest) = self.quickest_time(&span, &excess).ok_or(Cause::Overflow)?;
        time = self.time_within_box(&span, time).or_else(|| self.time_within_mode(&span, time)).unwrap_or(time);
        let shares_a_time = self.problem.duration().is_some() || least > T::ZERO && self.spans.len() > 1;
        // A leg that is entered and left in one corner has no shortest time, until its ends are given their speeds.
        let is_a_corner = || self.spans.len() > 1 && self.bounds_a_rate(&span) && !self.changes_motion(&span);
        let others_set_the_pace = if has_shortest { shares_a_time } else { is_a_corner() };
        if others_set_the_pace && self.stays_put(&Span { to: end(time), ..span }, time) {
            return Ok(T::INFINITY);
        }
        let is_bounded = has_shortest && self.bounds_a_rate(&span);
        // In a given total, a span that would like to take for ever would leave the others no time.
        if let (Objective::Cost(cost), None) = (objective, self.problem.duration()) {
            let cost = |time: T| self.cost(cost, &span, [&span.from, &end(time)], time);
            let (cheapest, has_least) = cheapest_time(time, &cost, &excess);
            // Other legs may need this one to be quick, so only a plan of one span is judged here.
            if !has_least && !most.is_finite() && self.spans.len() == 1 {
                return Err(Cause::NoLeast);
            } else if cheapest > time {
                return Ok(if has_least {
                    cheapest
                } else if is_bounded {
                    time * real!(4.0)
                } else {
                    T::INFINITY
                });
            }
        }
        if !is_bounded {
            return Err(Cause::Unbounded);
        }

        let may_overrun = self.has_open_exit(&span) && excess(time, T::ZERO) > T::ZERO;
        let farther = match self.kind {
            SeedKind::Settled => self.run_up(&span, time),
            _ => may_overrun.then(|| self.overrun(&span)).flatten(),
        };
        if let Some((needed, end)) = farther {
            self.move_exit(index, end);
            (time, self.outline.has_alternative) = (needed, true);
        } else if self.kind == SeedKind::Settled {
            let quick = self.keeping_momentum(index, time, &excess);
            self.outline.has_alternative |= may_overrun || quick.is_some();
            (time, self.spans[index].to) = quick.unwrap_or((time, span.to));
        }
        Ok(time)
    }

    /// Whether a span gets no farther in `time` than its places are rounded. Then the rounding set that time, not a bound.
    fn stays_put(&self, span: &Span<M, T>, time: T) -> bool {
        let reached = [span.to, coasted::<M, T>(&span.from, time), coasted::<M, T>(&span.to, -time)];
        let is_near = |flag: &Flag<M, T>, at: usize| {
            (flag[at] - span.from[at]).abs() <= span.from[at].abs() * (T::EPSILON * real!(64.0))
        };
        reached.iter().all(|flag| (0..M::OUTPUTS).all(|output| is_near(flag, output)))
    }

    /// The shortest time that suits a span's conditions, and whether shorter ones suit them less.
    fn quickest_time(&self, span: &Span<M, T>, excess: &dyn Fn(T, T) -> T) -> Option<(T, bool)> {
        let (time, has_shortest) = shortest_time(excess)?;
        let is_in_motion = is_moving::<M, T>(&span.from) && is_moving::<M, T>(&span.to);
        let least = if is_in_motion || !has_shortest { excess(time, T::INFINITY) } else { T::ZERO };
        if least == T::ZERO && (has_shortest || *self.end_after(span, time) == *span.to) {
            return Some((time, has_shortest));
        } else if let Some(cruise) = self.cruise(span, least * real!(CLEARLY_LESS), excess) {
            return Some((cruise, true));
        } else if has_shortest {
            return Some((time, true));
        }
        // The motion at the ends breaks the bounds in any time, or an open end keeps them in any. Neither says anything of the
        // pace, but the way itself does.
        let (from, to) = (at_rest::<M, T>(&span.from), at_rest::<M, T>(&span.to));
        shortest_time(&|time, enough| self.excess(span, [&from, &to], time, enough)).or(Some((time, false)))
    }

    /// Gives the spans that have no natural time the mean of the others'.
    fn fill_gaps(&mut self) {
        let known = self.spans.iter().map(|span| span.duration).filter(|&time| time > T::ZERO && time.is_finite());
        let (sum, count) = known.fold((T::ZERO, 0), |(sum, count), time| (sum + time, count + 1));
        for span in self.spans.iter_mut().filter(|span| !M::PLAIN && !span.duration.is_finite()) {
            span.duration = if count > 0 { sum / T::count(count) } else { T::ONE };
        }
        for leg in (0..self.legs.len()).filter(|_| !M::PLAIN) {
            let spans = self.spans.iter().filter(|span| span.leg() == leg);
            self.legs[leg].dwell = spans.fold(T::ZERO, |sum, span| sum + span.duration);
        }
    }

    /// A start that coasts onto its guard cannot be stretched, so it leaves a given duration to the others if they can take it.
    fn most_first_dwell(&self) -> T {
        let (span, problem) = (&self.spans[0], self.problem);
        let coasts = problem.legs() > 1 && span.ending == Ending::Leg && span.coasts();
        let others = || (1..problem.legs()).fold(T::ZERO, |sum, leg| sum + problem.dwell(leg)[1]);
        let duration = problem.duration().filter(|_| coasts);
        duration.map_or(T::INFINITY, |duration| span.duration.max(duration - others()))
    }

    /// Stretches all legs alike until they add up to a given duration, each within its own range.
    fn fit_ranges(&mut self) {
        let problem = self.problem;
        let most = self.most_first_dwell();
        let stretched = |leg: usize, dwell: T, factor: T| {
            let [least, longest] = problem.dwell(leg);
            (dwell * factor).min(if leg == 0 { most } else { longest }).max(least).min(longest)
        };
        let mut factor = T::ONE;
        if let Some(duration) = problem.duration() {
            let (mut low, mut high) = (T::ONE / T::LARGE, T::LARGE);
            for _ in 0..BISECTIONS {
                factor = low.sqrt() * high.sqrt();
                let total =
                    (0..self.legs.len()).fold(T::ZERO, |sum, leg| sum + stretched(leg, self.legs[leg].dwell, factor));
                *(if total < duration { &mut low } else { &mut high }) = factor;
            }
        }
        let mut first = 0;
        for (leg, Leg { dwell, .. }) in self.legs.iter_mut().enumerate() {
            *dwell = stretched(leg, *dwell, factor);
            let spans = self.spans.get_mut(first..).unwrap_or_default();
            let (sum, count) = spans
                .iter()
                .take_while(|span| span.leg() == leg)
                .fold((T::ZERO, 0), |(sum, count), span| (sum + span.duration, count + 1));
            for span in spans.iter_mut().take(count).filter(|_| sum > T::ZERO) {
                span.duration = *dwell * (span.duration / sum);
            }
            first += count;
        }
    }
}

/// The shortest time with the least `excess`, and whether shorter ones have more.
pub(super) fn shortest_time<T: Real>(excess: &dyn Fn(T, T) -> T) -> Option<(T, bool)> {
    let time = |exponent: i32| real!(4.0).powi(exponent);
    let is_safe = |exponent: &i32| excess(time(*exponent), T::ZERO) == T::ZERO;
    // Most spans keep the bounds from some time on, and that time is not far from 1.
    let safe = (SHORTEST..=0).rev().take_while(is_safe).last().or_else(|| (1..=LONGEST / 3).find(is_safe));
    let (exponent, least) = safe.map(|exponent| (exponent, T::ZERO)).or_else(|| {
        // A time that is clearly worse than 1 is given up after a sample or two.
        let (mut best, mut least) = (None, excess(T::ONE, T::INFINITY) / real!(CLEARLY_LESS * CLEARLY_LESS));
        for exponent in SHORTEST..=LONGEST {
            let found = if least > T::ZERO { excess(time(exponent), least) } else { break };
            if found < least * real!(CLEARLY_LESS) {
                (best, least) = (Some(exponent), found);
            }
        }
        Some((best?, least))
    })?;
    if exponent == SHORTEST || !excess(time(exponent - 1), T::INFINITY).is_finite() {
        return Some((time(exponent), false));
    }
    let (mut best, mut least, mut ratio) = (time(exponent), least, real!(2.0));
    for _ in 0..4 {
        for tried in [best / ratio, best * ratio] {
            let found = if least > T::ZERO || tried < best { excess(tried, least) } else { continue };
            if found < least || found == least && tried < best {
                (best, least) = (tried, found);
            }
        }
        ratio = ratio.sqrt();
    }
    Some((best * real!(STRETCH), true))
}

/// The time from `shortest` on with the least `cost` and no more `excess`, and whether longer ones cost more.
fn cheapest_time<T: Real>(shortest: T, cost: &dyn Fn(T) -> T, excess: &dyn Fn(T, T) -> T) -> (T, bool) {
    let (mut best, mut least, allowed) = (shortest, cost(shortest), excess(shortest, T::INFINITY));
    let longest = real!(4.0).powi(LONGEST);
    for time in
        core::iter::successors(Some(shortest), |&time| Some(time + time)).skip(1).take_while(|&time| time < longest)
    {
        let found = cost(time);
        if found > least + least.abs() * real!(1e-3) || excess(time, allowed) > allowed {
            return (best, true);
        } else if !(found >= least) {
            (best, least) = (time, found);
        }
    }
    (best, best == shortest)
}

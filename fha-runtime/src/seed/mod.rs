//! A first guess at a plan, by Algorithm 1 of Kleinert and Hagenmeyer. For a plain model it is the whole planner.
//!
//! The guess is a chain of spans. Each lies in one convex cell, and is the Hermite polynomial between two flags.

mod braking;
mod detours;
mod ends;
mod excess;
mod face;
pub(crate) mod free_motion;
mod gates;
pub(crate) mod hermite;
mod leeway;
mod momentum;
mod motion;
mod open_ends;
mod points;
mod run_in;
mod settling;
mod swings;
mod timing;
mod waypoints;
mod zones;

use crate::curve::{Curve, coasted};
use crate::error::{Cause, PlanError};
use crate::list::List;
use crate::model::site::Site;
use crate::model::tables::{Cell, Gate};
use crate::model::vector::{Size, Vector};
use crate::model::{Dimensions, Flag, Model, Values, at_rest, steady};
use crate::number::{Real, real};
use crate::plan::Piece;
use crate::problem::{Objective, Problem};
pub(crate) use gates::next_gates;
use hermite::{Hermite, leading_points};

/// Motion that would carry a span this many lengths away is too much for its time.
const MOST_OVERSHOOT: f64 = 30.0;

/// The discrete choices for one visit to a mode.
#[derive(Clone, Copy)]
pub(crate) struct Leg<M: Model, T: Real> {
    /// Where its exit fires, how many nearer gates were passed over, and whether any are left.
    pub gate: Option<&'static Gate>,
    gate_rank: u8,
    has_more_gates: bool,
    pub switches: u32,
    /// Its time, or 1 until that is known.
    dwell: T,
    /// The flag just before its exit.
    end: Flag<M, T>,
}

impl<M: Model, T: Real> Leg<M, T> {
    pub fn blank() -> Self {
        let (dwell, end) = (T::ZERO, Vector::splat(T::ZERO));
        Self { gate: None, gate_rank: 0, has_more_gates: false, switches: 0, dwell, end }
    }

    pub fn take_nearest_gate(&mut self) {
        (self.gate_rank, self.has_more_gates) = (0, false);
    }
}

/// A stretch of a leg between two flags.
#[derive(Clone, Copy)]
pub(crate) struct Span<M: Model, T: Real> {
    pub from: Flag<M, T>,
    pub to: Flag<M, T>,
    pub duration: T,
    leg: u16,
    cell: u8,
    /// How often the plant swings in its time. Only [`SeedKind::Swinging`] counts that.
    pub swings: u8,
    pub ending: Ending,
}

/// What a span ends on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    /// Its leg's exit, or the goal.
    Leg,
    /// This waypoint.
    Waypoint(u16),
    /// The time from which the waived bounds hold again.
    Recovery,
    /// A point that is only a guess.
    Free,
}

impl<M: Model, T: Real> Span<M, T> {
    pub fn blank() -> Self {
        let flag = Vector::splat(T::ZERO);
        Self { from: flag, to: flag, duration: T::ZERO, leg: 0, cell: 0, swings: 0, ending: Ending::Leg }
    }

    pub fn leg(&self) -> usize {
        self.leg.into()
    }

    pub fn cell<const FULL: bool>(&self, problem: &Problem<'_, M, T, FULL>) -> &'static Cell {
        let cell = M::mode(problem.mode(self.leg())).cells.get(usize::from(self.cell));
        debug_assert!(cell.is_some());
        cell.unwrap_or(&Cell::ANYWHERE)
    }

    pub fn cell_number(&self) -> u8 {
        self.cell
    }

    /// Whether it ends just where its start coasts to, as it is or at a steady speed. `coasting_onto` lays it so.
    fn coasts(&self) -> bool {
        let leads_there = |from: &Flag<M, T>| *self.to == *coasted::<M, T>(from, self.duration);
        !M::PLAIN && self.duration > T::ZERO && [self.from, steady::<M, T>(&self.from)].iter().any(leads_there)
    }

    /// Rest at this `share` of the straight line between its ends.
    fn on_line(&self, share: T) -> Flag<M, T> {
        at_rest::<M, T>(&self.from.towards(&self.to, share))
    }
}

/// Some requests have several kinds of plan, between which no small steps lead.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SeedKind {
    /// In a given time, motion at an end settles before it strays. Otherwise it is kept up, or braked where that
    /// is far out of bounds, and idle legs take no time.
    Settled,
    /// One polynomial from point to point, in a time that keeps the bounds. It brakes only where that makes a loop, and passes
    /// obstacles on their far sides.
    Direct,
    /// The same for a plant that swings by itself. An open time is that of so many swings.
    Swinging(u8),
}

/// What the optimiser needs to know of a seed, beside its legs and spans.
#[derive(Clone, Copy)]
pub(crate) struct Outline<M: Model, T: Real> {
    /// For each output, the distance that the request is about. Margins and speeds are shares of it.
    pub lengths: Values<M, T>,
    /// Whether the start's and the goal's states leave the choice of their flags open.
    pub has_free_flag: [bool; 2],
    /// Whether [`SeedKind::Direct`] would give another seed.
    pub has_alternative: bool,
    /// Whether it has chosen without regard to a moving end: to leave at once a mode that may be the better one to brake or
    /// turn in, or to pass an obstacle on its near side.
    pub ignores_motion: bool,
    /// Whether each span is to be held to one comparison of a choice, as it is to one cell.
    pub picks_alternatives: bool,
    /// Whether some span takes more time than it is given.
    pub is_stretched: bool,
    /// How long the first span takes to stop, before it goes on from rest; 0 if it does not stop.
    pub braking_time: T,
}

impl<M: Model, T: Real> Outline<M, T> {
    pub fn blank() -> Self {
        let (lengths, has_free_flag) = (Vector::splat(T::ONE), [false; 2]);
        Self {
            lengths,
            has_free_flag,
            has_alternative: false,
            ignores_motion: false,
            picks_alternatives: false,
            is_stretched: false,
            braking_time: T::ZERO,
        }
    }
}

/// A seed in the making.
struct Seed<'a, 'b, M: Model, T: Real, const FULL: bool> {
    problem: &'a Problem<'a, M, T, FULL>,
    legs: &'a mut List<'b, Leg<M, T>>,
    spans: &'a mut List<'b, Span<M, T>>,
    kind: SeedKind,
    orders: Vector<M::Outputs, usize>,
    start: Flag<M, T>,
    goal: Flag<M, T>,
    /// The last span's time, if it coasts from its gate into the goal.
    run_in: Option<T>,
    outline: Outline<M, T>,
}

/// Steps 3 to 7 of Algorithm 1, on the problem's route. `legs` keep the ranks of their gates.
pub(crate) fn build<'b, M: Model, T: Real, const FULL: bool>(
    problem: &Problem<'_, M, T, FULL>,
    kind: SeedKind,
    legs: &mut List<'b, Leg<M, T>>,
    spans: &mut List<'b, Span<M, T>>,
) -> Result<Outline<M, T>, PlanError<M>> {
    let (flag, orders, outline) = (Vector::splat(T::ZERO), problem.orders(), Outline::blank());
    let mut seed = Seed { problem, legs, spans, kind, orders, start: flag, goal: flag, run_in: None, outline };
    for (index, leg) in seed.legs.iter_mut().enumerate() {
        let [least, most] = problem.dwell(index);
        (leg.gate, leg.end) = (None, flag);
        leg.dwell = if problem.duration() == Some(T::ZERO) { least } else { T::ONE.max(least).min(most) };
    }
    // Step 5 begins with F at the start. It comes early here, because the start's switches decide the gates.
    seed.fix_ends()?;
    // Steps 3 and 4: each transition's switching set, the switches that open it, and a point in it.
    seed.choose_gates()?;
    seed.choose_points()?;
    // Steps 5 to 7: the flat outputs from point to point.
    seed.lay_spans()?;
    if FULL && !M::PLAIN && kind == SeedKind::Settled {
        seed.cut_at_zones();
    }
    seed.skirt_obstacles();
    if FULL && !M::PLAIN && kind == SeedKind::Settled {
        seed.run_in();
    }
    if FULL { seed.choose_times() } else { seed.take_dwells() }?;
    seed.choose_motion();
    if FULL && !M::PLAIN && kind == SeedKind::Settled {
        seed.pass_waypoints();
    }
    let is_given = M::PLAIN || !FULL || problem.objective() == Objective::Roughness;
    if let SeedKind::Swinging(many) = kind
        && FULL
        && !M::PLAIN
    {
        seed.swing(many)?;
    } else if is_given && kind == SeedKind::Settled {
        seed.settle_ends(|_, _| true);
        if !M::PLAIN {
            seed.stretch_spans();
        }
        seed.outline.has_alternative |= seed.outline.is_stretched;
    } else if !is_given && problem.extras().waiver.is_none() {
        if kind == SeedKind::Settled {
            seed.settle_ends(Seed::needs_settling);
        }
        if problem.duration().is_none() {
            seed.brake_first();
        }
    }
    // A recovery has no goal to measure the outputs by.
    if M::OUTPUTS > 1 && !is_given && problem.extras().waiver.is_none() {
        seed.balance_lengths();
    }
    seed.mark_recovery();
    Ok(seed.outline)
}

/// Step 8, for a plain model: a cubic for each span, with its time, its transition and its switches.
pub(crate) fn cubics<'a, M: Model, T: Real, const FULL: bool>(
    problem: &'a Problem<'a, M, T, FULL>,
    legs: &'a List<'a, Leg<M, T>>,
    spans: &'a List<'a, Span<M, T>>,
) -> impl Iterator<Item = Piece<M, T>> + 'a {
    let (mut clock, mut began, mut before) = (problem.extras().elapsed, problem.extras().elapsed, 0);
    // The goal has a piece of its own, unless the last span is one that takes no time.
    let last = spans.len() - 1;
    (0..spans.len() + usize::from(spans[last].duration > T::ZERO)).map(move |index| {
        let mut span = spans[index.min(last)];
        if index > last {
            (span.from, span.duration) = (span.to, T::ZERO);
        }
        let (leg, start) = (span.leg(), clock);
        let entry = problem.entry(leg).filter(|_| core::mem::replace(&mut before, leg) != leg);
        began = if entry.is_some() { start } else { began };
        clock = if span.ending == Ending::Leg {
            problem.end_of_leg(leg, began, start + span.duration)
        } else {
            start + span.duration
        };
        let curve =
            if clock > start { Curve::cubic(&span.from, &span.to, clock - start) } else { Curve::coasting(&span.from) };
        Piece { curve, start, mode: problem.mode(leg), switches: M::from_bits(legs[leg].switches), entry }
    })
}

impl<'a, M: Model, T: Real, const FULL: bool> Seed<'a, '_, M, T, FULL> {
    fn last_leg(&self) -> usize {
        self.problem.legs() - 1
    }

    fn site(&self, leg: usize) -> Site<'a, M, T> {
        let site = self.problem.site(self.problem.mode(leg), Some(self.legs[leg].switches));
        Site { waiver: self.problem.extras().waiver.filter(|_| leg == 0), ..site }
    }

    /// The natural size of each entry of the flag, for motion that takes `time`.
    fn scale(&self, time: T) -> Flag<M, T> {
        let rate = if time > T::ZERO { T::ONE / time } else { T::ONE };
        let mut scale: Flag<M, T> = Vector::splat(T::ZERO);
        for entry in 0..M::ENTRIES {
            scale[entry] =
                if entry < M::OUTPUTS { self.outline.lengths[entry] } else { scale[entry - M::OUTPUTS] * rate };
        }
        scale
    }

    fn polynomial(&self, ends: [&Flag<M, T>; 2], time: T) -> Hermite<M, T> {
        Hermite::new(ends, time, &self.orders, &self.outline.lengths)
    }

    /// Whether the motion of `flag` would carry a polynomial far away in this `time`, which is negative at a late end.
    fn overshoots(&self, flag: &Flag<M, T>, time: T) -> bool {
        (0..M::OUTPUTS).any(|output| {
            let points = leading_points::<M, T>(flag, output, self.orders[output], time);
            points.iter().any(|point| point.abs() > self.outline.lengths[output] * real!(MOST_OVERSHOOT))
        })
    }

    /// The distance between the values of two flags, in lengths.
    fn distance(&self, from: &[T], to: &[T]) -> T {
        let terms = from.iter().zip(to).zip(self.outline.lengths.iter());
        terms.fold(T::ZERO, |sum, ((&from, &to), &length)| sum + ((to - from) / length).square()).sqrt()
    }

    /// The error for a request with more spans than there is room for.
    #[cold]
    fn overflow(&self) -> PlanError<M> {
        Cause::Capacity(self.spans.capacity() / M::Spans::LEN + 1).into()
    }
}

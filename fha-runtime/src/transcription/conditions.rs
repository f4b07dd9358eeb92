//! A mode's rows and limits as the optimiser's inequalities, and the way back from one of those to the user's words.

use super::Transcription;
use crate::curve::coasted;
use crate::error::{Cause, PlanError};
use crate::model::site::Site;
use crate::model::tables::{Limit, Relation, Row};
use crate::model::vector::{Size, Vector};
use crate::model::{self, Flag, Model, at_rest};
use crate::number::{Real, real};
use crate::optimiser::{Sides, UNTAGGED};
use crate::problem::Objective;
use crate::seed::Ending;

/// The tag of a side that belongs to a leg's exit. Limits have their own numbers, and a cell's rows count on from those.
pub(super) const EXIT: u16 = UNTAGGED - 1;
/// How far a waived bound gives way. It is still felt, so that a recovery goes no further out than it needs to.
const WAIVED: f64 = 3.0;

/// Whether the side in this `place` is waived, and the one after it.
fn waived<M: Model, T: Real>(site: &Site<'_, M, T>, place: usize) -> [bool; 2] {
    [site.waives(place), site.waives(place + 1)]
}

#[inline]
fn softness<T: Real>([first, second]: [bool; 2]) -> [T; 2] {
    let of = |is_waived: bool| if is_waived { real!(WAIVED) } else { T::ZERO };
    [of(first), of(second)]
}

/// How a limit is kept along a section: alone, or together with the next, which opposes it.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Bound {
    is_waived: [bool; 2],
    is_pair: bool,
}

/// A limit as an inequality at one flag.
#[derive(Clone, Copy)]
pub(super) struct KeptLimit<T> {
    pub number: usize,
    pub limit: &'static Limit,
    pub sides: Sides<T>,
    /// Whether each side marks a singularity.
    is_singular: [bool; 2],
    /// −1 where a limit that only excludes 0 is kept below it, or else 1.
    sign: T,
}

impl<T: Real> KeptLimit<T> {
    /// How much its first side grows between two readings of its mode's limits.
    #[inline]
    pub fn rise<M: Model>(&self, from: &model::Sides<M, T>, to: &model::Sides<M, T>) -> T {
        let (from, to) = (from[self.number], to[self.number]);
        self.sign * ((to[0] - from[0]) - (to[1] - from[1]))
    }

    /// Whether it keeps this `share` of its distance from each singularity between two readings, unless it is past that.
    #[inline]
    pub fn keeps_distance<M: Model>(&self, from: &model::Sides<M, T>, to: &model::Sides<M, T>, share: T) -> bool {
        (0..2).filter(|&side| self.is_singular[side]).all(|side| {
            let [before, after] = [from, to].map(|values| self.sign * values[self.number + side][0]);
            !(before > T::ZERO) || after >= before * share
        })
    }

    /// The size of its bound: half a pair's width, or else the largest of its sides in these `readings`.
    pub fn bound<M: Model>(&self, readings: [&model::Sides<M, T>; 4]) -> T {
        if self.sides.is_pair {
            return (self.sides.values[0] + self.sides.values[1]).abs() * real!(0.5);
        }
        readings.iter().flat_map(|reading| reading[self.number]).fold(T::ZERO, |most, side| most.max(side.abs()))
    }

    /// The first side's slope by the entry in this `position` of those that it reads.
    #[inline]
    pub fn slope<M: Model>(&self, slopes: &Vector<M::Slopes, T>, position: usize) -> T {
        self.sign * self.limit.slope::<M, T>(slopes, position)
    }

    /// All its slopes, each with its entry.
    #[inline]
    pub fn gradient<M: Model>(&self, slopes: &Vector<M::Slopes, T>) -> impl Iterator<Item = (usize, T)> + Clone {
        self.limit.gradient::<M, T>(slopes).map(|(entry, slope)| (entry, self.sign * slope))
    }
}

/// For each of a mode's limits, its [`Bound`], unless it does not bind or is the second of a pair.
pub(super) type Bounds<M> = Vector<<M as Model>::Limits, Option<Bound>>;

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    pub(super) fn bounds(&self, index: usize) -> Bounds<M> {
        let site = self.site(index);
        let (mut bounds, mut limits) = (Vector::splat(None), site.limits().peekable());
        while let Some((number, limit)) = limits.next() {
            let has_a_side = |limit: &Limit| limit.relation != Relation::Unequal;
            let is_opposite =
                |&(next, other): &(usize, &Limit)| other.opposes && next == number + 1 && has_a_side(other);
            let is_pair = has_a_side(limit) && limits.next_if(is_opposite).is_some();
            let picks = self.frame.outline.picks_alternatives && !limit.alternatives.is_empty();
            let kept = picks.then(|| self.alternative(index, limit)).flatten().unwrap_or(number);
            bounds[kept] = Some(Bound { is_waived: waived(&site, number), is_pair });
        }
        bounds
    }

    /// The one comparison of a choice that a section is held to, if its knots suggest one. One on places leaves it the most speed.
    ///
    /// The choice itself is the largest of their margins. That has corners, and which is largest depends on their units.
    fn alternative(&self, index: usize, limit: &Limit) -> Option<usize> {
        let (site, [first, last]) = (self.site(index), self.sections[index].knots);
        let flag = |knot: usize| self.frame.absolute(self.flag(index, knot));
        // The seed has chosen the place of a cut, but only guessed the motion there.
        let is_cut =
            [index.wrapping_sub(1), index].map(|at| self.spans.get(at).is_some_and(|it| it.ending == Ending::Free));
        let ends = [(first, is_cut[0]), (last, is_cut[1])]
            .map(|(knot, is_cut)| if is_cut { at_rest::<M, T>(&flag(knot)) } else { flag(knot) });
        let mut all = site.alternatives(limit).filter(|&(number, _)| ends.iter().all(|end| site.keeps(number, end)));
        let stays_in =
            |number: usize| is_cut.contains(&true) || (first..last).all(|knot| site.keeps(number, &flag(knot)));
        let of_place = all.clone().find(|&(number, it)| it.is_of_place::<M>() && stays_in(number));
        of_place.or_else(|| all.find(|(_, it)| !it.is_of_place::<M>())).map(|(number, _)| number)
    }

    /// The inequalities of a section's cell, with opposite ones together, and their sides at `flag`.
    #[inline]
    pub(super) fn row_sides(
        &self,
        index: usize,
        site: &Site<'_, M, T>,
        flag: &Flag<M, T>,
    ) -> impl Iterator<Item = (&'static Row, Sides<T>)> {
        let rows = (M::Limits::LEN..).zip(self.spans[index].cell(self.problem).rows);
        let mut rows = rows.filter(|(_, row)| row.relation != Relation::Equal).peekable();
        let value = move |row: &Row| {
            let floor = if row.is_singular { self.row_distance(index, row) * self.frame.berth() } else { T::ZERO };
            row.value::<M, T>(flag) - floor
        };
        core::iter::from_fn(move || {
            let (place, row) = rows.next()?;
            let mut sides = Sides { softness: softness(waived(site, place)), ..Sides::one(value(row), place as u16) };
            if let Some((_, opposite)) = rows.next_if(|&(next, row)| row.opposes && next == place + 1) {
                (sides.values[1], sides.is_pair) = (value(opposite), true);
            }
            Some((row, sides))
        })
    }

    /// A section's limits that are `wanted`, where its mode's have these `values`.
    #[inline]
    pub(super) fn kept_limits(
        &self,
        index: usize,
        values: &model::Sides<M, T>,
        wanted: impl Fn(&Limit) -> bool,
    ) -> impl Iterator<Item = KeptLimit<T>> {
        let (section, mode) = (&self.sections[index], self.problem.mode(self.spans[index].leg()));
        let limits = section.bounds.iter().zip(M::mode(mode).limits).enumerate();
        let floor = |at: usize| {
            if section.distances[at] == T::ZERO { T::ZERO } else { section.distances[at].abs() * self.frame.berth() }
        };
        limits.filter_map(move |(number, (bound, limit))| {
            let &Bound { is_waived, is_pair } = bound.as_ref().filter(|_| wanted(limit))?;
            let is_below = limit.relation == Relation::Unequal && section.distances[number] < T::ZERO;
            let (sign, softness) = (if is_below { -T::ONE } else { T::ONE }, softness(is_waived));
            let value = |at: usize| sign * (values[at][0] - values[at][1]) - floor(at);
            let values = [value(number), value(number + usize::from(is_pair))];
            let marks = |at: usize| section.distances[at].abs() > T::ONE / T::LARGE;
            let is_singular = [marks(number), is_pair && marks(number + 1)];
            Some(KeptLimit {
                number,
                limit,
                sign,
                is_singular,
                sides: Sides { values, softness, is_pair, tag: number as u16 },
            })
        })
    }

    /// The gradient of each of a span's conditions at a flag, its value, and whether that is on its edge.
    pub(super) fn gradients(&self, index: usize, flag: &Flag<M, T>) -> impl Iterator<Item = (Flag<M, T>, T, bool)> {
        let dense = |slopes: &mut dyn Iterator<Item = (usize, T)>| {
            let mut gradient: Flag<M, T> = Vector::splat(T::ZERO);
            slopes.for_each(|(entry, slope)| gradient[entry] = slope);
            gradient
        };
        let (site, rows) = (self.site(index), self.spans[index].cell(self.problem).rows.iter());
        let (sides, slopes) = M::slopes(site.plant.mode, site.plant.constants, flag);
        let limits = site.limits().map(move |(at, limit)| {
            let value = sides[at][0] - sides[at][1];
            (dense(&mut limit.gradient::<M, T>(&slopes)), value, value <= T::ZERO)
        });
        let rows = rows.map(move |row| {
            let reading = row.read::<M, T>(flag, 0);
            (dense(&mut row.entries::<M, T>(0)), reading.value, reading.is_zero())
        });
        rows.chain(limits)
    }

    /// The error for a program that could not be solved, from the inequality that resisted most. None is to blame where the
    /// cost overflows, since no step makes headway there.
    pub fn blame(&self, tightest: Option<(usize, u16)>) -> PlanError<M> {
        if let Some(index) = (0..self.sections.len()).find(|&index| self.cost_overflows(index)) {
            return self.problem.blame(self.spans[index].leg(), Cause::Overflow);
        }
        let (link, tag) = tightest.unwrap_or((0, UNTAGGED));
        let span = &self.spans[link];
        let (leg, place) = (span.leg(), usize::from(tag));
        let origin = match place.checked_sub(M::Limits::LEN) {
            None => M::mode(self.problem.mode(leg)).limits.get(place).map(|limit| limit.origin),
            Some(row) => span.cell(self.problem).rows.get(row).map(|row| row.origin),
        };
        match (origin, self.problem.exit(leg)) {
            (None, Some(exit)) => self.problem.blame(leg, Cause::Transition(exit)),
            _ => self.problem.blame(leg, origin),
        }
    }

    fn cost_overflows(&self, index: usize) -> bool {
        let (Objective::Cost(cost), plant) = (self.frame.objective, self.site(index).plant) else { return false };
        let mut flags = self.sections[index].knots().map(|knot| self.frame.absolute(&self.knots[knot].flag));
        flags.any(|flag| M::cost(cost, plant.mode, plant.constants, &flag).abs() == T::INFINITY)
    }

    /// The bounds on the states that the first leg's knots break, of those the furthest from the inputs. One that the start is
    /// about to meet counts too, since the knots need not show a slight breach.
    ///
    /// A plant that cannot brake before a wall strains its other bounds too, but only the wall has to give way.
    pub fn violated_state_bounds(&self) -> u128 {
        let (site, first) = (Site { waiver: self.problem.extras().waiver, ..self.site(0) }, &self.spans[0]);
        let sections = self.sections.iter().zip(self.spans.iter()).take_while(|(_, span)| span.leg() == 0);
        let knots =
            sections.flat_map(|(section, _)| section.knots()).map(|at| self.frame.absolute(&self.knots[at].flag));
        let (piece, mut found) = (first.duration / T::count(self.sections[0].knots().len().max(1)), (usize::MAX, 0));
        for flag in knots.chain([coasted::<M, T>(&first.from, self.time_to_contact(0, &first.from, piece))]) {
            for breach in site.breaches(first.cell(self.problem), &flag).filter(|breach| breach.bit() != 0) {
                let order = breach.orders.iter().copied().fold(0, usize::max);
                if order <= found.0 {
                    found = (order, if order == found.0 { found.1 } else { 0 } | breach.bit());
                }
            }
        }
        found.1
    }
}

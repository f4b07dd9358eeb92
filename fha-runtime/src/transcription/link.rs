//! The terms between two spans, and at the plan's two ends.
//!
//! A link's controls are the first flag and the clocks of the span after it. Its state is the last of the span before.

use super::conditions::EXIT;
use super::{Section, Transcription, beyond, rounding_of};
use crate::model::tables::{Gate, Relation, Row};
use crate::model::vector::{Fields, Size, Vector};
use crate::model::{Dimensions, Flag, Model, at_rest};
use crate::number::{Real, real};
use crate::optimiser::{Sides, Terms, UNTAGGED};
use crate::problem::{Objective, Range};
use crate::seed::Ending;

/// In a given time, a plan tries to keep this share of its units inside a guard, so that it fires on a real plant too.
const CLEARANCE: f64 = 0.2;
/// A leg between two crossings is smoothest if it slides along the surface. The logarithm of a crossing's speed, where
/// that is below the seed's, counts this many times as much as that of a span's roughness.
const CROSSING_WEIGHT: f64 = 2.0;
/// In a given time, a flat output that jumps by its length at an event costs half of this.
const JUMP_STIFFNESS: f64 = 10.0;

pub(super) type Gradient<M, T> = Vector<<M as Model>::Wide, T>;

/// How far inside a guard's edge of this `size` an event stays, where the seed has this much to `spare`.
///
/// The certifier counts a point within its tolerance as on the edge, where a plant that moves outwards does not fire.
fn inset<T: Real>(size: T, noise: T, spare: T) -> T {
    T::ZERO.max(spare * real!(0.5)).min(size * (T::TOLERANCE * real!(0.5)) + noise)
}

/// The flag on one side of a link.
#[derive(Clone, Copy)]
pub(super) struct End<'a, M: Model, T: Real> {
    pub flag: Flag<M, T>,
    pub unit: &'a Flag<M, T>,
    /// The column of its first entry.
    pub column: usize,
}

impl<M: Model, T: Real> End<'_, M, T> {
    /// The gradient of a function with these slopes by the flag, and the sum of its magnitudes.
    pub fn row(&self, slopes: impl Iterator<Item = (usize, T)>) -> (Gradient<M, T>, T) {
        let (mut row, mut reach): (Gradient<M, T>, T) = (Vector::splat(T::ZERO), T::ZERO);
        for (entry, slope) in slopes {
            row[self.column + entry] = slope * self.unit[entry];
            reach += row[self.column + entry].abs();
        }
        (row, reach)
    }

    /// Keeps a function above 0, and if that costs little, above half of what it could `spare`.
    ///
    /// It is no larger than the entries' `travel` makes it. A goal that is just ahead may be all that makes a plan take time,
    /// and beside the entries' magnitudes it would look as good as met.
    fn keep_clear(
        &self,
        slopes: impl Iterator<Item = (usize, T)>,
        [value, spare]: [T; 2],
        travel: &Flag<M, T>,
        tag: u16,
        terms: &mut impl Terms<M::Wide, T>,
    ) {
        let mut way = T::ZERO;
        let (row, reach) = self.row(slopes.inspect(|&(entry, slope)| way += (slope * travel[entry]).abs()));
        let firm = Sides::one(value, tag);
        terms.inequality(&row, firm.size(reach.min(way.max(reach * T::TOLERANCE))), &firm);
        if spare > T::ZERO && reach > T::ZERO {
            let clearance = spare.min(reach * real!(CLEARANCE));
            let soft = Sides { softness: [T::ONE; 2], ..Sides::one(value - clearance * real!(0.5), UNTAGGED) };
            terms.inequality(&row, clearance.max(reach * real!(0.1 * CLEARANCE)), &soft);
        }
    }
}

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    pub(super) fn link_terms<R: Terms<M::Wide, T>>(&self, link: usize, terms: &mut R) -> Vector<M::Unknowns, bool> {
        let Some(index) = link.checked_sub(1) else { return self.start_terms(terms) };
        let section = &self.sections[index];
        let before = End { flag: self.frame.absolute(&section.end), unit: &section.unit, column: M::Unknowns::LEN };
        self.end_inequalities(index, &before, terms);
        if R::READS_ALL {
            for entry in (0..M::ENTRIES).filter(|&entry| section.unit[entry] > T::ZERO) {
                terms.variable(before.column + entry, T::ZERO, T::ZERO, real!(0.01));
            }
            if self.gate(index).is_some() && self.frame.objective == Objective::Roughness {
                self.jump_terms(link, terms);
            }
            self.end_equalities(index, &before, terms);
        }
        let Some(next) = self.sections.get(link) else { return Vector::splat(false) };
        let mut is_free = Vector::splat(false);
        is_free.iter_mut().zip(next.unit.iter()).for_each(|(is_free, &unit)| *is_free = unit > T::ZERO);
        let entry = self.event_before(link);
        (is_free[M::ENTRIES], is_free[M::ENTRIES + 1]) = (entry.is_none(), true);
        if R::READS_ALL {
            self.tie_terms(link, entry, &before, terms);
            for clock in (M::ENTRIES..M::ENTRIES + 2).filter(|&clock| is_free[clock]) {
                let mut row: Gradient<M, T> = Vector::splat(T::ZERO);
                (row[clock], row[before.column + clock]) = (T::ONE, -T::ONE);
                terms.equality(&row, T::ZERO);
            }
        }
        is_free
    }

    /// Keeps a flat output that may jump at an event near the seed's value.
    ///
    /// A straight line has no roughness however far off it starts, so a wall on one side would push it away for ever.
    fn jump_terms(&self, index: usize, terms: &mut impl Terms<M::Wide, T>) {
        let (plant, unit) = (self.site(index).plant, &self.sections[index].unit);
        let first = End::<M, T> { flag: self.frame.absolute(self.first_flag(index)), unit, column: 0 };
        for output in (0..M::OUTPUTS).filter(|&output| plant.is_free(output) && unit[output] > T::ZERO) {
            let (length, jump) =
                (self.frame.outline.lengths[output], first.flag[output] - self.spans[index].from[output]);
            let stiffness = real!(JUMP_STIFFNESS) / length.square();
            terms.objective(&first.row([(output, T::ONE)].into_iter()).0, stiffness * jump, stiffness);
        }
    }

    /// The start is fixed, unless only its state is.
    fn start_terms<R: Terms<M::Wide, T>>(&self, terms: &mut R) -> Vector<M::Unknowns, bool> {
        let (plant, mut is_free) = (self.site(0).plant, Vector::splat(false));
        if self.frame.outline.has_free_flag[0] {
            let unit =
                Vector::from_fn(|entry| if plant.is_of_state(entry) { T::ZERO } else { self.sections[0].unit[entry] });
            is_free.iter_mut().zip(unit.iter()).for_each(|(is_free, &unit)| *is_free = unit > T::ZERO);
            let start = End { flag: self.frame.absolute(self.first_flag(0)), unit: &unit, column: 0 };
            if R::READS_ALL && !plant.is_static() {
                self.tie_to_state(0, &start, &self.problem.start.state, None, terms);
            }
        }
        is_free
    }

    /// The range that the request gives for an entry at the end of a section.
    pub(super) fn asked(&self, index: usize, entry: usize) -> Range<T> {
        let (span, goal, plant) = (&self.spans[index], &self.problem.goal, self.site(index).plant);
        let point = match span.ending {
            Ending::Waypoint(number) => {
                self.problem.extras().waypoints.get(usize::from(number)).map(|point| point.1.to_vector())
            }
            Ending::Leg if index + 1 < self.spans.len() => self.problem.switch_point(span.leg()),
            Ending::Leg if self.frame.is_set_by_goal[entry] => return [span.to[entry]; 2],
            Ending::Leg => return [goal.low[entry], goal.high[entry]],
            Ending::Recovery | Ending::Free => None,
        };
        point.filter(|_| plant.is_named(entry)).map_or([-T::INFINITY, T::INFINITY], |point| [point[entry]; 2])
    }

    /// The entries that the goal or its state gives one value, and those whose range only touches what a bound allows, as a rate
    /// of at most 0 does on a plant that cannot reverse. Two inequalities need room between them, so those are equalities too.
    pub(super) fn set_by_goal(&self) -> Flag<M, bool> {
        let (index, goal, mut is_set) = (self.spans.len() - 1, &self.problem.goal, Vector::splat(false));
        let (has_state, plant) = (self.problem.extras().goal_state.is_some(), self.site(index).plant);
        for entry in 0..M::ENTRIES {
            let is_of_state = has_state && (!self.frame.outline.has_free_flag[1] || plant.is_of_state(entry));
            is_set[entry] = is_of_state || goal.low[entry] == goal.high[entry];
        }
        let (end, open) = (&self.spans[index].to, (0..M::ENTRIES).filter(|&at| goal.low[at] < goal.high[at]));
        if open.clone().next().is_none() {
            return is_set;
        }
        for (slopes, ..) in self.gradients(index, end).filter(|&(.., is_on_edge)| is_on_edge) {
            let mut read = open.clone().filter(|&at| slopes[at] != T::ZERO);
            if let (Some(at), None) = (read.next(), read.next()) {
                is_set[at] |= end[at] == if slopes[at] > T::ZERO { goal.high[at] } else { goal.low[at] };
            }
        }
        is_set
    }

    /// The gate on which a section ends.
    pub(super) fn gate(&self, index: usize) -> Option<&'static Gate> {
        let span = &self.spans[index];
        self.legs[span.leg()].gate.filter(|_| span.ending == Ending::Leg && index + 1 < self.spans.len())
    }

    /// Whether some leg ends on a curved surface.
    pub fn meets_a_curved_guard(&self) -> bool {
        self.legs.iter().filter_map(|leg| leg.gate).flat_map(|gate| gate.curved).any(|it| it.is_surface())
    }

    /// The surfaces that the seed crosses at a section's end, each with the first derivative that is not zero there.
    ///
    /// The plan crosses them in the same way.
    pub(super) fn crossings(&self, index: usize) -> impl Iterator<Item = (&'static Row, usize)> {
        let surfaces =
            self.gate(index).into_iter().flat_map(|gate| gate.surfaces).filter(|row| row.relation == Relation::Above);
        surfaces.filter_map(move |row| {
            let is_in_chain = |shift: &usize| {
                row.entries::<M, T>(0)
                    .all(|(entry, _)| M::place(entry).0 + shift <= self.frame.orders[M::place(entry).1])
            };
            let mut shifts = [1, 3].into_iter().filter(is_in_chain);
            Some((row, shifts.find(|&shift| row.read::<M, T>(&self.spans[index].to, shift).value > T::ZERO)?))
        })
    }

    /// The two clocks at the end of a section: each one's column, reading and range.
    fn clocks(&self, index: usize) -> [(usize, T, Range<T>); 2] {
        let (Section { dwell, .. }, span, any) = (self.sections[index], &self.spans[index], [T::ZERO, T::INFINITY]);
        let of_leg = if span.ending == Ending::Leg { self.problem.dwell(span.leg()) } else { any };
        let of_plan = self.problem.duration().filter(|_| index + 1 == self.spans.len()).map_or(any, |time| [time; 2]);
        let column = M::Unknowns::LEN + M::ENTRIES;
        [(column, dwell, of_leg), (column + 1, self.frame.duration, of_plan)]
    }

    fn end_inequalities(&self, index: usize, end: &End<'_, M, T>, terms: &mut impl Terms<M::Wide, T>) {
        let (span, gate, travel) = (&self.spans[index], self.gate(index), &self.travel(index));
        let mut is_pinned = true;
        for entry in (0..M::ENTRIES).filter(|&entry| end.unit[entry] > T::ZERO) {
            let [low, high] = self.asked(index, entry);
            is_pinned &= low == high;
            for (sign, side) in [(T::ONE, low), (-T::ONE, high)].into_iter().filter(|it| it.1.is_finite() && low < high)
            {
                // The goal is what was asked. If it is out of reach, some other condition is to blame.
                let value = sign * (end.flag[entry] - side);
                end.keep_clear([(entry, sign)].into_iter(), [value, T::ZERO], travel, UNTAGGED, terms);
            }
        }
        for (column, time, [least, most]) in
            self.clocks(index).into_iter().filter(|it| it.1 > T::ZERO && it.2[0] < it.2[1])
        {
            for (sign, side) in
                [(T::ONE, least), (-T::ONE, most)].into_iter().filter(|it| it.1 > T::ZERO && it.1.is_finite())
            {
                let mut row: Gradient<M, T> = Vector::splat(T::ZERO);
                row[column] = sign;
                terms.inequality(&row, T::ONE, &Sides::one(sign * (T::ONE - side / time), UNTAGGED));
            }
        }
        // The next piece's first control point is this same point, so only a change of conditions needs it here.
        let goes_on = !matches!(span.ending, Ending::Leg | Ending::Recovery)
            && self.spans[index + 1].cell_number() == span.cell_number()
            && *self.sections[index + 1].bounds == *self.sections[index].bounds;
        if is_pinned || goes_on {
            return;
        }

        // A recovery ends within the bounds of the span after it. In that span's units, a slight one would look complete.
        let bounded_by = index + usize::from(span.ending == Ending::Recovery);
        let (site, is_given) = (self.site(bounded_by), self.frame.objective == Objective::Roughness);
        if let Some(gate) = gate {
            for row in gate.edges {
                let (reading, spare) = (
                    row.read::<M, T>(&end.flag, 0),
                    if row.is_region() { row.value::<M, T>(&span.to) } else { T::ZERO },
                );
                let size = row
                    .span::<M, T>(end.unit, 0)
                    .max(row.span::<M, T>(&at_rest::<M, T>(&self.frame.outline.lengths), 0));
                let value = reading.value - inset(size, reading.noise(), spare);
                end.keep_clear(
                    row.entries::<M, T>(0),
                    [value, if is_given { spare } else { T::ZERO }],
                    travel,
                    EXIT,
                    terms,
                );
            }
            for (row, shift) in self.crossings(index) {
                let [rate, seed] = [&end.flag, &span.to].map(|flag| row.read::<M, T>(flag, shift).value);
                end.keep_clear(row.entries::<M, T>(shift), [rate, T::ZERO], end.unit, EXIT, terms);
                if is_given && T::ZERO < rate && rate < seed {
                    let weight = real!(CROSSING_WEIGHT) / T::count(self.sections.len());
                    let row = end.row(row.entries::<M, T>(shift).map(|(entry, slope)| (entry, slope / rate))).0;
                    terms.objective(&row, weight * (rate / seed - T::ONE), weight);
                }
            }
        } else {
            for (row, sides) in self.row_sides(bounded_by, &site, &end.flag) {
                let (row, reach) = end.row(row.entries::<M, T>(0));
                terms.inequality(&row, sides.size(reach), &sides);
            }
        }
        if M::Limits::LEN > 0 {
            let (values, slopes) = M::slopes(site.plant.mode, site.plant.constants, &end.flag);
            let curved = gate.map_or(&[][..], |gate| gate.curved);
            for kept in self.kept_limits(bounded_by, &values, |_| true) {
                if !curved.iter().any(|it| it.is_surface() && usize::from(it.limit) == kept.number) {
                    let (row, reach) = end.row(kept.gradient::<M>(&slopes));
                    terms.inequality(&row, kept.sides.size(reach), &kept.sides);
                }
            }
            for edge in curved.iter().filter(|it| !it.is_surface()) {
                let Some((value, gradient)) = edge.linearise::<M, T>(site.plant.mode, &values, &slopes) else {
                    continue;
                };
                let sides = M::limits(site.plant.mode, site.plant.constants, &span.to);
                let spare = edge.linearise::<M, T>(site.plant.mode, &sides, &slopes).map_or(T::ZERO, |seed| seed.0);
                let [left, right] = values[usize::from(edge.limit)];
                let value = value - inset(left.abs() + right.abs(), T::ZERO, spare);
                end.keep_clear(gradient, [value, if is_given { T::INFINITY } else { T::ZERO }], travel, EXIT, terms);
            }
        }
    }

    fn end_equalities(&self, index: usize, end: &End<'_, M, T>, terms: &mut impl Terms<M::Wide, T>) {
        let (section, plant) = (&self.sections[index], self.site(index).plant);
        for entry in (0..M::ENTRIES).filter(|&entry| end.unit[entry] > T::ZERO) {
            let [low, high] = self.asked(index, entry);
            // A seed that ends on a side of the goal's box stays there while it is projected.
            let is_on = |side: &T| {
                self.frame.is_timed
                    && self.spans[index].to[entry] == *side
                    && section.end[entry] == self.frame.relative(&self.spans[index].to)[entry]
            };
            if let Some(side) = [low, high].into_iter().find(|side| low == high || is_on(side)) {
                let (origin, rounding) =
                    if entry < M::OUTPUTS { (self.frame.origin[entry], rounding_of(side)) } else { (T::ZERO, T::ZERO) };
                let miss = beyond(section.end[entry] - (side - origin), rounding);
                terms.equality(&end.row([(entry, T::ONE)].into_iter()).0, miss);
            }
        }
        for (column, time, [least, _]) in
            self.clocks(index).into_iter().filter(|it| it.1 > T::ZERO && it.2[0] == it.2[1])
        {
            let mut row: Gradient<M, T> = Vector::splat(T::ZERO);
            row[column] = if self.frame.is_timed { T::ZERO } else { T::ONE };
            terms.equality(&row, T::ONE - least / time);
        }
        let gate = self.gate(index);
        let along = self.spans[index].cell(self.problem).rows.iter().filter(|row| row.relation == Relation::Equal);
        for row in gate.map_or(&[][..], |gate| gate.surfaces).iter().chain(along) {
            let reading = row.read::<M, T>(&end.flag, 0);
            let size = reading.size + row.span::<M, T>(&at_rest::<M, T>(&self.frame.outline.lengths), 0);
            terms.equality(&end.row(row.entries::<M, T>(0)).0, beyond(reading.value, size * T::EPSILON * real!(2.0)));
        }
        for (row, shift) in self.crossings(index).flat_map(|(row, first)| (1..first).map(move |shift| (row, shift))) {
            terms.equality(&end.row(row.entries::<M, T>(shift)).0, row.read::<M, T>(&end.flag, shift).value);
        }
        if let Some(gate) = gate.filter(|gate| gate.curved.iter().any(|it| it.is_surface())) {
            let (values, slopes) = M::slopes(plant.mode, plant.constants, &end.flag);
            for (value, slopes) in gate
                .curved
                .iter()
                .filter(|it| it.is_surface())
                .filter_map(|it| it.linearise::<M, T>(plant.mode, &values, &slopes))
            {
                terms.equality(&end.row(slopes).0, value);
            }
        }
        if let Some(state) = self
            .problem
            .extras()
            .goal_state
            .as_ref()
            .filter(|_| index + 1 == self.spans.len() && self.frame.outline.has_free_flag[1])
        {
            self.tie_to_state(index, end, state, None, terms);
        }
    }
}

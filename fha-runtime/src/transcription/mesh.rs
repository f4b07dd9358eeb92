//! The knots as they are moved by the optimiser's steps, and read out as a candidate.

use super::{ShapeOf, Transcription};
use crate::curve::Curve;
use crate::model::vector::{Size, Vector};
use crate::model::{Dimensions, Flag, Model};
use crate::number::Real;
use crate::optimiser::Workspace;
use crate::plan::Piece;
use crate::problem::Objective;
use crate::seed::Ending;

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    /// Takes this share of the optimiser's step.
    pub fn advance(&mut self, workspace: &Workspace<'_, ShapeOf<M>, T>, length: T) {
        let shift = |flag: &mut Flag<M, T>, step: &Vector<M::Unknowns, T>, unit: &Flag<M, T>| {
            (0..M::ENTRIES).for_each(|entry| flag[entry] += length * step[entry] * unit[entry]);
        };
        for (index, link) in workspace.links.iter().enumerate() {
            // A knot's units depend on the next knot, which has yet to move.
            let knots = self.sections[index].knots();
            for (number, stage) in knots.clone().zip(workspace.stages.get(knots).unwrap_or_default()) {
                let (unit, knot) = (self.knot_units(index, number), &mut self.knots[number]);
                shift(&mut knot.flag, stage.state(), &unit);
                knot.duration += knot.duration * length * stage.controls[M::OUTPUTS];
            }
            let section = &mut self.sections[index];
            shift(&mut section.end, link.state(), &section.unit);
        }
        self.rescale();
    }

    /// Makes the durations final: the differences of times that the float type can hold.
    pub fn fix_times(&mut self) {
        let (mut clock, mut began) = (self.problem.extras().elapsed, self.problem.extras().elapsed);
        for (section, span) in self.sections.iter().zip(self.spans.iter()) {
            // What a leg's time is off by is shared among its pieces, since the last may be shorter than that.
            let dwell = self.problem.end_of_leg(span.leg(), began, began + section.dwell) - began;
            let stretch = if dwell > T::ZERO { dwell / section.dwell } else { T::ONE };
            for number in section.knots() {
                let (knot, ends_leg) =
                    (&mut self.knots[number], number + 1 == section.knots[1] && span.ending == Ending::Leg);
                let end = clock + knot.duration * stretch;
                let end = if ends_leg { self.problem.end_of_leg(span.leg(), began, end) } else { end };
                (knot.duration, clock) = (end - clock, end);
            }
            began = if span.ending == Ending::Leg { clock } else { began };
        }
        self.frame.is_timed = true;
        // An output that only rounding has moved has no scale against which its own rounding would be small.
        for output in (0..M::OUTPUTS).filter(|_| M::OUTPUTS > 1) {
            let entries = || (0..M::ORDERS).map(|order| order * M::OUTPUTS + output);
            let is_noise = |index: usize| {
                let section = &self.sections[index];
                let mut flags = (section.knots[0]..=section.knots[1]).map(|knot| self.flag(index, knot));
                flags.all(|flag| entries().all(|entry| flag[entry].abs() <= section.unit[entry] * T::TOLERANCE))
            };
            self.frame.is_noise[output] = self.is_still(output) && (0..self.sections.len()).all(is_noise);
            if self.frame.is_noise[output] {
                let flags = self
                    .knots
                    .iter_mut()
                    .map(|knot| &mut knot.flag)
                    .chain(self.sections.iter_mut().map(|it| &mut it.end));
                flags.for_each(|flag| entries().for_each(|entry| flag[entry] = T::ZERO));
            }
        }
        self.rescale();
    }

    /// Takes the problem's objective, and what follows from it. The knots stay as they are.
    pub fn take_objective(&mut self) {
        self.frame.objective = self.problem.objective();
        self.frame.seed_berth = if self.frame.objective == Objective::Roughness { T::ZERO } else { self.seed_berth() };
        self.rescale();
    }

    /// Lets the durations change again.
    pub fn free_times(&mut self) {
        self.frame.is_timed = false;
        self.rescale();
    }

    /// `flag`, with the entries that the request or a gate fixes at a section's end made exact.
    fn pinned(&self, index: usize, mut flag: Flag<M, T>) -> Flag<M, T> {
        for (entry, value) in flag.iter_mut().enumerate() {
            let [low, high] = self.asked(index, entry);
            *value = value.max(low).min(high);
        }
        for row in self.gate(index).into_iter().flat_map(|gate| gate.surfaces).filter(|row| row.is_lone::<M>()) {
            row.entries::<M, T>(0).for_each(|(entry, sign)| flag[entry] = T::ZERO - T::number(row.offset) * sign);
        }
        flag
    }

    fn exact_end(&self, index: usize) -> Flag<M, T> {
        self.pinned(index, self.frame.absolute(&self.sections[index].end))
    }

    /// A section's first flag, with what it carries on from a fixed end made exact.
    fn exact_start(&self, index: usize) -> Flag<M, T> {
        let flag = self.frame.absolute(self.first_flag(index));
        let Some(before) = index.checked_sub(1) else { return flag };
        let (transition, pinned) = (self.event_before(index), self.pinned(before, flag));
        Vector::from_fn(|entry| if self.is_carried(index, entry, transition) { pinned[entry] } else { flag[entry] })
    }

    /// The mesh as pieces, of which the last holds the goal.
    pub fn pieces(&self) -> impl Iterator<Item = Piece<M, T>> {
        let (mut clock, mut began, last) =
            (self.problem.extras().elapsed, self.problem.extras().elapsed, self.sections.len() - 1);
        let places = self.sections.iter().enumerate().flat_map(move |(index, section)| {
            let has_instant = index == last || section.knots().is_empty();
            (section.knots[0]..section.knots[1] + usize::from(has_instant)).map(move |knot| (index, knot))
        });
        let mut end: Flag<M, T> = Vector::splat(T::ZERO);
        places.map(move |(index, knot)| {
            let (section, span, start) = (&self.sections[index], &self.spans[index], clock);
            let (leg, is_first, plant) = (span.leg(), knot == section.knots[0], self.site(index).plant);
            let entry = self.event_before(index).filter(|_| is_first);
            began = if entry.is_some() { start } else { began };
            end = if is_first { self.exact_end(index) } else { end };
            let mut flag = match knot == section.knots[1] {
                true => end,
                false if is_first => self.exact_start(index),
                false => self.frame.absolute(&self.knots[knot].flag),
            };
            for output in (0..M::OUTPUTS).filter(|&output| plant.holds(output)) {
                flag[output] = end[output];
            }
            plant.clear_unused(&mut flag);
            let mut curve = Curve::coasting(&flag);
            if knot < section.knots[1] {
                clock += self.knots[knot].duration;
                clock = if knot + 1 == section.knots[1] && span.ending == Ending::Leg {
                    self.problem.end_of_leg(leg, began, clock)
                } else {
                    clock
                };
                // To ramp to the exact goal would swing a long piece by the last bit of its highest derivative.
                let meets_next_span = knot + 1 == section.knots[1] && index < last;
                let mut next = if meets_next_span { end } else { *self.flag(index, knot + 1) };
                plant.clear_unused(&mut next);
                curve = Curve::ramp(&flag, &next, clock - start, &self.frame.orders);
            }
            Piece { curve, start, mode: plant.mode, switches: M::from_bits(self.legs[leg].switches), entry }
        })
    }

    /// How many pieces of a stop come before the waived bounds hold again.
    pub fn recovery(&self) -> usize {
        let section =
            &self.sections[if self.spans[0].ending == Ending::Recovery { 0 } else { self.sections.len() - 1 }];
        section.knots[1]
    }

    /// Whether the program is linear once the durations are fixed, but for what events and ends ask.
    pub fn is_linear(&self) -> bool {
        let is_affine = |index: usize| self.site(index).limits().all(|(_, limit)| limit.is_affine);
        self.problem.extras().cost.is_none() && (0..self.spans.len()).all(is_affine)
    }

    /// About how many inequalities the program has.
    pub fn inequalities(&self) -> usize {
        self.knots.len() * M::StageSlots::LEN + self.sections.len()
    }
}

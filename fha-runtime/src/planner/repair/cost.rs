//! What the optimiser minimises: a sum of squares for roughness, detours, time, and for coming near a condition's edge.

use super::Style;
use super::basis::{Basis, Quantity, Span, moments};
use super::chain::Equation;
use super::passages::passage_rows;
use super::tally::{Tally, Weights};
use super::track::{Hold, Node, Track};
use crate::model::tables::{Relation, Row};
use crate::model::vector::{Size, Vector};
use crate::model::{Dimensions, Flag, Model, Values};
use crate::number::{Real, real};
use crate::planner::differences::differences;
use crate::planner::draft::Draft;

/// The points of a piece at which conditions are read. The proof, not these, decides.
const MOST_SAMPLES: usize = 16;

/// The cost of a few consecutive legs.
pub(super) struct Cost<'a, 'b, M: Model, T: Real> {
    pub draft: &'a Draft<'b, M, T>,
    pub basis: &'a Basis<M, T>,
    /// The lowest and highest values that the request itself calls for.
    pub extent: [Values<M, T>; 2],
    pub style: Style,
    pub weights: Weights<T>,
}

pub(super) fn row_slopes<M: Model, T: Real>(equation: &mut Equation<M, T>, row: &Row, shift: usize, factor: T) {
    row.entries::<M, T>(shift).for_each(|(entry, coefficient)| equation.slopes[0][entry] = coefficient * factor);
}

/// The size by which a row's distance from its edge is judged.
pub(super) fn row_size<M: Model, T: Real>(row: &Row, scale: &Flag<M, T>) -> T {
    let offset = T::number(row.offset).abs();
    let on_motion = row.entries::<M, T>(0).all(|(entry, _)| entry >= M::OUTPUTS);
    if on_motion && offset > T::ZERO { offset } else { row.span::<M, T>(scale, 0) }
}

/// The share of its size by which a condition is judged at `phase`, in a leg whose ends have these `rooms` to its edge.
///
/// A leg that must begin or end on an edge cannot keep the full margin next to it.
fn taper<T: Real>(rooms: [T; 2], phase: T) -> T {
    let near = |room: T, phase: T| room + (phase * real!(4.0)).square();
    near(rooms[0], phase).min(near(rooms[1], T::ONE - phase)).min(T::ONE).max(T::TOLERANCE.sqrt() * real!(0.3))
}

impl<M: Model, T: Real> Cost<'_, '_, M, T> {
    pub fn evaluate(&self, tracks: &[Track<M, T>], tally: &mut Tally<'_, M, T>) {
        let total = tracks.iter().fold(T::ZERO, |sum, track| sum + track.dwell);
        let units = |track: &Track<M, T>, index: usize| {
            track.units(index, self.draft.legs[track.leg].mode, self.weights.caution.is_some())
        };
        for (position, track) in tracks.iter().enumerate() {
            let (next, mut phase) = (tracks.get(position + 1), T::ZERO);
            for index in 0..track.len {
                if let Some(chain) = &mut tally.chain {
                    let following =
                        if index < track.last() { Some((track, index + 1)) } else { next.map(|next| (next, 0)) };
                    chain.units = [
                        units(track, index),
                        following.map_or(Vector::splat(T::ZERO), |(track, index)| units(track, index)),
                    ];
                    (0..M::ENTRIES).for_each(|entry| chain.damp(entry, self.weights.damping));
                    chain.damp(M::ENTRIES, self.weights.caution.unwrap_or(T::ONE));
                }
                if position == 0 && index == 0 && track.nodes[0].hold != Hold::All {
                    self.keep_state(track, None, tally);
                }
                if index == track.last() {
                    self.exit(track, next, tally);
                } else if !track.nodes[index].is_settled {
                    self.piece(track, index, phase, total, tally);
                }
                phase += track.nodes[index].share;
                if let Some(chain) = &mut tally.chain {
                    chain.advance();
                }
            }
        }
    }

    fn piece(&self, track: &Track<M, T>, index: usize, phase: T, total: T, tally: &mut Tally<'_, M, T>) {
        let (node, curve, mode) = (&track.nodes[index], track.curve(index), self.draft.legs[track.leg].mode);
        let span = Span { ends: [&node.flag, &track.nodes[index + 1].flag], duration: node.span };
        for row in node.passage.iter().flat_map(|passage| passage_rows::<M, T>(mode, passage, true)) {
            tally.hold(&self.weights, |equation| row_slopes(equation, row, 0, T::ONE));
        }
        if self.style.is_timed {
            // Where the round starts, these squares have the slope of the total time, but lean towards even pieces: a very
            // long one could slip between its samples, and a very short one could not give way.
            let even = T::ONE / T::count(track.last());
            let share = node.share.max(even * real!(0.15)).min(even * real!(1.5));
            let residual = real!(6.0) * node.span / (share * track.dwell * total).sqrt();
            tally.add(residual, |equation| equation.slopes[0][M::ENTRIES] = residual);
        }

        // Roughness, scaled so that a move from rest to rest costs 1. Short pieces may change the inputs quickly.
        let top = M::ORDERS - 1;
        let usual =
            (M::ORDERS..2 * M::ORDERS).fold(T::ONE, |product, k| product * T::count(k)) / T::count(2 * top + 1).sqrt();
        let weight = (T::ONE / node.share).min(real!(16.0)).sqrt() * track.dwell.powi(top as i32) / (usual * node.give);
        for output in 0..M::OUTPUTS {
            let (moments, factor) =
                (moments(&curve.outputs[output]), self.weights.smoothing * weight / track.lengths[output]);
            for column in 0..M::ORDERS {
                let quantity =
                    Quantity { output, column, order: top, value: moments[column] * curve.rate.powi(top as i32) };
                tally.roughness += (factor * quantity.value).square();
                tally.add(factor * quantity.value, |equation| {
                    span.add_slopes(equation, self.basis.moments(), quantity, factor)
                });
            }
        }

        let count = (2 * M::ORDERS + 4).min(MOST_SAMPLES);
        for sample in 0..count {
            let even = T::count(sample) / T::count(count - 1);
            let s = even * (real!(0.3) + real!(0.7) * even * (real!(3.0) - even - even));
            let is_held = sample == 0 && node.hold == Hold::All
                || sample + 1 == count && track.nodes[index + 1].hold == Hold::All;
            if !is_held {
                let flag = curve.flag(s);
                self.detour(track, &span, (s, node.share / T::count(count)), &flag, tally);
                self.conditions(track, index, &span, (s, phase + s * node.share), &flag, tally);
            }
        }
    }

    /// Straying from the extent at `s`, a point that stands for `share` of the leg. Smoothness alone would go far out of
    /// its way to soften a jump.
    fn detour(
        &self,
        track: &Track<M, T>,
        span: &Span<'_, M, T>,
        (s, share): (T, T),
        flag: &Flag<M, T>,
        tally: &mut Tally<'_, M, T>,
    ) {
        // A plant that steers by its own motion, as a car does, needs wide curves.
        let applies = self.style.is_first() && !self.style.is_timed && self.draft.plant(track.leg).is_static();
        for output in (0..M::OUTPUTS).filter(|_| applies) {
            let value = flag[output];
            let beyond = value - value.max(self.extent[0][output]).min(self.extent[1][output]);
            if beyond != T::ZERO {
                let (factor, quantity) = (
                    real!(16.0) * share.sqrt() / track.lengths[output],
                    Quantity { output, column: 0, order: 0, value },
                );
                tally.add(beyond * factor, |equation| span.add_slopes(equation, &self.basis.at(s), quantity, factor));
            }
        }
    }

    /// The cell's rows and the mode's limits at one point of a piece: `s` into the piece, and `phase` into the leg.
    fn conditions(
        &self,
        track: &Track<M, T>,
        index: usize,
        span: &Span<'_, M, T>,
        (s, phase): (T, T),
        flag: &Flag<M, T>,
        tally: &mut Tally<'_, M, T>,
    ) {
        let (mode, constants) = (self.draft.legs[track.leg].mode, self.draft.constants);
        let (table, ends) = (M::mode(mode), [&track.nodes[0], &track.nodes[track.last()]]);
        let (margin, weight) = (self.weights.margin, self.weights.penalty / T::count(MOST_SAMPLES).sqrt());
        let mut basis = None;
        let mut chain_rule = |equation: &mut Equation<M, T>, entry: usize, factor: T| {
            let order = entry.checked_div(M::OUTPUTS).unwrap_or(0);
            let quantity = Quantity { output: entry - order * M::OUTPUTS, column: order, order, value: flag[entry] };
            span.add_slopes(equation, basis.get_or_insert_with(|| self.basis.at(s)), quantity, factor);
        };

        for row in table.cells.get(usize::from(track.nodes[index].cell)).map_or(&[][..], |cell| cell.rows) {
            let (value, size) = (row.value::<M, T>(flag), row_size::<M, T>(row, &track.scale));
            let is_equality = row.relation == Relation::Equal;
            if value >= margin * size && !is_equality {
                continue;
            }
            let rooms = ends.map(|end| match row.read::<M, T>(&end.flag, 0) {
                reading if end.hold == Hold::All => reading.value.abs() / size,
                reading if reading.is_zero() => T::ZERO,
                _ => T::ONE,
            });
            // The same holds within one piece of a face between two cells.
            let is_on = |node: &Node<M, T>| node.passage.is_some() && row.read::<M, T>(&node.flag, 0).is_zero();
            let faces = [index, index + 1].map(|index| if is_on(&track.nodes[index]) { T::ZERO } else { T::ONE });
            let is_pinned =
                |side: usize, is_end: bool| faces[side % 2] == T::ZERO || is_end && rooms[side % 2] == T::ZERO;
            if s == T::ZERO && is_pinned(0, index == 0) || s >= T::ONE && is_pinned(1, index + 1 == track.last()) {
                continue;
            }
            let near_face = |side: usize, s: T| (faces[side % 2] + s * real!(0.5)).min(T::ONE);
            let share = taper(rooms, phase).min(near_face(0, s)).min(near_face(1, T::ONE - s));
            let factor = if is_equality { -value.sign() } else { T::ONE / share } / size;
            tally.keep_above(value * factor, if is_equality { T::ZERO } else { margin }, weight, |equation, weight| {
                row.entries::<M, T>(0)
                    .for_each(|(entry, coefficient)| chain_rule(equation, entry, coefficient * factor * weight));
            });
        }

        if table.limits.is_empty() {
            return;
        }
        let read = |flag: &Flag<M, T>| {
            let sides = M::limits(mode, constants, flag);
            Vector::<M::Limits, T>::from_fn(|index| (sides[index][0] - sides[index][1]) * track.limit_factors[index])
        };
        let (values, mut slopes, mut rooms) = (read(flag), None, None);
        for index in (0..table.limits.len().min(M::Limits::LEN)).filter(|&index| !(values[index] >= margin)) {
            let rooms = rooms.get_or_insert_with(|| {
                ends.map(|end| if end.hold == Hold::All { read(&end.flag) } else { Vector::splat(T::ONE) })
            });
            let factor = T::ONE / taper([rooms[0][index].abs(), rooms[1][index].abs()], phase);
            tally.keep_above(values[index] * factor, margin, weight, |equation, weight| {
                let change = |moved: &Flag<M, T>| {
                    let moved = read(moved);
                    Vector::<M::Limits, T>::from_fn(|index| moved[index] - values[index])
                };
                let slopes = slopes.get_or_insert_with(|| differences::<M, T, _>(flag, &track.scale, change));
                for entry in (0..M::ENTRIES).filter(|&entry| slopes[entry][index] != T::ZERO) {
                    chain_rule(equation, entry, slopes[entry][index] * factor * weight);
                }
            });
        }
    }
}

//! The promise, proved: the only way in which a piece enters a plan.

use super::draft::{Draft, Knot};
use crate::curve::polynomial::hull;
use crate::curve::{Curve, Part};
use crate::error::Cause;
use crate::model::state::{Plant, blurred, state_after};
use crate::model::tables::{Cell, Gate, Relation, Row};
use crate::model::vector::{Size, Vector};
use crate::model::{Dimensions, Flag, Model};
use crate::number::interval::Interval;
use crate::number::{Real, real};
use crate::plan::Piece;

/// The most parts into which one piece is cut before its proof is given up.
const PARTS: usize = 1024;

/// A mode under given switches, or under any.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a, M: Model, T: Real> {
    pub plant: Plant<'a, M, T>,
    pub switches: Option<u32>,
}

impl<M: Model, T: Real> Site<'_, M, T> {
    #[inline]
    pub fn admits(&self, cell: &Cell) -> bool {
        self.switches.is_none_or(|bits| cell.switches.admits(bits))
    }

    /// Succeeds if `test` does on some cell. Otherwise a broken bound says more than a missed cell.
    #[inline]
    pub fn in_some_cell(&self, mut test: impl FnMut(&'static Cell) -> Result<(), Cause<M>>) -> Result<(), Cause<M>> {
        let mut fault = Cause::StaySet;
        for cell in M::mode(self.plant.mode).cells.iter().filter(|cell| self.admits(cell)) {
            match test(cell) {
                Ok(()) => return Ok(()),
                Err(Cause::StaySet) => {}
                Err(cause) => fault = cause,
            }
        }
        Err(fault)
    }

    #[inline]
    fn contains(&self, flag: &Flag<M, T>, on_edge: bool) -> Result<(), Cause<M>> {
        self.in_some_cell(|cell| {
            cell.broken_row::<M, T>(flag, on_edge).map_or(Ok(()), |row| Err(Cause::broken(row.origin)))
        })
    }

    /// Fails where `flag` is surely outside, whatever the rounding. With `on_edge`, the stay set counts as closed.
    #[inline(never)]
    pub fn check_point(&self, flag: &Flag<M, T>, on_edge: bool) -> Result<(), Cause<M>> {
        self.contains(flag, on_edge)?;
        let flag = blurred::<M, T>(flag);
        self.check_limits(&flag, slack())?;
        self.prove_finite(&flag)
    }

    /// Fails where a limit is broken on all of a box of flags, by more than `share` of its bound.
    pub fn check_limits(&self, flag: &Flag<M, Interval<T>>, share: T) -> Result<(), Cause<M>> {
        let limits = M::mode(self.plant.mode).limits;
        if !M::PLAIN && !limits.is_empty() {
            let sides = M::limits(self.plant.mode, self.plant.constants, flag);
            for (limit, &[left, right]) in limits.iter().zip(sides.iter()) {
                let value = left - right;
                let possible = match limit.relation {
                    Relation::Above => value.high > T::ZERO,
                    Relation::Unequal => value.high < T::ZERO || value.low > T::ZERO,
                    _ => value.high >= -right.magnitude() * share,
                };
                if !possible {
                    return Err(Cause::broken(limit.origin));
                }
            }
        }
        Ok(())
    }

    /// Proves that Φ and Ψ are finite on a box of flags.
    #[inline(never)]
    fn prove_finite(&self, flag: &Flag<M, Interval<T>>) -> Result<(), Cause<M>> {
        let (state, input) = self.plant.enclose(flag);
        let size = |sum: T, range: &Interval<T>| sum + range.low.abs() + range.high.abs();
        let size = input.iter().fold(state.iter().fold(flag.iter().fold(T::ZERO, size), size), size);
        // The headroom covers the rounding by which a sample can leave its interval.
        if (size * real!(16.0)).is_finite() { Ok(()) } else { Err(Cause::Overflow) }
    }

    /// Proves that the curve stays in the cells and limits, with a finite inverse, at every instant.
    ///
    /// `on_edge` says whether its start and its end may be on an open edge of the stay set.
    #[inline(never)]
    pub fn prove(&self, curve: &Curve<M, T>, on_edge: [bool; 2]) -> Result<(), Cause<M>> {
        let mut part = curve.whole();
        let floors = self.limit_floors(curve);
        // Parts shrink where hulls are too loose and grow again after, so no stack is needed.
        let (mut from, mut to) = (T::ZERO, T::ONE);
        for round in 0..if part.is_finite() { PARTS } else { 0 } {
            let (width, last) = (to - from, to >= T::ONE);
            let verdict = self.prove_part(&part, [on_edge[0] && from == T::ZERO, on_edge[1] && last], &floors);
            match verdict {
                Ok(()) if last => return Ok(()),
                Ok(()) => (from, to) = (to, (to + width * real!(1.5)).min(T::ONE)),
                Err(cause) if width <= T::EPSILON * real!(4.0) || round + 1 == PARTS => return Err(cause),
                Err(_) => to = from + width * real!(0.5),
            }
            part = curve.part(from, to);
            if verdict.is_err() {
                self.check_point(&part.flag(true), false)?;
            }
        }
        Err(Cause::Overflow)
    }

    /// The value that each limit has to keep above on this piece.
    ///
    /// A closed one may be missed by a share of the tolerance. A strict one against zero marks a singularity, near which
    /// inputs explode and rounding is amplified, so it may not dip there between the piece's ends.
    #[inline]
    fn limit_floors(&self, curve: &Curve<M, T>) -> Vector<M::Limits, T> {
        let (mut floors, limits) = (Vector::splat(T::ZERO), M::mode(self.plant.mode).limits);
        if M::PLAIN || limits.is_empty() {
            return floors;
        }
        let read = |s: T| M::limits(self.plant.mode, self.plant.constants, &curve.flag(s));
        let (start, middle, end) = (read(T::ZERO), read(real!(0.5)), read(T::ONE));
        for (index, limit) in limits.iter().enumerate().take(M::Limits::LEN) {
            let (sides, finite) = ([start[index], middle[index], end[index]], |side: &&T| side.is_finite());
            let size = sides.as_flattened().iter().filter(finite).fold(T::ZERO, |size, side| size.max(side.abs()));
            floors[index] = match limit.relation {
                Relation::AtLeast | Relation::Equal => -self.allowance(curve, index, &sides, size * slack::<T>()),
                _ if sides.iter().any(|[_, right]| *right != T::ZERO) => T::ZERO,
                _ => (size * real!(0.01)).min(start[index][0].abs().min(end[index][0].abs()) * real!(0.25)),
            };
        }
        floors
    }

    /// How far a closed limit may be missed, up to `most`, given its `sides` at the curve's start, middle and end.
    ///
    /// Only its size on its edge counts. Far from there it can be so large, as a squared distance is, that a share of it
    /// would let the curve cut through an obstacle.
    #[inline(never)]
    fn allowance(&self, curve: &Curve<M, T>, index: usize, sides: &[[T; 2]; 3], most: T) -> T {
        let [start, middle, end] = *sides;
        let is_steady =
            |side: usize| start[side] != T::ZERO && start[side] == middle[side] && middle[side] == end[side];
        let bound = (0..2).filter(|&side| is_steady(side)).map(|side| start[side].abs()).reduce(T::min);
        let mut allowed = bound.unwrap_or_default() * slack::<T>();
        // An end on the edge is there within the tolerance of the flag.
        for (s, [left, right]) in [(T::ZERO, start), (T::ONE, end)] {
            if left - right <= most {
                let (flag, mut near) = (curve.flag(s), curve.whole().enclosure());
                for (range, &value) in near.iter_mut().zip(flag.iter()) {
                    let pad = range.magnitude() * slack::<T>();
                    *range = Interval { low: value - pad, high: value + pad };
                }
                let [left, right] = M::limits(self.plant.mode, self.plant.constants, &near)[index];
                let reach = left - right;
                if !reach.is_finite() {
                    // The edge is also that of the limit's own domain, as at a root of zero.
                    allowed = most;
                } else if reach.holds_zero() {
                    allowed = allowed.max(reach.high - reach.low);
                }
            }
        }
        allowed.min(most)
    }

    /// Whether `flag` is in a cell, and clear of that cell's open edges by more than `noise`.
    ///
    /// Only at such a point may a curve leave a cell by an open edge: two open edges that face each other have a guard
    /// between them, which rounding would step over.
    #[inline(never)]
    fn is_bridged(&self, flag: &Flag<M, T>, noise: T) -> bool {
        let is_clear = |row: &Row| {
            row.holds::<M, T>(flag, false) && (row.relation != Relation::Above || row.value::<M, T>(flag) > noise)
        };
        M::mode(self.plant.mode).cells.iter().any(|cell| self.admits(cell) && cell.rows.iter().all(is_clear))
    }

    #[inline(always)]
    fn prove_part(&self, part: &Part<M, T>, on_edge: [bool; 2], floors: &Vector<M::Limits, T>) -> Result<(), Cause<M>> {
        self.in_some_cell(|cell| {
            for row in cell.rows {
                let (jets, noise) = part.row(row);
                let (range, threshold) = (hull::<M, T>(&jets), row.threshold::<M, T>(noise));
                let may_end = |late: bool| {
                    let end = usize::from(late);
                    jets[end][0] > threshold
                        || on_edge[end]
                        || !M::PLAIN && self.is_bridged(&part.flag(late), noise + noise)
                };
                // One positive control point among non-negative ones makes the polynomial positive between its ends.
                let holds = range.low >= -noise
                    && match row.relation {
                        Relation::Above if row.is_region() => range.high > threshold && may_end(false) && may_end(true),
                        // The inverse may divide by it, and must not blow its rounding up past the tolerance.
                        Relation::Above if row.order::<M>() > 0 => range.low > noise * real!(0.125) / T::TOLERANCE,
                        Relation::Above => range.low > threshold,
                        Relation::Equal if !M::PLAIN => range.high <= noise,
                        _ => true,
                    };
                if !(holds && noise.is_finite()) {
                    return Err(Cause::broken(row.origin));
                }
            }
            Ok(())
        })?;

        let flag = part.enclosure();
        if !M::PLAIN && !M::mode(self.plant.mode).limits.is_empty() {
            self.prove_limits(part, &flag, floors)?;
        }
        self.prove_finite(&flag)
    }

    /// Proves each limit on one part: by intervals, and where those are too wide, by slopes.
    #[inline(never)]
    fn prove_limits(
        &self,
        part: &Part<M, T>,
        flag: &Flag<M, Interval<T>>,
        floors: &Vector<M::Limits, T>,
    ) -> Result<(), Cause<M>> {
        let Plant { mode, constants } = self.plant;
        let (sides, mut finer) = (M::limits(mode, constants, flag), None);
        for (index, limit) in M::mode(mode).limits.iter().enumerate().take(M::Limits::LEN) {
            let holds = |value: Interval<T>| match limit.relation {
                Relation::Above => value.low > floors[index],
                Relation::Unequal => value.low > floors[index] || value.high < -floors[index],
                Relation::Equal => value.magnitude() <= -floors[index],
                Relation::AtLeast => value.low >= floors[index],
            };
            if holds(sides[index][0] - sides[index][1]) {
                continue;
            }
            let (sloped, start, end) = finer.get_or_insert_with(|| {
                let (start, end) = (part.flag(false), part.flag(true));
                (
                    M::limits(mode, constants, &part.with_slopes(flag)),
                    M::limits(mode, constants, &start),
                    M::limits(mode, constants, &end),
                )
            });
            let ends = [start[index][0] - start[index][1], end[index][0] - end[index][1]];
            if !holds((sloped[index][0] - sloped[index][1]).range(ends)) {
                return Err(Cause::broken(limit.origin));
            }
        }
        Ok(())
    }
}

fn slack<T: Real>() -> T {
    T::TOLERANCE * real!(0.25)
}

/// Whether two flags have the same values, within the tolerance.
#[inline]
pub(super) fn same_values<M: Model, T: Real>(a: &Flag<M, T>, b: &Flag<M, T>) -> bool {
    (0..M::OUTPUTS).all(|output| (a[output] - b[output]).abs() <= a[output].abs() * slack::<T>())
}

/// Whether the gate's guard holds just after the curve's end, were the curve to go on.
#[inline]
pub(super) fn fires<M: Model, T: Real>(gate: &Gate, curve: &Curve<M, T>) -> bool {
    let part = curve.whole();
    gate.guard.iter().all(|row| {
        let ([_, jet], noise) = part.row(row);
        let threshold = row.threshold::<M, T>(noise);
        // On the surface, the first derivative that is not zero decides. Those past the flag are the next leg's to
        // choose, so they do not count against a closed guard.
        let known = if row.relation == Relation::Above {
            M::ORDERS
        } else {
            (M::ORDERS - 1).saturating_sub(row.order::<M>()).max(1)
        };
        let on_surface = jet[0].abs() <= noise;
        let motion = jet.iter().skip(1).take(known).find(|value| value.abs() > threshold);
        match (row.relation, motion) {
            (Relation::Equal, _) if !M::PLAIN => on_surface,
            _ if !on_surface => jet[0] > T::ZERO,
            (_, Some(&motion)) => motion > T::ZERO,
            (relation, None) => relation == Relation::AtLeast || jet[0] > threshold,
        }
    })
}

impl<M: Model, T: Real> Draft<'_, M, T> {
    /// Proves the leg that these knots describe, and writes it after those before it. One knot makes an instant leg.
    #[inline(never)]
    pub(super) fn append(&mut self, index: usize, knots: &[Knot<M, T>]) -> Result<(), Cause<M>> {
        let (Some(first), Some(last)) = (knots.first(), knots.last()) else { return Err(Cause::NoTime) };
        let (leg, site) = (self.legs[index], self.site(index));
        self.prove_entry(index, &first.flag)?;

        let (mut entry, mut count) = self.before(index).map_or((None, 0), |before| (before.exit, before.end_piece));
        for (position, from) in knots.iter().enumerate().take(knots.len().max(2) - 1) {
            let curve = if let Some(to) = knots.get(position + 1) {
                // Samples at the few times that a float has in a shorter piece would make its inputs jump.
                if !(to.time * (T::ONE - T::EPSILON * real!(32.0)) > from.time) {
                    return Err(Cause::DwellLost);
                }
                let curve = Curve::joining(&from.flag, &to.flag, to.time - from.time);
                site.prove(&curve, [position == 0, position + 2 == knots.len() && leg.exit.is_some()])?;
                curve
            } else {
                site.check_point(&from.flag, leg.exit.is_some())?;
                Curve::instant(&from.flag)
            };
            if let (Some(exit), true) = (leg.exit, position + 2 >= knots.len())
                && !leg.gate.is_some_and(|gate| fires(gate, &curve))
            {
                return Err(Cause::Transition(exit));
            }
            let piece = Piece {
                curve,
                start: from.time,
                mode: leg.mode,
                switches: M::from_bits(leg.switches),
                entry: entry.take(),
            };
            *self.pieces.get_mut(count).ok_or(Cause::StaySet)? = Some(piece);
            count += 1;
        }
        let leg = &mut self.legs[index];
        (leg.end, leg.end_time, leg.end_piece) = (last.flag, last.time, count);
        Ok(())
    }

    /// States are continuous, or reset: Φ of the leg's first flag must give the state that the plant brings.
    #[inline]
    fn prove_entry(&self, index: usize, flag: &Flag<M, T>) -> Result<(), Cause<M>> {
        let state = match self.before(index) {
            // In a plain model the states are functions of the values alone, and the same ones in both modes.
            Some(before) if M::PLAIN => {
                return same_values::<M, T>(&before.end, flag).then_some(()).ok_or(Cause::NoTime);
            }
            Some(before) if self.keeps_flag_into(index) && *before.end == **flag => return Ok(()),
            None if *self.start.flag == **flag => return Ok(()),
            Some(before) => {
                before.exit.map_or(self.start.state, |exit| state_after::<M, T>(exit, self.constants, &before.end))
            }
            None => self.start.state,
        };
        self.plant(index).check_state(flag, &state)
    }
}

//! Moving a flag onto rows, as little as can be.
//!
//! Distance is measured in `scale`, entry by entry; an entry whose scale is zero does not move.

use crate::model::geometry::flag_of;
use crate::model::site::{Site, Violation};
use crate::model::tables::{Cell, Origin, Point, Relation, Row};
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};

/// The passes over a face's edges; each halves the margin, so that narrow faces are met too.
const SWEEPS: usize = 24;

/// Makes the `shift`-th derivative of `row` equal `target`; `false` if none of its entries may move.
pub(super) fn project<M: Model, T: Real>(
    row: &Row,
    shift: usize,
    target: T,
    scale: &Flag<M, T>,
    flag: &mut Flag<M, T>,
) -> bool {
    let span = row.span::<M, T>(scale, shift);
    if !(span > T::ZERO) {
        return false;
    }
    if row.is_lone::<M>() {
        // Exactly, so that a switch on `level == 5` happens at 5.
        let offset = if shift == 0 { T::number(row.offset) } else { T::ZERO };
        row.entries::<M, T>(shift).for_each(|(entry, sign)| flag[entry] = (target - offset) * sign + T::ZERO);
        return true;
    }
    let share = |entry: usize, coefficient: T| coefficient * scale[entry] / span;
    let norm = row.entries::<M, T>(shift).fold(T::ZERO, |sum, (entry, factor)| sum + share(entry, factor).square());
    let miss = (target - row.read::<M, T>(flag, shift).value) / (span * norm);
    row.entries::<M, T>(shift).for_each(|(entry, factor)| flag[entry] += miss * share(entry, factor) * scale[entry]);
    true
}

/// Makes the `shift`-th derivatives of all `rows` equal their targets at once.
pub(super) fn pin<M: Model, T: Real>(
    rows: impl Iterator<Item = &'static Row> + Clone,
    shift: usize,
    target: impl Fn(&Row) -> T,
    scale: &Flag<M, T>,
    flag: &mut Flag<M, T>,
) {
    if rows.clone().any(|row| !row.is_lone::<M>()) {
        solve::<M, T>(&|visit| rows.clone().for_each(|row| visit(row, target(row))), shift, scale, flag);
    }
    for row in rows.filter(|row| row.is_lone::<M>()) {
        project::<M, T>(row, shift, target(row), scale, flag);
    }
}

/// Shows its argument each row with its target.
type EachRow<'a, T> = dyn Fn(&mut dyn FnMut(&Row, T)) + 'a;

/// Conjugate gradients, which meet a sharp corner in as many steps as it has rows; projecting in turn would crawl.
fn solve<M: Model, T: Real>(each_row: &EachRow<'_, T>, shift: usize, scale: &Flag<M, T>, flag: &mut Flag<M, T>) {
    let mut count = 0;
    each_row(&mut |_, _| count += 1);
    let (mut direction, mut previous): (Flag<M, T>, T) = (Vector::splat(T::ZERO), T::INFINITY);
    for step in 0..4_usize * count {
        let (mut gradient, mut residual, mut met): (Flag<M, T>, T, bool) = (Vector::splat(T::ZERO), T::ZERO, true);
        each_row(&mut |row, target| {
            let (reading, span) = (row.read::<M, T>(flag, shift), row.span::<M, T>(scale, shift));
            if span > T::ZERO {
                let miss = target - reading.value;
                met &= miss.abs() <= reading.noise() * real!(0.125);
                residual += (miss / span).square();
                for (entry, coefficient) in row.entries::<M, T>(shift) {
                    gradient[entry] += miss / span * (coefficient * scale[entry] / span);
                }
            }
        });
        // Restarts keep rounding from building up.
        let memory = if step.checked_rem(count) == Some(0) { T::ZERO } else { residual / previous };
        direction = Vector::from_fn(|entry| gradient[entry] + memory * direction[entry]);
        let length = residual / direction.iter().fold(T::ZERO, |sum, value| sum + value.square());
        if met || !length.is_finite() {
            break;
        }
        (0..M::ENTRIES).for_each(|entry| flag[entry] += length * direction[entry] * scale[entry]);
        previous = residual;
    }
}

/// Puts `flag` on the surfaces and within the edges. Where it was on or past an edge it ends `margin` scales inside.
pub(super) fn place<M: Model, T: Real>(
    surfaces: impl Iterator<Item = &'static Row> + Clone,
    edges: impl Iterator<Item = &'static Row> + Clone,
    inside: Point,
    mut margin: T,
    scale: &Flag<M, T>,
    flag: &mut Flag<M, T>,
) {
    let original = *flag;
    for sweep in 0..SWEEPS {
        pin::<M, T>(surfaces.clone(), 0, |_| T::ZERO, scale, flag);
        let mut moved = false;
        for row in edges.clone() {
            let (was, clearance) = (row.read::<M, T>(&original, 0), margin * row.span::<M, T>(scale, 0));
            // Resting against a closed bound fires nothing, so a detour from it would be needless.
            let may_rest = was.is_zero() && row.is_lone::<M>() && !row.is_region() && row.relation == Relation::AtLeast;
            let wanted = if was.value > was.noise() {
                was.value.min(clearance)
            } else if may_rest {
                T::ZERO
            } else {
                clearance
            };
            let now = row.read::<M, T>(flag, 0);
            moved |= now.value + now.noise() < wanted * real!(0.5) && project::<M, T>(row, 0, wanted, scale, flag);
        }
        if !moved {
            return;
        }
        margin *= if sweep > 0 { real!(0.5) } else { T::ONE };
    }

    if M::PLAIN && M::OUTPUTS == 1 {
        return;
    }
    // In a thin wedge the sweeps have not arrived; a straight line to a known inner point does.
    pin::<M, T>(surfaces.clone(), 0, |_| T::ZERO, scale, flag);
    let inside = flag_of::<M, T>(inside);
    let share = edges.clone().fold(T::ZERO, |share, row| {
        let (here, there) = (row.value::<M, T>(flag), row.value::<M, T>(&inside));
        if here > T::ZERO { share } else { share.max((there * real!(0.05) - here) / (there - here)) }
    });
    let blended = flag.towards(&inside, share);
    for (entry, _) in surfaces.chain(edges).flat_map(|row| row.entries::<M, T>(0)) {
        flag[entry] = if scale[entry] > T::ZERO { blended[entry] } else { flag[entry] };
    }
}

/// How a flag on the edge of its mode, or past it, may be changed to bring it inside.
#[derive(Clone, Copy)]
pub(super) struct FreeEntries<M: Model, T: Real> {
    /// The natural sizes; any entry may move by the tolerance of its size.
    pub scale: Flag<M, T>,
    /// The same for the entries that the state leaves free, and zero for the others.
    pub free: Flag<M, T>,
    /// Whether free entries may move to meet a row.
    pub is_loose: bool,
    /// They may move in any case to stop a flag on the edge from leaving the stay set within this time.
    pub horizon: T,
}

impl<M: Model, T: Real> FreeEntries<M, T> {
    /// Brings `flag` into the cell that needs the least change, and then the fewest switches on.
    pub fn enter(&self, site: &Site<'_, M, T>, flag: &mut Flag<M, T>) -> Result<&'static Cell, Violation> {
        let (original, mut best) = (*flag, None);
        let outcome = site.in_some_cell(|cell| {
            let mut trial = original;
            self.admit(site, cell, &mut trial)?;
            let leaves = self.steer(cell, &mut trial);
            // A pattern with a needless switch on is the larger number.
            let rank = (leaves, *trial != *original, cell.switches.value);
            if best.is_none_or(|(lowest, _)| rank < lowest) {
                (best, *flag) = (Some((rank, cell)), trial);
            }
            if rank == (false, false, 0) { Ok(()) } else { Err(Origin::Region("")) }
        });
        best.map(|(_, cell)| cell).ok_or(outcome.err().flatten())
    }

    fn tolerance(&self, row: &Row) -> T {
        row.span::<M, T>(&self.scale, 0) * (T::TOLERANCE * real!(0.2))
    }

    /// Moves `flag` into the cell's closure.
    fn admit(&self, site: &Site<'_, M, T>, cell: &Cell, flag: &mut Flag<M, T>) -> Result<(), Origin> {
        for sweep in 1..=SWEEPS {
            let mut rows = cell.rows.iter().enumerate();
            let Some((_, row)) = rows.find(|&(at, row)| !row.holds::<M, T>(flag, true) && !site.waives_row(at)) else {
                break;
            };
            let reading = row.read::<M, T>(flag, 0);
            let room =
                if row.relation == Relation::Equal { T::ZERO } else { row.span::<M, T>(&self.free, 0) * real!(0.01) };
            // The scale of an open time is a guess. On a slow plant, a share of it would leap across the whole cell.
            let room = if M::PLAIN || reading.is_zero() { room } else { room.min(reading.value.abs()) };
            let moved = if !reading.is_zero() && reading.value.abs() <= self.tolerance(row) {
                // The free entries come first: on a slow plant, a scale that is only a guess makes any miss look slight.
                !M::PLAIN && self.is_loose && project::<M, T>(row, 0, T::ZERO, &self.free, flag)
                    || project::<M, T>(row, 0, T::ZERO, &self.scale, flag)
            } else {
                // A narrow cell needs less room with each sweep.
                self.is_loose && project::<M, T>(row, 0, room * real!(0.5).powi(sweep as i32 - 1), &self.free, flag)
            };
            if !moved || sweep == SWEEPS {
                return Err(row.origin);
            }
        }
        Ok(())
    }

    /// Whether `flag` is on the cell's edge and heading out. It stops that motion if it may.
    fn steer(&self, cell: &Cell, flag: &mut Flag<M, T>) -> bool {
        let mut leaves = false;
        for row in cell.rows.iter().filter(|row| row.is_region() || self.is_loose) {
            if let Some(shift) = row.heads_out::<M, T>(flag, self.tolerance(row)) {
                leaves = true;
                let is_soon =
                    shift > 1 || row.value::<M, T>(flag) + row.read::<M, T>(flag, 1).value * self.horizon < T::ZERO;
                _ = is_soon && self.horizon > T::ZERO && project::<M, T>(row, shift, T::ZERO, &self.free, flag);
            }
        }
        leaves
    }
}

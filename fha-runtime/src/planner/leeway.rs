//! Bringing a flag that is on the edge of its mode, or just past it, inside.

use super::Site;
use super::face::project;
use crate::error::Cause;
use crate::model::tables::{Cell, Relation, Row};
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};

/// How a flag may be changed to bring it into its mode.
#[derive(Clone, Copy)]
pub(super) struct Leeway<M: Model, T: Real> {
    /// The natural sizes; any entry may move by the tolerance of its size.
    pub scale: Flag<M, T>,
    /// The same for the entries that the state leaves free, and zero for the others.
    pub free: Flag<M, T>,
    /// Whether free entries may move to meet a row, and not just to stop the flag from leaving.
    pub is_loose: bool,
    /// The time for which the flag must not be heading out.
    pub horizon: T,
}

impl<M: Model, T: Real> Leeway<M, T> {
    fn tolerance(&self, row: &Row, shift: usize, size: T) -> T {
        size.max(row.span::<M, T>(&self.scale, shift)) * (T::TOLERANCE * real!(0.45))
    }

    /// Moves `flag` into the cell's closure.
    fn admit(&self, cell: &Cell, flag: &mut Flag<M, T>) -> Result<(), Cause<M>> {
        for _ in 0..8 {
            let Some(row) = cell.broken_row::<M, T>(flag, true) else { return Ok(()) };
            let reading = row.read::<M, T>(flag, 0);
            let room =
                if row.relation == Relation::Equal { T::ZERO } else { row.span::<M, T>(&self.free, 0) * real!(0.01) };
            let moved = if !reading.is_zero() && reading.value.abs() <= self.tolerance(row, 0, reading.size) {
                project::<M, T>(row, 0, T::ZERO, &self.scale, flag)
            } else {
                (!M::PLAIN || M::OUTPUTS > 1) && self.is_loose && project::<M, T>(row, 0, room, &self.free, flag)
            };
            if !moved {
                return Err(Cause::broken(row.origin));
            }
        }
        Err(Cause::StaySet)
    }

    /// Where `flag` is on the cell's edge and heading out, stops that motion if it may. `false` if there was any.
    fn steer(&self, cell: &Cell, flag: &mut Flag<M, T>) -> bool {
        let mut stays = true;
        for row in cell.rows {
            let edge = row.read::<M, T>(flag, 0);
            if edge.value > self.tolerance(row, 0, edge.size) {
                continue;
            }
            let mut time = T::ONE;
            for shift in 1..M::ORDERS {
                time *= self.horizon;
                let motion = row.read::<M, T>(flag, shift);
                let slight = motion.value.abs() <= self.tolerance(row, shift, motion.size);
                if motion.value < T::ZERO && edge.value.max(T::ZERO) + motion.value * time < T::ZERO {
                    project::<M, T>(row, shift, T::ZERO, if slight { &self.scale } else { &self.free }, flag);
                    stays &= slight;
                } else if !slight {
                    break;
                }
            }
        }
        stays
    }

    /// Brings `flag` into the cell that needs the least change, and then the fewest switches on.
    #[inline(never)]
    pub fn enter(&self, site: &Site<'_, M, T>, flag: &mut Flag<M, T>) -> Result<&'static Cell, Cause<M>> {
        let (original, mut best) = (*flag, None);
        let fault = site.in_some_cell(|cell| {
            let mut trial = original;
            self.admit(cell, &mut trial)?;
            let stays = self.steer(cell, &mut trial);
            // A pattern with a needless switch on is the larger number.
            let rank = (!stays, *trial != *original, cell.switches.value);
            if best.is_none_or(|(lowest, _)| rank < lowest) {
                (best, *flag) = (Some((rank, cell)), trial);
            }
            if rank == (false, false, 0) { Ok(()) } else { Err(Cause::StaySet) }
        });
        best.map(|(_, cell)| cell).ok_or(fault.err().unwrap_or(Cause::StaySet))
    }
}

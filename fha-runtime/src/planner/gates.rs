//! Steps 3 and 4 of Algorithm 1, discrete part: for each transition a gate, and the switches that open it.

use super::draft::{Draft, Leg};
use super::switching::place_on;
use crate::discrete::inversion::gates;
use crate::error::{Cause, PlanError};
use crate::model::tables::Gate;
use crate::model::{Flag, Model, at_rest};
use crate::number::{Real, real};

/// Some of a mode's cells; cell `i` is bit `i`.
#[derive(Clone, Copy)]
struct Cells(u64);

impl Cells {
    fn only(cell: u8) -> Self {
        Self(1 << (cell % 64))
    }

    fn has(self, cell: u8) -> bool {
        self.0 & Self::only(cell).0 != 0
    }

    /// Those whose closure holds `flag`, or all if none does.
    fn around<M: Model, T: Real>(mode: M::Mode, flag: &Flag<M, T>) -> Self {
        let holding =
            (0..64).zip(M::mode(mode).cells).filter(|(_, cell)| cell.broken_row::<M, T>(flag, true).is_none());
        let bits = holding.fold(0, |bits, (index, _)| bits | Self::only(index).0);
        Self(if bits == 0 { u64::MAX } else { bits })
    }

    /// These, and all that passages lead to from them under the switches `bits`.
    fn spread<M: Model>(mut self, mode: M::Mode, bits: u32) -> Self {
        let table = M::mode(mode);
        let is_open = |cell: u8| table.cells.get(usize::from(cell)).is_some_and(|cell| cell.switches.admits(bits));
        for _ in table.cells.iter().filter(|_| !M::PLAIN) {
            for [a, b] in table.passages.iter().map(|passage| passage.cells) {
                if (self.has(a) || self.has(b)) && is_open(a) && is_open(b) {
                    self.0 |= Self::only(a).0 | Self::only(b).0;
                }
            }
        }
        self
    }
}

impl<M: Model, T: Real> Draft<'_, M, T> {
    /// Gives each leg its switches and its gate.
    pub(super) fn choose_gates(&mut self) -> Result<(), PlanError<M>> {
        let (mut bits, mut here) = (self.start.switches, self.start.flag);
        for leg in 0..self.legs.len() {
            self.legs[leg].switches = bits;
            let Some(exit) = self.legs[leg].exit else { break };
            let (gate, has_more) = match M::transition(exit).gates {
                [_] => (gates::<M>(exit, bits).next(), false),
                _ => self.ranked_gate(leg, exit, &mut here),
            };
            bits = gate.ok_or_else(|| self.blame(leg, Cause::Transition(exit)))?.switches.impose(bits);
            (self.legs[leg].gate, self.legs[leg].has_more_gates) = (gate, has_more);
        }
        Ok(())
    }

    /// Counts on through the combinations of gates, from leg `last` back; `false` after the last one.
    pub(super) fn next_gates(&mut self, last: usize) -> bool {
        for leg in self.legs.iter_mut().take(last + 1).rev() {
            if core::mem::take(&mut leg.has_more_gates) {
                leg.gate_rank = leg.gate_rank.saturating_add(1);
                return true;
            }
            leg.gate_rank = 0;
        }
        false
    }

    /// Whether the leg after `leg` can get on from where `gate` lands it.
    fn leads_on(&self, leg: usize, gate: &Gate) -> bool {
        let (Leg { mode, exit, .. }, bits) = (self.legs[leg + 1], gate.switches.impose(self.legs[leg].switches));
        let reached = Cells::only(gate.to).spread::<M>(mode, bits);
        match exit {
            Some(exit) => gates::<M>(exit, bits).any(|next| reached.has(next.from)),
            None => reached.0 & Cells::around::<M, T>(mode, &self.goal).0 != 0,
        }
    }

    /// The gate of the leg's rank, and whether there are more. They rank by their detour from `here`, which moves on.
    #[inline(never)]
    fn ranked_gate(&self, leg: usize, exit: M::Transition, here: &mut Flag<M, T>) -> (Option<&'static Gate>, bool) {
        let Leg { mode, switches, dwell, gate_rank, .. } = self.legs[leg];
        let landed = self.before(leg).and_then(|before| before.gate).map(|gate| Cells::only(gate.to));
        let reached =
            landed.unwrap_or_else(|| Cells::around::<M, T>(mode, &self.start.flag)).spread::<M>(mode, switches);
        let chosen = self.switch_point(leg).map(|point| at_rest::<M, T>(&point));
        let (from, to) = chosen.map_or((*here, self.goal), |point| (point, point));

        let (mut found, mut floor, mut count) = (None, (-T::ONE, 0), 0);
        for _ in 0..=gate_rank {
            let mut lowest = (T::INFINITY, usize::MAX);
            for (index, gate) in
                gates::<M>(exit, switches).filter(|gate| reached.has(gate.from) && self.leads_on(leg, gate)).enumerate()
            {
                let mut point = from;
                place_on::<M, T>(gate, T::ZERO, &self.scale(dwell), &mut point);
                let changes = T::count((gate.switches.impose(switches) ^ switches).count_ones() as usize);
                let rank = (self.distance(&from, &point) + self.distance(&point, &to) + changes * real!(1e-3), index);
                if floor < rank && rank < lowest {
                    (lowest, found, *here) = (rank, Some(gate), point);
                }
                count = index + 1;
            }
            floor = lowest;
        }
        (found, usize::from(gate_rank) + 1 < count)
    }
}

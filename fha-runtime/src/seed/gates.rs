//! Steps 3 and 4 of Algorithm 1, discrete part: for each transition a gate, and the switches that open it.

use super::{Leg, Seed};
use crate::discrete::inversion::gates;
use crate::error::{Cause, PlanError};
use crate::model::site::Site;
use crate::model::tables::Gate;
use crate::model::vector::Fields;
use crate::model::{Dimensions, Flag, Model, at_rest};
use crate::number::{Real, real};
use core::marker::PhantomData;

/// Some of a mode's cells; cell `i` is bit `i`.
#[derive(Clone, Copy)]
pub(super) struct Cells<M>(u64, PhantomData<M>);

impl<M: Model> Cells<M> {
    fn new(bits: u64) -> Self {
        Self(bits, PhantomData)
    }

    pub fn only(cell: u8) -> Self {
        Self::new(1 << (usize::from(cell) % M::CELLS.next_power_of_two()))
    }

    pub fn has(self, cell: u8) -> bool {
        self.meets(Self::only(cell))
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// The first that is also among `others`, or else the first.
    pub fn first_of(self, others: Self) -> u8 {
        let bits = if self.meets(others) { self.0 & others.0 } else { self.0 };
        (bits.trailing_zeros() as usize % M::CELLS.next_power_of_two()) as u8
    }

    /// Those whose closure holds `flag`, by their rows up to this `order`; or all, if none does.
    pub fn around<T: Real>(site: &Site<'_, M, T>, flag: &Flag<M, T>, order: usize) -> Self {
        if M::CELLS == 1 {
            return Self::only(0);
        }
        let (mut holding, mut all) = (0, 0);
        for (number, cell) in site.cells() {
            let holds = cell.rows.iter().all(|row| row.order::<M>() > order || row.holds::<M, T>(flag, true));
            holding |= if holds { Self::only(number).0 } else { 0 };
            all |= Self::only(number).0;
        }
        Self::new(if holding == 0 { all } else { holding })
    }

    /// These, and those that one passage leads to.
    pub fn widened<T: Real>(self, site: &Site<'_, M, T>) -> Self {
        let open = Self::new(site.cells().fold(0, |bits, (number, _)| bits | Self::only(number).0));
        let pairs = M::mode(site.plant.mode).passages.iter().map(|passage| passage.cells.map(Self::only));
        let usable = pairs.filter(|&[a, b]| open.meets(a) && open.meets(b) && (self.meets(a) || self.meets(b)));
        Self::new(usable.fold(self.0, |bits, [a, b]| bits | a.0 | b.0))
    }

    /// These, and all that passages lead to.
    fn spread<T: Real>(self, site: &Site<'_, M, T>) -> Self {
        (1..M::mode(site.plant.mode).cells.len()).filter(|_| !M::PLAIN).fold(self, |cells, _| cells.widened(site))
    }
}

/// Counts on through the combinations of gates, from leg `last` back; `false` after the last one.
pub(crate) fn next_gates<M: Model, T: Real>(legs: &mut [Leg<M, T>], last: usize) -> bool {
    for leg in legs.iter_mut().take(last.saturating_add(1)).rev() {
        if core::mem::take(&mut leg.has_more_gates) {
            leg.gate_rank = leg.gate_rank.saturating_add(1);
            return true;
        }
        leg.gate_rank = 0;
    }
    false
}

impl<M: Model, T: Real, const FULL: bool> Seed<'_, '_, M, T, FULL> {
    /// Gives each leg its switches and its gate.
    pub(super) fn choose_gates(&mut self) -> Result<(), PlanError<M>> {
        let mut here = self.start;
        for (leg, &exit) in self.problem.route.iter().enumerate() {
            let bits = self.legs[leg].switches;
            let (gate, has_more) = if M::GATES > 1 && M::transition(exit).gates.len() > 1 {
                self.ranked_gate(leg, exit, &mut here)
            } else {
                (gates::<M>(exit, bits).next(), false)
            };
            let after = gate.ok_or_else(|| self.problem.blame(leg, Cause::Transition(exit)))?.switches.impose(bits);
            let chosen = &mut self.legs[leg];
            (chosen.gate, chosen.has_more_gates) = (gate, has_more);
            self.legs[leg + 1].switches = after;
        }
        Ok(())
    }

    /// The gate by which `leg` is entered.
    pub(super) fn gate_into(&self, leg: usize) -> Option<&'static Gate> {
        self.legs.get(leg.wrapping_sub(1))?.gate
    }

    /// The cells in which `leg` can begin.
    pub(super) fn first_cells(&self, leg: usize) -> Cells<M> {
        let at_start = || Cells::around(&self.site(leg), &self.start, M::ORDERS);
        self.gate_into(leg).map_or_else(at_start, |gate| Cells::only(gate.to))
    }

    /// Whether the leg after `leg` can get on from where `gate` lands it.
    fn leads_on(&self, leg: usize, gate: &Gate) -> bool {
        let bits = gate.switches.impose(self.legs[leg].switches);
        let site = self.problem.site(self.problem.mode(leg + 1), Some(bits));
        let reached = Cells::only(gate.to).spread(&site);
        let waypoint = self.problem.extras().waypoints.iter().find(|point| point.0 == leg + 1);
        let mut points =
            waypoint.map(|point| point.1.to_vector()).into_iter().chain(self.problem.switch_point(leg + 1));
        if !points.all(|point| reached.meets(Cells::around(&site, &at_rest::<M, T>(&point), 0))) {
            return false;
        }
        match self.problem.exit(leg + 1) {
            Some(exit) => gates::<M>(exit, bits).any(|next| reached.has(next.from)),
            None => reached.meets(Cells::around(&site, &self.goal, M::ORDERS)),
        }
    }

    /// The gate of the leg's rank, and whether there are more. They rank by their detour from `here`, which moves on.
    fn ranked_gate(&self, leg: usize, exit: M::Transition, here: &mut Flag<M, T>) -> (Option<&'static Gate>, bool) {
        let Leg { switches, dwell, gate_rank, .. } = self.legs[leg];
        let reached = self.first_cells(leg).spread(&self.site(leg));
        let chosen = self.problem.switch_point(leg).map(|point| at_rest::<M, T>(&point));
        let (from, to) = chosen.map_or((*here, self.goal), |point| (point, point));

        let (mut found, mut floor, mut count) = (None, (-T::ONE, 0), 0);
        for _ in 0..=gate_rank {
            let mut lowest = (T::INFINITY, usize::MAX);
            for (index, gate) in
                gates::<M>(exit, switches).filter(|gate| reached.has(gate.from) && self.leads_on(leg, gate)).enumerate()
            {
                let mut point = from;
                self.place_on(leg, gate, T::ZERO, &self.scale(dwell), &mut point);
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

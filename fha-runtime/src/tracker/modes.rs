//! The tracker's discrete half: which mode the plant is in, and which switches it may be given.

use super::Tracker;
use crate::curve::coasted;
use crate::discrete::{Step, step_over};
use crate::model::{Flag, Model, States};
use crate::number::Real;

impl<M: Model, T: Real, const N: usize> Tracker<M, T, N> {
    /// The plant's mode, switches and flag for the coming tick, for which the plan has the piece `index`.
    pub(super) fn locate_plant(&self, state: &States<M, T>, index: usize) -> (M::Mode, u32, Flag<M, T>) {
        let planned = self.plan.piece(index).map_or(self.switches, |piece| M::to_bits(piece.switches));
        // What fired since the last tick: the measurement is already past its reset.
        let (mut mode, mut flag) = (self.mode, self.observe(self.mode, state));
        let mut step = step_over::<M, T>(mode, self.switches, &self.last_seen(), &flag);
        if let Step::Fire(transition) = step {
            mode = M::transition(transition).target;
            flag = self.observe(mode, state);
            step = step_over::<M, T>(mode, self.switches, &flag, &flag);
        }
        if planned == self.switches && step == Step::Stay {
            return (mode, planned, flag);
        }

        // What the new switches fire now.
        let switches =
            self.legal_switches(mode, &flag, [planned, self.passing_switches(mode, index).unwrap_or(planned)]);
        if let Step::Fire(transition) = step_over::<M, T>(mode, switches, &flag, &flag) {
            mode = M::transition(transition).target;
            flag = self.observe(mode, &M::reset(transition, &self.plan.constants, state, &self.input));
        }
        (mode, switches, flag)
    }

    fn observe(&self, mode: M::Mode, state: &States<M, T>) -> Flag<M, T> {
        let (plant, mut hint) = (self.plant(mode), self.expected);
        plant.take_algebraic(&mut hint, state);
        plant.flag_near(state, &hint)
    }

    /// The flag a tick ago, so that a guard with `==` is noticed when it is passed.
    fn last_seen(&self) -> Flag<M, T> {
        if M::PLAIN { self.expected } else { coasted::<M, T>(&self.expected, -T::ONE / self.cursor.rate()) }
    }

    /// The switches with which the plan left `mode` at the start of the present leg, through legs that take no time.
    fn passing_switches(&self, mode: M::Mode, index: usize) -> Option<u32> {
        let mut events = (0..=index)
            .rev()
            .filter_map(|index| self.plan.piece(index))
            .filter_map(|piece| Some((piece, piece.entry?)))
            .peekable();
        let time = events.peek()?.0.start;
        let (piece, _) = events
            .take_while(|(piece, _)| piece.start == time)
            .find(|&(_, entry)| M::transition(entry).source == mode)?;
        Some(M::to_bits(piece.switches))
    }

    /// The plan's switches if the plant is in some mode under them; else the present ones; else those its state needs.
    #[inline(never)]
    fn legal_switches(&self, mode: M::Mode, flag: &Flag<M, T>, planned: [u32; 2]) -> u32 {
        let is_legal = |&bits: &u32| step_over::<M, T>(mode, bits, flag, flag) != Step::LeftInvariant;
        let table = M::mode(mode);
        let guards = table.outgoing.iter().flat_map(|&transition| M::transition(transition).guard);
        let mut cells = table.invariant.iter().chain(guards);
        let needed = || {
            cells
                .find(|cell| cell.rows.iter().all(|row| row.holds_over::<M, T>(flag, flag)))
                .map(|cell| cell.switches.impose(self.switches))
        };
        [planned[0], planned[1], self.switches].into_iter().find(is_legal).or_else(needed).unwrap_or(self.switches)
    }
}

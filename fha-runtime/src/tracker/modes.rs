//! The tracker's discrete half: which mode the plant is in, and which switches it may be given.

use super::Tracker;
use super::belief::Sighting;
use crate::discrete::{Step, step_over};
use crate::model::{Flag, Model, States};
use crate::number::Real;

/// Where the plant is for the coming tick.
pub(super) struct Place<M: Model, T: Real> {
    pub mode: M::Mode,
    pub switches: Switching,
    pub state: States<M, T>,
    pub flag: Flag<M, T>,
}

/// The switches, and what keeps noise from moving them.
#[derive(Clone, Copy)]
pub(super) struct Switching {
    pub bits: u32,
    /// The plan's switches when the plant last had them. The plan's next ones are set without waiting.
    obeyed: u32,
    /// For how many ticks in a row the readings have asked for others.
    contested: u32,
}

impl Switching {
    pub fn new(bits: u32) -> Self {
        Self { bits, obeyed: bits, contested: 0 }
    }
}

impl<M: Model, T: Real, const N: usize> Tracker<M, T, N> {
    /// `index` is the plan's piece for this tick, and `told` the mode if the caller knows it.
    pub(super) fn locate_plant(&self, sighting: &Sighting<M, T>, told: Option<M::Mode>, index: usize) -> Place<M, T> {
        let (believed, bits) = (sighting.belief, self.switches.bits);
        let (mut mode, mut state, mut flag) = (believed.mode, sighting.state, sighting.flag);
        // What fired since the last tick: the measurement is already past its reset.
        let entered = match told {
            Some(told) => Some(told).filter(|&told| told != mode),
            None => {
                fired(self.discrete_step(mode, bits, &believed.flag, &flag)).map(|fired| M::transition(fired).target)
            }
        };
        if let Some(entered) = entered {
            (mode, flag) = (entered, self.observe(entered, &state, &sighting.expected));
        }

        let planned = self.plan.piece(index).map_or(bits, |piece| M::to_bits(piece.switches));
        if planned == bits && self.discrete_step(mode, bits, &flag, &flag) == Step::Stay {
            return Place { mode, switches: Switching::new(bits), state, flag };
        }
        let passing = self.passing_switches(mode, index).unwrap_or(planned);
        let switches = self.debounced(self.legal_switches(mode, &flag, [planned, passing]), [planned, passing]);
        // What the new switches fire now.
        if let Some(transition) =
            fired(self.discrete_step(mode, switches.bits, &flag, &flag)).filter(|_| told.is_none())
        {
            mode = M::transition(transition).target;
            state = M::reset(transition, self.plan.constants(), &state, &self.input);
            flag = self.observe(mode, &state, &sighting.expected);
        }
        Place { mode, switches, state, flag }
    }

    pub(super) fn discrete_step(&self, mode: M::Mode, bits: u32, before: &Flag<M, T>, now: &Flag<M, T>) -> Step<M> {
        step_over::<M, T>(mode, self.plan.constants(), bits, before, now)
    }

    /// Goes over to `wanted` at once if the plan has newly asked for them, and else when the wish has lasted.
    fn debounced(&self, wanted: u32, planned: [u32; 2]) -> Switching {
        let Switching { bits, obeyed, contested } = self.switches;
        let is_scheduled = planned.contains(&wanted) && wanted != obeyed;
        let has_lasted = !self.has_ticked || T::count(contested as usize) >= self.debounce * self.cursor.rate();
        let bits = if is_scheduled || has_lasted { wanted } else { bits };
        Switching {
            bits,
            obeyed: if planned.contains(&bits) { bits } else { obeyed },
            contested: if bits == wanted { 0 } else { contested.saturating_add(1) },
        }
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
    fn legal_switches(&self, mode: M::Mode, flag: &Flag<M, T>, planned: [u32; 2]) -> u32 {
        let is_legal = |&bits: &u32| self.discrete_step(mode, bits, flag, flag) != Step::LeftInvariant;
        let table = M::mode(mode);
        let guards = table.outgoing.iter().flat_map(|&transition| M::transition(transition).guard);
        let mut cells = table.invariant.iter().chain(guards);
        let needed = || {
            cells
                .find(|cell| cell.holds_over::<M, T>(flag, flag, |flag| M::limits(mode, self.plan.constants(), flag)))
                .map(|cell| cell.switches.impose(self.switches.bits))
        };
        [planned[0], planned[1], self.switches.bits]
            .into_iter()
            .find(is_legal)
            .or_else(needed)
            .unwrap_or(self.switches.bits)
    }
}

fn fired<M: Model>(step: Step<M>) -> Option<M::Transition> {
    if let Step::Fire(transition) = step { Some(transition) } else { None }
}

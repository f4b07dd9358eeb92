//! The sensors and actuators between a tracker and the simulated plant.

use crate::model::vector::{Fields, Vector};
use crate::model::{Inputs, Model};
use crate::number::{Real, real};
use crate::tracker::Command;
use fastrand::Rng;

/// How they fall short of the ideal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Hardware<M: Model, T: Real> {
    pub noise: Option<(M::State<T>, u64)>,
    pub misreading: Option<(T, M::State<T>)>,
    pub senses_mode: bool,
    pub is_delayed: bool,
    pub limits: Option<[M::Input<T>; 2]>,
}

impl<M: Model, T: Real> Hardware<M, T> {
    pub const IDEAL: Self = Self { noise: None, misreading: None, senses_mode: false, is_delayed: false, limits: None };

    /// What the actuators make of `input`.
    pub fn cut(&self, input: &Inputs<M, T>) -> Inputs<M, T> {
        let Some([low, high]) = self.limits.map(|limits| limits.map(|limit| limit.to_vector())) else { return *input };
        Vector::from_fn(|index| input[index].max(low[index]).min(high[index]))
    }
}

/// Inputs and switches.
type Setting<M, T> = (Inputs<M, T>, u32);

/// The hardware during one run.
pub(super) struct Rig<M: Model, T: Real> {
    hardware: Hardware<M, T>,
    random: Rng,
    commanded: Setting<M, T>,
    applied: Setting<M, T>,
}

impl<M: Model, T: Real> Rig<M, T> {
    pub fn new(hardware: &Hardware<M, T>, setting: Setting<M, T>) -> Self {
        let random = Rng::with_seed(hardware.noise.map_or(0, |(_, seed)| seed));
        Self { hardware: *hardware, random, commanded: setting, applied: setting }
    }

    pub fn read(&mut self, time: T, state: &M::State<T>) -> M::State<T> {
        if let Some((_, reading)) = self.hardware.misreading.take_if(|(due, _)| *due <= time) {
            return reading;
        }
        let Some((amplitude, _)) = self.hardware.noise else { return *state };
        let (state, amplitude) = (state.to_vector(), amplitude.to_vector());
        let mut share = || T::count(usize::from(self.random.u16(..))) / real!(32767.5) - T::ONE;
        Fields::from_vector(&Vector::from_fn(|index| state[index] + amplitude[index] * share()))
    }

    /// The inputs that the plant has now.
    pub fn input(&self) -> Inputs<M, T> {
        self.hardware.cut(&self.applied.0)
    }

    /// What the plant gets for the coming tick. With no `command`, the last one stays in force.
    pub fn drive(&mut self, command: Option<Command<M, T>>) -> Setting<M, T> {
        let last = self.commanded;
        self.commanded = command.map_or(last, |command| (command.input.to_vector(), M::to_bits(command.switches)));
        self.applied = if self.hardware.is_delayed { last } else { self.commanded };
        (self.input(), self.applied.1)
    }
}

//! A control loop in the SysTick interrupt, with planning in the main thread.

use crate::{fail, measure};
use core::cell::RefCell;
use cortex_m::interrupt::{self, Mutex};
use cortex_m::peripheral::SYST;
use fha_runtime::{Command, Model, Planner, Status, Tracker};

/// Stands in for the hardware: a plant written by hand, whose numbers differ from the model's.
pub trait Rig<M: Model> {
    /// Reads the sensors.
    fn measure(&self) -> M::State<f32>;
    /// Drives the actuators for one tick.
    fn apply(&mut self, command: &Command<M, f32>);
}

/// All that the interrupt works on.
pub struct Control<M: Model, R, const N: usize> {
    /// The controller.
    pub tracker: Tracker<M, f32, N>,
    /// The plant.
    pub rig: R,
    /// The last command, once there is one.
    pub command: Option<Command<M, f32>>,
    /// The tracker's last word.
    pub status: Status,
    /// How often the tracker saw the mode change, and the mode that it saw last.
    pub modes: (u32, M::Mode),
    ticks: u32,
    total_instructions: u64,
    most_instructions: u32,
}

/// The loop's state, shared between the interrupt and the main thread.
pub struct Shared<M: Model, R, const N: usize>(Mutex<RefCell<Option<Control<M, R, N>>>>);

impl<M: Model, R: Rig<M>, const N: usize> Shared<M, R, N> {
    /// A loop that has not started.
    pub const fn idle() -> Self {
        Self(Mutex::new(RefCell::new(None)))
    }

    /// Starts the loop at 500 Hz.
    pub fn start(&self, timer: &mut SYST, tracker: Tracker<M, f32, N>, rig: R) {
        let modes = (0, tracker.plan().sample(0.0).mode);
        let control = Control {
            tracker,
            rig,
            command: None,
            status: Status::Tracking,
            modes,
            ticks: 0,
            total_instructions: 0,
            most_instructions: 0,
        };
        interrupt::free(|section| self.0.borrow(section).replace(Some(control)));
        measure::interrupt_at(timer, 500);
    }

    /// Runs `action` with the interrupt held off.
    pub fn with<V>(&self, action: impl FnOnce(&mut Control<M, R, N>) -> V) -> V {
        interrupt::free(|section| {
            action(self.0.borrow(section).borrow_mut().as_mut().unwrap_or_else(|| fail("the loop is idle")))
        })
    }

    /// Sleeps until `condition` holds.
    pub fn wait(&self, condition: impl Fn(&Control<M, R, N>) -> bool) {
        while !self.with(|control| condition(control)) {
            cortex_m::asm::wfi();
        }
    }

    /// Plans from where the plant is while the loop goes on, and hands the first proved plan over.
    ///
    /// Gives the commands before and after the change.
    pub fn replan(&self, request: Planner<'_, M, f32>) -> [Command<M, f32>; 2] {
        let (request, began) =
            self.with(|control| (request.start_from_tracker(&control.tracker), control.tracker.time()));
        let mut search = request.search::<N>().unwrap_or_else(|error| fail(error));
        while search.best().is_none() && search.step() {}
        let plan = search.best().cloned().map_or_else(|| search.finish(), Ok).unwrap_or_else(|error| fail(error));
        let before = self.with(|control| {
            control.tracker.hand_over(plan, control.tracker.time() - began).unwrap_or_else(|error| fail(error));
            control.command.take()
        });
        self.wait(|control| control.command.is_some());
        [before, self.with(|control| control.command)].map(|command| command.unwrap_or_else(|| fail("no command")))
    }
}

impl<M: Model, R: Rig<M>, const N: usize> Control<M, R, N> {
    /// The interrupt's work.
    pub fn tick(&mut self) {
        let (measured, before) = (self.rig.measure(), SYST::get_current());
        let command = self.tracker.tick(&measured);
        let spent = measure::instructions(before, SYST::get_current(), SYST::get_reload());
        let command = command.unwrap_or_else(|error| fail(error));
        if command.status == Status::ReplanNeeded {
            fail("the tracker lost the plan");
        }
        self.rig.apply(&command);
        self.command = Some(command);

        self.modes = (self.modes.0 + u32::from(command.mode != self.modes.1), command.mode);
        (self.status, self.ticks, self.most_instructions) =
            (command.status, self.ticks + 1, self.most_instructions.max(spent));
        self.total_instructions += u64::from(spent);
    }

    /// The mean and the most instructions of the tracker in a tick.
    pub fn tick_instructions(&self) -> (u64, u32) {
        (self.total_instructions / u64::from(self.ticks.max(1)), self.most_instructions)
    }
}

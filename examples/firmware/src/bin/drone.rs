//! Flies a drone that is 10% heavier than its model to a load, and changes the goal after the pick-up.

#![no_std]
#![no_main]

use core::hint::black_box;
use cortex_m_rt::{entry, exception};
use cortex_m_semihosting::hprintln;
use fha_runtime::Command;
use firmware::control::{Rig, Shared};
use firmware::measure::{mean_instructions, peak_stack};
use firmware::{drone_request, exit, fail};
use libm::{cosf, sinf};
use plants::drone::{Automaton, Flat, Mode, State, Tracker};

/// Ticks in each second.
const RATE: f32 = 500.0;
const BODY: f32 = 1.1;
const LOAD: f32 = 0.44;

struct Drone {
    state: State<f32>,
    is_loaded: bool,
}

impl Rig<Automaton> for Drone {
    fn measure(&self) -> State<f32> {
        self.state
    }

    fn apply(&mut self, command: &Command<Automaton, f32>) {
        let State { x, y, vx, vy, tilt, spin } = &mut self.state;
        if command.switches.grip && !self.is_loaded && (*x - 4.0).abs() <= 0.1 && *y <= 0.5 {
            self.is_loaded = true;
            (*vx, *vy) = (*vx * BODY / (BODY + LOAD), *vy * BODY / (BODY + LOAD));
        }
        let lift = command.input.thrust / if self.is_loaded { BODY + LOAD } else { BODY };
        *vx -= lift * sinf(*tilt) / RATE;
        *vy += (lift * cosf(*tilt) - 9.81) / RATE;
        *spin += command.input.torque / 0.022 / RATE;
        (*x, *y, *tilt) = (*x + *vx / RATE, *y + *vy / RATE, *tilt + *spin / RATE);
    }
}

static LOOP: Shared<Automaton, Drone, 2> = Shared::idle();

#[exception]
fn SysTick() {
    LOOP.with(|control| control.tick());
}

#[inline(never)]
fn plan_and_drop() {
    black_box(&black_box(drone_request()).plan::<2>());
}

#[entry]
fn main() -> ! {
    hprintln!("drone plan and stack, bytes: {}", peak_stack(plan_and_drop));
    let mut timer = cortex_m::Peripherals::take().unwrap_or_else(|| fail("no peripherals")).SYST;
    hprintln!("drone plan, instructions: {}", mean_instructions(&mut timer, 1, |_| plan_and_drop()));

    let plan = drone_request().plan::<2>().unwrap_or_else(|error| fail(error));
    let sample = mean_instructions(&mut timer, 1000, |tick| _ = black_box(black_box(&plan).sample(tick as f32 * 0.01)));
    hprintln!("drone sample, instructions: {}", sample);

    let drone = Drone { state: State { x: 0.1, y: 1.9, ..State::default() }, is_loaded: false };
    LOOP.start(&mut timer, Tracker::new(plan.clone(), RATE, 5.0).unwrap_or_else(|error| fail(error)), drone);
    // Planning takes time, so the new plan starts from where the old one will be.
    LOOP.wait(|control| control.tracker.time() >= 6.0);
    let replan = drone_request().start_from(&plan, 7.0).goal(Mode::Loaded, Flat { x: 1.0, y: 4.0 }).plan();
    LOOP.finish_with(7.0, replan.unwrap_or_else(|error| fail(error)));

    let (State { x, y, .. }, is_loaded, (mean, most)) =
        LOOP.with(|control| (control.rig.state, control.rig.is_loaded, control.tick_instructions()));
    hprintln!("drone tracker tick, instructions: {} (at most {})", mean, most);
    hprintln!("drone outcome: at ({}, {}), loaded: {}", x, y, is_loaded);
    exit(is_loaded && (x - 1.0).abs() < 0.02 && (y - 4.0).abs() < 0.02)
}

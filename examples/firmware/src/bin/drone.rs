//! Flies a drone that is 10% heavier than its model to a load, and replans between ticks when a gust blows it off its way back.

#![no_std]
#![no_main]

use core::hint::black_box;
use cortex_m_rt::{entry, exception};
use cortex_m_semihosting::hprintln;
use fha_runtime::{Command, Status};
use firmware::control::{Rig, Shared};
use firmware::drone::{Automaton, State, Tracker};
use firmware::measure::{mean_instructions, peak_stack, worst_tick};
use firmware::{drone_request, exit, fail};
use libm::{cosf, sinf};

/// Ticks in each second.
const RATE: f32 = 500.0;
/// Sideways, in m/s.
const GUST: f32 = 1.5;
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

    let tracker = Tracker::new(plan, RATE, 4.0).unwrap_or_else(|error| fail(error));
    let worst = worst_tick(&mut timer, tracker.clone(), |State { x, y, vx, vy, tilt, spin }, error| {
        [x, y, vx, vy, tilt, spin].into_iter().for_each(|value| *value += error());
    });

    let drone = Drone { state: State { x: 0.1, y: 1.9, ..State::default() }, is_loaded: false };
    LOOP.start(&mut timer, tracker, drone);
    LOOP.wait(|control| control.tracker.time() >= 7.5);
    LOOP.with(|control| control.rig.state.vx += GUST);
    LOOP.wait(|control| control.tracker.error().x.abs() > control.tracker.tolerance().x);
    let [before, after] = LOOP.replan(drone_request().recover()).map(|command| command.input);
    let step = (after.thrust - before.thrust).abs().max((after.torque - before.torque).abs());
    hprintln!("drone hand-over, step in the inputs: {}", step);
    LOOP.wait(|control| control.status == Status::Finished);

    let (State { x, y, .. }, is_loaded, (mean, most)) =
        LOOP.with(|control| (control.rig.state, control.rig.is_loaded, control.tick_instructions()));
    hprintln!("drone tracker tick, instructions: {}", mean);
    hprintln!("drone tracker tick at worst, instructions: {}", most.max(worst));
    hprintln!("drone outcome: at ({}, {}), loaded: {}", x, y, is_loaded);
    exit(is_loaded && x.abs() < 0.02 && (y - 3.0).abs() < 0.02 && step < 1e-4)
}

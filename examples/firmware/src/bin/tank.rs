//! Plans the paper's route, tracks it on a tank that drains 20% faster than its model, and changes the goal on the way.

#![no_std]
#![no_main]

use core::hint::black_box;
use cortex_m_rt::{entry, exception};
use cortex_m_semihosting::hprintln;
use fha_runtime::{Command, Cursor, Status};
use firmware::control::{Rig, Shared};
use firmware::measure::{mean_instructions, peak_stack, worst_tick};
use firmware::{ROUTE, exit, fail, paper_request};
use libm::sqrtf;
use plants::tank::{Automaton, Flat, Mode, State, Tracker};

/// Ticks in each minute of the plant's time.
const RATE: f32 = 20.0;

struct Tank {
    level: f32,
}

impl Rig<Automaton> for Tank {
    fn measure(&self) -> State<f32> {
        State { level: self.level }
    }

    fn apply(&mut self, command: &Command<Automaton, f32>) {
        let drain = if command.switches.valve { 0.5 + 0.8 } else { 0.5 };
        let outflow = drain * sqrtf(self.level.max(0.0)) + 0.2 * sqrtf((self.level - 5.0).max(0.0));
        self.level += (command.input.inflow - 1.2 * outflow) / RATE;
    }
}

static LOOP: Shared<Automaton, Tank, 13> = Shared::idle();

#[exception]
fn SysTick() {
    LOOP.with(|control| control.tick());
}

#[inline(never)]
fn plan_and_drop() {
    black_box(&black_box(paper_request()).plan::<13>());
}

#[entry]
fn main() -> ! {
    hprintln!("tank plan and stack, bytes: {}", peak_stack(plan_and_drop));
    let mut timer = cortex_m::Peripherals::take().unwrap_or_else(|| fail("no peripherals")).SYST;
    hprintln!("tank plan, instructions: {}", mean_instructions(&mut timer, 10, |_| plan_and_drop()));

    let plan = paper_request().plan::<13>().unwrap_or_else(|error| fail(error));
    let sample = mean_instructions(&mut timer, 4160, |tick| _ = black_box(black_box(&plan).sample(tick as f32 * 0.05)));
    hprintln!("tank sample, instructions: {}", sample);
    let mut cursor = Cursor::new(RATE).unwrap_or_else(|| fail("no cursor"));
    hprintln!(
        "tank cursor step, instructions: {}",
        mean_instructions(&mut timer, 4160, |_| _ = black_box(cursor.step(black_box(&plan))))
    );

    let tracker = Tracker::new(plan, RATE, 2.0).unwrap_or_else(|error| fail(error));
    let worst = worst_tick(&mut timer, tracker.clone(), |reading, error| reading.level += error());

    LOOP.start(&mut timer, tracker, Tank { level: 0.9 });
    // Halfway through the eighth leg, the goal changes.
    LOOP.wait(|control| control.tracker.time() >= 120.0);
    let dwells = [8.0, 16.0, 16.0, 16.0, 16.0, 16.0];
    LOOP.replan(paper_request().goal(Mode::Low, Flat { level: 2.0 }).route(&ROUTE[7..]).dwells(&dwells));
    LOOP.wait(|control| control.status == Status::Finished);

    let (level, (changes, mode), (mean, most)) =
        LOOP.with(|control| (control.rig.level, control.modes, control.tick_instructions()));
    hprintln!("tank tracker tick, instructions: {}", mean);
    hprintln!("tank tracker tick at worst, instructions: {}", most.max(worst));
    hprintln!("tank outcome: {} at level {} after {} changes of mode", mode, level, changes);
    exit(mode == Mode::Low && (level - 2.0).abs() < 0.01 && changes >= 12)
}

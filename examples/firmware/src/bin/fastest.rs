//! Searches for the drone's fastest flight in steps, and again when the goal has moved.

#![no_std]
#![no_main]

use core::hint::black_box;
use cortex_m::peripheral::SYST;
use cortex_m_semihosting::hprintln;
use fha_runtime::Search;
use firmware::drone::{Flat, Mode, Plan, Planner, State};
use firmware::measure::{mean_instructions, peak_stack};
use firmware::{exit, fail};

/// IPOPT's shortest time for the flight.
const OPTIMUM: f32 = 1.3762;

fn request() -> Planner<'static, f32> {
    let start = State { y: 2.0, ..State::default() };
    black_box(Planner::default().start(Mode::Empty, start).goal(Mode::Empty, Flat { x: 6.0, y: 3.0 }))
}

/// The instructions of a search: in its longest step, and up to each mark.
#[derive(Default)]
struct Counts {
    longest_step: u32,
    first_plan: Option<u64>,
    near_optimum: Option<u64>,
    total: u64,
}

fn count(timer: &mut SYST, request: &Planner<'_, f32>) -> (Plan<f32, 1>, Counts) {
    let total = mean_instructions(timer, 1, |_| _ = black_box(&request.search::<1>())).into();
    let mut search = request.search::<1>().unwrap_or_else(|error| fail(error));
    let (mut counts, mut goes_on) = (Counts { total, ..Counts::default() }, true);
    while goes_on {
        let step = mean_instructions(timer, 1, |_| goes_on = search.step());
        (counts.longest_step, counts.total) = (counts.longest_step.max(step), counts.total + u64::from(step));
        if let Some(plan) = search.best() {
            counts.first_plan.get_or_insert(counts.total);
            counts.near_optimum = counts.near_optimum.or((plan.duration() <= 1.1 * OPTIMUM).then_some(counts.total));
        }
    }
    (search.finish().unwrap_or_else(|error| fail(error)), counts)
}

fn report(what: &str, instructions: Option<u64>) {
    if let Some(instructions) = instructions {
        hprintln!("fastest flight: {}, instructions: {}", what, instructions);
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let bytes = peak_stack(|| _ = black_box(&request().plan::<1>()));
    hprintln!("fastest flight: plan, search and stack, bytes: {}", bytes);
    let bytes = peak_stack(|| {
        let mut search = request().search::<1>();
        while search.as_mut().is_ok_and(Search::step) {}
        black_box(&search);
    });
    hprintln!("fastest flight: the same in steps, bytes: {}", bytes);
    let mut timer = cortex_m::Peripherals::take().unwrap_or_else(|| fail("no peripherals")).SYST;

    let (plan, cold) = count(&mut timer, &request());
    let (_, warm) = count(&mut timer, &request().start_from(&plan, 0.3).goal(Mode::Empty, Flat { x: 6.5, y: 3.3 }));
    report("longest step", Some(cold.longest_step.max(warm.longest_step).into()));
    report("first plan", cold.first_plan);
    report("plan within 1.10 of the optimum", cold.near_optimum);
    report("whole search", Some(cold.total));
    report("first plan to a moved goal", warm.first_plan);
    hprintln!("fastest flight: times the optimum: {}", plan.duration() / OPTIMUM);
    exit(true)
}

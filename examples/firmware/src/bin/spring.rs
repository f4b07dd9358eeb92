//! Samples the fastest move of a joint whose spring has no closed inverse, so that each sample searches for a root.

#![no_std]
#![no_main]

use core::hint::black_box;
use cortex_m_semihosting::hprintln;
use firmware::measure::mean_instructions;
use firmware::{exit, fail};

fha_runtime::fha! {
    mod joint {
        param k1 = 40, k3 = 2000, k5 = 50000;
        state q, motor;
        input torque;
        flat q;
        require abs(torque) <= 10;

        let twist = motor - q, spring = k1 * twist + k3 * twist^3 + k5 * twist^5;
        0.5 * der(q, 2) = spring - 4.9 * sin(q);
        0.1 * der(motor, 2) = torque - spring;
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    use joint::{Flat, Mode, Planner, State};
    let request = Planner::<f32>::default().start(Mode::Only, State::default()).goal(Mode::Only, Flat { q: 0.9 });
    let plan = request.plan::<1>().unwrap_or_else(|error| fail(error));
    let mut timer = cortex_m::Peripherals::take().unwrap_or_else(|| fail("no peripherals")).SYST;
    let times = (0..=200).map(|step| plan.duration() * step as f32 / 200.0);
    let cost =
        |time: f32| mean_instructions(&mut timer, 40, |_| _ = black_box(black_box(&plan).sample(black_box(time))));
    hprintln!("spring sample at its slowest, instructions: {}", times.map(cost).max().unwrap_or(0));

    // At rest, the spring holds the link's weight.
    let State { q, motor, .. } = plan.sample(plan.duration()).state;
    let spring = [50_000.0, 2000.0, 40.0].iter().fold(0.0, |sum, k| sum * (motor - q) * (motor - q) + k) * (motor - q);
    exit((q - 0.9).abs() < 1e-4 && (spring - 4.9 * libm::sinf(q)).abs() < 1e-2)
}

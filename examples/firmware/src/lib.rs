//! What the firmware images share: the control loop, the requests, and the means to measure.

#![no_std]
#![deny(unsafe_code)]

pub mod control;
pub mod measure;

use cortex_m_semihosting::{debug, hprintln};
use plants::tank;
use plants::tank::Transition::{self, *};

include!(concat!(env!("OUT_DIR"), "/drone.rs"));

/// The paper's route, through all twelve transitions.
pub const ROUTE: [Transition; 12] = [E1, E6, E11, E5, E7, E2, E9, E10, E3, E12, E8, E4];

/// The paper's request for the tank.
#[inline]
pub fn paper_request() -> tank::Planner<'static, f32> {
    use tank::{Flat, Mode, Planner, State};
    Planner::default()
        .start(Mode::Low, State { level: 0.8 })
        .goal(Mode::Low, Flat { level: 0.8 })
        .route(&ROUTE)
        .dwell(16.0)
}

/// The drone's request: from a hover, pick the load up and bring it back.
#[inline]
pub fn drone_request() -> drone::Planner<'static, f32> {
    use drone::{Flat, Mode, Planner, State};
    let start = State { y: 2.0, ..State::default() };
    Planner::default().start(Mode::Empty, start).goal(Mode::Loaded, Flat { x: 0.0, y: 3.0 }).dwell(5.0)
}

/// Ends the emulation; QEMU's exit code says whether `passed`.
pub fn exit(passed: bool) -> ! {
    debug::exit(if passed { debug::EXIT_SUCCESS } else { debug::EXIT_FAILURE });
    loop {
        cortex_m::asm::wfi();
    }
}

/// Ends the emulation with a failure.
pub fn fail(why: impl core::fmt::Display) -> ! {
    hprintln!("FAILED: {}", why);
    exit(false)
}

/// `run` finds any panic path in an image by whether this handler is linked.
#[panic_handler]
fn panic(info: &core::panic::PanicInfo<'_>) -> ! {
    fail(info)
}

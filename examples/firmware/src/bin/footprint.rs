//! Only plans and samples the tank, so that `run` can weigh that code and list what it links.

#![no_std]
#![no_main]

use core::hint::black_box;
use cortex_m_rt::entry;

#[entry]
fn main() -> ! {
    // The compiler must not see the request, or it would drop the code for all others.
    let outcome = black_box(firmware::paper_request()).plan::<13>();
    firmware::exit(outcome.as_ref().is_ok_and(|plan| black_box(plan.sample(black_box(0.0))).state.level == 0.8))
}

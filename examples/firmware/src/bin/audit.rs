//! Links the rest of the runtime, the optimiser included, so that `run` can list what that pulls in.

#![no_std]
#![no_main]

use core::hint::black_box;
use fha_runtime::{Cursor, Model, Planner, Tracker};

fn plans_and_tracks<M: Model, const N: usize>(request: Planner<'_, M, f32>) -> Option<()> {
    let plan = black_box(request).plan::<N>().ok()?;
    let now = Cursor::new(black_box(100.0))?.step(&plan);
    black_box(Tracker::new(plan, 100.0, 1.0).ok()?.tick(&now.state).ok()?);
    Some(())
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let tank = plans_and_tracks::<_, 13>(firmware::paper_request());
    firmware::exit(tank.and(plans_and_tracks::<_, 2>(firmware::drone_request())).is_some())
}

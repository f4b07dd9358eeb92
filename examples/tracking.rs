//! Closing the loop (`models/gearbox.fha`): a vehicle that is 20% heavier than its model, without and with feedback.

mod shared;

use plants::gearbox::{Flat, Mode, Params, Planner, Simulator, State, Tracker, Transition::*};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let plan = Planner::<f64>::default()
        .start(Mode::First, State { x: 0.0, v: 0.0 })
        .goal(Mode::First, Flat { x: 400.0 })
        .route(&[Up, Down])
        .dwell(20.0)
        .plan::<3>()?;
    let vehicle = Simulator::new(Params { mass: 1440.0, drag: 0.48 }).start(Mode::First, State { x: -1.0, v: 0.0 });
    println!("open loop:   RMS error {:.3} m", vehicle.run(&plan)?.rms_error.x);

    // 50 ticks a second, and a bandwidth of 1 rad/s.
    let (mut tracker, mut trace) = (Tracker::new(plan, 50.0, 1.0)?, Vec::new());
    let run = vehicle.track_observed(&mut tracker, |time, sample| trace.push((time, sample)))?;
    println!("closed loop: RMS error {:.3} m", run.rms_error.x);
    for event in run.events() {
        println!("{} at {:.2} s", event.transition, event.time);
    }
    shared::save("tracking", tracker.plan(), &trace)
}

//! A nonlinear plant (`models/drone.fha`): the macro derives tilt, thrust and torque from the path alone.

mod shared;

use plants::drone::{Flat, Mode, Planner, State};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // No route is given: the planner finds the pick-up, and the place for it.
    let plan = Planner::<f64>::default()
        .start(Mode::Empty, State { y: 2.0, ..State::default() })
        .goal(Mode::Loaded, Flat { x: 0.0, y: 3.0 })
        .dwell(5.0)
        .plan::<2>()?;
    shared::present("drone", &plan)
}

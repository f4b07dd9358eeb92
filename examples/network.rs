//! The paper's DC network (`models/dc_network.fha`): from a route to its switches and switching sets, then to a plan.

mod shared;

use plants::dc_network::{Flat, Mode, Planner, State, Switches, Transition::*, switchings};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let route = [E1, E6, E11, E5, E7, E2, E9, E10, E3, E12, E8, E4];
    for switching in switchings(&route, Switches::default()) {
        let switching = switching?;
        println!("{} fires where {}", switching.transition, switching.set);
    }

    let plan = Planner::<f64>::default()
        .start(Mode::Idle, State { v_load: 0.5, i_load: 0.1, i_source: 0.25 })
        .goal(Mode::Idle, Flat { v_load: 0.5, i_load: 0.1 })
        .route(&route)
        .dwell(16.0)
        .plan::<13>()?;
    shared::present("network", &plan)
}

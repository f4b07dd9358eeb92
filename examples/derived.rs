//! An automaton that nobody wrote (`models/tank_derived.fha`): its modes and transitions follow from the equation.

mod shared;

use plants::tank_derived::{Flat, MERMAID, Mode, Planner, State, routes};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("{MERMAID}");
    for route in routes(Mode::NotValveNotFull, Mode::ValveFull) {
        println!("{route:?}");
    }

    let plan = Planner::<f64>::default()
        .start(Mode::NotValveNotFull, State { level: 0.8 })
        .goal(Mode::ValveFull, Flat { level: 7.0 })
        .dwell(16.0)
        .plan::<4>()?;
    shared::present("derived", &plan)
}

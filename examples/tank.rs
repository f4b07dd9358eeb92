//! The paper's tank (`models/tank.fha`) on its route through all twelve transitions.

mod shared;

use plants::tank::{Flat, Mode, Planner, State, Transition::*};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let plan = Planner::<f64>::default()
        .start(Mode::Low, State { level: 0.8 })
        .goal(Mode::Low, Flat { level: 0.8 })
        .route(&[E1, E6, E11, E5, E7, E2, E9, E10, E3, E12, E8, E4])
        .dwell(16.0)
        .plan::<13>()?;
    shared::present("tank", &plan)
}

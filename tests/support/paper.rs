//! The paper's route, and its plans for the two plants.

use plants::{dc_network, tank};

pub const DWELL: f64 = 16.0;

macro_rules! route {
    ($model:ident) => {{
        use $model::Transition::*;
        [E1, E6, E11, E5, E7, E2, E9, E10, E3, E12, E8, E4]
    }};
}

pub const TANK_ROUTE: [tank::Transition; 12] = route!(tank);

pub fn tank_plan<T: fha_runtime::Real + From<f32>>() -> tank::Plan<T, 13> {
    let level = T::from(0.8);
    let request = tank::Planner::default()
        .start(tank::Mode::Low, tank::State { level })
        .goal(tank::Mode::Low, tank::Flat { level });
    request.route(&TANK_ROUTE).dwell(T::from(16.0)).plan().unwrap()
}

pub fn network_plan() -> dc_network::Plan<f64, 13> {
    use dc_network::{Flat, Mode, Planner, State};
    let request = Planner::default().start(Mode::Idle, State { v_load: 0.5, i_load: 0.1, i_source: 0.25 });
    request.goal(Mode::Idle, Flat { v_load: 0.5, i_load: 0.1 }).route(&route!(dc_network)).dwell(DWELL).plan().unwrap()
}

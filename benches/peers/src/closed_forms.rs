//! The paper's plants, which need no optimiser.

use crate::Row;
use crate::clock::{in_turns, race, solo};
use crate::python::Python;
use plants::{dc_network, tank};
use rsruckig::prelude::*;
use std::hint::black_box;

macro_rules! paper_route {
    ($model:ident) => {{
        use $model::Transition::*;
        [E1, E6, E11, E5, E7, E2, E9, E10, E3, E12, E8, E4]
    }};
}
pub(crate) use paper_route;

pub fn tank_request(route: &[tank::Transition]) -> tank::Planner<'_, f64> {
    let mode = route.last().map_or(tank::Mode::Low, |last| last.target());
    let level = if matches!(mode, tank::Mode::Low | tank::Mode::LowOpen) { 0.8 } else { 7.0 };
    tank::Planner::default()
        .start(tank::Mode::Low, tank::State { level: 0.8 })
        .goal(mode, tank::Flat { level })
        .route(route)
        .dwell(16.0)
}

pub fn network_request(v_load: f64, i_load: f64) -> dc_network::Planner<'static, f64> {
    use dc_network::{Flat, Mode, Planner, State};
    Planner::default()
        .start(Mode::Idle, State { v_load: 0.5, i_load: 0.1, i_source: 0.25 })
        .goal(Mode::Idle, Flat { v_load, i_load })
        .dwell(16.0)
}

fn one_leg_against_ruckig() -> (f64, f64) {
    let (mut ruckig, mut input, mut trajectory) =
        (Ruckig::<2, ThrowErrorHandler>::new(None, 0.001), InputParameter::new(None), Trajectory::new(None));
    (input.current_position, input.target_position) = (daov_stack![0.5, 0.1], daov_stack![4.0, 0.4]);
    (input.max_velocity, input.max_acceleration, input.max_jerk) =
        (daov_stack![1.0, 1.0], daov_stack![1.0, 1.0], daov_stack![1.0, 1.0]);
    race(
        500,
        |_| assert!(black_box(&black_box(network_request(4.0, 0.4)).plan::<1>()).is_ok()),
        |_| assert!(ruckig.calculate(black_box(&input), black_box(&mut trajectory)).is_ok()),
    )
}

pub fn rows(python: &Python) -> Vec<Row> {
    let route = paper_route!(tank);
    let long_route: Vec<_> = route.into_iter().cycle().take(129).collect();
    let long = |_| assert!(black_box(&black_box(tank_request(&long_route)).plan::<130>()).is_ok());
    let short = |_| assert!(black_box(&black_box(tank_request(&route)).plan::<13>()).is_ok());
    let against_python = in_turns(|| solo(20, short), || python.point_to_point());
    vec![
        Row::timed("planning one leg of the network", "rsruckig", one_leg_against_ruckig(), 1.0),
        Row::timed("planning the tank's 13 legs", "python-control", against_python, 0.001),
        Row::timed("planning the tank's 130 legs", "13 legs", race(20, long, short), 12.0),
    ]
}

//! Feedback beats the open loop, whichever way each parameter is wrong.

use crate::support::paper::{network_plan, tank_plan};
use fha_runtime::__private::Fields;
use fha_runtime::{Model, Plan, Simulator, Tracker};
use plants::{dc_network, drone, elastic_joint, gearbox, tank, two_tanks};

/// Tries every plant whose parameters are each 20% too high or too low.
fn beats_the_open_loop<M: Model, const N: usize>(
    plan: &Plan<M, f64, N>,
    start: M::State<f64>,
    rate: f64,
    bandwidth: f64,
) {
    let mut worst: f64 = 0.0;
    for signs in 0..1_u32 << M::NAMES.params.len() {
        let mut params = M::Params::<f64>::default().to_vector();
        params
            .iter_mut()
            .enumerate()
            .for_each(|(index, value)| *value *= if signs >> index & 1 == 1 { 1.2 } else { 0.8 });
        let plant = Simulator::<M, f64>::new(Fields::from_vector(&params)).start(plan.sample(0.0).mode, start);
        let open = plant.run(plan).unwrap();
        let closed = plant.track(&mut Tracker::new(plan.clone(), rate, bandwidth).unwrap()).unwrap();
        assert!(
            closed.mode == plan.sample(plan.duration()).mode && closed.replan_needed.is_none(),
            "{:?}: {closed:?}",
            &*params
        );
        let size = |error: M::Flat<f64>| error.to_vector().iter().map(|value| value * value).sum::<f64>().sqrt();
        worst = worst.max(size(closed.rms_error) / size(open.rms_error));
    }
    println!("{}: closed over open loop RMS error, at worst: {worst:.4}", M::NAMES.model);
    assert!(worst <= 0.1);
}

#[test]
fn tank() {
    beats_the_open_loop(&tank_plan(), tank::State { level: 1.0 }, 40.0, 5.0);
}

#[test]
fn network() {
    beats_the_open_loop(&network_plan(), dc_network::State { v_load: 0.5, i_load: 0.12, i_source: 0.25 }, 40.0, 5.0);
}

#[test]
fn two_tanks() {
    use two_tanks::{Flat, Mode, Planner, State};
    let plan = Planner::default()
        .start(Mode::Closed, State { upper: 1.5, lower: 1.0 })
        .goal(Mode::Open, Flat { lower: 2.0 })
        .dwell(30.0);
    beats_the_open_loop(&plan.plan::<2>().unwrap(), State { upper: 1.6, lower: 1.05 }, 50.0, 2.0);
}

#[test]
fn gearbox() {
    use gearbox::{Flat, Mode, Planner, State};
    let plan = Planner::default()
        .start(Mode::First, State::default())
        .goal(Mode::Second, Flat { x: 330.0 })
        .goal_derivative(1, Flat { x: 15.0 });
    beats_the_open_loop(&plan.dwell(20.0).plan::<2>().unwrap(), State { x: -1.0, v: 0.2 }, 50.0, 1.0);
}

#[test]
fn elastic_joint() {
    use elastic_joint::{Flat, Mode, Planner, State};
    let plan = Planner::default().start(Mode::Free, State::default()).goal(Mode::Contact, Flat { q: 1.05 }).dwell(2.0);
    beats_the_open_loop(&plan.plan::<2>().unwrap(), State { q: 0.02, motor: 0.02, ..State::default() }, 2000.0, 40.0);
}

#[test]
fn drone() {
    use drone::{Flat, Mode, Planner, State};
    let plan = Planner::default()
        .start(Mode::Empty, State { y: 2.0, ..State::default() })
        .goal(Mode::Loaded, Flat { x: 0.0, y: 3.0 })
        .dwell(5.0);
    beats_the_open_loop(
        &plan.plan::<2>().unwrap(),
        State { x: 0.1, y: 1.9, tilt: 0.05, ..State::default() },
        200.0,
        5.0,
    );
}

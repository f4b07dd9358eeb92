//! The closed loop, on plants that differ from their models.

use crate::paper::{network_plan, tank_plan};
use fha_runtime::__private::Fields;
use fha_runtime::{Model, Plan, Simulator, Status, TrackError, Tracker};
use plants::{carriage, dc_network, drone, elastic_joint, gearbox, hopper, tank, two_tanks};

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

#[test]
fn bounds_hold_without_wind_up_and_a_lost_plan_is_reported() {
    use carriage::{Flat, Mode, Planner, State};
    let plan = Planner::<f64>::default()
        .start(Mode::Only, State::default())
        .goal(Mode::Only, Flat { x: 0.0 })
        .dwell(20.0)
        .plan::<1>()
        .unwrap();
    let (mut force, mut overshoot) = (0.0_f64, 0.0_f64);
    let watch = |_, now: carriage::Sample<f64>| {
        (force, overshoot) = (force.max(now.input.force.abs()), overshoot.max(now.state.x))
    };
    let plant = Simulator::default().start(Mode::Only, State { x: -2.0, v: 0.0 });
    let run = plant.track_observed(&mut Tracker::new(plan.clone(), 100.0, 1.0).unwrap(), watch).unwrap();
    // Without a bound the same loop overshoots by a quarter of the error; wind-up would add to that.
    assert!(
        (2.99..=3.0 + 1e-12).contains(&force) && overshoot < 0.5 && run.state.x.abs() < 1e-3,
        "{force} {overshoot} {run:?}"
    );
    assert_eq!(run.replan_needed, None);

    let far = Simulator::default().start(Mode::Only, State { x: -500.0, v: 0.0 });
    assert!(far.track(&mut Tracker::new(plan, 100.0, 1.0).unwrap()).unwrap().replan_needed.is_some());
}

#[test]
fn the_real_mode_is_followed_and_a_bad_measurement_changes_nothing() {
    use tank::{Mode, State};
    let mut tracker = Tracker::new(tank_plan::<f64>(), 10.0, 1.0).unwrap();
    assert_eq!(tracker.tick(&State { level: 5.5 }).unwrap().mode, Mode::High);
    assert_eq!(tracker.tick(&State { level: 0.8 }).unwrap().mode, Mode::Low);

    // Its twin is spared the NaN, but not the tick: a measurement on the plan adds nothing to the integral.
    let mut twin = tracker.clone();
    assert_eq!(tracker.tick(&State { level: f64::NAN }), Err(TrackError::NotFinite("level")));
    twin.tick(&twin.plan().sample(twin.time()).state).unwrap();
    let (ours, theirs) = (tracker.tick(&State { level: 0.9 }).unwrap(), twin.tick(&State { level: 0.9 }).unwrap());
    assert!((ours.input.inflow - theirs.input.inflow).abs() < 1e-12 && ours.status == Status::Tracking);
}

#[test]
fn what_cannot_be_served_is_refused_before_the_loop() {
    use hopper::{Flat, Mode, Planner, State, Transition::Bounce};
    let request =
        Planner::default().start(Mode::Flight, State { h: 1.0, v: 0.0 }).goal(Mode::Flight, Flat { h: 2.0 }).dwell(1.0);
    let refusal =
        |route, rate, bandwidth| Tracker::new(request.route(route).plan::<2>().unwrap(), rate, bandwidth).err();
    assert_eq!(refusal(&[Bounce], 100.0, 5.0), Some(TrackError::Unobservable(Bounce)));
    assert_eq!(refusal(&[], 20.0, 5.0), Some(TrackError::RateTooLow(Mode::Flight)));
    assert_eq!(refusal(&[], 100.0, f64::NAN), Some(TrackError::BadTuning));
    assert_eq!(refusal(&[], 100.0, 5.0), None);
}

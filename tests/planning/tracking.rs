//! The closed loop: its bounds, its modes and its refusals.

use crate::support::paper::tank_plan;
use fha_runtime::{Simulator, Status, TrackError, Tracker};
use plants::{carriage, hopper, tank};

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

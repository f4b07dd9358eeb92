//! Guards without width, bounds that are met exactly, and stay sets that wind.

use fha_runtime::{Cause, Real, TrackError};

fha_runtime::fha! {
    mod tripwire {
        switch armed;
        state x, y;
        input u, w;
        flat x, y;
        der(x) = u;
        der(y) = w;
        mode Quiet { invariant !armed; }
        mode Alarm { invariant true; }
        mode Armed { invariant armed; }
        transition Trip: Quiet -> Alarm when x == 3 || x + y == -4 priority 1;
        transition Arm: Quiet -> Armed when armed && x == 1;
        transition Calm: Alarm -> Quiet when x >= 9 && y >= 0 && !armed;
        transition Disarm: Armed -> Alarm when !armed;
    }
}

fn cannot_slip_through<T: Real + From<f32>>() {
    use tripwire::{Flat, Mode, Planner, State};
    for (x, y) in [(6.0, 0.0), (4.1, 0.0), (-3.0, -5.0), (-0.7, -3.9)] {
        let request = Planner::<T>::default()
            .start(Mode::Quiet, State::default())
            .goal(Mode::Quiet, Flat { x: x.into(), y: y.into() });
        assert_eq!(request.dwell(T::from(10.0)).plan::<1>().unwrap_err().cause, Cause::StaySet);
    }
}

#[test]
fn no_plan_slips_through_a_guard_without_width() {
    cannot_slip_through::<f32>();
    cannot_slip_through::<f64>();
}

#[test]
fn an_equality_with_a_switch_is_simulated_but_not_tracked() {
    use tripwire::{Flat, Mode, Planner, Simulator, State, Tracker, Transition::Arm};
    let request =
        Planner::<f64>::default().start(Mode::Quiet, State::default()).goal(Mode::Armed, Flat { x: 1.0, y: 2.0 });
    let plan = request.dwell(3.0).plan::<2>().unwrap();
    assert!(Simulator::default().run(&plan).unwrap().events().eq(plan.events()));
    assert_eq!(Tracker::new(plan, 100.0, 1.0).unwrap_err(), TrackError::ExactGuard(Arm));
}

fha_runtime::fha! {
    mod slalom {
        state x, y;
        input u, w;
        flat x, y;
        require abs(u) <= 1 && abs(w) <= 1 && 0 <= x <= 7 && 0 <= y <= 5;
        require !(1 < x < 2 && y < 4) && !(3 < x < 4 && y > 1) && !(5 < x < 6 && y < 4);
        der(x) = u;
        der(y) = w;
    }
}

#[test]
fn a_slalom_is_planned_with_and_without_a_dwell() {
    use slalom::{Flat, Mode, Planner, State};
    let request =
        Planner::<f64>::default().start(Mode::Only, State { x: 0.5, y: 0.5 }).goal(Mode::Only, Flat { x: 6.5, y: 0.5 });
    for (plan, longest) in [(request.dwell(60.0).plan::<1>().unwrap(), 60.0), (request.plan().unwrap(), 1.5 * 16.0)] {
        assert!((16.0..=longest).contains(&plan.duration()), "{plan:?}");
        for State { x, y } in (0..=2000).map(|step| plan.sample(plan.duration() * f64::from(step) / 2000.0).state) {
            let within = |low: f64| low + 1e-9 < x && x < low + 1.0 - 1e-9;
            assert!(!((within(1.0) || within(5.0)) && y < 4.0 || within(3.0) && y > 1.0), "{x} {y}");
        }
    }
}

fha_runtime::fha! {
    mod cascade {
        state upper, lower;
        input inflow;
        flat lower;
        require 0 <= inflow <= 2 && lower >= 0;
        der(upper) = inflow - sqrt(upper - lower);
        der(lower) = sqrt(upper - lower) - 0.5 * sqrt(lower);
    }
}

#[test]
fn a_start_whose_rest_breaks_an_input_bound_moves_to_the_bound() {
    use cascade::{Flat, Mode, Planner, State};
    let request = Planner::<f64>::default()
        .start(Mode::Only, State { upper: 5.0, lower: 1.0 })
        .goal(Mode::Only, Flat { lower: 1.0 });
    let start = request.dwell(100.0).plan::<1>().unwrap().sample(0.0);
    assert!((0.0..=2.0).contains(&start.input.inflow) && (start.state.upper - 5.0).abs() < 1e-9);
}

fha_runtime::fha! {
    mod pair {
        state heat, place;
        input burner, speed;
        flat heat, place;
        require 0 <= burner <= 2 && abs(speed) <= 1;
        der(heat) = burner - 0.2 * heat;
        der(place) = speed;
    }
}

#[test]
fn an_output_that_rests_on_its_bound_does_not_slow_the_other() {
    use pair::{Flat, Mode, Planner, State};
    let plan = Planner::<f64>::default()
        .start(Mode::Only, State::default())
        .goal(Mode::Only, Flat { heat: 0.0, place: 5.0 })
        .plan::<1>()
        .unwrap();
    assert!((5.0..6.0).contains(&plan.duration()), "{plan:?}");
}

fha_runtime::fha! {
    mod stages {
        switch first, second;
        state x;
        input u;
        flat x;
        der(x) = u;
        mode Idle { invariant !first && !second; }
        mode One { invariant first && !second; }
        mode Both { invariant first && second; }
        transition Go: Idle -> One;
        transition More: One -> Both;
        transition Stop: Both -> Idle;
    }
}

#[test]
fn the_tracker_passes_through_a_leg_without_time() {
    use stages::{Flat, Mode, Planner, Simulator, State, Tracker, Transition::*};
    let request = Planner::<f64>::default().start(Mode::Idle, State { x: 0.0 }).goal(Mode::Both, Flat { x: 8.0 });
    let mut tracker = Tracker::new(request.dwells(&[2.0, 0.0, 5.0]).plan::<3>().unwrap(), 100.0, 3.0).unwrap();
    assert!(Simulator::default().track(&mut tracker).unwrap().events().map(|event| event.transition).eq([Go, More]));
}

#[test]
fn a_drone_does_not_graze_free_fall() {
    use plants::drone::{Flat, Mode, Planner, State};
    // In one piece this drop's acceleration peaks within a thousandth of gravity, where the tilt would flip.
    let request = Planner::<f64>::default().start(Mode::Empty, State { y: 20.0, ..State::default() });
    let plan = request.goal(Mode::Empty, Flat { x: 0.01, y: 20.0 - 9.41 }).dwell(3.0).plan::<1>().unwrap();
    assert!((0..=3000).all(|step| plan.sample(f64::from(step) / 1000.0).input.thrust > 0.05));
}

fn keeps_clear_of_the_pillar<T: Real + From<f32>>(far: f32) {
    use plants::rover::{Flat, Mode, Planner, State};
    let request = Planner::<T>::default()
        .start(Mode::Only, State { x: (-far).into(), ..State::default() })
        .goal(Mode::Only, Flat { x: far.into(), ..Flat::default() });
    let plan = request.dwell(T::from(3.0 * far)).plan::<1>().unwrap();
    // It passes the pillar once, and that moment is found by halving.
    let (mut early, mut late) = (T::from(0.0), plan.duration());
    for _ in 0..60 {
        let middle = (early + late) * T::from(0.5);
        *(if plan.sample(middle).state.x < T::from(0.0) { &mut early } else { &mut late }) = middle;
    }
    let y: f64 = plan.sample(early).state.y.into();
    assert!(y.abs() > 0.99, "it passes at {y}");
}

#[test]
fn a_long_way_does_not_shrink_an_obstacle() {
    keeps_clear_of_the_pillar::<f32>(300.0);
    keeps_clear_of_the_pillar::<f64>(1e5);
}

#[test]
fn an_angle_that_the_float_cannot_resolve_is_refused() {
    use plants::elastic_joint::{Flat, Mode, Planner, State};
    fn request<T: Real + From<f32>>() -> Planner<'static, T> {
        let goal = Flat { q: (-1e6).into() };
        Planner::default().start(Mode::Free, State::default()).goal(Mode::Free, goal).dwell(T::from(1e4))
    }
    assert_eq!(request::<f32>().plan::<1>().unwrap_err().cause, Cause::GoalOutside(None));
    assert!(request::<f64>().plan::<1>().is_ok());
}

#[test]
fn a_slow_move_crosses_into_a_stiff_mode() {
    use plants::elastic_joint::{Flat, Mode, Planner, State};
    let start = Planner::<f64>::default().start(Mode::Free, State { q: 0.7, motor: 0.74, ..State::default() });
    let plan = start.goal(Mode::Contact, Flat { q: 1.2 }).dwells(&[4000.0, 1300.0]).plan::<2>().unwrap();
    assert!((plan.sample(4000.0).state.q - 1.0).abs() < 1e-9);
}

#[test]
fn a_wall_alone_bounds_no_speed() {
    use plants::elastic_joint::{Flat, Mode, Planner, State, Transition::*};
    let start = State { q: 0.9, q_rate: 0.7, motor: 0.95, motor_rate: 0.74 };
    let request = Planner::<f64>::default().start(Mode::Free, start).route(&[Touch, Leave, Touch]);
    let moving = request.goal(Mode::Contact, Flat { q: 1.09 }).goal_derivative(1, Flat { q: -0.84 });
    assert_eq!(moving.plan::<4>().err().map(|error| error.cause), Some(Cause::Unbounded));
}

#[test]
fn the_rounding_of_many_turns_is_refused() {
    use plants::rigid_body::{Flat, Mode, Planner, State};
    let turn = |roll: f32| {
        let start = Planner::default().start(Mode::Only, State { roll, ..State::default() });
        start.goal(Mode::Only, Flat { roll: roll - 1.0, pitch: -0.5, yaw: 1.0 }).dwell(90.0).plan::<1>().err()
    };
    assert!(turn(10.0).is_none());
    assert!(matches!(turn(3000.0).map(|error| error.cause), Some(Cause::Rounding(_))));
}

#[test]
fn a_start_towards_a_wall_makes_no_detour_in_a_long_dwell() {
    use plants::elastic_joint::{Flat, Input, Mode, Planner, State};
    let start = State { q: 0.7169, q_rate: 0.5188, motor: 0.7614, motor_rate: 0.5347 };
    let request = Planner::<f64>::default().start(Mode::Free, start).start_input(Input { torque: 3.626 });
    let plan = request.goal(Mode::Contact, Flat { q: 1.45 }).dwells(&[45.0, 32.0]).plan::<2>().unwrap();
    let lowest = (0..450).map(|step| plan.sample(f64::from(step) / 10.0).state.q).fold(f64::MAX, f64::min);
    assert!(lowest > -1.0, "{lowest}");
}

//! Plants that swing by themselves, and whose inputs are too weak or too dear to overrule that.

use crate::support::Float;
use crate::support::request::Request;
use crate::support::scenarios::Margin;
use crate::{checked, from_to};
use fha_runtime::fha;
use std::f64::consts::{PI, TAU};

fha! {
    mod spring {
        state x, v;
        input force;
        flat x;
        initial Free;
        require abs(force) <= 1;
        cost effort = force^2;
        der(x) = v;
        mode Free { der(v) = force - x; }
        mode Caught { der(v) = force - v / 2; }
        transition Catch: Free -> Caught when x >= 11;
    }
}

fha! {
    mod pendulum {
        state angle, speed;
        input torque;
        flat angle;
        require abs(torque) <= 0.2;
        der(angle) = speed;
        der(speed) = torque - sin(angle);
    }
}

fha! {
    /// Hill's equations, in which an orbit takes 2π.
    mod satellite {
        state x, y, vx, vy;
        input radial, along;
        flat x, y;
        require abs(radial) <= 1 && abs(along) <= 1;
        der(x) = vx;
        der(y) = vy;
        der(vx) = 3 * x + 2 * vy + radial;
        der(vy) = -2 * vx + along;
    }
}

const UNIT_FORCES: Margin = |_, input| input.iter().fold(1.0, |least, force| least.min(1.0 - force.abs()));

/// Full force against the speed takes 2 from the amplitude in each half period, and nothing is faster.
fn stops_a_spring<T: Float>() {
    for half_periods in [2.0, 3.0, 5.0] {
        let request = from_to::<spring::Automaton>(&[2.0 * half_periods, 0.0], &[0.0]);
        let ratio = checked::<_, T>(&request, UNIT_FORCES).duration().into() / (half_periods * PI);
        assert!((1.0..1.1).contains(&ratio), "{ratio} times the least for {half_periods} half periods");
    }
}

#[test]
fn a_weak_force_stops_a_spring_in_about_the_least_time() {
    stops_a_spring::<f64>();
    stops_a_spring::<f32>();
}

#[test]
fn too_short_a_time_is_told_how_long_the_swings_take() {
    let request = from_to::<spring::Automaton>(&[10.0, 0.0], &[0.0]);
    let error = Request { duration: Some(4.0 * PI), ..request.clone() }.plan::<f64>().unwrap_err();
    assert!(error.time_needed().is_some_and(|time| (5.0..5.5).contains(&(f64::from(time) / PI))), "{error}");
    checked::<_, f64>(&Request { duration: Some(6.0 * PI), ..request }, UNIT_FORCES);
}

#[test]
fn the_least_effort_lets_a_spring_swing_for_all_the_time() {
    for periods in [2.0, 4.0, 7.0] {
        let (time, cost) = (periods * TAU, spring::Cost::Effort);
        let request =
            Request { duration: Some(time), cost: Some(cost), ..from_to::<spring::Automaton>(&[3.0, 0.0], &[0.0]) };
        // Over whole periods, the controllability Gramian is half the time.
        let ratio = checked::<_, f64>(&request, UNIT_FORCES).cost(cost) / (2.0 * 9.0 / time);
        assert!((1.0..1.03).contains(&ratio), "{ratio} times the least in {periods} periods");
    }
}

#[test]
fn a_spring_is_pumped_up_to_a_guard() {
    let request = Request { goal_mode: spring::Mode::Caught, ..from_to::<spring::Automaton>(&[0.0, 0.0], &[11.5]) };
    let caught = checked::<_, f64>(&request, UNIT_FORCES).events().next().unwrap().time;
    // From rest, five half periods reach 10 and six reach 12.
    assert!((5.0..6.3).contains(&(caught / PI)), "{caught}");
}

#[test]
fn a_weak_torque_swings_a_pendulum_down_and_up() {
    for (from, to) in [(2.0, 0.0), (-3.0, 0.0), (0.0, PI)] {
        let request = from_to::<pendulum::Automaton>(&[from, 0.0], &[to]);
        let plan = checked::<_, f32>(&request, |_, input| 1.0 - input[0].abs() / 0.2);
        // Each half swing changes a small amplitude by 0.4, and a large one by more.
        let half_swings = (to - from).abs() / 0.4;
        assert!(f64::from(plan.duration()) < half_swings * PI, "{} from {from} to {to}", plan.duration());
    }
}

#[test]
fn weak_thrusters_take_some_orbits_to_end_a_relative_orbit() {
    let request = from_to::<satellite::Automaton>(&[20.0, 0.0, 0.0, -40.0], &[0.0, 0.0]);
    let orbits = checked::<_, f64>(&request, UNIT_FORCES).duration() / TAU;
    // In an orbit, the two thrusters take at most 4 and 8 from the radial amplitude.
    assert!((20.0 / 12.0..1.25 * 20.0 / 12.0).contains(&orbits), "{orbits}");
}

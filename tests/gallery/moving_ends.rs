//! Feasible requests with ends in motion or left open, where a careless guess loops, turns back or starves a leg of time.

use crate::support::request::{Aim, Request};
use crate::support::scenarios::{self, Scenario};
use crate::support::{promise, widened};
use fha_runtime::Model;

const OPEN: f64 = f64::INFINITY;

/// The duration of the request's plan, which has to keep the promise.
fn planned<M: Model>(request: &Request<M>, scenario: &Scenario) -> f64 {
    let plan = request.plan::<f64>().unwrap();
    promise::check(&plan, request, scenario.margin).unwrap();
    plan.duration()
}

#[test]
fn a_converter_hurries_to_a_falling_goal_without_a_vast_loop() {
    use plants::boost::{Automaton, Mode, Transition};
    let request = Request::<Automaton> {
        route: Some(vec![Transition::Connect]),
        goal_mode: Mode::Heavy,
        goal: widened!([0.4352, -66.35, 800.7]),
        ..Request::new(Mode::Light, widened!([11.94, 37.85]))
    };
    planned(&request, &scenarios::boost());
}

#[test]
fn one_slow_leg_of_a_converter_leaves_the_others_some_of_the_total() {
    use plants::boost::Transition::{Connect, Disconnect};
    use plants::boost::{Automaton, Mode};
    let request = Request::<Automaton> {
        input: Some(widened!([0.6815])),
        route: Some(vec![Connect, Disconnect, Connect]),
        duration: Some(0.05453),
        goal_mode: Mode::Heavy,
        goal: widened!([1.693, 133.8, 11425.0]),
        ..Request::new(Mode::Light, widened!([11.79, 37.74]))
    };
    planned(&request, &scenarios::boost());
}

#[test]
fn a_car_that_cannot_stop_in_time_runs_past_its_goal_and_backs_up() {
    use plants::gearbox::{Automaton, Mode, Transition};
    let request = Request::<Automaton> {
        input: Some(widened!([102.5])),
        route: Some(vec![Transition::Down]),
        goal_mode: Mode::First,
        goal: widened!([157.5]),
        ..Request::new(Mode::Second, widened!([126.9, 15.46]))
    };
    planned(&request, &scenarios::gearbox());
}

#[test]
fn a_goal_box_that_overlaps_a_cone_and_a_sphere_is_met_inside_both() {
    use plants::docking::{Automaton, Mode, Transition};
    let request = Request::<Automaton> {
        route: Some(vec![Transition::Enter]),
        dwells: vec![27.15, 140.11],
        goal_mode: Mode::Approach,
        aim: Aim::Box([widened!([-OPEN, -OPEN]), widened!([1.8935, 23.8327])]),
        ..Request::new(Mode::Transfer, widened!([-3.9603, 20.0395, 0.0, 0.0]))
    };
    planned(&request, &scenarios::docking());
}

#[test]
fn a_heat_pump_that_starts_in_its_goal_box_fills_the_given_time() {
    use plants::heat_pump::{Automaton, Mode, Switches, Transition};
    let request = Request::<Automaton> {
        input: Some(widened!([1.0628, 0.0])),
        switches: Some(Switches { compressor: true }),
        route: Some(vec![Transition::Stop]),
        duration: Some(2897.6),
        goal_mode: Mode::Standby,
        aim: Aim::Box([widened!([57.307, -OPEN]), widened!([74.499, OPEN])]),
        ..Request::new(Mode::Running, widened!([58.719]))
    };
    planned(&request, &scenarios::heat_pump());
}

#[test]
fn a_heat_pump_goes_on_from_a_waypoint_that_lies_in_its_goal_box() {
    use plants::heat_pump::{Automaton, Cost, Mode};
    let request = Request::<Automaton> {
        input: Some(widened!([0.474, 0.0])),
        ranges: vec![(870.1, 1305.2)],
        waypoints: vec![(0, vec![47.867])],
        cost: Some(Cost::Electricity),
        aim: Aim::Box([widened!([37.56, 0.008447]), widened!([53.65, 0.008447])]),
        ..Request::new(Mode::Running, widened!([45.919]))
    };
    planned(&request, &scenarios::heat_pump());
}

#[test]
fn a_spacecraft_crosses_a_sphere_at_the_speed_of_a_goal_just_inside() {
    use plants::docking::{Automaton, Mode};
    let request = Request::<Automaton> {
        goal_mode: Mode::Approach,
        goal: widened!([0.9677, 18.437, -0.02196, -0.2851, 0.003751, 0.01675]),
        ..Request::new(Mode::Transfer, widened!([1.451, 23.647, 0.0, 0.0]))
    };
    planned(&request, &scenarios::docking());
}

#[test]
fn a_puck_crosses_a_border_at_the_speed_of_a_goal_just_beyond() {
    use plants::wedge::{Automaton, Mode, Transition};
    let request = Request::<Automaton> {
        route: Some(vec![Transition::SandToGrass]),
        goal_mode: Mode::Grass,
        goal: widened!([2.036, -1.631, -1.834, -1.175, 0.8042, 0.4894]),
        ..Request::new(Mode::Sand, widened!([3.982, -0.1318, 0.0, 0.0]))
    };
    planned(&request, &scenarios::wedge());
}

#[test]
fn a_car_at_speed_does_not_stop_and_come_round_for_a_goal_just_ahead() {
    use plants::gearbox::{Automaton, Mode};
    let request = Request::<Automaton> {
        input: Some(widened!([-196.234])),
        aim: Aim::Box([widened!([69.509, -17.584, 2.324]), widened!([129.089, -17.584, 2.324])]),
        ..Request::new(Mode::First, widened!([130.707, -18.383]))
    };
    // It has 0.8 m/s to lose, at 2.6 m/s². To stop would take seven seconds.
    let duration = planned(&request, &scenarios::gearbox());
    assert!(duration < 1.1 * 0.799 / 2.6, "{duration}");
}

#[test]
fn a_carriage_takes_its_goal_speed_before_it_leaves_the_box() {
    use plants::carriage::{Automaton, Mode};
    let request = Request::<Automaton> {
        input: Some(widened!([-0.417])),
        aim: Aim::Box([widened!([-OPEN, 1.47, -0.816]), widened!([4.794, 1.47, -0.816])]),
        ..Request::new(Mode::Only, widened!([3.732, 1.784]))
    };
    // Full force brakes it by 1 m/s².
    let duration = planned(&request, &scenarios::carriage());
    assert!(duration < 1.1 * (1.784 - 1.47), "{duration}");
}

#[test]
fn a_goal_box_may_be_met_as_soon_as_its_mode_is_entered() {
    use plants::docking::{Automaton, Mode};
    let request = Request::<Automaton> {
        goal_mode: Mode::Approach,
        aim: Aim::Box([widened!([-OPEN, 17.975704843701312]), widened!([2.345683585040014, 23.60446090587041])]),
        ..Request::new(Mode::Transfer, widened!([-0.2969814773937473, 32.97828955515483, 0.0, 0.0]))
    };
    // From rest to rest over the 13 m to the sphere, at 0.02 m/s².
    let duration = planned(&request, &scenarios::docking());
    assert!(duration < 1.1 * 2.0 * (12.98_f64 / 0.02).sqrt(), "{duration}");
}

#[test]
fn a_leg_that_holds_the_charge_needs_no_bound_on_its_speed() {
    use plants::charger::{Automaton, Mode};
    let request = Request::<Automaton> {
        goal_mode: Mode::Full,
        aim: Aim::Box([widened!([-OPEN]), widened!([0.9595])]),
        ..Request::new(Mode::Taper, widened!([0.8428]))
    };
    planned(&request, &scenarios::charger());
}

//! Feasible requests whose goal is a region, where the guess has to choose a place in that.

use crate::planned;
use crate::support::request::{Aim, Request};
use crate::support::{scenarios, widened};

const OPEN: f64 = f64::INFINITY;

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
    planned::<_, f64>(&request, &scenarios::docking());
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
    planned::<_, f64>(&request, &scenarios::heat_pump());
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
    planned::<_, f64>(&request, &scenarios::heat_pump());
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
    let duration = planned::<_, f64>(&request, &scenarios::gearbox());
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
    let duration = planned::<_, f64>(&request, &scenarios::carriage());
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
    let duration = planned::<_, f64>(&request, &scenarios::docking());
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
    planned::<_, f64>(&request, &scenarios::charger());
}

#[test]
fn a_goal_slides_along_a_cone_into_a_sphere() {
    use plants::docking::{Automaton, Mode};
    let request = Request::<Automaton> {
        input: Some(widened!([0.06574, 0.42739])),
        duration: Some(191.47),
        goal_mode: Mode::Approach,
        aim: Aim::Box([
            widened!([0.63083, -OPEN, -0.04446, -0.06294, 0.001424, 0.018617]),
            widened!([OPEN, OPEN, OPEN, OPEN, 0.001424, 0.018617]),
        ]),
        ..Request::new(Mode::Transfer, widened!([4.2799, 33.3592, 0.020222, 0.017937]))
    };
    planned::<_, f64>(&request, &scenarios::docking());
}

#[test]
fn a_goal_on_a_side_of_its_box_moves_inwards_to_clear_a_pillar() {
    use plants::rover::{Automaton, Mode};
    let request = Request::<Automaton> {
        duration: Some(4.841),
        aim: Aim::Box([widened!([-1.2705, -0.3967]), widened!([-0.8894, -0.3889])]),
        ..Request::new(Mode::Only, widened!([-0.6984, 1.0593]))
    };
    planned::<_, f64>(&request, &scenarios::rover());
}

#[test]
fn a_goal_is_put_clear_of_a_bound_of_zero() {
    use plants::boost::Transition::{Connect, Disconnect};
    use plants::boost::{Automaton, Mode};
    let request = Request::<Automaton> {
        input: Some(widened!([0.67742597])),
        route: Some(vec![Connect, Disconnect, Connect]),
        dwells: vec![0.08315252, 0.017762028, 0.006993, 0.044798184],
        goal_mode: Mode::Heavy,
        aim: Aim::Box([-OPEN, OPEN].map(|side| widened!([side, -635.69019, -19436.711]))),
        ..Request::new(Mode::Light, widened!([11.530393, 37.207785]))
    };
    planned::<_, f32>(&request, &scenarios::boost());
}

#[test]
fn a_goal_s_acceleration_does_not_swing_its_open_place_far_out() {
    use plants::boost::{Automaton, Mode};
    let request = Request::<Automaton> {
        goal_mode: Mode::Heavy,
        aim: Aim::Box([7.80915, OPEN].map(|side| widened!([side, -274.549, -3150.98]))),
        ..Request::new(Mode::Light, widened!([11.86625, 37.73526]))
    };
    planned::<_, f32>(&request, &scenarios::boost());
}

#[test]
fn a_charger_whose_goal_leaves_the_charge_open_shares_the_given_time() {
    use plants::charger::{Automaton, Mode};
    let request = Request::<Automaton> {
        duration: Some(0.04305267757278977),
        goal_mode: Mode::Bulk,
        aim: Aim::Box([-OPEN, OPEN].map(|side| widened!([side, 0.6921999691600738]))),
        ..Request::new(Mode::Trickle, widened!([0.03770000816774155]))
    };
    planned::<_, f32>(&request, &scenarios::charger());
}

#[test]
fn a_drone_that_lets_go_at_once_keeps_its_tilt() {
    use plants::drone::{Automaton, Mode};
    let higher = [-0.49002, -1.90603, -1.76755, -4.14497, -4.85454, -4.93901];
    let sides = [[1.74089, -OPEN, -3.8985, -3.52157], [3.23308, 1.22916, OPEN, OPEN]];
    let request = Request::<Automaton> {
        input: Some(widened!([13.764606, 8.2176e-6])),
        goal_mode: Mode::Empty,
        aim: Aim::Box(sides.map(|side| widened!([&side[..], &higher].concat()))),
        ..Request::new(Mode::Loaded, widened!([2.37127, 0.7952, -0.089456, -0.110761, 0.002279, 0.000816]))
    };
    planned::<_, f64>(&request, &scenarios::drone());
}

#[test]
fn an_arm_brakes_before_it_takes_a_load() {
    use plants::arm::{Automaton, Mode};
    let stop_in = |goal_mode: Mode| {
        let start = Request::<Automaton>::new(Mode::Empty, widened!([0.022, 1.339, 1.578, 0.531]));
        planned::<_, f64>(&Request { goal_mode, aim: Aim::Rest, ..start }, &scenarios::arm())
    };
    let [empty, holding] = [Mode::Empty, Mode::Holding].map(stop_in);
    assert!(holding < 1.1 * empty, "{holding} against {empty}");
}

#[test]
fn a_goal_s_range_may_only_touch_what_a_bound_allows() {
    use plants::charger::{Automaton, Cost, Mode};
    // The current cannot be negative, so a rate of at most 0 is one of 0.
    let request = Request::<Automaton> {
        dwells: vec![0.10222569285651888],
        cost: Some(Cost::Heat),
        aim: Aim::Box([widened!([0.5021440297656101, -OPEN]), widened!([0.6527872386952931, 0.0])]),
        ..Request::new(Mode::Taper, widened!([0.49690358084480846]))
    };
    planned::<_, f64>(&request, &scenarios::charger());
}

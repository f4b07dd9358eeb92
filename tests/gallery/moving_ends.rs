//! Feasible requests with ends in motion, where a careless guess loops, turns back or starves a leg of time.

use crate::support::request::Request;
use crate::support::scenarios::{self, Scenario};
use crate::support::widened;
use crate::{checked, from_to, planned};
use fha_runtime::Model;

#[test]
fn a_converter_hurries_to_a_falling_goal_without_a_vast_loop() {
    use plants::boost::{Automaton, Mode, Transition};
    let request = Request::<Automaton> {
        route: Some(vec![Transition::Connect]),
        goal_mode: Mode::Heavy,
        goal: widened!([0.4352, -66.35, 800.7]),
        ..Request::new(Mode::Light, widened!([11.94, 37.85]))
    };
    planned::<_, f64>(&request, &scenarios::boost());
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
    planned::<_, f64>(&request, &scenarios::boost());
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
    planned::<_, f64>(&request, &scenarios::gearbox());
}

#[test]
fn a_spacecraft_crosses_a_sphere_at_the_speed_of_a_goal_just_inside() {
    use plants::docking::{Automaton, Mode};
    let request = Request::<Automaton> {
        goal_mode: Mode::Approach,
        goal: widened!([0.9677, 18.437, -0.02196, -0.2851, 0.003751, 0.01675]),
        ..Request::new(Mode::Transfer, widened!([1.451, 23.647, 0.0, 0.0]))
    };
    planned::<_, f64>(&request, &scenarios::docking());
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
    planned::<_, f64>(&request, &scenarios::wedge());
}

#[test]
fn a_car_that_has_to_turn_back_keeps_none_of_the_time_of_a_vast_loop() {
    use plants::gearbox::{Automaton, Mode, Transition};
    let request = Request::<Automaton> {
        input: Some(widened!([-6.150643888004878])),
        route: Some(vec![Transition::Up, Transition::Down]),
        goal: widened!([388.8725816319409, 2.067768047395124, -0.41967617920313915]),
        ..Request::new(Mode::First, widened!([393.9582085031609, -19.627145653675083]))
    };
    // A random run of the plant does it in this time.
    let duration = planned::<_, f64>(&request, &scenarios::gearbox());
    assert!(duration < 43.2, "{duration}");
}

#[test]
fn a_puck_goes_back_and_forth_over_a_border_beside_a_corner() {
    use plants::wedge::Transition::{GrassToIce, GrassToSand, IceToGrass, SandToGrass};
    use plants::wedge::{Automaton, Mode};
    let request = Request::<Automaton> {
        route: Some(vec![GrassToIce, IceToGrass, GrassToSand, SandToGrass]),
        goal: widened!([1.1126, -0.1668, -0.7248, 0.2316, 0.9816, 0.4941]),
        ..Request::new(Mode::Grass, widened!([0.362, 0.9878]))
    };
    planned::<_, f64>(&request, &scenarios::wedge());
}

/// The rest of a fastest plan is a fastest plan too, so a cold start from a state on it should take no longer.
fn finds_the_rest_anew<M: Model>(request: &Request<M>, scenario: &Scenario) {
    let plan = checked::<M, f64>(request, scenario.margin);
    for share in [0.8, 0.9, 0.95] {
        let rest = Request { dwells: Vec::new(), ..request.rest_of(&plan, share * plan.duration()) };
        let ratio = planned::<M, f64>(&rest, scenario) / ((1.0 - share) * plan.duration());
        assert!(ratio < 1.1, "from {share} of the way it takes {ratio} times what was left");
    }
}

#[test]
fn a_moving_goal_just_ahead_is_met_without_a_loop() {
    let goal = [-9.2655, 3.949, -189.54, 10.745, 1668.1, 0.0, -20569.0, 0.0];
    let request = from_to::<plants::motor::Automaton>(&[-8.5195, -162.52, -8.565, -1.173], &goal);
    finds_the_rest_anew(&request, &scenarios::motor());
    let request = from_to::<plants::maglev::Automaton>(&[0.004856, 0.03662, 0.3416], &[0.011286, 0.0327, -0.037, 4.7]);
    finds_the_rest_anew(&request, &scenarios::maglev());
}

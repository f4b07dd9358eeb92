//! What a control loop asks in the middle of a move: to stop at once, or to hurry.

use crate::support::request::{Aim, CAPACITY, Request};
use crate::support::scenarios::{self, Scenario};
use crate::support::{Float, promise, widened};
use crate::{checked, from_to, planned};
use fha_runtime::Model;

#[test]
fn a_stop_from_any_speed_is_at_full_force() {
    use plants::carriage::{Automaton, Mode};
    for speed in [1.5, 3e-2, -4e-3, 2e-4, -5e-6] {
        let stop = Request::<Automaton> { aim: Aim::Rest, ..Request::new(Mode::Only, widened!([7.3, speed])) };
        let scenario = scenarios::carriage();
        // Full force brakes it by 1 m/s².
        for duration in [planned::<_, f64>(&stop, &scenario), planned::<_, f32>(&stop, &scenario)] {
            assert!(duration < 1.05 * f64::abs(speed), "{duration} from {speed}");
        }
    }
}

/// Asks for the goal again, from the state and the inputs in which a plan has left the plant there.
fn stays<M: Model, T: Float>(request: &Request<M>, scenario: &Scenario) {
    let plan = checked::<M, T>(request, scenario.margin);
    let again = Request { dwells: Vec::new(), ..request.rest_of(&plan, plan.duration()) };
    assert_eq!(planned::<M, T>(&again, scenario), 0.0, "{again:?}");
}

#[test]
fn a_plant_that_its_inputs_hold_in_the_goal_has_arrived() {
    use plants::{arm, drone};
    for place in [0.3, 0.7, 1.1, 1.9] {
        let reach = Request { dwells: vec![2.0], ..from_to::<arm::Automaton>(&[0.0, 0.5], &[place, 1.5]) };
        stays::<_, f64>(&reach, &scenarios::arm());
        stays::<_, f32>(&reach, &scenarios::arm());
    }
    let flight = Request::<drone::Automaton>::new(drone::Mode::Loaded, widened!([0.0, 2.0]));
    let flight = Request { goal: widened!([3.0, 1.0]), dwells: vec![4.0], ..flight };
    stays::<_, f32>(&flight, &scenarios::drone());
}

/// The duration of the fastest way on from early in the `request`'s plan: warm, and as if measured.
fn hurried<M: Model>(request: &Request<M>, scenario: &Scenario) -> [f64; 2] {
    let running = checked::<M, f64>(request, scenario.margin);
    let time = running.duration() / 10.0;
    let rest = Request { dwells: Vec::new(), ..request.rest_of(&running, time) };
    let warm = rest.with_planner(|planner| planner.start_from(&running, time).plan::<CAPACITY>()).unwrap();
    promise::check(&warm, &rest, scenario.margin).unwrap();
    [warm.duration(), planned::<M, f64>(&rest, scenario)]
}

#[test]
fn a_leisurely_plan_does_not_slow_the_fastest_one_that_starts_from_it() {
    for time in [0.1, 10.0, 1e4] {
        let lift =
            Request { dwells: vec![time], ..from_to::<plants::maglev::Automaton>(&[0.014, 0.0, 0.98], &[0.008]) };
        let [warm, cold] = hurried(&lift, &scenarios::maglev());
        assert!(warm < 1.05 * cold, "{warm} against {cold}, from a plan of {time} s");
    }
}

//! Requests that are all but met at the start, so that one inequality alone makes them take time.
//!
//! The carriage speeds up and brakes at 1 m/s² at most, and may go at 2 m/s.

use fha_runtime::{Plan, PlanError};
use plants::carriage::{Automaton, Cost, Flat, Input, Mode, Planner, State};

const INFINITY: f64 = f64::INFINITY;
const WAYS: [f64; 7] = [1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.9];

/// Starts at this speed: braking, coasting and speeding up.
fn starts(v: f64) -> [Planner<'static, f64>; 3] {
    let start = Planner::default().start(Mode::Only, State { x: 0.0, v });
    [-3.0, 0.0, 3.0].map(|force| start.start_input(Input { force }))
}

#[track_caller]
fn takes(outcome: Result<Plan<Automaton, f64, 1>, PlanError<Automaton>>, optimum: f64) {
    let ratio = outcome.unwrap().duration() / optimum;
    assert!((1.0 - 1e-9..1.05).contains(&ratio), "{ratio} times the optimum of {optimum}");
}

#[test]
fn a_speed_just_above_the_starts_is_reached_at_full_force() {
    for (request, way) in starts(1.0).into_iter().flat_map(|request| WAYS.map(|way| (request, way))) {
        let anywhere = request.goal_within(Flat { x: -INFINITY }, Flat { x: INFINITY });
        takes(anywhere.goal_derivative_within(1, Flat { x: 1.0 + way }, Flat { x: INFINITY }).plan(), way);
    }
}

#[test]
fn a_line_just_ahead_is_crossed_without_turning_back() {
    for (request, way) in starts(1.0).into_iter().flat_map(|request| WAYS.map(|way| (request, way))) {
        let beyond = request.goal_within(Flat { x: way }, Flat { x: INFINITY });
        let plan = beyond.goal_derivative_within(1, Flat { x: 0.0 }, Flat { x: INFINITY }).plan();
        takes(plan, (1.0 + 2.0 * way).sqrt() - 1.0);
    }
}

#[test]
fn a_slight_excess_of_speed_is_recovered_from() {
    for (request, excess) in WAYS.into_iter().flat_map(|excess| starts(2.0 + excess).map(|request| (request, excess))) {
        let recovered = request.recover().goal(Mode::Only, Flat { x: 10.0 }).plan::<1>().unwrap().recovered();
        assert!((0.999 * excess..1.02 * excess + 2e-4).contains(&recovered), "{recovered} s for {excess} m/s");
    }
}

#[test]
fn a_cost_that_can_vanish_does() {
    let coasting = starts(1.0)[1].goal_within(Flat { x: 1.0 }, Flat { x: INFINITY });
    let request = coasting.goal_derivative_within(1, Flat { x: 0.0 }, Flat { x: INFINITY }).duration(4.0);
    let mut search = request.minimize(Cost::Effort).search::<1>().unwrap();
    let steps = std::iter::from_fn(|| search.step().then_some(())).count();
    // To stop in this time would cost 2.25.
    let effort = search.finish().unwrap().cost(Cost::Effort);
    assert!(effort < 1e-4 && steps < 100, "{effort} after {steps} steps");
}

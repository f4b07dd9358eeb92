//! Plants as their textbooks print them: each makes its owner's move as fast as it can.

use fha_runtime::__private::Fields;
use fha_runtime::{Model, Planner, Simulator};

/// The simulated plant must arrive at `goal`, and some input must come near the edge of its range, but none past it.
fn moves<M: Model>(request: Planner<'_, M, f64>, goal: &[f64], ranges: &[(f64, f64)]) {
    let plan = request.plan::<1>().unwrap_or_else(|error| panic!("{error}"));
    let inputs = (0..=1000).map(|step| plan.sample(plan.duration() * f64::from(step) / 1000.0).input.to_vector());
    let share = |(value, (low, high)): (&f64, &(f64, f64))| (2.0 * value - low - high).abs() / (high - low);
    let usage = inputs.map(|input| input.iter().zip(ranges).map(share).fold(0.0, f64::max)).fold(0.0, f64::max);
    assert!((0.95..=1.0 + 1e-9).contains(&usage), "{usage}");
    let reached = Simulator::default().run(&plan).unwrap().state.to_vector();
    assert!(reached.iter().zip(goal).all(|(value, goal)| (value - goal).abs() < 1e-4), "{:?}", &*reached);
}

#[test]
fn a_chemostat_doubles_its_culture() {
    use plants::chemostat::{Flat, Mode, Planner, State};
    let request = Planner::default().start_state(State { X: 2.0, S: 1.0 });
    moves(request.goal(Mode::Only, Flat { X: 4.0, S: 1.0 }), &[4.0, 1.0], &[(0.0, 1.0), (0.0, 30.0)]);
}

/// The fastest way nearly stops the feed, where its strength has a pole, and swings `S` far from both its ends.
#[test]
fn a_chemostat_takes_as_long_from_a_measured_state_as_from_the_round_one() {
    use plants::chemostat::{Flat, Mode, Planner, State};
    let time = |error: f64| {
        let request = Planner::default().start_state(State { X: 2.0, S: 1.0 + error });
        request.goal(Mode::Only, Flat { X: 4.0, S: 1.0 }).plan::<1>().unwrap().duration()
    };
    // Growth at `mu_max`, with no dilution, bounds it from below.
    let (round, least) = (time(0.0), 2.0_f64.ln() / 0.5);
    assert!((least..2.0 * least).contains(&round), "{round}");
    for error in [1e-9, -1e-6, 1e-4, -1e-3, 1e-2] {
        assert!((time(error) / round - 1.0).abs() < 0.03, "{error}: {} against {round}", time(error));
    }
}

#[test]
fn a_generator_lowers_its_load_angle() {
    use plants::generator::{Flat, Mode, Planner, State};
    let request = Planner::default().start_state(State { delta: 0.8, E_q: 0.56 / 0.8_f64.sin(), delta_dot: 0.0 });
    moves(request.goal(Mode::Only, Flat { delta: 0.5 }), &[0.5], &[(-5.0, 5.0)]);
}

#[test]
fn a_microactuator_closes_past_its_pull_in_gap() {
    use plants::microactuator::{Flat, Mode, Planner, State};
    let request = Planner::default().start_state(State { gap: 0.9, charge: 0.2_f64.sqrt(), gap_dot: 0.0 });
    moves(request.goal(Mode::Only, Flat { gap: 0.4 }), &[0.4], &[(-2.0, 2.0)]);
}

#[test]
fn a_satellite_turns_about_all_its_axes() {
    use plants::rigid_body::{Flat, Mode, Planner, State};
    let request = Planner::default().start_state(State::default());
    moves(
        request.goal(Mode::Only, Flat { roll: 0.5, pitch: -0.8, yaw: 2.0 }),
        &[0.5, -0.8, 2.0, 0.0],
        &[(-1.0, 1.0); 3],
    );
}

#[test]
fn a_leaning_pendulum_stands_up_and_stops_its_wheel() {
    use plants::wheel_pendulum::{Flat, Mode, Planner, State};
    let request = Planner::default().start_state(State { q1: 0.05, ..State::default() });
    moves(request.goal(Mode::Only, Flat { momentum: 0.0 }), &[0.0], &[(-0.05, 0.05)]);
}

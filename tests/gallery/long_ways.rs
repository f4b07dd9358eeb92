//! Routes that go round a cycle many times, and times that are far longer than a plant needs.

use crate::support::request::Request;
use crate::{checked, from_to};
use fha_runtime::fha;

fha! {
    mod shuttle {
        state x, v;
        input push;
        flat x;
        require -3 <= push <= most;
        der(x) = v;
        der(v) = push;
        mode Low { let most = 1; invariant v <= 8; }
        mode High { let most = 0.5; invariant v >= 5; }
        transition Up: Low -> High when v >= 8;
        transition Down: High -> Low when v <= 5;
    }
}

fha! {
    mod level {
        state x;
        input u;
        flat x;
        require abs(u) <= 1;
        cost error = x^2;
        der(x) = u;
    }
}

/// The shuttle's least time for a `way` with so many `rounds`: always at full force, with all the way to spare in one round.
fn least_time(way: f64, rounds: f64) -> f64 {
    // Time and way at full force between two speeds.
    let arc = |low: f64, high: f64, force: f64| [(high - low) / force, (high * high - low * low) / 2.0 / force];
    let [time, needed] = [0, 1].map(|at| {
        let [ends, round] =
            [(0.0, 5.0), (5.0, 8.0)].map(|(low, high)| arc(low, high, 1.0)[at] + arc(low, high, 3.0)[at]);
        ends + rounds * round
    });
    let slowness = 1.0 / 0.5 + 1.0 / 3.0;
    time + ((64.0 + 2.0 * (way - needed) / slowness).sqrt() - 8.0) * slowness
}

#[test]
fn a_shuttle_does_not_back_up_to_gain_speed_in_each_round() {
    use shuttle::{Flat, Mode, Planner, State, Transition};
    let route = [Transition::Up, Transition::Down].repeat(14);
    let request = Planner::<f64>::default().start(Mode::Low, State::default()).route(&route);
    for way in [460.0, 760.0, 1140.0, 1520.0] {
        let ratio = request.goal(Mode::Low, Flat { x: way }).plan::<29>().unwrap().duration() / least_time(way, 14.0);
        assert!((1.0..1.05).contains(&ratio), "{ratio} times the least for {way}");
    }
}

#[test]
fn the_least_error_in_a_long_time_has_quick_transients_at_both_ends() {
    use level::{Automaton, Cost};
    let (from, to) = (1.3_f64, -1.2_f64);
    // At full rate to 0, where it waits to leave at full rate.
    let least = (from.abs().powi(3) + to.abs().powi(3)) / 3.0;
    for time in [10.0, 20.0, 30.0, 50.0, 200.0, 1000.0, 10_000.0] {
        let request = Request { duration: Some(time), cost: Some(Cost::Error), ..from_to::<Automaton>(&[from], &[to]) };
        let ratio = checked::<_, f64>(&request, |_, input| 1.0 - input[0].abs()).cost(Cost::Error) / least;
        assert!((1.0..1.02).contains(&ratio), "{ratio} times the least in {time} s");
    }
}

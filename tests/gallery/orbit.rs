//! An orbit, where gravity and the centrifugal force all but cancel, and dwarf the thrust that is bounded.

use crate::support::Float;

fha_runtime::fha! {
    mod satellite {
        param mu = 3.986e14, mass = 1000;
        state r, angle, climb, rate;
        input radial, along;
        flat r, angle;
        require abs(radial) <= 50 && abs(along) <= 50 && 6.6e6 <= r <= 1e7;
        der(r) = climb;
        der(angle) = rate;
        der(climb) = r * rate^2 - mu / r^2 + radial / mass;
        r * der(rate) = -2 * climb * rate + along / mass;
    }
}

/// The time from the circular orbit at 6,778 km to the one at this `radius`.
fn raising<T: Float>(radius: f64) -> f64 {
    use satellite::{Flat, Mode, Planner, State};
    let rate = |r: f64| T::rounded((3.986e14 / r.powi(3)).sqrt());
    let start = State { r: T::rounded(6.778e6), rate: rate(6.778e6), ..State::default() };
    let [low, high] =
        [f64::NEG_INFINITY, f64::INFINITY].map(|side| Flat { r: T::rounded(radius), angle: T::rounded(side) });
    let request = Planner::default().start(Mode::Only, start).goal_within(low, high);
    request.goal_derivative(1, Flat { angle: rate(radius), ..Flat::default() }).plan::<8>().unwrap().duration().into()
}

/// The optima are IPOPT's, by collocation on the forward equations. The longest takes three revolutions.
#[test]
fn an_orbit_is_raised_near_the_least_time() {
    let times = [raising::<f64>(6.7781e6), raising::<f64>(9.5e6), raising::<f32>(7.778e6)];
    for (time, optimum) in times.into_iter().zip([88.341, 23_631.0, 10_155.0]) {
        assert!((0.99..1.05).contains(&(time / optimum)), "{time} s against {optimum}");
    }
}

//! Conditions with `||`: speed limits in zones, and walls. Parameters in them change neither the plans nor the refusals.

use fha_runtime::fha;

fha! {
    mod numbers {
        state x, v;
        input force;
        flat x;
        require abs(force) <= 1 && abs(v) <= 2;
        require 2 <= x <= 4 || x >= 6 || abs(v) <= 0.3;
        der(x) = v;
        der(v) = force;
    }
}

fha! {
    /// The same, with speeds in units a thousand times as small.
    mod parameters {
        param fast_from = 2, fast_to = 4, open_from = 6, slow = 300;
        state x, v;
        input force;
        flat x;
        require abs(force) <= 1 && abs(v) <= 2000;
        require fast_from <= x <= fast_to || x > open_from || abs(v) <= slow;
        1000 * der(x) = v;
        der(v) = 1000 * force;
    }
}

fha! {
    mod yard {
        param wall = 1;
        state x, y, vx, vy;
        input fx, fy;
        flat x, y;
        require abs(fx) <= 1 && abs(fy) <= 1;
        require x <= -wall || x >= wall || y <= -wall || y >= wall;
        der(x) = vx;
        der(y) = vy;
        der(vx) = fx;
        der(vy) = fy;
    }
}

fn speed_limit(x: f64) -> f64 {
    if (2.0..=4.0).contains(&x) || x >= 6.0 { 2.0 } else { 0.3 }
}

/// The least time from rest to rest: on a fine grid, the speed is the highest from which each limit can be reached.
fn least_time(from: f64, to: f64) -> f64 {
    const STEPS: usize = 20_000;
    let mut speeds = Vec::from_iter((0..=STEPS).map(|at| speed_limit(from + (to - from) * at as f64 / STEPS as f64)));
    let step = (to - from).abs() / STEPS as f64;
    for _ in ["accelerating", "braking"] {
        speeds[0] = 0.0;
        (1..=STEPS).for_each(|at| speeds[at] = speeds[at].min((speeds[at - 1].powi(2) + 2.0 * step).sqrt()));
        speeds.reverse();
    }
    speeds.windows(2).map(|pair| 2.0 * step / (pair[0] + pair[1])).sum()
}

fn trips() -> impl Iterator<Item = [f64; 2]> {
    let mut random = fastrand::Rng::with_seed(11);
    (0..24).map(move |_| [(); 2].map(|()| 10.0 * random.f64()))
}

macro_rules! zones {
    ($tests:ident: $model:ident, $speed_unit:expr) => {
        mod $tests {
            use super::$model::{Automaton, Flat, Mode, Planner, State};
            use super::{least_time, speed_limit, trips};
            use fha_runtime::Plan;

            fn request<'a>([from, to]: [f64; 2]) -> Planner<'a, f64> {
                Planner::default().start(Mode::Only, State { x: from, v: 0.0 }).goal(Mode::Only, Flat { x: to })
            }

            fn planned(request: Planner<'_, f64>) -> Plan<Automaton, f64, 2> {
                let plan = request.plan().unwrap();
                for State { x, v } in (0..=2000).map(|at| plan.sample(plan.duration() * f64::from(at) / 2000.0).state) {
                    assert!(v.abs() * $speed_unit <= speed_limit(x) + 1e-8, "{v} at {x}");
                }
                plan
            }

            #[test]
            fn the_fastest_plan_is_slow_only_in_the_zones() {
                for trip @ [from, to] in trips() {
                    let ratio = planned(request(trip)).duration() / least_time(from, to);
                    assert!((0.999..1.1).contains(&ratio), "{ratio} from {from} to {to}");
                }
            }

            #[test]
            fn any_time_above_the_least_is_planned() {
                for trip @ [from, to] in trips() {
                    for factor in [1.15, 1.5, 3.0] {
                        planned(request(trip).dwell(factor * least_time(from, to)));
                    }
                }
            }

            #[test]
            fn a_replan_on_the_way_loses_no_time() {
                for trip in trips() {
                    let plan = planned(request(trip));
                    let (now, goal) = (0.4 * plan.duration(), Planner::default().goal(Mode::Only, Flat { x: trip[1] }));
                    assert!(now + planned(goal.start_from(&plan, now)).duration() < 1.001 * plan.duration());
                }
            }
        }
    };
}
zones!(with_numbers: numbers, 1.0);
zones!(with_parameters: parameters, 1e-3);

#[test]
fn a_plan_goes_round_two_corners_of_a_block_whose_size_is_a_parameter() {
    use yard::{Flat, Mode, Planner, State};
    let start = Planner::<f64>::default().start(Mode::Only, State { x: -3.7, y: -0.04, ..State::default() });
    let plan = start.goal(Mode::Only, Flat { x: 1.8, y: 0.1 }).plan::<1>().unwrap();
    for State { x, y, .. } in (0..=2000).map(|at| plan.sample(plan.duration() * f64::from(at) / 2000.0).state) {
        assert!(x.abs().max(y.abs()) >= 1.0 - 1e-8, "({x}, {y})");
    }
    // With no block, the 5.5 along `x` would take this long.
    assert!(plan.duration() < 1.1 * 2.0 * 5.5_f64.sqrt(), "{}", plan.duration());
}

#[test]
fn a_charger_that_ends_short_of_its_guard_may_cross_the_cutoff() {
    use crate::support::request::Request;
    use crate::support::{scenarios, widened};
    use plants::charger::{Automaton, Mode};
    let request = Request::<Automaton> { goal: widened!([0.9488]), ..Request::new(Mode::Taper, widened!([0.947])) };
    crate::planned::<_, f64>(&request, &scenarios::charger());
}

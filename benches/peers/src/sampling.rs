//! A plan's `sample` against samplers by hand that hold the same polynomials.

use crate::Row;
use crate::by_hand::{self, Spline};
use crate::clock::race;
use crate::closed_forms::{network_request, paper_route, tank_request};
use crate::fastest::drone;
use plants::{dc_network, tank};
use std::hint::black_box;

/// Races a plan's `sample` against a sampler by hand, once they are seen to agree.
macro_rules! sampling {
    ($plan:expr, $copy:path, $sampler:path, $params:expr, [$($flat:ident),*], [$($state:ident),*], [$($input:ident),*], [$($switch:ident),*]) => {{
        let (plan, params) = ($plan.expect("the request is feasible"), $params);
        let mut knots: Vec<_> = plan.knots().collect();
        knots.dedup();
        let spline = $copy(&knots, |time, output, order| [$(plan.flag(time)[order].$flat),*][output], |time| plan.sample(time).mode as u8);
        for time in (0..1000).map(|step| plan.duration() * f64::from(step) / 999.0) {
            let (ours, theirs) = (plan.sample(time), $sampler(&spline, &params, time));
            let numbers = [$(ours.state.$state,)* $(ours.input.$input,)* $(ours.flat.$flat),*];
            let agree = numbers.iter().zip(theirs.state.iter().chain(&theirs.input).chain(&theirs.flat)).all(|(a, b)| (a - b).abs() < 1e-6);
            assert!(agree && ours.mode as u8 == theirs.mode && [$(ours.switches.$switch),*] == theirs.switches, "the samplers differ at {time}");
        }
        // A discarded result shares a stack slot with the next call's time, and some processors then run the calls in series.
        let (duration, mut ours, mut theirs) = (plan.duration(), plan.sample(0.0), $sampler(&spline, &params, 0.0));
        race(
            10_000,
            |share| *black_box(&mut ours) = black_box(&plan).sample(share * duration),
            |share| *black_box(&mut theirs) = $sampler(black_box(&spline), black_box(&params), share * duration),
        )
    }};
}

pub fn rows() -> Vec<Row> {
    let (route, network_route) = (paper_route!(tank), paper_route!(dc_network));
    let tank = |request: tank::Planner<'_, f64>| {
        sampling!(
            request.plan::<13>(),
            Spline::hermite,
            by_hand::tank,
            [0.5, 0.8, 0.2],
            [level],
            [level],
            [inflow],
            [valve]
        )
    };
    let unequal: Vec<f64> = (0..13).map(|leg| [3.0, 40.0, 9.0, 21.0, 5.0][leg % 5]).collect();
    let network = sampling!(
        network_request(0.5, 0.1).route(&network_route).plan::<13>(),
        Spline::hermite,
        by_hand::network,
        [5.0, 0.8, 7.0, 0.5, 3.0],
        [v_load, i_load],
        [v_load, i_load, i_source],
        [v_in1, v_in2],
        [damped, coupled]
    );
    let flight = drone::Planner::default()
        .start(drone::Mode::Empty, drone::State { y: 2.0, ..Default::default() })
        .goal(drone::Mode::Loaded, drone::Flat { x: 0.0, y: 3.0 });
    let fastest = sampling!(
        flight.plan::<2>(),
        Spline::<2, 6>::ramps,
        by_hand::drone,
        [1.0, 1.4, 0.02],
        [x, y],
        [x, y, vx, vy, tilt, spin],
        [thrust, torque],
        [grip]
    );
    let rows = [
        ("sampling the tank", tank(tank_request(&route))),
        ("sampling the tank, on unequal legs", tank(tank_request(&route).dwells(&unequal))),
        ("sampling the network", network),
        ("sampling the drone's fastest pick-up", fastest),
    ];
    rows.map(|(what, times)| Row::timed(what, "by hand", times, 1.1)).into()
}

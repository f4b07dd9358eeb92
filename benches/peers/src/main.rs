//! Times fha and its peers in one run and prints the ratios. Its argument is python-control's time in nanoseconds.

mod by_hand;

use by_hand::Spline;
use plants::{dc_network, drone, tank};
use rsruckig::prelude::*;
use std::hint::black_box;
use std::process::ExitCode;
use std::time::Instant;

/// The nanoseconds for one call of each side, from the pair of short rounds with the median ratio.
///
/// A shared machine's speed drifts, so only rounds that follow each other can be compared.
fn race(calls: u32, mut ours: impl FnMut(f64), mut theirs: impl FnMut(f64)) -> (f64, f64) {
    #[inline(never)]
    fn round(calls: u32, work: &mut impl FnMut(f64)) -> f64 {
        let (started, step) = (Instant::now(), 1.0 / f64::from(calls));
        (0..calls).for_each(|call| work(black_box(f64::from(call) * step)));
        started.elapsed().as_secs_f64() * 1e9 * step
    }
    let mut pairs: Vec<_> = (0..1001).map(|_| (round(calls, &mut ours), round(calls, &mut theirs))).collect();
    pairs.sort_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1)));
    pairs[pairs.len() / 2]
}

/// Races a plan's `sample` against a sampler by hand, once they are seen to agree.
macro_rules! sampling {
    ($plan:expr, $pieces:expr, $sampler:path, $params:expr, [$($flat:ident),*], [$($state:ident),*], [$($input:ident),*], [$($switch:ident),*]) => {{
        let (plan, params) = ($plan.expect("the request is feasible"), $params);
        let knots: Vec<_> = (0..=$pieces).map(|knot| plan.duration() * f64::from(knot) / f64::from($pieces)).collect();
        let spline = Spline::copy(&knots, |time, output, order| [$(plan.flag(time)[order].$flat),*][output], |time| plan.sample(time).mode as u8);
        for time in (0..1000).map(|step| plan.duration() * f64::from(step) / 999.0) {
            let (ours, theirs) = (plan.sample(time), $sampler(&spline, &params, time));
            let numbers = [$(ours.state.$state,)* $(ours.input.$input,)* $(ours.flat.$flat),*];
            let agree = numbers.iter().zip(theirs.state.iter().chain(&theirs.input).chain(&theirs.flat)).all(|(a, b)| (a - b).abs() < 1e-6);
            assert!(agree && ours.mode as u8 == theirs.mode && [$(ours.switches.$switch),*] == theirs.switches, "the samplers differ at {time}");
        }
        let duration = plan.duration();
        race(
            10_000,
            |share| _ = black_box(black_box(&plan).sample(share * duration)),
            |share| _ = black_box($sampler(black_box(&spline), black_box(&params), share * duration)),
        )
    }};
}

macro_rules! paper_route {
    ($model:ident) => {{
        use $model::Transition::*;
        [E1, E6, E11, E5, E7, E2, E9, E10, E3, E12, E8, E4]
    }};
}

fn tank_request(route: &[tank::Transition]) -> tank::Planner<'_, f64> {
    let mode = route.last().map_or(tank::Mode::Low, |last| last.target());
    let level = if matches!(mode, tank::Mode::Low | tank::Mode::LowOpen) { 0.8 } else { 7.0 };
    tank::Planner::default()
        .start(tank::Mode::Low, tank::State { level: 0.8 })
        .goal(mode, tank::Flat { level })
        .route(route)
        .dwell(16.0)
}

fn network_request(v_load: f64, i_load: f64) -> dc_network::Planner<'static, f64> {
    use dc_network::{Flat, Mode, Planner, State};
    Planner::default()
        .start(Mode::Idle, State { v_load: 0.5, i_load: 0.1, i_source: 0.25 })
        .goal(Mode::Idle, Flat { v_load, i_load })
        .dwell(16.0)
}

fn one_leg_against_ruckig() -> (f64, f64) {
    let (mut ruckig, mut input, mut trajectory) =
        (Ruckig::<2, ThrowErrorHandler>::new(None, 0.001), InputParameter::new(None), Trajectory::new(None));
    (input.current_position, input.target_position) = (daov_stack![0.5, 0.1], daov_stack![4.0, 0.4]);
    (input.max_velocity, input.max_acceleration, input.max_jerk) =
        (daov_stack![1.0, 1.0], daov_stack![1.0, 1.0], daov_stack![1.0, 1.0]);
    race(
        500,
        |_| assert!(black_box(&black_box(network_request(4.0, 0.4)).plan::<1>()).is_ok()),
        |_| assert!(ruckig.calculate(black_box(&input), black_box(&mut trajectory)).is_ok()),
    )
}

fn main() -> ExitCode {
    let Some(python) = std::env::args().nth(1).and_then(|argument| argument.parse::<f64>().ok()) else {
        eprintln!("run this through benches/run");
        return ExitCode::FAILURE;
    };
    let (route, network_route) = (paper_route!(tank), paper_route!(dc_network));
    let long_route: Vec<_> = route.into_iter().cycle().take(129).collect();
    let (long, short) = race(
        20,
        |_| assert!(black_box(&black_box(tank_request(&long_route)).plan::<130>()).is_ok()),
        |_| assert!(black_box(&black_box(tank_request(&route)).plan::<13>()).is_ok()),
    );
    let flight = drone::Planner::default()
        .start(drone::Mode::Empty, drone::State { y: 2.0, ..Default::default() })
        .goal(drone::Mode::Loaded, drone::Flat { x: 0.0, y: 3.0 })
        .dwell(5.0);

    let tank = sampling!(
        tank_request(&route).plan::<13>(),
        13,
        by_hand::tank,
        [0.5, 0.8, 0.2],
        [level],
        [level],
        [inflow],
        [valve]
    );
    let network = sampling!(
        network_request(0.5, 0.1).route(&network_route).plan::<13>(),
        13,
        by_hand::network,
        [5.0, 0.8, 7.0, 0.5, 3.0],
        [v_load, i_load],
        [v_load, i_load, i_source],
        [v_in1, v_in2],
        [damped, coupled]
    );
    let drone = sampling!(
        flight.plan::<2>(),
        8,
        by_hand::drone,
        [1.0, 1.4, 0.02],
        [x, y],
        [x, y, vx, vy, tilt, spin],
        [thrust, torque],
        [grip]
    );
    let rows = [
        ("sampling the tank", "by hand", tank, 1.1),
        ("sampling the network", "by hand", network, 1.1),
        ("sampling the drone", "by hand", drone, 1.1),
        ("planning one leg of the network", "rsruckig", one_leg_against_ruckig(), 0.5),
        ("planning the tank's 13 legs", "python-control", (short, python), 0.001),
        ("planning 130 legs", "13 legs", (long, short), 11.0),
    ];

    println!("| what | ns | against | ns | ratio | at most |\n|---|--:|---|--:|--:|--:|");
    for (what, peer, (ours, theirs), limit) in rows {
        let (ratio, digits) = (ours / theirs, if limit < 0.01 { 5 } else { 2 });
        println!(
            "| {what} | {ours:.1} | {peer} | {theirs:.1} | {ratio:.digits$} | {limit} |{}",
            if ratio > limit { " MISSED" } else { "" }
        );
    }
    if rows.iter().all(|(_, _, (ours, theirs), limit)| ours / theirs <= *limit) {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}

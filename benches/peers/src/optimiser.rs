//! Plans that need the optimiser: how short they are, and how long they take to find.

use crate::Row;
use crate::clock::{in_turns, least_seconds};
use crate::fastest::{REQUESTS, axis, gearbox};
use crate::python::Python;
use crate::ruckig::{self, Kind};
use std::hint::black_box;

/// The problems in `optimum.py` that a fastest case has too.
const NONLINEAR: [&str; 10] =
    ["arm", "rover", "gearbox", "maglev", "drone", "drone_pick", "quadrotor", "crane", "motor", "motor_far"];

fn median(sorted: &[f64]) -> f64 {
    sorted.get(sorted.len() / 2).copied().unwrap_or(f64::NAN)
}

/// Infinite if there is no plan.
fn nanoseconds(plans: impl Fn() -> bool) -> f64 {
    if plans() { least_seconds(&mut || _ = black_box(plans())) * 1e9 } else { f64::INFINITY }
}

pub fn against_ipopt(python: &Python) -> Vec<Row> {
    let race = |problem: &str| {
        // A problem's case is the one that quotes its optimum.
        let (optimum, _) = python.ipopt(problem);
        let case = REQUESTS.iter().find(|case| (optimum / case.1 - 1.0).abs() < 1e-3);
        let (name, _, plan) = case.unwrap_or_else(|| panic!("no case quotes {optimum}, IPOPT's optimum for {problem}"));
        let times = in_turns(|| nanoseconds(|| plan().is_some()), || python.ipopt(problem).1 * 1e9);
        Row::timed(format!("planning {name}"), "IPOPT", times, 0.02)
    };
    NONLINEAR.into_iter().map(race).collect()
}

pub fn against_optima() -> Vec<Row> {
    let mut ratios =
        Vec::from_iter(REQUESTS.iter().map(|(_, optimum, plan)| plan().unwrap_or(f64::INFINITY) / optimum));
    ratios.sort_by(f64::total_cmp);
    vec![
        Row::ratio("the fastest cases' duration, median", "the optimum", median(&ratios), 1.05),
        Row::ratio("the fastest cases' duration, worst", "the optimum", ratios[ratios.len() - 1], 1.1),
    ]
}

pub fn against_ruckig(seed: u64) -> Vec<Row> {
    let rows = ruckig::races(60, seed, least_seconds).into_iter().flat_map(|race| {
        let axes = if race.axes == 1 { "1 axis".into() } else { format!("{} axes", race.axes) };
        // The targets for the time to plan are set on the first two kinds.
        let (kind, rows) = match race.kind {
            Kind::FromRest => ("from rest", 4),
            Kind::InMotion => ("in motion", 4),
            Kind::NearTheStop => ("near the stop", 2),
        };
        let (slowest, worst) = (if race.axes == 1 { 300.0 } else { 1500.0 }, |sorted: &[f64]| sorted.last().copied());
        let longest = worst(&race.durations).filter(|_| race.refused == 0).unwrap_or(f64::INFINITY);
        [
            ("duration, median", median(&race.durations), 1.02),
            ("duration, worst", longest, 1.1),
            ("planning, median", median(&race.times), slowest),
            ("planning, worst", worst(&race.times).unwrap_or(f64::NAN), 10.0 * slowest),
        ]
        .into_iter()
        .take(rows)
        .map(move |(what, ratio, limit)| Row::ratio(format!("{axes} {kind}: {what}"), "rsruckig", ratio, limit))
    });
    rows.collect()
}

/// A vehicle that shifts up and down, over 100 m for each leg.
fn shifting<const LEGS: usize>() -> f64 {
    use gearbox::{Flat, Mode, Planner, State, Transition::*};
    let route: Vec<_> = [Up, Down].into_iter().cycle().take(LEGS - 1).collect();
    let request = Planner::<f64>::default().start(Mode::First, State::default()).route(&route);
    let mode = route.last().map_or(Mode::First, |last| last.target());
    let goal = request.goal(mode, Flat { x: 100.0 * LEGS as f64 });
    let goal = goal.goal_derivative(1, Flat { x: 6.0 });
    nanoseconds(|| black_box(goal).plan::<LEGS>().is_ok())
}

/// An axis that goes two steps forward and one back.
fn zigzag<const CAPACITY: usize>(points: u32) -> f64 {
    use axis::{Flat, Mode, Planner, State};
    let place = |point: u32| Flat { x: f64::from(point / 2 + 2 * (point % 2)) };
    let waypoints: Vec<_> = (1..=points).map(|point| (0, place(point))).collect();
    let request = Planner::default().start(Mode::Only, State::default()).goal(Mode::Only, place(points + 1));
    nanoseconds(|| black_box(request.via(&waypoints)).plan::<CAPACITY>().is_ok())
}

pub fn growth() -> Vec<Row> {
    let (legs, waypoints) =
        (in_turns(shifting::<40>, shifting::<4>), in_turns(|| zigzag::<34>(100), || zigzag::<4>(10)));
    vec![
        Row::timed("planning the gearbox's fastest 40 legs", "4 legs", legs, 12.0),
        Row::timed("planning through 100 waypoints", "10 waypoints", waypoints, 12.0),
    ]
}

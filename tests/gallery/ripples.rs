//! Limits that vary quickly along the way: tables of speed limits, narrow dips, and loads that come round with each turn.

use crate::checked;
use crate::support::request::Request;
use crate::support::scenarios::Margin;
use crate::support::{Float, promise, widened};
use fha_runtime::{Model, fha};

fha! {
    mod line {
        state x, v;
        input force;
        flat x;
        require abs(force) <= 1;
        require 0 <= v <= interp(x, [300, 320, 900, 920, 1500, 1520], [10, 25, 25, 12, 12, 30]);
        der(x) = v;
        der(v) = force;
    }
}

fha! {
    mod hump {
        state x, v;
        input force;
        flat x;
        require abs(force) <= 1 && abs(v) <= 2 - 1.5 * exp(-((x - 10) / 0.7)^2);
        der(x) = v;
        der(v) = force;
    }
}

fha! {
    /// A drive that has little force near a resonance.
    mod notch {
        state x, v;
        input force;
        flat x;
        require abs(force) <= 1 - 0.8 * exp(-((v - 5) / 0.4)^2) && abs(v) <= 12;
        der(x) = v;
        der(v) = force;
    }
}

fha! {
    mod crank {
        state angle, speed;
        input torque;
        flat angle;
        require abs(torque) <= 10 && abs(speed) <= 15;
        cost heat = torque^2;
        der(angle) = speed;
        (0.3 + 0.06 * sin(angle)^2) * der(speed) + 0.06 * sin(angle) * cos(angle) * speed^2 = torque - 3 * sin(angle);
    }
}

/// One axis, written again by hand.
struct Axis {
    speed_limit: fn(f64) -> f64,
    /// At a place, a speed and a share of the input's bound.
    acceleration: fn(f64, f64, f64) -> f64,
    margin: Margin,
}

fn line_limit(x: f64) -> f64 {
    let ramp = |from: f64| ((x - from) / 20.0).clamp(0.0, 1.0);
    10.0 + 15.0 * ramp(300.0) - 13.0 * ramp(900.0) + 18.0 * ramp(1500.0)
}

fn hump_limit(x: f64) -> f64 {
    2.0 - 1.5 * (-((x - 10.0) / 0.7).powi(2)).exp()
}

fn notch_limit(v: f64) -> f64 {
    1.0 - 0.8 * (-((v - 5.0) / 0.4).powi(2)).exp()
}

const LINE: Axis = Axis {
    speed_limit: line_limit,
    acceleration: |_, _, force| force,
    margin: |x, u| (1.0 - u[0].abs()).min((line_limit(x[0]) - x[1]).min(x[1]) / 30.0),
};
const HUMP: Axis = Axis {
    speed_limit: hump_limit,
    acceleration: |_, _, force| force,
    margin: |x, u| (1.0 - u[0].abs()).min((hump_limit(x[0]) - x[1].abs()) / 2.0),
};
const NOTCH: Axis = Axis {
    speed_limit: |_| 12.0,
    acceleration: |_, v, share| share * notch_limit(v),
    margin: |x, u| (notch_limit(x[1]) - u[0].abs()).min(1.0 - x[1].abs() / 12.0),
};
const CRANK: Axis = Axis {
    speed_limit: |_| 15.0,
    acceleration: |x, v, share| {
        (10.0 * share - (3.0 + 0.06 * x.cos() * v * v) * x.sin()) / (0.3 + 0.06 * x.sin().powi(2))
    },
    margin: |x, u| (1.0 - u[0].abs() / 10.0).min(1.0 - x[1].abs() / 15.0),
};

impl Axis {
    /// The least time from rest at 0 to rest at `goal`: on a fine grid, the speed is the highest that can be reached and left.
    fn least_time(&self, goal: f64) -> f64 {
        const STEPS: usize = 50_000;
        let step = goal / STEPS as f64;
        let mut speeds = Vec::from_iter((0..=STEPS).map(|at| (self.speed_limit)(step * at as f64)));
        (speeds[0], speeds[STEPS]) = (0.0, 0.0);
        for (from, to) in (0..STEPS).map(|at| (at, at + 1)).chain((0..STEPS).rev().map(|at| (at + 1, at))) {
            let way = to as f64 - from as f64;
            let gain = 2.0 * step * way * (self.acceleration)(step * from as f64, speeds[from], way);
            speeds[to] = speeds[to].min((speeds[from].powi(2) + gain).sqrt());
        }
        speeds.windows(2).map(|pair| 2.0 * step / (pair[0] + pair[1])).sum()
    }

    /// Each move is near its least time, with room for one leg too, and keeps a tight and a loose schedule.
    fn moves<M: Model, T: Float>(&self, goals: [f64; 4]) {
        for goal in goals {
            let request = Request::<M> { goal: widened!([goal]), ..Request::new(M::MODES[0], widened!([0.0])) };
            let least = self.least_time(goal);
            let [fastest, ..] = [None, Some(1.1 * least), Some(4.0 * least)].map(|duration| {
                checked::<M, T>(&Request { duration, ..request.clone() }, self.margin).duration().into() / least
            });
            assert!((0.999..1.05).contains(&fastest), "{fastest} times the least time to {goal}");

            let cramped = request.with_planner::<T, _>(|planner| planner.plan::<1>()).unwrap();
            promise::check(&cramped, &request, self.margin).unwrap();
            let ratio = cramped.duration().into() / least;
            assert!(ratio < 1.15, "{ratio} times the least time to {goal}, in the room of one leg");
        }
    }
}

#[test]
fn a_train_follows_a_table_of_speed_limits() {
    LINE.moves::<line::Automaton, f64>([700.0, 1511.0, 2000.0, 2800.0]);
}

#[test]
fn a_carriage_slows_down_for_a_narrow_hump_alone() {
    HUMP.moves::<hump::Automaton, f64>([13.0, 26.37668935787422, 33.0, 37.0]);
}

#[test]
fn a_drive_passes_a_notch_in_its_force_limit() {
    NOTCH.moves::<notch::Automaton, f64>([40.0, 100.0, 170.0, 280.0]);
}

#[test]
fn an_unbalanced_crank_makes_many_turns() {
    CRANK.moves::<crank::Automaton, f32>([10.0, 35.0, 61.5, 100.0]);
}

#[test]
fn the_rest_of_a_plan_on_a_fine_mesh_answers_a_replan_in_the_time_that_is_left() {
    use line::{Automaton, Mode};
    let request = Request::<Automaton> { goal: widened!([2800.0]), ..Request::new(Mode::Only, widened!([0.0])) };
    let plan = request.plan::<f64>().unwrap();
    for tenths in 1..10_u8 {
        let time = plan.duration() * f64::from(tenths) / 10.0;
        let rest = Request { input: None, ..request.rest_of(&plan, time) };
        let next = rest.with_planner(|planner| planner.start_from(&plan, time).plan::<3>()).unwrap();
        promise::check(&next, &rest, LINE.margin).unwrap();
    }
}

#[test]
fn a_cost_that_ripples_along_each_piece_is_integrated_in_full() {
    use crank::{Automaton, Cost, Mode};
    const SAMPLES: u32 = 100_000;
    let request = Request::<Automaton> { goal: widened!([400.0]), ..Request::new(Mode::Only, widened!([0.0])) };
    let (plan, step) = (request.dwell(100.0).plan::<f64>().unwrap(), 100.0 / f64::from(SAMPLES));
    let heat: f64 = (0..SAMPLES).map(|at| plan.sample((f64::from(at) + 0.5) * step).input.torque.powi(2) * step).sum();
    assert!((plan.cost(Cost::Heat) / heat - 1.0).abs() < 1e-3, "{} is not {heat}", plan.cost(Cost::Heat));
}

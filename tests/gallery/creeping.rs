//! Goals near the most that a plant's inputs can hold. It creeps there, so each decade nearer takes as long as the last.

use crate::support::request::{Aim, Request};
use crate::support::scenarios::Margin;
use crate::support::{Float, widened};
use crate::{checked, from_to};
use fha_runtime::{Model, fha};

const HOTTEST: f64 = 700.0;
const TIME_CONSTANT: f64 = 100.0;

fha! {
    mod lag {
        state temperature;
        input surroundings;
        flat temperature;
        require 293 <= surroundings <= 700;
        cost effort = (surroundings - 293)^2;
        cost heat = abs(surroundings - 293);
        100 * der(temperature) = surroundings - temperature;
    }
}

fha! {
    /// A load in a heated shell, and a fan that has nothing to do with them.
    mod oven {
        state load, shell, fan;
        input power, drive;
        flat load, fan;
        require 0 <= power <= 3000 && shell <= 700 && abs(drive) <= 1;
        400 * der(load) = 4 * (shell - load);
        900 * der(shell) = power - 4 * (shell - load) - 2 * (shell - 293);
        50 * der(fan) = drive - fan;
    }
}

fha! {
    mod boat {
        state x, v;
        input thrust;
        flat x;
        require abs(thrust) <= 1;
        der(x) = v;
        der(v) = thrust - v^2;
    }
}

fha! {
    /// An arm with a viscous joint, whose torque can only just lift it past the level.
    mod hoist {
        state angle;
        input torque;
        flat angle;
        require abs(torque) <= 1;
        der(angle) = torque - 0.99 * sin(angle);
    }
}

const BOAT: Margin = |_, u| 1.0 - u[0].abs();
const LAG: Margin = |_, u| (1.0 - u[0] / HOTTEST).min(u[0] / 293.0 - 1.0);
const OVEN: Margin = |x, u| (1.0 - x[1] / HOTTEST).min(u[0].min(3000.0 - u[0]) / 3000.0).min(1.0 - u[1].abs());

/// No plan is quicker than the first state's exponential approach to the hottest surroundings.
fn is_near_the_exponential<M: Model, T: Float>(request: &Request<M>, margin: Margin) {
    let least = TIME_CONSTANT * f64::ln((HOTTEST - request.state[0]) / (HOTTEST - request.goal[0]));
    let duration: f64 = checked::<M, T>(request, margin).duration().into();
    assert!(least * 0.99 <= duration && duration <= least * 1.04, "{duration} against {least}: {request:?}");
    checked::<M, T>(&Request { duration: Some(least * 1.3), ..request.clone() }, margin);
}

#[test]
fn a_lag_gets_near_its_limit_about_as_soon_as_it_can() {
    for start in [300.0, 360.0, 450.0] {
        for short_by in [40.0, 10.0, 4.0, 1.0, 0.4, 0.04] {
            let request = from_to::<lag::Automaton>(&[start], &[HOTTEST - short_by]);
            is_near_the_exponential::<_, f64>(&request, LAG);
            is_near_the_exponential::<_, f32>(&request, LAG);
        }
    }
}

#[test]
fn one_output_creeps_while_another_has_time_to_spare() {
    for start in [300.0, 450.0] {
        for short_by in [4.0, 0.4, 0.04] {
            let request = from_to::<oven::Automaton>(&[start, HOTTEST, 0.0], &[HOTTEST - short_by, 0.4]);
            is_near_the_exponential::<_, f64>(&request, OVEN);
            is_near_the_exponential::<_, f32>(&request, OVEN);
        }
    }
}

#[test]
fn a_boat_gets_to_a_thousandth_from_its_top_speed_about_as_soon_as_it_can() {
    for start in [0.0, 0.2, 0.4] {
        for goal in [0.9, 0.99, 0.997, 0.999] {
            let anywhere = [-f64::INFINITY, f64::INFINITY].map(|x| widened!([x, goal, 0.0]));
            let request = Request { aim: Aim::Box(anywhere), ..from_to::<boat::Automaton>(&[0.0, start], &[]) };
            let wide = checked::<_, f64>(&request, BOAT).duration();
            for duration in [wide, checked::<_, f32>(&request, BOAT).duration().into()] {
                let ratio = duration / (f64::atanh(goal) - f64::atanh(start));
                assert!((0.99..1.04).contains(&ratio), "{ratio}: {request:?}");
            }
        }
    }
}

#[test]
fn a_bottleneck_on_the_way_is_passed_about_as_soon_as_it_can_be() {
    let root = f64::sqrt(1.0 - 0.99 * 0.99);
    let time_at = |angle: f64| 2.0 / root * f64::atan((f64::tan(angle / 2.0) - 0.99) / root);
    for (start, goal) in [(0.0, 3.0), (0.5, 2.4), (1.0, 2.8)] {
        let duration = checked::<_, f64>(&from_to::<hoist::Automaton>(&[start], &[goal]), BOAT).duration();
        let ratio = duration / (time_at(goal) - time_at(start));
        assert!((1.0..1.04).contains(&ratio), "{ratio} from {start} to {goal}");
    }
}

/// The least heat waits, and then heats in full. The least effort heats along an exponential, which reaches the bound halfway.
#[test]
fn a_creep_at_the_end_of_a_long_time_costs_about_the_least() {
    let range = HOTTEST - 293.0;
    for short_by in [40.0, 4.0, 0.4] {
        let heat = range * TIME_CONSTANT * f64::ln(range / short_by);
        let effort = range * range * TIME_CONSTANT * (0.5 + f64::ln(0.5 * range / short_by));
        for (cost, least) in [(lag::Cost::Heat, heat), (lag::Cost::Effort, effort)] {
            let moved = from_to::<lag::Automaton>(&[293.0], &[HOTTEST - short_by]);
            let request = Request { duration: Some(10_000.0), cost: Some(cost), ..moved };
            let ratio = checked::<_, f64>(&request, LAG).cost(cost) / least;
            assert!((0.999..1.03).contains(&ratio), "{ratio}: {request:?}");
        }
    }
}

//! Plants in SI units, whose constants have powers and products beyond the range of `f32`.

use crate::support::request::Request;
use crate::support::scenarios::Margin;
use crate::support::widened;
use crate::{from_to, takes_as_long_in_both_floats};
use fha_runtime::Model;

fha_runtime::fha! {
    pub mod jacketed {
        state reactant, temperature, jacket;
        input coolant;
        flat reactant;
        require 270 <= coolant <= 330 && 300 <= temperature <= 400;
        let rate = 1.2e9 * exp(-8750 / temperature) * reactant;
        der(reactant) = (1 - reactant) / 60 - rate;
        der(temperature) = (350 - temperature) / 60 + 209 * rate + 0.03487 * (jacket - temperature);
        der(jacket) = (coolant - jacket) / 8;
    }
}

fha_runtime::fha! {
    mod peroxide {
        param frequency = 3e17, activation = 15500;
        state reactant, temperature;
        input jacket;
        flat reactant;
        require 270 <= jacket <= 400 && 300 <= temperature <= 400;
        let rate = frequency * exp(-activation / temperature) * reactant;
        der(reactant) = (1 - reactant) / 60 - rate;
        der(temperature) = (350 - temperature) / 60 + 50 * rate + 0.1 * (jacket - temperature);
    }
}

fha_runtime::fha! {
    mod mirror {
        const permittivity = 8.85e-12, area = 1e-8, gap = 3e-6;
        state x, v, charge;
        input voltage;
        flat x;
        require abs(voltage) <= 30 && charge >= 0 && 0 <= x <= 2.8e-6;
        der(x) = v;
        1e-10 * der(v) = charge^2 / (2 * permittivity * area) - 2 * x - 1e-5 * v;
        1e6 * der(charge) = voltage - charge * (gap - x) / (permittivity * area);
    }
}

fha_runtime::fha! {
    mod capillary {
        state volume, flow;
        input pressure;
        flat volume;
        der(volume) = flow;
        2e10 * der(flow) = pressure - 3e24 * flow * abs(flow) - 5e18 * cbrt(volume)^5;
    }
}

fha_runtime::fha! {
    /// Two gases that share one supply, in molecules a second.
    mod dosing {
        state first, second;
        input a, b;
        flat first, second;
        require (a / 5e20)^2 + (b / 5e20)^2 <= 1;
        cost effort = a^2 + b^2;
        der(first) = 8.28e-20 * a - 2 * first;
        der(second) = 8.28e-20 * b - 2 * second;
    }
}

pub const JACKETED: Margin = |_, u| 1.0 - (u[0] - 300.0).abs() / 30.0;

/// A fastest plan from a start in motion keeps the promise in both floats, and takes about as long in each.
fn plans_alike<M: Model>(state: &[f64], input: f64, goal: f64, margin: Margin) {
    let request = Request { input: Some(widened!([input])), ..from_to::<M>(state, &[goal]) };
    takes_as_long_in_both_floats(&request, margin);
}

#[test]
fn a_reactor_with_a_jacket_starts_from_a_given_input() {
    plans_alike::<jacketed::Automaton>(&[0.2971, 362.47, 297.81], 295.28, 0.511, JACKETED);
}

#[test]
fn a_vast_frequency_factor_does_not_slow_a_plan() {
    for goal in [0.25, 0.45, 0.7, 0.88] {
        plans_alike::<peroxide::Automaton>(&[0.6, 347.0], 340.0, goal, |_, u| 1.0 - (u[0] - 335.0).abs() / 65.0);
    }
}

#[test]
fn a_micromirror_starts_from_a_given_voltage() {
    plans_alike::<mirror::Automaton>(&[1e-6, 0.01, 6.5e-13], 14.0, 1.8e-6, |_, u| 1.0 - u[0].abs() / 30.0);
}

#[test]
fn rescaled_code_gives_the_inverse_that_is_worked_by_hand() {
    use peroxide::{Flat, Mode, Params};
    let (reactant, slope, bend) = (0.6, -2e-3, 1e-4);
    let rate = (1.0 - reactant) / 60.0 - slope;
    let temperature = 15500.0 / f64::ln(3e17 * reactant / rate);
    let warming = temperature.powi(2) / 15500.0 * ((-slope / 60.0 - bend) / rate - slope / reactant);
    let jacket = temperature + 10.0 * (warming - (350.0 - temperature) / 60.0 - 50.0 * rate);

    let flag = [reactant, slope, bend].map(|value| Flat { reactant: value as f32 });
    let (state, input) = peroxide::inverse(Mode::Only, &Params::<f32>::default(), &flag);
    assert!((f64::from(state.temperature) - temperature).abs() < 1e-3, "{state:?} against {temperature}");
    assert!((f64::from(input.jacket) - jacket).abs() < 1e-3, "{input:?} against {jacket}");
}

#[test]
fn rescaled_code_keeps_signed_squares_and_roots() {
    use capillary::{Flat, Mode, Params};
    for flow in [2e-10, -2e-10] {
        let pressure = 2e10 * 1e-6 + 3e24 * flow * f64::abs(flow) + 5e18 * f64::cbrt(8e-9).powi(5);
        let flag = [8e-9, flow, 1e-6].map(|value| Flat { volume: value as f32 });
        let (_, input) = capillary::inverse(Mode::Only, &Params::<f32>::default(), &flag);
        assert!((f64::from(input.pressure) / pressure - 1.0).abs() < 1e-5, "{input:?} against {pressure}");
    }
}

#[test]
fn a_tracker_saturates_on_a_bound_whose_squares_are_vast() {
    use dosing::{Flat, Mode, Planner, State, Tracker};
    let request = Planner::<f32>::default().start(Mode::Only, State { first: 5.0, second: 8.0 });
    let plan = request.goal(Mode::Only, Flat { first: 9.0, second: 10.0 }).dwell(2.0).plan::<1>().unwrap();
    let input = Tracker::new(plan, 2000.0, 100.0).unwrap().tick(&State { first: 4.7, second: 7.9 }).unwrap().input;
    let supply = f64::from(input.a).hypot(input.b.into());
    assert!((supply / 5e20 - 1.0).abs() < 1e-4, "{input:?}");
}

#[test]
fn a_cost_beyond_the_float_is_not_blamed_on_a_bound() {
    use dosing::{Cost, Flat, Mode, Planner, State};
    let request = Planner::<f32>::default().start(Mode::Only, State { first: 5.0, second: 8.0 });
    let request = request.goal(Mode::Only, Flat { first: 12.0, second: 14.0 }).dwell(1.0);
    assert!(request.plan::<1>().is_ok());
    assert_eq!(request.minimize(Cost::Effort).plan::<1>().unwrap_err().cause, fha_runtime::Cause::Overflow);
}

//! Plants whose time constants lie far apart, or far from a second.

use crate::support::request::{Aim, Request};
use crate::support::scenarios::Margin;
use crate::support::widened;
use crate::wide_numbers::{JACKETED, jacketed};
use crate::{checked, from_to};
use fha_runtime::{Model, fha};

fha! {
    /// Point kinetics: prompt neutrons settle in 15 ms, their precursors in 12 s.
    mod pile {
        state power, precursors, reactivity;
        input rods;
        flat precursors;
        require abs(rods) <= 1e-4 && abs(reactivity) <= 0.003 && 0.001 <= power <= 1.1;
        1e-4 * der(power) = (reactivity - 0.0065) * power + 0.0065 * precursors;
        der(precursors) = 0.08 * (power - precursors);
        der(reactivity) = rods;
    }
}

fha! {
    mod rod {
        state a, b, c, d, e;
        input heat;
        flat e;
        require 0 <= heat <= 400 && a <= 650;
        cost effort = heat^2;
        10 * der(a) = heat - 5 * (a - b) - 0.1 * (a - 293);
        30 * der(b) = 5 * (a - b) - 5 * (b - c) - 0.1 * (b - 293);
        30 * der(c) = 5 * (b - c) - 5 * (c - d) - 0.1 * (c - 293);
        30 * der(d) = 5 * (c - d) - 5 * (d - e) - 0.1 * (d - 293);
        300 * der(e) = 5 * (d - e) - 0.1 * (e - 293);
    }
}

fha! {
    /// Two rooms with a radiator each, on one boiler.
    mod house {
        state a, b, radiator_a, radiator_b;
        input p, q;
        flat a, b;
        require p >= 0 && q >= 0 && p + q <= 9000;
        8e4 * der(radiator_a) = p - 120 * (radiator_a - a);
        6e4 * der(radiator_b) = q - 100 * (radiator_b - b);
        3e6 * der(a) = 120 * (radiator_a - a) - 110 * a - 25 * (a - b);
        2e6 * der(b) = 100 * (radiator_b - b) - 90 * b + 25 * (a - b);
    }
}

fha! {
    mod turbine {
        state speed, torque;
        input demand;
        flat speed;
        require 0 <= demand <= 4.3e6 && abs(der(torque)) <= 1.5e6;
        4e7 * der(speed) = interp(speed, [0.8, 1.1, 1.5], [3.4e6, 3e6, 1.8e6]) - torque;
        0.02 * der(torque) = demand - torque;
    }
}

fha! {
    /// A heater behind two radiation shields. Each state is a fourth root of the next one's rate.
    mod shields {
        state heater, outer, inner, load;
        input power;
        flat load;
        require 0 <= power <= 30000 && 300 <= heater <= 2600 && outer >= 300 && inner >= 300;
        const exchange = 5.67e-8 * 0.02;
        30 * der(heater) = power - exchange * (heater^4 - outer^4);
        20 * der(outer) = exchange * (heater^4 - 2 * outer^4 + inner^4);
        20 * der(inner) = exchange * (outer^4 - 2 * inner^4 + load^4);
        200 * der(load) = exchange * (inner^4 - 2 * load^4 + 300^4);
    }
}

const SHIELDS: Margin = |x, u| (u[0].min(30000.0 - u[0]) / 30000.0).min(1.0 - x[0] / 2600.0);
const PILE: Margin = |x, u| (1.0 - u[0].abs() / 1e-4).min(1.0 - x[2].abs() / 0.003).min(1.1 - x[0]).min(x[0] - 0.001);
const ROD: Margin = |x, u| (u[0].min(400.0 - u[0]) / 400.0).min(1.0 - x[0] / 650.0);
const HOUSE: Margin = |_, u| u[0].min(u[1]).min(9000.0 - u[0] - u[1]) / 9000.0;
const TURBINE: Margin = |x, u| (u[0].min(4.3e6 - u[0]) / 4.3e6).min(1.0 - (u[0] - x[1]).abs() / 3e4);
const WARM_ROD: [f64; 5] =
    [389.69277242512624, 382.9544049450989, 378.01512556397364, 374.7761486941278, 373.1726947981645];

/// Plans anew from the states and inputs along a plan, as if they were measured.
fn goes_on_from_measurements<M: Model>(request: &Request<M>, margin: Margin) {
    let plan = checked::<M, f32>(request, margin);
    for tenths in 1..8_u8 {
        let rest = request.rest_of(&plan, plan.duration() * f32::from(tenths) / 10.0);
        checked::<M, f32>(&Request { dwells: Vec::new(), ..rest }, margin);
    }
}

#[test]
fn a_stiff_plant_starts_with_its_measured_input() {
    goes_on_from_measurements(&from_to::<pile::Automaton>(&[0.03, 0.03, 0.0], &[0.346]), PILE);
}

#[test]
fn a_stiff_plant_starts_with_an_input_far_below_its_bound() {
    let request = from_to::<pile::Automaton>(&[0.73285010446, 0.73217770142, 5.9726049e-6], &[0.73040334124]);
    checked::<_, f32>(&Request { input: Some(widened!([9.0514445e-8])), ..request.dwell(51.775335) }, PILE);
}

#[test]
fn a_chain_of_lags_starts_with_its_measured_input() {
    goes_on_from_measurements(&from_to::<rod::Automaton>(&WARM_ROD, &[450.0]), ROD);
}

#[test]
fn a_quick_transient_leaves_no_rounding_at_the_end_of_a_long_wait() {
    let request = from_to::<rod::Automaton>(&WARM_ROD, &[303.0955]);
    checked::<_, f32>(&Request { duration: Some(2720.7), cost: Some(rod::Cost::Effort), ..request }, ROD);
}

#[test]
fn a_slow_plant_finds_inputs_for_its_ends_in_a_corner_of_their_bounds() {
    let (cooling, warming) = ([20.929, 20.253, 21.569, 21.589], [17.336, 20.252, 69.972, 44.894]);
    checked::<_, f64>(&from_to::<house::Automaton>(&cooling, &[17.131, 20.882]), HOUSE);
    let request = from_to::<house::Automaton>(&[12.798, 20.678, 22.888, 41.258], &[]);
    checked::<_, f64>(&Request { aim: Aim::State(widened!(warming), true), ..request }, HOUSE);
}

#[test]
fn a_bend_in_a_table_just_before_a_moving_goal_is_passed_at_speed() {
    use turbine::{Automaton, Mode};
    let request = Request::<Automaton> {
        goal_mode: Mode::InterpPiece1,
        aim: Aim::State(widened!([1.0989, 4.2929e6]), true),
        ..Request::new(Mode::InterpPiece2, widened!([1.1695, 2.7915e6]))
    };
    checked::<_, f64>(&request, TURBINE);
}

fn cooling(state: [f64; 4], power: f64, goal: f64) -> Request<shields::Automaton> {
    Request { input: Some(widened!([power])), ..from_to(&state, &[goal]) }
}

#[test]
fn a_seed_that_holds_is_not_projected_out_of_its_domain() {
    checked::<_, f64>(&cooling([1810.419, 1712.305, 1514.907, 1014.134], 135.0, 809.39), SHIELDS);
    checked::<_, f64>(&cooling([1449.704, 1378.027, 1261.208, 1046.858], 986.45, 841.77), SHIELDS);
}

#[test]
fn the_way_on_from_a_stop_gets_the_time_that_it_needs() {
    checked::<_, f64>(&cooling([1527.939, 1480.449, 1394.916, 1255.857], 14.49, 712.28), SHIELDS);
    checked::<_, f64>(&cooling([1722.127, 1598.294, 1446.138, 1216.369], 2496.1, 855.16), SHIELDS);
}

#[test]
fn a_stop_that_ends_near_by_chance_is_not_taken_for_a_calm_one() {
    let flag = [0.565423, -4.05949e-3, -3.81953e-4, 6.45208e-6].map(|reactant| jacketed::Flat { reactant });
    let (state, input) = jacketed::inverse(jacketed::Mode::Only, &jacketed::Params::<f64>::default(), &flag);
    let request = from_to::<jacketed::Automaton>(&[state.reactant, state.temperature, state.jacket], &[0.40374]);
    for dwell in [336.0, 3358.0, 335_800.0] {
        checked::<_, f64>(
            &Request { input: Some(widened!([input.coolant])), ..request.clone().dwell(dwell) },
            JACKETED,
        );
    }
}

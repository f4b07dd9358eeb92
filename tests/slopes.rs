//! What the macro gives the optimiser: gradients, against central differences, and the tables that place them.

use fha_runtime::__private::{Curvature, Origin, Vector};
use fha_runtime::{Model, fha};

fha! {
    mod zoo {
        param mass = 2, top = 3, power = 1.3;
        state x, v, y;
        input u, w;
        flat x, y;
        der(x) = v;
        mass * der(v) = u - v * abs(v) - sin(x);
        der(y) = w * cosh(x);

        require abs(u) <= 30 && -top <= v <= top && x <= 7 && y >= -5 && x >= -7;
        require atan2(y, x + 9) + asin(v / 9) + acos(y / 9) + tan(v / 5) + tanh(w) + asinh(u) <= 20;
        require cbrt(x + 9) + (x + 9)^power + (y + 9)^(1/5) + ln(9 + x) / sqrt(y + 9) + exp(v) / (9 + y) <= 900;
        require x^2 + y^2 >= 1 || v * w <= 0.1 || u >= 0.5;

        cost loss = mass * (u^2 + 3 * (v - w)^2), time_and_wear = 1 + v^4 + if x > 0.3 { x * y } else { exp(y) };
    }
}

fha! {
    mod oven {
        param soak = 60;
        switch door;
        state dwell;
        input cost;
        flat dwell;
        der(dwell) = cost - door * dwell;
        cost heat = cost;

        mode Shut { invariant !door && dwell <= 9; require abs(der(cost, 2)) <= 1; dwell soak..=2 * soak; }
        mode Ajar { invariant door; cost heat = 2 * cost, draught = dwell; dwell ..=5; }
        transition Open: Shut -> Ajar when door || dwell <= -2 cost 2;
        transition Close: Ajar -> Shut when !door && dwell > 0;
    }
}

type Zoo = zoo::Automaton;
type Flag = Vector<<Zoo as Model>::Entries, f64>;
const ONLY: zoo::Mode = zoo::Mode::Only;

fn constants<M: Model>() -> Vector<M::Constants, f64> {
    M::constants::<f64>(&Default::default())
}

fn flags() -> impl Iterator<Item = Flag> {
    (0..200).map(|sample| {
        Vector(std::array::from_fn(|entry| 1.5 * f64::from(sample * 17 + entry as i32).powi(2).sin() + 0.01))
    })
}

#[track_caller]
fn assert_slope(slope: f64, of: impl Fn(&Flag) -> f64, flag: &Flag, entry: usize) {
    let at = |step: f64| of(&Vector(std::array::from_fn(|at| flag[at] + if at == entry { step } else { 0.0 })));
    let difference = (at(1e-6) - at(-1e-6)) / 2e-6;
    assert!((slope - difference).abs() <= 1e-5 * difference.abs().max(1.0), "{slope} for {difference}");
}

#[test]
fn the_limits_slopes_are_their_derivatives() {
    let constants = constants::<Zoo>();
    for flag in flags() {
        let (sides, slopes) = Zoo::slopes(ONLY, &constants, &flag);
        assert_eq!(sides.0, Zoo::limits(ONLY, &constants, &flag).0);
        for (index, limit) in Zoo::mode(ONLY).limits.iter().enumerate() {
            let margin = |flag: &Flag| Zoo::limits(ONLY, &constants, flag).0.map(|[left, right]| left - right)[index];
            for entry in 0..flag.len() {
                let place = limit.reads.iter().position(|&read| usize::from(read) == entry);
                let slope = place.map_or(0.0, |place| slopes[usize::from(limit.first) + place]);
                assert_slope(if limit.opposes { -slope } else { slope }, margin, &flag, entry);
            }
        }
    }
}

#[test]
fn the_two_sides_of_a_bound_are_neighbours() {
    let table = Zoo::mode(ONLY);
    let kinds = |origin| {
        let limits = table.limits.iter().filter(|limit| limit.origin == origin);
        limits.map(|limit| (limit.is_affine, limit.opposes)).collect::<Vec<_>>()
    };
    assert_eq!(kinds(Origin::Require("abs(u) <= 30")), [(false, false), (false, true)]);
    assert_eq!(kinds(Origin::StateBound("-top <= v <= top")), [(true, false), (true, true)]);
    let rows = table.cells[0].rows;
    let upper = rows.iter().position(|row| row.origin == Origin::StateBound("x <= 7")).unwrap();
    assert_eq!((rows[upper + 1].origin, rows[upper + 1].opposes), (Origin::StateBound("x >= -7"), true));
}

#[test]
fn a_cost_has_its_value_and_its_gradient() {
    let constants = constants::<Zoo>();
    for flag in flags() {
        let (Vector([x, v, y]), Vector([u, w])) = Zoo::inverse::<f64, false>(ONLY, &constants, &flag);
        let wear = 1.0 + v.powi(4) + if x > 0.3 { x * y } else { y.exp() };
        for (cost, wanted) in zoo::Cost::ALL.into_iter().zip([2.0 * (u * u + 3.0 * (w - v).powi(2)), wear]) {
            let (value, gradient) = Zoo::cost_model(cost, ONLY, &constants, &flag, &mut |_, _| {});
            assert!((value - wanted).abs() < 1e-10 && value == Zoo::cost(cost, ONLY, &constants, &flag));
            for entry in 0..flag.len() {
                assert_slope(gradient[entry], |flag| Zoo::cost(cost, ONLY, &constants, flag), &flag, entry);
            }
        }
    }
}

#[test]
fn a_cost_curves_along_each_square_and_each_other_variable() {
    let terms = |cost| {
        let (mut calls, mut corners) = (Vec::new(), Vec::new());
        let flag = Vector([0.0, 0.0, 2.0, 0.0, 0.0, 0.0]);
        Zoo::cost_model(cost, ONLY, &constants::<Zoo>(), &flag, &mut |curvature, along| match curvature {
            Curvature::Smooth(weight) => calls.push((weight, along.0)),
            Curvature::Corner { value, .. } => corners.push((value, along.0)),
        });
        calls.sort_by(|a, b| a.0.total_cmp(&b.0));
        (calls, corners)
    };
    let loss = [(4.0, [1.0, 0.0, 4.0, 0.0, 2.0, 0.0]), (12.0, [0.0, 0.0, 1.0, -1.0, 0.0, 0.0])];
    assert_eq!(terms(zoo::Cost::Loss), (loss.to_vec(), vec![]));
    let wear = [(1.0, [0.0, 1.0, 0.0, 0.0, 0.0, 0.0]), (48.0, [0.0, 0.0, 1.0, 0.0, 0.0, 0.0])];
    // The `if` has a border, at which this piece is `exp(y) - x * y` above the other.
    let border = (1.0, [0.0, 1.0, 0.0, 0.0, 0.0, 0.0]);
    assert_eq!(terms(zoo::Cost::TimeAndWear), (wear.to_vec(), vec![border]));
}

#[test]
fn a_mode_has_its_own_costs_dwell_and_smoothed_signals() {
    use oven::{Automaton as Oven, Cost::*, Mode::*};
    let (constants, flag) = (constants::<Oven>(), Vector([3.0, 5.0, 7.0, 0.0]));
    let costs = [Shut, Ajar].map(|mode| [Heat, Draught].map(|cost| Oven::cost(cost, mode, &constants, &flag)));
    assert_eq!((costs, Draught.to_string()), ([[5.0, 0.0], [16.0, 3.0]], "Draught".into()));
    assert_eq!([Shut, Ajar].map(|mode| Oven::dwell(mode, &constants)), [[60.0, 120.0], [0.0, 5.0]]);
    let backwards = Oven::constants(&oven::Params { soak: -1.0 });
    assert_eq!(Oven::broken_by_params(Shut, &backwards), Some("dwell soak..=2 * soak"));
    assert_eq!(Oven::NAMES.smoothed, ["cost", "der(cost)"]);
    assert_eq!([Shut, Ajar].map(|mode| Oven::mode(mode).smoothed), [[true; 2], [false; 2]]);
    assert_eq!([Shut, Ajar].map(|mode| Oven::smoothed::<f64>(mode, &constants, &flag).0), [[5.0, 7.0], [8.0, 12.0]]);
    let phrases: Vec<_> = Oven::mode(Shut).cells[0].rows.iter().map(|row| row.origin).collect();
    assert!(phrases.contains(&Origin::Region("the invariant `dwell <= 9`")));
    assert!(phrases.contains(&Origin::Region("clear of the guard of `Open`, `door || dwell <= -2`")));
}

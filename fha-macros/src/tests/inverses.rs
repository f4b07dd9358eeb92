//! Derived inverses against the forward equations: the true state comes back, and no side condition is false.

use super::design;
use crate::analysis::Role;
use crate::random::Random;
use crate::symbolic::{Expr, Kind, Naming, Point, Var};
use std::f64::consts::{FRAC_PI_2, TAU};

/// Moves the plant from the states and inputs that `draw` gives, with `angle` at every eighth of a turn among them.
fn recovers(statements: &str, draw: impl Fn(f64, &mut dyn FnMut(f64, f64) -> f64) -> Vec<f64>) {
    let design = design(statements);
    let (names, mode, mut random) = (&design.outline.names, &design.modes[0], Random::new(1));
    let parameters = || names.variables(Kind::Parameter).zip(design.defaults.iter().copied());
    for eighths in -20..=20 {
        let truth = draw(f64::from(eighths) * FRAC_PI_2 / 2.0, &mut |low, high| random.between(low, high));
        let plant = Point::new(names.plant_variables().zip(truth.iter().copied()).chain(parameters()), 0);
        let entry = |(at, &value): (usize, &Expr<'static>)| (names.at_entry(at), plant.value(value).unwrap());
        let flag: Vec<(Var, f64)> = mode.flag.iter().enumerate().map(entry).collect();
        let flag = Point::new(flag.into_iter().chain(parameters()), 0);
        for (index, (value, truth)) in mode.inverse.concat().into_iter().zip(&truth).enumerate() {
            let miss = flag.value(value).unwrap_or(f64::NAN) - truth;
            let miss =
                if mode.roles.get(index) == Some(&Role::Angle) { miss - (miss / TAU).round() * TAU } else { miss };
            assert!(miss.abs() < 1e-8, "variable {index} is off by {miss} at {eighths}: {statements}");
        }
        for limit in mode.bounds.limits.iter().filter(|limit| limit.binds.is_some()) {
            let has_room = |margin: f64| limit.relation.holds(margin < 0.0, false) && margin.abs() > 1e-6;
            let holds = limit.differences().any(|margin| flag.value(margin).is_some_and(has_room));
            assert!(holds, "{} at {eighths}", names.show(limit.differences().next().unwrap()));
        }
    }
}

#[test]
fn a_chain_of_trailers_can_head_any_way() {
    let tractor = "param d = 3, e = 4; input v, w; der(x) = v * cos(h); der(y) = v * sin(h); der(h) = w;
        d * der(a) = v * sin(h - a); mode Drive {}";
    let one = format!("state x, y, h, a; {tractor} flat px = x - d * cos(a), py = y - d * sin(a);");
    let two = format!(
        "state x, y, h, a, b; {tractor} e * der(b) = v * cos(h - a) * sin(a - b);
        flat px = x - d * cos(a) - e * cos(b), py = y - d * sin(a) - e * sin(b);"
    );
    for (way, bounds) in [(1.0, ""), (1.0, "require abs(h - a) < 1;"), (-1.0, "require v < 0 && cos(h - a) > 0;")] {
        recovers(&format!("{one} {bounds}"), |a, any| {
            vec![any(-9.0, 9.0), any(-9.0, 9.0), a + any(-0.9, 0.9), a, way * any(0.5, 3.0), any(-1.0, 1.0)]
        });
        recovers(&format!("{two} {bounds} require abs(a - b) < 1;"), |b, any| {
            let a = b + any(-0.9, 0.9);
            vec![any(-9.0, 9.0), any(-9.0, 9.0), a + any(-0.9, 0.9), a, b, way * any(0.5, 3.0), any(-1.0, 1.0)]
        });
    }
}

#[test]
fn a_rotating_frame_has_no_singular_angle() {
    let motor = "param J = 0.02, Tr = 0.1, M = 0.2, k = 2.8; state angle, speed, fa, fb; input ia, ib;
        flat angle, slip = atan2(fb * cos(angle) - fa * sin(angle), fa * cos(angle) + fb * sin(angle));
        der(angle) = speed; J * der(speed) = k * (fa * ib - fb * ia);
        der(fa) = (M * ia - fa) / Tr - speed * fb; der(fb) = (M * ib - fb) / Tr + speed * fa;";
    let by_ratio = motor
        .replace("atan2(", "atan((")
        .replace("sin(angle), fa", "sin(angle)) / (fa")
        .replace("(angle));", "(angle)));");
    for (motor, slip) in [(motor, 0.0), (motor, FRAC_PI_2), (motor, -2.5), (&by_ratio, 0.0), (&by_ratio, -1.2)] {
        recovers(motor, |angle, any| {
            let (flux, (sin, cos), current) = (any(0.2, 1.0), (angle + slip).sin_cos(), any(1.0, 3.0));
            vec![angle, any(-5.0, 5.0), flux * cos, flux * sin, cos - current * sin, sin + current * cos]
        });
    }
}

#[test]
fn a_numerical_root_is_the_plant_s_own() {
    let converter = "param L = 1e-3, C = 4.7e-4, R = 10, E = 15; state i, v; input d; require i > 0 && v < 0;
        flat z = L * i^2 / 2 + C * (v - E)^2 / 2; L * der(i) = (1 - d) * v + d * E; C * der(v) = (d - 1) * i - v / R;";
    recovers(converter, |_, any| vec![any(0.1, 20.0), any(-60.0, -0.1), any(0.0, 1.0)]);
    let rates = [
        ("b + ln(b)", 1e-3, 50.0),
        ("sqrt(b) + b^1.7", 1e-3, 50.0),
        ("b^3 - b; require b > 0.6", 0.61, 9.0),
        ("b^3 - b", -0.57, 0.57),
        ("b + b^3 / (1 - (b / most)^2)", -1.99, 1.99),
        ("b / 100 + most * tanh(9 * b)", -3.0, 3.0),
        ("sin(1.9 * atan(0.3 * b + 0.97 * atan(10 * b)))", -0.15, 0.15),
    ];
    for (rate, low, high) in rates {
        let plant = format!("param most = 2; state a, b; input u; flat a; der(b) = u; der(a) = {rate};");
        recovers(&plant, |a, any| vec![a, any(low, high), any(-1.0, 1.0)]);
    }
    let tyre = "state v, w; input u; flat v; require v > 0; let slip = 0.3 * w / v - 1; der(w) = u;
        der(v) = 9 * sin(1.9 * atan(10 * slip - 0.97 * (10 * slip - atan(10 * slip))));";
    recovers(tyre, |v, any| vec![20.0 + v, (20.0 + v) * any(0.85, 1.15) / 0.3, any(-1.0, 1.0)]);
    let tanks = "state a, b; input u; flat a; let flow = sign(b - a) * sqrt(2 * abs(b - a)); der(a) = flow - a;
        der(b) = u - flow;";
    recovers(tanks, |a, any| vec![a, a + any(-2.0, 2.0), any(-1.0, 1.0)]);
    let geared = "param n = 5; state a, b; input u; flat a; let s = b / n - a; der(b) = u; der(a) = s + s^3 + s^5;";
    recovers(geared, |a, any| vec![a, 5.0 * (a + any(-2.0, 2.0)), any(-1.0, 1.0)]);
}

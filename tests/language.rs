//! Mathematics as people type it, and names that could collide with generated ones.

use fha_runtime::fha;
use std::f64::consts::PI;

/// Each spelling must give the value of the Rust beside it.
macro_rules! means {
    ($x:ident; $([$($spelling:tt)*] => $value:expr,)*) => {$({
        fha! { mod plant { state $x; input u; flat $x; der($x) = u + ($($spelling)*); } }
        for $x in [0.3_f64, 0.8] {
            let (state, input) = (plant::State { $x }, plant::Input { u: 0.0 });
            let rate = plant::dynamics(plant::Mode::Only, &Default::default(), &state, &input).$x;
            let expected: f64 = $value;
            assert!((rate - expected).abs() <= 1e-14 * expected.abs(), "`{}` is {rate}", stringify!($($spelling)*));
        }
    })*};
}

#[test]
fn operators_have_the_precedence_of_mathematics() {
    means! { x;
        [-x^2] => -(x * x),
        [-x**2 + 1] => 1.0 - x * x,
        [2 * x^2 / 4 * 3] => 1.5 * x * x,
        [2^3^2 * x] => 512.0 * x,
        [x^-2] => 1.0 / (x * x),
        [x^1/2] => x / 2.0,
        [x^(2/3) - +x] => x.powf(2.0 / 3.0) - x,
        [2^x + x^x] => 2f64.powf(x) + x.powf(x),
        [1 - x - 1/2] => 0.5 - x,
        [-x.sqrt()^3] => -x.powf(1.5),
        [sqrt((x - 1)^2)] => 1.0 - x,
        [if 1 < 0 { 1 } else if 0 <= 1 <= 2 { x } else { 3 } * 2] => 2.0 * x,
    }
}

#[test]
fn literals_are_exact() {
    means! { x;
        [(0.1 + 0.2 - 0.3) * 1e30 + x] => x,
        [1_000 + 0x10 + 0b11 + 0o7 + 2. + 1E3 + 2.5e-1f32 + 3u8 + 4_f64] => 2035.25,
        [2.0.sqrt() * 4.sqrt() * x] => 8f64.sqrt() * x,
        [pi + PI + π + std::f64::consts::PI] => 4.0 * PI,
    }
}

#[test]
fn functions_have_three_spellings() {
    means! { x;
        [sqrt(x) + x.sqrt() + f64::sqrt(x)] => 3.0 * x.sqrt(),
        [cbrt(-x) + exp(x) + x.ln()] => -x.cbrt() + x.exp() + x.ln(),
        [sin(x) + 2 * cos(x) + 3 * f32::tan(x)] => x.sin() + 2.0 * x.cos() + 3.0 * x.tan(),
        [asin(x) + 2 * acos(x) + 3 * atan(x)] => x.asin() + 2.0 * x.acos() + 3.0 * x.atan(),
        [sinh(x) + 2 * cosh(x) + 3 * tanh(x)] => x.sinh() + 2.0 * x.cosh() + 3.0 * x.tanh(),
        [atan2(x, -2) + x.atan2(3) + hypot(x, 2)] => x.atan2(-2.0) + x.atan2(3.0) + x.hypot(2.0),
        [abs(x - 0.5) * (x - 0.5) + x.powi(-3) + powf(x, 1.7)] => (x - 0.5).abs() * (x - 0.5) + x.powi(-3) + x.powf(1.7),
    }
}

fha! {
    mod names {
        const Some = 2, f64 = 3;
        param T = Some, S = 1, params = 4, constants = f64;
        switch flag, None;
        state t, state, r#in, gen;
        input input, mode, Result, v0;
        flat t, state, r#in, type = gen + t;
        require flag == 1 || !None;

        T * der(t) = input - params * t;
        der(state) = mode * S;
        der(r#in) = Result + constants;
        der(gen) = v0;

        mode Option { invariant t <= 1; }
        mode ALL { invariant t > 1; }
        transition name: Option -> ALL;
        transition r#match: ALL -> Option;
    }
}

fha! {
    mod unicode { param τ = 2; state θ; input ω; flat θ; τ * der(θ) = ω; mode Größe {} }
}

#[test]
fn any_name_can_be_used() {
    use names::{Flat, Input, Mode, Planner, State, Transition};
    let (start, goal) = (State::default(), Flat { t: 2.0, state: 1.0, r#in: 3.0, r#type: 5.0 });
    let plan =
        Planner::<f64>::default().start(Mode::Option, start).goal(Mode::ALL, goal).dwell(1.0).plan::<4>().unwrap();
    let end = plan.sample(plan.duration());
    assert_eq!(end.state, State { t: 2.0, state: 1.0, r#in: 3.0, r#gen: 3.0 });
    assert_eq!(end.input, Input { input: 8.0, mode: 0.0, Result: -3.0, v0: 0.0 });
    assert_eq!(Transition::r#match.to_string(), "match");

    let flag = [unicode::Flat { θ: 0.0 }, unicode::Flat { θ: 3.0 }];
    assert_eq!(unicode::inverse(unicode::Mode::Größe, &Default::default(), &flag).1.ω, 6.0);
}

#[test]
fn a_fragment_from_another_macro_keeps_its_grouping() {
    macro_rules! lag {
        ($(#[$attribute:meta])* $visibility:vis $name:ident, $gain:expr, $offset:literal) => {
            fha! { $(#[$attribute])* $visibility mod $name { state x; input u; flat x; der(x) = $gain * u + $offset; } }
        };
    }
    lag!(#[doc = "A lag."] pub(crate) plant, 1 + 2, -5);
    let rate = plant::dynamics(plant::Mode::Only, &Default::default(), &Default::default(), &plant::Input { u: 10.0 });
    assert_eq!(rate.x, 25.0);
}

fha! {
    mod shuffled {
        transition Back: High -> Low when drive == 0 && !(x >= 1) cost 2.5;
        mode High { invariant drive + boost == 2; let gain = 3; }
        der(x) = gain * u - drive * x;
        transition Forth: Low -> High;
        mode Low { let gain = 1 / limit; invariant !drive; }
        flat x;
        input u;
        const limit = 2 * half, half = 2;
        state x;
        switch drive, boost;
    }
}

#[test]
fn order_does_not_matter_and_switches_are_numbers() {
    use shuffled::{Flat, Mode, Step, Switches, Transition, inverse, step};
    let flag = |x: f64| [Flat { x }, Flat { x: 1.0 }];
    assert_eq!(inverse(Mode::Low, &Default::default(), &flag(2.0)).1.u, 4.0);
    assert_eq!(inverse(Mode::High, &Default::default(), &flag(2.0)).1.u, 1.0);
    let (on, off) = (Switches { drive: true, boost: true }, Switches::default());
    assert_eq!(step(Mode::Low, on, &flag(0.0)), Step::Fire(Transition::Forth));
    assert_eq!(step(Mode::Low, Switches { boost: false, ..on }, &flag(0.0)), Step::LeftInvariant);
    assert_eq!(step(Mode::High, on, &flag(0.0)), Step::Stay);
    assert_eq!(step(Mode::High, off, &flag(0.5)), Step::Fire(Transition::Back));
    assert_eq!(step(Mode::High, off, &flag(1.0)), Step::LeftInvariant);
}

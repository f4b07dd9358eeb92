//! The rank test, its suggestions, and stated inverses.

use super::{assert_accepted, assert_refused, campaign, design, errors};
use crate::analysis::Origin;
use crate::random::Random;

const PAIR: &str = "state a, b; input u;";

#[test]
fn scale_does_not_matter() {
    let chain = "state a, b, c, d; input u; der(a) = 1e9 * b + 1e-9 * a; der(b) = 1e-9 * c - 1e9 * b;
        der(c) = 1e9 * d + 1e-9 * a; der(d) = 1e-9 * u - 1e9 * c;";
    assert_accepted(&format!("{chain} flat a;"));
    assert_refused(&format!("{chain} flat z = a + 1e-9 * d;"), "not_flat", "`flat a;` works");
}

#[test]
fn a_term_that_dwarfs_the_others_does_not_fail_the_inverse() {
    assert_accepted(
        "state a, b, c; input u; flat a; 33 * der(a) = 1 / b - 0.33 * exp(a);
        0.47 * der(b) = 0.011 * c^2 - 3.3 * sin(b); 47 * der(c) = 3.6 * u^3 - 20 * exp(c);",
    );
}

#[test]
fn one_part_in_a_million_decides() {
    assert_refused(
        &format!("{PAIR} flat z = a - 1.000001 * b; der(a) = u - a; der(b) = u - 2 * b;"),
        "not_flat",
        "a - b",
    );
    assert_accepted(&format!("{PAIR} flat z = a - b; der(a) = u - a; der(b) = u - 1.000001 * b;"));
}

#[test]
fn identities_cancel() {
    let zeros = [
        "sin(b)^2 + cos(b)^2 - 1",
        "sin(2*b) - 2*sin(b)*cos(b)",
        "exp(a + b) - exp(a)*exp(b)",
        "tanh(b) - sinh(b)/cosh(b)",
    ];
    for zero in zeros {
        assert_accepted(&format!("{PAIR} flat a; der(a) = b + ({zero}) * u; der(b) = u;"));
        assert_refused(&format!("{PAIR} flat a; der(a) = a + ({zero}) * b; der(b) = u;"), "not_flat", "`b`");
    }
}

#[test]
fn flatness_must_hold_at_the_defaults_and_at_other_parameters() {
    let lags = "flat z = a - b; der(a) = u - a; der(b) = p * u - 2 * b;";
    assert_refused(&format!("param p = 1; {PAIR} {lags}"), "not_flat", "only at the default parameters");
    assert_accepted(&format!("const p = 1; {PAIR} {lags}"));
    assert_refused(
        &format!("param p = 0; {PAIR} flat a; der(a) = p * b; der(b) = u;"),
        "not_flat",
        "not at their defaults",
    );
}

#[test]
fn a_flat_mode_with_no_closed_form_is_not_called_not_flat() {
    for rate in ["b + exp(b)", "b^5 + b", "b + sin(b) / 2"] {
        assert_accepted(&format!("{PAIR} flat a; der(a) = {rate}; der(b) = u;"));
    }
    let coupled = "state a, b; input u, v; flat a, b; der(a) = u + exp(u) + v^3 + v; der(b) = u^3 + u - v - exp(v);";
    assert_refused(coupled, "no_inverse", "inverse { u = …; }");
    let cardano = "let s = sqrt(der(a)^2 / 4 + 1/27); inverse { b = cbrt(der(a) / 2 + s) + cbrt(der(a) / 2 - s); }";
    assert_accepted(&format!("{PAIR} flat a; der(a) = b^3 + b; der(b) = u; {cardano}"));
}

fn suggestion(error: &str) -> Option<&str> {
    error.lines().last()?.strip_suffix("` works")?.rsplit('`').next()
}

#[test]
fn the_suggestion_for_a_controllable_linear_mode_compiles() {
    let mut suggested = 0;
    for seed in 0..campaign(5) {
        let mut random = Random::new(seed);
        let (states, inputs) = (2 + random.below(4), 1 + random.below(3));
        let mut plant = String::from("param k = 1.7, m = 0.3;");
        let names = |letter: char, count: usize| (0..count).map(|index| format!("{letter}{index}")).collect::<Vec<_>>();
        let variables = [names('x', states), names('u', inputs)].concat();
        plant += &format!("state {}; input {};", names('x', states).join(", "), names('u', inputs).join(", "));
        for state in names('x', states) {
            let weights = ["0", "0", "0", "1", "-1", "2", "0.3", "-2.5", "1e-6", "k", "1/m"];
            let terms =
                variables.iter().map(|name| format!("{} * {name}", weights[random.below(9 + seed as usize % 3)]));
            plant += &format!("der({state}) = {};", terms.collect::<Vec<_>>().join(" + "));
        }
        let [error] = &errors(&plant)[..] else { panic!("{plant}") };
        match suggestion(error) {
            Some(outputs) if error.contains("made a `const`") => {
                assert_accepted(&format!("{} {outputs}", plant.replace("param", "const")));
            }
            Some(outputs) => assert_accepted(&format!("{plant} {outputs}")),
            None => assert!(error.contains("no flat output exists"), "{plant}\n{error}"),
        }
        suggested += u64::from(suggestion(error).is_some());
    }
    assert!(3 * suggested >= 2 * campaign(5));
}

#[test]
fn the_suggestion_for_a_nonlinear_mode_compiles() {
    let car = "state x, y, heading; input v, turn;
        der(x) = v * cos(heading); der(y) = v * sin(heading); der(heading) = turn;";
    let error = assert_refused(&format!("{car} flat x, heading;"), "not_flat", "nothing determines `y`");
    assert_accepted(&format!("{car} {}", suggestion(&error).unwrap()));
}

#[test]
fn spare_inputs_are_offered_as_flat_outputs() {
    let cases = [
        ("state T; input a, b; der(T) = a + 2 * b - T^4;", "flat T;", "flat T, b;"),
        ("state x, v; input a, b, c; der(x) = v; der(v) = a * cos(b) + c;", "flat z = 2 * x;", "flat z = 2 * x, b, c;"),
        ("state x, y; input a, c, b; der(x) = a + sin(y) + c; der(y) = b * x;", "flat x, y;", "flat x, y, c;"),
    ];
    for (plant, given, wanted) in cases {
        let error =
            assert_refused(&format!("{plant} {given}"), "not_flat", "more inputs than its flat outputs can use");
        assert_eq!(suggestion(&error), Some(wanted));
        assert_accepted(&format!("{plant} {wanted}"));
    }
}

#[test]
fn a_stated_inverse_must_be_right_everywhere() {
    let chain = format!("{PAIR} flat a; der(a) = b; der(b) = u;");
    assert_refused(
        &format!("{chain} inverse {{ u = 1.000001 * der(a, 2); }}"),
        "wrong_inverse",
        "but the equations give",
    );
    assert_refused(&format!("{chain} inverse {{ b = sqrt(der(a)^2); }}"), "wrong_inverse", "der(a) = -");
    assert_accepted(&format!("{chain} require b > 0; inverse {{ b = sqrt(der(a)^2); }}"));
    let square = format!("{PAIR} flat a; der(a) = b^2; der(b) = u; inverse {{ b = -sqrt(der(a)); }}");
    assert_accepted(&square);
    assert_refused(&format!("{square} require b > 0;"), "wrong_inverse", "the stated `b`");
    let gain = "param p = 1; state a; input u; flat a; der(a) = p * u; inverse { u = der(a); }";
    assert_refused(gain, "wrong_inverse", "other parameters than the defaults");
}

/// The conditions that the only mode's plans keep to, in words.
fn conditions(statements: &str) -> Vec<String> {
    let bounds = &design(statements).modes[0].bounds;
    let in_rows = bounds.cells.0.iter().flat_map(|cell| &cell.rows).filter_map(|row| bounds.origins.get(row));
    let origins = in_rows.chain(bounds.binding().map(|limit| &limit.origin));
    origins.map(|origin: &Origin| origin.text().to_string()).collect()
}

#[test]
fn side_conditions_are_kept_and_reduced() {
    let cases: [(&str, &[&str]); 9] = [
        ("der(a) = sqrt(b); der(b) = u;", &["der(a) >= 0"]),
        ("der(a) = exp(b); der(b) = u;", &["der(a) > 0"]),
        ("der(a) = 2 * sin(b); der(b) = u;", &["der(a) < 2", "der(a) > -2"]),
        ("der(a) = b * a / a; der(b) = u;", &["a != 0"]),
        ("der(a) = b; a * der(b) = u; require a >= 0;", &["a > 0"]),
        ("der(a) = b - abs(a); der(b) = u;", &["a != 0"]),
        ("der(a) = b - a * abs(a); der(b) = u;", &[]),
        ("param k = 2; der(a) = k * b; der(b) = u;", &["k != 0"]),
        ("der(a) = b; der(b) = u; inverse { b = 1e7 - sqrt((der(a) - 1e7)^2); }", &["der(a) < 10000000"]),
    ];
    for (statements, expected) in cases {
        assert_eq!(conditions(&format!("{PAIR} flat a; {statements}")), expected, "{statements}");
    }
}

#[test]
fn the_cut_of_an_angle_is_a_condition_only_if_something_can_see_it() {
    let car = "state x, y, h; input v, w; flat x, y; require v > 0; der(x) = v * cos(h); der(y) = v * sin(h);";
    assert_eq!(conditions(&format!("{car} der(h) = w - sin(h);")), ["v > 0"]);
    for seen in ["der(h) = w - h;", "der(h) = w; require h < 4;", "der(h) = w - sin(h / 2);"] {
        assert!(conditions(&format!("{car} {seen}")).iter().any(|text| text.starts_with("der(x) > 0 ||")), "{seen}");
    }
}

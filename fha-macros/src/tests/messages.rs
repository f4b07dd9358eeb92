//! Mistakes, and the cause that each error names. `tests/ui` shows how they look.

use super::{assert_accepted, assert_refused, errors};

const LAG: &str = "state x; input u; flat x;";

#[test]
fn expressions_that_could_be_misread_are_refused() {
    let cases = [
        ("0,5 * x", "syntax", "decimal comma"),
        ("sqrt(0,5)", "syntax", "decimal comma"),
        ("2 x", "syntax", "2 * x"),
        ("2x", "syntax", "2 * x"),
        ("2(x + 1)", "syntax", "operator is missing"),
        ("(x + 1)(x - 1)", "syntax", "operator is missing"),
        ("x(1 + x)", "syntax", "not a function"),
        ("log(x)", "syntax", "ambiguous"),
        ("x.log(10)", "syntax", "ambiguous"),
        ("|x|", "syntax", "abs(x)"),
        (".5", "syntax", "0.5"),
        ("x % 2", "syntax", "remainder"),
        ("x as f64", "syntax", "cast"),
        ("e^x", "unknown_name", "exp(x)"),
        ("sgn(x)", "unknown_name", "write `sign`"),
        ("powi(x, 0.5)", "syntax", "whole"),
        ("der(x, 1.5)", "syntax", "whole"),
        ("1 / (1 - 1)", "syntax", "no real value"),
        ("0 / 0", "syntax", "no real value"),
        ("(-8)^(1/3)", "syntax", "no real value"),
        ("tan(pi / 2)", "syntax", "no real value"),
        ("1e999", "syntax", "range"),
        ("\"x\"", "syntax", "expected a number"),
        ("if x > 0 { 1 }", "syntax", "else"),
        ("if x { 1 } else { 0 }", "syntax", "expected a condition"),
        ("other::VALUE", "unknown_name", "Rust items"),
    ];
    for (term, code, evidence) in cases {
        assert_refused(&format!("{LAG} der(x) = u + {term};"), code, evidence);
    }
    let conditions = [
        ("0 < x > 1", "one way"),
        ("x = 1", "=="),
        ("x > 0 & x < 1", "&&"),
        ("x > 0 and x < 1", "&&"),
        ("!x > 0", "!(x > 0)"),
    ];
    for (condition, evidence) in conditions {
        assert_refused(&format!("{LAG} der(x) = u; require {condition};"), "syntax", evidence);
    }
}

#[test]
fn declarations() {
    let cases = [
        ("state x;", "syntax", "defined twice"),
        ("const a = b, b = a + 1; ", "syntax", "in terms of itself"),
        ("param p = 1; const a = 2 * p;", "syntax", "not fixed"),
        ("stat y;", "syntax", "did you mean `state`?"),
        ("invariant x > 0;", "syntax", "inside a `mode`"),
        ("mode A { state y; }", "syntax", "inside a mode"),
        ("mode A {} transitions single;", "syntax", "modes are written"),
        ("transition T: A -> B;", "unknown_name", "derived"),
        ("mode Idle {} transition T: Idle -> Idel when x > 1;", "unknown_name", "did you mean `Idle`?"),
        ("mode A {} transition T: A -> A when x > 1 reset { u = 0; }", "syntax", "`reset` sets states"),
        ("mode A {} transition T: A -> A when x > 1 cost -1 reset { x = 0; }", "syntax", "negative"),
        ("inverse { u = u; }", "syntax", "too early"),
        ("let unused = y + 1;", "unknown_name", "`y`"),
        ("state self;", "syntax", "reserved"),
    ];
    for (statements, code, evidence) in cases {
        let errors = errors(&format!("{LAG} der(x) = u; {statements}"));
        let is_right = |error: &String| error.contains(&format!("[fha::{code}]")) && error.contains(evidence);
        assert!(!errors.is_empty() && errors.iter().all(is_right), "{statements}\ngives {errors:#?}");
    }
}

#[test]
fn unbalanced_equations() {
    let cases = [
        ("der(x) = u; der(x) = 2 * x;", "`der(x) = 2 * x`"),
        ("der(x, 1 + 1) = u;", "make `der(x)` a state"),
        ("der(x) = der(u);", "make `u` a state"),
        ("der(x)^3 = u;", "linear in the derivatives"),
        ("state y; der(x) + der(y) = u; 2 * der(x) + 2 * der(y) = x;", "singular"),
        ("param m = 0; m * der(x) = u;", "singular"),
        ("der(x) = u + sqrt(-1 - x^2);", "defined"),
    ];
    for (equations, evidence) in cases {
        assert_refused(&format!("{LAG} {equations}"), "unbalanced", evidence);
    }
}

#[test]
fn branches_and_conditions() {
    let kink = format!("{LAG} der(x) = u + if x > 1 {{ 1 }} else {{ 0 }};");
    assert_refused(&format!("{kink} mode A {{ invariant x >= 1; }}"), "undecided_branch", "`x > 1`");
    assert_accepted(&format!("{kink} mode A {{ invariant 2 * x > 3; }}"));
    assert_refused(&kink, "undecided_branch", "let name = x > 1;");
    let set_point = format!("param top = 1; {LAG} der(x) = u + if x > top {{ 1 }} else {{ 0 }};");
    assert_refused(&format!("{set_point} mode A {{}}"), "undecided_branch", "add `x > top` or its negation");
    assert_accepted(&format!("{set_point} mode A {{ invariant x > top; }}"));
    assert_accepted(&format!("const k = 3; {LAG} der(x) = k * u; mode A {{ invariant abs(u - x) < pi; }}"));
    assert_refused(
        &format!("{LAG} der(x) = u; mode A {{ invariant u > 1 && der(x) < 0; }}"),
        "empty_mode",
        "`u > 1` and `der(x) < 0`",
    );
    assert_refused(&format!("{LAG} der(x) = u; require x < 0; mode A {{ invariant x > 1; }}"), "empty_mode", "`x < 0`");
    assert_refused("", "not_flat", "no flat output");
}

#[test]
fn the_suggested_transition_mends_the_graph() {
    for hot in ["x > 50", "x >= 40"] {
        let plant = format!(
            "{LAG} der(x) = u; mode Cold {{ invariant x <= 50; }} mode Hot {{ invariant {hot}; }}
            transition Warm: Cold -> Hot when x > 50;"
        );
        let error = assert_refused(&plant, "unreachable", "`Hot` cannot reach `Cold`");
        assert_accepted(&format!("{plant} {}", error.rsplit('`').nth(1).unwrap()));
    }
}

#[test]
fn second_names_are_seen_through() {
    let friction = "state x, v; input u; flat x; der(x) = v; der(v) = u - if v > 0 { 1 } else { -1 };";
    assert_accepted(&format!("{friction} mode Ahead {{ invariant der(x) > 0; }}"));
    assert_accepted(
        "state v; input u; let energy = v^2 / 2; flat energy; require v > 0; der(v) = u;
        inverse { v = sqrt(2 * energy); } mode Slow { invariant der(energy) + energy < 4; }",
    );
}

#[test]
fn jumps() {
    let ball = "state h, v; input u; flat h; der(h) = v; der(v) = u; mode Air { invariant h >= 0; }";
    assert_refused(
        &format!("{ball} transition Hit: Air -> Air when h <= 0 reset {{ v = -0.8 * v; }}"),
        "instant_loop",
        "h = 0",
    );
    let saw = |next: &str| {
        format!(
            "{LAG} der(x) = u; mode A {{ invariant x <= 9; }} transition T: A -> A when x >= 5 reset {{ x = {next}; }}"
        )
    };
    assert_refused(&saw("x + 1"), "instant_loop", "x = 5");
    assert_accepted(&saw("x - 1"));
    assert_accepted(&saw("sqrt(x)"));
    assert_refused(&saw("x^2"), "bad_landing", "lands at `x = 25`");
}

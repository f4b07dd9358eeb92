//! Faults that hide behind a bound, in a narrow band, behind an `||` or inside a power.

use super::{assert_accepted, assert_refused, design};

const MASS: &str = "state x, v; input u; flat x; der(x) = v; der(v) = u;";

#[test]
fn a_guard_behind_a_bound_is_dead() {
    let barred = |bounds: &str| {
        format!(
            "{MASS} param top = 4; mode Low {{ {bounds} }} mode High {{}}
             transition Up: Low -> High when x >= 5; transition Down: High -> Low when x <= 3;"
        )
    };
    for bound in ["x <= 4", "x < 5", "x <= top", "x^2 + v^2 <= 16", "x <= 3 || x >= 5", "abs(x) <= 4 + sin(v) / 2"] {
        assert_refused(
            &barred(&format!("require {bound}; require u <= 1;")),
            "dead_transition",
            &format!("keeps to `{bound}`,"),
        );
    }
    assert_refused(&barred("require x <= v && v <= 4;"), "dead_transition", "`x <= v` and `v <= 4`");
    for bound in ["x <= 5", "x^2 + v^2 <= 26", "x <= 3 || v^2 >= 5"] {
        assert_accepted(&barred(&format!("require {bound};")));
    }
}

#[test]
fn guards_may_overlap_where_a_bound_forbids_it() {
    let fork = |bound: &str, [left, right]: [&str; 2]| {
        format!(
            "{MASS} switch a, b; initial S; {bound} mode S {{}} mode L {{}} mode R {{}}
             transition Left: S -> L when {left}; transition Right: S -> R when {right};"
        )
    };
    for (bound, guards) in
        [("x + v <= 1.5", ["x >= 1", "v >= 1"]), ("x * v < 1", ["x >= 1", "v >= 1"]), ("!(a && b)", ["a", "b"])]
    {
        assert_refused(&fork("", guards), "nondeterministic", "`Left` and `Right`");
        assert_accepted(&fork(&format!("require {bound};"), guards));
    }
    assert_refused(&fork("require x * v <= 2;", ["x >= 1", "v >= 1"]), "nondeterministic", "`Left` and `Right`");
}

#[test]
fn a_stated_inverse_is_tried_at_its_kinks_at_rest_and_at_its_bounds() {
    let bump = |of: &str, width: &str| format!("(abs({of} + {width}) - 2 * abs({of}) + abs({of} - {width}))");
    let faults = [
        bump("der(x)", "1e-5"),
        bump("(x - 0.3)", "1e-12"),
        bump("(x^2 + der(x)^2 - 2)", "1e-7"),
        format!("{} * {}", bump("(x - 0.3)", "1e-4"), bump("(der(x) + 0.2)", "1e-4")),
        "sqrt((x - 0.3)^2) + sqrt((x - 0.30002)^2) - 2 * sqrt((x - 0.30001)^2)".into(),
        "exp(-1e14 * der(x)^2)".into(),
    ];
    for fault in faults {
        assert_refused(&format!("{MASS} inverse {{ u = der(x, 2) + {fault}; }}"), "wrong_inverse", "contradicts");
    }
    let at_the_end = format!("{MASS} require x <= 7; inverse {{ u = der(x, 2) + exp(-1e12 * (x - 7)^2); }}");
    assert_refused(&at_the_end, "wrong_inverse", "contradicts");
    assert_accepted(&format!("{MASS} require x >= 1; inverse {{ u = der(x, 2) + {}; }}", bump("x", "1e-5")));
    assert_accepted("state v; input u; flat v; der(v) = u - v * abs(v); inverse { u = der(v) + v * abs(v); }");
}

#[test]
fn a_domain_behind_an_or_binds_only_there() {
    let cells = |bound: &str| {
        let design = design(&format!("{MASS} require {bound};"));
        let reaches = |x: i64, v: i64| {
            let point =
                [(0, x), (1, v)].map(|(entry, value)| (entry, crate::symbolic::Rational::integer(value))).into();
            design.modes[0].bounds.cells.0.iter().any(|cell| cell.rows.iter().all(|row| row.holds_at(&point)))
        };
        [reaches(-1, 0), reaches(-1, 9), reaches(1, 0)]
    };
    assert_eq!(cells("x <= 0 || v <= sqrt(2 * x)"), [true; 3]);
    assert_eq!(cells("!(x > 0 && v > ln(x) + 1)"), [true; 3]);
    assert_eq!(cells("v >= 5 || v <= sqrt(x)"), [false, true, true]);
    assert_eq!(cells("v >= 5 || sqrt(x)^2 <= 3"), [false, true, true]);
    assert_eq!(cells("!(v >= 5 || v > sqrt(x))"), [false, false, true]);
}

#[test]
fn the_degrees_of_nested_powers_multiply() {
    let with = |term: &str| format!("param k = 1; state x; input u; flat x; let big = x^40; der(x) = u + {term};");
    for term in ["(x^100)^100", "(x^40 + 1)^40", "big^30", "(k^40)^40", "(x^(1/40))^(1/40)", "x^1000 * x^1000"] {
        assert_refused(&with(term), "too_large", "degree 1024");
    }
    ["(x^32)^32", "sin(big)^40", "sqrt(big)^50"].into_iter().for_each(|term| assert_accepted(&with(term)));
}

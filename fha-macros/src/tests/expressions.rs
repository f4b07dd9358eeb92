//! Higher derivatives and piecewise functions.

use super::{assert_accepted, assert_refused, design};
use crate::analysis::{Design, Limit};
use crate::symbolic::{Kind, Point, Rational};

const SHAFT: &str = "state w; input u; flat w;";

fn texts(names: &[crate::syntax::Name]) -> Vec<&str> {
    names.iter().map(|name| &*name.text).collect()
}

#[test]
fn a_higher_derivative_brings_its_states() {
    let cases: [(&str, &[&str]); 6] = [
        ("state q; der(q, 2) + der(q) = u;", &["q", "q_dot"]),
        ("state q; const n = 3; der(q, n) = u - q_ddot;", &["q", "q_dot", "q_ddot"]),
        ("state q; let momentum = (2 + sin(q)) * der(q); der(momentum) = u;", &["q", "q_dot"]),
        ("state q_dot, q; der(q) = q_dot; der(q, 2) = u;", &["q_dot", "q"]),
        ("state q, m; der(q, 2) = m - q; der(m, 2) = u + q - m;", &["q", "m", "q_dot", "m_dot"]),
        ("state q, v; der(q) = v; der(v) = u; require der(q, 3) < 1;", &["q", "v"]),
    ];
    for (statements, states) in cases {
        assert_eq!(texts(&design(&format!("input u; flat q; {statements}")).outline.names.states), states);
    }
    assert_accepted("state q; input u; flat z = 2 * q; der(z, 2) = u - der(z);");
    assert_accepted("state q; input u; flat q; der(q, 2) = u - q_dot; inverse { u = der(q, 2) + der(q); }");
    assert_refused("state q; input u; flat q; param q_dot = 1; der(q, 2) = u;", "syntax", "brings a state");
}

#[test]
fn piecewise_functions_give_a_derived_automaton_its_modes() {
    let cases: [(&str, &[&str]); 13] = [
        ("der(w) = u - sign(w) - sign(2 * w);", &["SignNegative", "SignPositive"]),
        ("der(w) = u - w.min(3);", &["MinFirst", "MinSecond"]),
        ("let loss = clamp(w, -1, 1); der(w) = u - loss;", &["ClampLow", "ClampWithin", "ClampHigh"]),
        ("der(w) = u - interp(w, [0, 1, 2], [5, 5, 3]);", &["InterpPiece0", "InterpPiece2", "InterpPiece3"]),
        (
            "der(w) = u - max(w - 1, 0) - max(w - 2, 0);",
            &["MaxFirstMax2First", "MaxFirstMax2Second", "MaxSecondMax2Second"],
        ),
        ("der(w) = u - max(min(w, 1), 0);", &["MaxFirstMinFirst", "MaxFirstMinSecond", "MaxSecondMinFirst"]),
        ("let forward = w >= 0; der(w) = u - sign(w) - forward;", &["NotForward", "Forward"]),
        ("param p = 1; der(w) = u * max(p, 0.1) * sign(p) - min(2, pi);", &["Only"]),
        ("der(w) = u - sqrt(w) * interp(w, [0, 1], [1, 2]);", &["InterpPiece1", "InterpPiece2"]),
        ("der(w) = interp(u, [0, 1, 2], [0, 1, 3]); require 0 <= u <= 2;", &["InterpPiece1", "InterpPiece2"]),
        ("der(w) = u - 2 * w.signum() * sqrt(3 * w.abs());", &["Only"]),
        ("der(w) = u - sign(w) * sqrt(1 + abs(w));", &["SignNegative", "SignPositive"]),
        ("let most = min(1, 2 - w); der(w) = u; require u <= most;", &["Only"]),
    ];
    for (statements, modes) in cases {
        assert_eq!(texts(&design(&format!("{SHAFT} {statements}")).outline.modes), modes, "{statements}");
    }
}

#[test]
fn a_written_mode_must_settle_them() {
    let written =
        |term: &str, invariant: &str| format!("{SHAFT} der(w) = u - {term}; mode M {{ invariant {invariant}; }}");
    assert_accepted(&written("sign(w)", "w >= 0"));
    assert_refused(&written("sign(w)", "w <= 0"), "undecided_branch", "does not decide `w < 0`");
    assert_accepted(&written("min(w, 5) - max(w, 5)", "w >= 5"));
    assert_refused(&written("clamp(w, 0, 5)", "w >= 4"), "undecided_branch", "does not decide `w <= 5`");
}

#[test]
fn their_names_are_contextual() {
    assert_accepted(
        "param min = 1, max = 2; state sign; input clamp; flat sign; let interp = max(min, max); der(sign) = clamp * interp;",
    );
}

#[test]
fn bad_tables_are_refused_with_their_cause() {
    let cases = [
        ("interp(w, [0, 1], [1])", "2 points and 1 value"),
        ("interp(w, [], [])", "0 points"),
        ("interp(w, [0, 2, 2], [1, 2, 3])", "point 3 is not above point 2"),
        ("interp(w, 0, [1])", "expected a list"),
        ("2 * [w + 1]", "to group terms"),
        ("clamp(w, 2, 1)", "no real value"),
        ("min(w)", "takes 2 arguments"),
    ];
    for (term, evidence) in cases {
        assert_refused(&format!("{SHAFT} der(w) = u; require u <= {term};"), "syntax", evidence);
    }
}

/// Whether the only mode allows a flag of `w` and `u`.
fn allows<'c>(design: &Design<'c>, flag: [f64; 2]) -> bool {
    let (names, bounds) = (&design.outline.names, &design.modes[0].bounds);
    let entries = flag.into_iter().enumerate().map(|(entry, value)| (names.at_entry(entry), value));
    let point = Point::new(entries.chain(names.variables(Kind::Parameter).zip(design.defaults.iter().copied())), 0);
    let exact = flag.into_iter().filter_map(Rational::from_f64).enumerate().collect();
    let keeps = |limit: &Limit<'c>| {
        let margins: Option<Vec<f64>> =
            limit.alternatives.iter().map(|&[left, right]| point.value(left - right)).collect();
        margins.is_some_and(|all| all.into_iter().any(|margin| limit.relation.holds(margin < 0.0, margin == 0.0)))
    };
    bounds.cells.0.iter().any(|cell| cell.rows.iter().all(|row| row.holds_at(&exact))) && bounds.binding().all(keeps)
}

#[test]
fn a_piecewise_bound_allows_what_it_says_and_has_one_cell_unless_it_jumps() {
    type Case = (&'static str, fn(f64) -> f64, bool);
    let cases: [Case; 14] = [
        ("min(3, 6 - w)", |w| (6.0 - w).min(3.0), true),
        ("max(1, w)", |w| w.max(1.0), true),
        ("clamp(w^2, 1, cap)", |w| (w * w).clamp(1.0, 4.0), true),
        ("interp(w, xs, [1, cap, 2])", |w| (1.0 + 3.0 * w).min(5.0 - w).max(if w < 1.0 { 1.0 } else { 2.0 }), true),
        ("min(cap, power / abs(w))", |w| (8.0 / w.abs()).min(4.0), true),
        ("-max(-cap, -power / w^2)", |w| (8.0 / (w * w)).min(4.0), true),
        ("if w < 2 { 4 } else { 8 / w }", |w| if w < 2.0 { 4.0 } else { 8.0 / w }, true),
        ("if abs(w) <= base { cap } else { cap * base / abs(w) }", |w| (8.0 / w.abs()).min(4.0), true),
        ("if w < 0 { 1 } else if w < 2 { 1 + w } else { 3 }", |w| (1.0 + w).clamp(1.0, 3.0), true),
        ("if w > 1 { 1 + sqrt(w - 1) } else { 1 }", |w| 1.0 + (w - 1.0).max(0.0).sqrt(), true),
        ("if w < 1 { 4 } else { 2 }", |w| if w < 1.0 { 4.0 } else { 2.0 }, false),
        ("if w < base { cap } else { power / w }", |w| if w < 2.0 { 4.0 } else { 8.0 / w }, false),
        ("if w < base { 1 } else { power / w }", |w| if w < 2.0 { 1.0 } else { 8.0 / w }, false),
        ("2 + sign(w)", |w| if w >= 0.0 { 3.0 } else { 1.0 }, false),
    ];
    for (most, reference, is_joined) in cases {
        let numbers = "const xs = [0, 1, 3]; param cap = 4, power = 8, base = 2;";
        let design = design(&format!("{SHAFT} {numbers} der(w) = u; require abs(u) <= {most};"));
        let bounds = &design.modes[0].bounds;
        let has_no_choice = bounds.cells.0.len() == 1 && bounds.limits.iter().all(|it| it.alternatives.len() == 1);
        assert_eq!(has_no_choice, is_joined, "{most}");
        for w in (-20..=20).map(|step| f64::from(step) / 4.0) {
            for share in [-1.001, -0.999, 0.0, 0.999, 1.001_f64] {
                let (u, is_inside) = (share * reference(w), share.abs() < 1.0);
                // On a jump's very edge, the lesser of its two sides may bind.
                let is_excused = !is_joined && is_inside && u.abs() >= reference(w - 1e-9);
                assert!(allows(&design, [w, u]) == is_inside || is_excused, "{most} at {w}, {u}");
            }
        }
    }
}

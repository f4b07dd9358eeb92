//! Verdicts on guards and invariants that are curved, or read parameters or inputs.

use super::{assert_accepted, assert_refused, design, errors};
use crate::random::Random;
use crate::symbolic::{Kind, Point, Precise, Value};

const PLANE: &str = "state x, y; input u, w; flat x, y; der(x) = u; der(y) = w;";

fn codes(statements: &str) -> Vec<String> {
    let code = |error: String| error.split("[fha::").nth(1).unwrap().split(']').next().unwrap().to_string();
    crate::hash::distinct(errors(statements).into_iter().map(code))
}

/// The value that a message gives a variable.
fn witnessed(message: &str, name: &str) -> f64 {
    let text = message.split(&format!("{name} = ")).nth(1).map_or("0", |rest| rest.split([',', '`']).next().unwrap());
    text.split('/').map(|part| part.parse::<f64>().unwrap()).reduce(|above, below| above / below).unwrap()
}

#[test]
fn two_discs_overlap_as_their_centres_and_radii_say() {
    let (mut random, mut seen) = (Random::new(0), [0; 3]);
    for round in 0..30 {
        let apart = [0.5, 2.0, 5.0][round % 3];
        let scale = [0.01, 1.0, 100.0][random.below(3)];
        let [cx, cy, near, far] = [(-apart, apart), (-apart, apart), (0.5, 3.0), (0.5, 3.0)]
            .map(|(low, high)| scale * random.between(low, high));
        let (first, second) = ("x^2 + y^2", format!("(x - {cx})^2 + (y - {cy})^2"));
        let model = format!(
            "{PLANE} initial Out; mode Out {{}} mode A {{}} mode B {{}}
             transition InA: Out -> A when {first} <= {near}^2; transition InB: Out -> B when {second} <= {far}^2;"
        );
        let distance = cx.hypot(cy);
        if distance > near + far {
            assert_eq!(design(&model).doubts, [""; 0], "{model}");
            seen[0] += 1;
        } else if distance > (near - far).abs() {
            let error = assert_refused(&model, "nondeterministic", "`InA` and `InB`");
            let (x, y) = (witnessed(&error, "x"), witnessed(&error, "y"));
            assert!(x.hypot(y) <= near && (x - cx).hypot(y - cy) <= far, "{error}");
            assert!(x.hypot(y) > 0.999 * near && (x - cx).hypot(y - cy) > 0.999 * far, "{error}");
            seen[1] += 1;
        } else {
            assert_refused(&model, "dead_transition", if near < far { "`InA`" } else { "`InB`" });
            seen[2] += 1;
        }
    }
    assert!(seen.iter().all(|&count| count > 0), "{seen:?}");
}

#[test]
fn each_fault_is_found_on_a_curve() {
    let zone = |inside: &str, enter: &str, leave: &str| {
        format!(
            "{PLANE} mode In {{ invariant {inside}; }} mode Out {{}} transition Enter: Out -> In when {enter}; transition Leave: In -> Out when {leave};"
        )
    };
    assert_accepted(&zone("x^2 + y^2 <= 2", "x^2 + y^2 <= 1", "x^2 + y^2 >= 2"));
    assert_refused(&zone("true", "x^2 + y^2 <= 1", "x^2 + y^2 >= 1"), "instant_loop", "`Enter` → `Leave`");
    assert_refused(&zone("x^2 + y^2 <= 1", "x^2 + y^2 <= 0.5", "x >= 1.1"), "dead_transition", "out of reach");
    assert_refused(&zone("x^2 + y^2 <= 1", "x * y >= 3", "x^2 + y^2 >= 1 && x * y < 2"), "bad_landing", "`Enter`");
    assert_refused(&zone("cos(x) + y^2 < -1.5", "x > 0", "x < 0"), "empty_mode", "`In`");
}

#[test]
fn what_is_neither_proved_nor_refuted_is_listed() {
    let model = format!(
        "{PLANE} initial Out; mode Out {{}} mode A {{}} mode B {{}}
         transition InA: Out -> A when x^2 + y^2 < 1; transition InB: Out -> B when (x - 2)^2 + y^2 < 1;"
    );
    let design = design(&model);
    assert_eq!(design.doubts, ["`InA` and `InB` cannot both fire"]);
    let is_clear_of_its_rival = |gate: &crate::analysis::Gate| gate.curved.len() == 2;
    assert!(design.transitions.iter().all(|it| !it.gates.is_empty() && it.gates.iter().all(is_clear_of_its_rival)));
}

#[test]
fn other_parameters_break_a_rule_exactly_where_they_would_be_refused_as_constants() {
    let model = |declaration: &str, [low, high, top, trip]: [f64; 4]| {
        format!(
            "{declaration} low = {low}, high = {high}, top = {top}, trip = {trip}; {PLANE} initial Heat;
             mode Heat {{ invariant x <= top; }} mode Rest {{ invariant x >= 0; }} mode Stop {{}}
             transition Off: Heat -> Rest when x >= high; transition On: Rest -> Heat when x <= low;
             transition Trip: Rest -> Stop when x >= trip && y >= 0;"
        )
    };
    let mut random = Random::new(1);
    let settings: Vec<_> = (0..120).map(|_| [(); 4].map(|()| random.below(6) as f64 - 1.0)).collect();
    let verdicts: Vec<_> = settings.iter().map(|&values| codes(&model("const", values))).collect();
    for (&values, verdict) in settings.iter().zip(&verdicts) {
        assert_eq!(&codes(&model("param", values)), verdict, "{values:?}");
    }
    let design = design(&model("param", [1.0, 2.0, 3.0, 4.0]));
    for (values, verdict) in settings.iter().zip(&verdicts) {
        let point = Point::new(design.outline.names.variables(Kind::Parameter).zip(values.map(Precise::from_f64)), 0);
        assert_eq!(
            design.rules.iter().all(|rule| rule.condition.can_hold_at(&point)),
            verdict.is_empty(),
            "{values:?}"
        );
    }
    assert!(verdicts.iter().any(Vec::is_empty) && crate::hash::distinct(verdicts.concat()).len() >= 4);
}

#[test]
fn guards_on_an_input_are_judged_inside_the_bounds() {
    let gears = |bound: &str| {
        format!(
            "state v; input throttle; flat v; 9 * der(v) = pull * throttle - v^2; {bound} initial Second;
             mode First {{ let pull = 60; }} mode Second {{ let pull = 35; }} mode Third {{ let pull = 22; }}
             transition Up: Second -> Third when v >= 14 + 8 * throttle;
             transition Down: Second -> First when v <= 2 + 3 * throttle;"
        )
    };
    assert_eq!(design(&gears("require 0 <= throttle <= 1;")).doubts, [""; 0]);
    assert_refused(&gears(""), "nondeterministic", "`Up` and `Down`");
}

#[test]
fn a_derived_automaton_has_the_modes_that_can_hold_at_the_defaults() {
    let design = design(
        "param low = 1, high = 2; state x, y; input u, w; flat x, y;
         let inner = x^2 + y^2 < low, outer = x^2 + y^2 > high, far = x > 3;
         der(x) = u - inner * x - far; der(y) = w - outer * y;",
    );
    let names: Vec<_> = design.outline.modes.iter().map(|name| &*name.text).collect();
    assert_eq!(names, ["NotInnerNotOuterNotFar", "NotInnerOuterNotFar", "NotInnerOuterFar", "InnerNotOuterNotFar"]);
    assert_eq!((design.transitions.len(), design.doubts.len()), (6, 0));
}

#[test]
fn a_long_ladder_of_set_points_stays_within_the_budget() {
    let rung = |at: usize| {
        let below = at - 1;
        format!(
            "mode M{at} {{}} transition Up{at}: M{below} -> M{at} when x >= {at} * step;
             transition Down{at}: M{at} -> M{below} when x <= {at} * step - gap;"
        )
    };
    let design =
        design(&format!("param step = 1, gap = 0.2; {PLANE} mode M0 {{}} {}", String::from_iter((1..40).map(rung))));
    assert!(design.rules.iter().any(|rule| rule.text.starts_with("gap > 0")));
}

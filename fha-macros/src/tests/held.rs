//! `held`, `initial` and `dwell`.

use super::{assert_accepted, assert_refused, design};

fn capacitor(off: &str, leak: f64) -> String {
    format!(
        "switch closed; state v, i; input u; flat v; der(v) = closed * i - {leak} * v; der(i) = u - i - closed * v;
         mode Off {{ invariant !closed; {off} }} mode On {{ invariant closed; }}
         transition Close: Off -> On; transition Open: On -> Off;"
    )
}

fn hoist(parked: &str, stop: &str) -> String {
    format!(
        "switch run; state x, v; input u; flat z = 2 * x; der(x) = v;
         mode Parked {{ {parked} }} mode Moving {{ invariant run; der(v) = u; }}
         transition Go: Parked -> Moving when run; transition Stop: Moving -> Parked when !run && {stop};"
    )
}

#[test]
fn a_held_state_must_not_move() {
    assert_accepted(&capacitor("held v; flat i;", 0.0));
    assert_refused(&capacitor("held v; flat i;", 0.5), "unbalanced", "cannot hold `v`: its rate is `-0.5 * v`");
    assert_refused(&capacitor("held v;", 0.0), "not_flat", "`flat i;` works");
    assert_refused(&capacitor("held u; flat i;", 0.0), "syntax", "not a state");
    assert_refused(&hoist("held x, v; der(v) = 0; u = 0;", "v == 0"), "unbalanced", "its rate is `v`");
    assert_refused(&hoist("held x, v; v = 0; u = 0;", "v == 0"), "unbalanced", "write `der(v) = 0;`");
}

#[test]
fn the_invariant_can_fix_a_held_state_through_its_other_name() {
    let design = design(&hoist("invariant der(x) == 0; held x, v; der(v) = 0; u = 0;", "v == 0"));
    assert_eq!(design.modes[0].invariant_text, "v == 0");
}

#[test]
fn the_suggested_held_mends_the_mode() {
    assert_refused(&capacitor("", 0.0), "not_flat", "`held v; flat i;` works");
    for (rest, help) in [("u = 0;", "held x, v;"), ("", "held x, v; flat u;")] {
        let parked = format!("invariant v == 0; der(v) = 0; {rest}");
        assert_refused(&hoist(&parked, "v == 0"), "not_flat", &format!("`{help}` works"));
        assert_accepted(&hoist(&format!("{parked} {help}"), "v == 0"));
    }
}

#[test]
fn a_held_state_gets_a_hidden_slot_only_if_it_needs_one() {
    let shared = design(&capacitor("held v; flat i;", 0.0));
    assert_eq!((shared.outline.names.outputs.len(), shared.outline.names.hidden), (2, 0));
    let hidden = design(&hoist("invariant v == 0 && z >= 1; held x, v; der(v) = 0; u = 0;", "v == 0"));
    assert_eq!((hidden.outline.names.outputs.len(), hidden.outline.names.hidden), (2, 1));
    assert_eq!(hidden.modes[0].outputs.iter().map(|it| it.map(|it| it.held)).collect::<Vec<_>>(), [None, Some(true)]);
    assert_eq!(hidden.modes[0].invariant_text, "v == 0 && x >= 0.5");
    assert!(hidden.transitions.iter().all(|transition| !transition.keeps_flag));
}

#[test]
fn a_transition_must_bring_a_held_state_to_its_fixed_value() {
    assert_refused(
        &hoist("invariant v == 0; held x, v; der(v) = 0; u = 0;", "v >= 1"),
        "bad_landing",
        "lands at `v = 1",
    );
}

#[test]
fn something_must_move_a_held_state() {
    let counter = |reset: &str| {
        format!(
            "state n, x; input u; flat x; der(n) = 0; der(x) = u + n; mode M {{ held n; }} transition T: M -> M when x >= 1 reset {{ x = 0; {reset} }}"
        )
    };
    assert_refused(&counter(""), "unreachable", "nothing can move `n`");
    assert_accepted(&counter("n = n + 1;"));
}

#[test]
fn a_process_that_runs_one_way_names_its_start() {
    let recipe = |start: &str| {
        format!(
            "state x; input u; flat x; der(x) = u; {start} mode Fill {{}} mode Mix {{}} transition Full: Fill -> Mix when x >= 1;"
        )
    };
    assert_refused(&recipe(""), "unreachable", "write `initial Fill;`");
    assert_eq!(design(&recipe("initial Fill;")).next_hops, [[None, Some(0)], [None, None]]);
    assert_refused(&recipe("initial Mix;"), "unreachable", "`Fill` cannot be reached from `Mix`");
    assert_refused(&recipe("initial Fil;"), "unknown_name", "did you mean `Fill`?");
    assert_refused("state x; input u; flat x; der(x) = u; initial First;", "unknown_name", "`Only`");
}

#[test]
fn a_dwell_is_a_range_of_times() {
    let dwelling =
        |range: &str| format!("param t = 2; state x; input u; flat x; der(x) = u; mode M {{ dwell {range}; }}");
    ["1..=2", "t..", "..=t", "(t + 1)..2 * t", "1.5..=1.5"]
        .into_iter()
        .for_each(|range| assert_accepted(&dwelling(range)));
    assert_refused(&dwelling("3..=t"), "empty_mode", "`dwell 3..=t`");
    assert_refused(&dwelling("x.."), "syntax", "changes in time");
    assert_refused(&dwelling("5"), "syntax", "a dwell is a range");
}

#[test]
fn the_new_words_are_still_names() {
    assert_accepted(
        "state held, dwell; input initial; param cost = 1; flat held;
         dwell = der(held); initial * cost = der(dwell); require dwell.abs() <= cost;",
    );
}

//! Each counted limit, at it and past it, and the work budget.

use super::{assert_accepted, assert_refused, errors};

const LAG: &str = "state x; input u; flat x;";

fn each(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

fn ring(modes: usize, exits: usize) -> String {
    let text = each(modes, |mode| format!("mode M{mode} {{}}"));
    let transition = |at: usize| {
        let (from, exit) = (at / exits, at % exits);
        format!(
            "transition T{at}: M{from} -> M{} when x >= 1 && {exit} <= y < {exit} + 1 reset {{ x = 0; }}",
            (from + exit + 1) % modes
        )
    };
    format!("state x, y; input u, w; flat x, y; der(x) = u; der(y) = w; {text} {}", each(modes * exits, transition))
}

#[test]
fn modes_and_transitions() {
    assert_accepted(&ring(256, 16));
    assert_refused(&ring(257, 1), "too_large", "256 modes");
    assert_refused(&ring(241, 17), "too_large", "4096 transitions");
    let switches = |count| format!("{LAG} der(x) = u; {}", each(count, |index| format!("switch s{index};")));
    assert_refused(&switches(7), "too_large", "4096 transitions");
    assert_accepted(&format!("{} transitions minimal;", switches(8)));
    assert_refused(&switches(32), "too_large", "256 modes");
    assert_accepted(&format!("{} mode Only {{}}", switches(32)));
    assert_refused(&format!("{} mode Only {{}}", switches(33)), "too_large", "32 switches");
}

#[test]
fn derivative_order() {
    let chain = |order| {
        let states = each(order, |at| format!("state x{at}; der(x{at}) = x{};", at + 1));
        format!("{states} input x{order}; flat x0;")
    };
    assert_accepted(&chain(8));
    assert_refused(&chain(9), "too_large", "order 9");
    assert_refused(&chain(200), "too_large", "order");
    assert_refused(&format!("{LAG} der(x) = u; require der(x, 9) < 1;"), "too_large", "order 8");
    assert_refused(&format!("{LAG} der(x) = u; require der(u, 8) < 1;"), "too_large", "order 9");
}

#[test]
fn nesting() {
    let nested =
        |open: &str, close: &str, depth| format!("{LAG} der(x) = u + {}x{};", open.repeat(depth), close.repeat(depth));
    for (open, close) in [("(", ")"), ("sin(", ")"), ("-", ""), ("", ".abs()"), ("if true { ", " } else { 0 }")] {
        assert_accepted(&nested(open, close, 120));
        assert_refused(&nested(open, close, 129), "too_large", "128");
    }
    let lets = |depth| {
        format!(
            "{LAG} let a0 = x; {} der(x) = u + a{depth};",
            each(depth, |at| format!("let a{} = a{at} + 1;", at + 1))
        )
    };
    assert_accepted(&lets(120));
    assert_refused(&lets(5000), "too_large", "128");
    assert_accepted(&format!("{LAG} der(x) = u {};", "+ x ".repeat(20_000)));
}

#[test]
fn cells() {
    let islands = |count| {
        format!("{LAG} der(x) = u; mode M {{ invariant false {}; }}", each(count, |at| format!("|| {at} < x < {at}.5")))
    };
    assert_accepted(&islands(64));
    assert_refused(&islands(65), "too_large", "64");
}

#[test]
fn what_would_take_for_ever_is_ended() {
    let doubling = |first: &str, next: &str| {
        format!(
            "let a0 = {first}; {}",
            each(60, |at| format!("let a{} = {};", at + 1, next.replace('_', &format!("a{at}"))))
        )
    };
    let models = [
        format!("{LAG} der(x) = u; {} require a60;", doubling("x > 0", "_ && !(!_ && x > 1) || _")),
        format!("{LAG} der(x) = u + a60; {}", doubling("3.3", "_ * _")),
        format!("{LAG} der(x) = u + 9^9^9^9;"),
    ];
    for model in models {
        assert!(errors(&model).iter().any(|error| error.contains("[fha::too_large]")), "{model}");
    }
    // Shared terms are held once, so this one is small.
    assert_accepted(&format!("{LAG} der(x) = u + a60; {}", doubling("x", "sin(_) + cos(_) * _")));
}

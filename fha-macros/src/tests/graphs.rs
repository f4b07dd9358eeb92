//! Derived automata: minimal sets against brute force, and the derived tables.

use super::{assert_refused, design};
use crate::random::Random;

fn is_connected(nodes: usize, arcs: &[(usize, usize)]) -> bool {
    let spread =
        |seen: u64, _| arcs.iter().filter(|arc| seen >> arc.0 & 1 == 1).fold(seen, |seen, arc| seen | 1 << arc.1);
    (0..nodes).all(|start| (0..nodes).fold(1 << start, spread).count_ones() as usize == nodes)
}

fn random_graph(random: &mut Random, nodes: usize, count: usize) -> Vec<(usize, usize)> {
    let arcs = (0..count).map(|_| (random.below(nodes), random.below(nodes))).filter(|arc| arc.0 != arc.1);
    crate::hash::distinct(arcs)
}

fn chosen(nodes: usize, arcs: &[(usize, usize)]) -> Vec<(usize, usize)> {
    let weighted: Vec<_> = arcs.iter().map(|&(from, to)| (from, to, 1 + (from + to) % 3)).collect();
    crate::analysis::choose_minimal(nodes, &weighted).into_iter().map(|arc| arcs[arc]).collect()
}

#[test]
fn the_minimum_of_a_small_graph_is_the_true_one() {
    let (mut random, mut without_tour) = (Random::new(1), 0);
    for round in 0..600 {
        let nodes = 3 + round % 4;
        let arcs = random_graph(&mut random, nodes, 2 * nodes + 3);
        if !is_connected(nodes, &arcs) {
            continue;
        }
        let kept = chosen(nodes, &arcs);
        let subset = |bits: u32| {
            arcs.iter().enumerate().filter(|arc| bits >> arc.0 & 1 == 1).map(|arc| *arc.1).collect::<Vec<_>>()
        };
        let mut smaller = (0..1u32 << arcs.len()).filter(|bits| bits.count_ones() as usize == kept.len() - 1);
        assert!(is_connected(nodes, &kept) && !smaller.any(|bits| is_connected(nodes, &subset(bits))), "{arcs:?}");
        without_tour += usize::from(kept.len() > nodes);
    }
    assert!(without_tour > 20);
}

#[test]
fn nothing_can_be_dropped_from_the_set_for_a_large_graph() {
    let mut random = Random::new(2);
    let graphs = std::iter::repeat_with(|| random_graph(&mut random, 16, 56)).filter(|arcs| is_connected(16, arcs));
    for arcs in graphs.take(30) {
        let kept = chosen(16, &arcs);
        assert!(is_connected(16, &kept));
        assert!((0..kept.len()).all(|at| !is_connected(16, &[&kept[..at], &kept[at + 1..]].concat())), "{arcs:?}");
    }
}

fn mode_names(statements: &str) -> Vec<String> {
    design(statements).outline.modes.into_iter().map(|name| name.text).collect()
}

#[test]
fn a_combination_that_the_equations_or_the_bounds_rule_out_is_dropped() {
    let through_equations = "state x, v; input u; flat x; let ahead = v > 0, back = der(x) < 0;
        der(x) = v; der(v) = u - if ahead { 2 } else if back { -3 } else { 0 };";
    assert_eq!(mode_names(through_equations), ["NotAheadNotBack", "NotAheadBack", "AheadNotBack"]);
    let interlocked = "switch heat, cool; state x; input u; flat x; require !(heat && cool); der(x) = u + heat - cool;";
    assert_eq!(mode_names(interlocked), ["NotHeatNotCool", "NotHeatCool", "HeatNotCool"]);
}

#[test]
fn a_derived_mode_that_is_not_flat_is_named_by_its_combination() {
    let statements = "switch main_breaker; state v, i; input u; flat v; der(v) = main_breaker * i; der(i) = u;";
    assert_refused(statements, "not_flat", "mode `NotMainBreaker` (`!main_breaker`)");
}

#[test]
fn a_mistake_that_all_derived_modes_share_is_reported_once() {
    let statements = "switch a, b; state x, y; input u; flat x; der(x) = u + a + b + y;";
    assert_refused(statements, "unbalanced", "`y`");
}

#[test]
fn single_changes_can_leave_modes_apart() {
    let statements = "switch a, b; state x; input u; flat x; require a == b; der(x) = u + a + b; transitions single;";
    assert_refused(statements, "unreachable", "remove `transitions single;`");
}

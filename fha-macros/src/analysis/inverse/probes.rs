//! The flags at which a stated inverse is likeliest to be wrong, and which generic points miss.
//!
//! They lie beside each kink, each root's end and each bound, and near rest.

use super::Inverse;
use crate::model::Mode;
use crate::random::Random;
use crate::symbolic::{Expr, Function, Kind, Node, Point, Precise, Value, Var};
use std::collections::BTreeMap;

/// How far from an edge, or from rest, as a share of the entries' size. Wide floats resolve all of them.
const DISTANCES: [f64; 3] = [1e-3, 1e-9, 1e-21];
const NEWTON_STEPS: usize = 12;
/// Walks from edge to edge, which reach the corners where several meet.
const WALKS: usize = 6;
const MOST_EDGES: usize = 24;

/// The parameters and the flag.
pub type Probe = BTreeMap<Var, Precise>;

/// `generic` are flags that the plant produces.
pub fn around<'c>(mode: &Mode<'c>, inverse: &Inverse<'c>, generic: &[Probe]) -> Vec<Probe> {
    let slowed = |flag: &Probe, share: f64| {
        let slow = |(&entry, &value): (&Var, &Precise)| {
            (entry, value * Precise::from_f64(if entry.order > 0 { share } else { 1.0 }))
        };
        flag.iter().map(slow).collect::<Probe>()
    };
    let (mut edges, mut random) = (edges(mode, inverse), Random::new(0));
    let mut probes: Vec<_> =
        generic.iter().take(WALKS).flat_map(|flag| DISTANCES.map(|share| slowed(flag, share))).collect();
    for (walk, flag) in generic.iter().take(WALKS).enumerate() {
        let mut flag = slowed(flag, if walk % 2 == 0 { 1.0 } else { DISTANCES[1] });
        (1..edges.len()).for_each(|last| edges.swap(last, random.below(last + 1)));
        for &edge in edges.iter().take(MOST_EDGES) {
            let Some(on_edge) = onto(edge, flag.clone()) else { continue };
            let sides = [1.0, -1.0].map(|side| side * DISTANCES[walk / 2 % DISTANCES.len()]);
            let beside: Vec<_> = sides.into_iter().filter_map(|share| off(edge, &on_edge, share)).collect();
            flag = beside.get(random.below(2)).unwrap_or(&flag).clone();
            probes.extend(beside);
        }
    }
    probes
}

/// The functions of the flag at whose zeros something changes branch or ends.
fn edges<'c>(mode: &Mode<'c>, inverse: &Inverse<'c>) -> Vec<Expr<'c>> {
    let branching = |part: Expr<'c>| match &part.entry().node {
        Node::Call(Function::Abs | Function::Sign | Function::Cbrt, argument) | Node::Power(argument, _) => {
            vec![*argument]
        }
        Node::Call(Function::Asin | Function::Acos, x) => vec![*x - x.context().one(), *x + x.context().one()],
        Node::Call(Function::Tan, angle) => vec![angle.call(Function::Cos)],
        Node::Atan2(y, _) => vec![*y],
        Node::Max(a, b) => vec![*a - *b],
        Node::Product(factors) => {
            factors.iter().filter(|it| !it.1.is_integer() || it.1.is_negative()).map(|it| it.0).collect()
        }
        _ => Vec::new(),
    };
    let kinks = Expr::walk(mode.stated.iter().map(|line| line.value)).into_iter().flat_map(branching);
    let conditions =
        [mode.required(), mode.invariant.clone()].map(|it| it.map(&mut crate::model::Comparison::without_abs));
    let ends = conditions.iter().flat_map(|it| it.comparisons()).map(|it| inverse.substitution.apply(it.difference()));
    crate::hash::distinct(kinks.chain(ends).filter(|edge| edge.varies()))
}

/// The flag moved along the gradient of `edge`, by what changes that by `change(value, size of its terms)`.
fn moved<'c>(edge: Expr<'c>, flag: &Probe, change: impl Fn(Precise, f64) -> Precise) -> Option<Probe> {
    let cx = edge.context();
    let point = Point::new(flag.clone(), 0);
    let (gradient, mut flag) = (point.gradient(edge)?, flag.clone());
    let slopes = || gradient.iter().filter(|slope| slope.0.kind == Kind::Output);
    let size =
        slopes().filter_map(|(&entry, &slope)| Some((slope * point.value(cx.variable(entry))?).to_f64().abs())).sum();
    let share =
        change(point.value(edge)?, size) * slopes().fold(Precise::ZERO, |sum, it| sum + *it.1 * *it.1).recip()?;
    for (&entry, &slope) in slopes() {
        flag.insert(entry, point.value(cx.variable(entry))? + share * slope);
    }
    Some(flag)
}

fn onto(edge: Expr, mut flag: Probe) -> Option<Probe> {
    for _ in 0..NEWTON_STEPS {
        if Point::new(flag.clone(), 0).value(edge).is_none_or(Precise::is_zero) {
            break;
        }
        flag = moved(edge, &flag, |value, _| -value)?;
    }
    Some(flag)
}

fn off(edge: Expr, flag: &Probe, share: f64) -> Option<Probe> {
    moved(edge, flag, |_, size| Precise::from_f64(share * if size > DISTANCES[2] { size } else { 1.0 }))
}

//! The code for a mode's limits and their slopes.

use super::joined;
use super::program::Program;
use super::tape::{Operation, Value};
use crate::analysis::Limit;
use crate::geometry::Relation;
use crate::model::{Formula, Names};
use crate::symbolic::{Expr, Var};

/// Where a limit's partial derivatives stand among those of its mode.
pub struct Slopes {
    pub reads: Vec<Var>,
    pub first: usize,
    /// Whether they are those of the limit before it, negated.
    pub opposes: bool,
}

pub fn layout(limits: &[Limit]) -> Vec<Slopes> {
    let mut all: Vec<Slopes> = Vec::new();
    for (index, limit) in limits.iter().enumerate() {
        let opposes = all.last().is_some_and(|last| !last.opposes && limit.opposes(&limits[index - 1]));
        let first = all.last().map_or(0, |last| last.first + if opposes { 0 } else { last.reads.len() });
        all.push(Slopes { reads: limit.reads(), first, opposes });
    }
    all
}

pub fn slope_count(limits: &[Limit]) -> usize {
    layout(limits).last().map_or(0, |last| last.first + last.reads.len())
}

pub fn roots(limits: &[Limit]) -> Vec<Expr> {
    limits.iter().flat_map(|limit| &limit.alternatives).flatten().copied().collect()
}

/// A `Vector` of each limit's two sides, padded with zeros.
pub fn values(program: &mut Program, limits: &[Limit], length: usize) -> String {
    let pairs = (0..length).map(|index| match limits.get(index) {
        Some(limit) => sides(program, limit),
        None => [program.value(Expr::ZERO); 2],
    });
    format!("Vector([{}])", joined(pairs.map(|[left, right]| format!("[{left}, {right}]"))))
}

/// A `Vector` of their partial derivatives, padded with zeros.
pub fn slopes(program: &mut Program, limits: &[Limit], length: usize) -> String {
    let mut partials = Vec::new();
    for (limit, slopes) in limits.iter().zip(layout(limits)).filter(|pair| !pair.1.opposes) {
        let [left, right] = sides(program, limit);
        let gradient = program.gradient(left, right);
        partials.extend(
            slopes.reads.iter().map(|by| gradient.get(by).copied().unwrap_or_else(|| program.value(Expr::ZERO))),
        );
    }
    program.vector(&partials, length)
}

/// A call of `curvature` for each term by which a limit curves.
pub fn curvatures(program: &mut Program, limits: &[Limit], names: &Names, entries: usize) {
    for (index, limit) in limits.iter().enumerate() {
        for (weight, of) in limit.curvatures() {
            let (weight, of) = (program.value(weight), program.value(of));
            let direction = program.flag_gradient(of, names, entries);
            program.tape.code += &format!("curvature({index}, {weight}, &{direction});\n");
        }
    }
}

/// A choice between comparisons holds when the largest of those of their margins that are defined does.
pub fn sides(program: &mut Program, limit: &Limit) -> [Value; 2] {
    if let [only] = limit.alternatives[..] {
        return only.map(|side| program.value(side));
    }
    let margins: Vec<_> = limit.differences().map(|margin| program.value(margin)).collect();
    let zero = program.value(Expr::ZERO);
    let largest = margins.into_iter().reduce(|a, b| program.record(Operation::Either(a, b)));
    [largest.unwrap_or(zero), zero]
}

/// A comparison as Rust. It fails on NaN.
pub fn test([left, right]: [Value; 2], relation: Relation) -> String {
    match relation {
        Relation::Unequal => format!("({left} < {right} || {left} > {right})"),
        relation => format!("({left} {} {right})", relation.symbol()),
    }
}

/// A condition that reads no switch, as Rust.
pub fn tested(program: &mut Program, condition: &Formula) -> String {
    let (parts, neutral, operator) = match condition {
        Formula::Compare(it) => return test([program.value(it.left), program.value(it.right)], it.relation),
        Formula::Switch(..) => return "false".into(),
        Formula::All(parts) => (parts, "true", " && "),
        Formula::Any(parts) => (parts, "false", " || "),
    };
    let parts: Vec<_> = parts.iter().map(|part| tested(program, part)).collect();
    if parts.is_empty() { neutral.into() } else { format!("({})", parts.join(operator)) }
}

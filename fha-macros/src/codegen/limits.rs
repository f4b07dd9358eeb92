//! The code for a mode's limits and their slopes.

use super::program::Program;
use super::tape::{Operation, Value};
use super::tokens::whole;
use crate::analysis::Limit;
use crate::geometry::Relation;
use crate::model::{Formula, Names};
use crate::symbolic::{Expr, Var};
use proc_macro2::TokenStream;
use quote::quote;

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

pub fn roots<'c>(limits: &[Limit<'c>]) -> Vec<Expr<'c>> {
    limits.iter().flat_map(|limit| &limit.alternatives).flatten().copied().collect()
}

/// A `Vector` of each limit's two sides, padded with zeros.
pub fn values<'c>(program: &mut Program<'_, 'c>, limits: &[Limit<'c>], length: usize) -> TokenStream {
    let pairs = (0..length).map(|index| match limits.get(index) {
        Some(limit) => sides(program, limit),
        None => [program.value(program.cx.zero()); 2],
    });
    let pairs = pairs.map(|[left, right]| quote!([#left, #right]));
    quote!(Vector([#(#pairs),*]))
}

/// A `Vector` of their partial derivatives, padded with zeros.
pub fn slopes<'c>(program: &mut Program<'_, 'c>, limits: &[Limit<'c>], length: usize) -> TokenStream {
    let mut partials = Vec::new();
    for (limit, slopes) in limits.iter().zip(layout(limits)).filter(|pair| !pair.1.opposes) {
        let [left, right] = sides(program, limit);
        let gradient = program.gradient(left, right);
        partials.extend(
            slopes.reads.iter().map(|by| gradient.get(by).copied().unwrap_or_else(|| program.value(program.cx.zero()))),
        );
    }
    program.vector(&partials, length)
}

/// A call of `curvature` for each of the `terms` by which each limit curves.
pub fn curvatures<'c>(
    program: &mut Program<'_, 'c>,
    terms: &[Vec<(Expr<'c>, Expr<'c>)>],
    names: &Names,
    entries: usize,
) {
    for (index, terms) in (0..).map(whole).zip(terms) {
        for &(weight, of) in terms {
            let (weight, of) = (program.value(weight), program.value(of));
            let direction = program.flag_gradient(of, names, entries);
            program.tape.code.extend(quote!(curvature(#index, #weight, &#direction);));
        }
    }
}

/// A choice between comparisons holds when the largest of those of their margins that are defined does.
pub fn sides<'c>(program: &mut Program<'_, 'c>, limit: &Limit<'c>) -> [Value; 2] {
    if let [only] = limit.alternatives[..] {
        return only.map(|side| program.value(side));
    }
    let margins: Vec<_> = limit.differences().map(|margin| program.value(margin)).collect();
    let zero = program.value(program.cx.zero());
    let largest = margins.into_iter().reduce(|a, b| program.record(Operation::Either(a, b)));
    [largest.unwrap_or(zero), zero]
}

/// A comparison as Rust. It fails on NaN.
pub fn test([left, right]: [Value; 2], relation: Relation) -> TokenStream {
    match relation {
        Relation::AtLeast => quote!((#left >= #right)),
        Relation::Above => quote!((#left > #right)),
        Relation::Equal => quote!((#left == #right)),
        Relation::Unequal => quote!((#left < #right || #left > #right)),
    }
}

/// A condition that reads no switch, as Rust.
pub fn tested<'c>(program: &mut Program<'_, 'c>, condition: &Formula<'c>) -> TokenStream {
    match condition {
        Formula::Compare(it) => test([program.value(it.left), program.value(it.right)], it.relation),
        Formula::Switch(..) => quote!(false),
        Formula::All(parts) if parts.is_empty() => quote!(true),
        Formula::Any(parts) if parts.is_empty() => quote!(false),
        Formula::All(parts) => {
            let parts = parts.iter().map(|part| tested(program, part));
            quote!((#(#parts)&&*))
        }
        Formula::Any(parts) => {
            let parts = parts.iter().map(|part| tested(program, part));
            quote!((#(#parts)||*))
        }
    }
}

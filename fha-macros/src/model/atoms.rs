//! What a derived automaton's modes differ in: switches, named conditions, and the pieces of piecewise functions.

use super::declarations::Meaning;
use super::piecewise::{self, Call};
use super::statements::{Statements, keep_all};
use super::{Comparison, Formula};
use crate::diagnostic::Report;
use crate::geometry::Relation::{Above, AtLeast};
use crate::hash::{Map, Set};
use crate::syntax::{Body, Name, Shape, Term};

pub struct Atom<'c> {
    /// Exactly one of them holds.
    pub cases: Vec<Case<'c>>,
    /// Whether it is a call of a piecewise function, which has no name of its own.
    pub is_call: bool,
    /// Whether its cases agree where they meet.
    is_continuous: bool,
}

pub struct Case<'c> {
    /// Its part in the mode's name.
    pub word: String,
    /// How errors refer to it.
    pub text: String,
    pub formula: Formula<'c>,
}

impl<'c> Atom<'c> {
    fn named(name: &Name, formula: Formula<'c>) -> Self {
        let word = name.in_camel_case();
        let fails = Case { word: format!("Not{word}"), text: format!("!{name}"), formula: formula.negated() };
        Self {
            cases: vec![fails, Case { word, text: name.text.clone(), formula }],
            is_call: false,
            is_continuous: false,
        }
    }

    /// Gives a piece that the bounds only touch to its neighbour, as `u <= 1` touches a table's last piece `u >= 1`.
    pub fn drop_edges(&mut self, is_within_bounds: impl Fn(&Formula<'c>) -> bool) {
        let strict =
            |it: &Comparison<'c>| Formula::from(if it.relation == AtLeast { it.with(Above) } else { it.clone() });
        let is_edge =
            |case: &Case<'c>| is_within_bounds(&case.formula) && !is_within_bounds(&case.formula.map(&mut &strict));
        if !self.is_continuous || self.cases.iter().all(|case| is_edge(case) || !is_within_bounds(&case.formula)) {
            return;
        }
        let edges: Vec<_> = self.cases.extract_if(.., |case| is_edge(case)).collect();
        let mut sides: Vec<_> = edges.iter().flat_map(|edge| edge.formula.comparisons()).collect();
        sides.retain(|side| !is_within_bounds(&strict(side)));
        let closed = &mut |it: &Comparison<'c>| {
            let borders =
                it.relation == Above && sides.iter().any(|side| (side.right, side.left) == (it.left, it.right));
            if borders { it.with(AtLeast) } else { it.clone() }.into()
        };
        self.cases.iter_mut().for_each(|case| case.formula = case.formula.map(closed));
    }
}

pub fn find<'c>(top: &mut Statements<'_, 'c>, report: &mut Report) -> Option<Vec<Atom<'c>>> {
    let mut atoms = named(top, report)?;
    let mut counts: Map<&str, usize> = Map::default();
    for (name, call) in piecewise_calls(&top.declarations.module.shared) {
        let count = counts.entry(&name.text).and_modify(|count| *count += 1).or_insert(1);
        let stem = name.in_camel_case() + &if *count > 1 { count.to_string() } else { String::new() };
        let case = |(word, formula): (String, Formula<'c>)| Case {
            text: format!("{call}: {}", word.to_lowercase()),
            word: format!("{stem}{word}"),
            formula,
        };
        let cases = report.keep(top.scope.pieces(call))?.into_iter().map(case).collect();
        atoms.push(Atom { cases, is_call: true, is_continuous: piecewise::sign_argument(call).is_none() });
    }
    Some(atoms)
}

/// The switches, and the named conditions that an `if` reads.
fn named<'a, 'c>(top: &mut Statements<'a, 'c>, report: &mut Report) -> Option<Vec<Atom<'c>>> {
    let module = top.declarations.module;
    let mut read = Set::default();
    // A named condition in arithmetic is a branch as much as one in an `if`.
    let mut note_names = |term: &'a Term| {
        term.each(&mut |inner| {
            if let Shape::Name(name) = &inner.shape {
                read.insert(&*name.text);
            }
        });
    };
    let (conditions, numbers): (Vec<_>, Vec<_>) =
        module.shared.lets.iter().partition(|binding| top.scope.is_condition(&binding.value));
    let equations = module.shared.equations.iter().flat_map(|(left, right)| [left, right]);
    equations.chain(numbers.iter().map(|binding| &binding.value)).for_each(&mut note_names);
    for term in module.shared.terms() {
        term.each(&mut |inner| {
            if let Shape::If(arms, _) = &inner.shape {
                arms.iter().for_each(|arm| note_names(&arm.0));
            }
        });
    }
    let switches = module.switches.iter().filter_map(|name| match top.scope.meaning(name) {
        Some(Meaning::Switch(switch)) => Some(Atom::named(name, Formula::Switch(switch, true))),
        _ => None,
    });
    let mut atoms: Vec<_> = switches.collect();
    let named = conditions.into_iter().filter(|binding| read.contains(&*binding.name.text));
    atoms.extend(keep_all(report, named, |it| Ok(Atom::named(&it.name, top.scope.formula(&it.value)?)))?);
    Some(atoms)
}

/// Those that the equations and flat outputs read, also through `let`s, from left to right. Equal calls count once.
fn piecewise_calls(body: &Body) -> Vec<(&Name, &Term)> {
    let mut lets: Map<&str, &Term> = body.lets.iter().map(|binding| (&*binding.name.text, &binding.value)).collect();
    let outputs = body.outputs.iter().filter_map(|(name, term)| term.as_ref().or_else(|| lets.remove(&*name.text)));
    let mut open: Vec<&Term> = body.equations.iter().flat_map(|(left, right)| [left, right]).chain(outputs).collect();
    open.reverse();
    let (mut calls, mut seen) = (Vec::new(), Set::default());
    while let Some(term) = open.pop() {
        match &term.shape {
            Shape::Name(name) => open.extend(lets.remove(&*name.text)),
            Shape::Call(name, _) if Call::has_name(&name.text) && seen.insert(term.to_string()) => {
                calls.push((name, term));
            }
            _ => {}
        }
        let operands = term.operands().into_iter().rev();
        open.extend(operands.map(|operand| piecewise::smoothed_sign(term, operand).unwrap_or(operand)));
    }
    calls
}

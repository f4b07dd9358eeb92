//! The conditions that a choice of inputs can keep, in the plant's own states and inputs, for the tracker.

use crate::analysis::dynamics::forward::Forward;
use crate::budget::Budget;
use crate::geometry::Relation::{Above, Unequal};
use crate::model::{Comparison, Formula, Mode, Names};
use crate::symbolic::{Expr, Kind, Var};

/// A choice between conditions, of which at least one reads an input.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct InputBound<'c> {
    /// The switch values of which each meets it, whatever the inputs.
    pub waivers: Vec<(usize, bool)>,
    pub alternatives: Vec<Margin<'c>>,
}

/// What must not be negative, and its derivative by each input.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Margin<'c> {
    pub value: Expr<'c>,
    pub slopes: Vec<Expr<'c>>,
    pub is_strict: bool,
}

/// The mode's `require`s and its equations' domains. Those on an input's rate are left out: a held input has none.
pub fn input_bounds<'c>(names: &Names, mode: &Mode<'c>, forward: &Forward<'c>, budget: &Budget) -> Vec<InputBound<'c>> {
    let domains = mode.domains[..mode.plant_domains].iter().filter(|domain| domain.relation != Unequal);
    let requires = mode.requires.iter().flat_map(|require| require.0.clone().conjuncts());
    let conditions = requires.chain(domains.cloned().map(Formula::from));
    let in_plant = conditions.map(|condition| condition.map_sides(&mut |side| forward.jets.apply(side)));
    let clauses = in_plant.filter(binds_held_inputs).flat_map(|condition| {
        condition.map(&mut Comparison::without_abs).map(&mut Comparison::as_inequalities).clauses(budget)
    });
    let clauses = clauses.filter(|literals| literals.iter().any(binds_held_inputs));
    crate::hash::distinct(clauses.map(|literals| InputBound::new(names, &literals)))
}

fn binds_held_inputs(condition: &Formula) -> bool {
    let inputs: Vec<Var> = condition.variables().into_iter().filter(|variable| variable.kind == Kind::Input).collect();
    !inputs.is_empty() && inputs.iter().all(|input| input.order == 0)
}

impl<'c> InputBound<'c> {
    fn new(names: &Names, literals: &[Formula<'c>]) -> Self {
        let waiver = |literal: &Formula<'c>| if let Formula::Switch(at, on) = *literal { Some((at, on)) } else { None };
        let margin = |comparison: &Comparison<'c>| {
            let value = comparison.difference();
            let slopes = names.variables(Kind::Input).map(|input| value.partial(input)).collect();
            Margin { value, slopes, is_strict: comparison.relation == Above }
        };
        Self {
            waivers: literals.iter().filter_map(waiver).collect(),
            alternatives: literals.iter().flat_map(Formula::comparisons).map(margin).collect(),
        }
    }
}

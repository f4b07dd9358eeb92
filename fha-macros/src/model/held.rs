//! States that a mode holds still, and the slots of the flag that carry their values.

use super::{Equation, Formula, Held, Mode, Names, Output};
use crate::diagnostic::Place;
use crate::geometry::Relation;
use crate::symbolic::{Context, Expr, Kind, Substitution, Var};
use crate::syntax::Name;

impl<'c> Held<'c> {
    pub fn new(state: Var, place: Place, invariant: &Formula<'c>) -> Self {
        let fixing = |part: &Formula<'c>| {
            let Formula::Compare(comparison) = part else { return None };
            let (difference, slope) = (comparison.difference(), comparison.difference().partial(state));
            let is_fixing = comparison.relation == Relation::Equal && slope.is_constant() && !slope.is_zero();
            is_fixing.then(|| slope.context().variable(state) - difference / slope).filter(|value| !value.varies())
        };
        Self { state, slot: None, value: invariant.clone().conjuncts().iter().find_map(fixing), place }
    }

    /// Whether `expr` reads held states, and nothing else that could move.
    pub fn settle(states: &[Var], expr: Expr<'c>) -> bool {
        expr.varies() && !expr.mentions(|variable| variable.kind != Kind::Parameter && !states.contains(&variable))
    }
}

/// `invariant` with each rate that an equation gives outright put in, so that `der(x) == 0` can fix `v`.
pub fn in_states<'a, 'c: 'a>(
    invariant: &Formula<'c>,
    equations: impl Iterator<Item = &'a Equation<'c>>,
) -> Formula<'c> {
    let sides = equations.flat_map(|it| [(it.left, it.right), (it.right, it.left)]);
    let rates = Substitution::new(
        sides.filter_map(|(rate, value)| Some((rate.as_variable().filter(|it| it.order > 0)?, value))),
    );
    invariant.map_sides(&mut |side| rates.apply(side))
}

/// A held state shares the slot of a flat output that is just that state. Failing that, it gets a hidden one.
pub fn assign_slots<'c>(cx: Context<'c>, names: &mut Names, modes: &mut [(Name, Option<Mode<'c>>)]) {
    let mut slots: Vec<(Expr, usize)> = Vec::new();
    for mode in modes.iter().flat_map(|mode| &mode.1) {
        slots.extend(mode.outputs.iter().map(|output| (output.definition, output.index)));
        slots.extend(mode.held.iter().filter_map(|held| Some((cx.variable(held.state), held.slot?))));
    }
    for mode in modes.iter_mut().flat_map(|mode| &mut mode.1) {
        for held in &mut mode.held {
            let (definition, visible) = (cx.variable(held.state), names.flat().len());
            let fits = |&&(carried, slot): &&(Expr<'c>, usize)| {
                carried == definition
                    && mode.outputs.iter().all(|output| output.index != slot)
                    && (slot < visible || held.value.is_none())
            };
            held.slot = held.slot.or(slots.iter().find(fits).map(|found| found.1));
            if held.slot.is_none() && held.value.is_none() {
                held.slot = Some(names.outputs.len());
                slots.push((definition, names.outputs.len()));
                names.outputs.push(names.states[held.state.index].clone());
                names.hidden += 1;
            }
            mode.outputs.extend(held.slot.map(|index| Output { index, definition, place: held.place }));
        }
        let in_flag = |held: &Held<'c>| {
            Some((held.state, held.slot.map(|it| cx.variable(Var::new(Kind::Output, it))).or(held.value)?))
        };
        let in_flag = Substitution::new(mode.held.iter().filter_map(in_flag));
        mode.stated.iter_mut().for_each(|line| line.value = in_flag.apply(line.value));
    }
}

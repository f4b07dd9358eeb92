//! Which states are angles that may be recovered modulo 2π.

use crate::analysis::automaton::{Automaton, Site};
use crate::model::{Comparison, Equation};
use crate::symbolic::{Expr, Function, Kind, Node, Var};

/// For each state, whether every mode recovers it by `atan2`, and nothing can tell it from itself plus 2π.
pub fn wrapping_states(automaton: &Automaton) -> Vec<bool> {
    let wraps = |state: Var| {
        let resets = automaton.links.iter().flatten().flat_map(|link| &link.transition.reset);
        let guards = automaton.links.iter().flatten().flat_map(|link| &link.transition.guard);
        automaton.sites.iter().flatten().all(|site| wraps_in(site, state))
            && resets
                .into_iter()
                .all(|&(set, value)| if set == state { turns_with(value, state) } else { is_periodic(value, state) })
            && guards.flat_map(|guard| guard.0.comparisons()).all(|it| is_periodic(it.difference(), state))
    };
    automaton.model.names.variables(Kind::State).map(wraps).collect()
}

fn wraps_in(site: &Site, state: Var) -> bool {
    let (mode, terms) = (site.mode, site.plant.inverse.states[state.index].terms());
    let conditions = mode
        .requires
        .iter()
        .map(|require| &require.0)
        .chain([&mode.invariant])
        .flat_map(|formula| formula.comparisons());
    let mut uses = (mode.equations.iter().map(Equation::residual))
        .chain(mode.definitions().map(|definition| definition.1))
        .chain(conditions.chain(&mode.domains).map(Comparison::difference));
    site.plant.forward.is_differential(state)
        && terms.iter().any(|(term, times)| matches!(term.entry().node, Node::Atan2(..)) && times.is_integer())
        && uses.all(|expr| is_periodic(expr, state))
}

/// Whether a full turn of the state changes `expr` by full turns.
fn turns_with(expr: Expr, state: Var) -> bool {
    expr.terms()
        .into_iter()
        .all(|(term, times)| if term == state.into() { times.is_integer() } else { is_periodic(term, state) })
}

fn is_periodic(expr: Expr, state: Var) -> bool {
    let hidden = expr.rewrite(&mut |part| match part.as_call() {
        _ if !part.mentions(|variable| variable == state) => Some(part),
        // Any stand-in will do that cannot cancel against another term.
        Some((Function::Sin | Function::Cos | Function::Tan, angle)) if turns_with(angle, state) => {
            Some(part.rewrite(&mut |inner| (inner == state.into()).then(|| state.with_order(usize::MAX).into())))
        }
        _ => None,
    });
    !hidden.mentions(|variable| variable == state)
}

/// The same angle, in (−π, π].
pub fn wrapped(angle: Expr) -> Expr {
    match angle.entry().node {
        Node::Atan2(..) => angle,
        _ => angle.call(Function::Sin).atan2(angle.call(Function::Cos)),
    }
}

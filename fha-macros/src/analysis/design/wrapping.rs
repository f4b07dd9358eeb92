//! Which states are angles that may be recovered modulo 2π.

use crate::analysis::automaton::{Automaton, Site};
use crate::model::{Comparison, Equation, Transition};
use crate::symbolic::{Expr, Function, Kind, Node, Rational, Substitution, Var};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wrapping {
    Never,
    /// Nothing can tell the state from itself plus 2π.
    Alone,
    /// The same holds only if a group turns as one, as the headings of a tractor and its trailers do. This is its first.
    With(Var),
}

impl Wrapping {
    /// What the inverse reports for a state that it solved as `angle`.
    pub fn reported<'c>(self, angle: Expr<'c>) -> Expr<'c> {
        let is_wrapped = self != Self::Alone || matches!(angle.entry().node, Node::Atan2(..));
        if is_wrapped { angle } else { angle.call(Function::Sin).atan2(angle.call(Function::Cos)) }
    }

    /// What must be continuous for that state to be so. `states` are Φ.
    pub fn continuous<'c>(self, angle: Expr<'c>, states: &[Expr<'c>]) -> Vec<Expr<'c>> {
        match self {
            Self::With(first) if angle != states[first.index] => vec![angle - states[first.index]],
            Self::With(_) | Self::Alone => vec![angle.call(Function::Sin), angle.call(Function::Cos)],
            Self::Never => vec![angle],
        }
    }
}

/// A state wraps only if every mode recovers it by `atan2`.
pub fn wrapping_states<'c>(automaton: &Automaton<'_, 'c>) -> Vec<Wrapping> {
    let sites = || automaton.sites.iter().flatten();
    let states = || automaton.model.names.variables(Kind::State);
    let alone = |state: Var| {
        let has_direction = |site: &Site<'_, 'c>| directions(site.plant.inverse.states[state.index]).next().is_some();
        if sites().all(has_direction) && can_turn(automaton, &[state]) { Wrapping::Alone } else { Wrapping::Never }
    };
    let mut wrapping: Vec<_> = states().map(alone).collect();
    let groups = |site: &Site<'_, 'c>| {
        let values = &site.plant.inverse.states;
        let holds = |state: Var, direction: Expr<'c>| values[state.index].terms().contains(&(direction, Rational::ONE));
        let open =
            |direction| states().filter(|&it| holds(it, direction) && wrapping[it.index] == Wrapping::Never).collect();
        values.iter().flat_map(|&value| directions(value)).map(open).collect::<Vec<Vec<Var>>>()
    };
    let mut shared = sites().next().map(groups).unwrap_or_default();
    shared.retain(|group| group.len() > 1 && sites().all(|site| groups(site).contains(group)));
    for group in shared {
        if group.iter().all(|state| wrapping[state.index] == Wrapping::Never) && can_turn(automaton, &group) {
            group.iter().for_each(|state| wrapping[state.index] = Wrapping::With(group[0]));
        }
    }
    wrapping
}

/// The `atan2`s of which it holds a whole multiple.
fn directions<'c>(angle: Expr<'c>) -> impl Iterator<Item = Expr<'c>> {
    let is_direction =
        |(term, times): &(Expr<'c>, Rational)| matches!(term.entry().node, Node::Atan2(..)) && times.is_integer();
    angle.terms().into_iter().filter(is_direction).map(|term| term.0)
}

/// Whether a full turn of all these states at once changes nothing in the model.
fn can_turn<'c>(automaton: &Automaton<'_, 'c>, group: &[Var]) -> bool {
    let cx = automaton.model.cx;
    // With the others measured from the first, only the first turns.
    let (first, others) = (group[0], &group[1..]);
    let relative =
        Substitution::new(others.iter().map(|&other| (other, automaton.model.cx.variable(other) + cx.variable(first))));
    let is_blind = |expr: Expr<'c>| is_periodic(relative.apply(expr), first);
    let in_mode = |site: &Site<'_, 'c>| {
        let mode = site.mode;
        let formulas = mode.requires.iter().map(|require| &require.0).chain([&mode.invariant]);
        let conditions = formulas.flat_map(|formula| formula.comparisons());
        let mut uses = (mode.equations.iter().map(Equation::residual))
            .chain(mode.definitions().map(|definition| definition.1))
            .chain(conditions.chain(&mode.domains).map(Comparison::difference));
        group.iter().all(|&state| site.plant.forward.is_differential(state)) && uses.all(is_blind)
    };
    let mut transitions = automaton.links.iter().flatten().map(|link| link.transition);
    let in_transition = |transition: &Transition<'c>| {
        let follows = |&(set, value): &(Var, Expr<'c>)| match group {
            [only] if *only == set => turns_with(value, set),
            _ => is_blind(if group.contains(&set) { value - cx.variable(set) } else { value }),
        };
        let mut guard = transition.guard.iter().flat_map(|guard| guard.0.comparisons());
        transition.reset.iter().all(follows) && guard.all(|it| is_blind(it.difference()))
    };
    automaton.sites.iter().flatten().all(in_mode) && transitions.all(in_transition)
}

/// Whether a full turn of the state changes `expr` by full turns.
fn turns_with(expr: Expr, state: Var) -> bool {
    expr.terms().into_iter().all(|(term, times)| {
        if term == expr.context().variable(state) { times.is_integer() } else { is_periodic(term, state) }
    })
}

fn is_periodic(expr: Expr, state: Var) -> bool {
    let cx = expr.context();
    let hidden = expr.rewrite(&mut |part| match part.as_call() {
        _ if !part.mentions(|variable| variable == state) => Some(part),
        // Any stand-in will do that cannot cancel against another term.
        Some((Function::Sin | Function::Cos | Function::Tan, angle)) if turns_with(angle, state) => Some(
            part.rewrite(&mut |inner| (inner == cx.variable(state)).then(|| cx.variable(state.with_order(usize::MAX)))),
        ),
        _ => None,
    });
    !hidden.mentions(|variable| variable == state)
}

//! Checks that a mode's held states do not move, and makes constants of them.

use crate::diagnostic::{Code, Outcome};
use crate::geometry::Relation;
use crate::model::{Formula, Held, Mode, Names};
use crate::symbolic::{Expr, Naming, Substitution, Var};

/// Puts in the values at which the invariant fixes held states.
pub fn fixing<'c>(held: &[Held<'c>]) -> Substitution<'c> {
    Substitution::new(held.iter().filter_map(|held| Some((held.state, held.value?))))
}

/// Whether a rate is zero, or is what the invariant says to be zero.
pub fn is_still<'c>(mode: &Mode<'c>, rate: Expr<'c>) -> bool {
    let says = |part: &Formula<'c>| {
        matches!(part, Formula::Compare(it) if it.relation == Relation::Equal
            && !it.difference().is_zero()
            && !(rate / it.difference()).simplified().varies())
    };
    rate.cancels_out() || mode.invariant.clone().conjuncts().iter().any(says)
}

/// `solved` holds the value of each rate, algebraic state and pinned input.
pub fn settle<'c>(names: &Names, mode: &Mode<'c>, solved: &mut Vec<(Var, Expr<'c>)>) -> Outcome<()> {
    let fixing = fixing(&mode.held);
    solved.iter_mut().filter(|_| !mode.held.is_empty()).for_each(|it| it.1 = fixing.apply(it.1));
    for held in &mode.held {
        let name = names.name(held.state);
        let error =
            |reason: &str| Code::Unbalanced.at(held.place, format!("{} cannot hold `{name}`: {reason}", mode.title()));
        let Some((_, rate)) = solved.iter_mut().find(|solution| solution.0 == held.state.with_order(1)) else {
            return Err(error("its equations fix it, whatever value it comes in with")
                .help(format!("write `der({name}) = 0;` for it, and its value in the invariant if it has but one")));
        };
        if !is_still(mode, *rate) {
            return Err(error(&format!("its rate is `{}`", names.show(*rate)))
                .note("the equations and the invariant must make the rate of a held state 0")
                .help(format!("take that term out of this mode's equations, or `{name}` out of `held`")));
        }
        *rate = rate.context().zero();
        solved.extend(held.value.filter(|_| held.slot.is_none()).map(|value| (held.state, value)));
    }
    Ok(())
}

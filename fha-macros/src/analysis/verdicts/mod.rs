//! Whether the design is sound: no empty mode, overlapping guards, dead transition, bad landing, instant loop or trap.

mod exits;
pub mod judge;
pub mod landings;
mod loops;
mod reachability;
pub mod rules;

use crate::analysis::automaton::Automaton;
use crate::diagnostic::Report;
use judge::{Ground, Judge};

/// On the way, it works out each written mode's stay set and where each of its guards wins.
pub fn check<'c>(automaton: &mut Automaton<'_, 'c>, judge: &mut Judge<'_, 'c>, report: &mut Report) {
    let modes = 0..automaton.sites.len();
    let ground = |mode: usize| match automaton.model.derived {
        Some(_) => automaton
            .site(mode)
            .filter(|site| !site.outgoing.is_empty())
            .map(|site| Ground::within(judge.space, &site.stay, &site.requires)),
        None => exits::check(automaton, mode, judge, report),
    };
    let grounds: Vec<_> = modes.map(ground).collect();
    if automaton.model.derived.is_none() {
        landings::check(automaton, judge, report);
    }
    loops::check(automaton, &grounds, judge, report);
    reachability::check(automaton, report);
}

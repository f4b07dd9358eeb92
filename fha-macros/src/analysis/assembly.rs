//! Builds the automaton in flag space, and chooses among a derived one's transitions.

use super::automaton::jump::Jump;
use super::automaton::{Automaton, Link, Require, Site};
use super::graph::minimal;
use super::plant::{Plant, Plants, check_order};
use super::space::{Space, flag_space, has_curves};
use super::verdicts::judge::{Finding, Ground, Judge};
use super::verdicts::landings;
use crate::diagnostic::{Code, Diagnostic, Outcome, Report};
use crate::geometry::Region;
use crate::hash::Map;
use crate::model::{Edge, Formula, Mode, Model, Transition};
use crate::symbolic::{Context, Expr, Kind, Substitution, Var};
use crate::syntax::Selection;
use std::rc::Rc;

/// The guards that are a target's invariant, by that target and by what its variables are to the source.
type DefaultGuards<'c> = Map<(usize, Vec<Option<Expr<'c>>>), Rc<Region>>;

pub fn automaton<'a, 'c>(model: &'a Model<'c>, judge: &mut Judge<'a, 'c>, report: &mut Report) -> Automaton<'a, 'c> {
    let (space, names, sites, edges, links) = (judge.space, Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let mut automaton = Automaton { model, space, names, sites, edges, links, is_curved: false };
    let (mut plants, mut indices) = (Plants::default(), Vec::new());
    for (name, mode) in &model.modes {
        let site = mode.as_ref().filter(|_| !report.is_full()).map(|mode| site(model, space, mode, &mut plants));
        // Derived modes share their statements, so one mistake shows in many. Flatness is each one's own affair.
        let repeats = |error: &Diagnostic| {
            model.derived.is_some() && error.code != Code::NotFlat && report.errors.iter().any(|it| it.is_beside(error))
        };
        let site = site.filter(|site| !site.as_ref().is_err_and(repeats)).and_then(|site| report.keep(site));
        let is_impossible = model.derived.is_some() && site.as_ref().is_some_and(|site| judge.is_void(&site.invariant));
        indices.push((!is_impossible).then_some(automaton.sites.len()));
        if !is_impossible {
            automaton.is_curved |= site.as_ref().is_some_and(|site| has_curves(&site.invariant));
            automaton.names.push(name);
            automaton.sites.push(site);
        }
    }
    let mut guards = Map::default();
    for (edge, transition) in &model.transitions {
        let (Some(source), Some(target)) = (indices[edge.source], indices[edge.target]) else { continue };
        let edge = Edge { source, target, name: edge.name.clone() };
        let link =
            transition.as_ref().and_then(|it| link(&automaton, &edge, it, &mut guards)).and_then(|it| report.keep(it));
        automaton.is_curved |= link.as_ref().is_some_and(|link| has_curves(&link.guard));
        automaton.links.push(link);
        automaton.edges.push(edge);
    }
    model.derived.into_iter().for_each(|selection| select(&mut automaton, selection, judge));
    list_outgoing(&mut automaton);
    automaton
}

fn site<'a, 'c>(
    model: &Model<'c>,
    space: &Space<'_, 'c>,
    mode: &'a Mode<'c>,
    plants: &mut Plants<'c>,
) -> Outcome<Site<'a, 'c>> {
    let plant = plants.of(model, mode)?;
    let invariant = region(space, mode, &plant, &mode.invariant)?;
    let parts =
        mode.requires.iter().flat_map(|(all, source)| all.clone().conjuncts().into_iter().map(move |it| (it, source)));
    let requires = parts.map(|(part, source)| Require {
        in_flag: flag_space::in_flag(&part, &plant.inverse.substitution),
        bounds_states: bounds_states(model.cx, mode, &plant, &part),
        source,
    });
    Ok(Site { requires: requires.collect(), mode, plant, invariant, stay: Region::default(), outgoing: Vec::new() })
}

fn region<'c>(space: &Space<'_, 'c>, mode: &Mode<'c>, plant: &Plant<'c>, formula: &Formula<'c>) -> Outcome<Region> {
    let formula = flag_space::in_flag(formula, &plant.inverse.substitution);
    check_order(mode, formula.variables().into_iter().map(|variable| variable.order))?;
    Ok(space.region(&formula).trimmed(&space.geometry))
}

fn bounds_states<'c>(cx: Context<'c>, mode: &Mode<'c>, plant: &Plant<'c>, condition: &Formula<'c>) -> bool {
    let definitions = Substitution::new(mode.definitions());
    let mut read = condition.variables().into_iter().map(|variable| match variable.order {
        0 => plant.forward.without_rates(definitions.apply(cx.variable(variable))),
        _ => plant.forward.jets.apply(cx.variable(variable)),
    });
    !read.any(|value| value.mentions(|variable| variable.kind == Kind::Input))
}

fn link<'a, 'c>(
    automaton: &Automaton<'_, 'c>,
    edge: &Edge,
    transition: &'a Transition<'c>,
    guards: &mut DefaultGuards<'c>,
) -> Option<Outcome<Link<'a, 'c>>> {
    let cx = automaton.model.cx;
    let (source, target) = (automaton.site(edge.source)?, automaton.site(edge.target));
    let region = |guard: &Formula<'c>| region(automaton.space, source.mode, &source.plant, guard).map(Rc::new);
    let (guard, place) = match &transition.guard {
        Some((guard, written)) => (region(guard), written.place),
        None => {
            let target = target?.mode;
            let variables = target.invariant.variables();
            let reading = reading_of(cx, source, target, &variables);
            let key = (edge.target, variables.iter().map(|&variable| reading.value(variable)).collect());
            let known = guards.get(&key).cloned();
            let guard = known.map_or_else(|| region(&target.invariant.map_sides(&mut |side| reading.apply(side))), Ok);
            (guard.inspect(|guard| _ = guards.insert(key, Rc::clone(guard))), edge.name.span.into())
        }
    };
    let jump = target.map(|target| Jump::new(cx, &source.plant, &target.plant, &transition.reset));
    Some(guard.map(|guard| Link { transition, place, guard, winning: Region::default(), rivals: Vec::new(), jump }))
}

/// What the `variables` of another mode's conditions are in this site's flag.
fn reading_of<'c>(cx: Context<'c>, site: &Site<'_, 'c>, other: &Mode<'c>, variables: &[Var]) -> Substitution<'c> {
    let foreign = Substitution::new(other.definitions().filter(|it| !site.mode.definitions().any(|own| own == *it)));
    let read = |variable: Var| site.plant.inverse.substitution.apply(foreign.apply(cx.variable(variable)));
    Substitution::new(variables.iter().map(|&variable| (variable, read(variable))))
}

fn list_outgoing(automaton: &mut Automaton) {
    let priority = |edge: usize| automaton.links[edge].as_ref().map(|link| &link.transition.priority);
    let mut order: Vec<usize> = (0..automaton.edges.len()).collect();
    order.sort_by_key(|&edge| std::cmp::Reverse(priority(edge)));
    for edge in order {
        automaton.sites[automaton.edges[edge].source].iter_mut().for_each(|site| site.outgoing.push(edge));
    }
}

/// Derived guards are the other modes' invariants, so they neither overlap nor cut into a mode.
fn select<'c>(automaton: &mut Automaton<'_, 'c>, selection: Selection, judge: &mut Judge<'_, 'c>) {
    automaton.sites.iter_mut().flatten().for_each(|site| site.stay = site.invariant.clone());
    automaton.links.iter_mut().flatten().for_each(|link| link.winning = Region::clone(&link.guard));
    let grounds: Vec<_> =
        automaton.sites.iter().map(|site| site.as_ref().map(|it| Ground::bare(judge.space, &it.stay))).collect();
    let mut can_fire = |edge: usize| match automaton.whole(edge).zip(grounds[automaton.edges[edge].source].as_ref()) {
        Some(((link, jump, _, target), ground)) => {
            let finding = judge.contact(&landings::landing_well(automaton, link, jump, target), ground);
            judge.doubt_if(&finding, || format!("`{}` can fire", automaton.edges[edge].name));
            !matches!(finding, Finding::Nowhere)
        }
        None => automaton.links[edge].is_none(),
    };
    let mut kept: Vec<usize> = (0..automaton.edges.len()).filter(|&edge| can_fire(edge)).collect();
    if selection == Selection::Minimal {
        let changes = |edge: usize| automaton.links[edge].as_ref().map_or(1, |link| link.transition.changes);
        let arc = |&at: &usize| (automaton.edges[at].source, automaton.edges[at].target, changes(at));
        let arcs: Vec<_> = kept.iter().map(arc).collect();
        kept = minimal::choose(automaton.sites.len(), &arcs).into_iter().map(|arc| kept[arc]).collect();
    }
    automaton.links = kept.iter().map(|&edge| automaton.links[edge].take()).collect();
    automaton.edges = kept.iter().map(|&edge| automaton.edges[edge].clone()).collect();
}

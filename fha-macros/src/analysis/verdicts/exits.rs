//! A mode and its guards: empty modes, overlapping guards and dead transitions.

use super::judge::{Contact, Finding, Ground, Judge};
use crate::analysis::automaton::{Automaton, Link, Site};
use crate::analysis::space::{Space, flag_space};
use crate::diagnostic::{Code, Diagnostic, Report, quoted_list};
use crate::geometry::Region;
use crate::hash::distinct;
use crate::model::Formula;
use std::rc::Rc;

/// Works out the mode's stay set and where each of its guards wins. Gives the ground from which they fire.
pub fn check<'c>(
    automaton: &mut Automaton<'_, 'c>,
    mode: usize,
    judge: &mut Judge<'_, 'c>,
    report: &mut Report,
) -> Option<Ground> {
    let geometry = &automaton.space.geometry;
    let (site, space) = (automaton.site(mode)?, automaton.space);
    let exits = site.outgoing.iter().map(|&edge| Some((edge, automaton.links[edge].as_ref()?)));
    let exits = exits.collect::<Option<Vec<_>>>()?;
    let stay =
        exits.iter().fold(site.invariant.clone(), |stay, exit| stay.without(&exit.1.guard, geometry)).trimmed(geometry);
    let anywhere = Ground::bare(space, &Region::everything());
    if !judge.touches(&stay, &anywhere, || format!("`{}` can be stayed in", site.mode.name)) {
        report.add(noting_defaults(empty_mode(automaton, site, &exits, judge), space, &[&stay]));
        return None;
    }
    let ground = Ground::within(space, &stay, site.requires.iter().filter(|_| !exits.is_empty()));
    let (mut winning, mut rivalries) = (Vec::<Region>::new(), Vec::new());
    for (position, &(edge, link)) in exits.iter().enumerate() {
        let (higher, equal) =
            exits.split_at(exits.partition_point(|it| it.1.transition.priority > link.transition.priority));
        let wins = higher
            .iter()
            .fold(Region::clone(&link.guard), |wins, other| wins.without(&other.1.guard, geometry))
            .trimmed(geometry);
        let name = &automaton.edges[edge].name;
        for (&(rival, other), rival_wins) in equal.iter().zip(&winning[higher.len()..position]) {
            if !rival_wins.overlaps(&wins, geometry)
                || wins.meet(rival_wins, geometry).contact(&ground.general, geometry).is_none()
            {
                continue;
            }
            let both = wins.meet(rival_wins, geometry).meet(&allowed_switches(automaton, [rival, edge]), geometry);
            let claim = || format!("`{}` and `{name}` cannot both fire", automaton.edges[rival].name);
            match judge.refute(&both, &ground, claim) {
                Some(at) => {
                    report.add(noting_defaults(nondeterministic(automaton, [rival, edge], &at), space, &[&both]))
                }
                None => rivalries.extend([(edge, Rc::clone(&other.guard)), (rival, Rc::clone(&link.guard))]),
            }
        }
        let is_live = judge.touches(&wins, &ground, || format!("`{name}` can fire"));
        if !is_live {
            report.add(noting_defaults(dead(automaton, edge, higher, &wins, &stay, judge)?, space, &[&wins, &stay]));
        }
        winning.push(if is_live { wins } else { Region::default() });
    }
    for (edge, wins) in site.outgoing.clone().into_iter().zip(winning) {
        automaton.links[edge].as_mut()?.winning = wins;
    }
    for (edge, rival) in rivalries {
        automaton.links[edge].as_mut()?.rivals.push(rival);
    }
    automaton.sites[mode].as_mut()?.stay = stay;
    Some(ground)
}

pub fn noting_defaults(error: Diagnostic, space: &Space, about: &[&Region]) -> Diagnostic {
    let is_parametric = about.iter().any(|region| space.reads_parameters(region));
    if is_parametric {
        error.note("this is so at the parameters' defaults, at which the design is judged")
    } else {
        error
    }
}

/// The switch values that the `require`s of either transition's target allow.
fn allowed_switches(automaton: &Automaton, edges: [usize; 2]) -> Region {
    let allowed = |edge: usize| {
        let requires = automaton.site(automaton.edges[edge].target).into_iter().flat_map(|site| &site.requires);
        let on_switches = requires.map(|it| it.in_flag.clone()).filter(|it| it.comparisons().is_empty());
        automaton.space.region(&Formula::all(on_switches)).0
    };
    Region::union(edges.into_iter().flat_map(allowed), &automaton.space.geometry)
}

fn empty_mode<'c>(
    automaton: &Automaton<'_, 'c>,
    site: &Site<'_, 'c>,
    exits: &[(usize, &Link<'_, 'c>)],
    judge: &mut Judge<'_, 'c>,
) -> Diagnostic {
    let geometry = &automaton.space.geometry;
    let (space, name) = (automaton.space, &site.mode.name);
    if judge.is_void(&site.invariant) {
        let parts = site.mode.invariant.clone().conjuncts().into_iter().map(|part: Formula<'c>| {
            let region = space.region(&flag_space::in_flag(&part, &site.plant.inverse.substitution));
            let written = part.comparisons().first().and_then(|it| it.source.as_ref().map(|it| it.text.to_string()));
            (written.unwrap_or_else(|| space.show_region(&region)), space.at_defaults(&region).into_owned())
        });
        let clash = quoted_list(Region::clash(parts.collect(), geometry));
        return Code::EmptyMode
            .at(name.span, format!("mode `{name}` is empty: under its equations, {clash} cannot hold"));
    }
    let outside =
        |link: &Link<'_, 'c>| space.at_defaults(&site.invariant.clone().without(&link.guard, geometry)).into_owned();
    let outside = exits.iter().map(|(edge, link)| (&automaton.edges[*edge].name, outside(link)));
    let covering = quoted_list(Region::clash(outside.collect(), geometry));
    Code::EmptyMode
        .at(name.span, format!("mode `{name}` is empty: wherever its invariant holds, {covering} would fire at once"))
        .note(format!("the invariant is `{}`", space.show_region(&site.invariant)))
        .help("narrow the guards with `when`; without one, a guard is the target's invariant")
}

fn nondeterministic(automaton: &Automaton, edges: [usize; 2], contact: &Contact) -> Diagnostic {
    let [first, second] = edges.map(|edge| &automaton.edges[edge].name);
    let places = edges.map(|edge| automaton.links[edge].as_ref().map_or(first.span.into(), |link| link.place));
    let mode = automaton.names[automaton.edges[edges[0]].source];
    Code::Nondeterministic
        .at(places[0], format!("`{first}` and `{second}` can both fire from `{mode}`"))
        .note(format!("both guards hold at {}", contact.show(automaton.space)))
        .help("make the guards exclude each other, or give one a higher `priority`")
        .also(places[1], format!("the guard of `{second}` overlaps that of `{first}`"))
}

fn dead<'c>(
    automaton: &Automaton<'_, 'c>,
    edge: usize,
    higher: &[(usize, &Link<'_, 'c>)],
    wins: &Region,
    stay: &Region,
    judge: &mut Judge<'_, 'c>,
) -> Option<Diagnostic> {
    let (space, link, site) =
        (automaton.space, automaton.links[edge].as_ref()?, automaton.site(automaton.edges[edge].source)?);
    let (name, mode, bare) = (&automaton.edges[edge].name, &site.mode.name, Ground::bare(space, stay));
    let error = |reason: &str| Code::DeadTransition.at(link.place, format!("`{name}` can never fire: {reason}"));
    if judge.is_void(&link.guard) {
        return Some(error("its guard is unsatisfiable").help("correct the guard, or remove the transition"));
    }
    let mut is_apart = |region: &Region, ground: &Ground| matches!(judge.contact(region, ground), Finding::Nowhere);
    Some(if is_apart(&link.guard, &bare) {
        error(&format!("its guard is out of reach from `{mode}`"))
            .note(format!("`{mode}` stays in `{}`", space.show_region(stay)))
            .note(format!("the guard needs `{}`", space.show_region(&link.guard)))
            .help("move the guard or the invariant, so that they touch")
    } else if is_apart(wins, &bare) {
        let rivals = higher.iter().filter(|rival| rival.1.guard.overlaps(&link.guard, &automaton.space.geometry));
        let rivals = quoted_list(rivals.map(|rival| &automaton.edges[rival.0].name));
        error(&format!("it is always pre-empted by {rivals}")).help("raise its `priority`, or narrow the other guards")
    } else {
        let mut needed: Vec<_> = site.requires.iter().collect();
        for index in (0..needed.len()).rev() {
            let require = needed.remove(index);
            if !is_apart(wins, &Ground::within(space, stay, needed.iter().copied())) {
                needed.insert(index, require);
            }
        }
        let bounds = quoted_list(distinct(needed.into_iter().map(|require| &require.source.text)));
        error(&format!("`{mode}` keeps to {bounds}, which puts its guard out of reach"))
            .note(format!("the guard needs `{}`", space.show_region(&link.guard)))
            .help("loosen the `require`, or move the guard inside it")
    })
}

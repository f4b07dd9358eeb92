//! Empty modes, overlapping guards, dead transitions, landings and reachability.

pub mod loops;

use crate::analysis::automaton::jump::Jump;
use crate::analysis::automaton::{Automaton, Link, Site};
use crate::analysis::graph::Graph;
use crate::analysis::space::flag_space::{self, point_near, show_point, show_region};
use crate::diagnostic::{Code, Diagnostic, Report, quoted_list};
use crate::geometry::{Affine, Cell, Coordinates, Face, Region, closure, is_feasible};
use crate::model::{Formula, Model};
use crate::symbolic::{Expr, Kind, Naming, Substitution, decimal};
use crate::syntax::Selection;

/// Works out the mode's stay set and where each of its guards wins, and reports what is wrong with them.
pub fn check_exits(automaton: &mut Automaton, mode: usize, report: &mut Report) {
    let Some(site) = automaton.site(mode) else { return };
    let exits = site.outgoing.iter().map(|&edge| Some((edge, automaton.links[edge].as_ref()?)));
    let Some(exits) = exits.collect::<Option<Vec<_>>>() else { return };
    let stay = exits.iter().fold(site.invariant.clone(), |stay, exit| stay.without(&exit.1.guard)).trimmed();
    if stay.is_empty() {
        return report.add(empty_mode(automaton, site, &exits));
    }
    let mut winning: Vec<Region> = Vec::new();
    for (position, &(edge, link)) in exits.iter().enumerate() {
        let (higher, equal) =
            exits.split_at(exits.partition_point(|it| it.1.transition.priority > link.transition.priority));
        let wins = higher.iter().fold(Region::clone(&link.guard), |wins, other| wins.without(&other.1.guard)).trimmed();
        for (&(rival, _), rival_wins) in equal.iter().zip(&winning[higher.len()..position]) {
            if rival_wins.overlaps(&wins)
                && let Some((cell, near)) = wins.meet(rival_wins).contact(&stay)
            {
                report.add(nondeterministic(
                    automaton,
                    [rival, edge],
                    &show_point(&automaton.model.names, cell, &point_near(cell, &near)),
                ));
            }
        }
        let is_dead = wins.contact(&stay).is_none();
        if is_dead {
            report.add(dead(automaton, edge, link, higher, &stay));
        }
        winning.push(if is_dead { Region::default() } else { wins });
    }
    for (edge, wins) in site.outgoing.clone().into_iter().zip(winning) {
        automaton.links[edge].iter_mut().for_each(|link| link.winning = wins.clone());
    }
    automaton.sites[mode].iter_mut().for_each(|site| site.stay = stay.clone());
}

fn empty_mode(automaton: &Automaton, site: &Site, exits: &[(usize, &Link)]) -> Diagnostic {
    let (names, name) = (&automaton.model.names, &site.mode.name);
    if site.invariant.is_empty() {
        let parts = site.mode.invariant.clone().conjuncts().into_iter().filter_map(|part: Formula| {
            let region =
                flag_space::region(names, &flag_space::in_flag(&part, &site.plant.inverse.substitution)).ok()?;
            let written = part.comparisons().first().and_then(|it| it.source.as_ref().map(|it| it.text.to_string()));
            Some((written.unwrap_or_else(|| show_region(names, &region)), region))
        });
        let clash = quoted_list(Region::clash(parts.collect()));
        return Code::EmptyMode
            .at(name.span, format!("mode `{name}` is empty: under its equations, {clash} cannot hold"));
    }
    let outside = exits
        .iter()
        .map(|(edge, link)| (Some(&automaton.edges[*edge].name), site.invariant.clone().without(&link.guard)));
    let covering = quoted_list(Region::clash(outside.collect()).into_iter().flatten());
    Code::EmptyMode
        .at(name.span, format!("mode `{name}` is empty: wherever its invariant holds, {covering} would fire at once"))
        .note(format!("the invariant is `{}`", show_region(names, &site.invariant)))
        .help("narrow the guards with `when`; without one, a guard is the target's invariant")
}

fn nondeterministic(automaton: &Automaton, edges: [usize; 2], point: &str) -> Diagnostic {
    let [first, second] = edges.map(|edge| &automaton.edges[edge].name);
    let places = edges.map(|edge| automaton.links[edge].as_ref().map_or(first.span.into(), |link| link.place));
    let mode = automaton.names[automaton.edges[edges[0]].source];
    Code::Nondeterministic
        .at(places[0], format!("`{first}` and `{second}` can both fire from `{mode}`"))
        .note(format!("both guards hold at {point}"))
        .help("make the guards exclude each other, or give one a higher `priority`")
        .also(places[1], format!("the guard of `{second}` overlaps that of `{first}`"))
}

fn dead(automaton: &Automaton, edge: usize, link: &Link, higher: &[(usize, &Link)], stay: &Region) -> Diagnostic {
    let (names, name, mode) =
        (&automaton.model.names, &automaton.edges[edge].name, automaton.names[automaton.edges[edge].source]);
    let error = |reason: &str| Code::DeadTransition.at(link.place, format!("`{name}` can never fire: {reason}"));
    if link.guard.is_empty() {
        return error("its guard is unsatisfiable").help("correct the guard, or remove the transition");
    }
    if link.guard.contact(stay).is_none() {
        return error(&format!("its guard is out of reach from `{mode}`"))
            .note(format!("`{mode}` stays in `{}`", show_region(names, stay)))
            .note(format!("the guard needs `{}`", show_region(names, &link.guard)))
            .help("move the guard or the invariant, so that they touch");
    }
    let rivals = higher.iter().filter(|rival| rival.1.guard.overlaps(&link.guard));
    let rivals = quoted_list(rivals.map(|rival| &automaton.edges[rival.0].name));
    error(&format!("it is always pre-empted by {rivals}")).help("raise its `priority`, or narrow the other guards")
}

/// Whether some true point of the guard, arbitrarily near the stay set, lands in the target's invariant.
pub fn can_land(model: &Model, link: &Link, jump: &Jump, source: &Site, target: &Site) -> bool {
    let landing = Region(target.invariant.0.iter().filter_map(|cell| jump.pull_back(&model.names, cell)).collect());
    link.winning.meet(&landing).contact(&source.stay).is_some()
}

/// For a jump that is not affine: whether it can land, with the entries that are constant on each face put in.
fn can_land_from_faces(model: &Model, link: &Link, jump: &Jump, source: &Site, target: &Site) -> bool {
    let names = &model.names;
    let pairs = link
        .winning
        .0
        .iter()
        .flat_map(|guard| source.stay.0.iter().filter_map(|stay| Face::new(&guard.contact(stay)?)));
    pairs.into_iter().any(|face| {
        let pinned = face.tight.iter().filter_map(|row| match &row.value.terms[..] {
            [(entry, sign)] => Some((names.at_entry(*entry), Expr::from(-&(&row.value.offset * sign)))),
            _ => None,
        });
        let pinned: Vec<_> = pinned.collect();
        let on_face = |entry: usize| -> Option<Affine> {
            let entry = Some(names.at_entry(entry)).filter(|&entry| target.plant.fixes(entry))?;
            let value =
                jump.value(entry).rewrite(&mut |part| pinned.iter().find(|it| part == it.0.into()).map(|it| it.1));
            flag_space::affine(names, value)
        };
        let mut landings =
            target.invariant.0.iter().filter_map(|cell| jump.pull_back_by(cell, &mut |entry| on_face(entry)));
        landings.any(|cell| is_feasible(&[&closure(&cell.rows)[..], &face.tight, &face.edges].concat()))
    })
}

pub fn check_landings(automaton: &Automaton, report: &mut Report) {
    let (model, names) = (automaton.model, &automaton.model.names);
    for (index, edge) in automaton.edges.iter().enumerate().filter(|_| model.derived.is_none()) {
        let Some((link, jump, source, target)) = automaton.whole(index) else { continue };
        let entries = target.invariant.0.iter().flat_map(|cell| &cell.rows).flat_map(|row| &row.value.terms);
        let fixed =
            crate::hash::distinct(entries.map(|term| term.0).filter(|&at| target.plant.fixes(names.at_entry(at))));
        let is_affine = fixed.iter().all(|&entry| jump.determined(names, entry).is_some());
        if target.invariant.is_empty()
            || (can_land(model, link, jump, source, target)
                && (is_affine || can_land_from_faces(model, link, jump, source, target)))
        {
            continue;
        }
        let Some((cell, near)) = link.winning.contact(&source.stay) else { continue };
        let point = point_near(cell, &near);
        let error = Code::BadLanding
            .at(edge.name.span, format!("`{}` can only land outside `{}`", edge.name, target.mode.name));
        let error = error
            .note(format!(
                "fired at {}, it lands at {}",
                show_point(names, cell, &point),
                landing(model, jump, &fixed, cell, &point)
            ))
            .note(format!("the invariant of `{}` is `{}`", target.mode.name, show_region(names, &target.invariant)));
        report.add(error.help("change the guard, the reset or the invariant, so that they agree"));
    }
}

fn landing(model: &Model, jump: &Jump, entries: &[usize], guard: &Cell, point: &Coordinates) -> String {
    let names = &model.names;
    let mut words = Vec::new();
    for &entry in entries {
        let value = jump.value(names.at_entry(entry));
        let given = value.variables().into_iter().map(|variable| match variable.kind {
            Kind::Parameter => (variable, model.defaults[variable.index]),
            _ => (variable, point.get(&names.entry(variable)).cloned().map_or(Expr::ZERO, Expr::from)),
        });
        let value = Substitution::new(given).apply(value);
        let text = value
            .as_number()
            .map(|number| number.short_text())
            .or(value.constant_value().map(|value| decimal(value, 6)));
        words.extend(text.map(|text| format!("{} = {text}", names.variable(names.at_entry(entry)))));
    }
    words.extend(flag_space::switch_words(names, guard.switches));
    format!("`{}`", words.join(", "))
}

/// A transition with an error of its own counts as live here, so that one mistake gives one error.
pub fn check_reachability(automaton: &Automaton, report: &mut Report) {
    let is_derived = automaton.model.derived.is_some();
    let graph = Graph::new(automaton.names.len(), automaton.edges.iter().map(|edge| (edge.source, edge.target)));
    let Some(trap) = graph.trap().filter(|_| report.is_clean() || !is_derived) else { return };
    let (inside, outside): (Vec<usize>, Vec<usize>) = (0..automaton.names.len()).partition(|&mode| trap[mode]);
    let list = |modes: &[usize]| quoted_list(modes.iter().map(|&mode| automaton.names[mode]));
    let error = Code::Unreachable
        .at(automaton.names[inside[0]].span, format!("{} cannot reach {}", list(&inside), list(&outside)));
    report.add(match automaton.model.derived {
        Some(Selection::Single) => {
            error.help("they need a transition that changes two atoms: remove `transitions single;`")
        }
        Some(_) => {
            error.help("no derived transition between them can fire: write the modes, and a transition with a `reset`")
        }
        None => error
            .note("every mode must be able to reach every other")
            .help(format!("add a way out, such as `{}`", way_out(automaton, &graph, &inside, &outside))),
    });
}

/// A transition from a trap to a mode that touches it, and from which as many modes as possible can be reached.
fn way_out(automaton: &Automaton, graph: &Graph, inside: &[usize], outside: &[usize]) -> String {
    // Where the invariants overlap, the default guard would fire too early.
    let guard = |from: usize, to: usize| {
        let (from, to) = automaton.site(from).zip(automaton.site(to))?;
        let taken = from.outgoing.iter().flat_map(|&edge| &automaton.links[edge]).map(|link| &*link.guard);
        let guard = taken.chain([&from.invariant]).fold(to.invariant.clone(), Region::without).trimmed();
        guard.contact(&from.stay)?;
        Some(if guard == to.invariant {
            String::new()
        } else {
            format!(" when {}", show_region(&automaton.model.names, &guard))
        })
    };
    let mut targets = outside.to_vec();
    targets.sort_by_cached_key(|&to| graph.reachable(to, None).into_iter().filter(|is_reached| !is_reached).count());
    let mut pairs = targets.iter().flat_map(|&to| inside.iter().map(move |&from| (from, to))).take(1024);
    let found = pairs.find_map(|(from, to)| Some((from, to, guard(from, to)?)));
    let (from, to, guard) = found.unwrap_or((inside[0], targets[0], " when …".into()));
    let (from, to) = (automaton.names[from], automaton.names[to]);
    format!("transition {from}To{to}: {from} -> {to}{guard};")
}

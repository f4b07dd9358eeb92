//! Whether every mode can be reached, and every held state moved.

use crate::analysis::automaton::Automaton;
use crate::analysis::graph::Graph;
use crate::diagnostic::{Code, Diagnostic, Report, quoted_list};
use crate::symbolic::Kind;
use crate::syntax::{Name, Selection};

/// A transition with an error of its own counts as live here, so that one mistake gives one error.
pub fn check(automaton: &Automaton, report: &mut Report) {
    if automaton.model.derived.is_some() && !report.is_clean() {
        return;
    }
    let graph = Graph::new(automaton.names.len(), automaton.edges.iter().map(|edge| (edge.source, edge.target)));
    let error = match &automaton.model.initial {
        Some(initial) => never_entered(automaton, &graph, initial),
        None => trap(automaton, &graph),
    };
    error.into_iter().chain(never_moved(automaton)).for_each(|error| report.add(error));
}

fn list(automaton: &Automaton, modes: &[usize]) -> String {
    quoted_list(modes.iter().map(|&mode| automaton.names[mode]))
}

fn never_entered(automaton: &Automaton, graph: &Graph, initial: &Name) -> Option<Diagnostic> {
    let Some(start) = automaton.names.iter().position(|name| name.text == initial.text) else {
        let error = Code::UnknownName.at(initial.span, format!("there is no mode `{initial}`"));
        return Some(error.note(format!("the modes are {}", quoted_list(&automaton.names))));
    };
    let reached = graph.reachable(start, None);
    let (inside, outside): (Vec<usize>, Vec<usize>) = (0..reached.len()).partition(|&mode| reached[mode]);
    let headline = format!("{} cannot be reached from `{initial}`", list(automaton, &outside));
    let error = Code::Unreachable.at(automaton.names[*outside.first()?].span, headline);
    Some(mended(automaton, graph, error, &inside, &outside, "a way in"))
}

fn trap(automaton: &Automaton, graph: &Graph) -> Option<Diagnostic> {
    let trap = graph.trap()?;
    let (inside, outside): (Vec<usize>, Vec<usize>) = (0..trap.len()).partition(|&mode| trap[mode]);
    let headline = format!("{} cannot reach {}", list(automaton, &inside), list(automaton, &outside));
    let error = Code::Unreachable.at(automaton.names[inside[0]].span, headline);
    let error = if automaton.model.derived.is_some() {
        error
    } else {
        error.note("every mode must be able to reach every other")
    };
    let error = mended(automaton, graph, error, &inside, &outside, "a way out");
    let first = outside.into_iter().find(|&mode| !graph.reachable(mode, None).contains(&false));
    let initial = first.map(|mode| format!("if the process runs one way, write `initial {};`", automaton.names[mode]));
    Some(initial.into_iter().fold(error, Diagnostic::help))
}

fn mended(
    automaton: &Automaton,
    graph: &Graph,
    error: Diagnostic,
    inside: &[usize],
    outside: &[usize],
    way: &str,
) -> Diagnostic {
    error.help(match automaton.model.derived {
        Some(Selection::Single) => "they need a transition that changes two atoms: remove `transitions single;`".into(),
        Some(_) => {
            "no derived transition between them can fire: write the modes, and a transition with a `reset`".into()
        }
        None => format!("add {way}, such as `{}`", way_out(automaton, graph, inside, outside)),
    })
}

fn never_moved(automaton: &Automaton) -> Option<Diagnostic> {
    let model = automaton.model;
    let modes = model.modes.iter().map(|mode| mode.1.as_ref()).collect::<Option<Vec<_>>>()?;
    let transitions = model.transitions.iter().map(|it| it.1.as_ref()).collect::<Option<Vec<_>>>()?;
    let resets = || transitions.iter().flat_map(|transition| &transition.reset);
    let held = model.names.variables(Kind::State).find_map(|state| {
        let mut holds = modes.iter().map(|mode| mode.held.iter().find(|held| held.state == state));
        let first = holds.next()??;
        (holds.all(|held| held.is_some())
            && !resets().any(|line| line.0 == state && line.1 != automaton.model.cx.variable(state)))
        .then_some(first)
    })?;
    let name = &model.names.states[held.state.index];
    let error = Code::Unreachable.at(held.place, format!("nothing can move `{name}`: every mode holds it"));
    Some(error.help(format!("add a mode or a `reset` that moves it, or declare `{name}` as a `param`")))
}

/// A transition from a trap to a mode that touches it, and from which as many modes as possible can be reached.
fn way_out(automaton: &Automaton, graph: &Graph, inside: &[usize], outside: &[usize]) -> String {
    let geometry = &automaton.space.geometry;
    // Where the invariants overlap, the default guard would fire too early.
    let guard = |from: usize, to: usize| {
        let (from, to) = automaton.site(from).zip(automaton.site(to))?;
        let taken = from.outgoing.iter().flat_map(|&edge| &automaton.links[edge]).map(|link| &*link.guard);
        let guard = taken
            .chain([&from.invariant])
            .fold(to.invariant.clone(), |guard, hole| guard.without(hole, &automaton.space.geometry))
            .trimmed(geometry);
        guard.contact(&from.stay, geometry)?;
        Some(if guard == to.invariant {
            String::new()
        } else {
            format!(" when {}", automaton.space.show_region(&guard))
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

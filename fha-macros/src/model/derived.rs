//! The automaton of a model with no `mode`: one mode for each combination of its atoms that can hold.

use super::declarations::{Declarations, Meaning};
use super::outline::variant;
use super::statements::{Statements, keep_all};
use super::written::Parts;
use super::{Edge, Formula, MOST_MODES, MOST_TRANSITIONS, Mode, Outline, Transition};
use crate::diagnostic::{Code, Outcome, Report};
use crate::geometry::Region;
use crate::hash::{Map, Set};
use crate::symbolic::Rational;
use crate::syntax::{Body, Name, Selection, Shape, Term};
use proc_macro2::Span;

/// A switch, or a named condition that an `if` reads.
struct Atom<'a> {
    name: &'a Name,
    formula: Formula,
}

#[derive(Clone)]
struct Combination {
    values: Vec<bool>,
    region: Region,
}

pub fn automaton(
    declarations: &Declarations,
    selection: Selection,
    outline: &mut Outline,
    report: &mut Report,
) -> Option<Parts> {
    let (span, no_body) = (declarations.module.header.name.span, Body::default());
    let mut top = Statements::new(declarations, "the top level".into(), &no_body);
    let atoms = atoms(&mut top, report)?;
    let combinations = report.keep(combinations(&atoms, &mut top, span))?;
    let names: Vec<Name> = combinations.iter().map(|it| Name::new(mode_name(&atoms, &it.values), span)).collect();
    report.keep(check_distinct(names.iter(), "modes"))?;
    outline.modes.clone_from(&names);
    let transitions = report.keep(transitions(&combinations, &names, selection, span))?;
    report.keep(check_distinct(transitions.iter().map(|transition| &transition.0.name), "transitions"))?;
    outline.is_whole = true;
    outline.edges = transitions.iter().map(|transition| transition.0.clone()).collect();

    let modes = names.into_iter().zip(&combinations).map(|(name, combination)| {
        let literals = || atoms.iter().zip(&combination.values);
        let words: Vec<_> =
            literals().map(|(atom, &holds)| format!("{}{}", if holds { "" } else { "!" }, atom.name)).collect();
        let invariant =
            literals().map(|(atom, &holds)| if holds { atom.formula.clone() } else { atom.formula.negated() });
        // The modes share their statements, so after one error the others would only repeat it.
        let mode = report.is_clean().then(|| {
            Statements::new(declarations, format!("mode `{name}`"), &no_body).mode(
                &name,
                Formula::all(invariant),
                report,
            )
        });
        let combination = (!words.is_empty()).then(|| words.join(" && "));
        (name, mode.flatten().map(|mode| Mode { combination, ..mode }))
    });
    Some((modes.collect(), transitions))
}

fn atoms<'a>(top: &mut Statements<'a>, report: &mut Report) -> Option<Vec<Atom<'a>>> {
    let module = top.declarations.module;
    let mut read = Set::default();
    // A named condition in arithmetic is a branch as much as one in an `if`.
    let mut note_names = |term: &'a Term| {
        term.each(&mut |inner| {
            if let Shape::Name(name) = &inner.shape {
                read.insert(&*name.text);
            }
        });
    };
    let (conditions, numbers): (Vec<_>, Vec<_>) =
        module.shared.lets.iter().partition(|binding| top.scope.is_condition(&binding.value));
    let equations = module.shared.equations.iter().flat_map(|(left, right)| [left, right]);
    equations.chain(numbers.iter().map(|binding| &binding.value)).for_each(&mut note_names);
    for term in module.shared.terms() {
        term.each(&mut |inner| {
            if let Shape::If(arms, _) = &inner.shape {
                arms.iter().for_each(|arm| note_names(&arm.0));
            }
        });
    }
    let switches = module.switches.iter().filter_map(|name| match top.scope.meaning(name) {
        Some(Meaning::Switch(switch)) => Some(Atom { name, formula: Formula::Switch(switch, true) }),
        _ => None,
    });
    let mut atoms: Vec<_> = switches.collect();
    let named = conditions.into_iter().filter(|binding| read.contains(&*binding.name.text));
    atoms.extend(keep_all(report, named, |it| Ok(Atom { name: &it.name, formula: top.scope.formula(&it.value)? }))?);
    Some(atoms)
}

/// The first atom changes slowest, and false comes first.
fn combinations(atoms: &[Atom], top: &mut Statements, span: Span) -> Outcome<Vec<Combination>> {
    let requires = top.declarations.module.shared.requires.iter().filter_map(|term| top.scope.formula(term).ok());
    let requires: Vec<_> = requires.flat_map(Formula::conjuncts).collect();
    // Only the bounds that share a switch or a variable with an atom can rule a combination out.
    let in_atoms: Set<_> = atoms.iter().flat_map(|atom| atom.formula.variables()).collect();
    let matters =
        |it: &Formula| it.comparisons().len() < it.size() || it.variables().iter().any(|v| in_atoms.contains(v));
    let bounds = top.scope.region(&Formula::all(requires.into_iter().filter(matters)));
    let mut found = vec![Combination { values: Vec::new(), region: Region::everything() }];
    for atom in atoms {
        let cases = [(false, top.scope.region(&atom.formula.negated())), (true, top.scope.region(&atom.formula))];
        let extend = |known: &Combination, (holds, region): &(bool, Region)| Combination {
            values: [&known.values[..], &[*holds]].concat(),
            region: known.region.meet(region).trimmed(),
        };
        found = found.iter().flat_map(|known| cases.iter().map(move |case| extend(known, case))).collect();
        found.retain(|it| it.region.overlaps(&bounds) || (bounds.is_empty() && !it.region.is_empty()));
        if found.len() > MOST_MODES {
            let error =
                Code::TooLarge.at(span, format!("the derived automaton is past the limit of {MOST_MODES} modes"));
            return Err(error.help("rule combinations out with `require`, or write the modes that are needed"));
        }
    }
    Ok(found)
}

fn mode_name(atoms: &[Atom], values: &[bool]) -> String {
    let mut name = String::new();
    for (atom, &holds) in atoms.iter().zip(values) {
        name += if holds { "" } else { "Not" };
        name += &atom.name.in_camel_case();
    }
    if name.is_empty() { "Only".into() } else { variant(name) }
}

fn check_distinct<'a>(mut names: impl Iterator<Item = &'a Name>, what: &str) -> Outcome<()> {
    let mut seen = Set::default();
    let Some(name) = names.find(|name| !seen.insert(&name.text)) else { return Ok(()) };
    let error = Code::Syntax.at(name.span, format!("two derived {what} would both be called `{name}`"));
    Err(error.help("rename a switch or a condition"))
}

/// The pairs of modes that touch. The analysis drops those that cannot fire after all.
fn transitions(
    combinations: &[Combination],
    names: &[Name],
    selection: Selection,
    span: Span,
) -> Outcome<Vec<(Edge, Option<Transition>)>> {
    // Modes that differ only in switches have the same shape, so contact is decided once for each pair of shapes.
    let mut shapes = Map::default();
    let mut shape_of = |(index, it): (usize, &Combination)| {
        *shapes.entry(it.region.0.iter().map(|cell| cell.rows.clone()).collect::<Vec<_>>()).or_insert(index)
    };
    let shapes: Vec<usize> = combinations.iter().enumerate().map(&mut shape_of).collect();
    let count = combinations.len();
    let (mut touches, mut pairs) = (vec![None; count * count], Vec::new());
    for (source, target) in (0..count * count).map(|pair| (pair / count, pair % count)) {
        let (from, to) = (&combinations[source], &combinations[target]);
        let changes = from.values.iter().zip(&to.values).filter(|(before, after)| before != after).count();
        let shapes = shapes[source].min(shapes[target]) * count + shapes[source].max(shapes[target]);
        if (changes == 1 || (changes > 1 && selection != Selection::Single))
            && *touches[shapes].get_or_insert_with(|| from.region.contact(&to.region).is_some())
        {
            pairs.push((source, target, changes));
        }
        if pairs.len() > MOST_TRANSITIONS && selection != Selection::Minimal {
            let headline = format!("the derived automaton is past the limit of {MOST_TRANSITIONS} transitions");
            return Err(Code::TooLarge.at(span, headline).help("add `transitions single;` or `transitions minimal;`"));
        }
    }
    if pairs.len() > MOST_TRANSITIONS {
        pairs.sort_by_key(|pair| pair.2);
        pairs.truncate(MOST_TRANSITIONS);
        pairs.sort_unstable();
    }
    let transition = |(source, target, changes): (usize, usize, usize)| {
        let name = Name::new(format!("{}To{}", names[source], names[target]), span);
        let transition = Transition { guard: None, priority: Rational::ZERO, cost: 1.0, reset: Vec::new(), changes };
        (Edge { name, source, target }, Some(transition))
    };
    Ok(pairs.into_iter().map(transition).collect())
}

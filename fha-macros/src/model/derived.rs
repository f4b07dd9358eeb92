//! The automaton of a model with no `mode`: one mode for each combination of its atoms that can hold.

use super::atoms::{self, Atom, Case};
use super::declarations::Declarations;
use super::outline::variant;
use super::statements::Statements;
use super::written::Parts;
use super::{Edge, Formula, MOST_MODES, MOST_TRANSITIONS, Mode, Outline, Transition};
use crate::diagnostic::{Code, Outcome, Report};
use crate::geometry::{Geometry, Region};
use crate::hash::{Map, Set};
use crate::symbolic::Rational;
use crate::syntax::{Body, Name, Selection};
use proc_macro2::Span;

#[derive(Clone)]
struct Combination {
    /// The case of each atom.
    values: Vec<usize>,
    region: Region,
}

impl Combination {
    fn cases<'a, 'c>(&self, atoms: &'a [Atom<'c>]) -> impl Iterator<Item = &'a Case<'c>> {
        atoms.iter().zip(&self.values).map(|(atom, &case)| &atom.cases[case])
    }

    fn invariant<'c>(&self, atoms: &[Atom<'c>]) -> Formula<'c> {
        Formula::all(self.cases(atoms).map(|case| case.formula.clone()))
    }
}

pub fn automaton<'c>(
    declarations: &Declarations<'_, 'c>,
    selection: Selection,
    outline: &mut Outline,
    report: &mut Report,
) -> Option<Parts<'c>> {
    let (span, no_body) = (declarations.module.header.name.span, Body::default());
    let mut top = Statements::new(declarations, "the top level".into(), &no_body);
    let mut atoms = atoms::find(&mut top, report)?;
    let combinations = report.keep(combinations(&mut atoms, &mut top, span))?;
    let names: Vec<Name> = combinations.iter().map(|it| Name::new(mode_name(&atoms, &it.values), span)).collect();
    report.keep(check_distinct(names.iter(), "modes"))?;
    // The outline outlives the budget, so it must not take in what rests on stand-ins.
    let budget = declarations.cx.budget();
    budget.check().ok()?;
    outline.modes.clone_from(&names);
    let transitions = report.keep(transitions(&combinations, &names, selection, span, &declarations.terms.geometry))?;
    report.keep(check_distinct(transitions.iter().map(|transition| &transition.0.name), "transitions"))?;
    budget.check().ok()?;
    outline.is_whole = true;
    outline.edges = transitions.iter().map(|transition| transition.0.clone()).collect();

    let modes = names.into_iter().zip(&combinations).map(|(name, combination)| {
        let words: Vec<_> = combination.cases(&atoms).map(|case| &*case.text).collect();
        // The modes share their statements, so after one error the others would only repeat it.
        let mode = (report.is_clean() && !budget.is_spent()).then(|| {
            Statements::new(declarations, format!("mode `{name}`"), &no_body).mode(
                &name,
                combination.invariant(&atoms),
                report,
            )
        });
        let combination = (!words.is_empty()).then(|| words.join(" && "));
        (name, mode.flatten().map(|mode| Mode { combination, ..mode }))
    });
    Some((modes.collect(), transitions))
}

/// The first atom changes slowest, and false comes first. A call that the atoms before it settle is dropped.
fn combinations<'c>(atoms: &mut Vec<Atom<'c>>, top: &mut Statements<'_, 'c>, span: Span) -> Outcome<Vec<Combination>> {
    let geometry = top.scope.geometry();
    let requires = top.declarations.module.shared.requires.iter().filter_map(|term| top.scope.bound(term).ok());
    let requires: Vec<_> = requires.flat_map(Formula::conjuncts).collect();
    // Only the bounds that share a switch or a variable with an atom can rule a combination out.
    let in_atoms: Set<_> =
        atoms.iter().flat_map(|atom| &atom.cases).flat_map(|case| case.formula.variables()).collect();
    let matters =
        |it: &Formula<'c>| it.comparisons().len() < it.size() || it.variables().iter().any(|v| in_atoms.contains(v));
    let bounds = top.scope.region(&Formula::all(requires.into_iter().filter(matters)));
    let mut found = vec![Combination { values: Vec::new(), region: Region::everything() }];
    for mut atom in std::mem::take(atoms) {
        atom.drop_edges(|formula| bounds.is_empty() || top.scope.region(formula).overlaps(&bounds, geometry));
        let cases: Vec<_> = atom.cases.iter().map(|case| top.scope.region(&case.formula)).enumerate().collect();
        let extend = |known: &Combination, (case, region): &(usize, Region)| Combination {
            values: [&known.values[..], &[*case]].concat(),
            region: known.region.meet(region, geometry).trimmed(geometry),
        };
        let mut split: Vec<_> =
            found.iter().flat_map(|known| cases.iter().map(move |case| extend(known, case))).collect();
        split.retain(|it| !it.region.is_empty());
        if atom.is_call && split.len() == found.len() {
            continue;
        }
        found = split;
        found.retain(|it| it.region.overlaps(&bounds, geometry) || bounds.is_empty());
        atoms.push(atom);
        if found.len() > MOST_MODES {
            let error =
                Code::TooLarge.at(span, format!("the derived automaton is past the limit of {MOST_MODES} modes"));
            return Err(error.help("rule combinations out with `require`, or write the modes that are needed"));
        }
    }
    if atoms.iter().any(|atom| atom.is_call) {
        // A table reaches beyond its points, also to where `sqrt(level)` has no value.
        let defined: Vec<_> = found.iter().filter(|it| may_be_defined(atoms, it, top)).cloned().collect();
        return Ok(if defined.is_empty() { found } else { defined });
    }
    Ok(found)
}

fn may_be_defined<'c>(atoms: &[Atom<'c>], combination: &Combination, top: &Statements<'_, 'c>) -> bool {
    let (invariant, name) = (combination.invariant(atoms), &top.declarations.module.header.name);
    let mode = Statements::new(top.declarations, String::new(), top.body).mode(
        name,
        invariant,
        &mut Report::new(top.declarations.cx.budget()),
    );
    mode.is_none_or(|mode| {
        let mut domains = mode.domains.into_iter().take(mode.plant_domains);
        domains.all(|domain| combination.region.overlaps(&top.scope.region(&domain.into()), top.scope.geometry()))
    })
}

fn mode_name(atoms: &[Atom], values: &[usize]) -> String {
    let name: String = atoms.iter().zip(values).map(|(atom, &case)| &*atom.cases[case].word).collect();
    if name.is_empty() { "Only".into() } else { variant(name) }
}

fn check_distinct<'a>(mut names: impl Iterator<Item = &'a Name>, what: &str) -> Outcome<()> {
    let mut seen = Set::default();
    let Some(name) = names.find(|name| !seen.insert(&name.text)) else { return Ok(()) };
    let error = Code::Syntax.at(name.span, format!("two derived {what} would both be called `{name}`"));
    Err(error.help("rename a switch or a condition"))
}

/// The pairs of modes that touch. The analysis drops those that cannot fire after all.
fn transitions<'c>(
    combinations: &[Combination],
    names: &[Name],
    selection: Selection,
    span: Span,
    geometry: &Geometry,
) -> Outcome<Vec<(Edge, Option<Transition<'c>>)>> {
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
            && *touches[shapes].get_or_insert_with(|| from.region.contact(&to.region, geometry).is_some())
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

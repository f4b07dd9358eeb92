//! Whether a transition can land in its target's invariant.

use super::exits::noting_defaults;
use super::judge::{Contact, Finding, Ground, Judge};
use crate::analysis::automaton::jump::{Jump, pull_back_by};
use crate::analysis::automaton::{Automaton, Link, Site};
use crate::analysis::space::{Space, flag_space};
use crate::diagnostic::{Code, Report};
use crate::geometry::{Affine, Face, Region, closure};
use crate::hash::distinct;
use crate::symbolic::{Kind, Naming, Substitution, Var, decimal};

/// The flags at which the transition wins, and from which it can land in the target's invariant.
pub fn landing_well<'c>(
    automaton: &Automaton<'_, 'c>,
    link: &Link<'_, 'c>,
    jump: &Jump<'c>,
    target: &Site<'_, 'c>,
) -> Region {
    let cells = target.invariant.0.iter().filter_map(|cell| jump.pull_back(automaton.space, cell, automaton.is_curved));
    link.winning.meet(&Region(cells.collect()), &automaton.space.geometry)
}

/// For a jump that is not affine: whether it can land, with the entries that are constant on each face put in.
fn can_land_from_faces<'c>(
    space: &Space<'_, 'c>,
    link: &Link<'_, 'c>,
    jump: &Jump<'c>,
    source: &Site<'_, 'c>,
    target: &Site<'_, 'c>,
) -> bool {
    let geometry = &space.geometry;
    let names = space.names;
    let pairs =
        link.winning.0.iter().flat_map(|guard| {
            source.stay.0.iter().filter_map(|stay| Face::new(&guard.contact(stay, geometry)?, geometry))
        });
    pairs.into_iter().any(|face| {
        let pinned = face.tight.iter().filter_map(|row| match &row.value.terms[..] {
            [(entry, sign)] => Some((names.at_entry(*entry), space.cx.number(-&(&row.value.offset * sign)))),
            _ => None,
        });
        let pinned: Vec<_> = pinned.collect();
        let on_face = |entry: usize| -> Option<Affine> {
            let entry = Some(names.at_entry(entry)).filter(|&entry| target.plant.fixes(entry))?;
            let value = jump
                .value(entry)
                .rewrite(&mut |part| pinned.iter().find(|it| part == space.cx.variable(it.0)).map(|it| it.1));
            flag_space::affine(names, value)
        };
        let mut landings =
            target.invariant.0.iter().filter_map(|cell| pull_back_by(cell, &mut |entry| on_face(entry), geometry));
        landings.any(|cell| space.geometry.is_feasible(&[&closure(&cell.rows)[..], &face.tight, &face.edges].concat()))
    })
}

pub fn check<'c>(automaton: &Automaton<'_, 'c>, judge: &mut Judge<'_, 'c>, report: &mut Report) {
    let space = automaton.space;
    let grounds: Vec<_> =
        automaton.sites.iter().map(|site| site.as_ref().map(|it| Ground::bare(space, &it.stay))).collect();
    for (index, edge) in automaton.edges.iter().enumerate() {
        let Some((link, jump, source, target)) = automaton.whole(index) else { continue };
        let Some(ground) = &grounds[edge.source] else { continue };
        let coordinates = target.invariant.rows().flat_map(|row| &row.value.terms).map(|term| term.0);
        let fixed = distinct(coordinates.filter(|&coordinate| jump.fixes(space, coordinate)));
        let is_followed = fixed.iter().all(|&at| jump.determined(space, at, automaton.is_curved).is_some());
        let claim = || format!("`{}` can land in `{}`", edge.name, target.mode.name);
        if (judge.touches(&landing_well(automaton, link, jump, target), ground, claim)
            && (is_followed || can_land_from_faces(space, link, jump, source, target)))
            || judge.is_void(&target.invariant)
        {
            continue;
        }
        let mut error = Code::BadLanding
            .at(edge.name.span, format!("`{}` can only land outside `{}`", edge.name, target.mode.name));
        if let Finding::At(contact) = judge.contact(&link.winning, ground) {
            let entries = fixed.iter().flat_map(|&at| space.term(at).variables()).filter(|it| it.kind == Kind::Output);
            let read = distinct(entries.chain(target.plant.forward.fixed().map(|held| held.0)));
            error = error.note(format!(
                "fired at {}, it lands at {}",
                contact.show(space),
                landing(automaton, jump, &read, &contact)
            ));
        }
        let error =
            error.note(format!("the invariant of `{}` is `{}`", target.mode.name, target.invariant_text(space)));
        let error = noting_defaults(error, space, &[&link.winning, &target.invariant]);
        report.add(error.help("change the guard, the reset or the invariant, so that they agree"));
    }
}

/// The values of some of the target's entries and states, after a jump from `contact`.
fn landing<'c>(automaton: &Automaton<'_, 'c>, jump: &Jump<'c>, read: &[Var], contact: &Contact) -> String {
    let cx = automaton.model.cx;
    let (model, names, point) = (automaton.model, &automaton.model.names, contact.point(automaton.space));
    let mut words = Vec::new();
    for &shown in read {
        let value = if shown.kind == Kind::State { jump.after(shown) } else { jump.value(shown) };
        let given = value.variables().into_iter().map(|variable| match variable.kind {
            Kind::Parameter => (variable, model.defaults[variable.index]),
            _ => (variable, point.get(&names.entry(variable)).cloned().map_or(cx.zero(), |value| cx.number(value))),
        });
        let value = Substitution::new(given).apply(value);
        let text = value
            .as_number()
            .map(|number| number.short_text())
            .or(value.constant_value().map(|value| decimal(value, 6)));
        words.extend(text.map(|text| format!("{} = {text}", names.variable(shown))));
    }
    words.extend(automaton.space.switch_words(contact.cell.switches));
    format!("`{}`", words.join(", "))
}

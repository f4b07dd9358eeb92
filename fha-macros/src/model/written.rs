//! An automaton whose modes and transitions the user wrote.

use super::declarations::Declarations;
use super::scope::Scope;
use super::statements::{Statements, keep_all};
use super::{Edge, Formula, Mode, Outline, Source, Transition};
use crate::diagnostic::{Code, Diagnostic, Outcome, Report, quoted_list};
use crate::geometry::Region;
use crate::symbolic::{Kind, Rational};
use crate::syntax::{self, Name, Term};

pub type Parts<'c> = (Vec<(Name, Option<Mode<'c>>)>, Vec<(Edge, Option<Transition<'c>>)>);

pub fn automaton<'c>(declarations: &Declarations<'_, 'c>, outline: &Outline, report: &mut Report) -> Parts<'c> {
    let module = declarations.module;
    let mut leaving = vec![Vec::new(); module.modes.len()];
    outline.edges.iter().enumerate().for_each(|(index, edge)| leaving[edge.source].push(index));
    let mut transitions: Vec<_> = outline.edges.iter().map(|edge| (edge.clone(), None)).collect();
    let mut modes = Vec::new();
    for (mode, leaving) in module.modes.iter().zip(leaving) {
        let mut statements = Statements::new(declarations, format!("mode `{}`", mode.name), &mode.body);
        let lowered = invariant(mode, &mut statements.scope, report)
            .and_then(|invariant| statements.mode(&mode.name, invariant, report));
        for index in leaving.into_iter().filter(|_| lowered.is_some()) {
            transitions[index].1 = report.keep(transition(&module.transitions[index], &mut statements));
        }
        modes.push((mode.name.clone(), lowered));
    }
    (modes, transitions)
}

fn invariant<'a, 'c>(mode: &'a syntax::Mode, scope: &mut Scope<'a, 'c>, report: &mut Report) -> Option<Formula<'c>> {
    let invariant = Formula::all(keep_all(report, &mode.body.invariants, |term| scope.formula(term))?);
    if scope.region(&invariant).is_empty() {
        report.add(unsatisfiable(mode, scope));
        return None;
    }
    Some(invariant)
}

fn unsatisfiable<'a>(mode: &'a syntax::Mode, scope: &mut Scope<'a, '_>) -> Diagnostic {
    let parts = mode.body.invariants.iter().flat_map(Term::conjuncts);
    let regions = parts.filter_map(|part| Some((part, scope.formula(part).map(|it| scope.region(&it)).ok()?)));
    let clash = Region::clash(regions.collect(), scope.geometry());
    let place =
        clash.first().zip(clash.last()).map_or(mode.name.span.into(), |(first, last)| first.place.to(last.place));
    let verb = if clash.len() == 1 { "never holds" } else { "cannot hold together" };
    Code::EmptyMode.at(place, format!("mode `{}` is empty: {} {verb}", mode.name, quoted_list(clash)))
}

fn transition<'a, 'c>(written: &'a syntax::Transition, source: &mut Statements<'a, 'c>) -> Outcome<Transition<'c>> {
    let fixed = |term: &'a Term| {
        let value = Scope::fixed(source.declarations, term, false)?;
        Ok(value.as_number().or_else(|| Rational::from_f64(value.constant_value()?)).unwrap_or(Rational::ZERO))
    };
    let priority = written.priority.as_ref().map_or(Ok(Rational::ZERO), fixed)?;
    let cost = written.cost.as_ref().map_or(Ok(Rational::ONE), fixed)?;
    if let (Some(term), true) = (&written.cost, cost.is_negative()) {
        return Err(Code::Syntax.at(term.place, "a cost cannot be negative"));
    }
    let mut reset = Vec::new();
    for line in &written.reset {
        let state = source.assigned(&line.name, |variable| variable.kind == Kind::State, "`reset` sets states")?;
        let value = source.scope.number(&line.value)?;
        let value = source.scope.definitions.apply(value);
        if value.mentions(|variable| variable.order > usize::from(variable.kind == Kind::State)) {
            return Err(
                Code::Syntax.at(line.value.place, "a reset can read states, their first derivatives and inputs only")
            );
        }
        reset.push((state, value));
    }
    let guard = written.guard.as_ref().map(|term| {
        // A guard is read after the event, where the invariant need not hold.
        let invariant = source.scope.assume(Region::everything());
        let guard = source.scope.formula(term);
        source.scope.assume(invariant);
        Ok((guard?, Source::of(term, source.declarations.cx.budget())))
    });
    Ok(Transition { guard: guard.transpose()?, priority, cost: cost.to_f64(), reset, changes: 0 })
}

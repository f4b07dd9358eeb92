//! Tests an inverse against the equations at generic points, at the default parameters and at others.

use super::Inverse;
use super::evidence::Evidence;
use super::probes::{self, Probe};
use super::solver::Solver;
use crate::analysis::dynamics::sampling::{Parameters, Sampler};
use crate::diagnostic::{Code, Diagnostic, Outcome, quoted_list};
use crate::geometry::Relation;
use crate::hash::distinct;
use crate::model::{Formula, Mode, Model, Stated};
use crate::random::Random;
use crate::symbolic::{Expr, Function, Kind, Naming, Point, Precise, Rational, Value, Var, decimal};
use std::rc::Rc;

const STATED_POINTS: u64 = 32;
const DERIVED_POINTS: u64 = 4;
/// The share of the work budget for the probes of one stated inverse.
const PROBING_EFFORT: u64 = 1_500_000;

/// Each line must be right somewhere. Elsewhere it may give another solution, which [`equations`] judges.
pub fn stated_lines<'c>(model: &Model<'c>, mode: &Mode<'c>, evidence: &mut Evidence<'_, 'c>) -> Outcome<()> {
    for line in &mode.stated {
        if evidence.choose(model.cx.variable(line.variable), &[line.value], None).is_none() {
            let defined = evidence.on_branch.iter().find(|point| point.value(line.value).is_some());
            return Err(wrong(model, mode, line, defined.unwrap_or(evidence.point())));
        }
    }
    Ok(())
}

/// A stated line can leave `abs(w) = w` or `atan(tan(w)) = w` to hold. Where the plant always keeps to such a piece, the
/// piece becomes a condition, so that no plan leaves it.
pub fn settle_kinks<'c>(solver: &mut Solver<'_, 'c>, sampler: &Sampler<'c>) {
    let cx = sampler.cx;
    use Function::{Abs, Acos, Asin, Atan, Cos, Sign, Sin, Tan};
    let open: Vec<_> = solver.leftovers.iter().copied().filter(|leftover| !leftover.cancels_out()).collect();
    let points: Vec<_> = (0..STATED_POINTS).filter_map(|number| sampler.point(number, Parameters::Default)).collect();
    let holds = |room: Expr<'c>| points.iter().all(|point| point.value(room).is_none_or(|value| !value.is_negative()));
    let quarter = cx.pi().scaled(&Rational::HALF);
    for part in Expr::walk(open) {
        let Some((outer, inner)) = part.as_call() else { continue };
        let rooms = match (outer, inner.as_call()) {
            (Abs | Sign, _) => vec![if holds(inner) { inner } else { -inner }],
            (Atan, Some((Tan, angle))) | (Asin, Some((Sin, angle))) => vec![quarter - angle, quarter + angle],
            (Acos, Some((Cos, angle))) => vec![angle, cx.pi() - angle],
            _ => continue,
        };
        if rooms.iter().all(|&room| holds(room)) {
            rooms.into_iter().for_each(|room| solver.evidence.assume(room, Relation::AtLeast));
        }
    }
}

/// Wherever its conditions hold, the inverse must satisfy the equations: at flags that the plant produces, and at others.
pub fn equations<'c>(model: &Model<'c>, mode: &Mode<'c>, inverse: &Inverse<'c>, sampler: &Sampler<'c>) -> Outcome<()> {
    let cx = model.cx;
    let definitions = mode.definitions().map(|(output, definition)| (cx.variable(output), definition));
    let equations: Vec<(Expr, Expr)> = definitions.chain(mode.equations.iter().map(|it| (it.left, it.right))).collect();
    let entries = inverse.exprs().flat_map(Expr::variables).filter(|variable| variable.kind == Kind::Output);
    let entries = distinct(entries.flat_map(|entry| (0..=entry.order).map(move |order| entry.with_order(order))));
    let variables: Vec<Var> = model.names.variables(Kind::Parameter).chain(entries).collect();
    let count = if !mode.stated.is_empty() { STATED_POINTS } else { DERIVED_POINTS * u64::from(has_branches(inverse)) };
    let parameters = |number| if number % 2 == 0 { Parameters::Generic } else { Parameters::Default };
    let more = (0..=count).filter_map(|number| sampler.point(number, parameters(number))).map(Rc::new);
    let truths: Vec<_> = [Rc::clone(&inverse.point)].into_iter().chain(more).collect();
    let moved = truths.iter().filter(|_| count > 0).map(|truth| (truth, true));
    let (mut random, in_mode) = (Random::new(0), Formula::all([mode.required(), mode.invariant.clone()]));
    let mut flag_of = |truth: &Point<'c>, is_moved: bool| -> Probe {
        let given = variables.iter().filter_map(|&variable| {
            let is_kept = !is_moved || variable.kind == Kind::Parameter;
            let factor = if is_kept { 1.0 } else { random.sign() * 10f64.powf(random.between(-1.0, 1.0)) };
            Some((variable, truth.value(cx.variable(variable))? * Precise::from_f64(factor)))
        });
        given.collect()
    };
    // With no `truth` to show that the plant can be at the flag, the mode's conditions must allow it.
    let check = |flag: Probe, truth: Option<&Point<'c>>| {
        let point = Point::new(flag, 0).defining(Rc::clone(&inverse.substitution));
        if let Some(&equation) = equations.iter().find(|(left, right)| differ(*left, *right, &point))
            && inverse.conditions.iter().chain(&mode.domains).all(|it| it.holds_at(&point) == Some(true))
            && (truth.is_some() || in_mode.can_hold_at(&point))
        {
            let line =
                truth.and_then(|truth| mode.stated.iter().find(|it| differ(it.value, cx.variable(it.variable), truth)));
            let blamed = line.zip(truth).map(|(line, truth)| wrong(model, mode, line, truth));
            return Err(blamed.unwrap_or_else(|| contradiction(model, mode, equation, &point)));
        }
        Ok(())
    };
    for (truth, is_moved) in truths.iter().map(|truth| (truth, false)).chain(moved) {
        check(flag_of(truth, is_moved), (!is_moved).then_some(truth))?;
    }
    if mode.stated.is_empty() {
        return Ok(());
    }
    let generic: Vec<_> = truths.iter().map(|truth| flag_of(truth, false)).collect();
    let probed = || probes::around(mode, inverse, &generic).into_iter().try_for_each(|flag| check(flag, None));
    model.cx.budget().within(PROBING_EFFORT, probed).unwrap_or(Ok(()))
}

fn differ<'c>(left: Expr<'c>, right: Expr<'c>, point: &Point<'c>) -> bool {
    point.value(left).zip(point.value(right)).is_some_and(|(left, right)| !(left - right).is_zero())
}

/// Without a branch, an inverse is right everywhere if it is right at one generic point.
fn has_branches<'c>(inverse: &Inverse<'c>) -> bool {
    let has_root = |part: Expr<'c>| part.factors().iter().any(|factor| !factor.1.is_integer());
    let only_divides = inverse.conditions.iter().all(|condition| condition.relation == Relation::Unequal);
    inverse.depends_on_conditions || (!only_divides && Expr::walk(inverse.exprs()).into_iter().any(has_root))
}

fn contradiction<'c>(
    model: &Model<'c>,
    mode: &Mode<'c>,
    (left, right): (Expr<'c>, Expr<'c>),
    point: &Point<'c>,
) -> Diagnostic {
    let Some(first) = mode.stated.first() else {
        let unknowns = (left - right).variables().into_iter().filter(|variable| variable.is_of_plant());
        return no_inverse(model, mode, (left - right, distinct(unknowns.map(|unknown| unknown.with_order(0)))));
    };
    let place = at(model, distinct(mode.stated.iter().flat_map(|line| line.value.variables())), point);
    let (equation, [left, right]) = (model.names.equation(left, right), told_apart([left, right], point));
    Code::WrongInverse
        .at(first.place, format!("the stated inverse contradicts the equations of {}", mode.title()))
        .note(format!("at {place}, the two sides of `{equation}` are {left} and {right}"))
        .help("if the plant never goes there, say so with `require`")
}

/// Two values, in as many digits as it takes to see that they differ.
fn told_apart<'c>(exprs: [Expr<'c>; 2], point: &Point<'c>) -> [String; 2] {
    let values = exprs.map(|expr| point.value(expr).map(Value::to_f64));
    let shown = |digits| values.map(|value| value.map_or("no value".into(), |value| decimal(value, digits)));
    (6..17).map(shown).find(|shown| shown[0] != shown[1]).unwrap_or_else(|| shown(17))
}

fn wrong<'c>(model: &Model<'c>, mode: &Mode<'c>, line: &Stated<'c>, truth: &Point<'c>) -> Diagnostic {
    let cx = model.cx;
    let name = model.names.name(line.variable);
    let [stated, right] = told_apart([line.value, cx.variable(line.variable)], truth);
    let moved: Vec<_> = (model.names.variables(Kind::Parameter).zip(&model.defaults))
        .filter(|&(parameter, &default)| differ(default, cx.variable(parameter), truth))
        .map(|(parameter, _)| parameter)
        .collect();
    let entries = line.value.variables().into_iter().filter(|variable| variable.kind == Kind::Output);
    let place = at(model, entries.chain(moved.iter().copied()).collect(), truth);
    let error = Code::WrongInverse
        .at(line.place, format!("the stated `{name}` contradicts the equations of {}", mode.title()))
        .note(format!("at {place}, this line gives {stated}, but the equations give {right}"));
    let error =
        if moved.is_empty() { error } else { error.note("it must be right at other parameters than the defaults too") };
    error.help("correct the line, or remove it to have it derived")
}

fn at<'c>(model: &Model<'c>, variables: Vec<Var>, point: &Point<'c>) -> String {
    let value = |variable: Var| decimal(point.value(model.cx.variable(variable)).map_or(f64::NAN, Value::to_f64), 6);
    let parts: Vec<_> =
        variables.into_iter().map(|it| format!("{} = {}", model.names.variable(it), value(it))).collect();
    if parts.is_empty() { "a generic point".into() } else { format!("`{}`", parts.join(", ")) }
}

/// `left` is an equation that was not solved, and its unknowns.
pub fn no_inverse<'c>(model: &Model<'c>, mode: &Mode<'c>, left: (Expr<'c>, Vec<Var>)) -> Diagnostic {
    let (names, (equation, unknowns)) = (&model.names, left);
    let unknowns: Vec<_> = unknowns.into_iter().map(|unknown| names.name(unknown)).collect();
    let (title, listed) = (mode.title(), quoted_list(&unknowns));
    let headline = format!("{title} is flat, but its equations could not be solved for {listed}");
    let line = format!("inverse {{ {} = …; }}", unknowns.first().map_or("x", |first| first));
    Code::NoInverse
        .at(mode.outputs_place(), headline)
        .note(format!("this is left to solve: `{} = 0`", names.show(equation)))
        .note("only an unknown that stands alone in an equation without jumps is solved for numerically")
        .help(format!("write `{line}` in the flat outputs and their derivatives; the rest is derived from it"))
}

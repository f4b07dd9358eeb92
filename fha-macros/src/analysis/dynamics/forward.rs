//! Solves a mode's equations for ẋ = f(x, u).

use super::blocks::Block;
use super::held;
use super::sampling::{Parameters, Sampler};
use crate::diagnostic::{Code, Diagnostic, Outcome, counted, quoted_list};
use crate::geometry::Relation;
use crate::model::{Comparison, Equation, Formula, Mode, Model};
use crate::symbolic::{Expr, Flow, Kind, LinearForm, Naming, Point, Substitution, Var};
use std::rc::Rc;

pub struct Forward<'c> {
    /// The differential states and their rates.
    pub rates: Vec<(Var, Expr<'c>)>,
    /// The algebraic states and pinned inputs, and their values.
    pub values: Vec<(Var, Expr<'c>)>,
    pub free_inputs: Vec<Var>,
    /// The differential states that do not move, sorted. One that the invariant fixes can be among the `values` too.
    pub held: Vec<Var>,
    /// What solving divided by.
    pub divisors: Vec<Comparison<'c>>,
    /// Every signal and its derivatives, in the differential states and the free inputs' derivatives.
    pub jets: Rc<Substitution<'c>>,
}

type Open<'a, 'c> = Vec<(Expr<'c>, &'a Equation<'c>)>;

impl<'c> Forward<'c> {
    pub fn new(model: &Model<'c>, mode: &Mode<'c>) -> Outcome<Self> {
        let mut open: Open = Vec::new();
        for equation in &mode.equations {
            open.push((first_order(model, equation)?, equation));
        }
        let pinned = open.iter().filter_map(|(residual, _)| {
            match residual.variables().into_iter().filter(|variable| variable.is_of_plant()).collect::<Vec<_>>()[..] {
                [only] if only.kind == Kind::Input => Some(only),
                _ => None,
            }
        });
        let pinned = crate::hash::distinct(pinned);
        let has_rate = |state: Var| open.iter().any(|it| it.0.mentions(|variable| variable == state.with_order(1)));
        let of_states = model.names.variables(Kind::State).map(|state| state.with_order(has_rate(state).into()));
        let unknowns: Vec<Var> = of_states.chain(pinned.iter().copied()).collect();

        let (mut solved, divisors) = solve(model, mode, open, unknowns)?;
        held::settle(&model.names, mode, &mut solved)?;
        let (rates, values): (Vec<_>, Vec<_>) = solved.iter().partition(|solution| solution.0.order == 1);
        let mut rates: Vec<_> =
            rates.into_iter().map(|(rate, value): (Var, Expr<'c>)| (rate.with_order(0), value)).collect();
        rates.sort_unstable();
        let plant = Substitution::along(Flow::new(rates.clone()), solved.clone());
        let outputs: Vec<_> =
            mode.definitions().map(|(output, definition)| (output, plant.apply(definition))).collect();
        if let Some((_, output)) = outputs.iter().zip(&mode.outputs).find(|it| it.0.1.mentions(|it| it.order > 0)) {
            let error = Code::Syntax.at(output.place, "a flat output cannot depend on the derivative of an input");
            return Err(error.help("make that input a state, and its derivative the input"));
        }
        Ok(Self {
            held: rates.iter().map(|rate| rate.0).filter(|&it| mode.held.iter().any(|held| held.state == it)).collect(),
            jets: Rc::new(Substitution::along(Flow::new(rates.clone()), solved.into_iter().chain(outputs))),
            free_inputs: model.names.variables(Kind::Input).filter(|input| !pinned.contains(input)).collect(),
            divisors: divisors.into_iter().map(|divisor| Comparison::new(divisor, Relation::Unequal)).collect(),
            rates,
            values,
        })
    }

    pub fn is_differential(&self, state: Var) -> bool {
        self.rates.iter().any(|rate| rate.0 == state)
    }

    /// The held states that have no slot in the flag, and the values at which the invariant fixes them.
    pub fn fixed(&self) -> impl Iterator<Item = (Var, Expr<'c>)> {
        self.values.iter().copied().filter(|value| self.held.contains(&value.0))
    }

    /// The rates of the states that are not held.
    pub fn moving(&self) -> Vec<(Var, Expr<'c>)> {
        self.rates.iter().copied().filter(|rate| !self.held.contains(&rate.0)).collect()
    }

    /// `expr` with its derivatives replaced by what the equations give. Algebraic states are still read as they are.
    pub fn without_rates(&self, expr: Expr<'c>) -> Expr<'c> {
        expr.rewrite(&mut |part| self.jets.value(part.as_variable().filter(|variable| variable.order > 0)?))
    }

    pub fn exprs(&self) -> impl Iterator<Item = Expr<'c>> {
        self.rates.iter().chain(&self.values).map(|solution| solution.1)
    }
}

/// The residual, without the derivatives whose coefficients cancel.
fn first_order<'c>(model: &Model<'c>, equation: &Equation<'c>) -> Outcome<Expr<'c>> {
    let residual = equation.residual();
    let derivatives = residual.variables().into_iter().filter(|variable| variable.order > 0);
    let (absent, present): (Vec<_>, Vec<_>) = derivatives.partition(|&rate| residual.partial(rate).cancels_out());
    if let Some(&rate) = present.iter().find(|rate| rate.order > 1 || rate.kind == Kind::Input) {
        let (name, lower) = (model.names.variable(rate), model.names.variable(rate.with_order(rate.order - 1)));
        let error = Code::Unbalanced.at(equation.source.place, format!("an equation cannot hold `{name}`"));
        return Err(error
            .note("equations take derivatives of states, of an order that is written as a number")
            .help(format!("make `{lower}` a state")));
    }
    Ok(Substitution::new(absent.into_iter().map(|rate| (rate, model.cx.zero()))).apply(residual))
}

type Solution<'c> = (Vec<(Var, Expr<'c>)>, Vec<Expr<'c>>);

fn solve<'c>(
    model: &Model<'c>,
    mode: &Mode<'c>,
    mut open: Open<'_, 'c>,
    mut unknowns: Vec<Var>,
) -> Outcome<Solution<'c>> {
    let point = any_point(model, mode, &open)?;
    let (mut solved, mut divisors) = (Vec::new(), Vec::new());
    let mut forms: Vec<Option<LinearForm>> = vec![None; open.len()];
    while !unknowns.is_empty() {
        for (form, (residual, _)) in forms.iter_mut().zip(&open).filter(|pair| pair.0.is_none()) {
            *form = Some(LinearForm::new(*residual, &|variable| unknowns.contains(&variable), 2));
        }
        let is_linear = |form: &LinearForm<'c>| form.terms.iter().all(|term| term.0.as_variable().is_some());
        let (indices, linear): (Vec<_>, Vec<_>) =
            forms.iter().flatten().enumerate().filter(|form| is_linear(form.1)).unzip();
        let mut seeds: Vec<usize> = (0..linear.len()).collect();
        seeds.sort_by_key(|&seed| linear[seed].terms.len());
        let Some(block) = seeds.into_iter().find_map(|seed| Block::around(seed, &linear, &point)) else { break };
        let (values, pivots) = block.solve(model.cx, &linear, &point);
        let values: Vec<_> =
            values.into_iter().filter_map(|(term, value)| Some((term.as_variable()?, value))).collect();
        for &row in block.rows.iter().rev() {
            open.remove(indices[row]);
            forms.remove(indices[row]);
        }
        let substitution = Substitution::new(values.clone());
        let is_solved = |variable: Var| values.iter().any(|value| value.0 == variable);
        for (form, (residual, _)) in forms.iter_mut().zip(&mut open).filter(|pair| pair.1.0.mentions(is_solved)) {
            (*form, *residual) = (None, substitution.apply(*residual));
        }
        unknowns.retain(|&unknown| !is_solved(unknown));
        divisors.extend(pivots);
        solved.extend(values);
    }
    if unknowns.is_empty() && open.is_empty() {
        Ok((solved, divisors))
    } else {
        Err(unbalanced(model, mode, &open, &unknowns))
    }
}

/// A point at which the equations are defined, though they need not hold.
fn any_point<'c>(model: &Model<'c>, mode: &Mode<'c>, open: &Open<'_, 'c>) -> Outcome<Point<'c>> {
    let residuals: Vec<_> = open.iter().map(|equation| equation.0).collect();
    let in_plant = |domain: &&Comparison<'c>| !domain.left.mentions(|variable| variable.kind == Kind::Output);
    let domains = Formula::all(mode.domains[..mode.plant_domains].iter().filter(in_plant).cloned().map(Formula::from));
    let point = Sampler::new(model, Rc::default(), &residuals, vec![domains]).point(0, Parameters::Default);
    point.ok_or_else(|| undefined(model, mode))
}

pub fn undefined<'c>(model: &Model<'c>, mode: &Mode<'c>) -> Diagnostic {
    let needs = mode.domains.iter().map(|it| format!("{} {} 0", model.names.show(it.left), it.relation.symbol()));
    Code::Unbalanced
        .at(mode.name.span, format!("no point was found at which the equations of {} are defined", mode.title()))
        .note(format!("with the default parameters, they need {}", quoted_list(crate::hash::distinct(needs))))
}

fn unbalanced<'c>(model: &Model<'c>, mode: &Mode<'c>, open: &Open<'_, 'c>, unknowns: &[Var]) -> Diagnostic {
    let (names, title) = (&model.names, mode.title());
    let list = |variables: &[Var]| quoted_list(variables.iter().map(|&variable| names.variable(variable)));
    let rule = "a mode needs one equation for each state and each pinned input";
    let is_unknown = |variable: Var| unknowns.contains(&variable);
    if let Some((_, extra)) = open.iter().find(|equation| !equation.0.mentions(is_unknown)) {
        let headline = format!("in {title}, `{}` has no variable left to determine", extra.source.text);
        let error = Code::Unbalanced.at(extra.source.place, headline).note(rule);
        let error = error.help("remove it; if it ties states together, leave out the `der` of one of them");
        return if unknowns.is_empty() { error } else { error.note(format!("nothing determines {}", list(unknowns))) };
    }
    if open.len() < unknowns.len() {
        let algebraic: Vec<_> = unknowns.iter().copied().filter(|unknown| unknown.order == 0).collect();
        let missing = if algebraic.is_empty() { unknowns } else { &algebraic };
        let (equations, states) = (counted(mode.equations.len(), "equation"), counted(names.states.len(), "state"));
        return Code::Unbalanced
            .at(
                names.of(missing[0].kind)[missing[0].index].span,
                format!("in {title}, nothing determines {}", list(missing)),
            )
            .note(format!("{rule}; this one has {equations} and {states}"))
            .help(format!(
                "add an equation such as `der({}) = …;`, or declare it as an `input`",
                names.name(missing[0])
            ));
    }
    for (residual, equation) in open {
        let form = LinearForm::new(*residual, &is_unknown, 2);
        if let Some((term, _)) = form.terms.iter().find(|term| term.0.as_variable().is_none()) {
            let headline = format!("in {title}, this equation cannot be solved for `{}`", names.show(*term));
            return Code::Unbalanced
                .at(equation.source.place, headline)
                .note("equations must be linear in the derivatives, the algebraic states and the pinned inputs")
                .help("solve it for that variable");
        }
    }
    let equations = quoted_list(open.iter().map(|equation| &equation.1.source.text));
    Code::Unbalanced
        .at(open[0].1.source.place, format!("in {title}, the equations do not determine {}", list(unknowns)))
        .note(format!("with the default parameters, {equations} give a singular system"))
}

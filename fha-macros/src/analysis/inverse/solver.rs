//! Starts with the flag known, and solves for one state or input after another.
//!
//! A variable that is known has known derivatives, which turns its differential equation into an algebraic one. Where no
//! equation can be solved as it stands, the system is rearranged, differentiated, or reduced by one unknown.

use super::evidence::Evidence;
use super::isolate::{Isolation, Radical};
use crate::analysis::dynamics::blocks::Block;
use crate::analysis::dynamics::forward::Forward;
use crate::geometry::Relation;
use crate::hash::{Set, distinct};
use crate::model::{Equation, Mode, Model};
use crate::symbolic::{Context, Expr, Flow, LinearForm, Node, Substitution, Var};

pub struct Solver<'a, 'c> {
    pub cx: Context<'c>,
    pub forward: &'a Forward<'c>,
    pub evidence: Evidence<'a, 'c>,
    /// Each is zero, and holds an unknown.
    pub equations: Vec<Open<'c>>,
    /// Equations with no unknown left. For flat outputs they are identities.
    pub leftovers: Vec<Expr<'c>>,
    pub solved: Vec<(Var, Expr<'c>)>,
    pub unknowns: Vec<Var>,
    steps: Vec<Step<'c>>,
    /// What has been differentiated or otherwise used once.
    pub used: Set<Expr<'c>>,
    /// The names of the strategies that got somewhere.
    pub applied: Vec<&'static str>,
}

#[derive(Clone)]
pub struct Open<'c> {
    pub expr: Expr<'c>,
    pub form: LinearForm<'c>,
    pub unknowns: Vec<Var>,
    is_differentiated: bool,
}

struct Step<'c> {
    radicals: Vec<Radical<'c>>,
    substitution: Substitution<'c>,
}

impl<'c> Step<'c> {
    fn apply(&self, expr: Expr<'c>) -> Expr<'c> {
        self.substitution.apply(self.radicals.iter().fold(expr, with_radical))
    }
}

fn with_radical<'c>(expr: Expr<'c>, radical: &Radical<'c>) -> Expr<'c> {
    expr.rewrite(&mut |part| {
        let Node::Product(factors) = &part.entry().node else { return None };
        let at = factors.iter().position(|factor| factor.0 == radical.base && !factor.1.is_integer())?;
        let mut others = factors.clone();
        let exponent = &others.remove(at).1 / &radical.exponent;
        exponent
            .is_integer()
            .then(|| with_radical(expr.context().product(others), radical) * radical.value.pow(exponent))
    })
}

impl<'a, 'c> Solver<'a, 'c> {
    pub fn new(model: &Model<'c>, mode: &Mode<'c>, forward: &'a Forward<'c>, evidence: Evidence<'a, 'c>) -> Self {
        let mut solver = Self {
            cx: model.cx,
            forward,
            evidence,
            equations: Vec::new(),
            leftovers: Vec::new(),
            solved: Vec::new(),
            unknowns: model.names.plant_variables().collect(),
            steps: Vec::new(),
            used: Set::default(),
            applied: Vec::new(),
        };
        let definitions = mode.definitions().map(|(output, definition)| definition - model.cx.variable(output));
        definitions.chain(mode.equations.iter().map(Equation::residual)).for_each(|equation| _ = solver.add(equation));
        if !mode.stated.is_empty() {
            solver.settle(mode.stated.iter().map(|line| (line.variable, line.value)).collect(), Vec::new());
        }
        solver
    }

    pub fn value(&self, variable: Var) -> Expr<'c> {
        self.solved.iter().find(|solution| solution.0 == variable).map_or(self.cx.zero(), |solution| solution.1)
    }

    /// The equation that the user should solve, and its unknowns.
    pub fn hardest(&self) -> (Expr<'c>, Vec<Var>) {
        let best = self.equations.iter().min_by_key(|open| (has_rates(open), open.unknowns.len()));
        let unknowns = |open: &Open<'c>| distinct(open.unknowns.iter().map(|unknown| unknown.with_order(0)));
        best.map_or((self.cx.zero(), self.unknowns.clone()), |open| (open.expr, unknowns(open)))
    }

    pub fn open(&self, expr: Expr<'c>) -> Open<'c> {
        let mut form = LinearForm::new(expr, &Var::is_of_plant, 1);
        form.terms.retain(|term| !self.evidence.vanishes(term.1));
        let variables = form.terms.iter().flat_map(|term| term.0.variables());
        let unknowns = distinct(variables.filter(|variable| variable.is_of_plant()));
        let is_whole = !expr.mentions(|variable| variable.is_of_plant() && !unknowns.contains(&variable));
        Open { expr: if is_whole { expr } else { form.to_expr() }, form, unknowns, is_differentiated: false }
    }

    /// Tells whether the equation is new, and holds an unknown.
    pub fn add(&mut self, expr: Expr<'c>) -> bool {
        let open = self.open(expr);
        if open.unknowns.is_empty() {
            self.leftovers.push(open.expr);
            return false;
        }
        let is_new = !self.equations.iter().any(|known| known.expr == open.expr || known.expr == -open.expr);
        self.equations.extend(is_new.then_some(open));
        is_new
    }

    pub fn settle(&mut self, values: Vec<(Var, Expr<'c>)>, radicals: Vec<Radical<'c>>) {
        let is_settled = |variable: Var| values.iter().any(|value| value.0 == variable.with_order(0));
        let step = Step { radicals, substitution: Substitution::new(values.iter().copied()) };
        self.unknowns.retain(|&unknown| !is_settled(unknown));
        for (_, value) in self.solved.iter_mut().filter(|solution| solution.1.mentions(is_settled)) {
            *value = step.apply(*value).simplified();
        }
        let (changed, kept): (Vec<_>, _) = self.equations.drain(..).partition(|open| open.expr.mentions(is_settled));
        self.equations = kept;
        for open in changed {
            if self.add(step.apply(open.expr))
                && let Some(added) = self.equations.last_mut()
            {
                added.is_differentiated = open.is_differentiated;
            }
        }
        self.solved.extend(values);
        self.steps.push(step);
    }

    pub fn solve_single(&mut self, is_linear: bool) -> bool {
        let mut candidates = Vec::new();
        for (index, open) in self.equations.iter().enumerate() {
            if let [unknown @ Var { order: 0, .. }] = open.unknowns[..]
                && is_linear == matches!(open.form.terms[..], [(term, _)] if term == self.cx.variable(unknown))
            {
                let (count, weight) = (open.form.terms.len(), open.form.terms[0].1);
                candidates.push(((count, self.evidence.vanishes_at_rest(weight), weight.varies()), index, unknown));
            }
        }
        candidates.sort_unstable();
        if let (Some(&((.., true), _, unknown)), true) = (candidates.first(), is_linear) {
            let alike: Vec<usize> = candidates.iter().filter(|other| other.2 == unknown).map(|other| other.1).collect();
            if alike.len() > 1 && self.solve_jointly(unknown, &alike) {
                return true;
            }
        }
        candidates.into_iter().any(|(_, index, unknown)| self.isolate(index, unknown))
    }

    /// Several linear equations give one unknown, as `v cos θ = p` and `v sin θ = q` do. Only all at once can lose it.
    fn solve_jointly(&mut self, unknown: Var, indices: &[usize]) -> bool {
        let weights: Vec<Expr> = indices.iter().map(|&index| self.equations[index].form.terms[0].1).collect();
        let is_regular = self.evidence.is_regular(weights[0]);
        if is_regular {
            let value = (-self.equations.remove(indices[0]).form.constant / weights[0]).simplified();
            // If the first weight did not cancel, the value needs it anyway.
            let divisors = value.content().1.factors();
            let remains = |(base, _): &(Expr<'c>, _)| {
                !base.varies() || divisors.iter().any(|it| it.0 == *base && it.1.is_negative())
            };
            let joint = || self.cx.sum(weights.iter().map(|weight| weight.powi(2))).simplified();
            let pivot = if weights[0].content().1.factors().iter().all(remains) { weights[0] } else { joint() };
            self.evidence.assume(pivot, Relation::Unequal);
            self.settle(vec![(unknown, value)], Vec::new());
        }
        is_regular
    }

    pub fn isolate(&mut self, index: usize, unknown: Var) -> bool {
        let Some((value, isolation)) = Isolation::of(self.equations[index].expr, unknown, &self.evidence) else {
            return false;
        };
        self.evidence = isolation.evidence;
        self.equations.remove(index);
        self.settle(vec![(unknown, value)], isolation.radicals);
        true
    }

    pub fn solve_block(&mut self) -> bool {
        let is_plain = |term: &(Expr<'c>, Expr<'c>)| term.0.as_variable().is_some_and(|variable| variable.order == 0);
        let (indices, forms): (Vec<_>, Vec<_>) = self
            .equations
            .iter()
            .map(|open| &open.form)
            .enumerate()
            .filter(|form| form.1.terms.iter().all(is_plain))
            .unzip();
        let point = self.evidence.point();
        let Some(block) = (0..forms.len()).find_map(|seed| Block::around(seed, &forms, point)) else { return false };
        let (values, divisors) = block.solve(self.cx, &forms, point);
        divisors.into_iter().for_each(|divisor| self.evidence.assume(divisor, Relation::Unequal));
        block.rows.iter().rev().for_each(|&row| _ = self.equations.remove(indices[row]));
        let values = values.into_iter().filter_map(|(term, value)| Some((term.as_variable()?, value)));
        self.settle(values.collect(), Vec::new());
        true
    }

    fn replay(&self, expr: Expr<'c>) -> Expr<'c> {
        self.steps.iter().fold(expr, |expr, step| step.apply(expr))
    }

    /// Adds the derivative, along f, of each equation that holds states alone, and `of_solved` states too.
    pub fn differentiate(&mut self, of_solved: bool) -> bool {
        let forward = self.forward;
        let (open, solved): (Vec<_>, Vec<_>) = forward.rates.iter().partition(|rate| self.unknowns.contains(&rate.0));
        let flow = Flow::new(open.into_iter().map(|(state, rate): (Var, Expr<'c>)| (state, self.replay(rate))));
        let of_states = |expr: Expr<'c>| !expr.mentions(|it| it.is_of_plant() && !forward.is_differential(it));
        let explicit =
            Substitution::new(forward.values.iter().map(|&(variable, value)| (variable, self.replay(value))));
        let mut found = Vec::new();
        for (state, rate) in solved {
            let value = self.value(state);
            if of_solved && of_states(value) && self.used.insert(self.cx.variable(state)) {
                found.push(flow.rate(value) - self.replay(rate));
            }
        }
        for open in self.equations.iter_mut().filter(|open| !open.is_differentiated && !has_rates(open)) {
            let relation = explicit.apply(open.expr);
            if of_states(relation) {
                open.is_differentiated = true;
                found.push(flow.rate(relation));
            }
        }
        found.into_iter().filter(|equation| self.add(equation.simplified())).count() > 0
    }
}

pub fn both_of<T>(items: &[T]) -> impl Iterator<Item = [&T; 2]> {
    items.iter().enumerate().flat_map(|(at, first)| items[at + 1..].iter().map(move |second| [first, second]))
}

pub fn has_rates(open: &Open) -> bool {
    open.unknowns.iter().any(|unknown| unknown.order > 0)
}

//! One mode's statements, together with the shared ones.

use super::declarations::{Declarations, Meaning};
use super::held;
use super::outline::cost_variant;
use super::scope::Scope;
use super::{Comparison, Equation, Formula, Held, Mode, Output, Piecewise, Source, Stated};
use crate::diagnostic::{Code, Outcome, Place, Report, quoted_list};
use crate::geometry::{Region, Relation};
use crate::symbolic::{Expr, Kind, Naming, Substitution, Var};
use crate::syntax::{Body, Name, Shape, Term};

pub struct Statements<'a, 'c> {
    pub declarations: &'a Declarations<'a, 'c>,
    /// The mode's own; for a derived mode, none.
    pub body: &'a Body,
    pub scope: Scope<'a, 'c>,
}

impl<'a, 'c> Statements<'a, 'c> {
    pub fn new(declarations: &'a Declarations<'a, 'c>, title: String, body: &'a Body) -> Self {
        let mut this = Self { declarations, body, scope: Scope::new(declarations, title, body) };
        // Conditions on a named output are compared through its definition, where that has no branch of its own.
        this.outputs().ok();
        this
    }

    /// Lowers the statements where `invariant` holds.
    pub fn mode(&mut self, name: &Name, invariant: Formula<'c>, report: &mut Report) -> Option<Mode<'c>> {
        let (shared, body) = (&self.declarations.module.shared, self.body);
        self.scope.assume(self.scope.region(&invariant));
        self.scope.domains.clear();
        let (outputs, dropped) = report.keep(self.outputs())?;
        let context = self.context(&invariant);
        self.scope.assume(context);
        let equations = keep_all(report, shared.equations.iter().chain(&body.equations), |(left, right)| {
            let source = Source { place: left.place.to(right.place), text: format!("{left} = {right}").into() };
            let (left, right) = (self.scope.number(left)?, self.scope.number(right)?);
            Ok(Equation {
                left: self.scope.definitions.apply(left),
                right: self.scope.definitions.apply(right),
                source,
            })
        });
        let requires = shared.requires.iter().chain(&body.requires).flat_map(Term::conjuncts);
        let requires = keep_all(report, requires, |term| {
            Ok((self.scope.bound(term)?, Source::of(term, self.declarations.cx.budget())))
        });
        let plant_domains = self.scope.domains.len();
        let stated = report.keep(self.stated(&outputs));
        // A cost's domains bind no plan, so they are left behind.
        let domains = std::mem::take(&mut self.scope.domains);
        let costs = keep_all(report, &self.declarations.names.costs, |variant| self.cost(variant));
        let (mut equations, mut requires, stated, costs) = (equations?, requires?, stated?, costs?);
        let dwell = report.keep(self.dwell(&mut requires))?;
        equations.retain(|equation| equation.left != equation.right);
        equations.splice(0..0, self.rate_equations());
        let fixing = held::in_states(&invariant, equations.iter().filter(|_| !body.held.is_empty()));
        let held = keep_all(report, &body.held, |name| {
            let state = self.held_state(name)?;
            let slot = dropped
                .iter()
                .find(|output| output.definition == self.declarations.cx.variable(state))
                .map(|output| output.index);
            Ok(Held { slot, ..Held::new(state, name.span.into(), &fixing) })
        })?;
        Some(Mode {
            name: name.clone(),
            combination: None,
            invariant,
            equations,
            outputs,
            held,
            requires,
            domains,
            plant_domains,
            stated,
            costs,
            dwell,
        })
    }

    /// The mode's own definition, else the shared one, else zero.
    fn cost(&mut self, variant: &Name) -> Outcome<Piecewise<'c, Expr<'c>>> {
        let mut costs = self.body.costs.iter().chain(&self.declarations.module.shared.costs);
        let cost = costs.find(|cost| cost_variant(&cost.name).text == variant.text);
        cost.map_or(Ok(Piecewise::Piece(self.declarations.cx.zero())), |cost| self.scope.piecewise(&cost.value))
    }

    /// Adds to `requires` that the range holds a time.
    fn dwell(&mut self, requires: &mut Vec<(Formula<'c>, Source)>) -> Outcome<[Option<Expr<'c>>; 2]> {
        let Some(dwell) = self.body.dwell.as_ref().or(self.declarations.module.shared.dwell.as_ref()) else {
            return Ok([None; 2]);
        };
        let [least, most] = dwell.ends.each_ref().map(|end| {
            let Some(term) = end else { return Ok(None) };
            match self.scope.number(term)? {
                value if value.varies() => Err(Code::Syntax
                    .at(term.place, format!("`{term}` changes in time, so it cannot limit a dwell"))
                    .help("a dwell reads constants and parameters")),
                value => Ok(Some(value)),
            }
        });
        let ends = [least?, most?];
        let [least, most] = dwell.ends.each_ref().map(|end| end.as_ref().map_or(String::new(), Term::to_string));
        let text = format!("dwell {least}..{}{most}", if most.is_empty() { "" } else { "=" });
        let times: Vec<Expr> = [self.declarations.cx.zero()].into_iter().chain(ends.into_iter().flatten()).collect();
        let gaps = times.windows(2).map(|pair| pair[1] - pair[0]);
        let defaults = self.declarations.at_defaults();
        if !gaps.clone().all(|gap| defaults.apply(gap).constant_value().is_some_and(|gap| gap >= 0.0)) {
            let error = Code::EmptyMode.at(dwell.place, format!("no visit can keep to `{text}`"));
            return Err(error.help("the least time comes first, and neither can be negative"));
        }
        let ordered = Formula::all(gaps.map(|gap| Comparison::new(gap, Relation::AtLeast).into()));
        requires.push((ordered, Source { place: dwell.place, text: text.into() }));
        Ok(ends)
    }

    /// `der(q) = q_dot`, for each state that a higher derivative brought.
    fn rate_equations(&self) -> impl Iterator<Item = Equation<'c>> {
        let (cx, names) = (self.declarations.cx, self.declarations.names);
        self.declarations.rate_states().map(move |(state, rate)| {
            let (left, right) = (cx.variable(state.with_order(1)), cx.variable(rate));
            let source =
                Source { place: names.states[state.index].span.into(), text: names.equation(left, right).into() };
            Equation { left, right, source }
        })
    }

    /// The invariant, with each equation such as `der(x) = v` that gives one of its variables a second name.
    fn context(&mut self, invariant: &Formula<'c>) -> Region {
        let (plain, variables) = (self.scope.region(invariant), invariant.variables());
        let is_name = |term: &Term| matches!(term.shape, Shape::Name(_));
        let is_rate =
            |term: &Term| matches!(&term.shape, Shape::Call(name, of) if name.text == "der" && is_name(&of[0]));
        let equations = self.declarations.module.shared.equations.iter().chain(&self.body.equations);
        let ties = equations.filter(|(left, right)| [left, right].into_iter().all(|it| is_name(it) || is_rate(it)));
        let ties =
            ties.filter_map(|(left, right)| Some(self.scope.number(left).ok()? - self.scope.number(right).ok()?));
        let ties = ties.filter(|tie| tie.mentions(|variable| variables.contains(&variable)));
        let ties = Formula::all(ties.map(|tie| Comparison::new(tie, Relation::Equal).into()));
        Some(plain.meet(&self.scope.region(&ties), self.scope.geometry()))
            .filter(|tied| !tied.is_empty())
            .unwrap_or(plain)
    }

    fn held_state(&self, name: &Name) -> Outcome<Var> {
        match self.scope.meaning(name) {
            Some(Meaning::Variable(state)) if state.kind == Kind::State => Ok(state),
            _ => Err(Code::Syntax.at(name.span, format!("`{name}` is not a state, so it cannot be held"))),
        }
    }

    /// The flat outputs that are free, and those that drop out because the held states settle them.
    fn outputs(&mut self) -> Outcome<(Vec<Output<'c>>, Vec<Output<'c>>)> {
        let mut outputs = Vec::new();
        for (name, term) in self.declarations.outputs_of(self.body) {
            let definition = match term {
                Some(term) => self.scope.number(term)?,
                None => self.scope.output(name)?,
            };
            let place = term.as_ref().map_or(name.span.into(), |term| Place::from(name.span).to(term.place));
            outputs.push(Output { index: self.declarations.output(name).index, definition, place });
        }
        let is_open = |output: &Output<'c>| output.definition.mentions(|variable| variable.kind == Kind::Output);
        for _ in 0..=outputs.len().max(1).ilog2() + 1 {
            let definitions = outputs.iter().map(|output| (output.variable(), output.definition));
            self.scope.definitions = Substitution::along(self.declarations.flow(), definitions);
            if !outputs.iter().any(is_open) {
                break;
            }
            outputs.iter_mut().for_each(|output| output.definition = self.scope.definitions.apply(output.definition));
        }
        if let Some(output) = outputs.iter().find(|output| is_open(output)) {
            return Err(Code::Syntax.at(output.place, "this flat output is defined in terms of itself"));
        }
        let held: Vec<Var> = self.body.held.iter().filter_map(|name| self.held_state(name).ok()).collect();
        let (dropped, free): (Vec<_>, _) = outputs.into_iter().partition(|it| Held::settle(&held, it.definition));
        self.scope.drop_outputs(&dropped);
        Ok((free, dropped))
    }

    fn stated(&mut self, outputs: &[Output<'c>]) -> Outcome<Vec<Stated<'c>>> {
        let lines = self.body.inverse.as_ref().or(self.declarations.module.shared.inverse.as_ref());
        let as_output = |output: &Output<'c>| {
            Some((output.definition.as_variable()?, self.declarations.cx.variable(output.variable())))
        };
        let (mut known, mut stated): (Vec<_>, _) = (outputs.iter().filter_map(as_output).collect(), Vec::new());
        let held: Vec<Var> = self.body.held.iter().filter_map(|name| self.held_state(name).ok()).collect();
        let is_unknown = |variable: &Var| variable.is_of_plant() && !held.contains(&variable.with_order(0));
        for line in lines.into_iter().flatten() {
            let variable = self.assigned(&line.name, Var::is_of_plant, "`inverse` gives states and inputs")?;
            if held.contains(&variable) {
                continue;
            }
            for (state, rate) in self.declarations.rate_states() {
                let value_of = |variable: Var| known.iter().find(|it| it.0 == variable).map(|it| it.1);
                known.extend(value_of(state).filter(|_| value_of(rate).is_none()).map(|value| (rate, value.rate())));
            }
            let value = Substitution::new(known.clone()).apply(self.scope.number(&line.value)?);
            let unknown: Vec<_> = value.variables().into_iter().filter(is_unknown).collect();
            if !unknown.is_empty() {
                let names = quoted_list(unknown.iter().map(|&variable| self.declarations.names.variable(variable)));
                let error =
                    Code::Syntax.at(line.value.place, format!("this line of `inverse` reads {names} too early"));
                return Err(error.help("a line may read flat outputs, their derivatives, and earlier lines"));
            }
            known.push((variable, value));
            stated.push(Stated { variable, value, place: Place::from(line.name.span).to(line.value.place) });
        }
        Ok(stated)
    }

    /// The variable on the left of an assignment.
    pub fn assigned(&self, name: &Name, is_allowed: fn(Var) -> bool, rule: &str) -> Outcome<Var> {
        match self.scope.meaning(name) {
            Some(Meaning::Variable(variable)) if is_allowed(variable) => Ok(variable),
            _ => Err(Code::Syntax.at(name.span, format!("`{name}` cannot be assigned: {rule}"))),
        }
    }
}

/// Lowers every item, so that each of their errors is reported.
pub fn keep_all<I, T>(
    report: &mut Report,
    items: impl IntoIterator<Item = I>,
    mut lower: impl FnMut(I) -> Outcome<T>,
) -> Option<Vec<T>> {
    let lowered: Vec<_> = items.into_iter().map(|item| report.keep(lower(item))).collect();
    lowered.into_iter().collect()
}

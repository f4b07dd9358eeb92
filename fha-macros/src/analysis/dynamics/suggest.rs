//! Flat outputs that would work, for a mode whose own do not.

use super::blocks::Block;
use super::flatness::RankTest;
use super::forward::Forward;
use super::sampling::{Parameters, Sampler};
use crate::diagnostic::quoted_list;
use crate::model::{Mode, Model, Names};
use crate::symbolic::{Context, Expr, Kind, LinearForm, Naming, Point, Rational, Span, Substitution, Var};

/// The share of the work budget for each search.
const EFFORT: u64 = 600_000;
const MOST_CHOICES: usize = 300;

pub struct Suggester<'a, 'c> {
    pub model: &'a Model<'c>,
    pub mode: &'a Mode<'c>,
    pub forward: &'a Forward<'c>,
    pub sampler: &'a Sampler<'c>,
    pub test: &'a RankTest<'a, 'c>,
}

impl<'c> Suggester<'_, 'c> {
    pub fn help(&self) -> Option<String> {
        let cx = self.model.cx;
        let point = self.sampler.point(0, Parameters::Default)?;
        if self.forward.free_inputs.is_empty() {
            return Some("a mode needs an input that no equation pins, unless it holds all its states".into());
        }
        if let Ok(Some(spare)) = cx.budget().within(EFFORT, || self.spare_inputs(&point)) {
            return Some(self.with_spare_inputs(&spare));
        }
        let states: Vec<_> = self.model.names.variables(Kind::State).collect();
        if let Ok(Some(choice)) = cx.budget().within(EFFORT, || self.completion(&[], &states, &point)) {
            let names: Vec<_> = choice.into_iter().map(|variable| self.model.names.name(variable)).collect();
            return Some(format!("`flat {};` works", names.join(", ")));
        }
        let (names, moving) = (&self.model.names, self.forward.moving());
        let defaults = Substitution::new(names.variables(Kind::Parameter).zip(self.model.defaults.iter().copied()));
        let rates: Vec<_> = moving.iter().map(|&(state, rate)| (state, defaults.apply(rate))).collect();
        let fixed = match cx.budget().within(2 * EFFORT, || self.for_linear_mode(&rates, &point)).ok()?? {
            Ok(outputs) => statement(names, &outputs),
            Err(reach) => {
                let reach = format!("the inputs move only {reach} of its {} state directions", rates.len());
                return Some(format!(
                    "no flat output exists at the default parameters: the mode is linear, and {reach}"
                ));
            }
        };
        let general = cx.budget().within(EFFORT, || {
            let outputs = self.for_linear_mode(&moving, &point)?.ok()?;
            Some(statement(names, &outputs)).filter(|text| !text.contains('…') && self.is_flat(&outputs, &point))
        });
        match general {
            _ if rates == moving => Some(format!("`{fixed}` works")),
            Ok(Some(general)) => Some(format!("`{general}` works")),
            _ => Some(format!("with each `param` made a `const`, `{fixed}` works")),
        }
    }

    /// The statements that make the mode flat once it is `held`: with the `outputs` that it has, or else with others.
    pub fn with_held(&self, held: &str, outputs: &[Expr<'c>]) -> Option<String> {
        let cx = self.model.cx;
        let point = self.sampler.point(0, Parameters::Default)?;
        if self.is_flat(outputs, &point) {
            return Some(format!("`{held}` works"));
        }
        let states = self.model.names.variables(Kind::State).filter(|state| !self.forward.held.contains(state));
        let candidates: Vec<_> = states.chain(self.forward.free_inputs.iter().copied()).collect();
        let choice = cx.budget().within(EFFORT, || self.completion(&[], &candidates, &point)).ok()??;
        let choice: Vec<Expr> = choice.into_iter().map(|variable| cx.variable(variable)).collect();
        (!choice.is_empty()).then(|| format!("`{held} {}` works", statement(&self.model.names, &choice)))
    }

    fn is_flat(&self, outputs: &[Expr<'c>], point: &Point<'c>) -> bool {
        matches!(self.test.at(outputs, point), Some(Ok(_)))
            && matches!(self.test.verdict(outputs, Parameters::Generic), Some(Ok(_)))
    }

    /// The inputs that the mode's own outputs have no use for, if it is flat with those as outputs too.
    fn spare_inputs(&self, point: &Point<'c>) -> Option<Vec<Var>> {
        let own: Vec<Expr> = self
            .mode
            .free_outputs()
            .map(|output| self.forward.jets.apply(self.model.cx.variable(output.variable())))
            .collect();
        let last_first: Vec<Var> = self.forward.free_inputs.iter().rev().copied().collect();
        let mut spare =
            self.completion(&own, &last_first, point).filter(|spare| !own.is_empty() && !spare.is_empty())?;
        spare.reverse();
        Some(spare)
    }

    fn with_spare_inputs(&self, spare: &[Var]) -> String {
        let names = &self.model.names;
        let own = self.mode.free_outputs().map(|output| {
            match (names.name(output.variable()), names.show(output.definition)) {
                (name, text) if name == text || names.aliases.iter().any(|alias| alias.text == name) => name,
                (name, text) => format!("{name} = {text}"),
            }
        });
        let added = || spare.iter().map(|&input| names.name(input));
        format!(
            "it has more inputs than its flat outputs can use, so a plan must also say how they share the work; \
             with {} added, `flat {};` works",
            quoted_list(added()),
            own.chain(added()).collect::<Vec<_>>().join(", ")
        )
    }

    /// The first choice among the `candidates` that is flat together with the `kept` outputs.
    fn completion(&self, kept: &[Expr<'c>], candidates: &[Var], point: &Point<'c>) -> Option<Vec<Var>> {
        let count =
            self.forward.free_inputs.len().checked_sub(kept.len()).filter(|&count| count <= candidates.len())?;
        let mut choice: Vec<usize> = (0..count).collect();
        for _ in 0..MOST_CHOICES {
            let variables: Vec<_> = choice.iter().map(|&index| candidates[index]).collect();
            let added = variables.iter().map(|&variable| self.forward.jets.apply(self.model.cx.variable(variable)));
            if self.is_flat(&kept.iter().copied().chain(added).collect::<Vec<_>>(), point) {
                return Some(variables);
            }
            let moved = (0..count).rfind(|&at| choice[at] + count - at < candidates.len())?;
            let first = choice[moved] + 1;
            choice[moved..].iter_mut().zip(first..).for_each(|(index, next)| *index = next);
        }
        None
    }

    /// Brunovský's outputs: the rows of the inverse controllability matrix that end its chains.
    ///
    /// `None` if the mode is not linear; the error is the rank of a mode that is not controllable.
    fn for_linear_mode(&self, rates: &[(Var, Expr<'c>)], point: &Point<'c>) -> Option<Result<Vec<Expr<'c>>, usize>> {
        let cx = self.model.cx;
        let inputs = &self.forward.free_inputs;
        let column = |by: Var| -> Option<Vec<Expr<'c>>> {
            rates.iter().map(|rate| Some(rate.1.partial(by).simplified()).filter(|entry| !entry.varies())).collect()
        };
        let a: Vec<Vec<Expr>> = rates.iter().map(|rate| column(rate.0)).collect::<Option<_>>()?;
        let times_a = |vector: &[Expr<'c>]| -> Vec<Expr<'c>> {
            (0..rates.len()).map(|row| cx.sum(a.iter().zip(vector).map(|(a, &x)| a[row] * x)).simplified()).collect()
        };
        let mut chains: Vec<_> = inputs.iter().map(|&input| column(input).map(Some)).collect::<Option<_>>()?;
        let (mut span, mut columns, mut ends) = (Span::new(), Vec::new(), vec![None; inputs.len()]);
        while chains.iter().any(Option::is_some) {
            for (chain, end) in chains.iter_mut().zip(&mut ends) {
                let Some(vector) = chain.take() else { continue };
                let values = vector.iter().map(|&entry| point.value(entry)).collect::<Option<Vec<_>>>()?;
                if span.add(values.into_iter().enumerate(), cx.budget()) {
                    (*chain, *end) = (Some(times_a(&vector)), Some(columns.len()));
                    columns.push(vector);
                }
            }
        }
        if columns.len() < rates.len() {
            return Some(Err(columns.len()));
        }
        let states: Vec<Expr> = rates.iter().map(|rate| cx.variable(rate.0)).collect();
        // An input that adds no direction of its own is a flat output itself.
        let outputs: Vec<Expr> = (ends.into_iter().zip(inputs))
            .map(|(end, &input)| end.map_or(cx.variable(input), |end| chain_end(cx, &columns, end, &states, point)))
            .collect();
        Some(Ok(outputs))
    }
}

/// The combination of states that is blind to every column but `end`.
fn chain_end<'c>(
    cx: Context<'c>,
    columns: &[Vec<Expr<'c>>],
    end: usize,
    states: &[Expr<'c>],
    point: &Point<'c>,
) -> Expr<'c> {
    let row = |(index, column): (usize, &Vec<Expr<'c>>)| LinearForm {
        constant: if index == end { -cx.one() } else { cx.zero() },
        terms: states.iter().copied().zip(column.iter().copied()).filter(|term| !term.1.is_zero()).collect(),
    };
    let rows: Vec<_> = columns.iter().enumerate().map(row).collect();
    let block = Block { rows: (0..rows.len()).collect(), terms: states.to_vec() };
    let (weights, divisors) = block.solve(cx, &rows.iter().collect::<Vec<_>>(), point);
    let determinant = divisors.last().copied().unwrap_or(cx.one());
    let output = cx.sum(weights.into_iter().map(|(state, weight)| weight * determinant * state));
    // Any multiple will do, so shared factors go.
    let factors = output.cancelled().unwrap_or(output).content().1.factors();
    let output = cx.product(factors.into_iter().filter(|factor| factor.0.varies()));
    let output = output.expanded().unwrap_or(output).content().1;
    // Decimals read better than fractions, and they must stay exact.
    let weights: Vec<Rational> = output.terms().into_iter().map(|term| term.1).collect();
    let widened = |scale: Rational, weight| (&scale * &(&scale * weight).denominator()).charged(cx.budget());
    let Ok(whole) = weights.iter().try_fold(Rational::ONE, widened) else { return output };
    let digits = whole.to_f64().log10().min(300.0) as i16;
    let shift = Rational::power_of_ten(if digits > 3 { digits } else { 0 });
    if weights.iter().any(|weight| weight.text().contains('/')) { output.scaled(&(&whole / &shift)) } else { output }
}

fn statement(names: &Names, outputs: &[Expr]) -> String {
    let declared = || [&names.switches, &names.states, &names.inputs, &names.parameters, &names.aliases];
    let is_taken = |name: &String| declared().into_iter().flatten().any(|declared| declared.text == *name);
    let mut fresh = (1..).map(|number| format!("z{number}")).filter(|name| !is_taken(name));
    let items = outputs.iter().map(|&output| match output.as_variable() {
        Some(variable) => names.name(variable),
        None => format!("{} = {}", fresh.next().unwrap_or_default(), names.show(output)),
    });
    format!("flat {};", items.collect::<Vec<_>>().join(", "))
}

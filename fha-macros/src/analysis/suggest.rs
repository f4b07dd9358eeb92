//! Flat outputs that would work, for a mode whose own do not.

use super::flatness::RankTest;
use super::forward::Forward;
use super::sampling::{Parameters, Sampler};
use crate::budget;
use crate::model::{Model, Names};
use crate::symbolic::{Expr, Kind, LinearForm, Naming, Point, Span, Substitution, Var, cramer};

/// The share of the work budget for each of the two searches.
const EFFORT: u64 = 600_000;
const MOST_CHOICES: usize = 300;

pub struct Suggester<'a> {
    pub model: &'a Model,
    pub forward: &'a Forward,
    pub sampler: &'a Sampler,
    pub test: &'a RankTest<'a>,
}

impl Suggester<'_> {
    pub fn help(&self) -> Option<String> {
        let point = self.sampler.point(0, Parameters::Default)?;
        if self.forward.free_inputs.is_empty() {
            return Some("a mode needs an input that no equation pins".into());
        }
        if let Ok(Some(choice)) = budget::within(EFFORT, || self.among_states(&point)) {
            let names: Vec<_> = choice.into_iter().map(|variable| self.model.names.name(variable)).collect();
            return Some(format!("`flat {};` works", names.join(", ")));
        }
        budget::within(EFFORT, || self.for_linear_mode(&point)).ok()?
    }

    fn is_flat(&self, outputs: &[Expr], point: &Point) -> bool {
        matches!(self.test.at(outputs, point), Some(Ok(_)))
            && matches!(self.test.verdict(outputs, Parameters::Generic), Some(Ok(_)))
    }

    fn among_states(&self, point: &Point) -> Option<Vec<Var>> {
        let (states, count) = (self.model.names.states.len(), self.forward.free_inputs.len());
        let mut choice: Vec<usize> = (0..count).collect();
        for _ in (0..MOST_CHOICES).filter(|_| count <= states) {
            let variables: Vec<_> = choice.iter().map(|&index| Var::new(Kind::State, index)).collect();
            if self.is_flat(&variables.iter().map(|&it| self.forward.jets.apply(it.into())).collect::<Vec<_>>(), point)
            {
                return Some(variables);
            }
            let moved = (0..count).rfind(|&at| choice[at] + count - at < states)?;
            let first = choice[moved] + 1;
            choice[moved..].iter_mut().zip(first..).for_each(|(index, next)| *index = next);
        }
        None
    }

    /// Brunovský's outputs: the rows of the inverse controllability matrix that end its chains.
    fn for_linear_mode(&self, point: &Point) -> Option<String> {
        let (rates, inputs) = (&self.forward.rates, &self.forward.free_inputs);
        let column = |by: Var| -> Option<Vec<Expr>> {
            rates.iter().map(|rate| Some(rate.1.partial(by).simplified()).filter(|entry| !entry.varies())).collect()
        };
        let a: Vec<Vec<Expr>> = rates.iter().map(|rate| column(rate.0)).collect::<Option<_>>()?;
        let times_a = |vector: &[Expr]| -> Vec<Expr> {
            (0..rates.len()).map(|row| Expr::sum(a.iter().zip(vector).map(|(a, &x)| a[row] * x)).simplified()).collect()
        };
        let mut chains: Vec<_> = inputs.iter().map(|&input| column(input).map(Some)).collect::<Option<_>>()?;
        let (mut span, mut columns, mut ends) = (Span::new(), Vec::new(), vec![None; inputs.len()]);
        while chains.iter().any(Option::is_some) {
            for (chain, end) in chains.iter_mut().zip(&mut ends) {
                let Some(vector) = chain.take() else { continue };
                let values = vector.iter().map(|&entry| point.value(entry)).collect::<Option<Vec<_>>>()?;
                if span.add(values.into_iter().enumerate()) {
                    (*chain, *end) = (Some(times_a(&vector)), Some(columns.len()));
                    columns.push(vector);
                }
            }
        }
        if columns.len() < rates.len() {
            let reach = format!("the inputs move only {} of its {} state directions", columns.len(), rates.len());
            return Some(format!(
                "no flat output exists: the mode is linear, and {reach}; change the plant, or drop a state"
            ));
        }
        let states: Vec<Expr> = rates.iter().map(|rate| rate.0.into()).collect();
        // An input that adds no direction of its own is a flat output itself.
        let outputs: Vec<Expr> = (ends.into_iter().zip(inputs))
            .map(|(end, &input)| end.map_or(input.into(), |end| chain_end(&columns, end, &states)))
            .collect();
        let names = &self.model.names;
        if self.is_flat(&outputs, point) {
            return Some(format!("`{}` works", statement(names, &outputs)));
        }
        let defaults = Substitution::new(names.variables(Kind::Parameter).zip(self.model.defaults.iter().copied()));
        let fixed: Vec<_> = outputs.iter().map(|&output| defaults.apply(output)).collect();
        Some(format!("with each `param` made a `const`, `{}` works", statement(names, &fixed)))
    }
}

/// The combination of states that is blind to every column but `end`.
fn chain_end(columns: &[Vec<Expr>], end: usize, states: &[Expr]) -> Expr {
    let row = |(index, column): (usize, &Vec<Expr>)| LinearForm {
        constant: if index == end { -Expr::ONE } else { Expr::ZERO },
        terms: states.iter().copied().zip(column.iter().copied()).collect(),
    };
    let (determinant, weights) = cramer(&columns.iter().enumerate().map(row).collect::<Vec<_>>(), states);
    let output = Expr::sum(weights.iter().zip(states).map(|(&weight, &state)| weight * determinant * state));
    // Any multiple will do, so shared factors go.
    let factors = output.cancelled().unwrap_or(output).content().1.factors();
    let output = Expr::product(factors.into_iter().filter(|factor| factor.0.varies()));
    let form = LinearForm::new(output, &Var::is_of_plant, 1);
    Expr::sum(form.terms.into_iter().map(|(state, weight)| state * weight.simplified()))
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

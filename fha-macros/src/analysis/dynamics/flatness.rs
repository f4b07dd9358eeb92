//! The rank test: whether outputs are flat, whether or not a closed form can be found.
//!
//! They are flat when they are as many as the free inputs, their derivatives are independent, and those span the states.

use super::forward::Forward;
use super::sampling::{Parameters, Sampler};
use crate::model::MOST_ORDER;
use crate::symbolic::{Expr, Flow, Gradient, Kind, Point, Precise, Span, Var};
use std::rc::Rc;

/// Past the highest order, the test goes on only while it is this cheap, to tell a long chain from one that is not flat.
const MOST_EFFORT: usize = 64;

pub enum Defect {
    /// There are not as many outputs as free inputs.
    Count,
    /// This derivative of this output is fixed by the other derivatives.
    Dependent { output: usize, order: usize },
    /// The derivatives are independent, but leave some of the state out.
    Internal,
    /// The test was given up at this order, which is past the limit anyway.
    Order(usize),
}

pub struct NotFlat {
    pub defect: Defect,
    pub undetermined: Vec<Var>,
}

/// The relative degree of each output.
pub type Verdict = Result<Vec<usize>, NotFlat>;

pub struct RankTest<'a, 'c> {
    forward: &'a Forward<'c>,
    sampler: &'a Sampler<'c>,
    flow: Flow<'c>,
}

impl<'a, 'c> RankTest<'a, 'c> {
    pub fn new(forward: &'a Forward<'c>, sampler: &'a Sampler<'c>) -> Self {
        Self { forward, sampler, flow: Flow::new(forward.rates.clone()) }
    }

    /// Rank can only be lost at a special point, so one point that passes settles it. `None` if no point is found.
    pub fn verdict(&self, outputs: &[Expr<'c>], parameters: Parameters) -> Option<Verdict> {
        let points = (0..6).filter_map(|number| self.sampler.point(number, parameters));
        let mut verdicts = points.filter_map(|point| self.at(outputs, &point)).take(3);
        let first = verdicts.next()?;
        Some(if first.is_ok() { first } else { verdicts.find(Result::is_ok).unwrap_or(first) })
    }

    pub fn at(&self, outputs: &[Expr<'c>], point: &Point<'c>) -> Option<Verdict> {
        let (states, inputs) = (self.forward.rates.len(), self.forward.free_inputs.len());
        let budget = self.sampler.cx.budget();
        let mut chains: Vec<_> = outputs.iter().map(|&latest| Chain { latest, order: 0 }).collect();
        let mut rows = Rows { all: Span::new(), by_inputs: Span::new(), dependent: None };
        self.forward.held.iter().for_each(|&state| _ = rows.all.add([(state, Precise::ONE)], budget));
        let mut degrees = Vec::new();
        for (output, chain) in chains.iter_mut().enumerate() {
            while rows.add(output, chain, point)? == Reach::States {
                if chain.order >= MOST_ORDER && chain.order + chain.latest.size() > MOST_EFFORT {
                    return Some(Err(NotFlat { defect: Defect::Order(chain.order + 1), undetermined: Vec::new() }));
                }
                chain.advance(&self.flow);
            }
            degrees.push(chain.order);
        }
        // Each round that gains a full rank in the inputs shows that no later one can tell more about the states.
        let mut gained = rows.by_inputs.rank();
        for _ in 0..=states {
            if gained == outputs.len() || rows.dependent.is_some() || outputs.len() != inputs {
                break;
            }
            let before = rows.by_inputs.rank();
            for (output, chain) in chains.iter_mut().enumerate() {
                chain.advance(&self.flow);
                rows.add(output, chain, point)?;
            }
            gained = rows.by_inputs.rank() - before;
        }
        let variables = self.forward.rates.iter().map(|rate| rate.0).chain(self.forward.free_inputs.iter().copied());
        let undetermined: Vec<_> =
            variables.filter(|&variable| !rows.all.contains([(variable, Precise::ONE)], budget)).collect();
        let defect = match rows.dependent {
            _ if outputs.len() != inputs => Defect::Count,
            Some((output, order)) => Defect::Dependent { output, order },
            None if undetermined.iter().any(|variable| variable.kind == Kind::State) => Defect::Internal,
            None => return Some(Ok(degrees)),
        };
        Some(Err(NotFlat { defect, undetermined }))
    }
}

/// An output's highest derivative so far.
struct Chain<'c> {
    latest: Expr<'c>,
    order: usize,
}

impl<'c> Chain<'c> {
    fn advance(&mut self, flow: &Flow<'c>) {
        *self = Self { latest: flow.rate(self.latest), order: self.order + 1 };
    }
}

struct Rows {
    all: Span<Var>,
    /// The same rows, in the inputs' columns only.
    by_inputs: Span<Var>,
    dependent: Option<(usize, usize)>,
}

#[derive(PartialEq, Eq)]
enum Reach {
    Nothing,
    States,
    Inputs,
}

impl Rows {
    fn add<'c>(&mut self, output: usize, chain: &Chain<'c>, point: &Point<'c>) -> Option<Reach> {
        let gradient: Rc<Gradient> = point.gradient(chain.latest)?;
        let entries = || gradient.iter().map(|(&variable, &partial)| (variable, partial));
        let of_inputs = || entries().filter(|entry| entry.0.kind == Kind::Input);
        if !self.all.add(entries(), chain.latest.budget()) {
            self.dependent.get_or_insert((output, chain.order));
            return Some(Reach::Nothing);
        }
        self.by_inputs.add(of_inputs(), chain.latest.budget());
        Some(if of_inputs().next().is_some() { Reach::Inputs } else { Reach::States })
    }
}

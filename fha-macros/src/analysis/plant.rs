//! The continuous part of one mode: its forward model, the proof that it is flat, and its inverse.

use crate::analysis::dynamics::flatness::{Defect, NotFlat, RankTest};
use crate::analysis::dynamics::forward::{self, Forward};
use crate::analysis::dynamics::held;
use crate::analysis::dynamics::sampling::{Parameters, Sampler};
use crate::analysis::dynamics::suggest::Suggester;
use crate::analysis::inverse::Inverse;
use crate::diagnostic::{Code, Diagnostic, Outcome, counted, quoted_list};
use crate::hash::Map;
use crate::model::{Equation, Formula, Held, MOST_ORDER, Mode, Model, Source};
use crate::symbolic::{Context, Expr, Kind, Naming, Var};
use std::rc::Rc;

pub struct Plant<'c> {
    pub forward: Forward<'c>,
    pub inverse: Inverse<'c>,
    /// Each flat output, and its relative degree.
    pub degrees: Vec<(Var, usize)>,
}

type Key<'c> = (Vec<Expr<'c>>, Vec<(Var, Expr<'c>)>);

/// Many modes differ only in their conditions, and can share a plant.
#[derive(Default)]
pub struct Plants<'c>(Map<Key<'c>, Rc<Plant<'c>>>);

impl<'c> Plants<'c> {
    pub fn of(&mut self, model: &Model<'c>, mode: &Mode<'c>) -> Outcome<Rc<Plant<'c>>> {
        let key = (mode.equations.iter().map(Equation::residual).collect(), mode.definitions().collect());
        if let Some(plant) = self.0.get(&key).filter(|_| mode.stated.is_empty() && mode.held.is_empty()) {
            return Ok(Rc::clone(plant));
        }
        let plant = Rc::new(Plant::new(model, mode)?);
        if !plant.inverse.depends_on_conditions && mode.held.is_empty() {
            self.0.insert(key, Rc::clone(&plant));
        }
        Ok(plant)
    }
}

impl<'c> Plant<'c> {
    fn new(model: &Model<'c>, mode: &Mode<'c>) -> Outcome<Self> {
        let cx = model.cx;
        let forward = Forward::new(model, mode)?;
        let outputs = free_outputs(cx, mode, &forward);
        let sampler = sampler(model, mode, &forward, &outputs);
        let test = RankTest::new(&forward, &sampler);
        let verdict = |parameters| test.verdict(&outputs, parameters).ok_or_else(|| forward::undefined(model, mode));
        let mut verdicts = vec![verdict(Parameters::Default)?];
        if let Err(NotFlat { defect: Defect::Order(order), .. }) = verdicts[0] {
            check_order(mode, [order].into_iter())?;
        }
        if !model.defaults.is_empty() {
            verdicts.push(verdict(Parameters::Generic)?);
        }
        let caveat = match verdicts[..] {
            [Ok(_), Err(_)] => {
                Some("it is flat only at the default parameters; make those that must not change `const`")
            }
            [Err(_), Ok(_)] => Some("it is flat at other values of the parameters, but not at their defaults"),
            _ => None,
        };
        let degrees = verdicts.into_iter().try_fold(Vec::new(), |_, verdict| verdict).map_err(|failure| {
            let error = caveat.into_iter().fold(not_flat(model, mode, &forward, &failure), Diagnostic::note);
            let suggester = Suggester { model, mode, forward: &forward, sampler: &sampler, test: &test };
            suggest_held(model, mode, &forward).or_else(|| suggester.help()).into_iter().fold(error, Diagnostic::help)
        })?;
        if model.names.outputs.is_empty() {
            let error = Code::NotFlat.at(mode.name.span, "the model has no flat output, so there is nothing to plan");
            return Err(error.help("declare a `state`, an `input`, an equation and a `flat` output"));
        }
        check_order(mode, degrees.iter().copied())?;
        let solved = (!mode.held.is_empty()).then(|| as_solved(cx, mode, &forward));
        let inverse = Inverse::new(model, solved.as_ref().unwrap_or(mode), &forward, &sampler)?;
        check_order(mode, inverse.exprs().flat_map(Expr::variables).map(|variable| variable.order))?;
        let degrees = mode
            .outputs
            .iter()
            .map(|output| output.variable())
            .zip(degrees.into_iter().chain(std::iter::repeat(1)))
            .collect();
        Ok(Self { forward, inverse, degrees })
    }

    /// Whether this entry of the flag is a function of the differential states alone.
    pub fn fixes(&self, entry: Var) -> bool {
        self.degrees.iter().any(|&(output, degree)| output.index == entry.index && entry.order < degree)
    }
}

fn sampler<'c>(model: &Model<'c>, mode: &Mode<'c>, forward: &Forward<'c>, outputs: &[Expr<'c>]) -> Sampler<'c> {
    // The domains of a stated inverse are its own affair: it is to be tried wherever the plant can be.
    let domains = mode.domains[..mode.plant_domains].iter().chain(&forward.divisors).cloned().map(Formula::from);
    let wishes = vec![Formula::all(domains), mode.invariant.clone(), mode.required()];
    let exprs: Vec<Expr> = forward.exprs().chain(outputs.iter().copied()).collect();
    Sampler::new(model, Rc::clone(&forward.jets), &exprs, wishes)
}

/// The mode with its equations as they were solved, in which the held states are constants.
fn as_solved<'c>(cx: Context<'c>, mode: &Mode<'c>, forward: &Forward<'c>) -> Mode<'c> {
    let rates = forward.moving().into_iter().map(|(state, rate)| (state.with_order(1), rate));
    let source = Source { place: mode.name.span.into(), text: "".into() };
    let equation = |(left, right): (Var, Expr<'c>)| Equation { left: cx.variable(left), right, source: source.clone() };
    Mode { equations: rates.chain(forward.values.iter().copied()).map(equation).collect(), ..mode.clone() }
}

/// A way to mend a mode that is not flat by holding the states that its equations keep still.
fn suggest_held<'c>(model: &Model<'c>, mode: &Mode<'c>, forward: &Forward<'c>) -> Option<String> {
    let all: Vec<_> =
        forward.rates.iter().map(|rate| Held::new(rate.0, mode.outputs_place(), &mode.invariant)).collect();
    let fixing = held::fixing(&all);
    let still = all.iter().zip(&forward.rates).filter(|(_, rate)| held::is_still(mode, fixing.apply(rate.1)));
    let held: Vec<_> = still.map(|pair| pair.0.clone()).collect();
    let states: Vec<_> = held.iter().map(|held| held.state).collect();
    // With no transition, nothing would ever move them.
    (states.len() > mode.held.len() && !model.transitions.is_empty()).then_some(())?;
    let outputs = mode.free_outputs().filter(|output| !Held::settle(&states, output.definition)).cloned().collect();
    let mode = Mode { outputs, held, ..mode.clone() };
    let forward = Forward::new(model, &mode).ok()?;
    let outputs = free_outputs(model.cx, &mode, &forward);
    let sampler = sampler(model, &mode, &forward, &outputs);
    let suggester = Suggester {
        model,
        mode: &mode,
        forward: &forward,
        sampler: &sampler,
        test: &RankTest::new(&forward, &sampler),
    };
    let names: Vec<_> = states.into_iter().map(|state| model.names.name(state)).collect();
    let help = suggester.with_held(&format!("held {};", names.join(", ")), &outputs)?;
    Some(if model.derived.is_some() { format!("with the modes written out, {help} in this one") } else { help })
}

fn free_outputs<'c>(cx: Context<'c>, mode: &Mode<'c>, forward: &Forward<'c>) -> Vec<Expr<'c>> {
    mode.free_outputs().map(|output| forward.jets.apply(cx.variable(output.variable()))).collect()
}

pub fn check_order<'c>(mode: &Mode<'c>, orders: impl Iterator<Item = usize>) -> Outcome<()> {
    let Some(order) = orders.max().filter(|&order| order > MOST_ORDER) else { return Ok(()) };
    let headline = format!("{} needs a derivative of order {order}, past the limit of {MOST_ORDER}", mode.title());
    Err(Code::TooLarge.at(mode.outputs_place(), headline).help("model its fastest parts as algebraic"))
}

fn not_flat<'c>(model: &Model<'c>, mode: &Mode<'c>, forward: &Forward<'c>, failure: &NotFlat) -> Diagnostic {
    let names = &model.names;
    let has_states = failure.undetermined.iter().any(|variable| variable.kind == Kind::State);
    let shown = failure.undetermined.iter().filter(|variable| variable.kind == Kind::State || !has_states);
    let undetermined = format!("nothing determines {}", quoted_list(shown.map(|&variable| names.variable(variable))));
    let (reason, note) = match failure.defect {
        Defect::Count => {
            let (outputs, inputs) = (mode.free_outputs().count(), forward.free_inputs.len());
            let counts = format!("it has {} for {}", counted(outputs, "flat output"), counted(inputs, "free input"));
            (counts, if outputs < inputs { undetermined } else { "they cannot all be chosen freely".into() })
        }
        Defect::Dependent { output, order } => {
            let entry = names.variable(mode.outputs[output].variable().with_order(order));
            let tied = format!("`{entry}` cannot be chosen freely: the equations fix it, whatever the inputs do");
            if failure.undetermined.is_empty() {
                (tied, "its flat outputs are not independent".into())
            } else {
                (undetermined, tied)
            }
        }
        Defect::Internal | Defect::Order(_) => (
            undetermined,
            "this part of the state has dynamics of its own, which no derivative of the outputs shows".into(),
        ),
    };
    Code::NotFlat.at(mode.outputs_place(), format!("{} is not flat: {reason}", mode.title())).note(note)
}

//! Generic points that satisfy a mode's conditions, found from fixed seeds.

use crate::geometry::Relation;
use crate::hash::{Map, distinct};
use crate::model::{Comparison, Formula, Model};
use crate::random::Random;
use crate::symbolic::{Context, Expr, Function, Kind, Point, Precise, Substitution, Value, Var};
use std::cell::Cell;
use std::rc::Rc;

const ATTEMPTS: u64 = 10;
const REPAIRS: usize = 60;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Parameters {
    Default,
    /// Near the defaults, but in no special relation to each other.
    Generic,
}

/// The parameters at their defaults.
pub fn defaults(model: &Model) -> Vec<(Var, Precise)> {
    let constants = Point::new([], 0);
    let values = model.defaults.iter().map(|&default| constants.value(default).unwrap_or(Precise::ZERO));
    model.names.variables(Kind::Parameter).zip(values).collect()
}

pub struct Sampler<'c> {
    pub cx: Context<'c>,
    defaults: Vec<(Var, Precise)>,
    definitions: Rc<Substitution<'c>>,
    variables: Vec<Var>,
    /// The first is needed; each later one is given up if no point satisfies it too.
    wishes: Vec<Formula<'c>>,
    kept: Cell<usize>,
}

impl<'c> Sampler<'c> {
    /// The free variables are those states and inputs for which `definitions` has no value.
    pub fn new(
        model: &Model<'c>,
        definitions: Rc<Substitution<'c>>,
        exprs: &[Expr<'c>],
        mut wishes: Vec<Formula<'c>>,
    ) -> Self {
        let cx = model.cx;
        // A huge exponential would swallow the terms beside it.
        let calls: Vec<_> = Expr::walk(exprs.iter().copied()).into_iter().filter_map(Expr::as_call).collect();
        let bounded = |functions: &[Function]| {
            let exponents = calls.iter().filter(|call| functions.contains(&call.0)).flat_map(|call| [call.1, -call.1]);
            Formula::all(exponents.map(|x| Comparison::new(cx.integer(16) - x, Relation::Above).into()))
        };
        wishes.extend([bounded(&[Function::Tanh]), bounded(&[Function::Exp, Function::Sinh, Function::Cosh])]);
        let prepare =
            |wish: &Formula<'c>| wish.map_sides(&mut |side| definitions.apply(side)).map(&mut Comparison::without_abs);
        let wishes: Vec<_> = wishes.iter().map(prepare).collect();
        let free = model.names.plant_variables().filter(|&variable| definitions.value(variable).is_none());
        let variables = distinct(free.chain(wishes.iter().flat_map(Formula::variables).filter(|it| it.is_of_plant())));
        Self { cx, defaults: defaults(model), definitions, variables, kept: Cell::new(wishes.len()), wishes }
    }

    /// Point 0 is small and positive where it can be, so that it lies on the principal branches. From 12 on, points
    /// spread over many orders of magnitude.
    pub fn point(&self, number: u64, parameters: Parameters) -> Option<Point<'c>> {
        loop {
            let found = (0..ATTEMPTS).find_map(|attempt| self.attempt(number, attempt, parameters));
            if found.is_some() || number > 0 || self.kept.get() == 1 || self.cx.budget().is_spent() {
                return found;
            }
            self.kept.set(self.kept.get() - 1);
        }
    }

    /// Whether a point is still one of the mode's, after this variable was `moved` in it.
    pub fn allows(&self, moved: Var, point: &Point<'c>) -> bool {
        self.variables.contains(&moved) && self.wishes[..self.kept.get()].iter().all(|wish| wish.can_hold_at(point))
    }

    fn attempt(&self, number: u64, attempt: u64, parameters: Parameters) -> Option<Point<'c>> {
        let seed = number * ATTEMPTS + attempt + if parameters == Parameters::Generic { 1 << 20 } else { 0 };
        let mut random = Random::new(seed);
        let mut given = self.defaults.clone();
        for (_, value) in given.iter_mut().filter(|_| parameters == Parameters::Generic) {
            let change = random.between(0.05, 0.25) * 0.4f64.powi(attempt as i32);
            *value = match value.is_zero() {
                true => Precise::from_f64(change),
                false => *value * Precise::from_f64(1.0 + change * random.sign()),
            };
        }
        let mut values: Map<Var, f64> = given.iter().map(|&(parameter, value)| (parameter, value.to_f64())).collect();
        for &variable in &self.variables {
            let sign = if number == 0 && attempt < 3 { 1.0 } else { random.sign() };
            let scale = if number >= 12 || attempt >= 6 { 10f64.powf(random.between(-3.0, 5.0)) } else { 1.0 };
            values.insert(variable, sign * scale * random.between(0.15, if number == 0 { 0.7 } else { 1.4 }));
        }
        let mut positive = Vec::new();
        self.wishes[..self.kept.get()].iter().for_each(|wish| choose(wish, &mut random, &mut positive));
        // A condition on parameters alone is theirs to keep, but generic ones must stay in the equations' domain.
        positive.retain(|value| value.varies());
        repair(&mut values, &positive, &mut random)?;
        given.extend(self.variables.iter().map(|variable| (*variable, Precise::from_f64(values[variable]))));
        let point = Point::new(given, seed).defining(Rc::clone(&self.definitions));
        self.wishes[0].can_hold_at(&point).then_some(point)
    }
}

/// Picks one way for `formula` to hold, as values that must be positive.
fn choose<'c>(formula: &Formula<'c>, random: &mut Random, positive: &mut Vec<Expr<'c>>) {
    match formula {
        Formula::Compare(it) if matches!(it.relation, Relation::AtLeast | Relation::Above) => {
            positive.push(it.difference())
        }
        Formula::All(parts) => parts.iter().for_each(|part| choose(part, random, positive)),
        Formula::Any(parts) if !parts.is_empty() => choose(&parts[random.below(parts.len())], random, positive),
        _ => {}
    }
}

/// Newton's steps on one variable at a time, each a little past the broken condition. They are blind to scale.
fn repair(values: &mut Map<Var, f64>, positive: &[Expr], random: &mut Random) -> Option<()> {
    for _ in 0..REPAIRS + 4 * positive.len() {
        let point = Point::new(values.clone(), 0);
        let evaluated = || positive.iter().map(|&expr| (expr, point.value(expr)));
        let broken = evaluated().find_map(|(expr, value)| Some((expr, value.filter(|&value| value <= 0.0)?)));
        let Some((expr, value)) = broken else { return evaluated().all(|it| it.1.is_some()).then_some(()) };
        let free: Vec<_> = expr.variables().into_iter().filter(|variable| variable.is_of_plant()).collect();
        let variable = *free.get(random.below(free.len()))?;
        let slope = point.value(expr.partial(variable)).unwrap_or(0.0);
        let step = -value / slope * random.between(1.05, 1.8);
        let old = values.get_mut(&variable)?;
        *old = if step.is_finite() && step != 0.0 { *old + step } else { *old * random.between(-2.0, 2.0) };
    }
    None
}

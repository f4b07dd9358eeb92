//! Values and gradients of expressions at a point.

use super::{Expr, Function, Node, Precise, Rational, Substitution, Value, Var};
use crate::hash::Map;
use crate::memo::Memo;
use crate::random::Random;
use std::collections::BTreeMap;
use std::rc::Rc;

/// The partial derivatives that are not zero.
pub type Gradient = BTreeMap<Var, Precise>;

/// A variable has the value it was given, else the one its definition yields, else a generic one.
pub struct Point<'c, V = Precise> {
    given: Map<Var, V>,
    definitions: Option<Rc<Substitution<'c>>>,
    seed: u64,
    values: Memo<Expr<'c>, Option<V>>,
    gradients: Memo<Expr<'c>, Option<Rc<Gradient>>>,
}

impl<'c, V: Value> Point<'c, V> {
    pub fn new(given: impl IntoIterator<Item = (Var, V)>, seed: u64) -> Self {
        let given = given.into_iter().collect();
        Self { given, definitions: None, seed, values: Memo::default(), gradients: Memo::default() }
    }

    pub fn defining(self, definitions: Rc<Substitution<'c>>) -> Self {
        Self { definitions: Some(definitions), ..self }
    }

    /// The same point, with another value for one variable.
    pub fn with(&self, variable: Var, value: V) -> Self {
        let given = self.given.iter().map(|(&variable, &value)| (variable, value)).chain([(variable, value)]);
        Self { definitions: self.definitions.clone(), ..Self::new(given, self.seed) }
    }

    pub fn value(&self, expr: Expr<'c>) -> Option<V> {
        expr.budget().charge(1);
        self.values.get(expr, expr.budget(), |_| self.compute(expr)).ok()?
    }

    fn compute(&self, expr: Expr<'c>) -> Option<V> {
        expr.budget().charge(3 + V::SERIES_EFFORT * series_in(expr.entry()));
        match &expr.entry().node {
            Node::Number(value) => Some(V::from_rational(value)),
            Node::Pi => Some(V::PI),
            Node::Undefined => None,
            Node::Variable(variable) => self.variable(*variable),
            Node::Sum(constant, terms) => terms.iter().try_fold(V::from_rational(constant), |sum, (term, weight)| {
                Some(sum + self.value(*term)? * V::from_rational(weight))
            }),
            Node::Product(factors) => (factors.iter()).try_fold(V::from_f64(1.0), |product, (base, exponent)| {
                Some(product * self.value(*base)?.pow(exponent)?)
            }),
            Node::Call(function, argument) => self.value(*argument)?.call(*function),
            Node::Atan2(y, x) => self.value(*y)?.atan2(self.value(*x)?),
            Node::Power(base, exponent) => self.value(*base)?.powf(self.value(*exponent)?),
            Node::Root(root) => root.value(self),
            &Node::Max(a, b) => self.value(if self.value(a - b)?.to_f64() < 0.0 { b } else { a }),
        }
    }

    fn variable(&self, variable: Var) -> Option<V> {
        if let Some(&given) = self.given.get(&variable) {
            return Some(given);
        }
        if let Some(definition) = self.definitions.as_ref().and_then(|definitions| definitions.value(variable)) {
            return self.value(definition);
        }
        let identity = (variable.index as u64) << 16 | (variable.order as u64) << 2 | variable.kind as u64;
        let mut random = Random::new(self.seed.rotate_left(40) ^ identity);
        Some(V::from_f64(random.between(0.2, 1.2) * random.sign()))
    }
}

/// About how many power series it takes to compute a node from its children.
fn series_in(node: &Node) -> usize {
    match node {
        Node::Call(Function::Abs | Function::Sign | Function::Checked, _) => 0,
        Node::Call(Function::Exp | Function::Sin | Function::Cos, _) => 1,
        Node::Call(..) | Node::Atan2(..) => 2,
        Node::Power(..) => 3,
        Node::Product(factors) => 3 * factors.iter().filter(|it| !matches!(it.1, Rational::Small(_, 1 | 2))).count(),
        _ => 0,
    }
}

impl<'c> Point<'c> {
    /// The derivatives by every variable but the parameters.
    pub fn gradient(&self, expr: Expr<'c>) -> Option<Rc<Gradient>> {
        self.gradients.get(expr, expr.budget(), |_| self.compute_gradient(expr).map(Rc::new)).ok()?
    }

    fn compute_gradient(&self, expr: Expr<'c>) -> Option<Gradient> {
        let mut gradient = Gradient::new();
        if !expr.varies() {
            return Some(gradient);
        }
        gradient.extend(expr.as_variable().map(|variable| (variable, Precise::ONE)));
        for (child, slope) in self.local_slopes(expr)? {
            for (&variable, &partial) in self.gradient(child)?.iter() {
                expr.budget().charge(2);
                let sum = gradient.entry(variable).or_insert(Precise::ZERO);
                *sum = *sum + slope * partial;
            }
        }
        gradient.retain(|_, partial| !partial.is_zero());
        Some(gradient)
    }

    fn local_slopes(&self, expr: Expr<'c>) -> Option<Vec<(Expr<'c>, Precise)>> {
        // A product's slopes follow from its value, without new expressions, unless a factor is zero.
        if let Node::Product(factors) = &expr.entry().node
            && let Some(value) = self.value(expr).filter(|value| !value.is_zero())
        {
            let slope = |(base, exponent): &(Expr<'c>, Rational)| {
                Some((*base, value * Precise::from_rational(exponent) * self.value(*base)?.recip()?))
            };
            return factors.iter().filter(|factor| factor.0.varies()).map(slope).collect();
        }
        let slopes = expr.local_slopes().into_iter().filter(|slope| slope.0.varies());
        slopes.map(|(child, slope)| Some((child, self.value(slope)?))).collect()
    }
}

impl Expr<'_> {
    /// The value of an expression with no variables.
    pub fn constant_value(self) -> Option<f64> {
        match self.as_number() {
            Some(number) => Some(number.to_f64()),
            None if self.is_constant() => Point::<Precise>::new([], 0).value(self).map(Value::to_f64),
            None => None,
        }
    }

    /// Splits a product into its constant factors and the rest. An irrational such as `pi` counts as its nearest `f64`.
    pub fn split_constant(self) -> Option<(Rational, Self)> {
        let cx = self.context();
        let (constant, rest): (Vec<_>, Vec<_>) = self.factors().into_iter().partition(|factor| factor.0.is_constant());
        if constant.is_empty() {
            return Some((Rational::ONE, self));
        }
        Some((Rational::from_f64(cx.product(constant).constant_value()?)?, cx.product(rest)))
    }
}

//! Values and gradients of expressions at a point.

use super::{Expr, Function, Node, Precise, Rational, Substitution, Var};
use crate::budget;
use crate::hash::Map;
use crate::random::Random;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::{Add, Mul};
use std::rc::Rc;

/// A kind of number. `None` stands for a value that is not defined.
pub trait Value: Copy + Add<Output = Self> + Mul<Output = Self> {
    const PI: Self;
    fn from_f64(value: f64) -> Self;
    fn from_rational(value: &Rational) -> Self;
    fn to_f64(self) -> f64;
    fn pow(self, exponent: &Rational) -> Option<Self>;
    fn powf(self, exponent: Self) -> Option<Self>;
    fn atan2(self, x: Self) -> Option<Self>;
    fn call(self, function: Function) -> Option<Self>;
}

/// The partial derivatives that are not zero.
pub type Gradient = BTreeMap<Var, Precise>;

/// A variable has the value it was given, else the one its definition yields, else a generic one.
pub struct Point<V = Precise> {
    given: Map<Var, V>,
    definitions: Option<Rc<Substitution>>,
    seed: u64,
    values: RefCell<Map<Expr, Option<V>>>,
    gradients: RefCell<Map<Expr, Option<Rc<Gradient>>>>,
}

impl<V: Value> Point<V> {
    pub fn new(given: impl IntoIterator<Item = (Var, V)>, seed: u64) -> Self {
        let given = given.into_iter().collect();
        Self { given, definitions: None, seed, values: RefCell::default(), gradients: RefCell::default() }
    }

    pub fn defining(self, definitions: Rc<Substitution>) -> Self {
        Self { definitions: Some(definitions), ..self }
    }

    /// The same point, with another value for one variable.
    pub fn with(&self, variable: Var, value: V) -> Self {
        let given = self.given.iter().map(|(&variable, &value)| (variable, value)).chain([(variable, value)]);
        Self { definitions: self.definitions.clone(), ..Self::new(given, self.seed) }
    }

    pub fn value(&self, expr: Expr) -> Option<V> {
        budget::spend(1);
        if let Some(&known) = self.values.borrow().get(&expr) {
            return known;
        }
        budget::spend(3);
        let value = self.compute(expr);
        self.values.borrow_mut().insert(expr, value);
        value
    }

    fn compute(&self, expr: Expr) -> Option<V> {
        match &expr.entry().node {
            Node::Number(value) => Some(V::from_rational(value)),
            Node::Pi => Some(V::PI),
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

impl Point {
    /// The derivatives by every variable but the parameters.
    pub fn gradient(&self, expr: Expr) -> Option<Rc<Gradient>> {
        if let Some(known) = self.gradients.borrow().get(&expr) {
            return known.clone();
        }
        let gradient = self.compute_gradient(expr).map(Rc::new);
        self.gradients.borrow_mut().insert(expr, gradient.clone());
        gradient
    }

    fn compute_gradient(&self, expr: Expr) -> Option<Gradient> {
        let mut gradient = Gradient::new();
        if !expr.varies() {
            return Some(gradient);
        }
        gradient.extend(expr.as_variable().map(|variable| (variable, Precise::ONE)));
        for (child, slope) in self.local_slopes(expr)? {
            for (&variable, &partial) in self.gradient(child)?.iter() {
                budget::spend(2);
                let sum = gradient.entry(variable).or_insert(Precise::ZERO);
                *sum = *sum + slope * partial;
            }
        }
        gradient.retain(|_, partial| !partial.is_zero());
        Some(gradient)
    }

    fn local_slopes(&self, expr: Expr) -> Option<Vec<(Expr, Precise)>> {
        // A product's slopes follow from its value, without new expressions, unless a factor is zero.
        if let Node::Product(factors) = &expr.entry().node
            && let Some(value) = self.value(expr).filter(|value| !value.is_zero())
        {
            let slope = |(base, exponent): &(Expr, Rational)| {
                Some((*base, value * Precise::from_rational(exponent) * self.value(*base)?.recip()?))
            };
            return factors.iter().filter(|factor| factor.0.varies()).map(slope).collect();
        }
        let slopes = expr.local_slopes().into_iter().filter(|slope| slope.0.varies());
        slopes.map(|(child, slope)| Some((child, self.value(slope)?))).collect()
    }
}

impl Expr {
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
        let (constant, rest): (Vec<_>, Vec<_>) = self.factors().into_iter().partition(|factor| factor.0.is_constant());
        if constant.is_empty() {
            return Some((Rational::ONE, self));
        }
        Some((Rational::from_f64(Self::product(constant).constant_value()?)?, Self::product(rest)))
    }
}

impl Value for f64 {
    const PI: Self = std::f64::consts::PI;

    fn from_f64(value: f64) -> Self {
        value
    }

    fn from_rational(value: &Rational) -> Self {
        value.to_f64()
    }

    fn to_f64(self) -> f64 {
        self
    }

    fn pow(self, exponent: &Rational) -> Option<Self> {
        Value::powf(self, exponent.to_f64())
    }

    fn powf(self, exponent: Self) -> Option<Self> {
        Some(f64::powf(self, exponent)).filter(|value| value.is_finite())
    }

    fn atan2(self, x: Self) -> Option<Self> {
        Some(f64::atan2(self, x))
    }

    fn call(self, function: Function) -> Option<Self> {
        let value = match function {
            Function::Cbrt => self.cbrt(),
            Function::Exp => self.exp(),
            Function::Ln => self.ln(),
            Function::Sin => self.sin(),
            Function::Cos => self.cos(),
            Function::Tan => self.tan(),
            Function::Asin => self.asin(),
            Function::Acos => self.acos(),
            Function::Atan => self.atan(),
            Function::Sinh => self.sinh(),
            Function::Cosh => self.cosh(),
            Function::Tanh => self.tanh(),
            Function::Asinh => self.asinh(),
            Function::Abs => self.abs(),
            Function::Sign => self.signum(),
            Function::Checked => self,
        };
        value.is_finite().then_some(value)
    }
}

//! Derivatives and substitution.

use super::{Expr, Function, Kind, Node, Rational, Root, Var};
use crate::budget;
use crate::hash::Map;
use std::cell::RefCell;

impl Expr {
    /// The same operation on children that `map` has replaced.
    pub fn map_children(self, map: &mut dyn FnMut(Self) -> Self) -> Self {
        let mut each = |parts: &[(Self, Rational)]| -> Vec<_> {
            parts.iter().map(|(part, number)| (map(*part), number.clone())).collect()
        };
        match &self.entry().node {
            Node::Number(_) | Node::Pi | Node::Variable(_) => self,
            Node::Sum(constant, terms) => Self::linear(constant.clone(), each(terms)),
            Node::Product(factors) => Self::product(each(factors)),
            Node::Call(function, argument) => map(*argument).call(*function),
            Node::Atan2(y, x) => map(*y).atan2(map(*x)),
            Node::Power(base, exponent) => map(*base).powf(map(*exponent)),
            Node::Root(root) => {
                let coefficients = root.coefficients.iter().map(|&coefficient| map(coefficient)).collect();
                Root { search: root.search.map(map), coefficients, ..*root }.to_expr()
            }
            Node::Max(a, b) => map(*a).greater(map(*b)),
        }
    }

    /// Replaces each subexpression for which `rule` has a value, outermost first.
    pub fn rewrite(self, rule: &mut dyn FnMut(Self) -> Option<Self>) -> Self {
        self.rewrite_with(rule, &mut Map::default())
    }

    fn rewrite_with(self, rule: &mut dyn FnMut(Self) -> Option<Self>, done: &mut Map<Self, Self>) -> Self {
        budget::spend(1);
        if let Some(&known) = done.get(&self) {
            return known;
        }
        let result = rule(self).unwrap_or_else(|| self.map_children(&mut |child| child.rewrite_with(rule, done)));
        done.insert(self, result);
        result
    }

    /// The derivative of this node by each of its children.
    pub fn local_slopes(self) -> Vec<(Self, Self)> {
        match &self.entry().node {
            Node::Number(_) | Node::Pi | Node::Variable(_) => Vec::new(),
            Node::Sum(_, terms) => terms.iter().map(|(term, weight)| (*term, weight.clone().into())).collect(),
            Node::Product(factors) => (factors.iter().enumerate())
                .map(|(index, (base, exponent))| {
                    let mut lowered = factors.clone();
                    lowered[index].1 = exponent - &Rational::ONE;
                    (*base, Self::product(lowered).scaled(exponent))
                })
                .collect(),
            Node::Call(function, argument) => vec![(*argument, function.slope(*argument))],
            &Node::Atan2(y, x) => {
                let square = y.powi(2) + x.powi(2);
                vec![(y, x / square), (x, -y / square)]
            }
            &Node::Power(base, exponent) => vec![(base, exponent * base.powf(exponent - Self::ONE))],
            Node::Root(root) => root.slopes(),
            &Node::Max(a, b) => {
                let share = (Self::ONE + (a - b).call(Function::Sign)).scaled(&Rational::HALF);
                vec![(a, share), (b, Self::ONE - share)]
            }
        }
    }

    fn differentiate(self, rate: &dyn Fn(Var) -> Self, done: &mut Map<Self, Self>) -> Self {
        if !self.varies() {
            return Self::ZERO;
        }
        if let Some(&known) = done.get(&self) {
            return known;
        }
        let mut derive = |part: Self| part.differentiate(rate, done);
        let result = match self.entry().node {
            Node::Variable(variable) => rate(variable),
            Node::Atan2(y, x) => (x * derive(y) - y * derive(x)) / (y.powi(2) + x.powi(2)),
            _ => Self::sum(self.local_slopes().into_iter().map(|(child, slope)| slope * derive(child))),
        };
        done.insert(self, result);
        result
    }

    /// The partial derivative by a variable that is not a parameter.
    pub fn partial(self, by: Var) -> Self {
        self.differentiate(&|variable| if variable == by { Self::ONE } else { Self::ZERO }, &mut Map::default())
    }

    /// The total derivative in time.
    pub fn rate(self) -> Self {
        Flow::default().rate(self)
    }
}

/// Differentiation in time, with some variables' derivatives given.
#[derive(Default)]
pub struct Flow {
    rates: Map<Var, Expr>,
    done: RefCell<Map<Expr, Expr>>,
}

impl Flow {
    pub fn new(rates: impl IntoIterator<Item = (Var, Expr)>) -> Self {
        Self { rates: rates.into_iter().collect(), done: RefCell::default() }
    }

    pub fn rate(&self, expr: Expr) -> Expr {
        let rate = |of: Var| self.rates.get(&of).copied().unwrap_or_else(|| of.with_order(of.order + 1).into());
        expr.differentiate(&rate, &mut self.done.borrow_mut())
    }
}

/// Values for signals, and through a [`Flow`] for all their derivatives.
#[derive(Default)]
pub struct Substitution {
    values: RefCell<Map<Var, Expr>>,
    flow: Flow,
    done: RefCell<Map<Expr, Expr>>,
}

impl Substitution {
    pub fn new(values: impl IntoIterator<Item = (Var, Expr)>) -> Self {
        Self::along(Flow::default(), values)
    }

    pub fn along(flow: Flow, values: impl IntoIterator<Item = (Var, Expr)>) -> Self {
        Self { values: RefCell::new(values.into_iter().collect()), flow, done: RefCell::default() }
    }

    pub fn value(&self, variable: Var) -> Option<Expr> {
        if let Some(&known) = self.values.borrow().get(&variable) {
            return Some(known);
        }
        if variable.order == 0 || variable.kind == Kind::Parameter {
            return None;
        }
        let value = self.flow.rate(self.value(variable.with_order(variable.order - 1))?).simplified();
        self.values.borrow_mut().insert(variable, value);
        Some(value)
    }

    pub fn apply(&self, expr: Expr) -> Expr {
        let rule = &mut |part: Expr| match part.as_variable() {
            Some(variable) => self.value(variable),
            None => (!part.mentions(|variable| self.value(variable).is_some())).then_some(part),
        };
        expr.rewrite_with(rule, &mut self.done.borrow_mut())
    }
}

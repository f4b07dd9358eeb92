//! Derivatives and substitution.

use super::{Expr, Function, Kind, Node, Rational, Root, Var};
use crate::hash::Map;
use crate::memo::Memo;

impl Expr<'_> {
    /// The same operation on children that `map` has replaced.
    pub fn map_children(self, map: &mut dyn FnMut(Self) -> Self) -> Self {
        let cx = self.context();
        let mut each = |parts: &[(Self, Rational)]| -> Vec<_> {
            parts.iter().map(|(part, number)| (map(*part), number.clone())).collect()
        };
        match &self.entry().node {
            Node::Number(_) | Node::Pi | Node::Variable(_) | Node::Undefined => self,
            Node::Sum(constant, terms) => cx.linear(constant.clone(), each(terms)),
            Node::Product(factors) => cx.product(each(factors)),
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
        self.rewrite_with(rule, &Memo::default())
    }

    fn rewrite_with(self, rule: &mut dyn FnMut(Self) -> Option<Self>, done: &Memo<Self, Self>) -> Self {
        self.budget().charge(1);
        let rewritten =
            |_: &Self| rule(self).unwrap_or_else(|| self.map_children(&mut |child| child.rewrite_with(rule, done)));
        self.context().or_undefined(|| done.get(self, self.budget(), rewritten))
    }

    /// The derivative of this node by each of its children.
    pub fn local_slopes(self) -> Vec<(Self, Self)> {
        let cx = self.context();
        match &self.entry().node {
            Node::Number(_) | Node::Pi | Node::Variable(_) | Node::Undefined => Vec::new(),
            Node::Sum(_, terms) => terms.iter().map(|(term, weight)| (*term, cx.number(weight.clone()))).collect(),
            Node::Product(factors) => (factors.iter().enumerate())
                .map(|(index, (base, exponent))| {
                    let mut lowered = factors.clone();
                    lowered[index].1 = exponent - &Rational::ONE;
                    (*base, cx.product(lowered).scaled(exponent))
                })
                .collect(),
            Node::Call(function, argument) => vec![(*argument, function.slope(*argument))],
            &Node::Atan2(y, x) => {
                let square = y.powi(2) + x.powi(2);
                vec![(y, x / square), (x, -y / square)]
            }
            &Node::Power(base, exponent) => vec![(base, exponent * base.powf(exponent - cx.one()))],
            Node::Root(root) => root.slopes(),
            &Node::Max(a, b) => {
                let share = (cx.one() + (a - b).call(Function::Sign)).scaled(&Rational::HALF);
                vec![(a, share), (b, cx.one() - share)]
            }
        }
    }

    fn differentiate(self, rate: &dyn Fn(Var) -> Self, done: &Memo<Self, Self>) -> Self {
        let cx = self.context();
        if !self.varies() {
            return cx.zero();
        }
        let derive = |part: Self| part.differentiate(rate, done);
        let derivative = |_: &Self| match self.entry().node {
            Node::Variable(variable) => rate(variable),
            Node::Atan2(y, x) => (x * derive(y) - y * derive(x)) / (y.powi(2) + x.powi(2)),
            _ => cx.sum(self.local_slopes().into_iter().map(|(child, slope)| slope * derive(child))),
        };
        cx.or_undefined(|| done.get(self, cx.budget(), derivative))
    }

    /// The partial derivative by a variable that is not a parameter.
    pub fn partial(self, by: Var) -> Self {
        let cx = self.context();
        self.differentiate(&|variable| if variable == by { cx.one() } else { cx.zero() }, &Memo::default())
    }

    /// The total derivative in time.
    pub fn rate(self) -> Self {
        Flow::default().rate(self)
    }
}

/// Differentiation in time, with some variables' derivatives given.
#[derive(Default)]
pub struct Flow<'c> {
    rates: Map<Var, Expr<'c>>,
    done: Memo<Expr<'c>, Expr<'c>>,
}

impl<'c> Flow<'c> {
    pub fn new(rates: impl IntoIterator<Item = (Var, Expr<'c>)>) -> Self {
        Self { rates: rates.into_iter().collect(), done: Memo::default() }
    }

    pub fn rate(&self, expr: Expr<'c>) -> Expr<'c> {
        let rate = |of: Var| {
            self.rates.get(&of).copied().unwrap_or_else(|| expr.context().variable(of.with_order(of.order + 1)))
        };
        expr.differentiate(&rate, &self.done)
    }
}

/// Values for signals, and through a [`Flow`] for all their derivatives.
#[derive(Default)]
pub struct Substitution<'c> {
    given: Map<Var, Expr<'c>>,
    derived: Memo<Var, Expr<'c>>,
    flow: Flow<'c>,
    done: Memo<Expr<'c>, Expr<'c>>,
}

impl<'c> Substitution<'c> {
    pub fn new(values: impl IntoIterator<Item = (Var, Expr<'c>)>) -> Self {
        Self::along(Flow::default(), values)
    }

    pub fn along(flow: Flow<'c>, values: impl IntoIterator<Item = (Var, Expr<'c>)>) -> Self {
        Self { given: values.into_iter().collect(), derived: Memo::default(), flow, done: Memo::default() }
    }

    pub fn value(&self, variable: Var) -> Option<Expr<'c>> {
        if let Some(&known) = self.given.get(&variable) {
            return Some(known);
        }
        if variable.order == 0 || variable.kind == Kind::Parameter {
            return None;
        }
        let lower = self.value(variable.with_order(variable.order - 1))?;
        let rate = |_: &Var| self.flow.rate(lower).simplified();
        Some(lower.context().or_undefined(|| self.derived.get(variable, lower.budget(), rate)))
    }

    pub fn apply(&self, expr: Expr<'c>) -> Expr<'c> {
        let rule = &mut |part: Expr<'c>| match part.as_variable() {
            Some(variable) => self.value(variable),
            None => (!part.mentions(|variable| self.value(variable).is_some())).then_some(part),
        };
        expr.rewrite_with(rule, &self.done)
    }
}

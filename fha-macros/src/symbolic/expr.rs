//! Sums, the operators, and what can be read off an expression.

use super::{Context, Expr, Function, Kind, Node, Rational, Signs, Var};
use crate::budget::{Budget, Exhausted};
use crate::hash::Set;
use std::ops::{Add, Div, Mul, Neg, Sub};

impl<'c> Context<'c> {
    /// `constant + Σ coefficient · term`, with like terms merged.
    pub fn linear(self, mut constant: Rational, terms: impl IntoIterator<Item = (Expr<'c>, Rational)>) -> Expr<'c> {
        self.or_undefined(|| {
            let (budget, mut flat) = (self.budget(), Vec::new());
            for (term, coefficient) in terms {
                let times = |value: &Rational| (value * &coefficient).charged(budget);
                match &term.entry().node {
                    Node::Number(value) => constant = (&constant + &times(value)?).charged(budget)?,
                    Node::Sum(offset, inner) => {
                        constant = (&constant + &times(offset)?).charged(budget)?;
                        for (term, weight) in inner {
                            flat.push((*term, times(weight)?));
                        }
                    }
                    _ => flat.push((term, coefficient.charged(budget)?)),
                }
            }
            let terms = merged(flat, budget)?;
            Ok(match &terms[..] {
                [] => self.number(constant),
                [(term, coefficient)] if constant.is_zero() && coefficient.is_one() => *term,
                _ => self.intern(Node::Sum(constant, terms)),
            })
        })
    }

    /// `Σ term`
    pub fn sum(self, terms: impl IntoIterator<Item = Expr<'c>>) -> Expr<'c> {
        self.linear(Rational::ZERO, terms.into_iter().map(|term| (term, Rational::ONE)))
    }
}

impl<'c> Expr<'c> {
    /// Whether it is the number 0 as it stands.
    pub fn is_zero(self) -> bool {
        matches!(self.entry().node, Node::Number(Rational::ZERO))
    }

    /// Whether it is the number 1 as it stands.
    pub fn is_one(self) -> bool {
        matches!(self.entry().node, Node::Number(Rational::ONE))
    }

    pub fn scaled(self, factor: &Rational) -> Self {
        if factor.is_one() { self } else { self.context().linear(Rational::ZERO, [(self, factor.clone())]) }
    }

    /// The `(term, coefficient)` pairs that add up to it; a constant is a multiple of 1.
    pub fn terms(self) -> Vec<(Self, Rational)> {
        let (constant, mut terms) = match &self.entry().node {
            Node::Number(value) => (value.clone(), Vec::new()),
            Node::Sum(constant, terms) => (constant.clone(), terms.clone()),
            _ => (Rational::ZERO, vec![(self, Rational::ONE)]),
        };
        if !constant.is_zero() {
            terms.push((self.context().one(), constant));
        }
        terms
    }

    /// The `(base, exponent)` pairs whose product it is.
    pub fn factors(self) -> Vec<(Self, Rational)> {
        match &self.entry().node {
            Node::Product(factors) => factors.clone(),
            _ if self.is_one() => Vec::new(),
            _ => vec![(self, Rational::ONE)],
        }
    }

    pub fn as_number(self) -> Option<Rational> {
        if let Node::Number(value) = &self.entry().node { Some(value.clone()) } else { None }
    }

    pub fn as_variable(self) -> Option<Var> {
        if let Node::Variable(variable) = self.entry().node { Some(variable) } else { None }
    }

    pub fn as_call(self) -> Option<(Function, Self)> {
        if let Node::Call(function, argument) = self.entry().node { Some((function, argument)) } else { None }
    }

    pub fn is_sum(self) -> bool {
        matches!(self.entry().node, Node::Sum(..))
    }

    pub fn variables(self) -> Vec<Var> {
        self.entry().variables.clone()
    }

    pub fn mentions(self, wanted: impl Fn(Var) -> bool) -> bool {
        self.entry().variables.iter().any(|&variable| wanted(variable))
    }

    pub fn is_constant(self) -> bool {
        self.entry().variables.is_empty()
    }

    /// Whether it depends on anything but parameters.
    pub fn varies(self) -> bool {
        self.entry().variables.last().is_some_and(|last| last.kind != Kind::Parameter)
    }

    pub fn signs(self) -> Signs {
        self.entry().signs
    }

    /// Each distinct subexpression of `roots`, after its own subexpressions.
    pub fn walk(roots: impl IntoIterator<Item = Self>) -> Vec<Self> {
        fn visit<'c>(expr: Expr<'c>, seen: &mut Set<Expr<'c>>, order: &mut Vec<Expr<'c>>) {
            if expr.budget().spend(1).is_ok() && seen.insert(expr) {
                for child in expr.entry().children() {
                    visit(child, seen, order);
                }
                order.push(expr);
            }
        }
        let (mut seen, mut order) = (Set::default(), Vec::new());
        for root in roots {
            visit(root, &mut seen, &mut order);
        }
        order
    }

    /// About how many operations it takes to compute.
    pub fn size(self) -> usize {
        Self::walk([self]).iter().map(|part| part.entry().children().len()).sum()
    }
}

/// Sorts the pairs, adds the numbers of equal expressions, and drops zeros.
pub(super) fn merged<'c>(
    mut pairs: Vec<(Expr<'c>, Rational)>,
    budget: &Budget,
) -> Result<Vec<(Expr<'c>, Rational)>, Exhausted> {
    budget.spend(1 + 2 * pairs.len())?;
    pairs.sort_by_key(|pair| pair.0);
    pairs.dedup_by(|next, kept| {
        if next.0 == kept.0 {
            kept.1 = (&kept.1 + &next.1).charged(budget).unwrap_or(Rational::ZERO);
        }
        next.0 == kept.0
    });
    pairs.retain(|pair| !pair.1.is_zero());
    budget.check().map(|()| pairs)
}

impl Add for Expr<'_> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.context().sum([self, other])
    }
}

impl Sub for Expr<'_> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.context().linear(Rational::ZERO, [(self, Rational::ONE), (other, Rational::integer(-1))])
    }
}

impl Neg for Expr<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.scaled(&Rational::integer(-1))
    }
}

impl Mul for Expr<'_> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        match (self, other) {
            (zero, _) | (_, zero) if zero.is_zero() => zero,
            (one, only) | (only, one) if one.is_one() => only,
            _ => self.context().product([(self, Rational::ONE), (other, Rational::ONE)]),
        }
    }
}

impl Div for Expr<'_> {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        self.context().product([(self, Rational::ONE), (other, Rational::integer(-1))])
    }
}

//! Expressions as handles into a pool that holds each one once, so that equal terms are equal handles.

use super::{Function, Rational, Root, Signs};
use crate::budget;
use crate::hash::{Map, Set};
use std::cell::RefCell;
use std::ops::{Add, Deref, Div, Mul, Neg, Sub};
use std::rc::Rc;

/// Every walk over an expression recurses, so this bounds the stack.
const MOST_DEPTH: u32 = 600;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    Parameter,
    State,
    Input,
    Output,
}

/// A parameter, or the `order`-th time derivative of a signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var {
    pub kind: Kind,
    pub index: usize,
    pub order: usize,
}

impl Var {
    pub fn new(kind: Kind, index: usize) -> Self {
        Self { kind, index, order: 0 }
    }

    pub fn with_order(self, order: usize) -> Self {
        Self { order, ..self }
    }

    /// Whether it is a state or an input, or a derivative of one.
    pub fn is_of_plant(self) -> bool {
        matches!(self.kind, Kind::State | Kind::Input)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Expr(u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Number(Rational),
    Pi,
    Variable(Var),
    /// A constant and `(term, coefficient)` pairs, sorted. No term is a number or a sum.
    Sum(Rational, Vec<(Expr, Rational)>),
    /// `(base, exponent)` pairs, sorted. A fractional exponent is defined for a base that is not negative.
    Product(Vec<(Expr, Rational)>),
    Call(Function, Expr),
    Atan2(Expr, Expr),
    /// A base and an exponent that is not a fraction.
    Power(Expr, Expr),
    /// The greater of two, sorted.
    Max(Expr, Expr),
    Root(Root),
}

impl Node {
    pub fn children(&self) -> Vec<Expr> {
        match self {
            Self::Number(_) | Self::Pi | Self::Variable(_) => Vec::new(),
            Self::Sum(_, parts) | Self::Product(parts) => parts.iter().map(|part| part.0).collect(),
            Self::Root(root) => [&root.search[..], &root.coefficients].concat(),
            Self::Call(_, argument) => vec![*argument],
            Self::Atan2(first, second) | Self::Power(first, second) | Self::Max(first, second) => vec![*first, *second],
        }
    }
}

/// A node, and what is known about it.
pub struct Entry {
    pub node: Node,
    /// Sorted, so parameters come first.
    pub variables: Vec<Var>,
    pub signs: Signs,
    /// The highest power, and the highest root, to which it takes a variable or a call.
    pub degrees: [f32; 2],
    depth: u32,
}

fn degrees(node: &Node) -> [f32; 2] {
    let (Node::Sum(_, parts) | Node::Product(parts)) = node else { return [1.0; 2] };
    parts.iter().filter(|part| !part.0.is_constant()).fold([0.0; 2], |[power, root], (part, number)| {
        let exponent = if matches!(node, Node::Product(_)) { number.to_f64().abs() as f32 } else { 1.0 };
        let inner = part.entry().degrees;
        [power.max(inner[0] * exponent), root.max(inner[1] / exponent)]
    })
}

impl Deref for Entry {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.node
    }
}

thread_local! {
    static ENTRIES: RefCell<Vec<Rc<Entry>>> = const { RefCell::new(Vec::new()) };
    static HANDLES: RefCell<Map<Node, Expr>> = RefCell::default();
}

pub(super) fn reset() {
    ENTRIES.take();
    HANDLES.take();
    Expr::intern(Node::Number(Rational::ZERO));
    Expr::intern(Node::Number(Rational::ONE));
    Expr::intern(Node::Pi);
}

impl Expr {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);
    pub const PI: Self = Self(2);

    pub(super) fn intern(node: Node) -> Self {
        budget::spend(3);
        if let Some(known) = HANDLES.with_borrow(|handles| handles.get(&node).copied()) {
            return known;
        }
        let (mut variables, mut depth) = (Vec::new(), 0);
        if let Node::Variable(variable) = node {
            variables.push(variable);
        }
        for child in node.children() {
            let child = child.entry();
            variables.extend_from_slice(&child.variables);
            depth = depth.max(child.depth + 1);
        }
        if depth > MOST_DEPTH {
            budget::give_up("the limit of 600 levels in a derived expression");
        }
        budget::spend(5 + variables.len());
        variables.sort_unstable();
        variables.dedup();
        let entry =
            Rc::new(Entry { signs: Signs::of(&node), degrees: degrees(&node), node: node.clone(), variables, depth });
        let handle = ENTRIES.with_borrow_mut(|entries| {
            entries.push(entry);
            Self(entries.len() as u32 - 1)
        });
        HANDLES.with_borrow_mut(|handles| handles.insert(node, handle));
        handle
    }

    pub fn entry(self) -> Rc<Entry> {
        ENTRIES.with_borrow(|entries| Rc::clone(&entries[self.0 as usize]))
    }

    pub fn integer(value: i64) -> Self {
        Rational::integer(value).into()
    }

    /// `constant + Σ coefficient · term`, with like terms merged.
    pub fn linear(mut constant: Rational, terms: impl IntoIterator<Item = (Self, Rational)>) -> Self {
        let mut flat = Vec::new();
        for (term, coefficient) in terms {
            match &term.entry().node {
                Node::Number(value) => constant = &constant + &(value * &coefficient),
                Node::Sum(offset, inner) => {
                    constant = &constant + &(offset * &coefficient);
                    flat.extend(inner.iter().map(|(term, weight)| (*term, weight * &coefficient)));
                }
                _ => flat.push((term, coefficient)),
            }
        }
        let terms = merged(flat);
        match &terms[..] {
            [] => constant.into(),
            [(term, coefficient)] if constant.is_zero() && coefficient.is_one() => *term,
            _ => Self::intern(Node::Sum(constant, terms)),
        }
    }

    pub fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        Self::linear(Rational::ZERO, terms.into_iter().map(|term| (term, Rational::ONE)))
    }

    pub fn scaled(self, factor: &Rational) -> Self {
        if factor.is_one() { self } else { Self::linear(Rational::ZERO, [(self, factor.clone())]) }
    }

    /// The `(term, coefficient)` pairs that add up to it; a constant is a multiple of [`Self::ONE`].
    pub fn terms(self) -> Vec<(Self, Rational)> {
        let (constant, mut terms) = match &self.entry().node {
            Node::Number(value) => (value.clone(), Vec::new()),
            Node::Sum(constant, terms) => (constant.clone(), terms.clone()),
            _ => (Rational::ZERO, vec![(self, Rational::ONE)]),
        };
        if !constant.is_zero() {
            terms.push((Self::ONE, constant));
        }
        terms
    }

    /// The `(base, exponent)` pairs whose product it is.
    pub fn factors(self) -> Vec<(Self, Rational)> {
        match &self.entry().node {
            Node::Product(factors) => factors.clone(),
            _ if self == Self::ONE => Vec::new(),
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
        fn visit(expr: Expr, seen: &mut Set<Expr>, order: &mut Vec<Expr>) {
            budget::spend(1);
            if seen.insert(expr) {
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
pub(super) fn merged(mut pairs: Vec<(Expr, Rational)>) -> Vec<(Expr, Rational)> {
    budget::spend(1 + 2 * pairs.len());
    pairs.sort_by_key(|pair| pair.0.0);
    pairs.dedup_by(|next, kept| {
        if next.0 == kept.0 {
            kept.1 = &kept.1 + &next.1;
        }
        next.0 == kept.0
    });
    pairs.retain(|pair| !pair.1.is_zero());
    pairs
}

impl From<Rational> for Expr {
    fn from(value: Rational) -> Self {
        Self::intern(Node::Number(value))
    }
}

impl From<Var> for Expr {
    fn from(variable: Var) -> Self {
        Self::intern(Node::Variable(variable))
    }
}

impl Add for Expr {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::sum([self, other])
    }
}

impl Sub for Expr {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::linear(Rational::ZERO, [(self, Rational::ONE), (other, Rational::integer(-1))])
    }
}

impl Neg for Expr {
    type Output = Self;

    fn neg(self) -> Self {
        self.scaled(&Rational::integer(-1))
    }
}

impl Mul for Expr {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        match (self, other) {
            (Self::ZERO, _) | (_, Self::ZERO) => Self::ZERO,
            (Self::ONE, only) | (only, Self::ONE) => only,
            _ => Self::product([(self, Rational::ONE), (other, Rational::ONE)]),
        }
    }
}

impl Div for Expr {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        Self::product([(self, Rational::ONE), (other, Rational::integer(-1))])
    }
}

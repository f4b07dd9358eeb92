//! The pool that holds each expression once, so that equal terms are equal handles, and the context that fills it.

use super::{Function, Rational, Signs, Var};
use crate::budget::{Budget, Exhausted};
use crate::hash::{Map, Set};
use crate::memo::Memo;
use std::cell::{OnceCell, RefCell};
use std::cmp::Ordering;
use std::fmt::{self, Debug, Formatter};
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use typed_arena::Arena;

/// Every walk over an expression recurses, so this bounds the stack.
const MOST_DEPTH: u32 = 600;

/// They are ordered as they were first made, which is the same in every build.
#[derive(Clone, Copy)]
pub struct Expr<'c>(&'c Entry<'c>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node<'c> {
    Number(Rational),
    Pi,
    Variable(Var),
    /// A constant and `(term, coefficient)` pairs, sorted. No term is a number or a sum.
    Sum(Rational, Vec<(Expr<'c>, Rational)>),
    /// `(base, exponent)` pairs, sorted. A fractional exponent is defined for a base that is not negative.
    Product(Vec<(Expr<'c>, Rational)>),
    Call(Function, Expr<'c>),
    Atan2(Expr<'c>, Expr<'c>),
    /// A base and an exponent that is not a fraction.
    Power(Expr<'c>, Expr<'c>),
    /// The greater of two, sorted.
    Max(Expr<'c>, Expr<'c>),
    Root(Root<'c>),
    /// What stands in for any result once the budget is spent. No other node holds it.
    Undefined,
}

impl<'c> Node<'c> {
    pub fn children(&self) -> Vec<Expr<'c>> {
        match self {
            Self::Number(_) | Self::Pi | Self::Variable(_) | Self::Undefined => Vec::new(),
            Self::Sum(_, parts) | Self::Product(parts) => parts.iter().map(|part| part.0).collect(),
            Self::Root(root) => [&root.search[..], &root.coefficients].concat(),
            Self::Call(_, argument) => vec![*argument],
            Self::Atan2(first, second) | Self::Power(first, second) | Self::Max(first, second) => vec![*first, *second],
        }
    }

    /// Its signs, from those of its children.
    pub fn signs_given(&self, child: &mut dyn FnMut(Expr<'c>) -> Signs) -> Signs {
        match self {
            Node::Number(value) => Signs::of_number(value),
            Node::Pi | Node::Call(Function::Exp | Function::Cosh, _) => Signs::POSITIVE,
            Node::Sum(constant, terms) => (terms.iter())
                .fold(Signs::of_number(constant), |sum, term| sum.plus(child(term.0).times(Signs::of_number(&term.1)))),
            Node::Product(factors) => {
                factors.iter().fold(Signs::POSITIVE, |product, factor| product.times(child(factor.0).power(&factor.1)))
            }
            Node::Call(Function::Abs, base) | Node::Power(base, _) => child(*base).power(&Rational::integer(2)),
            Node::Call(Function::Acos, _) => Signs::NOT_NEGATIVE,
            Node::Call(function, argument) if function.keeps_sign() => child(*argument),
            Node::Max(a, b) => {
                let (a, b) = (child(*a), child(*b));
                let zero = (a.zero && (b.zero || b.negative)) || (b.zero && a.negative);
                Signs { negative: a.negative && b.negative, zero, positive: a.positive || b.positive }
            }
            _ => Signs::ANY,
        }
    }
}

/// An equation apart from any model: in an unknown and in numbered coefficients. Nothing is ever substituted inside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Template<'c> {
    pub residual: Expr<'c>,
    /// Its derivative by the unknown.
    pub slope: Expr<'c>,
}

/// The zero that is reached from `start` without passing a fold, at which the slope is 0.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Root<'c> {
    pub template: Template<'c>,
    /// Where the search starts, and the lower and upper ends of the equation's domain. They do not vary.
    pub search: [Expr<'c>; 3],
    pub coefficients: Vec<Expr<'c>>,
    /// What it is in the plant's variables, by which it is shown. It is no child.
    pub meaning: Expr<'c>,
}

/// A node, and what is known about it.
pub struct Entry<'c> {
    pub node: Node<'c>,
    /// Sorted, so parameters come first.
    pub variables: Vec<Var>,
    pub signs: Signs,
    /// The highest power, and the highest root, to which it takes a variable or a call.
    pub degrees: [f32; 2],
    depth: u32,
    cx: Context<'c>,
    serial: u32,
}

fn degrees(node: &Node) -> [f32; 2] {
    let (Node::Sum(_, parts) | Node::Product(parts)) = node else { return [1.0; 2] };
    parts.iter().filter(|part| !part.0.entry().variables.is_empty()).fold([0.0; 2], |[power, root], (part, number)| {
        let exponent = if matches!(node, Node::Product(_)) { number.to_f64().abs() as f32 } else { 1.0 };
        let inner = part.entry().degrees;
        [power.max(inner[0] * exponent), root.max(inner[1] / exponent)]
    })
}

impl<'c> Deref for Entry<'c> {
    type Target = Node<'c>;

    fn deref(&self) -> &Node<'c> {
        &self.node
    }
}

impl<'c> Expr<'c> {
    /// Its node, and what is known about it.
    pub fn entry(self) -> &'c Entry<'c> {
        self.0
    }

    /// The context that made it.
    pub fn context(self) -> Context<'c> {
        self.0.cx
    }

    /// The budget that pays for work on it.
    pub fn budget(self) -> &'c Budget {
        self.0.cx.budget()
    }
}

impl PartialEq for Expr<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.0.serial == other.0.serial
    }
}

impl Eq for Expr<'_> {}

impl Ord for Expr<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.serial.cmp(&other.0.serial)
    }
}

impl PartialOrd for Expr<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Expr<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u32(self.0.serial);
    }
}

impl Debug for Expr<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "#{}", self.0.serial)
    }
}

/// The memory behind a [`Context`].
#[derive(Default)]
pub struct Pool<'c> {
    budget: Budget,
    entries: Arena<Entry<'c>>,
    handles: RefCell<Map<Node<'c>, Expr<'c>>>,
    constants: OnceCell<Constants<'c>>,
    forms: Forms<'c>,
}

struct Constants<'c> {
    zero: Expr<'c>,
    one: Expr<'c>,
    pi: Expr<'c>,
    undefined: Expr<'c>,
}

/// The forms that have been found.
#[derive(Default)]
pub(super) struct Forms<'c> {
    pub in_progress: RefCell<Set<Expr<'c>>>,
    pub expanded: Memo<Expr<'c>, Option<Expr<'c>>>,
    pub cancelled: Memo<Expr<'c>, Option<Expr<'c>>>,
}

/// Makes expressions. Each of them leads back to it, so that operators need no third operand.
#[derive(Clone, Copy)]
pub struct Context<'c>(&'c Pool<'c>);

impl<'c> Context<'c> {
    /// A context whose expressions live as long as `pool`.
    pub fn new(pool: &'c Pool<'c>) -> Self {
        let cx = Self(pool);
        // The constants come first in the order of expressions.
        cx.constants();
        cx
    }

    /// The work that is left.
    pub fn budget(self) -> &'c Budget {
        &self.0.budget
    }

    pub(super) fn forms(self) -> &'c Forms<'c> {
        &self.0.forms
    }

    fn constants(self) -> &'c Constants<'c> {
        self.0.constants.get_or_init(|| {
            let nodes = [Node::Number(Rational::ZERO), Node::Number(Rational::ONE), Node::Pi, Node::Undefined];
            let [zero, one, pi, undefined] = nodes.map(|node| self.insert(node, Vec::new(), 0));
            Constants { zero, one, pi, undefined }
        })
    }

    /// The number 0.
    pub fn zero(self) -> Expr<'c> {
        self.constants().zero
    }

    /// The number 1.
    pub fn one(self) -> Expr<'c> {
        self.constants().one
    }

    /// The number π.
    pub fn pi(self) -> Expr<'c> {
        self.constants().pi
    }

    /// The result of `work`, or the undefined expression if the budget ends it.
    pub(super) fn or_undefined(self, work: impl FnOnce() -> Result<Expr<'c>, Exhausted>) -> Expr<'c> {
        work().unwrap_or_else(|_| self.constants().undefined)
    }

    /// A whole number.
    pub fn integer(self, value: i64) -> Expr<'c> {
        self.number(Rational::integer(value))
    }

    /// An exact number.
    pub fn number(self, value: Rational) -> Expr<'c> {
        self.or_undefined(|| Ok(self.intern(Node::Number(value.charged(self.budget())?))))
    }

    /// A variable as an expression.
    pub fn variable(self, variable: Var) -> Expr<'c> {
        self.intern(Node::Variable(variable))
    }

    /// The one expression for a node that is in normal form.
    pub(super) fn intern(self, node: Node<'c>) -> Expr<'c> {
        self.or_undefined(|| {
            self.budget().spend(3)?;
            if let Some(&known) = self.0.handles.borrow().get(&node) {
                return Ok(known);
            }
            let (mut variables, mut depth) = (Vec::new(), 0);
            if let Node::Variable(variable) = node {
                variables.push(variable);
            }
            for child in node.children() {
                variables.extend_from_slice(&child.entry().variables);
                depth = depth.max(child.entry().depth + 1);
            }
            if depth > MOST_DEPTH {
                return Err(self.budget().give_up("the limit of 600 levels in a derived expression"));
            }
            self.budget().spend(5 + variables.len())?;
            variables.sort_unstable();
            variables.dedup();
            Ok(self.insert(node, variables, depth))
        })
    }

    fn insert(self, node: Node<'c>, variables: Vec<Var>, depth: u32) -> Expr<'c> {
        let serial = self.0.handles.borrow().len() as u32;
        let (signs, degrees) = (node.signs_given(&mut |child| child.entry().signs), degrees(&node));
        let expr = Expr(self.0.entries.alloc(Entry {
            node: node.clone(),
            variables,
            signs,
            degrees,
            depth,
            cx: self,
            serial,
        }));
        self.0.handles.borrow_mut().insert(node, expr);
        expr
    }
}

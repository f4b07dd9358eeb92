//! What must hold for an expression to be defined and continuous.

use crate::geometry::Relation::{self, Above, AtLeast, Unequal};
use crate::model::{Comparison, Formula};
use crate::symbolic::{Expr, Function, Node, Point, Rational, Var};

/// The conditions of one operation. `defaults` gives the parameters' values.
pub fn of<'c>(expr: Expr<'c>, defaults: &Point<'c>) -> Vec<Formula<'c>> {
    let cx = expr.context();
    let condition = |value: Expr<'c>, relation: Relation| Formula::from(Comparison::new(value, relation));
    let node = &expr.entry().node;
    let mut conditions = match *node {
        Node::Product(ref factors) => (factors.iter())
            .filter_map(|(base, exponent)| match (exponent.is_integer(), exponent.is_negative()) {
                (true, false) => None,
                (true, true) => Some(condition(*base, Unequal)),
                (false, is_divisor) => Some(condition(*base, if is_divisor { Above } else { AtLeast })),
            })
            .collect(),
        Node::Call(Function::Ln, x) => vec![condition(x, Above)],
        Node::Call(Function::Tan, x) => vec![condition(x.call(Function::Cos), Unequal)],
        Node::Call(Function::Asin | Function::Acos, x) => {
            vec![condition(cx.one() - x, AtLeast), condition(cx.one() + x, AtLeast)]
        }
        Node::Atan2(y, x) if !x.signs().negative => vec![condition(x.powi(2) + y.powi(2), Above)],
        Node::Atan2(y, x) => vec![Formula::any([condition(x, Above), condition(y.call(Function::Abs), Above)])],
        Node::Power(base, exponent)
            if defaults.value(exponent).is_some_and(|it| !it.is_zero() && !it.is_negative()) =>
        {
            vec![condition(base, AtLeast), Formula::any([condition(exponent, Above), condition(base, Above)])]
        }
        Node::Power(base, _) => vec![condition(base, Above)],
        _ => Vec::new(),
    };
    let steps = node.children().into_iter().filter_map(step_in).filter(|&argument| !is_smoothed(node, argument));
    conditions.extend(steps.map(|argument| condition(argument, Unequal)));
    conditions
}

/// Whether this operation can jump while `variable` moves smoothly.
pub fn may_jump(expr: Expr, variable: Var) -> bool {
    let node = &expr.entry().node;
    let mut steps = node.children().into_iter().filter_map(step_in);
    matches!(node, Node::Atan2(_, x) if x.signs().negative)
        || steps.any(|argument| argument.mentions(|it| it == variable) && !is_smoothed(node, argument))
}

/// The argument of a `sign`, at whose zero the value jumps.
pub fn step_in<'c>(expr: Expr<'c>) -> Option<Expr<'c>> {
    expr.as_call().filter(|call| call.0 == Function::Sign && call.1.varies()).map(|call| call.1)
}

/// Whether `node` multiplies the sign of `argument` by something that is zero where the sign jumps.
fn is_smoothed<'c>(node: &Node<'c>, argument: Expr<'c>) -> bool {
    let Node::Product(factors) = node else { return false };
    let vanishes = |(base, exponent): &(Expr<'c>, Rational)| {
        exponent.is_positive() && (*base == argument || base.as_call() == Some((Function::Abs, argument)))
    };
    factors.iter().any(vanishes)
}

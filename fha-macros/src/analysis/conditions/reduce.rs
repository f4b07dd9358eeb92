//! Rules that break a condition into simpler ones, which together imply it. Each gives `None` where it does not apply.

use crate::analysis::space::flag_space;
use crate::geometry::Relation::{self, Above, AtLeast, Equal, Unequal};
use crate::model::{Comparison, Names};
use crate::symbolic::{Expr, Function, Node, Point, Rational, Signs};

pub fn always_holds(signs: Signs, relation: Relation) -> bool {
    match relation {
        AtLeast => !signs.negative,
        Above => !signs.negative && !signs.zero,
        Equal => !signs.negative && !signs.positive,
        Unequal => !signs.zero,
    }
}

/// A sum as a product, where it is one.
fn factored<'c>(value: Expr<'c>) -> Expr<'c> {
    if value.content().1.is_sum() { value.cancelled().unwrap_or(value) } else { value }
}

/// Smaller conditions that together say that `value` is not zero.
pub fn nonzero_factors<'c>(value: Expr<'c>) -> Option<Vec<Comparison<'c>>> {
    let nonzero = |value: Expr<'c>| Comparison::new(value, Unequal);
    let rest = factored(value).content().1;
    match rest.entry().node {
        Node::Product(ref factors) => {
            let zeros = factors.iter().filter(|factor| factor.1.is_positive());
            let part = |(base, exponent): &(Expr<'c>, Rational)| {
                nonzero(*base).with(if exponent.is_integer() { Unequal } else { Above })
            };
            (rest == value.content().1 || zeros.clone().all(|factor| factor.0.size() < value.size()))
                .then(|| zeros.map(part).collect())
        }
        Node::Call(function, argument) if function == Function::Abs || function.keeps_sign() => {
            Some(vec![nonzero(argument)])
        }
        Node::Power(base, _) => Some(vec![Comparison::new(base, Above)]),
        _ => None,
    }
}

/// `c - w²` against zero, for an affine `w`, is a pair of rows.
pub fn as_band<'c>(names: &Names, value: Expr<'c>, relation: Relation) -> Option<Vec<Comparison<'c>>> {
    let [(square, ref weight), (one, ref constant)] = value.terms()[..] else { return None };
    let ([(base, exponent)], true) = (&square.factors()[..], one.is_one()) else { return None };
    let is_band = exponent.to_integer() == Some(2) && weight.is_negative() && constant.is_positive();
    let reach = value.context().number(constant / &weight.abs()).sqrt();
    (is_band && flag_space::affine(names, *base).is_some())
        .then(|| [reach - *base, reach + *base].map(|room| Comparison::new(room, relation)).into())
}

/// Conditions that imply an inequality, once the factors of known sign are taken out of it.
///
/// A factor made of parameters is held to the sign of its default. A `require` is kept as written, unless that
/// makes it affine.
pub fn without_factors<'c>(
    names: &Names,
    defaults: &Point<'c>,
    value: Expr<'c>,
    relation: Relation,
    is_side_condition: bool,
) -> Option<Vec<Comparison<'c>>> {
    let (content, rest) = factored(value).content();
    let (mut sign, mut open, mut parts, mut can_vanish) = (content, Vec::new(), Vec::new(), false);
    for (base, exponent) in rest.factors() {
        let (signs, default) =
            (base.signs().power(&exponent), defaults.value(base).filter(|_| !base.varies() && value.varies()));
        if !signs.negative {
            parts.extend((signs.zero && relation == Above).then(|| Comparison::new(base, Unequal)));
            can_vanish |= signs.zero && relation == AtLeast;
        } else if let Some(default) = default.filter(|default| !default.is_zero()) {
            sign = if default.is_negative() { -&sign } else { sign };
            parts.push(Comparison::new(if default.is_negative() { -base } else { base }, Above));
        } else {
            open.push(base.as_call().filter(|call| call.0.keeps_sign()).map_or(base, |call| call.1));
        }
    }
    let left = match open[..] {
        [] if sign.is_positive() || !can_vanish => value.context().one(),
        [only] if (is_side_condition || !can_vanish) && only != rest && only.size() < value.size() => only,
        _ => return None,
    };
    parts.push(Comparison::new(if sign.is_negative() { -left } else { left }, relation));
    let is_product = !value.content().1.is_sum();
    ((is_side_condition && is_product) || flag_space::affine(names, left).is_some()).then_some(parts)
}

//! A condition that is not affine, so that the planner has to evaluate it.

use crate::geometry::Pattern;
use crate::geometry::Relation::{self, Above, Unequal};
use crate::hash::distinct;
use crate::model::Comparison;
use crate::symbolic::{Expr, Kind, Node, Point, Rational, Value, Var};
use std::rc::Rc;

/// The largest binary exponent that a limit keeps in its constant factor.
const MOST_BITS: f64 = 24.0;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    Region(Rc<str>),
    Require(Rc<str>),
    StateBound(Rc<str>),
    Domain(Rc<str>),
}

impl Origin {
    pub fn text(&self) -> &str {
        let (Self::Region(text) | Self::Require(text) | Self::StateBound(text) | Self::Domain(text)) = self;
        text
    }
}

/// It holds when one of its `[left, right]` pairs compares as it says.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Limit<'c> {
    pub alternatives: Vec<[Expr<'c>; 2]>,
    pub relation: Relation,
    pub origin: Origin,
    /// The switches under which a plan keeps it; `None` if it is only there to be read.
    pub binds: Option<Pattern>,
}

impl<'c> Limit<'c> {
    pub fn differences(&self) -> impl Iterator<Item = Expr<'c>> {
        self.alternatives.iter().map(|[left, right]| *left - *right)
    }

    /// The entries of the flag on which it depends, in the flag's order.
    pub fn reads(&self) -> Vec<Var> {
        let mut entries = distinct(self.differences().flat_map(Expr::variables).filter(|it| it.kind == Kind::Output));
        entries.sort_unstable_by_key(|entry| (entry.order, entry.index));
        entries
    }

    /// Its margin, unless it is a choice.
    pub fn only(&self) -> Option<Expr<'c>> {
        self.differences().next().filter(|_| self.alternatives.len() == 1)
    }

    /// Each comparison of a choice, as a limit that is only there to be read. A side condition has none: no span is cut for it.
    pub fn one_by_one(&self) -> impl Iterator<Item = Self> {
        let is_written = !matches!(self.origin, Origin::Domain(_));
        let is_choice = self.alternatives.len() > 1 && self.relation != Unequal && is_written;
        self.alternatives.iter().filter(move |_| is_choice).map(|&sides| Self {
            alternatives: vec![sides],
            binds: None,
            ..self.clone()
        })
    }

    /// Whether it is affine in the flag at any values of the parameters.
    pub fn is_affine(&self) -> bool {
        self.only().is_some_and(is_affine)
    }

    /// For a bound on a sum of squares or on its root, `(weight, q)` for each term `weight · ∇q ∇qᵀ` by which it curves
    /// at its edge.
    pub fn curvatures(&self) -> Vec<(Expr<'c>, Expr<'c>)> {
        let Some(margin) = self.only().filter(|_| self.relation != Unequal && self.binds.is_some()) else {
            return Vec::new();
        };
        let mut found = (-margin).squares().0;
        for (term, weight) in margin.terms() {
            let (varying, fixed): (Vec<_>, Vec<_>) = term.factors().into_iter().partition(|it| it.0.varies());
            let (coefficient, room) = (margin.context().product(fixed).scaled(&weight), margin - term.scaled(&weight));
            if let [(sum, exponent)] = &varying[..]
                && *exponent == Rational::HALF
            {
                // The root's slope at the edge, in a form that stays finite at the centre.
                let edge = room / coefficient;
                let slope = -coefficient / (*sum + edge * edge).scaled(&Rational::integer(2)).sqrt();
                found.extend(sum.squares().0.into_iter().map(|(weight, of)| (weight * slope, of)));
            }
        }
        found.retain(|(weight, _)| weight.signs().positive);
        found
    }

    /// Whether its gradient is minus that of `other`.
    pub fn opposes(&self, other: &Self) -> bool {
        self.only().zip(other.only()).is_some_and(|(own, other)| !(own + other).varies())
    }
}

fn is_affine(expr: Expr) -> bool {
    match &expr.entry().node {
        _ if !expr.varies() => true,
        Node::Variable(_) => true,
        Node::Sum(_, terms) => terms.iter().all(|term| is_affine(term.0)),
        Node::Product(factors) => {
            let varying: Vec<_> = factors.iter().filter(|factor| factor.0.varies()).collect();
            matches!(varying[..], [(base, exponent)] if exponent.is_one() && is_affine(*base))
        }
        _ => false,
    }
}

/// The items in their order, except that one which opposes an earlier one follows it at once.
pub fn paired<T>(mut items: Vec<T>, opposes: impl Fn(&T, &T) -> bool) -> Vec<T> {
    let mut first = 0;
    while first < items.len() {
        if let Some(second) = (first + 1..items.len()).find(|&second| opposes(&items[second], &items[first])) {
            items[first + 1..=second].rotate_right(1);
            first += 1;
        }
        first += 1;
    }
    items
}

/// The two sides, with a constant one on the right.
pub fn sides<'c>(comparison: &Comparison<'c>) -> [Expr<'c>; 2] {
    let Comparison { left, right, .. } = *comparison;
    if !left.varies() && right.varies() { [-right, -left] } else { [left, right] }
}

/// The sides of a product against zero, without a vast factor such as Arrhenius's. The optimiser squares a limit's size,
/// which `f32` would not hold.
pub fn moderate_sides<'c>(comparison: &Comparison<'c>, defaults: &Point<'c>) -> Option<[Expr<'c>; 2]> {
    let [value, zero] = sides(comparison);
    let (cx, [(term, weight)]) = (value.context(), &value.terms()[..]) else { return None };
    let factor = cx.product(term.factors().into_iter().filter(|it| !it.0.varies())).scaled(weight);
    let size = Some(defaults.value(factor)?.to_f64().abs()).filter(|size| size.is_normal())?.log2().round();
    (zero.is_zero() && value.varies() && size.abs() > MOST_BITS)
        .then(|| [value * cx.integer(2).powi(-size as i64), zero])
}

/// One limit that says as much as these two, if they are about the same quantity.
pub fn merged<'c>(known: &Limit<'c>, new: &Limit<'c>) -> Option<Limit<'c>> {
    // A plan may end on the open edge of a region, but not on that of a bound.
    let is_region = |limit: &Limit<'c>| matches!(limit.origin, Origin::Region(_));
    if known.binds != new.binds || is_region(known) != is_region(new) {
        return None;
    }
    let ([[left, right]], [[new_left, new_right]]) = (&known.alternatives[..], &new.alternatives[..]) else {
        return (known.alternatives == new.alternatives && known.relation == new.relation).then(|| known.clone());
    };
    let ((scale, value), (new_scale, new_value)) = ((*left - *right).content(), (*new_left - *new_right).content());
    let has_no_side = known.relation == Unequal || new.relation == Unequal;
    if value != new_value || !(has_no_side || scale.is_negative() == new_scale.is_negative()) {
        return None;
    }
    let relation = if known.relation == new.relation { known.relation } else { Above };
    let rank = |limit: &Limit<'c>| {
        (limit.relation != Unequal, limit.relation == relation, !matches!(limit.origin, Origin::Domain(_)))
    };
    let best = if rank(new) > rank(known) { new } else { known };
    // The words must name what is broken, so `x >= 0` and `x != 0` stay apart.
    (best.relation == relation).then(|| best.clone())
}

//! A condition that is not affine, so that the planner has to evaluate it.

use crate::geometry::Relation::{self, Above, Unequal};
use crate::model::Comparison;
use crate::symbolic::Expr;
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    Require(Rc<str>),
    Domain(Rc<str>),
}

/// It holds when one of its `[left, right]` pairs compares as it says.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Limit {
    pub alternatives: Vec<[Expr; 2]>,
    pub relation: Relation,
    pub origin: Origin,
}

/// The two sides, with a constant one on the right.
pub fn sides(comparison: &Comparison) -> [Expr; 2] {
    let Comparison { left, right, .. } = *comparison;
    if !left.varies() && right.varies() { [-right, -left] } else { [left, right] }
}

/// One limit that says as much as these two, if they are about the same quantity.
pub fn merged(known: &Limit, new: &Limit) -> Option<Limit> {
    let ([[left, right]], [[new_left, new_right]]) = (&known.alternatives[..], &new.alternatives[..]) else {
        return (known.alternatives == new.alternatives && known.relation == new.relation).then(|| known.clone());
    };
    let ((scale, value), (new_scale, new_value)) = ((*left - *right).content(), (*new_left - *new_right).content());
    let has_no_side = known.relation == Unequal || new.relation == Unequal;
    if value != new_value || !(has_no_side || scale.is_negative() == new_scale.is_negative()) {
        return None;
    }
    let relation = if known.relation == new.relation { known.relation } else { Above };
    let rank = |limit: &Limit| {
        (limit.relation != Unequal, limit.relation == relation, matches!(limit.origin, Origin::Require(_)))
    };
    let best = if rank(new) > rank(known) { new } else { known };
    // The words must name what is broken, so `x >= 0` and `x != 0` stay apart.
    (best.relation == relation).then(|| best.clone())
}

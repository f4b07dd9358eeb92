//! Points on the plant's true motion, which tell the solver what is zero and which branch the mode is on.

use crate::analysis::dynamics::sampling::{Parameters, Sampler};
use crate::geometry::Relation;
use crate::model::Comparison;
use crate::symbolic::{Expr, Function, Node, Point, Value, Var};
use std::rc::Rc;

const BRANCH_POINTS: u64 = 24;
const MOVED_POINTS: usize = 3;

#[derive(Clone)]
pub struct Evidence<'a, 'c> {
    sampler: &'a Sampler<'c>,
    generic: Vec<Rc<Point<'c>>>,
    /// Points at the default parameters that lie on every branch chosen so far.
    pub on_branch: Vec<Rc<Point<'c>>>,
    pub was_consulted: bool,
    /// What has been assumed so far.
    pub conditions: Vec<Comparison<'c>>,
}

impl<'a, 'c> Evidence<'a, 'c> {
    pub fn new(sampler: &'a Sampler<'c>) -> Option<Self> {
        let points = |parameters| (0..8).filter_map(move |number| sampler.point(number, parameters)).map(Rc::new);
        let (generic, on_branch) =
            (points(Parameters::Generic).take(2).collect(), vec![points(Parameters::Default).next()?]);
        Some(Self { sampler, generic, on_branch, was_consulted: false, conditions: Vec::new() })
    }

    pub fn point(&self) -> &Rc<Point<'c>> {
        &self.on_branch[0]
    }

    pub fn assume(&mut self, value: Expr<'c>, relation: Relation) {
        self.conditions.push(Comparison::new(value, relation));
    }

    /// The same evidence, for equations in which `variable` stands for `meaning`.
    pub fn renaming(&self, variable: Var, meaning: Expr<'c>) -> Option<Self> {
        let mut renamed = self.clone();
        renamed.consult();
        for points in [&mut renamed.generic, &mut renamed.on_branch] {
            *points = points.iter().filter_map(|it| Some(Rc::new(it.with(variable, it.value(meaning)?)))).collect();
        }
        (!renamed.on_branch.is_empty()).then_some(renamed)
    }

    /// Adds a few points with `variable` moved to `place`, where the mode allows that and the `solved` values hold.
    pub fn add_moved(&mut self, variable: Var, place: Expr<'c>, solved: &[(Var, Expr<'c>)]) {
        self.consult();
        let moved = self.on_branch.iter().filter_map(|point| Some(point.with(variable, point.value(place)?)));
        let is_on_branch = |point: &Point<'c>| {
            solved.iter().all(|&(known, value)| {
                point.value(value - self.sampler.cx.variable(known)).is_some_and(|gap| gap.is_zero())
            })
        };
        let allowed = moved.filter(|point| self.sampler.allows(variable, point) && is_on_branch(point));
        let added: Vec<_> = allowed.take(MOVED_POINTS).map(Rc::new).collect();
        self.on_branch.extend(added);
    }

    /// Whether it is zero for all flags and parameters.
    pub fn vanishes(&self, expr: Expr<'c>) -> bool {
        if let Some(number) = expr.as_number() {
            return number.is_zero();
        }
        let is_zero = |point: &Rc<Point<'c>>| point.value(expr).is_some_and(|value| value.is_zero());
        // What has a kink can be zero on one side of it only.
        let is_kink = |part: Expr<'c>| matches!(part.entry().node, Node::Call(Function::Abs | Function::Sign, _));
        self.on_branch.iter().take(1).chain(&self.generic).all(is_zero)
            && (!Expr::walk([expr]).into_iter().any(is_kink) || expr.cancels_out())
    }

    /// Whether it can be divided by, at the default parameters.
    pub fn is_regular(&self, expr: Expr<'c>) -> bool {
        self.point().value(expr).is_some_and(|value| !value.is_zero())
    }

    /// Whether it is zero when nothing moves and the angles are zero. Plans start there, so it makes a poor pivot.
    pub fn vanishes_at_rest(&self, expr: Expr<'c>) -> bool {
        let is_still = |part: Expr<'c>| match part.entry().node {
            Node::Variable(variable) => variable.order > 0,
            Node::Call(Function::Sin | Function::Tan, angle) => angle.varies(),
            _ => false,
        };
        expr.varies() && !self.is_regular(expr.rewrite(&mut |part| is_still(part).then_some(self.sampler.cx.zero())))
    }

    /// Assumes that a term keeps the sign that it has on the branch, and gives that sign.
    pub fn assume_sign(&mut self, expr: Expr<'c>) -> Option<Expr<'c>> {
        let cx = self.sampler.cx;
        let value = self.point().value(expr).filter(|value| !value.is_zero())?;
        let sign = if value.is_negative() { -cx.one() } else { cx.one() };
        self.assume(sign * expr, Relation::Above);
        Some(sign)
    }

    /// A choice needs more points than a test for zero does.
    fn consult(&mut self) {
        if !self.was_consulted {
            let more = (1..BRANCH_POINTS).filter_map(|number| self.sampler.point(number, Parameters::Default));
            self.on_branch.extend(more.map(Rc::new));
            self.was_consulted = true;
        }
    }

    /// The sign that `expr` has at every point of the branch.
    pub fn sign_in_mode(&mut self, expr: Expr<'c>) -> Option<Expr<'c>> {
        let cx = self.sampler.cx;
        self.consult();
        let mut signs = self.on_branch.iter().filter_map(|point| point.value(expr)).map(|value| value.is_negative());
        let is_negative = signs.next()?;
        signs.all(|other| other == is_negative).then(|| if is_negative { -cx.one() } else { cx.one() })
    }

    /// Whether `truth` is on `branch` at every point of the mode.
    pub fn is_everywhere(&mut self, truth: Expr<'c>, branch: Expr<'c>) -> bool {
        self.consult();
        self.on_branch.iter().all(|point| point.value(truth - branch).is_some_and(|gap| gap.is_zero()))
    }

    /// The first of the `branches` that `truth` is on somewhere in the mode; failing that, one moved by whole `period`s.
    pub fn choose(&mut self, truth: Expr<'c>, branches: &[Expr<'c>], period: Option<Expr<'c>>) -> Option<Expr<'c>> {
        self.consult();
        let first = Rc::clone(self.point());
        let moved = branches.iter().filter_map(|&branch| {
            let periods = first.value((truth - branch) / period?)?.to_f64().round();
            Some(branch + period? * self.sampler.cx.integer(periods as i64))
        });
        branches.iter().copied().chain(moved).find(|&branch| {
            let is_on = |point: &Rc<Point<'c>>| point.value(truth - branch).is_some_and(|gap| gap.is_zero());
            let found = self.on_branch.iter().any(is_on);
            if found {
                self.on_branch.retain(is_on);
            }
            found
        })
    }
}

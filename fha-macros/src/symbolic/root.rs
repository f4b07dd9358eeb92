//! The root of an equation that has no closed form.

use super::{Expr, Kind, LinearForm, Node, Point, Rational, Root, Substitution, Template, Value, Var};

/// Steps outwards, each of which doubles the distance or halves the room that is left.
const MOST_STRIDES: usize = 100;
const HALVINGS: usize = 50;
/// Each doubles the digits that the halvings gave.
const NEWTON_STEPS: usize = 4;

impl Template<'_> {
    /// Slot 0 is the unknown, and the coefficients follow.
    fn slot(index: usize) -> Var {
        Var::new(Kind::Input, index)
    }

    fn slots<T>(unknown: T, coefficients: impl IntoIterator<Item = T>) -> impl Iterator<Item = (Var, T)> {
        (0..).map(Self::slot).zip([unknown].into_iter().chain(coefficients))
    }

    fn at<V: Value>(self, unknown: V, coefficients: &[V]) -> Option<[V; 2]> {
        let point = Point::new(Self::slots(unknown, coefficients.iter().copied()), 0);
        Some([point.value(self.residual)?, point.value(self.slope)?])
    }
}

impl<'c> Root<'c> {
    pub fn new(residual: Expr<'c>, unknown: Var, meaning: Expr<'c>, search: [Expr<'c>; 3]) -> Self {
        let mut coefficients = Vec::new();
        let residual = abstracted(residual, unknown, &mut coefficients);
        Self {
            template: Template { residual, slope: residual.partial(Template::slot(0)) },
            search,
            coefficients,
            meaning,
        }
    }

    pub fn to_expr(&self) -> Expr<'c> {
        self.meaning.context().intern(Node::Root(self.clone()))
    }

    /// An expression of the template, with the coefficients and this value of the unknown put in.
    pub fn filled(&self, expr: Expr<'c>, unknown: Expr<'c>) -> Expr<'c> {
        Substitution::new(Template::slots(unknown, self.coefficients.iter().copied())).apply(expr)
    }

    /// Its derivative by each coefficient, by the implicit function theorem.
    pub(super) fn slopes(&self) -> Vec<(Expr<'c>, Expr<'c>)> {
        let (Template { residual, slope }, value) = (self.template, self.to_expr());
        let by = |(index, &coefficient): (usize, &Expr<'c>)| {
            (coefficient, self.filled(-residual.partial(Template::slot(index + 1)) / slope, value))
        };
        self.coefficients.iter().enumerate().map(by).collect()
    }

    pub(super) fn value<V: Value>(&self, point: &Point<'c, V>) -> Option<V> {
        let values = |exprs: &[Expr<'c>]| exprs.iter().map(|&expr| point.value(expr)).collect::<Option<Vec<V>>>();
        let rough = |values: &[V]| values.iter().map(|value| value.to_f64()).collect::<Vec<_>>();
        let coefficients = values(&self.coefficients)?;
        let bisected = self.bisected(rough(&values(&self.search)?).try_into().ok()?, &rough(&coefficients))?;
        (0..NEWTON_STEPS).try_fold(V::from_f64(bisected), |x, _| {
            let [residual, slope] = self.template.at(x, &coefficients)?;
            Some(x + V::from_f64(-1.0) * residual * slope.pow(&Rational::integer(-1))?)
        })
    }

    fn bisected(&self, [start, low, high]: [f64; 3], coefficients: &[f64]) -> Option<f64> {
        let [residual, slope] = self.template.at(start, coefficients).filter(|at| at[1] != 0.0)?;
        let (first, end) = (-residual / slope, if residual * slope > 0.0 { low } else { high });
        let is_short =
            |x| self.template.at(x, coefficients).is_some_and(|at| at[0] * residual > 0.0 && at[1] * slope > 0.0);
        let stride =
            |near: f64| near + (near - start).abs().max(first.abs()).min((end - near).abs() / 2.0).copysign(first);
        let mut strides = std::iter::successors(Some((start, stride(start))), |&(_, far)| Some((far, stride(far))));
        let mut bracket = strides.by_ref().take(MOST_STRIDES).find(|&(_, far)| !is_short(far))?;
        for _ in 0..HALVINGS {
            let middle = f64::midpoint(bracket.0, bracket.1);
            bracket = if is_short(middle) { (middle, bracket.1) } else { (bracket.0, middle) };
        }
        (self.template.at(bracket.1, coefficients)?[0] * residual <= 0.0).then_some(bracket.1)
    }
}

/// `expr` in slots, with all that is free of the unknown gathered into as few coefficients as its shape allows.
fn abstracted<'c>(expr: Expr<'c>, unknown: Var, coefficients: &mut Vec<Expr<'c>>) -> Expr<'c> {
    let cx = expr.context();
    let is_unknown = |variable: Var| variable == unknown;
    if expr.is_constant() {
        return expr;
    }
    if !expr.mentions(is_unknown) {
        let known = coefficients.iter().position(|&known| known == expr);
        let index = known.unwrap_or(coefficients.len());
        coefficients.extend(known.is_none().then_some(expr));
        return cx.variable(Template::slot(index + 1));
    }
    let form = LinearForm::new(expr, &is_unknown, 1);
    let mut inner = |part: Expr<'c>| abstracted(part, unknown, coefficients);
    match form.terms[..] {
        _ if expr == cx.variable(unknown) => cx.variable(Template::slot(0)),
        [(only, _)] if only == expr => expr.map_children(&mut inner),
        _ => {
            expr.context().sum(form.terms.iter().map(|&(term, weight)| inner(term) * inner(weight)))
                + inner(form.constant)
        }
    }
}

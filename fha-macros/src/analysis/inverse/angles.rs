//! Pairs of equations that give the direction and the length of a vector.

use super::isolate::Isolation;
use super::solver::{Open, Solver, both_of, has_rates};
use crate::geometry::Relation;
use crate::hash::distinct;
use crate::symbolic::{Expr, Function, Kind, LinearForm, Node, Rational, Substitution, Var, cramer};

/// An equation as `cos · cos(angle) + sin · sin(angle) + rest`.
struct Harmonic<'c> {
    index: usize,
    cos: Expr<'c>,
    sin: Expr<'c>,
    rest: Expr<'c>,
}

impl<'c> Harmonic<'c> {
    fn new(index: usize, open: &Open<'c>, angle: Expr<'c>) -> Option<Self> {
        let cx = angle.context();
        let waves = [angle.call(Function::Cos), angle.call(Function::Sin)];
        let mut parts = [cx.zero(), cx.zero(), open.form.constant];
        for &(term, weight) in &open.form.terms {
            let factors = term.factors();
            match factors.iter().filter(|factor| waves.contains(&factor.0)).collect::<Vec<_>>()[..] {
                [] => parts[2] = parts[2] + term * weight,
                [(wave, exponent)] if exponent.is_one() => {
                    let part = &mut parts[usize::from(*wave == waves[1])];
                    *part = *part + term / *wave * weight;
                }
                _ => return None,
            }
        }
        let [cos, sin, rest] = parts;
        (!cos.is_zero() || !sin.is_zero()).then_some(Self { index, cos, sin, rest })
    }
}

impl<'c> Solver<'_, 'c> {
    fn pairs(&self) -> Vec<(Expr<'c>, Vec<Harmonic<'c>>)> {
        let algebraic = || self.equations.iter().enumerate().filter(|open| !has_rates(open.1));
        let factors = algebraic().flat_map(|open| &open.1.form.terms).flat_map(|term| term.0.factors());
        let angles = factors.filter_map(|factor| factor.0.as_call()).filter(|call| call.0 == Function::Cos);
        let harmonics = |angle| algebraic().filter_map(|(index, open)| Harmonic::new(index, open, angle)).collect();
        distinct(angles.map(|call| call.1)).into_iter().map(|angle| (angle, harmonics(angle))).collect()
    }

    /// The cosine and sine, each times `radius`, if that makes the two equations a regular linear system.
    fn components(&self, pair: [&Harmonic<'c>; 2], radius: &LinearForm<'c>) -> Option<(Expr<'c>, Expr<'c>, Expr<'c>)> {
        let cx = self.cx;
        let (key, scale) = radius.terms.first().copied().unwrap_or((cx.one(), radius.constant));
        let multiple = |part: Expr<'c>| {
            let form = LinearForm::new(part, &Var::is_of_plant, 1);
            let factor = (if key.is_one() { form.constant } else { form.coefficient(key) } / scale).simplified();
            let rest = form.minus(factor, radius);
            rest.terms
                .iter()
                .map(|term| term.1)
                .chain([rest.constant])
                .all(|it| self.evidence.vanishes(it))
                .then_some(factor)
        };
        let labels = [cx.zero(), cx.one()];
        let row = |it: &Harmonic<'c>| {
            Some(LinearForm {
                constant: it.rest,
                terms: labels.into_iter().zip([multiple(it.cos)?, multiple(it.sin)?]).collect(),
            })
        };
        let (determinant, values) = cramer(cx, &[row(pair[0])?, row(pair[1])?], &labels);
        self.evidence.is_regular(determinant).then(|| (values[0].simplified(), values[1].simplified(), determinant))
    }

    /// `r cos θ = p` and `r sin θ = q` become `θ = atan2(q, p)` and `r = hypot(p, q)`. Dividing by `cos θ` instead
    /// would add a false singularity.
    pub fn solve_polar_pair(&mut self) -> bool {
        let mut pairs = self.pairs();
        // An angle between two links comes first: found as a difference of their headings, it would jump with them.
        pairs.sort_by_key(|pair| !pair.0.is_sum());
        for (angle, mut harmonics) in pairs {
            harmonics.retain(|harmonic| !harmonic.rest.mentions(Var::is_of_plant));
            for pair in both_of(&harmonics) {
                let part = if pair[0].cos.is_zero() { pair[0].sin } else { pair[0].cos };
                let form = LinearForm::new(part, &Var::is_of_plant, 1);
                let radius = form.terms.first().map_or(self.cx.one(), |term| (part / term.1).simplified());
                let Some((p, q, determinant)) = self.components(pair, &LinearForm::new(radius, &Var::is_of_plant, 1))
                else {
                    continue;
                };
                let before = self.evidence.clone();
                let Some(equations) = self.polar(angle, radius, p, q) else {
                    self.evidence = before;
                    continue;
                };
                self.evidence.assume(determinant, Relation::Unequal);
                pair.iter().rev().for_each(|harmonic| _ = self.equations.remove(harmonic.index));
                equations.into_iter().for_each(|equation| _ = self.add(equation));
                return true;
            }
        }
        false
    }

    fn polar(&mut self, angle: Expr<'c>, radius: Expr<'c>, p: Expr<'c>, q: Expr<'c>) -> Option<[Expr<'c>; 2]> {
        let cx = self.cx;
        // A mass that scales both components has no bearing on the angle, as long as it keeps its sign.
        let (content, rest) = q.cancelled().unwrap_or(q).content();
        let mut scale = cx.product(rest.factors().into_iter().filter(|factor| !factor.0.varies()));
        let mut reduced = [p, q].map(|component| (component / scale).simplified());
        if content.is_zero() || !self.evidence.is_regular(scale) || reduced[0].size() > p.size() {
            (scale, reduced) = (cx.one(), [p, q]);
        }
        let sign = self.evidence.assume_sign(scale)?;
        let (scale, [p, q]) = (scale * sign, reduced.map(|component| component * sign));
        let length = scale * p.hypot(q);
        self.evidence.assume(p.powi(2) + q.powi(2), Relation::Above);
        let signed = self.evidence.choose(radius, &[length, -length], None)?;
        let direction = if signed == length { q.atan2(p) } else { (-q).atan2(-p) };
        let direction = self.evidence.choose(angle, &[direction], Some(cx.pi().scaled(&Rational::integer(2))))?;
        Some([angle - direction, radius - signed])
    }

    /// `atan2(y, x) = angle`, with `x` and `y` linear in two unknowns, leaves only their length open. Solving for one
    /// of the two first would divide by a component, which is zero twice in each turn.
    pub fn solve_along_direction(&mut self) -> bool {
        let cx = self.cx;
        // No equation holds such a state, so it can stand for the length.
        let length = Var::new(Kind::State, self.forward.rates.len() + self.forward.values.len());
        for (index, open) in self.equations.clone().iter().enumerate().filter(|open| !has_rates(open.1)) {
            let (&[(term, weight)], &[a, b]) = (&open.form.terms[..], &open.unknowns[..]) else { continue };
            let Some((y, x, reach)) = direction(term) else { continue };
            let (angle, unknowns) = (-open.form.constant / weight, [a, b].map(|it| cx.variable(it)));
            let rows = [(x, Function::Cos), (y, Function::Sin)].map(|(component, wave)| {
                LinearForm::new(component - cx.variable(length) * angle.call(wave), &|it| it == a || it == b, 1)
            });
            if !rows.iter().flat_map(|row| &row.terms).all(|term| unknowns.contains(&term.0)) {
                continue;
            }
            let (determinant, values) = cramer(cx, &rows, &unknowns);
            let along = Substitution::new([a, b].into_iter().zip(values));
            let signed = x * angle.call(Function::Cos) + y * angle.call(Function::Sin);
            let Some(evidence) = self.evidence.renaming(length, signed) else { continue };
            let others = self.equations.iter().enumerate().filter(|other| other.0 != index);
            let found =
                others.filter(|other| other.1.unknowns.iter().all(|it| [a, b].contains(it))).find_map(|other| {
                    let equation = along.apply(other.1.expr);
                    Some((other.0, Isolation::of(equation.cancelled().unwrap_or(equation), length, &evidence)?))
                });
            let Some((other, (size, isolation))) = found else { continue };
            let sized = Substitution::new([(length, size)]);
            self.evidence = isolation.evidence;
            self.evidence.conditions.iter_mut().for_each(|condition| condition.left = sized.apply(condition.left));
            self.evidence.assume(determinant, Relation::Unequal);
            // `atan` cannot tell a vector from its opposite, so there the length may be negative.
            self.evidence.assume(size, if reach == cx.pi() { Relation::Above } else { Relation::Unequal });
            [reach - angle, reach + angle].into_iter().for_each(|room| self.evidence.assume(room, Relation::Above));
            [index.max(other), index.min(other)].into_iter().for_each(|row| _ = self.equations.remove(row));
            self.settle(
                [a, b].map(|it| (it, sized.apply(along.apply(cx.variable(it))).simplified())).into(),
                Vec::new(),
            );
            return true;
        }
        false
    }

    /// Adds `cos² + sin² = 1` for an angle that two equations give in other unknowns, as an arm's kinematics do.
    pub fn eliminate_angle(&mut self) -> bool {
        let unit = LinearForm { constant: self.cx.one(), terms: Vec::new() };
        for (angle, harmonics) in self.pairs().into_iter().rev() {
            for pair in both_of(&harmonics) {
                let Some((cos, sin, _)) = self.components(pair, &unit) else { continue };
                let Some(circle) = (cos.powi(2) + sin.powi(2) - self.cx.one()).expanded() else { continue };
                if self.open(circle).unknowns.len() == 1
                    && self.used.insert(angle.call(Function::Cos))
                    && self.add(circle)
                {
                    return true;
                }
            }
        }
        false
    }
}

/// The `y` and `x` of `atan2(y, x)` or `atan(y / x)`, and how far from 0 that function reaches.
fn direction<'c>(angle: Expr<'c>) -> Option<(Expr<'c>, Expr<'c>, Expr<'c>)> {
    let cx = angle.context();
    match angle.entry().node {
        Node::Atan2(y, x) => Some((y, x, cx.pi())),
        Node::Call(Function::Atan, ratio) => {
            let (x, _) = ratio.content().1.factors().into_iter().find(|it| it.0.varies() && it.1.is_negative())?;
            Some((ratio * x, x, cx.pi().scaled(&Rational::HALF)))
        }
        _ => None,
    }
}

//! Solves one equation for one variable, by undoing the operations around it.

use super::evidence::Evidence;
use crate::geometry::Relation::{Above, AtLeast, Unequal};
use crate::symbolic::{Expr, Function, LinearForm, Node, Rational, Var};
use Function::{Abs, Acos, Asin, Asinh, Atan, Cbrt, Cos, Cosh, Exp, Ln, Sign, Sin, Sinh, Tan, Tanh};

const MOST_STEPS: usize = 48;
/// Each squaring doubles the degree, so more than two cannot end in a quadratic.
const MOST_SQUARINGS: usize = 2;

/// `base^exponent` is known to be `value`. Put in before the variable is, it keeps `sqrt(w²)` from arising.
pub struct Radical<'c> {
    pub base: Expr<'c>,
    pub exponent: Rational,
    pub value: Expr<'c>,
}

pub struct Isolation<'a, 'c> {
    variable: Var,
    /// The equation as it was given, with its sums not yet multiplied out.
    equation: Expr<'c>,
    pub evidence: Evidence<'a, 'c>,
    pub radicals: Vec<Radical<'c>>,
    squarings: usize,
}

/// A side that holds the variable, and one that does not.
type Sides<'c> = (Expr<'c>, Expr<'c>);

impl<'a, 'c> Isolation<'a, 'c> {
    /// The value of `variable` at which `equation` is zero.
    pub fn of(equation: Expr<'c>, variable: Var, evidence: &Evidence<'a, 'c>) -> Option<(Expr<'c>, Self)> {
        let mut this = Self { variable, equation, evidence: evidence.clone(), radicals: Vec::new(), squarings: 0 };
        let mut sides = (equation, equation.context().zero());
        for _ in 0..MOST_STEPS {
            if sides.0 == equation.context().variable(variable) {
                return Some((sides.1, this));
            }
            let (left, right) = this.step(sides)?;
            sides = (left, right.simplified());
        }
        None
    }

    fn holds_variable(&self, expr: Expr<'c>) -> bool {
        expr.mentions(|variable| variable == self.variable)
    }

    fn form(&self, expr: Expr<'c>, most_power: i64) -> LinearForm<'c> {
        let mut form = LinearForm::new(expr, &|variable| variable == self.variable, most_power);
        form.terms.retain(|term| !self.evidence.vanishes(term.1));
        form
    }

    fn divide(&mut self, dividend: Expr<'c>, divisor: Expr<'c>) -> Option<Expr<'c>> {
        let divisor = divisor.simplified();
        self.evidence.assume(divisor, Unequal);
        self.evidence.is_regular(divisor).then(|| dividend / divisor)
    }

    fn step(&mut self, (left, right): Sides<'c>) -> Option<Sides<'c>> {
        let form = self.form(left, 1);
        match form.terms[..] {
            [] => None,
            [(term, weight)] if term != left => Some((term, self.divide(right - form.constant, weight)?)),
            [_] => self.undo(left, right).or_else(|| self.rearrange(left - right)),
            _ => self.rearrange(left - right),
        }
    }

    fn undo(&mut self, term: Expr<'c>, value: Expr<'c>) -> Option<Sides<'c>> {
        let cx = self.equation.context();
        match &term.entry().node {
            Node::Call(function, argument) => Some((*argument, self.undo_call(*function, *argument, value)?)),
            &Node::Power(base, exponent) => {
                self.evidence.assume(value, AtLeast);
                Some((base, value.powf(self.divide(cx.one(), exponent)?)))
            }
            &Node::Atan2(y, x) => {
                self.evidence.assume(x * value.call(Cos) + y * value.call(Sin), Above);
                [cx.pi() - value, cx.pi() + value].into_iter().for_each(|room| self.evidence.assume(room, Above));
                Some((y * value.call(Cos) - x * value.call(Sin), cx.zero()))
            }
            Node::Product(factors) => match (&factors[..], signed_power(factors)) {
                ([(base, exponent)], _) => Some((*base, self.undo_power(*base, exponent, value)?)),
                (_, Some((base, exponent))) => Some((base, signed_root(value, &exponent))),
                _ => None,
            },
            _ => None,
        }
    }

    fn undo_power(&mut self, base: Expr<'c>, exponent: &Rational, value: Expr<'c>) -> Option<Expr<'c>> {
        if exponent.is_negative() {
            let reciprocal = self.divide(self.equation.context().one(), value)?;
            return self.undo_power(base, &-exponent, reciprocal);
        }
        if exponent.is_integer() && !exponent.is_even() {
            return Some(signed_root(value, exponent));
        }
        self.evidence.assume(value, AtLeast);
        let root = value.pow(exponent.recip());
        if exponent.is_even() {
            return self.evidence.choose(base, &[root, -root], None);
        }
        self.radicals.push(Radical { base, exponent: exponent.clone(), value });
        Some(root)
    }

    fn undo_call(&mut self, function: Function, argument: Expr<'c>, value: Expr<'c>) -> Option<Expr<'c>> {
        let cx = self.equation.context();
        let (one, quarter, turn) = (cx.one(), cx.pi().scaled(&Rational::HALF), Some(cx.pi() * cx.integer(2)));
        let (range, relation) = match function {
            Exp => (vec![value], Above),
            Abs => (vec![value], AtLeast),
            Cosh => (vec![value - one], AtLeast),
            Sin | Cos => (vec![one - value, one + value], AtLeast),
            Tanh => (vec![one - value, one + value], Above),
            Asin => (vec![quarter - value, quarter + value], AtLeast),
            Acos => (vec![cx.pi() - value, value], AtLeast),
            Atan => (vec![quarter - value, quarter + value], Above),
            _ => (Vec::new(), Above),
        };
        range.into_iter().for_each(|room| self.evidence.assume(room, relation));
        let mut either = |size: Expr<'c>, period| self.evidence.choose(argument, &[size, -size], period);
        Some(match function {
            Exp => value.call(Ln),
            Ln => value.call(Exp),
            Cbrt => value.powi(3),
            Asin => value.call(Sin),
            Acos => value.call(Cos),
            Atan => value.call(Tan),
            Sinh => value.call(Asinh),
            Asinh => value.call(Sinh),
            Tanh => ((one + value).call(Ln) - (one - value).call(Ln)).scaled(&Rational::HALF),
            Abs => either(value, None)?,
            Cos => either(value.call(Acos), turn)?,
            Cosh => either((value + (value.powi(2) - one).sqrt()).call(Ln), None)?,
            Sin => self.evidence.choose(argument, &[value.call(Asin), cx.pi() - value.call(Asin)], turn)?,
            Tan => self.evidence.choose(argument, &[value.call(Atan)], Some(cx.pi()))?,
            Sign | Function::Checked => return None,
        })
    }

    /// For an equation in which the variable stands more than once.
    fn rearrange(&mut self, equation: Expr<'c>) -> Option<Sides<'c>> {
        let form = self.form(equation, 4);
        if let [(term, weight)] = form.terms[..]
            && self.form(equation, 1).terms.len() > 1
        {
            return Some((term, self.divide(-form.constant, weight)?));
        }
        let rules = [
            Self::deflate,
            Self::quadratic,
            Self::drag,
            Self::bend,
            Self::harmonic,
            Self::logarithms,
            Self::one_side,
            Self::clear,
            Self::square,
        ];
        rules.into_iter().find_map(|rule| {
            let before = self.evidence.clone();
            rule(self, &form).or_else(|| {
                self.evidence = before;
                None
            })
        })
    }

    /// Divides by a sum that the plant never makes zero. Its root would pass for a branch, or raise the degree.
    fn deflate(&mut self, form: &LinearForm<'c>) -> Option<Sides<'c>> {
        let sums = Expr::walk([self.equation]).into_iter().filter(|&part| part.is_sum() && self.holds_variable(part));
        let mut factors = sums.filter(|&sum| self.evidence.is_regular(sum));
        Some((factors.find_map(|sum| form.to_expr().without_factor(sum))?, self.equation.context().zero()))
    }

    /// `a k² + b k + c`
    fn quadratic(&mut self, form: &LinearForm<'c>) -> Option<Sides<'c>> {
        let cx = self.equation.context();
        let [first, second] = form.terms[..] else { return None };
        let is_square = |(low, high): &((Expr<'c>, Expr<'c>), (Expr<'c>, Expr<'c>))| {
            let doubled = low.0.as_call().filter(|call| call.0 == Exp).map(|(_, x)| (x + x).call(Exp));
            low.0.powi(2) == high.0 || doubled == Some(high.0)
        };
        let ((kernel, b), (_, a)) = [(first, second), (second, first)].into_iter().find(is_square)?;
        // Where the coefficients change sign together, the roots swap formulas. Dividing by one of them undoes that.
        let mut divisors = [cx.one()].into_iter().chain([b, a].into_iter().filter(|divisor| divisor.varies()));
        let divided = |divisor: Expr<'c>| [a, b, form.constant].map(|coefficient| coefficient / divisor);
        let divisor = divisors.find(|&divisor| {
            self.roots_of(divided(divisor)).iter().any(|branch| self.evidence.is_everywhere(kernel, branch.0))
        });
        let divisor = divisor.unwrap_or(cx.one());
        self.evidence.assume(divisor, Unequal);
        let branches = self.roots_of(divided(divisor));
        let value = self.evidence.choose(kernel, &branches.map(|branch| branch.0), None)?;
        self.evidence.assume(branches[usize::from(value != branches[0].0)].1, Unequal);
        Some((kernel, value))
    }

    /// Both roots of a quadratic, the larger first, each with its divisor.
    fn roots_of(&self, [a, b, c]: [Expr<'c>; 3]) -> [(Expr<'c>, Expr<'c>); 2] {
        let two = self.equation.context().integer(2);
        let root = (b.powi(2) - two * two * a * c).simplified().sqrt();
        // Where `b` and the root have one sign, this form loses no digits, and it allows `a = 0`.
        let steady = |root: Expr<'c>| -two * c / (b + root);
        let is_negative = |expr: Expr<'c>| self.evidence.point().value(expr).is_some_and(|value| value.is_negative());
        let signs = if is_negative(a) { [-root, root] } else { [root, -root] };
        signs.map(|signed| match (signed != root) == is_negative(b) && (!b.varies() || a.varies()) {
            true => (steady(signed), b + signed),
            false => ((signed - b) / (two * a), a),
        })
    }

    /// `a k |k| + b k + c`, with `a` and `b` of one sign.
    fn drag(&mut self, form: &LinearForm<'c>) -> Option<Sides<'c>> {
        let cx = self.equation.context();
        let [first, second] = form.terms[..] else { return None };
        let is_drag = |(low, high): &((Expr<'c>, Expr<'c>), (Expr<'c>, Expr<'c>))| low.0 * low.0.call(Abs) == high.0;
        let ((kernel, b), (_, a)) = [(first, second), (second, first)].into_iter().find(is_drag)?;
        let sign = self.evidence.assume_sign(b)?;
        let (a, b, c) = (sign * a, sign * b, sign * form.constant);
        self.evidence.assume(a, AtLeast);
        let root = (b.powi(2) + cx.integer(4) * a * c.call(Abs)).sqrt();
        (!self.evidence.point().value(a)?.is_negative()).then(|| (kernel, cx.integer(-2) * c / (b + root)))
    }

    /// `a k + b |k| + c`, where the slopes on both sides have one sign.
    fn bend(&mut self, form: &LinearForm<'c>) -> Option<Sides<'c>> {
        let [first, second] = form.terms[..] else { return None };
        let is_bend = |(plain, bent): &((Expr<'c>, Expr<'c>), (Expr<'c>, Expr<'c>))| plain.0.call(Abs) == bent.0;
        let ((kernel, a), (_, b)) = [(first, second), (second, first)].into_iter().find(is_bend)?;
        let (sign, c) = (self.evidence.assume_sign(a + b)?, form.constant);
        let value = -(a * c + sign * b * c.call(Abs)) / ((a + b) * (a - b));
        (self.evidence.assume_sign(a - b)? == sign).then_some((kernel, value))
    }

    /// Opens an `abs` whose argument has one sign all over the mode.
    fn one_side(&mut self, form: &LinearForm<'c>) -> Option<Sides<'c>> {
        let calls = Expr::walk(form.terms.iter().map(|term| term.0)).into_iter().filter_map(Expr::as_call);
        let (_, inner) = calls.into_iter().find(|call| matches!(call.0, Abs | Sign) && self.holds_variable(call.1))?;
        let sign = self.evidence.sign_in_mode(inner)?;
        self.evidence.assume(sign * inner, AtLeast);
        let opened = form.to_expr().rewrite(&mut |part| match part.as_call().filter(|call| call.1 == inner)?.0 {
            Abs => Some(sign * inner),
            Sign => Some(sign),
            _ => None,
        });
        Some((opened, self.equation.context().zero()))
    }

    /// `a cos k + b sin k + c`
    fn harmonic(&mut self, form: &LinearForm<'c>) -> Option<Sides<'c>> {
        let cx = self.equation.context();
        let [(first, _), _] = form.terms[..] else { return None };
        let angle = first.as_call()?.1;
        let (a, b) = (form.coefficient(angle.call(Cos)), form.coefficient(angle.call(Sin)));
        if a.is_zero() || b.is_zero() {
            return None;
        }
        let (a, b) = (a.simplified(), b.simplified());
        let mut branches = if self.evidence.vanishes(form.constant) {
            [(-a).atan2(b), a.atan2(-b)]
        } else {
            let opening = (-form.constant / a.hypot(b)).simplified().call(Acos);
            [b.atan2(a) + opening, b.atan2(a) - opening]
        };
        // Neither is principal by its shape, so the one through small angles goes first.
        branches.sort_by_key(|&branch| self.evidence.is_regular(angle - branch));
        Some((angle, self.evidence.choose(angle, &branches, Some(cx.pi() * cx.integer(2)))?))
    }

    /// `a ln p + n a ln q + c`
    fn logarithms(&mut self, form: &LinearForm<'c>) -> Option<Sides<'c>> {
        let weight = form.terms.first().filter(|_| form.terms.len() > 1)?.1;
        let factors = form.terms.iter().map(|&(term, other)| {
            Some((term.as_call().filter(|call| call.0 == Ln)?.1, (other / weight).simplified().as_number()?))
        });
        let product = self.equation.context().product(factors.collect::<Option<Vec<_>>>()?);
        Some((product, self.divide(-form.constant, weight)?.call(Exp)))
    }

    /// Multiplies by the denominators that hold the variable, and divides by the factors that all terms share.
    fn clear(&mut self, form: &LinearForm<'c>) -> Option<Sides<'c>> {
        let cx = self.equation.context();
        let terms = form.terms.iter().map(|term| term.0).chain((!form.constant.is_zero()).then_some(cx.one()));
        let (shared, _) = cx.sum(terms).common_factors(true);
        if !self.holds_variable(shared) || (form.terms.len() == 1 && form.constant.is_zero()) {
            return None;
        }
        self.evidence.assume(shared, Unequal);
        let cleared = form.terms.iter().map(|&(term, weight)| term / shared * weight);
        Some((cx.sum(cleared) + form.constant / shared, cx.zero()))
    }

    /// `a + b sqrt(k)` is zero where `a² = b² k` and the two parts differ in sign.
    fn square(&mut self, form: &LinearForm<'c>) -> Option<Sides<'c>> {
        let cx = self.equation.context();
        let is_root = |factor: &(Expr<'c>, Rational)| (&factor.1 - &Rational::HALF).is_integer();
        let (base, _) = form.terms.iter().flat_map(|term| term.0.factors()).find(is_root)?;
        self.squarings += 1;
        if self.squarings > MOST_SQUARINGS {
            return None;
        }
        let (mut a, mut b) = (form.constant, cx.zero());
        for &(term, weight) in &form.terms {
            if term.factors().iter().any(|factor| factor.0 == base && is_root(factor)) {
                b = b + term / base.sqrt() * weight;
            } else {
                a = a + term * weight;
            }
        }
        self.evidence.assume(-a * b, AtLeast);
        Some((a.powi(2) - b.powi(2) * base, cx.zero()))
    }
}

/// The base and the exponent of `sign(base) · |base|^exponent`.
fn signed_power<'c>(factors: &[(Expr<'c>, Rational)]) -> Option<(Expr<'c>, Rational)> {
    let [first, second] = factors else { return None };
    [(first, second), (second, first)].into_iter().find_map(|(sign, size)| {
        let (_, base) = sign.0.as_call().filter(|call| call.0 == Sign)?;
        ((size.0 == base || size.0 == base.call(Abs)) && size.1.is_positive()).then(|| (base, size.1.clone()))
    })
}

fn signed_root<'c>(value: Expr<'c>, degree: &Rational) -> Expr<'c> {
    match degree.to_integer() {
        Some(1) => value,
        _ => value.call(Sign) * value.call(Abs).pow(degree.recip()),
    }
}

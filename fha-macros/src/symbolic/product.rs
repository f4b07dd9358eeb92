//! The normal form of products and powers.
//!
//! Each rewrite keeps the value wherever the original is defined. It may widen the domain, as `x / x` to 1 does, so
//! whoever divides or takes a root records the condition.

use super::expr::merged;
use super::{Context, Expr, Function, Node, Rational};
use crate::budget::Exhausted;

type Factors<'c> = Vec<(Expr<'c>, Rational)>;

impl<'c> Context<'c> {
    /// `Π base^exponent`
    pub fn product(self, factors: impl IntoIterator<Item = (Expr<'c>, Rational)>) -> Expr<'c> {
        self.or_undefined(|| {
            let (mut coefficient, mut flat) = (Rational::ONE, Vec::new());
            for (base, exponent) in factors {
                flatten(base, exponent, &mut coefficient, &mut flat)?;
            }
            if coefficient.is_zero() {
                return Ok(self.zero());
            }
            let count = flat.len();
            let mut factors = merged(flat, self.budget())?;
            // Roots that merged into a whole power can be taken apart further.
            let has_merged = factors.len() < count && factors.iter().any(|factor| factor.1.is_integer());
            if has_merged || merge_signs(&mut factors)? {
                return Ok(self.product(factors).scaled(&coefficient));
            }
            Ok(match &factors[..] {
                [] => self.number(coefficient),
                [(base, exponent)] if exponent.is_one() => base.scaled(&coefficient),
                _ => self.intern(Node::Product(factors)).scaled(&coefficient),
            })
        })
    }
}

impl Expr<'_> {
    pub fn pow(self, exponent: Rational) -> Self {
        self.context().product([(self, exponent)])
    }

    pub fn powi(self, exponent: i64) -> Self {
        self.pow(Rational::integer(exponent))
    }

    pub fn sqrt(self) -> Self {
        self.pow(Rational::HALF)
    }

    pub fn hypot(self, other: Self) -> Self {
        (self.powi(2) + other.powi(2)).sqrt()
    }

    pub fn powf(self, exponent: Self) -> Self {
        if let Some(exponent) = exponent.as_number() {
            return self.pow(exponent);
        }
        if exponent.varies() {
            return (exponent * self.call(Function::Ln)).call(Function::Exp);
        }
        match self.entry().node {
            Node::Power(base, inner) => base.powf(inner * exponent),
            _ => self.context().intern(Node::Power(self, exponent)),
        }
    }

    /// Splits off a number, so that all multiples of an expression share the rest.
    pub fn content(self) -> (Rational, Self) {
        match &self.entry().node {
            Node::Number(value) => (value.clone(), self.context().one()),
            Node::Sum(_, terms) => {
                let largest = terms.iter().map(|term| term.1.abs()).max().unwrap_or(Rational::ONE);
                let content = if terms[0].1.is_negative() { -&largest } else { largest };
                let rest = self.scaled(&content.recip());
                (content, rest)
            }
            _ => (Rational::ONE, self),
        }
    }

    /// Whether it is written with a leading minus. Of an expression and its negation, exactly one is.
    pub fn leads_with_minus(self) -> bool {
        self.terms().first().is_some_and(|term| term.1.is_negative())
    }
}

fn flatten<'c>(
    base: Expr<'c>,
    exponent: Rational,
    coefficient: &mut Rational,
    flat: &mut Factors<'c>,
) -> Result<(), Exhausted> {
    if exponent.is_zero() {
        return Ok(());
    }
    let (cx, exponent) = (base.context(), exponent.charged(base.budget())?);
    match &base.entry().node {
        Node::Number(value) => match value.power(&exponent, cx.budget())? {
            Some(power) => *coefficient = (&*coefficient * &power).charged(cx.budget())?,
            None => flat.push((base, exponent)),
        },
        Node::Sum(..) => {
            let (mut content, mut rest) = base.content();
            if content.is_negative() && !exponent.is_integer() {
                (content, rest) = (-&content, -rest);
            }
            if !content.is_one() {
                flatten(cx.number(content), exponent.clone(), coefficient, flat)?;
            }
            if rest.is_sum() { flat.push((rest, exponent)) } else { flatten(rest, exponent, coefficient, flat)? }
        }
        Node::Product(factors) => {
            let mut signed = Vec::new();
            for (base, inner) in factors {
                if exponent.is_integer() || !inner.is_integer() || !base.signs().negative {
                    flatten(*base, inner * &exponent, coefficient, flat)?;
                } else if inner.is_even() {
                    flatten(base.call(Function::Abs), inner * &exponent, coefficient, flat)?;
                } else {
                    signed.push((*base, inner.clone()));
                }
            }
            match &signed[..] {
                [] => {}
                [(base, inner)] => flat.push((*base, inner * &exponent)),
                _ => flat.push((cx.intern(Node::Product(signed)), exponent)),
            }
        }
        Node::Call(Function::Abs, argument) if exponent.is_even() => flatten(*argument, exponent, coefficient, flat)?,
        Node::Call(Function::Sign, _) if exponent.is_even() => {}
        Node::Call(Function::Sign, _) if exponent.is_integer() => flat.push((base, Rational::ONE)),
        Node::Call(Function::Cbrt, argument) if exponent.to_integer().is_some_and(|times| times % 3 == 0) => {
            flatten(*argument, &exponent / &Rational::integer(3), coefficient, flat)?;
        }
        _ => flat.push((base, exponent)),
    }
    Ok(())
}

/// Writes `a`, `abs(a)` and `sign(a)` in one way: `a · abs(a)` is `sign(a) · a²`. Tells whether anything changed.
fn merge_signs(factors: &mut Factors) -> Result<bool, Exhausted> {
    let arguments: Vec<Expr> = (factors.iter().filter_map(|factor| factor.0.as_call()))
        .filter_map(|(function, argument)| matches!(function, Function::Abs | Function::Sign).then_some(argument))
        .collect();
    for argument in arguments {
        let cx = argument.context();
        let (mut odd, mut size, mut rest) = (false, Rational::ZERO, Vec::new());
        for (base, exponent) in factors.iter() {
            if *base == argument && exponent.is_integer() {
                odd ^= !exponent.is_even();
                size = &size + exponent;
            } else if base.as_call() == Some((Function::Abs, argument)) {
                size = &size + exponent;
            } else if base.as_call() == Some((Function::Sign, argument)) && exponent.is_one() {
                odd = !odd;
            } else {
                rest.push((*base, exponent.clone()));
            }
        }
        let plain = size.is_even() || (size.is_integer() && odd);
        if odd && (size.is_even() || !plain) {
            rest.push((cx.intern(Node::Call(Function::Sign, argument)), Rational::ONE));
        }
        rest.push((if plain { argument } else { cx.intern(Node::Call(Function::Abs, argument)) }, size));
        let rewritten = merged(rest, cx.budget())?;
        if rewritten != *factors {
            *factors = rewritten;
            return Ok(true);
        }
    }
    Ok(false)
}

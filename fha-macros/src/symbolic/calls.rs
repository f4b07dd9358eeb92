//! The identities applied to each call of a function, and the functions' derivatives.

use super::{Expr, Function, Kind, Node, Rational, Signs};
use Function::{Abs, Acos, Asin, Asinh, Atan, Cbrt, Cos, Cosh, Exp, Ln, Sign, Sin, Sinh, Tan, Tanh};

impl Function {
    /// The derivative at `x`.
    pub fn slope<'c>(self, x: Expr<'c>) -> Expr<'c> {
        let cx = x.context();
        let one = cx.one();
        match self {
            Cbrt => x.call(Cbrt).powi(-2) / cx.integer(3),
            Exp => x.call(Exp),
            Ln => one / x,
            Sin => x.call(Cos),
            Cos => -x.call(Sin),
            Tan => one + x.call(Tan).powi(2),
            Asin => one / (one - x.powi(2)).sqrt(),
            Acos => -Asin.slope(x),
            Atan => one / (one + x.powi(2)),
            Sinh => x.call(Cosh),
            Cosh => x.call(Sinh),
            Tanh => one - x.call(Tanh).powi(2),
            Asinh => one / one.hypot(x),
            Abs => x.call(Sign),
            Sign => cx.zero(),
            Function::Checked => one,
        }
    }
}

impl Expr<'_> {
    pub fn call(self, function: Function) -> Self {
        let cx = self.context();
        if self.leads_with_minus() {
            match function {
                Cos | Cosh | Abs => return (-self).call(function),
                Exp | Ln | Acos | Function::Checked => {}
                _ => return -(-self).call(function),
            }
        }
        let simpler = match (function, self.as_call()) {
            (Exp | Cos | Cosh, _) if self.is_zero() => Some(cx.one()),
            (Ln | Acos, _) if self.is_one() => Some(cx.zero()),
            _ if self.is_zero() && !matches!(function, Ln | Acos) => Some(cx.zero()),
            (Ln, Some((Exp, x))) | (Tan, Some((Atan, x))) | (Sinh, Some((Asinh, x))) | (Asinh, Some((Sinh, x))) => {
                Some(x)
            }
            (Cosh, Some((Asinh, x))) => Some(cx.one().hypot(x)),
            (Abs, Some((Sign, _))) => Some(cx.one()),
            (Sign, Some((inner, x))) if inner.keeps_sign() => Some(x.call(Sign)),
            (Abs | Sign, _) => self.split_sign(function),
            (Exp, _) => self.exp_of_logarithm(),
            (Cbrt, _) => self.whole_cube_root(),
            (Sin, _) => self.known_turn().map(|turn| turn.0),
            (Cos, _) => self.known_turn().map(|turn| turn.1),
            (Tan, _) => self.known_turn().map(|turn| turn.0 / turn.1),
            _ => None,
        };
        simpler.unwrap_or_else(|| cx.intern(Node::Call(function, self)))
    }

    pub fn atan2(self, x: Self) -> Self {
        let (scale, _) = x.content();
        let scale = if scale.is_zero() { Rational::ONE } else { scale.abs().recip() };
        self.context().intern(Node::Atan2(self.scaled(&scale), x.scaled(&scale)))
    }

    pub fn greater(self, other: Self) -> Self {
        let lead = self - other;
        let signs = lead.constant_value().and_then(Rational::from_f64).map_or(lead.signs(), |it| Signs::of_number(&it));
        match signs {
            Signs { negative: false, .. } => self,
            Signs { positive: false, .. } => other,
            _ => self.context().intern(Node::Max(self.min(other), self.max(other))),
        }
    }

    pub fn lesser(self, other: Self) -> Self {
        -(-self).greater(-other)
    }

    /// `abs` or `sign`, factor by factor.
    fn split_sign(self, function: Function) -> Option<Self> {
        let cx = self.context();
        let of_positive = |value: Self| if function == Abs { value } else { cx.one() };
        if !self.signs().negative {
            return Some(of_positive(self));
        }
        let (content, rest) = self.content();
        if !content.is_one() {
            return Some(of_positive(cx.number(content)) * rest.call(function));
        }
        let Node::Product(factors) = &self.entry().node else { return None };
        Some(cx.product(factors.iter().map(|(base, exponent)| {
            (if exponent.is_integer() { base.call(function) } else { of_positive(*base) }, exponent.clone())
        })))
    }

    fn exp_of_logarithm(self) -> Option<Self> {
        self.terms().into_iter().find_map(|(term, times)| match term.as_call() {
            Some((Ln, x)) => Some((self - term.scaled(&times)).call(Exp) * x.pow(times)),
            _ => None,
        })
    }

    fn whole_cube_root(self) -> Option<Self> {
        let cx = self.context();
        let third = Rational::new(1, 3);
        if let Some(number) = self.as_number() {
            return Some(cx.number(number.power(&third, cx.budget()).ok()??));
        }
        let factors: Vec<_> = self.factors().into_iter().map(|(base, exponent)| (base, &exponent * &third)).collect();
        factors.iter().all(|factor| factor.1.is_integer()).then(|| cx.product(factors))
    }

    /// The sine and cosine, where part of the angle is a quarter turn or an inverse function.
    fn known_turn(self) -> Option<(Self, Self)> {
        let cx = self.context();
        let (part, (sin, cos)) = self.terms().into_iter().find_map(|(term, times)| {
            if term == cx.pi() {
                let quarters = (&times * &Rational::integer(2)).to_integer()?.rem_euclid(4) as usize;
                let sine = |quarters: usize| cx.integer([0, 1, 0, -1][quarters % 4]);
                return Some((term.scaled(&times), (sine(quarters), sine(quarters + 1))));
            }
            // An angle with an unknown in it stays whole, so that it can still be solved for.
            let is_open = |angle: Self| angle.mentions(|variable| variable.is_of_plant());
            let is_mixed = is_open(self) && term.mentions(|variable| variable.kind == Kind::Output);
            let times = times.to_integer().filter(|times| times.abs() <= 4 && !is_mixed)?;
            let other_side = |x: Self| (cx.one() - x.powi(2)).sqrt();
            let (sin, cos) = match term.entry().node {
                Node::Atan2(y, x) => (y / y.hypot(x), x / y.hypot(x)),
                Node::Call(Atan, x) => (x / cx.one().hypot(x), cx.one() / cx.one().hypot(x)),
                Node::Call(Asin, x) => (x, other_side(x)),
                Node::Call(Acos, x) => (other_side(x), x),
                _ => return None,
            };
            Some(if times > 0 { (term, (sin, cos)) } else { (-term, (-sin, cos)) })
        })?;
        let (rest_sin, rest_cos) = ((self - part).call(Sin), (self - part).call(Cos));
        Some((sin * rest_cos + cos * rest_sin, cos * rest_cos - sin * rest_sin))
    }
}

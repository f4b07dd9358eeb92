//! Expressions as text that the language reads back.

use super::{Expr, Function, Node, Rational, Var};
use crate::hash::Map;

/// Shared terms make the text exponentially longer than the expression, so it is cut here.
const MOST_LENGTH: usize = 2000;

/// What the variables are called.
pub trait Naming {
    fn name(&self, variable: Var) -> String;

    fn variable(&self, variable: Var) -> String {
        match variable.order {
            0 => self.name(variable),
            1 => format!("der({})", self.name(variable)),
            order => format!("der({}, {order})", self.name(variable)),
        }
    }

    fn show(&self, expr: Expr) -> String {
        self.show_with(expr, &Map::default())
    }

    fn equation<'c>(&self, left: Expr<'c>, right: Expr<'c>) -> String {
        format!("{} = {}", self.show(left), self.show(right))
    }

    /// Shows `expr`, with a name in place of each of the `aliases` inside it.
    fn show_with<'c>(&self, expr: Expr<'c>, aliases: &Map<Expr<'c>, String>) -> String {
        let mut printer = Printer { variable: &|variable| self.variable(variable), aliases, text: String::new() };
        printer.node(expr);
        if printer.text.len() > MOST_LENGTH {
            printer.text.push('…');
        }
        printer.text
    }
}

/// A float in at most `digits` significant digits.
pub fn decimal(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

impl Rational {
    /// The exact value as a decimal over a whole number, which is 1 where the decimal ends.
    fn written(&self) -> (String, String) {
        let (mut digits, mut rest) = self.to_big().into_raw();
        let (whole, mut places) = ((digits.to_string(), rest.to_string()), 0);
        for (factor, complement) in [(10, 1), (2, 5), (5, 2)] {
            while &rest % factor == 0.into() {
                (digits, rest, places) = (digits * complement, rest / factor, places + 1);
            }
        }
        if rest != 1.into() && whole.1.len() <= 3 {
            return whole;
        }
        let (sign, digits) = (if self.is_negative() { "-" } else { "" }, digits.magnitude().to_string());
        let (significant, exponent) = (digits.trim_end_matches('0'), digits.len() as i64 - 1 - places as i64);
        let text = match (significant.split_at_checked(1), exponent) {
            (None, _) | (_, -4..9) => {
                let padded = format!("{digits:0>width$}", width = places + 1);
                let (units, fraction) = padded.split_at(padded.len() - places);
                format!("{units}.{}", fraction.trim_end_matches('0')).trim_end_matches('.').into()
            }
            (Some((first, "")), _) => format!("{first}e{exponent}"),
            (Some((first, others)), _) => format!("{first}.{others}e{exponent}"),
        };
        (format!("{sign}{text}"), rest.to_string())
    }

    pub fn text(&self) -> String {
        let (numerator, denominator) = self.written();
        if denominator == "1" { numerator } else { format!("{numerator}/{denominator}") }
    }

    /// Exact where that is short, else the nearest `f64`.
    pub fn short_text(&self) -> String {
        Some(self.text()).filter(|text| text.len() <= 20).unwrap_or_else(|| decimal(self.to_f64(), 17))
    }
}

struct Printer<'a, 'c> {
    variable: &'a dyn Fn(Var) -> String,
    aliases: &'a Map<Expr<'c>, String>,
    text: String,
}

impl<'c> Printer<'_, 'c> {
    fn expr(&mut self, expr: Expr<'c>) {
        match self.aliases.get(&expr) {
            Some(alias) => self.text += alias,
            None => self.node(expr),
        }
    }

    fn node(&mut self, expr: Expr<'c>) {
        if self.text.len() > MOST_LENGTH {
            return;
        }
        match &expr.entry().node {
            Node::Number(value) => self.text += &value.text(),
            Node::Pi => self.text += "pi",
            Node::Undefined => self.text += "…",
            Node::Variable(variable) => self.text += &(self.variable)(*variable),
            Node::Sum(..) => self.sum(expr.terms()),
            Node::Product(factors) => self.product(&Rational::ONE, factors),
            Node::Call(Function::Checked, argument) => self.expr(*argument),
            Node::Root(root) => self.power(root.meaning, &Rational::ONE),
            Node::Call(function, argument) => self.call(&function.name(), &[*argument]),
            Node::Atan2(y, x) => self.call("atan2", &[*y, *x]),
            Node::Power(base, exponent) => self.call("powf", &[*base, *exponent]),
            Node::Max(a, b) => self.call("max", &[*a, *b]),
        }
    }

    fn call(&mut self, name: &str, arguments: &[Expr<'c>]) {
        self.text += name;
        for (index, argument) in arguments.iter().enumerate() {
            self.text += if index == 0 { "(" } else { ", " };
            self.expr(*argument);
        }
        self.text += ")";
    }

    fn sum(&mut self, mut terms: Vec<(Expr<'c>, Rational)>) {
        if let Some(positive) = terms.iter().position(|term| term.1.is_positive()) {
            terms[..=positive].rotate_right(1);
        }
        for (index, (term, weight)) in terms.into_iter().enumerate() {
            self.text += [["", "-"], [" + ", " - "]][usize::from(index > 0)][usize::from(weight.is_negative())];
            if term.is_one() {
                self.text += &weight.abs().text();
            } else if self.aliases.contains_key(&term) {
                self.product(&weight.abs(), &[(term, Rational::ONE)]);
            } else {
                self.product(&weight.abs(), &term.factors());
            }
        }
    }

    fn product(&mut self, weight: &Rational, factors: &[(Expr<'c>, Rational)]) {
        let mut factors = factors.to_vec();
        // `sign(a) * a^2` is how `a * abs(a)` is held.
        for index in 0..factors.len() {
            if let Some((Function::Sign, argument)) = factors[index].0.as_call()
                && let Some(power) = factors.iter().position(|factor| factor.0 == argument && factor.1.is_even())
            {
                factors[power].1 = &factors[power].1 - &Rational::ONE;
                factors[index].0 = argument.call(Function::Abs);
            }
        }
        factors.sort_by_key(|factor| (factor.1.is_negative(), factor.0.varies(), factor.0.as_variable().is_none()));
        let (numerator, denominator) = weight.written();
        let mut started = numerator != "1" || factors.first().is_none_or(|factor| factor.1.is_negative());
        if started {
            self.text += &numerator;
        }
        for (base, exponent) in factors {
            if started {
                self.text += if exponent.is_negative() { " / " } else { " * " };
            }
            started = true;
            self.power(base, &exponent.abs());
        }
        if denominator != "1" {
            self.text += &format!(" / {denominator}");
        }
    }

    fn power(&mut self, base: Expr<'c>, exponent: &Rational) {
        if *exponent == Rational::HALF {
            return self.call("sqrt", &[base]);
        }
        let is_compound = matches!(base.entry().node, Node::Sum(..) | Node::Product(_) | Node::Number(_));
        if is_compound && !self.aliases.contains_key(&base) {
            self.call("", &[base])
        } else {
            self.expr(base)
        }
        match exponent.text() {
            text if text == "1" => {}
            text if text.contains('/') => self.text += &format!("^({text})"),
            text => self.text += &format!("^{text}"),
        }
    }
}

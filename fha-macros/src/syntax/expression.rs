//! Expressions, with the precedence of mathematics.

use super::cursor::Cursor;
use super::{Name, Operator, Shape, Term, literal};
use crate::diagnostic::{Code, Diagnostic, Outcome, Place};
use Operator::{Above, And, AtLeast, AtMost, Below, Equal, Minus, Or, Over, Plus, Times, Unequal};
use proc_macro2::{Delimiter, Span, TokenTree};

/// The binary operators, loosest first.
const LEVELS: [&[Operator]; 5] =
    [&[Or], &[And], &[AtMost, AtLeast, Equal, Unequal, Below, Above], &[Plus, Minus], &[Times, Over]];

impl Cursor {
    pub fn term(&mut self) -> Outcome<Term> {
        self.nested(|cursor| cursor.chain(0))
    }

    fn finish(&self, start: Span, shape: Shape) -> Term {
        Term { shape, place: Place::from(start).to(self.previous_span()) }
    }

    /// An operand, and the operators of `level` and tighter ones that follow it.
    fn chain(&mut self, level: usize) -> Outcome<Term> {
        let start = self.span();
        let mut term = self.unary()?;
        for (level, operators) in LEVELS.iter().enumerate().skip(level).rev() {
            let mut links = Vec::new();
            while let Some(&operator) = operators.iter().find(|operator| self.eat(operator.symbol())) {
                links.push((operator, self.chain(level + 1)?));
            }
            if !links.is_empty() {
                term = self.finish(start, Shape::Chain(Box::new(term), links));
            }
        }
        Ok(term)
    }

    fn unary(&mut self) -> Outcome<Term> {
        let start = self.span();
        let shape = if self.eat("-") {
            Shape::Negation(Box::new(self.nested(Self::unary)?))
        } else if self.eat("!") {
            Shape::Not(Box::new(self.nested(Self::unary)?))
        } else if self.eat("+") {
            return self.nested(Self::unary);
        } else {
            let base = self.methods()?;
            if !self.eat("^") && !self.eat("**") {
                return Ok(base);
            }
            Shape::Power(Box::new(base), Box::new(self.nested(Self::unary)?))
        };
        Ok(self.finish(start, shape))
    }

    fn methods(&mut self) -> Outcome<Term> {
        let start = self.span();
        let (mut term, mut calls) = (self.primary()?, None);
        while self.word(1).is_some() && self.eat(".") {
            let calls = calls.get_or_insert_with(|| term.nested_calls());
            *calls += 1;
            self.check_depth(*calls)?;
            let name = self.name()?;
            let mut arguments = self.arguments().ok_or_else(|| self.expected("`(`"))??;
            arguments.insert(0, term);
            term = self.finish(start, Shape::Call(name, arguments));
        }
        Ok(term)
    }

    fn primary(&mut self) -> Outcome<Term> {
        let start = self.span();
        let shape = match self.peek(0).cloned() {
            Some(TokenTree::Literal(number)) => {
                self.advance();
                Shape::Number(literal::value(&number)?, number.to_string())
            }
            Some(TokenTree::Group(group)) if matches!(group.delimiter(), Delimiter::Parenthesis | Delimiter::None) => {
                self.advance();
                Shape::Group(Box::new(self.inside(&group).whole_term()?))
            }
            Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::Bracket => {
                self.advance();
                Shape::List(self.inside(&group).terms("`,` or `]`")?)
            }
            Some(TokenTree::Ident(word)) if word == "if" => self.branches()?,
            Some(TokenTree::Ident(word)) if word == "true" || word == "false" => {
                self.advance();
                Shape::Truth(word == "true")
            }
            Some(TokenTree::Ident(_)) => self.path()?,
            _ if self.eat("::") => self.path()?,
            _ if self.sees("|") => return Err(self.expected("an expression").help("for `|x|` write `abs(x)`")),
            _ if self.sees(".") => return Err(self.expected("an expression").help("for `.5` write `0.5`")),
            _ => return Err(self.expected("an expression")),
        };
        Ok(self.finish(start, shape))
    }

    /// `x`, `sqrt(x)`, `f64::sqrt(x)` or `core::f64::consts::PI`.
    fn path(&mut self) -> Outcome<Shape> {
        let (start, mut name, mut prefix) = (self.span(), self.name()?, Vec::<Name>::new());
        while self.eat("::") {
            prefix.push(std::mem::replace(&mut name, self.name()?));
        }
        let is_standard = prefix.iter().all(|part| matches!(&*part.text, "std" | "core" | "f32" | "f64" | "consts"));
        match self.arguments() {
            Some(arguments) if is_standard => Ok(Shape::Call(name, arguments?)),
            None if prefix.is_empty() => Ok(Shape::Name(name)),
            None if is_standard && name.text == "PI" => Ok(Shape::Pi),
            _ => Err(Code::UnknownName
                .at(Place::from(start).to(name.span), "a model cannot use Rust items")
                .help("give the value in the model, with `const` or `param`")),
        }
    }

    fn arguments(&mut self) -> Option<Outcome<Vec<Term>>> {
        let group = self.eat_group(Delimiter::Parenthesis)?;
        Some(self.inside(&group).terms("`,` or `)`"))
    }

    fn terms(&mut self, expected: &str) -> Outcome<Vec<Term>> {
        let mut terms = Vec::new();
        while !self.is_done() {
            terms.push(self.term()?);
            if !self.is_done() && !self.eat(",") {
                return Err(self.after_term(expected));
            }
        }
        Ok(terms)
    }

    fn branches(&mut self) -> Outcome<Shape> {
        let mut arms = Vec::new();
        while self.eat_word("if") {
            let condition = self.term()?;
            let value = self.braces().map_err(|_| self.after_term("`{`"))?.whole_term()?;
            arms.push((condition, value));
            if !self.eat_word("else") {
                return Err(self.expected("`else`").help("an `if` needs a value for both cases: add `else { 0 }`"));
            }
        }
        Ok(Shape::If(arms, Box::new(self.braces()?.whole_term()?)))
    }

    fn whole_term(&mut self) -> Outcome<Term> {
        let term = self.term()?;
        if self.is_done() { Ok(term) } else { Err(self.after_term("an operator")) }
    }

    /// The error for a token that cannot follow an expression, with its likely cause.
    pub fn after_term(&self, expected: &str) -> Diagnostic {
        let is_number = |token: Option<&TokenTree>| matches!(token, Some(TokenTree::Literal(_)));
        if self.sees(",") && is_number(self.previous()) && is_number(self.peek(1)) {
            return Code::Syntax.at(self.span(), "a decimal comma is not a number").help("write a point, as in `0.5`");
        }
        let hint = match self.peek(0) {
            Some(TokenTree::Ident(word)) if word == "and" => "write `&&`",
            Some(TokenTree::Ident(word)) if word == "or" => "write `||`",
            Some(TokenTree::Ident(word)) if word == "as" => "every number is real, so no cast is needed",
            Some(TokenTree::Punct(punct)) => match punct.as_char() {
                '=' => "a comparison is written `==`, `<=` or `>=`",
                '&' => "write `&&`",
                '|' => "write `||`",
                '%' => "there is no remainder: the equations must be smooth",
                _ => return self.expected(expected),
            },
            Some(TokenTree::Group(group)) if group.delimiter() != Delimiter::Parenthesis => {
                return self.expected(expected);
            }
            Some(_) if expected == "`;`" && self.starts_statement() => return self.expected(expected),
            Some(_) => {
                let place = Place::from(self.previous_span()).to(self.span());
                let error = Code::Syntax.at(place, "an operator is missing between these");
                return error.help(format!("a product needs its `*`, as in `2 * x`; otherwise expected {expected}"));
            }
            None => return self.expected(expected),
        };
        self.expected(expected).help(hint)
    }
}

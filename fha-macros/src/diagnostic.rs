//! Compile errors: a code, a place in the user's tokens, the evidence and a way out.

use crate::budget::{Budget, Exhausted};
use proc_macro2::{Literal, Span, TokenStream};
use quote::quote_spanned;
use std::fmt::Display;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    Syntax,
    UnknownName,
    Unbalanced,
    UndecidedBranch,
    NotFlat,
    NoInverse,
    WrongInverse,
    EmptyMode,
    Nondeterministic,
    DeadTransition,
    BadLanding,
    InstantLoop,
    Unreachable,
    TooLarge,
}

impl Code {
    pub fn name(self) -> &'static str {
        match self {
            Self::Syntax => "syntax",
            Self::UnknownName => "unknown_name",
            Self::Unbalanced => "unbalanced",
            Self::UndecidedBranch => "undecided_branch",
            Self::NotFlat => "not_flat",
            Self::NoInverse => "no_inverse",
            Self::WrongInverse => "wrong_inverse",
            Self::EmptyMode => "empty_mode",
            Self::Nondeterministic => "nondeterministic",
            Self::DeadTransition => "dead_transition",
            Self::BadLanding => "bad_landing",
            Self::InstantLoop => "instant_loop",
            Self::Unreachable => "unreachable",
            Self::TooLarge => "too_large",
        }
    }

    pub fn at(self, place: impl Into<Place>, headline: impl Into<String>) -> Diagnostic {
        Diagnostic { code: self, place: place.into(), headline: headline.into(), details: Vec::new(), related: None }
    }
}

/// A run of tokens. Stable Rust cannot join spans, so both ends are kept.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    first: Span,
    last: Span,
}

impl Place {
    pub fn to(self, end: impl Into<Place>) -> Self {
        Self { first: self.first, last: end.into().last }
    }

    fn error(self, message: &str) -> TokenStream {
        let mut message = Literal::string(message);
        message.set_span(self.last);
        let mut tokens = quote_spanned!(self.first=> ::core::compile_error!);
        tokens.extend(quote_spanned!(self.last=> { #message }));
        tokens
    }
}

impl From<Span> for Place {
    fn from(span: Span) -> Self {
        Self { first: span, last: span }
    }
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub code: Code,
    place: Place,
    headline: String,
    details: Vec<String>,
    related: Option<Box<(Place, String)>>,
}

pub type Outcome<T> = Result<T, Diagnostic>;

impl Diagnostic {
    /// The error for a limit that has ended the work.
    pub fn past(Exhausted(limit): Exhausted, place: impl Into<Place>) -> Self {
        let error = Code::TooLarge.at(place, format!("this model is past {limit}"));
        error.help("split it into smaller automata, or simplify its equations and conditions")
    }

    pub fn note(mut self, text: impl Display) -> Self {
        self.details.push(format!("note: {text}"));
        self
    }

    pub fn help(mut self, text: impl Display) -> Self {
        self.details.push(format!("help: {text}"));
        self
    }

    /// Underlines a second place. Stable Rust has one span for each error, so it becomes an error of its own.
    pub fn also(mut self, place: Place, headline: String) -> Self {
        self.related = Some(Box::new((place, headline)));
        self
    }

    /// Whether the two have one code and one place. Spans cannot be compared, but their debug text can.
    pub fn is_beside(&self, other: &Self) -> bool {
        self.code == other.code && format!("{:?}", self.place) == format!("{:?}", other.place)
    }

    pub fn message(&self) -> String {
        let details: String = self.details.iter().map(|detail| format!("\n{detail}")).collect();
        format!("{} [fha::{}]{details}", self.headline, self.code.name())
    }

    fn to_tokens(&self) -> TokenStream {
        let mut tokens = self.place.error(&self.message());
        if let Some((place, headline)) = self.related.as_deref() {
            tokens.extend(place.error(&format!("{headline} [fha::{}]", self.code.name())));
        }
        tokens
    }
}

/// The errors found so far.
pub struct Report<'a> {
    pub errors: Vec<Diagnostic>,
    budget: &'a Budget,
}

impl<'a> Report<'a> {
    /// One mistake at the top level can break hundreds of modes; more errors of one code than this add nothing.
    const MOST_OF_A_CODE: usize = 8;

    /// An empty report on the work that `budget` pays for.
    pub fn new(budget: &'a Budget) -> Self {
        Self { errors: Vec::new(), budget }
    }

    /// What is found after the budget is spent rests on stand-ins, and is left out.
    pub fn add(&mut self, diagnostic: Diagnostic) {
        let alike = || self.errors.iter().filter(|other| other.code == diagnostic.code);
        let repeats = alike().any(|other| other.headline == diagnostic.headline && other.is_beside(&diagnostic));
        if !self.budget.is_spent() && !repeats && alike().count() < Self::MOST_OF_A_CODE {
            self.errors.push(diagnostic);
        }
    }

    pub fn keep<T>(&mut self, outcome: Outcome<T>) -> Option<T> {
        outcome.map_err(|diagnostic| self.add(diagnostic)).ok()
    }

    pub fn to_tokens(&self) -> TokenStream {
        self.errors.iter().map(Diagnostic::to_tokens).collect()
    }

    /// Whether a costly search for more errors is not worth it.
    pub fn is_full(&self) -> bool {
        self.errors.len() >= Self::MOST_OF_A_CODE || self.budget.is_spent()
    }

    pub fn is_clean(&self) -> bool {
        self.errors.is_empty()
    }
}

/// `` `a`, `b` and `c` ``, cut short after eight.
pub fn quoted_list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    let mut items: Vec<String> = items.into_iter().map(|item| format!("`{item}`")).collect();
    if items.len() > 9 {
        let rest = items.split_off(8).len();
        items.push(format!("{rest} more"));
    }
    match items.split_last() {
        None => "nothing".into(),
        Some((last, [])) => last.clone(),
        Some((last, others)) => format!("{} and {last}", others.join(", ")),
    }
}

/// `1 input`, `2 inputs`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

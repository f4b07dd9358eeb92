//! A position in a list of tokens.

use super::{MOST_NESTING, Name};
use crate::diagnostic::{Code, Diagnostic, Outcome};
use proc_macro2::{Delimiter, Group, Spacing, Span, TokenStream, TokenTree};

pub struct Cursor {
    tokens: Vec<TokenTree>,
    pub position: usize,
    /// Where to point when the tokens run out.
    end: Span,
    pub depth: usize,
}

impl Cursor {
    pub fn new(stream: TokenStream, end: Span) -> Self {
        Self { tokens: stream.into_iter().map(unwrapped).collect(), position: 0, end, depth: 0 }
    }

    pub fn inside(&self, group: &Group) -> Self {
        Self { depth: self.depth, ..Self::new(group.stream(), group.span_close()) }
    }

    /// Runs `parse` one level deeper.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.check_depth(0)?;
        self.depth += 1;
        let outcome = parse(self);
        self.depth -= 1;
        outcome
    }

    pub fn check_depth(&self, further: usize) -> Outcome<()> {
        if self.depth + further > MOST_NESTING {
            let error = Code::TooLarge.at(self.span(), format!("this is nested more than {MOST_NESTING} deep"));
            return Err(error.help("take out the parentheses that are not needed, or make a part of it a state"));
        }
        Ok(())
    }

    pub fn peek(&self, ahead: usize) -> Option<&TokenTree> {
        self.tokens.get(self.position + ahead)
    }

    pub fn advance(&mut self) -> Option<TokenTree> {
        let token = self.peek(0).cloned();
        self.position += usize::from(token.is_some());
        token
    }

    pub fn is_done(&self) -> bool {
        self.peek(0).is_none()
    }

    pub fn span(&self) -> Span {
        self.peek(0).map_or(self.end, TokenTree::span)
    }

    pub fn previous(&self) -> Option<&TokenTree> {
        self.tokens.get(self.position.checked_sub(1)?)
    }

    pub fn previous_span(&self) -> Span {
        self.previous().map_or(self.end, TokenTree::span)
    }

    pub fn sees(&self, symbol: &str) -> bool {
        symbol.bytes().enumerate().all(|(index, byte)| {
            matches!(self.peek(index), Some(TokenTree::Punct(punct)) if punct.as_char() == char::from(byte)
                && (index + 1 == symbol.len() || punct.spacing() == Spacing::Joint))
        })
    }

    pub fn eat(&mut self, symbol: &str) -> bool {
        let seen = self.sees(symbol);
        self.position += if seen { symbol.len() } else { 0 };
        seen
    }

    pub fn expect(&mut self, symbol: &str) -> Outcome<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    pub fn word(&self, ahead: usize) -> Option<String> {
        if let Some(TokenTree::Ident(ident)) = self.peek(ahead) { Some(ident.to_string()) } else { None }
    }

    pub fn eat_word(&mut self, word: &str) -> bool {
        let seen = self.word(0).is_some_and(|next| next == word);
        self.position += usize::from(seen);
        seen
    }

    pub fn name(&mut self) -> Outcome<Name> {
        let Some(word) = self.word(0) else { return Err(self.expected("a name")) };
        if matches!(&*word, "_" | "self" | "Self" | "super" | "crate" | "$crate" | "true" | "false" | "if" | "else") {
            return Err(Code::Syntax.at(self.span(), format!("`{word}` is reserved, and cannot be a name")));
        }
        self.position += 1;
        Ok(Name::new(word.trim_start_matches("r#").into(), self.previous_span()))
    }

    pub fn eat_group(&mut self, delimiter: Delimiter) -> Option<Group> {
        let Some(TokenTree::Group(group)) = self.peek(0) else { return None };
        let group = (group.delimiter() == delimiter).then(|| group.clone())?;
        self.position += 1;
        Some(group)
    }

    pub fn braces(&mut self) -> Outcome<Self> {
        let group = self.eat_group(Delimiter::Brace).ok_or_else(|| self.expected("`{`"))?;
        Ok(self.inside(&group))
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        let found = match self.peek(0) {
            None => return Code::Syntax.at(self.previous_span(), format!("expected {what} after this")),
            Some(TokenTree::Group(group)) => match group.delimiter() {
                Delimiter::Brace => "{".into(),
                Delimiter::Bracket => "[".into(),
                Delimiter::Parenthesis | Delimiter::None => "(".into(),
            },
            Some(token) => token.to_string(),
        };
        Code::Syntax.at(self.span(), format!("expected {what}, found `{found}`"))
    }
}

/// A `macro_rules!` fragment arrives in an invisible group; around a single token, that means nothing.
fn unwrapped(mut token: TokenTree) -> TokenTree {
    while let TokenTree::Group(group) = &token
        && group.delimiter() == Delimiter::None
    {
        let mut inner = group.stream().into_iter();
        match (inner.next(), inner.next()) {
            (Some(only), None) => token = only,
            _ => break,
        }
    }
    token
}

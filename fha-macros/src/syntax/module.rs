//! The `mod` item around a model.

use super::cursor::Cursor;
use super::{Body, Header, Module};
use crate::diagnostic::{Code, Outcome, Report};
use proc_macro2::{Span, TokenStream, TokenTree};

/// `None` if not even the module's name can be read.
pub fn parse(tokens: TokenStream, report: &mut Report) -> Option<Module> {
    let mut cursor = Cursor::new(tokens, Span::call_site());
    let header = header(&mut cursor).map_err(|error| error.help("write `fha! { pub mod name { … } }`"));
    let (header, mut body) = report.keep(header)?;
    if !cursor.is_done() {
        report.add(Code::Syntax.at(cursor.span(), "each `fha!` holds one module").help("use `fha!` again for this"));
    }
    let mut module = Module {
        header,
        switches: Vec::new(),
        states: Vec::new(),
        rate_states: Vec::new(),
        inputs: Vec::new(),
        constants: Vec::new(),
        parameters: Vec::new(),
        shared: Body::default(),
        modes: Vec::new(),
        modes_before_outputs: 0,
        transitions: Vec::new(),
        selection: None,
        initial: None,
        skipped_a_declaration: false,
    };
    body.module_statements(&mut module, report);
    super::orders::add_rate_states(&mut module);
    Some(module)
}

fn header(cursor: &mut Cursor) -> Outcome<(Header, Cursor)> {
    let (mut attributes, mut visibility, mut inner_attributes) = Default::default();
    while cursor.sees("#") {
        take(cursor, 2, &mut attributes);
    }
    while !cursor.is_done() && cursor.word(0).is_none_or(|word| word == "pub") {
        take(cursor, 1, &mut visibility);
    }
    if syn::parse2::<syn::Visibility>(TokenStream::clone(&visibility)).is_err() || !cursor.eat_word("mod") {
        return Err(cursor.expected("`mod`"));
    }
    let name = cursor.name()?;
    let mut body = cursor.braces()?;
    while body.sees("#") && matches!(body.peek(1), Some(TokenTree::Punct(punct)) if punct.as_char() == '!') {
        take(&mut body, 3, &mut inner_attributes);
    }
    Ok((Header { attributes, inner_attributes, visibility, name }, body))
}

fn take(cursor: &mut Cursor, count: usize, tokens: &mut TokenStream) {
    tokens.extend((0..count).filter_map(|_| cursor.advance()));
}

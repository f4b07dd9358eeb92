//! The last stage: the module's types, tables and straight-line functions. Every algorithm is the runtime's.

mod api;
mod costs;
mod docs;
mod enums;
mod functions;
mod gradient;
mod input_bounds;
mod limits;
mod matching;
mod pictures;
mod program;
mod room;
mod structs;
mod tables;
mod tape;

use crate::analysis::Design;
use crate::budget;
use crate::diagnostic::Report;
use crate::model::Outline;
use crate::syntax::{Header, Name};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

/// What stands in for a module with errors, so that the code that uses it raises no more of them.
///
/// Where all names are known it has the usual items. Otherwise it has few: rustc does not report a name as missing from
/// a module that holds an error, unless a glob import was to bring it.
pub fn shell(runtime: &TokenStream, header: &Header, outline: Outline, report: &Report) -> TokenStream {
    let mut header = header.clone();
    header.inner_attributes.extend(report.to_tokens());
    let Header { attributes, inner_attributes, visibility, name } = &header;
    let (name, modes, transitions) =
        (ident(name), outline.modes.iter().map(ident), outline.edges.iter().map(|edge| ident(&edge.name)));
    let lists = [(quote!(Mode), modes.collect::<Vec<_>>()), (quote!(Transition), transitions.collect())];
    let enums = lists
        .iter()
        .filter(|list| !list.1.is_empty())
        .map(|(name, variants)| quote!(#[derive(Clone, Copy, Debug, PartialEq, Eq)] pub enum #name { #(#variants),* }));
    let bare =
        quote!(#attributes #[allow(warnings, missing_docs)] #visibility mod #name { #inner_attributes #(#enums)* });
    budget::refill();
    let whole =
        outline.is_whole.then(|| budget::within(u64::MAX, || module(runtime, &header, &Design::shell(outline))));
    whole.and_then(Result::ok).unwrap_or(bare)
}

pub fn module(runtime: &TokenStream, header: &Header, design: &Design) -> TokenStream {
    let Header { attributes, inner_attributes, visibility, name } = header;
    let (docs, module) = (docs::of_module(design), ident(name));
    let (enums, structs, api) = (enums::all(design), structs::all(design), api::items(design));
    let (tables, model) = (tables::all(design), functions::model(name, design));
    quote! {
        #attributes
        #[doc = #docs]
        #[allow(non_snake_case, non_camel_case_types, dead_code)]
        #[allow(clippy::pedantic, clippy::style, clippy::complexity, clippy::approx_constant)]
        #visibility mod #module {
            #inner_attributes
            use #runtime as rt;
            #enums
            #structs
            #api

            #[allow(unused, unreachable_code, clippy::eq_op)]
            mod internal {
                use super::{Automaton, Flag, Flat, Input, Mode, Params, State, Switches, Transition};
                use #runtime::__private::*;
                use #runtime::{Model, Real};
                use ::core::option::Option::{self, None, Some};
                #tables
                #model
            }
        }
    }
}

/// The name as Rust source: raw, if it is a keyword in any edition.
fn spelled(name: &Name) -> String {
    const KEYWORDS: &str = "abstract as async await become box break const continue do dyn enum extern final fn for gen \
        impl in let loop macro match mod move mut override priv pub ref return static struct trait try type typeof \
        unsafe unsized use virtual where while yield";
    let is_keyword = name.text.len() <= 8
        && name.text.starts_with(|first: char| first.is_ascii_lowercase())
        && KEYWORDS.split(' ').any(|keyword| keyword == name.text);
    format!("{}{name}", if is_keyword { "r#" } else { "" })
}

fn ident(name: &Name) -> Ident {
    match spelled(name).strip_prefix("r#") {
        Some(keyword) => Ident::new_raw(keyword, name.span),
        None => Ident::new(&name.text, name.span),
    }
}

/// Tables and arithmetic are written as text: rustc's lexer is far quicker than `quote!` in an unoptimised macro.
fn lexed(code: &str) -> TokenStream {
    code.parse().unwrap_or_else(|_| quote!(::core::compile_error!("fha! generated malformed code; please report it");))
}

fn joined(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

/// A float as Rust source.
fn float(value: f64) -> String {
    match value {
        _ if value.is_finite() => format!("{value:?}"),
        _ if value.is_nan() => "::core::primitive::f64::NAN".into(),
        _ => format!("{}::core::primitive::f64::INFINITY", if value < 0.0 { "-" } else { "" }),
    }
}

/// The user's doc comments, or else `default`.
fn documented(name: &Name, default: impl FnOnce() -> String) -> TokenStream {
    if name.docs.is_empty() {
        let text = default();
        quote!(#[doc = #text])
    } else {
        name.docs.clone()
    }
}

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
mod scales;
mod structs;
mod tables;
mod tape;
mod tokens;

use crate::analysis::Design;
use crate::diagnostic::Report;
use crate::model::Outline;
use crate::symbolic::{Context, Pool};
use crate::syntax::Header;
use proc_macro2::TokenStream;
use quote::quote;
use tokens::ident;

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
    // The model's own budget may be spent.
    let pool = Pool::default();
    let cx = Context::new(&pool);
    let whole = outline
        .is_whole
        .then(|| cx.budget().within(u64::MAX, || module(runtime, &header, &Design::shell(cx, outline))));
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

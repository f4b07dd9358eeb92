//! The compiler behind `fha_runtime::fha!`.
//!
//! Its stages flow one way: `syntax` → `model` → `analysis` → `codegen`. Beneath them, `symbolic` does the
//! algebra and `geometry` decides affine conditions.

#![forbid(unsafe_code)]
#![allow(clippy::mutable_key_type, reason = "an expression leads to its pool, but only its serial is hashed")]

mod analysis;
mod budget;
mod codegen;
mod diagnostic;
mod geometry;
mod hash;
mod memo;
mod model;
mod random;
mod spelling;
mod symbolic;
mod syntax;
#[cfg(test)]
mod tests;

use diagnostic::{Diagnostic, Report};
use proc_macro2::{TokenStream, TokenTree};
use symbolic::{Context, Pool};

/// Expands `$crate; module` to the automaton's module.
#[proc_macro]
pub fn expand(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let mut tokens = TokenStream::from(input).into_iter();
    let is_separator = |token: &TokenTree| matches!(token, TokenTree::Punct(punct) if punct.as_char() == ';');
    let runtime = tokens.by_ref().take_while(|token| !is_separator(token)).collect();
    compile(&runtime, tokens.collect()).0.into()
}

/// The module and its errors, which it holds too.
fn compile(runtime: &TokenStream, tokens: TokenStream) -> (TokenStream, Vec<Diagnostic>) {
    let pool = Pool::default();
    let cx = Context::new(&pool);
    let mut report = Report::new(cx.budget());
    let Some(syntax) = syntax::parse(tokens, &mut report) else { return (report.to_tokens(), report.errors) };
    let mut outline = model::Outline::of(&syntax);
    let module = cx.budget().within(u64::MAX, || {
        let model = model::build(cx, &syntax, &mut outline, &mut report)?;
        let design = analysis::check(model, &mut report)?;
        Some(codegen::module(runtime, &syntax.header, &design))
    });
    // The search for other errors' evidence may be what used the budget up.
    if let (Err(limit), true) = (&module, report.is_clean()) {
        report.add(Diagnostic::past(*limit, syntax.header.name.span));
    }
    let module = module.ok().flatten().unwrap_or_else(|| codegen::shell(runtime, &syntax.header, outline, &report));
    (module, report.errors)
}

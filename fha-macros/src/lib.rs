//! The compiler behind `fha_runtime::fha!`.
//!
//! Its stages flow one way: `syntax` → `model` → `analysis` → `codegen`. Beneath them, `symbolic` does the
//! algebra and `geometry` decides affine conditions.

#![forbid(unsafe_code)]

mod analysis;
mod budget;
mod codegen;
mod diagnostic;
mod geometry;
mod hash;
mod model;
mod random;
mod spelling;
mod symbolic;
mod syntax;
#[cfg(test)]
mod tests;

use diagnostic::{Code, Report};
use proc_macro2::{Span, TokenStream, TokenTree};

/// Expands `$crate; module` to the automaton's module.
#[proc_macro]
pub fn expand(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let mut tokens = TokenStream::from(input).into_iter();
    let is_separator = |token: &TokenTree| matches!(token, TokenTree::Punct(punct) if punct.as_char() == ';');
    let runtime = tokens.by_ref().take_while(|token| !is_separator(token)).collect();
    compile(&runtime, tokens.collect()).0.into()
}

/// The module. If the report holds errors, the module holds them too.
fn compile(runtime: &TokenStream, tokens: TokenStream) -> (TokenStream, Report) {
    let mut report = Report::default();
    start_afresh();
    let Some(syntax) = limited(Span::call_site(), &mut report, |report| syntax::parse(tokens, report)) else {
        return (report.to_tokens(), report);
    };
    let mut outline = model::Outline::of(&syntax);
    let module = limited(syntax.header.name.span, &mut report, |report| {
        let model = model::build(&syntax, &mut outline, report)?;
        let design = analysis::check(model, report)?;
        Some(codegen::module(runtime, &syntax.header, &design))
    });
    (module.unwrap_or_else(|| codegen::shell(runtime, &syntax.header, outline, &report)), report)
}

fn start_afresh() {
    budget::refill();
    symbolic::reset();
    geometry::reset();
}

fn limited<T>(span: Span, report: &mut Report, stage: impl FnOnce(&mut Report) -> Option<T>) -> Option<T> {
    budget::within(u64::MAX, || stage(report)).unwrap_or_else(|budget::Exhausted(limit)| {
        let error = Code::TooLarge.at(span, format!("this model is past {limit}"));
        // The search for other errors' evidence may be what used the budget up.
        if report.is_clean() {
            report.add(error.help("split it into smaller automata, or simplify its equations and conditions"));
        }
        None
    })
}

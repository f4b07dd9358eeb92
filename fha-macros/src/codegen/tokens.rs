//! Names, numbers and doc comments as tokens.

use crate::syntax::Name;
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{ToTokens, quote};

/// The name at its place in the model: raw, if it is a keyword in any edition.
pub fn ident(name: &Name) -> Ident {
    const KEYWORDS: &str = "abstract as async await become box break const continue do dyn enum extern final fn for gen \
        impl in let loop macro match mod move mut override priv pub ref return static struct trait try type typeof \
        unsafe unsized use virtual where while yield";
    let is_keyword = name.text.len() <= 8
        && name.text.starts_with(|first: char| first.is_ascii_lowercase())
        && KEYWORDS.split(' ').any(|keyword| keyword == name.text);
    if is_keyword { Ident::new_raw(&name.text, name.span) } else { Ident::new(&name.text, name.span) }
}

/// The name where generated code uses it, so that no lint blames the model for that code.
pub fn mention(name: &Name) -> Ident {
    let mut ident = ident(name);
    ident.set_span(Span::call_site());
    ident
}

/// An identifier that the compiler chose.
pub fn word(text: &str) -> Ident {
    Ident::new(text, Span::call_site())
}

/// A whole number that takes the type of its place.
pub fn whole(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

/// An `f64`, finite or not.
pub fn float(value: f64) -> TokenStream {
    match value {
        f64::INFINITY => quote!(::core::primitive::f64::INFINITY),
        f64::NEG_INFINITY => quote!(-::core::primitive::f64::INFINITY),
        _ if value.is_nan() => quote!(::core::primitive::f64::NAN),
        _ => Literal::f64_unsuffixed(value).into_token_stream(),
    }
}

/// The user's doc comments, or else `default`.
pub fn documented(name: &Name, default: impl FnOnce() -> String) -> TokenStream {
    if name.docs.is_empty() {
        let text = default();
        quote!(#[doc = #text])
    } else {
        name.docs.clone()
    }
}

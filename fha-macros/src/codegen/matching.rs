//! A `match` on a mode, a transition or a cost.

use super::tokens::mention;
use crate::hash::Map;
use crate::syntax::Name;
use proc_macro2::TokenStream;
use quote::quote;
use std::hash::Hash;

/// The argument that is matched.
#[derive(Clone, Copy)]
pub enum Subject {
    Mode,
    Transition,
    Cost,
}

/// It has one arm for each distinct body. The commonest is the last.
pub fn matching<'a, K: Eq + Hash + Clone>(
    subject: Subject,
    cases: impl IntoIterator<Item = (&'a Name, K)>,
    mut body: impl FnMut(&K) -> TokenStream,
) -> TokenStream {
    let (argument, kind) = match subject {
        Subject::Mode => (quote!(mode), quote!(Mode)),
        Subject::Transition => (quote!(transition), quote!(Transition)),
        Subject::Cost => (quote!(cost), quote!(super::Cost)),
    };
    let (mut arms, mut by_key, mut by_text) = (Vec::<(Vec<&Name>, TokenStream)>::new(), Map::default(), Map::default());
    for (name, key) in cases {
        let arm = *by_key.entry(key).or_insert_with_key(|key| {
            let body = body(key);
            // Tokens cannot be compared, but their text can.
            *by_text.entry(body.to_string()).or_insert_with(|| {
                arms.push((Vec::new(), body));
                arms.len() - 1
            })
        });
        arms[arm].0.push(name);
    }
    arms.sort_by_key(|arm| arm.0.len());
    let last = arms.pop().map(|(_, body)| quote!(_ => { #body }));
    let arms = arms.iter().map(|(names, body)| {
        let variants = names.iter().copied().map(mention);
        quote!(#(#kind::#variants)|* => { #body })
    });
    quote!(match #argument { #(#arms)* #last })
}

//! The compiler behind `fha_runtime::fha!`.

/// Expands `$crate; module` to the automaton's module.
#[proc_macro]
pub fn expand(_input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    proc_macro::TokenStream::new()
}

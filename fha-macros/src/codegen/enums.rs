//! `Mode`, `Transition` and `Cost`, with their constant tables.

use super::tokens::{documented, ident, word};
use crate::analysis::Design;
use crate::syntax::Name;
use proc_macro2::TokenStream;
use quote::quote;

pub fn all(design: &Design) -> TokenStream {
    let outline = &design.outline;
    let modes = outline
        .modes
        .iter()
        .zip(&design.modes)
        .map(|(name, mode)| (name, documented(name, || format!("Its invariant is `{}`.", mode.invariant_text))));
    let transitions = design.edges().map(|(edge, transition)| {
        let (source, target) = (&outline.modes[edge.source], &outline.modes[edge.target]);
        (
            &edge.name,
            documented(&edge.name, || format!("From `{source}` to `{target}`, when `{}`.", transition.guard_text)),
        )
    });
    let mode = enumeration(&quote!(Mode), "A discrete state.", modes.collect());
    let transition = enumeration(&quote!(Transition), "A change of mode.", transitions.collect());
    let initial = design.initial.map(|mode| ident(&outline.modes[mode])).map(|mode| {
        quote! {
            /// The mode in which the process starts, and from which every other can be reached.
            pub const INITIAL: Self = Self::#mode;
        }
    });
    let (count, cost) = (outline.modes.len(), cost(&outline.names.costs));
    quote! {
        #mode
        #transition
        #cost

        impl Mode {
            #initial

            /// `ADJACENCY[a as usize][b as usize]` tells whether a transition leads from `a` to `b`.
            pub const ADJACENCY: [[bool; #count]; #count] = {
                let (mut matrix, mut rest) = ([[false; #count]; #count], internal::TRANSITIONS.as_slice());
                while let [transition, others @ ..] = rest {
                    matrix[transition.source().index()][transition.target().index()] = true;
                    rest = others;
                }
                matrix
            };

            /// The name in the model.
            #[must_use]
            pub const fn name(self) -> &'static str {
                internal::MODE_NAMES[self.index()]
            }

            /// The transitions that leave this mode, highest priority first.
            #[must_use]
            pub const fn outgoing(self) -> &'static [Transition] {
                internal::MODE_TABLES[self.index()].outgoing
            }

            /// The first transition of a cheapest route to `goal`; `None` from a mode to itself, or if there is no way.
            #[must_use]
            pub const fn next_hop(self, goal: Self) -> Option<Transition> {
                match internal::TRANSITIONS.split_at_checked(internal::NEXT_HOPS[self.index()][goal.index()] as usize) {
                    Some((_, [transition, ..])) => Some(*transition),
                    _ => None,
                }
            }
        }

        impl Transition {
            /// The name in the model.
            #[must_use]
            pub const fn name(self) -> &'static str {
                internal::TRANSITION_NAMES[self.index()]
            }

            /// The mode that it leaves.
            #[must_use]
            pub const fn source(self) -> Mode {
                internal::TRANSITION_TABLES[self.index()].source
            }

            /// The mode that it enters.
            #[must_use]
            pub const fn target(self) -> Mode {
                internal::TRANSITION_TABLES[self.index()].target
            }

            /// What route search adds for it.
            #[must_use]
            pub const fn cost(self) -> f64 {
                internal::TRANSITION_COSTS[self.index()]
            }

            /// Whether every mode still reaches the same modes without this one transition.
            #[must_use]
            pub const fn is_redundant(self) -> bool {
                internal::REDUNDANT[self.index()]
            }
        }
    }
}

fn cost(names: &[Name]) -> Option<TokenStream> {
    let variants = names.iter().map(|name| (name, documented(name, || "A `cost` of the model.".into())));
    let cost = enumeration(&quote!(Cost), "A running cost, whose integral a plan can minimise.", variants.collect());
    let texts = names.iter().map(|name| &name.text);
    (!names.is_empty()).then(|| {
        quote! {
            #cost

            impl Cost {
                /// The variant's name.
                #[must_use]
                pub const fn name(self) -> &'static str {
                    [#(#texts),*][self.index()]
                }
            }
        }
    })
}

fn enumeration(name: &TokenStream, summary: &str, variants: Vec<(&Name, TokenStream)>) -> TokenStream {
    let (count, all) = (variants.len(), word(&format!("{name}S").to_uppercase()));
    let index = if variants.is_empty() { quote!(match self {}) } else { quote!(self as usize) };
    let variants = variants.into_iter().map(|(variant, docs)| {
        let variant = ident(variant);
        quote!(#docs #variant,)
    });
    quote! {
        #[doc = #summary]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum #name { #(#variants)* }

        impl #name {
            /// Every one, in the order of declaration.
            pub const ALL: [Self; #count] = internal::#all;

            #[inline]
            const fn index(self) -> usize {
                #index
            }
        }

        impl ::core::fmt::Display for #name {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                f.pad(self.name())
            }
        }

        rt::__format! { names #name }
    }
}

//! `Switches`, `State`, `Input`, `Flat` and `Params`.

use super::tokens::{documented, float, ident};
use crate::analysis::Design;
use crate::symbolic::decimal;
use crate::syntax::Name;
use proc_macro2::TokenStream;
use quote::quote;

pub fn all(design: &Design) -> TokenStream {
    let names = &design.outline.names;
    let of_kind = |kind: &'static str| move |_: usize, name: &Name| format!("The {kind} `{name}`.");
    let parameter = |index: usize, name: &Name| {
        format!("The parameter `{name}`; by default {}.", decimal(design.defaults[index], 15))
    };
    let items = [
        switches(&names.switches),
        numeric(&quote!(State), "The continuous state.", &names.states, &of_kind("state"), Fill::Zeros(0)),
        numeric(&quote!(Input), "The continuous inputs.", &names.inputs, &of_kind("input"), Fill::Zeros(0)),
        numeric(
            &quote!(Flat),
            "The flat outputs, or one derivative of each. A mode reads only its own.",
            names.flat(),
            &of_kind("flat output"),
            Fill::Zeros(names.hidden),
        ),
        numeric(&quote!(Params), "The parameters.", &names.parameters, &parameter, Fill::Defaults(&design.defaults)),
    ];
    items.into_iter().collect()
}

fn switches(names: &[Name]) -> TokenStream {
    let fields: Vec<_> = names.iter().map(ident).collect();
    let docs = names.iter().map(|name| documented(name, || format!("Whether `{name}` is on.")));
    let (labels, bits) =
        (names.iter().map(|name| &name.text), (0..names.len()).map(|bit| 1u32 << bit).collect::<Vec<_>>());
    quote! {
        /// The Boolean inputs; by default, all off.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        pub struct Switches { #(#docs pub #fields: bool,)* }

        impl Switches {
            #[inline]
            fn bits(self) -> u32 {
                0 #(| if self.#fields { #bits } else { 0 })*
            }

            #[inline]
            fn with_bits(_bits: u32) -> Self {
                Self { #(#fields: _bits & #bits != 0,)* }
            }
        }

        rt::__format! { fields Switches { #(#fields: #labels),* } }
    }
}

enum Fill<'a> {
    Defaults(&'a [f64]),
    /// Zeros by default, and in this many slots past the fields.
    Zeros(usize),
}

fn numeric(
    name: &TokenStream,
    summary: &str,
    names: &[Name],
    describe: &dyn Fn(usize, &Name) -> String,
    fill: Fill,
) -> TokenStream {
    let (defaults, hidden) = match fill {
        Fill::Defaults(defaults) => (Some(defaults), 0),
        Fill::Zeros(hidden) => (None, hidden),
    };
    let (slots, padding) = (names.len() + hidden, vec![quote!(<T as rt::Real>::ZERO); hidden]);
    let (count, fields) = (names.len(), names.iter().map(ident).collect::<Vec<_>>());
    let docs = names.iter().enumerate().map(|(index, name)| documented(name, || describe(index, name)));
    let (labels, indices) = (names.iter().map(|name| &name.text), Vec::from_iter(0..count));
    let defaults = (0..count).map(|index| float(defaults.map_or(0.0, |defaults| defaults[index])));
    let marker = names.is_empty().then(|| quote!(_marker: ::core::marker::PhantomData));
    let marker_field = marker.iter().map(|marker| quote!(#[doc(hidden)] pub #marker<T>));
    let vector = quote!(rt::__private::Vector<rt::__private::Count<#slots>, T>);
    quote! {
        #[doc = #summary]
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct #name<T> { #(#docs pub #fields: T,)* #(#marker_field)* }

        impl<T: rt::Real> ::core::default::Default for #name<T> {
            #[inline]
            fn default() -> Self {
                #[allow(unused_imports)]
                use rt::__private::{Number, Scalar};
                Self { #(#fields: Scalar::number(const { Number::new(#defaults) }),)* #marker }
            }
        }

        impl<T: rt::Real> rt::__private::Fields<rt::__private::Count<#slots>, T> for #name<T> {
            #[inline(always)]
            fn to_vector(&self) -> #vector {
                rt::__private::Vector([#(self.#fields,)* #(#padding),*])
            }

            #[inline(always)]
            fn from_vector(_values: &#vector) -> Self {
                Self { #(#fields: _values.0[#indices],)* #marker }
            }
        }

        impl<T: rt::Real> ::core::convert::From<#name<T>> for rt::nalgebra::SVector<T, #count> {
            #[inline]
            fn from(_fields: #name<T>) -> Self {
                Self::from_array_storage(rt::nalgebra::ArrayStorage([[#(_fields.#fields),*]]))
            }
        }

        impl<T: rt::Real> ::core::convert::From<rt::nalgebra::SVector<T, #count>> for #name<T> {
            #[inline]
            fn from(_vector: rt::nalgebra::SVector<T, #count>) -> Self {
                Self { #(#fields: _vector.data.0[0][#indices],)* #marker }
            }
        }

        rt::__format! { fields #name<T> { #(#fields: #labels),* } }
    }
}

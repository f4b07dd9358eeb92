//! The module's aliases, constants and free functions.

use super::pictures;
use super::tokens::ident;
use crate::analysis::Design;
use crate::symbolic::Var;
use proc_macro2::TokenStream;
use quote::quote;

pub fn items(design: &Design) -> TokenStream {
    let (dot, mermaid) = (pictures::dot(design), pictures::mermaid(design));
    let (aliases, continuous, discrete) = (aliases(design.orders()), continuous(design), discrete());
    quote! {
        /// This automaton as a type, for code that is generic over `Model`.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        pub struct Automaton;

        /// The graph of modes and transitions, for Graphviz.
        pub const DOT: &str = #dot;
        /// The graph of modes and transitions, as a Mermaid flowchart.
        pub const MERMAID: &str = #mermaid;

        #aliases
        #continuous
        #discrete
    }
}

fn aliases(orders: usize) -> TokenStream {
    quote! {
        /// The flat outputs and their derivatives: index `k` is the `k`-th derivative.
        pub type Flag<T> = [Flat<T>; #orders];
        /// Builds a request, and plans it.
        pub type Planner<'a, T> = rt::Planner<'a, Automaton, T>;
        /// A proved trajectory of at most `N` legs.
        pub type Plan<T, const N: usize> = rt::Plan<Automaton, T, N>;
        /// A plan at one instant.
        pub type Sample<T> = rt::Sample<Automaton, T>;
        /// A transition in a plan.
        pub type Event<T> = rt::Event<Automaton, T>;
        /// Why there is no plan.
        pub type PlanError = rt::PlanError<Automaton>;
        /// Runs the forward model under a plan's inputs.
        pub type Simulator<T> = rt::Simulator<Automaton, T>;
        /// Follows a plan of at most `N` legs with feedback.
        pub type Tracker<T, const N: usize> = rt::Tracker<Automaton, T, N>;
        /// What the automaton does at one instant.
        pub type Step = rt::Step<Automaton>;
    }
}

fn continuous(design: &Design) -> TokenStream {
    let names = &design.outline.names;
    let entries = (0..design.orders() * names.outputs.len()).map(|entry| {
        let Var { index, order, .. } = names.at_entry(entry);
        names.flat().get(index).map(ident).map_or(quote!(<T as rt::Real>::ZERO), |output| quote!(flag[#order].#output))
    });
    let (fields, model) = (quote!(rt::__private::Fields), quote!(<Automaton as rt::Model>));
    let arguments = quote!(params: &Params<T>, state: &State<T>, input: &Input<T>);
    let point = quote!(&#model::constants(params), &#fields::to_vector(state), &#fields::to_vector(input));
    quote! {
        /// Φ and Ψ: the state and the input under which the flat outputs have this flag.
        ///
        /// Outside the mode's domain the result can be NaN or infinite. An angle from `atan2` lies in (−π, π].
        /// A held state that is neither a flat output nor fixed by the invariant counts as 0.
        #[inline]
        #[must_use]
        #[allow(unused_variables)]
        pub fn inverse<T: rt::Real>(mode: Mode, params: &Params<T>, flag: &Flag<T>) -> (State<T>, Input<T>) {
            let flag = rt::__private::Vector([#(#entries),*]);
            let (state, input) = #model::inverse::<T, false>(mode, &#model::constants(params), &flag);
            (#fields::from_vector(&state), #fields::from_vector(&input))
        }

        /// f: the rate of each state. Algebraic states and pinned inputs are not read; an algebraic state's rate is 0.
        #[inline]
        #[must_use]
        pub fn dynamics<T: rt::Real>(mode: Mode, #arguments) -> State<T> {
            #fields::from_vector(&#model::dynamics::<T, false>(mode, #point).1)
        }

        /// F: the mode's flat outputs, with its algebraic states recomputed first. Those of other modes are 0.
        #[inline]
        #[must_use]
        pub fn flat_outputs<T: rt::Real>(mode: Mode, #arguments) -> Flat<T> {
            let (constants, input) = (#model::constants(params), #fields::to_vector(input));
            let (state, _) = #model::dynamics::<T, false>(mode, &constants, &#fields::to_vector(state), &input);
            #fields::from_vector(&#model::outputs(mode, &constants, &state, &input))
        }

        /// L: the state just after `transition`, from the state and the input just before it.
        #[inline]
        #[must_use]
        pub fn reset<T: rt::Real>(transition: Transition, #arguments) -> State<T> {
            #fields::from_vector(&#model::reset(transition, #point))
        }
    }
}

fn discrete() -> TokenStream {
    quote! {
        /// The discrete step: the transition that fires, none, or that the invariant is left. It has no tolerance.
        ///
        /// Guards and invariants read the default parameters; see [`step_with`].
        #[inline]
        #[must_use]
        pub fn step<T: rt::Real>(mode: Mode, switches: Switches, flag: &Flag<T>) -> Step {
            rt::__private::step::<Automaton, T>(mode, switches, flag)
        }

        /// [`step`], with the parameters that guards and invariants read.
        #[inline]
        #[must_use]
        pub fn step_with<T: rt::Real>(mode: Mode, params: &Params<T>, switches: Switches, flag: &Flag<T>) -> Step {
            rt::__private::step_with::<Automaton, T>(mode, params, switches, flag)
        }

        /// The routes from one mode to another that visit no mode twice.
        #[inline]
        #[must_use]
        pub fn routes(from: Mode, to: Mode) -> rt::Routes<Automaton> {
            rt::__private::routes(from, to)
        }

        /// The discrete inversion: the modes, switch values and switching set of each transition of `route`, which
        /// starts under `switches`.
        #[inline]
        #[must_use]
        pub fn switchings(route: &[Transition], switches: Switches) -> rt::Switchings<'_, Automaton> {
            rt::__private::switchings(route, switches)
        }
    }
}

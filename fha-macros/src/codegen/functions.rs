//! The implementation of the runtime's `Model`.

use super::costs::Costs;
use super::limits;
use super::matching::{Subject, matching};
use super::program::{Constants, Program, read_plant};
use super::scales::Scales;
use super::tape::Clamp;
use super::tokens::whole;
use crate::analysis::{Design, Integrand, Limit, ModeDesign};
use crate::model::Piecewise;
use crate::symbolic::{Expr, Kind, Naming, Var};
use crate::syntax::Name;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use std::hash::Hash;

struct Functions<'a, 'c> {
    design: &'a Design<'c>,
    constants: Constants<'c>,
}

pub fn model(name: &Name, design: &Design) -> TokenStream {
    let names = &design.outline.names;
    let (states, inputs, outputs, orders) =
        (names.states.len(), names.inputs.len(), names.outputs.len(), design.orders());
    let most_limits = design.modes.iter().map(|mode| mode.bounds.limits.len()).max().unwrap_or(0);
    let most_slopes = design.modes.iter().map(|mode| limits::slope_count(&mode.bounds.limits)).max().unwrap_or(0);
    let read_flag = |entry: Var| {
        let entry = whole(names.entry(entry));
        quote!(flag.0[#entry])
    };
    let read_jets = |it: Var| {
        let (order, index) = (whole(it.order), whole(it.index));
        if it.kind == Kind::State { read_plant(it) } else { quote!(inputs.0[#order].0[#index]) }
    };

    let defaults = names.variables(Kind::Parameter).zip(design.defaults.iter().copied());
    let mut functions = Functions { design, constants: Constants::new(defaults) };
    let inverse = functions
        .vectors(&read_flag, Clamp::OnRequest, |mode| vec![(&mode.inverse[0], states), (&mode.inverse[1], inputs)]);
    let [limits, slopes] = [None, Some(most_slopes)].map(|slopes| functions.limits(&read_flag, most_limits, slopes));
    let [cost, cost_model] = [None, Some(orders * outputs)].map(|entries| functions.cost(&read_flag, entries));
    let curvatures = functions.by_mode(
        |mode| &mode.bounds.limits,
        |constants, limits| {
            let terms = Vec::from_iter(limits.iter().map(Limit::curvatures));
            let roots = Vec::from_iter(terms.iter().flatten().flat_map(|&(weight, of)| [weight, of]));
            let mut program = Program::new(design.cx, Some(constants), &read_flag, Clamp::Always, &roots);
            limits::curvatures(&mut program, &terms, names, orders * outputs);
            program.tape.code
        },
    );
    let smoothed = functions.vectors(&read_flag, Clamp::Always, |mode| vec![(&mode.smoothed.0, design.smoothed.len())]);
    let dynamics =
        functions.vectors(&read_plant, Clamp::OnRequest, |mode| mode.dynamics.iter().map(|it| (it, states)).collect());
    let definitions = functions.vectors(&read_plant, Clamp::Never, |mode| vec![(&mode.definitions, outputs)]);
    let flag = functions.vectors(&read_jets, Clamp::Always, |mode| vec![(&mode.flag, orders * outputs)]);
    let input_bound = super::input_bounds::body(design, &mut functions.constants);
    let (reset, broken, dwell) = (functions.reset(), functions.broken_by_params(), functions.dwell());
    let (constants, facts) =
        (functions.constants(), facts(name, design, [functions.constants.exprs.len(), most_limits, most_slopes]));
    let (state, input) = (quote!(Vector<Self::States, S>), quote!(Vector<Self::Inputs, S>));
    let point = quote!(constants: &Vector<Self::Constants, S::Real>, state: &#state, input: &#input);
    let at_flag = quote!(mode: Mode, constants: &Vector<Self::Constants, S::Real>, flag: &Vector<Self::Entries, S>);
    let (modes, transitions, visible) = (design.modes.len(), design.transitions.len(), names.flat().len());
    quote! {
        impl Model for Automaton {
            #facts

            #[inline(always)]
            fn mode_index(mode: Mode) -> usize { mode.index() }
            #[inline(always)]
            fn mode(mode: Mode) -> &'static ModeTable<Self> { &MODE_TABLES[mode.index()] }
            #[inline(always)]
            fn transition(transition: Transition) -> &'static TransitionTable<Self> {
                &TRANSITION_TABLES[transition.index()]
            }
            #[inline]
            fn next_hop(from: Mode, to: Mode) -> Option<Transition> { from.next_hop(to) }
            #[inline(always)]
            fn to_bits(switches: Switches) -> u32 { switches.bits() }
            #[inline(always)]
            fn from_bits(bits: u32) -> Switches { Switches::with_bits(bits) }

            #[inline]
            fn constants<S: Real>(params: &Params<S>) -> Vector<Self::Constants, S> {
                let params = Fields::to_vector(params);
                #constants
            }

            #[inline]
            fn broken_by_params<S: Real>(mode: Mode, constants: &Vector<Self::Constants, S>) -> Option<&'static str> {
                #broken
            }

            #[inline]
            fn inverse<S: Scalar, const CLAMP: bool>(#at_flag) -> (#state, #input) { #inverse }
            #[inline]
            fn limits<S: Scalar>(#at_flag) -> Vector<Self::Limits, [S; 2]> { #limits }
            #[inline]
            fn slopes<S: Real>(#at_flag) -> (Vector<Self::Limits, [S; 2]>, Vector<Self::Slopes, S>) { #slopes }
            #[inline]
            fn smoothed<S: Scalar>(#at_flag) -> Vector<Self::Smoothed, S> { #smoothed }
            #[inline]
            fn cost<S: Real>(cost: Self::Cost, #at_flag) -> S { #cost }
            #[inline]
            fn dwell<S: Real>(mode: Mode, constants: &Vector<Self::Constants, S>) -> [S; 2] { #dwell }

            #[inline]
            fn curvatures<S: Real>(
                #at_flag,
                curvature: &mut impl ::core::ops::FnMut(usize, S, &Vector<Self::Entries, S>),
            ) {
                #curvatures
            }

            #[inline]
            fn cost_model<S: Real>(
                cost: Self::Cost,
                #at_flag,
                curvature: &mut dyn ::core::ops::FnMut(Curvature<S>, &Vector<Self::Entries, S>),
            ) -> (S, Vector<Self::Entries, S>) {
                #cost_model
            }

            #[inline]
            fn dynamics<S: Real, const CLAMP: bool>(mode: Mode, #point) -> (#state, #state) {
                #dynamics
            }

            #[inline]
            fn outputs<S: Real>(mode: Mode, #point) -> Vector<Self::Outputs, S> {
                #definitions
            }

            #[inline]
            fn flag<S: Scalar>(
                mode: Mode,
                constants: &Vector<Self::Constants, S::Real>,
                state: &#state,
                inputs: &Vector<Self::Orders, #input>,
            ) -> Vector<Self::Entries, S> {
                #flag
            }

            #[inline]
            fn input_bound<S: Real>(mode: Mode, index: usize, switches: u32, #point) -> Option<Margin<Self, S>> {
                #input_bound
            }

            #[inline]
            fn reset<S: Scalar>(transition: Transition, #point) -> #state {
                #reset
            }
        }

        static_assertions::const_assert_eq!(MODE_TABLES.len(), #modes);
        static_assertions::const_assert_eq!(TRANSITION_TABLES.len(), #transitions);
        static_assertions::assert_eq_size!(State<f32>, [f32; #states]);
        static_assertions::assert_eq_size!(Input<f32>, [f32; #inputs]);
        static_assertions::assert_eq_size!(Flag<f32>, [[f32; #visible]; #orders]);
        static_assertions::assert_impl_all!((State<f64>, Input<f64>, Flag<f64>, Params<f64>, Switches): Copy, Send, Sync);
    }
}

/// The trait's types and constants.
fn facts(name: &Name, design: &Design, [constants, limits, slopes]: [usize; 3]) -> TokenStream {
    let (model, names, orders, is_plain) = (&name.text, &design.outline.names, design.orders(), design.is_plain());
    let hidden = &names.outputs[names.flat().len()..];
    let lists = [&names.switches[..], &names.states, &names.inputs, names.flat(), hidden, &names.parameters];
    let [states, inputs, outputs, parameters] =
        [&names.states, &names.inputs, &names.outputs, &names.parameters].map(Vec::len);
    let [switch_names, state_names, input_names, output_names, hidden_names, parameter_names] = lists.map(|names| {
        let texts = names.iter().map(|name| &name.text);
        quote!(&[#(#texts),*])
    });
    let input_bounds = design.modes.iter().map(|mode| mode.input_bounds.len()).max().unwrap_or(0);
    let cells = design.modes.iter().map(|mode| mode.bounds.cells.0.len()).fold(1, usize::max);
    let gates = design.transitions.iter().map(|transition| transition.gates.len()).fold(1, usize::max);
    let (modes, entries, room) = (design.modes.len(), orders * outputs, super::room::sizes(design, outputs));
    let cost = if names.costs.is_empty() { quote!(::core::convert::Infallible) } else { quote!(super::Cost) };
    let (smoothed, smoothed_names) = (design.smoothed.len(), design.smoothed.iter().map(|&it| names.variable(it)));
    quote! {
        type Cost = #cost;
        type Mode = Mode;
        type Transition = Transition;
        type Switches = Switches;
        type State<T: Real> = State<T>;
        type Input<T: Real> = Input<T>;
        type Flat<T: Real> = Flat<T>;
        type Params<T: Real> = Params<T>;
        type Flag<T: Real> = Flag<T>;
        type States = Count<#states>;
        type Inputs = Count<#inputs>;
        type Outputs = Count<#outputs>;
        type Parameters = Count<#parameters>;
        type InputBounds = Count<#input_bounds>;
        type Modes = Count<#modes>;
        type Constants = Count<#constants>;
        type Limits = Count<#limits>;
        type Slopes = Count<#slopes>;
        type Smoothed = Count<#smoothed>;
        type Orders = Count<#orders>;
        type Entries = Count<#entries>;
        #room

        const PLAIN: bool = #is_plain;
        const CELLS: usize = #cells;
        const GATES: usize = #gates;
        const NAMES: &'static Names = &Names {
            model: #model,
            switches: #switch_names,
            states: #state_names,
            inputs: #input_names,
            outputs: #output_names,
            hidden: #hidden_names,
            params: #parameter_names,
            smoothed: &[#(#smoothed_names),*],
        };
        const MODES: &'static [Mode] = &MODES;
        const TRANSITIONS: &'static [Transition] = &TRANSITIONS;
    }
}

impl<'a, 'c> Functions<'a, 'c> {
    /// A body that depends on the mode through its `key` alone.
    fn by_mode<K: Eq + Hash + Clone>(
        &mut self,
        key: impl Fn(&'a ModeDesign<'c>) -> K,
        body: impl Fn(&mut Constants<'c>, &K) -> TokenStream,
    ) -> TokenStream {
        let cases = self.design.outline.modes.iter().zip(self.design.modes.iter().map(key));
        matching(Subject::Mode, cases, |key| body(&mut self.constants, key))
    }

    /// A body that returns these vectors, padded with zeros to their lengths.
    fn vectors(
        &mut self,
        read: &dyn Fn(Var) -> TokenStream,
        clamp: Clamp,
        vectors: impl Fn(&'a ModeDesign<'c>) -> Vec<(&'a Vec<Expr<'c>>, usize)>,
    ) -> TokenStream {
        self.by_mode(vectors, |constants, vectors| {
            let roots: Vec<Expr> = vectors.iter().flat_map(|vector| vector.0).copied().collect();
            let mut program = Program::new(self.design.cx, Some(constants), read, clamp, &roots);
            let results = Vec::from_iter(vectors.iter().map(|(exprs, length)| program.vector_of(exprs, *length)));
            program.finish(quote!((#(#results),*)))
        })
    }

    /// With a number of `slopes`, it returns those too.
    fn limits(&mut self, read: &dyn Fn(Var) -> TokenStream, length: usize, slopes: Option<usize>) -> TokenStream {
        self.by_mode(
            |mode| &mode.bounds.limits,
            |constants, all| {
                let mut program =
                    Program::new(self.design.cx, Some(constants), read, Clamp::Always, &limits::roots(all));
                let values = limits::values(&mut program, all, length);
                let slopes = slopes.map(|length| limits::slopes(&mut program, all, length));
                let results = [values].into_iter().chain(slopes);
                program.finish(quote!((#(#results),*)))
            },
        )
    }

    /// The parameters that make the design faulty are broken in every mode.
    fn broken_by_params(&mut self) -> TokenStream {
        let cx = self.design.cx;
        let unless = |holds: &TokenStream, text: &str| quote!(if !#holds { return Some(#text); });
        let mut program = Program::new(cx, Some(&mut self.constants), &read_plant, Clamp::Never, &[]);
        for rule in &self.design.rules {
            let holds = limits::tested(&mut program, &rule.condition);
            program.tape.code.extend(unless(&holds, &rule.text));
        }
        let rules = program.tape.code;
        let of_mode = self.by_mode(
            |mode| &mode.bounds.parameter_limits,
            |constants, all| {
                let mut program = Program::new(cx, Some(constants), &read_plant, Clamp::Never, &[]);
                for limit in *all {
                    let holds = limits::test(limits::sides(&mut program, limit), limit.relation);
                    program.tape.code.extend(unless(&holds, limit.origin.text()));
                }
                program.finish(quote!(None))
            },
        );
        quote!(#rules #of_mode)
    }

    fn dwell(&mut self) -> TokenStream {
        let cx = self.design.cx;
        self.by_mode(
            |mode| mode.dwell,
            |constants, [least, most]| {
                let mut program = Program::new(cx, Some(constants), &read_plant, Clamp::Never, &[]);
                let least = program.value(least.unwrap_or(cx.zero()));
                let most = most.map_or(quote!(S::INFINITY), |most| program.value(most).into_token_stream());
                program.finish(quote!([#least, #most]))
            },
        )
    }

    /// With a number of `entries`, it returns the gradient too, and gives the curvature.
    fn cost(&mut self, read: &dyn Fn(Var) -> TokenStream, entries: Option<usize>) -> TokenStream {
        let cx = self.design.cx;
        let (outline, modes) = (&self.design.outline, &self.design.modes);
        let mut costs = Costs { cx, names: &outline.names, constants: &mut self.constants, read, entries };
        let nothing = Piecewise::Piece(Integrand { value: cx.zero(), curvatures: Vec::new(), corners: Vec::new() });
        matching(Subject::Cost, outline.names.costs.iter().zip(0..), |&cost: &usize| {
            let body = |&mode: &usize| costs.body(modes[mode].costs.get(cost).unwrap_or(&nothing));
            matching(Subject::Mode, outline.modes.iter().zip(0..), body)
        })
    }

    fn reset(&mut self) -> TokenStream {
        let names = &self.design.outline.names;
        let cases = self.design.edges().map(|(edge, transition)| (&edge.name, &transition.reset));
        matching(Subject::Transition, cases, |lines| {
            let after = |state: Var| {
                lines.iter().find(|line| line.0 == state).map_or(self.design.cx.variable(state), |line| line.1)
            };
            let values: Vec<Expr> = names.variables(Kind::State).map(after).collect();
            let mut program =
                Program::new(self.design.cx, Some(&mut self.constants), &read_plant, Clamp::Never, &values);
            let result = program.vector_of(&values, values.len());
            program.finish(result)
        })
    }

    fn constants(&self) -> TokenStream {
        let read = |parameter: Var| {
            let index = whole(parameter.index);
            quote!(params.0[#index])
        };
        let mut program = Program::new(self.design.cx, None, &read, Clamp::Never, &[]);
        program.scales = Scales::of_parameters(&self.constants.exprs, &self.constants.defaults);
        let result = program.vector_of(&self.constants.exprs, self.constants.exprs.len());
        program.finish(result)
    }
}

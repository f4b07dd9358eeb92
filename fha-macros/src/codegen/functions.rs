//! The implementation of the runtime's `Model`.

use super::program::{Clamp, Constants, Program, read_plant};
use super::{joined, lexed, spelled};
use crate::analysis::{Design, Limit, ModeDesign, Origin};
use crate::geometry::Relation;
use crate::hash::Map;
use crate::symbolic::{Expr, Kind, Var};
use crate::syntax::Name;
use proc_macro2::TokenStream;
use quote::quote;
use std::hash::Hash;

struct Functions<'a> {
    design: &'a Design,
    constants: Constants,
}

pub fn model(name: &Name, design: &Design) -> TokenStream {
    let names = &design.outline.names;
    let (states, inputs, outputs, orders) =
        (names.states.len(), names.inputs.len(), names.outputs.len(), design.orders());
    let most_limits = design.modes.iter().map(|mode| mode.bounds.limits.len()).max().unwrap_or(0);
    let read_flag = |entry: Var| format!("flag.0[{}]", names.entry(entry));
    let read_jets = |it: Var| {
        if it.kind == Kind::State { read_plant(it) } else { format!("inputs.0[{}].0[{}]", it.order, it.index) }
    };

    let mut functions = Functions { design, constants: Constants::default() };
    let inverse = functions
        .vectors(&read_flag, Clamp::OnRequest, |mode| vec![(&mode.inverse[0], states), (&mode.inverse[1], inputs)]);
    let limits = functions.limits(&read_flag, most_limits);
    let dynamics =
        functions.vectors(&read_plant, Clamp::OnRequest, |mode| mode.dynamics.iter().map(|it| (it, states)).collect());
    let definitions = functions.vectors(&read_plant, Clamp::Never, |mode| vec![(&mode.definitions, outputs)]);
    let flag = functions.vectors(&read_jets, Clamp::Always, |mode| vec![(&mode.flag, orders * outputs)]);
    let (reset, broken) = (functions.reset(), functions.broken_by_params());
    let (constants, facts) = (functions.constants(), facts(name, design, functions.constants.exprs.len(), most_limits));
    let (state, input) = (quote!(Vector<Self::States, S>), quote!(Vector<Self::Inputs, S>));
    let point = quote!(constants: &Vector<Self::Constants, S>, state: &#state, input: &#input);
    let (modes, transitions) = (design.modes.len(), design.transitions.len());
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
            fn inverse<S: Scalar, const CLAMP: bool>(
                mode: Mode,
                constants: &Vector<Self::Constants, S::Real>,
                flag: &Vector<Self::Entries, S>,
            ) -> (#state, #input) {
                #inverse
            }

            #[inline]
            fn limits<S: Scalar>(
                mode: Mode,
                constants: &Vector<Self::Constants, S::Real>,
                flag: &Vector<Self::Entries, S>,
            ) -> Vector<Self::Limits, [S; 2]> {
                #limits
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
            fn flag<S: Real>(
                mode: Mode,
                constants: &Vector<Self::Constants, S>,
                state: &#state,
                inputs: &Vector<Self::Orders, #input>,
            ) -> Vector<Self::Entries, S> {
                #flag
            }

            #[inline]
            fn reset<S: Real>(transition: Transition, #point) -> #state {
                #reset
            }
        }

        static_assertions::const_assert_eq!(MODE_TABLES.len(), #modes);
        static_assertions::const_assert_eq!(TRANSITION_TABLES.len(), #transitions);
        static_assertions::assert_eq_size!(State<f32>, [f32; #states]);
        static_assertions::assert_eq_size!(Input<f32>, [f32; #inputs]);
        static_assertions::assert_eq_size!(Flag<f32>, [[f32; #outputs]; #orders]);
        static_assertions::assert_impl_all!((State<f64>, Input<f64>, Flag<f64>, Params<f64>, Switches): Copy, Send, Sync);
    }
}

/// The trait's types and constants.
fn facts(name: &Name, design: &Design, constants: usize, limits: usize) -> TokenStream {
    let (model, names, orders, is_plain) = (&name.text, &design.outline.names, design.orders(), design.is_plain());
    let lists = [&names.switches, &names.states, &names.inputs, &names.outputs, &names.parameters];
    let [_, states, inputs, outputs, parameters] = lists.map(Vec::len);
    let [switch_names, state_names, input_names, output_names, parameter_names] = lists.map(|names| {
        let texts = names.iter().map(|name| &name.text);
        quote!(&[#(#texts),*])
    });
    let (modes, coefficients, entries) = (design.modes.len(), 2 * orders, orders * outputs);
    let tails = if orders == 2 { 0 } else { orders };
    let most_cells = design.modes.iter().map(|mode| mode.bounds.cells.0.len()).max().unwrap_or(0);
    let (unknowns, pieces) = (entries + 1, if is_plain { 3 } else { 12 + most_cells.min(12) });
    quote! {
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
        type Modes = Count<#modes>;
        type Constants = Count<#constants>;
        type Limits = Count<#limits>;
        type Orders = Count<#orders>;
        type Coefficients = Count<#coefficients>;
        type Tails = Count<#tails>;
        type Entries = Count<#entries>;
        type Unknowns = Count<#unknowns>;
        type Pieces = Count<#pieces>;

        const PLAIN: bool = #is_plain;
        const NAMES: &'static Names = &Names {
            model: #model,
            switches: #switch_names,
            states: #state_names,
            inputs: #input_names,
            outputs: #output_names,
            params: #parameter_names,
        };
        const MODES: &'static [Mode] = &MODES;
        const TRANSITIONS: &'static [Transition] = &TRANSITIONS;
    }
}

/// A `match` on a mode or a transition, with one arm for each distinct body. The commonest is the last.
fn matching<'a, K: Eq + Hash + Clone>(
    subject: &str,
    cases: impl IntoIterator<Item = (&'a Name, K)>,
    mut body: impl FnMut(&K) -> String,
) -> TokenStream {
    let kind = if subject == "mode" { "Mode" } else { "Transition" };
    let (mut arms, mut by_key, mut by_body) = (Vec::<(Vec<String>, String)>::new(), Map::default(), Map::default());
    for (name, key) in cases {
        let arm = *by_key.entry(key).or_insert_with_key(|key| {
            *by_body.entry(body(key)).or_insert_with_key(|body: &String| {
                arms.push((Vec::new(), body.clone()));
                arms.len() - 1
            })
        });
        arms[arm].0.push(format!("{kind}::{}", spelled(name)));
    }
    arms.sort_by_key(|arm| arm.0.len());
    arms.last_mut().into_iter().for_each(|arm| arm.0 = vec!["_".into()]);
    let arms: String =
        arms.iter().map(|(patterns, body)| format!("{} => {{ {body} }}\n", patterns.join(" | "))).collect();
    lexed(&format!("match {subject} {{ {arms} }}"))
}

fn vector(program: &mut Program, exprs: &[Expr], length: usize) -> String {
    let padded = (0..length).map(|index| exprs.get(index).copied().unwrap_or(Expr::ZERO));
    format!("Vector([{}])", joined(padded.map(|expr| program.value(expr))))
}

impl<'a> Functions<'a> {
    fn modes<K>(&self, key: impl Fn(&'a ModeDesign) -> K) -> Vec<(&'a Name, K)> {
        self.design.outline.modes.iter().zip(self.design.modes.iter().map(key)).collect()
    }

    /// A body that returns these vectors, padded with zeros to their lengths.
    fn vectors(
        &mut self,
        read: &dyn Fn(Var) -> String,
        clamp: Clamp,
        vectors: impl Fn(&'a ModeDesign) -> Vec<(&'a Vec<Expr>, usize)>,
    ) -> TokenStream {
        matching("mode", self.modes(vectors), |vectors| {
            let roots: Vec<Expr> = vectors.iter().flat_map(|vector| vector.0).copied().collect();
            let mut program = Program::new(Some(&mut self.constants), read, clamp, &roots);
            let results = joined(vectors.iter().map(|(exprs, length)| vector(&mut program, exprs, *length)));
            format!("{}({results})", program.code)
        })
    }

    fn limits(&mut self, read: &dyn Fn(Var) -> String, length: usize) -> TokenStream {
        matching("mode", self.modes(|mode| &mode.bounds.limits), |limits| {
            let roots: Vec<Expr> = limits.iter().flat_map(|limit| &limit.alternatives).flatten().copied().collect();
            let mut program = Program::new(Some(&mut self.constants), read, Clamp::Always, &roots);
            let pairs = joined(
                (0..length).map(|index| sides(&mut program, limits.get(index)).join(", ")).map(|it| format!("[{it}]")),
            );
            format!("{}Vector([{pairs}])", program.code)
        })
    }

    fn broken_by_params(&mut self) -> TokenStream {
        matching("mode", self.modes(|mode| &mode.bounds.parameter_limits), |limits| {
            let mut program = Program::new(Some(&mut self.constants), &read_plant, Clamp::Never, &[]);
            for limit in *limits {
                let ([left, right], Origin::Require(text) | Origin::Domain(text)) =
                    (sides(&mut program, Some(limit)), &limit.origin);
                let holds = match limit.relation {
                    Relation::Unequal => format!("{left} < {right} || {left} > {right}"),
                    relation => format!("{left} {} {right}", relation.symbol()),
                };
                program.code += &format!("if !({holds}) {{ return Some({text:?}); }}\n");
            }
            program.code + "None"
        })
    }

    fn reset(&mut self) -> TokenStream {
        let names = &self.design.outline.names;
        matching("transition", self.design.edges().map(|(edge, transition)| (&edge.name, &transition.reset)), |lines| {
            let after = |state: Var| lines.iter().find(|line| line.0 == state).map_or(state.into(), |line| line.1);
            let values: Vec<Expr> = names.variables(Kind::State).map(after).collect();
            let mut program = Program::new(Some(&mut self.constants), &read_plant, Clamp::Never, &values);
            let result = vector(&mut program, &values, values.len());
            program.code + &result
        })
    }

    fn constants(&self) -> TokenStream {
        let read = |parameter: Var| format!("params.0[{}]", parameter.index);
        let mut program = Program::new(None, &read, Clamp::Never, &[]);
        let result = vector(&mut program, &self.constants.exprs, self.constants.exprs.len());
        lexed(&(program.code + &result))
    }
}

/// A choice between comparisons holds when the largest of their margins does.
fn sides(program: &mut Program, limit: Option<&Limit>) -> [String; 2] {
    match limit.map_or(&[[Expr::ZERO; 2]][..], |limit| &limit.alternatives) {
        [only] => only.map(|side| program.value(side)),
        alternatives => {
            let margins: Vec<_> = alternatives.iter().map(|[left, right]| program.value(*left - *right)).collect();
            let largest = margins.into_iter().reduce(|largest, margin| program.call("max", &[&largest, &margin]));
            [largest.unwrap_or_else(|| program.value(Expr::ZERO)), program.value(Expr::ZERO)]
        }
    }
}

//! The tables that the runtime reads. Equal lists are written once, which keeps flash and build time small.

use super::limits;
use super::tokens::{float, mention, whole, word};
use crate::analysis::{Curved, Design, Gate, ModeDesign, Origin, TransitionDesign};
use crate::budget::Budget;
use crate::geometry::{Coordinates, Pattern, Region, Row};
use crate::hash::{Map, Set};
use crate::model::{Edge, Outline};
use crate::symbolic::Rational;
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, quote};
use std::fmt::Debug;

type Origins = Map<Row, Origin>;

struct Tables<'a> {
    outline: &'a Outline,
    budget: &'a Budget,
    code: TokenStream,
    /// The constant that holds each list, by the list's text: tokens cannot be compared.
    shared: Map<String, TokenStream>,
    rows: Map<Vec<(Row, Option<Origin>, bool)>, TokenStream>,
}

pub fn all(design: &Design) -> TokenStream {
    let (outline, budget) = (&design.outline, design.cx.budget());
    let mut tables = Tables { outline, budget, code: TokenStream::new(), shared: Map::default(), rows: Map::default() };
    let mode_tables: Vec<_> = design.modes.iter().map(|mode| tables.mode(mode)).collect();
    let transition_tables: Vec<_> =
        design.edges().map(|(edge, it)| tables.transition(edge, it, &design.modes[edge.source])).collect();
    let (modes, transitions) = (whole(outline.modes.len()), whole(outline.edges.len()));
    let (mode_variants, transition_variants) =
        (outline.modes.iter().map(mention), outline.edges.iter().map(|edge| mention(&edge.name)));
    let costs = (!outline.names.costs.is_empty()).then(|| {
        let (count, variants) = (whole(outline.names.costs.len()), outline.names.costs.iter().map(mention));
        quote!(pub(super) const COSTS: [super::Cost; #count] = [#(super::Cost::#variants),*];)
    });
    let (mode_names, transition_names) =
        (outline.modes.iter().map(|name| &name.text), outline.edges.iter().map(|edge| &edge.name.text));
    let (transition_costs, redundant) =
        (design.transitions.iter().map(|it| float(it.cost)), design.transitions.iter().map(|it| it.is_redundant));
    let (lists, next_hops) = (tables.code, next_hops(design));
    quote! {
        #lists
        pub(super) const MODES: [Mode; #modes] = [#(Mode::#mode_variants),*];
        pub(super) const TRANSITIONS: [Transition; #transitions] = [#(Transition::#transition_variants),*];
        #costs
        pub(super) static MODE_TABLES: [ModeTable<Automaton>; #modes] = [#(#mode_tables),*];
        pub(super) static TRANSITION_TABLES: [TransitionTable<Automaton>; #transitions] = [#(#transition_tables),*];
        // Apart from the tables, so that firmware that prints no name links none.
        pub(super) static MODE_NAMES: [&str; #modes] = [#(#mode_names),*];
        pub(super) static TRANSITION_NAMES: [&str; #transitions] = [#(#transition_names),*];
        pub(super) static TRANSITION_COSTS: [f64; #transitions] = [#(#transition_costs),*];
        pub(super) static REDUNDANT: [bool; #transitions] = [#(#redundant),*];
        #next_hops
    }
}

/// An index past the last transition stands for none.
fn next_hops(design: &Design) -> TokenStream {
    let (modes, none) = (whole(design.modes.len()), design.transitions.len());
    let element = if none < 256 { quote!(u8) } else { quote!(u16) };
    let rows = design.next_hops.iter().map(|hops| {
        let hops = hops.iter().map(|hop| whole(hop.unwrap_or(none)));
        quote!([#(#hops),*])
    });
    let rows = if design.is_shell { quote!([0; #modes]; #modes) } else { quote!(#(#rows),*) };
    quote!(pub(super) static NEXT_HOPS: [[#element; #modes]; #modes] = [#rows];)
}

/// The runtime's enums name their variants as the compiler's do.
fn variant(value: impl Debug) -> Ident {
    word(&format!("{value:?}"))
}

fn pattern(switches: Pattern) -> TokenStream {
    let [mask, value] = [switches.mask, switches.value].map(Literal::u32_unsuffixed);
    quote!(Pattern { mask: #mask, value: #value })
}

fn origin(origin: Option<&Origin>) -> TokenStream {
    let kind = word(match origin {
        None | Some(Origin::Region(_)) => "Region",
        Some(Origin::Require(_)) => "Require",
        Some(Origin::StateBound(_)) => "StateBound",
        Some(Origin::Domain(_)) => "Domain",
    });
    let text = origin.map_or("", Origin::text);
    quote!(Origin::#kind(#text))
}

impl Tables<'_> {
    fn slice(&mut self, element: impl ToTokens, items: impl IntoIterator<Item = impl ToTokens>) -> TokenStream {
        let mut items = items.into_iter().peekable();
        if items.peek().is_none() || self.budget.is_spent() {
            return quote!(&[]);
        }
        let (items, count) = (quote!(#(#items),*), self.shared.len());
        let text = items.to_string();
        self.budget.charge(text.len() / 16);
        let declare = || {
            let name = word(&format!("T{count}"));
            self.code.extend(quote!(const #name: &[#element] = &[#items];));
            name.into_token_stream()
        };
        self.shared.entry(text).or_insert_with(declare).clone()
    }

    fn entries<'a>(&mut self, entries: impl Iterator<Item = (&'a usize, &'a Rational)>) -> TokenStream {
        let entries = entries.map(|(&entry, value)| {
            let (entry, value) = (whole(entry), float(value.to_f64()));
            quote!((#entry, Number::new(#value)))
        });
        self.slice(quote!((u16, Number)), entries)
    }

    fn point(&mut self, point: &Coordinates) -> TokenStream {
        self.entries(point.iter())
    }

    fn rows(&mut self, rows: &[Row], origins: &Origins, singularities: &Set<Row>) -> TokenStream {
        let key: Vec<_> =
            rows.iter().map(|row| (row.clone(), origins.get(row).cloned(), singularities.contains(row))).collect();
        if let Some(known) = self.rows.get(&key) {
            return known.clone();
        }
        let items = key.iter().enumerate().map(|(index, (row, source, is_singular))| {
            let terms = self.entries(row.value.terms.iter().map(|term| (&term.0, &term.1)));
            let (offset, relation) = (float(row.value.offset.to_f64()), variant(row.relation));
            let (origin, opposes) = (origin(source.as_ref()), index > 0 && row.opposes(&rows[index - 1]));
            quote! {
                Row {
                    terms: #terms, offset: Number::new(#offset), relation: Relation::#relation, origin: #origin,
                    opposes: #opposes, is_singular: #is_singular
                }
            }
        });
        let items: Vec<_> = items.collect();
        let name = self.slice(word("Row"), items);
        self.rows.insert(key, name.clone());
        name
    }

    fn curved<'r>(&mut self, all: impl Iterator<Item = &'r Curved>) -> TokenStream {
        let item = |Curved { limit, negated, relation, crossed, text }: &Curved| {
            let (limit, relation) = (whole(*limit), variant(relation));
            quote! {
                Curved {
                    limit: #limit, negated: #negated, relation: Relation::#relation, crossed: #crossed, text: #text
                }
            }
        };
        self.slice(word("Curved"), all.map(item))
    }

    /// `region` is in the flag of `mode`.
    fn cells(&mut self, region: &Region, origins: &Origins, mode: &ModeDesign) -> TokenStream {
        let cells = region.0.iter().map(|cell| {
            let affine: Vec<_> = cell.rows.iter().filter(|row| !mode.curved.contains_key(row)).cloned().collect();
            let (switches, rows) = (pattern(cell.switches), self.rows(&affine, origins, &mode.bounds.singularities));
            let curved = self.curved(cell.rows.iter().filter_map(|row| mode.curved.get(row)));
            quote!(Cell { switches: #switches, rows: #rows, curved: #curved })
        });
        let cells: Vec<_> = cells.collect();
        self.slice(word("Cell"), cells)
    }

    fn outputs(&mut self, mode: &ModeDesign) -> TokenStream {
        let outputs = mode.outputs.iter().map(|output| {
            let Some(it) = output else { return quote!(None) };
            let ([order, read, fixed], of_states, held) =
                ([it.order, it.read, it.fixed].map(whole), it.of_states, it.held);
            quote!(Some(Output { order: #order, read: #read, fixed: #fixed, of_states: #of_states, held: #held }))
        });
        self.slice(quote!(Option<Output>), outputs)
    }

    fn limits(&mut self, mode: &ModeDesign) -> TokenStream {
        let names = &self.outline.names;
        let limits = mode.bounds.limits.iter().zip(limits::layout(&mode.bounds.limits)).map(|(limit, slopes)| {
            let (relation, origin) = (variant(limit.relation), origin(Some(&limit.origin)));
            let binds = limit.binds.map(pattern).map_or(quote!(None), |switches| quote!(Some(#switches)));
            let reads = slopes.reads.iter().map(|&entry| whole(names.entry(entry)));
            let (first, is_affine, opposes) = (whole(slopes.first), limit.is_affine(), slopes.opposes);
            let number = |alternative| mode.bounds.limits.iter().position(|it| *it == alternative);
            let alternatives = limit.one_by_one().filter_map(number).map(whole);
            quote! {
                Limit {
                    relation: Relation::#relation, origin: #origin, binds: #binds, reads: &[#(#reads),*], first: #first,
                    is_affine: #is_affine, opposes: #opposes, alternatives: &[#(#alternatives),*]
                }
            }
        });
        self.slice(word("Limit"), limits)
    }

    fn mode(&mut self, mode: &ModeDesign) -> TokenStream {
        let passages = mode.passages.iter().map(|(cells, inside)| {
            let ([first, second], inside) = (cells.map(whole), self.point(inside));
            quote!(Passage { cells: [#first, #second], inside: #inside })
        });
        let passages: Vec<_> = passages.collect();
        let outputs = self.outputs(mode);
        let states = self.slice(word("Role"), mode.roles.iter().map(variant).map(|role| quote!(Role::#role)));
        let invariant = self.cells(&mode.invariant, &Origins::default(), mode);
        let cells = self.cells(&mode.bounds.cells, &mode.reasons, mode);
        let (passages, limits) = (self.slice(word("Passage"), passages), self.limits(mode));
        let smoothed = self.slice(word("bool"), &mode.smoothed.1);
        let outgoing = mode.outgoing.iter().map(|&edge| mention(&self.outline.edges[edge].name));
        quote! {
            ModeTable {
                outputs: #outputs, states: #states, invariant: #invariant, cells: #cells, passages: #passages,
                limits: #limits, smoothed: #smoothed, outgoing: &[#(Transition::#outgoing),*]
            }
        }
    }

    fn gate(&mut self, gate: &Gate, origins: &Origins) -> TokenStream {
        let (from, to, switches) = (whole(gate.from), whole(gate.to), pattern(gate.switches));
        let [guard, surfaces] =
            [&gate.guard, &gate.face.surfaces].map(|rows| self.rows(rows, &Origins::default(), &Set::default()));
        let (edges, inside) = (self.rows(&gate.face.edges, origins, &Set::default()), self.point(&gate.face.inside));
        let curved = self.curved(gate.curved.iter());
        quote! {
            Gate {
                from: #from, to: #to, switches: #switches, guard: #guard, surfaces: #surfaces, edges: #edges,
                inside: #inside, curved: #curved
            }
        }
    }

    fn transition(&mut self, edge: &Edge, transition: &TransitionDesign, mode: &ModeDesign) -> TokenStream {
        let gates: Vec<_> = transition.gates.iter().map(|gate| self.gate(gate, &mode.reasons)).collect();
        let (guard, gates) =
            (self.cells(&transition.guard, &Origins::default(), mode), self.slice(word("Gate"), gates));
        let [source, target] = [edge.source, edge.target].map(|mode| mention(&self.outline.modes[mode]));
        let (cost, keeps_flag) = (float(transition.cost), transition.keeps_flag);
        quote! {
            TransitionTable {
                source: Mode::#source, target: Mode::#target, cost: Number::new(#cost), guard: #guard, gates: #gates,
                keeps_flag: #keeps_flag
            }
        }
    }
}

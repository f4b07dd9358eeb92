//! The tables that the runtime reads. Equal lists are written once, which keeps flash and build time small.

use super::limits;
use super::{float, joined, lexed, spelled};
use crate::analysis::{Curved, Design, Gate, ModeDesign, Origin, TransitionDesign};
use crate::geometry::{Coordinates, Pattern, Region, Row};
use crate::hash::Map;
use crate::model::{Edge, Names};
use crate::symbolic::Rational;
use crate::syntax::Name;
use proc_macro2::TokenStream;
use std::fmt::Write;

type Origins = Map<Row, Origin>;

struct Tables<'a> {
    names: &'a Names,
    modes: Vec<String>,
    transitions: Vec<String>,
    code: String,
    /// The constant that holds each value.
    shared: Map<String, String>,
    rows: Map<Vec<(Row, Option<Origin>)>, String>,
}

pub fn all(design: &Design) -> TokenStream {
    let outline = &design.outline;
    let mut tables = Tables {
        names: &outline.names,
        modes: outline.modes.iter().map(|name| format!("Mode::{}", spelled(name))).collect(),
        transitions: outline.edges.iter().map(|edge| format!("Transition::{}", spelled(&edge.name))).collect(),
        code: String::new(),
        shared: Map::default(),
        rows: Map::default(),
    };
    let modes = design.modes.iter().map(|mode| tables.mode(mode)).collect();
    let transitions =
        design.edges().map(|(edge, it)| tables.transition(edge, it, &design.modes[edge.source])).collect();
    tables.array("const MODES", "Mode", tables.modes.clone());
    tables.array("const TRANSITIONS", "Transition", tables.transitions.clone());
    if !outline.names.costs.is_empty() {
        let costs = outline.names.costs.iter().map(|name| format!("super::Cost::{}", spelled(name)));
        tables.array("const COSTS", "super::Cost", costs.collect());
    }
    tables.array("static MODE_TABLES", "ModeTable<Automaton>", modes);
    tables.array("static TRANSITION_TABLES", "TransitionTable<Automaton>", transitions);
    // Apart from the tables, so that firmware that prints no name links none.
    let quoted = |name: &Name| format!("{:?}", name.text);
    tables.array("static MODE_NAMES", "&str", outline.modes.iter().map(quoted).collect());
    tables.array("static TRANSITION_NAMES", "&str", outline.edges.iter().map(|edge| quoted(&edge.name)).collect());
    tables.array(
        "static TRANSITION_COSTS",
        "f64",
        design.transitions.iter().map(|transition| float(transition.cost)).collect(),
    );
    tables.array("static REDUNDANT", "bool", design.transitions.iter().map(|it| it.is_redundant.to_string()).collect());
    tables.next_hops(design);
    lexed(&tables.code)
}

fn number(value: &Rational) -> String {
    format!("Number::new({})", float(value.to_f64()))
}

fn pattern(switches: Pattern) -> String {
    format!("Pattern {{ mask: {}, value: {} }}", switches.mask, switches.value)
}

fn origin(origin: Option<&Origin>) -> String {
    origin.map_or(r#"Origin::Region("")"#.into(), |origin| format!("Origin::{origin:?}"))
}

impl Tables<'_> {
    fn array(&mut self, item: &str, element: &str, items: Vec<String>) {
        _ = writeln!(self.code, "pub(super) {item}: [{element}; {}] = [{}];", items.len(), items.join(", "));
    }

    fn slice(&mut self, element: &str, items: impl IntoIterator<Item = String>) -> String {
        let (items, count) = (joined(items), self.shared.len());
        crate::budget::spend(items.len() / 16);
        if items.is_empty() {
            return "&[]".into();
        }
        let declare = |items: &String| {
            _ = writeln!(self.code, "const T{count}: &[{element}] = &[{items}];");
            format!("T{count}")
        };
        self.shared.entry(items).or_insert_with_key(declare).clone()
    }

    fn entries<'a>(&mut self, entries: impl Iterator<Item = (&'a usize, &'a Rational)>) -> String {
        self.slice("(u16, Number)", entries.map(|(entry, value)| format!("({entry}, {})", number(value))))
    }

    fn point(&mut self, point: &Coordinates) -> String {
        self.entries(point.iter())
    }

    fn rows(&mut self, rows: &[Row], origins: &Origins) -> String {
        let key: Vec<_> = rows.iter().map(|row| (row.clone(), origins.get(row).cloned())).collect();
        if let Some(known) = self.rows.get(&key) {
            return known.clone();
        }
        let items = key.iter().enumerate().map(|(index, (row, source))| {
            let terms = self.entries(row.value.terms.iter().map(|term| (&term.0, &term.1)));
            let (offset, relation, origin) = (number(&row.value.offset), row.relation, origin(source.as_ref()));
            let opposes = index > 0 && row.opposes(&rows[index - 1]);
            format!(
                "Row {{ terms: {terms}, offset: {offset}, relation: Relation::{relation:?}, origin: {origin}, \
                 opposes: {opposes} }}"
            )
        });
        let items: Vec<_> = items.collect();
        let name = self.slice("Row", items);
        self.rows.insert(key, name.clone());
        name
    }

    fn curved<'c>(&mut self, all: impl Iterator<Item = &'c Curved>) -> String {
        let item = |Curved { limit, negated, relation, crossed, text }: &Curved| {
            format!(
                "Curved {{ limit: {limit}, negated: {negated}, relation: Relation::{relation:?}, crossed: {crossed}, \
                 text: {text:?} }}"
            )
        };
        self.slice("Curved", all.map(item))
    }

    /// `region` is in the flag of `mode`.
    fn cells(&mut self, region: &Region, origins: &Origins, mode: &ModeDesign) -> String {
        let cells = region.0.iter().map(|cell| {
            let affine: Vec<_> = cell.rows.iter().filter(|row| !mode.curved.contains_key(row)).cloned().collect();
            let (rows, curved) =
                (self.rows(&affine, origins), self.curved(cell.rows.iter().filter_map(|row| mode.curved.get(row))));
            format!("Cell {{ switches: {}, rows: {rows}, curved: {curved} }}", pattern(cell.switches))
        });
        let cells: Vec<_> = cells.collect();
        self.slice("Cell", cells)
    }

    fn mode(&mut self, mode: &ModeDesign) -> String {
        let outputs = mode.outputs.iter().map(|output| match output {
            Some(it) => {
                format!(
                    "Some(Output {{ order: {}, read: {}, fixed: {}, of_states: {}, held: {} }})",
                    it.order, it.read, it.fixed, it.of_states, it.held
                )
            }
            None => "None".into(),
        });
        let limits = mode.bounds.limits.iter().zip(limits::layout(&mode.bounds.limits)).map(|(limit, slopes)| {
            format!(
                "Limit {{ relation: Relation::{:?}, origin: {}, binds: {}, reads: &{:?}, first: {}, \
                 is_affine: {}, opposes: {} }}",
                limit.relation,
                origin(Some(&limit.origin)),
                limit.binds.map_or("None".into(), |switches| format!("Some({})", pattern(switches))),
                slopes.reads.iter().map(|&entry| self.names.entry(entry)).collect::<Vec<_>>(),
                slopes.first,
                limit.is_affine(),
                slopes.opposes,
            )
        });
        let limits: Vec<_> = limits.collect();
        let passages = mode
            .passages
            .iter()
            .map(|(cells, inside)| format!("Passage {{ cells: {cells:?}, inside: {} }}", self.point(inside)));
        let passages: Vec<_> = passages.collect();
        format!(
            "ModeTable {{ outputs: {}, states: {}, invariant: {}, cells: {}, passages: {}, \
             limits: {}, smoothed: {}, outgoing: &[{}] }}",
            self.slice("Option<Output>", outputs),
            self.slice("Role", mode.roles.iter().map(|role| format!("Role::{role:?}"))),
            self.cells(&mode.invariant, &Origins::default(), mode),
            self.cells(&mode.bounds.cells, &mode.reasons, mode),
            self.slice("Passage", passages),
            self.slice("Limit", limits),
            self.slice("bool", mode.smoothed.1.iter().map(bool::to_string)),
            joined(mode.outgoing.iter().map(|&edge| self.transitions[edge].clone())),
        )
    }

    fn gate(&mut self, gate: &Gate, origins: &Origins) -> String {
        format!(
            "Gate {{ from: {}, to: {}, switches: {}, guard: {}, surfaces: {}, edges: {}, inside: {}, \
             curved: {} }}",
            gate.from,
            gate.to,
            pattern(gate.switches),
            self.rows(&gate.guard, &Origins::default()),
            self.rows(&gate.face.surfaces, &Origins::default()),
            self.rows(&gate.face.edges, origins),
            self.point(&gate.face.inside),
            self.curved(gate.curved.iter()),
        )
    }

    fn transition(&mut self, edge: &Edge, transition: &TransitionDesign, source: &ModeDesign) -> String {
        let gates: Vec<_> = transition.gates.iter().map(|gate| self.gate(gate, &source.reasons)).collect();
        let (guard, gates) = (self.cells(&transition.guard, &Origins::default(), source), self.slice("Gate", gates));
        format!(
            "TransitionTable {{ source: {}, target: {}, cost: Number::new({}), guard: {guard}, \
             gates: {gates}, keeps_flag: {} }}",
            self.modes[edge.source],
            self.modes[edge.target],
            float(transition.cost),
            transition.keeps_flag,
        )
    }

    /// An index past the last transition stands for none.
    fn next_hops(&mut self, design: &Design) {
        let (modes, none) = (design.modes.len(), design.transitions.len());
        let element = if none < 256 { "u8" } else { "u16" };
        let row =
            |hops: &Vec<Option<usize>>| format!("{:?}", hops.iter().map(|hop| hop.unwrap_or(none)).collect::<Vec<_>>());
        let rows =
            if design.is_shell { format!("[0; {modes}]; {modes}") } else { joined(design.next_hops.iter().map(row)) };
        _ = writeln!(self.code, "pub(super) static NEXT_HOPS: [[{element}; {modes}]; {modes}] = [{rows}];");
    }
}

//! The names in a model: all that the generated types need, and all that is left after an error.

use crate::hash::{Map, Set};
use crate::symbolic::{Kind, Naming, Var};
use crate::syntax::{Module, Name};

/// The fields of the generated structs.
#[derive(Clone)]
pub struct Names {
    pub switches: Vec<Name>,
    pub states: Vec<Name>,
    pub inputs: Vec<Name>,
    pub outputs: Vec<Name>,
    /// How many of the `outputs`, at their end, only carry held states and are not fields.
    pub hidden: usize,
    pub parameters: Vec<Name>,
    /// The variants of `Cost`.
    pub costs: Vec<Name>,
    /// The `const`s and `let`s, which are not fields.
    pub aliases: Vec<Name>,
}

impl Names {
    pub fn of(&self, kind: Kind) -> &[Name] {
        match kind {
            Kind::Parameter => &self.parameters,
            Kind::State => &self.states,
            Kind::Input => &self.inputs,
            Kind::Output => &self.outputs,
        }
    }

    /// The fields of `Flat`.
    pub fn flat(&self) -> &[Name] {
        &self.outputs[..self.outputs.len() - self.hidden]
    }

    pub fn variables(&self, kind: Kind) -> impl Iterator<Item = Var> + use<> {
        (0..self.of(kind).len()).map(move |index| Var::new(kind, index))
    }

    /// The states, then the inputs.
    pub fn plant_variables(&self) -> impl Iterator<Item = Var> + use<> {
        self.variables(Kind::State).chain(self.variables(Kind::Input))
    }

    /// Where a flat output's derivative stands in a flag.
    pub fn entry(&self, variable: Var) -> usize {
        variable.order * self.outputs.len() + variable.index
    }

    pub fn at_entry(&self, entry: usize) -> Var {
        Var { kind: Kind::Output, index: entry % self.outputs.len(), order: entry / self.outputs.len() }
    }
}

impl Naming for Names {
    fn name(&self, variable: Var) -> String {
        self.of(variable.kind)[variable.index].text.clone()
    }
}

/// A transition's name and ends.
#[derive(Clone)]
pub struct Edge {
    pub name: Name,
    pub source: usize,
    pub target: usize,
}

pub struct Outline {
    pub names: Names,
    pub modes: Vec<Name>,
    pub edges: Vec<Edge>,
    /// Whether it has every name that the user can expect, and is within the limits.
    pub is_whole: bool,
}

impl Outline {
    /// Repeated names count once, and an unknown mode stands for the first.
    pub fn of(module: &Module) -> Self {
        let mut bodies: Vec<_> = module.modes.iter().map(|mode| &mode.body).collect();
        bodies.insert(module.modes_before_outputs, &module.shared);
        let costs: Vec<_> = bodies.iter().flat_map(|body| &body.costs).map(|cost| cost_variant(&cost.name)).collect();
        let names = Names {
            hidden: 0,
            costs: once_each(&costs),
            switches: once_each(&module.switches),
            states: once_each(&module.states),
            inputs: once_each(&module.inputs),
            outputs: once_each(bodies.iter().flat_map(|body| &body.outputs).map(|output| &output.0)),
            parameters: once_each(module.parameters.iter().map(|parameter| &parameter.name)),
            aliases: once_each(bodies.iter().flat_map(|body| &body.lets).chain(&module.constants).map(|it| &it.name)),
        };
        let modes = once_each(module.modes.iter().map(|mode| &mode.name));
        let indices: Map<&str, usize> = modes.iter().enumerate().map(|(index, name)| (&*name.text, index)).collect();
        let index = |name: &Name| indices.get(&*name.text).copied().unwrap_or(0);
        let mut seen = Set::default();
        let edges = (module.transitions.iter().filter(|transition| seen.insert(&transition.name.text)))
            .map(|it| Edge { name: it.name.clone(), source: index(&it.source), target: index(&it.target) })
            .collect();
        Self { is_whole: !modes.is_empty() && !module.skipped_a_declaration, names, modes, edges }
    }
}

pub fn cost_variant(name: &Name) -> Name {
    Name { text: variant(name.in_camel_case()), ..name.clone() }
}

/// `text`, made fit to name an enum's variant.
pub fn variant(text: String) -> String {
    match text.chars().next() {
        Some(first) if first.is_alphabetic() && text != "Self" => text,
        Some(_) => format!("_{text}"),
        None => "__".into(),
    }
}

fn once_each<'a>(names: impl IntoIterator<Item = &'a Name>) -> Vec<Name> {
    let mut seen = Set::default();
    names.into_iter().filter(|name| seen.insert(&name.text)).cloned().collect()
}

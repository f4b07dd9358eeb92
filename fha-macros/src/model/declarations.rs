//! What each name stands for. Every name in the model is checked here, also in branches that no mode takes.

use super::Names;
use super::functions;
use super::outline::cost_variant;
use super::terms::Terms;
use crate::diagnostic::{Code, Diagnostic, Report, quoted_list};
use crate::hash::{Map, Set};
use crate::spelling::nearest;
use crate::symbolic::{Context, Expr, Flow, Kind, Substitution, Var};
use crate::syntax::{Binding, Body, Module, Name, Shape, Term};

#[derive(Clone, Copy)]
pub enum Meaning<'a> {
    Switch(usize),
    Variable(Var),
    /// A `const` or a `let`.
    Alias(&'a Binding),
}

pub struct Declarations<'a, 'c> {
    pub cx: Context<'c>,
    pub module: &'a Module,
    pub names: &'a Names,
    /// The names that mean the same in every mode.
    pub shared: Map<&'a str, Meaning<'a>>,
    /// The parameters' defaults, once they are lowered.
    pub defaults: Vec<Expr<'c>>,
    pub terms: Terms<'c>,
}

impl<'a, 'c> Declarations<'a, 'c> {
    pub fn new(cx: Context<'c>, module: &'a Module, names: &'a Names, report: &mut Report) -> Option<Self> {
        let mut this = Self { cx, module, names, shared: Map::default(), defaults: Vec::new(), terms: Terms::new(cx) };
        // After a malformed statement, a name that seems unknown may well have been declared in it.
        let is_complete = !module.skipped_a_declaration;
        this.declare(report);
        if is_complete {
            this.check_uses(report);
            this.check_transitions(report);
        }
        report.is_clean().then_some(this)
    }

    /// The `flat` statements that hold in the mode with this body.
    pub fn outputs_of(&self, body: &'a Body) -> &'a [(Name, Option<Term>)] {
        if body.outputs.is_empty() { &self.module.shared.outputs } else { &body.outputs }
    }

    pub fn output(&self, name: &Name) -> Var {
        Var::new(Kind::Output, self.names.outputs.iter().position(|output| output.text == name.text).unwrap_or(0))
    }

    /// Puts each parameter's default in its place.
    pub fn at_defaults(&self) -> Substitution<'c> {
        Substitution::new(self.names.variables(Kind::Parameter).zip(self.defaults.iter().copied()))
    }

    /// Each state whose derivative is a state too, and that state.
    pub fn rate_states(&self) -> impl Iterator<Item = (Var, Var)> {
        self.module.rate_states.iter().map(|&(state, rate)| (Var::new(Kind::State, state), Var::new(Kind::State, rate)))
    }

    /// Differentiation in time, by which `der(q)` reads `q_dot`.
    pub fn flow(&self) -> Flow<'c> {
        Flow::new(self.rate_states().map(|(state, rate)| (state, self.cx.variable(rate))))
    }

    fn declare(&mut self, report: &mut Report) {
        let module = self.module;
        let variable = |kind| move |(index, name)| (name, Meaning::Variable(Var::new(kind, index)));
        let aliases = module.constants.iter().chain(&module.shared.lets);
        let declared = (module.switches.iter().enumerate().map(|(index, name)| (name, Meaning::Switch(index))))
            .chain(module.states.iter().enumerate().map(variable(Kind::State)))
            .chain(module.inputs.iter().enumerate().map(variable(Kind::Input)))
            .chain(module.parameters.iter().map(|it| &it.name).enumerate().map(variable(Kind::Parameter)))
            .chain(aliases.map(|binding| (&binding.name, Meaning::Alias(binding))));
        for (name, meaning) in declared {
            match self.shared.insert(&name.text, meaning) {
                Some(Meaning::Variable(known)) if self.rate_states().any(|pair| pair.1 == known) => {
                    report.add(twice(name).note("a higher derivative in an equation brings a state of this name"));
                }
                Some(_) => report.add(twice(name)),
                None => {}
            }
        }
        let shared_outputs: Set<&str> = module.shared.outputs.iter().map(|output| &*output.0.text).collect();
        for mode in &module.modes {
            let lets = || mode.body.lets.iter().map(|binding| &binding.name);
            let is_output = |name: &Name| match &mode.body.outputs[..] {
                [] => shared_outputs.contains(&*name.text),
                own => own.iter().any(|output| output.0.text == name.text && output.1.is_some()),
            };
            lets().filter(|name| self.shared.contains_key(&*name.text) || is_output(name)).for_each(|name| {
                report.add(twice(name).help("a `let` is either shared, or defined in each mode"));
            });
            check_distinct(lets(), report);
        }
        for body in module.bodies() {
            check_distinct(body.held.iter(), report);
            check_distinct(body.outputs.iter().map(|output| &output.0), report);
            check_distinct(body.inverse.iter().flatten().map(|line| &line.name), report);
            let defined = body.outputs.iter().filter(|output| output.1.is_some()).map(|output| &output.0);
            defined.filter(|name| self.shared.contains_key(&*name.text)).for_each(|name| report.add(twice(name)));
        }
        self.check_costs(report);
        check_distinct(module.modes.iter().map(|mode| &mode.name), report);
        check_distinct(module.transitions.iter().map(|transition| &transition.name), report);
    }

    fn check_costs(&self, report: &mut Report) {
        let mut variants = Map::default();
        for body in self.module.bodies() {
            check_distinct(body.costs.iter().map(|cost| &cost.name), report);
            for name in body.costs.iter().map(|cost| &cost.name) {
                let variant = cost_variant(name).text;
                let first: &Name = variants.entry(variant.clone()).or_insert(name);
                if first.text != name.text {
                    let headline = format!("`{first}` and `{name}` would both be called `Cost::{variant}`");
                    report.add(Code::Syntax.at(name.span, headline).help("rename one of them"));
                }
            }
        }
    }

    fn check_uses(&self, report: &mut Report) {
        let module = self.module;
        let mut known: Set<&str> = self.shared.keys().copied().chain(["pi", "PI", "π"]).collect();
        for body in module.bodies() {
            known.extend(body.lets.iter().map(|binding| &*binding.name.text));
            known.extend(body.outputs.iter().filter(|output| output.1.is_some()).map(|output| &*output.0.text));
        }
        let mut reported = Set::default();
        let mut check = |name: &'a Name, report: &mut Report| {
            if !known.contains(&*name.text) && reported.len() < 16 && reported.insert(&name.text) {
                report.add(unknown(name, &known));
            }
        };
        let resets = || module.transitions.iter().flat_map(|transition| &transition.reset);
        let clauses = module.transitions.iter().flat_map(|it| [&it.guard, &it.priority, &it.cost]).flatten();
        let values = module.constants.iter().chain(&module.parameters).chain(resets()).map(|binding| &binding.value);
        for term in values.chain(module.bodies().flat_map(Body::terms)).chain(clauses) {
            term.each(&mut |term: &'a Term| match &term.shape {
                Shape::Name(name) => check(name, report),
                Shape::Call(name, arguments) => {
                    report.keep(functions::check_call(name, arguments, known.contains(&*name.text)));
                }
                _ => {}
            });
        }
        for body in module.bodies() {
            body.outputs.iter().map(|output| &output.0).chain(&body.held).for_each(|name| check(name, report));
            body.inverse.iter().flatten().for_each(|line| check(&line.name, report));
        }
        resets().for_each(|line| check(&line.name, report));
    }

    fn check_transitions(&self, report: &mut Report) {
        let module = self.module;
        if let (Some((_, place)), false) = (module.selection, module.modes.is_empty()) {
            let error =
                Code::Syntax.at(place, "`transitions` chooses among derived transitions, but modes are written");
            report.add(error.help("remove it, or remove the modes and transitions"));
        }
        if let (Some(first), true) = (module.transitions.first(), module.modes.is_empty()) {
            let error = Code::UnknownName.at(first.source.span, format!("there is no mode `{}`", first.source));
            return report.add(error.help("with no `mode` written the transitions are derived, and cannot be written"));
        }
        let modes: Set<&str> = module.modes.iter().map(|mode| &*mode.name.text).collect();
        let ends = module.transitions.iter().flat_map(|transition| [&transition.source, &transition.target]);
        let ends = ends.chain(module.initial.iter().filter(|_| !modes.is_empty()));
        for name in ends.filter(|name| !modes.contains(&*name.text)).take(16) {
            let error = Code::UnknownName.at(name.span, format!("there is no mode `{name}`"));
            report.add(match nearest(&name.text, modes.iter().copied()) {
                Some(nearest) => error.help(format!("did you mean `{nearest}`?")),
                None => {
                    error.note(format!("the modes are {}", quoted_list(module.modes.iter().map(|mode| &mode.name))))
                }
            });
        }
        for transition in &module.transitions {
            check_distinct(transition.reset.iter().map(|line| &line.name), report);
        }
    }
}

fn twice(name: &Name) -> Diagnostic {
    Code::Syntax.at(name.span, format!("`{name}` is defined twice"))
}

fn check_distinct<'a>(names: impl Iterator<Item = &'a Name>, report: &mut Report) {
    let mut seen = Set::default();
    names.filter(|name| !seen.insert(&name.text)).for_each(|name| report.add(twice(name)));
}

fn unknown(name: &Name, known: &Set<&str>) -> Diagnostic {
    let error = Code::UnknownName.at(name.span, format!("`{name}` is not declared"));
    error.help(match (&*name.text, nearest(&name.text, known.iter().copied())) {
        (_, Some(nearest)) => format!("did you mean `{nearest}`?"),
        ("e", _) => "for `e^x` write `exp(x)`".into(),
        ("t" | "time", _) => "the equations cannot depend on time".into(),
        _ => "declare it with `const`, `param`, `switch`, `state`, `input` or `let`".into(),
    })
}

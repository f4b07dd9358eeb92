//! One checked mode: its inverse, its forward model and the conditions that a plan keeps in it.

use super::cost;
use super::cost::Integrand;
use super::wrapping::Wrapping;
use crate::analysis::automaton::{Automaton, Site};
use crate::analysis::conditions::bounds::Bounds;
use crate::analysis::conditions::curves::Curved;
use crate::analysis::conditions::gates::passages;
use crate::analysis::conditions::input_bounds::{InputBound, input_bounds};
use crate::analysis::conditions::limit::Origin;
use crate::analysis::conditions::stay;
use crate::analysis::plant::check_order;
use crate::analysis::space::{is_curved, is_lifted};
use crate::diagnostic::{Code, Outcome, quoted_list};
use crate::geometry::{Coordinates, Region, Row};
use crate::hash::Map;
use crate::model::{Mode, Names, Piecewise};
use crate::symbolic::{Context, Expr, Kind, Naming, Substitution, Var};

const MOST_CELLS: usize = 64;

#[derive(Default)]
pub struct ModeDesign<'c> {
    pub outputs: Vec<Option<OutputUse>>,
    pub roles: Vec<Role>,
    pub invariant: Region,
    pub bounds: Bounds<'c>,
    /// Why each row of its cells is there.
    pub reasons: Map<Row, Origin>,
    pub input_bounds: Vec<InputBound<'c>>,
    /// The curved rows of its invariant and its guards.
    pub curved: Map<Row, Curved>,
    pub held: Vec<Var>,
    pub passages: Vec<([usize; 2], Coordinates)>,
    pub outgoing: Vec<usize>,
    /// Φ and Ψ.
    pub inverse: [Vec<Expr<'c>>; 2],
    /// The state with its algebraic part recomputed, and its rate.
    pub dynamics: [Vec<Expr<'c>>; 2],
    /// F, for each field of `Flat`.
    pub definitions: Vec<Expr<'c>>,
    /// The flag's entries, in the differential states and the inputs' derivatives.
    pub flag: Vec<Expr<'c>>,
    /// Each smoothed signal in the flag, and whether this mode needs it to be continuous.
    pub smoothed: (Vec<Expr<'c>>, Vec<bool>),
    pub costs: Vec<Piecewise<'c, Integrand<'c>>>,
    pub dwell: [Option<Expr<'c>>; 2],
    /// For the documentation.
    pub equations: Vec<String>,
    pub invariant_text: String,
}

#[derive(Clone, Copy)]
pub struct OutputUse {
    pub order: usize,
    pub read: usize,
    pub fixed: usize,
    pub of_states: bool,
    pub held: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Algebraic,
    Differential,
    Angle,
}

impl<'c> ModeDesign<'c> {
    /// Its `held` and its `dwell`, for documentation and pictures.
    pub fn statements(&self, names: &Names) -> Vec<String> {
        let held: Vec<_> = self.held.iter().map(|&state| names.name(state)).collect();
        let held = (!held.is_empty()).then(|| format!("held {}", held.join(", ")));
        let [least, most] = self.dwell.map(|end| end.map(|end| names.show(end)));
        let most = most.map(|most| format!("={most}"));
        let dwell = (self.dwell != [None; 2])
            .then(|| format!("dwell {}..{}", least.unwrap_or_default(), most.unwrap_or_default()));
        held.into_iter().chain(dwell).collect()
    }

    pub(super) fn new(
        automaton: &Automaton<'_, 'c>,
        site: &Site<'_, 'c>,
        wraps: &[Wrapping],
        smoothed: &[Var],
    ) -> Outcome<Self> {
        let cx = automaton.model.cx;
        let (model, mode, plant) = (automaton.model, site.mode, &site.plant);
        let (names, forward) = (&model.names, &plant.forward);
        let states = || plant.inverse.states.iter().copied().zip(wraps);
        let bounds = bounds(automaton, site, states())?;
        let role = |state: Var| match forward.is_differential(state) {
            true if wraps[state.index] != Wrapping::Never => Role::Angle,
            true => Role::Differential,
            false => Role::Algebraic,
        };
        let in_inverse: Vec<Var> = plant.inverse.exprs().flat_map(Expr::variables).collect();
        let (mut outputs, mut definitions) = (vec![None; names.outputs.len()], vec![cx.zero(); names.outputs.len()]);
        for (output, &(_, fixed)) in mode.outputs.iter().zip(&plant.degrees) {
            let definition = forward.without_rates(output.definition);
            let of_states = !definition.mentions(|variable| variable.kind == Kind::Input);
            outputs[output.index] = Some(OutputUse {
                order: highest(&in_inverse, output.index),
                read: 0,
                fixed,
                of_states,
                held: mode.is_held(output),
            });
            definitions[output.index] = definition;
        }
        let (in_flag, needed) = (&plant.inverse.substitution, smoothed_by(cx, mode));
        let smoothed: (Vec<_>, _) =
            smoothed.iter().map(|signal| (in_flag.apply(cx.variable(*signal)), needed.contains(signal))).unzip();
        let costs: Vec<_> = mode.costs.iter().map(|cost| cost::in_flag(cost, in_flag)).collect();
        let mut read = [in_inverse, entries_read(automaton, site, &bounds)].concat();
        read.extend(smoothed.0.iter().flat_map(|signal| signal.variables()));
        read.extend(costs.iter().flat_map(|cost| cost.variables(&Integrand::variables)));
        check_order(mode, read.iter().map(|entry| entry.order))?;
        for (index, output) in outputs.iter_mut().enumerate() {
            output.iter_mut().for_each(|output| output.read = highest(&read, index));
        }
        let rate = |state: Var| {
            if forward.is_differential(state) {
                forward.jets.apply(cx.variable(state.with_order(1)))
            } else {
                cx.zero()
            }
        };
        Ok(Self {
            roles: names.variables(Kind::State).map(role).collect(),
            invariant: site.invariant.clone(),
            input_bounds: input_bounds(names, mode, forward, cx.budget()),
            passages: passages(&bounds.cells, &automaton.space.geometry),
            outgoing: site.outgoing.clone(),
            inverse: [states().map(|(value, wraps)| wraps.reported(value)).collect(), plant.inverse.inputs.clone()],
            dynamics: [
                names.variables(Kind::State).map(|state| forward.jets.apply(cx.variable(state))).collect(),
                names.variables(Kind::State).map(rate).collect(),
            ],
            flag: flag(cx, names, site, &read),
            equations: mode.equations.iter().map(|it| names.equation(it.left, it.right)).collect(),
            invariant_text: site.invariant_text(automaton.space),
            reasons: reasons(automaton, site, &bounds),
            curved: written_rows(automaton, site)
                .filter(|row| is_curved(row))
                .filter_map(|row| Some((row.clone(), bounds.curves.read(automaton.space, row, false)?)))
                .collect(),
            held: forward.held.clone(),
            dwell: mode.dwell,
            smoothed,
            costs,
            outputs,
            definitions,
            bounds,
        })
    }
}

/// `states` are Φ, each with whether it wraps.
fn bounds<'a, 'c>(
    automaton: &Automaton<'_, 'c>,
    site: &Site<'_, 'c>,
    states: impl Iterator<Item = (Expr<'c>, &'a Wrapping)>,
) -> Outcome<Bounds<'c>> {
    let continuous = |(state, wraps): (Expr<'c>, &Wrapping)| wraps.continuous(state, &site.plant.inverse.states);
    let outputs: Vec<Expr> = states.flat_map(continuous).chain(site.plant.inverse.inputs.iter().copied()).collect();
    let (span, title) = (site.mode.name.span, site.mode.title());
    let bounds = Bounds::new(automaton, site, &outputs).map_err(|clash| {
        let clash = quoted_list(clash.iter().map(Origin::text));
        Code::EmptyMode
            .at(span, format!("{title} is empty: {clash} cannot hold in it"))
            .note(format!("it stays in `{}`", automaton.space.show_region(&site.stay)))
            .help("loosen the `require`, or move the invariant to where the equations are defined")
    })?;
    if bounds.cells.0.len() > MOST_CELLS {
        let headline = format!("{title} has {} convex cells, past the limit of {MOST_CELLS}", bounds.cells.0.len());
        return Err(Code::TooLarge.at(span, headline).help("split the mode, or simplify its conditions"));
    }
    Ok(bounds)
}

/// The signals that must be continuous for the mode's bounds on the inputs' derivatives to mean anything.
pub(super) fn smoothed_by<'c>(cx: Context<'c>, mode: &Mode<'c>) -> Vec<Var> {
    let definitions = Substitution::new(mode.definitions());
    let read = mode.required().variables().into_iter().filter(|variable| variable.order > 0);
    let read = read.flat_map(|variable| definitions.apply(cx.variable(variable)).variables());
    let rates = read.filter(|variable| variable.kind == Kind::Input);
    rates.flat_map(|rate| (0..rate.order).map(move |order| rate.with_order(order))).collect()
}

fn reasons<'c>(automaton: &Automaton<'_, 'c>, site: &Site<'_, 'c>, bounds: &Bounds<'c>) -> Map<Row, Origin> {
    let phrases = stay::phrases(automaton, site, bounds.cells.rows().filter(|row| !bounds.origins.contains_key(row)));
    phrases.into_iter().map(|(row, phrase)| (row, Origin::Region(phrase))).chain(bounds.origins.clone()).collect()
}

fn highest(entries: &[Var], output: usize) -> usize {
    let of_output = entries.iter().filter(|entry| entry.kind == Kind::Output && entry.index == output);
    of_output.map(|entry| entry.order).max().unwrap_or(0)
}

/// The rows of the mode's invariant and guards.
fn written_rows<'a, 'c>(automaton: &'a Automaton<'_, 'c>, site: &'a Site<'_, 'c>) -> impl Iterator<Item = &'a Row> {
    automaton.exits(site).map(|(_, link)| &*link.guard).chain([&site.invariant]).flat_map(Region::rows)
}

/// The entries in the mode's invariant, guards and bounds.
fn entries_read<'c>(automaton: &Automaton<'_, 'c>, site: &Site<'_, 'c>, bounds: &Bounds<'c>) -> Vec<Var> {
    let terms = written_rows(automaton, site).chain(bounds.cells.rows()).flat_map(|row| &row.value.terms);
    let in_rows = terms.filter(|term| !is_lifted(term.0)).map(|term| automaton.model.names.at_entry(term.0));
    let sides = bounds.limits.iter().flat_map(|limit| &limit.alternatives).flatten();
    in_rows.chain(sides.flat_map(|side| side.variables())).collect()
}

fn flag<'c>(cx: Context<'c>, names: &Names, site: &Site<'_, 'c>, read: &[Var]) -> Vec<Expr<'c>> {
    let mut flag = Vec::new();
    for output in &site.mode.outputs {
        for entry in (0..=highest(read, output.index)).map(|order| output.variable().with_order(order)) {
            flag.resize(flag.len().max(names.entry(entry) + 1), cx.zero());
            flag[names.entry(entry)] = site.plant.forward.jets.apply(cx.variable(entry));
        }
    }
    flag
}

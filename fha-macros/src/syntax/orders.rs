//! The states that higher derivatives bring with them: `der(q, 2)` in an equation brings `q_dot`.

use super::{Module, Name, Shape, Term};
use crate::hash::{Map, Set};

/// The highest derivative that a model may hold.
pub const MOST_ORDER: usize = 8;

/// Adds those states after the declared ones, lowest order first. One that is declared already is used as it is.
pub fn add_rate_states(module: &mut Module) {
    let orders = highest_orders(module);
    let mut latest: Vec<usize> = (0..orders.len()).collect();
    for order in 1..MOST_ORDER {
        for state in (0..orders.len()).filter(|&state| orders[state] > order) {
            let of = &module.states[state];
            let text = format!("{of}_{}ot", "d".repeat(order));
            let docs = format!("The derivative of order {order} of `{of}`.");
            let name = Name { text, span: of.span, docs: quote::quote!(#[doc = #docs]) };
            let declared = module.states.iter().position(|known| known.text == name.text);
            let rate = declared.unwrap_or(module.states.len());
            module.states.extend(declared.is_none().then_some(name));
            module.rate_states.push((std::mem::replace(&mut latest[state], rate), rate));
        }
    }
}

/// For each state, how often an equation differentiates it, also through `let`s and flat outputs.
fn highest_orders(module: &Module) -> Vec<usize> {
    let mut definitions: Map<&str, Vec<&Term>> = Map::default();
    let lets = module.bodies().flat_map(|body| &body.lets).chain(&module.constants).map(|it| (&it.name, &it.value));
    let outputs = module.bodies().flat_map(|body| &body.outputs).filter_map(|it| Some((&it.0, it.1.as_ref()?)));
    lets.chain(outputs).for_each(|(name, value)| definitions.entry(&name.text).or_default().push(value));

    let sides = module.bodies().flat_map(|body| &body.equations).flat_map(|(left, right)| [(left, 0), (right, 0)]);
    let (mut open, mut seen): (Vec<_>, _) = (sides.collect(), Set::default());
    while let Some((term, order)) = open.pop() {
        match &term.shape {
            Shape::Name(name) if seen.insert((&*name.text, order)) => {
                open.extend(definitions.get(&*name.text).into_iter().flatten().map(|&value| (value, order)));
            }
            Shape::Call(name, arguments) if name.text == "der" && !arguments.is_empty() => {
                let more = arguments.get(1).map_or(Some(1), |times| whole_number(times, &definitions));
                let order = more.map(|more| more.saturating_add(order)).filter(|&order| order <= MOST_ORDER);
                open.extend(order.map(|order| (&arguments[0], order)));
            }
            _ => open.extend(term.operands().into_iter().map(|operand| (operand, order))),
        }
    }
    let highest = |state: &Name| (0..=MOST_ORDER).rfind(|&order| seen.contains(&(&*state.text, order))).unwrap_or(0);
    module.states.iter().map(highest).collect()
}

/// A literal, or the name of one.
fn whole_number(term: &Term, definitions: &Map<&str, Vec<&Term>>) -> Option<usize> {
    let term = if let Shape::Name(name) = &term.shape { definitions.get(&*name.text)?[0] } else { term };
    let Shape::Number(value, _) = &term.shape else { return None };
    value.to_integer()?.try_into().ok()
}

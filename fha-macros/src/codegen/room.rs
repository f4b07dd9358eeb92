//! How much memory the runtime's search needs for a model.

use crate::analysis::{Design, Gate, Limit, ModeDesign, Origin};
use crate::geometry::Row;
use proc_macro2::TokenStream;
use quote::quote;

/// The cells of a mode, after the first, for which a leg gets more room.
const MOST_PASSAGES: usize = 12;
/// The legs of a running plan for which a request has room.
const GUESSED_LEGS: usize = 3;

/// The trait's sizes that bound a search. `outputs` counts the slots of one order of the flag.
pub fn sizes(design: &Design, outputs: usize) -> TokenStream {
    let (orders, is_plain) = (design.orders(), design.is_plain());
    let (unknowns, controls) = (orders * outputs + 2, outputs + 1);
    let (narrow, wide, coefficients) = (controls + unknowns, 2 * unknowns, if is_plain { 4 } else { orders + 1 });
    let most = |count: &dyn Fn(&ModeDesign) -> usize| design.modes.iter().map(count).max().unwrap_or(0);
    let passages = |mode: &ModeDesign, counts: &dyn Fn([usize; 2]) -> bool| {
        let count = mode.passages.iter().filter(|passage| counts(passage.0)).count();
        count.min(mode.bounds.cells.0.len().saturating_sub(1)).min(MOST_PASSAGES)
    };
    let has_a_choice = |mode: &ModeDesign| mode.bounds.limits.iter().flat_map(Limit::one_by_one).next().is_some();
    let detours = most(&|mode| passages(mode, &|cells| is_detour(mode, cells)) + usize::from(has_a_choice(mode)));
    let passages = most(&|mode| passages(mode, &|_| true));

    // An affine condition has a control point for each degree of its lowest derivative, and a curved one has three.
    let row_points = |row: &Row| orders - row.value.terms.first().map_or(0, |term| term.0 / outputs.max(1));
    let limit_points =
        |limit: &Limit| if limit.is_affine() { orders - limit.reads().first().map_or(0, |it| it.order) } else { 3 };
    let on_a_piece = most(&|mode| {
        let rows = mode.bounds.cells.0.iter().map(|cell| cell.rows.iter().map(row_points).sum()).max().unwrap_or(0);
        let points =
            |limit: &Limit| limit.one_by_one().map(|it| limit_points(&it)).fold(limit_points(limit), usize::max);
        1 + rows + mode.bounds.limits.iter().filter(|limit| limit.binds.is_some()).map(points).sum::<usize>()
    });
    // A span ends on a gate, or in its cell and within two sides for each entry of the flag. Each clock has two sides.
    let gate_rows = |gate: &Gate| 2 * (gate.face.edges.len() + gate.face.surfaces.len() + gate.curved.len());
    let on_a_gate = design.transitions.iter().flat_map(|it| &it.gates).map(gate_rows).max().unwrap_or(0);
    let in_a_cell = most(&|mode| mode.bounds.cells.0.iter().map(|cell| cell.rows.len()).max().unwrap_or(0));
    let at_an_end = 4 + on_a_gate.max(in_a_cell + 2 * orders * outputs) + most(&|mode| mode.bounds.limits.len());

    // A leg is one span, and one more for each passage. It may also settle at each end.
    let spans = (3 + detours).max(1 + passages);
    // First-order outputs get as many knots as second-order ones, since their parabolas follow a lag no better.
    let knots = (4 * orders.max(3) + 4 + (orders + 2) * detours).max(spans * orders);
    // A plan also holds its goal, and may go on from the end of a running one.
    let [stage_slots, link_slots, sections, knots, drafts] =
        if is_plain { [0; 5] } else { [on_a_piece, at_an_end, spans, knots, knots + 1 + (orders + 3)] };
    let pieces = drafts.max(spans + 1);
    // One leg's pieces may be halved, and under a curved limit a fine mesh can give it those of several.
    let curved = most(&|mode| mode.bounds.limits.iter().filter(|it| it.binds.is_some() && !it.is_affine()).count());
    let guessed_legs = if design.transitions.is_empty() && curved == 0 { 2 } else { GUESSED_LEGS };
    let guessed = usize::from(!is_plain) + knots * guessed_legs;
    quote! {
        type Coefficients = Count<#coefficients>;
        type Unknowns = Count<#unknowns>;
        type Controls = Count<#controls>;
        type Narrow = Count<#narrow>;
        type Wide = Count<#wide>;
        type StageSlots = Count<#stage_slots>;
        type LinkSlots = Count<#link_slots>;
        type Spans = Count<#spans>;
        type Sections = Count<#sections>;
        type Knots = Count<#knots>;
        type Pieces = Count<#pieces>;
        type Guessed = Count<#guessed>;
        type Drafts = Count<#drafts>;
    }
}

/// Whether a passage leads round something that the user wrote. Few plans go round a singularity, as a drone that flips does.
fn is_detour(mode: &ModeDesign, cells: [usize; 2]) -> bool {
    let is_written = |row: &&Row| !matches!(mode.bounds.origins.get(row), Some(Origin::Domain(_)));
    let [one, other] = cells.map(|cell| mode.bounds.cells.0[cell].rows.iter().filter(is_written));
    !one.eq(other)
}

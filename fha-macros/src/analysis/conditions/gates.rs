//! The faces through which a plan leaves a mode, and the ways between the cells of one mode.

use super::bounds::Bounds;
use super::curves::Curved;
use crate::analysis::automaton::jump::Jump;
use crate::analysis::automaton::{Link, Site};
use crate::analysis::space::{Space, has_curves, is_curved};
use crate::geometry::Relation::{Above, AtLeast, Equal};
use crate::geometry::{Cell, Coordinates, Face, Geometry, Pattern, Region, Row, closure};
use crate::hash::{Map, distinct};
use std::rc::Rc;

/// The runtime's `Gate`.
#[derive(PartialEq)]
pub struct Gate {
    pub from: usize,
    pub to: usize,
    pub switches: Pattern,
    pub guard: Vec<Row>,
    pub face: Rc<Opening>,
    pub curved: Vec<Curved>,
}

#[derive(PartialEq)]
pub struct Opening {
    pub surfaces: Vec<Row>,
    pub edges: Vec<Row>,
    pub inside: Coordinates,
    /// The affine rows that are zero all over the face.
    tight: Vec<Row>,
    /// The curved rows, each with whether it is crossed.
    curved: Vec<(Row, bool)>,
}

/// Transitions that differ only in switches open on the same faces.
#[derive(Default)]
pub struct Gates(Map<[Vec<Row>; 3], Option<Rc<Opening>>>);

/// The mode that a transition leaves.
pub struct Source<'a, 'c> {
    space: &'a Space<'a, 'c>,
    bounds: &'a Bounds<'c>,
    /// Each convex piece of the lifted stay set, and the affine cell that it lies in.
    pieces: Vec<(usize, Vec<Row>)>,
}

impl<'a, 'c> Source<'a, 'c> {
    pub fn new(space: &'a Space<'a, 'c>, site: &Site<'_, 'c>, bounds: &'a Bounds<'c>) -> Self {
        let whole = Region::everything();
        let stay = if has_curves(&site.stay) { &site.stay } else { &whole };
        let cells = bounds.cells.0.iter().enumerate();
        let pieces = cells.flat_map(|(from, cell)| {
            stay.0.iter().filter_map(move |part| Some((from, cell.meet(part, &space.geometry)?.rows)))
        });
        Self { space, bounds, pieces: pieces.collect() }
    }
}

impl Gates {
    pub fn of<'c>(
        &mut self,
        source: &Source<'_, 'c>,
        link: &Link<'_, 'c>,
        jump: &Jump<'c>,
        target: &Bounds<'c>,
    ) -> Vec<Gate> {
        let guard =
            link.rivals.iter().fold(link.winning.clone(), |guard, rival| guard.without(rival, &source.space.geometry));
        self.between(source, &guard, target.cells.0.iter().map(|cell| jump.pull_back(source.space, cell, false)))
    }

    fn between<'c>(
        &mut self,
        source: &Source<'_, 'c>,
        guard: &Region,
        landings: impl Iterator<Item = Option<Cell>>,
    ) -> Vec<Gate> {
        let mut gates = Vec::new();
        for (to, landing) in landings.enumerate().filter_map(|(to, landing)| Some((to, landing?))) {
            for guard in &guard.0 {
                let Some(switches) = guard.switches.meet(landing.switches) else { continue };
                for &(from, ref rows) in &source.pieces {
                    if source.space.geometry.budget.spend(10).is_err() {
                        return Vec::new();
                    }
                    let key = [rows.clone(), guard.rows.clone(), landing.rows.clone()];
                    let face = self.0.entry(key).or_insert_with_key(|[cell, guard, landing]| {
                        opening(cell, guard, landing, &source.space.geometry)
                    });
                    // A strict bound holds at the event too.
                    let is_barred = |face: &Opening, row: &Row| {
                        row.relation == Above
                            && source.bounds.origins.contains_key(row)
                            && face.tight.contains(&row.with(AtLeast))
                    };
                    let Some(face) = face.clone().filter(|face| !rows.iter().any(|row| is_barred(face, row))) else {
                        continue;
                    };
                    let read = |(row, crossed): &(Row, bool)| source.bounds.curves.read(source.space, row, *crossed);
                    let Some(curved) = face.curved.iter().map(read).collect() else { continue };
                    let guard = guard.rows.iter().filter(|row| !is_curved(row)).cloned().collect();
                    let gate = Gate { from, to, switches, guard, face, curved };
                    if source.pieces.len() == source.bounds.cells.0.len() || !gates.contains(&gate) {
                        gates.push(gate);
                    }
                }
            }
        }
        gates.sort_by_key(|gate| gate.face.surfaces.len() + gate.curved.iter().filter(|it| it.crossed).count());
        gates
    }
}

fn opening(cell: &[Row], guard: &[Row], landing: &[Row], geometry: &Geometry) -> Option<Rc<Opening>> {
    geometry.is_feasible(&[guard, landing].concat()).then_some(())?;
    let face = Face::new(&distinct(closure(&[cell, guard, landing].concat())), geometry)?;
    let on_face = |rows: &[Row]| -> (Vec<Row>, Vec<Row>) {
        rows.iter().filter(|row| face.lies_on(row)).cloned().partition(|row| row.relation == Equal)
    };
    let ((along, leaving), (_, entering)) = (on_face(cell), on_face(guard));
    // The flag comes from inside the cell, and goes on into the guard as far as one direction can do both.
    let mut crossed: Vec<Row> = Vec::new();
    for row in leaving.iter().map(|row| row.flipped(Above)).chain(entering.iter().map(|row| row.with(Above))) {
        if geometry.is_feasible(&[&along[..], &crossed, std::slice::from_ref(&row)].concat()) {
            crossed.push(row);
        }
    }
    let others = face.tight.iter().map(|row| Row::new(&row.value, Equal));
    let surfaces = geometry
        .independent(along.iter().cloned().chain(geometry.irredundant(crossed, &along)).chain(others).collect());
    let (bent, surfaces): (Vec<_>, Vec<_>) = surfaces.into_iter().partition(is_curved);
    let all = [cell, guard, landing].concat();
    let face = if all.iter().any(is_curved) { affine_part(&all, &face, geometry)? } else { face };
    // An edge is as strict as its strictest source.
    let as_written = |edge: Row| if all.contains(&edge.with(Above)) { edge.with(Above) } else { edge };
    let edges = face.edges.into_iter().map(as_written).collect();
    Some(Rc::new(Opening { surfaces, edges, inside: face.inside, tight: face.tight, curved: curved_part(bent, guard) }))
}

/// What the affine rows alone make of a lifted face.
fn affine_part(rows: &[Row], face: &Face, geometry: &Geometry) -> Option<Face> {
    let affine = rows.iter().filter(|row| !is_curved(row));
    let both_ways = |row: &Row| [Some(row.clone()), face.lies_on(row).then(|| row.flipped(AtLeast))];
    Face::new(&distinct(closure(&affine.flat_map(both_ways).flatten().collect::<Vec<_>>())), geometry)
}

/// The curved surfaces, and the guard's other curved rows. Those of the stay set are limits already.
fn curved_part(surfaces: Vec<Row>, guard: &[Row]) -> Vec<(Row, bool)> {
    let is_surface =
        |row: &Row| surfaces.iter().any(|surface| surface.value == row.value || *surface.value == row.value.negated());
    let edges = guard.iter().filter(|row| is_curved(row) && !is_surface(row)).map(|row| (row.clone(), false));
    let as_guarded = |row: &Row| match row.relation {
        Above => (row.with(if guard.contains(row) { Above } else { AtLeast }), true),
        _ => (row.clone(), false),
    };
    surfaces.iter().map(as_guarded).chain(edges).collect()
}

/// Each pair of cells that a plan can pass between, and a point at which it can.
pub fn passages(cells: &Region, geometry: &Geometry) -> Vec<([usize; 2], Coordinates)> {
    let mut passages = Vec::new();
    for (second, b) in cells.0.iter().enumerate() {
        for (first, a) in cells.0[..second].iter().enumerate().filter(|a| a.1.switches.meet(b.switches).is_some()) {
            let meets = |a: &Cell, b: &Cell| geometry.is_feasible(&[a.rows.clone(), closure(&b.rows)].concat());
            if meets(a, b) || meets(b, a) {
                passages.extend(
                    Face::new(&[&a.rows[..], &b.rows].concat(), geometry).map(|face| ([first, second], face.inside)),
                );
            }
        }
    }
    passages
}

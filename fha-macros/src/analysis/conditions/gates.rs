//! The faces through which a plan leaves a mode, and the ways between the cells of one mode.

use super::bounds::Bounds;
use crate::analysis::automaton::jump::Jump;
use crate::geometry::Relation::{Above, AtLeast, Equal};
use crate::geometry::{Cell, Coordinates, Face, Pattern, Region, Row, closure, independent, irredundant, is_feasible};
use crate::hash::{Map, distinct};
use crate::model::Names;
use std::rc::Rc;

/// The runtime's `Gate`.
pub struct Gate {
    pub from: usize,
    pub to: usize,
    pub switches: Pattern,
    pub guard: Vec<Row>,
    pub face: Rc<Opening>,
}

pub struct Opening {
    pub surfaces: Vec<Row>,
    pub edges: Vec<Row>,
    pub inside: Coordinates,
    /// The rows that are zero all over the face.
    tight: Vec<Row>,
}

/// Transitions that differ only in switches open on the same faces.
#[derive(Default)]
pub struct Gates(Map<[Vec<Row>; 3], Option<Rc<Opening>>>);

impl Gates {
    pub fn of(&mut self, names: &Names, guard: &Region, jump: &Jump, source: &Bounds, target: &Bounds) -> Vec<Gate> {
        let cells = || target.cells.0.iter();
        let kept = if jump.keeps_flag() { self.between(source, guard, cells().cloned().map(Some)) } else { Vec::new() };
        if kept.is_empty() {
            self.between(source, guard, cells().map(|cell| jump.pull_back(names, cell)))
        } else {
            kept
        }
    }

    fn between(&mut self, source: &Bounds, guard: &Region, landings: impl Iterator<Item = Option<Cell>>) -> Vec<Gate> {
        let mut gates = Vec::new();
        for (to, landing) in landings.enumerate().filter_map(|(to, landing)| Some((to, landing?))) {
            for guard in &guard.0 {
                let Some(switches) = guard.switches.meet(landing.switches) else { continue };
                for (from, cell) in source.cells.0.iter().enumerate() {
                    crate::budget::spend(10);
                    let key = [cell.rows.clone(), guard.rows.clone(), landing.rows.clone()];
                    let face =
                        self.0.entry(key).or_insert_with_key(|[cell, guard, landing]| opening(cell, guard, landing));
                    // A strict bound holds at the event too.
                    let is_barred = |face: &Opening, row: &Row| {
                        row.relation == Above
                            && source.origins.contains_key(row)
                            && face.tight.contains(&row.with(AtLeast))
                    };
                    if let Some(face) = face.clone().filter(|face| !cell.rows.iter().any(|row| is_barred(face, row))) {
                        gates.push(Gate { from, to, switches, guard: guard.rows.clone(), face });
                    }
                }
            }
        }
        gates.sort_by_key(|gate| gate.face.surfaces.len());
        gates
    }
}

fn opening(cell: &[Row], guard: &[Row], landing: &[Row]) -> Option<Rc<Opening>> {
    is_feasible(&[guard, landing].concat()).then_some(())?;
    let face = Face::new(&distinct(closure(&[cell, guard, landing].concat())))?;
    let on_face = |rows: &[Row]| -> (Vec<Row>, Vec<Row>) {
        rows.iter().filter(|row| face.lies_on(row)).cloned().partition(|row| row.relation == Equal)
    };
    let ((along, leaving), (_, entering)) = (on_face(cell), on_face(guard));
    // The flag comes from inside the cell, and goes on into the guard as far as one direction can do both.
    let mut crossed: Vec<Row> = Vec::new();
    for row in leaving.iter().map(|row| row.flipped(Above)).chain(entering.iter().map(|row| row.with(Above))) {
        if is_feasible(&[&along[..], &crossed, std::slice::from_ref(&row)].concat()) {
            crossed.push(row);
        }
    }
    let others = face.tight.iter().map(|row| Row::new(&row.value, Equal));
    let surfaces = independent(along.iter().cloned().chain(irredundant(crossed, &along)).chain(others).collect());
    // An edge is as strict as its strictest source.
    let as_written = |edge: Row| {
        let strict = edge.with(Above);
        if [cell, guard, landing].iter().any(|rows| rows.contains(&strict)) { strict } else { edge }
    };
    let edges = face.edges.into_iter().map(as_written).collect();
    Some(Rc::new(Opening { surfaces, edges, inside: face.inside, tight: face.tight }))
}

/// Each pair of cells that a plan can pass between, and a point at which it can.
pub fn passages(cells: &Region) -> Vec<([usize; 2], Coordinates)> {
    let mut passages = Vec::new();
    for (second, b) in cells.0.iter().enumerate() {
        for (first, a) in cells.0[..second].iter().enumerate().filter(|a| a.1.switches.meet(b.switches).is_some()) {
            let meets = |a: &Cell, b: &Cell| is_feasible(&[a.rows.clone(), closure(&b.rows)].concat());
            if meets(a, b) || meets(b, a) {
                passages.extend(Face::new(&[&a.rows[..], &b.rows].concat()).map(|face| ([first, second], face.inside)));
            }
        }
    }
    passages
}

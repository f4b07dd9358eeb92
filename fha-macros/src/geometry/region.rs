//! Convex cells of switch values and coordinates, and their unions.

use super::{Geometry, Row, closure};

const MOST_CELLS: usize = 1024;

/// The switch values with `bits & mask == value`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Pattern {
    pub mask: u32,
    pub value: u32,
}

impl Pattern {
    pub fn of(switch: usize, is_on: bool) -> Self {
        Self { mask: 1 << switch, value: u32::from(is_on) << switch }
    }

    pub fn meet(self, other: Self) -> Option<Self> {
        let agree = (self.value ^ other.value) & self.mask & other.mask == 0;
        agree.then_some(Self { mask: self.mask | other.mask, value: self.value | other.value })
    }

    /// Each switch that it fixes, and whether that is on.
    pub fn fixed(self) -> impl Iterator<Item = (usize, bool)> {
        let switches = 0..(32 - self.mask.leading_zeros()) as usize;
        switches.filter(move |at| self.mask >> at & 1 == 1).map(move |at| (at, self.value >> at & 1 == 1))
    }
}

/// A convex set that is not empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cell {
    pub switches: Pattern,
    pub rows: Vec<Row>,
}

impl Cell {
    pub fn new(switches: Pattern, mut rows: Vec<Row>, geometry: &Geometry) -> Option<Self> {
        geometry.is_feasible(&rows).then(|| {
            rows.retain(|row| !row.value.terms.is_empty());
            Self { switches, rows }
        })
    }

    pub fn meet(&self, other: &Self, geometry: &Geometry) -> Option<Self> {
        let switches = self.switches.meet(other.switches).filter(|_| !geometry.budget.is_spent())?;
        let mut rows = self.rows.clone();
        rows.extend(other.rows.iter().filter(|row| !self.rows.contains(row)).cloned());
        if rows.len() == self.rows.len() { Some(Self { switches, rows }) } else { Self::new(switches, rows, geometry) }
    }

    /// The rows of the place where the two closures meet, whatever the switches.
    pub fn contact(&self, other: &Self, geometry: &Geometry) -> Option<Vec<Row>> {
        Some([closure(&self.rows), closure(&other.rows)].concat()).filter(|rows| geometry.is_feasible(rows))
    }

    fn contains(&self, other: &Self, geometry: &Geometry) -> bool {
        self.switches.meet(other.switches) == Some(other.switches)
            && self.rows.iter().all(|row| geometry.implies(&other.rows, row))
    }

    /// Overlapping cells whose union is everything else.
    fn complement(&self) -> Vec<Self> {
        let switches =
            self.switches.fixed().map(|(at, is_on)| Self { switches: Pattern::of(at, !is_on), rows: vec![] });
        let rows = self.rows.iter().flat_map(Row::complement);
        switches.chain(rows.map(|row| Self { switches: Pattern::default(), rows: vec![row] })).collect()
    }
}

/// A union of cells, none inside another.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Region(pub Vec<Cell>);

impl Region {
    pub fn everything() -> Self {
        Self(vec![Cell::default()])
    }

    pub fn union(cells: impl IntoIterator<Item = Cell>, geometry: &Geometry) -> Self {
        let mut region = Self::default();
        cells.into_iter().take_while(|_| !geometry.budget.is_spent()).for_each(|cell| region.add(cell, geometry));
        region
    }

    fn add(&mut self, cell: Cell, geometry: &Geometry) {
        if geometry.budget.spend(1 + self.0.len() / 4).is_err() {
            return self.0.clear();
        }
        if !self.0.iter().any(|kept| kept.contains(&cell, geometry)) {
            self.0.retain(|kept| !cell.contains(kept, geometry));
            self.0.push(cell);
        }
        if self.0.len() > MOST_CELLS {
            geometry.budget.give_up("the limit of 1,024 convex pieces in a condition");
        }
    }

    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.0.iter().flat_map(|cell| &cell.rows)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn meet(&self, other: &Self, geometry: &Geometry) -> Self {
        if geometry.budget.spend(1 + self.0.len() * other.0.len() / 8).is_err() {
            return Self::default();
        }
        Self::union(
            self.0.iter().flat_map(|cell| other.0.iter().filter_map(|other| cell.meet(other, geometry))),
            geometry,
        )
    }

    pub fn overlaps(&self, other: &Self, geometry: &Geometry) -> bool {
        self.0.iter().any(|cell| other.0.iter().any(|other| cell.meet(other, geometry).is_some()))
    }

    pub fn without(mut self, other: &Self, geometry: &Geometry) -> Self {
        for hole in &other.0 {
            if geometry.budget.spend(1 + self.0.len() / 8).is_err() {
                return Self::default();
            }
            let (cut, whole): (Vec<_>, Vec<_>) =
                self.0.into_iter().partition(|cell| cell.meet(hole, geometry).is_some());
            self = Self(whole);
            for outside in if cut.is_empty() { Vec::new() } else { hole.complement() } {
                cut.iter().filter_map(|cell| cell.meet(&outside, geometry)).for_each(|cell| self.add(cell, geometry));
            }
        }
        self
    }

    /// The first place where the two closures meet, and the cell of `self` that reaches it.
    pub fn contact(&self, other: &Self, geometry: &Geometry) -> Option<(&Cell, Vec<Row>)> {
        self.0.iter().find_map(|cell| other.0.iter().find_map(|other| Some((cell, cell.contact(other, geometry)?))))
    }

    /// Of labelled sets with no point in common, some that have none either, and from which none can be left out.
    pub fn clash<T>(mut parts: Vec<(T, Self)>, geometry: &Geometry) -> Vec<T> {
        for index in (0..parts.len()).rev() {
            let part = parts.remove(index);
            if !parts.iter().fold(Self::everything(), |all, part| all.meet(&part.1, geometry)).is_empty() {
                parts.insert(index, part);
            }
        }
        parts.into_iter().map(|part| part.0).collect()
    }

    /// The same set, with no redundant row.
    pub fn trimmed(self, geometry: &Geometry) -> Self {
        Self(self.0.into_iter().map(|cell| Cell { rows: geometry.irredundant(cell.rows, &[]), ..cell }).collect())
    }

    /// The same set, with each cell grown by dropping the conditions that other cells make up for.
    pub fn widened(self, geometry: &Geometry) -> Self {
        let region = self.trimmed(geometry);
        if region.0.len() < 2 {
            return region;
        }
        let covers = |cell: &Cell| Self(vec![cell.clone()]).without(&region, geometry).is_empty();
        let mut widened = Self::default();
        for mut cell in region.0.iter().cloned() {
            if widened.0.iter().any(|wide| wide.contains(&cell, geometry)) {
                continue;
            }
            for (switch, _) in cell.switches.fixed() {
                let kept = !(1 << switch);
                let switches = Pattern { mask: cell.switches.mask & kept, value: cell.switches.value & kept };
                let wider = Cell { switches, rows: cell.rows.clone() };
                cell = if covers(&wider) { wider } else { cell };
            }
            // Dropping a row can uncover one of a neighbour's that was redundant before.
            let implied = region.0.iter().flat_map(|other| &other.rows).filter(|row| geometry.implies(&cell.rows, row));
            let own = cell.rows.iter().cloned();
            cell.rows = crate::hash::distinct(implied.filter(|row| !cell.rows.contains(row)).cloned().chain(own));
            for index in (0..cell.rows.len()).rev() {
                let row = cell.rows.remove(index);
                if !covers(&cell) {
                    cell.rows.insert(index, row);
                }
            }
            widened.add(cell, geometry);
        }
        widened.trimmed(geometry)
    }
}

//! Questions about the points that satisfy a list of rows.

use super::{Affine, Coordinates, Relation, Row, simplex};
use crate::budget;
use crate::hash::Map;
use crate::symbolic::Rational;
use std::cell::RefCell;

thread_local! {
    static SOLVED: RefCell<Map<Vec<Row>, Option<Coordinates>>> = RefCell::default();
}

pub fn reset() {
    SOLVED.take();
}

/// A point that satisfies every row, well clear of the strict ones.
pub fn witness(rows: &[Row]) -> Option<Coordinates> {
    let (intervals, slanted) = separate(rows)?;
    let mut point = solve_slanted(slanted)?;
    point.extend(intervals.iter().map(|interval| (interval.coordinate, interval.middle())));
    point.retain(|_, value| !value.is_zero());
    Some(point)
}

pub fn is_feasible(rows: &[Row]) -> bool {
    separate(rows).is_some_and(|(_, slanted)| solve_slanted(slanted).is_some())
}

fn solve_slanted(mut rows: Vec<Row>) -> Option<Coordinates> {
    if rows.is_empty() {
        return Some(Coordinates::new());
    }
    budget::spend(4 * rows.len());
    rows.sort();
    rows.dedup();
    SOLVED.with_borrow_mut(|solved| solved.entry(rows).or_insert_with_key(|rows| simplex::solve(rows)).clone())
}

/// Most rows bound one coordinate, and need no simplex. `None` if those already clash.
fn separate(rows: &[Row]) -> Option<(Vec<Interval>, Vec<Row>)> {
    budget::spend(1 + rows.len());
    let (mut coupled, mut intervals, mut slanted) = (Vec::new(), Vec::<Interval>::new(), Vec::new());
    for row in rows {
        if row.value.terms.len() > 1 {
            coupled.extend(row.value.terms.iter().map(|term| term.0));
        }
    }
    for row in rows {
        match row.value.terms[..] {
            [] if row.holds_at(&Coordinates::new()) => {}
            [] => return None,
            [(coordinate, ref sign)] if !coupled.contains(&coordinate) => {
                let at = intervals.iter().position(|interval| interval.coordinate == coordinate).unwrap_or_else(|| {
                    intervals.push(Interval { coordinate, ends: [None, None] });
                    intervals.len() - 1
                });
                intervals[at].narrow(sign.is_negative(), row).then_some(())?;
            }
            _ => slanted.push(row.clone()),
        }
    }
    Some((intervals, slanted))
}

struct Interval {
    coordinate: usize,
    /// The lower end and the negated upper end, and whether each is left out.
    ends: [Option<(Rational, bool)>; 2],
}

impl Interval {
    /// Tells whether anything is left.
    fn narrow(&mut self, is_upper: bool, row: &Row) -> bool {
        let mut raise = |side: bool, end: Rational| {
            let end = Some((end, row.relation == Relation::Above));
            if end > self.ends[usize::from(side)] {
                self.ends[usize::from(side)] = end;
            }
        };
        raise(is_upper, -&row.value.offset);
        if row.relation == Relation::Equal {
            raise(!is_upper, row.value.offset.clone());
        }
        let [Some(low), Some(high)] = &self.ends else { return true };
        if low.1 || high.1 { low.0 < -&high.0 } else { low.0 <= -&high.0 }
    }

    fn middle(&self) -> Rational {
        let beyond = |(end, is_open): &(Rational, bool)| match is_open {
            false => end.clone().max(Rational::ZERO),
            true if end.is_zero() => Rational::ONE,
            true if end.is_negative() => Rational::ZERO,
            true => end + &(end * &Rational::HALF),
        };
        match &self.ends {
            [Some(low), Some(high)] => &(&low.0 - &high.0) * &Rational::HALF,
            [Some(low), None] => beyond(low),
            [None, Some(high)] => -&beyond(high),
            [None, None] => Rational::ZERO,
        }
    }
}

/// The closure of a set that is not empty.
pub fn closure(rows: &[Row]) -> Vec<Row> {
    rows.iter()
        .map(|row| if row.relation == Relation::Above { row.with(Relation::AtLeast) } else { row.clone() })
        .collect()
}

pub fn implies(rows: &[Row], row: &Row) -> bool {
    rows.contains(row) || row.complement().into_iter().all(|outside| !is_feasible(&[rows, &[outside]].concat()))
}

/// The rows without those that follow from the others and from `given`. Earlier rows are the ones kept.
pub fn irredundant(mut rows: Vec<Row>, given: &[Row]) -> Vec<Row> {
    for index in (0..rows.len()).rev() {
        let row = rows.remove(index);
        if !implies(&[&rows, given].concat(), &row) {
            rows.insert(index, row);
        }
    }
    rows
}

/// The rows whose normals are independent of those before them.
pub fn independent(rows: Vec<Row>) -> Vec<Row> {
    let mut basis: Vec<Affine> = Vec::new();
    let mut adds_rank = |row: &Row| {
        let reduce = |rest: Affine, base: &Affine| {
            let (pivot, weight) = &base.terms[0];
            rest.plus(&-&(&rest.coefficient(*pivot) / weight), base)
        };
        let rest = basis.iter().fold((*row.value).clone(), reduce);
        let is_new = !rest.terms.is_empty();
        basis.extend(is_new.then_some(rest));
        is_new
    };
    rows.into_iter().filter(|row| adds_rank(row)).collect()
}

/// The shadow of a set that is not empty along one coordinate (Fourier–Motzkin).
pub fn eliminate(rows: Vec<Row>, coordinate: usize) -> Vec<Row> {
    let weight = |row: &Row| row.value.coefficient(coordinate);
    let cancel = |row: &Row, by: &Row| row.value.plus(&-&(&weight(row) / &weight(by)), &by.value);
    let (involved, mut kept): (Vec<_>, Vec<_>) = rows.into_iter().partition(|row| !weight(row).is_zero());
    if let Some(equation) = involved.iter().find(|row| row.relation == Relation::Equal) {
        kept.extend(involved.iter().map(|row| Row::new(&cancel(row, equation), row.relation)));
    } else {
        for lower in involved.iter().filter(|row| weight(row).is_positive()) {
            for upper in involved.iter().filter(|row| weight(row).is_negative()) {
                kept.push(Row::new(&cancel(lower, upper), lower.relation.max(upper.relation)));
            }
        }
    }
    irredundant(kept, &[])
}

/// A closed polyhedron, taken apart.
pub struct Face {
    /// The rows that are zero all over it.
    pub tight: Vec<Row>,
    /// The other rows, none redundant.
    pub edges: Vec<Row>,
    /// A point of its relative interior.
    pub inside: Coordinates,
}

impl Face {
    /// The face on which the closures of all `rows` hold.
    pub fn new(rows: &[Row]) -> Option<Self> {
        let closed = closure(rows);
        let point = witness(&closed)?;
        let is_tight = |row: &Row| {
            row.value.at(&point).is_zero() && !is_feasible(&[&closed[..], &[row.with(Relation::Above)]].concat())
        };
        let (tight, loose): (Vec<_>, Vec<_>) = closed.iter().cloned().partition(is_tight);
        let edges = irredundant(loose, &tight);
        let interior = tight.iter().cloned().chain(edges.iter().map(|row| row.with(Relation::Above)));
        Some(Self { inside: witness(&interior.collect::<Vec<_>>())?, tight, edges })
    }

    pub fn lies_on(&self, row: &Row) -> bool {
        self.tight.iter().any(|tight| tight.value == row.value)
    }
}

//! Questions about the points that satisfy a list of rows.

use super::{Affine, Coordinates, Relation, Row, simplex};
use crate::budget::Budget;
use crate::memo::Memo;
use crate::symbolic::Rational;

/// Answers such questions within a budget, each of them once. When the budget is spent, every set counts as empty.
pub struct Geometry<'a> {
    pub budget: &'a Budget,
    solved: Memo<Vec<Row>, Option<Coordinates>>,
}

impl<'a> Geometry<'a> {
    /// One that has answered nothing yet.
    pub fn new(budget: &'a Budget) -> Self {
        Self { budget, solved: Memo::default() }
    }

    /// A point that satisfies every row, well clear of the strict ones.
    pub fn witness(&self, rows: &[Row]) -> Option<Coordinates> {
        let (intervals, slanted) = self.separate(rows)?;
        let mut point = self.solve_slanted(slanted)?;
        point.extend(intervals.iter().map(|interval| (interval.coordinate, interval.middle())));
        point.retain(|_, value| !value.is_zero());
        Some(point)
    }

    pub fn is_feasible(&self, rows: &[Row]) -> bool {
        self.separate(rows).is_some_and(|(_, slanted)| self.solve_slanted(slanted).is_some())
    }

    fn solve_slanted(&self, mut rows: Vec<Row>) -> Option<Coordinates> {
        if rows.is_empty() {
            return Some(Coordinates::new());
        }
        self.budget.charge(4 * rows.len());
        rows.sort();
        rows.dedup();
        self.solved.get(rows, self.budget, |rows| simplex::solve(rows, self.budget)).ok()?
    }

    /// Most rows bound one coordinate, and need no simplex. `None` if those already clash.
    fn separate(&self, rows: &[Row]) -> Option<(Vec<Interval>, Vec<Row>)> {
        let big_offsets = rows.iter().filter(|row| matches!(row.value.offset, Rational::Big(_))).count();
        self.budget.spend(1 + rows.len() + 10 * big_offsets).ok()?;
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
                    let at =
                        intervals.iter().position(|interval| interval.coordinate == coordinate).unwrap_or_else(|| {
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

    pub fn implies(&self, rows: &[Row], row: &Row) -> bool {
        rows.contains(row)
            || row.complement().into_iter().all(|outside| !self.is_feasible(&[rows, &[outside]].concat()))
    }

    /// The rows without those that follow from the others and from `given`. Earlier rows are the ones kept.
    pub fn irredundant(&self, mut rows: Vec<Row>, given: &[Row]) -> Vec<Row> {
        for index in (0..rows.len()).rev().take_while(|_| !self.budget.is_spent()) {
            let row = rows.remove(index);
            if !self.implies(&[&rows, given].concat(), &row) {
                rows.insert(index, row);
            }
        }
        rows
    }

    /// The rows whose normals are independent of those before them.
    pub fn independent(&self, rows: Vec<Row>) -> Vec<Row> {
        let mut basis: Vec<Affine> = Vec::new();
        let mut adds_rank = |row: &Row| {
            let reduce = |rest: Affine, base: &Affine| {
                let (pivot, weight) = &base.terms[0];
                rest.plus(&-&(&rest.coefficient(*pivot) / weight), base, self.budget)
            };
            let rest = basis.iter().fold((*row.value).clone(), reduce);
            let is_new = !rest.terms.is_empty();
            basis.extend(is_new.then_some(rest));
            is_new
        };
        rows.into_iter().filter(|row| adds_rank(row)).collect()
    }

    /// The shadow of a set that is not empty along one coordinate (Fourier–Motzkin).
    pub fn eliminate(&self, rows: Vec<Row>, coordinate: usize) -> Vec<Row> {
        let weight = |row: &Row| row.value.coefficient(coordinate);
        let cancel = |row: &Row, by: &Row| row.value.plus(&-&(&weight(row) / &weight(by)), &by.value, self.budget);
        let (involved, mut kept): (Vec<_>, Vec<_>) = rows.into_iter().partition(|row| !weight(row).is_zero());
        if let Some(equation) = involved.iter().find(|row| row.relation == Relation::Equal) {
            kept.extend(involved.iter().map(|row| Row::new(&cancel(row, equation), row.relation)));
        } else {
            for lower in involved.iter().filter(|row| weight(row).is_positive() && !self.budget.is_spent()) {
                for upper in involved.iter().filter(|row| weight(row).is_negative()) {
                    kept.push(Row::new(&cancel(lower, upper), lower.relation.max(upper.relation)));
                }
            }
        }
        self.irredundant(kept, &[])
    }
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
    pub fn new(rows: &[Row], geometry: &Geometry) -> Option<Self> {
        let closed = closure(rows);
        let point = geometry.witness(&closed)?;
        let is_tight = |row: &Row| {
            row.value.at(&point).is_zero()
                && !geometry.is_feasible(&[&closed[..], &[row.with(Relation::Above)]].concat())
        };
        let (tight, loose): (Vec<_>, Vec<_>) = closed.iter().cloned().partition(is_tight);
        let edges = geometry.irredundant(loose, &tight);
        let interior = tight.iter().cloned().chain(edges.iter().map(|row| row.with(Relation::Above)));
        Some(Self { inside: geometry.witness(&interior.collect::<Vec<_>>())?, tight, edges })
    }

    pub fn lies_on(&self, row: &Row) -> bool {
        self.tight.iter().any(|tight| tight.value == row.value)
    }
}

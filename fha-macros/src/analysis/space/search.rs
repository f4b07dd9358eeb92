//! Looks for a flag at which curved conditions hold, by Newton's method from seeded starts.

use super::{Space, is_lifted};
use crate::budget::Budget;
use crate::geometry::{Coordinates, Face, Relation, Row};
use crate::hash::distinct;
use crate::random::Random;
use crate::symbolic::{Expr, Point, Rational, Var};
use std::collections::BTreeMap;

const STARTS: u64 = 12;
const STEPS: usize = 40;
/// The share of a row's terms by which an equality, or a comparison that is not strict, may be missed.
const TOLERANCE: f64 = 1e-13;
/// The share by which a strict comparison must hold, so that no rounding can explain it.
const MARGIN: f64 = 1e-9;
/// Terms count as at least this large, so that a row whose terms all vanish still has a margin.
const LEAST_SIZE: f64 = 1e-6;
/// How far from a contact, as a share of its largest entry, each set must have a point of its own.
const NEARBY: f64 = 1e-3;

/// A flag. Entries left out are zero.
#[derive(Clone, Default)]
pub struct Spot(BTreeMap<Var, f64>);

impl Spot {
    pub fn new(space: &Space, point: &Coordinates) -> Self {
        let entries = point.iter().filter(|entry| !is_lifted(*entry.0));
        Self(entries.map(|(&entry, value)| (space.names.at_entry(entry), value.to_f64())).collect())
    }

    /// In as many digits as tell it from a point on the edge.
    pub fn rounded(&self, space: &Space) -> Coordinates {
        let rounded = |value: f64| {
            let scale = Rational::power_of_ten(10 - value.abs().log10().floor() as i16);
            Some(&Rational::from_f64((value * scale.to_f64()).round())? / &scale)
        };
        let entries = self.0.iter().filter(|entry| entry.1.abs() > TOLERANCE * self.size());
        entries.filter_map(|(&entry, &value)| Some((space.names.entry(entry), rounded(value)?))).collect()
    }

    fn get(&self, entry: Var) -> f64 {
        self.0.get(&entry).copied().unwrap_or(0.0)
    }

    fn size(&self) -> f64 {
        self.0.values().fold(LEAST_SIZE, |most, value| most.max(value.abs()))
    }

    fn is_near(&self, other: &Self) -> bool {
        let reach = NEARBY * other.size();
        self.0.iter().all(|(&entry, value)| (value - other.get(entry)).abs() <= reach)
    }
}

/// Rows at the default parameters, as functions of the flag.
pub struct System<'c> {
    budget: &'c Budget,
    entries: Vec<Var>,
    rows: Vec<(Expr<'c>, Relation)>,
}

/// How far a row's value must move, and its gradient.
struct Shortfall {
    deficit: f64,
    size: f64,
    is_equality: bool,
    gradient: Vec<f64>,
}

impl<'c> System<'c> {
    pub fn new(space: &Space<'_, 'c>, rows: &[Row]) -> Self {
        let rows: Vec<_> = rows.iter().map(|row| (space.expr(&row.value), row.relation)).collect();
        Self { budget: space.cx.budget(), entries: distinct(rows.iter().flat_map(|row| row.0.variables())), rows }
    }

    /// The relative interior of a cell's rows.
    fn inside(space: &Space<'_, 'c>, rows: &[Row]) -> Option<Self> {
        let face = Face::new(rows, &space.geometry)?;
        let relation = |row: &Row| if face.lies_on(row) { Relation::Equal } else { Relation::Above };
        Some(Self::new(space, &rows.iter().map(|row| row.with(relation(row))).collect::<Vec<_>>()))
    }

    fn point(&self, spot: &Spot) -> Point<'c, f64> {
        Point::new(self.entries.iter().map(|&entry| (entry, spot.get(entry))), 0)
    }

    /// Each row's value, and the size of its terms. `None` where one is not defined.
    fn read(&self, point: &Point<'c, f64>) -> Option<Vec<(f64, f64)>> {
        let read = |expr: Expr<'c>| {
            let mut terms = expr.terms().into_iter().map(|(term, weight)| Some(point.value(term)? * weight.to_f64()));
            terms.try_fold((0.0, LEAST_SIZE), |(value, size), term| term.map(|term| (value + term, size + term.abs())))
        };
        self.rows.iter().map(|row| read(row.0).filter(|reading| reading.1.is_finite())).collect()
    }

    pub fn holds_at(&self, spot: &Spot) -> bool {
        let holds = |((value, size), row): ((f64, f64), &(Expr<'c>, Relation))| match row.1 {
            Relation::Above => value >= MARGIN * size,
            Relation::Equal => value.abs() <= TOLERANCE * size,
            _ => value >= -TOLERANCE * size,
        };
        self.read(&self.point(spot)).is_some_and(|readings| readings.into_iter().zip(&self.rows).all(holds))
    }

    fn solve_from(&self, mut spot: Spot) -> Option<Spot> {
        let partials = |row: &(Expr<'c>, Relation)| self.entries.iter().map(|&entry| row.0.partial(entry)).collect();
        let partials: Vec<Vec<Expr>> = self.rows.iter().map(partials).collect();
        for _ in 0..STEPS {
            if self.holds_at(&spot) {
                return Some(spot);
            }
            let point = self.point(&spot);
            let rows = self.read(&point)?.into_iter().zip(&self.rows).zip(&partials);
            let shortfalls = rows.map(|(((value, size), row), partials)| Shortfall {
                deficit: if row.1 == Relation::Above { 2.0 * MARGIN * size - value } else { -value },
                size,
                is_equality: row.1 == Relation::Equal,
                gradient: partials.iter().map(|&partial| point.value(partial).unwrap_or(0.0)).collect(),
            });
            let step = least_step(shortfalls.collect(), self.entries.len(), self.budget)?;
            self.entries.iter().zip(step).for_each(|(&entry, change)| *spot.0.entry(entry).or_insert(0.0) += change);
        }
        None
    }
}

/// The shortest step that mends the linearised rows, taking in the worst one at a time. `None` if none can be mended.
fn least_step(mut rows: Vec<Shortfall>, length: usize, budget: &Budget) -> Option<Vec<f64>> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let add = |sum: &mut [f64], times: f64, other: &[f64]| sum.iter_mut().zip(other).for_each(|(a, b)| *a += times * b);
    let (mut step, mut basis) = (vec![0.0; length], Vec::<Vec<f64>>::new());
    loop {
        budget.spend(rows.len() * length / 4).ok()?;
        let left = |row: &Shortfall| row.deficit - dot(&row.gradient, &step);
        let badness = |row: &Shortfall| (if row.is_equality { left(row).abs() } else { left(row) }) / row.size;
        let worst = (0..rows.len()).max_by(|&a, &b| badness(&rows[a]).total_cmp(&badness(&rows[b])));
        let Some(row) = worst.filter(|&worst| badness(&rows[worst]) > 0.0).map(|worst| rows.swap_remove(worst)) else {
            return (!basis.is_empty()).then_some(step);
        };
        let mut direction = row.gradient.clone();
        for earlier in &basis {
            let along = dot(&direction, earlier) / dot(earlier, earlier);
            add(&mut direction, -along, earlier);
        }
        let gain = dot(&direction, &direction);
        if gain > TOLERANCE * dot(&row.gradient, &row.gradient) {
            let share = left(&row) / gain;
            add(&mut step, share, &direction);
            basis.push(direction);
        }
    }
}

/// A flag that satisfies `rows`, with a point of each of the two `cells` beside it; and that point of the first.
pub fn contact<'c>(space: &Space<'_, 'c>, rows: &[Row], cells: [&[Row]; 2]) -> Option<[Spot; 2]> {
    let (system, guess) = (System::new(space, rows), Spot::new(space, &space.geometry.witness(rows)?));
    let (first, second) = (System::inside(space, cells[0])?, System::inside(space, cells[1])?);
    (0..STARTS).find_map(|number| {
        let mut random = Random::new(number);
        let reach = if number < STARTS / 3 { 1.0 } else { 10f64.powf(random.between(-2.0, 3.0)) };
        let start = system.entries.iter().map(|&entry| (entry, guess.get(entry) + reach * random.between(-1.0, 1.0)));
        let contact = system.solve_from(Spot(start.collect()))?;
        let beside = |cell: &System<'c>| cell.solve_from(contact.clone()).filter(|spot| spot.is_near(&contact));
        let inside = beside(&second).and(beside(&first))?;
        Some([contact, inside])
    })
}

//! A mode's conditions, read at one flag.

use super::state::Plant;
use super::tables::{Cell, Limit, Origin, Relation, Row};
use super::vector::{Size, Vector, unrolled};
use super::{Dimensions, Flag, Model};
use crate::number::terms::Terms;
use crate::number::{Real, real};

/// What a flag or a piece fails to keep: a condition, or else that every state and input is finite.
pub(crate) type Violation = Option<Origin>;

/// A mode under given switches, or under any.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a, M: Model, T: Real> {
    pub plant: Plant<'a, M, T>,
    pub switches: Option<u32>,
    pub waiver: Option<&'a Waiver>,
}

/// The bounds on the states that a recovery may be past, by their place: the mode's limits, then a cell's rows.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Waiver {
    /// The cell whose rows it counts.
    pub cell: u8,
    pub bounds: u128,
}

impl Waiver {
    pub fn has(&self, place: usize) -> bool {
        self.bounds.to_le_bytes().get(place / 8).is_some_and(|byte| byte >> (place % 8) & 1 == 1)
    }
}

/// A row or a limit that is broken.
pub(crate) struct Breach<M: Model> {
    /// As a [`Waiver`] counts it.
    place: usize,
    pub origin: Origin,
    /// The highest derivative of each output that it reads.
    pub orders: Vector<M::Outputs, usize>,
}

impl<M: Model> Breach<M> {
    fn new(place: usize, origin: Origin, rising_entries: impl Iterator<Item = u16>) -> Self {
        let mut orders = Vector::splat(0);
        rising_entries.map(|entry| M::place(entry.into())).for_each(|(order, output)| orders[output] = order);
        Self { place, origin, orders }
    }

    /// Its bit in a [`Waiver`], or 0 if it is no bound that can be waived.
    pub fn bit(&self) -> u128 {
        if matches!(self.origin, Origin::StateBound(_)) && self.place < 128 { 1 << self.place } else { 0 }
    }
}

impl<M: Model, T: Real> Site<'_, M, T> {
    /// The cells that the switches allow, with their numbers.
    pub fn cells(&self) -> impl Iterator<Item = (u8, &'static Cell)> + use<M, T> {
        let (switches, waived_cell) = (self.switches, self.waiver.map(|waiver| waiver.cell));
        (0..M::CELLS as u8).zip(M::mode(self.plant.mode).cells).filter(move |(number, cell)| {
            switches.is_none_or(|bits| cell.switches.admits(bits))
                && waived_cell.is_none_or(|only| M::CELLS == 1 || *number == only)
        })
    }

    /// The limits that hold all along a leg, with their numbers.
    pub fn limits(&self) -> impl Iterator<Item = (usize, &'static Limit)> + use<M, T> {
        let (switches, limits) = (self.switches, if M::PLAIN { &[] } else { M::mode(self.plant.mode).limits });
        let binds = move |limit: &Limit| {
            limit.binds.is_some_and(|pattern| switches.map_or(pattern.mask == 0, |bits| pattern.admits(bits)))
        };
        limits.iter().enumerate().take(M::Limits::LEN).filter(move |(_, limit)| binds(limit))
    }

    /// The comparisons between which a `limit` is a choice, with their numbers.
    pub fn alternatives(&self, limit: &Limit) -> impl Iterator<Item = (usize, &'static Limit)> + Clone + use<M, T> {
        let limits = M::mode(self.plant.mode).limits;
        limit.alternatives.iter().filter_map(|&number| Some((number.into(), limits.get(usize::from(number))?)))
    }

    /// Whether `flag` keeps the limit with this `number`, or is on its edge.
    pub fn keeps(&self, number: usize, flag: &Flag<M, T>) -> bool {
        let sides = self.sides(flag, &Vector::splat(T::ZERO))[number];
        sides[0].value - sides[1].value >= -allowance(sides)
    }

    /// Whether the waiver covers the condition in this place.
    pub fn waives(&self, place: usize) -> bool {
        self.waiver.is_some_and(|waiver| waiver.has(place))
    }

    /// Whether the waiver covers this row of its cell. Rows count on from the limits.
    pub fn waives_row(&self, row: usize) -> bool {
        self.waives(M::Limits::LEN + row)
    }

    /// Succeeds if `test` does on some cell. Otherwise a broken bound says more than a missed cell.
    pub fn in_some_cell(&self, mut test: impl FnMut(&'static Cell) -> Result<(), Origin>) -> Result<(), Violation> {
        let mut violation = Origin::Region("");
        for (_, cell) in self.cells() {
            match test(cell) {
                Ok(()) => return Ok(()),
                Err(origin) if M::CELLS == 1 => return Err(Some(origin)),
                Err(origin) if matches!(violation, Origin::Region(_)) => violation = origin,
                Err(_) => {}
            }
        }
        Err(Some(violation))
    }

    /// Fails where `flag` is outside by more than rounding. With `on_edge`, the stay set counts as closed.
    pub fn check_point(&self, flag: &Flag<M, T>, on_edge: bool) -> Result<(), Violation> {
        self.in_some_cell(|cell| {
            let mut rows = cell.rows.iter().enumerate();
            let broken = rows.find(|&(index, row)| !row.holds::<M, T>(flag, on_edge) && !self.waives_row(index));
            broken.map_or(Ok(()), |(_, row)| Err(row.origin))
        })?;
        if let Some((_, limit)) = self.broken_limits(flag, on_edge).next() {
            return Err(Some(limit.origin));
        }
        self.plant.prove_finite(&super::state::exact::<M, T>(flag))
    }

    /// The limits that `flag` breaks by more than their allowance.
    pub fn broken_limits(&self, flag: &Flag<M, T>, on_edge: bool) -> impl Iterator<Item = (usize, &'static Limit)> {
        let sides = self.sides(flag, &Vector::splat(T::ZERO));
        self.limits().filter(move |&(index, limit)| {
            let value = sides[index][0].value - sides[index][1].value;
            let holds = match limit.relation {
                Relation::Unequal => value.abs() > T::ZERO,
                _ if limit.is_open(on_edge) => value > T::ZERO,
                _ => value >= -allowance(sides[index]),
            };
            !holds && !self.waives(index)
        })
    }

    /// The rows of a `cell` and the limits that `flag` breaks, unless they are waived. The stay set counts as closed.
    pub fn breaches(&self, cell: &'static Cell, flag: &Flag<M, T>) -> impl Iterator<Item = Breach<M>> {
        let rows = (M::Limits::LEN..).zip(cell.rows);
        let rows = rows.filter(|&(place, row)| !self.waives(place) && !row.holds::<M, T>(flag, true));
        let limits = self.broken_limits(flag, true);
        rows.map(|(place, row)| Breach::new(place, row.origin, row.terms.iter().map(|term| term.0)))
            .chain(limits.map(|(place, limit)| Breach::new(place, limit.origin, limit.reads.iter().copied())))
    }

    /// Whether `flag` is on the edge of the stay set, within the tolerance of each entry's `travel`, and moving out.
    pub fn leaves_at_once(&self, flag: &Flag<M, T>, travel: &Flag<M, T>) -> bool {
        let reach = |row: &Row| row.span::<M, T>(travel, 0) * T::TOLERANCE;
        let mut leaves = false;
        for (_, cell) in self.cells() {
            if cell.rows.iter().any(|row| row.is_region() && row.heads_out::<M, T>(flag, reach(row)).is_some()) {
                leaves = true;
            } else if M::CELLS > 1 && cell.rows.iter().all(|row| row.holds::<M, T>(flag, true)) {
                return false;
            }
        }
        leaves
    }

    /// For each strict limit against zero, a `share` of its value at the nearer of two ends. Such a limit marks a
    /// singularity, near which inputs explode. The sign is the side of one that must not be zero.
    pub fn floors(&self, ends: [&Flag<M, T>; 2], share: T) -> Vector<M::Limits, T> {
        let is_singular = |it: &Limit| it.relation != Relation::AtLeast && !matches!(it.origin, Origin::Region(_));
        let (mut floors, mut sides) = (Vector::splat(T::ZERO), None);
        for (number, limit) in self.limits().filter(|(_, limit)| is_singular(limit)) {
            let [first, last] =
                sides.get_or_insert_with(|| ends.map(|flag| M::limits(self.plant.mode, self.plant.constants, flag)));
            let ([left, right], [late, _]) = (first[number], last[number]);
            let is_known = right == T::ZERO && late.is_finite() && left.is_finite();
            let floor = if is_known { left.abs().min(late.abs()) * share } else { T::ZERO }.max(T::ONE / T::MAX);
            floors[number] = if limit.relation == Relation::Unequal && left < right { -floor } else { floor };
        }
        floors
    }

    /// The limits' sides at a flag whose entries carry the rounding of these `sizes`.
    pub fn sides(&self, flag: &Flag<M, T>, sizes: &Flag<M, T>) -> Vector<M::Limits, [Terms<T>; 2]> {
        M::limits(self.plant.mode, self.plant.constants, &sized::<M, T>(flag, sizes))
    }
}

impl Limit {
    /// Whether it reads no derivative.
    pub(crate) fn is_of_place<M: Model>(&self) -> bool {
        self.reads.iter().all(|&entry| usize::from(entry) < M::OUTPUTS)
    }

    /// Whether it is a curved limit on the places of several outputs, which a path may go round.
    pub(crate) fn is_obstacle<M: Model>(&self) -> bool {
        M::OUTPUTS > 1 && self.is_of_place::<M>() && !self.is_affine && self.relation != Relation::Unequal
    }

    /// Whether it fails on its own edge. With `on_edge`, the edge of a stay set counts as inside.
    pub(crate) fn is_open(&self, on_edge: bool) -> bool {
        self.relation == Relation::Above && !(on_edge && matches!(self.origin, Origin::Region(_)))
    }
}

/// By how much a closed limit may be missed: a share of the tolerance of its bound, or the rounding in its terms if that
/// bound is 0.
pub(crate) fn allowance<T: Real>([left, right]: [Terms<T>; 2]) -> T {
    if right.value == T::ZERO { left.noise() } else { right.value.abs() * (T::TOLERANCE * real!(0.25)) }
}

pub(crate) fn sized<M: Model, T: Real>(flag: &Flag<M, T>, sizes: &Flag<M, T>) -> Flag<M, Terms<T>> {
    let mut sized = Vector::splat(Terms { value: T::ZERO, size: T::ZERO });
    unrolled!(M::ENTRIES; for entry in 0..M::ENTRIES => {
        sized[entry] = Terms { value: flag[entry], size: flag[entry].abs().max(sizes[entry]) };
    });
    sized
}

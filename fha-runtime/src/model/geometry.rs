//! Rows, cells and patterns, read at one flag.

use super::tables::{Cell, Curved, Limit, Origin, Pattern, Point, Relation, Row};
use super::vector::Vector;
use super::{Dimensions, Flag, Model, Sides};
use crate::number::{Number, Real, real};

impl Pattern {
    #[inline]
    pub(crate) fn admits(self, bits: u32) -> bool {
        bits & self.mask == self.value
    }

    /// `bits` with the fewest changes that it admits.
    #[inline]
    pub(crate) fn impose(self, bits: u32) -> u32 {
        bits & !self.mask | self.value
    }
}

/// A row's value, with the size of its terms, which says how much of the value may be rounding.
#[derive(Clone, Copy)]
pub(crate) struct Reading<T> {
    pub value: T,
    pub size: T,
}

impl<T: Real> Reading<T> {
    #[inline]
    pub fn noise(self) -> T {
        self.size * (T::EPSILON * real!(16.0))
    }

    #[inline]
    pub fn is_zero(self) -> bool {
        self.value.abs() <= self.noise()
    }
}

impl Row {
    /// The terms as `(entry, coefficient)`, differentiated `shift` times; those past the flag's end are left out.
    #[inline(always)]
    pub(crate) fn entries<M: Model, T: Real>(&self, shift: usize) -> impl Iterator<Item = (usize, T)> + Clone {
        // A plain model with one output has rows of one known shape, and the compiler can drop the loop.
        let is_fixed = M::PLAIN && M::OUTPUTS == 1;
        (0..if is_fixed { 1 } else { self.terms.len() })
            .map(move |position| {
                let term = self.terms.get(position);
                let entry = term.filter(|_| !is_fixed).map_or(0, |term| usize::from(term.0));
                (entry + shift * M::OUTPUTS, term.map_or(T::ONE, |term| T::number(term.1)))
            })
            .filter(move |&(entry, _)| (M::PLAIN && shift < M::ORDERS) || entry < M::ENTRIES)
    }

    /// The highest derivative that it reads.
    #[inline]
    pub(crate) fn order<M: Model>(&self) -> usize {
        let last = if M::PLAIN { None } else { self.terms.last() };
        last.and_then(|&(entry, _)| usize::from(entry).checked_div(M::OUTPUTS)).unwrap_or(0)
    }

    /// Whether it has one term, whose coefficient is then ±1.
    #[inline]
    pub(crate) fn is_lone<M: Model>(&self) -> bool {
        M::PLAIN && M::OUTPUTS == 1 || self.terms.len() == 1
    }

    /// Its `shift`-th derivative along the flag.
    #[inline]
    pub(crate) fn read<M: Model, T: Real>(&self, flag: &Flag<M, T>, shift: usize) -> Reading<T> {
        let offset = if shift == 0 { T::number(self.offset) } else { T::ZERO };
        let mut reading = Reading { value: offset, size: offset.abs() };
        for (entry, coefficient) in self.entries::<M, T>(shift) {
            let term = coefficient * flag[entry];
            reading.value += term;
            reading.size += term.abs();
        }
        reading
    }

    #[inline]
    pub(crate) fn value<M: Model, T: Real>(&self, flag: &Flag<M, T>) -> T {
        self.read::<M, T>(flag, 0).value
    }

    /// How far its `shift`-th derivative moves when each entry moves by its `scale`.
    #[inline]
    pub(crate) fn span<M: Model, T: Real>(&self, scale: &Flag<M, T>, shift: usize) -> T {
        self.entries::<M, T>(shift).fold(T::ZERO, |sum, (entry, coefficient)| sum + coefficient.abs() * scale[entry])
    }

    /// What a value must exceed to be surely positive. One output less a constant has an exact sign.
    #[inline]
    pub(crate) fn threshold<M: Model, T: Real>(&self, noise: T) -> T {
        if self.is_lone::<M>() && self.order::<M>() == 0 { T::ZERO } else { noise }
    }

    /// Whether it holds, up to rounding. With `on_edge`, a region's open boundary counts as inside.
    #[inline]
    pub(crate) fn holds<M: Model, T: Real>(&self, flag: &Flag<M, T>, on_edge: bool) -> bool {
        let reading = self.read::<M, T>(flag, 0);
        match self.relation {
            Relation::Equal if !M::PLAIN => reading.is_zero(),
            Relation::Above if !(on_edge && self.is_region()) => {
                reading.value > self.threshold::<M, T>(reading.noise())
            }
            _ => reading.value >= -reading.noise(),
        }
    }

    /// Whether it holds at `now` as written. An equality also holds if it was passed since `before`.
    #[inline]
    pub(crate) fn holds_over<M: Model, T: Real>(&self, before: &Flag<M, T>, now: &Flag<M, T>) -> bool {
        self.relation.holds_over(|| self.value::<M, T>(before), self.value::<M, T>(now))
    }

    /// If `flag` is within `reach` of its edge and moving out, the derivative that shows it.
    pub(crate) fn heads_out<M: Model, T: Real>(&self, flag: &Flag<M, T>, reach: T) -> Option<usize> {
        let edge = self.read::<M, T>(flag, 0);
        let mut motions = (1..M::ORDERS - self.order::<M>()).map(|shift| (shift, self.read::<M, T>(flag, shift)));
        let (shift, motion) = motions.find(|(_, motion)| !motion.is_zero())?;
        (edge.value <= reach + edge.noise() && motion.value < T::ZERO).then_some(shift)
    }

    /// Whether it bounds the other side of the same plane.
    pub(crate) fn faces<T: Real>(&self, other: &Self) -> bool {
        let is_opposite = |a: Number, b: Number| T::number(a) == -T::number(b);
        is_opposite(self.offset, other.offset)
            && self.terms.len() == other.terms.len()
            && self.terms.iter().zip(other.terms).all(|(a, b)| a.0 == b.0 && is_opposite(a.1, b.1))
    }

    #[inline]
    pub(crate) fn is_region(&self) -> bool {
        matches!(self.origin, Origin::Region(_))
    }
}

impl Relation {
    /// Whether a value that is `now` compares so with zero. An equality also holds if it was passed since `before`.
    #[inline]
    fn holds_over<T: Real>(self, before: impl FnOnce() -> T, now: T) -> bool {
        match self {
            Self::Above => now > T::ZERO,
            Self::Equal => now == T::ZERO || now.sign() * before() < T::ZERO,
            _ => now >= T::ZERO,
        }
    }
}

impl Limit {
    /// One of its partial derivatives. Beside the edge of a domain it is taken for 0.
    #[inline]
    pub(crate) fn slope<M: Model, T: Real>(&self, slopes: &Vector<M::Slopes, T>, position: usize) -> T {
        let slope = slopes[usize::from(self.first) + position];
        if !slope.is_finite() {
            T::ZERO
        } else if self.opposes {
            -slope
        } else {
            slope
        }
    }

    /// Its gradient as `(entry, slope)`, from what [`Model::slopes`] gave.
    #[inline]
    pub(crate) fn gradient<M: Model, T: Real>(
        &self,
        slopes: &Vector<M::Slopes, T>,
    ) -> impl Iterator<Item = (usize, T)> + Clone {
        self.reads.iter().enumerate().map(|(position, &entry)| (entry.into(), self.slope::<M, T>(slopes, position)))
    }

    /// Whether it is part of the stay set under the switches `bits`.
    #[inline]
    pub(crate) fn bounds_stay(&self, bits: u32) -> bool {
        matches!(self.origin, Origin::Region(_)) && self.binds.is_some_and(|switches| switches.admits(bits))
    }
}

impl Curved {
    /// Its value, given the [`Model::limits`] of its mode.
    #[inline]
    pub(crate) fn read<M: Model, T: Real>(&self, sides: &Sides<M, T>) -> Reading<T> {
        let [left, right] = sides.get(usize::from(self.limit)).copied().unwrap_or([real!(f64::NAN); 2]);
        Reading { value: if self.negated { right - left } else { left - right }, size: left.abs() + right.abs() }
    }

    /// Its value and its gradient, from what [`Model::slopes`] gave in `mode`.
    pub(crate) fn linearise<'a, M: Model, T: Real>(
        &self,
        mode: M::Mode,
        sides: &Sides<M, T>,
        slopes: &'a Vector<M::Slopes, T>,
    ) -> Option<(T, impl Iterator<Item = (usize, T)> + use<'a, M, T>)> {
        let sign = if self.negated { -T::ONE } else { T::ONE };
        let gradient = M::mode(mode).limits.get(usize::from(self.limit))?.gradient::<M, T>(slopes);
        Some((self.read::<M, T>(sides).value, gradient.map(move |(entry, slope)| (entry, slope * sign))))
    }

    /// Whether a gate lies on its zero set.
    pub(crate) fn is_surface(&self) -> bool {
        self.crossed || self.relation == Relation::Equal
    }

    /// As [`Row::holds_over`].
    #[inline]
    pub(crate) fn holds_over<M: Model, T: Real>(
        &self,
        before: impl FnOnce() -> Sides<M, T>,
        now: &Sides<M, T>,
    ) -> bool {
        self.relation.holds_over(|| self.read::<M, T>(&before()).value, self.read::<M, T>(now).value)
    }
}

impl Cell {
    pub(crate) const ANYWHERE: Self = Self { switches: Pattern { mask: 0, value: 0 }, rows: &[], curved: &[] };

    /// Whether its conditions on the flag hold as written. `sides` gives the [`Model::limits`] of its mode at a flag.
    #[inline]
    pub(crate) fn holds_over<M: Model, T: Real>(
        &self,
        before: &Flag<M, T>,
        now: &Flag<M, T>,
        sides: impl Fn(&Flag<M, T>) -> Sides<M, T>,
    ) -> bool {
        self.rows.iter().all(|row| row.holds_over::<M, T>(before, now))
            && (M::PLAIN || self.curved.iter().all(|curved| curved.holds_over::<M, T>(|| sides(before), &sides(now))))
    }
}

pub(crate) fn flag_of<M: Model, T: Real>(point: Point) -> Flag<M, T> {
    let mut flag = Vector::splat(T::ZERO);
    for &(entry, value) in point {
        flag[usize::from(entry)] = T::number(value);
    }
    flag
}

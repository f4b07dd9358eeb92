//! The discrete inversion: from a sequence of transitions to its modes, switch values and switching sets.

use crate::error::{Cause, PlanError};
use crate::model::geometry::Reading;
use crate::model::tables::{Curved, Gate, Relation, Row};
use crate::model::{Dimensions, Model, import_flag};
use crate::number::{Real, Scalar};
use core::fmt::{self, Debug, Display, Formatter};

/// The gates of `transition` that can be reached under the switches `bits`.
#[inline]
pub(crate) fn gates<M: Model>(transition: M::Transition, bits: u32) -> impl Iterator<Item = &'static Gate> + Clone {
    let table = M::transition(transition);
    let cells = M::mode(table.source).cells;
    table
        .gates
        .iter()
        .filter(move |gate| cells.get(usize::from(gate.from)).is_some_and(|cell| cell.switches.admits(bits)))
}

/// What it takes to fire one transition of a route.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Switching<M: Model> {
    /// The transition.
    pub transition: M::Transition,
    /// The mode before it.
    pub source: M::Mode,
    /// The mode after it.
    pub target: M::Mode,
    /// The switches that fire it, with as few changed as can be.
    pub switches: M::Switches,
    /// The flags at which it then fires.
    pub set: SwitchingSet<M>,
}

/// The closure of the set of flags at which a transition fires. It displays as a condition, such as `level == 5`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SwitchingSet<M: Model> {
    transition: M::Transition,
    before: u32,
    after: u32,
}

impl<M: Model> SwitchingSet<M> {
    /// Whether `flag` is in the set, up to rounding, at the default parameters.
    #[must_use]
    pub fn contains<T: Real>(&self, flag: &M::Flag<T>) -> bool {
        self.contains_with::<T>(&Default::default(), flag)
    }

    /// [`Self::contains`], with the parameters that the guard reads.
    #[must_use]
    pub fn contains_with<T: Real>(&self, params: &M::Params<T>, flag: &M::Flag<T>) -> bool {
        let (source, flag) = (M::transition(self.transition).source, import_flag::<M, T>(flag));
        let sides = M::limits::<T>(source, &M::constants(params), &flag);
        let is_met = |curved: &Curved| {
            let reading = curved.read::<M, T>(&sides);
            reading.is_zero() || (!curved.crossed && curved.relation != Relation::Equal && reading.value > T::ZERO)
        };
        let is_stayed_in = M::mode(source).limits.iter().zip(sides.iter()).all(|(limit, &[left, right])| {
            let margin = Reading { value: left - right, size: left.abs() + right.abs() };
            !limit.bounds_stay(self.before) || margin.value >= -margin.noise()
        });
        self.gates().any(|gate| {
            is_stayed_in
                && gate.curved.iter().all(is_met)
                && gate.surfaces.iter().all(|row| row.read::<M, T>(&flag, 0).is_zero())
                && gate.edges.iter().map(|row| row.read::<M, T>(&flag, 0)).all(|edge| edge.value >= -edge.noise())
        })
    }

    fn gates(&self) -> impl Iterator<Item = &'static Gate> {
        gates::<M>(self.transition, self.before).filter(|gate| gate.switches.admits(self.after))
    }
}

impl<M: Model> Display for SwitchingSet<M> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (index, gate) in self.gates().enumerate() {
            f.write_str(if index == 0 { "" } else { " || " })?;
            let rows = gate.surfaces.iter().map(|row| (row, true)).chain(gate.edges.iter().map(|row| (row, false)));
            for (index, (row, equal)) in rows.enumerate() {
                f.write_str(if index == 0 { "" } else { " && " })?;
                write_row::<M>(f, row, equal || row.relation == Relation::Equal)?;
            }
            let affine = gate.surfaces.len() + gate.edges.len();
            for (index, curved) in gate.curved.iter().enumerate() {
                write!(f, "{}{}", if affine + index == 0 { "" } else { " && " }, curved.text)?;
            }
            f.write_str(if affine + gate.curved.len() == 0 { "true" } else { "" })?;
        }
        Ok(())
    }
}

impl<M: Model> Debug for SwitchingSet<M> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "SwitchingSet({self})")
    }
}

fn write_row<M: Model>(f: &mut Formatter<'_>, row: &Row, equal: bool) -> fmt::Result {
    let sign = row.entries::<M, f64>(0).next().map_or(1.0, |(_, coefficient)| coefficient.sign());
    for (index, (entry, coefficient)) in row.entries::<M, f64>(0).enumerate() {
        if index > 0 {
            f.write_str(if coefficient * sign < 0.0 { " - " } else { " + " })?;
        }
        if coefficient.abs() != 1.0 {
            write!(f, "{} * ", coefficient.abs())?;
        }
        let order = entry.checked_div(M::OUTPUTS).unwrap_or(0);
        let name = M::NAMES.outputs.iter().chain(M::NAMES.hidden).nth(entry - order * M::OUTPUTS).unwrap_or(&"");
        match order {
            0 => f.write_str(name)?,
            1 => write!(f, "der({name})")?,
            _ => write!(f, "der({name}, {order})")?,
        }
    }
    let comparison = if equal {
        "=="
    } else if sign > 0.0 {
        ">="
    } else {
        "<="
    };
    write!(f, " {comparison} {}", 0.0 - f64::number(row.offset) * sign)
}

/// The [`Switching`] of each transition of a route. It ends after the first error.
#[derive(Clone, Debug)]
pub struct Switchings<'a, M: Model> {
    route: &'a [M::Transition],
    leg: usize,
    bits: u32,
}

/// Inverts `route`, which starts under `switches`.
#[must_use]
pub fn switchings<M: Model>(route: &[M::Transition], switches: M::Switches) -> Switchings<'_, M> {
    Switchings { route, leg: 0, bits: M::to_bits(switches) }
}

impl<M: Model> Iterator for Switchings<'_, M> {
    type Item = Result<Switching<M>, PlanError<M>>;

    fn next(&mut self) -> Option<Self::Item> {
        let (leg, before) = (self.leg, self.bits);
        let transition = *self.route.get(leg)?;
        let table = M::transition(transition);
        let previous = leg.checked_sub(1).and_then(|leg| self.route.get(leg));
        let mode = previous.map_or(table.source, |&previous| M::transition(previous).target);
        let after = gates::<M>(transition, before).map(|gate| gate.switches.impose(before));
        let after = match after.min_by_key(|after| (after ^ before).count_ones()) {
            _ if mode != table.source => Err(Cause::BrokenRoute(transition)),
            after => after.ok_or(Cause::Transition(transition)),
        };
        (self.leg, self.bits) = after.map_or((self.route.len(), 0), |after| (leg + 1, after));
        let switching = after.map(|after| Switching {
            transition,
            source: table.source,
            target: table.target,
            switches: M::from_bits(after),
            set: SwitchingSet { transition, before, after },
        });
        Some(switching.map_err(|cause| cause.in_leg(leg, mode)))
    }
}

impl<M: Model> core::iter::FusedIterator for Switchings<'_, M> {}

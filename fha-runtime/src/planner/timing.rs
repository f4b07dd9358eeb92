//! Dwells for a request that gives none: as short as the bounds allow.

use super::draft::Draft;
use crate::curve::Curve;
use crate::error::{Cause, PlanError};
use crate::model::Model;
use crate::model::tables::{Origin, Relation};
use crate::number::{Real, real};

/// The dwells scanned for a first guess are the powers of two between these.
const SHORTEST: i32 = -60;
const LONGEST: i32 = 40;
/// The most times that the first guess's dwell is then quartered.
const QUARTERINGS: i32 = 8;
/// The points of each leg at which the scan reads the bounds.
const SAMPLES: usize = 12;

impl<M: Model, T: Real> Draft<'_, M, T> {
    #[inline(never)]
    pub(super) fn plan_fastest(&mut self) -> Result<(), PlanError<M>> {
        if self.guess_with(T::ZERO, None).is_ok() && self.shape_legs().is_ok() {
            return Ok(());
        }
        if M::PLAIN {
            return Err(self.blame(0, Cause::Unbounded));
        }
        // A start on the first switching surface, or about to cross it, leaves no choice of the first leg's time.
        let crosses = self.legs[0].gate.is_some_and(|gate| !gate.surfaces.is_empty());
        let is_on = crosses && self.guess_with(T::ONE, Some(T::ZERO)).is_ok() && self.shape(0).is_ok();
        let mut first = is_on.then_some(T::ZERO);
        let mut dwell = self.scan(first)?;
        if let Some(time) = self.time_to_first_gate().filter(|_| !is_on)
            && let Ok(rest) = self.scan(Some(time))
            && self.guess_with(rest, Some(time)).is_ok()
            && self.coast_first_leg()
        {
            (first, dwell) = (Some(time), rest);
        }

        let shorter = self.shorter_dwell(dwell, first);
        dwell = shorter.unwrap_or(dwell);
        self.guess_with(dwell, first)?;
        if shorter.is_some() {
            self.plan_legs()?;
        }
        let Err(error) = self.minimise_times() else { return Ok(()) };
        // A plant that needs its momentum can be out of reach from a guess that is too slow.
        self.guess_with(dwell * real!(0.5), first)?;
        self.minimise_times().or_else(|_| self.plan_slowly(dwell, first)).map_err(|_| error)
    }

    fn minimise_times(&mut self) -> Result<(), PlanError<M>> {
        let mut leg = usize::from(self.coast_first_leg());
        // Each round proves at least one more leg.
        while leg < self.legs.len() {
            leg = self.repair(leg, true)?;
        }
        Ok(())
    }

    /// The first guess when all legs take `dwell`, save the `first` if its time is known.
    fn guess_with(&mut self, dwell: T, first: Option<T>) -> Result<(), PlanError<M>> {
        self.legs.iter_mut().for_each(|leg| leg.dwell = dwell);
        self.legs[0].dwell = first.unwrap_or(dwell);
        self.choose_switch_flags(true)
    }

    /// The shortest dwell at which the first guess keeps the bounds, or comes nearest to it.
    fn scan(&mut self, first: Option<T>) -> Result<T, PlanError<M>> {
        let legs = usize::from(first.is_some())..self.legs.len();
        let (mut best, mut least, mut shortest) = (None, T::INFINITY, None);
        for exponent in SHORTEST..=LONGEST {
            let dwell = real!(2.0).powi(exponent);
            self.guess_with(dwell, first)?;
            let excess = legs.clone().fold(T::ZERO, |sum, leg| sum + self.excess(leg));
            if !excess.is_finite() {
                continue;
            }
            if *shortest.get_or_insert(exponent) == exponent
                && let Some(leg) = legs.clone().find(|&leg| self.moves(leg) && self.excess(leg) == T::ZERO)
            {
                return Err(self.blame(leg, Cause::Unbounded));
            }
            if excess < least * real!(0.999) {
                (best, least) = (Some(exponent), excess);
            }
            if excess == T::ZERO {
                break;
            }
        }
        match best {
            None => Err(self.blame(0, Cause::Overflow)),
            // Slowing down gained nothing, so what the guess breaks is not about speed.
            Some(_) if best == shortest => Err(self.blame(legs.start, Cause::Unbounded)),
            Some(exponent) => Ok(real!(2.0).powi(exponent)),
        }
    }

    /// A badly guessed switching point can call for a very long dwell, and minimising the time from there keeps that
    /// point. Under a dwell that is held short, the optimiser has to move it.
    fn shorter_dwell(&mut self, dwell: T, first: Option<T>) -> Option<T> {
        let tries = if self.legs.len() > 1 { QUARTERINGS } else { 0 };
        let dwells = (1..=tries).map(|times| dwell * real!(0.25).powi(times));
        dwells.take_while(|&dwell| self.guess_with(dwell, first).is_ok() && self.plan_legs().is_ok()).last()
    }

    fn moves(&self, leg: usize) -> bool {
        self.distance(&self.entry(leg), &self.legs[leg].end) > real!(1e-3)
    }

    /// How badly the leg's one-piece guess breaks its conditions: each sample adds up to 1 for each.
    ///
    /// Infinite on overflow, and if it leaves the inverse's domain but breaks no `require`: that is no bound on speed.
    fn excess(&self, leg: usize) -> T {
        let (site, table) = (self.site(leg), M::mode(self.legs[leg].mode));
        let curve = Curve::<M, T>::joining(&self.entry(leg), &self.legs[leg].end, self.legs[leg].dwell);
        let share = |value: T, size: T| if value >= T::ZERO { T::ZERO } else { -value / size };
        let (mut sum, mut is_defined, mut breaks_require) = (T::ZERO, true, false);
        for sample in 0..SAMPLES {
            let flag = curve.flag((T::count(sample) + real!(0.5)) / T::count(SAMPLES));
            let mut note = |excess: T, origin: Origin| {
                breaks_require |= excess > T::ZERO && matches!(origin, Origin::Require(_) | Origin::StateBound(_));
                excess
            };
            let cells = table.cells.iter().filter(|cell| site.admits(cell));
            let mut here = cells.fold(T::INFINITY, |least, cell| {
                let excesses = cell.rows.iter().map(|row| {
                    let reading = row.read::<M, T>(&flag, 0);
                    note(share(reading.value + reading.noise(), reading.size), row.origin)
                });
                excesses.fold(T::ZERO, |sum, excess| sum + excess).min(least)
            });
            let (sides, mut undefined) = (M::limits(site.plant.mode, self.constants, &flag), T::ZERO);
            for (limit, &[left, right]) in table.limits.iter().zip(sides.iter()) {
                match share(left - right, left.abs() + right.abs()) {
                    _ if limit.relation == Relation::Unequal => {}
                    excess if excess.is_finite() => here += note(excess, limit.origin),
                    _ => undefined += T::ONE,
                }
            }
            // Outside the domain, some condition says so with a number. On overflow, none does.
            if flag.non_finite().is_some() || (undefined > T::ZERO && here == T::ZERO) {
                return T::INFINITY;
            }
            is_defined &= undefined == T::ZERO;
            sum += here + undefined;
        }
        if is_defined || breaks_require { sum } else { T::INFINITY }
    }

    /// The last resort: equal dwells, slower and slower. Only the first gets the optimiser.
    fn plan_slowly(&mut self, mut dwell: T, first: Option<T>) -> Result<(), PlanError<M>> {
        for round in 0..8 {
            self.guess_with(dwell, first)?;
            let outcome = if round == 0 { self.plan_legs() } else { self.shape_legs() };
            if outcome.is_ok() {
                return Ok(());
            }
            dwell *= real!(1.5);
        }
        Err(self.blame(0, Cause::StaySet))
    }
}

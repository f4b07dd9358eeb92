//! An event: the planned transition fires, and the plant lands where the next leg begins.

use super::Claim;
use super::scales::{share, sizes, tolerance};
use crate::curve::Curve;
use crate::error::Cause;
use crate::model::site::{allowance, sized};
use crate::model::state::{name, slot_name, state_after};
use crate::model::tables::{Curved, Gate, Relation, Row};
use crate::model::vector::{Size, Vector};
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};
use crate::plan::Piece;

impl<M: Model, T: Real, const FULL: bool> Claim<'_, M, T, FULL> {
    /// `arrival` is the curve of the piece `before`, about its end.
    pub(super) fn check_event(
        &self,
        transition: M::Transition,
        before: &Piece<M, T>,
        arrival: &Curve<M, T>,
        after: &Piece<M, T>,
    ) -> Result<(), Cause<M>> {
        let (end, landing) = (arrival.start(), after.curve.start());
        let sizes = sizes::<M, T>(&before.curve.start(), &end);
        let fires = |gate: &Gate| {
            gate.switches.admits(M::to_bits(after.switches))
                && gate.guard.iter().all(|row| self.row_fires(row, arrival, [&end, &sizes]))
                && (M::PLAIN
                    || gate.curved.iter().all(|curved| self.curve_fires(curved, before, arrival, [&end, &sizes])))
        };
        if !M::transition(transition).gates.iter().any(fires) {
            return Err(Cause::Transition(transition));
        }
        if M::PLAIN {
            // The states are functions of the values alone, and the same ones in both modes.
            let steps = (0..M::OUTPUTS).find(|&output| !self.is_at(&landing, output, end[output]));
            return steps.map_or(Ok(()), |output| Err(Cause::OffBranch(slot_name::<M>(output))));
        }
        let state = state_after::<M, T>(transition, &self.problem.constants, &end);
        let allowed = Vector::from_fn(|index| tolerance(state[index], self.scales.states[index]));
        self.check_state(after.mode, &landing, &state, &allowed)?;
        self.check_rates([(before.mode, &end), (after.mode, &landing)])
    }

    /// A bound on an input's rate, in either mode, forbids a step between them.
    fn check_rates(&self, sides: [(M::Mode, &Flag<M, T>); 2]) -> Result<(), Cause<M>> {
        let constants = &self.problem.constants;
        let [early, late] =
            sides.map(|(mode, flag)| M::smoothed(mode, constants, &sized::<M, T>(flag, &self.scales.sizes)));
        for signal in 0..M::Smoothed::LEN {
            let is_bound = sides.iter().any(|(mode, _)| M::mode(*mode).smoothed.get(signal) == Some(&true));
            let step = late[signal] - early[signal];
            if is_bound && !(step.value.abs() <= step.size * share() * real!(0.25)) {
                return Err(Cause::Step(name(M::NAMES.smoothed, signal)));
            }
        }
        Ok(())
    }

    /// Whether a row of a guard holds just after the `end` of a leg, were the leg to go on. `sizes` are its last piece's.
    fn row_fires(&self, row: &Row, arrival: &Curve<M, T>, [end, sizes]: [&Flag<M, T>; 2]) -> bool {
        let (reading, noise) = (row.read::<M, T>(end, 0), self.scales.allowance(row, sizes));
        if reading.value.abs() > noise || !M::PLAIN && row.relation == Relation::Equal {
            return if row.relation == Relation::Equal { reading.value.abs() <= noise } else { reading.value > noise };
        }
        // On the surface, the first derivative that is not zero decides. Those past the flag are the next leg's to
        // choose, so they do not count against a closed guard.
        let is_open = row.relation == Relation::Above;
        let known = (M::ORDERS - 1).saturating_sub(row.order::<M>()).max(1);
        for shift in 1..if is_open { M::Coefficients::LEN } else { known + 1 } {
            let motion = row.entries::<M, T>(0).fold(T::ZERO, |sum, (entry, coefficient)| {
                let (order, output) = M::place(entry);
                sum + coefficient * arrival.0[output].get(order + shift).copied().unwrap_or_default()
            });
            let least = if motion > T::ZERO {
                row.span::<M, T>(sizes, shift) * T::EPSILON
            } else {
                row.span::<M, T>(&self.scales.sizes, shift) * share()
            };
            if motion.abs() > least {
                return motion > T::ZERO;
            }
        }
        !is_open || reading.value > row.threshold::<M, T>(noise)
    }

    /// The same for a condition that is curved: on its surface, it has to be crossed at speed.
    fn curve_fires(
        &self,
        curved: &Curved,
        before: &Piece<M, T>,
        arrival: &Curve<M, T>,
        [end, sizes]: [&Flag<M, T>; 2],
    ) -> bool {
        let (index, sign) = (usize::from(curved.limit), if curved.negated { -T::ONE } else { T::ONE });
        let Some(limit) = M::mode(before.mode).limits.get(index) else { return false };
        let sides = self.site(before).sides(end, sizes)[index];
        let slopes = M::slopes(before.mode, &self.problem.constants, end).1;
        let (mut motion, mut size, mut speed) = (T::ZERO, T::ZERO, T::ZERO);
        for (entry, slope) in limit.gradient::<M, T>(&slopes) {
            let (order, output) = M::place(entry);
            motion += sign * slope * arrival.0[output][order + 1];
            size += slope.abs() * self.scales.sizes[entry];
            speed += slope.abs() * self.scales.sizes.get(entry + M::OUTPUTS).copied().unwrap_or_default();
        }
        // A large constant term must not let the flag stop short by more than its own tolerance.
        let difference = sides[0] - sides[1];
        let (value, noise) = (difference.value * sign, allowance(sides).min(size * share() + difference.noise()));
        if !(value.abs() <= noise) {
            return value > T::ZERO && curved.relation != Relation::Equal;
        }
        match curved.relation {
            Relation::Equal => true,
            Relation::AtLeast => motion >= -speed * share(),
            _ => motion > T::ZERO,
        }
    }
}

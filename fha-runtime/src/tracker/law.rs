//! The tracker's continuous half: exact feedforward linearisation with a PID-like correction (Hagenmeyer and Delaleau).

use super::Tracker;
use crate::curve::coasted;
use crate::model::state::exact;
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};
use crate::planner::Site;

/// The halvings by which a correction is cut back to the bounds.
const BISECTIONS: usize = 14;

impl<M: Model, T: Real, const N: usize> Tracker<M, T, N> {
    /// Sets the input for this tick, after one in the mode `before`; `false` if a bound cut the correction short.
    pub(super) fn correct(&mut self, before: M::Mode, reference: &Flag<M, T>, measured: &Flag<M, T>) -> bool {
        let (period, outputs) = (T::ONE / self.cursor.rate(), M::mode(self.mode).outputs);
        let (mut wanted, mut calm, mut integral) = (*reference, *reference, self.integral);
        for (index, output) in outputs.iter().enumerate().take(M::OUTPUTS) {
            let Some(output) = output else { continue };
            let (top, entry) =
                (usize::from(output.order).min(M::ORDERS - 1), |order: usize| order * M::OUTPUTS + index);
            // A goal in motion has no place to hold once the plan is over.
            let is_loose = |order: usize| {
                self.cursor.is_finished() && (order + 1..M::ORDERS).any(|k| reference[entry(k)] != T::ZERO)
            };
            let error =
                |order: usize| if is_loose(order) { T::ZERO } else { reference[entry(order)] - measured[entry(order)] };
            // The gains are the coefficients of (s + bandwidth)^(top + 1).
            let (mut correction, mut gain) = (self.integral[entry(top)], T::ONE);
            for order in (0..top).rev() {
                gain *= self.bandwidth * T::count(order + 2) / T::count(top - order);
                correction += gain * error(order);
                // Entries that hold an input as a state, such as thrust, have to follow the correction.
                if !M::PLAIN && order >= usize::from(output.fixed) {
                    wanted[entry(order)] = measured[entry(order)];
                }
            }
            wanted[entry(top)] += correction;
            calm[entry(top)] = if top > 0 { T::ZERO } else { calm[entry(top)] };
            // The error arose in the mode before. Charging it to the new one would wind both up where modes chatter.
            if let Some(Some(output)) = M::mode(before).outputs.get(index) {
                let top = usize::from(output.order).min(M::ORDERS - 1);
                integral[entry(top)] += self.bandwidth.powi(top as i32 + 1) * error(0) * period;
            }
        }

        let is_whole = self.keeps_bounds(&wanted);
        let Some(command) = (if is_whole { Some(wanted) } else { self.cut_back(&[*reference, calm], &wanted) }) else {
            self.expected = *measured;
            return false;
        };
        self.input = self.plant(self.mode).inverse(&command).1;
        if is_whole {
            self.integral = integral;
        }
        let mut now = command;
        for (index, output) in
            outputs.iter().enumerate().take(M::OUTPUTS).filter_map(|(index, output)| Some((index, (*output)?)))
        {
            let entries = (0..usize::from(output.fixed).min(M::ORDERS)).map(|order| order * M::OUTPUTS + index);
            entries.for_each(|entry| now[entry] = measured[entry]);
        }
        self.expected = coasted::<M, T>(&now, period);
        is_whole
    }

    /// Whether the inputs of `flag` are finite and within every `require` and side condition.
    fn keeps_bounds(&self, flag: &Flag<M, T>) -> bool {
        let site = Site { plant: self.plant(self.mode), switches: Some(self.switches) };
        let mut cells = M::mode(self.mode).cells.iter().filter(|cell| site.admits(cell)).peekable();
        let within = cells.peek().is_none()
            || cells.any(|cell| cell.rows.iter().all(|row| row.is_region() || row.holds::<M, T>(flag, true)));
        within
            && site.check_limits(&exact::<M, T>(flag), T::ZERO).is_ok()
            && site.plant.inverse(flag).1.non_finite().is_none()
    }

    /// The flag nearest to `wanted` on the way from the first anchor that keeps the bounds.
    ///
    /// The plan keeps them in its own mode; in another, a flag with no highest derivative usually does.
    #[inline(never)]
    fn cut_back(&self, anchors: &[Flag<M, T>; 2], wanted: &Flag<M, T>) -> Option<Flag<M, T>> {
        let anchor = anchors.iter().find(|anchor| self.keeps_bounds(anchor))?;
        let (mut share, mut step) = (T::ZERO, T::ONE);
        for _ in 0..BISECTIONS {
            step *= real!(0.5);
            if self.keeps_bounds(&anchor.towards(wanted, share + step)) {
                share += step;
            }
        }
        Some(anchor.towards(wanted, share))
    }
}

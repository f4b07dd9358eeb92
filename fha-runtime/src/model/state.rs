//! From a state back to a flag: F, with the freedom that the state leaves.

use super::tables::Role;
use super::vector::{Size, Vector};
use super::{Constants, Dimensions, Flag, Inputs, Model, States};
use crate::error::Cause;
use crate::number::interval::Interval;
use crate::number::{Real, Scalar, real, wrapped};

/// Passes over the inputs. One is enough where a single input acts as a state, as thrust and speed do.
const SWEEPS: usize = 8;

/// One mode's equations at given parameters.
#[derive(Clone, Copy)]
pub(crate) struct Plant<'a, M: Model, T: Real> {
    pub mode: M::Mode,
    pub constants: &'a Constants<M, T>,
}

impl<M: Model, T: Real> Plant<'_, M, T> {
    #[inline(never)]
    pub fn inverse(&self, flag: &Flag<M, T>) -> (States<M, T>, Inputs<M, T>) {
        M::inverse::<T, true>(self.mode, self.constants, flag)
    }

    /// Φ and Ψ over a box of flags.
    #[inline(always)]
    pub fn enclose(&self, flag: &Flag<M, Interval<T>>) -> (States<M, Interval<T>>, Inputs<M, Interval<T>>) {
        M::inverse::<Interval<T>, true>(self.mode, self.constants, flag)
    }

    /// The flag under an input that is held.
    #[inline(never)]
    pub fn flag_under(&self, state: &States<M, T>, input: &Inputs<M, T>) -> Flag<M, T> {
        let mut inputs = Vector::splat(Vector::splat(T::ZERO));
        inputs[0] = *input;
        M::flag(self.mode, self.constants, state, &inputs)
    }

    /// Copies into `flag` the flat outputs that are algebraic states, which only a whole state tells.
    pub fn take_algebraic(&self, flag: &mut Flag<M, T>, state: &States<M, T>) {
        for (index, output) in M::mode(self.mode).outputs.iter().enumerate().take(M::OUTPUTS) {
            if output.is_some_and(|output| output.of_states && output.fixed == 0) {
                flag[index] = M::outputs(self.mode, self.constants, state, &Vector::splat(T::ZERO))[index];
            }
        }
    }

    /// Whether the state fixes as many entries as it has numbers, so that the others are free.
    pub fn is_static(&self) -> bool {
        let table = M::mode(self.mode);
        M::PLAIN
            || table.outputs.iter().flatten().map(|output| usize::from(output.fixed)).sum::<usize>()
                == table.states.iter().filter(|&&role| role != Role::Algebraic).count()
    }

    /// Whether changing `entry` leaves the differential states as they are.
    pub fn is_free(&self, entry: usize) -> bool {
        if M::PLAIN && entry >= M::OUTPUTS {
            return true;
        }
        let Some(order) = entry.checked_div(M::OUTPUTS) else { return false };
        let output = M::mode(self.mode).outputs.get(entry - order * M::OUTPUTS).copied().flatten();
        output.is_some_and(|output| order >= usize::from(if self.is_static() { output.fixed } else { output.order }))
    }

    /// Zeroes the outputs that the mode does not use.
    #[inline]
    pub fn clear_unused(&self, flag: &mut Flag<M, T>) {
        for (index, output) in M::mode(self.mode).outputs.iter().enumerate().filter(|_| !M::PLAIN) {
            if output.is_none() {
                (0..M::ORDERS).for_each(|order| flag[order * M::OUTPUTS + index] = T::ZERO);
            }
        }
    }

    /// The flag nearest to `hint` that has these differential states. Check it with [`Self::check_state`].
    pub fn flag_near(&self, state: &States<M, T>, hint: &Flag<M, T>) -> Flag<M, T> {
        let tied = if self.is_static() {
            self.flag_under(state, &Vector::splat(T::ZERO))
        } else {
            self.fit_inputs(state, hint)
        };
        let mut flag = Vector::from_fn(|entry| if self.is_free(entry) { hint[entry] } else { tied[entry] });
        self.clear_unused(&mut flag);
        flag
    }

    /// Chooses each derivative of each input in turn, to match the lowest order of `hint` on which it acts.
    fn fit_inputs(&self, state: &States<M, T>, hint: &Flag<M, T>) -> Flag<M, T> {
        let seed = self.inverse(hint).1;
        let mut inputs: Vector<M::Orders, Inputs<M, T>> = Vector::splat(Vector::splat(T::ZERO));
        inputs[0] = Vector::from_fn(|input| if seed[input].is_finite() { seed[input] } else { T::ZERO });
        let evaluate = |inputs: &_| M::flag(self.mode, self.constants, state, inputs);
        let mut flag = evaluate(&inputs);
        for _ in 0..SWEEPS {
            let mut acting = 0;
            for input in 0..M::Inputs::LEN {
                for order in 0..M::ORDERS - 1 {
                    // A long step keeps rounding out; the dependence is nearly always affine.
                    let before = inputs[order][input];
                    let size = before.abs().max(inputs[0][input].abs());
                    let step = if size > T::ZERO { size * real!(0.125) } else { T::ONE };
                    inputs[order][input] = before + step;
                    let share = self.share_towards(&flag, &evaluate(&inputs), hint);
                    inputs[order][input] = before + step * share.unwrap_or_default();
                    if share.is_none() {
                        break;
                    }
                    acting += usize::from(order == 0);
                    flag = evaluate(&inputs);
                }
            }
            if acting < 2 {
                break;
            }
        }
        flag
    }

    /// The share of the way from `flag` to `moved` that comes nearest to `hint`, in the lowest order that differs.
    fn share_towards(&self, flag: &Flag<M, T>, moved: &Flag<M, T>, hint: &Flag<M, T>) -> Option<T> {
        (0..M::ORDERS).find_map(|order| {
            let (mut along, mut norm) = (T::ZERO, T::ZERO);
            for entry in order * M::OUTPUTS..(order + 1) * M::OUTPUTS {
                if moved[entry] != flag[entry] && !self.is_free(entry) {
                    along += (moved[entry] - flag[entry]) * (hint[entry] - flag[entry]);
                    norm += (moved[entry] - flag[entry]).square();
                }
            }
            Some(along / norm).filter(|share| share.is_finite())
        })
    }

    /// `a - b` for the state at `index`, modulo a turn where that state is an angle that wraps.
    #[inline]
    pub fn difference(&self, index: usize, a: T, b: T) -> T {
        if !M::PLAIN && M::mode(self.mode).states.get(index) == Some(&Role::Angle) { wrapped(a - b) } else { a - b }
    }

    /// Names the first differential state that Φ does not give back from `flag`, as happens off the inverse's branch.
    #[inline(never)]
    pub fn check_state(&self, flag: &Flag<M, T>, state: &States<M, T>) -> Result<(), Cause<M>> {
        let range = self.enclose(&blurred::<M, T>(flag)).0;
        let missed = M::mode(self.mode).states.iter().enumerate().take(M::STATES).position(|(index, &role)| {
            let (Interval { low, high }, wanted) = (range[index], state[index]);
            let (miss, allowed) = if !M::PLAIN && role == Role::Angle {
                // On the cut of `atan2` the range is a whole turn, which says nothing about rounding.
                (wrapped(self.inverse(flag).0[index] - wanted).abs(), wanted.abs().max(T::ONE))
            } else {
                ((low - wanted).max(wanted - high), wanted.abs())
            };
            role != Role::Algebraic && !(miss <= allowed * T::TOLERANCE * real!(0.25))
        });
        missed.map_or(Ok(()), |index| Err(Cause::OffBranch(M::NAMES.states.get(index).unwrap_or(&""))))
    }
}

/// The box that holds `flag` alone.
#[inline]
pub(crate) fn exact<M: Model, T: Real>(flag: &Flag<M, T>) -> Flag<M, Interval<T>> {
    let mut exact = Vector::splat(Interval::real(T::ZERO));
    (0..M::ENTRIES).for_each(|entry| exact[entry] = Interval::real(flag[entry]));
    exact
}

/// The flags that rounding could have turned into `flag`.
#[inline(never)]
pub(crate) fn blurred<M: Model, T: Real>(flag: &Flag<M, T>) -> Flag<M, Interval<T>> {
    let mut blurred = exact::<M, T>(flag);
    blurred.iter_mut().for_each(|entry| *entry = entry.padded(real!(16.0)));
    blurred
}

/// The state just after `transition`, from the flag just before.
pub(crate) fn state_after<M: Model, T: Real>(
    transition: M::Transition,
    constants: &Constants<M, T>,
    flag: &Flag<M, T>,
) -> States<M, T> {
    let (state, input) = Plant::<M, T> { mode: M::transition(transition).source, constants }.inverse(flag);
    M::reset(transition, constants, &state, &input)
}

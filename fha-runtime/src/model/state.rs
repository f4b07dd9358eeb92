//! From a state back to a flag: F, with the freedom that the state leaves.

use super::site::{Violation, sized};
use super::tables::{Output, Role};
use super::vector::{Size, Vector, unrolled};
use super::{Constants, Dimensions, Flag, Inputs, Model, States, at_rest};
use crate::number::interval::Interval;
use crate::number::terms::Terms;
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
    pub fn inverse(&self, flag: &Flag<M, T>) -> (States<M, T>, Inputs<M, T>) {
        M::inverse::<T, true>(self.mode, self.constants, flag)
    }

    /// Φ and Ψ, with the size of their terms.
    #[inline(always)]
    pub fn inverse_terms(&self, flag: &Flag<M, T>) -> (States<M, Terms<T>>, Inputs<M, Terms<T>>) {
        M::inverse::<Terms<T>, true>(self.mode, self.constants, &sized::<M, T>(flag, &Vector::splat(T::ZERO)))
    }

    pub fn state_terms(&self, flag: &Flag<M, T>) -> States<M, Terms<T>> {
        self.inverse_terms(flag).0
    }

    /// Φ and Ψ over a box of flags.
    #[inline(always)]
    pub fn enclose(&self, flag: &Flag<M, Interval<T>>) -> (States<M, Interval<T>>, Inputs<M, Interval<T>>) {
        M::inverse::<Interval<T>, true>(self.mode, self.constants, flag)
    }

    /// The flag under an input that is held.
    pub fn flag_under(&self, state: &States<M, T>, input: &Inputs<M, T>) -> Flag<M, T> {
        let mut inputs = Vector::splat(Vector::splat(T::ZERO));
        inputs[0] = *input;
        M::flag(self.mode, self.constants, state, &inputs)
    }

    /// The same, with the size of its terms.
    pub(super) fn flag_terms(&self, state: &States<M, T>, input: &Inputs<M, T>) -> Flag<M, Terms<T>> {
        let zero = Terms::real(T::ZERO);
        let (mut states, mut inputs) = (Vector::splat(zero), Vector::splat(Vector::splat(zero)));
        states.iter_mut().zip(state.iter()).for_each(|(term, &value)| *term = Terms::real(value));
        inputs[0].iter_mut().zip(input.iter()).for_each(|(term, &value)| *term = Terms::real(value));
        M::flag(self.mode, self.constants, &states, &inputs)
    }

    /// What the mode makes of one slot of the flag; `None` if it does not use it.
    #[inline]
    pub fn output(&self, output: usize) -> Option<Output> {
        M::mode(self.mode).outputs.get(output).copied().flatten()
    }

    /// Whether a slot is one of the mode's flat outputs, and not held.
    pub fn moves(&self, output: usize) -> bool {
        M::PLAIN || self.output(output).is_some_and(|output| !output.held)
    }

    /// Whether a slot is a state that the mode holds.
    pub fn holds(&self, output: usize) -> bool {
        !M::PLAIN && self.output(output).is_some_and(|output| output.held)
    }

    /// Whether an entry is a value that the mode uses and that `Flat` has a field for.
    pub fn is_named(&self, entry: usize) -> bool {
        entry < M::NAMES.outputs.len() && (M::PLAIN || self.output(entry).is_some())
    }

    pub fn holds_states(&self) -> bool {
        (0..M::OUTPUTS).any(|output| self.holds(output))
    }

    /// Whether an entry follows from a whole state, algebraic part included.
    pub fn is_of_state(&self, entry: usize) -> bool {
        let (order, output) = M::place(entry);
        self.output(output).is_some_and(|it| order < usize::from(it.fixed) || order == 0 && it.of_states)
    }

    /// The flag with this state that is nearest to resting at `values`.
    pub fn near_rest(&self, state: &States<M, T>, values: &Flag<M, T>) -> Flag<M, T> {
        let mut flag = at_rest::<M, T>(values);
        self.take_algebraic(&mut flag, state);
        self.without_noise(self.flag_near(state, &flag), state)
    }

    /// `flag`, without the derivatives that are only the rounding of `state`. A long dwell would make detours of them.
    pub fn without_noise(&self, mut flag: Flag<M, T>, state: &States<M, T>) -> Flag<M, T> {
        let has_state = |flag: &Flag<M, T>| {
            let reached = self.inverse(flag).0;
            M::mode(self.mode).states.iter().enumerate().take(M::STATES).all(|(index, &role)| {
                role == Role::Algebraic
                    || (reached[index] - state[index]).abs() <= state[index].abs() * (T::EPSILON * real!(4.0))
            })
        };
        for entry in (M::OUTPUTS..M::ENTRIES).filter(|&entry| !M::PLAIN && !self.is_free(entry)) {
            // The higher derivatives may carry the same rounding, so that they only vanish together.
            let (mut alone, mut together) = (flag, flag);
            alone[entry] = T::ZERO;
            (entry..M::ENTRIES)
                .filter(|&at| M::place(at).1 == M::place(entry).1 && !self.is_free(at))
                .for_each(|at| together[at] = T::ZERO);
            flag = [together, alone].into_iter().find(|tried| **tried == *flag || has_state(tried)).unwrap_or(flag);
        }
        flag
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
        let (order, output) = M::place(entry);
        let output = self.output(output).filter(|output| !output.held);
        output.is_some_and(|output| order >= usize::from(if self.is_static() { output.fixed } else { output.order }))
    }

    /// Zeroes the outputs that the mode does not use, and the derivatives of those that it holds.
    #[inline]
    pub fn clear_unused(&self, flag: &mut Flag<M, T>) {
        for (index, output) in M::mode(self.mode).outputs.iter().enumerate().filter(|_| !M::PLAIN) {
            if output.is_none_or(|output| output.held) {
                (usize::from(output.is_some())..M::ORDERS).for_each(|order| flag[order * M::OUTPUTS + index] = T::ZERO);
            }
        }
    }

    /// The flag nearest to `hint` that has these differential states. Check it with [`Self::has_state`].
    pub fn flag_near(&self, state: &States<M, T>, hint: &Flag<M, T>) -> Flag<M, T> {
        let tied = if self.is_static() { self.refined_flag(state, None) } else { self.fit_inputs(state, hint) };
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

    /// The first differential state that Φ does not give back from `flag`, as happens off the inverse's branch.
    pub fn missed_state(&self, flag: &Flag<M, T>, state: &States<M, T>) -> Option<usize> {
        let missed = |reached: States<M, Terms<T>>| {
            M::mode(self.mode).states.iter().enumerate().take(M::STATES).position(|(index, &role)| {
                let allowed = state[index].abs().max(if role == Role::Angle { T::ONE } else { T::ZERO }) * T::TOLERANCE;
                let miss = self.difference(index, reached[index].value, state[index]).abs();
                role != Role::Algebraic && !(miss <= allowed + reached[index].noise())
            })
        };
        let first = missed(self.state_terms(flag));
        if M::PLAIN || first.is_none() {
            return first;
        }
        // Near an equilibrium the derivatives are small differences of large terms, whose rounding Φ passes on.
        let formed = self.flag_terms(state, &Vector::splat(T::ZERO));
        let flag = sized::<M, T>(flag, &Vector::from_fn(|entry| formed[entry].size));
        missed(M::inverse::<Terms<T>, true>(self.mode, self.constants, &flag).0)
    }

    pub fn has_state(&self, flag: &Flag<M, T>, state: &States<M, T>) -> bool {
        self.missed_state(flag, state).is_none()
    }

    /// Proves that Φ and Ψ are finite on a box of flags.
    pub fn prove_finite(&self, flag: &Flag<M, Interval<T>>) -> Result<(), Violation> {
        let (state, input) = self.enclose(flag);
        let size = total_size(flag) + total_size(&state) + total_size(&input);
        // The headroom covers the rounding by which a sample can leave its interval.
        if (size * real!(16.0)).is_finite() { Ok(()) } else { Err(None) }
    }
}

#[inline(always)]
fn total_size<S: Size, T: Real>(ranges: &Vector<S, Interval<T>>) -> T {
    let mut sum = T::ZERO;
    unrolled!(S::LEN; for index in 0..S::LEN => { sum += ranges[index].low.abs() + ranges[index].high.abs(); });
    sum
}

/// One of the user's names.
pub(crate) fn name(names: &[&'static str], index: usize) -> &'static str {
    names.get(index).unwrap_or(&"")
}

/// The name of a slot of the flag: a flat output's, or that of the state which it holds.
pub(crate) fn slot_name<M: Model>(slot: usize) -> &'static str {
    slot.checked_sub(M::NAMES.outputs.len())
        .map_or_else(|| name(M::NAMES.outputs, slot), |hidden| name(M::NAMES.hidden, hidden))
}

/// The box that holds `flag` alone.
#[inline]
pub(crate) fn exact<M: Model, T: Real>(flag: &Flag<M, T>) -> Flag<M, Interval<T>> {
    let mut exact = Vector::splat(Interval::real(T::ZERO));
    (0..M::ENTRIES).for_each(|entry| exact[entry] = Interval::real(flag[entry]));
    exact
}

/// The state just after `transition`, from the flag just before.
pub(crate) fn state_after<M: Model, S: Scalar>(
    transition: M::Transition,
    constants: &Constants<M, S::Real>,
    flag: &Flag<M, S>,
) -> States<M, S> {
    let (state, input) = M::inverse::<S, true>(M::transition(transition).source, constants, flag);
    M::reset(transition, constants, &state, &input)
}

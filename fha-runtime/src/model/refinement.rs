//! Iterative refinement of a flag.
//!
//! In a stiff plant F's terms cancel, and leave errors that Φ and Ψ magnify. Those two keep their digits, so they measure
//! the miss.

use super::state::Plant;
use super::vector::{Size, Vector};
use super::{Dimensions, Flag, Inputs, Model, States, at_rest};
use crate::number::terms::Terms;
use crate::number::{Real, real};

/// A miss is fair within so many roundings of the inverse's terms.
const FAIR_ROUNDINGS: f64 = 4.0;
/// The difference of F that corrects a miss is this many times as long, and divides F's rounding by as much. What is left
/// is as much smaller, so the second step has the square.
const LEVER: f64 = 1024.0;

/// How far the inverse is from some wanted values, and how far it fairly may be.
struct Misses<S: Size, T: Real> {
    values: Vector<S, T>,
    fair: Vector<S, T>,
}

impl<S: Size, T: Real> Misses<S, T> {
    fn new(reached: &Vector<S, Terms<T>>, miss: impl Fn(usize, T) -> T) -> Self {
        Self {
            values: Vector::from_fn(|at| miss(at, reached[at].value)),
            fair: Vector::from_fn(|at| reached[at].size * (T::EPSILON * real!(FAIR_ROUNDINGS))),
        }
    }

    /// The `wanted` values, moved on by `lever` times each miss that is not fair.
    fn levered(&self, wanted: &Vector<S, T>, lever: T) -> Vector<S, T> {
        let is_unfair = |at: usize| self.values[at].abs() > self.fair[at];
        Vector::from_fn(|at| if is_unfair(at) { wanted[at] + self.values[at] * lever } else { wanted[at] })
    }

    fn are_fair(&self) -> bool {
        (0..S::LEN).all(|at| self.values[at].abs() <= self.fair[at] && self.fair[at].is_finite())
    }

    fn is_any_worse(&self, before: &Self) -> bool {
        (0..S::LEN).any(|at| !(self.values[at].abs() <= before.values[at].abs() + self.fair[at]))
    }
}

impl<M: Model, T: Real> Plant<'_, M, T> {
    /// The flag with this state, and this input if there is one.
    pub fn refined_flag(&self, state: &States<M, T>, input: Option<&Inputs<M, T>>) -> Flag<M, T> {
        let held = input.copied().unwrap_or(Vector::splat(T::ZERO));
        let first = self.flag_under(state, &held);
        if M::PLAIN {
            return first;
        }
        let misses = |flag: &Flag<M, T>| {
            let (states, inputs) = self.inverse_terms(flag);
            (
                Misses::new(&states, |at, reached| self.difference(at, state[at], reached)),
                Misses::new(&inputs, |at, reached| input.map_or(T::ZERO, |input| input[at] - reached)),
            )
        };
        let are_fair = |(states, inputs): &(Misses<_, T>, Misses<_, T>)| states.are_fair() && inputs.are_fair();
        let (terms, mut flag, mut missed) = (self.flag_terms(state, &held), first, misses(&first));
        for lever in [real!(LEVER), real!(LEVER * LEVER)] {
            if are_fair(&missed) {
                break;
            }
            let far = self.flag_under(&missed.0.levered(state, lever), &missed.1.levered(&held, lever));
            let correction = |at: usize| (far[at] - first[at]) / lever;
            let next = Vector::from_fn(|at| flag[at] + correction(at));
            // A correction beyond F's rounding would mean another branch. Near a singularity, a smaller one can do harm.
            let is_rounding = (0..M::ENTRIES).all(|at| correction(at).abs() <= terms[at].noise());
            let left = misses(&next);
            if is_rounding && !left.0.is_any_worse(&missed.0) && !left.1.is_any_worse(&missed.1) {
                (flag, missed) = (next, left);
            }
        }
        // What F leaves of the rates at an equilibrium is its rounding. A plan would have to stop that motion first.
        let rest = at_rest::<M, T>(&flag);
        if input.is_some() && are_fair(&misses(&rest)) { rest } else { flag }
    }
}

//! The inputs nearest to those wanted that keep a mode's bounds.

use super::state::Plant;
use super::vector::{Size, Vector};
use super::{Inputs, Model, States};
use crate::number::{Real, real};

/// Rounds over the bounds in search of the nearest inputs, and after that of any that keep them all.
const ROUNDS: usize = 8;
/// Newton steps into a corner between bounds.
const CORNER_STEPS: usize = 5;
/// Newton steps onto one bound. A flat one takes one; on a circle written with squares, each halves the distance.
const NEWTON_STEPS: usize = 24;
/// Halvings of the way from inputs that keep the bounds, where the rounds have found none.
const BISECTIONS: usize = 16;
/// The share of the plan's thrust or speed that is always kept, since the other inputs have no grip without it.
const RESERVE: f64 = 0.125;

type PerBound<M, T> = Vector<<M as Model>::InputBounds, Inputs<M, T>>;

/// The room that inputs leave to one bound.
#[derive(Clone, Copy)]
pub struct Margin<M: Model, T: Real> {
    /// It is negative where the bound is broken.
    pub value: T,
    /// Its derivative by each input.
    pub slopes: Inputs<M, T>,
    /// Whether 0 breaks the bound too.
    pub is_strict: bool,
}

impl<M: Model, T: Real> Margin<M, T> {
    /// The one with more room.
    #[inline]
    #[must_use]
    pub fn wider(self, other: Self) -> Self {
        if self.value >= other.value { self } else { other }
    }

    /// How much of the value is the rounding of `input`.
    fn rounding(&self, input: &Inputs<M, T>) -> T {
        self.slopes.iter().zip(input.iter()).fold(T::ZERO, |sum, (&slope, &input)| sum + (slope * input).abs())
            * T::EPSILON
    }
}

/// A mode's bounds on the inputs, at one state.
pub(crate) struct Bounds<'a, M: Model, T: Real> {
    plant: Plant<'a, M, T>,
    switches: u32,
    state: &'a States<M, T>,
    /// The inputs that the plan has, which give each margin its scale.
    planned: &'a Inputs<M, T>,
    /// The least margin to leave to each bound.
    floors: Vector<M::InputBounds, T>,
}

impl<'a, M: Model, T: Real> Bounds<'a, M, T> {
    pub fn new(plant: Plant<'a, M, T>, switches: u32, state: &'a States<M, T>, planned: &'a Inputs<M, T>) -> Self {
        let mut bounds = Self { plant, switches, state, planned, floors: Vector::splat(T::ZERO) };
        bounds.floors = Vector::from_fn(|index| bounds.floor(index).unwrap_or(T::ZERO));
        bounds
    }

    /// The inputs nearest to `wanted` that keep the bounds. `last` is a guess at some that do.
    pub fn nearest(&self, wanted: &Inputs<M, T>, last: &Inputs<M, T>) -> Option<Inputs<M, T>> {
        let projected = self.project(wanted);
        if self.admit(&projected) {
            return Some(projected);
        }
        let mut anchors = [self.planned, last, &Vector::splat(T::ZERO)].map(|guess| self.project(guess)).into_iter();
        let anchor = anchors.find(|anchor| self.admit(anchor))?;
        let target = if projected.is_finite() { &projected } else { wanted };
        let (mut best, mut share, mut step) = (anchor, T::ZERO, T::ONE);
        for _ in 0..BISECTIONS {
            step *= real!(0.5);
            let trial = anchor.towards(target, share + step);
            if self.admit(&trial) {
                (best, share) = (trial, share + step);
            }
        }
        Some(best)
    }

    fn margin(&self, index: usize, input: &Inputs<M, T>) -> Option<Margin<M, T>> {
        M::input_bound(self.plant.mode, index, self.switches, self.plant.constants, self.state, input)
    }

    fn floor(&self, index: usize) -> Option<T> {
        let margin = self.margin(index, self.planned)?;
        let is_vital = !self.plant.is_static() && self.margin(index, &Vector::splat(T::ZERO))?.value == T::ZERO;
        if is_vital && margin.value > T::ZERO {
            return Some(margin.value * real!(RESERVE));
        }
        margin.is_strict.then(|| margin.value.abs() * T::EPSILON + T::ONE / T::MAX).filter(|floor| floor.is_finite())
    }

    fn admit(&self, input: &Inputs<M, T>) -> bool {
        // The two halves of an equality can be met only up to rounding.
        let holds = |margin: Margin<M, T>| {
            margin.value > T::ZERO || !margin.is_strict && margin.value + margin.rounding(input) * real!(4.0) >= T::ZERO
        };
        input.is_finite() && (0..M::InputBounds::LEN).all(|index| self.margin(index, input).is_none_or(holds))
    }

    /// Dykstra's alternating projections. Bounds that share no input are settled in one round.
    fn project(&self, wanted: &Inputs<M, T>) -> Inputs<M, T> {
        let (mut input, mut cuts) = (*wanted, PerBound::<M, T>::splat(Vector::splat(T::ZERO)));
        for _ in 0..ROUNDS {
            let mut has_moved = false;
            for (index, cut) in cuts.iter_mut().enumerate() {
                let free = Vector::from_fn(|at| input[at] + cut[at]);
                let kept = self.onto(index, &free);
                (has_moved, input) = (has_moved || *kept != *input, kept);
                *cut = Vector::from_fn(|at| free[at] - kept[at]);
            }
            let is_shared = |at: usize| cuts.iter().filter(|cut| cut[at] != T::ZERO).count() > 1;
            if !has_moved || !(0..M::Inputs::LEN).any(is_shared) && self.admit(&input) {
                return input;
            }
        }
        // They only creep into a corner, but by now they show which bounds meet there.
        let [rough, corner] = [input, self.corner(&cuts, input)].map(|input| self.inside(input));
        let is_nearer = (0..M::Inputs::LEN).fold(T::ZERO, |gain, at| {
            gain + (corner[at] - rough[at]) * (wanted[at] - corner[at] + wanted[at] - rough[at])
        }) > T::ZERO;
        if self.admit(&corner) && (is_nearer || !self.admit(&rough)) { corner } else { rough }
    }

    /// A point near `input` on all the bounds that have cut something off.
    fn corner(&self, cuts: &PerBound<M, T>, mut input: Inputs<M, T>) -> Inputs<M, T> {
        for _ in 0..CORNER_STEPS {
            // Each bound is reached along those before it (Gram–Schmidt).
            let mut taken = PerBound::<M, T>::splat(Vector::splat(T::ZERO));
            for index in (0..M::InputBounds::LEN).filter(|&index| cuts[index].iter().any(|&cut| cut != T::ZERO)) {
                let Some(margin) = self.margin(index, &input) else { continue };
                let along =
                    taken.iter().fold(margin.slopes, |along, unit| moved(&along, unit, -dot::<T>(&along, unit)));
                let length = dot(&along, &along).sqrt();
                if length > dot(&margin.slopes, &margin.slopes).sqrt() * T::TOLERANCE {
                    taken[index] = Vector::from_fn(|at| along[at] / length);
                    input = moved(&input, &taken[index], (self.floors[index] - margin.value) / length);
                }
            }
        }
        input
    }

    /// Plain alternating projections, which end inside the bounds if they end at all.
    fn inside(&self, mut input: Inputs<M, T>) -> Inputs<M, T> {
        for _ in 0..ROUNDS {
            if self.admit(&input) {
                break;
            }
            input = (0..M::InputBounds::LEN).fold(input, |input, index| self.onto(index, &input));
        }
        input
    }

    /// `input` if it keeps this one bound, and else the point on the bound to which the margin's slopes lead.
    fn onto(&self, index: usize, input: &Inputs<M, T>) -> Inputs<M, T> {
        let mut input = *input;
        for step in 0..NEWTON_STEPS {
            let Some(margin) = self.margin(index, &input) else { break };
            let (room, rounding) = (margin.value - self.floors[index], margin.rounding(&input));
            let steepness = dot(&margin.slopes, &margin.slopes);
            // From far away, rounding can land a step well inside; the next one comes back to the bound.
            if room >= T::ZERO && (step == 0 || room <= rounding * real!(8.0)) || !(steepness > T::ZERO) {
                break;
            }
            let is_near = room.abs() <= rounding * real!(8.0);
            let length = (if is_near { rounding * real!(2.0) } else { T::ZERO } - room) / steepness;
            input = moved(&input, &margin.slopes, length);
        }
        input
    }
}

fn dot<T: Real>(a: &[T], b: &[T]) -> T {
    a.iter().zip(b).fold(T::ZERO, |sum, (&a, &b)| sum + a * b)
}

fn moved<S: Size, T: Real>(from: &Vector<S, T>, direction: &[T], length: T) -> Vector<S, T> {
    let mut to = *from;
    to.iter_mut().zip(direction).for_each(|(to, &direction)| *to += direction * length);
    to
}

//! What shorter stages could gain, by an optimum's multipliers.
//!
//! A stage keeps a condition at a few points, and at an optimum each has no slack or no multiplier. Shorter stages could
//! use the slack that lies between those that are held. To first order, that is worth its mean times the multipliers' sum.

use super::passes::Slot;
use super::{Program, Shape, Sides, Terms, UNTAGGED, Workspace};
use crate::model::vector::{Size, Vector};
use crate::number::Real;

impl<S: Shape, T: Real> Workspace<'_, S, T> {
    /// About how much the slack that a `program`'s stages leave unused adds to its objective, as of the last step.
    #[cold]
    pub fn price_of_slack(&self, program: &impl Program<S, T>) -> T {
        let (no_step, mut price) = (Vector::splat(T::ZERO), T::ZERO);
        for link in 0..self.links.len() {
            let stages = program.stages(link);
            for (stage, node) in stages.clone().zip(self.stages.get(stages).unwrap_or_default()) {
                let sums = [Sums::NONE; 2];
                let mut terms = Pricing { slots: node.slots.iter(), no_step: &no_step, tag: UNTAGGED, sums, price };
                program.stage(link, stage, &mut terms);
                price = terms.price_so_far();
            }
        }
        price
    }
}

/// Sums over the points at which a stage keeps one side of a condition.
#[derive(Clone, Copy)]
struct Sums<T> {
    points: T,
    multipliers: T,
    values: T,
    products: T,
}

impl<T: Real> Sums<T> {
    const NONE: Self = Self { points: T::ZERO, multipliers: T::ZERO, values: T::ZERO, products: T::ZERO };

    fn add(&mut self, &Slot { multiplier, value }: &Slot<T>) {
        (self.points, self.products) = (self.points + T::ONE, self.products + multiplier * value);
        (self.multipliers, self.values) = (self.multipliers + multiplier, self.values + value);
    }

    /// The products are the barrier's part, which is the same on any stages.
    fn price(&self) -> T {
        self.multipliers * self.values / self.points.max(T::ONE) - self.products
    }
}

/// Reads a stage's slots, one condition at a time.
struct Pricing<'a, S: Size, T: Real> {
    slots: core::slice::Iter<'a, Slot<T>>,
    /// With a step, the program forms no gradients.
    no_step: &'a Vector<S, T>,
    /// The condition that is being read, and its two sides.
    tag: u16,
    sums: [Sums<T>; 2],
    /// That of the conditions before it.
    price: T,
}

impl<S: Size, T: Real> Pricing<'_, S, T> {
    fn price_so_far(&self) -> T {
        self.price + self.sums[0].price() + self.sums[1].price()
    }
}

impl<S: Size, T: Real> Terms<S, T> for Pricing<'_, S, T> {
    const READS_ALL: bool = false;

    fn reads_any(&self) -> bool {
        true
    }

    fn step(&self) -> Option<&Vector<S, T>> {
        Some(self.no_step)
    }

    fn inequality_along_step(&mut self, _: T, _: T, sides: &Sides<T>) {
        if sides.tag != self.tag {
            (self.price, self.sums, self.tag) = (self.price_so_far(), [Sums::NONE; 2], sides.tag);
        }
        for (side, slot) in (0..=usize::from(sides.is_pair)).zip(&mut self.slots) {
            if slot.multiplier > T::ZERO && sides.softness[side] == T::ZERO {
                self.sums[side].add(slot);
            }
        }
    }

    fn inequality(&mut self, _: &Vector<S, T>, size: T, sides: &Sides<T>) -> [T; 2] {
        self.inequality_along_step(T::ZERO, size, sides);
        [T::ZERO; 2]
    }
}

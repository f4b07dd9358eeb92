//! The polynomial of lowest degree between two flags, as a Bézier curve, which keeps its digits at any order.

use crate::curve::coasted;
use crate::model::vector::{Vector, unrolled};
use crate::model::{Dimensions, Flag, Model, Values};
use crate::number::{Real, real};

type Points<M, T> = Vector<<M as Model>::Orders, [T; 2]>;

/// The Hermite interpolant of each output, up to its own order.
pub(crate) struct Hermite<M: Model, T: Real> {
    from: Flag<M, T>,
    to: Flag<M, T>,
    duration: T,
    orders: Vector<M::Outputs, usize>,
    /// Each output's control points, less its value at the start; `None` if it only coasts.
    points: Vector<M::Outputs, Option<Points<M, T>>>,
}

impl<M: Model, T: Real> Hermite<M, T> {
    /// A value counts as reached if it is missed by no more than the rounding of its length. On a short span, chasing
    /// the last bit would put a spike into the inputs.
    pub fn new(
        [from, to]: [&Flag<M, T>; 2],
        duration: T,
        orders: &Vector<M::Outputs, usize>,
        lengths: &Values<M, T>,
    ) -> Self {
        let (mut all, coast) = (Vector::splat(None), coasted::<M, T>(from, duration));
        for (output, &order) in orders.iter().enumerate() {
            let is_reached = |entry: usize| {
                let size = if entry < M::OUTPUTS { lengths[output] } else { to[entry].abs() };
                (coast[entry] - to[entry]).abs() <= size * (T::EPSILON * real!(64.0))
            };
            if (0..=order).all(|k| is_reached(k * M::OUTPUTS + output)) {
                continue;
            }
            let (early, late) = (
                leading_points::<M, T>(from, output, order, duration),
                leading_points::<M, T>(to, output, order, -duration),
            );
            let mut points: Points<M, T> = Vector::splat([T::ZERO; 2]);
            let late = late.iter().take(order + 1).rev().map(|&point| point + (to[output] - from[output]));
            let both = early.iter().take(order + 1).copied().chain(late);
            points.as_flattened_mut().iter_mut().zip(both).for_each(|(slot, point)| *slot = point);
            all[output] = Some(points);
        }
        Self { from: *from, to: *to, duration, orders: *orders, points: all }
    }

    pub fn ends(&self) -> [&Flag<M, T>; 2] {
        [&self.from, &self.to]
    }

    /// The flag at a `share` of the duration, with its values taken from `origin`.
    pub fn flag(&self, share: T, origin: &[T]) -> Flag<M, T> {
        let mut start = self.from;
        start.iter_mut().zip(origin).take(M::OUTPUTS).for_each(|(value, &origin)| *value -= origin);
        let mut flag = coasted::<M, T>(&start, self.duration * share);
        for (output, points) in self.points.iter().enumerate() {
            let Some(mut points) = *points else { continue };
            let (order, points) = (self.orders[output], points.as_flattened_mut());
            let degree = 2 * order + 1;
            (order + 1..M::ORDERS).for_each(|k| flag[k * M::OUTPUTS + output] = T::ZERO);
            // De Casteljau's rounds. The k-th derivative is the k-th difference of the k + 1 points that one leaves.
            for k in (0..degree).rev() {
                let round = points.get_mut(..k + 2).unwrap_or_default();
                (1..round.len()).for_each(|j| round[j - 1] = round[j - 1] + (round[j] - round[j - 1]) * share);
                if k <= order {
                    let (mut difference, mut weight) = (T::ZERO, T::ONE);
                    for (j, &point) in round.iter().take(k + 1).rev().enumerate() {
                        difference += weight * point;
                        weight *= -T::count(k - j) / T::count(j + 1);
                    }
                    let derivative = (0..k).fold(difference, |value, j| value * (T::count(degree - j) / self.duration));
                    flag[k * M::OUTPUTS + output] = derivative + if k == 0 { start[output] } else { T::ZERO };
                }
            }
        }
        flag
    }
}

/// The control points that a flag fixes, from its end inwards and less its value. `time` is negative at the late end.
pub(super) fn leading_points<M: Model, T: Real>(
    flag: &Flag<M, T>,
    output: usize,
    order: usize,
    time: T,
) -> Vector<M::Orders, T> {
    let mut points: Vector<M::Orders, T> = Vector::splat(T::ZERO);
    unrolled!(M::ORDERS; for k in 1..order + 1 => {
        points[k] = (0..k).fold(flag[k * M::OUTPUTS + output], |term, j| term * (time / T::count(2 * order + 1 - j)));
    });
    unrolled!(M::ORDERS; for done in 1..order + 1 => {
        (done..order + 1).rev().for_each(|k| points[k] = points[k] + points[k - 1]);
    });
    points
}

/// How far an output goes if it comes to rest smoothly within `time`, which is negative to look back.
pub(super) fn braking_distance<M: Model, T: Real>(flag: &Flag<M, T>, output: usize, order: usize, time: T) -> T {
    // Hermite's quadrature of the speed, which gives the curve its lowest degree.
    (1..=order).rev().fold(T::ZERO, |sum, k| {
        (sum + flag[k * M::OUTPUTS + output]) * time * (T::count(order + 1 - k) / T::count((2 * order + 1 - k) * k))
    })
}

//! The polynomial of lowest degree between two flags, as a Bézier curve, which keeps its digits at any order.

use crate::curve::coasted;
use crate::model::vector::{Vector, unrolled};
use crate::model::{Dimensions, Flag, Model, Values};
use crate::number::{Real, real};

type Points<M, T> = Vector<<M as Model>::Orders, [T; 2]>;

/// The Hermite interpolant of each output, up to its own order.
pub(crate) struct Hermite<M: Model, T: Real> {
    from: Flag<M, T>,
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
        Self { from: *from, duration, orders: *orders, points: all }
    }

    /// The flag at a `share` of the duration, with its values taken from `origin`.
    pub fn flag(&self, share: T, origin: &[T]) -> Flag<M, T> {
        let mut start = self.from;
        start.iter_mut().zip(origin).take(M::OUTPUTS).for_each(|(value, &origin)| *value -= origin);
        let coasts = self.points.iter().any(Option::is_none);
        let mut flag = if coasts { coasted::<M, T>(&start, self.duration * share) } else { start };
        for (output, points) in self.points.iter().enumerate() {
            let Some(mut points) = *points else { continue };
            let (order, points) = (self.orders[output], points.as_flattened_mut());
            // De Casteljau's rounds, first until `order + 1` points are left, and then on those of each derivative.
            let between = |here: T, next: T| here + (next - here) * share;
            (0..=order).for_each(|_| blend(points, between));
            let mut left: Vector<M::Orders, T> = Vector::splat(T::ZERO);
            left.iter_mut().zip(points).for_each(|(left, point)| *left = *point);
            for k in 0..M::ORDERS {
                let (mut derivative, rate) = (left, T::count((2 * order + 1).saturating_sub(k)) / self.duration);
                (k..order).for_each(|_| blend(&mut derivative, between));
                flag[k * M::OUTPUTS + output] = if k <= order { derivative[0] } else { T::ZERO };
                blend(&mut left, |here, next| (next - here) * rate);
            }
            flag[output] += start[output];
        }
        flag
    }
}

/// Replaces each point but the last by a `mix` of it and the next.
#[inline]
fn blend<T: Real>(points: &mut [T], mix: impl Fn(T, T) -> T) {
    (1..points.len()).for_each(|next| points[next - 1] = mix(points[next - 1], points[next]));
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

/// Where `flag` comes to rest if it brakes smoothly within `time`.
pub(crate) fn braked<M: Model, T: Real>(flag: &Flag<M, T>, orders: &Vector<M::Outputs, usize>, time: T) -> Flag<M, T> {
    let rest = |output: usize| flag[output] + braking_distance::<M, T>(flag, output, orders[output], time);
    Vector::from_fn(|entry| if entry < M::OUTPUTS { rest(entry) } else { T::ZERO })
}

/// How far an output goes if it comes to rest smoothly within `time`, which is negative to look back.
pub(super) fn braking_distance<M: Model, T: Real>(flag: &Flag<M, T>, output: usize, order: usize, time: T) -> T {
    // Hermite's quadrature of the speed, which gives the curve its lowest degree.
    (1..=order).rev().fold(T::ZERO, |sum, k| {
        (sum + flag[k * M::OUTPUTS + output]) * time * (T::count(order + 1 - k) / T::count((2 * order + 1 - k) * k))
    })
}

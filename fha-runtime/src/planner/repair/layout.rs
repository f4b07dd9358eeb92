//! The optimiser's first guess for a leg: which nodes there are.

use super::Style;
use super::track::{Hold, Node, Track};
use crate::curve::coasted;
use crate::error::Cause;
use crate::model::at_rest;
use crate::model::state::Plant;
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};
use crate::planner::draft::{Draft, Knot, scale_of};

impl<M: Model, T: Real> Draft<'_, M, T> {
    /// Fills `track` with the nodes of `leg`, which begins with `entry`, just after the flag `before`.
    pub(super) fn lay_track(
        &self,
        leg: usize,
        (before, entry): (&Flag<M, T>, Node<M, T>),
        style: Style,
        track: &mut Track<M, T>,
    ) -> Result<(), Cause<M>> {
        let (dwell, is_last) = (self.legs[leg].dwell, leg == self.last_leg());
        (track.leg, track.least_lengths, track.len, track.dwell) = (leg, self.lengths, 1, T::ZERO);
        track.idle = Vector::splat(false);
        if style.is_local() {
            track.least_lengths = Vector::from_fn(|output| self.lengths[output] * real!(0.02));
        }
        if dwell == T::ZERO {
            track.nodes[0] = Node::new(if leg == 0 || is_last { self.legs[leg].end } else { entry.flag }, Hold::All);
            return Ok(());
        }
        let hold = match self.legs.get(leg + 1) {
            Some(next) if next.dwell > T::ZERO => self.switch_point(leg).map_or(Hold::Nothing, |_| Hold::Values),
            _ => Hold::All,
        };
        let mut ends = [entry, Node::new(self.legs[leg].end, hold)];

        // A given end in fast motion gets a piece of its own, on its own time scale.
        let start = self.start_time(leg);
        let knots = [Knot { time: start, flag: ends[0].flag }, Knot { time: start + dwell, flag: ends[1].flag }];
        let calm = if style.is_first() && !style.is_timed { self.calming_knots(leg, &knots) } else { [None; 2] };
        let (mut outer, mut left) = ([None; 2], dwell);
        for side in 0..2 {
            let end = ends[side];
            let inner = match calm[side].map(|knot| (knot.flag, (knot.time - knots[side].time).abs())) {
                Some((flag, span)) if span < left * real!(0.9) && end.hold == Hold::All => {
                    Some(Node { span, is_settled: true, ..Node::new(flag, Hold::All) })
                }
                _ if side == 0 => self.braking_node(leg, &end.flag, before, T::ONE),
                _ if is_last => self.braking_node(leg, &end.flag, &end.flag, -T::ONE),
                _ => None,
            };
            let neighbour =
                if side == 0 { self.before(leg) } else { self.legs.get(leg + 1) }.filter(|_| !style.is_first());
            let inner = inner.or_else(|| run_up(&end.flag, neighbour?.dwell, dwell)).filter(|inner| inner.span < left);
            let time = inner.map_or(dwell, |inner| inner.span) * real!(0.1);
            for output in (0..M::OUTPUTS).filter(|_| end.hold == Hold::All) {
                track.least_lengths[output] =
                    track.least_lengths[output].max(end.flag[M::OUTPUTS + output].abs() * time);
            }
            if let Some(inner) = inner {
                left -= inner.span;
                outer[side] = Some((end, inner));
                ends[side] = Node::new(inner.flag, inner.hold);
            }
        }

        // Cells are chosen for the true ends, since a braking guess may be outside.
        let true_end =
            |side: usize| outer[side].filter(|(_, inner)| !inner.is_settled).map_or(ends[side], |(end, _)| end).flag;
        self.lay_passages(leg, &[true_end(0), true_end(1)], &ends, left, track)?;
        if let Some((end, inner)) = outer[1] {
            let last = track.last();
            track.nodes[last] = Node { cell: track.nodes[last.saturating_sub(1)].cell, ..inner };
            track.nodes[last + 1] = end;
            track.len += 1;
        }
        if let Some((end, inner)) = outer[0] {
            (0..track.len).rev().for_each(|index| track.nodes[index + 1] = track.nodes[index]);
            track.nodes[0] = Node { flag: end.flag, hold: end.hold, cell: track.nodes[1].cell, ..inner };
            track.len += 1;
        }
        refine(track, style);
        if style.is_local() {
            hold_idle_outputs(track, self.plant(leg));
        }
        Ok(())
    }

    /// If coasting from `flag` would soon go wrong: a node at which that motion has ceased, with the time to it.
    fn braking_node(&self, leg: usize, flag: &Flag<M, T>, before: &Flag<M, T>, direction: T) -> Option<Node<M, T>> {
        let (site, dwell) = (self.site(leg), self.legs[leg].dwell);
        // Coasting with the derivatives up to `order`, and `share` of the one after.
        let coast = |flag: &Flag<M, T>, order: usize, share: T, time: T| {
            let factor = |entry: usize| {
                if entry < (order + 1) * M::OUTPUTS {
                    T::ONE
                } else if entry < (order + 2) * M::OUTPUTS {
                    share
                } else {
                    T::ZERO
                }
            };
            coasted::<M, T>(&Vector::from_fn(|entry| flag[entry] * factor(entry)), time * direction)
        };
        // A jump can kick the flag far too hard for the dwell, with no wall to say so.
        let kick = Vector::from_fn(|entry| if entry < M::OUTPUTS { T::ZERO } else { flag[entry] - before[entry] });
        let is_safe = |order: usize, time: T| {
            let strayed = coast(&kick, order, T::ZERO, time);
            let is_near = |output: usize| {
                strayed[output].abs() <= self.lengths[output].max(flag[output].abs() * real!(0.2)) * real!(0.2)
            };
            (0..M::OUTPUTS).all(is_near) && site.check_point(&coast(flag, order, T::ZERO, time), true).is_ok()
        };
        let top = M::ORDERS - 1;
        let mut time = dwell / real!(16.0);
        if is_safe(top, time) {
            return None;
        }
        (0..48).find(|_| {
            time *= real!(0.5);
            is_safe(top, time)
        })?;
        let order = (0..top).rev().find(|&order| is_safe(order, dwell / real!(16.0))).unwrap_or(0);

        // Its pieces must outlast the clock's rounding, which matters late in a long plan.
        let clock =
            self.legs.iter().take(leg + usize::from(direction < T::ZERO)).fold(T::ZERO, |sum, leg| sum + leg.dwell);
        let span = (time * real!(4.0)).max(clock * T::EPSILON * real!(2048.0));
        let mut node = Node { span, ..Node::new(coast(flag, order, real!(0.5), span), Hold::Nothing) };
        node.flag.iter_mut().skip((order + 1) * M::OUTPUTS).for_each(|entry| *entry = T::ZERO);
        let scale = scale_of::<M, T>(&self.lengths, dwell / T::count(M::ORDERS));
        for output in 0..M::OUTPUTS {
            let needed = (order + 1..M::ORDERS).fold(T::ZERO, |sum, k| {
                sum + flag[k * M::OUTPUTS + output].abs() * (T::count(M::ORDERS) / span).powi((top - k) as i32)
            });
            node.give = node.give.max(needed / scale[top * M::OUTPUTS + output]);
        }
        Some(node)
    }
}

/// If the leg next to an end is far shorter: a node that lets this leg take up that one's pace.
fn run_up<M: Model, T: Real>(end: &Flag<M, T>, neighbour: T, dwell: T) -> Option<Node<M, T>> {
    let span = (neighbour * real!(4.0)).max(dwell * T::EPSILON * real!(1024.0));
    let give = (dwell / span).powi(M::ORDERS as i32 - 1);
    (neighbour > T::ZERO && span < dwell * real!(0.2)).then(|| Node {
        span,
        give,
        ..Node::new(at_rest::<M, T>(end), Hold::Nothing)
    })
}

/// Holds still the outputs that start and end at one value, with no motion that the state or the end calls for.
fn hold_idle_outputs<M: Model, T: Real>(track: &mut Track<M, T>, plant: Plant<'_, M, T>) {
    let (first, last) = (track.nodes[0], track.nodes[track.last()].flag);
    for output in 0..M::OUTPUTS {
        let mut motion = (1..M::ORDERS).map(|order| order * M::OUTPUTS + output);
        let can_rest = |entry: usize| first.flag[entry] == T::ZERO || first.hold != Hold::All && plant.is_free(entry);
        track.idle[output] =
            first.flag[output] == last[output] && motion.all(|entry| can_rest(entry) && last[entry] == T::ZERO);
        for node in track.nodes.iter_mut().filter(|_| track.idle[output]) {
            (0..M::ORDERS).for_each(|order| node.flag[order * M::OUTPUTS + output] = last[order * M::OUTPUTS + output]);
        }
    }
}

/// Adds nodes until the track has some freedom, and leans them to one side if the style says so.
fn refine<M: Model, T: Real>(track: &mut Track<M, T>, style: Style) {
    for piece in (0..track.last()).rev() {
        if track.nodes[piece].give > T::ONE && track.split(piece, real!(0.25)) {
            track.split(piece + 1, real!(0.4));
        }
    }
    let free = |track: &Track<M, T>, piece: usize| !track.nodes[piece].is_settled && track.nodes[piece].give == T::ONE;
    let wanted = if style.is_timed { 8 } else { 4 };
    for _ in (0..track.last()).filter(|&piece| free(track, piece)).count()..wanted {
        let longer =
            |best: usize, piece: usize| if track.nodes[piece].span > track.nodes[best].span { piece } else { best };
        if let Some(longest) = (0..track.last()).filter(|&piece| free(track, piece)).reduce(longer) {
            track.split(longest, real!(0.5));
        }
    }
    // A straight line through the middle of an obstacle has no side to slide off to.
    let (last, lengths) = (track.last(), track.least_lengths);
    for node in
        track.nodes.iter_mut().take(last).skip(1).filter(|node| node.hold == Hold::Nothing && node.give == T::ONE)
    {
        for output in 0..M::OUTPUTS {
            node.flag[output] +=
                style.lean::<T>() * lengths[output] * if output % 2 == 0 { T::ONE } else { real!(-0.6) };
        }
    }
}

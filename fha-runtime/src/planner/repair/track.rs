//! One leg as the optimiser sees it: nodes to move, and the scales by which they are judged.

use super::chain::Unknowns;
use crate::curve::Curve;
use crate::model::tables::{Passage, Relation};
use crate::model::vector::{Size, Vector};
use crate::model::{Dimensions, Flag, Model, Values};
use crate::number::{Real, real};
use crate::planner::draft::{Draft, Knot, scale_of};

/// What of a node may not move.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Hold {
    Nothing,
    Values,
    All,
}

/// A knot, with the piece that starts at it.
#[derive(Clone, Copy)]
pub(super) struct Node<M: Model, T: Real> {
    pub flag: Flag<M, T>,
    pub hold: Hold,
    /// Whether the first guess needed it, unlike the nodes that only give freedom.
    pub is_landmark: bool,
    /// The way between two cells on which it lies.
    pub passage: Option<&'static Passage>,
    /// The piece's duration; zero at the leg's end.
    pub span: T,
    /// The cell in which the piece must stay.
    pub cell: u8,
    /// Whether the piece is proved as it stands, and left alone.
    pub is_settled: bool,
    /// How much more than the rest of the leg the piece may bend: the one in which a fast start brakes needs to.
    pub give: T,
    /// The share of the leg that the piece had when the round began. Weights follow it, so a round has one cost.
    pub share: T,
}

impl<M: Model, T: Real> Node<M, T> {
    pub fn new(flag: Flag<M, T>, hold: Hold) -> Self {
        Self {
            flag,
            hold,
            is_landmark: true,
            passage: None,
            span: T::ZERO,
            cell: 0,
            is_settled: false,
            give: T::ONE,
            share: T::ZERO,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Track<M: Model, T: Real> {
    pub leg: usize,
    pub nodes: Vector<M::Pieces, Node<M, T>>,
    pub len: usize,
    pub least_lengths: Values<M, T>,
    /// The outputs that are held still.
    pub idle: Vector<M::Outputs, bool>,
    /// As the round began: each output's length, the dwell, the size of each entry, and what each limit is multiplied by.
    pub lengths: Values<M, T>,
    pub dwell: T,
    pub scale: Flag<M, T>,
    pub limit_factors: Vector<M::Limits, T>,
}

impl<M: Model, T: Real> Track<M, T> {
    pub fn empty() -> Self {
        let zero = Vector::splat(T::ZERO);
        Self {
            leg: 0,
            nodes: Vector::splat(Node::new(zero, Hold::All)),
            len: 0,
            least_lengths: Vector::splat(T::ONE),
            idle: Vector::splat(false),
            lengths: Vector::splat(T::ONE),
            dwell: T::ZERO,
            scale: zero,
            limit_factors: Vector::splat(T::ONE),
        }
    }

    pub fn last(&self) -> usize {
        self.len.saturating_sub(1)
    }

    pub fn duration(&self) -> T {
        self.nodes.iter().take(self.len).fold(T::ZERO, |sum, node| sum + node.span)
    }

    pub fn curve(&self, piece: usize) -> Curve<M, T> {
        Curve::joining(&self.nodes[piece].flag, &self.nodes[piece + 1].flag, self.nodes[piece].span)
    }

    /// Cuts a piece at `s` without changing the curve; `false` if there is no room.
    pub fn split(&mut self, piece: usize, s: T) -> bool {
        if self.len >= M::PIECES || piece >= self.last() {
            return false;
        }
        let (whole, flag) = (self.nodes[piece], self.curve(piece).flag(s));
        (piece + 1..self.len).rev().for_each(|index| self.nodes[index + 1] = self.nodes[index]);
        self.nodes[piece].span = whole.span * s;
        self.nodes[piece + 1] = Node {
            flag,
            hold: Hold::Nothing,
            is_landmark: false,
            passage: None,
            span: whole.span * (T::ONE - s),
            ..whole
        };
        self.len += 1;
        true
    }

    /// Takes `factor` times as long along the same path, but for the nodes that are held.
    pub fn stretch(&mut self, factor: T) {
        for node in self.nodes.iter_mut() {
            node.span *= factor;
            for order in (1..M::ORDERS).filter(|_| node.hold != Hold::All) {
                node.flag.iter_mut().skip(order * M::OUTPUTS).for_each(|entry| *entry = *entry / factor);
            }
        }
    }

    /// The knots of a leg that starts at `start` and takes `dwell`.
    pub fn knots(&self, start: T, dwell: T) -> Vector<M::Pieces, Knot<M, T>> {
        let mut knots = Vector::splat(Knot { time: start + dwell, flag: self.nodes[self.last()].flag });
        let mut elapsed = T::ZERO;
        for (knot, node) in knots.iter_mut().zip(self.nodes.iter()).take(self.last()) {
            *knot = Knot { time: start + elapsed, flag: node.flag };
            elapsed += node.span;
        }
        knots
    }

    /// The unit of each unknown of a node; zero for those that may not move.
    pub fn units(&self, index: usize, mode: M::Mode, is_timed: bool) -> Unknowns<M, T> {
        let node = &self.nodes[index];
        let mut units = Vector::splat(T::ZERO);
        for (output, _) in M::mode(mode)
            .outputs
            .iter()
            .enumerate()
            .take(M::OUTPUTS)
            .filter(|&(output, used)| used.is_some() && !self.idle[output])
        {
            let first = match node.hold {
                Hold::Nothing => 0,
                Hold::Values => 1,
                Hold::All => M::ORDERS,
            };
            let entries = (first..M::ORDERS).map(|order| order * M::OUTPUTS + output);
            entries.for_each(|entry| units[entry] = self.scale[entry].max(node.flag[entry].abs() * real!(0.01)));
        }
        units[M::ENTRIES] = if is_timed && node.span > T::ZERO { T::ONE } else { T::ZERO };
        units
    }

    /// Takes the scales for a new round from the nodes as they stand.
    pub fn rescale(&mut self, draft: &Draft<'_, M, T>) {
        let (dwell, mode) = (self.duration(), draft.legs[self.leg].mode);
        let is_first_round = core::mem::replace(&mut self.dwell, dwell) == T::ZERO;
        for output in 0..M::OUTPUTS {
            // The conditions may force a far longer way than the one between the ends.
            let values = self.nodes.iter().take(self.len).map(|node| node.flag[output]);
            let way = values.clone().fold(-T::INFINITY, T::max) - values.fold(T::INFINITY, T::min);
            self.lengths[output] =
                self.least_lengths[output].max(if is_first_round { T::ZERO } else { way * real!(0.5) });
        }
        // A move from rest to rest peaks at about this multiple of each mean derivative.
        self.scale = scale_of::<M, T>(&self.lengths, dwell / T::count(M::ORDERS));
        self.nodes.iter_mut().for_each(|node| node.share = if dwell > T::ZERO { node.span / dwell } else { T::ZERO });

        let mut sizes = Vector::<M::Limits, T>::splat(T::ZERO);
        for piece in 0..self.last() {
            let sides = M::limits(mode, draft.constants, &self.curve(piece).flag(real!(0.5)));
            for (size, &[left, right]) in sizes.iter_mut().zip(sides.iter()) {
                let room = (left - right).abs().max(right.abs() * real!(0.1));
                *size += if room.is_finite() { room / T::count(self.last()) } else { T::ZERO };
            }
        }
        let at_start = M::limits(mode, draft.constants, &self.nodes[0].flag);
        for (index, limit) in M::mode(mode).limits.iter().enumerate().take(M::Limits::LEN) {
            // A divisor has to keep the sign with which it starts.
            let flips = limit.relation == Relation::Unequal && at_start[index][0] < at_start[index][1];
            let size = if sizes[index] > T::ZERO { sizes[index] } else { T::ONE };
            self.limit_factors[index] = if flips { -T::ONE } else { T::ONE } / size;
        }
    }
}

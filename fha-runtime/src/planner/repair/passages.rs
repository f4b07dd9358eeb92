//! The way through a stay set that is not convex, from cell to cell.

use super::track::{Hold, Node, Track};
use crate::error::Cause;
use crate::model::geometry::flag_of;
use crate::model::tables::{Cell, Passage, Row};
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model, Values, at_rest};
use crate::number::{Real, real};
use crate::planner::draft::Draft;
use crate::planner::face::place;

/// The macro's limit on a mode's cells.
const CELLS: usize = 64;

/// The rows of a passage's two cells that are zero on all of it, or else the others.
pub(super) fn passage_rows<M: Model, T: Real>(
    mode: M::Mode,
    passage: &Passage,
    surfaces: bool,
) -> impl Iterator<Item = &'static Row> + Clone {
    let inside = flag_of::<M, T>(passage.inside);
    let cells = passage.cells.into_iter().filter_map(move |cell| M::mode(mode).cells.get(usize::from(cell)));
    cells.flat_map(|cell| cell.rows).filter(move |row| row.read::<M, T>(&inside, 0).is_zero() == surfaces)
}

/// The best way found into a cell.
#[derive(Clone, Copy)]
struct Arrival<M: Model, T: Real> {
    distance: T,
    point: Values<M, T>,
    /// The passage taken, and the cell before it.
    through: Option<(&'static Passage, u8)>,
}

impl<M: Model, T: Real> Draft<'_, M, T> {
    /// Joins the `ends` within `time`, with a node wherever the shortest way between `flags` changes cells.
    pub(super) fn lay_passages(
        &self,
        leg: usize,
        flags: &[Flag<M, T>; 2],
        ends: &[Node<M, T>; 2],
        time: T,
        track: &mut Track<M, T>,
    ) -> Result<(), Cause<M>> {
        let (site, mode, scale) = (self.site(leg), self.legs[leg].mode, self.scale(time));
        let cells = || M::mode(mode).cells.iter().enumerate().filter(|(_, cell)| site.admits(cell));
        let at = |passage: &Passage, point: &[T]| {
            let mut flag = at_rest::<M, T>(point);
            let (surfaces, edges) =
                (passage_rows::<M, T>(mode, passage, true), passage_rows::<M, T>(mode, passage, false));
            place::<M, T>(surfaces, edges, passage.inside, real!(0.05), &scale, &mut flag);
            flag
        };
        // An end that is still a guess may be in no cell; then the nearest will do.
        let miss = |cell: &Cell, flag: &Flag<M, T>| {
            let misses = cell.rows.iter().filter(|row| !row.holds::<M, T>(flag, true));
            misses.fold(T::ZERO, |sum, row| {
                sum + real!(1e3) * (T::ONE + row.value::<M, T>(flag).abs() / row.span::<M, T>(&scale, 0))
            })
        };

        let origin =
            Arrival { distance: T::INFINITY, point: Vector::from_fn(|output| flags[0][output]), through: None };
        let mut arrivals = [origin; CELLS];
        cells().for_each(|(index, cell)| {
            arrivals[index % CELLS].distance = miss(cell, &flags[0]) + T::count(cell.rows.len()) * real!(1e-3)
        });
        for _ in cells() {
            let mut improved = false;
            for passage in M::mode(mode).passages {
                for [from, to] in [passage.cells, [passage.cells[1], passage.cells[0]]] {
                    let before: Arrival<M, T> = arrivals[usize::from(from) % CELLS];
                    let after = &mut arrivals[usize::from(to) % CELLS];
                    if before.distance < after.distance && cells().any(|(index, _)| index == usize::from(to)) {
                        let point = at(passage, &before.point);
                        let distance = before.distance + self.distance(&before.point, &point) + real!(0.01);
                        if distance < after.distance {
                            *after = Arrival {
                                distance,
                                point: Vector::from_fn(|output| point[output]),
                                through: Some((passage, from)),
                            };
                            improved = true;
                        }
                    }
                }
            }
            if !improved {
                break;
            }
        }
        let total = |&(index, cell): &(usize, &Cell)| {
            let arrival = &arrivals[index % CELLS];
            arrival.distance + self.distance(&arrival.point, &flags[1]) + miss(cell, &flags[1])
        };
        let (mut cell, _) = cells()
            .reduce(|best, other| if total(&other) < total(&best) { other } else { best })
            .ok_or(Cause::StaySet)?;

        // Backwards from the end, leaving room for the two outer nodes.
        (track.nodes[0], track.len) = (ends[1], 1);
        loop {
            if track.len + 2 >= M::PIECES {
                return Err(Cause::StaySet);
            }
            let arrival = &arrivals[cell % CELLS];
            let node = arrival.through.map_or(ends[0], |(passage, _)| Node {
                passage: Some(passage),
                ..Node::new(at(passage, &arrival.point), Hold::Nothing)
            });
            let span = self.distance(&node.flag, &track.nodes[track.last()].flag) + real!(0.05);
            track.nodes[track.len] = Node { cell: cell as u8, span, ..node };
            track.len += 1;
            let Some((_, before)) = arrival.through else { break };
            cell = usize::from(before);
        }
        let (factor, len) = (time / track.duration(), track.len);
        (0..len / 2).for_each(|index| {
            (track.nodes[index], track.nodes[len - 1 - index]) = (track.nodes[len - 1 - index], track.nodes[index])
        });
        track.nodes.iter_mut().for_each(|node| node.span *= factor);
        Ok(())
    }
}

//! Reachability, cheapest routes and redundancy in the graph of modes.
//!
//! The limits on modes and transitions bound this work, so it takes nothing of the budget.

pub mod minimal;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub struct Graph {
    arcs: Vec<(usize, usize)>,
    /// The arcs that leave each node.
    leaving: Vec<Vec<usize>>,
}

impl Graph {
    pub fn new(nodes: usize, arcs: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let (arcs, mut leaving): (Vec<_>, _) = (arcs.into_iter().collect(), vec![Vec::new(); nodes]);
        arcs.iter().enumerate().for_each(|(index, arc)| leaving[arc.0].push(index));
        Self { arcs, leaving }
    }

    pub fn reversed(&self) -> Self {
        Self::new(self.leaving.len(), self.arcs.iter().map(|arc| (arc.1, arc.0)))
    }

    pub fn remove(&mut self, arc: usize) {
        self.leaving[self.arcs[arc].0].retain(|&other| other != arc);
    }

    /// The nodes that `start` reaches. With a `bypassed` arc, it leaves that out, and stops at its end.
    pub fn reachable(&self, start: usize, bypassed: Option<usize>) -> Vec<bool> {
        let (mut seen, mut queue, mut done) = (vec![false; self.leaving.len()], vec![start], 0);
        seen[start] = true;
        while done < queue.len() && !bypassed.is_some_and(|arc| seen[self.arcs[arc].1]) {
            for &arc in &self.leaving[queue[done]] {
                let next = self.arcs[arc].1;
                if !seen[next] && Some(arc) != bypassed {
                    seen[next] = true;
                    queue.push(next);
                }
            }
            done += 1;
        }
        seen
    }

    /// Whether the arc's end can be reached from its start without it.
    pub fn is_redundant(&self, arc: usize) -> bool {
        self.reachable(self.arcs[arc].0, Some(arc))[self.arcs[arc].1]
    }

    /// A strongly connected component that cannot be left, unless that is the whole graph.
    pub fn trap(&self) -> Option<Vec<bool>> {
        let (reversed, mut node) = (self.reversed(), 0);
        while node < self.leaving.len() {
            let (ahead, behind) = (self.reachable(node, None), reversed.reachable(node, None));
            match (0..ahead.len()).find(|&other| ahead[other] && !behind[other]) {
                Some(further) => node = further,
                None => return ahead.contains(&false).then_some(ahead),
            }
        }
        None
    }

    /// For each source and each target, the first arc of a cheapest route. Of equal routes, the shorter wins.
    pub fn next_hops(&self, costs: &[f64]) -> Vec<Vec<Option<usize>>> {
        let (nodes, reversed) = (self.leaving.len(), self.reversed());
        let mut hops = vec![vec![None; nodes]; nodes];
        for target in 0..nodes {
            let (mut best, mut heap) = (vec![(f64::NAN, usize::MAX); nodes], BinaryHeap::new());
            // Floats that are not negative are ordered as their bits are.
            heap.push(Reverse((0, 0, target)));
            best[target] = (0.0, 0);
            while let Some(Reverse((bits, length, node))) = heap.pop() {
                let arcs = if best[node] == (f64::from_bits(bits), length) { &reversed.leaving[node][..] } else { &[] };
                for &arc in arcs {
                    let (source, cost) = (self.arcs[arc].0, f64::from_bits(bits) + costs[arc]);
                    if best[source].1 == usize::MAX
                        || cost < best[source].0
                        || (cost == best[source].0 && length + 1 < best[source].1)
                    {
                        (best[source], hops[source][target]) = ((cost, length + 1), Some(arc));
                        heap.push(Reverse((cost.to_bits(), length + 1, source)));
                    }
                }
            }
        }
        hops
    }
}

//! The fewest transitions that keep an automaton strongly connected.

use super::Graph;

/// Up to this many modes the minimum is exact. The problem is NP-hard, so past it the set only has none to spare.
pub const MOST_EXACT_MODES: usize = 10;
const MOST_TOUR_STEPS: usize = 20_000;

/// A source, a target, and a weight that breaks ties.
type Arc = (usize, usize, usize);

/// The indices of the arcs to keep, in order; all of them if the graph is not strongly connected.
pub fn choose(nodes: usize, arcs: &[Arc]) -> Vec<usize> {
    let graph = Graph::new(nodes, arcs.iter().map(|arc| (arc.0, arc.1)));
    if nodes < 2 || graph.trap().is_some() {
        return (0..arcs.len()).collect();
    }
    let mut leaving = vec![Vec::new(); nodes];
    (0..arcs.len()).for_each(|arc| leaving[arcs[arc].0].push(arc));
    // No set is smaller than a cycle through every node.
    let mut tour = Tour { arcs, leaving: &leaving, visited: vec![false; nodes], taken: Vec::new(), steps: 0 };
    let mut chosen = match tour.extend(0) {
        true => tour.taken,
        false if nodes <= MOST_EXACT_MODES => by_ears(arcs, &leaving),
        false => by_dropping(graph, arcs),
    };
    chosen.sort_unstable();
    chosen
}

struct Tour<'a> {
    arcs: &'a [Arc],
    leaving: &'a [Vec<usize>],
    visited: Vec<bool>,
    taken: Vec<usize>,
    steps: usize,
}

impl Tour<'_> {
    /// Warnsdorff's rule: go first where the fewest ways lead on.
    fn extend(&mut self, node: usize) -> bool {
        self.visited[node] = true;
        let is_last = self.taken.len() + 1 == self.visited.len();
        let is_open = |&arc: &usize| if is_last { self.arcs[arc].1 == 0 } else { !self.visited[self.arcs[arc].1] };
        let mut options: Vec<usize> = self.leaving[node].iter().copied().filter(is_open).collect();
        let onward = |arc: usize| self.leaving[self.arcs[arc].1].iter().filter(|arc| is_open(arc)).count();
        options.sort_by_cached_key(|&arc| (self.arcs[arc].2, onward(arc)));
        self.steps += 1 + options.len() * self.leaving[node].len() / 16;
        for arc in options {
            self.taken.push(arc);
            if is_last || (self.steps < MOST_TOUR_STEPS && self.extend(self.arcs[arc].1)) {
                return true;
            }
            self.taken.pop();
        }
        self.visited[node] = false;
        false
    }
}

/// A strongly connected graph grows from one node by ears: paths through new nodes between old ones.
///
/// A state is the nodes so far, the tip of the open ear, and the old node at which it will end; a closed ear has no tip.
fn by_ears(arcs: &[Arc], leaving: &[Vec<usize>]) -> Vec<usize> {
    let nodes = leaving.len();
    let width = nodes * nodes + 1;
    let closed = |set: usize| set * width + width - 1;
    // The cost, the state before, and the arc taken. One arc costs more than all weights together.
    let mut best: Vec<Option<(usize, usize, usize)>> = vec![None; width << nodes];
    best[closed(1)] = Some((0, 0, 0));
    for state in 0..best.len() {
        let Some((cost, ..)) = best[state] else { continue };
        let (set, ear) = (state / width, state % width);
        let members = || (0..nodes).filter(|node| set >> node & 1 == 1);
        let ears: Vec<_> = match state == closed(set) {
            true => members().flat_map(|tip| members().map(move |end| (tip, end))).collect(),
            false => vec![(ear / nodes, ear % nodes)],
        };
        for (tip, end) in ears {
            for &arc in &leaving[tip] {
                let (_, next, weight) = arcs[arc];
                let reached = match set >> next & 1 {
                    0 => (set | 1 << next) * width + next * nodes + end,
                    _ if next == end => closed(set),
                    _ => continue,
                };
                let cost = cost + (1 << 20) + weight;
                if best[reached].is_none_or(|known| cost < known.0) {
                    best[reached] = Some((cost, state, arc));
                }
            }
        }
    }
    let steps = std::iter::successors(best[closed((1 << nodes) - 1)], |step| best[step.1]);
    steps.take_while(|step| step.0 > 0).map(|step| step.2).collect()
}

fn by_dropping(mut graph: Graph, arcs: &[Arc]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..arcs.len()).collect();
    order.sort_by_key(|&arc| std::cmp::Reverse(arcs[arc].2));
    order.retain(|&arc| {
        let is_redundant = graph.is_redundant(arc);
        if is_redundant {
            graph.remove(arc);
        }
        !is_redundant
    });
    order
}

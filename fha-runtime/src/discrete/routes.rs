//! Step 1 of Algorithm 1: the simple routes between two modes.

use crate::model::Model;
use crate::model::vector::Vector;
use crate::number::Real;
use core::fmt::{self, Debug, Formatter};
use core::ops::Deref;

/// A route that visits no mode twice. It dereferences to its transitions.
#[derive(Clone, Copy)]
pub struct Route<M: Model> {
    /// `None` until there is a transition to fill it with: a model may have none.
    storage: Option<Vector<M::Modes, M::Transition>>,
    len: usize,
}

impl<M: Model> Route<M> {
    pub(crate) const EMPTY: Self = Self { storage: None, len: 0 };

    fn push(&mut self, transition: M::Transition) {
        if let Some(slot) = self.storage.get_or_insert(Vector::splat(transition)).get_mut(self.len) {
            *slot = transition;
            self.len += 1;
        }
    }

    fn pop(&mut self) -> Option<M::Transition> {
        let last = *self.last()?;
        self.len -= 1;
        Some(last)
    }

    /// A cheapest route, from the macro's table.
    pub(crate) fn cheapest(from: M::Mode, to: M::Mode) -> Self {
        let (mut route, mut mode) = (Self::EMPTY, from);
        for _ in M::MODES {
            let Some(transition) = M::next_hop(mode, to) else { break };
            route.push(transition);
            mode = M::transition(transition).target;
        }
        route
    }

    fn cost<T: Real>(&self) -> T {
        self.iter().fold(T::ZERO, |sum, &transition| sum + T::number(M::transition(transition).cost))
    }
}

impl<M: Model> Deref for Route<M> {
    type Target = [M::Transition];

    fn deref(&self) -> &[M::Transition] {
        self.storage.as_ref().and_then(|storage| storage.get(..self.len)).unwrap_or_default()
    }
}

impl<M: Model> AsRef<[M::Transition]> for Route<M> {
    fn as_ref(&self) -> &[M::Transition] {
        self
    }
}

impl<M: Model> PartialEq for Route<M> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<M: Model> Eq for Route<M> {}

impl<M: Model> Debug for Route<M> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

/// The simple routes between two modes, in depth-first order. From a mode to itself that is the empty route alone.
#[derive(Clone, Debug)]
pub struct Routes<M: Model> {
    from: M::Mode,
    to: M::Mode,
    route: Route<M>,
    started: bool,
}

/// The simple routes from one mode to another.
#[must_use]
pub fn routes<M: Model>(from: M::Mode, to: M::Mode) -> Routes<M> {
    Routes { from, to, route: Route::EMPTY, started: false }
}

impl<M: Model> Routes<M> {
    fn end(&self) -> M::Mode {
        self.route.last().map_or(self.from, |&transition| M::transition(transition).target)
    }

    fn visits(&self, mode: M::Mode) -> bool {
        mode == self.from || self.route.iter().any(|&transition| M::transition(transition).target == mode)
    }

    /// Moves to the next partial route, passing over this one's extensions unless `deeper`; `false` after the last.
    fn advance(&mut self, deeper: bool) -> bool {
        let mut tried = None;
        // Each round but the last shortens the route.
        for round in 0..=M::MODES.len() {
            if round > 0 || !deeper {
                tried = self.route.pop();
                if tried.is_none() {
                    break;
                }
            }
            let mut choices = M::mode(self.end()).outgoing.iter();
            if let Some(tried) = tried {
                choices.find(|&&transition| transition == tried);
            }
            let is_new = |mode: M::Mode| mode == self.to || !self.visits(mode);
            if let Some(&next) = choices.find(|&&transition| is_new(M::transition(transition).target)) {
                self.route.push(next);
                return true;
            }
        }
        false
    }

    /// Whether the goal can be reached without revisiting a mode. It keeps the search out of dead ends.
    fn can_finish(&self) -> bool {
        let mut seen = Vector::<M::Modes, bool>::splat(false);
        M::MODES.iter().for_each(|&mode| seen[M::mode_index(mode)] = self.visits(mode));
        let (mut queue, mut len) = (Vector::<M::Modes, M::Mode>::splat(self.end()), 1);
        for head in 0..M::MODES.len() {
            for &transition in M::mode(queue[head]).outgoing {
                let target = M::transition(transition).target;
                if !core::mem::replace(&mut seen[M::mode_index(target)], true) {
                    queue[len] = target;
                    len += 1;
                }
            }
        }
        seen[M::mode_index(self.to)]
    }
}

impl<M: Model> Iterator for Routes<M> {
    type Item = Route<M>;

    fn next(&mut self) -> Option<Route<M>> {
        let mut deeper = !core::mem::replace(&mut self.started, true);
        if self.from == self.to {
            return deeper.then_some(Route::EMPTY);
        }
        // Every extension leads to a route, so each transition is tried at most once going up and once going down.
        for _ in 0..2 * M::TRANSITIONS.len() {
            if !self.advance(deeper) {
                break;
            }
            if self.end() == self.to {
                return Some(self.route);
            }
            deeper = self.can_finish();
        }
        None
    }
}

impl<M: Model> core::iter::FusedIterator for Routes<M> {}

/// The partial routes that one search for an alternative looks at.
const SEARCH_STEPS: usize = 4096;

/// The cheapest simple route that `accept` takes, as far as a bounded branch-and-bound search can tell. From a mode to
/// itself it is a walk that comes back once.
#[cold]
pub(crate) fn cheapest_where<M: Model, T: Real>(
    from: M::Mode,
    to: M::Mode,
    most_transitions: usize,
    accept: &dyn Fn(&Route<M>) -> bool,
) -> Option<Route<M>> {
    let mut search = routes::<M>(from, to);
    let (mut best, mut lowest, mut deeper) = (None, T::INFINITY, true);
    for _ in 0..SEARCH_STEPS {
        if !search.advance(deeper) {
            break;
        }
        let (route, arrived) = (&search.route, search.end() == to);
        let bound = route.cost::<T>() + Route::<M>::cheapest(search.end(), to).cost::<T>();
        let promising = bound < lowest && route.len() <= most_transitions;
        deeper = promising && !arrived;
        if promising && arrived && accept(route) {
            (best, lowest) = (Some(*route), bound);
        }
    }
    best
}

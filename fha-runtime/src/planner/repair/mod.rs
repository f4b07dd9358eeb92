//! The optimiser, for legs that closed forms do not serve.
//!
//! It moves the knots of a few consecutive legs, and in a timed request their times too, to minimise roughness plus a
//! penalty near the edge of each condition. Round by round the penalty grows, the margin shrinks and failing pieces are
//! cut, until the proof goes through.

mod attempt;
mod basis;
mod chain;
mod cost;
mod descent;
mod joints;
mod layout;
mod passages;
mod tally;
mod track;

use super::draft::{Draft, Knot, Leg};
use crate::error::{Cause, PlanError};
use crate::model::Model;
use crate::model::vector::{Size, Vector};
use crate::number::{Real, real};
use attempt::Attempt;
use chain::{Gains, no_gains};
use track::{Hold, Node, Track};

/// The most legs moved together. Unless they reach the goal, the first half is kept and the rest only looks ahead.
pub(super) const WINDOW: usize = 4;

/// How one attempt differs from the others.
#[derive(Clone, Copy)]
struct Style {
    /// The first attempt settles calmly and keeps the inputs continuous where it can; later ones drop both.
    attempt: usize,
    /// Whether durations are to be minimised.
    is_timed: bool,
}

impl Style {
    fn is_first(self) -> bool {
        self.attempt == 0
    }

    /// Whether each leg is judged by its own motion, which can be a small part of the request's, and outputs that need
    /// not move are held: they may be resting on a bound.
    fn is_local(self) -> bool {
        self.attempt == 2
    }

    /// Whether times may be held and stretched. A start that has to brake gains nothing by that, so one attempt does not.
    fn holds_times(self) -> bool {
        self.attempt != 1
    }

    /// How far to one side the first guess is pushed, in lengths.
    fn lean<T: Real>(self) -> T {
        match self.attempt {
            3 => real!(0.2),
            4 => real!(-0.2),
            _ => T::ZERO,
        }
    }
}

/// The optimiser's memory.
struct Workspace<'a, M: Model, T: Real> {
    tracks: &'a mut [Track<M, T>],
    trial: &'a mut [Track<M, T>],
    /// In a timed request, the fastest proved tracks so far, and their duration.
    best: &'a mut [Track<M, T>],
    fastest: T,
    gains: &'a mut [Gains<M, T>],
}

impl<M: Model, T: Real> Draft<'_, M, T> {
    /// Proves and appends some legs from `first` on, and gives the next one to plan.
    pub(super) fn repair(&mut self, first: usize, is_timed: bool) -> Result<usize, PlanError<M>> {
        // Short routes get a short stack frame.
        match self.legs.len().saturating_sub(first) {
            1 => self.repair_with::<1>(first, is_timed),
            2 => self.repair_with::<2>(first, is_timed),
            _ => self.repair_with::<WINDOW>(first, is_timed),
        }
    }

    #[inline(never)]
    fn repair_with<const LEGS: usize>(&mut self, first: usize, is_timed: bool) -> Result<usize, PlanError<M>> {
        let mut tracks = [[Track::empty(); LEGS]; 3];
        let mut gains = Vector::<M::Pieces, _>::splat([no_gains(); LEGS]);
        let count = self.legs.len().saturating_sub(first).min(LEGS);
        let [tracks, trial, best] = tracks.each_mut().map(|tracks| tracks.get_mut(..count).unwrap_or_default());
        self.attempts(
            first,
            is_timed,
            &mut Workspace { tracks, trial, best, fastest: T::INFINITY, gains: gains.as_flattened_mut() },
        )
    }

    #[inline(never)]
    fn attempts(
        &mut self,
        first: usize,
        is_timed: bool,
        space: &mut Workspace<'_, M, T>,
    ) -> Result<usize, PlanError<M>> {
        let count = space.tracks.len();
        let kept = if first + count < self.legs.len() { count / 2 } else { count };
        let guesses: [Option<Leg<M, T>>; WINDOW] =
            core::array::from_fn(|offset| self.legs.get(first + offset).copied());
        // Only a curved condition can have two sides to pass on.
        let is_curved = M::Outputs::LEN > 1
            && self.legs.iter().skip(first).take(count).any(|leg| !M::mode(leg.mode).limits.is_empty());
        let mut refusal = None;
        for attempt in 0..if is_curved { 5 } else { 3 } {
            let style = Style { attempt, is_timed };
            let outcome =
                self.lay_tracks(first, style, space.tracks).and_then(|()| Attempt::new(self, space, style, kept).run());
            if outcome.is_ok() && (is_timed || !self.strays(space.tracks)) {
                return Ok(first + kept);
            }
            self.legs.iter_mut().skip(first).zip(guesses.iter().flatten()).for_each(|(leg, guess)| *leg = *guess);
            match outcome {
                // Right, but far afield: the closed form may do better.
                Ok(()) if (first..first + kept).all(|leg| self.shape(leg).is_ok()) => return Ok(first + kept),
                Ok(()) => return self.commit(space.tracks, kept, false).map(|()| first + kept),
                Err(error) => _ = refusal.get_or_insert(error),
            }
        }
        if space.fastest.is_finite() {
            return self.commit(space.best, kept, true).map(|()| first + kept);
        }
        Err(refusal.unwrap_or(self.blame(first, Cause::StaySet)))
    }

    /// Whether a node is many times farther from the goal than the request is long.
    fn strays(&self, tracks: &[Track<M, T>]) -> bool {
        let mut nodes = tracks.iter().flat_map(|track| track.nodes.iter().take(track.len));
        nodes.any(|node| self.distance(&node.flag, &self.goal) > real!(20.0))
    }

    fn lay_tracks(&self, first: usize, style: Style, tracks: &mut [Track<M, T>]) -> Result<(), PlanError<M>> {
        let mut end = self.before(first).map(|before| (before.end, true));
        for (leg, track) in (first..).zip(tracks) {
            let entry = match end {
                None => {
                    // A flat output that is an algebraic state is free in the mode, yet given by the start.
                    let is_loose = self.start.is_free && (self.start.is_restless || !style.is_first());
                    Node::new(self.start.flag, if is_loose { Hold::Values } else { Hold::All })
                }
                Some((end, is_held)) => {
                    let is_held = is_held && style.is_first() && self.keeps_flag_into(leg);
                    Node::new(self.landing(leg, &end), if is_held { Hold::All } else { Hold::Nothing })
                }
            };
            let before = end.map_or(entry.flag, |(end, _)| end);
            self.lay_track(leg, (&before, entry), style, track).map_err(|cause| self.blame(leg, cause))?;
            let last = &track.nodes[track.last()];
            end = Some((last.flag, last.hold == Hold::All));
        }
        Ok(())
    }

    /// Proves and appends the first `kept` tracks.
    fn commit(&mut self, tracks: &[Track<M, T>], kept: usize, is_timed: bool) -> Result<(), PlanError<M>> {
        for track in tracks.iter().take(kept) {
            let (leg, start) = (track.leg, self.start_time(track.leg));
            if is_timed {
                self.legs[leg].dwell = track.duration();
            }
            let knots = track.knots(start, self.legs[leg].dwell);
            let outcome = if track.len == 1 {
                self.shape_instant(
                    leg,
                    &[Knot { time: start, flag: self.entry(leg) }, Knot { time: start, flag: self.legs[leg].end }],
                )
            } else {
                self.append(leg, knots.get(..track.len).unwrap_or_default())
            };
            outcome.map_err(|cause| self.blame(leg, cause))?;
        }
        Ok(())
    }
}

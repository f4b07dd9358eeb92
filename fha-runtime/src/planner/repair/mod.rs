//! The optimiser, for legs that closed forms do not serve.
//!
//! It moves the knots of a few consecutive legs, and in a timed request their times too, to minimise roughness plus a
//! penalty near the edge of each condition. Round by round the penalty grows, the margin shrinks and failing pieces are
//! cut, until the proof goes through.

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
use crate::model::vector::{Size, Vector};
use crate::model::{Model, Values};
use crate::number::{Real, real};
use basis::Basis;
use chain::{Gains, no_gains};
use cost::Cost;
use tally::Weights;
use track::{Hold, Node, Track};

/// The most legs moved together. Unless they reach the goal, the first half is kept and the rest only looks ahead.
pub(super) const WINDOW: usize = 4;
/// The most rounds in one attempt.
const ROUNDS: usize = 12;
/// The most rounds before those in a timed request, under the lightest penalty: only then do times move freely.
const HURRIES: usize = 12;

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
            match self.lay_tracks(first, style, space.tracks).and_then(|()| self.rounds(style, kept, space)) {
                Ok(()) => return Ok(first + kept),
                Err(error) => _ = refusal.get_or_insert(error),
            }
            self.legs.iter_mut().skip(first).zip(guesses.iter().flatten()).for_each(|(leg, guess)| *leg = *guess);
        }
        if space.fastest.is_finite() {
            return self.commit(space.best, kept, true).map(|()| first + kept);
        }
        Err(refusal.unwrap_or(self.blame(first, Cause::StaySet)))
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

    fn rounds(&mut self, style: Style, kept: usize, space: &mut Workspace<'_, M, T>) -> Result<(), PlanError<M>> {
        let (basis, extent) = (Basis::new(), self.extent(space.tracks));
        let mut weights = Weights {
            penalty: real!(20.0),
            margin: real!(0.05),
            smoothing: T::ONE,
            damping: real!(1e-4),
            caution: style.is_timed.then_some(T::ONE),
        };
        let (mut outcome, mut excess_before, mut hoped_for, mut is_proved) = (Ok(()), T::INFINITY, T::ZERO, false);
        let mut is_guess = true;
        let mut descend = |draft: &Self, weights: Weights<T>, space: &mut Workspace<'_, M, T>| {
            space.tracks.iter_mut().for_each(|track| track.rescale(draft));
            let mut cost = Cost { draft, basis: &basis, extent, style, weights };
            if !core::mem::take(&mut is_guess) {
                cost.balance(space.tracks);
            }
            let excess = cost.descend(space.tracks, space.trial, space.gains);
            (excess, space.tracks.iter().fold(T::ZERO, |sum, track| sum + track.duration()))
        };
        let patience = if style.is_timed { 7 } else { 4 };
        let mut duration_before = T::INFINITY;
        for _ in (0..HURRIES).filter(|_| style.is_timed) {
            let duration = descend(self, weights, space).1;
            if (core::mem::replace(&mut duration_before, duration) - duration).abs() < duration * real!(0.005) {
                break;
            }
        }
        for round in 0..ROUNDS {
            let (excess, duration) = descend(self, weights, space);
            hoped_for = if round <= 1 { duration } else { hoped_for };
            outcome = self.commit(space.tracks, kept, style.is_timed);
            if outcome.is_ok() {
                if !style.is_timed {
                    return outcome;
                }
                let has_stalled = duration > space.fastest * real!(0.99);
                is_proved = true;
                if duration < space.fastest {
                    space.fastest = duration;
                    space.best.iter_mut().zip(space.tracks.iter()).for_each(|(best, track)| *best = *track);
                }
                if has_stalled {
                    break;
                }
            } else if is_proved {
                break;
            } else if round >= patience && excess > real!(0.02) && excess > excess_before * real!(0.85) {
                // More weight no longer helps: the conditions contradict each other.
                break;
            } else if round >= 1 {
                outcome = self.cut_failing_pieces(space.tracks).map_or(outcome, Err);
            }
            if style.is_timed {
                // Under a heavy penalty times move badly. Holding them, a little longer, nearly always ends in a proof.
                let is_held = outcome.is_err() && round >= 2 && style.attempt != 1;
                weights.caution = (!is_held).then(|| weights.penalty * real!(0.05));
                let stretch = real!(1.01) + (excess * real!(3.0)).min(real!(0.4));
                space.tracks.iter_mut().filter(|_| is_held).for_each(|track| track.stretch(stretch));
            }
            excess_before = excess;
            weights.penalty = (weights.penalty * real!(3.0)).min(real!(2e4));
            weights.margin = (weights.margin * real!(0.65)).max(real!(1e-3));
        }
        // A plan that had to be slowed down much is kept, but another attempt may find a better way.
        if space.fastest <= hoped_for * real!(1.25) {
            return self.commit(space.best, kept, true);
        }
        outcome.and(Err(self.blame(space.tracks.first().map_or(0, |track| track.leg), Cause::StaySet)))
    }

    /// The box around the start, the goal and the landmarks of these legs.
    fn extent(&self, tracks: &[Track<M, T>]) -> [Values<M, T>; 2] {
        let ends = tracks.iter().flat_map(|track| track.nodes.iter().take(track.len)).filter(|node| node.is_landmark);
        let reach = |pick: fn(T, T) -> T| {
            Vector::from_fn(|output| {
                ends.clone()
                    .fold(pick(self.start.flag[output], self.goal[output]), |far, end| pick(far, end.flag[output]))
            })
        };
        [reach(T::min), reach(T::max)]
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

    /// Cuts each piece whose proof fails, and names a `require` that one of them breaks.
    fn cut_failing_pieces(&self, tracks: &mut [Track<M, T>]) -> Option<PlanError<M>> {
        let mut broken = None;
        for track in tracks {
            let (site, last) = (self.site(track.leg), track.last());
            let mut failing = 0_u32;
            for piece in 0..last {
                if let Err(cause) = site.prove(&track.curve(piece), [piece == 0, piece + 1 == last]) {
                    failing |= 1 << (piece % 32);
                    broken = broken.or(matches!(cause, Cause::Bound(_)).then(|| self.blame(track.leg, cause)));
                }
            }
            // The ends come first: inputs have to ramp there, and the faster they can, the more is feasible.
            if last > 1 && failing >> ((last - 1) % 32) & 1 == 1 {
                track.split(last - 1, real!(0.7));
            }
            let shift = usize::from(failing & 1 == 1 && track.split(0, real!(0.3)));
            for piece in (1..last.saturating_sub(1)).rev().filter(|piece| failing >> (piece % 32) & 1 == 1) {
                track.split(piece + shift, real!(0.5));
            }
        }
        broken
    }
}

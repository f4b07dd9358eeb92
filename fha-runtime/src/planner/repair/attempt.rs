//! One attempt from one first guess: rounds of descent, each under a heavier penalty, until the proof goes through.

use super::basis::Basis;
use super::cost::Cost;
use super::tally::Weights;
use super::track::Track;
use super::{Style, Workspace};
use crate::error::{Cause, PlanError};
use crate::model::vector::Vector;
use crate::model::{Model, Values};
use crate::number::{Real, real};
use crate::planner::draft::Draft;

/// The most rounds in one attempt.
const ROUNDS: usize = 12;
/// The most rounds before those in a timed request, under the lightest penalty: only then do times move freely.
const HURRIES: usize = 12;

pub(super) struct Attempt<'a, 'b, 'c, M: Model, T: Real> {
    draft: &'a mut Draft<'b, M, T>,
    space: &'a mut Workspace<'c, M, T>,
    style: Style,
    /// How many of the tracks are to be proved.
    kept: usize,
    basis: Basis<M, T>,
    extent: [Values<M, T>; 2],
    weights: Weights<T>,
    /// How far the worst condition was past its edge after the last round and the one before; `None` before the first.
    excess: Option<[T; 2]>,
}

impl<'a, 'b, 'c, M: Model, T: Real> Attempt<'a, 'b, 'c, M, T> {
    pub fn new(draft: &'a mut Draft<'b, M, T>, space: &'a mut Workspace<'c, M, T>, style: Style, kept: usize) -> Self {
        let weights = Weights {
            penalty: real!(20.0),
            margin: real!(0.05),
            smoothing: T::ONE,
            damping: real!(1e-4),
            caution: style.is_timed.then_some(T::ONE),
        };
        let extent = draft.extent(space.tracks);
        Self { draft, space, style, kept, basis: Basis::new(), extent, weights, excess: None }
    }

    pub fn run(mut self) -> Result<(), PlanError<M>> {
        if self.style.is_timed { self.find_fastest() } else { self.find_any() }
    }

    fn find_any(&mut self) -> Result<(), PlanError<M>> {
        let mut outcome = Ok(());
        for round in 0..ROUNDS {
            self.descend();
            outcome = self.draft.commit(self.space.tracks, self.kept, false);
            if outcome.is_ok() || round >= 4 && self.is_stuck() {
                break;
            }
            outcome = self.cut(round).map_or(outcome, Err);
            self.tighten();
        }
        outcome
    }

    fn find_fastest(&mut self) -> Result<(), PlanError<M>> {
        let mut duration = T::INFINITY;
        for _ in 0..HURRIES {
            if (core::mem::replace(&mut duration, self.descend()) - duration).abs() < duration * real!(0.005) {
                break;
            }
        }
        let (mut outcome, mut hoped_for, mut is_proved) = (Ok(()), T::ZERO, false);
        for round in 0..ROUNDS {
            duration = self.descend();
            hoped_for = if round <= 1 { duration } else { hoped_for };
            outcome = self.draft.commit(self.space.tracks, self.kept, true);
            is_proved |= outcome.is_ok();
            match outcome {
                Ok(()) if !self.keep_if_faster(duration) => break,
                Ok(()) => {}
                Err(_) if is_proved || round >= 7 && self.is_stuck() => break,
                Err(_) => outcome = self.cut(round).map_or(outcome, Err),
            }
            // Under a heavy penalty times move badly. Holding them, a little longer, nearly always ends in a proof.
            self.weights.caution = Some(self.weights.penalty * real!(0.05));
            if let (Err(_), 2.., Some([excess, _])) = (outcome, round, self.excess)
                && self.style.holds_times()
            {
                self.weights.caution = None;
                let stretch = real!(1.01) + (excess * real!(3.0)).min(real!(0.4));
                self.space.tracks.iter_mut().for_each(|track| track.stretch(stretch));
            }
            self.tighten();
        }
        if self.space.fastest <= hoped_for * real!(1.25) {
            return self.draft.commit(self.space.best, self.kept, true);
        }
        // A plan that had to be slowed down much is kept, but another attempt may find a better way.
        outcome.and(Err(self.draft.blame(self.space.tracks.first().map_or(0, |track| track.leg), Cause::StaySet)))
    }

    /// One round; gives the tracks' duration after it.
    fn descend(&mut self) -> T {
        let Self { draft, space, style, basis, extent, weights, .. } = self;
        space.tracks.iter_mut().for_each(|track| track.rescale(draft));
        let mut cost = Cost { draft, basis, extent: *extent, style: *style, weights: *weights };
        if self.excess.is_some() {
            cost.balance(space.tracks);
        }
        let excess = cost.descend(space.tracks, space.trial, space.gains);
        self.excess = Some([excess, self.excess.map_or(T::INFINITY, |[before, _]| before)]);
        space.tracks.iter().fold(T::ZERO, |sum, track| sum + track.duration())
    }

    /// Whether more weight no longer helps, because the conditions contradict each other.
    fn is_stuck(&self) -> bool {
        self.excess.is_some_and(|[now, before]| now > real!(0.02) && now > before * real!(0.85))
    }

    fn tighten(&mut self) {
        self.weights.penalty = (self.weights.penalty * real!(3.0)).min(real!(2e4));
        self.weights.margin = (self.weights.margin * real!(0.65)).max(real!(1e-3));
    }

    /// Cuts the failing pieces, once the penalty has had a round to act.
    fn cut(&mut self, round: usize) -> Option<PlanError<M>> {
        if round == 0 { None } else { self.draft.cut_failing_pieces(self.space.tracks) }
    }

    /// Remembers proved tracks if they are the fastest yet; `true` if by enough to go on.
    fn keep_if_faster(&mut self, duration: T) -> bool {
        let space = &mut *self.space;
        let is_gain = duration <= space.fastest * real!(0.99);
        if duration < space.fastest {
            space.fastest = duration;
            space.best.iter_mut().zip(space.tracks.iter()).for_each(|(best, track)| *best = *track);
        }
        is_gain
    }
}

impl<M: Model, T: Real> Draft<'_, M, T> {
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

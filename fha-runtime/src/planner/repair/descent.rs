//! Gauss–Newton steps on the cost, each followed by an exact return to the gates and the jumps.

use super::chain::{Chain, Gains};
use super::cost::Cost;
use super::passages::passage_rows;
use super::tally::{Tally, Weights};
use super::track::{Hold, Track};
use crate::model::state::state_after;
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};
use crate::planner::face::pin;

/// The most steps in one round, and the most times that one step is shortened.
const STEPS: usize = 24;
const SHORTENINGS: usize = 10;

impl<M: Model, T: Real> Cost<'_, '_, M, T> {
    /// Lowers the cost of `tracks`, and says how far their worst condition is then past its edge.
    pub fn descend(&mut self, tracks: &mut [Track<M, T>], trial: &mut [Track<M, T>], gains: &mut [Gains<M, T>]) -> T {
        self.retract(tracks);
        let (mut excess, mut has_failed) = (T::INFINITY, false);
        for _ in 0..STEPS {
            let mut tally = Tally::new(Some(Chain::new(gains)));
            self.evaluate(tracks, &mut tally);
            let before = tally.cost;
            excess = tally.excess;
            tally.chain.into_iter().for_each(Chain::solve);

            let nodes = tracks.iter().map(|track| track.len).sum();
            let stretch = gains.iter().take(nodes).fold(T::ZERO, |most, gains| most.max(gains[M::ENTRIES].step.abs()));
            let mut length = T::ONE.min(real!(0.7) / stretch);
            let found = (0..SHORTENINGS).find_map(|shortenings| {
                self.step(tracks, gains, length, trial);
                let mut tally = Tally::new(None);
                self.evaluate(trial, &mut tally);
                length *= real!(0.4);
                (tally.cost < before).then_some((shortenings, tally.cost, tally.excess))
            });
            self.adapt(found.map_or(SHORTENINGS, |(shortenings, ..)| shortenings));
            let Some((shortenings, after, reached)) = found else {
                if core::mem::replace(&mut has_failed, true) {
                    break;
                }
                continue;
            };
            tracks.iter_mut().zip(trial.iter()).for_each(|(track, trial)| *track = *trial);
            excess = reached;
            if shortenings < 2 && before - after < before * real!(1e-3) {
                break;
            }
        }
        excess
    }

    /// A step that had to be shortened ran into conditions that its equations did not see, so the next is held back.
    fn adapt(&mut self, shortenings: usize) {
        let Weights { penalty, damping, caution, .. } = self.weights;
        let factor = if shortenings == 0 { real!(0.4) } else { T::count(1 + shortenings) };
        let floor = if shortenings > 2 { penalty * real!(1e-3) } else { real!(1e-4) };
        self.weights.damping = (damping * if shortenings == 1 { T::ONE } else { factor }).max(floor).min(penalty);
        self.weights.caution = caution.map(|caution| (caution * factor).max(real!(0.1)).min(penalty));
    }

    /// Weighs roughness down where the conditions force much of it, or it would outweigh them and the time.
    pub fn balance(&mut self, tracks: &[Track<M, T>]) {
        let mut tally = Tally::new(None);
        self.evaluate(tracks, &mut tally);
        self.weights.smoothing = T::ONE.min((real!(8.0) / tally.roughness).sqrt());
    }

    fn step(&self, tracks: &[Track<M, T>], gains: &[Gains<M, T>], length: T, trial: &mut [Track<M, T>]) {
        let mut gains = gains.iter();
        for (track, trial) in tracks.iter().zip(trial.iter_mut()) {
            *trial = *track;
            for (index, gains) in (0..track.len).zip(&mut gains) {
                let units = track.units(index, self.draft.legs[track.leg].mode, self.weights.caution.is_some());
                let node = &mut trial.nodes[index];
                (0..M::ENTRIES).for_each(|entry| node.flag[entry] += length * gains[entry].step * units[entry]);
                let half = length * gains[M::ENTRIES].step * units[M::ENTRIES] * real!(0.5);
                node.span *= (T::ONE + half) / (T::ONE - half);
            }
        }
        self.retract(trial);
    }

    /// Restores the equalities: nodes lie on their surfaces, and each leg starts with the state that the last one left.
    pub fn retract(&self, tracks: &mut [Track<M, T>]) {
        let draft = self.draft;
        let mut end: Option<Flag<M, T>> = None;
        for track in tracks {
            let (leg, plant) = (&draft.legs[track.leg], draft.plant(track.leg));
            let first = &mut track.nodes[0];
            if first.hold != Hold::All {
                first.flag =
                    match draft.before(track.leg).and_then(|before| Some((before.exit?, end.unwrap_or(before.end)))) {
                        Some((_, end)) if self.is_tied(track.leg) => end,
                        Some((exit, end)) => {
                            plant.flag_near(&state_after::<M, T>(exit, draft.constants, &end), &first.flag)
                        }
                        None => plant.flag_near(&draft.start.state, &first.flag),
                    };
            }
            for index in 1..track.len {
                let units = track.units(index, leg.mode, false);
                let (scale, is_end) = (Vector::from_fn(|entry| units[entry]), index == track.last());
                let node = &mut track.nodes[index];
                if let Some(passage) = node.passage {
                    pin::<M, T>(passage_rows::<M, T>(leg.mode, passage, true), 0, |_| T::ZERO, &scale, &mut node.flag);
                } else if let Some(gate) = leg.gate.filter(|_| is_end) {
                    pin::<M, T>(gate.surfaces.iter(), 0, |_| T::ZERO, &scale, &mut node.flag);
                }
            }
            end = Some(track.nodes[track.last()].flag);
        }
    }
}

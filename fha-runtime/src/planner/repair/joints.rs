//! The cost where one leg meets the next.

use super::chain::Equation;
use super::cost::{Cost, row_size, row_slopes};
use super::tally::{Tally, Weights};
use super::track::{Hold, Track};
use crate::model::state::state_after;
use crate::model::tables::{Relation, Role};
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model, States};
use crate::number::{Real, real};
use crate::planner::differences::differences;

type StateMap<'a, M, T> = dyn Fn(&Flag<M, T>) -> States<M, T> + 'a;

impl<M: Model, T: Real> Cost<'_, '_, M, T> {
    /// A leg's last node: on its gate, moving through it, and joined to the next leg.
    pub fn exit(&self, track: &Track<M, T>, next: Option<&Track<M, T>>, tally: &mut Tally<'_, M, T>) {
        let (node, leg, Weights { penalty, margin, .. }) =
            (&track.nodes[track.last()], &self.draft.legs[track.leg], self.weights);
        for gate in leg.gate.iter().filter(|_| node.hold != Hold::All) {
            for row in gate.surfaces {
                tally.hold(&self.weights, |equation| row_slopes(equation, row, 0, T::ONE));
                if row.relation == Relation::Above && row.order::<M>() + 1 < M::ORDERS {
                    let factor = next.map_or(track.dwell, |next| next.dwell.max(track.dwell))
                        / row_size::<M, T>(row, &track.scale);
                    let speed = row.read::<M, T>(&node.flag, 1).value * factor;
                    tally.keep_above(speed, margin * real!(4.0), penalty * real!(0.25), |equation, weight| {
                        row_slopes(equation, row, 1, factor * weight)
                    });
                }
            }
            for row in gate.edges {
                let factor = T::ONE / row_size::<M, T>(row, &track.scale);
                let value = row.value::<M, T>(&node.flag) * factor;
                tally.keep_above(value, margin, penalty * real!(0.5), |equation, weight| {
                    row_slopes(equation, row, 0, factor * weight)
                });
            }
        }

        let Some(next) = next else {
            // Legs follow that this window does not see; the first guess speaks for them.
            for entry in (0..M::ENTRIES).filter(|_| node.hold != Hold::All) {
                let factor = if self.style.is_timed { real!(10.0) } else { real!(2.0) } / track.scale[entry];
                tally.add((node.flag[entry] - leg.end[entry]) * factor, |equation| equation.slopes[0][entry] = factor);
            }
            return;
        };
        let is_tied = self.is_tied(next.leg);
        for entry in 0..M::ENTRIES {
            let link = |equation: &mut Equation<M, T>, factor: T| {
                (equation.slopes[0][entry], equation.slopes[1][entry]) = (-factor, factor)
            };
            if is_tied {
                tally.hold(&self.weights, |equation| link(equation, T::ONE));
            } else if self.draft.plant(next.leg).is_free(entry) {
                let factor = real!(0.5) / track.scale[entry].max(next.scale[entry] * next.nodes[0].give);
                tally.add((next.nodes[0].flag[entry] - node.flag[entry]) * factor, |equation| link(equation, factor));
            }
        }
        if !is_tied {
            self.keep_state(next, Some(track), tally);
        }
    }

    /// Whether the flag goes on unchanged into `leg`, so that even the inputs barely jump.
    pub fn is_tied(&self, leg: usize) -> bool {
        self.style.is_first() && self.draft.keeps_flag_into(leg)
    }

    /// Holds the state at the start of `track` to that which the track `before` brings, or else to what it is.
    pub fn keep_state(&self, track: &Track<M, T>, before: Option<&Track<M, T>>, tally: &mut Tally<'_, M, T>) {
        if tally.chain.is_none() {
            return;
        }
        let plant = self.draft.plant(track.leg);
        let slopes_of = |flag: &Flag<M, T>, scale: &Flag<M, T>, state: &StateMap<'_, M, T>| {
            let here = state(flag);
            differences::<M, T, M::States>(flag, scale, |moved| {
                let there = state(moved);
                Vector::from_fn(|index| plant.difference(index, there[index], here[index]))
            })
        };
        let after = slopes_of(&track.nodes[0].flag, &track.scale, &|flag| plant.inverse(flag).0);
        let before = before.and_then(|before| {
            let exit = self.draft.legs[before.leg].exit?;
            Some(slopes_of(&before.nodes[before.last()].flag, &before.scale, &|flag| {
                state_after::<M, T>(exit, plant.constants, flag)
            }))
        });
        for (index, _) in M::mode(plant.mode).states.iter().enumerate().filter(|&(_, &role)| role != Role::Algebraic) {
            tally.hold(&self.weights, |equation| {
                for entry in 0..M::ENTRIES {
                    (equation.slopes[0][entry], equation.slopes[1][entry]) = match &before {
                        Some(before) => (-before[entry][index], after[entry][index]),
                        None => (after[entry][index], T::ZERO),
                    };
                }
            });
        }
    }
}

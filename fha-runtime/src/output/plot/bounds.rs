//! How far each quantity could go at each time, were the others to stay as planned.

use super::Plot;
use super::panel::{Line, Quantity};
use crate::model::saturation::Margin;
use crate::model::state::Plant;
use crate::model::tables::{Cell, Origin, Role};
use crate::model::vector::{Fields, Size};
use crate::model::{Flag, import_flag};
use crate::number::real;
use crate::{Model, Real, Sample};
use std::vec::Vec;

/// Bounds are sought this many times a quantity's range beyond it. Further ones would squeeze the plan flat.
const REACH: f64 = 1.5;
/// The even steps of that search, and the halvings after it.
const STEPS: usize = 24;
const BISECTIONS: usize = 12;

impl<M: Model, T: Real, const N: usize> Plot<'_, M, T, N> {
    /// The stretches of the nearest bound on either side.
    pub(super) fn bounds(&self, quantity: Quantity, planned: &[(T, Sample<M, T>)]) -> Vec<Line> {
        let values = planned.iter().map(|(_, sample)| quantity.value(sample));
        let (low, high) = (values.clone().fold(T::INFINITY, T::min), values.fold(-T::INFINITY, T::max));
        let reach = (high - low).max(low.abs().max(high.abs()) * real!(0.01)) * real!(REACH);
        // A flat output that is a state moves with the other states held, and not with its derivatives held.
        let name = if let Quantity::Flat(index) = quantity { M::NAMES.outputs.get(index) } else { None };
        let moved = M::NAMES.states.iter().position(|state| Some(state) == name).filter(|&state| {
            planned.iter().all(|(_, sample)| M::mode(sample.mode).states.get(state) != Some(&Role::Algebraic))
        });
        let (quantity, mut lines) = (moved.map_or(quantity, Quantity::State), Vec::new());
        for [near, far] in [[high, low - reach], [low, high + reach]].into_iter().filter(|_| reach.is_finite()) {
            let edges = planned.iter().map(|(time, sample)| {
                let flag = import_flag::<M, T>(&self.plan.flag(*time));
                let admits = |value: T| self.admits(quantity, value, sample, &flag);
                let inside = quantity.value(sample) + (near - far) * real!(1e-3);
                // A plan that recovers starts outside, and then the bound lies behind it.
                let inside = [quantity.value(sample), inside, near].into_iter().find(|&value| admits(value))?;
                Some(((*time).into(), edge(inside, far, admits)?.into()))
            });
            let edges: Vec<Option<(f64, f64)>> = edges.collect();
            lines.extend(
                edges
                    .split(Option::is_none)
                    .filter(|line| line.len() > 1)
                    .map(|line| line.iter().flatten().copied().collect()),
            );
        }
        lines
    }

    fn admits(&self, quantity: Quantity, value: T, sample: &Sample<M, T>, flag: &Flag<M, T>) -> bool {
        let (plant, switches) =
            (Plant::<M, T> { mode: sample.mode, constants: self.plan.constants() }, M::to_bits(sample.switches));
        let (mut state, mut input, mut moved) = (sample.state.to_vector(), sample.input.to_vector(), *flag);
        match quantity {
            Quantity::Switch(_) => return true,
            Quantity::Input(index) => {
                input[index] = value;
                let keeps = |margin: Margin<M, T>| margin.value >= -margin.slopes.dot(&input).abs() * T::TOLERANCE;
                let bound = |index| M::input_bound(plant.mode, index, switches, plant.constants, &state, &input);
                return (0..M::InputBounds::LEN).filter_map(bound).all(keeps);
            }
            Quantity::Flat(index) => moved[index] = value,
            Quantity::State(index) => {
                state[index] = value;
                moved = plant.flag_under(&state, &input);
            }
        }
        let (table, is_bound) = (M::mode(plant.mode), |origin| matches!(origin, Origin::StateBound(_)));
        let is_here = |cell: &&Cell| {
            cell.switches.admits(switches)
                && cell.rows.iter().all(|row| !row.is_region() || row.holds::<M, T>(flag, true))
        };
        let keeps = |cell: &Cell| cell.rows.iter().all(|row| !is_bound(row.origin) || row.holds::<M, T>(&moved, true));
        let (cells, sides) = (table.cells.iter().filter(is_here), M::limits(plant.mode, plant.constants, &moved));
        let mut limits = table.limits.iter().zip(sides.iter());
        (cells.clone().next().is_none() || cells.clone().any(keeps))
            && !limits.any(|(limit, &[left, right])| {
                is_bound(limit.origin)
                    && limit.binds.is_some_and(|binds| binds.admits(switches))
                    && left - right < -right.abs() * T::TOLERANCE
            })
    }
}

/// Where `admits` first fails on the way from `from` to `to`.
fn edge<T: Real>(from: T, to: T, admits: impl Fn(T) -> bool) -> Option<T> {
    let at = |step: usize| from + (to - from) * (T::count(step) / T::count(STEPS));
    let step = (1..=STEPS).find(|&step| !admits(at(step)))?;
    let (mut inside, mut outside) = (at(step - 1), at(step));
    for _ in 0..BISECTIONS {
        let middle = inside + (outside - inside) * real!(0.5);
        (inside, outside) = if admits(middle) { (middle, outside) } else { (inside, middle) };
    }
    Some(inside)
}

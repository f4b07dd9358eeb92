//! What each row of the picture shows.

use super::axis::Axis;
use super::{Plot, WIDTH};
use crate::model::vector::Fields;
use crate::{Model, Real, Sample};
use std::vec::Vec;

/// Times and values.
pub(super) type Line = Vec<(f64, f64)>;

#[derive(Clone, Copy)]
pub(super) enum Quantity {
    Flat(usize),
    State(usize),
    Input(usize),
    Switch(usize),
}

impl Quantity {
    pub fn value<M: Model, T: Real>(self, sample: &Sample<M, T>) -> T {
        match self {
            Self::Flat(index) => sample.flat.to_vector()[index],
            Self::State(index) => sample.state.to_vector()[index],
            Self::Input(index) => sample.input.to_vector()[index],
            Self::Switch(index) => T::count((M::to_bits(sample.switches) >> index & 1) as usize),
        }
    }
}

pub(super) struct Panel {
    pub quantity: Quantity,
    pub name: &'static str,
    pub planned: Line,
    pub simulated: Line,
    pub bounds: Vec<Line>,
    pub waypoints: Line,
    /// The least and the most at the end.
    pub goal: Option<[f64; 2]>,
}

impl Panel {
    pub fn height(&self) -> u32 {
        if let Quantity::Switch(_) = self.quantity { 64 } else { 160 }
    }

    pub fn heights(&self) -> Axis {
        if let Quantity::Switch(_) = self.quantity {
            return Axis::new(-0.3, 1.3);
        }
        let lines = [&self.planned, &self.simulated, &self.waypoints].into_iter().chain(&self.bounds);
        Axis::around(lines.flatten().map(|point| point.1).chain(self.goal.into_iter().flatten()))
    }
}

impl<M: Model, T: Real, const N: usize> Plot<'_, M, T, N> {
    pub(super) fn panels(&self, planned: &[(T, Sample<M, T>)]) -> Vec<Panel> {
        let named = |quantity: fn(usize) -> Quantity, names: &'static [&'static str]| (0..).map(quantity).zip(names);
        let states = named(Quantity::State, M::NAMES.states).filter(|(_, name)| !M::NAMES.outputs.contains(name));
        let rows = named(Quantity::Flat, M::NAMES.outputs)
            .chain(states)
            .chain(named(Quantity::Input, M::NAMES.inputs))
            .chain(named(Quantity::Switch, M::NAMES.switches));
        let passes = self.passes(planned);
        let panels = rows.map(|(quantity, &name)| {
            let line = |points: &[(T, Sample<M, T>)], stride: usize| -> Line {
                let points =
                    points.iter().step_by(stride).filter(|it| (T::ZERO..=self.plan.duration()).contains(&it.0));
                let points = points.map(|(time, sample)| ((*time).into(), quantity.value(sample).into()));
                points.filter(|point: &(f64, f64)| point.1.is_finite()).collect()
            };
            let output = if let Quantity::Flat(output) = quantity { Some(output) } else { None };
            let waypoint = |(time, flat): &(T, M::Flat<T>)| Some(((*time).into(), flat.to_vector()[output?].into()));
            Panel {
                quantity,
                name,
                planned: line(planned, 1),
                // A closed loop has a point for each tick, far more than there are pixels.
                simulated: line(self.run, self.run.len() / (4 * WIDTH as usize) + 1),
                bounds: self.bounds(quantity, planned),
                waypoints: passes.iter().filter_map(waypoint).collect(),
                goal: output.and_then(|output| self.goal(output)),
            }
        });
        panels.filter(|panel| !matches!(panel.quantity, Quantity::State(_)) || !panel.bounds.is_empty()).collect()
    }
}

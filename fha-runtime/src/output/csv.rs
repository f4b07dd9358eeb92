//! A plan as a table.

use crate::model::vector::Fields;
use crate::{Model, Plan, Real};
use core::fmt::{self, Display, Formatter};

impl<M: Model, T: Real, const N: usize> Plan<M, T, N> {
    /// The plan as CSV, at `steps + 1` even times and at each event.
    ///
    /// The columns are `time`, `mode`, the switches as 0 or 1, the states, the inputs, and the flat outputs that are
    /// not states. If the model uses one of the first two names itself, that column becomes `plan.time` or `plan.mode`.
    #[must_use]
    pub fn csv(&self, steps: usize) -> impl Display + '_ {
        Csv { plan: self, steps }
    }
}

struct Csv<'a, M: Model, T: Real, const N: usize> {
    plan: &'a Plan<M, T, N>,
    steps: usize,
}

fn is_own_column<M: Model>(output: &str) -> bool {
    !M::NAMES.states.contains(&output) && !M::NAMES.inputs.contains(&output)
}

impl<M: Model, T: Real, const N: usize> Csv<'_, M, T, N> {
    fn row(&self, f: &mut Formatter<'_>, time: T) -> fmt::Result {
        let sample = self.plan.sample(time);
        write!(f, "{time:?},{}", sample.mode)?;
        (0..M::NAMES.switches.len())
            .try_for_each(|index| write!(f, ",{}", M::to_bits(sample.switches) >> index & 1))?;
        let (state, input, flat) = (sample.state.to_vector(), sample.input.to_vector(), sample.flat.to_vector());
        let flat =
            flat.iter().zip(M::NAMES.outputs).filter(|(_, name)| is_own_column::<M>(name)).map(|(value, _)| value);
        state.iter().chain(input.iter()).chain(flat).try_for_each(|value| write!(f, ",{value:?}"))?;
        writeln!(f)
    }
}

impl<M: Model, T: Real, const N: usize> Display for Csv<'_, M, T, N> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        // Names are Rust identifiers: none holds a comma or a quote, or starts a spreadsheet formula.
        let outputs = M::NAMES.outputs.iter().filter(|name| is_own_column::<M>(name));
        let mut names = M::NAMES.switches.iter().chain(M::NAMES.states).chain(M::NAMES.inputs).chain(outputs);
        let prefix = |ours: &str| if names.clone().any(|&name| name == ours) { "plan." } else { "" };
        write!(f, "{}time,{}mode", prefix("time"), prefix("mode"))?;
        names.try_for_each(|name| write!(f, ",{name}"))?;
        writeln!(f)?;

        let (mut events, mut written) = (self.plan.events().peekable(), None);
        let (steps, duration) = (self.steps.max(1), self.plan.duration());
        for step in 0..=steps {
            let even = if step == steps { duration } else { duration * T::count(step) / T::count(steps) };
            let earlier = core::iter::from_fn(|| events.next_if(|event| event.time <= even).map(|event| event.time));
            for time in earlier.chain([even]) {
                if written.replace(time) != Some(time) {
                    self.row(f, time)?;
                }
            }
        }
        Ok(())
    }
}

//! The simulated plant: it flows in a mode, finds where a guard starts to hold, and jumps.

use super::run::{Run, SimulationError};
use crate::discrete::{Step, step_over, step_where};
use crate::model::flow::Flow;
use crate::model::state::Plant;
use crate::model::tables::{Cell, Curved, Limit, Relation, Row};
use crate::model::vector::{Fields, Vector};
use crate::model::{Dimensions, Flag, Inputs, Model, States};
use crate::number::{Real, real};
use crate::plan::{Event, Sample};

/// The most steps in one stretch, and the halvings that locate a crossing.
const STEPS: usize = 1_000_000;
const BISECTIONS: usize = 44;
/// After this many steps in a row that a crossing cut short, the plant is taken to slide along a surface.
const CHATTER: usize = 4;
/// While it slides, steps are this share of the longest, and transitions fire at their ends.
const SLIDING_STEP: f64 = 1.0 / 16.0;

/// A time in which the inputs are smooth and the switches are held. Its own time starts at 0.
pub(super) struct Stretch<'a, M: Model, T: Real> {
    pub origin: T,
    pub length: T,
    /// The time scale of its inputs, which a stretch without length has too.
    pub unit: T,
    pub least_steps: usize,
    /// It is also asked about times just past the end.
    pub input: &'a dyn Fn(T) -> Inputs<M, T>,
    /// The switches after its end, if the schedule has an entry there.
    pub switches_after: Option<u32>,
}

impl<M: Model, T: Real> Stretch<'_, M, T> {
    /// Events that are nearer to each other than this count as one.
    fn window(&self) -> T {
        self.unit * (T::TOLERANCE * real!(50.0)).max(real!(1e-5))
    }
}

/// Takes the report, the time in the stretch, the length of the step and the plant after it.
type Witness<'a, M, T, const N: usize> = dyn FnMut(&mut Run<M, T, N>, T, T, Sample<M, T>) + 'a;

pub(super) struct Hybrid<'a, M: Model, T: Real, const N: usize> {
    plant: Plant<'a, M, T>,
    state: States<M, T>,
    switches: u32,
    /// The largest size of each state, expected or so far, and of each entry of the flag so far.
    state_sizes: States<M, T>,
    flag_sizes: Flag<M, T>,
    pub run: Run<M, T, N>,
}

impl<'a, M: Model, T: Real, const N: usize> Hybrid<'a, M, T, N> {
    /// `state_sizes` are those expected of the motion, so that a start from zero has a scale for its error.
    pub fn new(plant: Plant<'a, M, T>, state: States<M, T>, switches: u32, state_sizes: States<M, T>) -> Self {
        let flag_sizes = Vector::splat(T::ZERO);
        Self { plant, state, switches, state_sizes, flag_sizes, run: Run::new(plant.mode) }
    }

    pub fn state(&self) -> M::State<T> {
        Fields::from_vector(&self.state)
    }

    pub fn mode(&self) -> M::Mode {
        self.plant.mode
    }

    pub fn push(&mut self, change: &States<M, T>) {
        self.state = Vector::from_fn(|index| self.state[index] + change[index]);
    }

    pub fn finish(self) -> Run<M, T, N> {
        self.run.close(self.plant.mode, self.state())
    }

    /// Runs to the end of `stretch`.
    pub fn cover(
        &mut self,
        stretch: &Stretch<'_, M, T>,
        witness: &mut Witness<'_, M, T, N>,
    ) -> Result<(), SimulationError<T>> {
        let longest = stretch.length / T::count(stretch.least_steps);
        let shortest = stretch.length * (T::EPSILON * real!(64.0)).max(real!(1e-10));
        let (mut time, mut step, mut crossings) = (T::ZERO, longest, 0);
        for _ in 0..STEPS {
            let left = stretch.length - time;
            if left <= stretch.length * T::EPSILON {
                if let Some(switches) = stretch.switches_after {
                    self.switch(stretch, stretch.length, switches);
                }
                return Ok(());
            }
            let slides = crossings >= CHATTER;
            let longest = if slides { longest * real!(SLIDING_STEP) } else { longest };
            // A step that ends on a representable time lets no error in time build up.
            step = (time + step.max(shortest * real!(0.5)).min(longest).min(left)) - time;
            let (next, error) = self.flow(stretch).advance(time, &self.state, step);
            let badness = self.badness(&next, &error);
            if badness <= T::ONE || step <= shortest {
                if next.non_finite().is_some() {
                    return Err(SimulationError::Diverged(stretch.origin + time));
                }
                let events = self.run.event_count;
                time += self.take_step(stretch, [time, step], &next, slides, witness);
                crossings = if self.run.event_count > events { crossings + 1 } else { 0 };
            }
            // The error goes with the step's fifth power; the fourth root is near enough, and cheap.
            let factor = real!(0.8) / badness.sqrt().sqrt();
            step *= if factor >= real!(0.2) { factor.min(real!(4.0)) } else { real!(0.2) };
        }
        Err(SimulationError::TooManySteps(stretch.origin + time))
    }

    fn flow<'b>(&self, stretch: &Stretch<'b, M, T>) -> Flow<'b, M, T>
    where
        'a: 'b,
    {
        Flow { plant: self.plant, input: stretch.input }
    }

    /// The error of a step over what is allowed.
    fn badness(&self, next: &States<M, T>, error: &States<M, T>) -> T {
        let sizes: States<M, T> = Vector::from_fn(|index| self.state_sizes[index].max(next[index].abs()));
        // A state that is only rounding noise must not set the step.
        let floor = sizes.iter().fold(T::ZERO, |most, &size| most.max(size)) * real!(1e-4) + T::ONE / T::MAX;
        let allowed = T::EPSILON.max(real!(1e-13));
        (0..M::STATES).fold(T::ZERO, |sum, index| sum + error[index].abs() / sizes[index].max(floor) / allowed)
    }

    /// Moves on to `next`, or only as far as the first crossing; gives the time that took.
    fn take_step(
        &mut self,
        stretch: &Stretch<'_, M, T>,
        [time, step]: [T; 2],
        next: &States<M, T>,
        slides: bool,
        witness: &mut Witness<'_, M, T, N>,
    ) -> T {
        let (before, after) = (self.flag(stretch, time, &self.state), self.flag(stretch, time + step, next));
        self.flag_sizes = Vector::from_fn(|entry| self.flag_sizes[entry].max(after[entry].abs()));
        let is_scheduled = |time: T| stretch.switches_after.is_some() && stretch.length - time <= stretch.window();
        let (mut taken, mut reached, mut fired) = (step, *next, None);
        match self.verdict(&before, &after) {
            Step::Fire(transition) => {
                let crossing = if slides { step } else { self.crossing(stretch, time, step, &before) };
                if !is_scheduled(time + crossing) {
                    (taken, fired) = (crossing, Some(transition));
                    reached = self.flow(stretch).advance(time, &self.state, crossing).0;
                }
            }
            Step::LeftInvariant if !is_scheduled(time + step) => {
                _ = self.run.left_invariant.get_or_insert(stretch.origin + time + step)
            }
            _ => {}
        }
        self.state = reached;
        self.state_sizes = Vector::from_fn(|index| self.state_sizes[index].max(reached[index].abs()));
        let sample = self.sample(stretch, time + taken);
        witness(&mut self.run, time + taken, taken, sample);
        if let Some(first) = fired {
            let transition =
                if let Step::Fire(transition) = self.look_ahead(stretch, time + taken) { transition } else { first };
            self.jump(stretch, time + taken, transition);
        }
        taken
    }

    /// The discrete step, but a flag that rests on an edge within the tolerance has not crossed it.
    fn verdict(&self, before: &Flag<M, T>, after: &Flag<M, T>) -> Step<M> {
        let step = self.step(before, after);
        let is_near = |cell: &Cell| {
            cell.switches.admits(self.switches)
                && cell
                    .rows
                    .iter()
                    .all(|row| row.value::<M, T>(after) >= -row.span::<M, T>(&self.flag_sizes, 0) * T::TOLERANCE)
        };
        let is_passed = || step != self.step(after, after);
        let table = M::mode(self.plant.mode);
        let is_within_curves = || {
            let sides = M::limits::<T>(self.plant.mode, self.plant.constants, after);
            let mut limits =
                table.limits.iter().zip(sides.iter()).filter(|(limit, _)| limit.bounds_stay(self.switches));
            limits.all(|(limit, &[left, right])| left - right >= -self.tolerance(limit, after))
        };
        if step != Step::Stay && table.cells.iter().any(is_near) && is_within_curves() && !is_passed() {
            Step::Stay
        } else {
            step
        }
    }

    fn step(&self, before: &Flag<M, T>, now: &Flag<M, T>) -> Step<M> {
        step_over::<M, T>(self.plant.mode, self.plant.constants, self.switches, before, now)
    }

    /// How far the limit's function moves near `flag` when each entry moves by its tolerance.
    fn tolerance(&self, limit: &Limit, flag: &Flag<M, T>) -> T {
        let (_, slopes) = M::slopes(self.plant.mode, self.plant.constants, flag);
        let partials = limit.reads.iter().zip(slopes.iter().skip(usize::from(limit.first)));
        let moves = partials.map(|(&entry, slope)| slope.abs() * self.flag_sizes[usize::from(entry)]);
        moves.filter(|size| size.is_finite()).fold(T::ZERO, |sum, size| sum + size) * T::TOLERANCE
    }

    /// How far into the step a guard starts to hold.
    fn crossing(&self, stretch: &Stretch<'_, M, T>, time: T, step: T, before: &Flag<M, T>) -> T {
        let (mut early, mut late) = (T::ZERO, step);
        for _ in 0..BISECTIONS {
            let middle = (early + late) * real!(0.5);
            let flag = self.flag(stretch, time + middle, &self.flow(stretch).advance(time, &self.state, middle).0);
            let fires = matches!(self.step(before, &flag), Step::Fire(_));
            (early, late) = if fires { (early, middle) } else { (middle, late) };
        }
        late
    }

    /// Sets the switches, and takes the transition whose guard holds just after that.
    pub fn switch(&mut self, stretch: &Stretch<'_, M, T>, time: T, switches: u32) {
        let has_changed = core::mem::replace(&mut self.switches, switches) != switches;
        if (has_changed || stretch.switches_after.is_some())
            && let Step::Fire(transition) = self.look_ahead(stretch, time)
        {
            self.jump(stretch, time, transition);
        }
    }

    /// The discrete step a window later, were the plant to flow on.
    fn look_ahead(&self, stretch: &Stretch<'_, M, T>, time: T) -> Step<M> {
        let [before, after] = [-stretch.window(), stretch.window()]
            .map(|step| self.flag(stretch, time + step, &self.flow(stretch).advance(time, &self.state, step).0));
        let step = self.step(&before, &after);
        if let Step::Fire(_) = step {
            return step;
        }
        // A guard can hold for less than a window. A closed one that is only touched, as `==` at rest is, holds within
        // the tolerance.
        let now = self.flag(stretch, time, &self.state);
        let holds_within = |relation: Relation, value: T, margin: T| match relation {
            Relation::Above => value > margin,
            Relation::Equal => value.abs() <= margin,
            _ => value >= -margin,
        };
        let row_holds = |row: &Row| {
            let margin = row.span::<M, T>(&self.flag_sizes, 0) * T::TOLERANCE;
            holds_within(row.relation, row.value::<M, T>(&now), margin) || row.holds_over::<M, T>(&before, &after)
        };
        let sides = |flag| M::limits::<T>(self.plant.mode, self.plant.constants, flag);
        let curved_holds = |curved: &Curved| {
            let limit = M::mode(self.plant.mode).limits.get(usize::from(curved.limit));
            let margin = limit.map_or(T::ZERO, |limit| self.tolerance(limit, &now));
            holds_within(curved.relation, curved.read::<M, T>(&sides(&now)).value, margin)
                || curved.holds_over::<M, T>(|| sides(&before), &sides(&after))
        };
        step_where::<M>(self.plant.mode, self.switches, |cell| {
            cell.rows.iter().all(row_holds) && cell.curved.iter().all(curved_holds)
        })
    }

    fn jump(&mut self, stretch: &Stretch<'_, M, T>, time: T, transition: M::Transition) {
        self.state = M::reset(transition, self.plant.constants, &self.state, &(stretch.input)(time));
        self.plant.mode = M::transition(transition).target;
        self.run.record(Event { time: stretch.origin + time, transition, switches: M::from_bits(self.switches) });
    }

    /// F and its derivatives. Of the inputs' derivatives, which few guards read, it knows the first two.
    fn flag(&self, stretch: &Stretch<'_, M, T>, time: T, state: &States<M, T>) -> Flag<M, T> {
        let (step, input) = (stretch.window(), (stretch.input)(time));
        let (early, late) = ((stretch.input)(time - step), (stretch.input)(time + step));
        let mut inputs: Vector<M::Orders, Inputs<M, T>> = Vector::splat(Vector::splat(T::ZERO));
        inputs[0] = input;
        inputs[1] = Vector::from_fn(|index| (late[index] - early[index]) / (step + step));
        if let Some(second) = inputs.get_mut(2) {
            *second = Vector::from_fn(|index| (late[index] - input[index] - input[index] + early[index]) / step / step);
        }
        M::flag(self.plant.mode, self.plant.constants, state, &inputs)
    }

    fn sample(&self, stretch: &Stretch<'_, M, T>, time: T) -> Sample<M, T> {
        let (mode, input) = (self.plant.mode, (stretch.input)(time));
        let flat = Fields::from_vector(&M::outputs(mode, self.plant.constants, &self.state, &input));
        Sample {
            mode,
            switches: M::from_bits(self.switches),
            state: self.state(),
            input: Fields::from_vector(&input),
            flat,
        }
    }
}

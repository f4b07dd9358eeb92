//! Holds a plan to the promise, with the forward equations and the guards as written, and no planner code.
//!
//! States must equal the integral of the equations' right side along the plan. Unlike a simulation, that stays well
//! conditioned on unstable plants and over long dwells.

use super::request::Request;
use super::scenarios::Margin;
use super::{Entries, Float, Inputs, Random, States, constants, difference, entries, outputs, step, widened};
use fha_runtime::__private::{Fields, Role, Vector};
use fha_runtime::{Model, Plan, Step};

macro_rules! ensure {
    ($condition:expr, $($message:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($message)*));
        }
    };
}

mod asked;

/// The inner node of Lobatto's rule with five points.
const LOBATTO: f64 = 0.654_653_670_707_977_1;

/// The plan at one time, with the forward model's word on it.
#[derive(Clone, Copy)]
struct Point<M: Model> {
    time: f64,
    mode: M::Mode,
    switches: M::Switches,
    state: States<M>,
    input: Inputs<M>,
    flag: Entries<M>,
    rate: States<M>,
}

struct Audit<'a, M: Model, T: Float, const N: usize> {
    plan: &'a Plan<M, T, N>,
    constants: Vector<M::Constants, f64>,
    points: Vec<Point<M>>,
    /// Each variable's scale: its largest size in the plan.
    states: States<M>,
    inputs: Inputs<M>,
    flags: Entries<M>,
    /// The largest gap between a state and the integral of its rate, beyond what rounding explains.
    drift: States<M>,
}

pub fn check<M: Model, T: Float, const N: usize>(
    plan: &Plan<M, T, N>,
    request: &Request<M>,
    margin: Margin,
) -> Result<(), String> {
    let zero = States::<M>::splat(0.0);
    let mut audit = Audit {
        plan,
        constants: constants::<M>(),
        points: Vec::new(),
        states: zero,
        inputs: Vector::splat(0.0),
        flags: Vector::splat(0.0),
        drift: zero,
    };
    let events: Vec<_> = plan.events().collect();
    let times: Vec<T> =
        [T::ZERO].into_iter().chain(events.iter().map(|event| event.time)).chain([plan.duration()]).collect();
    (0..=32).for_each(|index| _ = audit.at(plan.duration().into() * f64::from(index) / 32.0));

    let mut mode = first_mode(plan);
    ensure!(!request.names_start_mode || mode == request.mode, "it starts in {mode}");
    for (leg, span) in times.windows(2).enumerate() {
        ensure!(span[0] <= span[1], "leg {leg} ends before it starts");
        if span[0] < span[1] {
            let end = if leg < events.len() { span[1].previous() } else { span[1] };
            audit.leg(span[0].into(), end.into(), mode).map_err(|fault| format!("leg {leg}: {fault}"))?;
        }
        if let Some(event) = events.get(leg) {
            ensure!(M::transition(event.transition).source == mode, "{} does not leave {mode}", event.transition);
            mode = M::transition(event.transition).target;
        }
    }
    for (index, event) in events.iter().enumerate().filter(|&(index, _)| times[index] < times[index + 1]) {
        let is_alone = events.get(index + 1).is_none_or(|next| next.time > event.time);
        if is_alone {
            audit.event(event.time, event.transition, event.switches)?;
        }
    }
    audit.answers(request, &times)?;
    ensure!(request.recovers || plan.recovered() == T::ZERO, "it recovers unasked");
    audit.every_point(margin)
}

fn first_mode<M: Model, T: Float, const N: usize>(plan: &Plan<M, T, N>) -> M::Mode {
    plan.events().next().map_or(plan.sample(T::ZERO).mode, |event| M::transition(event.transition).source)
}

fn tolerance<T: Float>() -> f64 {
    T::TOLERANCE.into()
}

fn widen(scales: &mut [f64], values: &[f64]) {
    scales.iter_mut().zip(values).for_each(|(scale, value)| *scale = scale.max(value.abs()));
}

impl<M: Model, T: Float, const N: usize> Audit<'_, M, T, N> {
    fn point(&self, time: f64) -> Point<M> {
        let time = T::rounded(time);
        let sample = self.plan.sample(time);
        let (state, input) = (widened!(sample.state.to_vector()), widened!(sample.input.to_vector()));
        let (mut flag, rate) = (
            entries::<M, T>(&self.plan.flag(time)),
            M::dynamics::<f64, true>(sample.mode, &self.constants, &state, &input).1,
        );
        // The user's flag has no field for a hidden slot.
        let hidden = M::NAMES.outputs.len()..outputs::<M>();
        (*flag)[hidden.clone()].copy_from_slice(&(*M::outputs(sample.mode, &self.constants, &state, &input))[hidden]);
        Point { time: time.into(), mode: sample.mode, switches: sample.switches, state, input, flag, rate }
    }

    /// The point at `time`, which is kept for the checks on all points.
    fn at(&mut self, time: f64) -> Point<M> {
        let point = self.point(time);
        widen(&mut self.states, &point.state);
        widen(&mut self.inputs, &point.input);
        widen(&mut self.flags, &point.flag);
        self.points.push(point);
        point
    }

    /// How far `function` moves when each state and input moves by 100 roundings, as cancellation in Ψ can do.
    fn noise(&self, point: &Point<M>, function: impl Fn(&States<M>, &Inputs<M>) -> Padded) -> Padded {
        let (mut noise, exact, share) =
            (Padded::default(), function(&point.state, &point.input), 100.0 * T::EPSILON.into());
        for index in 0..point.state.len() + point.input.len() {
            let (mut state, mut input) = (point.state, point.input);
            match index.checked_sub(state.len()) {
                None => state[index] += share * self.states[index],
                Some(index) => input[index] += share * self.inputs[index],
            }
            noise
                .iter_mut()
                .zip(function(&state, &input).iter().zip(exact))
                .for_each(|(noise, (moved, exact))| *noise += (moved - exact).abs());
        }
        noise
    }

    /// Integrates the rates over a leg, halving wherever the integral and the states disagree.
    fn leg(&mut self, from: f64, to: f64, mode: M::Mode) -> Result<(), String> {
        let first = self.points.len();
        let mut pending: Vec<_> = (1..=8)
            .rev()
            .map(|index| self.at(if index == 8 { to } else { from + (to - from) * f64::from(index) / 8.0 }))
            .collect();
        let (mut left, mut gap, mut excused) = (self.at(from), States::<M>::splat(0.0), States::<M>::splat(0.0));
        let differential: Vec<_> =
            (0..gap.len()).filter(|&state| M::mode(mode).states[state] != Role::Algebraic).collect();
        while let Some(&right) = pending.last() {
            ensure!(
                self.points.len() < first + 200_000,
                "the states do not follow their rates near time {}",
                left.time
            );
            let (width, tick) = (right.time - left.time, right.time * T::EPSILON.into());
            let inner = [-LOBATTO, 0.0, LOBATTO].map(|node| self.at(left.time + width * (1.0 + node) / 2.0));
            let noise = self.noise(&inner[1], |state, input| {
                padded(M::dynamics::<f64, true>(mode, &self.constants, state, input).1.iter())
            });
            let judge = |state: usize| {
                let rates = [left, inner[0], inner[1], inner[2], right].map(|point| point.rate[state]);
                let integral =
                    width * (9.0 * (rates[0] + rates[4]) + 49.0 * (rates[1] + rates[3]) + 64.0 * rates[2]) / 180.0;
                let simpson = width * (rates[0] + 4.0 * rates[2] + rates[4]) / 6.0;
                // Both rules are symmetric, so they can agree on a corner. The rates' odd part shows it then.
                let skew = width * (LOBATTO * (rates[4] - rates[0]) - (rates[3] - rates[1]));
                let variation: f64 = rates.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
                (
                    difference::<M>(mode, state, right.state[state], left.state[state]) - integral,
                    noise[state] * width + variation * tick,
                    (integral - simpson).abs().max(skew.abs()),
                )
            };
            // No halving removes noise in the states, so on a fine grid a small miss is halved only if the rule itself is in
            // doubt. This only ends the halving: every miss still counts as drift, the rule's own at hundreds of knots too.
            let is_fine = width < (to - from) / 4096.0;
            let is_rough = differential.iter().any(|&state| {
                let ((miss, rounding, doubt), allowed) = (judge(state), tolerance::<T>() * self.states[state]);
                let removable = if is_fine { miss.abs().min(doubt) } else { miss.abs() };
                miss.abs() > rounding + allowed || removable > rounding + 0.003 * allowed
            });
            if is_rough && width > (8.0 * tick).max((to - from) * 1e-30) {
                pending.push(inner[1]);
                continue;
            }
            for &state in &differential {
                let (miss, rounding, _) = judge(state);
                (gap[state], excused[state]) = (gap[state] + miss, excused[state] + rounding);
                self.drift[state] = self.drift[state].max(gap[state].abs() - excused[state]);
            }
            left = right;
            pending.pop();
        }
        let mut points = self.points[first..].to_vec();
        ensure!(
            points.iter().all(|point| point.mode == mode && point.switches == left.switches),
            "the mode or a switch changes inside it"
        );
        points.sort_by(|a, b| a.time.total_cmp(&b.time));
        (0..self.inputs.len()).try_for_each(|input| self.continuous(&points, input))
    }

    /// Closes in on an input's steepest change; a jump would not shrink on the way.
    fn continuous(&mut self, points: &[Point<M>], input: usize) -> Result<(), String> {
        let rise = |pair: &[Point<M>]| (pair[1].input[input] - pair[0].input[input]).abs();
        let Some(&[mut left, mut right]) = points.windows(2).max_by(|a, b| rise(a).total_cmp(&rise(b))) else {
            return Ok(());
        };
        let mut rises = vec![rise(&[left, right])];
        while rises.len() < 200 && rises[rises.len() - 1] > 10.0 * tolerance::<T>() * self.inputs[input] {
            let middle = self.at((left.time + right.time) / 2.0);
            if middle.time == left.time || middle.time == right.time {
                // A root's steep start is no jump: it still shrinks.
                let is_shrinking = rises.len() < 8 || rises[rises.len() - 1] < 0.7 * rises[rises.len() - 8];
                // A ramp that the clock barely resolves is as steep one tick further on; a jump stands alone.
                let next = T::rounded(right.time + (right.time - left.time)).into();
                let is_ramp = next <= points[points.len() - 1].time && {
                    let onward = self.at(next).input[input] - right.input[input];
                    (0.7..1.4).contains(&(onward / (right.input[input] - left.input[input])))
                };
                // A root of a difference, as at a tank's overflow, moves in steps of the root of a rounding.
                let is_rounding = rises[rises.len() - 1] < 4.0 * T::EPSILON.into().sqrt() * self.inputs[input];
                ensure!(
                    is_shrinking || is_ramp || is_rounding,
                    "`{}` jumps by {} at time {}",
                    M::NAMES.inputs[input],
                    rises[rises.len() - 1],
                    left.time
                );
                break;
            }
            (left, right) =
                if rise(&[left, middle]) > rise(&[middle, right]) { (left, middle) } else { (middle, right) };
            rises.push(rise(&[left, right]));
        }
        Ok(())
    }

    /// Whether the discrete step is `wanted` at some flag within the tolerance of `flag`, or of where it is after `slip`.
    fn steps_nearby(&self, point: &Point<M>, switches: M::Switches, slip: f64, wanted: Step<M>) -> bool {
        let mut random = Random(7);
        (0..4000).any(|round| {
            let mut flag = point.flag;
            for entry in (0..flag.len()).filter(|_| round > 0) {
                let rate = point.flag.get(entry + outputs::<M>()).copied().unwrap_or(0.0);
                flag[entry] += rate * slip + random.between((-1.0, 1.0)) * tolerance::<T>() * self.flags[entry];
            }
            step::<M>(point.mode, switches, &flag) == wanted
        })
    }

    fn event(&mut self, time: T, transition: M::Transition, switches: M::Switches) -> Result<(), String> {
        let (before, after) = (self.at(time.previous().into()), self.at(time.into()));
        let slip = after.time - before.time;
        let fires = self.steps_nearby(&before, switches, slip, Step::Fire(transition));
        ensure!(fires && after.switches == switches, "{transition} does not fire at time {time}");
        let mut arrived = before.state;
        arrived.iter_mut().zip(before.rate.iter()).for_each(|(state, rate)| *state += rate * slip);
        let scatter = self.scatter(&after);
        let expected = M::reset(transition, &self.constants, &arrived, &before.input);
        for state in (0..expected.len()).filter(|&state| M::mode(after.mode).states[state] != Role::Algebraic) {
            let miss = difference::<M>(after.mode, state, after.state[state], expected[state]).abs();
            ensure!(
                miss <= tolerance::<T>() * self.states[state] + before.rate[state].abs() * slip + scatter[state],
                "`{}` is {miss} off after {transition}",
                M::NAMES.states[state]
            );
        }
        Ok(())
    }

    fn every_point(&self, margin: Margin) -> Result<(), String> {
        for (state, name) in M::NAMES.states.iter().enumerate() {
            ensure!(
                self.drift[state] <= tolerance::<T>() * self.states[state],
                "`{name}` drifts {} from its equation",
                self.drift[state]
            );
        }
        let goal = self.point(self.plan.duration().into());
        for point in &self.points {
            let Point { time, mode, switches, state, input, flag, .. } = point;
            ensure!(
                state.iter().chain(input.iter()).chain(flag.iter()).all(|value| value.is_finite()),
                "not finite at time {time}"
            );
            // Until it has recovered, only the inputs are judged: at a state that keeps its bounds.
            let is_excused = *time < self.plan.recovered().into();
            ensure!(
                margin(if is_excused { &goal.state } else { state }, input) >= -tolerance::<T>(),
                "a `require` is broken at time {time}: {:?} {:?}",
                &**state,
                &**input
            );
            let stays = self.steps_nearby(point, *switches, 0.0, Step::Stay);
            ensure!(stays, "outside the stay set of {mode} at time {time}: {:?}", &**flag);

            let forward = |state: &States<M>, input: &Inputs<M>| {
                let solved = M::dynamics::<f64, true>(*mode, &self.constants, state, input).0;
                padded(solved.iter().chain(M::outputs(*mode, &self.constants, state, input).iter()))
            };
            let planned =
                state.iter().zip(self.states.iter()).chain(flag.iter().zip(self.flags.iter()).take(outputs::<M>()));
            for (index, (forward_value, (planned, scale))) in forward(state, input).iter().zip(planned).enumerate() {
                let miss = (forward_value - planned).abs() - tolerance::<T>() * scale;
                ensure!(
                    miss <= 0.0 || miss <= self.noise(point, forward)[index],
                    "an algebraic state or a flat output is {miss} off at time {time}"
                );
            }
        }
        Ok(())
    }
}

/// Room for any model's states and flat outputs.
type Padded = [f64; 16];

fn padded<'a>(mut values: impl Iterator<Item = &'a f64>) -> Padded {
    std::array::from_fn(|_| values.next().copied().unwrap_or(0.0))
}

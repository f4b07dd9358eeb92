//! Holds a plan to its request: start, times, points and goal.
//!
//! A value may be off by a few steps of the float, or by the promise's share of how far it moves.

use super::super::request::{Aim, Request};
use super::super::{Entries, Float, difference, outputs};
use super::{Audit, Point, tolerance};
use fha_runtime::__private::Role;
use fha_runtime::Model;

/// The steps of the float by which a value may be off.
const STEPS: f64 = 16.0;

/// Whether a request can give this slot of the flag a value.
fn is_asked<M: Model>(mode: M::Mode, output: usize) -> bool {
    output < M::NAMES.outputs.len() && M::mode(mode).outputs[output].is_some()
}

fn rounding<T: Float>(value: f64) -> f64 {
    STEPS * T::EPSILON.into() * value.abs()
}

impl<M: Model, T: Float, const N: usize> Audit<'_, M, T, N> {
    /// `times` are the start, each event and the end.
    pub(super) fn answers(&mut self, request: &Request<M>, times: &[T]) -> Result<(), String> {
        let route: Vec<_> = self.plan.events().map(|event| event.transition).collect();
        ensure!(request.route.as_ref().is_none_or(|given| *given == route), "it takes the route {route:?}");
        self.keeps_times(request, times)?;
        // A first leg without time hides the start behind its event.
        if route.is_empty() || times[1] > T::ZERO {
            self.starts(request)?;
        }
        self.passes_points(request, times)?;
        self.ends(request)
    }

    fn travel(&self, value: impl Fn(&Point<M>) -> f64) -> f64 {
        let values = || self.points.iter().map(&value);
        values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
    }

    fn leeway(&self, entry: usize, value: f64) -> f64 {
        rounding::<T>(value).max(tolerance::<T>() * self.travel(|point| point.flag[entry]))
    }

    /// Φ and Ψ, in one list.
    fn inverse(&self, mode: M::Mode, flag: &Entries<M>) -> Vec<f64> {
        let (state, input) = M::inverse::<f64, true>(mode, &self.constants, flag);
        [&*state, &*input].concat()
    }

    /// The rounding of terms that cancel in each state and input, up to the tolerance of its value. It shows as scatter
    /// between neighbouring flags, here scaled to `T`'s steps.
    pub(super) fn scatter(&self, point: &Point<M>) -> Vec<f64> {
        let neighbour = |steps: u32| {
            let mut flag = point.flag;
            flag.iter_mut().for_each(|entry| *entry *= 1.0 + f64::from(steps) * f64::EPSILON);
            self.inverse(point.mode, &flag)
        };
        let neighbours: Vec<_> = (1..=STEPS as u32).map(neighbour).collect();
        let scaled = |(index, exact): (usize, f64)| {
            let scatter = neighbours.iter().map(|it| (it[index] - exact).abs()).fold(0.0, f64::max);
            (4.0 * scatter * T::EPSILON.into() / f64::EPSILON).min(tolerance::<T>() * exact.abs())
        };
        neighbour(0).into_iter().enumerate().map(scaled).collect()
    }

    /// How far rounding in the flag moves each state and input, or their scatter if that is more.
    fn blur(&self, point: &Point<M>) -> Vec<f64> {
        let exact = self.inverse(point.mode, &point.flag);
        let mut blur: Vec<f64> = exact.iter().map(|&value| rounding::<T>(value)).collect();
        for entry in 0..point.flag.len() {
            let mut moved = point.flag;
            moved[entry] += rounding::<T>(moved[entry]);
            for (index, value) in self.inverse(point.mode, &moved).into_iter().enumerate() {
                let is_state = index < point.state.len();
                let change: f64 = if is_state {
                    difference::<M>(point.mode, index, value, exact[index])
                } else {
                    value - exact[index]
                };
                blur[index] += change.abs();
            }
        }
        blur.into_iter().zip(self.scatter(point)).map(|(blur, scatter)| blur.max(scatter)).collect()
    }

    fn has_state(&self, point: &Point<M>, state: &[f64], end: &str) -> Result<(), String> {
        let blur = self.blur(point);
        for index in (0..state.len()).filter(|&index| M::mode(point.mode).states[index] != Role::Algebraic) {
            let miss = difference::<M>(point.mode, index, point.state[index], state[index]).abs();
            let allowed = (tolerance::<T>() * self.travel(|point| point.state[index])).max(blur[index]);
            ensure!(miss <= allowed + rounding::<T>(state[index]), "`{}` {end} {miss} off", M::NAMES.states[index]);
        }
        Ok(())
    }

    fn starts(&mut self, request: &Request<M>) -> Result<(), String> {
        let start = self.at(0.0);
        ensure!(request.switches.is_none_or(|given| given == start.switches), "it starts with {:?}", start.switches);
        self.has_state(&start, &request.state, "starts")?;
        let blur = self.blur(&start);
        for (index, &given) in request.input.iter().flat_map(|input| input.iter().enumerate()) {
            let miss = (start.input[index] - given).abs() - blur[start.state.len() + index];
            ensure!(miss <= tolerance::<T>() * self.inputs[index], "`{}` starts {miss} off", M::NAMES.inputs[index]);
        }
        Ok(())
    }

    fn keeps_times(&self, request: &Request<M>, times: &[T]) -> Result<(), String> {
        let (legs, duration) = (times.len() - 1, self.plan.duration().into());
        ensure!(request.dwells.len() <= 1 || request.dwells.len() == legs, "it has {legs} legs");
        ensure!(request.ranges.is_empty() || request.ranges.len() == legs, "it has {legs} legs");
        let is_on_time = request.duration.is_none_or(|given| (duration - given).abs() <= rounding::<T>(given));
        ensure!(is_on_time, "it takes {duration}");
        let entered = self.plan.events().map(|event| M::transition(event.transition).target);
        for (leg, mode) in [super::first_mode(self.plan)].into_iter().chain(entered).enumerate() {
            let (end, [least, most]) = (times[leg + 1].into(), M::dwell(mode, &self.constants));
            let visit = (if leg == 0 || leg + 1 == legs { 0.0 } else { least }, most);
            let given =
                request.dwells.get(if request.dwells.len() == 1 { 0 } else { leg }).map(|&dwell| (dwell, dwell));
            let dwell = end - times[leg].into();
            for (least, most) in [Some(visit), given, request.ranges.get(leg).copied()].into_iter().flatten() {
                let miss = (least - dwell).max(dwell - most);
                ensure!(miss <= rounding::<T>(end), "leg {leg} lasts {dwell}, and not {least} to {most}");
            }
        }
        Ok(())
    }

    /// How far the flat outputs are from `wanted`, in multiples of what is allowed. Time has a resolution too.
    fn distance(&self, point: &Point<M>, wanted: &[f64], leeways: &[f64]) -> f64 {
        let used = (0..outputs::<M>()).filter(|&output| is_asked::<M>(point.mode, output));
        let gaps = used.map(|output| {
            let slip = (point.flag[outputs::<M>() + output] * rounding::<T>(point.time)).abs();
            (point.flag[output] - wanted[output]).abs() / (leeways[output] + slip).max(f64::MIN_POSITIVE)
        });
        gaps.fold(0.0, f64::max)
    }

    fn leeways(&self, wanted: &[f64]) -> Vec<f64> {
        wanted.iter().enumerate().map(|(output, &value)| self.leeway(output, value)).collect()
    }

    fn passes_points(&mut self, request: &Request<M>, times: &[T]) -> Result<(), String> {
        for (leg, wanted) in &request.switch_points {
            ensure!(leg + 2 < times.len(), "leg {leg} ends in no switch");
            if times[*leg] < times[leg + 1] {
                let end = self.at(times[leg + 1].previous().into());
                ensure!(
                    self.distance(&end, wanted, &self.leeways(wanted)) <= 1.0,
                    "leg {leg} ends at {:?}",
                    &*end.flag
                );
            }
        }
        let mut passed: f64 = 0.0;
        for (leg, wanted) in &request.waypoints {
            ensure!(leg + 1 < times.len(), "it has no leg {leg}");
            let end = if leg + 2 < times.len() && times[*leg] < times[leg + 1] {
                times[leg + 1].previous()
            } else {
                times[leg + 1]
            };
            let (from, leeways) = (passed.max(times[*leg].into()), self.leeways(wanted));
            let mut knots =
                self.plan.knots().map(T::into).filter(|&time| from <= time && time < end.into()).chain([end.into()]);
            let time = knots.find(|&time| self.distance(&self.point(time), wanted, &leeways) <= 1.0);
            passed = time.ok_or(format!("leg {leg} does not pass {wanted:?} after time {passed}"))?;
        }
        Ok(())
    }

    fn ends(&mut self, request: &Request<M>) -> Result<(), String> {
        let end = self.at(self.plan.duration().into());
        let is_named = !matches!(request.aim, Aim::State(_, false));
        ensure!(!is_named || end.mode == request.goal_mode, "it ends in {}", end.mode);
        for entry in (0..end.flag.len()).filter(|entry| is_asked::<M>(end.mode, entry % outputs::<M>())) {
            let [low, high] = match &request.aim {
                Aim::State(state, _) => return self.has_state(&end, state, "ends"),
                Aim::Flag => [request.goal[entry]; 2],
                Aim::Box(sides) => sides.map(|side| side[entry]),
                Aim::Rest if entry < outputs::<M>() => continue,
                Aim::Rest => [0.0; 2],
            };
            let (value, leeway) = (end.flag[entry], self.leeway(entry, end.flag[entry]));
            ensure!(
                low - leeway <= value && value <= high + leeway,
                "entry {entry} ends at {value}, not in {low} to {high}"
            );
        }
        Ok(())
    }
}

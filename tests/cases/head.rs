//! What the lines at the head of a case can call, and the checks behind its tags.

use fha_runtime::__private::Fields;
use fha_runtime::{Model, Plan, Real, Sample, Simulator};

const STEPS: usize = 20_000;

type Samples<M, T> = [(T, Sample<M, T>)];

pub fn zero<V: Default>() -> V {
    V::default()
}

pub fn near<T: Real>(value: T, wanted: T) -> bool {
    (value - wanted).abs() <= T::count(10) * T::EPSILON.sqrt() * wanted.abs().max(T::ONE)
}

pub fn within<T: Real>(value: T, low: T, high: T) -> bool {
    (value >= low || near(value, low)) && (value <= high || near(value, high))
}

pub fn sampled<M: Model, T: Real>(plan: &Plan<M, T, 8>) -> Vec<(T, Sample<M, T>)> {
    let times = (0..STEPS).map(|step| plan.duration() / T::count(STEPS) * T::count(step)).chain([plan.duration()]);
    times.map(|time| (time, plan.sample(time))).collect()
}

pub fn integral<M: Model, T: Real>(samples: &Samples<M, T>, integrand: impl Fn(&(T, Sample<M, T>)) -> T) -> f64 {
    samples.iter().map(|sample| integrand(sample).into()).sum::<f64>() * samples[STEPS].0.into() / samples.len() as f64
}

/// A value well under the optimum is as wrong as one over it.
#[track_caller]
pub fn is_near_optimum(value: impl Into<f64>, optimum: impl Into<f64>, most: f64) {
    let ratio = value.into() / optimum.into();
    println!("{ratio:.3} times the optimum");
    assert!((0.98..=most).contains(&ratio), "{ratio:.3} times the optimum, where {most} is allowed");
}

/// The forward equations must take the plan's route, and stay near its states.
pub fn replay<M: Model, T: Real>(params: M::Params<T>, plan: &Plan<M, T, 8>, samples: &Samples<M, T>) {
    let run = Simulator::new(params).run(plan).unwrap();
    let sizes = samples.iter().flat_map(|(_, sample)| sample.state.to_vector().to_vec());
    let scale = sizes.fold(1e-3, |most: f64, value| most.max(value.abs().into()));
    assert!(run.mode == samples[STEPS].1.mode && run.event_count == plan.events().count(), "another route: {run:?}");
    assert!(run.max_deviation().into() <= scale * T::EPSILON.into().cbrt(), "the plant leaves the plan: {run:?}");
}

//! Plans random requests, and checks every plan that comes back.

use super::request::Request;
use super::scenarios::Scenario;
use super::{Float, Random, promise, witness};
use fha_runtime::Model;
use std::time::{Duration, Instant};

/// What became of one model's requests in one precision.
#[derive(Default)]
pub struct Tally {
    pub requests: usize,
    pub planned: usize,
    pub feasible: usize,
    /// Each refused request that was feasible, with the error.
    pub missed: Vec<String>,
    /// Each request whose plan broke the promise, with how.
    pub wrong: Vec<String>,
    /// The planner's time for each request. Only the benchmark reads it.
    pub times: Vec<Duration>,
}

/// A request, and whether it is known to be feasible.
fn random_request<M: Model>(scenario: &Scenario, random: &mut Random) -> (Request<M>, bool) {
    loop {
        let (low, high) = scenario.dwells;
        let found = match random.below(20) {
            0..12 => witness::from_run::<M>(scenario, random).map(|request| (request, true)),
            12..16 => witness::between_places::<M>(scenario, false, (1e-6, 1e6), random)
                .map(|request| (request, scenario.is_unbounded)),
            16..19 => witness::between_places::<M>(scenario, true, (low / 3.0, high * 30.0), random)
                .map(|request| (request, false)),
            _ => witness::from_run::<M>(scenario, random)
                .map(|request| (Request { dwells: Vec::new(), ..request }, false)),
        };
        if let Some(found) = found {
            return found;
        }
    }
}

pub fn soak<M: Model, T: Float>(scenario: &Scenario, requests: usize, seed: u64) -> Tally {
    let mut tally = Tally { requests, ..Tally::default() };
    let mut seeds = Random(seed + size_of::<T>() as u64);
    for _ in 0..requests {
        let (request, is_feasible) = random_request::<M>(scenario, &mut Random(seeds.bits()));
        let started = Instant::now();
        let outcome = request.plan::<T>();
        tally.times.push(started.elapsed());
        tally.feasible += usize::from(is_feasible);
        tally.planned += usize::from(outcome.is_ok());
        let describe = |fault: String| format!("{} {}: {fault}\n    {request:?}", M::NAMES.model, T::NAME);
        match outcome {
            Ok(plan) => tally.wrong.extend(promise::check(&plan, &request, scenario.margin).err().map(describe)),
            Err(error) if is_feasible => tally.missed.push(describe(error.to_string())),
            Err(_) => {}
        }
    }
    tally
}

//! Plans random requests, and checks every plan that comes back.

use super::replans::Replan;
use super::request::{Aim, CAPACITY, Request};
use super::scenarios::Scenario;
use super::{Float, Random, promise, variations, witness};
use fha_runtime::{Model, Plan};
use std::time::{Duration, Instant};

/// A request that is answered within this time is not too slow, whatever the median is.
pub const ALWAYS_SOON_ENOUGH: Duration = Duration::from_millis(20);

/// The share of the plans that a replan starts from.
const REPLANNED: f64 = 0.5;

/// What became of one model's requests in one precision.
#[derive(Default)]
pub struct Tally {
    pub requests: usize,
    pub planned: usize,
    pub feasible: usize,
    /// Each refused request that was feasible, with the error.
    pub missed: Vec<String>,
    /// The feasible replans from the plans that came back, and those of them that were refused.
    pub feasible_replans: usize,
    pub missed_replans: usize,
    /// Each request or replan whose plan broke the promise, with how.
    pub wrong: Vec<String>,
    /// The planner's time for each request. Only the benchmark reads it, and the longest with its request.
    pub times: Vec<Duration>,
    pub slowest: (Duration, String),
}

impl Tally {
    /// Replans from some of the plans, and checks what comes back.
    fn replan<M: Model, T: Float>(
        &mut self,
        running: &Plan<M, T, CAPACITY>,
        request: &Request<M>,
        scenario: &Scenario,
        random: &mut Random,
    ) -> Result<(), String> {
        let Some(replan) = Replan::random(running, request, random).filter(|_| random.chance(REPLANNED)) else {
            return Ok(());
        };
        let outcome = replan.plan();
        self.feasible_replans += usize::from(replan.is_feasible);
        self.missed_replans += usize::from(replan.is_feasible && outcome.is_err());
        let checked = outcome.map_or(Ok(()), |plan| promise::check(&plan, &replan.request, scenario.margin));
        checked.map_err(|fault| format!("{fault}, in the replan {replan}"))
    }
}

/// A request, and whether it is known to be feasible.
pub fn random_request<M: Model>(scenario: &Scenario, random: &mut Random) -> (Request<M>, bool) {
    loop {
        let (low, high) = scenario.dwells;
        let found = match random.below(20) {
            0..7 => witness::from_run::<M>(scenario, random).map(|run| {
                let is_feasible = witness::keeps_dwells(&run.request);
                (run.request, is_feasible)
            }),
            7..12 => witness::from_run::<M>(scenario, random).map(|run| variations::rephrased(run, random)),
            12..15 => witness::between_places::<M>(scenario, false, (1e-6, 1e6), random)
                .map(|request| (request, scenario.is_unbounded)),
            15..17 => witness::between_places::<M>(scenario, true, (low / 3.0, high * 30.0), random)
                .map(|request| (request, false)),
            17..19 => variations::awkward::<M>(scenario, random).map(|request| (request, false)),
            _ => witness::from_run::<M>(scenario, random).map(|run| {
                let sides = random.chance(0.5).then(|| variations::box_around::<M>(&run.request.goal, random));
                (Request { dwells: Vec::new(), aim: sides.map_or(Aim::Flag, Aim::Box), ..run.request }, false)
            }),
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
        let mut random = Random(seeds.bits());
        let (request, is_feasible) = random_request::<M>(scenario, &mut random);
        let timed = || {
            let started = Instant::now();
            (request.plan::<T>(), started.elapsed())
        };
        let (outcome, mut time) = timed();
        if time > tally.slowest.0.max(ALWAYS_SOON_ENOUGH) {
            // The machine may have been busy.
            time = time.min(timed().1);
        }
        if time > tally.slowest.0 {
            tally.slowest = (time, format!("{request:?}"));
        }
        tally.times.push(time);
        tally.feasible += usize::from(is_feasible);
        tally.planned += usize::from(outcome.is_ok());
        let describe = |fault: String| format!("{} {}: {fault}\n    {request:?}", M::NAMES.model, T::NAME);
        match outcome {
            Ok(plan) => {
                let checked = promise::check(&plan, &request, scenario.margin);
                let checked = checked.and_then(|()| tally.replan(&plan, &request, scenario, &mut random));
                tally.wrong.extend(checked.err().map(describe));
            }
            Err(error) if is_feasible => tally.missed.push(describe(error.to_string())),
            Err(_) => {}
        }
    }
    tally
}

//! Plans random requests on every model in both precisions, checks each plan, and prints the figures.
//!
//! `[SEED=N] cargo bench --bench soak -- [REQUESTS] [MODEL]`. It fails on a wrong plan, if a model plans under 99.9%
//! of the requests that are known to be feasible, or if one takes both 20 ms and 100 times its model's median.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/support/mod.rs"]
mod support;

use std::process::ExitCode;
use std::sync::Mutex;
use support::scenarios::{self, Scenario, every_model};
use support::soak::{ALWAYS_SOON_ENOUGH, Tally, soak};

type Job = (&'static str, &'static str, Scenario, fn(&Scenario, usize, u64) -> Tally);

macro_rules! jobs {
    ($($model:ident),*) => {
        vec![$(
            (stringify!($model), "f64", scenarios::$model(), soak::<plants::$model::Automaton, f64>),
            (stringify!($model), "f32", scenarios::$model(), soak::<plants::$model::Automaton, f32>),
        )*]
    };
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let mut jobs: Vec<Job> = every_model!(jobs);
    jobs.retain(|job| arguments.get(1).is_none_or(|model| model == job.0));
    let total = arguments.first().map_or(Ok(1_000_000), |count| count.parse::<usize>());
    let seed = std::env::var("SEED").map_or(Ok(2026), |seed| seed.parse::<u32>());
    let (Ok(total), Ok(seed), false) = (total, seed, jobs.is_empty()) else {
        eprintln!("usage: [SEED=N] cargo bench --bench soak -- [REQUESTS] [MODEL]");
        return ExitCode::FAILURE;
    };

    println!(
        "| model | float | requests | planned | wrong | feasible | of those planned | feasible replans | refused | median µs | worst ms |"
    );
    println!("|---|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|");
    // A model without bounds needs no search, and is checked in a fraction of the time.
    let weight = |job: &Job| if job.2.is_unbounded { 4 } else { 1 };
    let (each, queue) = (total.div_ceil(jobs.iter().map(weight).sum()).max(1), Mutex::new(jobs.iter()));
    let work = || {
        std::iter::from_fn(|| queue.lock().ok()?.next())
            .filter(|job| !report(job, job.3(&job.2, each * weight(job), seed.into())))
            .count()
    };
    let failures: usize = std::thread::scope(|scope| {
        let workers: Vec<_> =
            (0..std::thread::available_parallelism().map_or(1, usize::from)).map(|_| scope.spawn(work)).collect();
        workers.into_iter().map(|worker| worker.join().unwrap_or(1)).sum()
    });
    if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Prints a row, and the first few faults; `true` if the targets are met.
fn report((model, float, ..): &Job, mut tally: Tally) -> bool {
    tally.times.sort();
    let share = 100.0 - 100.0 * tally.missed.len() as f64 / tally.feasible.max(1) as f64;
    let [median, worst] = [tally.times.len() / 2, tally.times.len() - 1].map(|rank| tally.times[rank].as_secs_f64());
    let Tally { requests, planned, feasible, feasible_replans, missed_replans, ref wrong, ref missed, .. } = tally;
    println!(
        "| {model} | {float} | {requests} | {planned} | {} | {feasible} | {share:.2}% | {feasible_replans} | {missed_replans} | {:.1} | {:.1} |",
        wrong.len(),
        median * 1e6,
        worst * 1e3
    );
    wrong.iter().take(4).for_each(|fault| eprintln!("WRONG {fault}"));
    missed.iter().take(4).for_each(|fault| eprintln!("missed {fault}"));
    let is_prompt = worst <= (100.0 * median).max(ALWAYS_SOON_ENOUGH.as_secs_f64());
    if !is_prompt {
        eprintln!("slow {model} {float}: {:.1} ms\n    {}", worst * 1e3, tally.slowest.1);
    }
    wrong.is_empty() && share >= 99.9 && is_prompt
}

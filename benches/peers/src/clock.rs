//! Timing on a machine that others use too.

use std::hint::black_box;
use std::time::Instant;

/// The pair of times with the median ratio. A shared machine's speed drifts, so only times that follow each other can be
/// compared.
fn median_pair(pairs: usize, mut ours: impl FnMut() -> f64, mut theirs: impl FnMut() -> f64) -> (f64, f64) {
    let mut pairs: Vec<_> = (0..pairs).map(|_| (ours(), theirs())).collect();
    pairs.sort_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1)));
    pairs[pairs.len() / 2]
}

/// The times of two long calls, each of which measures itself.
pub fn in_turns(ours: impl FnMut() -> f64, theirs: impl FnMut() -> f64) -> (f64, f64) {
    median_pair(9, ours, theirs)
}

/// The nanoseconds for one short call of each side, from rounds of so many `calls`.
pub fn race(calls: u32, mut ours: impl FnMut(f64), mut theirs: impl FnMut(f64)) -> (f64, f64) {
    #[inline(never)]
    fn round(calls: u32, work: &mut impl FnMut(f64)) -> f64 {
        let (started, step) = (Instant::now(), 1.0 / f64::from(calls));
        (0..calls).for_each(|call| work(black_box(f64::from(call) * step)));
        started.elapsed().as_secs_f64() * 1e9 * step
    }
    median_pair(1001, || round(calls, &mut ours), || round(calls, &mut theirs))
}

/// The same for one side, whose peer has a clock of its own.
pub fn solo(calls: u32, ours: impl FnMut(f64)) -> f64 {
    race(calls, ours, |_| {}).0
}

/// The least seconds that `work` takes in up to 20 calls, of which none begins after a tenth of a second.
pub fn least_seconds(work: &mut dyn FnMut()) -> f64 {
    let (began, mut least) = (Instant::now(), f64::INFINITY);
    for _ in (0..20).take_while(|&call| call == 0 || began.elapsed().as_secs_f64() < 0.1) {
        let started = Instant::now();
        work();
        least = least.min(started.elapsed().as_secs_f64());
    }
    least
}

//! Timing on a machine that others use too.

use std::hint::black_box;
use std::time::Instant;

/// The nanoseconds for one call of each side, from the pair of short rounds with the median ratio.
///
/// A shared machine's speed drifts, so only rounds that follow each other can be compared.
pub fn race(calls: u32, mut ours: impl FnMut(f64), mut theirs: impl FnMut(f64)) -> (f64, f64) {
    #[inline(never)]
    fn round(calls: u32, work: &mut impl FnMut(f64)) -> f64 {
        let (started, step) = (Instant::now(), 1.0 / f64::from(calls));
        (0..calls).for_each(|call| work(black_box(f64::from(call) * step)));
        started.elapsed().as_secs_f64() * 1e9 * step
    }
    let mut pairs: Vec<_> = (0..1001).map(|_| (round(calls, &mut ours), round(calls, &mut theirs))).collect();
    pairs.sort_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1)));
    pairs[pairs.len() / 2]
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

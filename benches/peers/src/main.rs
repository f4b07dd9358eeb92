//! Times fha and its peers in one run, and prints the ratios.
//!
//! Its argument is a Python interpreter that has the peers. `SEED=N` picks other moves for Ruckig.

mod by_hand;
mod clock;
mod closed_forms;
mod optimiser;
mod python;
#[path = "../../../tests/support/ruckig.rs"]
mod ruckig;
mod sampling;

#[allow(unused, clippy::all, reason = "every request gets the same names, whichever it reads")]
mod fastest {
    /// A name, the optimum, and a function that plans it and gives the duration.
    pub type Request = (&'static str, f64, fn() -> Option<f64>);

    fn zero<V: Default>() -> V {
        V::default()
    }

    include!(concat!(env!("OUT_DIR"), "/fastest.rs"));
}

use std::process::ExitCode;

/// One target.
struct Row {
    what: String,
    peer: &'static str,
    /// Ours and the peer's, in nanoseconds.
    times: Option<(f64, f64)>,
    ratio: f64,
    limit: f64,
}

impl Row {
    fn ratio(what: impl Into<String>, peer: &'static str, ratio: f64, limit: f64) -> Self {
        Self { what: what.into(), peer, times: None, ratio, limit }
    }

    fn timed(what: impl Into<String>, peer: &'static str, times: (f64, f64), limit: f64) -> Self {
        let ratio = if times.1.is_finite() { times.0 / times.1 } else { f64::NAN };
        Self { times: Some(times), ..Self::ratio(what, peer, ratio, limit) }
    }

    /// Says whether it is met.
    fn print(&self) -> bool {
        let Self { what, peer, ratio, limit, .. } = self;
        let [ours, theirs] = self.times.map_or_else(Default::default, |(ours, theirs)| [ours, theirs].map(time));
        let (is_met, digits) = (ratio <= limit, (3.0 - limit.log10().floor()).max(0.0) as usize);
        println!(
            "| {what} | {ours} | {peer} | {theirs} | {ratio:.digits$} | {limit} |{}",
            if is_met { "" } else { " MISSED" }
        );
        is_met
    }
}

fn time(nanoseconds: f64) -> String {
    let (size, unit) = [(1e6, "ms"), (1e3, "µs")].into_iter().find(|unit| nanoseconds >= unit.0).unwrap_or((1.0, "ns"));
    format!("{:.1} {unit}", nanoseconds / size)
}

fn main() -> ExitCode {
    let python = std::env::args().nth(1).map(python::Python);
    let seed = std::env::var("SEED").map_or(Some(1), |seed| seed.parse().ok());
    let (Some(python), Some(seed)) = (python, seed) else {
        eprintln!("usage: [SEED=N] benches/run");
        return ExitCode::FAILURE;
    };
    let measure = move || {
        let groups: [&dyn Fn() -> Vec<Row>; 6] = [
            &|| closed_forms::rows(&python),
            &optimiser::against_optima,
            &|| optimiser::against_ipopt(&python),
            &|| optimiser::against_ruckig(seed),
            &optimiser::growth,
            &sampling::rows,
        ];
        println!("| what | time | against | time | ratio | at most |\n|---|--:|---|--:|--:|--:|");
        groups.iter().flat_map(|rows| rows()).filter(|row| !row.print()).count()
    };
    // Searches for many legs live on the stack.
    let missed = std::thread::Builder::new().stack_size(256 << 20).spawn(measure).map(|thread| thread.join());
    if matches!(missed, Ok(Ok(0))) { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

//! Expansion time inside rustc, with the macro unoptimised as cargo builds it: `cargo bench -p fha-macros`.
//!
//! Each figure is the least of five runs of `rustc --emit=dep-info`, which stops after expansion and name resolution,
//! less the same for an empty crate. A miss makes the exit status non-zero.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Instant;
use std::{env, fs};

const RUNS: usize = 5;
/// From 384 transitions to 4,096, the time for each may grow by this factor.
const MOST_GROWTH: f64 = 1.5;

struct Bench {
    folder: PathBuf,
    baseline: f64,
    is_missed: bool,
}

impl Bench {
    fn new(root: &Path) -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("expansion");
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "--quiet", "--package", "fha-runtime", "--target-dir"]).arg(&folder).current_dir(root);
        assert!(cargo.status().unwrap().success());
        let mut bench = Self { folder, baseline: 0.0, is_missed: false };
        bench.baseline = bench.time("use fha_runtime as _;", None);
        bench
    }

    fn time(&self, source: &str, error: Option<&str>) -> f64 {
        fs::write(self.folder.join("model.rs"), source).unwrap();
        let mut rustc = Command::new(env::var("RUSTC").unwrap_or("rustc".into()));
        rustc.args(["--edition=2024", "--crate-type=lib", "--emit=dep-info", "--error-format=short", "model.rs"]);
        rustc.args(["-L", "debug/deps", "--extern", "fha_runtime=debug/libfha_runtime.rlib"]).current_dir(&self.folder);
        let run = |_| {
            let start = Instant::now();
            let output = rustc.output().unwrap();
            let messages = String::from_utf8_lossy(&output.stderr);
            assert!(error.map_or(output.status.success(), |error| messages.contains(error)), "{messages}");
            start.elapsed().as_secs_f64()
        };
        (0..RUNS).map(run).fold(f64::INFINITY, f64::min) - self.baseline
    }

    fn expand(&mut self, name: &str, module: &str, error: Option<&str>, most: Option<f64>) -> f64 {
        let seconds = self.time(&format!("fha_runtime::fha! {{\n{module}}}"), error);
        self.report(name, seconds, "s", most);
        seconds
    }

    fn report(&mut self, name: &str, value: f64, unit: &str, most: Option<f64>) {
        let is_missed = most.is_some_and(|most| value > most);
        let target = most.map_or(String::new(), |most| format!("  at most {most} {unit}"));
        println!("{name:<56} {value:6.3} {unit}{target}{}", if is_missed { "  MISSED" } else { "" });
        self.is_missed |= is_missed;
    }
}

fn each(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

/// Every mode has equations of its own. Switches tell the modes apart, or else slanted guards with resets lead on.
fn ring(modes: usize, exits: usize, is_slanted: bool) -> String {
    let bits = modes.next_power_of_two().ilog2() as usize;
    let switches = |mode: usize| each(bits, |bit| format!(" && {}s{bit}", if mode >> bit & 1 == 1 { "" } else { "!" }));
    let mode = |mode: usize| {
        let invariant = if is_slanted { format!("x <= {mode} + 1") } else { format!("true{}", switches(mode)) };
        format!("mode M{mode} {{ let gain = {mode} + 1; invariant {invariant}; }}\n")
    };
    let transition = |index: usize| {
        let (from, exit) = (index / exits, index % exits);
        let slanted = format!("when x >= {from} + 1 && {exit} <= y + x / 7 < {exit} + 1 reset {{ x = 0; }}");
        format!(
            "transition T{index}: M{from} -> M{} {}\n",
            (from + exit + 1) % modes,
            if is_slanted { &slanted } else { ";" }
        )
    };
    format!(
        "pub mod ring {{ param c = 0.5; state x, y, v; input u, w; flat x, y; require abs(u) <= 100;
        der(x) = v; der(v) = u - gain * c * v - sin(x); der(y) = w; {} {} {} }}",
        each(bits, |bit| format!("switch s{bit};")),
        each(modes, mode),
        each(modes * exits, transition),
    )
}

fn main() -> ExitCode {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let mut bench = Bench::new(&root);
    for folder in ["models", "tests/cases/switched", "tests/cases/textbook"] {
        let mut paths: Vec<_> = fs::read_dir(root.join(folder)).unwrap().map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        for path in paths.iter().filter(|path| path.extension().is_some_and(|extension| extension == "fha")) {
            let (name, text) = (path.file_stem().unwrap().to_string_lossy(), fs::read_to_string(path).unwrap());
            let most = if matches!(&*name, "tank" | "dc_network") { 0.3 } else { 1.0 };
            let error = text.lines().find_map(|line| line.strip_prefix("// error: "));
            bench.expand(&format!("{folder}/{name}"), &text, error, Some(most));
        }
    }
    for (kind, is_slanted) in [("switched", false), ("slanted", true)] {
        let [small, _, large] = [(64, 6), (128, 12), (256, 16)].map(|(modes, exits)| {
            let name = format!("{modes} modes, {} {kind} transitions", modes * exits);
            bench.expand(&name, &ring(modes, exits, is_slanted), None, (modes == 64).then_some(5.0))
                / (modes * exits) as f64
        });
        bench.report("  time for each transition, largest against smallest", large / small, "×", Some(MOST_GROWTH));
    }
    let lag = |extra: String| format!("mod lag {{ state x; input u; flat x; der(x) = u; {extra} }}");
    let past_limits = [
        ("257 modes", ring(257, 1, false)),
        ("4,097 transitions", ring(241, 17, true)),
        ("2^30 derived modes", lag(each(30, |bit| format!("switch s{bit};")))),
        ("65,280 derived transitions", lag(each(8, |bit| format!("switch s{bit};")))),
        ("nesting of 1,000", lag(format!("require {}x{} > 0;", "(".repeat(1000), ")".repeat(1000)))),
        (
            "order 40",
            format!(
                "mod chain {{ flat x0; input x40; {} }}",
                each(40, |at| format!("state x{at}; der(x{at}) = x{} + sin(x{at});", at + 1))
            ),
        ),
    ];
    for (name, module) in past_limits {
        bench.expand(&format!("too_large: {name}"), &module, Some("[fha::too_large]"), Some(2.0));
    }
    ExitCode::from(u8::from(bench.is_missed))
}

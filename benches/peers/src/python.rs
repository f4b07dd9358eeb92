//! The peers that are Python scripts. Each call runs one afresh, so that it can take turns with fha.

use std::process::Command;

/// The path of an interpreter that has `casadi` and `control`.
pub struct Python(pub String);

impl Python {
    fn output(&self, script: &str, arguments: &[&str]) -> String {
        let mut command = Command::new(&self.0);
        let output = command.arg(script).args(arguments).current_dir(env!("CARGO_MANIFEST_DIR")).output();
        let output = output.unwrap_or_else(|error| panic!("cannot run {}: {error}", self.0));
        assert!(output.status.success(), "{script} failed: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8_lossy(&output.stdout).trim().to_owned()
    }

    /// python-control's nanoseconds for the tank's 13 legs.
    pub fn point_to_point(&self) -> f64 {
        self.output("point_to_point.py", &[]).parse().expect("point_to_point.py prints a number")
    }

    /// IPOPT's optimum of a problem, and its seconds. They are those of a second solve, since the first loads IPOPT.
    pub fn ipopt(&self, problem: &str) -> (f64, f64) {
        let lines = self.output("optimum.py", &[problem; 2]);
        let line = lines.lines().last().unwrap_or_default();
        match line.split(' ').skip(1).filter_map(|word| word.parse().ok()).collect::<Vec<_>>()[..] {
            [optimum, seconds] => (optimum, seconds),
            _ => panic!("optimum.py printed `{line}`, and no line such as `arm 0.35 in 1.2 s`"),
        }
    }
}

//! Wraps each `models/*.fha` in `fha! { }`, and turns the requests at its head and those under `tests/cases` into tests.

#[path = "tests/cases/generate.rs"]
mod cases;

use std::error::Error;
use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=models");
    println!("cargo::rerun-if-changed=tests/cases");
    let mut paths = cases::sorted_entries(Path::new("models"))?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "fha"));

    let (mut modules, mut requests) = (String::new(), String::new());
    for path in paths {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let text = fs::read_to_string(&path)?;
        writeln!(modules, "fha_runtime::fha! {{\n{text}}}")?;
        for (index, line) in text.lines().enumerate() {
            let request = line.strip_prefix("// ").and_then(|line| line.split_once(": ."));
            if let Some((verdict @ ("plan" | "refuse" | "either"), calls)) = request {
                writeln!(requests, "request!({name}_line_{}, {name}, {verdict}, .{calls});", index + 1)?;
            }
        }
    }

    let out = env::var("OUT_DIR")?;
    fs::write(Path::new(&out).join("modules.rs"), modules)?;
    fs::write(Path::new(&out).join("requests.rs"), requests)?;
    fs::write(Path::new(&out).join("cases.rs"), cases::tests(Path::new("tests/cases"))?)?;
    Ok(())
}

//! Turns the requests of `tests/cases/fastest` that quote an optimum into functions to time.

#[allow(dead_code, reason = "the rest writes the tests")]
#[path = "../../tests/cases/generate.rs"]
mod cases;

use std::error::Error;
use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

const FOLDER: &str = "../../tests/cases/fastest";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={FOLDER}");
    let (mut models, mut table) = (String::new(), String::new());
    for path in cases::sorted_entries(Path::new(FOLDER))?.iter().filter(|path| path.extension() == Some("fha".as_ref()))
    {
        let text = fs::read_to_string(path)?;
        let name = cases::model_name(&text).ok_or("a case has no `pub mod`")?;
        writeln!(models, "fha_runtime::fha! {{\n{text}\n}}")?;
        for (request, tags) in cases::heads(&cases::tags(&text)) {
            let (Some(optimum), None) = (cases::find(&tags, "optimum"), cases::find(&tags, "type")) else { continue };
            let (line, calls, params) = (request.line, request.value, cases::find(&tags, "params").unwrap_or(""));
            writeln!(
                table,
                "(\"{name}, line {line}\", {optimum} as f64, || {{
                    use {name}::{{*, Transition::*}};
                    let mut params = Params::<f64>::default();
                    {params}
                    Some(std::hint::black_box(Planner::new(params){calls}).plan::<3>().ok()?.duration())
                }}),"
            )?;
        }
    }
    let code = format!("{models}pub const REQUESTS: &[Request] = &[{table}];");
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("fastest.rs"), code)?)
}

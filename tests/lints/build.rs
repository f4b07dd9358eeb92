//! Wraps some of the models in `fha! { }`.

use std::{env, fs, io, path::Path};

fn main() -> io::Result<()> {
    let mut modules = String::new();
    for name in ["dc_network", "drone", "corridor", "clutch", "tank_derived"] {
        let path = format!("../../models/{name}.fha");
        println!("cargo::rerun-if-changed={path}");
        modules += &format!("fha! {{\n{}}}\n", fs::read_to_string(path)?);
    }
    fs::write(Path::new(&env::var("OUT_DIR").map_err(io::Error::other)?).join("modules.rs"), modules)
}

//! Gives the linker a memory map that fits both emulated boards, and wraps the drone's model in `fha! { }`.

use std::{env, fs, io, path::Path};

const DRONE: &str = "../../tests/cases/fastest/drone.fha";

fn main() -> io::Result<()> {
    let out = env::var("OUT_DIR").map_err(io::Error::other)?;
    let memory = "MEMORY { FLASH : ORIGIN = 0x00000000, LENGTH = 512K\n RAM : ORIGIN = 0x20000000, LENGTH = 512K }\n";
    fs::write(Path::new(&out).join("memory.x"), memory)?;
    fs::write(Path::new(&out).join("drone.rs"), format!("fha_runtime::fha! {{\n{}}}", fs::read_to_string(DRONE)?))?;
    println!("cargo::rerun-if-changed={DRONE}");
    println!("cargo::rustc-link-search={out}");
    println!("cargo::rustc-link-arg=-Tlink.x");
    println!("cargo::rerun-if-changed=build.rs");
    Ok(())
}

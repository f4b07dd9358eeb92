//! Generated code passes the strictest lints in editions 2021 and 2024, also where `fha-runtime` has another name.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

const STRICT: &str = "//! Plants.
#![no_std]
#![forbid(unsafe_code)]
#![deny(warnings, missing_docs, missing_debug_implementations, unreachable_pub, unused_qualifications, clippy::pedantic)]
";

/// A private module that nothing uses, with lower-case variants and a constant near π.
const PRIVATE: &str = "mod private {
    param R_L1 = 3.14159;
    state r#in;
    input U;
    flat r#in;
    der(r#in) = U / R_L1;
    mode low_level { invariant r#in <= 1000000; }
    mode top_level { invariant r#in > 1000000; }
    transition GoUp: low_level -> top_level;
    transition GoDown: top_level -> low_level;
}";

#[test]
fn generated_code_is_free_of_warnings() {
    let (root, workspace) =
        (Path::new(env!("CARGO_MANIFEST_DIR")), Path::new(env!("CARGO_TARGET_TMPDIR")).join("lints"));
    let models = ["dc_network", "drone", "corridor", "clutch", "tank_derived"];
    let models = models.map(|name| fs::read_to_string(root.join(format!("models/{name}.fha"))).unwrap());
    let modules: String = models
        .iter()
        .map(String::as_str)
        .chain([PRIVATE])
        .map(|it| ["renamed::fha! {\n", it, "}\n"].concat())
        .collect();
    for edition in ["2021", "2024"] {
        let manifest = format!(
            "[package]\nname = \"edition_{edition}\"\nedition = \"{edition}\"\n\
             [dependencies]\nrenamed = {{ package = \"fha-runtime\", path = {:?} }}\n",
            root.join("fha-runtime")
        );
        fs::create_dir_all(workspace.join(edition).join("src")).unwrap();
        fs::write(workspace.join(edition).join("Cargo.toml"), manifest).unwrap();
        fs::write(workspace.join(edition).join("src/lib.rs"), [STRICT, &modules].concat()).unwrap();
    }
    fs::write(workspace.join("Cargo.toml"), "[workspace]\nmembers = [\"2021\", \"2024\"]\nresolver = \"3\"\n").unwrap();
    fs::copy(root.join("Cargo.lock"), workspace.join("Cargo.lock")).unwrap();

    let mut clippy = Command::new(env!("CARGO"));
    let output =
        clippy.args(["clippy", "--offline", "--target-dir", "target"]).current_dir(&workspace).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

//! Tests that run the compiler on text, without rustc.

use crate::diagnostic::Report;
use std::path::{Path, PathBuf};

fn compile(text: &str) -> Report {
    crate::compile(&quote::quote!(runtime), text.parse().unwrap()).1
}

fn model_files(folder: &str) -> Vec<(PathBuf, String)> {
    let entries = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder)).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_file()).collect();
    paths.sort();
    paths.into_iter().map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

#[test]
fn each_rejected_model_gets_its_code_and_no_other() {
    for (path, text) in model_files("models/rejected") {
        let code = text.lines().next().unwrap().strip_prefix("// error: ").unwrap();
        let mut codes: Vec<_> = compile(&text).0.iter().map(|error| error.code.name()).collect();
        codes.dedup();
        assert_eq!(codes, [code], "{}", path.display());
    }
}

//! Tests that run the compiler on text, without rustc. `CAMPAIGN=N` makes the random ones `N` times as long.

mod budget;
mod curves;
mod expressions;
mod flatness;
mod fuzz;
mod graphs;
mod held;
mod inverses;
mod limits;
mod messages;
mod numbers;
mod soundness;
mod verdicts;

use crate::analysis::Design;
use crate::diagnostic::{Diagnostic, Report};
use crate::model::Model;
use crate::symbolic::Context;
use proptest::test_runner::{Config, RngSeed};
use std::path::Path;

/// How many cases a random test runs, if its short form has this many.
fn campaign(short: u64) -> u64 {
    short * std::env::var("CAMPAIGN").map_or(1, |times| times.parse().unwrap())
}

/// The same cases on every run.
fn seeded(short: u64) -> Config {
    let cases = campaign(short).try_into().unwrap();
    Config { cases, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() }
}

/// A context that lasts as long as the test.
pub fn context() -> Context<'static> {
    Context::new(Box::leak(Box::default()))
}

fn compile(text: &str) -> Vec<Diagnostic> {
    crate::compile(&quote::quote!(runtime), text.parse().unwrap()).1
}

/// The errors for a module with these statements.
fn errors(statements: &str) -> Vec<String> {
    compile(&format!("mod plant {{ {statements} }}")).iter().map(Diagnostic::message).collect()
}

#[track_caller]
fn assert_accepted(statements: &str) {
    assert_eq!(errors(statements), [""; 0], "{statements}");
}

/// Asserts that there is one error, that it has this code, and that its text holds `evidence`.
#[track_caller]
fn assert_refused(statements: &str, code: &str, evidence: &str) -> String {
    let [error] = &errors(statements)[..] else { panic!("{statements}\ngives {:#?}", errors(statements)) };
    assert!(error.lines().next().unwrap().ends_with(&format!("[fha::{code}]")), "{statements}\ngives {error}");
    assert!(error.contains(evidence), "{statements}\ngives {error}");
    error.clone()
}

fn design(statements: &str) -> Design<'static> {
    design_of(context(), &format!("mod plant {{ {statements} }}"))
}

pub fn model_of<'c>(cx: Context<'c>, module: &str) -> Model<'c> {
    let mut report = Report::new(cx.budget());
    let syntax = crate::syntax::parse(module.parse().unwrap(), &mut report).unwrap();
    let model = crate::model::build(cx, &syntax, &mut crate::model::Outline::of(&syntax), &mut report);
    model.unwrap_or_else(|| panic!("{:#?}", report.errors))
}

fn design_of<'c>(cx: Context<'c>, module: &str) -> Design<'c> {
    let mut report = Report::new(cx.budget());
    crate::analysis::check(model_of(cx, module), &mut report).unwrap_or_else(|| panic!("{:#?}", report.errors))
}

fn model_files(folder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_file()).collect();
    paths.sort();
    paths.into_iter().map(|path| std::fs::read_to_string(path).unwrap()).collect()
}

#[test]
fn each_rejected_model_gets_its_code_and_no_other() {
    let models = model_files("models/rejected");
    assert!(models.len() >= 13);
    for text in models {
        let code = text.lines().find_map(|line| line.strip_prefix("// error: ")).unwrap();
        let mut codes: Vec<_> = compile(&text).iter().map(|error| error.code.name()).collect();
        codes.dedup();
        assert_eq!(codes, [code], "{text}");
    }
}

#[test]
fn an_expansion_does_not_depend_on_the_ones_before_it() {
    let expand = |text: &String| crate::compile(&quote::quote!(runtime), text.parse().unwrap()).0.to_string();
    let models = model_files("models");
    let forwards: Vec<_> = models.iter().map(expand).collect();
    assert!(models.iter().rev().map(expand).eq(forwards.into_iter().rev()));
}

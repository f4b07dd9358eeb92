//! The budget can run out anywhere. What goes on with stand-ins must end, report nothing and leave nothing behind.

use super::{campaign, model_files};
use crate::diagnostic::{Code, Report};
use crate::random::Random;
use crate::symbolic::{Context, Pool};
use crate::{analysis, codegen, model, syntax};

/// The codes of the errors in `text`, and whether its compilation was ended after `units` of work.
fn compile_within(cx: Context, text: &str, units: u64) -> (Vec<Code>, bool) {
    let (budget, mut report) = (cx.budget(), Report::new(cx.budget()));
    let syntax = syntax::parse(text.parse().unwrap(), &mut report).unwrap();
    let before = budget.left();
    let model = budget.within(units, || model::build(cx, &syntax, &mut model::Outline::of(&syntax), &mut report));
    // Each stage gets `units`, so that the allowance for modes and transitions does not carry the second.
    let module = model.and_then(|model| {
        budget.within(units, || {
            let design = analysis::check(model?, &mut report)?;
            Some(codegen::module(&quote::quote!(runtime), &syntax.header, &design))
        })
    });
    assert!(budget.left() > before / 2, "the next run has too little left: {text}");
    (report.errors.iter().map(|error| error.code).collect(), module.is_err())
}

#[test]
fn work_that_is_cut_short_leaves_no_trace() {
    let cuts = campaign(1);
    let (mut random, mut ended) = (Random::new(0), 0);
    let models = [model_files("models"), model_files("models/rejected")].concat();
    for text in &models {
        let pool = Pool::default();
        let cx = Context::new(&pool);
        let before = cx.budget().left();
        let (truth, _) = compile_within(cx, text, u64::MAX);
        let work = before.saturating_sub(cx.budget().left()).max(30_000) as f64;
        for _ in 0..cuts {
            let pool = Pool::default();
            let (cx, units) = (Context::new(&pool), (work * random.between(0.0, 1.0).powi(2)) as u64);
            let (codes, is_ended) = compile_within(cx, text, units);
            // A search for an inverse that gets less than its share may well find none.
            let is_true = |code: &Code| truth.contains(code) || *code == Code::NoInverse;
            assert!(codes.iter().all(is_true), "{codes:?} after {units} units: {text}");
            assert_eq!(compile_within(cx, text, u64::MAX).0, truth, "after {units} units: {text}");
            ended += u64::from(is_ended);
        }
    }
    assert!(3 * ended > cuts * models.len() as u64, "only {ended} were cut short");
}

//! The short form of `cargo bench --bench soak`. `REQUESTS=N` makes it longer.

use crate::support::Random;
use crate::support::request::CAPACITY;
use crate::support::scenarios::{self, Scenario, every_model};
use crate::support::soak::{Tally, random_request, soak};
use fha_runtime::{Model, Plan, PlanError};

fn requests() -> usize {
    std::env::var("REQUESTS").map_or(4, |count| count.parse().unwrap())
}

fn judge(tallies: [Tally; 2]) {
    for tally in &tallies {
        assert!(tally.wrong.is_empty(), "{}", tally.wrong.join("\n"));
        assert!(tally.planned >= tally.feasible - tally.missed.len());
    }
    let missed = [&tallies[0].missed[..], &tallies[1].missed].concat();
    let feasible = tallies[0].feasible + tallies[1].feasible;
    assert!(
        feasible > (tallies[0].requests + tallies[1].requests) / 10 && 100 * missed.len() <= feasible,
        "{}",
        missed.join("\n")
    );
}

macro_rules! soak_tests {
    ($($model:ident),*) => {$(
        #[test]
        fn $model() {
            type Model = plants::$model::Automaton;
            judge([soak::<Model, f64>(&scenarios::$model(), requests(), 1), soak::<Model, f32>(&scenarios::$model(), requests(), 1)]);
        }
    )*};
}

every_model!(soak_tests);

fn plans_as_it_searches<M: Model>(scenario: &Scenario) {
    assert!(M::PLAIN);
    let told = |outcome: Result<Plan<M, f64, CAPACITY>, PlanError<M>>| {
        format!("{:?}", outcome.map(|plan| [0.0, 0.3, 0.6, 1.0].map(|share| plan.sample(share * plan.duration()))))
    };
    let mut random = Random(3);
    for _ in 0..200 {
        let request = random_request::<M>(scenario, &mut random).0;
        let searched = request.with_planner(|planner| planner.search()?.finish());
        assert_eq!(told(request.plan()), told(searched), "{request:?}");
    }
}

#[test]
fn a_plain_model_gets_the_same_answer_from_plan_and_from_search() {
    plans_as_it_searches::<plants::tank::Automaton>(&scenarios::tank());
    plans_as_it_searches::<plants::dc_network::Automaton>(&scenarios::dc_network());
}

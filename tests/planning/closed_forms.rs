//! The closed forms of a basic request, against the search that any other request takes.

use crate::support::Random;
use crate::support::request::CAPACITY;
use crate::support::scenarios::{self, Scenario};
use crate::support::soak::random_request;
use fha_runtime::{Model, Plan, PlanError};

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

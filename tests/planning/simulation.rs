//! The simulator finds out for itself what the plant does.

use crate::support::paper::tank_plan;
use fha_runtime::SimulationError;
use plants::tank::{Flat, Mode, Params, Planner, Simulator, State, Transition::E2};

#[test]
fn it_finds_a_crossing_that_the_plan_does_not_have() {
    // The plan holds 4 m with an inflow of 1. With no drain the level rises by 1 a minute, and reaches 5 at time 1.
    let plan = Planner::<f64>::default()
        .start(Mode::Low, State { level: 4.0 })
        .goal(Mode::Low, Flat { level: 4.0 })
        .dwell(3.0)
        .plan::<1>()
        .unwrap();
    let run = Simulator::new(Params { c_out: 0.0, c_valve: 0.0, c_overflow: 0.0 }).run(&plan).unwrap();
    let events: Vec<_> = run.events().collect();
    assert!(events.len() == 1 && events[0].transition == E2 && (events[0].time - 1.0).abs() < 1e-9, "{run:?}");
    assert!(
        run.mode == Mode::High
            && (run.max_deviation() - 3.0).abs() < 1e-9
            && (run.rms_error.level - 3_f64.sqrt()).abs() < 0.05
    );
}

#[test]
fn it_follows_the_paper_route_in_f32() {
    let plan = tank_plan::<f32>();
    let run = Simulator::default().run(&plan).unwrap();
    assert!(run.events().eq(plan.events()) && run.max_deviation() < 5e-4, "{run:?}");
}

#[test]
fn a_state_that_is_not_finite_is_an_error() {
    let outcome = Simulator::default().start(Mode::Low, State { level: f64::NAN }).run(&tank_plan::<f64>());
    assert_eq!(outcome, Err(SimulationError::Diverged(0.0)));
}

fha_runtime::fha! {
    mod conveyor {
        switch grip;
        state x;
        input speed;
        flat x;
        der(x) = speed;
        mode Free { invariant !grip; }
        mode Held { invariant grip; }
        transition Grab: Free -> Held when grip && x <= 1;
        transition Drop: Held -> Free;
    }
}

#[test]
fn it_fires_a_guard_that_holds_only_briefly_after_the_switch() {
    use conveyor::{Flat, Mode, Planner, Simulator, State};
    let request = Planner::<f64>::default().start(Mode::Free, State { x: 0.0 }).goal(Mode::Held, Flat { x: 2.0 });
    let plan = request.switch_at(&[(0, Flat { x: 1.0 - 1e-6 })]).dwell(1.0).plan::<2>().unwrap();
    assert!(plan.flag(1.0)[1].x > 0.5, "it passes at speed");
    let run = Simulator::default().run(&plan).unwrap();
    assert!(run.events().eq(plan.events()) && run.left_invariant.is_none(), "{run:?}");
}

#[test]
fn a_start_from_an_exact_equilibrium_takes_few_steps() {
    use plants::elastic_joint::{Flat, Mode, Planner, Simulator, State};
    let request = Planner::<f64>::default().start(Mode::Free, State::default()).goal(Mode::Free, Flat { q: 0.5 });
    let mut steps = 0;
    let run = Simulator::default().run_observed(&request.dwell(2.0).plan::<2>().unwrap(), |_, _| steps += 1).unwrap();
    assert!(steps < 5000 && run.max_deviation() < 1e-9, "{steps} steps: {run:?}");
}

//! New plans from the middle of running ones.

use crate::paper::{route, tank_plan};
use fha_runtime::__private::Fields;
use fha_runtime::{Model, Plan, Planner, Simulator};
use plants::{drone, gearbox, hopper, tank};

/// Replans to the same goal in the time left, from even times and from each side of each event.
fn replans_everywhere<M: Model>(request: Planner<'_, M, f64>) {
    let plan: Plan<M, f64, 16> = request.plan().unwrap();
    let around_events =
        plan.events().flat_map(|event| [event.time - 1e-3, event.time - 1e-9, event.time, event.time + 1e-9]);
    for time in (0..37).map(|step| plan.duration() * f64::from(step) / 37.0).chain(around_events) {
        let ahead: Vec<_> = plan.events().filter(|event| event.time > time).collect();
        let route: Vec<_> = ahead.iter().map(|event| event.transition).collect();
        let ends: Vec<_> =
            [time].into_iter().chain(ahead.iter().map(|event| event.time)).chain([plan.duration()]).collect();
        let dwells: Vec<_> = ends.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let (now, rest) = (plan.sample(time), request.route(&route).dwells(&dwells));
        for replan in [
            rest.start_from(&plan, time),
            rest.start(now.mode, now.state).start_input(now.input).start_switches(now.switches),
        ] {
            let next = replan.plan::<16>().unwrap_or_else(|error| panic!("{} at {time}: {error}", M::NAMES.model));
            let first = next.sample(0.0);
            let near = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() <= 1e-8 * (1.0 + a.abs()));
            assert!(near(&now.state.to_vector(), &first.state.to_vector()), "{now:?} {first:?}");
            assert!(near(&now.input.to_vector(), &first.input.to_vector()), "{now:?} {first:?}");
            assert!(next.events().map(|event| event.transition).eq(route.iter().copied()));
        }
    }
}

#[test]
fn state_and_input_stay_continuous() {
    let (low, level) = (tank::Mode::Low, 0.8);
    replans_everywhere(
        tank::Planner::default()
            .start(low, tank::State { level })
            .goal(low, tank::Flat { level })
            .route(&route!(tank))
            .dwell(16.0),
    );

    let (first, shifts) = (gearbox::Mode::First, [gearbox::Transition::Up, gearbox::Transition::Down]);
    replans_everywhere(
        gearbox::Planner::default()
            .start(first, Default::default())
            .goal(first, gearbox::Flat { x: 400.0 })
            .route(&shifts)
            .dwell(20.0),
    );

    let (flight, bounces) = (hopper::Mode::Flight, [hopper::Transition::Bounce; 2]);
    replans_everywhere(
        hopper::Planner::default()
            .start(flight, hopper::State { h: 1.0, v: 0.0 })
            .goal(flight, hopper::Flat { h: 2.0 })
            .route(&bounces)
            .dwell(1.0),
    );

    let hover = drone::Planner::default().start(drone::Mode::Empty, drone::State { y: 2.0, ..Default::default() });
    replans_everywhere(hover.goal(drone::Mode::Loaded, drone::Flat { x: 0.0, y: 3.0 }).dwell(5.0));
}

#[test]
fn a_start_on_a_surface_or_just_outside_works_in_both_modes() {
    use tank::{Flat, Input, Mode, Planner, State};
    for (mode, goal) in [(Mode::Low, 1.0), (Mode::High, 7.0)] {
        for level in [5.0, 5.0_f64.next_up(), 5.0_f64.next_down(), 5.0 + 1e-10, 5.0 - 1e-10] {
            let request = Planner::default().start(mode, State { level }).goal(mode, Flat { level: goal }).dwell(16.0);
            for request in
                [request, request.start_input(Input { inflow: 0.0 }), request.start_input(Input { inflow: 3.0 })]
            {
                let plan = request.plan::<1>().unwrap();
                let run = Simulator::default().run(&plan).unwrap();
                assert!(
                    (plan.sample(0.0).state.level - level).abs() < 1e-9
                        && run.event_count == 0
                        && run.max_deviation() < 1e-8,
                    "{run:?}"
                );
            }
        }
    }
    assert!(
        Planner::default()
            .start(Mode::Low, State { level: 5.000_001 })
            .goal(Mode::Low, Flat { level: 1.0 })
            .dwell(1.0)
            .plan::<1>()
            .is_err()
    );
}

#[test]
fn a_failed_replan_leaves_the_old_plan() {
    let plan = tank_plan::<f64>();
    let before = plan.sample(40.0);
    assert!(
        tank::Planner::default()
            .start_from(&plan, 40.0)
            .goal(tank::Mode::High, tank::Flat { level: 1.0 })
            .dwell(1.0)
            .plan::<13>()
            .is_err()
    );
    assert_eq!(plan.sample(40.0), before);
}

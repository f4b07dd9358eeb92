//! New plans from the middle of running ones.

use crate::support::paper::{TANK_ROUTE, tank_plan};
use crate::support::request::Request;
use fha_runtime::__private::{Fields, Vector};
use fha_runtime::{Model, Plan, Planner, Simulator, Tracker};
use plants::{drone, gearbox, hopper, tank};

/// Replans to the same goal in the time left, from even times and from each side of each event.
fn replans_everywhere<M: Model>(request: Planner<'_, M, f64>) {
    let plan: Plan<M, f64, 16> = request.plan().unwrap();
    let around_events =
        plan.events().flat_map(|event| [event.time - 1e-3, event.time - 1e-9, event.time, event.time + 1e-9]);
    for time in (0..37).map(|step| plan.duration() * f64::from(step) / 37.0).chain(around_events) {
        let Request { route, dwells, .. } = Request::new(M::MODES[0], Vector::splat(0.0)).rest_of(&plan, time);
        let route = route.unwrap_or_default();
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
            .route(&TANK_ROUTE)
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

fn fastest_flight() -> drone::Planner<'static, f32> {
    let hover = drone::Planner::default().start(drone::Mode::Empty, drone::State { y: 2.0, ..Default::default() });
    hover.goal(drone::Mode::Empty, drone::Flat { x: 6.0, y: 3.0 })
}

#[test]
fn the_first_plan_to_a_moved_goal_follows_the_running_one_and_the_last_does_not() {
    let request = fastest_flight();
    let (plan, goal) = (request.plan::<1>().unwrap(), drone::Flat { x: 2.0, y: 4.0 });
    let mut search = request.start_from(&plan, 0.1).goal(drone::Mode::Empty, goal).search::<1>().unwrap();
    // A seed, one iteration and a proof.
    (0..12).take_while(|_| search.best().is_none() && search.step()).for_each(drop);
    let (first, left) = (search.best().unwrap().clone(), plan.duration() - 0.1);
    assert!((first.sample(left).flat.x - 6.0).abs() < 1e-4 && first.sample(first.duration()).flat == goal);
    let last = search.finish().unwrap();
    assert!(last.duration() < 0.7 * first.duration() && last.sample(left).flat.x < 4.0);
}

#[test]
fn a_running_plan_is_proved_again_under_other_parameters() {
    let peak_thrust = |plan: &drone::Plan<f32, 1>| {
        (0..=500_u16).map(|step| plan.sample(f32::from(step) / 200.0).input.thrust).fold(0.0, f32::max)
    };
    let plan = fastest_flight().dwell(2.5).plan().unwrap();
    // The same path then takes too much thrust, though only in its middle.
    let m_body = 1.02 * 30.0 / peak_thrust(&plan);
    let heavier = drone::Planner::new(drone::Params { m_body, ..Default::default() }).start_from(&plan, 0.0);
    let next = heavier.goal(drone::Mode::Empty, plan.sample(2.5).flat).dwell(2.5).plan().unwrap();
    assert!(peak_thrust(&next) <= 30.003, "{}", peak_thrust(&next));
}

#[test]
fn a_fastest_plan_is_replanned_in_the_time_that_it_has_left() {
    let request = fastest_flight();
    let plan = request.plan::<1>().unwrap();
    for time in [0.01, 0.1, 0.3, 0.6].map(|share| share * plan.duration()) {
        let next = request.start_from(&plan, time).duration(plan.duration() - time).plan::<1>().unwrap();
        assert!((next.sample(0.2).flat.x - plan.sample(time + 0.2).flat.x).abs() < 1e-4);
    }
}

#[test]
fn a_replan_arrives_when_the_way_left_is_lost_in_the_rounding_of_the_place() {
    let request = fastest_flight();
    let plan = request.duration(3.0).plan::<1>().unwrap();
    for left in [0.04, 0.02, 0.01, 0.005] {
        let next = request.start_from(&plan, 3.0 - left).plan::<1>().unwrap_or_else(|error| panic!("{left}: {error}"));
        assert!(next.duration() <= 1.01 * left, "{} for {left}", next.duration());
    }
}

fn shift_up() -> gearbox::Planner<'static, f64> {
    use gearbox::{Flat, Mode, Planner};
    let request = Planner::default().start(Mode::First, Default::default());
    request.goal(Mode::Second, Flat { x: 330.0 }).goal_derivative(1, Flat { x: 15.0 })
}

#[test]
fn a_tracker_is_replanned_in_the_tick_before_a_crossing() {
    let plan = shift_up().duration(40.0).plan::<2>().unwrap();
    let (shift, mut tracker) = (plan.events().next().unwrap().time, Tracker::new(plan.clone(), 50.0, 1.0).unwrap());
    while tracker.time() <= shift {
        assert_eq!(tracker.tick(&plan.sample(tracker.time()).state).unwrap().mode, gearbox::Mode::First);
    }
    let first =
        shift_up().start_from_tracker(&tracker).duration(40.0 - tracker.time()).plan::<2>().unwrap().sample(0.0);
    // The speed has just passed 8, and gains less than 0.01 in a tick.
    assert!(first.mode == gearbox::Mode::Second && (8.0..8.01).contains(&first.state.v), "{first:?}");
}

#[test]
fn a_measured_start_just_before_a_pick_up_does_not_stop_for_it() {
    let request = fastest_flight().goal(drone::Mode::Loaded, drone::Flat { x: 0.0, y: 3.0 });
    let plan = request.duration(3.5).plan::<2>().unwrap();
    let pick = plan.events().next().unwrap().time;
    for early in [1e-2, 1e-3, 1e-4] {
        let now = plan.sample(pick - early);
        let next = request.start(now.mode, now.state).start_input(now.input).plan::<2>().unwrap();
        assert!(next.duration() < 3.5 - pick, "{} from {early} before", next.duration());
    }
}

//! Each call of the planner, and what it says to bad requests.

use fha_runtime::Cause;
use plants::tank::{Flat, Input, Mode, Planner, Simulator, State, Switches, Transition::*};
use plants::{boost, car, carriage, gearbox, two_tanks};

fn low_to_low() -> Planner<'static, f64> {
    Planner::default().start(Mode::Low, State { level: 1.0 }).goal(Mode::Low, Flat { level: 2.0 }).dwell(4.0)
}

#[test]
fn bad_requests_name_the_leg_and_the_cause() {
    let (low, there_and_back) = (low_to_low(), low_to_low().route(&[E2, E7]));
    let cases = [
        (Planner::default(), "no start is given; call `start`"),
        (
            Planner::default().start(Mode::Low, State::default()),
            "no goal mode is given; call `goal`, `goal_mode` or `goal_state`",
        ),
        (low.start(Mode::Low, State { level: f64::NAN }), "leg 0 (`Low`): `level` is NaN or infinite"),
        (low.start_input(Input { inflow: f64::INFINITY }), "leg 0 (`Low`): `inflow` is NaN or infinite"),
        (there_and_back.goal_derivative(1, Flat { level: f64::NAN }), "leg 2 (`Low`): `level` is NaN or infinite"),
        (low.goal_derivative(2, Flat { level: 1.0 }), "the model's flag has no derivative of order 2"),
        (low.dwell(f64::NAN), "leg 0 (`Low`): the dwell is negative, NaN or infinite"),
        (there_and_back.dwells(&[1.0, -1.0, 1.0]), "leg 1 (`High`): the dwell is negative, NaN or infinite"),
        (there_and_back.dwells(&[1.0]), "`dwells` needs 3 times, one for each leg"),
        (
            there_and_back.dwells(&[1e20, 1.0, 1e20]),
            "leg 1 (`High`): its timing is lost in rounding beside the time before it",
        ),
        (low.dwell(0.0), "leg 0 (`Low`): the dwell is 0, but the plant has to move"),
        (low.route(&[E1, E7]), "leg 1 (`LowOpen`): the route goes on with `E7`, which leaves another mode"),
        (low.route(&[E1]), "leg 1 (`LowOpen`): the route ends here, but the goal is in `Low`"),
        (low.route(&[E1, E4, E1, E4]), "the route and its points need room for 5 legs; call `plan::<5>()`"),
        (
            low.start(Mode::Low, State { level: 6.0 }),
            "leg 0 (`Low`): the start is outside the mode's stay set, or singular",
        ),
        (low.start(Mode::Low, State { level: -1.0 }), "leg 0 (`Low`): the start breaks `level >= 0`"),
        (
            low.start_switches(Switches { valve: true }),
            "leg 0 (`Low`): the start is outside the mode's stay set, or singular",
        ),
        (
            low.goal(Mode::High, Flat { level: 5.0 }),
            "leg 1 (`High`): the goal is outside the mode's stay set, or singular",
        ),
        (
            low.switch_at(&[(0, Flat { level: 1.0 })]),
            "`switch_at` names leg 0 twice, or that leg ends in no transition",
        ),
        (
            there_and_back.switch_at(&[(1, Flat { level: 4.0 })]),
            "leg 1 (`High`): `E7` does not fire at the point given to `switch_at`",
        ),
        (
            Planner::default().start(Mode::Low, State::default()).goal(Mode::Low, Flat { level: 1.0 }),
            "leg 0 (`Low`): nothing bounds the speed; give a dwell, or `require` a bound",
        ),
    ];
    for (request, message) in cases {
        assert_eq!(request.plan::<4>().unwrap_err().to_string(), message);
    }
    assert_eq!(low.plan::<0>().unwrap_err().cause, Cause::Capacity(1));
}

#[test]
fn parameters_that_break_the_model_are_named() {
    use carriage::{Flat, Mode, Params, Planner, State};
    let cause = |params| {
        Planner::new(params)
            .start(Mode::Only, State::default())
            .goal(Mode::Only, Flat { x: 1.0 })
            .dwell(9.0)
            .plan::<1>()
            .unwrap_err()
            .cause
    };
    assert!(
        matches!(cause(Params { mass: 0.0, ..Params::default() }), Cause::Parameters(condition) if condition.contains("mass"))
    );
    assert_eq!(cause(Params { top_speed: f64::NAN, ..Params::default() }), Cause::NotFinite("top_speed"));
}

#[test]
fn a_bound_that_cannot_be_kept_is_named() {
    let hurried = gearbox::Planner::default()
        .start(gearbox::Mode::First, gearbox::State::default())
        .goal(gearbox::Mode::First, gearbox::Flat { x: 20.0 });
    assert!(
        matches!(hurried.dwell(4.0).plan::<1>().unwrap_err().cause, Cause::Bound(condition) if condition.contains("torque"))
    );

    use two_tanks::{Flat, Mode, Planner, State};
    let draining = Planner::default()
        .start(Mode::Closed, State { upper: 6.0, lower: 4.0 })
        .goal(Mode::Closed, Flat { lower: 0.1 });
    assert!(matches!(draining.dwell(0.1).plan::<1>().unwrap_err().cause, Cause::Domain(_)));
    let upside_down = draining.start(Mode::Closed, State { upper: 1.0, lower: 4.0 }).dwell(100.0);
    assert!(matches!(upside_down.plan::<1>().unwrap_err().cause, Cause::OffBranch("upper") | Cause::StartOutside(_)));

    let reversed = boost::Planner::default().start(boost::Mode::Light, boost::State { i: 4.8, v: -24.0 });
    assert!(reversed.goal(boost::Mode::Light, boost::Flat { energy: 0.2 }).dwell(0.05).plan::<1>().is_err());
}

#[test]
fn a_goal_box_out_of_reach_blames_a_bound_and_says_how_long_it_takes() {
    use plants::carriage::{Flat, Mode, Planner, State};
    let request = Planner::<f64>::default().start(Mode::Only, State::default()).goal_mode(Mode::Only);
    for time in [1.0, 3.0, 6.0] {
        let error = request.goal_within(Flat { x: 10.0 }, Flat { x: 11.0 }).dwell(time).plan::<1>().unwrap_err();
        assert!(matches!(error.cause, Cause::Bound(_)), "{error}");
        assert!(error.time_needed().is_some_and(|needed| (7.0..7.35).contains(&needed)), "{error}");
    }
}

#[test]
fn a_change_of_speed_to_an_open_place_has_a_plan_at_once() {
    use gearbox::{Flat, Mode, Planner, State};
    let gear = |speed| if speed > 8.0 { Mode::Second } else { Mode::First };
    for (from, to, least) in [(0.0, 20.0, 5.0), (10.0, 30.0, 5.0), (25.0, 0.0, f64::NEG_INFINITY)] {
        let request = Planner::<f64>::default()
            .start(gear(from), State { x: 0.0, v: from })
            .goal_mode(gear(to))
            .goal_within(Flat { x: least }, Flat { x: f64::INFINITY })
            .goal_derivative(1, Flat { x: to })
            .duration(40.0);
        let mut search = request.search::<2>().unwrap();
        (0..8).for_each(|_| _ = search.step());
        assert!(search.best().is_some(), "from {from} to {to} m/s");
    }
}

#[test]
fn a_request_without_a_plan_is_given_up_in_few_steps() {
    use plants::carriage::{Flat, Mode, Planner, State};
    // These 10 m take 7 s.
    let request = Planner::<f64>::default().start(Mode::Only, State::default()).goal(Mode::Only, Flat { x: 10.0 });
    for time in [0.01, 1.0, 3.0, 6.0, 6.5] {
        let mut search = request.dwell(time).search::<1>().unwrap();
        let steps = std::iter::from_fn(|| search.step().then_some(())).count();
        assert!(steps < 150, "{steps} steps for {time} s");
        assert!(search.finish().unwrap_err().time_needed().is_some_and(|needed| (7.0..7.35).contains(&needed)));
    }
}

#[test]
fn tiny_moves_and_extreme_dwells_are_ordinary() {
    for (dwell, way) in [1e-6, 1.0, 1e6].into_iter().flat_map(|dwell| [0.0, 1e-15, 1.0].map(|way| (dwell, way))) {
        let plan =
            low_to_low().goal(Mode::Low, Flat { level: 1.0 + way }).route(&[E1, E4]).dwell(dwell).plan::<3>().unwrap();
        assert_eq!(plan.sample(plan.duration()).state.level, 1.0 + way);
        assert!(
            (0..=30).all(|step| (1.0..=1.0 + way).contains(&plan.sample(dwell * f64::from(step) / 10.0).state.level))
        );
    }
    assert_eq!(low_to_low().goal(Mode::Low, Flat { level: 1.0 }).dwell(0.0).plan::<1>().unwrap().duration(), 0.0);
}

#[test]
fn samples_outside_the_plan_give_its_ends() {
    let plan = low_to_low().route(&[E1, E4]).plan::<3>().unwrap();
    for early in [f64::NAN, f64::NEG_INFINITY, -1.0] {
        assert_eq!(plan.sample(early), plan.sample(0.0));
    }
    assert_eq!(plan.sample(f64::INFINITY), plan.sample(12.0));
    assert_eq!([4.0_f64.next_down(), 4.0].map(|time| plan.sample(time).mode), [Mode::Low, Mode::LowOpen]);
}

#[test]
fn legs_without_time_fire_their_transitions() {
    let cases: [(&[_], &[f64], _); 5] = [
        (&[E1], &[0.0, 4.0], (Mode::LowOpen, 2.0)),
        (&[E1], &[4.0, 0.0], (Mode::LowOpen, 2.0)),
        (&[E1, E4, E2], &[4.0, 0.0, 4.0, 4.0], (Mode::High, 6.0)),
        (&[E2, E9], &[4.0, 0.0, 4.0], (Mode::HighOpen, 6.0)),
        (&[E1, E4], &[0.0, 0.0, 0.0], (Mode::Low, 1.0)),
    ];
    for (route, dwells, (mode, level)) in cases {
        let plan = low_to_low().goal(mode, Flat { level }).route(route).dwells(dwells).plan::<4>().unwrap();
        let run = Simulator::default().run(&plan).unwrap();
        assert!(
            run.events().eq(plan.events()) && run.mode == mode && (run.state.level - level).abs() < 1e-9,
            "{run:?}"
        );
    }
    let error = low_to_low().route(&[E2, E7]).dwells(&[0.0, 1.0, 1.0]).plan::<3>().unwrap_err();
    assert_eq!((error.leg, error.cause), (Some((0, Mode::Low)), Cause::NoTime));
}

#[test]
fn the_ends_and_the_switch_points_are_the_users() {
    let request = low_to_low().start_input(Input { inflow: 3.0 }).goal_derivative(1, Flat { level: -0.25 });
    let plan =
        request.route(&[E1, E4]).switch_at(&[(1, Flat { level: 0.5 }), (0, Flat { level: 4.5 })]).plan::<3>().unwrap();
    assert_eq!([4.0, 8.0].map(|time| plan.sample(time).state.level), [4.5, 0.5]);
    assert!((plan.sample(0.0).input.inflow - 3.0).abs() < 1e-12 && (plan.flag(12.0)[1].level + 0.25).abs() < 1e-12);

    use gearbox::{Flat as Place, Mode::First, Transition::*};
    let drive =
        gearbox::Planner::default().start(First, Default::default()).goal(First, Place { x: 400.0 }).route(&[Up, Down]);
    let plan = drive.switch_at(&[(0, Place { x: 60.0 })]).dwell(20.0).plan::<3>().unwrap();
    assert!(plan.sample(20.0).state.x == 60.0 && f64::abs(plan.sample(20.0).state.v - 8.0) < 1e-12);
}

#[test]
fn a_car_without_a_start_input_starts_rolling() {
    use car::{Flat, Mode, Planner, State};
    let request = Planner::<f64>::default()
        .start(Mode::Drive, State { x: 0.0, y: 0.0, theta: 2.5 })
        .goal(Mode::Drive, Flat { x: -40.0, y: 10.0 });
    let start = request.goal_derivative(1, Flat { x: -4.0, y: 0.0 }).dwell(10.0).plan::<1>().unwrap().sample(0.0);
    assert!(start.input.v > 0.0 && (start.state.theta - 2.5).abs() < 1e-9);
    assert!(matches!(request.dwell(10.0).plan::<1>().unwrap_err().cause, Cause::GoalOutside(_)));
}

fha_runtime::fha! {
    /// The cheap way from `A` to `B` lies far off.
    mod ferry {
        switch cheap, dear, over;
        state x;
        input u;
        flat x;
        require abs(u) <= 1;
        der(x) = u;
        mode A { invariant !over; }
        mode B { invariant over; }
        transition Cheap: A -> B when over && cheap && x >= 100;
        transition Dear: A -> B when over && dear && !cheap cost 5;
        transition Back: B -> A;
    }
}

#[test]
fn another_route_is_tried_when_the_cheapest_has_no_plan() {
    use ferry::{Flat, Mode, Planner, State, Transition};
    let request = Planner::<f64>::default().start(Mode::A, State { x: 0.0 }).goal(Mode::B, Flat { x: 1.0 });
    let taken = |dwell| request.dwell(dwell).plan::<2>().unwrap().events().next().unwrap().transition;
    assert_eq!([taken(500.0), taken(5.0)], [Transition::Cheap, Transition::Dear]);
    assert!(request.dwell(5.0).route(&[Transition::Cheap]).plan::<2>().is_err());
}

#[test]
fn a_goal_is_found_where_a_corner_of_its_box_is_cut_off() {
    use plants::blend::{Flat, Mode, Planner, State};
    let request = Planner::<f64>::default().start(Mode::RichHot, State { a: 7.6, b: 2.4 }).goal_mode(Mode::RichHot);
    let plan = request.goal_within(Flat { a: 3.5, b: 5.8 }, Flat { a: 6.5, b: 5.9 }).dwell(8.0).plan::<1>().unwrap();
    let State { a, b } = plan.sample(8.0).state;
    assert!((3.5..=6.5).contains(&a) && (5.8..=5.9).contains(&b) && a + b <= 12.0, "it ends at {a}, {b}");
}

#[test]
fn an_open_goal_that_moves_away_from_a_wall_is_put_clear_of_it() {
    let request = Planner::<f64>::default().start(Mode::High, State { level: 6.8 }).goal_mode(Mode::Low).dwell(2.0);
    let request =
        request.goal_within(Flat { level: 4.0 }, Flat { level: 5.3 }).goal_derivative(1, Flat { level: -0.9 });
    let end = request.plan::<2>().unwrap().flag(4.0);
    assert!((4.0..5.0).contains(&end[0].level) && end[1].level == -0.9, "{end:?}");
}

#[test]
fn a_plain_model_brakes_before_a_wall_in_a_range_of_dwells_too() {
    let request = Planner::<f64>::default().start(Mode::Low, State { level: 4.8 }).start_input(Input { inflow: 2.3 });
    let plan = request.goal(Mode::Low, Flat { level: 2.0 }).dwells_within(&[(1.4, 5.6)]).plan::<1>().unwrap();
    assert!(plan.duration() == 1.4 && (0..=1400).all(|tick| plan.sample(f64::from(tick) / 1e3).state.level <= 5.0));
}

#[test]
fn a_switching_point_decides_which_part_of_a_split_mode_is_entered() {
    use plants::wedge::{Flat, Mode, Planner, State, Transition::*};
    // Grass is two wedges that meet in a point. The start is beside one of them, and the point is on the other.
    let (point, route) = ([(1, Flat { x: -1.3, y: 3.0 })], [IceToGrass, GrassToIce, IceToGrass, GrassToIce, IceToSand]);
    let request = Planner::<f64>::default().start(Mode::Ice, State { x: 1.5, y: -2.0, ..State::default() });
    let request = request.goal(Mode::Sand, Flat { x: 3.0, y: -1.0 }).route(&route).switch_at(&point).dwell(8.0);
    let flat = request.plan::<6>().unwrap().sample(16.0).flat;
    assert!((flat.x + 1.3).abs() < 1e-9 && (flat.y - 3.0).abs() < 1e-9, "{flat:?}");
}

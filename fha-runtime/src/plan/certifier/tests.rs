//! Right plans, spoiled in each way that the promise names. The certifier has to refuse every one.

extern crate std;

use super::Certifier;
use crate::error::{Cause, PlanError};
use crate::plan::Piece;
use crate::problem::Problem;
use carrier::{Automaton, Flat, Input, Mode, Params, Planner, State, Switches, Transition};
use std::vec::Vec;

crate::fha! {
    mod carrier {
        param top_speed = 2;
        switch grip, hook;
        state x, v;
        input force;
        flat x;
        require abs(v) <= top_speed && abs(force) <= 3 && abs(der(force)) <= 20;
        der(x) = v;
        (3 + grip) * der(v) = force;

        mode Empty  { invariant !grip; }
        mode Loaded { invariant grip; }
        transition Take: Empty -> Loaded when grip && !hook && x >= 1;
        transition Snatch: Empty -> Loaded when grip && hook && x >= 1 reset { v = v / 2; }
        transition Drop: Loaded -> Empty;
    }
}

type Pieces = Vec<Piece<Automaton, f64>>;

fn certify(request: &Planner<'_, f64>, pieces: &Pieces) -> Result<(), PlanError<Automaton>> {
    let asked = Problem::<_, _>::new(request)?;
    let route = asked.cheapest_route();
    let problem = asked.on(&route);
    let mut certifier = Certifier::<Automaton, f64, 4>::new();
    let mut view = certifier.view();
    view.submit(&problem, 0, pieces.iter().copied(), 0)?;
    while !view.advance(&problem, true)? {}
    Ok(())
}

/// A random trip with a waypoint and a switching point, and its plan.
struct Trip {
    start: State<f64>,
    force: f64,
    waypoints: [(usize, Flat<f64>); 1],
    switch_points: [(usize, Flat<f64>); 1],
    dwells: [f64; 2],
    goal: f64,
}

impl Trip {
    fn request(&self) -> Planner<'_, f64> {
        let start = Planner::default().start(Mode::Empty, self.start).start_input(Input { force: self.force });
        let way = start.start_switches(Switches::default()).via(&self.waypoints).switch_at(&self.switch_points);
        way.route(&[Transition::Take]).dwells(&self.dwells).goal(Mode::Loaded, Flat { x: self.goal })
    }
}

/// Shows `test` seeded trips with their right plans, and a small amount by which to spoil them.
fn each_trip(test: impl Fn(&Trip, &Pieces, f64)) {
    let mut random = fastrand::Rng::with_seed(10);
    for _ in 0..12 {
        let mut between = |low: f64, high: f64| low + (high - low) * random.f64();
        let trip = Trip {
            start: State { x: between(-3.0, -1.0), v: between(-0.5, 0.5) },
            force: between(-1.0, 1.0),
            waypoints: [(0, Flat { x: between(-0.5, 0.5) })],
            switch_points: [(0, Flat { x: between(2.0, 4.0) })],
            dwells: [between(9.0, 12.0), between(9.0, 12.0)],
            goal: between(-4.0, 8.0),
        };
        let pieces = trip.request().plan::<4>().unwrap().pieces().copied().collect();
        assert_eq!(certify(&trip.request(), &pieces), Ok(()));
        test(&trip, &pieces, libm::pow(10.0, between(-7.0, -2.0)) * between(-1.0, 1.0).signum());
    }
}

fn event(pieces: &Pieces) -> usize {
    pieces.iter().position(|piece| piece.entry.is_some()).unwrap()
}

fn refusal(request: &Planner<'_, f64>, pieces: &Pieces, spoil: impl FnOnce(&mut Pieces)) -> Cause<Automaton> {
    let mut pieces = pieces.clone();
    spoil(&mut pieces);
    certify(request, &pieces).expect_err("a spoiled plan is certified").cause
}

#[test]
fn a_plan_for_another_start_point_or_goal_is_refused() {
    each_trip(|trip, pieces, by| {
        let (request, State { x, v }) = (trip.request(), trip.start);
        let cause = |request| refusal(&request, pieces, |_| {});
        assert_eq!(cause(request.start(Mode::Empty, State { x: x + by, v })), Cause::OffBranch("x"));
        assert_eq!(cause(request.start(Mode::Empty, State { x, v: v + by })), Cause::OffBranch("v"));
        assert_eq!(cause(request.start_input(Input { force: trip.force + by })), Cause::StartOutside(None));
        assert_eq!(cause(request.start_switches(Switches { grip: false, hook: true })), Cause::StartOutside(None));
        let [waypoints, switch_points] =
            [trip.waypoints, trip.switch_points].map(|[(leg, at)]| [(leg, Flat { x: at.x + by })]);
        assert_eq!(cause(request.via(&waypoints)), Cause::Waypoint(0));
        assert_eq!(cause(request.switch_at(&switch_points)), Cause::SwitchPoint(Transition::Take));
        assert_eq!(cause(request.goal(Mode::Loaded, Flat { x: trip.goal + by })), Cause::GoalOutside(None));
        assert_eq!(cause(request.goal_derivative(1, Flat { x: by })), Cause::GoalOutside(None));
    });
}

#[test]
fn a_stretched_leg_is_refused() {
    each_trip(|trip, pieces, by| {
        let (request, dwells) = (trip.request(), [trip.dwells[0], trip.dwells[1] + by]);
        assert_eq!(refusal(&request.dwells(&dwells), pieces, |_| {}), Cause::DwellLost);
        assert_eq!(refusal(&request.duration(dwells[0] + dwells[1]), pieces, |_| {}), Cause::DwellLost);
        let delay = |pieces: &mut Pieces| (event(pieces)..pieces.len()).for_each(|index| pieces[index].start += by);
        assert_eq!(refusal(&request, pieces, delay), Cause::DwellLost);
    });
}

#[test]
fn a_step_at_any_joint_is_refused() {
    each_trip(|trip, pieces, by| {
        for (index, order) in (1..pieces.len()).flat_map(|index| (0..3).map(move |order| (index, order))) {
            refusal(&trip.request(), pieces, |pieces| pieces[index].curve.0[0][order] += by);
        }
    });
}

#[test]
fn a_step_in_an_input_whose_rate_is_bounded_is_refused_at_an_event() {
    let request = Planner::default().start(Mode::Empty, State { x: 2.0, v: 0.0 }).start_input(Input { force: 1.0 });
    let request = request.goal(Mode::Loaded, Flat { x: 5.0 }).route(&[Transition::Take]).dwells(&[0.0, 9.0]);
    let mut pieces: Pieces = request.plan::<4>().unwrap().pieces().copied().collect();
    pieces[0].curve.0[0][2] = 0.5;
    assert_eq!(refusal(&request.start_input(Input { force: 1.5 }), &pieces, |_| {}), Cause::Step("force"));
}

#[test]
fn a_bound_that_is_broken_between_the_knots_is_refused() {
    each_trip(|trip, pieces, by| {
        let speeds = |piece: &Piece<_, _>, time: f64| {
            (0..=2000)
                .map(move |step| time * f64::from(step) / 2000.0)
                .map(|time| piece.flag(time)[1].abs())
                .fold(0.0, f64::max)
        };
        let peak = pieces.windows(2).map(|pair| speeds(&pair[0], pair[1].start - pair[0].start)).fold(0.0, f64::max);
        let limited = |top_speed: f64| Planner { params: Params { top_speed }, ..trip.request() };
        assert!(matches!(refusal(&limited(peak * (1.0 - by.abs())), pieces, |_| {}), Cause::Bound(_)));
        assert_eq!(certify(&limited(peak * 1.0001), pieces), Ok(()));
    });
}

#[test]
fn a_wrong_transition_is_refused() {
    each_trip(|trip, pieces, _| {
        let (request, event) = (trip.request(), event(pieces));
        let snatch = |pieces: &mut Pieces| pieces[event].entry = Some(Transition::Snatch);
        let hook = |pieces: &mut Pieces| pieces[event..].iter_mut().for_each(|piece| piece.switches.hook = true);
        assert_eq!(refusal(&request, pieces, snatch), Cause::Transition(Transition::Take));
        assert_eq!(refusal(&request, pieces, hook), Cause::Transition(Transition::Take));
        assert_eq!(refusal(&request, pieces, |pieces| pieces[event].entry = None), Cause::Transition(Transition::Take));
        // It does fire, but the plan leaves out its reset.
        let both = |pieces: &mut Pieces| _ = (snatch(pieces), hook(pieces));
        assert_eq!(refusal(&request.route(&[Transition::Snatch]), pieces, both), Cause::OffBranch("v"));
    });
}

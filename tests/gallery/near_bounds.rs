//! Measured starts of a plant that runs along a bound: just short of it and heading there, or just past it. And goals
//! that have just left one.

use crate::support::request::{Aim, Request};
use crate::support::scenarios::Margin;
use crate::support::{Float, Random, widened};
use crate::{checked, from_to};
use fha_runtime::{Model, fha};

const TOP_SPEED: f64 = 1.5;
const TOP_JERK: f64 = 12.0;

fha! {
    mod slide {
        state x, v, a;
        input jerk;
        flat x;
        require abs(v) <= 1.5 && abs(a) <= 3 && abs(jerk) <= 12;
        der(x) = v;
        der(v) = a;
        der(a) = jerk;
    }
}

fha! {
    mod ram {
        state x, v, pressure;
        input valve;
        flat x;
        require abs(valve) <= 1 && 1e5 <= pressure <= 1.6e7 && abs(v) <= 0.4 && 0 <= x <= 0.6;
        der(x) = v;
        150 * der(v) = 0.002 * pressure - 800 * v - 20000 * x - 2000;
        (0.0004 + 0.002 * x) / 1.4e9 * der(pressure) = 2.2e-7 * valve * sqrt(2.1e7 - pressure) - 0.002 * v;
    }
}

fha! {
    /// The same kind of slide, which runs into a stretch with twice the drag.
    mod track {
        state x, v, a;
        input jerk;
        flat x;
        require abs(v) <= 1.5 && abs(a) <= 3 && abs(jerk) <= 12;
        let far = x > 0;
        der(x) = v;
        der(v) = a - if far { 0.2 * v } else { 0.1 * v };
        der(a) = jerk;
    }
}

const SLIDE: Margin = |x, u| 1.0 - (x[1].abs() / TOP_SPEED).max(x[2].abs() / 3.0).max(u[0].abs() / TOP_JERK);
const RAM: Margin = |x, u| (1.0 - u[0].abs().max(x[1].abs() / 0.4)).min(x[2] / 1e5 - 1.0).min(1.0 - x[2] / 1.6e7);

/// Starts with this many times the room that their acceleration needs below the top speed, and goals on either side.
fn cruising(room: (f64, f64)) -> impl Iterator<Item = Request<slide::Automaton>> {
    let mut random = Random(1);
    (0..30).map(move |_| {
        let a = random.log_between((0.015, 1.0));
        let v = TOP_SPEED - a * a / (2.0 * TOP_JERK) * random.between(room);
        from_to(&[0.0, v, a], &[random.between((-1.0, 5.0))])
    })
}

/// How soon full jerk has a slide back at its top speed, from this `excess` over it and this acceleration.
fn soonest_return(excess: f64, a: f64) -> f64 {
    (a + f64::sqrt(a * a + 2.0 * TOP_JERK * excess)) / TOP_JERK
}

/// Gives the least time.
fn plans_in_any_time<M: Model, T: Float>(request: &Request<M>, margin: Margin) -> f64 {
    let least: f64 = checked::<M, T>(request, margin).duration().into();
    for factor in [1.3, 10.0] {
        checked::<M, T>(&Request { duration: Some(least * factor), ..request.clone() }, margin);
    }
    least
}

#[test]
fn a_start_that_can_just_keep_its_speed_limit_does() {
    for request in cruising((1.1, 2.0)) {
        plans_in_any_time::<_, f64>(&request, SLIDE);
        plans_in_any_time::<_, f32>(&request, SLIDE);
    }
}

#[test]
fn a_goal_that_has_just_left_its_speed_limit_takes_as_long_as_the_same_move_backwards() {
    for forwards in cruising((1.1, 2.0)) {
        let aim = Aim::State(widened!([0.0, -forwards.state[1], forwards.state[2]]), true);
        let backwards = Request { aim, ..from_to::<slide::Automaton>(&[forwards.goal[0], 0.0, 0.0], &[]) };
        let least = checked::<_, f64>(&forwards, SLIDE).duration();
        for duration in [plans_in_any_time::<_, f64>(&backwards, SLIDE), plans_in_any_time::<_, f32>(&backwards, SLIDE)]
        {
            assert!((duration / least - 1.0).abs() < 0.05, "{duration} against {least}: {backwards:?}");
        }
    }
}

#[test]
fn a_start_that_just_passes_its_speed_limit_is_back_about_as_soon_as_full_jerk_has_it() {
    for request in cruising((-3.0, 0.5)).map(|request| Request { recovers: true, ..request }) {
        let soonest = soonest_return(request.state[1] - TOP_SPEED, request.state[2]);
        let back = checked::<_, f64>(&request, SLIDE).recovered();
        assert!(soonest * 0.999 <= back && back <= soonest + 0.001, "{back} against {soonest}: {request:?}");
        checked::<_, f32>(&request, SLIDE);
    }
}

#[test]
fn a_ram_that_is_a_little_too_fast_recovers() {
    let starts = [
        ([0.0875139, -0.4033172, 1640969.3], -0.8385918, 0.0494754),
        ([0.2148145, 0.4015604, 3483316.5], 0.8644693, 0.3205336),
        ([0.4408088, 0.4033300, 5610114.4], 0.9277459, 0.4568588),
    ];
    for (state, valve, goal) in starts {
        let request =
            Request::<ram::Automaton> { input: Some(widened!([valve])), recovers: true, ..from_to(&state, &[goal]) };
        assert!(checked::<_, f64>(&request, RAM).recovered() < 2e-3);
        assert!(checked::<_, f32>(&request, RAM).recovered() < 2e-3);
    }
}

/// A move across the guard, from nearer than a stop at that speed would take.
fn passing(v: f64, a: f64, random: &mut Random) -> Request<track::Automaton> {
    let start = [random.between((-0.5, -0.35)), v, a + 0.1 * v];
    Request { goal_mode: track::Mode::Far, ..from_to(&start, &[random.between((1.5, 5.0))]) }
}

#[test]
fn a_start_that_is_too_fast_recovers_where_a_guard_is_too_near_for_a_stop() {
    let mut random = Random(2);
    for _ in 0..20 {
        let (excess, a) = (random.log_between((1e-3, 0.05)), random.between((-0.1, 0.3)));
        let request = Request { recovers: true, ..passing(TOP_SPEED + excess, a, &mut random) };
        let soonest = soonest_return(excess, a);
        let back = checked::<_, f64>(&request, SLIDE).recovered();
        assert!(soonest * 0.98 <= back && back <= soonest + 0.005, "{back} against {soonest}: {request:?}");
        checked::<_, f32>(&request, SLIDE);
    }
}

/// With its speed waived, a start that all but coasts would keep every bound on a loop of hours.
#[test]
fn a_recovery_makes_no_loop_where_a_stop_only_just_fits_before_a_guard() {
    for x in [-0.56, -0.57, -0.58, -0.6, -0.63, -0.66] {
        let [within, past] = [1.499, 1.508].map(|v| {
            let request = from_to::<track::Automaton>(&[x, v, 0.15], &[2.66]);
            checked::<_, f64>(&Request { goal_mode: track::Mode::Far, recovers: true, ..request }, SLIDE).duration()
        });
        assert!(past < within * 1.1, "{past} against {within}, from {x}");
    }
}

#[test]
fn a_hard_input_at_the_start_costs_no_time_on_the_way_through_a_guard() {
    let mut random = Random(3);
    for _ in 0..40 {
        let eased = passing(random.between((1.0, 1.4)), random.between((-0.8, 0.3)), &mut random);
        let hard = Request { input: Some(widened!([random.between((-TOP_JERK, TOP_JERK))])), ..eased.clone() };
        let [eased, hard] = [eased, hard].map(|request| checked::<_, f64>(&request, SLIDE).duration());
        assert!(hard < eased * 1.02, "{hard} against {eased}");
    }
}

#[test]
fn a_motor_whose_currents_no_voltage_holds_at_its_speed_needs_no_start_input() {
    let margin = crate::support::scenarios::motor().margin;
    for state in [[-13.248, 136.859, -6.894, 21.788], [-3.8, -113.685, -9.915, -25.034], [0.0, 190.0, 2.0, 25.0]] {
        let request = from_to::<plants::motor::Automaton>(&state, &[-11.9, -4.6]);
        checked::<_, f64>(&request, margin);
        checked::<_, f32>(&request, margin);
    }
}

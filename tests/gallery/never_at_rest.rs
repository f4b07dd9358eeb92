//! Plants with a least speed, for which a guess that stops anywhere is no guess.

use std::f64::consts::TAU;

fha_runtime::fha! {
    mod belt {
        state x, v;
        input force;
        flat x;
        require 2 <= v <= 6 && abs(force) <= 1;
        der(x) = v;
        der(v) = force - 0.05 * v;
    }
}

#[test]
fn waypoints_on_the_way_cost_a_belt_little_time() {
    use belt::{Flat, Mode, Planner, State};
    let mut random = fastrand::Rng::with_seed(11);
    for _ in 0..60 {
        let mut between = |low: f64, high: f64| low + (high - low) * random.f64();
        let (start, speed) = (State { x: 0.0, v: between(2.5, 4.0) }, between(2.5, 4.0));
        let mut x = 0.0;
        let waypoints = [(); 3].map(|()| {
            x += between(1.0, 30.0);
            (0, Flat { x })
        });
        let goal = Flat { x: x + between(5.0, 30.0) };
        let request = Planner::default().start(Mode::Only, start).goal(Mode::Only, goal);
        let request = request.goal_derivative(1, Flat { x: speed });
        let [direct, via] = [request, request.via(&waypoints)].map(|it| it.plan::<4>().unwrap().duration());
        assert!(via < 1.05 * direct, "{via} against {direct}");
    }
}

fha_runtime::fha! {
    mod boat {
        state x, y, heading;
        input speed, turn_rate;
        flat x, y;
        require 0.2 <= speed <= 1 && abs(turn_rate) <= 1;
        der(x) = speed * cos(heading);
        der(y) = speed * sin(heading);
        der(heading) = turn_rate;
    }
}

/// The shortest way from the origin, along the x axis, of a unit circle's arc, a line and another arc (Dubins).
fn arc_line_arc(x: f64, y: f64, heading: f64) -> f64 {
    let length = |[first, last]: [f64; 2]| {
        let (along, across) = (x - last * heading.sin(), y + last * heading.cos() - first);
        let line = (along.powi(2) + across.powi(2) - (first - last).powi(2)).sqrt();
        let course = across.atan2(along) + (first - last).atan2(line);
        (first * course).rem_euclid(TAU) + line + (last * (heading - course)).rem_euclid(TAU)
    };
    [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]].map(length).into_iter().fold(f64::INFINITY, f64::min)
}

#[test]
fn a_boat_turns_to_its_goal_without_a_loop() {
    use boat::{Flat, Mode, Planner, State};
    for (x, y, heading) in
        [(5.1, 0.03, 1.1), (-0.75, 3.5, 1.5), (3.9, -2.2, 0.85), (-0.9, -7.2, -0.85), (5.9, 4.4, -1.2)]
    {
        let velocity = Flat { x: 0.98 * f64::cos(heading), y: 0.98 * f64::sin(heading) };
        let request = Planner::default().start(Mode::Only, State::default()).goal(Mode::Only, Flat { x, y });
        let duration = request.goal_derivative(1, velocity).plan::<1>().unwrap().duration();
        // At full speed, that path keeps the bounds.
        let ratio = duration / arc_line_arc(x, y, heading);
        assert!((0.85..1.1).contains(&ratio), "to {x}, {y} in {ratio} times the time");
    }
}

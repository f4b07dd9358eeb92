//! Ways round pillars. The rover's has a radius of 1, and stands at the origin.

use crate::support::request::{Aim, Request};
use crate::support::scenarios::{self, Margin};
use crate::support::widened;
use crate::{checked, from_to, planned};
use plants::rover::Automaton;

#[test]
fn a_goal_straight_behind_a_pillar_is_reached_however_little_it_lies_to_the_side() {
    for (start, goal) in [(-0.013, -0.013), (1e-6, 1e-6), (0.0, 1e-9), (0.2, 0.2001)] {
        let request = Request { dwells: vec![12.0], ..from_to::<Automaton>(&[start, -3.9], &[goal, 1.2]) };
        planned::<_, f64>(&request, &scenarios::rover());
    }
}

#[test]
fn a_goal_box_may_be_free_only_in_a_far_corner() {
    let aim = Aim::Box([widened!([-0.3, 0.5]), widened!([0.95, 0.6])]);
    planned::<_, f64>(&Request { aim, ..from_to::<Automaton>(&[-3.0, 0.1], &[]) }, &scenarios::rover());
}

#[test]
fn a_moving_start_takes_the_side_that_it_heads_for() {
    // The straight line passes below the centre.
    let free = from_to::<Automaton>(&[-1.6, -1.3, 0.0, 1.1], &[0.5, 1.35, 0.4, 0.6]);
    let guided = Request { waypoints: vec![(0, vec![-0.8, 0.65])], ..free.clone() };
    let [free, guided] = [free, guided].map(|request| planned::<_, f64>(&request, &scenarios::rover()));
    assert!(free < 1.03 * guided, "{free} against {guided}");
}

#[test]
fn a_start_that_skims_the_pillar_is_not_sent_on_a_wide_loop() {
    let request = from_to::<Automaton>(&[1.2789, 0.3406, -1.1645, 0.2349], &[-2.447, -1.0159]);
    let duration = planned::<_, f64>(&request, &scenarios::rover());
    assert!(duration < 3.4, "{duration}");
}

fha_runtime::fha! {
    mod yard {
        state x, y, vx, vy;
        input fx, fy;
        flat x, y;
        require hypot(x - 5.6, y - 1) >= 1.3 && hypot(x - 9.8, y + 0.6) >= 0.66 && hypot(x - 9.7, y - 0.7) >= 0.83;
        require hypot(fx, fy) <= 2 && hypot(vx, vy) <= 2;
        der(x) = vx;
        der(y) = vy;
        der(vx) = fx;
        der(vy) = fy;
    }
}

#[test]
fn a_way_round_one_pillar_does_not_end_between_two_that_touch() {
    let margin: Margin = |x, u| {
        let pillars = [[5.6, 1.0, 1.3], [9.8, -0.6, 0.66], [9.7, 0.7, 0.83]];
        let clearances = pillars.map(|[at_x, at_y, radius]| (x[0] - at_x).hypot(x[1] - at_y) / radius - 1.0);
        clearances.into_iter().fold(1.0 - x[2].hypot(x[3]).max(u[0].hypot(u[1])) / 2.0, f64::min)
    };
    let duration = checked::<yard::Automaton, f64>(&from_to(&[], &[12.0, 0.0]), margin).duration();
    // The straight line would take 7 s.
    assert!(duration < 7.7, "{duration}");
}

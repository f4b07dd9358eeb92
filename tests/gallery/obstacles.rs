//! Ways round the rover's pillar, which has a radius of 1.

use crate::support::request::{Aim, Request};
use crate::support::{scenarios, widened};
use crate::{from_to, planned};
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

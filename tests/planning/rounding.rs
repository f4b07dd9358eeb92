//! Requests in `f32` beside a singularity, where rounding can break the promise. A refusal keeps it too.

use crate::support::request::{Aim, Request};
use crate::support::scenarios::{self, Scenario};
use crate::support::{promise, widened};
use fha_runtime::Model;

fn keeps_the_promise<M: Model>(request: &Request<M>, scenario: &Scenario) {
    promise::check(&request.plan::<f64>().unwrap(), request, scenario.margin).unwrap();
    if let Ok(plan) = request.plan::<f32>() {
        promise::check(&plan, request, scenario.margin).unwrap();
    }
}

#[test]
fn the_steering_of_a_car_that_all_but_stops_does_not_scatter() {
    use plants::car::{Automaton, Mode};
    let start = [-11.433761184009569, -12.251115303583546, 1.4735812518778852];
    let goal = [
        [-33.72844954574096, 17.010494809971622],
        [-0.019024423901640605, 0.011968399807250172],
        [0.22271735960069589, -0.1401904097157171],
    ];
    let request = Request::<Automaton> {
        input: Some(widened!([5.204464327108527, 0.012806694201830109])),
        goal: widened!(goal.as_flattened()),
        duration: Some(10.935388347797437),
        ..Request::new(Mode::Drive, widened!(start))
    };
    keeps_the_promise(&request, &scenarios::car());
}

#[test]
fn the_speed_of_an_aircraft_in_a_violent_stop_does_not_scatter() {
    use plants::vtol::{Automaton, Mode};
    let start = [
        [6.6653511081383146, 6.380731315249319, 0.010960910449089294],
        [-0.023615754131378473, 0.22803056160720936, -0.0004652716624590954],
    ];
    let request = Request::<Automaton> {
        input: Some(widened!([9.885187245398201, 0.0001447788131734332])),
        aim: Aim::Rest,
        ..Request::new(Mode::Fly, widened!(start.as_flattened()))
    };
    keeps_the_promise(&request, &scenarios::vtol());
}

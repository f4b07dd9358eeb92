//! Requests where rounding can break the promise, most of them beside a singularity. In `f32` a refusal keeps it too.

use crate::support::request::{Aim, Request};
use crate::support::scenarios::{self, Scenario};
use crate::support::{promise, widened};
use crate::{checked, planned};
use fha_runtime::{Cause, Model};

fn keeps_the_promise<M: Model>(request: &Request<M>, scenario: &Scenario) {
    planned::<M, f64>(request, scenario);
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
fn the_steering_of_a_car_that_all_but_stops_does_not_step_at_the_goal() {
    use plants::car::{Automaton, Mode};
    let goal = [
        [33.564813506181856, 19.666180651576937],
        [-0.005322493379099841, -0.011827922159521945],
        [0.20039630679306686, 0.44518589600108893],
    ];
    let request = Request::<Automaton> {
        input: Some(widened!([3.565491490291221, 0.22161264806696676])),
        goal: widened!(goal.as_flattened()),
        dwells: vec![3.296147467939476],
        ..Request::new(Mode::Drive, widened!([38.91650631871255, 22.705849633196436, 2.1907392186973427]))
    };
    if let Ok(plan) = request.plan::<f32>() {
        promise::check(&plan, &request, scenarios::car().margin).unwrap();
    }
}

#[test]
fn the_steering_of_a_car_that_shoots_off_does_not_scatter_between_the_knots() {
    use plants::car::{Automaton, Mode};
    let request = Request::<Automaton> {
        input: Some(widened!([2.336626038402726, 0.06031562137028261])),
        aim: Aim::State(widened!([21.447346610348188, 29.21789823436286, 0.6114025432976203]), true),
        ranges: vec![(0.0, 10.570898770485146)],
        ..Request::new(Mode::Drive, widened!([-25.402908797704317, 4.745751064503899, -0.7843248981732257]))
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

#[test]
fn the_voltage_of_an_actuator_that_starts_without_charge_does_not_scatter() {
    use plants::microactuator::{Automaton, Mode};
    let start = [1.01010720919938, 0.002247423616031585, -0.004024836006951669];
    let request = Request::<Automaton> {
        goal: widened!([0.49458132485807965, 0.00730713300639008, -0.001483296648778686, -0.0005929835199515307]),
        dwells: vec![12.162324078213068],
        ..Request::new(Mode::Only, widened!(start))
    };
    keeps_the_promise(&request, &scenarios::microactuator());
}

#[test]
fn a_drone_does_not_flip_between_two_samples() {
    use plants::drone::{Automaton, Mode, Transition};
    let start = [
        [3.3366546906202914, 0.7521246298468551, 1.1688883757332913],
        [-0.5578567448501405, 0.057920335617575106, -0.032582226405533835],
    ];
    let goal = [
        [4.743032402438808, 0.710449213561314],
        [-0.08472706109627713, -4.459927395958263],
        [-0.017571024839515444, 0.45818886393012936],
        [-0.023971540896385937, -0.18163160495558942],
        [0.014824624547051555, -3.939801956101791],
    ];
    let request = Request::<Automaton> {
        input: Some(widened!([9.825222954544271, 0.00026143922020789264])),
        route: Some(vec![Transition::Pick, Transition::Release]),
        dwells: vec![0.7310362518702292, 0.39456485608308733, 0.0],
        goal: widened!(goal.as_flattened()),
        ..Request::new(Mode::Empty, widened!(start.as_flattened()))
    };
    if let Ok(plan) = request.plan::<f32>() {
        promise::check(&plan, &request, scenarios::drone().margin).unwrap();
    }
}

#[test]
fn a_charger_reaches_a_guard_whose_terms_are_larger_than_its_charge() {
    use plants::charger::{Automaton, Mode};
    let request = Request::<Automaton> {
        goal_mode: Mode::Taper,
        goal: widened!([0.793000488389801, 0.03329929894053153]),
        ..Request::new(Mode::Bulk, widened!([0.618474837507553]))
    };
    keeps_the_promise(&request, &scenarios::charger());
}

#[test]
fn a_converter_far_from_the_origin_starts_at_its_voltage() {
    use plants::boost::Transition::{Connect, Disconnect};
    use plants::boost::{Automaton, Mode};
    let dwells = [
        0.008709634397823462,
        0.008217709784738793,
        0.02374774903809822,
        0.04242731770982119,
        0.004795086347790891,
        0.02428664456296255,
        0.014687190293632456,
    ];
    let request = Request::<Automaton> {
        route: Some([Disconnect, Connect].repeat(3)),
        dwells: dwells.into(),
        goal: widened!([294783.99226393335]),
        ..Request::new(Mode::Heavy, widened!([24266.917363976663, 1206.6544832048671]))
    };
    if let Ok(plan) = request.plan::<f32>() {
        promise::check(&plan, &request, scenarios::boost().margin).unwrap();
    }
}

#[test]
fn the_rope_of_a_crane_far_from_the_origin_does_not_scatter() {
    use plants::crane::{Automaton, Mode};
    let request = Request::<Automaton> {
        goal: widened!([11.207612183857629, 838790.94318947]),
        dwells: vec![4.01770920103864],
        ..Request::new(Mode::Hoist, widened!([10.958201496475121, 838793.4275193191]))
    };
    if let Ok(plan) = request.plan::<f32>() {
        promise::check(&plan, &request, scenarios::crane().margin).unwrap();
    }
}

#[test]
fn a_leg_through_a_corner_is_not_taken_for_one_of_unbounded_speed() {
    use plants::wedge::{Automaton, Mode, Transition};
    let request = Request::<Automaton> {
        route: Some(vec![Transition::SandToGrass, Transition::GrassToSand]),
        goal: widened!([1.1822155396914438, 0.19617133408089793]),
        ..Request::new(Mode::Sand, widened!([0.716521587084304, 1.4005033519420795]))
    };
    keeps_the_promise(&request, &scenarios::wedge());
}

#[test]
fn the_heading_of_a_car_that_slows_from_a_vast_speed_does_not_step_at_the_goal() {
    use plants::car::{Automaton, Mode};
    let motion = [0.03345432065570671, 0.7808689548648765, 0.00560924242131886, -0.02003972635138706];
    let sides = [[30.26912945982628, -f64::INFINITY], [39.349868297774165, -33.10264947185152]];
    let request = Request::<Automaton> {
        input: Some(widened!([7.882996745146588, -0.07367723015474412])),
        aim: Aim::Box(sides.map(|side| widened!([&side[..], &motion].concat()))),
        ..Request::new(Mode::Drive, widened!([42.398899879305304, -45.57828387553275, 2.64079502769578]))
    };
    planned::<_, f32>(&request, &scenarios::car());
}

#[test]
fn a_start_that_only_rounding_misses_is_not_said_to_be_on_another_branch() {
    use plants::scara::{Automaton, Mode};
    let request = Request::<Automaton> {
        aim: Aim::Rest,
        dwells: vec![1.0],
        ..Request::new(Mode::Reach, widened!([-3.0373834277135456, 0.16604099596672756]))
    };
    keeps_the_promise(&request, &scenarios::scara());
    assert_eq!(request.plan::<f32>().err().map(|error| error.cause), Some(Cause::Rounding("elbow")));
}

#[test]
fn an_arm_that_is_nearly_straight_starts_with_its_measured_input() {
    use plants::scara::{Automaton, Mode};
    let request = Request::<Automaton> {
        input: Some(widened!([-2.1202701630834424, 4.456671938361144])),
        goal: widened!([-0.13599432885259066, 0.8501821791516305]),
        ..Request::new(Mode::Reach, widened!([1.5036095129285227, 0.2895216933820081]))
    };
    planned::<_, f32>(&request.dwell(0.5255954143485394), &scenarios::scara());
}

#[test]
fn a_cell_is_charged_to_just_the_level_that_ends_the_charge() {
    use plants::charger::{Automaton, Mode};
    for (charge, time) in [(0.929, 0.51), (0.948, 0.59), (0.898, 0.81)] {
        let start = Request::<Automaton>::new(Mode::Taper, widened!([charge]));
        let request = Request { goal_mode: Mode::Full, goal: widened!([0.95]), dwells: vec![time, 0.2], ..start };
        planned::<_, f64>(&request, &scenarios::charger());
        planned::<_, f32>(&request, &scenarios::charger());
    }
}

#[test]
fn a_tank_that_need_only_cool_is_not_heated() {
    use plants::heat_pump::{Automaton, Cost, Mode};
    for (from, to) in [(52.33, 51.12), (58.12, 57.25), (58.56, 58.36)] {
        let start = Request::<Automaton>::new(Mode::Standby, widened!([from]));
        let request = Request { goal: widened!([to]), route: Some(vec![]), cost: Some(Cost::Electricity), ..start };
        let used = checked::<_, f32>(&request, scenarios::heat_pump().margin).cost(Cost::Electricity);
        // Beside the heat that the water gives off, at 200 kJ/K.
        assert!(f64::from(used) < 0.01 * 200.0 * (from - to), "{used} kJ from {from} to {to}");
    }
}

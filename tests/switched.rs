//! Set points, curved guards, held states and one-way processes, as the generated items show them.

use fha_runtime::{Model, fha};

fha! {
    mod boiler {
        param low = 55, high = 65;
        state heat;
        input power;
        flat heat;
        der(heat) = power;
        mode Fast   { invariant heat <= high; }
        mode Gentle { invariant heat >= low; }
        transition Reached: Fast -> Gentle when heat >= high;
        transition Cooled: Gentle -> Fast when heat <= low;
    }
}

fha! {
    mod cell {
        param radius = 1;
        switch armed;
        state x, y;
        input u, w;
        flat x, y;
        require x <= 0 || y >= ln(x) - 9;
        der(x) = u;
        der(y) = w;
        initial Far;
        mode Far {}
        mode Near { invariant hypot(x, y) <= radius; dwell 2..; }
        transition Enter: Far -> Near when armed && x^2 + y^2 <= radius^2 && y >= 0;
    }
}

fha! {
    mod winch {
        param load = 3;
        switch running;
        state angle, speed;
        input torque;
        flat rope = 2 * angle;
        der(angle) = speed;
        mode Braked  { invariant !running && speed == 0; held angle, speed; flat torque; der(speed) = 0; }
        mode Running { invariant running; der(speed) = torque - load; }
        transition Release: Braked -> Running when running && torque >= load;
        transition Brake: Running -> Braked;
    }
}

#[test]
fn the_step_reads_the_set_points() {
    use boiler::{Mode::*, Transition::*, *};
    let (at, moved) = (|heat| [Flat { heat }, Flat::default()], Params { low: 40.0, high: 50.0 });
    assert_eq!([64.9, 65.0].map(|heat| step(Fast, Switches {}, &at(heat))), [Step::Stay, Step::Fire(Reached)]);
    let steps = [49.9, 50.0].map(|heat| step_with(Fast, &moved, Switches {}, &at(heat)));
    assert_eq!(steps, [Step::Stay, Step::Fire(Reached)]);

    let set = switchings(&[Reached], Switches {}).next().unwrap().unwrap().set;
    assert_eq!(set.to_string(), "heat == high");
    assert_eq!([50.0, 65.0, 66.0].map(|heat| set.contains(&at(heat))), [false, true, false]);
    assert!(set.contains_with(&moved, &at(50.0)));
}

#[test]
fn set_points_that_make_the_design_faulty_are_named() {
    use boiler::{Automaton, Mode, Params};
    let broken =
        |low, high| Automaton::broken_by_params(Mode::Fast, &Automaton::constants::<f32>(&Params { low, high }));
    assert_eq!(broken(64.9, 65.0), None);
    assert_eq!(broken(65.0, 65.0), Some("high > low (so that Reached → Cooled → Reached cannot fire for ever)"));
    assert!(broken(70.0, 65.0).is_some());
}

#[test]
fn a_curved_guard_fires_where_it_is_written() {
    use cell::{Mode::*, Transition::*, *};
    let at = |x, y| [Flat { x, y }, Flat::default()];
    for index in 0..400 {
        let (x, y) = (f64::from(index % 20) * 0.13 - 1.3, f64::from(index / 20) * 0.13 - 1.3);
        for armed in [false, true] {
            let fires = armed && x.hypot(y) <= 1.0 && y >= 0.0;
            assert_eq!(step(Far, Switches { armed }, &at(x, y)), if fires { Step::Fire(Enter) } else { Step::Stay });
        }
        assert_eq!(step(Near, Switches::default(), &at(x, y)) == Step::Stay, x.hypot(y) <= 1.0);
    }
    let switching = switchings(&[Enter], Switches { armed: true }).next().unwrap().unwrap();
    let places = [(0.6, 0.8), (0.2, 0.0), (0.6, -0.8), (0.2, 0.2), (2.0, 0.0)];
    assert_eq!(places.map(|(x, y)| switching.set.contains(&at(x, y))), [true, true, false, false, false]);
}

#[test]
fn an_alternative_that_is_not_defined_does_not_hide_one_that_holds() {
    use cell::{Automaton, Mode::Near};
    let limits = Automaton::mode(Near).limits;
    let choice = limits.iter().position(|limit| format!("{:?}", limit.origin).contains("ln(x)")).unwrap();
    let (constants, flag) =
        (Automaton::constants(&Default::default()), fha_runtime::__private::Vector([-0.5, 0.0, 0.0, 0.0]));
    let (sides, slopes) = Automaton::slopes::<f64>(Near, &constants, &flag);
    assert_eq!((sides[choice], &slopes.0[usize::from(limits[choice].first)..][..2]), ([0.5, 0.0], &[-1.0, 0.0][..]));
}

#[test]
fn a_one_way_process_has_a_start_and_no_way_back() {
    use cell::{Mode::*, *};
    assert_eq!((Mode::INITIAL, Near.next_hop(Far), routes(Near, Far).count()), (Far, None, 0));
    assert!(DOT.contains("start -> m0") && DOT.contains("dwell 2..") && MERMAID.contains("--> m0"));
}

#[test]
fn a_held_state_stands_still_and_is_no_field() {
    use winch::{Mode::*, *};
    let (params, state, input) = (Params::default(), State { angle: 4.0, speed: 0.0 }, Input { torque: 2.0 });
    assert_eq!(dynamics(Braked, &params, &state, &input), State { angle: 0.0, speed: 0.0 });
    assert_eq!(flat_outputs(Braked, &params, &state, &input), Flat { rope: 0.0, torque: 2.0 });
    assert_eq!((Automaton::NAMES.outputs, Automaton::NAMES.hidden), (&["rope", "torque"][..], &["angle"][..]));
    assert!(DOT.contains("speed == 0 && !running\\nheld angle, speed".replace("&&", "&amp;&amp;").as_str()));
}

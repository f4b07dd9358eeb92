//! The generated enums, tables, conversions and pictures, for written and derived automata.

use fha_runtime::nalgebra::SVector;
use fha_runtime::{Model, fha};
use plants::{clutch, dc_network, gearbox, reservoir, tank, tank_derived};

fha! {
    mod detour {
        switch a, b;
        state x;
        input u;
        flat x;
        der(x) = u;
        mode Start  { invariant !a && !b; }
        mode Middle { invariant a && !b; }
        mode End    { invariant b; }
        transition Direct: Start -> End cost 5;
        transition First: Start -> Middle priority 1;
        transition Second: Middle -> End cost 1.5;
        transition Home: End -> Start;
    }
}

macro_rules! tank_with {
    ($name:ident: $selection:ident) => {
        fha! {
            mod $name {
                switch valve;
                state level;
                input inflow;
                flat level;
                let full = level > 5;
                der(level) = inflow - (0.5 + 0.8 * valve) * sqrt(level) - if full { 0.2 * sqrt(level - 5) } else { 0 };
                transitions $selection;
            }
        }
    };
}
tank_with!(single: single);
tank_with!(minimal: minimal);

#[test]
fn the_tables_are_constant_and_routes_are_cheapest() {
    use detour::{Mode::*, Transition::*, *};
    const HOP: Option<Transition> = Start.next_hop(End);
    const ENDS: (Mode, Mode, &str) = (Second.source(), Second.target(), Second.name());
    assert_eq!((HOP, ENDS), (Some(First), (Middle, End, "Second")));
    assert_eq!((End.next_hop(End), Middle.next_hop(Start)), (None, Some(Second)));
    assert_eq!(Start.outgoing(), [First, Direct]);
    assert_eq!(Mode::ADJACENCY, [[false, true, true], [false, false, true], [true, false, false]]);
    assert_eq!(Transition::ALL.map(Transition::cost), [5.0, 1.0, 1.5, 1.0]);
    assert_eq!(Transition::ALL.map(Transition::is_redundant), [true, false, false, false]);
    assert_eq!(format!("{Middle:>8}"), "  Middle");
}

#[test]
fn structs_convert_to_and_from_vectors() {
    let params = SVector::from(tank::Params::<f32>::default());
    assert_eq!(params.as_slice(), [0.5, 0.8, 0.2]);
    assert_eq!(tank::Params::from(params * 2.0), tank::Params { c_out: 1.0, c_valve: 1.6, c_overflow: 0.4 });
    assert_eq!(detour::Params::<f64>::from(SVector::from(detour::Params::default())), detour::Params::default());
}

#[test]
fn the_forward_model_resets_and_recomputes() {
    use clutch::*;
    let (params, state) = (Params::<f64>::default(), State { w1: 8.0, w2: 4.0 });
    let locked = reset(Transition::Lock, &params, &state, &Input::default());
    assert!((locked.w1 - 5.0).abs() < 1e-14);
    let rate = dynamics(Mode::Locked, &params, &locked, &Input { t1: 1.7, t2: 99.0 });
    assert!((rate.w1 - 1.0).abs() < 1e-14 && rate.w2 == 0.0);

    let (stale, input) = (dc_network::State::default(), dc_network::Input { v_in1: 7.0_f64, v_in2: 0.0 });
    let outputs = dc_network::flat_outputs(dc_network::Mode::Idle, &Default::default(), &stale, &input);
    assert!((outputs.v_load - 2.0).abs() < 1e-14);
}

#[test]
fn the_papers_plants_need_no_optimiser() {
    assert_eq!([tank::Automaton::PLAIN, dc_network::Automaton::PLAIN, gearbox::Automaton::PLAIN], [true, true, false]);
}

#[test]
fn the_derived_tank_is_the_written_one() {
    use tank_derived::Mode::*;
    let modes = [NotValveNotFull, ValveNotFull, NotValveFull, ValveFull];
    assert_eq!((tank_derived::Mode::ALL.len(), tank_derived::Transition::ALL.len()), (4, 12));
    let derive = |written: tank::Transition| {
        let name = format!("{}To{}", modes[written.source() as usize], modes[written.target() as usize]);
        tank_derived::Transition::ALL.into_iter().find(|derived| derived.name() == name).unwrap()
    };
    use tank::Transition::*;
    let route = [E1, E6, E11, E5, E7, E2, E9, E10, E3, E12, E8, E4];
    let written = tank::Planner::<f64>::default().start(tank::Mode::Low, tank::State { level: 0.8 });
    let written =
        written.goal(tank::Mode::Low, tank::Flat { level: 0.8 }).route(&route).dwell(16.0).plan::<16>().unwrap();
    let route = route.map(derive);
    let derived = tank_derived::Planner::<f64>::default().start(NotValveNotFull, tank_derived::State { level: 0.8 });
    let derived = derived
        .goal(NotValveNotFull, tank_derived::Flat { level: 0.8 })
        .route(&route)
        .dwell(16.0)
        .plan::<16>()
        .unwrap();
    for time in (0..=2080).map(|tick| f64::from(tick) / 10.0) {
        let (written, derived) = (written.sample(time), derived.sample(time));
        assert_eq!((modes[written.mode as usize], written.switches.valve), (derived.mode, derived.switches.valve));
        assert_eq!(written.state.level, derived.state.level);
        assert!((written.input.inflow - derived.input.inflow).abs() < 1e-14);
    }
}

#[test]
fn single_and_minimal_leave_eight_and_four() {
    assert_eq!((single::Transition::ALL.len(), minimal::Transition::ALL.len()), (8, 4));
    assert!(single::Transition::ALL.into_iter().all(single::Transition::is_redundant));
    assert!(!minimal::Transition::ALL.into_iter().any(minimal::Transition::is_redundant));
    use minimal::{Flat, Mode, Planner, State};
    for goal in Mode::ALL {
        let level = if goal.name().ends_with("NotFull") { 2.0 } else { 7.0 };
        let planner = Planner::<f64>::default().start(Mode::NotValveNotFull, State { level: 1.0 });
        let plan = planner.goal(goal, Flat { level }).dwell(16.0).plan::<4>().unwrap();
        assert_eq!(plan.sample(plan.duration()).mode, goal);
    }
}

#[test]
fn impossible_combinations_and_distant_transitions_are_dropped() {
    use reservoir::{Mode, Transition};
    // Eight settings of the outlets at each of four levels; three outlets to toggle, and three thresholds to cross.
    assert_eq!((Mode::ALL.len(), Transition::ALL.len()), (8 * 4, 32 * 3 + 8 * 3 * 2));
    let levels = ["NotWeirNotSpillwayNotCrest", "WeirNotSpillwayNotCrest", "WeirSpillwayNotCrest", "WeirSpillwayCrest"];
    let level = |mode: Mode| levels.iter().position(|level| mode.name().ends_with(&format!("Mill{level}"))).unwrap();
    assert!(Transition::ALL.iter().all(|it| level(it.source()).abs_diff(level(it.target())) <= 1));
}

#[test]
fn the_pictures_show_every_mode_and_transition_as_text() {
    assert_eq!((tank::DOT.matches(" -> ").count(), tank::MERMAID.matches(" -->").count()), (12, 12));
    assert!(tank::DOT.contains(r#"m1 [label="LowOpen\nlevel <= 5 &amp;&amp; valve"];"#));
    assert!(gearbox::MERMAID.contains(r#"m0 -->|"Up<br>v #62;= v#95;up"| m1"#), "{}", gearbox::MERMAID);
}

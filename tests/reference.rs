//! The derived Φ and Ψ, and the forward model, against tables that were computed forwards with SymPy.

use fha_runtime::Model;
use fha_runtime::nalgebra::SVector;
use std::collections::HashMap;

/// Each line's mode, and its numbers by column.
fn lines(table: &str) -> Vec<(&str, HashMap<&str, f64>)> {
    let mut lines = table.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let header = lines.next().unwrap();
    let numbers = |line: &[&str]| line[1..].iter().map(|cell| cell.parse().unwrap_or(0.0)).collect::<Vec<f64>>();
    lines.map(|line| (line[0], header[1..].iter().copied().zip(numbers(&line)).collect())).collect()
}

fn assert_close(names: &[&str], values: &[f64], line: &HashMap<&str, f64>, prefix: &str) {
    for (name, value) in names.iter().zip(values) {
        let expected = line[&*format!("{prefix}{name}")];
        assert!((value - expected).abs() <= 1e-9 * expected.abs().max(1.0), "{prefix}{name} is {value} in {line:?}");
    }
}

macro_rules! matches_table {
    ($($model:ident: $table:literal $(as $modes:expr)?),* $(,)?) => {$(
        #[test]
        fn $model() {
            use plants::$model::{Automaton, Flag, Mode, Params, flat_outputs, inverse};
            let (names, params) = (Automaton::NAMES, Params::default());
            let modes = Mode::ALL.map(Mode::name);
            $(let modes = modes.map($modes);)?
            let lines = lines(include_str!(concat!("../reference/", $table, ".csv")));
            assert!(modes.iter().all(|mode| lines.iter().any(|line| line.0 == *mode)));
            for (mode, line) in lines {
                let mode = Mode::ALL[modes.iter().position(|name| *name == mode).unwrap()];
                let flag: Flag<f64> = std::array::from_fn(|order| {
                    let values = names.outputs.iter().map(|name| line[&*format!("d{order}_{name}")]);
                    SVector::<f64, { Automaton::NAMES.outputs.len() }>::from_iterator(values).into()
                });
                let (state, input) = inverse(mode, &params, &flag);
                assert_close(names.states, SVector::from(state).as_slice(), &line, "");
                assert_close(names.inputs, SVector::from(input).as_slice(), &line, "");
                let outputs = SVector::from(flat_outputs(mode, &params, &state, &input));
                let used = Automaton::mode(mode).outputs.iter().take_while(|output| output.is_some()).count();
                assert_close(&names.outputs[..used], outputs.as_slice(), &line, "d0_");
            }
        }
    )*};
}

fn written_name(derived: &str) -> &str {
    match derived {
        "NotValveNotFull" => "Low",
        "NotValveFull" => "High",
        "ValveNotFull" => "LowOpen",
        _ => "HighOpen",
    }
}

matches_table! {
    boost: "boost",
    car: "car",
    clutch: "clutch",
    corridor: "corridor",
    dc_network: "dc_network",
    drone: "drone",
    elastic_joint: "elastic_joint",
    gearbox: "gearbox",
    hopper: "hopper",
    tank: "tank",
    tank_derived: "tank" as written_name,
    two_tanks: "two_tanks",
}

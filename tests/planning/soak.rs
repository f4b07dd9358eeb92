//! The short form of `cargo bench --bench soak`.

use crate::support::scenarios::{self, every_model};
use crate::support::soak::{Tally, soak};

const REQUESTS: usize = 16;

fn judge(tallies: [Tally; 2]) {
    for tally in &tallies {
        assert!(tally.wrong.is_empty(), "{}", tally.wrong.join("\n"));
        assert!(tally.feasible > tally.requests / 10 && tally.planned >= tally.feasible - tally.missed.len());
    }
    let missed = [&tallies[0].missed[..], &tallies[1].missed].concat();
    assert!(100 * missed.len() <= tallies[0].feasible + tallies[1].feasible, "{}", missed.join("\n"));
}

macro_rules! soak_tests {
    ($($model:ident),*) => {$(
        #[test]
        fn $model() {
            type Model = plants::$model::Automaton;
            judge([soak::<Model, f64>(&scenarios::$model(), REQUESTS, 1), soak::<Model, f32>(&scenarios::$model(), REQUESTS, 1)]);
        }
    )*};
}

every_model!(soak_tests);

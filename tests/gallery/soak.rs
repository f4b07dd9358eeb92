//! The short form of `cargo bench --bench soak`. `REQUESTS=N` makes it longer.

use crate::support::scenarios::{self, every_model};
use crate::support::soak::{Tally, soak};

fn requests() -> usize {
    std::env::var("REQUESTS").map_or(150, |count| count.parse().unwrap())
}

fn judge(tallies: [Tally; 2]) {
    for tally in &tallies {
        assert!(tally.wrong.is_empty(), "{}", tally.wrong.join("\n"));
        assert!(tally.planned >= tally.feasible - tally.missed.len());
        assert!(tally.feasible > tally.requests / 10, "only {} were feasible", tally.feasible);
        let Tally { feasible_replans, missed_replans, .. } = *tally;
        assert!(10 * missed_replans < feasible_replans, "{missed_replans} of {feasible_replans} replans were refused");
    }
    let missed = [&tallies[0].missed[..], &tallies[1].missed].concat();
    assert!(100 * missed.len() <= tallies[0].feasible + tallies[1].feasible, "{}", missed.join("\n"));
}

macro_rules! soak_tests {
    ($($model:ident),*) => {$(
        #[test]
        fn $model() {
            type Model = plants::$model::Automaton;
            judge([soak::<Model, f64>(&scenarios::$model(), requests(), 1), soak::<Model, f32>(&scenarios::$model(), requests(), 1)]);
        }
    )*};
}

every_model!(soak_tests);

// Plans are nearly as short as Ruckig's. `benches/run` takes more moves, and times them.
include!("../../support/ruckig.rs");

fn main() {
    let untimed: Clock = |work| {
        work();
        1.0
    };
    for race in races(15, 1, untimed) {
        let is_near = race.durations.iter().all(|ratio| (0.999..=1.10).contains(ratio));
        assert!(race.refused == 0 && is_near && race.durations[7] <= 1.02, "{race:?}");
    }
}

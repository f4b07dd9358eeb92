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
    // The limits, the start, the goal and Ruckig's duration, for moves whose last arc is so short that it is easily lost.
    for (limits, start, goal, best) in [
        ([1.518434282, 2.038565371, 3.6932956], [0.0, -0.04597024291, 0.6574679509], -0.0005749260378, 0.338309),
        ([1.674630605, 5.800078914, 26.21943429], [0.0, 0.04847051517, -2.162212704], -0.002470809863, 0.176645),
        ([2.200283605, 8.749846858, 236.5371166], [0.0, 0.06267407326, -5.390408089], 0.0004797701497, 0.024328),
        ([2.900362657, 3.111575759, 28.50212593], [0.0, 0.3571619543, -0.09946641558], 0.0273934413, 0.362458),
    ] {
        let ratio = ours!(one)(limits, &start, &[goal]).unwrap() / best;
        assert!((0.999..=1.10).contains(&ratio), "from {start:?} to {goal}: {ratio}");
    }
}

//! A cursor does not drift.

use fha_runtime::Cursor;
use plants::tank;

#[test]
fn a_kilohertz_cursor_in_f32_is_right_after_a_day() {
    use tank::{Flat, Mode, Planner, State, Transition::E1};
    // A day at rest, then a move of one second, in which `f32` has only 128 distinct times.
    let request =
        Planner::<f32>::default().start(Mode::Low, State { level: 1.0 }).goal(Mode::LowOpen, Flat { level: 4.0 });
    let plan =
        request.route(&[E1]).switch_at(&[(0, Flat { level: 1.0 })]).dwells(&[86_400.5, 1.0]).plan::<2>().unwrap();
    let mut cursor = Cursor::new(1000.0).unwrap();
    assert!((0..86_400_500).all(|_| cursor.step(&plan).mode == Mode::Low));
    for s in (0..=1000).map(|tick| f64::from(tick) / 1000.0) {
        let now = cursor.step(&plan);
        assert!(
            now.mode == Mode::LowOpen
                && (f64::from(now.state.level) - (1.0 + 3.0 * s * s * (3.0 - 2.0 * s))).abs() < 1e-5,
            "{s}"
        );
    }
}

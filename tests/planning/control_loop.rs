//! What firmware relies on: no allocation, and a cursor that keeps to the plan.

use crate::support::paper::{network_plan, tank_plan};
use fha_runtime::Cursor;
use plants::{drone, tank};
use std::hint::black_box;

#[test]
fn nothing_allocates() {
    let counted = allocation_counter::measure(|| {
        let (plan, network) = (tank_plan::<f32>(), network_plan());
        let hover =
            drone::Planner::<f64>::default().start(drone::Mode::Empty, drone::State { y: 2.0, ..Default::default() });
        let flight = hover.goal(drone::Mode::Loaded, drone::Flat { x: 0.0, y: 3.0 }).plan::<2>().unwrap();
        for time in 0..208_u8 {
            black_box((plan.sample(time.into()), network.sample(time.into()), flight.sample(f64::from(time) / 50.0)));
        }
        black_box((plan.events().count(), tank::routes(tank::Mode::Low, tank::Mode::High).count()));
        black_box(tank::Simulator::default().track(&mut tank::Tracker::new(plan, 10.0, 1.0).unwrap()).unwrap());
    });
    assert_eq!(counted.count_total, 0);
    assert_eq!(allocation_counter::measure(|| drop(black_box(Box::new(0)))).count_total, 1);
}

#[test]
fn a_cursor_gives_the_samples_and_then_the_goal() {
    let (plan, mut cursor) = (tank_plan::<f64>(), Cursor::new(3.0).unwrap());
    for tick in 0..700 {
        let (stepped, sampled) = (cursor.step(&plan), plan.sample(f64::from(tick) / 3.0));
        assert!(stepped.mode == sampled.mode && (stepped.input.inflow - sampled.input.inflow).abs() < 1e-12, "{tick}");
        assert_eq!(cursor.is_finished(), tick >= 624);
    }
    assert!([0.0, -1.0, f64::NAN, f64::INFINITY].into_iter().all(|rate| Cursor::new(rate).is_none()));
}

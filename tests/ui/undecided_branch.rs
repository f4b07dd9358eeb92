fha_runtime::fha! {
    mod plant {
        switch valve;
        state x;
        input u;
        flat x;
        der(x) = u - valve * x - if x > 5 { x - 5 } else { 0 };
        mode Low { invariant x <= 5; }
        mode High { invariant x >= 5 && valve; }
        transition Up: Low -> High;
        transition Down: High -> Low;
    }
}

fn main() {
    use plant::{Flat, Mode, Planner, State};
    let planner = Planner::<f64>::default().start(Mode::Low, State { x: 0.0 });
    planner.goal(Mode::High, Flat { x: 1.0 }).dwell(1.0).plan::<4>().unwrap().sample(0.5);
}

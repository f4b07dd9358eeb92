fha_runtime::fha! {
    mod plant {
        param friction = 0.1;
        state x;
        input u;
        flat x;
        der(x) = u - fricton * sqr(x);
        mode Low { invariant x <= 1; }
        mode High { invariant x > 1; }
        transition Up: Low -> Hihg;
        transition Down: High -> Low;
    }
}

fn main() {
    use plant::{Flat, Mode, Planner, State};
    let planner = Planner::<f64>::default().start(Mode::Low, State { x: 0.0 });
    planner.goal(Mode::High, Flat { x: 1.0 }).dwell(1.0).plan::<4>().unwrap().sample(0.5);
}

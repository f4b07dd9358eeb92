fha_runtime::fha! {
    mod plant {
        state x, y;
        input u, v;
        flat x, y;
        der(x) = u + exp(u) + v + v^3;
        der(y) = u + u^3 - v - exp(v);
        mode Run {}
    }
}

fn main() {
    use plant::{Flat, Mode, Planner, State};
    let planner = Planner::<f64>::default().start(Mode::Run, State { x: 0.0, y: 0.0 });
    planner.goal(Mode::Run, Flat { x: 1.0, y: 1.0 }).dwell(1.0).plan::<4>().unwrap().sample(0.5);
}

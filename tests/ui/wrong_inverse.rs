fha_runtime::fha! {
    mod plant {
        state x;
        input u;
        flat x;
        der(x) = u - 0.5 * sqrt(x);
        inverse { u = der(x) - 0.5 * sqrt(x); }
        mode Run {}
    }
}

fn main() {
    use plant::{Flat, Mode, Planner, State};
    let planner = Planner::<f64>::default().start(Mode::Run, State { x: 0.0 });
    planner.goal(Mode::Run, Flat { x: 1.0 }).dwell(1.0).plan::<4>().unwrap().sample(0.5);
}

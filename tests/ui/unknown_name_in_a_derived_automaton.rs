fha_runtime::fha! {
    mod plant {
        switch valve;
        state x;
        input u;
        flat x;
        der(x) = u - vlave * x;
    }
}

fn main() {
    use plant::{Flat, Mode, Planner, State};
    let planner = Planner::<f64>::default().start(Mode::NotValve, State { x: 0.0 });
    planner.goal(Mode::Valve, Flat { x: 1.0 }).dwell(1.0).plan::<4>().unwrap().sample(0.5);
}

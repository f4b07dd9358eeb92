fha_runtime::fha! {
    mod plant {
        switch closed;
        state x, i;
        input u;
        flat x;
        der(x) = closed * i;
        der(i) = u - x;
    }
}

fn main() {
    use plant::{Flat, Mode, Planner, State};
    let planner = Planner::<f64>::default().start(Mode::Closed, State { x: 0.0, i: 0.0 });
    planner.goal(Mode::NotClosed, Flat { x: 1.0 }).dwell(1.0).plan::<4>().unwrap().sample(0.5);
}

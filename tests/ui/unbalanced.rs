fha_runtime::fha! {
    mod plant {
        state x, v;
        input u;
        flat x;
        der(x) = v;
        mode Free {}
        mode Tied { der(v) = u; x = 2 * v; }
        transition Tie: Free -> Tied when x > 1;
        transition Cut: Tied -> Free when x < 0;
    }
}

fn main() {
    use plant::{Flat, Mode, Planner, State};
    let planner = Planner::<f64>::default().start(Mode::Free, State { x: 0.0, v: 0.0 });
    planner.goal(Mode::Tied, Flat { x: 1.0 }).dwell(1.0).plan::<4>().unwrap().sample(0.5);
}

fha_runtime::fha! {
    mod plant {
        param top = 5;
        state x;
        input u;
        flat x;
        der(x) = u;
        mode Run { invariant x^2 <= 100; }
        mode Rest {}
        transition Stop: Run -> Rest when x > 9;
        transition Go: Rest -> Run when x < top;
    }
}

fn main() {
    use plant::{Flat, Mode, Planner, State};
    let planner = Planner::<f64>::default().start(Mode::Run, State { x: 0.0 });
    planner.goal(Mode::Rest, Flat { x: 1.0 }).dwell(1.0).plan::<4>().unwrap().sample(0.5);
}

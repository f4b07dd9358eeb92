fha_runtime::fha! {
    mod plant {
        state x;
        input u;
        flat x;
        der(x) = u;
        mode Never { invariant x <= 5 && u > 0 && x > 6; }
        mode Fleeting { invariant x > 0; }
        mode Any {}
        transition A: Never -> Fleeting;
        transition B: Fleeting -> Any;
        transition C: Any -> Never;
    }
}

fn main() {
    use plant::{Flat, Mode, Planner, State};
    let planner = Planner::<f64>::default().start(Mode::Never, State { x: 0.0 });
    planner.goal(Mode::Any, Flat { x: 1.0 }).dwell(1.0).plan::<4>().unwrap().sample(0.5);
}

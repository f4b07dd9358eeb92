fha_runtime::fha! {
    mod plant {
        state x;
        input u;
        flat x;
        der(x) = u;
        mode Cold { invariant x <= 50; }
        mode Hot { invariant x >= 50; }
        transition Warm: Cold -> Hot;
        transition Cool: Hot -> Cold;
    }
}

fn main() {
    use plant::{Flat, Mode, Planner, State};
    let planner = Planner::<f64>::default().start(Mode::Cold, State { x: 0.0 });
    planner.goal(Mode::Hot, Flat { x: 1.0 }).dwell(1.0).plan::<4>().unwrap().sample(0.5);
}

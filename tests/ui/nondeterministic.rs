fha_runtime::fha! {
    mod plant {
        switch fan;
        state x;
        input u;
        flat x;
        der(x) = u;
        mode Cold { invariant x <= 50; }
        mode Hot { invariant x >= 40; }
        transition Warm: Cold -> Hot when x >= 50;
        transition Blow: Cold -> Hot when x > 45 && fan;
        transition Cool: Hot -> Cold when x <= 40;
    }
}

fn main() {
    use plant::{Flat, Mode, Planner, State};
    let planner = Planner::<f64>::default().start(Mode::Cold, State { x: 0.0 });
    planner.goal(Mode::Hot, Flat { x: 1.0 }).dwell(1.0).plan::<4>().unwrap().sample(0.5);
}

fha_runtime::fha! {
    mod plant {
        state x v;
        input u;
        flat x;
        der(x) = v;
        der(v) = u;
        mode Run { invariant x >= 0; }
        transition Bounce: Run -> Run when x <= 0 && v < 0 reset { v = -v; }
    }
}

fn main() {
    use plant::Transition::*;
    let _ = (Bounce, plant::State { x: 0.0, v: 0.0 }, plant::Planner::<f64>::default());
}

fha_runtime::fha! {
    mod plant {
        switch closed;
        state v_cap, i;
        input v_in;
        flat v_cap;
        der(v_cap) = closed * i - 0.01 * v_cap;
        der(i) = v_in - i - closed * v_cap;
        mode Off { invariant !closed; held v_cap; flat i; }
        mode On { invariant closed; }
        transition Close: Off -> On;
        transition Open: On -> Off;
    }
}

fn main() {
    let _ = plant::Mode::ALL;
}

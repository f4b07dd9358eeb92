fha_runtime::fha! {
    mod plant {
        state x;
        input u;
        flat x;
        der(x) = u;
        mode Cold { invariant x <= 50; }
        mode Hot { invariant x > 50; }
        transition Warm: Cold -> Hot;
    }
}

fn main() {
    use plant::Transition::*;
    assert_eq!(Warm.target(), plant::Mode::Hot);
}

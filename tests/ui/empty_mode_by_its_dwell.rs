fha_runtime::fha! {
    mod plant {
        state x;
        input u;
        flat x;
        der(x) = u;
        mode Soak { dwell 120..=60; }
    }
}

fn main() {
    let _ = plant::Mode::ALL;
}

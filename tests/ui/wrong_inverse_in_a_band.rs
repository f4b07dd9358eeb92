fha_runtime::fha! {
    mod plant {
        state x;
        input u;
        flat x;
        der(x) = u;
        inverse { u = der(x) + abs(x + 1e-5) - 2 * abs(x) + abs(x - 1e-5); }
    }
}

fn main() {
    let _ = plant::Mode::ALL;
}

fha_runtime::fha! {
    mod plant {
        state x;
        input u;
        flat x;
        der(x) = u + (x^100 + 1)^100;
    }
}

fn main() {
    let _ = plant::Mode::ALL;
}

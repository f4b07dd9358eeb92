fha_runtime::fha! {
    mod plant {
        state x;
        input u;
        flat x;
        der(x) = u;
        mode Low { require x <= 4; }
        mode High {}
        transition Up: Low -> High when x >= 5;
        transition Down: High -> Low when x <= 3;
    }
}

fn main() {
    let _ = plant::Mode::ALL;
}

fha_runtime::fha! {
    mod plant {
        state gear, x;
        input u;
        flat x;
        der(gear) = 0;
        der(x) = gear * u;
        mode Run { held gear; }
    }
}

fn main() {
    let _ = plant::Mode::ALL;
}

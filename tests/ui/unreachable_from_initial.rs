fha_runtime::fha! {
    mod plant {
        state x;
        input u;
        flat x;
        der(x) = u;
        initial Fill;
        mode Fill {}
        mode Mix {}
        mode Rinse {}
        transition Full: Fill -> Mix when x >= 1;
        transition Clean: Rinse -> Fill when x <= 0;
    }
}

fn main() {
    let _ = plant::Mode::ALL;
}

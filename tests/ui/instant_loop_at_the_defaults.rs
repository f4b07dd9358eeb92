fha_runtime::fha! {
    mod plant {
        param low = 70, high = 65;
        state x;
        input u;
        flat x;
        der(x) = u;
        mode Fast {}
        mode Gentle {}
        transition Reached: Fast -> Gentle when x >= high;
        transition Cooled: Gentle -> Fast when x <= low;
    }
}

fn main() {
    let _ = plant::Mode::ALL;
}

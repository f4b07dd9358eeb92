fha_runtime::fha! {
    mod plate {
        state temperature;
        input left, right;
        flat temperature;
        50 * der(temperature) = left + right - temperature^4 / 1e6;
    }
}

fn main() {}

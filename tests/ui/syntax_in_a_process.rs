fha_runtime::fha! {
    mod oven {
        state temperature;
        input heat;
        flat temperature;
        der(temperature) = heat;

        held temperature;
        initial Soak;
        initial Soak;
        mode Soak { dwell 60; }
        mode Cool { dwell 60..; dwell ..=120; }
    }
}

fn main() {}

fha_runtime::fha! {
    mod oven {
        state temperature;
        input heat;
        flat temperature;
        der(temperature) = heat;

        mode Off { held heat; }
        mode Soak { dwell temperature..; }
        transition Start: Off -> Soak;
        transition Stop: Soak -> Off;
    }
}

fn main() {}

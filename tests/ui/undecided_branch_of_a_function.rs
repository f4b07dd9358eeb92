fha_runtime::fha! {
    mod shaft {
        state angle;
        input torque;
        flat angle;
        der(angle, 2) = torque - sign(der(angle));
        mode Turn {}
    }
}

fn main() {}

fha_runtime::fha! {
    mod spindle {
        state speed;
        input torque;
        flat speed;
        require torque <= interp(speed, [0, 200, 100], [5, 3, 5]);
        require torque >= interp(speed, [0, 100], [-5]);
        der(speed) = torque;
    }
}

fn main() {}

fha_runtime::fha! {
    mod spindle {
        state speed;
        input torque;
        flat speed;
        require torque <= interp(speed, 100, [5, 3]);
        require torque >= 2 * [-5, -3];
        der(speed) = torque;
    }
}

fn main() {}

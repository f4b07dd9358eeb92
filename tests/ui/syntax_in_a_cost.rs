fha_runtime::fha! {
    mod motor {
        state speed;
        input current;
        flat speed;
        cost copper_loss = current^2, CopperLoss = 2 * current^2;
        der(speed) = current;
    }
}

fn main() {}

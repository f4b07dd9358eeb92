fha_runtime::fha! {
    mod plant {
        state x, y;
        input u, w;
        flat x, y;
        der(x) = u;
        der(y) = w;
        initial Outside;
        mode Outside {}
        mode Left {}
        mode Right {}
        transition EnterLeft: Outside -> Left when (x + 0.6)^2 + y^2 <= 1;
        transition EnterRight: Outside -> Right when (x - 0.6)^2 + y^2 <= 1;
    }
}

fn main() {
    let _ = plant::Mode::ALL;
}

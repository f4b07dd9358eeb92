fha_runtime::fha! {
    mod plant {
        switch a, b, c, d, e, f, g, h, i;
        state x;
        input u;
        flat x;
        der(x) = u;
    }
}

fn main() {
    let _ = (plant::Mode::ALL, plant::Planner::<f64>::default());
}

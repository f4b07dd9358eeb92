fha_runtime::fha! {
    mod plant {
        param M = 1, m = 0.1, l = 0.5, g = 9.81;
        state x, v, angle, rate;
        input force;
        flat x;
        der(x) = v;
        der(angle) = rate;
        (M + m) * der(v) + m * l * der(rate) = force;
        der(v) + l * der(rate) = g * angle;
        mode Balance {}
    }
}

fn main() {
    use plant::{Flat, Mode, Planner, State};
    let planner = Planner::<f64>::default().start(Mode::Balance, State { x: 0.0, ..State::default() });
    planner.goal(Mode::Balance, Flat { x: 1.0 }).dwell(1.0).plan::<4>().unwrap().sample(0.5);
}

// Under saturation the command is the nearest to the unbounded one that keeps the bounds, by a search on a grid.
macro_rules! puck {
    ($name:ident, $($bound:tt)*) => {
        fha_runtime::fha! {
            mod $name {
                state x, y, vx, vy;
                input fx, fy;
                flat x, y;
                $($bound)*
                der(x) = vx; der(y) = vy; der(vx) = fx; der(vy) = fy;
            }
        }

        fn $name([x, y, vx, vy]: [f64; 4]) -> [f64; 2] {
            use $name::*;
            let request = Planner::<f64>::default().start(Mode::Only, State::default());
            let plan = request.goal(Mode::Only, Flat::default()).dwell(1.0).plan::<1>().unwrap();
            let input = Tracker::new(plan, 100.0, 2.0).unwrap().tick(&State { x, y, vx, vy }).unwrap().input;
            [input.fx, input.fy]
        }
    };
}
puck!(free,);
// A circle, a chord, and a bound on power that reads a state.
puck!(bounded, require fx^2 + fy^2 <= 4 && fy <= 1.5 && fx * vx <= 0.3;);

fn main() {
    let mut saturated = 0;
    for step in 0..200 {
        let (angle, reach) = (0.7 * step as f64, 0.02 * 1.03_f64.powi(step));
        let state = [reach * angle.cos(), reach * angle.sin(), 0.4 * (1.3 * angle).sin(), 0.0];
        let (wanted, given) = (free(state), bounded(state));
        let keeps = |[fx, fy]: [f64; 2]| (fx.hypot(fy) - 2.0).max(fy - 1.5).max(fx * state[2] - 0.3) <= 1e-12;
        let loss = |[fx, fy]: [f64; 2]| (fx - wanted[0]).hypot(fy - wanted[1]);
        let grid = (0..401 * 401).map(|at| [at / 401, at % 401].map(|at| at as f64 * 0.01 - 2.0));
        let least = grid.filter(|&point| keeps(point)).map(loss).fold(f64::INFINITY, f64::min);
        assert!(keeps(given) && loss(given) <= least * 1.01 + 1e-9, "{given:?} for {wanted:?} at {state:?}");
        saturated += usize::from(given != wanted);
    }
    assert!((100..200).contains(&saturated));
}

//! Links every function of the language and a numerical root, so that `run` can list what they pull in.

#![no_std]
#![no_main]

use core::hint::black_box;

fha_runtime::fha! {
    mod every {
        param n = 1.7;
        state x;
        input u;
        flat x;
        require u <= 100 + sign(x) + interp(x, [0, 1], [0, 2]) + clamp(x, 0, n) + min(x, n) + max(x, n);

        let powers = sqrt(x) + cbrt(x) + powi(x, 3) + powf(x, n) + hypot(x, n) + exp(x) + ln(x) + abs(x - n);
        let circular = sin(x) + cos(x) + tan(x) + asin(x) + acos(x) + atan(x) + atan2(x, n);
        let hyperbolic = sinh(x) + cosh(x) + tanh(x) + asinh(x);
        der(x) = u + u^5 - powers - circular - hyperbolic + to_radians(x) + to_degrees(x) / 100;
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    use every::{Flat, Mode, Planner, State};
    let request = Planner::<f32>::default().start(Mode::Only, State { x: 0.2 }).goal(Mode::Only, Flat { x: 0.6 });
    let plan = black_box(request.dwell(1.0)).plan::<1>();
    firmware::exit(plan.is_ok_and(|plan| plan.sample(black_box(0.5)).input.u.is_finite()))
}

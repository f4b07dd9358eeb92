//! Derived inverses of many kinds of plant. Along a smooth flag that keeps a mode's conditions, Φ must follow the
//! forward model under Ψ, and give the flat outputs back. Flags are random, so a missing side condition shows.

use fha_runtime::__private::{Cell, Fields, Limit, Relation, Role, Vector};
use fha_runtime::{Model, fha};

type Flag<M> = Vector<<M as Model>::Entries, f64>;

fn holds(relation: Relation, value: f64) -> bool {
    if relation == Relation::Unequal { value.abs() > 0.0 } else { value > 0.0 }
}

fn is_allowed<M: Model>(mode: M::Mode, constants: &Vector<M::Constants, f64>, flag: &Flag<M>) -> bool {
    use fha_runtime::__private::Scalar;
    let in_cell = |cell: &Cell| {
        cell.rows.iter().all(|row| {
            let terms = row.terms.iter().map(|&(entry, weight)| f64::number(weight) * flag[entry.into()]);
            holds(row.relation, terms.sum::<f64>() + f64::number(row.offset))
        })
    };
    let keeps = |(limit, [left, right]): (&Limit, &[f64; 2])| holds(limit.relation, left - right);
    M::mode(mode).cells.iter().any(in_cell)
        && M::mode(mode).limits.iter().zip(M::limits(mode, constants, flag).iter()).all(keeps)
}

/// The flag a short time later, to first order; the central difference cancels the second.
fn advanced<M: Model>(flag: &Flag<M>, time: f64) -> Flag<M> {
    let mut later = *flag;
    later.iter_mut().zip(flag.iter().skip(M::NAMES.outputs.len())).for_each(|(entry, rate)| *entry += time * rate);
    later
}

fn check<M: Model>() {
    let mut seed = 0x2545_f491_4f6c_dd1d_u64;
    let mut random = || {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (seed >> 11) as f64 / (1u64 << 53) as f64
    };
    for &mode in M::MODES {
        let mut tested = 0;
        for _ in 0..200_000 {
            let (mut params, mut flag) = (M::Params::<f64>::default().to_vector(), Flag::<M>::splat(0.0));
            params.iter_mut().for_each(|param| *param *= 0.9 + 0.2 * random());
            flag.iter_mut().for_each(|entry| *entry = (random() - 0.5).signum() * 10f64.powf(3.0 * random() - 2.0));
            let constants = M::constants::<f64>(&Fields::from_vector(&params));
            assert_eq!(M::broken_by_params(mode, &constants), None);
            if tested == 300 {
                break;
            } else if is_allowed::<M>(mode, &constants, &flag) {
                check_point::<M>(mode, &constants, &flag);
                tested += 1;
            }
        }
        assert!(tested >= 50, "only {tested} flags lie in {mode}");
    }
}

fn check_point<M: Model>(mode: M::Mode, constants: &Vector<M::Constants, f64>, flag: &Flag<M>) {
    let close = |a: f64, b: f64, scale: f64| (a - b).abs() <= 1e-5 * (a.abs() + scale);
    let (state, input) = M::inverse::<f64, false>(mode, constants, flag);
    let (settled, rate) = M::dynamics::<f64, false>(mode, constants, &state, &input);
    let context = || format!("{mode} at {:?}: state {:?}, input {:?}", &**flag, &*state, &*input);
    for (index, role) in M::mode(mode).states.iter().enumerate() {
        let slope = |step: f64| {
            let [before, after] =
                [-step, step].map(|time| M::inverse::<f64, false>(mode, constants, &advanced::<M>(flag, time)).0);
            let change = after[index] - before[index];
            (if *role == Role::Angle { change.sin() } else { change }) / (2.0 * step)
        };
        let follows = [1e-4, 1e-6, 1e-8, 1e-10].into_iter().any(|step| close(rate[index], slope(step), 1.0));
        assert!(close(settled[index], state[index], 1e-3) && (*role == Role::Algebraic || follows), "{}", context());
    }
    let outputs = M::outputs(mode, constants, &state, &input);
    for (index, _) in M::mode(mode).outputs.iter().enumerate().filter(|output| output.1.is_some()) {
        assert!(close(outputs[index], flag[index], 1e-3), "{}", context());
    }
}

macro_rules! plants {
    ($($name:ident $({ $($statements:tt)* })?),* $(,)?) => {$(
        #[test]
        fn $name() {
            #[allow(unused_imports, reason = "a plant with statements of its own shadows these")]
            use plants::*;
            $(fha! { mod $name { $($statements)* } })?
            check::<$name::Automaton>();
        }
    )*};
}

plants! {
    arm, boost, car, clutch, crane, dc_network, drone, elastic_joint, gearbox, maglev, motor, reactor, reservoir, scara,
    two_tanks, vtol,
    boost_without_a_stated_inverse {
        param E = 1.2, L = 0.5, C = 0.4, R = 2;
        state i, v; input duty;
        flat energy = L * i^2 / 2 + C * v^2 / 2;
        require i > 0 && v > 0;
        L * der(i) = E - (1 - duty) * v;
        C * der(v) = (1 - duty) * i - v / R;
    },
    crane_by_its_accelerations {
        state d, l, sway, vd, vl, w; input a, b;
        flat x = d + l * sin(sway), y = l * cos(sway);
        require l > 0;
        der(d) = vd; der(l) = vl; der(sway) = w; der(vd) = a; der(vl) = b;
        l * der(w) + 2 * vl * w + a * cos(sway) + 9.81 * sin(sway) = 0;
    },
    tractor_and_trailer {
        param hitch = 2;
        state x, y, a, b; input v, w;
        flat p = x - hitch * cos(b), q = y - hitch * sin(b);
        require v > 0;
        der(x) = v * cos(a); der(y) = v * sin(a); der(a) = w; der(b) = v * sin(a - b) / hitch;
    },
    quadrotor {
        param m = 1;
        state x, y, z, vx, vy, vz, roll, pitch, yaw; input thrust, p, q, r;
        flat x, y, z, yaw;
        require thrust > 0;
        der(x) = vx; der(y) = vy; der(z) = vz; der(roll) = p; der(pitch) = q; der(yaw) = r;
        m * der(vx) = thrust * (cos(roll) * sin(pitch) * cos(yaw) + sin(roll) * sin(yaw));
        m * der(vy) = thrust * (cos(roll) * sin(pitch) * sin(yaw) - sin(roll) * cos(yaw));
        m * der(vz) = thrust * cos(roll) * cos(pitch) - m * 9.81;
    },
    reversing_differential_drive {
        param r = 0.1, track = 0.5;
        state x, y, heading; input left, right;
        flat x, y;
        require left + right < 0;
        der(x) = r * (left + right) / 2 * cos(heading);
        der(y) = r * (left + right) / 2 * sin(heading);
        der(heading) = r * (right - left) / track;
    },
    omnidirectional_base {
        state x, y, h; input a, b, w; flat x, y, h;
        der(x) = a * cos(h) - b * sin(h); der(y) = a * sin(h) + b * cos(h); der(h) = w;
    },
    hovercraft {
        param drag = 1.2;
        state x, y, yaw, u, v, r; input push, turn; flat x, y;
        der(x) = u * cos(yaw) - v * sin(yaw); der(y) = u * sin(yaw) + v * cos(yaw); der(yaw) = r;
        der(u) = v * r + push; der(v) = -u * r - drag * v; der(r) = turn;
    },
    gas_spring {
        param n = 1.4;
        state x, v, p; input u; flat x; require x > 0;
        der(x) = v; der(v) = p - 1; der(p * x^n) = u;
    },
    chained_form { state a, b, c, d; input u, v; flat a, d; der(a) = u; der(b) = v; der(c) = b * u; der(d) = c * u; },
    linear_cart_and_pole {
        param M = 1, m = 0.1, l = 0.5;
        state x, v, angle, w; input force;
        flat z = x + l * angle;
        der(x) = v; der(angle) = w; (M + m) * der(v) + m * l * der(w) = force; der(v) + l * der(w) = 9.81 * angle;
    },
    reaction_wheel {
        state tilt, w, wheel, spin; input u;
        flat z = 5 * tilt + 3 * wheel;
        der(tilt) = w; der(wheel) = spin; der(w) = 2 * sin(tilt) - 3 * u; der(spin) = 5 * u;
    },
    three_tanks {
        param c = 0.5;
        state a, b, h; input u; flat h;
        der(a) = u - c * sqrt(a - b); der(b) = c * sqrt(a - b) - c * sqrt(b - h); der(h) = c * sqrt(b - h) - c * sqrt(h);
    },
    chemostat {
        param growth = 0.4, K = 0.2, D = 0.1;
        state X, S; input feed; flat X;
        require X > 0 && S > 0;
        der(X) = (growth * S / (K + S) - D) * X; der(S) = D * (feed - S) - growth * S / (K + S) * X;
    },
    chemostat_by_its_dilution {
        param growth = 0.4, K = 0.2, Y = 0.5, feed = 10;
        state X, S; input D; flat z = X / (feed - S);
        require X > 0 && 0 < S < feed;
        let rate = growth * S / (K + S);
        der(X) = (rate - D) * X; der(S) = D * (feed - S) - rate * X / Y;
    },
    factor_on_both_sides { state a, b; input u; flat a; (2 + b) * der(a) = 2 * b^3 + b^4; der(b) = u; },
    radiator { state a, b; input u; flat a; require b > 0; der(a) = 0.1 * (b^4 - a^4); der(b) = u - b; },
    power_law { param n = 0.6; state a, b; input u; flat a; der(a) = b^n - a^n; der(b) = u - b^n; },
    diode { state a, b; input u; flat a; der(a) = 0.01 * (exp(2 * (b - a)) - 1); der(b) = u; },
    saturation { state a, b; input u; flat a; der(a) = tanh(b); der(b) = atan(u) + b; },
    propeller { param k = 2; state x, n; input u; flat x; der(x) = k * n * abs(n); der(n) = u^3 - n; },
    linear_and_square_drag { param a = 1, b = 0.3; state x; input u; flat x; der(x) = a * u * abs(u) + b * u; },
    unequal_strokes { state x; input u; flat x; der(x) = 0.3 * abs(u) - u; },
    root_and_line { state a, b; input u; flat a; der(a) = b + sqrt(b); der(b) = u; },
    soft_limit { state a, b; input u; flat a; der(a) = b / sqrt(1 + b^2); der(b) = u; },
    logit { state a, b; input u; flat a; der(a) = ln(b) - ln(1 - b); der(b) = u; },
    sum_and_product { state a, b; input u, v; flat p = a + b, q = a * b; require a < b; der(a) = u; der(b) = v; },
    output_of_an_input { state a; input u, v; flat a, w = u - v * a; der(a) = u + v; },
    stated_in_part {
        state upper, lower; input u; flat lower;
        der(upper) = u - sqrt(upper - lower); der(lower) = sqrt(upper - lower) - sqrt(lower);
        inverse { upper = lower + (der(lower) + sqrt(lower))^2; }
    },
}

#[test]
fn a_bound_picks_its_root_on_both_sides_of_a_singularity() {
    fha! {
        mod inhibited {
            state X, S; input D; flat z = X / (10 - S);
            require X > 0 && 0 < S < 1.2;
            let rate = 0.4 * S / (0.2 + S + S^2 / 8);
            der(X) = (rate - D) * X; der(S) = D * (10 - S) - 2 * rate * X;
        }
    }
    use inhibited::{Flat, Mode, Params, inverse};
    // By hand, z' = rate · z · (1 − 2z), which changes sign at z = 0.5.
    let rate = 0.4 * 0.5 / (0.2 + 0.5 + 0.25 / 8.0);
    for z in [0.2, 0.9] {
        let flag = [z, rate * z * (1.0 - 2.0 * z), 0.0].map(|z| Flat { z });
        let (state, _) = inverse(Mode::Only, &Params::<f64>::default(), &flag);
        assert!((state.S - 0.5).abs() < 1e-12, "{state:?} at z = {z}");
    }
    check::<inhibited::Automaton>();
}

//! Events on the edge of a root's domain, where a slope is 0 times infinity: a weir's crest, and a contact by Hertz's law.

use crate::support::request::Request;
use crate::support::scenarios::Margin;
use crate::support::{promise, widened};
use crate::{checked, takes_as_long_in_both_floats};
use fha_runtime::{Model, fha};

/// Two tanks in a row, of which the lower spills by this law.
macro_rules! spilling_tanks {
    ($name:ident: $($spill:tt)*) => {
        fha! {
            mod $name {
                state upper, lower;
                input feed;
                flat lower;
                require 0 <= feed <= 0.15 && 0 <= upper <= 4;
                let spills = lower > 1;
                let flow = 0.05 * sqrt(upper - lower);
                2 * der(upper) = feed - flow;
                3 * der(lower) = flow - 0.02 * sqrt(lower) - if spills { $($spill)* } else { 0 };
            }
        }
    };
}

spilling_tanks! { weir: 0.1 * (lower - 1)^1.5 }
// With an orifice for the weir, the feed has a pole on the guard.
spilling_tanks! { orifice: 0.03 * sqrt(lower - 1) }

fha! {
    mod indenter {
        state x, v, force;
        input demand;
        flat x;
        require abs(demand) <= 100 && abs(v) <= 0.3;
        let touches = x > 0;
        der(x) = v;
        2 * der(v) = force - 20 * v - if touches { 1e6 * x^1.5 } else { 0 };
        0.01 * der(force) = demand - force;
    }
}

const WEIR: Margin = |x, u| (u[0].min(0.15 - u[0]) / 0.15).min(1.0 - x[0] / 4.0);
const INDENTER: Margin = |x, u| (1.0 - u[0].abs() / 100.0).min(1.0 - x[1].abs() / 0.3);

/// A move from the first mode to rest in the second.
fn across<M: Model>(state: &[f64], goal: f64) -> Request<M> {
    Request { goal_mode: M::MODES[1], goal: widened!([goal]), ..Request::new(M::MODES[0], widened!(state)) }
}

#[test]
fn a_level_rises_over_a_weir_from_any_rest() {
    for (lower, goal) in [(0.9411, 1.3666), (0.9694, 1.2756), (0.8237, 1.4151), (0.9647, 1.4419)] {
        takes_as_long_in_both_floats(&across::<weir::Automaton>(&[1.16 * lower, lower], goal), WEIR);
    }
}

#[test]
fn a_tool_meets_its_work_from_any_rest() {
    for start in 1..=10 {
        for depth in [2e-4, 7e-4, 1.4e-3] {
            checked::<_, f64>(&across::<indenter::Automaton>(&[-0.002 * f64::from(start), 0.0, 0.0], depth), INDENTER);
        }
    }
}

#[test]
fn a_level_that_is_bound_to_spill_leaves_a_long_duration_to_the_next_leg() {
    let request = Request { input: Some(widened!([0.03719])), ..across::<weir::Automaton>(&[2.2444, 0.9569], 1.1095) };
    for duration in [300.0, 3e3, 3e5] {
        checked::<_, f64>(&Request { duration: Some(duration), ..request.clone() }, WEIR);
    }
}

#[test]
fn a_leg_that_ends_beside_a_pole_keeps_the_promise_or_is_refused() {
    let draining = |state: [f64; 2], goal: f64, dwells: &[f64]| Request::<orifice::Automaton> {
        goal_mode: orifice::Mode::NotSpills,
        goal: widened!([goal]),
        dwells: dwells.to_vec(),
        ..Request::new(orifice::Mode::Spills, widened!(state))
    };
    let fed =
        draining([2.0323093585182117, 1.354674215728335], 0.9763150773007738, &[378.9001372077777, 345.0591548072921]);
    let starved = draining(
        [1.8500709271432592, 1.3274744109573784],
        0.8002730631035087,
        &[1378.7821524669728, 310.47457327582157],
    );
    for request in [
        Request { input: Some(widened!([0.04160365635023112])), ..fed },
        Request { input: Some(widened!([0.03059236546380466])), ..starved },
        draining([1.2432668796169652, 1.0153530080147153], 0.28864555007501647, &[65227.25370727059]),
        draining([1.1908669914184085, 1.0029961002443302], 0.8479215071506059, &[75.09974815183756]),
        draining([1.9746248116903526, 1.3276563246373214], 0.2532118348648938, &[1785.748297781895]),
    ] {
        assert_eq!(request.plan::<f32>().map_or(Ok(()), |plan| promise::check(&plan, &request, WEIR)), Ok(()));
        assert_eq!(request.plan::<f64>().map_or(Ok(()), |plan| promise::check(&plan, &request, WEIR)), Ok(()));
    }
}

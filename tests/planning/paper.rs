//! The paper's two plants, written by hand, under the planned inputs. No generated dynamics or guard is used.

use crate::support::paper::{DWELL, TANK_ROUTE, network_plan, tank_plan};
use plants::tank;

/// d1 d2 d4 d2 d3 d1 d3 d4 d1 d4 d3 d2 d1, counted from 1.
const MODES: [usize; 13] = [1, 2, 4, 2, 3, 1, 3, 4, 1, 4, 3, 2, 1];
const STEPS: usize = 16_000;

/// The modes that a plant went through, and its largest distance from the plan.
#[derive(Debug, Default)]
struct Trace {
    modes: Vec<usize>,
    deviation: f64,
}

impl Trace {
    fn follows_the_plan(&self) -> bool {
        self.modes == MODES && self.deviation < 1e-6
    }
}

/// Integrates leg by leg, since the inputs jump between legs. `observe` gives the mode and the deviation.
fn drive(
    mut state: [f64; 2],
    rate: impl Fn(f64, [f64; 2]) -> [f64; 2],
    mut observe: impl FnMut(f64, &mut [f64; 2]) -> (usize, f64),
) -> Trace {
    let (mut trace, width) = (Trace::default(), DWELL / STEPS as f64);
    for index in 0..13 * STEPS {
        let (from, to) =
            (index as f64 * width, ((index + 1) as f64 * width).min((index / STEPS + 1) as f64 * DWELL).next_down());
        let from = from.max((index / STEPS) as f64 * DWELL);
        let ahead = |slope: [f64; 2], share: f64| [0, 1].map(|i| state[i] + slope[i] * width * share);
        let k1 = rate(from, state);
        let k2 = rate((from + to) / 2.0, ahead(k1, 0.5));
        let k3 = rate((from + to) / 2.0, ahead(k2, 0.5));
        let k4 = rate(to, ahead(k3, 1.0));
        state = ahead([0, 1].map(|i| (k1[i] + 2.0 * (k2[i] + k3[i]) + k4[i]) / 6.0), 1.0);
        let (mode, deviation) = observe(to, &mut state);
        trace.deviation = trace.deviation.max(deviation);
        // At a leg's very end the plant is on the surface, and rounding would pick its mode.
        if (index + 1) % STEPS != 0 && trace.modes.last() != Some(&mode) {
            trace.modes.push(mode);
        }
    }
    trace
}

fn drive_tank(gain: f64) -> Trace {
    let plan = tank_plan::<f64>();
    let rate = |time: f64, [level, _]: [f64; 2]| {
        let now = plan.sample(time);
        let drain = if now.switches.valve { 0.8 * level.sqrt() } else { 0.0 };
        [gain * now.input.inflow - 0.5 * level.sqrt() - drain - 0.2 * (level - 5.0).max(0.0).sqrt(), 0.0]
    };
    drive([0.8, 0.0], rate, |time, &mut [level, _]| {
        let now = plan.sample(time);
        (1 + usize::from(now.switches.valve) + 2 * usize::from(level > 5.0), (level - now.state.level).abs())
    })
}

fn drive_network(gains: [f64; 2]) -> Trace {
    let plan = network_plan();
    // The load's voltage, the rates, and the switches as numbers. Without the capacitor the voltage follows the source.
    let circuit = |time: f64, [capacitor, current]: [f64; 2]| {
        let now = plan.sample(time);
        let (damped, coupled) = (f64::from(u8::from(now.switches.damped)), f64::from(u8::from(now.switches.coupled)));
        let (first, second) = (gains[0] * now.input.v_in1, gains[1] * now.input.v_in2);
        let voltage =
            if now.switches.damped { capacitor } else { (first / 5.0 + coupled * current) / (1.0 / 5.0 + 1.0 / 2.0) };
        let charging = damped * ((first - voltage) / 5.0 - voltage / 2.0 + coupled * current) / 0.8;
        (voltage, [charging, (second - 3.0 * current - coupled * voltage) / 7.0])
    };
    drive(
        [0.5, 0.1],
        |time, state| circuit(time, state).1,
        |time, state| {
            let (now, voltage, current) = (plan.sample(time), circuit(time, *state).0, state[1]);
            state[0] = voltage;
            let is_in_a_mode = now.switches.damped == (voltage >= 6.0) && now.switches.coupled == (current >= 0.5);
            let mode = if is_in_a_mode { 1 + usize::from(voltage >= 6.0) + 2 * usize::from(current >= 0.5) } else { 0 };
            (mode, (voltage - now.state.v_load).abs().max((current - now.state.i_load).abs()))
        },
    )
}

#[test]
fn the_tank_follows_its_plan() {
    let trace = drive_tank(1.0);
    assert!(trace.follows_the_plan(), "{trace:?}");
}

#[test]
fn the_network_follows_its_plan() {
    let trace = drive_network([1.0, 1.0]);
    assert!(trace.follows_the_plan(), "{trace:?}");
}

#[test]
fn an_input_that_is_off_by_a_thousandth_is_caught() {
    for trace in [drive_tank(1.001), drive_network([1.001, 1.0]), drive_network([1.0, 1.001])] {
        assert!(!trace.follows_the_plan() && trace.deviation > 1e-4, "{trace:?}");
    }
}

#[test]
fn the_derived_tank_has_the_same_plan() {
    use plants::tank_derived::{Flat, Mode, Planner, State, Transition};
    let twin = |written: tank::Mode| match written {
        tank::Mode::Low => Mode::NotValveNotFull,
        tank::Mode::LowOpen => Mode::ValveNotFull,
        tank::Mode::High => Mode::NotValveFull,
        tank::Mode::HighOpen => Mode::ValveFull,
    };
    let route = TANK_ROUTE.map(|written| {
        let ends = (twin(written.source()), twin(written.target()));
        Transition::ALL.into_iter().find(|derived| (derived.source(), derived.target()) == ends).unwrap()
    });
    let (low, level) = (Mode::NotValveNotFull, f64::from(0.8_f32));
    let derived = Planner::default()
        .start(low, State { level })
        .goal(low, Flat { level })
        .route(&route)
        .dwell(DWELL)
        .plan::<13>()
        .unwrap();
    let written = tank_plan::<f64>();
    for time in (0..=2080).map(|step| f64::from(step) / 10.0) {
        let (a, b) = (written.sample(time), derived.sample(time));
        assert_eq!((twin(a.mode), a.switches.valve), (b.mode, b.switches.valve));
        assert!((a.state.level - b.state.level).abs() < 1e-12 && (a.input.inflow - b.input.inflow).abs() < 1e-12);
    }
}

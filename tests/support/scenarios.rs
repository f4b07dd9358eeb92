//! For each model: where its random requests lie, and its `require`s, written again by hand.

use fha_runtime::Model;
use std::any::Any;

/// The least room that a state and an input leave to any `require`, as a share of that bound's scale.
pub type Margin = fn(&[f64], &[f64]) -> f64;

#[derive(Clone)]
pub struct Scenario {
    /// The range of each flat output.
    pub values: Vec<(f64, f64)>,
    /// The range of natural dwells.
    pub dwells: (f64, f64),
    /// Whether nothing bounds an input or a speed, so that every route between two places of rest can be taken in any
    /// time: the flat outputs can follow any smooth path through the stay sets.
    pub is_unbounded: bool,
    pub margin: Margin,
    /// The most spans by which a move is put far from the origin.
    pub most_offset: f64,
}

/// The model's running costs.
pub fn costs<M: Model>() -> Vec<M::Cost> {
    let all: [&dyn Any; 5] = [
        &plants::heat_pump::Cost::Electricity,
        &plants::charger::Cost::Heat,
        &plants::docking::Cost::Effort,
        &plants::carriage::Cost::Effort,
        &plants::motor::Cost::CopperLoss,
    ];
    all.iter().filter_map(|cost| cost.downcast_ref().copied()).collect()
}

fn least<const N: usize>(margins: [f64; N]) -> f64 {
    margins.into_iter().fold(f64::INFINITY, |least, margin| {
        if margin >= least {
            least
        } else if margin.is_nan() {
            -1.0
        } else {
            margin
        }
    })
}

fn within(value: f64, low: f64, high: f64) -> f64 {
    least([value - low, high - value]) / low.abs().max(high.abs())
}

/// The compressor runs wherever it draws power.
fn heat_pump_margin(x: &[f64], u: &[f64]) -> f64 {
    least([within(x[0], 20.0, 65.0), if u[0] == 0.0 { within(u[1], 0.0, 2.0) } else { within(u[0], 0.3, 1.5) }])
}

fn charger_margin(x: &[f64], u: &[f64]) -> f64 {
    let open_circuit = 3.45 + 0.75 * x[0] - 0.6 * (-12.0 * x[0]).exp();
    let most = if open_circuit < 3.1 - 1e-4 { 0.25 } else { 2.5 };
    least([within(x[0], 0.0, 1.0), within(u[0], 0.0, most), 1.0 - (open_circuit + 0.08 * u[0]) / 4.2])
}

/// The cone and the speed limit hold inside the sphere.
fn docking_margin(x: &[f64], u: &[f64]) -> f64 {
    let approach = least([x[1] / 20.0, (0.05 + 0.2 * x[1] - x[0].abs()) / 4.0, 0.05 + 0.02 * x[1] - x[3].abs()]);
    least([within(u[0], -10.0, 10.0), within(u[1], -10.0, 10.0), approach.max(x[0].hypot(x[1]) / 20.0 - 1.0)])
}

macro_rules! scenarios {
    ($($model:ident: $values:expr, $dwells:expr, $unbounded:expr, $margin:expr $(, $field:ident: $value:expr)*;)*) => {
        $(
            pub fn $model() -> Scenario {
                let (values, most_offset) = ($values.to_vec(), 1e7);
                let usual = Scenario { values, dwells: $dwells, is_unbounded: $unbounded, margin: $margin, most_offset };
                Scenario { $($field: $value,)* ..usual }
            }
        )*

        /// Calls a macro with the names of all models.
        #[allow(unused_macros, reason = "only the soaks use it")]
        macro_rules! every_model {
            ($callback:ident) => { $callback! { $($model),* } };
        }
        #[allow(unused_imports, reason = "only the soaks use it")]
        pub(crate) use every_model;
    };
}

scenarios! {
    tank: [(0.0, 10.0)], (1.0, 50.0), true, |x, _| x[0] / 5.0;
    tank_derived: [(0.0, 10.0)], (1.0, 50.0), true, |x, _| x[0] / 5.0;
    dc_network: [(0.0, 12.0), (0.0, 1.0)], (1.0, 50.0), true, |_, _| 1.0;
    dc_network_held: [(0.0, 12.0), (0.0, 1.0), (6.0, 12.0)], (1.0, 50.0), false, |_, _| 1.0;
    boost: [(0.08, 0.5)], (0.005, 0.2), false, |x, u| least([x[0] / 5.0, x[1] / 24.0, within(u[0], 0.0, 1.0)]);
    car: [(-50.0, 50.0), (-50.0, 50.0)], (3.0, 20.0), false, |_, u| least([u[0] / 5.0, within(u[1], -1.2, 1.2)]);
    clutch: [(-30.0, 30.0), (-30.0, 30.0)], (0.5, 10.0), true, |_, _| 1.0;
    corridor: [(0.0, 5.0), (0.0, 5.0)], (2.0, 40.0), true, |_, _| 1.0;
    drone: [(2.0, 6.0), (0.0, 2.0)], (1.5, 8.0), false, |x, u| least([x[1] / 2.0, within(u[0], 0.0, 30.0)]);
    // It has to come back to its wall, and the check could not integrate more turns.
    elastic_joint: [(0.0, 1.5)], (0.3, 5.0), true, |_, _| 1.0, most_offset: 1e3;
    gearbox: [(0.0, 500.0)], (5.0, 50.0), false, |_, u| within(u[0], -250.0, 250.0);
    hopper: [(-1.0, 3.0)], (0.3, 5.0), true, |_, _| 1.0;
    two_tanks: [(0.1, 5.0)], (3.0, 60.0), false, |x, _| least([x[1], x[0] - x[1]]) / x[0];
    blend: [(0.0, 8.0), (0.0, 8.0)], (0.5, 10.0), true, |x, _| least([x[0], x[1], 12.0 - x[0] - x[1]]) / 12.0;
    carriage: [(-10.0, 10.0)], (2.0, 30.0), false, |x, u| least([within(x[1], -2.0, 2.0), within(u[0], -3.0, 3.0)]);
    rover: [(-4.0, 4.0), (-4.0, 4.0)], (3.0, 20.0), false, |x, u| least([x[0].hypot(x[1]) - 1.0, 1.0 - u[0].hypot(u[1]) / 2.0]);
    wedge: [(-3.0, 5.0), (-3.0, 3.0)], (1.5, 10.0), false, |x, u| least([within(u[0], -4.0, 4.0), within(u[1], -4.0, 4.0), 1.0 - (x[0] + 0.3 * x[1]) / 6.0]);
    arm: [(-1.5, 1.5), (-2.0, 2.0)], (0.4, 4.0), false, |_, u| least([within(u[0], -60.0, 60.0), within(u[1], -30.0, 30.0)]);
    crane: [(0.0, 20.0), (1.0, 8.0)], (4.0, 30.0), false, |x, u| least([x[1] * x[2].cos() - 1.0, x[1], u[1] / 2000.0]);
    maglev: [(0.004, 0.02)], (0.05, 2.0), false, |x, u| least([x[0] / 0.01, x[2], within(u[0], -24.0, 24.0)]);
    motor: [(-20.0, 20.0), (-10.0, 10.0)], (0.05, 2.0), false, |x, u| least([1.0 - u[0].hypot(u[1]) / 48.0, within(x[2], -10.0, 10.0)]);
    reactor: [(0.05, 0.9)], (1.0, 30.0), false, |x, u| least([x[0], x[1] / 280.0 - 1.0, within(u[0], 250.0, 400.0)]);
    reservoir: [(0.0, 8.0)], (1.0, 50.0), true, |x, _| x[0] / 5.0;
    scara: [(-0.9, 0.9), (-0.9, 0.9)], (0.5, 5.0), false, |x, _| x[1].sin();
    heat_pump: [(40.0, 60.0)], (300.0, 3000.0), false, heat_pump_margin;
    charger: [(0.0, 1.0)], (0.1, 3.0), false, charger_margin;
    docking: [(-5.0, 5.0), (0.0, 40.0)], (30.0, 600.0), false, docking_margin;
    vtol: [(0.0, 30.0), (0.0, 20.0)], (3.0, 15.0), false, |_, u| within(u[0], 0.0, 20.0);
    chemostat: [(1.0, 6.0), (0.5, 4.0)], (5.0, 60.0), false, |x, u| least([x[0], x[1], within(u[0], 0.0, 1.0), within(u[1], 0.0, 30.0)]);
    generator: [(0.4, 1.2)], (1.0, 20.0), false, |x, u| least([within(x[0], 0.0, std::f64::consts::FRAC_PI_2), within(u[0], -5.0, 5.0)]);
    microactuator: [(0.2, 0.95)], (3.0, 30.0), false, |x, u| least([x[0], x[1], within(u[0], -2.0, 2.0)]);
    rigid_body: [(-1.5, 1.5), (-1.2, 1.2), (-3.0, 3.0)], (20.0, 120.0), false, |x, u| least([1.0 - x[1].abs() / 80_f64.to_radians(), 1.0 - u[0].abs(), 1.0 - u[1].abs(), 1.0 - u[2].abs()]);
    wheel_pendulum: [(-0.01, 0.01)], (0.5, 5.0), false, |x, u| least([1.0 - x[0].abs() / std::f64::consts::FRAC_PI_2, within(u[0], -0.05, 0.05)]);
}

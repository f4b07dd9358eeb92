//! A quadrotor flies through four gates and lands anywhere on a pad, as fast as its motors allow.

mod shared;

use plotters::prelude::*;
use quadrotor::{Flat, Mode, Plan, Planner, State};
use std::error::Error;

fha_runtime::fha! {
    mod quadrotor {
        const g = 9.81;
        param m = 1, Jx = 0.01, Jy = 0.012, Jz = 0.02;
        state x, y, z, vx, vy, vz, roll, pitch, yaw, p, q, r;
        input thrust, mx, my, mz;
        flat x, y, z, yaw;
        require 2 <= thrust <= 20 && abs(mx) <= 0.5 && abs(my) <= 0.5 && abs(mz) <= 0.1 && abs(roll) <= 1 && abs(pitch) <= 1;

        der(x) = vx;
        der(y) = vy;
        der(z) = vz;
        m * der(vx) = thrust * (cos(yaw) * sin(pitch) * cos(roll) + sin(yaw) * sin(roll));
        m * der(vy) = thrust * (sin(yaw) * sin(pitch) * cos(roll) - cos(yaw) * sin(roll));
        m * der(vz) = thrust * cos(pitch) * cos(roll) - m * g;
        der(roll) = p + (q * sin(roll) + r * cos(roll)) * tan(pitch);
        der(pitch) = q * cos(roll) - r * sin(roll);
        der(yaw) = (q * sin(roll) + r * cos(roll)) / cos(pitch);
        Jx * der(p) = mx + (Jy - Jz) * q * r;
        Jy * der(q) = my + (Jz - Jx) * r * p;
        Jz * der(r) = mz + (Jx - Jy) * p * q;
    }
}

const GATES: [[f64; 3]; 4] = [[3.0, 0.0, 2.0], [6.0, 3.0, 3.5], [3.0, 6.0, 2.5], [0.5, 4.5, 3.0]];
const PAD: [[f64; 3]; 2] = [[-0.5, 1.0, 0.0], [1.0, 2.5, 0.0]];

fn main() -> Result<(), Box<dyn Error>> {
    let place = |[x, y, z]: [f64; 3]| Flat { x, y, z, yaw: 0.0 };
    let gates = GATES.map(|gate| (0, place(gate)));
    let request = Planner::default().start(Mode::Only, State::default()).via(&gates);
    let request = request.goal_mode(Mode::Only).goal_within(place(PAD[0]), place(PAD[1]));
    let plan = request.plan::<2>()?;
    println!("it lands at {:.2?} after {:.2} s", plan.sample(plan.duration()).flat, plan.duration());
    shared::write("waypoints.svg", &plan.plot().with_request(&request).to_string())?;
    shared::write("waypoints_flight.svg", &flight(&plan)?)
}

/// The path in space with its shadow, and the direction of the thrust every tenth of a second.
fn flight(plan: &Plan<f64, 2>) -> Result<String, Box<dyn Error>> {
    let mut svg = String::new();
    let root = SVGBackend::with_string(&mut svg, (800, 640)).into_drawing_area();
    root.fill(&WHITE)?;
    let caption = format!("Four gates in {:.2} s; metres", plan.duration());
    let mut chart = ChartBuilder::on(&root).caption(caption, ("sans-serif", 20)).margin(20).build_cartesian_3d(
        -1.0..6.8,
        0.0..4.4,
        -1.0..6.8,
    )?;
    chart.with_projection(|mut view| {
        (view.pitch, view.yaw, view.scale) = (0.75, 0.4, 0.72);
        view.into_matrix()
    });
    chart.configure_axes().max_light_lines(0).draw()?;

    // The picture's second axis is the upright one.
    let upright = |[x, y, z]: [f64; 3]| (x, z, y);
    let derivative =
        |time: f64, order: usize| [plan.flag(time)[order].x, plan.flag(time)[order].y, plan.flag(time)[order].z];
    let path = || (0..=400).map(|step| upright(derivative(plan.duration() * f64::from(step) / 400.0, 0)));
    let (blue, green, grey) = (RGBColor(0, 84, 159), RGBColor(0, 135, 90), BLACK.mix(0.25));
    let corners = [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(x, y)| upright([PAD[x][0], PAD[y][1], 0.0]));
    chart.draw_series([Polygon::new(corners, green.mix(0.35))])?;
    chart.draw_series(LineSeries::new(path().map(|(x, _, y)| (x, 0.0, y)), grey))?;
    chart.draw_series(GATES.map(|[x, y, z]| PathElement::new([(x, 0.0, y), (x, z, y)], grey)))?;
    chart.draw_series((0..=(plan.duration() * 10.0) as u32).map(|tenth| {
        let [[x, y, z], [ax, ay, az]] = [0, 2].map(|order| derivative(f64::from(tenth) / 10.0, order));
        let tip = [x + ax / 40.0, y + ay / 40.0, z + (az + 9.81) / 40.0];
        PathElement::new([upright([x, y, z]), upright(tip)], RGBColor(213, 94, 0))
    }))?;
    chart.draw_series(LineSeries::new(path(), blue.stroke_width(2)))?;
    chart.draw_series(GATES.map(|gate| Circle::new(upright(gate), 8, green.stroke_width(2))))?;
    root.present()?;
    drop((chart, root));
    Ok(svg)
}

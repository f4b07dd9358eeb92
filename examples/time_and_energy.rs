//! What haste costs a motor (`models/motor.fha`): the least heat in its windings, for each time that a move may take.

mod shared;

use plants::motor::{Cost, Flat, Mode, Planner, State};
use plotters::prelude::*;
use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let request = Planner::<f64>::default().start(Mode::Run, State::default());
    let request = request.goal(Mode::Run, Flat { angle: 10.0, i_d: 0.0 });
    let shortest = request.plan::<1>()?.duration();
    println!("the fastest move takes {:.1} ms\n{:>6} {:>10} {:>10}", shortest * 1e3, "ms", "least, J", "smooth, J");

    let (mut least, mut smooth) = (Vec::new(), Vec::new());
    for time in (0..16).map(|step| shortest * 1.05 * 1.09_f64.powi(step)) {
        let timed = request.duration(time);
        let [thrifty, plain] =
            [timed.minimize(Cost::CopperLoss).plan::<1>()?, timed.plan()?].map(|plan| plan.cost(Cost::CopperLoss));
        println!("{:>6.1} {thrifty:>10.3} {plain:>10.3}", time * 1e3);
        least.push((time * 1e3, thrifty));
        smooth.push((time * 1e3, plain));
    }
    shared::write("time_and_energy.svg", &draw(&least, &smooth)?)
}

fn draw(least: &[(f64, f64)], smooth: &[(f64, f64)]) -> Result<String, Box<dyn Error>> {
    let mut svg = String::new();
    let root = SVGBackend::with_string(&mut svg, (720, 460)).into_drawing_area();
    root.fill(&WHITE)?;
    let (longest, most) =
        smooth.iter().chain(least).fold((0.0, 0.0), |most, point| (point.0.max(most.0), point.1.max(most.1)));
    let mut chart = ChartBuilder::on(&root)
        .caption("A motor turns 10 radians", ("sans-serif", 20))
        .margin(16)
        .x_label_area_size(40)
        .y_label_area_size(50)
        .build_cartesian_2d(0.0..longest * 1.05, 0.0..most * 1.05)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .label_style(("sans-serif", 14))
        .x_desc("duration, ms")
        .y_desc("copper loss, J")
        .draw()?;
    for (name, points, color) in [("smooth", smooth, RGBColor(213, 94, 0)), ("least loss", least, RGBColor(0, 84, 159))]
    {
        let line = LineSeries::new(points.iter().copied(), color.filled().stroke_width(2)).point_size(3);
        chart
            .draw_series(line)?
            .label(name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], color.stroke_width(2)));
    }
    chart.configure_series_labels().position(SeriesLabelPosition::UpperRight).label_font(("sans-serif", 16)).draw()?;
    root.present()?;
    drop((chart, root));
    Ok(svg)
}

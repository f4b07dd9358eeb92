//! A plan as a picture.

mod axis;

use crate::model::vector::Fields;
use crate::{Model, Plan, Real, Sample};
use axis::Axis;
use core::fmt::{self, Display, Formatter};
use core::ops::Range;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::io;
use std::string::{String, ToString};
use std::vec::Vec;

const WIDTH: u32 = 960;
const HEADER: u32 = 30;
const AXIS: u32 = 36;
const LABELS: u32 = 76;
const MARGIN: u32 = 16;
/// The points drawn for each piece, so that short ones show too.
const POINTS: usize = 24;
const PLANNED: RGBColor = RGBColor(0, 84, 159);
const SIMULATED: RGBColor = RGBColor(213, 94, 0);
const BANDS: [RGBColor; 6] = [
    RGBColor(226, 238, 250),
    RGBColor(253, 240, 213),
    RGBColor(223, 243, 229),
    RGBColor(245, 228, 240),
    RGBColor(236, 236, 236),
    RGBColor(250, 248, 205),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<io::Error>>;

/// A picture of a plan: its flat outputs, inputs and switches over bands for its modes. It displays as SVG.
#[derive(Clone, Copy, Debug)]
#[must_use = "a plot does nothing until it is displayed"]
pub struct Plot<'a, M: Model, T: Real, const N: usize> {
    plan: &'a Plan<M, T, N>,
    run: &'a [(T, Sample<M, T>)],
}

impl<M: Model, T: Real, const N: usize> Plan<M, T, N> {
    /// A picture of the plan; `to_string` gives the SVG.
    pub fn plot(&self) -> Plot<'_, M, T, N> {
        Plot { plan: self, run: &[] }
    }
}

/// One row of the picture.
#[derive(Clone, Copy)]
enum Panel {
    Flat(usize),
    Input(usize),
    Switch(usize),
}

impl Panel {
    fn value<M: Model, T: Real>(self, sample: &Sample<M, T>) -> f64 {
        match self {
            Self::Flat(index) => sample.flat.to_vector()[index].into(),
            Self::Input(index) => sample.input.to_vector()[index].into(),
            Self::Switch(index) => f64::from(M::to_bits(sample.switches) >> index & 1),
        }
    }

    fn height(self) -> u32 {
        if let Self::Switch(_) = self { 64 } else { 160 }
    }
}

impl<'a, M: Model, T: Real, const N: usize> Plot<'a, M, T, N> {
    /// Draws a simulated run on top, from the times and samples that a simulator's observer was shown.
    pub fn with_run(self, run: &'a [(T, Sample<M, T>)]) -> Self {
        Self { run, ..self }
    }

    fn times(&self) -> Axis {
        Axis::new(0.0, if self.plan.duration() > T::ZERO { self.plan.duration().into() } else { 1.0 })
    }

    /// Each leg's mode, and its place on the time axis.
    fn legs(&self) -> Vec<(M::Mode, Range<f64>)> {
        let starts = self.plan.pieces().enumerate().filter(|(index, piece)| *index == 0 || piece.entry.is_some());
        let ends = self.plan.events().map(|event| event.time).chain([self.plan.duration()]);
        let place = |time: T| self.times().place(time.into());
        starts.zip(ends).map(|((_, piece), end)| (piece.mode, place(piece.start)..place(end))).collect()
    }

    fn planned(&self) -> Vec<(T, Sample<M, T>)> {
        let mut points = Vec::new();
        for (index, piece) in self.plan.pieces().enumerate() {
            let length = self.plan.end_of_piece(index) - piece.start;
            let count = POINTS + (200.0 * (length / self.plan.duration()).into()) as usize;
            let shares = (0..=count).map(|point| T::count(point) / T::count(count));
            points.extend(shares.map(|s| (piece.start + length * s, self.plan.sample_piece(index, s))));
        }
        points
    }

    fn draw(&self, svg: &mut String) -> Drawn {
        let named =
            |panel: fn(usize) -> Panel, names: &'static [&'static str]| (0..).map(panel).zip(names.iter().copied());
        let (flats, inputs) = (named(Panel::Flat, M::NAMES.outputs), named(Panel::Input, M::NAMES.inputs));
        let panels: Vec<_> = flats.chain(inputs).chain(named(Panel::Switch, M::NAMES.switches)).collect();
        let height = 2 * HEADER + AXIS + panels.iter().map(|(panel, _)| panel.height()).sum::<u32>();
        let root = SVGBackend::with_string(svg, (WIDTH, height)).into_drawing_area();
        root.fill(&WHITE)?;
        let (header, mut rest) = root.split_vertically(2 * HEADER);
        self.draw_header(&header)?;

        let planned = self.planned();
        for (index, &(panel, name)) in panels.iter().enumerate() {
            let axis = if index + 1 == panels.len() { AXIS } else { 0 };
            let (area, below) = rest.split_vertically(panel.height() + axis);
            self.draw_panel(&area, (panel, name), axis, &planned)?;
            rest = below;
        }
        root.present()
    }

    fn draw_header(&self, area: &Area<'_>) -> Drawn {
        let style = |size: u32, color: RGBColor, side: HPos| {
            ("sans-serif", size).into_font().color(&color).pos(Pos::new(side, VPos::Center))
        };
        area.draw_text(M::NAMES.model, &style(20, BLACK, HPos::Left), (LABELS as i32, 18))?;
        area.draw_text("plan", &style(16, PLANNED, HPos::Right), ((WIDTH - MARGIN) as i32, 18))?;
        if !self.run.is_empty() {
            area.draw_text(
                "simulated (dashed)",
                &style(16, SIMULATED, HPos::Right),
                ((WIDTH - MARGIN) as i32 - 50, 18),
            )?;
        }
        let pixels = f64::from(WIDTH - LABELS - MARGIN) / self.times().range.end;
        for (mode, times) in self.legs() {
            let name = mode.to_string();
            if (times.end - times.start) * pixels >= 6.5 * name.chars().count() as f64 {
                let x = f64::from(LABELS) + (times.start + times.end) / 2.0 * pixels;
                area.draw_text(&name, &style(14, BLACK, HPos::Center), (x as i32, 50))?;
            }
        }
        Ok(())
    }

    fn draw_panel(
        &self,
        area: &Area<'_>,
        (panel, name): (Panel, &str),
        axis: u32,
        planned: &[(T, Sample<M, T>)],
    ) -> Drawn {
        let line = |points: &[(T, Sample<M, T>)]| -> Vec<(f64, f64)> {
            let points = points.iter().filter(|(time, _)| (T::ZERO..=self.plan.duration()).contains(time));
            points.map(|(time, sample)| ((*time).into(), panel.value(sample))).filter(|it| it.1.is_finite()).collect()
        };
        let (planned, simulated, times) = (line(planned), line(self.run), self.times());
        let is_switch = matches!(panel, Panel::Switch(_));
        let heights = if is_switch {
            Axis::new(-0.3, 1.3)
        } else {
            Axis::around(planned.iter().chain(&simulated).map(|it| it.1))
        };
        let (values, place) = (heights.range.clone(), |(time, value)| (times.place(time), heights.place(value)));

        let mut builder = ChartBuilder::on(area);
        builder.margin(4).margin_left(MARGIN).margin_right(MARGIN);
        builder.y_label_area_size(LABELS - MARGIN).x_label_area_size(axis);
        let mut chart = builder.build_cartesian_2d(times.range.clone(), values.clone())?;
        chart.draw_series(self.legs().into_iter().map(|(mode, times)| {
            Rectangle::new(
                [(times.start, values.start), (times.end, values.end)],
                BANDS[M::mode_index(mode) % BANDS.len()].filled(),
            )
        }))?;
        let borders = self
            .plan
            .events()
            .map(|event| [values.start, values.end].map(|value| (times.place(event.time.into()), value)));
        chart.draw_series(borders.map(|border| PathElement::new(border, WHITE)))?;
        let label = |value: &f64| {
            if is_switch { String::from(if *value > 0.5 { "on" } else { "off" }) } else { heights.label(*value) }
        };
        let mut mesh = chart.configure_mesh();
        mesh.disable_x_mesh()
            .light_line_style(TRANSPARENT)
            .bold_line_style(BLACK.mix(0.08))
            .label_style(("sans-serif", 14));
        mesh.x_desc("time").y_desc(name).y_labels(if is_switch { 2 } else { 5 }).axis_desc_style(("sans-serif", 16));
        mesh.x_label_formatter(&|time| times.label(*time)).y_label_formatter(&label).draw()?;

        chart.draw_series(LineSeries::new(planned.into_iter().map(place), PLANNED.stroke_width(2)))?;
        // A closed loop has a point for each tick, far more than there are pixels.
        let stride = simulated.len() / (4 * WIDTH as usize) + 1;
        let simulated: Vec<_> = simulated.into_iter().step_by(stride).map(place).collect();
        chart.draw_series(DashedLineSeries::new(simulated, 6, 5, SIMULATED.stroke_width(2)))?;
        Ok(())
    }
}

impl<M: Model, T: Real, const N: usize> Display for Plot<'_, M, T, N> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut svg = String::new();
        // Only writing a file can fail, and this writes to a string.
        self.draw(&mut svg).map_err(|_| fmt::Error)?;
        f.write_str(&svg)
    }
}

//! A plan as a picture.

mod axis;
mod bounds;
mod marks;
mod panel;

use crate::{Model, Plan, Planner, Real, Sample};
use axis::Axis;
use core::fmt::{self, Display, Formatter};
use core::ops::Range;
use panel::{Line, Panel, Quantity};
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
const POINTS: usize = 8;
const PLANNED: RGBColor = RGBColor(0, 84, 159);
const SIMULATED: RGBColor = RGBColor(213, 94, 0);
const BOUND: RGBColor = RGBColor(178, 24, 43);
const ASKED: RGBColor = RGBColor(0, 135, 90);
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
///
/// Bounds show where the plan comes near them, and a state gets a row of its own if one of its bounds does.
#[derive(Clone, Copy, Debug)]
#[must_use = "a plot does nothing until it is displayed"]
pub struct Plot<'a, M: Model, T: Real, const N: usize> {
    plan: &'a Plan<M, T, N>,
    run: &'a [(T, Sample<M, T>)],
    request: Option<&'a Planner<'a, M, T>>,
}

impl<M: Model, T: Real, const N: usize> Plan<M, T, N> {
    /// A picture of the plan; `to_string` gives the SVG.
    pub fn plot(&self) -> Plot<'_, M, T, N> {
        Plot { plan: self, run: &[], request: None }
    }
}

impl<'a, M: Model, T: Real, const N: usize> Plot<'a, M, T, N> {
    /// Draws a simulated run on top, from the times and samples that a simulator's observer was shown.
    pub fn with_run(self, run: &'a [(T, Sample<M, T>)]) -> Self {
        Self { run, ..self }
    }

    /// Marks the waypoints and the goal or its region, from the request that the plan answers.
    pub fn with_request(self, request: &'a Planner<'a, M, T>) -> Self {
        Self { request: Some(request), ..self }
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
            let count = POINTS + (400.0 * (length / self.plan.duration()).into()) as usize;
            let shares = (0..=count).map(|point| T::count(point) / T::count(count));
            points.extend(shares.map(|s| (piece.start + length * s, self.plan.sample_piece(index, length * s))));
        }
        points
    }

    fn draw(&self, svg: &mut String) -> Drawn {
        let panels = self.panels(&self.planned());
        let height = 2 * HEADER + AXIS + panels.iter().map(Panel::height).sum::<u32>();
        let root = SVGBackend::with_string(svg, (WIDTH, height)).into_drawing_area();
        root.fill(&WHITE)?;
        let (header, mut rest) = root.split_vertically(2 * HEADER);
        self.draw_header(&header, &panels)?;

        for (index, panel) in panels.iter().enumerate() {
            let axis = if index + 1 == panels.len() { AXIS } else { 0 };
            let (area, below) = rest.split_vertically(panel.height() + axis);
            self.draw_panel(&area, panel, axis)?;
            rest = below;
        }
        root.present()
    }

    fn draw_header(&self, area: &Area<'_>, panels: &[Panel]) -> Drawn {
        let style = |size: u32, color: RGBColor, side: HPos| {
            ("sans-serif", size).into_font().color(&color).pos(Pos::new(side, VPos::Center))
        };
        area.draw_text(M::NAMES.model, &style(20, BLACK, HPos::Left), (LABELS as i32, 18))?;
        let keys = [
            ("plan", PLANNED, true),
            ("simulated (dashed)", SIMULATED, !self.run.is_empty()),
            ("bounds", BOUND, panels.iter().any(|panel| !panel.bounds.is_empty())),
            ("waypoints and goal", ASKED, self.request.is_some()),
        ];
        let mut right = (WIDTH - MARGIN) as i32;
        for (key, color, _) in keys.into_iter().filter(|key| key.2) {
            area.draw_text(key, &style(16, color, HPos::Right), (right, 18))?;
            right -= 7 * key.len() as i32 + 20;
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

    fn draw_panel(&self, area: &Area<'_>, panel: &Panel, axis: u32) -> Drawn {
        let (times, heights) = (self.times(), panel.heights());
        let (values, is_switch) = (heights.range.clone(), matches!(panel.quantity, Quantity::Switch(_)));
        let place = |&(time, value): &(f64, f64)| (times.place(time), heights.place(value));
        let placed = |line: &Line| line.iter().map(place).collect::<Line>();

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
        mesh.x_desc("time")
            .y_desc(panel.name)
            .y_labels(if is_switch { 2 } else { 5 })
            .axis_desc_style(("sans-serif", 16));
        mesh.x_label_formatter(&|time| times.label(*time)).y_label_formatter(&label).draw()?;

        chart.draw_series(panel.bounds.iter().map(|line| PathElement::new(placed(line), BOUND)))?;
        if let Some([low, high]) = panel.goal.filter(|[low, high]| low < high) {
            let corners = [(times.range.end * 0.985, heights.place(low)), (times.range.end, heights.place(high))];
            chart.draw_series(
                [ASKED.mix(0.35).filled(), ASKED.stroke_width(2)].map(|style| Rectangle::new(corners, style)),
            )?;
        }
        chart.draw_series(LineSeries::new(placed(&panel.planned), PLANNED.stroke_width(2)))?;
        chart.draw_series(DashedLineSeries::new(placed(&panel.simulated), 6, 5, SIMULATED.stroke_width(2)))?;
        let goal = panel.goal.filter(|[low, high]| low == high).map(|[value, _]| (f64::INFINITY, value));
        chart.draw_series(
            panel.waypoints.iter().chain(&goal).map(|point| Circle::new(place(point), 5, ASKED.stroke_width(2))),
        )?;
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

//! Samplers as an engineer would write them for one plant: a sorted table, Horner's scheme, and the inverse on paper.

use nalgebra::{DMatrix, DVector};

/// One polynomial for each of `M` outputs, with `C` coefficients in normalised time.
pub struct Segment<const M: usize, const C: usize> {
    start: f64,
    rate: f64,
    mode: u8,
    coefficients: [[f64; C]; M],
}

pub struct Spline<const M: usize, const C: usize> {
    segments: Vec<Segment<M, C>>,
    duration: f64,
    density: f64,
}

impl<const M: usize, const C: usize> Spline<M, C> {
    /// Copies a plan whose pieces end at `knots`; `derivative(time, output, order)` and `mode(time)` read it.
    pub fn hermite(knots: &[f64], derivative: impl Fn(f64, usize, usize) -> f64, mode: impl Fn(f64) -> u8) -> Self {
        let falling = |power: usize, order: usize| (0..order).map(|k| power as f64 - k as f64).product::<f64>();
        let hermite = DMatrix::from_fn(C, C, |row, power| match (row / (C / 2), row % (C / 2)) {
            (0, order) if order != power => 0.0,
            (_, order) => falling(power, order),
        });
        let solver = hermite.lu();
        let segments = knots.windows(2).map(|ends| {
            let (times, length) = ([ends[0], ends[1].next_down()], ends[1] - ends[0]);
            let coefficients = std::array::from_fn(|output| {
                let data = DVector::from_fn(C, |row, _| {
                    derivative(times[row / (C / 2)], output, row % (C / 2)) * length.powi((row % (C / 2)) as i32)
                });
                let solution = solver.solve(&data).expect("Hermite interpolation is regular");
                std::array::from_fn(|power| solution[power])
            });
            Segment { start: ends[0], rate: 1.0 / length, mode: mode(ends[0]), coefficients }
        });
        Self::new(segments.collect(), knots)
    }

    /// As [`Self::hermite`], for a plan whose highest derivatives are piecewise linear.
    pub fn ramps(knots: &[f64], derivative: impl Fn(f64, usize, usize) -> f64, mode: impl Fn(f64) -> u8) -> Self {
        let segments = knots.windows(2).map(|ends| {
            let length = ends[1] - ends[0];
            let taylor = |output: usize, power: usize| {
                let top = |time: f64| derivative(time, output, C - 2);
                let slope = || (top(ends[1].next_down()) - top(ends[0])) / length;
                let value = if power < C - 1 { derivative(ends[0], output, power) } else { slope() };
                (1..=power).fold(value, |value, k| value * length / k as f64)
            };
            let coefficients = std::array::from_fn(|output| std::array::from_fn(|power| taylor(output, power)));
            Segment { start: ends[0], rate: 1.0 / length, mode: mode(ends[0]), coefficients }
        });
        Self::new(segments.collect(), knots)
    }

    fn new(segments: Vec<Segment<M, C>>, knots: &[f64]) -> Self {
        let duration = knots[knots.len() - 1];
        Self { density: segments.len() as f64 / duration, segments, duration }
    }

    /// The mode, and each output's first `D` derivatives.
    #[inline(always)]
    fn at<const D: usize>(&self, time: f64) -> (u8, [[f64; D]; M]) {
        let time = time.clamp(0.0, self.duration);
        let segment = match self.segments.get((time * self.density) as u32 as usize..) {
            Some([guess, next, ..]) if guess.start <= time && time < next.start => guess,
            _ => &self.segments[self.segments.partition_point(|segment| segment.start <= time).saturating_sub(1)],
        };
        let s = (time - segment.start) * segment.rate;
        let mut flags = [[0.0; D]; M];
        for (flag, mut series) in flags.iter_mut().zip(segment.coefficients) {
            let mut factor = 1.0;
            for order in 0..D {
                (order + 1..C).rev().for_each(|k| series[k - 1] += series[k] * s);
                flag[order] = series[order] * factor;
                factor *= segment.rate * (order + 1) as f64;
            }
        }
        (segment.mode, flags)
    }
}

/// The same outputs as a generated sample.
pub struct Output<const SWITCHES: usize, const STATES: usize, const INPUTS: usize, const FLATS: usize> {
    pub mode: u8,
    pub switches: [bool; SWITCHES],
    pub state: [f64; STATES],
    pub input: [f64; INPUTS],
    pub flat: [f64; FLATS],
}

#[inline(always)]
pub fn tank(spline: &Spline<1, 4>, [out, valve, overflow]: &[f64; 3], time: f64) -> Output<1, 1, 1, 1> {
    let (mode, [[level, rate]]) = spline.at(time);
    let is_open = mode & 1 == 1;
    let mut inflow = rate + (out + if is_open { *valve } else { 0.0 }) * level.max(0.0).sqrt();
    if mode & 2 == 2 {
        inflow += overflow * (level - 5.0).max(0.0).sqrt();
    }
    Output { mode, switches: [is_open], state: [level], input: [inflow], flat: [level] }
}

/// The parameters are R, C, L, 1 / R_L1 and R_L2.
#[inline(always)]
pub fn network(spline: &Spline<2, 4>, [r, c, l, g1, r2]: &[f64; 5], time: f64) -> Output<2, 3, 2, 2> {
    let (mode, [[v, dv], [i, di]]) = spline.at(time);
    let (damped, coupled) = (mode & 1 == 1, mode & 2 == 2);
    let source = v * g1 + if damped { c * dv } else { 0.0 } - if coupled { i } else { 0.0 };
    let input = [r * source + v, l * di + r2 * i + if coupled { v } else { 0.0 }];
    Output { mode, switches: [damped, coupled], state: [v, i, source], input, flat: [v, i] }
}

/// The parameters are the mass without and with the load, and the inertia.
#[inline(always)]
pub fn drone(spline: &Spline<2, 6>, [empty, loaded, inertia]: &[f64; 3], time: f64) -> Output<1, 6, 2, 2> {
    let (mode, [[x, vx, ax, jx, sx], [y, vy, ay, jy, sy]]) = spline.at(time);
    let up = ay + 9.81;
    let square = ax * ax + up * up;
    let reciprocal = 1.0 / square;
    let spin = (ax * jy - up * jx) * reciprocal;
    let torque = inertia * (ax * sy - up * sx - 2.0 * spin * (ax * jx + up * jy)) * reciprocal;
    let thrust = if mode == 1 { loaded } else { empty } * square.sqrt();
    // Firmware has no `std`, so both sides take the angle from libm.
    Output {
        mode,
        switches: [mode == 1],
        state: [x, y, vx, vy, libm::atan2(-ax, up), spin],
        input: [thrust, torque],
        flat: [x, y],
    }
}

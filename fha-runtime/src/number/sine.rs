//! Sine and cosine in single precision alone. `libm`'s go through doubles, which a Cortex-M4F has to emulate.

use core::f32::consts::FRAC_2_PI;

/// π/2 in three parts; the first two are short, so that their multiples are exact (Cody and Waite).
const QUARTER_TURN: [f32; 3] = [1.570_312_5, 4.837_513e-4, 7.549_79e-8];

/// `sin(angle + quarters · π/2)`, within 2e-7 for angles up to 10,000 and within the angle's own rounding beyond.
pub(super) fn shifted(angle: f32, quarters: i32) -> f32 {
    let count = (angle * FRAC_2_PI + 0.5_f32.copysign(angle)) as i32;
    let ([large, middle, small], turns) = (QUARTER_TURN, count as f32);
    let rest = angle - turns * large - turns * middle - turns * small;
    // Only an angle whose rounding is a turn or more leaves a larger rest.
    let rest = if rest.abs() > 1.0 { rest * 0.0 } else { rest };
    let (square, quadrant) = (rest * rest, count.wrapping_add(quarters));
    let series = |[a, b, c, d]: [f32; 4]| (((d * square + c) * square + b) * square + a) * square;
    let value = if quadrant & 1 == 0 {
        rest + rest * series([-1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0, 1.0 / 362_880.0])
    } else {
        1.0 + series([-0.5, 1.0 / 24.0, -1.0 / 720.0, 1.0 / 40_320.0])
    };
    if quadrant & 2 == 0 { value } else { -value }
}

#[cfg(test)]
mod tests {
    use super::shifted;

    #[test]
    fn it_agrees_with_double_precision() {
        for angle in (-200_000..200_000).map(|step| step as f32 * 0.05).chain([1e-30, 1e5, -3e6, 1e9, f32::MAX]) {
            let allowed = if angle.abs() <= 1e4 { 2e-7 } else { 2.0 * f64::from(angle.abs() * f32::EPSILON) };
            for (quarters, exact) in [(0, libm::sin(angle.into())), (1, libm::cos(angle.into()))] {
                let value = f64::from(shifted(angle, quarters));
                assert!((value - exact).abs() <= allowed && value.abs() <= 1.0, "{angle}");
            }
        }
        assert!(shifted(f32::NAN, 0).is_nan() && shifted(f32::INFINITY, 1).is_nan());
    }
}

//! The range and the labels of one axis.

use core::ops::Range;
use std::format;
use std::string::String;

/// Sizes beyond these are drawn in a unit of their own, since the drawing's arithmetic would overflow.
const ORDINARY: Range<f64> = 1e-100..1e100;

pub(super) struct Axis {
    /// The unit, as a power of ten.
    exponent: i32,
    /// In that unit.
    pub range: Range<f64>,
}

impl Axis {
    pub fn new(low: f64, high: f64) -> Self {
        let size = low.abs().max(high.abs());
        let exponent =
            if size == 0.0 || ORDINARY.contains(&size) { 0 } else { size.log10().clamp(-300.0, 300.0) as i32 };
        let unit = 10_f64.powi(exponent);
        Self { exponent, range: low / unit..high / unit }
    }

    /// The finite values' range with some room; a constant gets a range too.
    pub fn around(values: impl Iterator<Item = f64> + Clone) -> Self {
        let values = values.filter(|value| value.is_finite());
        let ends = values.clone().reduce(f64::min).zip(values.reduce(f64::max));
        let Self { exponent, range: Range { start, end } } =
            ends.map_or(Self::new(0.0, 0.0), |ends| Self::new(ends.0, ends.1));
        let pad = ((end - start) * 0.08).max(start.abs().max(end.abs()) * 1e-4);
        Self { exponent, range: if pad > 0.0 { start - pad..end + pad } else { -1.0..1.0 } }
    }

    /// Where `value` is drawn: at the edge, if it lies beyond.
    pub fn place(&self, value: f64) -> f64 {
        (value / 10_f64.powi(self.exponent)).clamp(self.range.start, self.range.end)
    }

    /// A tick's label, without the digits that rounding adds.
    pub fn label(&self, place: f64) -> String {
        if place.abs() < (self.range.end - self.range.start) * 1e-9 {
            return "0".into();
        }
        let rounded: f64 = format!("{place:.5e}").parse().unwrap_or(place);
        if self.exponent == 0 && (1e-3..1e6).contains(&rounded.abs()) {
            return format!("{rounded}");
        }
        let text = format!("{rounded:e}");
        let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
        format!("{digits}e{}", exponent.parse().unwrap_or(0) + self.exponent)
    }
}

//! Plans as text and pictures, each behind its feature.

#[cfg(feature = "csv")]
pub(crate) mod csv;
#[cfg(feature = "defmt")]
pub(crate) mod defmt;
#[cfg(feature = "plot")]
pub(crate) mod plot;

/// Implements `defmt::Format` for a generated type if the feature is on, so that generated code need not know.
#[doc(hidden)]
#[macro_export]
#[cfg(not(feature = "defmt"))]
macro_rules! __format {
    ($($description:tt)*) => {};
}

impl<M: crate::Model, T: crate::Real, const N: usize> crate::Plan<M, T, N> {
    /// The times at which the pieces begin, and the end. With them a benchmark can copy the polynomials.
    #[doc(hidden)]
    pub fn knots(&self) -> impl Iterator<Item = T> + '_ {
        self.pieces().map(|piece| piece.start).chain([self.duration()])
    }
}

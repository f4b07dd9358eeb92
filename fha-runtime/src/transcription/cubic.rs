//! The cubic that stands in for a curved limit along a piece.

use crate::number::{Real, real};

/// The shares of a piece at which it has the limit's values.
pub(super) fn node_shares<T: Real>() -> [T; 4] {
    [T::ZERO, real!(1.0 / 3.0), real!(2.0 / 3.0), T::ONE]
}

/// How many times the error at the probes a limit is kept clear by, since it can be larger between them. The gradients
/// leave margins out, so wide ones make the steps diverge.
const MARGIN: f64 = 1.2;

/// The two inner control points, as sums of the values at the nodes.
pub(super) fn inner_points<T: Real>() -> [[T; 4]; 2] {
    let [near, far, own, other] = [real!(3.0), real!(-1.5), real!(-5.0 / 6.0), real!(1.0 / 3.0)];
    [[own, near, far, other], [other, far, near, own]]
}

/// How far its other control points are above the first.
#[derive(Clone, Copy)]
pub(super) struct Cubic<T> {
    pub early: T,
    pub late: T,
    end: T,
}

impl<T: Real> Cubic<T> {
    /// The cubic of a limit that has this `rise` at each node after the first.
    #[inline]
    pub fn through(rise: impl Fn(usize) -> T) -> Self {
        let (rises, [early, late]) = ([T::ZERO, rise(1), rise(2), rise(3)], inner_points::<T>());
        let point = |shares: [T; 4]| shares[1] * rises[1] + shares[2] * rises[2] + shares[3] * rises[3];
        Self { early: point(early), late: point(late), end: rises[3] }
    }

    /// How far it is above a limit that has this `rise` at a `share` of the piece.
    #[inline]
    pub fn error(&self, share: T, rise: T) -> T {
        (self.early + (self.late - self.early) * share) * inner_weight(share) + share.powi(3) * self.end - rise
    }

    /// The inner control points' `margins` on either side, widened to cover an `error` at this `share`.
    #[inline]
    pub fn widened(margins: [T; 2], share: T, error: T) -> [T; 2] {
        let margin = error / inner_weight(share) * real!(MARGIN);
        [margins[0].max(margin), margins[1].max(-margin)]
    }
}

/// How much the two inner control points together count at a `share` of the piece.
#[inline]
fn inner_weight<T: Real>(share: T) -> T {
    share * (T::ONE - share) * real!(3.0)
}

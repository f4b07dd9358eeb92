//! Where a seed's pieces start out shorter than the others: towards an end at which the inputs have to turn quickly.

use super::Transcription;
use crate::curve::{coasted, is_moving};
use crate::model::site::Breach;
use crate::model::{Dimensions, Flag, Model};
use crate::number::{Real, real};
use crate::problem::Objective;
use crate::seed::Span;
use crate::seed::hermite::Hermite;

/// A fastest plan takes its inputs to a bound at once, so its first piece starts at this share of the others' length. A slow
/// ramp there would lose time anew at each replan. After a creep its last piece is as short, since a slow ramp is a local
/// optimum there.
const RAMP: f64 = 0.1;
/// Inputs turn quickly beside a singularity. A piece at an end that is near one is so short that the distance grows by about
/// this factor along it, and each next piece is longer by as much. None has less than this share of the others' length.
const GRADING: f64 = 2.0;
const FINEST: f64 = 0.02;
/// The least cost in a long time has a quick transient at each end of a span, and a steady stretch between. So its pieces are
/// graded too, from this share.
const TRANSIENT: f64 = 0.05;
/// Speed that is brought into a sluggish mode dies away at once. Unless the first piece lasts this share of that time, it
/// cannot follow, and the optimiser sees no gain in bringing any.
const SHARE_OF_A_LAG: f64 = 0.5;
/// A start that is about to meet a bound veers off in so many pieces after its ramp. The first lasts until it would meet it,
/// and each next is longer by this factor. So it is, backwards, at a goal that has just left one.
const VEERING_PIECES: usize = 3;
const VEERING: f64 = 4.0;
/// The halvings of a piece's time in which that meeting is looked for.
const HALVINGS: i32 = 20;

/// The widths of `count` pieces, as shares of an ordinary one's.
pub(super) struct Grading<T> {
    count: usize,
    ends: [Taper<T>; 2],
}

/// How the pieces grow inwards from one end.
struct Taper<T> {
    /// The outermost's width.
    width: T,
    /// That of the ramp at an end of the plan, and the time to contact in the same measure.
    ramp: T,
    contact: T,
}

impl<T: Real> Grading<T> {
    pub fn width(&self, piece: usize) -> T {
        let grown = |width: T, factor: T, pieces: usize| width * factor.powi(pieces as i32);
        let tapered = |end: &Taper<T>, inwards: usize| {
            let veering = match inwards {
                0 => end.ramp,
                _ if inwards <= VEERING_PIECES.min(self.count / 2) => grown(end.contact, real!(VEERING), inwards - 1),
                _ => T::ONE,
            };
            grown(end.width, real!(GRADING), inwards).min(veering)
        };
        tapered(&self.ends[0], piece).min(tapered(&self.ends[1], self.count - 1 - piece)).min(T::ONE)
    }
}

impl<M: Model, T: Real> Transcription<'_, '_, M, T> {
    /// The grading of `count` pieces on a `curve` over a span, or over a part of it, which may begin the plan and may end it.
    pub(super) fn grading(
        &self,
        index: usize,
        span: &Span<M, T>,
        curve: &Hermite<M, T>,
        count: usize,
        [is_first, is_last]: [bool; 2],
    ) -> Grading<T> {
        let (even, objective) = (T::ONE / T::count(count), self.frame.objective);
        let (piece, widest) =
            (span.duration * even, if matches!(objective, Objective::Cost(_)) { real!(TRANSIENT) } else { T::ONE });
        let [head, tail] = [(&span.from, even), (&span.to, T::ONE - even)]
            .map(|(end, share)| self.nearness(index, end, &curve.flag(share, &[])) * real!(GRADING));
        let lag = self.lag(index) * real!(SHARE_OF_A_LAG) / piece;
        // What the goal leaves open is only a guess, and can give way to a bound.
        let is_set = |entry: usize| self.frame.is_set_by_goal[entry];
        let has_set_state = || self.frame.tops().all(|top| (M::place(top).1..top).step_by(M::OUTPUTS).all(is_set));
        let ahead = if is_first { self.time_to_contact(index, &span.from, piece) } else { piece };
        let behind = if is_last && has_set_state() { -self.time_to_contact(index, &span.to, -piece) } else { piece };
        let taper = |width: T, contact: T, wants_ramp: bool| {
            let is_ramped = wants_ramp && objective == Objective::Time || contact < T::ONE;
            let ramp = if is_ramped { contact * real!(RAMP) } else { T::ONE };
            Taper { width: width.max(real!(FINEST)).min(widest), ramp, contact }
        };
        let ends = [
            taper(head.min(lag), ahead / piece, is_first),
            taper(tail, behind / piece, is_last && self.sections[index].creeps() && self.frame.tops().any(is_set)),
        ];
        Grading { count, ends }
    }

    /// About how soon an `end` of a span would coast into a condition that no input changes at once. It is within the
    /// `horizon`, which is negative to look back.
    pub(super) fn time_to_contact(&self, index: usize, end: &Flag<M, T>, horizon: T) -> T {
        let (site, cell) = (self.site(index), self.spans[index].cell(self.problem));
        let lags = |breach: Breach<M>| breach.orders.iter().zip(self.frame.orders.iter()).all(|(read, top)| read < top);
        let has_met_one = |&time: &T| site.breaches(cell, &coasted::<M, T>(end, time)).any(lags);
        let halvings = (0..if is_moving::<M, T>(end) { HALVINGS } else { 0 }).rev();
        halvings.map(|halvings| horizon * real!(0.5).powi(halvings)).find(has_met_one).unwrap_or(horizon)
    }

    /// The plant's shortest time constant as a fastest leg begins with an event, by the slopes of its bounds; else infinite.
    fn lag(&self, index: usize) -> T {
        if self.event_before(index).is_none() || self.frame.objective != Objective::Time {
            return T::INFINITY;
        }
        let lags = self
            .gradients(index, &self.spans[index].from)
            .flat_map(|(slopes, ..)| self.frame.tops().map(move |top| (slopes[top] / slopes[top - M::OUTPUTS]).abs()));
        lags.filter(|&lag| lag > T::ZERO).fold(T::INFINITY, T::min)
    }
}

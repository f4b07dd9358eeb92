//! Cuts where a span's line enters or leaves a zone, such as either side of `x <= edge || v <= slow`.
//!
//! The optimiser holds a span to one cell, and to one comparison of each choice. Uncut, this one would be slow all the way.

use super::timing::shortest_time;
use super::{Ending, Seed, Span};
use crate::model::site::Site;
use crate::model::tables::{Cell, Limit};
use crate::model::{Flag, Model, at_rest};
use crate::number::{Real, real};
use crate::problem::Objective;

/// The steps at which a line is looked at, and the halvings that then find an edge.
const SAMPLES: usize = 16;
const HALVINGS: usize = 12;
/// How far inside a zone a cut lies, as a share of the way through it, or of the lengths.
const INSET: f64 = 0.02;
/// A part of a zone that is at most this share of the neighbouring span is what that inset has left over.
const LEFT_OVER: f64 = 0.1;
/// The steps that take a cut into the next zone as well.
const NEWTON_STEPS: usize = 8;
/// A cell is worth its cuts if the way through it takes less than this share of the time.
const QUICKER: f64 = 0.9;

/// Whether a place is in a zone.
type Holds<'a, M, T> = dyn Fn(&Flag<M, T>) -> bool + 'a;

/// A part of a span's way, in this `cell`, with the points at which it is entered and left unless those are the span's ends.
struct Zone<M: Model, T: Real> {
    cell: u8,
    cuts: [Option<Flag<M, T>>; 2],
}

impl<M: Model, T: Real, const FULL: bool> Seed<'_, '_, M, T, FULL> {
    /// Gives each zone on the way a span of its own, while there is room.
    pub(super) fn cut_at_zones(&mut self) {
        let mut index = 0;
        while index < self.spans.len() && self.problem.extras().waiver.is_none() {
            let (site, count) = (self.site(self.spans[index].leg()), self.spans.len());
            let mut choices = site.limits().map(|it| it.1).filter(|limit| !limit.alternatives.is_empty()).peekable();
            self.outline.picks_alternatives |= choices.peek().is_some();
            let zone = choices.find_map(|choice| self.zone_of_choice(index, choice));
            let zone = zone.or_else(|| self.quicker_cell(index)).filter(|_| self.needs_cuts(&self.spans[index]));
            self.outline.has_alternative |= self.outline.picks_alternatives || zone.is_some();
            if let Some(zone) = zone {
                self.cut(index, &zone);
            }
            // Each new span may hold further zones.
            index += usize::from(self.spans.len() == count);
        }
    }

    /// Whether a span is in a hurry, or leaves its cell or every comparison of a choice in all the time that it is given.
    /// Uncut, it is smoother.
    fn needs_cuts(&self, span: &Span<M, T>) -> bool {
        if self.problem.objective() != Objective::Roughness {
            return true;
        }
        let time = self.problem.dwell(span.leg())[1].min(self.problem.most_time());
        let (site, curve) = (self.site(span.leg()), self.polynomial([&span.from, &span.to], time));
        let flags = (0..=SAMPLES).map(|sample| curve.flag(share(sample), &[]));
        let is_left = |(number, _): (usize, &Limit)| flags.clone().any(|flag| !site.keeps(number, &flag));
        site.limits().any(|(_, limit)| !limit.alternatives.is_empty() && site.alternatives(limit).all(is_left))
            || self.excess(span, [&span.from, &span.to], time, T::ZERO) > T::ZERO
    }

    /// Makes a `zone` of span `index` a span, if there is room.
    fn cut(&mut self, index: usize, zone: &Zone<M, T>) {
        if self.spans.len() + zone.cuts.iter().flatten().count() > self.spans.capacity() {
            return;
        }
        for to in zone.cuts.into_iter().rev().flatten() {
            _ = self.spans.insert(index, Span { to, ending: Ending::Free, ..self.spans[index] });
            self.spans[index + 1].from = to;
        }
        self.spans[index + usize::from(zone.cuts[0].is_some())].cell = zone.cell;
    }

    /// The length of a span's neighbour that lies in a zone, and meets it at a point that the optimiser can move; or else 0.
    fn way_beside(&self, index: usize, holds: &Holds<'_, M, T>) -> T {
        let ways = [[index.wrapping_sub(1); 2], [index, index + 1]].map(|[ending, neighbour]| {
            self.spans.get(ending).filter(|span| span.ending == Ending::Free)?;
            let [from, to] = [T::ZERO, T::ONE].map(|share| self.spans[neighbour].on_line(share));
            (holds(&from) && holds(&to)).then(|| self.distance(&from, &to))
        });
        ways.into_iter().flatten().fold(T::ZERO, T::max)
    }

    /// The first range of shares of a span that lies in a zone, unless that is only what a neighbour's cut has left of it.
    fn part_in(&self, index: usize, holds: &Holds<'_, M, T>) -> Option<[T; 2]> {
        let span = &self.spans[index];
        let shares = stretch(&|share| holds(&span.on_line(share)))?;
        let way = self.distance(&span.from, &span.to) * (shares[1] - shares[0]);
        (shares == [T::ZERO, T::ONE] || way > self.way_beside(index, holds) * real!(LEFT_OVER)).then_some(shares)
    }

    /// The first part of a span on which one comparison of places meets a `choice`, if that is not all of it.
    fn zone_of_choice(&self, index: usize, choice: &Limit) -> Option<Zone<M, T>> {
        let (span, site) = (&self.spans[index], self.site(self.spans[index].leg()));
        let of_places = site.alternatives(choice).filter(|it| it.1.is_of_place::<M>());
        let parts =
            of_places.filter_map(|(number, _)| Some((number, self.part_in(index, &|it| site.keeps(number, it))?)));
        let is_before = |[from, to]: [T; 2], other: [T; 2]| from < other[0] || from == other[0] && to > other[1];
        let (number, shares) = parts.reduce(|best, next| if is_before(next.1, best.1) { next } else { best })?;

        // A cut has to lie in the next zone too, which at an obstacle is beside the line.
        let is_new = |&(other, limit): &(usize, &Limit)| {
            other != number
                && (!limit.is_of_place::<M>() || self.way_beside(index, &|it| site.keeps(other, it)) == T::ZERO)
        };
        let mut cuts = cuts(span, shares);
        for (cut, end) in cuts.iter_mut().zip([T::ZERO, T::ONE].map(|share| span.on_line(share))) {
            let Some(point) = cut else { continue };
            let ways = site.alternatives(choice).filter(is_new).filter_map(|other| {
                let corner = self.inside(&site, other, *point).filter(|corner| site.keeps(number, corner))?;
                Some((
                    (!site.keeps(other.0, &end), self.distance(point, &corner) + self.distance(&corner, &end)),
                    corner,
                ))
            });
            *point = ways.reduce(|best, way| if way.0 < best.0 { way } else { best })?.1;
        }
        cuts.iter().any(Option::is_some).then_some(Zone { cell: span.cell, cuts })
    }

    /// A place at or near `point` at which rest keeps a limit, and the mode.
    fn inside(
        &self,
        site: &Site<'_, M, T>,
        (number, limit): (usize, &Limit),
        mut point: Flag<M, T>,
    ) -> Option<Flag<M, T>> {
        let lengths = at_rest::<M, T>(&self.outline.lengths);
        for _ in 0..NEWTON_STEPS {
            if site.keeps(number, &point) {
                return site.check_point(&point, false).ok().map(|()| point);
            }
            let (sides, slopes) = M::slopes(site.plant.mode, site.plant.constants, &point);
            let pulls = limit.gradient::<M, T>(&slopes).map(|(entry, slope)| (entry, slope * lengths[entry]));
            let norm = pulls.clone().fold(T::ZERO, |sum, (_, pull)| sum + pull.square()).sqrt();
            let step = (sides[number][1] - sides[number][0]) / norm + real!(INSET);
            pulls.for_each(|(entry, pull)| point[entry] += step * pull / norm * lengths[entry]);
        }
        None
    }

    /// A part of a span that lies in another cell too, which lets it go faster.
    fn quicker_cell(&self, index: usize) -> Option<Zone<M, T>> {
        let span = &self.spans[index];
        if M::CELLS == 1 || span.cell(self.problem).rows.iter().all(|row| row.order::<M>() == 0) {
            return None;
        }
        let time = |cell: u8, shares: [T; 2]| {
            let ([from, to], span) = (shares.map(|share| span.on_line(share)), Span { cell, ..*span });
            let shortest = shortest_time(&|time, enough| self.excess(&span, [&from, &to], time, enough));
            shortest.map_or(T::INFINITY, |it| it.0)
        };
        self.site(span.leg()).cells().filter(|it| it.0 != span.cell).find_map(|(cell, Cell { rows, .. })| {
            let holds = |flag: &Flag<M, T>| rows.iter().all(|row| row.holds::<M, T>(flag, false));
            let shares = self.part_in(index, &holds)?;
            let has_ends = (shares[0] > T::ZERO || holds(&span.from)) && (shares[1] < T::ONE || holds(&span.to));
            let is_quicker = has_ends && time(cell, shares) < time(span.cell, shares) * real!(QUICKER);
            is_quicker.then(|| Zone { cell, cuts: cuts(span, shares) })
        })
    }
}

/// The points at those `shares` of a span that are not its ends.
fn cuts<M: Model, T: Real>(span: &Span<M, T>, shares: [T; 2]) -> [Option<Flag<M, T>>; 2] {
    shares.map(|share| (T::ZERO < share && share < T::ONE).then(|| span.on_line(share)))
}

fn share<T: Real>(sample: usize) -> T {
    T::count(sample) / T::count(SAMPLES)
}

/// The first range of shares between 0 and 1 in which something `holds`, a little inside the edges that lie between those.
pub(super) fn stretch<T: Real>(holds: &dyn Fn(T) -> bool) -> Option<[T; 2]> {
    let first = (0..=SAMPLES).find(|&sample| holds(share(sample)))?;
    let last = (first..=SAMPLES).take_while(|&sample| holds(share(sample))).last()?;
    let edge = |inside: usize, outside: usize| {
        let halve = |[inside, outside]: [T; 2], _| {
            let middle = (inside + outside) * real!(0.5);
            if holds(middle) { [middle, outside] } else { [inside, middle] }
        };
        (0..HALVINGS).fold([inside, outside].map(share), halve)[0]
    };
    let [low, high] = [edge(first, first.saturating_sub(1)), edge(last, SAMPLES.min(last + 1))];
    let inset = (high - low) * real!(INSET);
    (low < high)
        .then_some([if first > 0 { low + inset } else { low }, if last < SAMPLES { high - inset } else { high }])
}

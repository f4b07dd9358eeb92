//! The points that a plan passes: where each transition fires, the waypoints, and the passages between cells.

use super::face::{place, project};
use super::gates::Cells;
use super::zones::stretch;
use super::{Ending, Leg, Seed, Span};
use crate::curve::is_moving;
use crate::error::{Cause, PlanError};
use crate::model::tables::{Gate, Passage, Row};
use crate::model::vector::{Fields, Vector};
use crate::model::{Dimensions, Flag, Model, at_rest};
use crate::number::{Real, real};
use crate::problem::Objective;

/// How far a guessed point keeps from the edges of its face, in lengths.
pub(super) const MARGIN: f64 = 0.1;
/// The Newton steps that put a point on a curved guard.
const NEWTON_STEPS: usize = 40;
/// An output that ends all but where it starts may still have to swing, to speed up the others. So its length is at least
/// this share of its own size or of the widest extent, whichever is less.
const LEAST_LENGTH: f64 = 0.1;
/// The legs that a route repeats later have this claim together, where each of the others has 1.
const REPEATS: f64 = 0.25;

impl<M: Model, T: Real, const FULL: bool> Seed<'_, '_, M, T, FULL> {
    /// Sets the lengths to the extent of the goal, the waypoints and the box from `low` to `high`.
    pub(super) fn measure_lengths(&mut self, low: &Flag<M, T>, high: &Flag<M, T>) {
        let (lengths, mut widest) = (&mut self.outline.lengths, T::ZERO);
        let mut sizes = *lengths;
        for output in 0..M::OUTPUTS {
            let points = self.problem.extras().waypoints.iter().map(|point| point.1.to_vector()[output]);
            let points = points.chain([self.goal[output]]).filter(|value| value.is_finite());
            let (low, high) = points.fold((low[output], high[output]), |(low, high), at| (low.min(at), high.max(at)));
            sizes[output] = low.abs().max(high.abs());
            // A margin on a smaller extent would drown in the rounding.
            lengths[output] =
                if high - low > sizes[output] * (T::EPSILON * real!(64.0)) { high - low } else { T::ZERO };
            widest = widest.max(lengths[output]);
        }
        if !M::PLAIN && self.problem.objective() != Objective::Roughness {
            for (length, size) in lengths.iter_mut().zip(sizes.iter()).filter(|(length, _)| **length > T::ZERO) {
                *length = length.max(size.min(widest) * real!(LEAST_LENGTH));
            }
        }
        // An output that need not move borrows a length from its own size or from the others, unless it is coming to rest.
        for (output, length) in lengths.iter_mut().enumerate().filter(|(_, length)| **length == T::ZERO) {
            let size = sizes[output];
            let both = size > T::ZERO && widest > T::ZERO;
            let borrowed = if both { size.min(widest.max(size * real!(0.01))) } else { size.max(widest) };
            *length = if borrowed > T::ZERO { borrowed } else { T::ONE };
            if !M::PLAIN && self.problem.points() == 1 && !is_moving::<M, T>(&self.goal) {
                *length = length.min(reach::<M, T>(&self.start, output));
            }
        }
    }

    /// Puts `flag` on the face of a gate of `leg`, `margin` scales from the edges that it had reached.
    pub(super) fn place_on(&self, leg: usize, gate: &Gate, margin: T, scale: &Flag<M, T>, flag: &mut Flag<M, T>) {
        let mode = self.problem.mode(leg);
        for _ in 0..NEWTON_STEPS {
            place::<M, T>(gate.surfaces.iter(), gate.edges.iter(), gate.inside, margin, scale, flag);
            if M::PLAIN || gate.curved.is_empty() {
                return;
            }
            let (sides, slopes) = M::slopes(mode, &self.problem.constants, flag);
            let mut unmet = gate.curved.iter().filter_map(|curved| {
                let ([left, right], limit) =
                    (sides[curved.limit.into()], M::mode(mode).limits.get(usize::from(curved.limit))?);
                let pulls = limit.gradient::<M, T>(&slopes).map(|(entry, slope)| (entry, slope * scale[entry]));
                let norm = pulls.clone().fold(T::ZERO, |sum, (_, pull)| sum + pull.square());
                let is_off = (left - right).abs() > (left.abs() + right.abs()) * (T::EPSILON * real!(8.0));
                let overshoot = if curved.is_surface() { T::ONE } else { T::ONE + margin + margin };
                let is_unmet = is_off && (curved.is_surface() || (left < right) != curved.negated);
                is_unmet.then_some((pulls, (right - left) * overshoot / norm))
            });
            let Some((pulls, length)) = unmet.next() else { return };
            for (entry, pull) in pulls {
                // At the centre of a round guard, any direction will do.
                flag[entry] += scale[entry] * if length.is_finite() { length * pull } else { real!(MARGIN) };
            }
        }
    }

    /// Guesses where each leg ends.
    pub(super) fn choose_points(&mut self) -> Result<(), PlanError<M>> {
        self.aim_backwards();
        let mut point = at_rest::<M, T>(&self.start);
        for leg in 0..self.problem.legs() {
            let passed = self.problem.extras().waypoints.iter().rfind(|point| point.0 == leg);
            point = at_rest::<M, T>(&passed.map_or(point, |point| at_rest::<M, T>(&point.1.to_vector())));
            self.hold(leg, &mut point);
            match (self.legs[leg].gate, self.problem.exit(leg)) {
                (Some(gate), Some(exit)) => {
                    point = self
                        .exit_point(leg, gate, point)
                        .ok_or_else(|| self.problem.blame(leg, Cause::SwitchPoint(exit)))?;
                    self.legs[leg].end = point;
                }
                _ => {
                    self.close_goal(&point)?;
                    self.legs[leg].end = self.goal;
                }
            }
        }
        Ok(())
    }

    /// A leg's claim to the way that no guard fixes: its time, unless the route goes round a cycle and repeats it.
    ///
    /// Equal legs gain speed with their length, so one long one is quickest. Even shares are a saddle, which small steps
    /// do not leave.
    fn claim(&self, leg: usize) -> T {
        let (problem, dwell) = (self.problem, self.legs[leg].dwell);
        if M::PLAIN || problem.objective() != Objective::Time || problem.dwell(leg)[1].is_finite() {
            return dwell;
        }
        let later = problem.route.get(leg + 1..).unwrap_or_default();
        let recurs = [problem.entry(leg), problem.exit(leg)].iter().flatten().any(|it| later.contains(it));
        if recurs { dwell * real!(REPEATS) / T::count(problem.legs()) } else { dwell }
    }

    /// Gives the states that `leg` holds the values that they come in with.
    fn hold(&self, leg: usize, point: &mut Flag<M, T>) {
        let plant = self.site(leg).plant;
        if leg > 0 && plant.holds_states() {
            let landing = self.landing(leg, &self.legs[leg - 1].end);
            for output in (0..M::OUTPUTS).filter(|&output| plant.holds(output)) {
                point[output] = landing[output];
            }
        }
    }

    /// Finds, from the goal back, the next place at which each output has to be.
    ///
    /// Each `end` gets that place as its value and, until [`Self::exit_point`], the time left as its derivative.
    fn aim_backwards(&mut self) {
        let (mut aim, scale) = (at_rest::<M, T>(&self.goal), self.scale(T::ONE));
        let (mut low, mut high) = (self.start, self.start);
        for output in
            (0..M::OUTPUTS).filter(|&output| self.is_open_in_goal(output) && self.goal[output] == self.start[output])
        {
            aim[M::OUTPUTS + output] = T::INFINITY;
        }
        for leg in (0..self.last_leg()).rev() {
            if let Some(point) = self.problem.extras().waypoints.iter().find(|point| point.0 == leg + 1) {
                aim = at_rest::<M, T>(&point.1.to_vector());
            }
            for output in 0..M::OUTPUTS {
                match self.problem.plant(self.problem.mode(leg + 1)).output(output) {
                    Some(used) if !M::PLAIN && used.held => {}
                    None if !M::PLAIN => (aim[output], aim[M::OUTPUTS + output]) = (self.start[output], T::INFINITY),
                    _ => aim[M::OUTPUTS + output] += self.claim(leg + 1),
                }
            }
            if let Some(point) = self.problem.switch_point(leg) {
                aim = at_rest::<M, T>(&point);
            } else if let Some(gate) = self.legs[leg].gate {
                let meet = |row: &Row, aim: &mut Flag<M, T>| {
                    if row.order::<M>() == 0 {
                        project::<M, T>(row, 0, T::ZERO, &scale, aim);
                        row.entries::<M, T>(1).for_each(|(entry, _)| aim[entry] = T::ZERO);
                    }
                };
                for row in gate.edges {
                    if row.value::<M, T>(&aim) < T::ZERO {
                        meet(row, &mut aim);
                    }
                }
                gate.surfaces.iter().for_each(|row| meet(row, &mut aim));
            }
            // The way to a curved guard counts too, in each output that it reads, however little that one has to move.
            let mut touch = aim;
            if let Some(gate) = self.legs[leg].gate.filter(|gate| !M::PLAIN && !gate.curved.is_empty()) {
                self.place_on(
                    leg,
                    gate,
                    T::ZERO,
                    &Vector::from_fn(|entry| scale[entry].max(aim[entry].abs())),
                    &mut touch,
                );
            }
            for output in 0..M::OUTPUTS {
                let (aim, touch) = (aim[output], if touch[output].is_finite() { touch[output] } else { aim[output] });
                (low[output], high[output]) = (low[output].min(aim).min(touch), high[output].max(aim).max(touch));
            }
            self.legs[leg].end = aim;
        }
        self.measure_lengths(&low, &high);
    }

    /// Spreads each output's way from `point` to its aim over the time left, and puts the result on the gate's face.
    ///
    /// `None` if the user's own point is off that face.
    fn exit_point(&self, leg: usize, gate: &Gate, mut point: Flag<M, T>) -> Option<Flag<M, T>> {
        let (Leg { end: aim, dwell, .. }, plant) = (self.legs[leg], self.site(leg).plant);
        let (mut scale, claim) = (self.scale(dwell), self.claim(leg));
        for output in 0..M::OUTPUTS {
            if !plant.moves(output) {
                (0..M::ORDERS).for_each(|order| scale[order * M::OUTPUTS + output] = T::ZERO);
            } else if dwell > T::ZERO {
                let share = claim / (claim + aim[M::OUTPUTS + output]);
                point[output] =
                    if share < T::ONE { point[output] + (aim[output] - point[output]) * share } else { aim[output] };
            }
        }
        let Some(chosen) = self.problem.switch_point(leg).map(|point| at_rest::<M, T>(&point)) else {
            // A value that is held from here to the goal can keep no margin from the guard's edge.
            let is_settled = |output: usize| self.is_held_from(leg + 1, output) && !self.is_open_in_goal(output);
            if (0..M::OUTPUTS).any(is_settled) {
                let landing = self.landing(leg + 1, &point);
                let arrived =
                    (0..M::OUTPUTS).filter(|&output| is_settled(output) && landing[output] == self.goal[output]);
                arrived.for_each(|output| scale[output] = T::ZERO);
            }
            let is_tied = dwell == T::ZERO || self.legs[leg + 1].dwell == T::ZERO;
            self.place_on(leg, gate, if is_tied { T::ZERO } else { real!(MARGIN) }, &scale, &mut point);
            return Some(point);
        };
        let mut placed = Vector::from_fn(|entry| if plant.is_named(entry) { chosen[entry] } else { point[entry] });
        let chosen = placed;
        self.place_on(leg, gate, T::ZERO, &scale, &mut placed);
        let is_near = |output: usize| {
            let rounding = chosen[output].abs() * (T::EPSILON * real!(4.0));
            (placed[output] - chosen[output]).abs() <= rounding.max(scale[output] * (T::TOLERANCE * real!(0.2)))
        };
        // Conditions that also read derivatives can still be met by those.
        let is_met = |row: &Row, as_surface: bool| {
            row.order::<M>() > 0
                || if as_surface { row.read::<M, T>(&chosen, 0).is_zero() } else { row.holds::<M, T>(&chosen, true) }
        };
        let can_be_met =
            || gate.surfaces.iter().all(|row| is_met(row, true)) && gate.edges.iter().all(|row| is_met(row, false));
        if (0..M::OUTPUTS).all(is_near) { Some(placed) } else { (!M::PLAIN && can_be_met()).then_some(chosen) }
    }

    /// Makes a span to each point, and to each passage on the way there. Their flags have only the motion that they must.
    pub(super) fn lay_spans(&mut self) -> Result<(), PlanError<M>> {
        self.spans.resize(0);
        let (mut from, mut waypoints) = (self.start, self.problem.extras().waypoints.iter().enumerate().peekable());
        for leg in 0..self.problem.legs() {
            let (site, mut cells) = (self.site(leg), self.first_cells(leg));
            while let Some((index, (_, point))) = waypoints.next_if(|(_, point)| FULL && point.0 == leg) {
                let point = point.to_vector();
                let to = Vector::from_fn(|entry| match entry {
                    _ if site.plant.is_named(entry) => point[entry],
                    _ if entry < M::OUTPUTS => from[entry],
                    _ => T::ZERO,
                });
                let around = Cells::around(&site, &to, 0);
                let mut rows = site.cells().filter(|cell| around.has(cell.0)).take(1).flat_map(|cell| cell.1.rows);
                if rows.any(|row| row.order::<M>() == 0 && !row.holds::<M, T>(&to, false)) {
                    return Err(self.problem.blame(leg, Cause::Waypoint(index)));
                }
                let to = self.passing(leg, &from, to);
                self.lead(leg, &mut from, [cells, around], to, Ending::Waypoint(index as u16))?;
                cells = around;
            }
            let Leg { end, gate, .. } = self.legs[leg];
            let last_cells = gate.map_or_else(|| Cells::around(&site, &end, M::ORDERS), |gate| Cells::only(gate.from));
            let end = if gate.is_some() { self.passing(leg, &from, end) } else { end };
            self.lead(leg, &mut from, [cells, last_cells], end, Ending::Leg)?;
            from = self.landing(leg + 1, &from);
        }
        Ok(())
    }

    /// Makes the spans from one point to the next, through the fewest cells. `from` moves on.
    fn lead(
        &mut self,
        leg: usize,
        from: &mut Flag<M, T>,
        [mut here, there]: [Cells<M>; 2],
        to: Flag<M, T>,
        ending: Ending,
    ) -> Result<(), PlanError<M>> {
        let (site, number) = (self.site(leg), u16::try_from(leg).map_err(|_| self.overflow())?);
        // Each round comes one cell nearer.
        for _ in M::mode(site.plant.mode).cells {
            let passage =
                if M::PLAIN || here.meets(there) { None } else { self.next_passage(leg, [here, there], [from, &to]) };
            let (cell, to, ending) = match passage {
                Some(([cell, next], point)) => {
                    (core::mem::replace(&mut here, Cells::only(next)).first_of(Cells::only(cell)), point, Ending::Free)
                }
                None => (here.first_of(there), to, ending),
            };
            if !self.spans.push(Span {
                from: core::mem::replace(from, to),
                to,
                duration: T::ZERO,
                leg: number,
                cell,
                swings: 0,
                ending,
            }) {
                return Err(self.overflow());
            } else if passage.is_none() {
                break;
            }
        }
        if here.meets(there) {
            return Ok(());
        }
        // What keeps the cells apart is a row that the far point breaks.
        let mut rows = site.cells().filter(|cell| here.has(cell.0)).flat_map(|cell| cell.1.rows);
        let wall = rows.find(|row| !row.holds::<M, T>(&to, true));
        wall.map_or(Ok(()), |row| Err(self.problem.blame(leg, Some(row.origin))))
    }

    /// Of the passages that lead from `here` one cell nearer to `there`, the one with the least detour, and a point in it.
    fn next_passage(
        &self,
        leg: usize,
        [here, there]: [Cells<M>; 2],
        [from, to]: [&Flag<M, T>; 2],
    ) -> Option<([u8; 2], Flag<M, T>)> {
        let (site, table) = (self.site(leg), M::mode(self.problem.mode(leg)));
        let mut rings = table.cells.iter().scan(there, |ring, _| Some(core::mem::replace(ring, ring.widened(&site))));
        let nearer = rings.find(|ring| ring.widened(&site).meets(here))?;
        let way = |passage: &Passage| {
            let [a, b] = passage.cells;
            let cells = [[a, b], [b, a]].into_iter().find(|&[cell, next]| here.has(cell) && nearer.has(next))?;
            let rows =
                cells.into_iter().filter_map(|cell| table.cells.get(usize::from(cell))).flat_map(|cell| cell.rows);
            // Where a speed limit begins, the margin could put the point behind a start that is about to get there.
            let on_line = |share: T| at_rest::<M, T>(&from.towards(to, share));
            let is_in_both = |share: T| rows.clone().all(|row| row.holds::<M, T>(&on_line(share), false));
            let shared = rows.clone().any(|row| row.order::<M>() > 0).then(|| stretch(&is_in_both)).flatten();
            let mut point = on_line(shared.map_or(real!(0.5), |[low, high]| real!(0.5).max(low).min(high)));
            place::<M, T>(
                [].iter(),
                rows,
                passage.inside,
                real!(MARGIN),
                &self.scale(self.legs[leg].dwell),
                &mut point,
            );
            Some((cells, point, self.distance(from, &point) + self.distance(&point, to)))
        };
        let ways = table.passages.iter().filter_map(way);
        ways.reduce(|best, way| if way.2 < best.2 { way } else { best }).map(|(cells, point, _)| (cells, point))
    }
}

/// About how far an output goes before its motion has died away, by the ratios of its derivatives. It is infinite unless
/// they all move.
fn reach<M: Model, T: Real>(flag: &Flag<M, T>, output: usize) -> T {
    let derivative = |order: usize| flag[order * M::OUTPUTS + output].abs();
    let ways = (1..M::ORDERS - 1)
        .map(|order| derivative(order) * (derivative(order) / derivative(order + 1)).powi(order as i32));
    ways.map(|way| if way > T::ZERO { way } else { T::INFINITY }).reduce(T::max).unwrap_or(T::INFINITY)
}

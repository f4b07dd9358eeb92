//! What is asked, as plain data. A fixed value is a range of width zero.
//!
//! The seed and the optimiser read it to propose a plan, and the certifier reads it to judge one.

mod checks;
mod ends;

use crate::discrete::routes::Route;
use crate::model::site::{Site, Waiver};
use crate::model::state::Plant;
use crate::model::vector::{Fields, Vector};
use crate::model::{Constants, Dimensions, Flag, Inputs, Model, States, Values};
use crate::number::Real;

/// The least and the most of a quantity.
pub(crate) type Range<T> = [T; 2];

/// A request, checked and laid on one route.
///
/// Without `FULL` it is a basic request. It then has no [`Extras`], and no code for them is compiled.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a, M: Model, T: Real, const FULL: bool = true> {
    pub constants: Constants<M, T>,
    pub start: Start<M, T>,
    pub goal: Goal<M, T>,
    pub route: &'a [M::Transition],
    pub is_route_given: bool,
    pub dwells: Dwells<'a, T>,
    extras: Option<Extras<'a, M, T>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Extras<'a, M: Model, T: Real> {
    pub goal_state: Option<States<M, T>>,
    pub ranges: Option<&'a [(T, T)]>,
    pub duration: Option<T>,
    pub switch_points: &'a [(usize, M::Flat<T>)],
    /// In the order in which they are passed.
    pub waypoints: &'a [(usize, M::Flat<T>)],
    pub cost: Option<M::Cost>,
    /// The bounds that need not hold until the plan has recovered.
    pub waiver: Option<&'a Waiver>,
    /// The time that a recovery has used up before this start.
    pub elapsed: T,
}

impl<M: Model, T: Real> Extras<'_, M, T> {
    pub const NONE: Self = Self {
        goal_state: None,
        ranges: None,
        duration: None,
        switch_points: &[],
        waypoints: &[],
        cost: None,
        waiver: None,
        elapsed: T::ZERO,
    };
}

#[derive(Clone, Copy)]
pub(crate) struct Start<M: Model, T: Real> {
    pub mode: M::Mode,
    pub state: States<M, T>,
    pub motion: Motion<M, T>,
    pub switches: Option<u32>,
}

/// What fixes the start of the flag where the state does not.
#[derive(Clone, Copy)]
pub(crate) enum Motion<M: Model, T: Real> {
    NearRest,
    Input(Inputs<M, T>),
    /// A running plan's flag.
    Running(Flag<M, T>),
}

#[derive(Clone, Copy)]
pub(crate) struct Goal<M: Model, T: Real> {
    pub mode: M::Mode,
    /// A box for the flag.
    pub low: Flag<M, T>,
    pub high: Flag<M, T>,
}

impl<M: Model, T: Real> Goal<M, T> {
    /// The value in the box that is nearest to this one of an entry.
    #[inline]
    pub fn nearest(&self, entry: usize, value: T) -> T {
        value.max(self.low[entry]).min(self.high[entry])
    }

    pub fn holds(&self, flag: &Flag<M, T>) -> bool {
        (0..M::ENTRIES).all(|entry| self.nearest(entry, flag[entry]) == flag[entry])
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Dwells<'a, T> {
    Open,
    Same(T),
    Each(&'a [T]),
}

/// What the best plan has least of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Objective<M: Model> {
    Time,
    /// Change in the highest derivatives, since the time is given.
    Roughness,
    Cost(M::Cost),
}

impl<'a, M: Model, T: Real> Problem<'a, M, T> {
    pub fn extras_mut(&mut self) -> &mut Extras<'a, M, T> {
        self.extras.get_or_insert(Extras::NONE)
    }
}

impl<'a, M: Model, T: Real, const FULL: bool> Problem<'a, M, T, FULL> {
    #[inline(always)]
    pub fn extras(&self) -> Extras<'a, M, T> {
        self.extras.filter(|_| FULL).unwrap_or(Extras::NONE)
    }

    pub fn cheapest_route(&self) -> Route<M> {
        Route::cheapest(self.start.mode, self.goal.mode)
    }

    /// The problem on `route`, unless the request gives its own.
    pub fn on(&self, route: &'a [M::Transition]) -> Self {
        Self { route: if self.is_route_given { self.route } else { route }, ..*self }
    }

    pub fn legs(&self) -> usize {
        self.route.len() + 1
    }

    /// The transition that ends `leg`; `None` for the last.
    pub fn exit(&self, leg: usize) -> Option<M::Transition> {
        self.route.get(leg).copied()
    }

    /// The transition that begins `leg`; `None` for the first.
    pub fn entry(&self, leg: usize) -> Option<M::Transition> {
        self.exit(leg.wrapping_sub(1))
    }

    pub fn mode(&self, leg: usize) -> M::Mode {
        self.entry(leg).map_or(self.start.mode, |entry| M::transition(entry).target)
    }

    pub fn plant(&self, mode: M::Mode) -> Plant<'_, M, T> {
        Plant { mode, constants: &self.constants }
    }

    pub fn site(&self, mode: M::Mode, switches: Option<u32>) -> Site<'_, M, T> {
        Site { plant: self.plant(mode), switches, waiver: None }
    }

    /// How long `leg` may last, by the request and by its mode.
    pub fn dwell(&self, leg: usize) -> Range<T> {
        let given = self.given_dwell(leg);
        let asked = if self.extras().ranges.is_some() { overlap(given, self.asked_range(leg)) } else { given };
        let [least, most] = if M::PLAIN { asked } else { overlap(asked, self.allowed_dwell(leg)) };
        if leg == 0 && self.extras().elapsed > T::ZERO {
            [(least - self.extras().elapsed).max(T::ZERO), most - self.extras().elapsed]
        } else {
            [least, most]
        }
    }

    /// How long the legs last together, if that is given.
    pub fn duration(&self) -> Option<T> {
        self.extras().duration.map(|duration| duration - self.extras().elapsed)
    }

    /// The latest time at which the plan may end.
    pub fn most_time(&self) -> T {
        self.extras()
            .duration
            .unwrap_or_else(|| (0..self.legs()).fold(self.extras().elapsed, |sum, leg| sum + self.dwell(leg)[1]))
    }

    /// When a leg that `began` ends: `about` then, but exactly where its time or the plan's is given.
    pub fn end_of_leg(&self, leg: usize, began: T, about: T) -> T {
        let [least, most] = self.dwell(leg);
        let mut end = about;
        if let Some(duration) = self.extras().duration.filter(|_| least < most) {
            let later = (leg + 1..self.legs()).map(|later| self.dwell(later));
            let [earliest, latest] =
                later.fold([duration; 2], |[early, late], [least, most]| [early - most, late - least]);
            end = if about >= latest - latest * T::TOLERANCE { latest } else { about.max(earliest) };
        }
        end.max(began + least).min(began + most)
    }

    /// The points that the plan has to pass: its legs' ends and its waypoints.
    pub fn points(&self) -> usize {
        self.legs() + self.extras().waypoints.len()
    }

    /// Whether the calls that count legs suit a route with this many.
    pub fn fits(&self, legs: usize) -> bool {
        !matches!(self.dwells, Dwells::Each(times) if times.len() != legs)
            && self.extras().ranges.is_none_or(|ranges| ranges.len() == legs)
            && self.extras().switch_points.iter().all(|point| point.0 < legs - 1)
            && self.extras().waypoints.iter().all(|point| point.0 < legs)
    }

    #[inline(always)]
    fn given_dwell(&self, leg: usize) -> Range<T> {
        match self.dwells {
            Dwells::Open => [T::ZERO, T::INFINITY],
            Dwells::Same(time) => [time; 2],
            Dwells::Each(times) => [times.get(leg).copied().unwrap_or_default(); 2],
        }
    }

    fn asked_range(&self, leg: usize) -> Range<T> {
        self.extras().ranges.and_then(|ranges| ranges.get(leg)).map_or([T::ZERO, T::INFINITY], |&range| range.into())
    }

    /// The first and the last leg are parts of a visit, so no least time binds them.
    fn allowed_dwell(&self, leg: usize) -> Range<T> {
        let [least, most] = M::dwell(self.mode(leg), &self.constants);
        [if leg > 0 && self.exit(leg).is_some() { least } else { T::ZERO }, most]
    }

    pub fn objective(&self) -> Objective<M> {
        let is_fixed = |[least, most]: Range<T>| least == most;
        match self.extras().cost {
            Some(cost) => Objective::Cost(cost),
            None if self.extras().duration.is_some() => Objective::Roughness,
            None if (0..self.legs()).all(|leg| is_fixed(self.dwell(leg))) => Objective::Roughness,
            None => Objective::Time,
        }
    }

    /// The user's choice of where `leg` ends.
    pub fn switch_point(&self, leg: usize) -> Option<Values<M, T>> {
        self.extras().switch_points.iter().find(|point| point.0 == leg).map(|point| point.1.to_vector())
    }

    /// The flag that the request gives for time 0, unless it leaves the inputs to the planner.
    pub fn given_start(&self) -> Option<Flag<M, T>> {
        let (plant, state) = (self.plant(self.start.mode), &self.start.state);
        let mut flag = match &self.start.motion {
            Motion::NearRest => return None,
            Motion::Input(input) => plant.refined_flag(state, Some(input)),
            // The parameters may have changed since the running plan was made.
            Motion::Running(flag) if plant.has_state(flag, state) => return Some(*flag),
            Motion::Running(flag) => plant.flag_near(state, flag),
        };
        plant.take_algebraic(&mut flag, state);
        Some(flag)
    }

    /// For each output, the highest derivative that anything reads or asks for. Those above it may jump.
    pub fn orders(&self) -> Vector<M::Outputs, usize> {
        let mut orders = Vector::splat(1);
        for (output, order) in orders.iter_mut().enumerate().filter(|_| M::ORDERS > 2) {
            let read = (0..self.legs()).filter_map(|leg| self.plant(self.mode(leg)).output(output));
            let excludes_rest = |order: &usize| {
                let entry = order * M::OUTPUTS + output;
                self.goal.low[entry] > T::ZERO || self.goal.high[entry] < T::ZERO
            };
            *order =
                read.map(|it| usize::from(it.read)).chain((0..M::ORDERS).filter(excludes_rest)).fold(1, usize::max);
        }
        orders
    }
}

pub(crate) fn overlap<T: Real>(a: Range<T>, b: Range<T>) -> Range<T> {
    [a[0].max(b[0]), a[1].min(b[1])]
}

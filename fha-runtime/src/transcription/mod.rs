//! The problem as a program for the optimiser.
//!
//! Each flat output is a chain of integrators whose highest derivative is continuous and piecewise linear. The unknowns
//! are the flag at each knot and the duration of each piece: path, times and switching points together.
//!
//! | | |
//! |---|---|
//! | minimise | the logarithm of the time, of a cost, or of the roughness of each span, with its speed |
//! | on each piece | the mode's rows and limits, at their Bézier control points |
//! | between spans | continuity, or an event's guard and reset; waypoints; the legs' times |
//! | at the ends | the start and the goal |

mod berth;
mod conditions;
mod cost;
mod cubic;
mod dips;
mod expansion;
mod grading;
mod halving;
mod layout;
mod limits;
mod link;
mod margins;
mod mesh;
mod reach;
mod relocation;
mod scaling;
mod stage;
mod survey;
mod swings;
mod ties;
mod warm;

use crate::curve::Curve;
use crate::list::List;
use crate::model::site::Site;
use crate::model::vector::Vector;
use crate::model::{Dimensions, Flag, Model, Values};
use crate::number::{Real, real};
use crate::optimiser::{Program, Shape, Terms};
use crate::problem::{Objective, Problem};
use crate::seed::{Ending, Leg, Outline, Span};
use core::marker::PhantomData;
use expansion::Expansion;

const CORNER_WIDTH: f64 = 0.02;

/// A miss, or 0 if it is only a `rounding`. To chase that would put a spike into the inputs of a short piece, and near the
/// end of a running plan would take longer than the rest of the way.
#[inline]
fn beyond<T: Real>(miss: T, rounding: T) -> T {
    if miss.abs() <= rounding { T::ZERO } else { miss }
}

/// The rounding of a value that is asked for: a step less than the certifier allows.
fn rounding_of<T: Real>(value: T) -> T {
    value.abs() * (T::EPSILON * real!(3.0))
}

/// A stage's controls are the change in each output's highest derivative, and the piece's duration. Its state is the
/// flag, the time in the leg and the time in the plan.
pub(crate) struct ShapeOf<M>(PhantomData<M>);

impl<M: Model> Shape for ShapeOf<M> {
    type Controls = M::Controls;
    type States = M::Unknowns;
    type Narrow = M::Narrow;
    type Wide = M::Wide;
    type StageSlots = M::StageSlots;
    type LinkSlots = M::LinkSlots;
}

/// The start of a piece. Values are taken from the plan's start, so that an offset costs no digits.
#[derive(Clone, Copy)]
pub(crate) struct Knot<M: Model, T: Real> {
    flag: Flag<M, T>,
    began: T,
    duration: T,
}

/// A span's part of the mesh.
#[derive(Clone, Copy)]
pub(crate) struct Section<M: Model, T: Real> {
    /// Its first knot, and the first after it.
    knots: [usize; 2],
    /// The flag at its end, taken from the plan's start.
    end: Flag<M, T>,
    /// The unit in which each entry changes; 0 for one that does not.
    unit: Flag<M, T>,
    /// The outputs that take smaller units than those where they creep.
    held_back: Vector<M::Outputs, Option<reach::HeldBack<T>>>,
    /// When it begins, how long it lasts, and how long its leg does.
    began: T,
    duration: T,
    dwell: T,
    /// For each output, what its roughness is weighted by.
    smoothing: Values<M, T>,
    /// For each limit that marks a singularity, its value at the nearer end of the leg; 0 for the others.
    distances: Vector<M::Limits, T>,
    bounds: conditions::Bounds<M>,
}

/// What holds for the whole mesh.
#[derive(Clone, Copy)]
pub(crate) struct Frame<M: Model, T: Real> {
    pub outline: Outline<M, T>,
    objective: Objective<M>,
    origin: Values<M, T>,
    orders: Vector<M::Outputs, usize>,
    /// The outputs that the seed leaves still and that no condition ties to one that moves.
    is_idle: Vector<M::Outputs, bool>,
    /// Those that only rounding had moved when the durations were made final.
    is_noise: Vector<M::Outputs, bool>,
    /// The entries that the goal gives one value, or a range that the bounds narrow to one.
    is_set_by_goal: Flag<M, bool>,
    /// Whether the mesh has more pieces than usual, and its limits are looked at closely.
    pub is_fine: bool,
    /// Whether a usual mesh's margins come from as close a look.
    pub is_doubted: bool,
    /// Whether the durations are final, and sums of them exact.
    pub is_timed: bool,
    /// The optimiser's gap.
    pub gap: T,
    /// The share of a singularity's distance that the seed kept from it; 0 for a smooth plan, which is not drawn there.
    seed_berth: T,
    duration: T,
    /// The objective, and what its terms are divided by so that it is a logarithm.
    pub value: T,
    divisor: T,
    /// The time or the cost itself.
    total: T,
    /// A cost that is as good as none, once an ordinary one is known.
    pub negligible_cost: Option<T>,
}

impl<M: Model, T: Real> Knot<M, T> {
    pub fn blank() -> Self {
        Self { flag: Vector::splat(T::ZERO), began: T::ZERO, duration: T::ZERO }
    }
}

impl<M: Model, T: Real> Section<M, T> {
    pub fn blank() -> Self {
        let (flag, zero) = (Vector::splat(T::ZERO), T::ZERO);
        let (smoothing, distances, bounds) = (Vector::splat(zero), Vector::splat(zero), Vector::splat(None));
        let (began, duration, dwell) = (zero, zero, zero);
        Self {
            knots: [0; 2],
            end: flag,
            unit: flag,
            held_back: Vector::splat(None),
            began,
            duration,
            dwell,
            smoothing,
            distances,
            bounds,
        }
    }

    fn knots(&self) -> core::ops::Range<usize> {
        self.knots[0]..self.knots[1]
    }
}

impl<M: Model, T: Real> Frame<M, T> {
    pub fn blank() -> Self {
        Self {
            outline: Outline::blank(),
            objective: Objective::Time,
            origin: Vector::splat(T::ZERO),
            orders: Vector::splat(1),
            is_idle: Vector::splat(false),
            is_noise: Vector::splat(false),
            is_set_by_goal: Vector::splat(false),
            is_fine: false,
            is_doubted: false,
            is_timed: false,
            gap: T::ZERO,
            seed_berth: T::ZERO,
            duration: T::ZERO,
            value: T::ZERO,
            divisor: T::ONE,
            total: T::ZERO,
            negligible_cost: None,
        }
    }

    /// The time or the cost, and what a `gap` in its logarithm comes to.
    pub fn score(&self, gap: T) -> (T, T) {
        (self.total, gap * self.divisor)
    }

    /// The size up to which a cost's corner is rounded off: a share of the mean of what is integrated.
    fn corner_width(&self) -> T {
        self.divisor / self.duration * real!(CORNER_WIDTH)
    }

    /// The flag itself, from one that is taken from the plan's start.
    fn absolute(&self, flag: &Flag<M, T>) -> Flag<M, T> {
        Vector::from_fn(|entry| if entry < M::OUTPUTS { flag[entry] + self.origin[entry] } else { flag[entry] })
    }

    /// The reverse, without the derivatives that are not part of the chain.
    fn relative(&self, flag: &Flag<M, T>) -> Flag<M, T> {
        self.in_chains(&Vector::from_fn(|entry| flag[entry] - self.origin.get(entry).copied().unwrap_or(T::ZERO)))
    }

    /// `flag` without the derivatives above each output's highest.
    fn in_chains(&self, flag: &Flag<M, T>) -> Flag<M, T> {
        Vector::from_fn(|entry| match M::place(entry) {
            (order, output) if order <= self.orders[output] => flag[entry],
            _ => T::ZERO,
        })
    }

    /// The entry of each output's highest derivative.
    fn tops(&self) -> impl Iterator<Item = usize> {
        self.orders.iter().enumerate().map(|(output, &order)| order * M::OUTPUTS + output)
    }

    /// The piece from a `knot` to the `next` flag, as two of half its length.
    fn halves(&self, knot: &Knot<M, T>, next: &Flag<M, T>) -> [Knot<M, T>; 2] {
        let duration = knot.duration * real!(0.5);
        let middle = Curve::<M, T>::ramp(&knot.flag, next, knot.duration, &self.orders).flag(duration);
        [Knot { duration, ..*knot }, Knot { flag: self.in_chains(&middle), duration, ..*knot }]
    }
}

/// A seed, and the mesh that the optimiser moves from there.
pub(crate) struct Transcription<'a, 'b, M: Model, T: Real> {
    pub problem: &'a Problem<'a, M, T>,
    pub legs: &'a List<'b, Leg<M, T>>,
    pub spans: &'a List<'b, Span<M, T>>,
    pub sections: &'a mut List<'b, Section<M, T>>,
    pub knots: &'a mut List<'b, Knot<M, T>>,
    pub frame: &'a mut Frame<M, T>,
}

impl<'a, M: Model, T: Real> Transcription<'a, '_, M, T> {
    fn site(&self, section: usize) -> Site<'a, M, T> {
        let span = &self.spans[section];
        let site = self.problem.site(self.problem.mode(span.leg()), Some(self.legs[span.leg()].switches));
        let is_waived = span.ending == Ending::Recovery || self.frame.objective == Objective::Roughness;
        if is_waived { Site { waiver: self.problem.extras().waiver, ..site } } else { site }
    }

    /// The transition with which a section begins, if it is its leg's first.
    fn event_before(&self, section: usize) -> Option<M::Transition> {
        let (before, leg) = (self.spans.get(section.checked_sub(1)?)?, self.spans[section].leg());
        self.problem.entry(leg).filter(|_| before.ending == Ending::Leg)
    }

    /// A section's flag at one of its knots, or at its end.
    fn flag(&self, section: usize, knot: usize) -> &Flag<M, T> {
        let section = &self.sections[section];
        if knot < section.knots[1] { &self.knots[knot].flag } else { &section.end }
    }

    /// Whether a section's knot is the plan's start, and no step can move that.
    fn is_fixed_start(&self, section: usize, knot: usize) -> bool {
        knot == 0 && section == 0 && !self.frame.outline.has_free_flag[0]
    }

    fn first_flag(&self, section: usize) -> &Flag<M, T> {
        self.flag(section, self.sections[section].knots[0])
    }
}

impl<M: Model, T: Real> Program<ShapeOf<M>, T> for Transcription<'_, '_, M, T> {
    type Dynamics<'a>
        = Expansion<'a, M, T>
    where
        Self: 'a;

    fn stages(&self, link: usize) -> core::ops::Range<usize> {
        self.sections.get(link).map_or(0..0, Section::knots)
    }

    fn stage(&self, link: usize, stage: usize, terms: &mut impl Terms<M::Narrow, T>) -> Expansion<'_, M, T> {
        self.piece_terms(link, stage, terms)
    }

    fn link(&self, link: usize, terms: &mut impl Terms<M::Wide, T>) -> Vector<M::Unknowns, bool> {
        self.link_terms(link, terms)
    }
}

//! Planning in steps: request → problem → seed → optimiser → certifier → plan.

mod attempt;
mod choices;
mod closed_form;
mod course;
mod lead;
mod recovery;
mod routes;

use crate::error::PlanError;
use crate::list::{List, Pool, Room};
use crate::model::Model;
use crate::model::vector::{Count, Vector};
use crate::number::Real;
use crate::optimiser::{Link, Stage, Workspace};
use crate::plan::Plan;
use crate::plan::certifier::{Certifier, CertifierView};
use crate::planner::Planner;
use crate::problem::Problem;
use crate::seed::{Leg, Span};
use crate::transcription::{Frame, Knot, Section, ShapeOf, Transcription};
use choices::Choices;
pub(crate) use closed_form::{RouteSearch, in_closed_form, on_any_route};
use core::fmt::{self, Debug, Formatter};

/// A search for a plan of at most `N` legs, which can be run between other work. [`Planner::search`] starts one.
///
/// It holds all the memory that planning needs.
#[must_use = "a search does nothing until it is stepped"]
pub struct Search<'a, M: Model, T: Real, const N: usize> {
    choices: Choices<'a, M, T>,
    certifier: Certifier<M, T, N>,
    legs: Pool<Count<1>, Leg<M, T>, N>,
    spans: Pool<M::Spans, Span<M, T>, N>,
    sections: Pool<M::Sections, Section<M, T>, N>,
    knots: Pool<M::Knots, Knot<M, T>, N>,
    start: Vector<M::Unknowns, T>,
    links: Room<M::Sections, Link<ShapeOf<M>, T>, N>,
    stages: Room<M::Knots, Stage<ShapeOf<M>, T>, N>,
}

/// A search's memory, in a form that does not depend on its capacity.
pub(crate) struct Memory<'a, M: Model, T: Real> {
    certifier: CertifierView<'a, M, T>,
    legs: List<'a, Leg<M, T>>,
    spans: List<'a, Span<M, T>>,
    /// A plain model needs none.
    mesh: Option<MeshMemory<'a, M, T>>,
}

struct MeshMemory<'a, M: Model, T: Real> {
    sections: List<'a, Section<M, T>>,
    knots: List<'a, Knot<M, T>>,
    workspace: Workspace<'a, ShapeOf<M>, T>,
}

impl<'a, M: Model, T: Real, const N: usize> Search<'a, M, T, N> {
    /// Checks the request.
    #[inline]
    pub(crate) fn start(request: &Planner<'a, M, T>) -> Result<Self, PlanError<M>> {
        // Taken out of its `Result`, it would be on the stack twice.
        let begun = Choices::new(request, N);
        Ok(Self::new(request, begun.as_ref().map_err(|error| *error)?))
    }

    // Apart, it is built in its caller's place. Inlined, it is built beside that and copied, which doubles the stack.
    #[cold]
    fn new(request: &Planner<'a, M, T>, choices: &Choices<'a, M, T>) -> Self {
        let mut certifier = Certifier::new();
        certifier.view().remember(request.remainder.as_ref());
        Self {
            certifier,
            choices: *choices,
            legs: Pool::new(Leg::blank()),
            spans: Pool::new(Span::blank()),
            sections: Pool::new(Section::blank()),
            knots: Pool::new(Knot::blank()),
            start: Vector::splat(T::ZERO),
            links: Room::new(Link::<ShapeOf<M>, T>::blank()),
            stages: Room::new(Stage::<ShapeOf<M>, T>::blank()),
        }
    }

    /// Does a bounded amount of work. Gives `false` once there is no more to gain.
    ///
    /// A step is a first guess, its mesh, one pass of the optimiser over the route, or a part of a proof.
    pub fn step(&mut self) -> bool {
        let mut memory = Memory {
            certifier: self.certifier.view(),
            legs: self.legs.list(),
            spans: self.spans.list(),
            mesh: Some(MeshMemory {
                sections: self.sections.list(),
                knots: self.knots.list(),
                workspace: Workspace { start: &mut self.start, links: self.links.items(), stages: self.stages.items() },
            }),
        };
        self.choices.step(&mut memory)
    }

    /// The best plan so far. It is proved like any other, and no later one is worse.
    #[must_use]
    pub fn best(&self) -> Option<&Plan<M, T, N>> {
        self.certifier.best()
    }

    /// Runs to the end.
    ///
    /// # Errors
    ///
    /// If no plan is found. The error names the leg and the cause.
    #[inline]
    pub fn finish(mut self) -> Result<Plan<M, T, N>, PlanError<M>> {
        while self.step() {}
        self.certifier.finish(self.choices.refusal)
    }
}

/// Proves a plan for a request in a search's memory. After a plan has been proved, an error counts for nothing.
pub(crate) type Solver<M, T> = fn(&Planner<'_, M, T>, &mut Memory<'_, M, T>) -> Result<(), PlanError<M>>;

/// The [`Solver`] of any request.
pub(crate) fn in_steps<M: Model, T: Real>(
    request: &Planner<'_, M, T>,
    memory: &mut Memory<'_, M, T>,
) -> Result<(), PlanError<M>> {
    memory.certifier.remember(request.remainder.as_ref());
    // Taken out of its `Result`, it would be on the stack twice.
    let mut begun = Choices::new(request, memory.legs.capacity());
    let choices = begun.as_mut().map_err(|error| *error)?;
    while choices.step(memory) {}
    choices.refusal.map_or(Ok(()), Err)
}

/// A whole search. Its parts are variables of their own, since gathering them in a [`Search`] can copy each.
pub(crate) fn solve<M: Model, T: Real, const N: usize>(
    request: &Planner<'_, M, T>,
) -> Result<Plan<M, T, N>, PlanError<M>> {
    let mut certifier = Certifier::new();
    let mut legs = Pool::<Count<1>, _, N>::new(Leg::blank());
    let mut spans = Pool::<M::Spans, _, N>::new(Span::blank());
    let mut sections = Pool::<M::Sections, _, N>::new(Section::blank());
    let mut knots = Pool::<M::Knots, _, N>::new(Knot::blank());
    let mut start = Vector::splat(T::ZERO);
    let mut links = Room::<M::Sections, _, N>::new(Link::<ShapeOf<M>, T>::blank());
    let mut stages = Room::<M::Knots, _, N>::new(Stage::<ShapeOf<M>, T>::blank());
    let workspace = Workspace { start: &mut start, links: links.items(), stages: stages.items() };
    let mesh = (!M::PLAIN).then_some(MeshMemory { sections: sections.list(), knots: knots.list(), workspace });
    let mut memory = Memory { certifier: certifier.view(), legs: legs.list(), spans: spans.list(), mesh };
    let refusal = (request.solver)(request, &mut memory).err();
    certifier.finish(refusal)
}

/// A mesh, the optimiser's memory for it, and the certifier of its candidates.
type Transcribed<'a, 'b, M, T> =
    (Transcription<'a, 'b, M, T>, Workspace<'a, ShapeOf<M>, T>, &'a mut CertifierView<'b, M, T>);

impl<'b, M: Model, T: Real> Memory<'b, M, T> {
    /// The problem on the present mesh, unless the model is plain. This keeps the optimiser out of such a model's firmware.
    #[inline(always)]
    fn transcribe<'a>(
        &'a mut self,
        problem: &'a Problem<'a, M, T>,
        frame: &'a mut Frame<M, T>,
    ) -> Option<Transcribed<'a, 'b, M, T>> {
        let Self { certifier, legs, spans, mesh, .. } = self;
        let MeshMemory { sections, knots, workspace } = mesh.as_mut().filter(|_| !M::PLAIN)?;
        let workspace = workspace.part(sections.len(), knots.len());
        Some((Transcription { problem, legs, spans, sections, knots, frame }, workspace, certifier))
    }

    /// Checks the problem's route, and gives it blank legs.
    fn begin_route<const FULL: bool>(&mut self, problem: &Problem<'_, M, T, FULL>) -> Result<(), PlanError<M>> {
        problem.check_capacity(self.legs.capacity())?;
        self.legs.resize(problem.legs());
        self.legs.iter_mut().for_each(Leg::take_nearest_gate);
        problem.check_route()
    }
}

impl<M: Model, T: Real, const N: usize> Debug for Search<'_, M, T, N> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Search").field("best", &self.best()).finish_non_exhaustive()
    }
}

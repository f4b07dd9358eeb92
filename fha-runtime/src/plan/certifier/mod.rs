//! The promise, proved. This module alone makes a [`Plan`].
//!
//! It takes the problem and a candidate, and trusts nothing but its own earlier proofs: a fault in the search can cause
//! a refusal, but not a wrong plan.

mod event;
mod joint;
mod piece;
mod request;
mod rounding;
mod scales;
#[cfg(test)]
mod tests;

use super::guess::{Guess, Remainder};
use super::{Piece, Plan, Summary, integral};
use crate::error::{Cause, PlanError};
use crate::list::{List, Pool};
use crate::model::site::Site;
use crate::model::vector::{Size, Vector};
use crate::model::{Constants, Model};
use crate::number::Real;
use crate::problem::{Objective, Problem};
use piece::Scope;
use scales::Scales;

/// The parts of pieces after which a step of the proof ends.
const PARTS_IN_A_STEP: usize = 48;

/// A candidate whose proof is under way, and the best plan so far. Nothing else can change either.
pub(crate) struct Certifier<M: Model, T: Real, const N: usize> {
    /// A plain model's first plan is its last, so its candidate is proved in the plan's place.
    candidate: Pool<M::Drafts, Piece<M, T>, N>,
    proof: Proof<M, T>,
    /// Until there is one, its room holds the running plan.
    best: Plan<M, T, N>,
}

/// What is known of a running plan, for as long as the best plan's room begins with its pieces.
#[derive(Clone, Copy)]
struct Running<M: Model, T: Real> {
    len: usize,
    is_whole: bool,
    proved_under: Option<Constants<M, T>>,
}

struct Proof<M: Model, T: Real> {
    scales: Scales<M, T>,
    recovered: T,
    /// What is to be proved of the pieces that have no proof yet.
    scope: Scope,
    /// How many pieces are proved, once all else is.
    proved: Option<usize>,
    running: Option<Running<M, T>>,
    /// How many of the candidate's first pieces are the running plan's.
    inherited: usize,
    /// The time or the cost of the best plan.
    best_score: Option<T>,
}

/// A [`Certifier`], in a form that does not depend on its capacity.
pub(crate) struct CertifierView<'a, M: Model, T: Real> {
    candidate: List<'a, Piece<M, T>>,
    proof: &'a mut Proof<M, T>,
    best: (List<'a, Piece<M, T>>, &'a mut Summary<M, T>),
}

impl<M: Model, T: Real> Running<M, T> {
    fn among<'a>(&self, pieces: &'a [Piece<M, T>]) -> Option<Guess<'a, M, T>> {
        Some(Guess { pieces: pieces.get(..self.len)?, is_whole: self.is_whole })
    }

    fn is_proved_under(&self, constants: &Constants<M, T>) -> bool {
        self.proved_under.is_some_and(|proved| proved.iter().eq(constants.iter()))
    }
}

impl<M: Model, T: Real, const N: usize> Certifier<M, T, N> {
    #[inline(always)]
    pub fn new() -> Self {
        let (blank, zero) = (Piece::blank(const { M::MODES[0] }), T::ZERO);
        let summary = Summary { duration: zero, density: zero, recovered: zero, constants: Vector::splat(zero) };
        let (scales, scope) = (Scales::none(), Scope::Curve);
        let proof =
            Proof { scales, recovered: zero, scope, proved: None, running: None, inherited: 0, best_score: None };
        Self { candidate: Pool::new(blank), proof, best: Plan { pieces: Pool::new(blank), summary } }
    }

    #[inline]
    pub fn view(&mut self) -> CertifierView<'_, M, T> {
        let (draft, best) = (self.candidate.list(), self.best.pieces.list());
        let (candidate, best) = if M::PLAIN { (best, draft) } else { (draft, best) };
        CertifierView { candidate, proof: &mut self.proof, best: (best, &mut self.best.summary) }
    }

    #[inline]
    pub fn best(&self) -> Option<&Plan<M, T, N>> {
        self.proof.best_score.map(|_| &self.best)
    }

    /// The best plan, or else the `refusal`.
    #[inline(always)]
    pub fn finish(self, refusal: Option<PlanError<M>>) -> Result<Plan<M, T, N>, PlanError<M>> {
        if self.proof.best_score.is_some() { Ok(self.best) } else { Err(refusal.unwrap_or(Cause::StaySet.into())) }
    }
}

impl<M: Model, T: Real> CertifierView<'_, M, T> {
    /// Takes a candidate, and checks all but its pieces' insides: the first `kept` pieces of the last one, then `pieces`.
    ///
    /// The last piece holds the goal, and has no duration. The problem's waiver applies to the first `recovering`.
    pub fn submit<const FULL: bool>(
        &mut self,
        problem: &Problem<'_, M, T, FULL>,
        kept: usize,
        pieces: impl Iterator<Item = Piece<M, T>>,
        recovering: usize,
    ) -> Result<(), PlanError<M>> {
        if !self.draft(kept, pieces) {
            return Err(Cause::Capacity(self.candidate.len() / M::Pieces::LEN + 1).into());
        }
        self.proof.recovered = self.candidate.get(recovering).map_or(T::ZERO, |piece| piece.start);
        self.proof.scales = Scales::of(problem, &self.candidate);
        let has_close_call = self.claim(problem).check_request()?;
        self.proof.scope = if has_close_call { Scope::Samples } else { Scope::Curve };
        self.proof.proved = Some(0);
        Ok(())
    }

    /// Makes the candidate its first `kept` pieces and then `pieces`, and says whether they fit.
    ///
    /// Its proof starts anew, but for what the kept pieces have inherited.
    #[inline]
    fn draft(&mut self, kept: usize, mut pieces: impl Iterator<Item = Piece<M, T>>) -> bool {
        (self.proof.proved, self.proof.best_score) = (None, self.proof.best_score.filter(|_| !M::PLAIN));
        self.proof.inherited = self.proof.inherited.min(kept);
        self.candidate.resize(kept);
        pieces.all(|piece| self.candidate.push(piece))
    }

    /// Keeps what fits of a running plan, if there is one. This comes before any candidate.
    #[inline]
    pub fn remember(&mut self, remainder: Option<&Remainder<M, T>>) {
        if let Some(remainder) = remainder.filter(|_| !M::PLAIN && self.proof.best_score.is_none()) {
            let (Guess { pieces, is_whole }, room) = (remainder.within(self.capacity()), &mut self.best.0);
            room.resize(pieces.len());
            room.iter_mut().zip(pieces).for_each(|(slot, piece)| *slot = *piece);
            self.proof.running = Some(Running { len: pieces.len(), is_whole, proved_under: remainder.proved_under });
        }
    }

    /// The running plan, unless a plan that does not go on from it has taken its place.
    pub fn guess(&self) -> Option<Guess<'_, M, T>> {
        self.proof.running.as_ref().and_then(|running| running.among(&self.best.0))
    }

    /// Makes the running plan the candidate.
    pub fn inherit(&mut self, problem: &Problem<'_, M, T>) {
        self.draft(0, core::iter::empty());
        if let Some(guess) = self.proof.running.as_ref().and_then(|running| running.among(&self.best.0)) {
            self.proof.inherited = guess.restarted(&problem.orders()).take_while(|&it| self.candidate.push(it)).count();
        }
    }

    /// The most pieces that a candidate can have.
    pub fn capacity(&self) -> usize {
        self.candidate.capacity()
    }

    /// Proves some more pieces; `true` after the last. With `may_keep`, it then becomes the plan, unless that is better.
    pub fn advance<const FULL: bool>(
        &mut self,
        problem: &Problem<'_, M, T, FULL>,
        may_keep: bool,
    ) -> Result<bool, PlanError<M>> {
        let Some(first) = self.proof.proved.take() else { return Err(Cause::Overflow.into()) };
        let Proof { running, inherited, .. } = &*self.proof;
        let has_proofs = !M::PLAIN && running.as_ref().is_some_and(|it| it.is_proved_under(&problem.constants));
        let proved = self.claim(problem).prove_from(first, if has_proofs { *inherited } else { 0 })?;
        self.proof.proved = Some(proved);
        if proved < self.candidate.len() {
            return Ok(false);
        }
        let (duration, constants) = (self.candidate_duration(), problem.constants);
        let score = problem.extras().cost.map_or(duration, |cost| integral(&self.candidate, cost, &constants));
        let is_better = |best: T| score < best || problem.objective() == Objective::Roughness;
        if may_keep && (M::PLAIN || self.proof.best_score.is_none_or(is_better)) {
            let (pieces, summary) = &mut self.best;
            if !M::PLAIN {
                self.proof.running.take_if(|running| self.proof.inherited + 1 < running.len);
                pieces.resize(proved);
                pieces.iter_mut().zip(self.candidate.iter()).for_each(|(slot, piece)| *slot = *piece);
            }
            let density = T::count(proved - 1) / duration;
            (**summary, self.proof.best_score) =
                (Summary { duration, density, recovered: self.proof.recovered, constants }, Some(score));
        }
        Ok(true)
    }

    pub fn candidate(&self) -> &[Piece<M, T>] {
        &self.candidate
    }

    pub fn candidate_duration(&self) -> T {
        self.candidate.last().map_or(T::ZERO, |last| last.start)
    }

    /// The time or the cost of the best plan, if there is one.
    pub fn best_score(&self) -> Option<T> {
        self.proof.best_score
    }

    fn claim<'a, const FULL: bool>(&'a self, problem: &'a Problem<'a, M, T, FULL>) -> Claim<'a, M, T, FULL> {
        let Proof { ref scales, recovered, scope, .. } = *self.proof;
        Claim { problem, pieces: &self.candidate, scales, recovered, scope }
    }
}

/// A problem, and the candidate that claims to solve it.
struct Claim<'a, M: Model, T: Real, const FULL: bool> {
    problem: &'a Problem<'a, M, T, FULL>,
    pieces: &'a [Piece<M, T>],
    scales: &'a Scales<M, T>,
    recovered: T,
    scope: Scope,
}

impl<'a, M: Model, T: Real, const FULL: bool> Claim<'a, M, T, FULL> {
    fn site(&self, piece: &Piece<M, T>) -> Site<'a, M, T> {
        let site = self.problem.site(piece.mode, Some(M::to_bits(piece.switches)));
        let is_recovering = piece.start < self.recovered && piece.mode == self.problem.start.mode;
        if is_recovering { Site { waiver: self.problem.extras().waiver, ..site } } else { site }
    }

    /// Proves the pieces from `first` on, until a step's work is done; gives the number of the next.
    fn prove_from(&self, first: usize, inherited: usize) -> Result<usize, PlanError<M>> {
        let mut parts = 0;
        for (index, piece) in (first..).zip(self.pieces.get(first..).unwrap_or_default()) {
            if parts >= PARTS_IN_A_STEP {
                return Ok(index);
            }
            let next = self.pieces.get(index + 1);
            let (begins_leg, ends_leg) =
                (index == 0 || piece.entry.is_some(), next.is_some_and(|it| it.entry.is_some()));
            let duration = next.map_or(T::ZERO, |next| next.start - piece.start);
            let proof = if duration > T::ZERO {
                // The first of the inherited pieces was cut, and a new piece says where the last one ends.
                let has_proof = !M::PLAIN && index > 0 && index + 1 < inherited;
                let scope = if has_proof { Scope::Cells } else { self.scope };
                piece::prove(&self.site(piece), &piece.curve, duration, [begins_leg, ends_leg], self.scales, scope)
            } else {
                self.site(piece).check_point(&piece.curve.start(), ends_leg).map(|()| 1)
            };
            let leg = || self.pieces.iter().take(index + 1).filter(|piece| piece.entry.is_some()).count();
            parts += proof.map_err(|violation| self.problem.blame(leg(), violation))?;
        }
        Ok(self.pieces.len())
    }
}

//! Branches: settled by what the mode knows, joined into one function, or taken case by case.

use super::{Attempt, Failure, Scope, Value};
use crate::diagnostic::{Code, Outcome};
use crate::geometry::Relation;
use crate::model::piecewise::{self, Call, Threshold};
use crate::model::{Comparison, Formula, Piecewise, Source};
use crate::symbolic::{Expr, Naming};
use crate::syntax::{Shape, Term};

impl<'a, 'c> Scope<'a, 'c> {
    /// A `require`. Where its branches meet they become one function, whose corners a plan can cross.
    pub fn bound(&mut self, term: &'a Term) -> Outcome<Formula<'c>> {
        Ok(self.joining(|scope| scope.formula(term))?.map(&mut piecewise::without_corner))
    }

    fn joining<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let settled = std::mem::take(&mut self.lowered);
        self.joins_branches = true;
        let lowered = lower(self);
        (self.joins_branches, self.lowered) = (false, settled);
        lowered
    }

    /// A number that may leave branches open, except those on switches.
    pub fn piecewise(&mut self, term: &'a Term) -> Outcome<Piecewise<'c, Expr<'c>>> {
        let (open, source) = match self.arithmetic(term) {
            Ok(value) => return Ok(Piecewise::Piece(value)),
            Err(Failure::Open(open, source)) if !open.reads_switches() => (open, source),
            Err(failure) => return Err(self.explain(failure)),
        };
        self.descend(source.place)?;
        let [fails, holds] = [open.negated(), open.clone()].map(|case| {
            let outer = self.assume(self.context.meet(&self.region(&case), self.geometry()));
            let value = self.piecewise(term);
            self.assume(outer);
            value
        });
        self.depth -= 1;
        Ok(Piecewise::Branch(open, Box::new([fails?, holds?])))
    }

    /// For a call of a piecewise function, each piece's word and where it applies.
    pub fn pieces(&mut self, term: &'a Term) -> Outcome<Vec<(String, Formula<'c>)>> {
        let words = std::cell::RefCell::new(Vec::new());
        let mut found = Vec::new();
        while found.is_empty() || found.len() < words.borrow().len() {
            let place = self.by_cases(&|scope| {
                let (call, mut words) = (scope.piecewise_call(term)?, words.borrow_mut());
                let (mut before, mut place) = (Vec::new(), Formula::truth(false));
                for piece in call.pieces() {
                    if !words.contains(&piece.word) {
                        words.push(piece.word.clone());
                    }
                    let condition =
                        piece.condition.filter(|it| it.difference().varies() || it.difference().is_constant());
                    let own = condition.map(|it| {
                        Comparison { source: Some(Source::of(term, self.declarations.cx.budget())), ..it }.into()
                    });
                    if piece.word == words[found.len()] {
                        place = Formula::all(before.iter().map(Formula::negated).chain(own.clone()));
                    }
                    before.push(own.unwrap_or(Formula::truth(true)));
                }
                Ok(place)
            });
            found.push(place.map_err(|failure| self.explain(failure))?);
        }
        Ok(words.into_inner().into_iter().zip(found).collect())
    }

    /// A condition may leave a branch open: it then holds case by case.
    pub(super) fn by_cases(
        &mut self,
        lower: &dyn Fn(&mut Self) -> Attempt<'c, Formula<'c>>,
    ) -> Attempt<'c, Formula<'c>> {
        let known = self.domains.len();
        let (open, source) = match lower(self) {
            Err(Failure::Open(open, source)) => (open, source),
            decided => return decided,
        };
        self.domains.truncate(known);
        self.descend(source.place)?;
        let cases = [open.negated(), open].map(|case| {
            let known = self.domains.len();
            let outer = self.assume(self.context.meet(&self.region(&case), self.geometry()));
            let value = self.by_cases(lower);
            self.assume(outer);
            let value = self.confined(value?, &case, known);
            Ok(Formula::all([case, value]))
        });
        self.depth -= 1;
        Ok(Formula::any(cases.into_iter().collect::<Attempt<Vec<_>>>()?))
    }

    /// A bound's case needs its domains, those from `known` on, only where it applies: `power / speed` not at rest.
    fn confined(&mut self, value: Formula<'c>, case: &Formula<'c>, known: usize) -> Formula<'c> {
        let is_needed =
            |it: &Threshold<'c>| self.domains[known..].iter().any(|domain| it.confine(domain.left) != domain.left);
        let Some(side) = Threshold::readings(case).into_iter().find(|it| self.joins_branches && is_needed(it)) else {
            return value;
        };
        self.domains[known..].iter_mut().for_each(|domain| domain.left = side.confine(domain.left));
        value.map_sides(&mut |expr| side.confine(expr))
    }

    pub(super) fn decide(&self, formula: Formula<'c>, term: &Term) -> Attempt<'c, bool> {
        if !self.allows(&formula) {
            return Ok(false);
        }
        if self.allows(&formula.negated()) {
            return Err(Failure::Open(formula, Source::of(term, self.declarations.cx.budget())));
        }
        Ok(true)
    }

    fn allows(&self, formula: &Formula<'c>) -> bool {
        self.context.overlaps(&self.region(formula), self.geometry())
    }

    pub(super) fn branch(&mut self, arms: &'a [(Term, Term)], otherwise: &'a Term) -> Attempt<'c, Value<'c>> {
        for (index, (condition, value)) in arms.iter().enumerate() {
            let known = self.domains.len();
            let formula = self.condition(condition)?;
            self.domains.truncate(known);
            match self.decide(formula, condition) {
                Ok(true) => return self.value(value),
                Ok(false) => {}
                Err(Failure::Open(open, source)) if self.joins_branches => {
                    self.descend(condition.place)?;
                    let joined = self.joined(&open, value, &arms[index + 1..], otherwise);
                    self.depth -= 1;
                    return joined.map(Value::Number).ok_or(Failure::Open(open, source));
                }
                Err(failure) => return Err(failure),
            }
        }
        self.value(otherwise)
    }

    /// An `if` as one function, if it has no jump.
    fn joined(
        &mut self,
        open: &Formula<'c>,
        arm: &'a Term,
        rest: &'a [(Term, Term)],
        otherwise: &'a Term,
    ) -> Option<Expr<'c>> {
        let start = self.domains.len();
        let Ok(Value::Number(inside)) = self.value(arm) else { return None };
        let middle = self.domains.len();
        let Ok(Value::Number(outside)) = self.branch(rest, otherwise) else { return None };
        let (side, whole) =
            Threshold::readings(open).into_iter().find_map(|it| Some((it, it.join(inside, outside)?)))?;
        for (index, domain) in self.domains.iter_mut().enumerate().skip(start) {
            domain.left = if index < middle { side } else { side.opposite() }.confine(domain.left);
        }
        Some(whole)
    }

    fn piecewise_call(&mut self, term: &'a Term) -> Attempt<'c, Call<'c>> {
        let (Shape::Call(name, _), arguments) = (&term.shape, term.children()) else {
            return Err(Code::Syntax.at(term.place, "expected a call").into());
        };
        let first = self.arithmetic(arguments[0])?;
        let call = match &*name.text {
            "sign" | "signum" => Call::Sign(first),
            "min" => Call::Min(first, self.arithmetic(arguments[1])?),
            "max" => Call::Max(first, self.arithmetic(arguments[1])?),
            "clamp" => {
                Call::Clamp { value: first, low: self.arithmetic(arguments[1])?, high: self.arithmetic(arguments[2])? }
            }
            _ => Call::table(first, self.list(arguments[1])?, self.list(arguments[2])?, term.place)?,
        };
        call.domains().into_iter().try_for_each(|domain| self.need(domain, term))?;
        Ok(call)
    }

    fn list(&mut self, term: &'a Term) -> Attempt<'c, Vec<Expr<'c>>> {
        let Value::List(entries) = self.value(term)? else {
            let error = Code::Syntax.at(term.place, format!("expected a list, but `{term}` is none"));
            return Err(error.help("write a table as `interp(x, [0, 100, 200], [5, 5, 3])`").into());
        };
        Ok(entries)
    }

    /// The value of a call of a piecewise function.
    pub(super) fn piece(&mut self, term: &'a Term) -> Attempt<'c, Expr<'c>> {
        let cx = self.declarations.cx;
        let known = self.domains.len();
        let call = self.piecewise_call(term)?;
        let mut value = cx.zero();
        for piece in call.pieces() {
            value = piece.value;
            let Some(condition) = piece.condition else { break };
            // Where two pieces meet, either will do.
            let (inside, edge) = if call.is_continuous() {
                (Relation::Above, Relation::AtLeast)
            } else {
                (condition.relation, condition.relation)
            };
            if !self.allows(&condition.with(inside).into()) {
                continue;
            }
            if !self.allows(&Formula::from(condition.with(edge)).negated()) {
                break;
            }
            if (self.joins_branches && call.is_continuous()) || !condition.difference().varies() {
                let mut domains = self.domains.split_off(known);
                value = call.whole(&self.declarations.at_defaults(), &mut domains);
                self.domains.extend(domains);
                break;
            }
            let names = self.declarations.names;
            let symbol = if condition.relation == Relation::Above { "<" } else { "<=" };
            let text = format!("{} {symbol} {}", names.show(condition.right), names.show(condition.left));
            let source = Source { place: term.place, text: text.into() };
            return Err(Failure::Open(
                Comparison { source: Some(Source::of(term, cx.budget())), ..condition }.into(),
                source,
            ));
        }
        Ok(value)
    }
}

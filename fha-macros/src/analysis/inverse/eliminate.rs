//! Smaller systems, where no equation can be solved as it stands.

use super::solver::{Open, Solver, both_of, has_rates};
use crate::geometry::Relation;
use crate::symbolic::{Expr, Kind, LinearForm, Substitution, Var, cramer};

impl<'c> Solver<'_, 'c> {
    /// Expresses two unknowns by the others, if their determinant cannot vanish: a rotation by an unknown angle.
    pub fn eliminate_pair(&mut self) -> bool {
        let cx = self.cx;
        let wide = self
            .equations
            .iter()
            .enumerate()
            .filter(|(_, open)| !has_rates(open) && (3..=4).contains(&open.unknowns.len()));
        let wide: Vec<_> = wide.collect();
        let solve = |rows: [&Open<'c>; 2], unknowns: [Var; 2]| {
            let (forms, terms) = (
                rows.map(|row| LinearForm::new(row.expr, &|it| unknowns.contains(&it), 1)),
                unknowns.map(|it| cx.variable(it)),
            );
            let is_linear =
                forms.iter().all(|form| form.terms.len() == 2 && form.terms.iter().all(|it| terms.contains(&it.0)));
            let is_turned = forms[0].terms.iter().any(|term| term.1.mentions(Var::is_of_plant));
            let (determinant, values) = (is_linear && is_turned).then(|| cramer(cx, &forms, &terms))?;
            (!determinant.varies() && self.evidence.is_regular(determinant))
                .then(|| (determinant, unknowns.into_iter().zip(values).collect()))
        };
        let found = both_of(&wide).find_map(|[first, second]| {
            let solved = both_of(&first.1.unknowns).find_map(|[a, b]| solve([first.1, second.1], [*a, *b]))?;
            Some(([second.0, first.0], solved))
        });
        let Some((rows, (determinant, values))) = found else { return false };
        self.evidence.assume(determinant, Relation::Unequal);
        rows.into_iter().for_each(|row| _ = self.equations.remove(row));
        self.settle(values, Vec::new());
        true
    }

    /// Expresses one unknown by the others. Inputs go first, and no state is made to depend on one.
    pub fn eliminate_unknown(&mut self) -> bool {
        let mut candidates = Vec::new();
        for (index, open) in self.equations.iter().enumerate().filter(|open| !has_rates(open.1)) {
            let has_input = open.unknowns.iter().any(|&unknown| !self.forward.is_differential(unknown));
            for &unknown in open.unknowns.iter().filter(|&&it| !has_input || !self.forward.is_differential(it)) {
                let slope = open.expr.partial(unknown);
                let (is_curved, is_poor) = (slope.mentions(|it| it == unknown), self.evidence.vanishes_at_rest(slope));
                let difficulty = (is_curved, is_poor, slope.mentions(Var::is_of_plant), slope.varies());
                candidates.push((difficulty, !has_input, unknown.kind == Kind::Input, slope.size(), index, unknown));
            }
        }
        candidates.sort_unstable();
        candidates.into_iter().any(|(.., index, unknown)| self.isolate(index, unknown))
    }

    /// Two equations that hold several unknowns in one combination, as a motor's torque and slip hold its currents, lose
    /// them all at once. Taking them out one by one would divide by each one's weight.
    pub fn eliminate_combination(&mut self) -> bool {
        let algebraic: Vec<_> = self.equations.iter().enumerate().filter(|open| !has_rates(open.1)).collect();
        let found = both_of(&algebraic).find_map(|[first, second]| {
            let (kept, replaced) =
                if first.1.expr.size() <= second.1.expr.size() { (first, second) } else { (second, first) };
            Some((replaced.0, self.without_combination(kept.1, replaced.1)?))
        });
        let Some((replaced, (equation, ratio))) = found else { return false };
        let divisors = ratio.content().1.factors().into_iter().filter(|factor| factor.1.is_negative());
        divisors.for_each(|divisor| self.evidence.assume(divisor.0, Relation::Unequal));
        self.equations.remove(replaced);
        self.add(equation);
        true
    }

    /// `second - ratio · first`, and that ratio.
    fn without_combination(&self, first: &Open<'c>, second: &Open<'c>) -> Option<(Expr<'c>, Expr<'c>)> {
        let weights = |unknown: Var| [first, second].map(|open| open.expr.partial(unknown));
        let is_linear = |&unknown: &Var| weights(unknown).iter().all(|weight| !weight.mentions(|it| it == unknown));
        let shared = first.unknowns.iter().copied().filter(|unknown| second.unknowns.contains(unknown));
        let shared: Vec<Var> = shared.filter(is_linear).collect();
        shared.iter().find_map(|&lead| {
            let [own, other] = weights(lead);
            let is_alike =
                |&unknown: &Var| self.evidence.vanishes(weights(unknown)[1] * own - weights(unknown)[0] * other);
            let group: Vec<Var> = shared.iter().copied().filter(is_alike).collect();
            let ratio = (group.len() > 1)
                .then(|| (other.cancelled().unwrap_or(other) / own.cancelled().unwrap_or(own)).simplified())?;
            let equation =
                Substitution::new(group.iter().map(|&it| (it, self.cx.zero()))).apply(second.expr - ratio * first.expr);
            let is_free = !ratio.mentions(|variable| group.contains(&variable));
            (is_free && self.evidence.vanishes(equation)).then_some((equation, ratio))
        })
    }
}

//! Multiplying out, and cancelling over a common denominator.

use super::expr::merged;
use super::{Expr, Function, Node, Rational};
use std::cmp::Ordering;

/// Past this many terms an expression is left as it is.
const MOST_TERMS: usize = 160;
/// Larger expressions are not worth the attempt to simplify.
const MOST_SIZE: usize = 120;

/// The share of the work budget for one attempt.
const EFFORT: u64 = 40_000;

impl Expr<'_> {
    /// A sum of products with no whole power of a sum, and no `cos²`; `None` if that is too long.
    pub fn expanded(self) -> Option<Self> {
        let forms = self.context().forms();
        // Seen again while in progress, it counts as expanded: that ends any cycle of rewrites.
        if !forms.in_progress.borrow_mut().insert(self) {
            return Some(self);
        }
        let result =
            forms.expanded.get(self, self.budget(), |_| self.expand().filter(|it| it.terms().len() <= MOST_TERMS));
        forms.in_progress.borrow_mut().remove(&self);
        result.ok()?
    }

    fn expand(self) -> Option<Self> {
        let cx = self.context();
        match &self.entry().node {
            Node::Sum(constant, terms) => {
                let terms = terms.iter().map(|(term, weight)| Some((term.expanded()?, weight.clone())));
                Some(cx.linear(constant.clone(), terms.collect::<Option<Vec<_>>>()?))
            }
            Node::Product(factors) => {
                let (mut kept, mut sums) = (Vec::new(), Vec::new());
                for (base, exponent) in factors {
                    match (exponent.to_integer(), base.as_call()) {
                        (Some(17..), _) if base.is_sum() => return None,
                        (Some(times @ 1..), _) if base.is_sum() => sums.extend(vec![base.expanded()?; times as usize]),
                        (Some(times @ 2..=16), Some((function @ (Function::Cos | Function::Cosh), x))) => {
                            let square = match function {
                                Function::Cos => cx.one() - x.call(Function::Sin).powi(2),
                                _ => cx.one() + x.call(Function::Sinh).powi(2),
                            };
                            sums.extend(vec![square; times as usize / 2]);
                            kept.push((*base, Rational::integer(times % 2)));
                        }
                        _ if base.is_sum() => kept.push((base.cancelled().unwrap_or(*base), exponent.clone())),
                        _ => kept.push((*base, exponent.clone())),
                    }
                }
                let result = sums.into_iter().try_fold(cx.product(kept), distribute)?;
                if result == self { Some(self) } else { result.expanded() }
            }
            _ => Some(self),
        }
    }

    /// The factors that all terms share, times one expanded sum; `None` if that is too long.
    pub fn cancelled(self) -> Option<Self> {
        self.context().forms().cancelled.get(self, self.budget(), |_| self.cancel()).ok()?
    }

    fn cancel(self) -> Option<Self> {
        let (mut common, mut rest) = (self.context().one(), self.expanded()?);
        // Clearing one denominator can bring out another.
        for _ in 0..4 {
            let (shared, remainder) = rest.common_factors(true);
            if shared.is_one() {
                break;
            }
            (common, rest) = (common * shared, remainder.expanded()?);
        }
        for (base, exponent) in common.content().1.factors().into_iter().filter(|factor| factor.0.is_sum()) {
            let (divisor, mut left) = (base.expanded()?, exponent.to_f64().abs().min(16.0));
            while left > 0.0
                && let Some(quotient) = divide(rest, divisor)
            {
                (common, rest, left) = (common * base, quotient, left - 1.0);
            }
        }
        Some(common * rest)
    }

    /// Splits a sum into the factors its terms share and the rest. With `denominators`, those of any term count too.
    pub fn common_factors(self, denominators: bool) -> (Self, Self) {
        let cx = self.context();
        let terms = self.terms();
        let factors: Vec<_> = terms.iter().map(|term| term.0.factors()).collect();
        let mut bases: Vec<Self> = factors.iter().flatten().map(|factor| factor.0).collect();
        bases.sort_unstable();
        bases.dedup();
        let shared: Vec<_> = (bases.into_iter())
            .filter_map(|base| {
                let exponents = || factors.iter().map(|factors| exponent_of(base, factors));
                let (least, most) = (exponents().min()?, exponents().max()?);
                let exponent = if denominators || least.is_positive() { least } else { most.min(Rational::ZERO) };
                (!exponent.is_zero()).then_some((base, exponent))
            })
            .collect();
        if shared.is_empty() {
            return (cx.one(), self);
        }
        let inverse = || shared.iter().map(|(base, exponent)| (*base, -exponent));
        let divided = |factors: Vec<_>| {
            cx.or_undefined(|| Ok(cx.product(merged(factors.into_iter().chain(inverse()).collect(), cx.budget())?)))
        };
        let rest = (factors.into_iter().zip(terms)).map(|(factors, term)| (divided(factors), term.1));
        let rest = cx.linear(Rational::ZERO, rest);
        (cx.product(shared), rest)
    }

    /// The shortest of the forms that are cheap to find.
    pub fn simplified(self) -> Self {
        let forms: Vec<_> = self.cheap_forms().into_iter().flatten().filter(|form| *form != self).collect();
        if forms.is_empty() {
            return self;
        }
        // A slight gain is not worth the cancellation that a multiplied-out power of a sum suffers in floats.
        let parts = Self::walk([self]);
        let has_power = parts.iter().flat_map(|part| part.factors()).any(|it| it.0.is_sum() && !it.1.is_one());
        let longest_sum = |parts: &[Self]| parts.iter().map(|part| part.terms().len()).max();
        let cost = |form: Self| {
            let is_riskier = has_power && longest_sum(&Self::walk([form])) > longest_sum(&parts);
            form.size() * if is_riskier { 3 } else { 2 }
        };
        let cheapest = forms.into_iter().map(|form| (cost(form), form)).min();
        cheapest.filter(|cheapest| cheapest.0 < 2 * self.size()).map_or(self, |cheapest| cheapest.1)
    }

    /// The expanded and the cancelled form, where they cost little.
    fn cheap_forms(self) -> [Option<Self>; 2] {
        if !(3..=MOST_SIZE).contains(&self.size()) {
            return [None; 2];
        }
        self.budget().within(EFFORT, || [self.expanded(), self.cancelled()]).unwrap_or_else(|_| {
            let forms = self.context().forms();
            forms.expanded.settle(self, None);
            forms.cancelled.settle(self, None);
            [None; 2]
        })
    }

    /// The quotient, if `sum` divides the multiplied-out numerator.
    pub fn without_factor(self, sum: Self) -> Option<Self> {
        let (whole, divisor) = (self.cheap_forms()[1]?, sum.cheap_forms()[0].unwrap_or(sum));
        let numerators =
            whole.content().1.factors().into_iter().filter(|factor| factor.0.is_sum() && factor.1.is_one());
        numerators.map(|factor| factor.0).find_map(|numerator| Some(whole / numerator * divide(numerator, divisor)?))
    }

    /// Whether algebra alone shows it to be zero.
    pub fn cancels_out(self) -> bool {
        self.is_zero() || self.cancelled().is_some_and(Self::is_zero)
    }
}

fn exponent_of<'c>(base: Expr<'c>, factors: &[(Expr<'c>, Rational)]) -> Rational {
    factors.iter().find(|factor| factor.0 == base).map_or(Rational::ZERO, |factor| factor.1.clone())
}

fn distribute<'c>(left: Expr<'c>, right: Expr<'c>) -> Option<Expr<'c>> {
    let (cx, left, right) = (left.context(), left.terms(), right.terms());
    if left.len() * right.len() > 2 * MOST_TERMS {
        return None;
    }
    let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (a.0 * b.0, &a.1 * &b.1)));
    Some(cx.linear(Rational::ZERO, pairs))
}

/// The lexicographic order of monomials.
fn compare<'c>(left: Expr<'c>, right: Expr<'c>) -> Ordering {
    let (left, right) = (left.factors(), right.factors());
    let differing = left.iter().chain(&right).map(|factor| factor.0);
    let first = differing.filter(|&base| exponent_of(base, &left) != exponent_of(base, &right)).min();
    first.map_or(Ordering::Equal, |base| exponent_of(base, &left).cmp(&exponent_of(base, &right)))
}

/// The quotient of two expanded sums, if the division leaves nothing over.
fn divide<'c>(mut dividend: Expr<'c>, divisor: Expr<'c>) -> Option<Expr<'c>> {
    let cx = dividend.context();
    let leading = |sum: Expr<'c>| sum.terms().into_iter().max_by(|a, b| compare(a.0, b.0));
    let (head, weight) = leading(divisor)?;
    let mut quotient = cx.zero();
    for _ in 0..MOST_TERMS {
        cx.budget().check().ok()?;
        let (term, coefficient) = leading(dividend)?;
        let part = term / head;
        if part.is_sum() || part.factors().iter().any(|factor| factor.1.is_negative()) {
            return None;
        }
        let part = part.scaled(&(&coefficient / &weight));
        quotient = quotient + part;
        dividend = dividend - distribute(part, divisor)?;
        if dividend.is_zero() {
            return Some(quotient);
        }
    }
    None
}

//! `sign`, `min`, `max`, `clamp`, `interp` and `if`: piece by piece for a mode, and as one function for a bound.

use super::{Comparison, Formula};
use crate::diagnostic::{Code, Outcome, Place, counted};
use crate::geometry::Relation::{self, Above, AtLeast, Unequal};
use crate::symbolic::{Context, Expr, Function, Node, Rational, Substitution};
use crate::syntax::{Operator, Shape, Term};

/// A call of a piecewise function.
pub enum Call<'c> {
    Sign(Expr<'c>),
    Min(Expr<'c>, Expr<'c>),
    Max(Expr<'c>, Expr<'c>),
    Clamp { value: Expr<'c>, low: Expr<'c>, high: Expr<'c> },
    Table { at: Expr<'c>, points: Vec<(Expr<'c>, Expr<'c>)> },
}

/// It applies where its condition holds, and no earlier piece's does.
pub struct Piece<'c> {
    /// `None` for the last.
    pub condition: Option<Comparison<'c>>,
    pub value: Expr<'c>,
    /// Its part in the name of a derived mode.
    pub word: String,
}

fn compare<'c>(left: Expr<'c>, relation: Relation, right: Expr<'c>) -> Comparison<'c> {
    Comparison { right, ..Comparison::new(left, relation) }
}

impl<'c> Call<'c> {
    /// Each function's name, and how many arguments it takes.
    pub const FUNCTIONS: [(&'static str, usize); 6] =
        [("sign", 1), ("signum", 1), ("min", 2), ("max", 2), ("clamp", 3), ("interp", 3)];

    pub fn has_name(name: &str) -> bool {
        Self::FUNCTIONS.iter().any(|call| call.0 == name)
    }

    pub fn table(at: Expr<'c>, xs: Vec<Expr<'c>>, ys: Vec<Expr<'c>>, place: Place) -> Outcome<Self> {
        if xs.len() != ys.len() || xs.is_empty() {
            let headline = format!("this table has {} and {}", counted(xs.len(), "point"), counted(ys.len(), "value"));
            return Err(Code::Syntax.at(place, headline).help("give one value for each point, and one point at least"));
        }
        let falls = |pair: &[Expr<'c>]| (pair[1] - pair[0]).constant_value().is_some_and(|step| step <= 0.0);
        if let Some(index) = xs.windows(2).position(falls) {
            let error = Code::Syntax.at(place, "the points of a table must rise");
            return Err(error.note(format!("point {} is not above point {}", index + 2, index + 1)));
        }
        Ok(Self::Table { at, points: xs.into_iter().zip(ys).collect() })
    }

    fn context(&self) -> Context<'c> {
        let (Self::Sign(x)
        | Self::Min(x, _)
        | Self::Max(x, _)
        | Self::Clamp { value: x, .. }
        | Self::Table { at: x, .. }) = self;
        x.context()
    }

    pub fn domains(&self) -> Vec<Comparison<'c>> {
        match self {
            &Self::Clamp { low, high, .. } => vec![Comparison::new(high - low, AtLeast)],
            Self::Table { points, .. } => {
                points.windows(2).map(|it| Comparison::new(it[1].0 - it[0].0, Above)).collect()
            }
            _ => Vec::new(),
        }
    }

    pub fn is_continuous(&self) -> bool {
        !matches!(self, Self::Sign(_))
    }

    pub fn pieces(&self) -> Vec<Piece<'c>> {
        let cx = self.context();
        let piece = |condition, value, word: &str| Piece { condition, value, word: word.into() };
        match *self {
            Self::Sign(x) => {
                vec![
                    piece(Some(compare(cx.zero(), Above, x)), -cx.one(), "Negative"),
                    piece(None, cx.one(), "Positive"),
                ]
            }
            Self::Min(a, b) => vec![piece(Some(compare(b, AtLeast, a)), a, "First"), piece(None, b, "Second")],
            Self::Max(a, b) => vec![piece(Some(compare(a, AtLeast, b)), a, "First"), piece(None, b, "Second")],
            Self::Clamp { value, low, high } => vec![
                piece(Some(compare(low, Above, value)), low, "Low"),
                piece(Some(compare(high, AtLeast, value)), value, "Within"),
                piece(None, high, "High"),
            ],
            Self::Table { at, ref points } => {
                let lines = points.windows(2).map(|pair| pair[0].1 + slope(pair) * (at - pair[0].0));
                let values = [points[0].1].into_iter().chain(lines).chain(points.last().map(|last| last.1));
                let end = |index: usize| points.get(index).map(|point| compare(point.0, Above, at));
                let mut pieces: Vec<_> = values
                    .enumerate()
                    .map(|(index, value)| piece(end(index), value, &format!("Piece{index}")))
                    .collect();
                // A point at which the table does not bend needs no mode.
                pieces.dedup_by(|next, kept| {
                    let is_same = next.value == kept.value;
                    if is_same {
                        kept.condition = next.condition.take();
                    }
                    is_same
                });
                pieces
            }
        }
    }

    /// The whole function as one expression. `domains` are those of its arguments.
    pub fn whole(&self, defaults: &Substitution<'c>, domains: &mut Vec<Comparison<'c>>) -> Expr<'c> {
        let cx = self.context();
        let mut least = |a: Expr<'c>, b: Expr<'c>| {
            capped_quotient(a, b, defaults, domains)
                .or_else(|| capped_quotient(b, a, defaults, domains))
                .unwrap_or_else(|| a.lesser(b))
        };
        match *self {
            Self::Sign(x) => step(&Comparison::new(x, AtLeast)) * cx.integer(2) - cx.one(),
            Self::Min(a, b) => least(a, b),
            Self::Max(a, b) => -least(-a, -b),
            Self::Clamp { value, low, high } => least(value, high).greater(low),
            Self::Table { at, ref points } => {
                let rise =
                    |pair: &[(Expr<'c>, Expr<'c>)]| slope(pair) * (at.greater(pair[0].0).lesser(pair[1].0) - pair[0].0);
                points[0].1 + cx.sum(points.windows(2).map(rise))
            }
        }
    }
}

fn slope<'c>(pair: &[(Expr<'c>, Expr<'c>)]) -> Expr<'c> {
    (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0)
}

/// The argument, if the term is a call of `sign`.
pub fn sign_argument(term: &Term) -> Option<&Term> {
    argument_of(term, "sign").or_else(|| argument_of(term, "signum"))
}

fn argument_of<'a>(term: &'a Term, function: &str) -> Option<&'a Term> {
    let Shape::Call(name, arguments) = &term.shape else { return None };
    arguments.first().filter(|_| name.text == function)
}

/// The `x` of a `factor` that is the `sign(x)` in an orifice's `sign(x) * sqrt(k * abs(x))`.
///
/// That product has no jump, and needs no modes. Nor could it have them, since its inverse turns `x < 0` into a square.
pub fn smoothed_sign<'a>(product: &Term, factor: &'a Term) -> Option<&'a Term> {
    let x = sign_argument(factor).filter(|_| multipliers(product).any(|it| std::ptr::eq(it, factor)))?;
    let radicands = multipliers(product).filter_map(|it| argument_of(it, "sqrt")).flat_map(multipliers);
    radicands.filter_map(|it| argument_of(it, "abs")).any(|size| size.to_string() == x.to_string()).then_some(x)
}

/// The factors that a product does not divide by, or else the term itself.
fn multipliers(term: &Term) -> impl Iterator<Item = &Term> {
    let (first, links) = match &term.shape {
        Shape::Chain(first, links) if matches!(links[0].0, Operator::Times | Operator::Over) => (&**first, &links[..]),
        _ => (term, &[][..]),
    };
    [first].into_iter().chain(links.iter().filter(|link| link.0 == Operator::Times).map(|link| &link.1))
}

/// 1 where the comparison holds, and 0 elsewhere.
fn step<'c>(comparison: &Comparison<'c>) -> Expr<'c> {
    let cx = comparison.left.context();
    let sign = comparison.difference().call(Function::Sign);
    let (above, below) = (sign.greater(cx.zero()), (-sign).greater(cx.zero()));
    match comparison.relation {
        Above => above,
        AtLeast => cx.one() - below,
        Unequal => above + below,
        Relation::Equal => cx.one() - above - below,
    }
}

/// `min(cap, power / speed)` in a form that is defined at rest too, where the cap applies.
fn capped_quotient<'c>(
    cap: Expr<'c>,
    quotient: Expr<'c>,
    defaults: &Substitution<'c>,
    domains: &mut Vec<Comparison<'c>>,
) -> Option<Expr<'c>> {
    let divisors: Vec<_> = quotient.content().1.factors().into_iter().filter(|factor| factor.0.varies()).collect();
    if divisors.is_empty() || divisors.iter().any(|factor| factor.1.is_positive()) {
        return None;
    }
    let speed = cap.context().product(divisors.iter().map(|(base, exponent)| (*base, -exponent)));
    let power = quotient * speed;
    if ![cap, power].into_iter().all(|it| defaults.apply(it).constant_value().is_some_and(|value| value > 0.0)) {
        return None;
    }
    let is_pole = |domain: &Comparison<'c>| {
        let factors = domain.left.content().1.factors();
        let mut varying = factors.iter().filter(|factor| factor.0.varies()).peekable();
        domain.relation == Unequal && varying.peek().is_some() && varying.all(|it| divisors.iter().any(|d| d.0 == it.0))
    };
    domains.retain(|domain| !is_pole(domain));
    domains.extend([(speed, AtLeast), (cap, Above), (power, Above)].map(|(value, is)| Comparison::new(value, is)));
    Some(cap * power / power.greater(cap * speed))
}

/// One side of an inequality, as a term that stays above or below a level.
#[derive(Clone, Copy)]
pub struct Threshold<'c> {
    term: Expr<'c>,
    level: Expr<'c>,
    is_above: bool,
}

impl<'c> Threshold<'c> {
    /// Each way to read `condition` so.
    pub fn readings(condition: &Formula<'c>) -> Vec<Self> {
        let Formula::Compare(comparison @ Comparison { relation: Above | AtLeast, .. }) = condition else {
            return Vec::new();
        };
        let difference = comparison.difference();
        let reading = |(term, weight): (Expr<'c>, Rational)| Self {
            term,
            level: term - difference.scaled(&weight.recip()),
            is_above: weight.is_positive(),
        };
        difference.terms().into_iter().filter(|term| term.0.varies()).map(reading).collect()
    }

    pub fn opposite(self) -> Self {
        Self { is_above: !self.is_above, ..self }
    }

    /// The same as `expr` on this side. On the other it keeps the value that it has at the level, and so its domain.
    pub fn confine(self, expr: Expr<'c>) -> Expr<'c> {
        let keep = |a: Expr<'c>, b: Expr<'c>| if self.is_above { a.greater(b) } else { a.lesser(b) };
        let (gap, (scale, shape)) = (self.term - self.level, (self.term - self.level).content());
        expr.rewrite(&mut |part| match part.content() {
            _ if part == self.term => Some(keep(self.term, self.level)),
            // In this form its sign shows, as a root of it needs.
            (times, rest) if rest == shape => Some(keep(gap, self.term.context().zero()).scaled(&(&times / &scale))),
            _ => None,
        })
    }

    /// `inside` on this side and `outside` on the other, if they meet at the level.
    pub fn join(self, inside: Expr<'c>, outside: Expr<'c>) -> Option<Expr<'c>> {
        let at_level = |expr: Expr<'c>| expr.rewrite(&mut |part| (part == self.term).then_some(self.level));
        let meet = (at_level(inside) - at_level(outside)).cancels_out();
        meet.then(|| self.confine(inside) + self.opposite().confine(outside) - at_level(outside))
    }
}

/// `u <= min(a, b)` as `u <= a && u <= b`, which has no corner.
pub fn without_corner<'c>(comparison: &Comparison<'c>) -> Formula<'c> {
    let is_corner = |term: &(Expr<'c>, Rational)| term.0.varies() && matches!(term.0.entry().node, Node::Max(..));
    let corners: Vec<_> = comparison.difference().terms().into_iter().filter(is_corner).collect();
    match (&corners[..], comparison.relation) {
        ([(corner, weight)], Above | AtLeast) if weight.is_negative() => {
            let case = |value: Expr<'c>| {
                without_corner(&comparison.map(&mut |side| side.rewrite(&mut |it| (it == *corner).then_some(value))))
            };
            Formula::all(corner.entry().children().into_iter().map(case))
        }
        _ => comparison.clone().into(),
    }
}

//! Proves that curved conditions cannot hold together, by bisection with intervals.

use super::Space;
use crate::budget::Budget;
use crate::geometry::{Relation, Row};
use crate::hash::Map;
use crate::symbolic::{Expr, Function, Node, Rational, Value, Var};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

const MOST_BOXES: usize = 2000;
/// What an unbounded interval counts as, in e-folds, when it starts at zero.
const UNBOUNDED_WIDTH: f64 = 8.0;
/// Each result is widened by this share, which covers the rounding of the platform's functions.
const PADDING: f64 = 8.0 * f64::EPSILON;

/// It holds every value that is defined. An end may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval(pub f64, pub f64);

const ANY: Interval = Interval(f64::NEG_INFINITY, f64::INFINITY);

impl Interval {
    /// The least padded interval that holds `values`.
    fn around(values: &[f64]) -> Self {
        if values.iter().any(|value| value.is_nan()) {
            return ANY;
        }
        let (low, high) = values.iter().fold((ANY.1, ANY.0), |(low, high), &value| (low.min(value), high.max(value)));
        // What overflowed or underflowed was a number all the same.
        let (low, high) = (low.min(f64::MAX), high.max(f64::MIN));
        Self((low - low.abs() * PADDING).next_down(), (high + high.abs() * PADDING).next_up())
    }

    fn through(self, monotone: impl Fn(f64) -> f64) -> Self {
        Self::around(&[monotone(self.0), monotone(self.1)])
    }

    fn clamped(self, low: f64, high: f64) -> Self {
        Self(self.0.clamp(low, high), self.1.clamp(low, high))
    }

    fn abs(self) -> Self {
        Self(self.0.max(-self.1).max(0.0), self.1.max(-self.0))
    }

    fn plus(self, other: Self) -> Self {
        Self::around(&[self.0 + other.0, self.1 + other.1])
    }

    fn times(self, other: Self) -> Self {
        let product = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        Self::around(
            &[(self.0, other.0), (self.0, other.1), (self.1, other.0), (self.1, other.1)].map(|(a, b)| product(a, b)),
        )
    }

    fn power(self, exponent: &Rational) -> Self {
        let (times, is_odd) = (exponent.to_f64(), exponent.is_integer() && !exponent.is_even());
        match is_odd {
            true if times < 0.0 && self.0 <= 0.0 && self.1 >= 0.0 => ANY,
            true => self.through(|x| x.powf(times)),
            false if exponent.is_integer() => self.abs().through(|x| x.powf(times)),
            false => self.real_power(Self::around(&[times])),
        }
    }

    fn real_power(self, exponent: Self) -> Self {
        self.call(Function::Ln).times(exponent).call(Function::Exp)
    }

    /// Whether it may hold `phase + k · period` for a whole `k`.
    fn meets(self, phase: f64, period: f64) -> bool {
        let turns = self.plus(Self(-phase, -phase)).through(|x| x / period).plus(Self(-PADDING, PADDING));
        turns.1.floor() >= turns.0
    }

    fn call(self, function: Function) -> Self {
        let at_ends = |range: Self| range.through(|x| x.call(function).unwrap_or(f64::NAN));
        match function {
            Function::Abs => self.abs(),
            Function::Exp => self.through(f64::exp).clamped(0.0, ANY.1),
            Function::Ln => self.clamped(0.0, ANY.1).through(f64::ln),
            Function::Cbrt => self.through(f64::cbrt),
            Function::Sinh => self.through(f64::sinh),
            Function::Asinh => self.through(f64::asinh),
            Function::Cosh => self.abs().through(f64::cosh),
            Function::Asin | Function::Acos => at_ends(self.clamped(-1.0, 1.0)),
            Function::Atan | Function::Tanh => at_ends(self),
            Function::Tan if !self.meets(FRAC_PI_2, PI) => at_ends(self),
            Function::Sin | Function::Cos => {
                let (crest, ends) = (if function == Function::Sin { FRAC_PI_2 } else { 0.0 }, at_ends(self));
                Self(
                    if self.meets(crest + PI, TAU) { -1.0 } else { ends.0 },
                    if self.meets(crest, TAU) { 1.0 } else { ends.1 },
                )
            }
            Function::Sign => Self(-1.0, 1.0),
            Function::Checked => self,
            Function::Tan => ANY,
        }
    }

    /// An unbounded interval is cut ever further out.
    fn halves(self) -> [Self; 2] {
        let beyond = |end: f64| if end < 0.0 { 0.0 } else { (4.0 * end).clamp(1.0, f64::MAX) };
        let middle = match (self.0.is_finite(), self.1.is_finite()) {
            (true, true) => self.0 / 2.0 + self.1 / 2.0,
            (true, false) => beyond(self.0),
            (false, true) => -beyond(-self.1),
            (false, false) => 0.0,
        };
        [Self(self.0, middle), Self(middle, self.1)]
    }

    /// How much there is to gain by cutting it. Far out, that is less and less.
    fn width(self) -> f64 {
        let width = self.1.asinh() - self.0.asinh();
        if width.is_finite() { width } else { UNBOUNDED_WIDTH / (1.0 + self.abs().0.asinh()) }
    }
}

/// The range of `expr` while its variables range over a box.
pub fn enclose<'c>(expr: Expr<'c>, ranges: &Map<Var, Interval>, done: &mut Map<Expr<'c>, Interval>) -> Interval {
    if expr.budget().spend(2).is_err() {
        return ANY;
    }
    if let Some(&known) = done.get(&expr) {
        return known;
    }
    let mut of = |part: Expr<'c>| enclose(part, ranges, done);
    let number = |value: &Rational| Interval::around(&[value.to_f64()]);
    let range = match &expr.entry().node {
        Node::Number(value) => number(value),
        Node::Pi => Interval::around(&[PI]),
        Node::Variable(variable) => ranges.get(variable).copied().unwrap_or(ANY),
        Node::Sum(constant, terms) => {
            terms.iter().fold(number(constant), |sum, (term, weight)| sum.plus(of(*term).times(number(weight))))
        }
        Node::Product(factors) => factors
            .iter()
            .fold(Interval(1.0, 1.0), |product, (base, exponent)| product.times(of(*base).power(exponent))),
        Node::Call(function, argument) => of(*argument).call(*function),
        Node::Power(base, exponent) => of(*base).real_power(of(*exponent)),
        Node::Atan2(..) => Interval::around(&[-PI, PI]),
        Node::Max(a, b) => {
            let (a, b) = (of(*a), of(*b));
            Interval(a.0.max(b.0), a.1.max(b.1))
        }
        Node::Root(_) | Node::Undefined => ANY,
    };
    let signs = expr.signs();
    let range = range.clamped(if signs.negative { ANY.0 } else { 0.0 }, if signs.positive { ANY.1 } else { 0.0 });
    done.insert(expr, range);
    range
}

/// Whether no flag satisfies `rows`, at the default parameters. `false` also stands for "not known".
pub fn is_void<'c>(space: &Space<'_, 'c>, rows: &[Row]) -> bool {
    let rows: Vec<_> = rows.iter().map(|row| (space.expr(&row.value), row.relation)).collect();
    // Rows that share no entry are separate questions, and bisection is exponential in the entries.
    let mut groups: Vec<Vec<(Expr, Relation)>> = Vec::new();
    for row in rows {
        let entries = row.0.variables();
        let shares = |other: &(Expr<'c>, Relation)| other.0.mentions(|entry| entries.contains(&entry));
        let joined = groups.extract_if(.., |group| group.iter().any(shares)).flatten().chain([row]).collect();
        groups.push(joined);
    }
    groups.iter().any(|group| is_refuted(group, space.cx.budget()))
}

fn is_refuted(rows: &[(Expr, Relation)], budget: &Budget) -> bool {
    let mut open = vec![Map::<Var, Interval>::default()];
    for _ in (0..MOST_BOXES).take_while(|_| !budget.is_spent()) {
        let Some(ranges) = open.pop() else { return true };
        let mut done = Map::default();
        let values: Vec<_> = rows.iter().map(|row| enclose(row.0, &ranges, &mut done)).collect();
        let readings = || values.iter().zip(rows);
        if readings().any(|(value, row)| value.1 < 0.0 || (row.1 == Relation::Equal && value.0 > 0.0)) {
            continue;
        }
        let undecided = readings().filter(|(value, row)| value.0 < 0.0 || row.1 == Relation::Equal);
        let entries = undecided.flat_map(|(_, row)| row.0.variables());
        let range = |entry: Var| ranges.get(&entry).copied().unwrap_or(ANY);
        let Some(widest) = entries.max_by(|&a, &b| range(a).width().total_cmp(&range(b).width())) else { return false };
        open.extend(range(widest).halves().map(|half| ranges.clone().into_iter().chain([(widest, half)]).collect()));
    }
    false
}

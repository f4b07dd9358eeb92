//! Reverse-mode differentiation of a program: a gradient costs a few times as much code as its value.

use super::program::Program;
use super::tape::{Extreme, Given, Operation, Step, Value};
use crate::model::Names;
use crate::symbolic::{Rational, Var};
use proc_macro2::TokenStream;
use std::collections::BTreeMap;

/// The partial derivatives that are not zero.
pub type Gradient = BTreeMap<Var, Value>;

/// A derivative of the result by some value. Signs and ones are carried along, so that they cost no code.
#[derive(Clone, Copy)]
struct Adjoint {
    /// `None` is 1.
    size: Option<Value>,
    is_negated: bool,
}

impl Adjoint {
    const ONE: Self = Self { size: None, is_negated: false };

    fn negated(self) -> Self {
        Self { is_negated: !self.is_negated, ..self }
    }
}

impl Program<'_, '_> {
    /// The gradient of `left - right`.
    pub fn gradient(&mut self, left: Value, right: Value) -> Gradient {
        // Each side of a choice is differentiated alone, so that a NaN in the side that loses cannot spread.
        if let (Step::Computed(Operation::Either(a, b)), true) = (self.tape.step(left), self.is_flat(right)) {
            let slopes = [a, b].map(|side| self.gradient(side, right));
            let choose = |&by: &Var| {
                let [of_a, of_b] =
                    slopes.each_ref().map(|it| it.get(&by).copied().unwrap_or_else(|| self.value(self.cx.zero())));
                (by, if of_a == of_b { of_a } else { self.record(Operation::Select([a, left, of_a, of_b])) })
            };
            return slopes.iter().flat_map(Gradient::keys).map(choose).collect();
        }
        let (mut adjoints, mut gradient) = (BTreeMap::new(), Gradient::new());
        self.accumulate(&mut adjoints, left, Adjoint::ONE);
        self.accumulate(&mut adjoints, right, Adjoint::ONE.negated());
        while let Some((value, adjoint)) = adjoints.pop_last() {
            if let Step::Given(Given::Variable(variable)) = self.tape.step(value) {
                gradient.insert(variable, self.signed(adjoint));
            }
            for (operand, share) in self.shares(value, adjoint) {
                self.accumulate(&mut adjoints, operand, share);
            }
        }
        gradient
    }

    /// Code for a `Vector` of the partial derivatives by each entry of the flag.
    pub fn flag_gradient(&mut self, of: Value, names: &Names, entries: usize) -> TokenStream {
        let zero = self.value(self.cx.zero());
        let mut partials = vec![zero; entries];
        self.gradient(of, zero).into_iter().for_each(|(by, partial)| partials[names.entry(by)] = partial);
        self.vector(&partials, entries)
    }

    fn is_flat(&self, value: Value) -> bool {
        matches!(self.tape.step(value), Step::Given(Given::Number(_) | Given::Constant(_)))
    }

    fn accumulate(&mut self, adjoints: &mut BTreeMap<Value, Adjoint>, value: Value, share: Adjoint) {
        let sum = adjoints.get(&value).copied().map_or(share, |known| {
            let (a, b) = (self.size(known), self.size(share));
            let sum =
                if known.is_negated == share.is_negated { Operation::Add(a, b) } else { Operation::Subtract(a, b) };
            Adjoint { size: Some(self.record(sum)), ..known }
        });
        adjoints.extend((!self.is_flat(value)).then_some((value, sum)));
    }

    /// What the adjoint of `result` adds to those of its operands.
    fn shares(&mut self, result: Value, adjoint: Adjoint) -> Vec<(Value, Adjoint)> {
        let cx = self.cx;
        let operation = match self.tape.step(result) {
            Step::Computed(operation) => operation,
            Step::Given(Given::Primitive(expr)) => {
                let slopes = expr.local_slopes().into_iter().filter(|it| it.0.varies() && !it.1.is_zero());
                let share = |(child, slope)| {
                    let slope = self.value(slope);
                    (self.value(child), self.times(adjoint, slope))
                };
                return slopes.map(share).collect();
            }
            Step::Given(_) => return Vec::new(),
        };
        match operation {
            Operation::Either(..) | Operation::Select(_) => Vec::new(),
            Operation::Clamp(_, x, ..) => vec![(x, adjoint)],
            Operation::Negate(x) => vec![(x, adjoint.negated())],
            Operation::Add(a, b) => vec![(a, adjoint), (b, adjoint)],
            Operation::Subtract(a, b) => vec![(a, adjoint), (b, adjoint.negated())],
            Operation::Multiply(a, b) => {
                let varying: Vec<_> = [(a, b), (b, a)].into_iter().filter(|pair| !self.is_flat(pair.0)).collect();
                varying.into_iter().map(|(operand, other)| (operand, self.times(adjoint, other))).collect()
            }
            Operation::Divide(above, below) => {
                let share = self.over(adjoint, below);
                vec![(above, share), (below, self.times(share, result).negated())]
            }
            Operation::Square(x) => {
                let slope = self.record(Operation::Add(x, x));
                vec![(x, self.times(adjoint, slope))]
            }
            Operation::SignedSquare(x) => {
                let (double, negated) = (self.record(Operation::Add(x, x)), self.record(Operation::Negate(x)));
                let negated = self.record(Operation::Add(negated, negated));
                let slope = self.record(Operation::Extreme(Extreme::Max, double, negated));
                vec![(x, self.times(adjoint, slope))]
            }
            Operation::Sqrt(x) => {
                let double = self.record(Operation::Add(result, result));
                vec![(x, self.over(adjoint, double))]
            }
            Operation::Cbrt(x) => {
                let (third, square) =
                    (self.value(cx.number(Rational::new(1, 3))), self.record(Operation::Square(result)));
                let share = self.times(adjoint, third);
                vec![(x, self.over(share, square))]
            }
            Operation::Power(base, exponent) => {
                let one = self.value(cx.one());
                let lowered = self.record(Operation::Subtract(exponent, one));
                let (power, share) = (self.record(Operation::Power(base, lowered)), self.times(adjoint, exponent));
                vec![(base, self.times(share, power))]
            }
            Operation::Extreme(extreme, a, b) => {
                let (high, low) = if extreme == Extreme::Max { (b, a) } else { (a, b) };
                let (size, zero) = (self.size(adjoint), self.value(cx.zero()));
                let mut share = |won, lost| Adjoint {
                    size: Some(self.record(Operation::Select([high, low, won, lost]))),
                    ..adjoint
                };
                vec![(a, share(zero, size)), (b, share(size, zero))]
            }
        }
    }

    fn size(&mut self, adjoint: Adjoint) -> Value {
        adjoint.size.unwrap_or_else(|| self.value(self.cx.one()))
    }

    fn signed(&mut self, adjoint: Adjoint) -> Value {
        let size = self.size(adjoint);
        if adjoint.is_negated { self.record(Operation::Negate(size)) } else { size }
    }

    fn times(&mut self, adjoint: Adjoint, factor: Value) -> Adjoint {
        let size = adjoint.size.map_or(factor, |size| self.record(Operation::Multiply(size, factor)));
        Adjoint { size: Some(size), ..adjoint }
    }

    /// Through a reciprocal, which the gradients of one program share.
    fn over(&mut self, adjoint: Adjoint, divisor: Value) -> Adjoint {
        let one = self.value(self.cx.one());
        let reciprocal = self.record(Operation::Divide(one, divisor));
        self.times(adjoint, reciprocal)
    }
}

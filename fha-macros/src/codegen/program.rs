//! Expressions as straight-line code, as one would write it by hand: each value once, like terms collected, and all that
//! depends on parameters alone computed ahead of time.

use super::scales::{Scales, is_compound};
use super::tape::{Clamp, Extreme, Given, Operation, Tape, Value};
use super::tokens::{float, whole, word};
use crate::hash::Map;
use crate::symbolic::{Context, Expr, Function, Kind, Node, Point, Rational, Template, Var};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

/// The expressions in parameters that `Model::constants` computes.
pub struct Constants<'c> {
    pub exprs: Vec<Expr<'c>>,
    indices: Map<Expr<'c>, usize>,
    pub defaults: Point<'c, f64>,
}

impl<'c> Constants<'c> {
    pub fn new(defaults: impl IntoIterator<Item = (Var, f64)>) -> Self {
        Self { exprs: Vec::new(), indices: Map::default(), defaults: Point::new(defaults, 0) }
    }

    pub fn index(&mut self, expr: Expr<'c>) -> usize {
        *self.indices.entry(expr).or_insert_with(|| {
            self.exprs.push(expr);
            self.exprs.len() - 1
        })
    }
}

pub struct Program<'a, 'c> {
    pub cx: Context<'c>,
    /// `None` while computing the constants themselves.
    constants: Option<&'a mut Constants<'c>>,
    read: &'a dyn Fn(Var) -> TokenStream,
    clamp: Clamp,
    /// For each base that is divided by: how often, and whether by its root.
    divisors: Map<Expr<'c>, (usize, bool)>,
    pub scales: Scales<'c>,
    values: Map<Expr<'c>, Value>,
    pub tape: Tape<'c>,
}

/// A constant coefficient, and the factors that vary.
type Term<'c> = (Expr<'c>, Vec<(Expr<'c>, Rational)>);

impl<'a, 'c> Program<'a, 'c> {
    pub fn new(
        cx: Context<'c>,
        constants: Option<&'a mut Constants<'c>>,
        read: &'a dyn Fn(Var) -> TokenStream,
        clamp: Clamp,
        roots: &[Expr<'c>],
    ) -> Self {
        let mut divisors: Map<Expr, (usize, bool)> = Map::default();
        for (base, exponent) in Expr::walk(roots.iter().copied()).into_iter().flat_map(Expr::factors) {
            if exponent.is_negative() {
                let uses = divisors.entry(base).or_default();
                *uses = (uses.0 + 1, uses.1 || (&exponent - &Rational::HALF).is_integer());
            }
        }
        let scales = constants.as_ref().map(|it| Scales::of_variables(roots, &it.defaults)).unwrap_or_default();
        Self { cx, constants, read, clamp, divisors, scales, values: Map::default(), tape: Tape::default() }
    }

    pub fn record(&mut self, operation: Operation) -> Value {
        self.cx.budget().charge(4);
        self.tape.record(operation)
    }

    fn take(&mut self, given: Given<'c>, code: impl FnOnce() -> TokenStream) -> Value {
        self.cx.budget().charge(4);
        self.tape.take(given, code)
    }

    /// The code so far, and then `result`.
    pub fn finish(mut self, result: impl ToTokens) -> TokenStream {
        result.to_tokens(&mut self.tape.code);
        self.tape.code
    }

    /// Code for a `Vector` of these values, padded with zeros.
    pub fn vector(&mut self, values: &[Value], length: usize) -> TokenStream {
        let padded = (0..length).map(|index| values.get(index).copied().unwrap_or_else(|| self.value(self.cx.zero())));
        quote!(Vector([#(#padded),*]))
    }

    pub fn vector_of(&mut self, exprs: &[Expr<'c>], length: usize) -> TokenStream {
        let values: Vec<_> = exprs.iter().map(|&expr| self.value(expr)).collect();
        self.vector(&values, length)
    }

    fn is_fixed(&self, expr: Expr<'c>) -> bool {
        if self.constants.is_some() { !expr.varies() } else { expr.is_constant() }
    }

    pub fn value(&mut self, expr: Expr<'c>) -> Value {
        if let Some(&known) = self.values.get(&expr) {
            return known;
        }
        let value = self.compute(expr);
        self.values.insert(expr, value);
        value
    }

    fn compute(&mut self, expr: Expr<'c>) -> Value {
        let cx = self.cx;
        if expr.is_constant() {
            let value = expr.constant_value().unwrap_or(f64::NAN);
            let number = float(value);
            return self
                .take(Given::Number(value.to_bits()), || quote!(Scalar::number(const { Number::new(#number) })));
        }
        if let Some(constants) = self.constants.as_mut().filter(|_| !expr.varies()) {
            let index = constants.index(expr);
            let place = whole(index);
            return self.take(Given::Constant(index), || quote!(Scalar::real(constants.0[#place])));
        }
        let code = match expr.entry().node {
            Node::Variable(variable) => {
                let read = self.read;
                return self.take(Given::Variable(variable), || read(variable));
            }
            Node::Call(Function::Checked, argument) => return self.value(argument),
            Node::Root(ref root) => {
                let mut listed = |exprs: &[Expr<'c>]| Vec::from_iter(exprs.iter().map(|&expr| self.value(expr)));
                let (search, coefficients) = (listed(&root.search), listed(&root.coefficients));
                let (equation, count) = (equation(root.template, coefficients.len()), whole(coefficients.len()));
                quote!({ #equation Scalar::root::<Implicit, #count>([#(#search),*], [#(#coefficients),*]) })
            }
            Node::Call(function, argument) => {
                let mut value = self.value(argument);
                if matches!(function, Function::Asin | Function::Acos) {
                    value = self.clamped(value, Extreme::Max, -cx.one());
                    value = self.clamped(value, Extreme::Min, cx.one());
                }
                let function = word(&function.name());
                quote!(Scalar::#function(#value))
            }
            Node::Max(a, b) => {
                let (a, b) = (self.value(a), self.value(b));
                return self.record(Operation::Extreme(Extreme::Max, a, b));
            }
            Node::Atan2(y, x) => {
                let (y, x) = (self.value(y), self.value(x));
                quote!(Scalar::atan2(#y, #x))
            }
            Node::Power(base, exponent) => {
                let (base, exponent) = (self.radicand(base, Self::value), self.value(exponent));
                quote!(Scalar::powf(#base, #exponent))
            }
            _ => {
                let terms = self.like_terms(expr);
                return self.sum(terms);
            }
        };
        self.take(Given::Primitive(expr), || code)
    }

    fn clamped(&mut self, value: Value, extreme: Extreme, bound: Expr<'c>) -> Value {
        if self.clamp == Clamp::Never {
            return value;
        }
        let bound = self.value(bound);
        self.record(Operation::Clamp(extreme, value, bound, self.clamp))
    }

    /// A factor's base, counted in its unit.
    fn base(&mut self, base: Expr<'c>) -> Value {
        let share = self.scales.unit(base, &-&Rational::ONE);
        if share.is_one() || is_compound(base) {
            return self.value(share * base);
        }
        let (share, value) = (self.value(share), self.value(base));
        self.record(Operation::Multiply(share, value))
    }

    fn radicand(&mut self, base: Expr<'c>, read: fn(&mut Self, Expr<'c>) -> Value) -> Value {
        let value = read(self, base);
        if base.signs().negative { self.clamped(value, Extreme::Max, self.cx.zero()) } else { value }
    }

    fn like_terms(&self, sum: Expr<'c>) -> Vec<Term<'c>> {
        let cx = self.cx;
        let mut terms: Vec<Term> = Vec::new();
        for (term, weight) in sum.terms() {
            if cx.budget().spend(terms.len() / 4).is_err() {
                break;
            }
            let (fixed, varying): (Vec<_>, Vec<_>) =
                term.factors().into_iter().partition(|factor| self.is_fixed(factor.0));
            let units = varying.iter().map(|(base, exponent)| self.scales.unit(*base, exponent));
            let coefficient = units.fold(cx.product(fixed).scaled(&weight), |product, unit| product * unit);
            match terms.iter_mut().find(|known| known.1 == varying) {
                Some(known) => known.0 = known.0 + coefficient,
                None => terms.push((coefficient, varying)),
            }
        }
        terms
    }

    fn sum(&mut self, mut terms: Vec<Term<'c>>) -> Value {
        // Each part is a value, and whether it is subtracted.
        let mut parts = Vec::new();
        while let Some((shared, group)) = take_group(self.cx, &mut terms) {
            let inner = self.sum(group);
            parts.push(self.product(&shared, Some(inner)));
        }
        parts.extend(terms.iter().map(|term| self.product(term, None)));
        parts.sort_by_key(|part| part.1);
        let mut parts = parts.into_iter();
        let first = match parts.next() {
            Some((value, true)) => self.record(Operation::Negate(value)),
            Some((value, false)) => value,
            None => self.value(self.cx.zero()),
        };
        parts.fold(first, |sum, (value, is_minus)| {
            self.record(if is_minus { Operation::Subtract(sum, value) } else { Operation::Add(sum, value) })
        })
    }

    fn product(&mut self, (coefficient, factors): &Term<'c>, inner: Option<Value>) -> (Value, bool) {
        let is_minus = coefficient.leads_with_minus();
        let size = if is_minus { -*coefficient } else { *coefficient };
        let (mut above, mut below) = (Vec::from_iter((!size.is_one()).then(|| self.value(size))), Vec::new());
        let two = Rational::integer(2);
        let is_signed_square = |base: Expr<'c>| {
            factors.contains(&(base, two.clone()))
                && factors.iter().any(|it| it.0.as_call() == Some((Function::Sign, base)))
        };
        for (base, exponent) in factors {
            match base.as_call() {
                Some((Function::Sign, argument)) if is_signed_square(argument) => {}
                _ if is_signed_square(*base) => {
                    let value = self.base(*base);
                    above.push(self.record(Operation::SignedSquare(value)));
                }
                _ if exponent.is_positive() => above.push(self.power(*base, exponent)),
                _ if self.divisors.get(base).is_none_or(|uses| uses.0 == 1) => {
                    below.push(self.power(*base, &-exponent))
                }
                _ => above.push(self.shared_reciprocal(*base, &-exponent)),
            }
        }
        above.extend(inner);
        let above = self.multiplied(above);
        if below.is_empty() {
            return (above, is_minus);
        }
        let below = self.multiplied(below);
        (self.record(Operation::Divide(above, below)), is_minus)
    }

    fn multiplied(&mut self, factors: Vec<Value>) -> Value {
        let product = factors.into_iter().reduce(|product, factor| self.record(Operation::Multiply(product, factor)));
        product.unwrap_or_else(|| self.value(self.cx.one()))
    }

    /// `base^-exponent`, from the one division that all of the base's negative powers share.
    fn shared_reciprocal(&mut self, base: Expr<'c>, exponent: &Rational) -> Value {
        let unit = if self.divisors[&base].1 { Rational::HALF } else { Rational::ONE };
        let (unit, times) = (exponent / &unit).to_integer().map_or((exponent.clone(), 1), |times| (unit, times));
        let (one, divisor) = (self.value(self.cx.one()), self.power(base, &unit));
        let reciprocal = self.record(Operation::Divide(one, divisor));
        self.whole_power(reciprocal, times)
    }

    fn power(&mut self, base: Expr<'c>, exponent: &Rational) -> Value {
        let (root, times): (fn(Value) -> Operation, _) = match *exponent {
            Rational::Small(times, 1) => {
                let value = self.base(base);
                return self.whole_power(value, times);
            }
            Rational::Small(times, 2) => (Operation::Sqrt, times),
            Rational::Small(times, 3) => (Operation::Cbrt, times),
            _ => {
                let (base, exponent) = (self.radicand(base, Self::base), self.value(self.cx.number(exponent.clone())));
                return self.record(Operation::Power(base, exponent));
            }
        };
        let radicand = self.radicand(base, Self::base);
        let root = self.record(root(radicand));
        self.whole_power(root, times)
    }

    fn whole_power(&mut self, value: Value, times: i64) -> Value {
        match times {
            1 => value,
            _ if times % 2 == 0 => {
                let half = self.whole_power(value, times / 2);
                self.record(Operation::Square(half))
            }
            _ => {
                let even = self.whole_power(value, times - 1);
                self.record(Operation::Multiply(even, value))
            }
        }
    }
}

/// The type `Implicit`, through which the runtime evaluates an equation in each kind of number.
fn equation(Template { residual, slope }: Template, count: usize) -> TokenStream {
    let read =
        |slot: Var| slot.index.checked_sub(1).map(whole).map_or(quote!(unknown), |index| quote!(coefficients[#index]));
    let mut program = Program::new(residual.context(), None, &read, Clamp::Never, &[residual, slope]);
    let (residual, slope, count) = (program.value(residual), program.value(slope), whole(count));
    let body = program.finish(quote!([#residual, #slope]));
    quote! {
        struct Implicit;
        impl Equation<#count> for Implicit {
            #[inline]
            fn evaluate<S: Scalar>(unknown: S, coefficients: &[S; #count]) -> [S; 2] { #body }
        }
    }
}

/// Takes out the most terms that share a factor or else a coefficient: what they share, and what is left of them.
fn take_group<'c>(cx: Context<'c>, terms: &mut Vec<Term<'c>>) -> Option<(Term<'c>, Vec<Term<'c>>)> {
    cx.budget().spend(terms.len() * terms.len() / 4).ok()?;
    // Powers are shared only where a whole power is left, so that no new root is needed.
    let like = |factor: &(Expr<'c>, Rational), other: &(Expr<'c>, Rational)| {
        factor.0 == other.0
            && factor.1.is_negative() == other.1.is_negative()
            && (&factor.1 - &other.1).is_integer()
            && factor.1.abs() <= other.1.abs()
    };
    let is_sign = |factor: &(Expr<'c>, Rational)| matches!(factor.0.as_call(), Some((Function::Sign, _)));
    let has = |term: &Term<'c>, factor: &(Expr<'c>, Rational)| {
        !term.1.iter().any(is_sign) && term.1.iter().any(|other| like(factor, other))
    };
    let counted = terms
        .iter()
        .flat_map(|term| &term.1)
        .map(|factor| (terms.iter().filter(|term| has(term, factor)).count(), factor));
    if let Some((2.., factor)) = counted.max_by_key(|counted| counted.0) {
        let factor = factor.clone();
        let mut group: Vec<Term> = terms.extract_if(.., |term| has(term, &factor)).collect();
        for (_, factors) in &mut group {
            factors.iter_mut().filter(|other| other.0 == factor.0).for_each(|other| other.1 = &other.1 - &factor.1);
            factors.retain(|other| !other.1.is_zero());
        }
        return Some(((cx.one(), vec![factor]), group));
    }
    let size = |term: &Term<'c>| if term.0.leads_with_minus() { -term.0 } else { term.0 };
    let sizes: Vec<Expr> =
        terms.iter().filter(|term| !term.1.is_empty()).map(size).filter(|&size| !size.is_one()).collect();
    let shared = *sizes.iter().find(|&size| sizes.iter().filter(|&other| other == size).count() > 1)?;
    let group = terms.extract_if(.., |term| !term.1.is_empty() && size(term) == shared);
    Some((
        (shared, Vec::new()),
        group.map(|term| (if term.0 == shared { cx.one() } else { -cx.one() }, term.1)).collect(),
    ))
}

/// Reads a state or an input from the vectors of those names.
pub fn read_plant(variable: Var) -> TokenStream {
    let index = whole(variable.index);
    if variable.kind == Kind::State { quote!(state.0[#index]) } else { quote!(input.0[#index]) }
}

//! Powers of two that keep a program's numbers within the range of `f32`. They cost no digits.
//!
//! Derivatives multiply a plant's constants, and the normal form draws a number out of each sum. So a term of a modest size
//! can come as `1e39 * 1e-37`. Its factors are then counted in other units, and its coefficient makes up for that.

use crate::hash::{Map, distinct};
use crate::symbolic::{Expr, Function, Node, Point, Rational};

/// The binary exponents that are left alone. The other half of the range is for the size of the term itself.
const ROOM: f64 = 60.0;
const SWEEPS: usize = 256;

/// The binary exponent of each base's unit, where it is not 0.
#[derive(Default)]
pub struct Scales<'c>(Map<Expr<'c>, f64>);

/// One term's coefficient, in binary exponents.
struct Coefficient<'c> {
    size: f64,
    /// How it grows with the unit of each base.
    powers: Vec<(Expr<'c>, f64)>,
    shed: f64,
}

impl<'c> Scales<'c> {
    /// The least change of units that brings each coefficient into range, by Hildreth's method.
    ///
    /// Nothing is known of the variables' sizes, so a program whose coefficients are in range stays as it is.
    pub fn of_variables(roots: &[Expr<'c>], defaults: &Point<'c, f64>) -> Self {
        let mut coefficients = Vec::new();
        for (sum, is_base) in sums(roots).into_iter().filter(|sum| sum.0.varies()) {
            for (term, weight) in sum.terms() {
                let (varying, fixed): (Vec<_>, Vec<_>) = term.factors().into_iter().partition(|it| it.0.varies());
                let size = exponent(weight.to_f64()) + fixed.iter().map(|it| magnitude(it, defaults)).sum::<f64>();
                let powers =
                    varying.iter().filter(|it| takes_a_unit(it.0)).map(|(base, power)| (*base, power.to_f64()));
                let powers = powers.chain(is_base.then_some((sum, -1.0))).collect();
                coefficients.push(Coefficient { size, powers, shed: 0.0 });
            }
        }
        let mut scales = Self::default();
        for _ in 0..SWEEPS {
            if coefficients.iter_mut().map(|it| scales.project(it)).sum::<f64>() == 0.0 {
                break;
            }
        }
        scales
    }

    /// Takes back what `coefficient` has shed onto its bases, and sheds what is too much now. Gives the difference.
    fn project(&mut self, coefficient: &mut Coefficient<'c>) -> f64 {
        let Coefficient { size, powers, shed } = coefficient;
        let size = *size + *shed + powers.iter().map(|&(base, power)| power * self.exact(base)).sum::<f64>();
        let (more, norm) = (size - size.clamp(-ROOM, ROOM) - *shed, powers.iter().map(|it| it.1 * it.1).sum::<f64>());
        if more == 0.0 || powers.is_empty() {
            return 0.0;
        }
        powers.iter().for_each(|&(base, power)| *self.0.entry(base).or_default() -= more * power / norm);
        *shed += more;
        more.abs()
    }

    /// For the constants. Where a part of a product could leave the range, each factor is counted in its default.
    pub fn of_parameters(roots: &[Expr<'c>], defaults: &Point<'c, f64>) -> Self {
        let terms = sums(roots).into_iter().flat_map(|sum| sum.0.terms());
        let wide = terms.filter(|(term, weight)| {
            let reach = term.factors().iter().map(|factor| magnitude(factor, defaults).abs()).sum::<f64>();
            reach + exponent(weight.to_f64()).abs() > 2.0 * ROOM
        });
        let bases = wide.flat_map(|(term, _)| term.factors()).filter(|factor| takes_a_unit(factor.0));
        Self(bases.map(|(base, _)| (base, magnitude(&(base, Rational::ONE), defaults))).collect())
    }

    /// What one of `base`, as the program counts it, stands for when raised to this `power`.
    pub fn unit(&self, base: Expr<'c>, power: &Rational) -> Expr<'c> {
        let (cx, exponent) = (base.context(), self.exact(base).round() as i64);
        if exponent == 0 { cx.one() } else { cx.integer(2).pow(power * &Rational::integer(exponent)) }
    }

    fn exact(&self, base: Expr<'c>) -> f64 {
        self.0.get(&base).copied().unwrap_or(0.0)
    }
}

/// All that is computed as a sum of terms, and whether as the base of a factor. Results and arguments keep their units.
fn sums<'c>(roots: &[Expr<'c>]) -> Vec<(Expr<'c>, bool)> {
    let mut sums = Vec::from_iter(roots.iter().map(|&root| (root, false)));
    for part in Expr::walk(roots.iter().copied()) {
        let children = part.entry().children().into_iter();
        match part.entry().node {
            Node::Sum(..) => {}
            Node::Product(_) => sums.extend(children.filter(|base| is_compound(*base)).map(|base| (base, true))),
            _ => sums.extend(children.map(|argument| (argument, false))),
        }
    }
    distinct(sums)
}

/// A sign takes none, since `x * abs(x)` is computed without it.
fn takes_a_unit(base: Expr) -> bool {
    !base.is_constant() && !matches!(base.as_call(), Some((Function::Sign, _)))
}

/// Whether it has coefficients of its own, which take up its unit.
pub fn is_compound(base: Expr) -> bool {
    matches!(base.entry().node, Node::Sum(..) | Node::Product(_))
}

/// The binary exponent of a factor that does not vary.
fn magnitude<'c>((base, power): &(Expr<'c>, Rational), defaults: &Point<'c, f64>) -> f64 {
    power.to_f64() * defaults.value(*base).map_or(0.0, exponent)
}

fn exponent(value: f64) -> f64 {
    if value.is_normal() { value.abs().log2() } else { 0.0 }
}

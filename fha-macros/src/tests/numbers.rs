//! The layers beneath the analysis: wide floats, algebra, and exact feasibility.

use crate::geometry::{Affine, Coordinates, Relation, Row, eliminate, witness};
use crate::random::Random;
use crate::symbolic::{Expr, Function, Kind, Point, Precise, Rational, Value, Var};
use Function::{Abs, Acos, Asin, Asinh, Atan, Cbrt, Cos, Cosh, Exp, Ln, Sin, Sinh, Tan, Tanh};

const FUNCTIONS: [Function; 14] = [Cbrt, Exp, Ln, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh, Abs];

#[test]
fn wide_functions_agree_with_f64_and_keep_their_identities() {
    let mut random = Random(3);
    for _ in 0..200 {
        let float = random.sign() * 10f64.powf(random.between(-6.0, 1.5));
        let x = Precise::from_f64(float);
        for function in FUNCTIONS {
            match (x.call(function).map(Value::to_f64), float.call(function)) {
                (Some(wide), Some(narrow)) => assert!((wide / narrow - 1.0).abs() < 1e-13, "{function:?}({float})"),
                (wide, narrow) => assert_eq!(wide, narrow, "{function:?}({float})"),
            }
        }
        let of = |x: Precise, function| x.call(function).unwrap();
        assert!((of(x + x, Sin) - (of(x, Sin) + of(x, Sin)) * of(x, Cos)).is_zero());
        assert!((of(of(x, Exp), Ln) - x).is_zero() && (of(of(x, Atan), Tan) - x).is_zero());
        assert!((of(x, Cbrt).pow(&Rational::integer(3)).unwrap() - x).is_zero());
        assert!(!(of(of(x, Exp), Ln) - x * (Precise::ONE + Precise::from_f64(1e-50))).is_zero());
    }
}

#[test]
fn big_fractions_stay_in_lowest_terms() {
    let mut random = Random(5);
    for _ in 0..300 {
        crate::start_afresh();
        let mut fraction = || {
            let factor =
                |_| Rational::new(random.below(1 << 30) as i128 - (1 << 20), 1 + random.below(1 << 12) as i128);
            (0..12).map(factor).fold(Rational::ONE, |product, factor| &product * &factor)
        };
        let (a, b) = (fraction(), fraction());
        assert_eq!(&a + &b, Rational::from_big(a.to_big() + b.to_big()));
        assert_eq!(&a / &b, Rational::from_big(a.to_big() / b.to_big()));
        assert_eq!(&(&a * &b) / &b, a);
        assert!((&a - &a).is_zero());
    }
}

/// A random expression, and its value computed without any rewriting.
fn random_expr(random: &mut Random, depth: usize, point: &Point) -> Option<(Expr, Precise)> {
    if depth == 0 {
        let leaf = match random.below(4) {
            0 => Rational::new(random.below(7) as i128 - 3, 1 + random.below(2) as i128).into(),
            _ => Expr::from(Var::new(Kind::Output, random.below(2))),
        };
        return Some((leaf, point.value(leaf)?));
    }
    let ((a, x), (b, y)) = (random_expr(random, depth - 1, point)?, random_expr(random, depth - 1, point)?);
    let exponent = Rational::new([-2, -1, 1, 2, 3, 4][random.below(6)], [1, 1, 2, 3][random.below(4)]);
    let function = [Abs, Abs, Sin, Cos, FUNCTIONS[random.below(14)]][random.below(5)];
    Some(match random.below(9) {
        0 => (a + b, x + y),
        1 => (a - b, x - y),
        2 | 3 => (a * b, x * y),
        4 => (y.recip().map(|_| a / b)?, x * y.recip()?),
        5 => (x.pow(&exponent).map(|_| a.pow(exponent.clone()))?, x.pow(&exponent)?),
        6 => (a.atan2(b), x.atan2(y)?),
        _ => (x.call(function).map(|_| a.call(function))?, x.call(function)?),
    })
}

#[test]
fn rewriting_keeps_values_and_signs_and_derivatives_are_right() {
    let (mut compared, x) = (0, Var::new(Kind::Output, 0));
    for seed in 0..6000 {
        crate::start_afresh();
        let (mut random, point) = (Random(seed), Point::new([], seed));
        let Some((expr, value)) = random_expr(&mut random, 2 + seed as usize % 3, &point) else { continue };
        for form in [Some(expr), expr.expanded(), expr.cancelled(), Some(expr.simplified())].into_iter().flatten() {
            assert!(point.value(form).is_some_and(|it| (it - value).is_zero()), "seed {seed}");
            let signs = form.signs();
            let is_allowed = if value.is_zero() {
                signs.zero
            } else if value.is_negative() {
                signs.negative
            } else {
                signs.positive
            };
            assert!(is_allowed, "seed {seed}");
        }
        let step = Precise::from_f64(1e-25);
        let moved = Point::new([(x, point.value(x.into()).unwrap() + step)], seed).value(expr);
        // A root of a difference that cancelled has too few digits left for so small a step.
        let moved = moved.filter(|moved| moved.significance().min(value.significance()) > 160);
        if let (Some(moved), Some(slope)) = (moved, point.value(expr.partial(x))) {
            let (quotient, slope) = ((moved - value).to_f64() / 1e-25, slope.to_f64());
            assert!(
                !slope.is_finite() || (quotient - slope).abs() <= 1e-9 * (1.0 + slope.abs() + value.to_f64().abs()),
                "seed {seed}"
            );
            compared += 1;
        }
    }
    assert!(compared > 2000);
}

#[test]
fn the_simplex_agrees_with_elimination() {
    let (mut random, mut feasible) = (Random(4), 0);
    for _ in 0..1500 {
        crate::start_afresh();
        let mut row = |_| {
            let mut number = || Rational::integer(random.below(5) as i64 - 2);
            let value = Affine::new((0..3).map(|at| (at, number())).collect::<Vec<_>>(), number());
            Row::new(
                &value,
                [Relation::AtLeast, Relation::Above, Relation::AtLeast, Relation::Above, Relation::Equal]
                    [random.below(5)],
            )
        };
        let rows: Vec<Row> = (0..6).map(&mut row).collect();
        match witness(&rows) {
            Some(point) => assert!(rows.iter().all(|row| row.holds_at(&point)), "{rows:?}"),
            None => assert!(
                !(0..3).fold(rows.clone(), eliminate).iter().all(|row| row.holds_at(&Coordinates::new())),
                "{rows:?}"
            ),
        }
        feasible += usize::from(witness(&rows).is_some());
    }
    assert!((300..1200).contains(&feasible));
}

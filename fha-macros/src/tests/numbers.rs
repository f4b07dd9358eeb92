//! The layers beneath the analysis: wide floats, algebra, and exact feasibility.

use super::seeded;
use crate::analysis::{Interval, enclose};
use crate::budget::Budget;
use crate::geometry::{Affine, Coordinates, Geometry, Relation, Row};
use crate::hash::Map;
use crate::random::Random;
use crate::symbolic::{Context, Expr, Function, Kind, Point, Pool, Precise, Rational, Value, Var};
use Function::{Abs, Acos, Asin, Asinh, Atan, Cbrt, Cos, Cosh, Exp, Ln, Sin, Sinh, Tan, Tanh};
use proptest::array::uniform4;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

const FUNCTIONS: [Function; 14] = [Cbrt, Exp, Ln, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh, Abs];
/// How far a box extends from its point.
const REACHES: [f64; 5] = [0.0, 1e-3, 0.5, 4.0, f64::INFINITY];

fn fraction() -> impl Strategy<Value = Vec<(i32, u16)>> {
    vec(((-(1 << 20))..1 << 30, 1..=1u16 << 12), 1..=12)
}

fn small_row() -> impl Strategy<Value = ([i64; 4], Relation)> {
    use Relation::{Above, AtLeast, Equal};
    (uniform4(-2..=2i64), select(vec![AtLeast, Above, AtLeast, Above, Equal]))
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn wide_functions_agree_with_f64_and_keep_their_identities(sign in select(vec![1.0, -1.0]), size in -6.0..1.5) {
        let float = sign * 10f64.powf(size);
        let x = Precise::from_f64(float);
        for function in FUNCTIONS {
            match (x.call(function).map(Value::to_f64), float.call(function)) {
                (Some(wide), Some(narrow)) => prop_assert!((wide / narrow - 1.0).abs() < 1e-13, "{function:?}"),
                (wide, narrow) => prop_assert_eq!(wide, narrow, "{:?}", function),
            }
        }
        let of = |x: Precise, function| x.call(function).unwrap();
        prop_assert!((of(x + x, Sin) - (of(x, Sin) + of(x, Sin)) * of(x, Cos)).is_zero());
        prop_assert!((of(of(x, Exp), Ln) - x).is_zero() && (of(of(x, Atan), Tan) - x).is_zero());
        prop_assert!((of(x, Cbrt).pow(&Rational::integer(3)).unwrap() - x).is_zero());
        prop_assert!(!(of(of(x, Exp), Ln) - x * (Precise::ONE + Precise::from_f64(1e-50))).is_zero());
    }

    #[test]
    fn big_fractions_stay_in_lowest_terms(a in fraction(), b in fraction()) {
        let times = |product, (above, below): (i32, u16)| &product * &Rational::new(above.into(), below.into());
        let [a, b] = [a, b].map(|factors| factors.into_iter().fold(Rational::ONE, times));
        prop_assume!(!b.is_zero());
        prop_assert_eq!(&a + &b, Rational::from_big(a.to_big() + b.to_big()));
        prop_assert_eq!(&a / &b, Rational::from_big(a.to_big() / b.to_big()));
        prop_assert!((&a - &a).is_zero());
        prop_assert_eq!(&(&a * &b) / &b, a);
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn the_simplex_agrees_with_elimination(rows in vec(small_row(), 4..=7)) {
        let budget = Budget::default();
        let geometry = Geometry::new(&budget);
        let row = |(numbers, relation): ([i64; 4], Relation)| {
            let [offset, weights @ ..] = numbers.map(Rational::integer);
            Row::new(&Affine::new(weights.into_iter().enumerate(), offset, &budget), relation)
        };
        let rows: Vec<Row> = rows.into_iter().map(row).collect();
        match geometry.witness(&rows) {
            Some(point) => prop_assert!(rows.iter().all(|row| row.holds_at(&point))),
            None => {
                let shadow = (0..3).fold(rows, |rows, at| geometry.eliminate(rows, at));
                prop_assert!(!shadow.iter().all(|row| row.holds_at(&Coordinates::new())));
            }
        }
    }

    #[test]
    fn an_enclosure_holds_the_value(seed: u64, depth in 1..4usize, reach in uniform4(select(REACHES.to_vec()))) {
        let pool = Pool::default();
        let cx = Context::new(&pool);
        let point = Point::new([], seed);
        let Some((expr, _)) = random_expr(cx, &mut Random::new(seed), depth, &point) else { return Ok(()) };
        let Some(value) = point.value(expr).filter(|it| it.significance() > 100).map(Value::to_f64) else { return Ok(()) };
        let range = |entry: Var| {
            let middle = point.value(cx.variable(entry)).unwrap().to_f64();
            (entry, Interval(middle - reach[2 * entry.index], middle + reach[2 * entry.index + 1]))
        };
        let Interval(low, high) = enclose(expr, &expr.variables().into_iter().map(range).collect(), &mut Map::default());
        prop_assert!(low <= value && value <= high, "{value} is outside {low}..{high}");
    }
}

/// A random expression, and its value computed without any rewriting.
fn random_expr<'c>(
    cx: Context<'c>,
    random: &mut Random,
    depth: usize,
    point: &Point<'c>,
) -> Option<(Expr<'c>, Precise)> {
    if depth == 0 {
        let leaf = match random.below(4) {
            0 => cx.number(Rational::new(random.below(7) as i128 - 3, 1 + random.below(2) as i128)),
            _ => cx.variable(Var::new(Kind::Output, random.below(2))),
        };
        return Some((leaf, point.value(leaf)?));
    }
    let ((a, x), (b, y)) = (random_expr(cx, random, depth - 1, point)?, random_expr(cx, random, depth - 1, point)?);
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
        let pool = Pool::default();
        let cx = Context::new(&pool);
        let (mut random, point) = (Random::new(seed), Point::new([], seed));
        let Some((expr, value)) = random_expr(cx, &mut random, 2 + seed as usize % 3, &point) else { continue };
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
        let moved = Point::new([(x, point.value(cx.variable(x)).unwrap() + step)], seed).value(expr);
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

//! The root of an equation in one unknown: its value by bracketed Newton steps, its range by an interval Newton step.
//!
//! The root meant is the one that is reached from a fixed start while the slope keeps its sign, so there is at most one
//! and it moves smoothly with the coefficients. A range is given only where the float search provably finds that root.

use super::interval::Interval;
use super::sloped::Sloped;
use super::{Real, Scalar, real};

/// Enough to double or halve a distance through `f64`'s digits several times over. A typical search takes 3 to 8.
const MOST_STEPS: usize = 256;
/// How often a range that does not hold the root is widened.
const MOST_WIDENINGS: usize = 4;
/// The most parts in which the way to a root is proved to be clear.
const MOST_PARTS: usize = 96;

/// An equation with `N` coefficients.
pub trait Equation<const N: usize> {
    /// The residual, and its derivative by the unknown.
    fn evaluate<S: Scalar>(unknown: S, coefficients: &[S; N]) -> [S; 2];
}

/// NaN if there is no such root. `search` holds the start, and the lower and upper ends of the domain.
#[inline]
pub(super) fn value<E: Equation<N>, const N: usize, T: Real>(search: [T; 3], coefficients: &[T; N]) -> T {
    newton::<E, N, T>(search, coefficients, MOST_STEPS)
}

fn newton<E: Equation<N>, const N: usize, T: Real>(
    [start, low, high]: [T; 3],
    coefficients: &[T; N],
    steps: usize,
) -> T {
    let [residual, slope] = E::evaluate(start, coefficients);
    let first = -residual / slope;
    if first == T::ZERO || !first.is_finite() {
        return start + first * T::ZERO;
    }
    // Turned so that the root lies above the start, and the residual rises towards it.
    let (way, rising) = (first.sign(), slope.sign());
    let (start, end, first) = (start * way, (low * way).max(high * way), first * way);
    // `near` is short of the root. `far` is past it, or past a fold or the domain's edge.
    let (mut near, mut far, mut is_bracketed) = (start, T::INFINITY, false);
    let (mut at, mut step, mut moves) = (start, first, [T::INFINITY; 2]);
    for _ in 0..steps {
        let newton = at + step;
        let next = if far == T::INFINITY {
            // `is_clear` relies on these limits.
            newton.min(start + first.max((near - start) * real!(2.0))).min((near + end) * real!(0.5))
        } else if near < newton && newton < far && step.abs() * real!(2.0) <= moves[0] {
            newton
        } else {
            (near + far) * real!(0.5)
        };
        (at, moves) = (next, [moves[1], (next - at).abs()]);
        let [residual, slope] = E::evaluate(at * way, coefficients);
        let (residual, slope) = (residual * rising * way, slope * rising);
        step = if slope > T::ZERO { -residual / slope } else { real!(f64::NAN) };
        let size = at.abs() + (at - start) * T::EPSILON;
        if has_converged(step.abs(), moves[1], size) {
            return (at + step) * way;
        }
        if step > T::ZERO {
            near = at;
        } else {
            (far, is_bracketed) = (at, residual >= T::ZERO);
        }
        if far - near <= size * (T::EPSILON * real!(2.0)) {
            return if is_bracketed { far * way } else { real!(f64::NAN) };
        }
    }
    real!(f64::NAN)
}

/// Whether the error after a Newton `step` is a rounding of `size`. Each step squares it, as the `last` move shows.
#[inline]
fn has_converged<T: Real>(step: T, last: T, size: T) -> bool {
    let share = step / size;
    share <= T::EPSILON || (share.square() <= T::EPSILON && share * (step / last).square() <= T::EPSILON)
}

/// It is undefined unless [`value`] finds a root inside it for all these coefficients, on one branch.
pub(super) fn range<E: Equation<N>, const N: usize, T: Real>(
    search: [Interval<T>; 3],
    coefficients: &[Interval<T>; N],
) -> Interval<T> {
    let middle = |range: Interval<T>| range.low + (range.high - range.low) * real!(0.5);
    let search = search.map(middle);
    // With half the steps here, the searches nearby have steps to spare.
    let guess = newton::<E, N, T>(search, &coefficients.map(middle), MOST_STEPS / 2);
    let root = enclosure::<E, N, T>(guess, coefficients);
    let is_found =
        root.is_finite() && [T::ONE, -T::ONE].iter().all(|&way| is_clear::<E, N, T>(search, coefficients, root, way));
    if is_found { root } else { Interval::undefined() }
}

/// A range that holds a root for each choice of coefficients: one that an interval Newton step maps into itself.
fn enclosure<E: Equation<N>, const N: usize, T: Real>(guess: T, coefficients: &[Interval<T>; N]) -> Interval<T> {
    let centre = Interval::real(guess);
    let [residual, slope] = E::evaluate(centre, coefficients);
    let mut image = centre - residual / slope;
    for _ in 0..MOST_WIDENINGS {
        let radius = (image - centre).magnitude() * real!(1.5);
        let trial = Interval { low: guess - radius, high: guess + radius }.padded(real!(2.0));
        image = centre - residual / E::evaluate(trial, coefficients)[1];
        if trial.low <= image.low && image.high <= trial.high {
            return image.padded(real!(4.0));
        }
    }
    Interval::undefined()
}

/// Whether a search that goes this `way` from the start can end nowhere but in `root`.
///
/// The slope must keep its sign all the way there. Beyond, as far as the search can reach, no point may pass for one
/// that is short of the root: the residual has crossed zero there, or the slope has turned.
fn is_clear<E: Equation<N>, const N: usize, T: Real>(
    [start, low, high]: [T; 3],
    coefficients: &[Interval<T>; N],
    root: Interval<T>,
    way: T,
) -> bool {
    let turned = |range: Interval<T>, sign: T| range * Interval::real(sign);
    let [residual, slope] = E::evaluate(Interval::real(start), coefficients);
    let (first, rising) = (turned(-residual / slope, way), slope.low.sign());
    let (start, end, root) = (start * way, (low * way).max(high * way), turned(root, way).high);
    if !(first.is_finite() && root < end) {
        return false;
    }
    if first.high <= T::ZERO && root <= start {
        return true;
    }
    let root = root.max(start);
    let reach = (start + first.high.max((root - start) * real!(2.0))).min((root + end) * real!(0.5));
    let (mut at, mut width, mut is_on_branch) = (start, reach - start, true);
    for _ in 0..MOST_PARTS {
        let part = Interval { low: at, high: (at + width).min(reach) };
        let [residual, slope] = E::evaluate(turned(part.padded(real!(2.0)), way), coefficients);
        let (residual, slope) = (turned(residual, rising * way), turned(slope, rising));
        let rises = is_on_branch && slope.low > T::ZERO;
        // Beside a fold the residual is small, and only the mean value theorem shows its sign.
        let stays_above = || {
            let here = turned(E::evaluate(Interval::real(at * way), coefficients)[0], rising * way);
            here.low + slope.low.min(T::ZERO) * (part.high - at) > T::ZERO
        };
        if !(rises || (at >= root && (residual.low > T::ZERO || slope.high < T::ZERO || stays_above()))) {
            width *= real!(0.5);
        } else if part.high >= reach {
            return true;
        } else {
            (at, width, is_on_branch) = (part.high, width * real!(2.0), rises);
        }
    }
    false
}

/// Its slope is by implicit differentiation.
pub(super) fn sloped<E: Equation<N>, const N: usize, T: Real>(
    search: [Sloped<T>; 3],
    coefficients: &[Sloped<T>; N],
) -> Sloped<T> {
    let value = range::<E, N, T>(search.map(|it| it.value), &coefficients.map(|it| it.value));
    let [residual, slope] = E::evaluate(Sloped { value, slope: Interval::real(T::ZERO) }, coefficients);
    Sloped { value, slope: -residual.slope / slope.value }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FAR: f64 = 1e30;

    macro_rules! equations {
        ($($name:ident: |$x:ident, $one:ident| $value:expr, $slope:expr;)*) => {$(
            /// A function of the unknown, equal to the coefficient.
            struct $name;

            impl Equation<1> for $name {
                fn evaluate<S: Scalar>($x: S, [level]: &[S; 1]) -> [S; 2] {
                    let $one = S::real(S::Real::ONE);
                    [$value - *level, $slope]
                }
            }
        )*};
    }

    equations! {
        Stiff: |x, one| x + x.powi(5), one + x.powi(4) * S::real(S::Real::count(5));
        Soft: |x, one| x.tanh() + x / S::real(S::Real::count(1000)), one - x.tanh().square() + one / S::real(S::Real::count(1000));
        Logarithm: |x, one| x + x.ln(), one + one / x;
        Folded: |x, one| x.powi(3) - x, x.square() * S::real(S::Real::count(3)) - one;
        Stairs: |x, one| x + x.sin() + x.sin(), one + x.cos() + x.cos();
    }

    fn cast<T: Real>(value: f64) -> T {
        T::number(crate::number::Number::new(value))
    }

    /// Puts each `x` through the forward function, and must get it back as well as the function's slope allows.
    fn inverts<E: Equation<1>, T: Real>(search: [f64; 3], places: impl Iterator<Item = f64>) {
        for x in places {
            let [level, slope] = E::evaluate(x, &[0.0]);
            let allowed = 8.0 * T::EPSILON.into() * (x.abs() + (level.abs() + x.abs()) / slope.abs());
            let (search, level) = (search.map(cast::<T>), cast::<T>(level));
            let found: f64 = value::<E, 1, T>(search, &[level]).into();
            assert!((found - x).abs() <= allowed, "{found} for {x}");
            let range = range::<E, 1, T>(search.map(Interval::real), &[Interval::real(level).padded(real!(4.0))]);
            let (low, high): (f64, f64) = (range.low.into(), range.high.into());
            assert!(low <= found && found <= high && high - low <= 8.0 * allowed, "{range:?} for {x}");
        }
    }

    fn inverts_each<T: Real>(nearest_to_fold: i32) {
        let decades = |from: i32, to: i32| (from * 7..=to * 7).map(|step| libm::pow(10.0, f64::from(step) / 7.0));
        let signed = |from, to| decades(from, to).flat_map(|x| [x, -x]).chain([0.0]);
        inverts::<Stiff, T>([0.0, -FAR, FAR], signed(-20, 1));
        inverts::<Soft, T>([0.0, -FAR, FAR], signed(-20, 6));
        inverts::<Logarithm, T>([0.5, 0.0, FAR], decades(-9, 9));
        let fold = libm::sqrt(1.0 / 3.0);
        inverts::<Folded, T>([0.0, -FAR, FAR], decades(nearest_to_fold, 0).map(|gap| fold * (1.0 - gap)));
        inverts::<Folded, T>([1.0, -FAR, FAR], decades(nearest_to_fold, 2).map(|gap| fold + gap));
    }

    #[test]
    fn it_inverts_the_forward_function_up_to_the_edge_of_its_domain() {
        inverts_each::<f64>(-5);
        inverts_each::<f32>(-2);
    }

    #[test]
    fn past_a_fold_there_is_no_range() {
        let search = [0.0, -FAR, FAR].map(Interval::real);
        for level in (0..200).map(|step| 0.385 + f64::from(step) * 0.05) {
            assert!(value::<Folded, 1, f64>([0.0, -FAR, FAR], &[level]).is_nan(), "{level}");
            assert!(!range::<Folded, 1, f64>(search, &[Interval::real(level)]).is_finite(), "{level}");
            assert!(!range::<Stairs, 1, f64>(search, &[Interval::real(level + 3.45)]).is_finite(), "{level}");
        }
    }

    #[test]
    fn a_range_holds_every_value_on_the_branch_through_the_start() {
        let (search, fold, mut defined) = ([0.0, -FAR, FAR], core::f64::consts::TAU / 3.0, 0);
        for index in 0..4000 {
            let (from, width) = (f64::from(index % 401) * 0.05 - 10.0, [1e-6, 0.01, 0.2, 1.5][index as usize % 4]);
            let level = Sloped { value: Interval { low: from, high: from + width }, slope: Interval::real(width) };
            let at = |share: f64| value::<Stairs, 1, f64>(search, &[from + width * share]);
            let range = sloped::<Stairs, 1, f64>(search.map(Sloped::real), &[level]).range([at(0.0), at(1.0)]);
            let holds = |x: f64| x.abs() < fold && range.low - 1e-12 <= x && x <= range.high + 1e-12;
            assert!(!range.is_finite() || (0..=8).all(|step| holds(at(f64::from(step) / 8.0))), "{from}, {width}");
            defined += usize::from(range.is_finite());
        }
        assert!(defined > 1000, "{defined}");
    }
}

//! `f32` and `f64` as [`Real`], on `libm`.

use super::sine::shifted;
use super::{Equation, Number, Real, Scalar, root};
use libm::Libm;

macro_rules! forward {
    ($float:ident: $($method:ident => $function:ident),*) => {$(
        #[inline]
        fn $method(self) -> Self {
            Libm::<$float>::$function(self)
        }
    )*};
}

macro_rules! float {
    ($float:ident, $field:ident, $tolerance:literal, $large:literal, $($own:ident: $function:expr),*) => {
        impl Scalar for $float {
            type Real = Self;

            forward!($float: exp => exp, ln => log,
                acos => acos, atan => atan, sinh => sinh, cosh => cosh, tanh => tanh, asinh => asinh);

            #[inline(always)]
            fn number(number: Number) -> Self {
                number.$field
            }

            #[inline(always)]
            fn real(value: Self) -> Self {
                value
            }

            #[inline(always)]
            fn square(self) -> Self {
                self * self
            }

            #[inline(always)]
            fn signed_square(self) -> Self {
                self * self.abs()
            }

            #[inline]
            fn powi(self, exponent: i32) -> Self {
                let (mut power, mut base, mut bits) = (1.0, self, exponent.unsigned_abs());
                // At most 32 rounds, one for each bit.
                while bits != 0 {
                    if bits & 1 == 1 {
                        power *= base;
                    }
                    base *= base;
                    bits >>= 1;
                }
                if exponent < 0 { 1.0 / power } else { power }
            }

            #[inline]
            fn powf(self, exponent: Self) -> Self {
                Libm::<$float>::pow(self, exponent)
            }

            $(
                #[inline(always)]
                fn $own(self) -> Self {
                    $function(self)
                }
            )*

            #[inline]
            fn atan2(self, x: Self) -> Self {
                let angle = Libm::<$float>::atan2(self, x);
                if angle <= -core::$float::consts::PI { -angle } else { angle }
            }

            #[inline(always)]
            fn abs(self) -> Self {
                $float::abs(self)
            }

            #[inline]
            fn sign(self) -> Self {
                if self == 0.0 { 0.0 } else { self.signum() }
            }

            #[inline(always)]
            fn max(self, other: Self) -> Self {
                if self < other { other } else { self }
            }

            #[inline(always)]
            fn min(self, other: Self) -> Self {
                if self > other { other } else { self }
            }

            #[inline(always)]
            fn either(self, other: Self) -> Self {
                if self < other || self.is_nan() { other } else { self }
            }

            #[inline]
            fn root<E: Equation<N>, const N: usize>(search: [Self; 3], coefficients: [Self; N]) -> Self {
                root::value::<E, N, Self>(search, &coefficients)
            }
        }

        impl Real for $float {
            const TOLERANCE: Self = $tolerance;
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const EPSILON: Self = $float::EPSILON;
            const INFINITY: Self = $float::INFINITY;
            const MAX: Self = $float::MAX;
            const LARGE: Self = $large;

            #[inline(always)]
            fn count(count: usize) -> Self {
                count as u32 as $float
            }

            #[inline]
            fn floor(self) -> Self {
                Libm::<$float>::floor(self)
            }

            #[inline(always)]
            fn to_index(self) -> usize {
                self as u32 as usize
            }

            #[inline(always)]
            fn to_single(self) -> f32 {
                self as f32
            }

            #[inline(always)]
            fn has_bits_of(self, other: Self) -> bool {
                self.to_bits() == other.to_bits()
            }

            #[inline]
            fn to_whole(self) -> i64 {
                self as i64
            }

            #[inline(always)]
            fn is_finite(self) -> bool {
                $float::is_finite(self)
            }
        }
    };
}

float!(f32, single, 1e-4, 1.8e19, sqrt: sqrt_single, cbrt: cbrt_single, asin: asin_single,
    sin: |x| shifted(x, 0), cos: |x| shifted(x, 1), tan: |x| shifted(x, 0) / shifted(x, 1));
float!(f64, double, 1e-9, 1.3e154, sqrt: libm::sqrt, cbrt: libm::cbrt, asin: libm::asin,
    sin: libm::sin, cos: libm::cos, tan: libm::tan);

/// `libm`'s goes through doubles. A Newton step restores the digits that the logarithm loses.
fn cbrt_single(value: f32) -> f32 {
    let rough = libm::expf(libm::logf(value.abs()) / 3.0).copysign(value);
    if rough.is_normal() { rough + (value / (rough * rough) - rough) / 3.0 } else { rough }
}

/// `libm`'s goes through doubles.
fn asin_single(value: f32) -> f32 {
    libm::atanf(value / sqrt_single((1.0 - value) * (1.0 + value)))
}

#[cfg(not(all(target_arch = "arm", target_abi = "eabihf")))]
use libm::sqrtf as sqrt_single;

/// `libm` takes some 45 instructions for what a Cortex-M4F does in one, and `core` has no stable `sqrt`.
#[cfg(all(target_arch = "arm", target_abi = "eabihf"))]
#[allow(unsafe_code)]
#[inline(always)]
fn sqrt_single(mut value: f32) -> f32 {
    // The value goes through a core register because Rust 1.96 refuses `sreg` operands on this target.
    // SAFETY: the hard-float ABI guarantees an FPU, and the root touches only the two registers named.
    unsafe {
        core::arch::asm!(
            "vmov s0, {0}",
            "vsqrt.f32 s0, s0",
            "vmov {0}, s0",
            inout(reg) value,
            out("s0") _,
            options(pure, nomem, nostack)
        );
    }
    value
}

#[cfg(test)]
mod tests {
    use super::{asin_single, cbrt_single};

    #[test]
    fn the_single_precision_functions_agree_with_double_precision() {
        let is_near = |single: f32, double: f64| {
            let miss = (f64::from(single) - double).abs();
            miss <= 2.0 * f64::from(f32::EPSILON) * double.abs() || single.total_cmp(&(double as f32)).is_eq()
        };
        let sizes = (0..f32::INFINITY.to_bits()).step_by(20_011).map(f32::from_bits).chain([1.0, f32::INFINITY]);
        for value in sizes.flat_map(|size| [size, -size]) {
            assert!(is_near(cbrt_single(value), libm::cbrt(value.into())), "cbrt({value})");
            let angle = asin_single(value);
            assert!(
                if value.abs() > 1.0 { angle.is_nan() } else { is_near(angle, libm::asin(value.into())) },
                "{value}"
            );
        }
    }
}

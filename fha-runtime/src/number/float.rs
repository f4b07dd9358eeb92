//! `f32` and `f64` as [`Real`], on `libm`.

use super::{Number, Real, Scalar};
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
    ($float:ident, $field:ident, $sqrt:path, $tolerance:literal) => {
        impl Scalar for $float {
            type Real = Self;

            forward!($float: cbrt => cbrt, exp => exp, ln => log, sin => sin, cos => cos, tan => tan, asin => asin,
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

            #[inline(always)]
            fn sqrt(self) -> Self {
                $sqrt(self)
            }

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
        }

        impl Real for $float {
            const TOLERANCE: Self = $tolerance;
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const EPSILON: Self = $float::EPSILON;
            const INFINITY: Self = $float::INFINITY;
            const MAX: Self = $float::MAX;

            #[inline(always)]
            fn count(count: usize) -> Self {
                count as u32 as $float
            }

            #[inline]
            fn floor(self) -> Self {
                Libm::<$float>::floor(self)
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

float!(f32, single, sqrt_single, 1e-4);
float!(f64, double, libm::sqrt, 1e-9);

#[cfg(not(all(target_arch = "arm", target_abi = "eabihf")))]
use libm::sqrtf as sqrt_single;

/// `libm` takes some 45 instructions for what a Cortex-M4F does in one, and `core` has no stable `sqrt`.
#[cfg(all(target_arch = "arm", target_abi = "eabihf"))]
#[allow(unsafe_code)]
#[inline(always)]
fn sqrt_single(mut value: f32) -> f32 {
    // SAFETY: the hard-float ABI guarantees an FPU, and the instruction touches only its one register.
    unsafe { core::arch::asm!("vsqrt.f32 {0}, {0}", inout(sreg) value, options(pure, nomem, nostack)) };
    value
}

//! The traits for `f64`.

use crate::{Analytic, Field, Real};

impl Field for f64 {
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value
    }
}

/// Forwards to the inherent methods of the same names.
macro_rules! inherent {
    ($($name:ident -> $output:ty),*) => {$(
        #[inline(always)]
        fn $name(self) -> $output {
            f64::$name(self)
        }
    )*};
}

impl Analytic for f64 {
    const BITS: u32 = f64::MANTISSA_DIGITS;

    inherent!(is_finite -> bool, exp -> f64, ln -> f64, sqrt -> f64, sin_cos -> (f64, f64), atan -> f64);

    fn from_decimal(text: &str) -> Option<Self> {
        text.parse().ok().filter(|value: &f64| f64::is_finite(*value))
    }
    fn pi() -> Self {
        std::f64::consts::PI
    }
    #[inline(always)]
    fn is_zero(self) -> bool {
        self == 0.0
    }
    #[inline(always)]
    fn magnitude(self) -> f64 {
        f64::abs(self)
    }
    #[inline(always)]
    fn to_f64(self) -> f64 {
        self
    }
    fn sinh_cosh(self) -> (Self, Self) {
        (self.sinh(), self.cosh())
    }
    fn asinh(self) -> Self {
        libm::asinh(self)
    }
    fn erf_erfc(self) -> (Self, Self) {
        (libm::erf(self), libm::erfc(self))
    }
    #[inline]
    fn pow(self, exponent: Self) -> Self {
        self.powf(exponent)
    }
    #[inline]
    fn atan2(self, re: Self) -> Self {
        f64::atan2(self, re)
    }
}

impl Real for f64 {
    const HAS_RANGE_OF_DOUBLES: bool = true;

    inherent!(abs -> f64);

    #[inline]
    fn scale_by_two(self, exponent: i32) -> Self {
        // Two factors, because 2^exponent itself may be out of range when the result is not.
        let power = |e: i32| f64::from_bits(((e.clamp(-1022, 1023) + 1023) as u64) << 52);
        match exponent {
            -1022..=1023 => self * power(exponent),
            _ => self * power(exponent / 2) * power(exponent - exponent / 2),
        }
    }
    #[inline]
    fn log2_abs(self) -> f64 {
        f64::abs(self).log2()
    }
    fn to_decimal(self, digits: usize) -> String {
        format!("{self:.*e}", digits.saturating_sub(1))
    }
    #[inline(always)]
    fn epsilon() -> Self {
        f64::EPSILON
    }
}

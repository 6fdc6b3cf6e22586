//! The traits above [`Field`] for [`Wide`].

use super::constants::{LN_2, PI};
use super::{EXPONENT_LIMIT, UNDEFINED_EXPONENT, Wide, ZERO_EXPONENT};
use crate::series::{self, Summable};
use crate::special;
use crate::{Analytic, Field, Real};

impl<const LIMBS: usize> Summable for Wide<LIMBS> {
    const UNDEFINED: Self = Self::UNDEFINED;

    fn ln_2() -> Self {
        LN_2.resize()
    }
    #[inline]
    fn size(self) -> i32 {
        self.exponent
    }
    #[inline]
    fn times_two_to(self, exponent: i32) -> Self {
        self.scale_by_two(exponent)
    }
    #[inline]
    fn with_remainder(self, _bound: Self) -> Self {
        self
    }
}

impl<const LIMBS: usize> Analytic for Wide<LIMBS> {
    const BITS: u32 = 64 * LIMBS as u32;

    fn from_decimal(text: &str) -> Option<Self> {
        series::from_decimal(text)
    }
    fn pi() -> Self {
        PI.resize()
    }
    #[inline(always)]
    fn is_zero(self) -> bool {
        self.exponent == ZERO_EXPONENT
    }
    #[inline(always)]
    fn is_finite(self) -> bool {
        self.exponent != UNDEFINED_EXPONENT
    }
    #[inline]
    fn magnitude(self) -> f64 {
        if (-1021..=1023).contains(&self.exponent) {
            let fraction = (self.top_limb() << 1) >> 12;
            f64::from_bits((((self.exponent + 1022) as u64) << 52) | fraction)
        } else {
            self.to_double().abs()
        }
    }
    #[inline]
    fn to_f64(self) -> f64 {
        self.to_double()
    }
    fn exp(self) -> Self {
        series::exp(self)
    }
    fn ln(self) -> Self {
        if self > Self::ZERO { series::ln(self) } else { Self::UNDEFINED }
    }
    #[inline(never)]
    fn sqrt(self) -> Self {
        if !(self > Self::ZERO) {
            return if self.is_zero() { self } else { Self::UNDEFINED };
        }
        // Newton's iteration for 1/√x needs no division, and one last step on √x itself makes it exact
        // where it can be.
        let half = self.exponent / 2;
        let x = self.scale_by_two(-2 * half);
        let (mut inverse, mut bits) = (Self::from_f64(x.to_double().sqrt().recip()), 50);
        while 2 * bits < Self::BITS + 16 {
            let defect = Self::one().sub_product(x * inverse, inverse);
            (inverse, bits) = (inverse.add_product(inverse.scale_by_two(-1), defect), 2 * bits - 1);
        }
        let root = x * inverse;
        root.add_product(inverse.scale_by_two(-1), x.sub_product(root, root)).scale_by_two(half)
    }
    fn sin_cos(self) -> (Self, Self) {
        series::sin_cos(self)
    }
    fn sinh_cosh(self) -> (Self, Self) {
        series::sinh_cosh(self)
    }
    fn atan(self) -> Self {
        series::atan(self)
    }
    fn asinh(self) -> Self {
        special::asinh(self)
    }
    fn erf_erfc(self) -> (Self, Self) {
        special::erf_erfc(self)
    }
    /// As for doubles, the base may be zero, and negative under a whole exponent.
    #[inline(never)]
    fn pow(self, exponent: Self) -> Self {
        let whole = exponent.to_double() as i16;
        if exponent == Self::from_f64(whole.into()) && self.is_finite() {
            self.powi(whole.into())
        } else if self.is_zero() && exponent > Self::ZERO {
            self
        } else {
            (exponent * self.ln()).exp()
        }
    }
}

impl<const LIMBS: usize> Real for Wide<LIMBS> {
    #[inline(always)]
    fn abs(self) -> Self {
        Self { sign: 0, ..self }
    }
    #[inline]
    fn scale_by_two(self, exponent: i32) -> Self {
        if self.top_limb() == 0 {
            return self;
        }
        let step = exponent.clamp(-4 * EXPONENT_LIMIT, 4 * EXPONENT_LIMIT);
        Self::in_range(self.limbs, self.exponent + step, self.sign)
    }
    #[inline(never)]
    fn log2_abs(self) -> f64 {
        if self.is_finite() { self.fraction().log2() + f64::from(self.exponent) } else { f64::NAN }
    }
    fn to_decimal(self, digits: usize) -> String {
        self.scientific(digits)
    }
}

//! To and from doubles, other lengths and decimal text.

use std::fmt;

use super::unrounded::Unrounded;
use super::{MAX_LIMBS, Wide};
use crate::{Analytic, Field, Real};

impl<const LIMBS: usize> Wide<LIMBS> {
    /// For a value that is not zero.
    #[inline(never)]
    pub(super) fn from_double(value: f64) -> Self {
        if !value.is_finite() {
            return Self::UNDEFINED;
        }
        let bits = value.to_bits();
        let biased = (bits >> 52) as i32 & 0x7ff;
        let significand = (bits & ((1 << 52) - 1)) | (u64::from(biased != 0) << 52);
        let zeros = significand.leading_zeros();
        let mut limbs = [0; LIMBS];
        limbs[LIMBS - 1] = significand << zeros;
        Self { limbs, exponent: biased.max(1) - 1011 - zeros as i32, sign: (bits >> 63) as u32 }
    }

    /// The significand's size as a double in [1/2, 1].
    #[inline]
    pub(super) fn fraction(self) -> f64 {
        // The last bit stands for the lower limbs, so that a near tie rounds the right way.
        let sticky = self.limbs[..LIMBS - 1].iter().any(|&limb| limb != 0);
        (self.top_limb() | u64::from(sticky)) as f64 / (1u128 << 64) as f64
    }

    #[inline(never)]
    pub(super) fn to_double(self) -> f64 {
        if !self.is_finite() {
            return f64::NAN;
        }
        let size = self.fraction().scale_by_two(self.exponent);
        if self.is_negative() { -size } else { size }
    }

    /// The nearest number of another length.
    #[inline(never)]
    pub fn resize<const OTHER: usize>(self) -> Wide<OTHER> {
        let from_top = |k: usize| if k < LIMBS { self.limbs[LIMBS - 1 - k] } else { 0 };
        let limbs = std::array::from_fn(|k| from_top(OTHER - 1 - k));
        Unrounded { limbs, guard: from_top(OTHER), exponent: self.exponent, sign: self.sign }.round()
    }

    #[inline(never)]
    pub(super) fn scientific(self, digits: usize) -> String {
        let digits = digits.max(1);
        if self.is_zero() || !self.is_finite() {
            return self.to_double().to_decimal(digits);
        }
        let (figures, power) = self.abs().resize().figures(digits);
        let sign = if self.is_negative() { "-" } else { "" };
        let point = if digits > 1 { "." } else { "" };
        format!("{sign}{}{point}{}e{power}", &figures[..1], &figures[1..])
    }
}

impl Wide<MAX_LIMBS> {
    /// The first decimal digits of a positive number, rounded, and the power of ten of the first.
    fn figures(self, digits: usize) -> (String, i32) {
        let ten = Self::from_f64(10.0);
        // The estimate is never too high. Two steps, because 10^power itself may be out of range.
        let mut power = (f64::from(self.exponent - 1) * std::f64::consts::LOG10_2 - 1e-6).floor() as i32;
        let down = |x: Self, k: i32| if k >= 0 { x / ten.powi(k) } else { x * ten.powi(-k) };
        let mut rest = down(down(self, power / 2), power - power / 2);
        if rest >= ten {
            (rest, power) = (rest.div_count(10), power + 1);
        }
        rest += down(Self::from_f64(5.0), digits.min(1 << 20) as i32);
        if rest >= ten {
            (rest, power) = (rest.div_count(10), power + 1);
        }
        let next = |_| {
            let digit = if rest.exponent > 0 { rest.top_limb() >> (64 - rest.exponent) } else { 0 };
            rest = (rest - Self::from_f64(digit as f64)).mul_count(10);
            char::from(b'0' + digit.min(9) as u8)
        };
        ((0..digits).map(next).collect(), power)
    }
}

impl<const LIMBS: usize> fmt::Debug for Wide<LIMBS> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .write_str(&self.scientific(formatter.precision().map_or(19 * LIMBS + 2, |places| places + 1)))
    }
}

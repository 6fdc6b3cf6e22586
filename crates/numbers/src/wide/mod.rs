//! Binary floating point with a significand of any fixed number of 64-bit limbs.
//!
//! The kernels want a scalar that is `Copy` and carries its precision in its type. The pure-Rust
//! multiprecision crates allocate for every result, and at a few limbs that is most of their cost:
//! `cargo bench -p titchmarsh-numbers` times a multiply-add beside astro-float, the fastest of them.
//! `Wide` is about 13 times as fast at 128 bits, 5 times at 256 and twice at 1152.
//!
//! # Accuracy
//!
//! With u = 2^−BITS, the result r of `+`, `-`, `*`, `/`, `mul_count` and `div_count` is within 1.01 u |r| of
//! the truth, and is exact if the truth is representable. `add_product` and `sub_product` are within
//! 1.01 u |r| + 2^−50 u |a b|. Balls rest on these bounds. The elementary functions are right to a few units
//! in the last place, for an argument that is changed by as much.

mod arithmetic;
mod constants;
mod convert;
mod functions;
mod quotient;
mod unrounded;

use std::cmp::Ordering;

/// The most limbs that a [`Wide`] may have, which is the length of the stored constants.
pub const MAX_LIMBS: usize = 32;

/// Past 2^±LIMIT a number overflows, or underflows to zero.
pub(crate) const EXPONENT_LIMIT: i32 = 1 << 27;
/// The exponents of zero and of the undefined value lie so far out that one test of a result's range
/// catches either operand.
const ZERO_EXPONENT: i32 = -4 * EXPONENT_LIMIT;
const UNDEFINED_EXPONENT: i32 = 7 * EXPONENT_LIMIT;

/// `±0.limbs × 2^exponent`, or zero, or undefined, which stands for the infinities too.
#[derive(Clone, Copy)]
pub struct Wide<const LIMBS: usize> {
    /// Least significant first. The top bit is set, except in zero and the undefined value.
    limbs: [u64; LIMBS],
    exponent: i32,
    /// 0 or 1. Zero has no sign.
    sign: u32,
}

impl<const LIMBS: usize> Wide<LIMBS> {
    /// Zero.
    pub const ZERO: Self = {
        assert!(LIMBS >= 1 && LIMBS <= MAX_LIMBS);
        Self { limbs: [0; LIMBS], exponent: ZERO_EXPONENT, sign: 0 }
    };
    /// The result of an overflow or of an operation outside its domain.
    pub const UNDEFINED: Self = Self { limbs: [0; LIMBS], exponent: UNDEFINED_EXPONENT, sign: 0 };

    /// Whether the value is below zero.
    #[inline(always)]
    pub fn is_negative(self) -> bool {
        self.sign != 0
    }

    /// The e with 2^(e−1) ≤ |self| < 2^e, for a finite value that is not zero.
    #[inline(always)]
    pub fn exponent(self) -> i32 {
        self.exponent
    }

    /// The first 64 bits of the significand.
    #[inline(always)]
    pub(crate) fn top_limb(self) -> u64 {
        self.limbs[LIMBS - 1]
    }

    /// The e for which the value is an odd multiple of 2^e. Without a significand, it is the exponent.
    pub(crate) fn last_bit(self) -> i32 {
        let lowest = self.limbs.iter().position(|&limb| limb != 0);
        self.exponent - lowest.map_or(0, |k| 64 * (LIMBS - k) as i32 - self.limbs[k].trailing_zeros() as i32)
    }

    /// A number from a normalised significand and an exponent that may be out of range.
    #[inline(always)]
    fn in_range(limbs: [u64; LIMBS], exponent: i32, sign: u32) -> Self {
        if (-EXPONENT_LIMIT..=EXPONENT_LIMIT).contains(&exponent) {
            Self { limbs, exponent, sign }
        } else if exponent < 0 {
            Self::ZERO
        } else {
            Self::UNDEFINED
        }
    }
}

impl<const LIMBS: usize> Default for Wide<LIMBS> {
    fn default() -> Self {
        Self::ZERO
    }
}

impl<const LIMBS: usize> PartialEq for Wide<LIMBS> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl<const LIMBS: usize> PartialOrd for Wide<LIMBS> {
    #[inline(never)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        if self.exponent == UNDEFINED_EXPONENT || other.exponent == UNDEFINED_EXPONENT {
            return None;
        }
        let size = || {
            let significands = || self.limbs.iter().rev().cmp(other.limbs.iter().rev());
            self.exponent.cmp(&other.exponent).then_with(significands)
        };
        Some(other.sign.cmp(&self.sign).then_with(|| if self.sign == 0 { size() } else { size().reverse() }))
    }
}

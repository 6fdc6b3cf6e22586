//! Division, by a limb and by a whole significand.

use super::Wide;
use super::unrounded::{Unrounded, add_with_carry, join};
use crate::Analytic;

/// A limb with its top bit set, and ⌊(2^128 − 1)/limb⌋ − 2^64.
#[derive(Clone, Copy)]
struct Divisor {
    limb: u64,
    inverse: u64,
}

impl Divisor {
    const fn new(limb: u64) -> Self {
        Self { limb, inverse: ((((!limb as u128) << 64) | u64::MAX as u128) / limb as u128) as u64 }
    }

    /// The quotient and remainder of two limbs, `high < self.limb`, by multiplication (Möller and Granlund).
    #[inline(always)]
    fn divide(self, high: u64, low: u64) -> (u64, u64) {
        let estimate = (u128::from(self.inverse) * u128::from(high)).wrapping_add(join(high, low));
        let quotient = ((estimate >> 64) as u64).wrapping_add(1);
        let rest = low.wrapping_sub(quotient.wrapping_mul(self.limb));
        let over = u64::from(rest > estimate as u64).wrapping_neg();
        let (quotient, rest) = (quotient.wrapping_add(over), rest.wrapping_add(over & self.limb));
        if rest >= self.limb { (quotient + 1, rest - self.limb) } else { (quotient, rest) }
    }
}

/// The inverses of the counts that Taylor recurrences divide by.
static SMALL_INVERSES: [u64; 1024] = {
    let mut table = [0; 1024];
    let mut k = 1u64;
    while k < 1024 {
        table[k as usize] = Divisor::new(k << k.leading_zeros()).inverse;
        k += 1;
    }
    table
};

impl<const LIMBS: usize> Wide<LIMBS> {
    /// Half the significand, with the bit that falls off at the top of a further limb. It is less than any
    /// normalised divisor.
    #[inline(always)]
    fn halved(self) -> ([u64; LIMBS], u64) {
        let above = |k: usize| if k + 1 < LIMBS { self.limbs[k + 1] << 63 } else { 0 };
        (std::array::from_fn(|k| (self.limbs[k] >> 1) | above(k)), self.limbs[0] << 63)
    }

    #[inline(always)]
    pub(super) fn short_quotient(self, k: u64) -> Self {
        if k == 0 {
            return Self::UNDEFINED;
        }
        let zeros = k.leading_zeros();
        let divisor = match SMALL_INVERSES.get(k as usize) {
            Some(&inverse) => Divisor { limb: k << zeros, inverse },
            None => Divisor::new(k << zeros),
        };
        let (half, last) = self.halved();
        let (mut limbs, mut rest) = ([0; LIMBS], half[LIMBS - 1]);
        for j in (0..LIMBS).rev() {
            (limbs[j], rest) = divisor.divide(rest, if j > 0 { half[j - 1] } else { last });
        }
        let guard = divisor.divide(rest, 0).0;
        Unrounded { limbs, guard, exponent: self.exponent - 63 + zeros as i32, sign: self.sign }.round()
    }

    /// Schoolbook division: each limb of the quotient is guessed from the leading limbs, at most two too high.
    #[inline(never)]
    pub(super) fn quotient(self, other: Self) -> Self {
        if !self.is_finite() || !other.is_finite() || other.is_zero() {
            return Self::UNDEFINED;
        }
        let divisor = Divisor::new(other.top_limb());
        let (mut rest, mut next) = self.halved();
        let mut digit = || {
            let mut top = rest[LIMBS - 1];
            rest = std::array::from_fn(|k| if k > 0 { rest[k - 1] } else { next });
            next = 0;
            let mut guess =
                if top >= divisor.limb { u64::MAX } else { divisor.divide(top, rest[LIMBS - 1]).0 };
            let mut borrow = 0;
            for k in 0..LIMBS {
                let product = u128::from(guess) * u128::from(other.limbs[k]) + u128::from(borrow);
                let (difference, under) = rest[k].overflowing_sub(product as u64);
                rest[k] = difference;
                borrow = (product >> 64) as u64 + u64::from(under);
            }
            top = top.wrapping_sub(borrow);
            while top != 0 {
                let mut carry = false;
                for k in 0..LIMBS {
                    (rest[k], carry) = add_with_carry(rest[k], other.limbs[k], carry);
                }
                top = top.wrapping_add(u64::from(carry));
                guess -= 1;
            }
            guess
        };
        let mut limbs = [0; LIMBS];
        for limb in limbs.iter_mut().rev() {
            *limb = digit();
        }
        let (exponent, sign) = (self.exponent + 1 - other.exponent, self.sign ^ other.sign);
        Unrounded { limbs, guard: digit(), exponent, sign }.round()
    }
}

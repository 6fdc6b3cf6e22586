//! Sums and products with one guard limb, and their rounding to nearest.

use std::hint::select_unpredictable;

use super::{EXPONENT_LIMIT, Wide};

/// `±0.limbs guard × 2^exponent`, which need not be normalised.
#[derive(Clone, Copy)]
pub(super) struct Unrounded<const LIMBS: usize> {
    pub limbs: [u64; LIMBS],
    pub guard: u64,
    pub exponent: i32,
    pub sign: u32,
}

#[inline(always)]
pub(super) fn join(high: u64, low: u64) -> u128 {
    (u128::from(high) << 64) | u128::from(low)
}

#[inline(always)]
pub(super) fn add_with_carry(a: u64, b: u64, carry: bool) -> (u64, bool) {
    let (partial, first) = a.overflowing_add(b);
    let (sum, second) = partial.overflowing_add(u64::from(carry));
    (sum, first | second)
}

impl<const LIMBS: usize> Unrounded<LIMBS> {
    #[inline(always)]
    pub fn exact(x: Wide<LIMBS>) -> Self {
        Self { limbs: x.limbs, guard: 0, exponent: x.exponent, sign: x.sign }
    }

    /// Moves the significand down by fewer than 64 bits.
    #[inline(always)]
    fn shift_down(&mut self, bits: u32) {
        let shifted = |high, low| (join(high, low) >> (bits & 63)) as u64;
        self.guard = shifted(self.limbs[0], self.guard);
        for k in 0..LIMBS {
            self.limbs[k] = shifted(if k + 1 < LIMBS { self.limbs[k + 1] } else { 0 }, self.limbs[k]);
        }
    }

    /// Moves the significand up by fewer than 64 bits.
    #[inline(always)]
    fn shift_up(&mut self, bits: u32) {
        let shifted = |high, low| ((join(high, low) << (bits & 63)) >> 64) as u64;
        for k in (0..LIMBS).rev() {
            self.limbs[k] = shifted(self.limbs[k], if k > 0 { self.limbs[k - 1] } else { self.guard });
        }
        self.guard <<= bits & 63;
    }

    /// The product, short of the truth by less than `LIMBS` units of the guard: the columns of the
    /// schoolbook product that cannot reach the guard are left out.
    #[inline(always)]
    pub fn product(a: Wide<LIMBS>, b: Wide<LIMBS>) -> Self {
        let (mut limbs, mut guard, mut column) = ([0; LIMBS], 0, 0u128);
        for k in LIMBS.saturating_sub(2)..2 * LIMBS - 1 {
            let mut overflows = 0;
            for i in (k + 1).saturating_sub(LIMBS)..LIMBS.min(k + 1) {
                let (sum, carry) =
                    column.overflowing_add(u128::from(a.limbs[i]) * u128::from(b.limbs[k - i]));
                column = sum;
                overflows += u64::from(carry);
            }
            if k >= LIMBS {
                limbs[k - LIMBS] = column as u64;
            } else {
                guard = column as u64;
            }
            column = join(overflows, (column >> 64) as u64);
        }
        limbs[LIMBS - 1] = column as u64;
        Self { limbs, guard, exponent: a.exponent + b.exponent, sign: a.sign ^ b.sign }
    }

    /// The sum. Signs and sizes are unpredictable in a convolution, so neither is branched on.
    #[inline(always)]
    pub fn sum(self, other: Self) -> Self {
        let swap = other.exponent > self.exponent;
        let pick = |a: &Self, b: &Self| Self {
            limbs: std::array::from_fn(|k| select_unpredictable(swap, b.limbs[k], a.limbs[k])),
            guard: select_unpredictable(swap, b.guard, a.guard),
            exponent: select_unpredictable(swap, b.exponent, a.exponent),
            sign: select_unpredictable(swap, b.sign, a.sign),
        };
        let (mut large, mut small) = (pick(&self, &other), pick(&other, &self));
        // Both move down one more bit, which makes room for the carry.
        let mut gap = large.exponent.abs_diff(small.exponent) + 1;
        if gap >= 64 * (LIMBS as u32 + 1) {
            return large;
        }
        while gap >= 64 {
            small.guard = small.limbs[0];
            small.limbs = std::array::from_fn(|k| if k + 1 < LIMBS { small.limbs[k + 1] } else { 0 });
            gap -= 64;
        }
        small.shift_down(gap);
        large.shift_down(1);
        large.exponent += 1;
        let subtract = large.sign != small.sign;
        let mask = u64::from(subtract).wrapping_neg();
        let mut carry;
        (large.guard, carry) = add_with_carry(large.guard, small.guard ^ mask, subtract);
        for k in 0..LIMBS {
            (large.limbs[k], carry) = add_with_carry(large.limbs[k], small.limbs[k] ^ mask, carry);
        }
        if carry != subtract {
            // The difference is negative, in two's complement.
            (large.guard, carry) = add_with_carry(!large.guard, 0, true);
            for limb in &mut large.limbs {
                (*limb, carry) = add_with_carry(!*limb, 0, carry);
            }
            large.sign ^= 1;
        }
        large
    }

    /// The nearest number.
    #[inline(always)]
    pub(super) fn round(mut self) -> Wide<LIMBS> {
        while self.limbs[LIMBS - 1] == 0 {
            if self.limbs.iter().fold(self.guard, |any, limb| any | limb) == 0 {
                return if self.exponent > 2 * EXPONENT_LIMIT { Wide::UNDEFINED } else { Wide::ZERO };
            }
            self.limbs = std::array::from_fn(|k| if k > 0 { self.limbs[k - 1] } else { self.guard });
            self.guard = 0;
            self.exponent -= 64;
        }
        let zeros = self.limbs[LIMBS - 1].leading_zeros();
        self.shift_up(zeros);
        self.exponent -= zeros as i32;
        let mut carry = self.guard >> 63 != 0;
        for limb in &mut self.limbs {
            (*limb, carry) = limb.overflowing_add(u64::from(carry));
        }
        if carry {
            self.limbs[LIMBS - 1] = 1 << 63;
            self.exponent += 1;
        }
        Wide::in_range(self.limbs, self.exponent, self.sign)
    }
}

//! The four operations.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::unrounded::Unrounded;
use super::{EXPONENT_LIMIT, Wide};
use crate::{Analytic, Field, assign_ops};

/// Runs `operation` as a call. Inlined copies, even at two limbs, double the time to compile the kernels.
#[inline(never)]
fn called<const LIMBS: usize>(operation: impl FnOnce() -> Wide<LIMBS>) -> Wide<LIMBS> {
    operation()
}

impl<const LIMBS: usize> Wide<LIMBS> {
    /// `self + a b` with the product's sign flipped by `flip`, rounded once.
    #[inline]
    fn fused(self, a: Self, b: Self, flip: u32) -> Self {
        called(|| {
            if !(-2 * EXPONENT_LIMIT..=2 * EXPONENT_LIMIT).contains(&(a.exponent + b.exponent)) {
                return if a.is_finite() && b.is_finite() { self } else { Self::UNDEFINED };
            }
            let mut product = Unrounded::product(a, b);
            product.sign ^= flip;
            Unrounded::exact(self).sum(product).round()
        })
    }
}

assign_ops!([const LIMBS: usize] Wide<LIMBS>);

impl<const LIMBS: usize> Add for Wide<LIMBS> {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        called(|| Unrounded::exact(self).sum(Unrounded::exact(other)).round())
    }
}

impl<const LIMBS: usize> Sub for Wide<LIMBS> {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self.add(-other)
    }
}

impl<const LIMBS: usize> Neg for Wide<LIMBS> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { sign: self.sign ^ (self.top_limb() >> 63) as u32, ..self }
    }
}

impl<const LIMBS: usize> Mul for Wide<LIMBS> {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        called(|| Unrounded::product(self, other).round())
    }
}

impl<const LIMBS: usize> Div for Wide<LIMBS> {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        self.quotient(other)
    }
}

impl<const LIMBS: usize> Field for Wide<LIMBS> {
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        if value == 0.0 { Self::ZERO } else { Self::from_double(value) }
    }
    #[inline(always)]
    fn one() -> Self {
        Self { limbs: std::array::from_fn(|k| u64::from(k + 1 == LIMBS) << 63), exponent: 1, sign: 0 }
    }
    #[inline(never)]
    fn compound<R>(operation: impl FnOnce() -> R) -> R {
        operation()
    }
    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        self.fused(a, b, 0)
    }
    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        self.fused(a, b, 1)
    }
    #[inline]
    fn mul_count(self, k: usize) -> Self {
        called(|| {
            let mut high = 0;
            let low = self.limbs.map(|limb| {
                let product = u128::from(limb) * k as u128 + u128::from(high);
                high = (product >> 64) as u64;
                product as u64
            });
            let limbs = std::array::from_fn(|j| if j + 1 < LIMBS { low[j + 1] } else { high });
            Unrounded { limbs, guard: low[0], exponent: self.exponent + 64, sign: self.sign }.round()
        })
    }
    #[inline]
    fn div_count(self, k: usize) -> Self {
        called(|| self.short_quotient(k as u64))
    }
}

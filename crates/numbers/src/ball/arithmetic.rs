//! The four operations. The rounding errors of midpoints are those stated for [`Wide`].
//!
//! Exact operands give an exact result where one plainly exists, so that `1 - 1` is known to be zero.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::{Ball, Bound};
use crate::{Analytic, Field, Real, Wide, assign_ops};

assign_ops!([const LIMBS: usize] Ball<LIMBS>);

impl<const LIMBS: usize> Ball<LIMBS> {
    /// A bound on |x y − mid(self) mid(other)| for members x and y.
    #[inline(always)]
    fn product_spread(self, other: Self) -> Bound {
        Bound::above(self.mid) * other.radius + other.reach() * self.radius
    }

    #[inline(always)]
    fn count(k: usize) -> Self {
        Self { mid: Wide::one().mul_count(k), radius: Bound::ZERO }
    }

    #[inline(always)]
    fn both_exact(self, other: Self) -> bool {
        self.radius.max(other.radius).is_zero()
    }
}

impl<const LIMBS: usize> Add for Ball<LIMBS> {
    type Output = Self;
    #[inline(never)]
    fn add(self, other: Self) -> Self {
        if other.is_zero() || self.is_zero() {
            return if other.is_zero() { self } else { other };
        }
        let (a, b) = (self.mid, other.mid);
        let fits = || a.exponent().max(b.exponent()) - a.last_bit().min(b.last_bit()) < Self::BITS as i32;
        if self.both_exact(other) && fits() {
            return Self::exact(a + b);
        }
        Self::rounded(a + b, self.radius + other.radius)
    }
}

impl<const LIMBS: usize> Sub for Ball<LIMBS> {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self.add(-other)
    }
}

impl<const LIMBS: usize> Neg for Ball<LIMBS> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { mid: -self.mid, radius: self.radius }
    }
}

impl<const LIMBS: usize> Mul for Ball<LIMBS> {
    type Output = Self;
    #[inline(never)]
    fn mul(self, other: Self) -> Self {
        if !(self.is_finite() && other.is_finite()) {
            return Self::UNDEFINED;
        }
        let span = |x: Wide<LIMBS>| x.exponent() - x.last_bit();
        if self.both_exact(other) && span(self.mid) + span(other.mid) <= Self::BITS as i32 {
            return Self::exact(self.mid * other.mid);
        }
        Self::rounded(self.mid * other.mid, self.product_spread(other))
    }
}

impl<const LIMBS: usize> Div for Ball<LIMBS> {
    type Output = Self;
    #[inline(never)]
    fn div(self, other: Self) -> Self {
        if other.has_zero() {
            return Self::UNDEFINED;
        }
        let quotient = self.mid / other.mid;
        if self.both_exact(other) && Self::exact(quotient).mul(other).sub(self).is_zero() {
            return Self::exact(quotient);
        }
        // |x/y − a/b| ≤ (|x − a| + |a/b| |y − b|)/|y|. The last factor covers two roundings of midpoints.
        let least = other.mid.abs() - other.radius.value();
        let spread = (self.radius + Bound::above(quotient) * other.radius) * Bound::above_inverse(least);
        Self::rounded(quotient, spread + spread.times_two_to(-30))
    }
}

impl<const LIMBS: usize> Field for Ball<LIMBS> {
    #[inline]
    fn from_f64(value: f64) -> Self {
        Self { mid: Wide::from_f64(value), radius: Bound::ZERO }
    }
    #[inline(never)]
    fn compound<R>(operation: impl FnOnce() -> R) -> R {
        operation()
    }
    #[inline(always)]
    fn zero() -> Self {
        Self { mid: Wide::ZERO, radius: Bound::ZERO }
    }
    #[inline(never)]
    fn add_product(self, a: Self, b: Self) -> Self {
        if !(a.is_finite() && b.is_finite()) {
            return Self::UNDEFINED;
        } else if a.is_zero() || b.is_zero() {
            return self;
        } else if a.both_exact(b) {
            return self + a * b;
        }
        let (size, other) = (Bound::above(a.mid), Bound::above(b.mid));
        // The fused product is cut off, not rounded, a limb further down.
        let cut = other.times_two_to(-49 - Self::BITS as i32);
        let spread = size * (b.radius + cut) + (other + b.radius) * a.radius;
        Self::rounded(self.mid.add_product(a.mid, b.mid), self.radius + spread)
    }
    #[inline]
    fn sub_product(self, a: Self, b: Self) -> Self {
        self.add_product(-a, b)
    }
    #[inline(never)]
    fn mul_count(self, k: usize) -> Self {
        let count = Self::count(k);
        if self.radius.is_zero() {
            return self * count;
        }
        Self::rounded(self.mid.mul_count(k), self.radius * Bound::above(count.mid))
    }
    #[inline(never)]
    fn div_count(self, k: usize) -> Self {
        match k {
            0 => Self::UNDEFINED,
            _ if self.is_zero() => self,
            _ if k.is_power_of_two() => self.scale_by_two(-(k.ilog2() as i32)),
            _ => {
                let inverse = Bound::above_inverse(Self::count(k).mid);
                Self::rounded(self.mid.div_count(k), self.radius * inverse)
            }
        }
    }
}

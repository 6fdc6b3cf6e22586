//! Balls: a [`Wide`] midpoint and a radius that covers every error made so far.
//!
//! The result of an operation contains the true result for every choice of numbers from the operands.
//! Where that set is unbounded, or an operand leaves the domain, the result is not finite, and so is
//! everything computed from it.

mod arithmetic;
mod bound;
mod functions;

use std::fmt;

use crate::wide::EXPONENT_LIMIT;
use crate::{Analytic, Field, Real, Wide};
use bound::Bound;

/// A ball's exponents stay within this range, so that no operation on midpoints underflows unseen.
const RANGE: i32 = EXPONENT_LIMIT / 4;

/// The real numbers within a radius of a midpoint.
#[derive(Clone, Copy)]
pub struct Ball<const LIMBS: usize> {
    mid: Wide<LIMBS>,
    radius: Bound,
}

impl<const LIMBS: usize> Ball<LIMBS> {
    /// The ball about which nothing is known.
    pub const UNDEFINED: Self = Self { mid: Wide::UNDEFINED, radius: Bound::ZERO };

    #[inline(always)]
    fn new(mid: Wide<LIMBS>, radius: Bound) -> Self {
        let usual = (-RANGE..RANGE).contains(&mid.exponent())
            && (Bound::two_to(-RANGE)..Bound::two_to(RANGE)).contains(&radius);
        if usual { Self { mid, radius } } else { Self::unusual(mid, radius) }
    }

    #[inline(never)]
    fn unusual(mid: Wide<LIMBS>, radius: Bound) -> Self {
        let least = Bound::two_to(-RANGE);
        if mid.exponent() >= RANGE || radius >= Bound::two_to(RANGE) {
            Self::UNDEFINED
        } else if mid.exponent() < -RANGE && !mid.is_zero() {
            Self { mid: Wide::ZERO, radius: radius + least }
        } else {
            Self { mid, radius: if radius.is_zero() { Bound::ZERO } else { radius.max(least) } }
        }
    }

    /// A ball about a rounded result, whose error is below 1.01 · 2^−BITS of itself.
    #[inline(always)]
    fn rounded(mid: Wide<LIMBS>, radius: Bound) -> Self {
        Self::new(mid, radius + Bound::above(mid).times_two_to(1 - Self::BITS as i32))
    }

    /// One number.
    #[inline(never)]
    pub fn exact(value: Wide<LIMBS>) -> Self {
        Self::new(value, Bound::ZERO)
    }

    /// The quotient of two integers.
    pub fn ratio(numerator: i64, denominator: i64) -> Self {
        let whole =
            |k: i64| Self::from_f64((k >> 32) as f64).scale_by_two(32) + Self::from_f64((k as u32).into());
        whole(numerator) / whole(denominator)
    }

    /// Whether the radius is zero.
    #[inline(always)]
    pub fn is_exact(self) -> bool {
        self.radius.is_zero() && self.is_finite()
    }

    /// The midpoint.
    pub fn mid(self) -> Wide<LIMBS> {
        self.mid
    }

    /// The midpoint as an exact ball.
    pub fn centre(self) -> Self {
        Self::exact(self.mid)
    }

    /// The radius as an exact ball.
    #[inline(never)]
    pub fn radius(self) -> Self {
        if self.is_finite() { Self::exact(self.radius.value()) } else { self }
    }

    #[inline(always)]
    fn reach(self) -> Bound {
        Bound::above(self.mid) + self.radius
    }

    /// An exact ball that is no less than the absolute value of any member.
    #[inline(never)]
    pub fn upper_abs(self) -> Self {
        if self.is_finite() { Self::exact(self.reach().value()) } else { self }
    }

    /// The ball with its radius increased by the absolute value of `amount`.
    #[inline(never)]
    pub fn widened(self, amount: Self) -> Self {
        if amount.is_finite() { Self::new(self.mid, self.radius + amount.reach()) } else { Self::UNDEFINED }
    }

    /// A ball that contains both.
    pub fn hull(self, other: Self) -> Self {
        let centre = (self + other).scale_by_two(-1).centre();
        Self::new(centre.mid, (self - centre).reach().max((other - centre).reach()))
    }

    /// Whether every member is above zero.
    #[inline(never)]
    pub fn is_positive(self) -> bool {
        self.mid > self.radius.value()
    }

    /// Whether every member is below zero.
    pub fn is_negative(self) -> bool {
        (-self).is_positive()
    }

    /// Whether zero may be a member.
    pub fn has_zero(self) -> bool {
        !self.is_positive() && !self.is_negative()
    }

    /// The product with a power of two.
    #[inline(never)]
    pub fn scale_by_two(self, exponent: i32) -> Self {
        if exponent.abs() > 2 * RANGE {
            let least = self.scale_by_two(-2 * RANGE);
            return if exponent > 0 { Self::UNDEFINED } else { Self::zero().widened(least) };
        }
        Self::new(self.mid.scale_by_two(exponent), self.radius.times_two_to(exponent))
    }

    /// The binary logarithm of the largest absolute value, roughly: for choices, not for proofs.
    pub fn log2_reach(self) -> f64 {
        if self.is_finite() { self.reach().value::<1>().log2_abs() } else { f64::INFINITY }
    }

    /// The same numbers about a midpoint of another length.
    #[inline(never)]
    pub fn resize<const OTHER: usize>(self) -> Ball<OTHER> {
        let mid = self.mid.resize::<OTHER>();
        if mid.resize() == self.mid { Ball::new(mid, self.radius) } else { Ball::rounded(mid, self.radius) }
    }

    /// Doubles below and above every member. They are infinite where no double will do.
    pub fn ends(self) -> [f64; 2] {
        let above = |ball: Self| {
            let top = ball.centre() + ball.radius();
            let near = top.to_f64().max(f64::MIN);
            match near {
                _ if !top.is_finite() => f64::INFINITY,
                _ if top.is_exact() && Wide::from_f64(near) == top.mid => near,
                // `top` is within 2^−62 of its midpoint, and `near` within a unit in the last place.
                _ => near.next_up().next_up(),
            }
        };
        [-above(-self), above(self)]
    }
}

impl<const LIMBS: usize> fmt::Debug for Ball<LIMBS> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "[{:?} ± {:.2?}]", self.mid, self.radius.value::<1>())
    }
}

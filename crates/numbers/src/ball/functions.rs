//! The elementary functions: a series at the midpoint, summed in balls, plus a bound on the change
//! over the radius.

use super::{Ball, Bound, RANGE};
use crate::series::{self, Summable};
use crate::special;
use crate::{Analytic, Field, Wide};

impl<const LIMBS: usize> Ball<LIMBS> {
    /// A bound on exp(radius) − 1.
    fn exponential_spread(self) -> Self {
        let radius = self.radius();
        if self.radius < Bound::two_to(0) { radius.add_product(radius, radius) } else { series::exp(radius) }
    }
}

impl<const LIMBS: usize> Summable for Ball<LIMBS> {
    const UNDEFINED: Self = Self::UNDEFINED;

    fn ln_2() -> Self {
        Self::rounded(Wide::ln_2(), Bound::ZERO)
    }
    fn size(self) -> i32 {
        if self.is_finite() { (self.reach().exponent() as i32 + 1).max(-2 * RANGE) } else { 2 * RANGE }
    }
    fn times_two_to(self, exponent: i32) -> Self {
        self.scale_by_two(exponent)
    }
    fn with_remainder(self, bound: Self) -> Self {
        self.widened(bound)
    }
}

impl<const LIMBS: usize> Analytic for Ball<LIMBS> {
    const BITS: u32 = Wide::<LIMBS>::BITS;
    const ENCLOSES: bool = true;

    fn from_decimal(text: &str) -> Option<Self> {
        series::from_decimal(text)
    }
    fn pi() -> Self {
        Self::rounded(Wide::pi(), Bound::ZERO)
    }
    #[inline(always)]
    fn is_zero(self) -> bool {
        self.mid.is_zero() && self.radius.is_zero()
    }
    #[inline(always)]
    fn is_finite(self) -> bool {
        self.mid.is_finite()
    }
    #[inline(never)]
    fn magnitude(self) -> f64 {
        self.upper_abs().mid.magnitude()
    }
    fn to_f64(self) -> f64 {
        self.mid.to_f64()
    }
    #[inline(never)]
    fn exp(self) -> Self {
        if self.radius >= Bound::two_to(0) {
            let top = self.centre() + self.radius();
            let half = series::exp((top.centre() + top.radius().scale_by_two(2)).centre()).scale_by_two(-1);
            return half.widened(half);
        }
        let value = series::exp(self.centre());
        value.widened(value * self.exponential_spread())
    }
    #[inline(never)]
    fn ln(self) -> Self {
        if !self.is_positive() {
            return Self::UNDEFINED;
        }
        series::ln(self.centre()).widened(self.radius() / self)
    }
    #[inline(never)]
    fn sqrt(self) -> Self {
        if !self.is_positive() {
            return if self.is_zero() { self } else { Self::UNDEFINED };
        }
        // |√x − s| = |x − s²|/(√x + s), however s was found.
        let root = Self::exact(self.mid.sqrt());
        root.widened(self.sub_product(root, root) / root)
    }
    fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = series::sin_cos(self.centre());
        if self.is_finite() && (self.radius >= Bound::two_to(0) || !sin.is_finite()) {
            let anywhere = Self::new(Wide::ZERO, Bound::two_to(0));
            return (anywhere, anywhere);
        }
        (sin.widened(self.radius()), cos.widened(self.radius()))
    }
    fn sinh_cosh(self) -> (Self, Self) {
        let (sinh, cosh) = series::sinh_cosh(self.centre());
        let spread = cosh * self.exponential_spread();
        (sinh.widened(spread), cosh.widened(spread))
    }
    fn atan(self) -> Self {
        series::atan(self.centre()).widened(self.radius())
    }
    fn asinh(self) -> Self {
        let gap = Self::exact(crate::Real::abs(self.mid)) - self.radius();
        let least = if gap.is_positive() { gap } else { Self::zero() };
        special::asinh(self.centre()).widened(self.radius() / Self::one().add_product(least, least).sqrt())
    }
    fn erf_erfc(self) -> (Self, Self) {
        special::erf_erfc(self)
    }
    fn without_radius(self) -> Self {
        self.centre()
    }
    fn enclosing(self, remainder: Self) -> Self {
        self.widened(remainder)
    }
    /// The base may be negative under an exponent that is known to be whole.
    fn pow(self, exponent: Self) -> Self {
        let whole = exponent.to_f64() as i16;
        if (exponent - Self::from_f64(whole.into())).is_zero() && self.is_finite() {
            self.powi(whole.into())
        } else {
            (exponent * self.ln()).exp()
        }
    }
    /// Not finite if the members lie on both sides of the cut.
    fn atan2(self, re: Self) -> Self {
        let is_steep = !self.has_zero() && (re.has_zero() || self.log2_reach() > re.log2_reach());
        let half_turn = if self.is_negative() { -Self::pi() } else { Self::pi() };
        if is_steep {
            half_turn.scale_by_two(-1) - (re / self).atan()
        } else if re.is_positive() {
            (self / re).atan()
        } else if self.is_zero() || !self.has_zero() {
            (self / re).atan() + half_turn
        } else {
            Self::UNDEFINED
        }
    }
}

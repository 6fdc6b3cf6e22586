//! A complex amplitude with its derivative by λ. num-dual has no complex or packed scalar.

use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::{Amplitude, Cx, Field, Packed, assign_ops};

/// A value and its derivative.
#[derive(Clone, Copy, Debug)]
pub struct Dual<P> {
    /// The value.
    pub value: Cx<P>,
    /// The derivative.
    pub slope: Cx<P>,
}

impl<P: Packed> Dual<P> {
    /// The variable itself, at a value.
    #[inline(always)]
    pub fn variable(value: Cx<P>) -> Self {
        Self { value, slope: Cx::one() }
    }
}

assign_ops!([P: Packed] Dual<P>);

impl<P: Packed> Add for Dual<P> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        P::compound(
            #[inline(always)]
            || Self { value: self.value + other.value, slope: self.slope + other.slope },
        )
    }
}

impl<P: Packed> Sub for Dual<P> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        P::compound(
            #[inline(always)]
            || Self { value: self.value - other.value, slope: self.slope - other.slope },
        )
    }
}

impl<P: Packed> Neg for Dual<P> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { value: -self.value, slope: -self.slope }
    }
}

impl<P: Packed> Mul for Dual<P> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        P::compound(
            #[inline(always)]
            || {
                let slope = (self.value * other.slope).add_product(self.slope, other.value);
                Self { value: self.value * other.value, slope }
            },
        )
    }
}

impl<P: Packed> Div for Dual<P> {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        P::compound(
            #[inline(always)]
            || {
                let inverse = other.value.recip();
                let value = self.value * inverse;
                Self { value, slope: self.slope.sub_product(value, other.slope) * inverse }
            },
        )
    }
}

impl<P: Packed> Field for Dual<P> {
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        Self::from_complex(Cx::from_f64(value))
    }
}

impl<P: Packed> Amplitude for Dual<P> {
    type Part = P;
    const HAS_SLOPE: bool = true;

    #[inline(always)]
    fn slope(self) -> Cx<P> {
        self.slope
    }
    #[inline(always)]
    fn with_slope(self, slope: Cx<P>) -> Self {
        Self { slope, ..self }
    }
    #[inline(always)]
    fn from_part(part: P) -> Self {
        Self::from_complex(Cx::real(part))
    }
    #[inline(always)]
    fn from_complex(value: Cx<P>) -> Self {
        Self { value, slope: Cx::zero() }
    }
    #[inline(always)]
    fn to_complex(self) -> Cx<P> {
        self.value
    }
    #[inline(always)]
    fn adjoint(self) -> Self {
        Self::from_complex(self.value.conj())
    }
    #[inline(always)]
    fn add_square_to(self, sum: P) -> P {
        self.value.add_square_to(sum)
    }
    #[inline(always)]
    fn times(self, factor: P) -> Self {
        P::compound(
            #[inline(always)]
            || Self { value: self.value.scale(factor), slope: self.slope.scale(factor) },
        )
    }
    #[inline(always)]
    fn add_times(self, other: Self, factor: P) -> Self {
        P::compound(
            #[inline(always)]
            || Self {
                value: self.value.add_times(other.value, factor),
                slope: self.slope.add_times(other.slope, factor),
            },
        )
    }
}

//! One double-double: twice the digits of a double, and no more than its range.
//!
//! Its operations are calls, as those of [`Wide`] are, and its elementary functions are those of that.

use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::doubled::Doubled;
use crate::{Analytic, Field, Packed, Real, Wide, assign_ops};

/// Below this the low part is no normal double.
const LEAST: f64 = 1e-290;

/// The sum of two doubles. Past their range it is not finite, and below 1e-290 it loses digits.
#[derive(Clone, Copy, Debug)]
pub struct DoubleDouble(pub(crate) Doubled<f64>);

impl DoubleDouble {
    /// The nearest to a wide float.
    pub fn of_wide<const LIMBS: usize>(value: Wide<LIMBS>) -> Self {
        let value: Wide<2> = value.resize();
        let high = value.to_f64();
        Self(Doubled { high, low: (value - Wide::from_f64(high)).to_f64() })
    }

    /// The same number as a wide float.
    pub fn to_wide<const LIMBS: usize>(self) -> Wide<LIMBS> {
        (Wide::<2>::from_f64(self.0.high) + Wide::from_f64(self.0.low)).resize()
    }

    fn by_wide(self, function: fn(Wide<2>) -> Wide<2>) -> Self {
        Self::of_wide(function(self.to_wide()))
    }

    fn both_by_wide(self, function: fn(Wide<2>) -> (Wide<2>, Wide<2>)) -> (Self, Self) {
        let (first, second) = function(self.to_wide());
        (Self::of_wide(first), Self::of_wide(second))
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for DoubleDouble {
            type Output = Self;

            #[inline(never)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);
assign_ops!([] DoubleDouble);

impl Neg for DoubleDouble {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl PartialEq for DoubleDouble {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd for DoubleDouble {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (self.0.high, self.0.low).partial_cmp(&(other.0.high, other.0.low))
    }
}

impl Field for DoubleDouble {
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        Self(Doubled::from_f64(value))
    }
    #[inline(never)]
    fn compound<R>(operation: impl FnOnce() -> R) -> R {
        operation()
    }
    #[inline(never)]
    fn add_product(self, a: Self, b: Self) -> Self {
        Self(self.0.add_product(a.0, b.0))
    }
    #[inline(never)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        Self(self.0.sub_product(a.0, b.0))
    }
}

impl Analytic for DoubleDouble {
    const BITS: u32 = 103;

    fn from_decimal(text: &str) -> Option<Self> {
        let value = Wide::<2>::from_decimal(text)?;
        (value.is_zero() || (LEAST..1.0 / LEAST).contains(&value.magnitude())).then(|| Self::of_wide(value))
    }
    fn pi() -> Self {
        Self::of_wide(Wide::<2>::pi())
    }
    #[inline(always)]
    fn is_zero(self) -> bool {
        self.0.high == 0.0
    }
    #[inline(always)]
    fn is_finite(self) -> bool {
        (self.0.high + self.0.low).is_finite()
    }
    #[inline(always)]
    fn magnitude(self) -> f64 {
        self.0.high.abs()
    }
    #[inline(always)]
    fn to_f64(self) -> f64 {
        self.0.high
    }
    fn exp(self) -> Self {
        self.by_wide(Wide::exp)
    }
    fn ln(self) -> Self {
        self.by_wide(Wide::ln)
    }
    fn sqrt(self) -> Self {
        Self(self.0.root())
    }
    fn sin_cos(self) -> (Self, Self) {
        self.both_by_wide(Wide::sin_cos)
    }
    fn sinh_cosh(self) -> (Self, Self) {
        self.both_by_wide(Wide::sinh_cosh)
    }
    fn atan(self) -> Self {
        self.by_wide(Wide::atan)
    }
    fn asinh(self) -> Self {
        self.by_wide(Wide::asinh)
    }
    fn erf_erfc(self) -> (Self, Self) {
        self.both_by_wide(Wide::erf_erfc)
    }
    fn pow(self, exponent: Self) -> Self {
        Self::of_wide(self.to_wide::<2>().pow(exponent.to_wide()))
    }
}

impl Real for DoubleDouble {
    const HAS_RANGE_OF_DOUBLES: bool = true;

    #[inline(always)]
    fn abs(self) -> Self {
        if self.0.high < 0.0 { -self } else { self }
    }
    fn scale_by_two(self, exponent: i32) -> Self {
        Self(Doubled { high: self.0.high.scale_by_two(exponent), low: self.0.low.scale_by_two(exponent) })
    }
    fn log2_abs(self) -> f64 {
        self.0.high.log2_abs()
    }
    fn to_decimal(self, digits: usize) -> String {
        self.to_wide::<2>().to_decimal(digits)
    }
}

#[test]
fn functions_and_decimals_have_thirty_digits() {
    let number = |text: &str| DoubleDouble::from_decimal(text).expect("a number");
    // DLMF 4.2.11 and 3.12.1.
    for (got, expected) in [
        (DoubleDouble::one().exp(), "2.71828182845904523536028747135266"),
        (DoubleDouble::one().atan().mul_count(4), "3.14159265358979323846264338327950"),
        (number("0.01").sqrt(), "0.1"),
    ] {
        assert!((got - number(expected)).magnitude() < 1e-30, "{expected}");
    }
    assert!(DoubleDouble::from_decimal("1e-300").is_none() && !number("1e200").powi(2).is_finite());
}

//! What a kernel may ask of a scalar.

use std::fmt::Debug;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

/// Arithmetic without comparisons, which SIMD lanes can do too.
pub trait Field:
    Copy
    + Debug
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
{
    /// The exact value of a double.
    fn from_f64(value: f64) -> Self;

    /// Runs an operation that is made of several of this scalar's: inline, or as a call if the scalar is long.
    #[inline(always)]
    fn compound<R>(operation: impl FnOnce() -> R) -> R {
        operation()
    }

    /// Zero.
    #[inline(always)]
    fn zero() -> Self {
        Self::from_f64(0.0)
    }

    /// One.
    #[inline(always)]
    fn one() -> Self {
        Self::from_f64(1.0)
    }

    /// `self + a * b`, fused where the scalar can do that at no cost.
    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        self + a * b
    }

    /// `self - a * b`, fused where the scalar can do that at no cost.
    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        self - a * b
    }

    /// `1 / self`.
    #[inline(always)]
    fn recip(self) -> Self {
        Self::one() / self
    }

    /// `self * k`.
    #[inline(always)]
    fn mul_count(self, k: usize) -> Self {
        self * Self::from_f64(k as f64)
    }

    /// `self / k`.
    #[inline(always)]
    fn div_count(self, k: usize) -> Self {
        self / Self::from_f64(k as f64)
    }

    /// A whole power, by repeated squaring.
    #[inline]
    fn powi(self, exponent: i32) -> Self {
        Self::compound(|| {
            let (mut power, mut square, mut rest) = (Self::one(), self, exponent.unsigned_abs());
            while rest > 0 {
                if rest & 1 == 1 {
                    power *= square;
                }
                rest >>= 1;
                if rest > 0 {
                    square *= square;
                }
            }
            if exponent < 0 { power.recip() } else { power }
        })
    }
}

/// A single real or complex number with the elementary functions, on their principal branches.
///
/// Outside its domain a function returns a value that is not [finite](Analytic::is_finite).
pub trait Analytic: Field {
    /// Bits in the significand.
    const BITS: u32;
    /// Whether a value is a proved enclosure, which no rule of thumb may change.
    const ENCLOSES: bool = false;

    /// The value of a decimal literal such as `-1.25e-3`, right to the scalar's precision.
    fn from_decimal(text: &str) -> Option<Self>;
    /// The circle constant.
    fn pi() -> Self;
    /// The imaginary unit, if the scalar has one.
    fn imaginary_unit() -> Option<Self> {
        None
    }

    /// Whether the value is exactly zero.
    fn is_zero(self) -> bool;
    /// Whether the value is neither infinite nor undefined.
    fn is_finite(self) -> bool;
    /// The modulus as a double, to within a factor √2. It may underflow or overflow.
    fn magnitude(self) -> f64;
    /// The real part as a double.
    fn to_f64(self) -> f64;

    /// The exponential.
    fn exp(self) -> Self;
    /// The natural logarithm.
    fn ln(self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// The sine and the cosine.
    fn sin_cos(self) -> (Self, Self);
    /// The hyperbolic sine and cosine.
    fn sinh_cosh(self) -> (Self, Self);
    /// The inverse tangent.
    fn atan(self) -> Self;
    /// The inverse hyperbolic sine.
    fn asinh(self) -> Self;
    /// The error function and its complement.
    fn erf_erfc(self) -> (Self, Self);
    /// The midpoint of an enclosure. Any other number is its own.
    fn without_radius(self) -> Self {
        self
    }
    /// An enclosure widened by the modulus of `remainder`. Any other number stays as it is.
    fn enclosing(self, _remainder: Self) -> Self {
        self
    }
    /// `exp(exponent * ln(self))`.
    fn pow(self, exponent: Self) -> Self {
        (exponent * self.ln()).exp()
    }
    /// The argument of the complex number `re + i self`, in [−π, π]. For real scalars only.
    #[inline(never)]
    fn atan2(self, re: Self) -> Self {
        // The sign of a double survives an underflow.
        let (y, x) = (self.to_f64(), re.to_f64());
        let half_turn = if y.is_sign_negative() { -Self::pi() } else { Self::pi() };
        if self.is_zero() && re.is_zero() {
            Self::zero()
        } else if (self / re).magnitude() <= 1.0 {
            if x.is_sign_negative() { (self / re).atan() + half_turn } else { (self / re).atan() }
        } else {
            half_turn.div_count(2) - (re / self).atan()
        }
    }
}

/// An ordered floating-point number.
pub trait Real: Analytic + PartialOrd {
    /// Whether it overflows and underflows where a double does.
    const HAS_RANGE_OF_DOUBLES: bool = false;

    /// The absolute value.
    fn abs(self) -> Self {
        if self < Self::zero() { -self } else { self }
    }
    /// `self * 2^exponent`, exactly.
    fn scale_by_two(self, exponent: i32) -> Self;
    /// The binary logarithm of the absolute value, which exists also outside the range of doubles.
    fn log2_abs(self) -> f64;
    /// The value in scientific notation, such as `-1.25e-3`, rounded to `digits` significant digits.
    fn to_decimal(self, digits: usize) -> String;
    /// The nearest value in another scalar.
    fn convert<T: Real>(self) -> T {
        let (mut rest, mut sum) = (self, T::zero());
        for _ in 0..=T::BITS / 48 {
            if rest.is_zero() || !rest.is_finite() {
                return sum + T::from_f64(rest.to_f64());
            }
            let exponent = rest.log2_abs() as i32;
            let piece = rest.scale_by_two(-exponent).to_f64();
            rest -= Self::from_f64(piece).scale_by_two(exponent);
            sum += T::from_f64(piece).scale_by_two(exponent);
        }
        sum
    }
    /// The gap between one and the next larger number.
    fn epsilon() -> Self {
        Self::one().scale_by_two(1 - Self::BITS as i32)
    }
}

//! Complex numbers over any scalar.
//!
//! `num_complex::Complex` asks for remainders and equality, which SIMD lanes and balls lack.

use std::ops::{Add, Div, Mul, Neg, Sub};

use num_complex::Complex64;

use crate::special;
use crate::{Analytic, Field};

/// `re + i im`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cx<T> {
    /// The real part.
    pub re: T,
    /// The imaginary part.
    pub im: T,
}

/// Derives `+=`, `-=` and `*=` from the binary operators: `assign_ops!([T: Field] Cx<T>)`.
#[macro_export]
macro_rules! assign_ops {
    ([$($generics:tt)*] $type:ty) => {
        $crate::assign_ops!(@one [$($generics)*] $type, AddAssign, add_assign, +);
        $crate::assign_ops!(@one [$($generics)*] $type, SubAssign, sub_assign, -);
        $crate::assign_ops!(@one [$($generics)*] $type, MulAssign, mul_assign, *);
    };
    (@one [$($generics:tt)*] $type:ty, $trait:ident, $method:ident, $op:tt) => {
        impl<$($generics)*> ::std::ops::$trait for $type {
            #[inline(always)]
            fn $method(&mut self, other: Self) {
                *self = *self $op other;
            }
        }
    };
}

assign_ops!([T: Field] Cx<T>);

impl<T: Field> Cx<T> {
    /// `re + i im`.
    #[inline(always)]
    pub fn new(re: T, im: T) -> Self {
        Self { re, im }
    }

    /// A point of the real axis.
    #[inline(always)]
    pub fn real(re: T) -> Self {
        Self::new(re, T::zero())
    }

    /// Both parts in another scalar.
    #[inline(always)]
    pub fn map<S>(self, convert: impl Fn(T) -> S) -> Cx<S> {
        Cx { re: convert(self.re), im: convert(self.im) }
    }

    /// The complex conjugate.
    #[inline(always)]
    pub fn conj(self) -> Self {
        Self::new(self.re, -self.im)
    }

    /// The squared modulus.
    #[inline(always)]
    pub fn norm_sqr(self) -> T {
        T::compound(
            #[inline(always)]
            || (self.re * self.re).add_product(self.im, self.im),
        )
    }

    /// The product with a real number.
    #[inline(always)]
    pub fn scale(self, factor: T) -> Self {
        T::compound(
            #[inline(always)]
            || Self::new(self.re * factor, self.im * factor),
        )
    }

    /// The product with i.
    #[inline(always)]
    pub fn times_i(self) -> Self {
        Self::new(-self.im, self.re)
    }
}

impl<T: Analytic> Cx<T> {
    /// The modulus, without overflow in the squares.
    #[inline(never)]
    pub fn abs(self) -> T {
        let size = self.magnitude();
        if (1e-100..1e100).contains(&size) || !size.is_normal() {
            return self.norm_sqr().sqrt();
        }
        let unit = T::from_f64(size);
        Self::new(self.re / unit, self.im / unit).norm_sqr().sqrt() * unit
    }

    /// The argument, in [−π, π].
    pub fn arg(self) -> T {
        self.im.atan2(self.re)
    }

    /// `exp(i angle)`.
    pub fn cis(angle: T) -> Self {
        let (sin, cos) = angle.sin_cos();
        Self::new(cos, sin)
    }

    /// The nearest pair of doubles.
    pub fn to_double(self) -> Cx<f64> {
        Cx::new(self.re.to_f64(), self.im.to_f64())
    }
}

impl<T: Field> From<Complex64> for Cx<T> {
    #[inline(always)]
    fn from(z: Complex64) -> Self {
        Cx::new(z.re, z.im).map(T::from_f64)
    }
}

impl<T: Analytic> From<Cx<T>> for Complex64 {
    #[inline(always)]
    fn from(z: Cx<T>) -> Self {
        Self::new(z.re.to_f64(), z.im.to_f64())
    }
}

impl<T: Field> Add for Cx<T> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        T::compound(
            #[inline(always)]
            || Self::new(self.re + other.re, self.im + other.im),
        )
    }
}

impl<T: Field> Sub for Cx<T> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        T::compound(
            #[inline(always)]
            || Self::new(self.re - other.re, self.im - other.im),
        )
    }
}

impl<T: Field> Neg for Cx<T> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.re, -self.im)
    }
}

impl<T: Field> Mul for Cx<T> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        T::compound(
            #[inline(always)]
            || {
                Self::new(
                    (self.re * other.re).sub_product(self.im, other.im),
                    (self.re * other.im).add_product(self.im, other.re),
                )
            },
        )
    }
}

/// The divisor's squared modulus must be in range: for doubles, 1e-150 < |z| < 1e150.
impl<T: Field> Div for Cx<T> {
    type Output = Self;
    #[inline(always)]
    #[expect(clippy::suspicious_arithmetic_impl, reason = "a / b is a times the reciprocal of b")]
    fn div(self, other: Self) -> Self {
        self * other.recip()
    }
}

impl<T: Field> Field for Cx<T> {
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        Self::real(T::from_f64(value))
    }
    #[inline(always)]
    fn compound<R>(operation: impl FnOnce() -> R) -> R {
        T::compound(operation)
    }
    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        T::compound(
            #[inline(always)]
            || {
                Self::new(
                    self.re.add_product(a.re, b.re).sub_product(a.im, b.im),
                    self.im.add_product(a.re, b.im).add_product(a.im, b.re),
                )
            },
        )
    }
    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        T::compound(
            #[inline(always)]
            || {
                Self::new(
                    self.re.sub_product(a.re, b.re).add_product(a.im, b.im),
                    self.im.sub_product(a.re, b.im).sub_product(a.im, b.re),
                )
            },
        )
    }
    #[inline(always)]
    fn recip(self) -> Self {
        T::compound(
            #[inline(always)]
            || self.conj().scale(self.norm_sqr().recip()),
        )
    }
    #[inline(always)]
    fn mul_count(self, k: usize) -> Self {
        Self::new(self.re.mul_count(k), self.im.mul_count(k))
    }
    #[inline(always)]
    fn div_count(self, k: usize) -> Self {
        T::compound(
            #[inline(always)]
            || Self::new(self.re.div_count(k), self.im.div_count(k)),
        )
    }
}

/// For real `T`. On a branch cut the value is the limit from above.
impl<T: Analytic> Analytic for Cx<T> {
    const BITS: u32 = T::BITS;
    const ENCLOSES: bool = T::ENCLOSES;

    fn from_decimal(text: &str) -> Option<Self> {
        T::from_decimal(text).map(Self::real)
    }
    fn pi() -> Self {
        Self::real(T::pi())
    }
    fn imaginary_unit() -> Option<Self> {
        Some(Self::new(T::zero(), T::one()))
    }
    #[inline]
    fn is_zero(self) -> bool {
        self.re.is_zero() && self.im.is_zero()
    }
    #[inline]
    fn is_finite(self) -> bool {
        self.re.is_finite() && self.im.is_finite()
    }
    #[inline]
    fn magnitude(self) -> f64 {
        self.re.magnitude() + self.im.magnitude()
    }
    #[inline]
    fn to_f64(self) -> f64 {
        self.re.to_f64()
    }
    fn exp(self) -> Self {
        Self::cis(self.im).scale(self.re.exp())
    }
    #[inline(never)]
    fn ln(self) -> Self {
        let above = if self.im.is_zero() { Self::real(self.re) } else { self };
        Self::new(self.abs().ln(), above.arg())
    }
    #[inline(never)]
    fn sqrt(self) -> Self {
        if self.is_zero() {
            return self;
        } else if T::ENCLOSES {
            // A midpoint cannot tell on which side of the cut the other members lie.
            return self.ln().div_count(2).exp();
        }
        if self.re.to_f64().is_sign_positive() {
            let re = (self.abs() + self.re).div_count(2).sqrt();
            return Self::new(re, self.im / re.mul_count(2));
        }
        let size = (self.abs() - self.re).div_count(2).sqrt();
        let im = if !self.im.is_zero() && self.im.to_f64().is_sign_negative() { -size } else { size };
        Self::new(self.im / im.mul_count(2), im)
    }
    #[inline(never)]
    fn sin_cos(self) -> (Self, Self) {
        let ((sin, cos), (sinh, cosh)) = (self.re.sin_cos(), self.im.sinh_cosh());
        (Self::new(sin * cosh, cos * sinh), Self::new(cos * cosh, -(sin * sinh)))
    }
    fn sinh_cosh(self) -> (Self, Self) {
        let (sin, cos) = self.times_i().sin_cos();
        (-sin.times_i(), cos)
    }
    fn asinh(self) -> Self {
        if self.im.is_zero() { Self::real(self.re.asinh()) } else { special::asinh(self) }
    }
    fn erf_erfc(self) -> (Self, Self) {
        if !self.im.is_zero() {
            return special::erf_erfc(self);
        }
        let (erf, erfc) = self.re.erf_erfc();
        (Self::real(erf), Self::real(erfc))
    }
    fn without_radius(self) -> Self {
        Self::new(self.re.without_radius(), self.im.without_radius())
    }
    fn enclosing(self, remainder: Self) -> Self {
        let part = |x: T| x.enclosing(remainder.re).enclosing(remainder.im);
        Self::new(part(self.re), part(self.im))
    }
    fn atan(self) -> Self {
        let turned = self.times_i();
        ((Self::one() - turned).ln() - (Self::one() + turned).ln()).times_i().div_count(2)
    }
}

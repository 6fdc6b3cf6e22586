//! Intervals of doubles for the survey.
//!
//! Each result is widened by a unit in the last place, so the width at a point measures the rounding
//! of a formula. The elementary functions are trusted to that much: these are estimates, not proofs.

use std::f64::consts::{FRAC_PI_2, LN_2, PI, TAU};
use std::ops::{Add, Div, Mul, Neg, Sub};

use num_rational::Rational64;
use titchmarsh_numbers::{Analytic, Field, assign_ops, rough_log2};

use crate::{Function, Value};

/// The numbers from `lo` to `hi`. Either end may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The lower end.
    pub lo: f64,
    /// The upper end.
    pub hi: f64,
}

/// A little over half a unit in the last place, which moves a double to its neighbour.
const OUTWARD: f64 = 0.55 * f64::EPSILON;

impl Interval {
    /// The whole line.
    pub const ENTIRE: Self = Self { lo: f64::NEG_INFINITY, hi: f64::INFINITY };

    /// The interval between two numbers, in either order.
    pub fn between(a: f64, b: f64) -> Self {
        if a.is_nan() || b.is_nan() { Self::ENTIRE } else { Self { lo: a.min(b), hi: a.max(b) } }
    }

    fn rounded(a: f64, b: f64) -> Self {
        let Self { lo, hi } = Self::between(a, b);
        let (lo, hi) = (lo.min(f64::MAX), hi.max(f64::MIN));
        Self { lo: lo - lo.abs() * OUTWARD, hi: hi + hi.abs() * OUTWARD }
    }

    /// The image under a monotone function.
    fn image(self, f: impl Fn(f64) -> f64) -> Self {
        let first = f(self.lo);
        Self::rounded(first, if self.lo == self.hi { first } else { f(self.hi) })
    }

    /// `hi - lo`.
    pub fn width(self) -> f64 {
        self.hi - self.lo
    }

    /// The distance from a number to the interval.
    pub fn distance(self, point: f64) -> f64 {
        (self.lo - point).max(point - self.hi).max(0.0)
    }

    /// Whether zero lies inside or on an end.
    pub fn has_zero(self) -> bool {
        self.lo <= 0.0 && self.hi >= 0.0
    }

    /// The least interval that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self { lo: self.lo.min(other.lo), hi: self.hi.max(other.hi) }
    }

    /// The absolute values.
    pub fn abs(self) -> Self {
        Self { lo: self.distance(0.0), hi: self.magnitude() }
    }

    /// Whether this is one number, up to rounding.
    pub(crate) fn is_thin(self) -> bool {
        self.is_finite() && self.width() <= 1e-12 * self.magnitude()
    }

    /// The part where a root or a logarithm is defined. The survey checks signs separately.
    fn not_negative(self) -> Self {
        Self { lo: self.lo.max(0.0), hi: self.hi.max(0.0) }
    }

    /// Whether `phase + k period` lies inside for some whole k.
    fn meets(self, phase: f64, period: f64) -> bool {
        !(self.width() < period) || ((self.lo - phase) / period).ceil() <= (self.hi - phase) / period
    }

    /// The image under a wave of period 2π whose crest is at `crest`.
    fn wave(self, f: impl Fn(f64) -> f64, crest: f64) -> Self {
        let ends = self.image(f);
        Self {
            lo: if self.meets(crest + PI, TAU) { -1.0 } else { ends.lo.max(-1.0) },
            hi: if self.meets(crest, TAU) { 1.0 } else { ends.hi.min(1.0) },
        }
    }
}

assign_ops!([] Interval);

impl Add for Interval {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        let (lo, hi) = (self.lo + other.lo, self.hi + other.hi);
        let exact = |sum: f64, a: f64, b: f64| sum - a == b && sum - b == a;
        if exact(lo, self.lo, other.lo) && exact(hi, self.hi, other.hi) {
            return Self { lo, hi };
        }
        Self::rounded(lo, hi)
    }
}

impl Sub for Interval {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Neg for Interval {
    type Output = Self;
    fn neg(self) -> Self {
        Self { lo: -self.hi, hi: -self.lo }
    }
}

impl Mul for Interval {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        // An infinite end stands for large finite numbers, so zero times it is zero.
        let product = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        let row = |a: f64| Self::between(product(a, other.lo), product(a, other.hi));
        let all = row(self.lo).hull(row(self.hi));
        // Two significands of 26 bits multiply exactly.
        let short = |a: Self| a.lo == a.hi && a.lo.to_bits().trailing_zeros() >= 27;
        if short(self) && short(other) && all.is_finite() { all } else { Self::rounded(all.lo, all.hi) }
    }
}

impl Div for Interval {
    type Output = Self;
    #[expect(clippy::suspicious_arithmetic_impl, reason = "a / b is a times the reciprocal of b")]
    fn div(self, other: Self) -> Self {
        self * other.recip()
    }
}

impl Field for Interval {
    fn from_f64(value: f64) -> Self {
        Self::between(value, value)
    }
    fn recip(self) -> Self {
        if self.lo >= 0.0 {
            self.image(|x| 1.0 / x.abs())
        } else if self.hi <= 0.0 {
            -(-self).recip()
        } else {
            Self::ENTIRE
        }
    }
    fn powi(self, exponent: i32) -> Self {
        let base = if exponent < 0 { self.recip() } else { self };
        let base = if exponent % 2 == 0 { base.abs() } else { base };
        base.image(|x| x.powi(exponent.saturating_abs()))
    }
}

impl Analytic for Interval {
    const BITS: u32 = f64::MANTISSA_DIGITS;

    fn from_decimal(text: &str) -> Option<Self> {
        let value = f64::from_decimal(text)?;
        let exact = text.len() < 12 && value.to_bits().trailing_zeros() >= 32;
        Some(if exact { Self::from_f64(value) } else { Self::rounded(value, value) })
    }
    fn pi() -> Self {
        Self::rounded(PI, PI)
    }
    fn is_zero(self) -> bool {
        self.lo == 0.0 && self.hi == 0.0
    }
    fn is_finite(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }
    fn magnitude(self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }
    fn to_f64(self) -> f64 {
        0.5 * self.lo + 0.5 * self.hi
    }
    fn exp(self) -> Self {
        self.image(f64::exp)
    }
    fn ln(self) -> Self {
        self.not_negative().image(f64::ln)
    }
    fn sqrt(self) -> Self {
        self.not_negative().image(f64::sqrt)
    }
    fn sin_cos(self) -> (Self, Self) {
        (self.apply(Function::Sin), self.apply(Function::Cos))
    }
    fn sinh_cosh(self) -> (Self, Self) {
        (self.image(f64::sinh), self.abs().image(f64::cosh))
    }
    fn atan(self) -> Self {
        self.image(f64::atan)
    }
    fn asinh(self) -> Self {
        self.image(Analytic::asinh)
    }
    fn erf_erfc(self) -> (Self, Self) {
        (self.image(|x| x.erf_erfc().0), self.image(|x| x.erf_erfc().1))
    }
    fn pow(self, exponent: Self) -> Self {
        // The rounding of an exponent such as 1.9 grows with log x.
        let (base, spread) = (self.not_negative(), exponent.width());
        let image = |power: f64| base.image(|x| x.powf(power));
        let low = image(exponent.lo);
        if spread == 0.0 {
            return low;
        } else if spread < 1e-14 && base.lo.is_normal() && low.is_finite() {
            // To first order, which spares two powers.
            let folds = |x: f64| LN_2 * (rough_log2(x).abs() + 0.01);
            let change = spread * folds(base.lo).max(folds(base.hi));

            return Self {
                lo: low.lo - low.lo * if base.lo < 1.0 { change } else { 0.0 },
                hi: low.hi + low.hi * if base.hi > 1.0 { change } else { 0.0 },
            };
        }
        let high = image(exponent.hi);
        Self { lo: low.lo.min(high.lo), hi: low.hi.max(high.hi) }
    }
}

impl Value<Interval> for Interval {
    fn constant(value: Self) -> Self {
        value
    }
    fn plus(&self, other: &Self) -> Self {
        *self + *other
    }
    fn negated(&self) -> Self {
        -*self
    }
    fn times(&self, other: &Self) -> Self {
        *self * *other
    }
    fn whole_power(&self, exponent: i32) -> Self {
        self.powi(exponent)
    }
    fn power(&self, exponent: Self, _: Option<Rational64>) -> Self {
        self.pow(exponent)
    }
    fn apply(&self, function: Function) -> Self {
        match function {
            Function::Exp => self.exp(),
            Function::Log => self.ln(),
            Function::Sqrt => self.sqrt(),
            Function::Sin => self.wave(f64::sin, FRAC_PI_2),
            Function::Cos => self.wave(f64::cos, 0.0),
            Function::Tan if self.meets(FRAC_PI_2, PI) => Self::ENTIRE,
            Function::Tan => self.image(f64::tan),
            Function::Atan => self.atan(),
            Function::Sinh => self.sinh_cosh().0,
            Function::Cosh => self.sinh_cosh().1,
            Function::Tanh => self.image(f64::tanh),
            Function::Sech => self.abs().image(|x| 1.0 / x.cosh()),
            Function::Asinh => self.asinh(),
            Function::Erf => self.erf_erfc().0,
            Function::Erfc => self.erf_erfc().1,
        }
    }
}

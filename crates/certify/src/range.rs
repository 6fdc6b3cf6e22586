//! Intervals of doubles, rounded outwards, for bounds that need few digits.
//!
//! The elementary functions are those of one-limb balls, so nothing rests on the platform's library.

use std::ops::{Add, Mul, Neg, Sub};

use titchmarsh_numbers::{Analytic, Ball, Field};

type Short = Ball<1>;

/// The real numbers from `lo` to `hi`. An infinite end means that there is no bound on that side.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Range {
    pub lo: f64,
    pub hi: f64,
}

/// Below this size the error of a product or a quotient may underflow.
const TINY: f64 = 1e-290;

/// A double no less than `value + error`, where the error is that of rounding, or NaN if it is not known.
fn up(value: f64, error: f64) -> f64 {
    if error <= 0.0 { value } else { value.next_up() }
}

fn sum_up(a: f64, b: f64) -> f64 {
    let sum = a + b;
    let part = sum - a;
    up(sum, if sum.is_finite() { (a - (sum - part)) + (b - part) } else { f64::NAN })
}

fn product_up(a: f64, b: f64) -> f64 {
    match a * b {
        _ if a == 0.0 || b == 0.0 => 0.0,
        product if product.abs() < TINY || product.is_infinite() => product.next_up(),
        product => up(product, a.mul_add(b, -product)),
    }
}

/// For positive `b`.
fn quotient_up(a: f64, b: f64) -> f64 {
    match a / b {
        _ if a == 0.0 => 0.0,
        quotient if quotient.abs().min(a.abs()) < TINY || quotient.is_infinite() => quotient.next_up(),
        quotient => up(quotient, (-quotient).mul_add(b, a)),
    }
}

impl Range {
    pub const ENTIRE: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub const ZERO: Self = Self::point(0.0);
    pub const ONE: Self = Self::point(1.0);
    pub const PI: Self = Self::about(std::f64::consts::PI);
    pub const LN_2: Self = Self::about(std::f64::consts::LN_2);

    pub const fn new(lo: f64, hi: f64) -> Self {
        Self { lo, hi }
    }

    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    const fn about(value: f64) -> Self {
        Self::new(value.next_down(), value.next_up())
    }

    pub const fn within(size: f64) -> Self {
        Self::new(-size, size)
    }

    pub const fn up_to(hi: f64) -> Self {
        Self::new(f64::NEG_INFINITY, hi)
    }

    pub fn of<const L: usize>(ball: Ball<L>) -> Self {
        let [lo, hi] = ball.ends();
        Self::new(lo, hi)
    }

    pub fn hull(self, other: Self) -> Self {
        Self::new(self.lo.min(other.lo), self.hi.max(other.hi))
    }

    /// For two enclosures of the same thing.
    pub fn meet(self, other: Self) -> Self {
        Self::new(self.lo.max(other.lo), self.hi.min(other.hi))
    }

    pub fn lies_in(self, lo: f64, hi: f64) -> bool {
        lo <= self.lo && self.hi <= hi
    }

    pub fn is_finite(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    pub fn abs(self) -> Self {
        Self::new(self.lo.max(-self.hi).max(0.0), self.hi.max(-self.lo))
    }

    pub fn square(self) -> Self {
        (self.abs() * self.abs()).meet(Self::new(0.0, f64::INFINITY))
    }

    /// The upper end alone. If there is none, nothing is known above the largest double.
    pub fn top(self) -> Self {
        Self::new(self.hi.min(f64::MAX), self.hi)
    }

    /// The lower end alone.
    pub fn bottom(self) -> Self {
        -(-self).top()
    }

    /// The quotient by a positive, finite number.
    pub fn over(self, divisor: f64) -> Self {
        Self::new(-quotient_up(-self.lo, divisor), quotient_up(self.hi, divisor))
    }

    /// An angle in half turns.
    pub fn over_pi(self) -> Self {
        self * Self::about(std::f64::consts::FRAC_1_PI)
    }

    /// The image under a rising function, whose values lie in `all`.
    fn rising(self, all: Self, f: impl Fn(Short) -> Short) -> Self {
        let at = |x: f64| Self::of(f(Short::from_f64(x)));
        let low = at(self.lo);
        Self::new(low.lo, if self.lo == self.hi { low.hi } else { at(self.hi).hi }).meet(all)
    }

    pub fn exp(self) -> Self {
        // Past ±800 the doubles have ended.
        let kept = Self::new(self.lo.clamp(-800.0, 800.0), self.hi.clamp(-800.0, 800.0));
        kept.rising(Self::new(0.0, f64::INFINITY), Short::exp)
    }

    /// The logarithm of the positive members.
    pub fn ln(self) -> Self {
        Self::new(self.lo, self.hi.max(f64::MIN_POSITIVE)).rising(Self::ENTIRE, Short::ln)
    }

    pub fn atan(self) -> Self {
        self.rising(Self::within(Self::PI.hi / 2.0), Short::atan)
    }

    pub fn asinh(self) -> Self {
        self.rising(Self::ENTIRE, Short::asinh)
    }

    pub fn erf(self) -> Self {
        self.rising(Self::within(1.0), |x| x.erf_erfc().0)
    }

    pub fn erfc(self) -> Self {
        (-self).rising(Self::new(0.0, 2.0), |x| (-x).erf_erfc().1)
    }

    /// A ball that holds the range.
    pub fn ball(self) -> Short {
        Short::from_f64(self.lo).hull(Short::from_f64(self.hi))
    }

    /// cos πx.
    pub fn cos_pi(self) -> Self {
        if !(self.hi - self.lo < 2.0 && self.abs().hi < 1e15) {
            return Self::within(1.0);
        }
        let at = |x: f64| match x.abs() % 2.0 {
            0.0 => Self::ONE,
            1.0 => -Self::ONE,
            0.5 | 1.5 => Self::ZERO,
            reduced => Self::of((Short::from_f64(reduced) * Short::pi()).sin_cos().1),
        };
        let whole = [0.0, 1.0, 2.0].map(|k| self.lo.ceil() + k);
        let inside = whole.into_iter().chain([self.hi]).filter(|&x| self.lo < x && x <= self.hi);
        inside.map(at).fold(at(self.lo), Self::hull).meet(Self::within(1.0))
    }

    /// sin πx.
    pub fn sin_pi(self) -> Self {
        (self - Self::point(0.5)).cos_pi()
    }

    /// The argument of `re + i self` in half turns, on some branch, or everything if zero is a member.
    pub fn argument(self, re: Self) -> Self {
        let slope = |y: Self, x: Self| {
            let inverse = Self::new(-quotient_up(-1.0, x.hi.min(f64::MAX)), quotient_up(1.0, x.lo));
            (y * if x.hi.is_finite() { inverse } else { inverse.hull(Self::ZERO) }).atan().over_pi()
        };
        let views = [(self, re, 0.0), (-re, self, 0.5), (re, -self, -0.5), (-self, -re, 1.0)];
        let best = views.into_iter().filter(|view| view.1.lo > 0.0).max_by(|a, b| a.1.lo.total_cmp(&b.1.lo));
        best.map_or(Self::ENTIRE, |(y, x, turn)| slope(y, x) + Self::point(turn))
    }
}

impl Add for Range {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::new(-sum_up(-self.lo, -other.lo), sum_up(self.hi, other.hi))
    }
}

impl Sub for Range {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Neg for Range {
    type Output = Self;
    fn neg(self) -> Self {
        Self::new(-self.hi, -self.lo)
    }
}

impl Mul for Range {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let top = |a: Self| {
            let row = |x: f64| product_up(x, other.lo).max(product_up(x, other.hi));
            row(a.lo).max(row(a.hi))
        };
        Self::new(-top(-self), top(self))
    }
}

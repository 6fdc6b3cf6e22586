//! The elementary functions and decimal input, written once for wide floats and for balls.
//!
//! Each function reduces its argument by an identity and sums a series. Doubles only choose among
//! identities that all hold, and every remainder is declared, so on a ball the result is an enclosure.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

use crate::Analytic;
use crate::wide::EXPONENT_LIMIT;

/// What summing a series asks of a scalar.
pub(crate) trait Summable: Analytic {
    /// The value that is not finite.
    const UNDEFINED: Self;
    /// The natural logarithm of two.
    fn ln_2() -> Self;
    /// An e, nearly the least, with |self| ≤ 2^e.
    fn size(self) -> i32;
    /// `self * 2^exponent`.
    fn times_two_to(self, exponent: i32) -> Self;
    /// `self` plus something no larger than `|bound|`.
    fn with_remainder(self, bound: Self) -> Self;
}

/// Sums `first + next(1) + next(2) + …`. Each term must be at most half the one before, so that the last
/// one taken bounds all the others.
fn sum<T: Summable>(first: T, mut next: impl FnMut(usize) -> T) -> T {
    let (mut rest, mut term) = (T::zero(), first);
    for k in 1..T::BITS as usize {
        term = next(k);
        rest += term;
        if term.is_zero() || term.size() < first.size() - T::BITS as i32 {
            break;
        }
    }
    (first + rest).with_remainder(term)
}

/// `exp(x) − 1`, for |x| ≤ 1.
#[inline(never)]
fn exp_minus_one<T: Summable>(x: T) -> T {
    // Halving to 2^−√(BITS/2) balances the terms of the series against the doublings after it.
    let halvings = (x.size() + (T::BITS / 2).isqrt() as i32).max(0);
    if x.size() > 1 {
        return T::UNDEFINED;
    }
    let small = x.times_two_to(-halvings);
    let mut term = small;
    let series = sum(small, |k| {
        term = (term * small).div_count(k + 1);
        term
    });
    (0..halvings).fold(series, |u, _| u.times_two_to(1).add_product(u, u))
}

#[inline(never)]
pub(crate) fn exp<T: Summable>(x: T) -> T {
    let doublings = (x.to_f64() / LN_2).round();
    if doublings < -f64::from(EXPONENT_LIMIT) {
        return T::zero().with_remainder(T::one().times_two_to(1 - EXPONENT_LIMIT));
    } else if !(doublings < f64::from(EXPONENT_LIMIT)) {
        return T::UNDEFINED;
    }
    let reduced = x.sub_product(T::from_f64(doublings), T::ln_2());
    (T::one() + exp_minus_one(reduced)).times_two_to(doublings as i32)
}

/// `z + z square/3 + z square²/5 + …`: artanh z if `square` is z², and arctan z if it is −z².
fn odd_harmonic<T: Summable>(z: T, square: T) -> T {
    if square.size() > -1 {
        return T::UNDEFINED;
    }
    let mut power = z;
    sum(z, |k| {
        power *= square;
        power.div_count(2 * k + 1)
    })
}

/// For positive x.
#[inline(never)]
pub(crate) fn ln<T: Summable>(x: T) -> T {
    let doublings = x.size() - i32::from(x.times_two_to(-x.size()).to_f64() < FRAC_1_SQRT_2);
    let near_one = x.times_two_to(-doublings);
    let z = (near_one - T::one()) / (near_one + T::one());
    odd_harmonic(z, z * z).times_two_to(1).add_product(T::from_f64(doublings.into()), T::ln_2())
}

/// Undefined for an argument so large that its last bit is worth a radian.
#[inline(never)]
pub(crate) fn sin_cos<T: Summable>(x: T) -> (T, T) {
    if x.size() >= T::BITS.min(1000) as i32 {
        return (T::UNDEFINED, T::UNDEFINED);
    }
    let right_angle = T::pi().times_two_to(-1);
    let (mut reduced, mut quadrant) = (x, 0.0);
    // Each round removes about 50 bits.
    for _ in 0..=x.size().max(0) / 40 {
        let count = (reduced.to_f64() / right_angle.to_f64()).round();
        reduced = reduced.sub_product(T::from_f64(count), right_angle);
        quadrant = (quadrant + count.rem_euclid(4.0)) % 4.0;
    }
    if reduced.size() > 0 {
        return (T::UNDEFINED, T::UNDEFINED);
    }
    let (mut term, square) = (reduced, -(reduced * reduced));
    let sin = sum(reduced, |k| {
        term = (term * square).div_count(2 * k * (2 * k + 1));
        term
    });
    let cos = T::one().sub_product(sin, sin).sqrt();
    [(sin, cos), (cos, -sin), (-sin, -cos), (-cos, sin)][quadrant as usize]
}

#[inline(never)]
pub(crate) fn sinh_cosh<T: Summable>(x: T) -> (T, T) {
    let sinh = if x.size() > 0 {
        let growing = exp(x);
        let decaying = if growing.size() < -(T::BITS as i32) { exp(-x) } else { growing.recip() };
        return ((growing - decaying).times_two_to(-1), (growing + decaying).times_two_to(-1));
    } else {
        let u = exp_minus_one(x);
        (u + u / (T::one() + u)).times_two_to(-1)
    };
    (sinh, T::one().add_product(sinh, sinh).sqrt())
}

#[inline(never)]
pub(crate) fn atan<T: Summable>(x: T) -> T {
    if x.is_finite() && x.to_f64().abs() > 2.0 {
        let right_angle = T::pi().times_two_to(-1);
        return if x.to_f64() > 0.0 { right_angle } else { -right_angle } - small_atan(x.recip());
    }
    small_atan(x)
}

/// For |x| up to about 2.
fn small_atan<T: Summable>(x: T) -> T {
    // tan(θ/2) = t/(1 + √(1 + t²)); three halvings leave |t| < 0.14.
    let halvings = (x.size() + 3).clamp(0, 3);
    let t = (0..halvings).fold(x, |t, _| t / (T::one() + T::one().add_product(t, t).sqrt()));
    odd_harmonic(t, -(t * t)).times_two_to(halvings)
}

/// The value of a literal such as `-1.25e-3`, if it is one and is in range.
#[inline(never)]
pub(crate) fn from_decimal<T: Summable>(text: &str) -> Option<T> {
    /// So many digits fit a double exactly.
    const CHUNK: usize = 15;
    let (negative, digits, power) = split_decimal(text)?;
    let whole = digits.as_bytes().chunks(CHUNK).fold(T::zero(), |value, chunk| {
        let part = chunk.iter().fold(0.0, |part, digit| 10.0 * part + f64::from(digit - b'0'));
        T::from_f64(part).add_product(value, T::from_f64(10u64.pow(chunk.len() as u32) as f64))
    });
    let scale = T::from_f64(10.0).powi(i32::try_from(power.unsigned_abs()).ok()?);
    let value = if power < 0 { whole / scale } else { whole * scale };
    value.is_finite().then_some(if negative { -value } else { value })
}

/// The sign, the digits without zeros at either end, and the power of ten of the last, of a literal such as
/// `-1.25e-3`. Zero has no digits, no sign and the power 0.
pub fn split_decimal(text: &str) -> Option<(bool, String, i64)> {
    let (significand, power) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let unsigned = significand.strip_prefix(['-', '+']).unwrap_or(significand);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let all = [whole, fraction].concat();
    if all.is_empty() || !all.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let kept = all.trim_end_matches('0');
    let power = i64::from(power.parse::<i32>().ok()?) + whole.len() as i64 - kept.len() as i64;
    Some(match kept.trim_start_matches('0') {
        "" => (false, String::new(), 0),
        digits => (significand.starts_with('-'), digits.to_owned(), power),
    })
}

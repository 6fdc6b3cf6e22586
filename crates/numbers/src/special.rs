//! The error function and the inverse hyperbolic sine, written once for real and complex scalars.
//!
//! Doubles only choose among identities that all hold, and every remainder is declared, so on a ball the result
//! is an enclosure.

use std::f64::consts::{LN_2, PI};

use crate::traits::Analytic;

/// Sums `first + next(1) + next(2) + …`. From the third term on, each must be at most half the one before, so that
/// the last one taken bounds all the others.
fn sum<T: Analytic>(first: T, mut next: impl FnMut(usize) -> T) -> T {
    // Against this unit, the last bit of the sum is 1. Doubles could not hold so small a ratio.
    let (mut rest, mut term, unit) = (T::zero(), first, T::from_f64(2.0).powi(T::BITS as i32));
    for k in 1..T::BITS as usize {
        term = next(k);
        rest += term;
        if k > 1 && (term * unit).magnitude() <= first.magnitude() {
            break;
        }
    }
    (first + rest).enclosing(term)
}

/// The principal branch, whose cuts are on the imaginary axis.
#[inline(never)]
pub(crate) fn asinh<T: Analytic>(z: T) -> T {
    if z.magnitude() <= 0.25 {
        let (mut power, square) = (z, -(z * z));
        return sum(z, |k| {
            power = (power * square).mul_count(2 * k - 1).div_count(2 * k);
            power.div_count(2 * k + 1)
        });
    }
    let (sign, one) = (T::from_f64(if z.to_f64() < 0.0 { -1.0 } else { 1.0 }), T::one());
    let z = z * sign;
    // Doubles would overflow in the square, and have no use for the next term.
    sign * if T::BITS <= 53 && z.magnitude() > 1e9 {
        z.mul_count(2).ln()
    } else {
        (z + one.add_product(z, z).sqrt()).ln()
    }
}

/// exp(z²) erfc z = (z/π) ∫ exp(−t²)/(z² + t²) dt, for Re z ≥ 0 and a z without a radius that is not near 0.
///
/// The trapezoidal rule with step h converges like exp(−π²/h²), once the residue of the poles t = ±iz is added
/// where Re z < π/h. Nothing cancels, so the relative accuracy is the same for every z. Of the nodes kh and
/// (k + 1/2)h, those are taken that stay h/4 from the poles.
///
/// The error is an integral along Im t = ±c, where c = π/h ± 1 is on the far side of Re z. There
/// |z/(z² + t²)| ≤ 1, which bounds it by 4 exp(−π²/h²). The nodes beyond π/h add at most 6 times that exponential.
#[inline(never)]
pub fn scaled_erfc<T: Analytic>(z: T) -> T {
    // A short binary fraction, whose multiples and their squares are exact.
    let step = (4096.0 * PI / (f64::from(T::BITS + 20) * LN_2).sqrt()).floor() / 4096.0;
    let (h, square, end) = (T::from_f64(step), z * z, PI / step);
    let height = T::imaginary_unit().map_or(0.0, |i| (z * i).to_f64().abs());
    let is_centred = (0.25..0.75).contains(&(height / step).fract());
    let first = if is_centred { 1.0 } else { 0.5 };
    let gaussian = |exponent: f64| T::from_f64(-exponent * step * step).exp();
    let (mut weight, mut ratio, shrink) =
        (gaussian(first * first), gaussian(2.0 * first + 1.0), gaussian(2.0));
    let mut total = if is_centred { square.recip().div_count(2) } else { T::zero() };
    for k in 0..=(end / step).ceil() as usize {
        let node = T::from_f64((k as f64 + first) * step);
        total += weight / square.add_product(node, node);
        (weight, ratio) = (weight * ratio, ratio * shrink);
    }
    let mut value = (total * z * h).mul_count(2) / T::pi();
    if z.to_f64() < end {
        let (exponent, sign) =
            (-(T::pi() * z).mul_count(2) / h, T::from_f64(if is_centred { -1.0 } else { 1.0 }));
        value += (sign * (square + exponent).exp()).mul_count(2) / T::one().add_product(sign, exponent.exp());
    }
    value.enclosing((-(T::pi() / h).powi(2)).exp().mul_count(10))
}

/// erf z and erfc z, each to its own relative accuracy.
#[inline(never)]
pub(crate) fn erf_erfc<T: Analytic>(whole: T) -> (T, T) {
    let (z, one, factor) = (whole.without_radius(), T::one(), T::pi().sqrt().recip().mul_count(2));
    let (erf, erfc) = if z.magnitude() <= 1.0 {
        let (mut power, square) = (z, -(z * z));
        let series = sum(z, |k| {
            power = (power * square).div_count(k);
            power.div_count(2 * k + 1)
        });
        (factor * series, one - factor * series)
    } else {
        let (is_left, gaussian) = (z.to_f64() < 0.0, (-(z * z)).exp());
        let small =
            if gaussian.is_zero() { gaussian } else { gaussian * scaled_erfc(if is_left { -z } else { z }) };
        if is_left { (small - one, one + one - small) } else { (one - small, small) }
    };
    if !T::ENCLOSES {
        return (erf, erfc);
    }
    // The mean of the derivative along the way from the midpoint lies in its enclosure.
    let change = factor * (-(whole * whole)).exp() * (whole - z);
    (erf + change, erfc - change)
}

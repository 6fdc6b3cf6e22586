//! The measure behind a barrier, where it is lost in the rounding of M, as the integral of the density.
//!
//! The logarithm of the density is interpolated. A resonance, however narrow, is a double pole of the density to a
//! distant node, so the interpolant cannot converge around one. This holds at order 2 alone: above it a point mass
//! within the continuum may leave no mark on the density.

use titchmarsh_numbers::{Analytic, Field, Real};
use titchmarsh_weyl::{Long, Settings};

use crate::{Spectrum, Value};

/// The densities are this many bits below the tolerance.
const VALUE_BITS: f64 = 11.0;
/// The last coefficients of an interpolant must sum to this many bits below the tolerance.
const TAIL_BITS: f64 = 5.0;
/// The coefficients that count as the last.
const TAIL_TERMS: usize = 4;
/// An interval is halved at most this often.
const MOST_DEPTH: usize = 6;
/// So is the step of the quadrature.
const MOST_HALVINGS: i32 = 10;

/// The Chebyshev series through values at cos(π j/n), j = 0..=n. `cosines` has those of a whole turn.
/// These nodes include both ends, so an interval that ends just outside the continuum meets a zero density.
fn series(values: &[Long], cosines: &[Long]) -> Vec<Long> {
    let n = values.len() - 1;
    let halved = |value: Long, k: usize| if k == 0 || k == n { value.div_count(2) } else { value };
    let sum = |k: usize| {
        (0..=n).fold(Long::ZERO, |sum, j| sum.add_product(halved(values[j], j), cosines[j * k % (2 * n)]))
    };
    (0..=n).map(|k| halved(sum(k).mul_count(2).div_count(n), k)).collect()
}

/// Clenshaw's recurrence.
fn value(series: &[Long], t: Long) -> Long {
    let step = |(next, after): (Long, Long), &term: &Long| (term + (t * next).mul_count(2) - after, next);
    let (next, after) = series[1..].iter().rev().fold((Long::ZERO, Long::ZERO), step);
    series[0] + t * next - after
}

/// The integral of the exponential of a series over [−1, 1] to 2^goal, by the tanh-sinh rule, which follows a
/// steep end.
fn integral(logarithm: &[Long], goal: f64) -> Option<Long> {
    let (mut sum, quarter_turn) = (Long::ZERO, Long::pi().div_count(2));
    let reach = (0.25 * (40.0 - goal)).asinh();
    for halvings in 0..=MOST_HALVINGS {
        let (before, step) = (sum, Long::one().scale_by_two(-halvings));
        sum = sum.div_count(2);
        let count = (reach / step.to_f64()) as i32;
        for k in (-count..=count).filter(|k| halvings == 0 || k % 2 != 0) {
            let (inner, slope) = (step * Long::from_f64(k.into())).sinh_cosh();
            let (sinh, cosh) = (quarter_turn * inner).sinh_cosh();
            sum += value(logarithm, sinh / cosh).exp() * step * quarter_turn * slope / (cosh * cosh);
        }
        if halvings > 2 && (sum - before).log2_abs() < sum.log2_abs() + goal {
            return Some(sum);
        }
    }
    None
}

impl Spectrum {
    /// The integral of the density, if that is smooth and nowhere zero.
    pub(crate) fn by_density(&self, from: Long, to: Long) -> Option<Value<Long>> {
        (self.weyl.can_extend() && self.nu() == 1).then_some(())?;
        let tolerance = self.tolerance();
        let settings =
            Settings { tolerance: tolerance - VALUE_BITS, decimal_lambda: false, ..self.weyl.settings };
        let finer = Spectrum::new(self.weyl.with_settings(settings, false).into());
        let degree = 8 + (0.6 * -tolerance) as usize;
        let cosines: Vec<Long> =
            (0..2 * degree).map(|j| Long::pi().mul_count(j).div_count(degree).sin_cos().1).collect();
        let mut sum = Long::ZERO;
        let mut open = vec![((from + to).div_count(2), (to - from).div_count(2), 0)];
        while let Some((centre, radius, depth)) = open.pop() {
            let values = cosines[..=degree].iter().map(|&t| finer.log_density(centre + radius * t));
            let logarithm = series(&values.collect::<Option<Vec<_>>>()?, &cosines);
            let tail = logarithm.iter().rev().take(TAIL_TERMS).fold(Long::ZERO, |sum, term| sum + term.abs());
            if tail.log2_abs() <= tolerance - TAIL_BITS {
                sum += integral(&logarithm, tolerance - VALUE_BITS)? * radius;
            } else {
                (depth < MOST_DEPTH).then_some(())?;
                let half = radius.div_count(2);
                open.extend([(centre - half, half, depth + 1), (centre + half, half, depth + 1)]);
            }
        }
        // The rest of the series is taken as twice its last terms. Interpolation enlarges the values' errors by
        // less than 16.
        let bits = |bits: f64| Long::one().scale_by_two((tolerance - bits).ceil() as i32);
        Some(Value { entries: vec![sum], error: sum * (bits(TAIL_BITS - 1.0) + bits(VALUE_BITS - 5.0)) })
    }

    fn log_density(&self, lambda: Long) -> Option<Long> {
        let density = self.density_digits(lambda).ok()?.entries[0];
        (density > Long::ZERO).then(|| density.ln())
    }
}

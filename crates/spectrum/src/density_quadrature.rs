//! The measure behind a barrier, where it is lost in the rounding of M, as the integral of the density.
//!
//! The logarithm of the density is interpolated. A resonance, however narrow, is a double pole of the density to a
//! distant node, so the interpolant cannot converge around one. This holds at order 2 alone: above it a point mass
//! within the continuum may leave no mark on the density.

use titchmarsh_numbers::chebyshev::{Nodes, Series};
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

/// The integral of the exponential of a series over [−1, 1] to 2^goal, by the tanh-sinh rule, which follows a
/// steep end.
fn integral(logarithm: &Series<Long>, goal: f64) -> Option<Long> {
    let (mut sum, quarter_turn) = (Long::ZERO, Long::pi().div_count(2));
    let reach = (0.25 * (40.0 - goal)).asinh();
    for halvings in 0..=MOST_HALVINGS {
        let (before, step) = (sum, Long::one().scale_by_two(-halvings));
        sum = sum.div_count(2);
        let count = (reach / step.to_f64()) as i32;
        for k in (-count..=count).filter(|k| halvings == 0 || k % 2 != 0) {
            let (inner, slope) = (step * Long::from_f64(k.into())).sinh_cosh();
            let (sinh, cosh) = (quarter_turn * inner).sinh_cosh();
            sum += logarithm.value(sinh / cosh).exp() * step * quarter_turn * slope / (cosh * cosh);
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
        (self.weyl.can_extend() && self.size() == 1).then_some(())?;
        let tolerance = self.tolerance();
        let settings =
            Settings { tolerance: tolerance - VALUE_BITS, decimal_lambda: false, ..self.weyl.settings };
        let finer = Spectrum::new(self.weyl.with_settings(settings, false).into(), true);
        // These nodes include both ends, so an interval that ends just outside the continuum meets a zero density.
        let nodes = Nodes::extrema(8 + (0.6 * -tolerance) as usize);
        let (mut sum, mut open) = (Long::ZERO, vec![(from, to, 0)]);
        while let Some((lo, hi, depth)) = open.pop() {
            let values = nodes.between(lo, hi).map(|lambda| finer.log_density(lambda));
            let logarithm = nodes.series(values.collect::<Option<Vec<_>>>()?);
            if logarithm.tail(TAIL_TERMS).log2_abs() <= tolerance - TAIL_BITS {
                sum += integral(&logarithm, tolerance - VALUE_BITS)? * (hi - lo).div_count(2);
            } else {
                (depth < MOST_DEPTH).then_some(())?;
                let middle = (lo + hi).div_count(2);
                open.extend([(lo, middle, depth + 1), (middle, hi, depth + 1)]);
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

//! The measure behind a barrier, where it is lost in the rounding of M, as the integral of the density.
//!
//! The logarithm of the density is interpolated. A resonance, however narrow, is a double pole of the density to a
//! distant node, so the interpolant cannot converge around one. Where M is a matrix, a point mass
//! within the continuum may leave no mark on the density. It is a zero of the Jost determinant, so there the logarithm of
//! that must converge, and the density itself is interpolated.

use titchmarsh_numbers::chebyshev::{Nodes, Series};
use titchmarsh_numbers::{Analytic, Cx, Field, Real};
use titchmarsh_weyl::{JOST_TAIL, Ladder, Long, Settings};

use crate::frames::largest;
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
/// For a matrix there are at most this many parts.
const MOST_PARTS: usize = 16;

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
        self.weyl.can_extend().then_some(())?;
        let tolerance = self.tolerance();
        let settings =
            Settings { tolerance: tolerance - VALUE_BITS, decimal_lambda: false, ..self.weyl.settings };
        let finer = Spectrum::new(self.weyl.with_settings(settings, false).into(), true);
        // These nodes include both ends, so an interval that ends just outside the continuum meets a zero density.
        let nodes = Nodes::extrema(8 + (0.6 * -tolerance) as usize);
        if self.size() > 1 {
            return finer.by_density_matrix(&nodes, [from, to], tolerance);
        }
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

    /// The integral of a density that is a matrix. The part with the largest error is halved until the sum has its digits.
    fn by_density_matrix(&self, nodes: &Nodes<Long>, ends: [Long; 2], tolerance: f64) -> Option<Value<Long>> {
        let mut parts = vec![(ends, self.part(nodes, ends)?)];
        while parts.len() < MOST_PARTS {
            let mut sum = Value { entries: vec![Long::ZERO; self.size().pow(2)], error: Long::ZERO };
            for (_, part) in &parts {
                sum.entries.iter_mut().zip(&part.entries).for_each(|(sum, &entry)| *sum += entry);
                sum.error += part.error;
            }
            if sum.error.is_finite() && sum.error.log2_abs() - largest(&sum.entries).log2_abs() <= tolerance {
                return Some(sum);
            }
            let size = |k: &usize| {
                Some(parts[*k].1.error)
                    .filter(|error| error.is_finite())
                    .map_or(f64::INFINITY, Real::log2_abs)
            };
            let [lo, hi] = parts.swap_remove((0..parts.len()).max_by(|a, b| size(a).total_cmp(&size(b)))?).0;
            let middle = (lo + hi).div_count(2);
            for half in [[lo, middle], [middle, hi]] {
                parts.push((half, self.part(nodes, half)?));
            }
        }
        None
    }

    /// The integral of one interpolant. Its error is undefined if a pole may lie near.
    fn part(&self, nodes: &Nodes<Long>, [lo, hi]: [Long; 2]) -> Option<Value<Long>> {
        let lambdas: Vec<_> = nodes.between(lo, hi).map(Cx::real).collect();
        let values = self.by_flux().at_nodes(&lambdas, true, Ladder::new(self.weyl.settings.tolerance))?;
        values.iter().all(|value| value.1.is_finite()).then_some(())?;
        let jost = nodes.series(values.iter().map(|value| Long::from_f64(value.1)));
        let series = |k: usize| nodes.series(values.iter().map(|value| value.0.matrix[k].im));
        let (series, factor): (Vec<_>, _) =
            ((0..self.size().pow(2)).map(series).collect(), (hi - lo) / Long::pi());
        let errors = values.iter().map(|value| value.0.error);
        let errors: Vec<_> = errors.chain(series.iter().map(|series| series.tail(TAIL_TERMS))).collect();
        // The weights of the rule are positive, and the rest of a series is taken as twice its last terms.
        let is_clear = jost.tail(TAIL_TERMS).to_f64() <= JOST_TAIL;
        Some(Value {
            entries: series.iter().map(|series| series.integral(Long::one()) * factor.div_count(2)).collect(),
            error: if is_clear { largest(&errors).mul_count(3) * factor } else { Long::UNDEFINED },
        })
    }

    fn log_density(&self, lambda: Long) -> Option<Long> {
        let density = self.density_digits(lambda).ok()?.entries[0];
        (density > Long::ZERO).then(|| density.ln())
    }
}

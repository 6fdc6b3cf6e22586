//! Real polynomials, by their coefficients from the constant one up.

use titchmarsh_numbers::{Analytic, Cx, Field};

/// Each root with a bound on its error, where each coefficient may be off by its entry in `errors`.
pub(super) fn roots(polynomial: &[f64], errors: &[f64]) -> Vec<(Cx<f64>, f64)> {
    let (degree, top) = (polynomial.len() - 1, polynomial[polynomial.len() - 1]);
    let radius = (0..degree).map(|k| (polynomial[k] / top).abs().powf(1.0 / (degree - k) as f64));
    let radius = radius.fold(1e-300, f64::max);
    let mut roots: Vec<_> =
        (0..degree).map(|k| Cx::cis(0.4 + 6.3 * k as f64 / degree as f64).scale(radius)).collect();
    let slope = |roots: &[Cx<f64>], k: usize| {
        (0..degree).filter(|&j| j != k).fold(Cx::real(top), |product, j| product * (roots[k] - roots[j]))
    };
    // Weierstrass' iteration, which stops where the value is mere rounding.
    for _ in 0..500 {
        let before = roots.clone();
        for (k, &z) in before.iter().enumerate() {
            let residual = polynomial.iter().rev().fold(Cx::zero(), |sum, &c| sum * z + Cx::real(c));
            if residual.magnitude() > 0.25 * value(errors, z.abs()) {
                roots[k] = z - residual / slope(&roots, k);
            }
        }
        if roots == before {
            break;
        }
    }
    let error = |k: usize| 2.0 * degree as f64 * value(errors, roots[k].abs()) / slope(&roots, k).abs();
    (0..degree).map(|k| (roots[k], error(k))).collect()
}

/// The least value of Σ c_k t^(k+1) for t ≥ 0, where the last c is positive.
pub fn least_value(c: &[f64]) -> f64 {
    let polynomial: Vec<f64> = std::iter::once(0.0).chain(c.iter().copied()).collect();
    let bound = 1.0 + c.iter().map(|c| c.abs()).fold(0.0, f64::max) / c[c.len() - 1];
    turning_points(&polynomial, bound).into_iter().map(|t| value(&polynomial, t)).fold(0.0, f64::min)
}

fn value(polynomial: &[f64], t: f64) -> f64 {
    polynomial.iter().rev().fold(0.0, |sum, c| sum * t + c)
}

/// Points from 0 to `bound` between which a polynomial is monotone.
fn turning_points(polynomial: &[f64], bound: f64) -> Vec<f64> {
    let slope: Vec<f64> = polynomial.iter().enumerate().skip(1).map(|(k, c)| c * k as f64).collect();
    let fences = if slope.len() > 1 { turning_points(&slope, bound) } else { Vec::new() };
    let zero = |fence: &[f64]| {
        let (mut a, mut b, rises) = (fence[0], fence[1], value(&slope, fence[0]) < value(&slope, fence[1]));
        for _ in 0..200 {
            let middle = 0.5 * (a + b);
            *(if (value(&slope, middle) < 0.0) == rises { &mut a } else { &mut b }) = middle;
        }
        a
    };
    std::iter::once(0.0).chain(fences.windows(2).map(zero)).chain([bound]).collect()
}

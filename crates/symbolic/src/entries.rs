//! The exact entries of a matrix in the paper's basis, over the field of the n-th roots of unity.

use dashu_int::IBig;
use dashu_int::ops::Gcd;

use crate::exact::{Exact, Term};
use crate::monomial::Monomial;

/// Σ_l `numerator[l]` ω^l over `denominator`, in lowest terms and not zero, where ω = exp(2πi/n).
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Coefficient {
    pub numerator: Vec<IBig>,
    pub denominator: IBig,
}

/// The powers ω^0 to ω^(n−1), each in the basis 1, ω, …, ω^(φ(n)−1).
pub(crate) struct Cyclotomic(Vec<Vec<i64>>);

/// The cyclotomic polynomial Φ_n, lowest coefficient first: x^n − 1 over the Φ_d of n's other divisors.
fn minimal_polynomial(n: usize) -> Vec<i64> {
    let mut rest = vec![0; n + 1];
    (rest[0], rest[n]) = (-1, 1);
    for divisor in (1..n).filter(|&d| n.is_multiple_of(d)).map(minimal_polynomial) {
        let mut quotient = vec![0; rest.len() + 1 - divisor.len()];
        for k in (0..quotient.len()).rev() {
            quotient[k] = rest[k + divisor.len() - 1];
            rest[k..].iter_mut().zip(&divisor).for_each(|(r, d)| *r -= quotient[k] * d);
        }
        rest = quotient;
    }
    rest
}

impl Cyclotomic {
    pub fn new(n: usize) -> Self {
        let minimal = minimal_polynomial(n);
        let degree = minimal.len() - 1;
        let times_root = |power: &Vec<i64>| {
            let raised = std::iter::once(0).chain(power.iter().copied());
            Some(raised.zip(&minimal[..degree]).map(|(c, m)| c - power[degree - 1] * m).collect())
        };
        let one = (0..degree).map(|k| i64::from(k == 0)).collect();
        Self(std::iter::successors(Some(one), times_root).take(n).collect())
    }

    /// The terms of entry (j, k) of Ω⁻¹ dg(c) C^s Ω, which is Σ_l c_l ω^(l(k−j) + ks) / n, counted from 0.
    pub fn entry(&self, matrix: &Exact, j: usize, k: usize) -> Vec<(Coefficient, Monomial)> {
        let n = matrix.size;
        let coefficient = |term: &Term| {
            let mut numerator = vec![IBig::ZERO; self.0[0].len()];
            for (l, c) in term.diagonal.iter().enumerate() {
                let power = &self.0[(l * (k + n - j) + k * matrix.shift(term)) % n];
                let parts = numerator.iter_mut().zip(power).filter(|(_, part)| **part != 0);
                parts.for_each(|(sum, part)| *sum += c * part);
            }
            numerator.iter().find(|c| !c.is_zero())?;
            let denominator = matrix.denominator(term) * n;
            let common = numerator.iter().fold(denominator.clone(), |common, c| common.gcd(c).into());
            numerator.iter_mut().for_each(|c| *c /= &common);
            Some((Coefficient { numerator, denominator: denominator / common }, term.monomial))
        };
        matrix.terms.iter().filter_map(coefficient).collect()
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::evaluate::{Evaluator, roots_of_unity};
    use crate::matrices::Matrices;

    #[test]
    fn the_exact_entries_have_the_values_that_the_evaluator_gives() {
        let mut random = fastrand::Rng::with_seed(3);
        for n in [2, 3, 4, 5, 6, 9, 12] {
            let (matrices, field, roots) =
                (Matrices::new(n, 7).unwrap(), Cyclotomic::new(n), roots_of_unity(n));
            let u: Vec<_> =
                (1..8).map(|k| Complex64::new(random.f64(), random.f64()) / 9f64.powi(k)).collect();
            let value = |(coefficient, monomial): &(Coefficient, Monomial)| {
                let parts = coefficient.numerator.iter().zip(&roots);
                let sum: Complex64 = parts.map(|(c, root)| root * c.to_f64().value()).sum();
                let product: Complex64 =
                    monomial.factors().map(|(k, power)| u[k].powu(power as u32)).product();
                sum * product / coefficient.denominator.to_f64().value()
            };
            let mut evaluated = vec![vec![Complex64::ZERO; n * n]; matrices.steps.len()];
            Evaluator::new(&matrices).diagonals(&u, |step, which, shift, c| {
                for (place, entry) in evaluated[step].iter_mut().enumerate().filter(|_| which == 0) {
                    let (j, k) = (place / n, place % n);
                    let term = |l: usize| c[l] * roots[(l * (k + n - j) + k * shift) % n];
                    *entry += (0..n).map(term).sum::<Complex64>() / n as f64;
                }
            });
            for (step, s) in matrices.steps.iter().zip(evaluated) {
                let size = s.iter().map(|entry| entry.norm()).fold(0.0, f64::max);
                for (place, expected) in s.iter().enumerate() {
                    let found: Complex64 = field.entry(&step.s, place / n, place % n).iter().map(value).sum();
                    assert!((found - expected).norm() < 1e-11 * size, "order {n}");
                }
            }
        }
    }
}

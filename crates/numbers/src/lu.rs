//! Gaussian elimination for one complex matrix.
//!
//! A pivot is the largest of its column beside the size of its row, so the units of the rows do not matter. Lanes
//! cannot choose a pivot, and use [`Square::inverse`].

use std::f64::consts::{LN_2, PI};

use crate::{Analytic, Cx, Field, Real, Square};

/// P A = L U. What follows from a singular A is not finite.
#[derive(Clone, Debug)]
pub struct Lu<T> {
    /// U, and below its diagonal L, whose own diagonal is one.
    factors: Square<Cx<T>>,
    /// The row of A that each row of P A is.
    rows: Vec<usize>,
    is_odd: bool,
}

impl<T: Real> Lu<T> {
    /// Factors a matrix.
    #[inline(never)]
    pub fn new(mut a: Square<Cx<T>>) -> Self {
        let (n, mut is_odd) = (a.size(), false);
        let mut rows: Vec<usize> = (0..n).collect();
        let scale = |i: usize| (0..n).map(|j| a[(i, j)].magnitude()).fold(f64::MIN_POSITIVE, f64::max);
        let scales: Vec<f64> = (0..n).map(scale).collect();
        for k in 0..n {
            let size = |row: &usize| a[(*row, k)].magnitude() / scales[rows[*row]];
            let row = (k..n).max_by(|i, j| size(i).total_cmp(&size(j))).unwrap_or(k);
            (0..n).for_each(|j| (a[(k, j)], a[(row, j)]) = (a[(row, j)], a[(k, j)]));
            rows.swap(k, row);
            is_odd ^= row != k;
            for i in k + 1..n {
                a[(i, k)] = a[(i, k)] / a[(k, k)];
                (k + 1..n).for_each(|j| a[(i, j)] = a[(i, j)].sub_product(a[(i, k)], a[(k, j)]));
            }
        }
        Self { factors: a, rows, is_odd }
    }

    /// A⁻¹ B.
    #[inline(never)]
    pub fn solve(&self, b: &Square<Cx<T>>) -> Square<Cx<T>> {
        let (n, a) = (b.size(), &self.factors);
        let mut x = Square::from_fn(n, |i, j| b[(self.rows[i], j)]);
        for j in 0..n {
            for i in 0..n {
                x[(i, j)] = (0..i).fold(x[(i, j)], |sum, k| sum.sub_product(a[(i, k)], x[(k, j)]));
            }
            for i in (0..n).rev() {
                x[(i, j)] =
                    (i + 1..n).fold(x[(i, j)], |sum, k| sum.sub_product(a[(i, k)], x[(k, j)])) / a[(i, i)];
            }
        }
        x
    }

    /// A⁻¹.
    pub fn inverse(&self) -> Square<Cx<T>> {
        self.solve(&Square::diagonal(self.rows.len(), Cx::one()))
    }

    /// ln det A, up to a multiple of 2πi. It exists also where the determinant is out of range.
    pub fn log_determinant(&self) -> Cx<f64> {
        let log = |pivot: Cx<T>| Cx::new(0.5 * LN_2 * pivot.norm_sqr().log2_abs(), pivot.to_double().arg());
        let sign = Cx::new(0.0, PI * f64::from(self.is_odd));
        (0..self.rows.len()).fold(sign, |sum, k| sum + log(self.factors[(k, k)]))
    }
}

/// The determinant of Vandermonde's matrix is the product of the differences of its nodes.
#[test]
fn vandermonde_matrices_are_solved_and_have_their_determinant() {
    let mut random = fastrand::Rng::with_seed(4);
    for n in (1..=6).cycle().take(60) {
        let mut nodes: Vec<_> = (0..n).map(|k| Cx::cis(k as f64).scale(0.5 + random.f64())).collect();
        random.shuffle(&mut nodes);
        let matrix = Square::from_fn(n, |i, j| nodes[j].powi(i as i32));
        let pairs = (0..n).flat_map(|j| (0..j).map(move |i| (i, j)));
        let determinant = pairs.fold(Cx::<f64>::one(), |product, (i, j)| product * (nodes[j] - nodes[i]));
        let lu = Lu::new(matrix.clone());
        assert!((lu.log_determinant().exp() / determinant - Cx::one()).abs() < 1e-12);
        assert!((&(&matrix * &lu.inverse()) - &Square::diagonal(n, Cx::one())).square() < 1e-24);
    }
}

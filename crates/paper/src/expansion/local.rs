//! The system (3.8) from the finished steps. Matrices are dense here, row by row, and stay in the
//! Fourier basis of [`Sequence`] until they are returned.

use std::sync::Arc;

use num_complex::Complex64;
use titchmarsh_numbers::{Cx, Field};

use super::arithmetic::Jets;
use super::sequence::{Sequence, Term};
use crate::scalar::{C, Matrix};

/// What is the same at every point.
#[derive(Debug)]
pub(super) struct Layout {
    pub sequence: Sequence,
    /// Ω of (3.3), whose entry (j, k) is ω^(jk).
    omega: Vec<C>,
}

impl Layout {
    pub fn new(roots: &[Complex64], terms: usize) -> Self {
        let n = roots.len();
        let omega = (0..n * n).map(|place| roots[(place / n) * (place % n) % n].into()).collect();
        Self { sequence: Sequence::new(n, terms), omega }
    }

    #[inline(always)]
    fn power<T: Field>(&self, j: usize, k: usize) -> Cx<T> {
        Complex64::from(self.omega[j * self.sequence.order + k]).into()
    }

    /// Replaces a matrix A by Ω⁻¹ A Ω.
    fn to_paper_basis<T: Field>(&self, matrix: &mut [Cx<T>], spare: &mut [Cx<T>]) {
        let n = self.sequence.order;
        for (row, out) in matrix.chunks_exact(n).zip(spare.chunks_exact_mut(n)) {
            for k in 0..n {
                let sum = (1..n).fold(row[0], |sum, l| sum.add_product(row[l], self.power(k, l)));
                out[k] = sum.scale(T::from_f64(1.0 / n as f64));
            }
        }
        for (j, out) in matrix.chunks_exact_mut(n).enumerate() {
            for k in 0..n {
                out[k] = (1..n)
                    .fold(spare[k], |sum, l| sum.add_product(spare[l * n + k], self.power(j, l).conj()));
            }
        }
    }
}

/// The system (3.8) at one point, or with a wider scalar at several.
pub struct Local<T = f64> {
    pub(super) layout: Arc<Layout>,
    /// The array of the sequence, after the steps.
    pub(super) values: Vec<Cx<T>>,
}

impl<T: Field> Local<T> {
    /// The diagonal of Δ_M.
    pub fn delta(&self) -> Vec<Cx<T>> {
        let sequence = &self.layout.sequence;
        let mut delta = vec![Cx::zero(); sequence.order];
        for &term in sequence.steps[1..].iter().flat_map(|step| &step.s) {
            let sum = sequence.diagonal(&self.values, term).fold(Cx::zero(), |sum, c| sum + c);
            let mean = sum.scale(T::from_f64(1.0 / sequence.order as f64));
            delta
                .iter_mut()
                .enumerate()
                .for_each(|(k, delta)| *delta += mean * self.layout.power(k, term.shift));
        }
        delta
    }

    /// Adds `left` times some terms to `sum`.
    fn add_product(&self, sum: &mut [Cx<T>], left: &[Cx<T>], terms: &[Term]) {
        let n = self.layout.sequence.order;
        for &term in terms {
            for (j, c) in self.layout.sequence.diagonal(&self.values, term).enumerate() {
                let k = if j + term.shift < n { j + term.shift } else { j + term.shift - n };
                (0..n).for_each(|i| sum[i * n + k] = sum[i * n + k].add_product(left[i * n + j], c));
            }
        }
    }

    /// Multiplies a matrix by I + P_m from the right.
    fn transform(&self, matrix: &mut [Cx<T>], p: &[Term], spare: &mut [Cx<T>]) {
        spare.copy_from_slice(matrix);
        self.add_product(matrix, spare, p);
    }

    /// The identity, and after it zeros, `count` matrices in all.
    fn workspace(&self, count: usize) -> Vec<Cx<T>> {
        let n = self.layout.sequence.order;
        let mut all = vec![Cx::zero(); count * n * n];
        (0..n).for_each(|j| all[j * n + j] = Cx::one());
        all
    }

    /// R_M, the exact residual of (3.8), row by row. It is not finite if I + P is singular.
    ///
    /// It is summed as E_M, whose terms are all small. The difference of the two sides of (3.8) would leave
    /// a rounding error that is not integrable. With L_m = (I + P_1) … (I + P_m) and G_m = L_{m−1} E_m,
    /// G_{m+1} = G_m (I + P_m) + L_{m−1} F_m, so only L_{M−1} is inverted. That needs no pivots, since
    /// Lemma 3.1 gives a bound only where it is near I.
    pub(crate) fn residual_entries(mut self) -> Vec<Cx<T>> {
        self.layout.sequence.set_aside::<T, Jets>(&mut self.values);
        let (n, mut all) = (self.layout.sequence.order, self.workspace(3));
        let (product, rest) = all.split_at_mut(n * n);
        let (error, spare) = rest.split_at_mut(n * n);
        for (m, step) in self.layout.sequence.steps.iter().enumerate() {
            self.transform(error, if m == 0 { &[] } else { &step.p }, spare);
            self.add_product(error, product, &step.rest);
            self.transform(product, &step.p, spare);
        }
        for j in 0..n {
            let inverse = product[j * n + j].recip();
            (j + 1..n).for_each(|k| product[j * n + k] *= inverse);
            (0..n).for_each(|k| error[j * n + k] *= inverse);
            for i in (0..n).filter(|&i| i != j) {
                let factor = product[i * n + j];
                (j + 1..n).for_each(|k| {
                    product[i * n + k] = product[i * n + k].sub_product(factor, product[j * n + k])
                });
                (0..n)
                    .for_each(|k| error[i * n + k] = error[i * n + k].sub_product(factor, error[j * n + k]));
            }
        }
        self.layout.to_paper_basis(error, spare);
        error.to_vec()
    }
}

impl Local {
    /// I + P of (3.9).
    pub fn transformation(&self) -> Matrix {
        let (n, mut all) = (self.layout.sequence.order, self.workspace(2));
        let (product, spare) = all.split_at_mut(n * n);
        self.layout.sequence.steps.iter().for_each(|step| self.transform(product, &step.p, spare));
        self.layout.to_paper_basis(product, spare);
        Matrix::from_fn(n, n, |j, k| product[j * n + k].into())
    }

    /// R_M, the exact residual of (3.8). It is not finite if I + P is singular.
    pub fn residual(self) -> Matrix {
        let n = self.layout.sequence.order;
        Matrix::from_row_iterator(n, n, self.residual_entries().into_iter().map(Complex64::from))
    }
}

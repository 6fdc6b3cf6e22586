//! The Taylor kernel: the transfer matrix of a piece.

use smallvec::{SmallVec, smallvec};
use titchmarsh_numbers::Analytic;

use crate::{Algebra, Piece, Series};

/// Where entry (i, j) of the inverse of an n×n transfer matrix is found in the matrix itself, and whether
/// its sign changes. The flow keeps the form Σ (U_k Ṽ_k − V_k Ũ_k), so the inverse needs no arithmetic.
#[inline(always)]
pub fn inverse_entry(n: usize, i: usize, j: usize) -> (usize, bool) {
    ((n - 1 - j) * n + (n - 1 - i), (2 * i < n) != (2 * j < n))
}

impl<K: Analytic> Piece<K> {
    /// The Taylor coefficients 0 to `terms` of the matrix of solutions ζ(s) that starts as the identity.
    /// Coefficient k of row j and column c stands at (k n + j) n + c.
    #[inline(always)]
    pub fn expand<G: Algebra<K>>(&self, algebra: &G, terms: usize) -> Vec<G::Entry> {
        self.expand_at(self.nu, algebra, terms)
    }

    #[inline(always)]
    pub(crate) fn expand_at<G: Algebra<K>>(&self, nu: usize, algebra: &G, terms: usize) -> Vec<G::Entry> {
        let (n, b, zero) = (2 * nu, self.root.unwrap_or(1), algebra.constant(0.0));
        let mut z = vec![zero; (terms + 1) * n * n];
        for j in 0..n {
            z[j * n + j] = algebra.constant(1.0);
        }
        // k ζ_k = Σ_l A_l ζ_{k−l}, where the ones of the system have the lag b and the value b.
        // Two columns at a time stay in registers.
        for k in 1..=terms {
            let (known, new) = z.split_at_mut(k * n * n);
            for j in 0..n {
                for c in (0..nu).map(|pair| 2 * pair) {
                    let mut pair = [zero; 2];
                    match &self.leading {
                        Some(series) if j + 1 == nu => {
                            convolve(algebra, &mut pair, series, known, n, nu * n + c)
                        }
                        _ if j + 1 == n => {
                            convolve(algebra, &mut pair, &self.weight, known, n, c);
                            pair = [algebra.sub_mu_times(zero, pair[0]), algebra.sub_mu_times(zero, pair[1])];
                        }
                        _ if k >= b => {
                            for (entry, &next) in
                                pair.iter_mut().zip(&known[((k - b) * n + j + 1) * n + c..][..2])
                            {
                                let next =
                                    if b == 1 { next } else { algebra.times(next, K::from_f64(b as f64)) };
                                *entry = if j < nu { next } else { algebra.sub(zero, next) };
                            }
                        }
                        _ => {}
                    }
                    if j >= nu {
                        convolve(algebra, &mut pair, &self.lower[n - 1 - j], known, n, (n - 1 - j) * n + c);
                    }
                    new[j * n + c] = algebra.div_count(pair[0], k);
                    new[j * n + c + 1] = algebra.div_count(pair[1], k);
                }
            }
        }
        z
    }

    /// The matrix, by rows, that takes z from the left end of the piece to the right end.
    #[inline(always)]
    pub fn transfer<G: Algebra<K>>(&self, algebra: &G, terms: usize) -> Vec<G::Entry> {
        self.transfer_at(self.nu, algebra, terms)
    }

    /// The same with ν given apart, so that a constant one unrolls the loops.
    #[inline(always)]
    pub(crate) fn transfer_at<G: Algebra<K>>(&self, nu: usize, algebra: &G, terms: usize) -> Vec<G::Entry> {
        let (square, zero) = (4 * nu * nu, algebra.constant(0.0));
        let mut z = self.expand_at(nu, algebra, terms.max(1));
        // The values at s = −1 and s = 1 take the place of the first two coefficients.
        for place in (0..square).step_by(2) {
            let (mut even, mut odd) = ([zero; 2], [zero; 2]);
            for (k, term) in z.chunks_exact(square).enumerate().rev() {
                let pair = &term[place..][..2];
                if k % 2 == 0 {
                    even = [algebra.add(even[0], pair[0]), algebra.add(even[1], pair[1])];
                } else {
                    odd = [algebra.add(odd[0], pair[0]), algebra.add(odd[1], pair[1])];
                }
            }
            for c in 0..2 {
                z[place + c] = algebra.sub(even[c], odd[c]);
                z[square + place + c] = algebra.add(even[c], odd[c]);
            }
        }
        self.join(2 * nu, algebra, &z[..square], &z[square..2 * square])
    }

    /// The transfer matrix from ζ at s = −1 and at s = 1. At a singular end only the latter is used.
    #[inline(always)]
    fn join<G: Algebra<K>>(
        &self,
        n: usize,
        algebra: &G,
        left: &[G::Entry],
        right: &[G::Entry],
    ) -> Vec<G::Entry> {
        let zero = algebra.constant(0.0);
        // Entry (i, j) of the matrix for z is h^(j − i) times that for ζ.
        let mut powers: SmallVec<[K; 7]> = smallvec![K::one(); 2 * n - 1];
        for d in 1..n {
            powers[n - 1 + d] = powers[n - 2 + d] * self.step;
            powers[n - 1 - d] = powers[n - 1 + d].recip();
        }
        let mut matrix = Vec::with_capacity(n * n);
        for i in 0..n {
            for j in 0..n {
                let mut entry = right[i * n + j];
                if self.root.is_none() {
                    // The inverse of `left` changes its sign between the halves of a column.
                    let (mut upper, mut lower) = (zero, zero);
                    for (l, m) in (0..n / 2).zip(n / 2..) {
                        upper = algebra.add_product(upper, right[i * n + l], left[inverse_entry(n, l, j).0]);
                        lower = algebra.add_product(lower, right[i * n + m], left[inverse_entry(n, m, j).0]);
                    }
                    entry = if 2 * j < n { algebra.sub(upper, lower) } else { algebra.sub(lower, upper) };
                } else if self.step.to_f64().is_sign_negative() {
                    // The sign survives where the double underflows.
                    let (place, flips) = inverse_entry(n, i, j);
                    entry = if flips { algebra.sub(zero, right[place]) } else { right[place] };
                }
                matrix.push(algebra.times(entry, powers[n - 1 + j - i]));
            }
        }
        matrix
    }
}

/// Adds to `pair` the next coefficient of the product of a series and two neighbouring entries of the solutions.
#[inline(always)]
fn convolve<K: Copy, G: Algebra<K>>(
    algebra: &G,
    pair: &mut [G::Entry; 2],
    series: &Series<K>,
    known: &[G::Entry],
    n: usize,
    place: usize,
) {
    let (k, [mut first, mut second]) = (known.len() / (n * n), *pair);
    // The lags rise from 1 or more, so at most k of them reach a known coefficient.
    let mut count = series.len().min(k);
    while count > 0 && series[count - 1].0 > k {
        count -= 1;
    }
    for &(lag, factor) in series[..count].iter().rev() {
        let earlier = &known[(k - lag) * n * n + place..][..2];
        first = algebra.add_times(first, earlier[0], factor);
        second = algebra.add_times(second, earlier[1], factor);
    }
    *pair = [first, second];
}

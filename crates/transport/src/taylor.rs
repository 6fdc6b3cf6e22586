//! The Taylor kernel: the transfer matrix of a piece.

use smallvec::{SmallVec, smallvec};
use titchmarsh_numbers::Analytic;

use crate::{Algebra, Piece};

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

    /// The same with ν given apart, so that a constant one unrolls the loops.
    #[inline(always)]
    pub(crate) fn expand_at<G: Algebra<K>>(&self, nu: usize, algebra: &G, terms: usize) -> Vec<G::Entry> {
        let mut z = vec![[algebra.constant(0.0); 2]; (terms + 1) * 2 * nu * nu];
        self.expand_in(nu, algebra, &mut z);
        z.into_flattened()
    }

    /// Fills `z` with the same. `C` columns at a time stay in registers, and it must divide n.
    #[inline(always)]
    pub(crate) fn expand_in<G: Algebra<K>, const C: usize>(
        &self,
        nu: usize,
        algebra: &G,
        z: &mut [[G::Entry; C]],
    ) {
        let (n, row) = (2 * nu, 2 * nu / C);
        z[..n * row].fill([algebra.constant(0.0); C]);
        for j in 0..n {
            z[j * row + j / C][j % C] = algebra.constant(1.0);
        }
        self.continue_in(nu, algebra, z, 1);
    }

    /// The same from the coefficient `first` on.
    #[inline(always)]
    pub(crate) fn continue_in<G: Algebra<K>, const C: usize>(
        &self,
        nu: usize,
        algebra: &G,
        z: &mut [[G::Entry; C]],
        first: usize,
    ) {
        let (n, b, zero) = (2 * nu, self.root.unwrap_or(1), algebra.constant(0.0));
        let (row, square) = (n / C, n * (n / C));
        let (q, weight, middle) = (&self.lower[0][..], &self.weight[..], &self.lower[1..nu]);
        let has_middle = middle.iter().any(|series| !series.is_empty());
        // k ζ_k = Σ_l A_l ζ_{k−l}, where the ones of the system have the lag b and the value ±b.
        for k in first..z.len() / square {
            let (known, new) = z.split_at_mut(k * square);
            let (upper, last) = new[..square].split_at_mut(square - row);
            if k < b {
                upper.fill([zero; C]);
            } else {
                let next = &known[(k - b) * square + row..][..square - row];
                for place in 0..square - row {
                    for c in 0..C {
                        upper[place][c] = algebra.times_ratio(next[place][c], place >= nu * row, b, k);
                    }
                }
            }
            for column in 0..row {
                let mut sums = [zero; C];
                convolve(algebra, &mut sums, weight, known, (k, square), column);
                for c in 0..C {
                    sums[c] = algebra.sub_mu_times(zero, sums[c]);
                }
                convolve(algebra, &mut sums, q, known, (k, square), column);
                for c in 0..C {
                    last[column][c] = algebra.div_count(sums[c], k);
                }
            }
            if !has_middle && self.leading.is_none() {
                continue;
            }
            // Row n − 1 − a takes p_a times row a. For a = ν that is 1/p_ν, in place of a one.
            for (a, series) in (1..)
                .zip(middle.iter().chain(&self.leading))
                .filter(|(a, series)| *a == nu || !series.is_empty())
            {
                for column in 0..row {
                    let (mut sums, entries) = ([zero; C], &mut upper[(n - 1 - a) * row + column]);
                    convolve(algebra, &mut sums, series, known, (k, square), a * row + column);
                    for c in 0..C {
                        let term = algebra.div_count(sums[c], k);
                        entries[c] = if a < nu { algebra.add(entries[c], term) } else { term };
                    }
                }
            }
        }
    }

    /// The matrix, by rows, that takes z from the left end of the piece to the right end.
    #[inline(always)]
    pub fn transfer<G: Algebra<K>>(&self, algebra: &G, terms: usize) -> Vec<G::Entry> {
        self.transfer_in::<G, 2>(self.nu, algebra, terms, &mut Vec::new()).to_vec()
    }

    /// The same in memory that may have been used before.
    #[inline(always)]
    pub(crate) fn transfer_in<'a, G: Algebra<K>, const C: usize>(
        &self,
        nu: usize,
        algebra: &G,
        terms: usize,
        room: &'a mut Vec<[G::Entry; C]>,
    ) -> &'a [G::Entry] {
        let (square, zero) = (2 * nu * (2 * nu / C), algebra.constant(0.0));
        let length = (terms.max(2) + 1) * square;
        room.resize(room.len().max(length), [zero; C]);
        let z = &mut room[..length];
        self.expand_in(nu, algebra, z);
        self.summed(nu, algebra, z)
    }

    /// The transfer matrix from three or more Taylor coefficients, which it overwrites.
    #[inline(always)]
    pub(crate) fn summed<'a, G: Algebra<K>, const C: usize>(
        &self,
        nu: usize,
        algebra: &G,
        z: &'a mut [[G::Entry; C]],
    ) -> &'a [G::Entry] {
        let (square, zero) = (2 * nu * (2 * nu / C), algebra.constant(0.0));
        // The values at s = −1 and s = 1 take the place of the first two coefficients, and the matrix that of the third.
        for place in 0..square {
            let [mut even, mut odd] = [[zero; C]; 2];
            let pairs = z.chunks_exact(2 * square);
            if let Some(last) = pairs.remainder().get(place) {
                even = *last;
            }
            for pair in pairs.rev() {
                for c in 0..C {
                    even[c] = algebra.add(even[c], pair[place][c]);
                    odd[c] = algebra.add(odd[c], pair[square + place][c]);
                }
            }
            for c in 0..C {
                z[place][c] = algebra.sub(even[c], odd[c]);
                z[square + place][c] = algebra.add(even[c], odd[c]);
            }
        }
        let (ends, matrix) = z[..3 * square].as_flattened_mut().split_at_mut(8 * nu * nu);
        self.join(2 * nu, algebra, ends.split_at_mut(4 * nu * nu), matrix);
        matrix
    }

    /// Writes the transfer matrix, from ζ at s = −1 and at s = 1. At a singular end only the latter is used.
    #[inline(always)]
    fn join<G: Algebra<K>>(
        &self,
        n: usize,
        algebra: &G,
        (left, right): (&mut [G::Entry], &mut [G::Entry]),
        matrix: &mut [G::Entry],
    ) {
        let zero = algebra.constant(0.0);
        // Entry (i, j) of the matrix for z is h^(j − i) times that for ζ.
        let mut powers: SmallVec<[K; 7]> = smallvec![K::one(); 2 * n - 1];
        for d in 1..n {
            powers[n - 1 + d] = powers[n - 2 + d] * self.step;
            powers[n - 1 - d] = powers[n - 1 + d].recip();
        }
        if self.root.is_none() {
            // The columns of the inverse of `left` take its place.
            left.reverse();
            for (j, column) in left.chunks_exact_mut(n).enumerate() {
                for entry in &mut column[if 2 * j < n { n / 2..n } else { 0..n / 2 }] {
                    *entry = algebra.sub(zero, *entry);
                }
            }
        }
        for i in 0..n {
            for j in 0..n {
                let mut entry = right[i * n + j];
                if self.root.is_none() {
                    entry = algebra.dot(&right[i * n..][..n], &left[j * n..][..n]);
                } else if self.step.to_f64().is_sign_negative() {
                    // The sign survives where the double underflows.
                    let (place, flips) = inverse_entry(n, i, j);
                    entry = if flips { algebra.sub(zero, right[place]) } else { right[place] };
                }
                matrix[i * n + j] = algebra.times(entry, powers[n - 1 + j - i]);
            }
        }
    }
}

/// Adds to `sums` coefficient k of the product of a series and some neighbouring entries of the solutions.
#[inline(always)]
fn convolve<K: Analytic, G: Algebra<K>, const C: usize>(
    algebra: &G,
    sums: &mut [G::Entry; C],
    series: &[(usize, K)],
    known: &[[G::Entry; C]],
    (k, square): (usize, usize),
    place: usize,
) {
    // The lags rise from 1 or more, so at most k of them reach a known coefficient.
    for &(lag, factor) in series[..series.len().min(k)].iter().rev() {
        if let Some(earlier) = known.get((k * square + place).wrapping_sub(lag * square)) {
            for c in 0..C {
                sums[c] = algebra.add_times(sums[c], earlier[c], factor);
            }
        }
    }
}

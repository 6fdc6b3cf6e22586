//! The step of a system, from the sums of the even and of the odd Taylor terms of its [`Flow`].
//!
//! Their sum R and their difference L are the solutions at the two ends, so the transfer matrix is R L⁻¹. Both are
//! symplectic, which makes their inverses free. At a singular end the series starts there, and R is all.

use titchmarsh_numbers::{Amplitude, Cx, Field, LargeMatrix, Packed, Read, Real};

use crate::flow::{Layers, Terms};
use crate::{Flow, inverse_entry};

/// The two sums as polynomials in μ/radius, for values of λ that share SIMD lanes.
#[derive(Clone, Debug)]
pub(crate) struct FlowTable {
    /// Those of one entry after the other.
    coefficients: Vec<f64>,
    length: usize,
    inverse_radius: f64,
}

impl FlowTable {
    /// The table of an equation of the given order, whose exponents times the half-length stay below `reach`.
    #[inline(never)]
    pub(crate) fn new(flow: &Flow<f64>, order: usize, [radius, reach]: [f64; 2], terms: Terms) -> Self {
        // The coefficient of μ^d begins with the power d · order − (order − 1) of x.
        let (mut powers, mut term) = (order, 1.0);
        while term > f64::EPSILON / 64.0 {
            (powers, term) = (powers + 1, term * reach / (powers + 1 - order) as f64);
        }
        let length = (powers + order).div_ceil(order);
        let layers = Layers {
            firsts: (0..length).map(|d| (d * order).saturating_sub(order - 1)).collect(),
            mixing: (1..length).map(|d| (d, d - 1, radius)).collect(),
        };
        let (all, entries) = (flow.layers(&layers, terms, 2), 2 * flow.n * flow.n);
        let coefficients = (0..entries * length).map(|k| all[k % length * entries + k / length]).collect();
        Self { coefficients, length, inverse_radius: 1.0 / radius }
    }

    /// The two sums at μ.
    #[inline(never)]
    pub(crate) fn sums<A: Amplitude>(&self, mu: A) -> Vec<A> {
        let mut sums = vec![A::zero(); self.coefficients.len() / self.length];
        let mut powers = vec![A::one(); self.length];
        A::Part::vectorized(
            #[inline(always)]
            || {
                for d in 1..self.length {
                    powers[d] = powers[d - 1] * mu.times(A::Part::from_f64(self.inverse_radius));
                }
                let polynomials = self.coefficients.chunks_exact(self.length);
                for (entry, polynomial) in sums.iter_mut().zip(polynomials) {
                    let mut sum = A::zero();
                    for (&power, &c) in powers.iter().zip(polynomial).rev() {
                        sum = sum.add_times(power, A::Part::from_f64(c));
                    }
                    *entry = sum;
                }
            },
        );
        sums
    }
}

impl<T: Real> Flow<T> {
    /// Writes the matrix, by rows, that takes z from the left end of the stretch to the right end.
    #[inline(never)]
    pub(crate) fn transfer<A: Amplitude>(&self, mut sums: Vec<A>, matrix: &mut [A]) {
        let (n, (right, left)) = (self.n, sums.split_at_mut(self.n * self.n));
        A::Part::vectorized(
            #[inline(always)]
            || {
                for (even, odd) in right.iter_mut().zip(left.iter_mut()) {
                    (*even, *odd) =
                        (*even + *odd, if self.root.is_some() { *even + *odd } else { *even - *odd });
                }
                if self.root.is_some() {
                    for (k, entry) in matrix.iter_mut().enumerate() {
                        let (place, flips) =
                            if self.is_backward { inverse_entry(n, k / n, k % n) } else { (k, false) };
                        *entry = if flips { -right[place] } else { right[place] };
                    }
                    return;
                }
                // Column j of the inverse is row n − 1 − j of L reversed, with other signs in one half.
                for (i, row) in right.chunks_exact(n).enumerate() {
                    for (j, other) in left.chunks_exact(n).rev().enumerate() {
                        let mut sums = [A::zero(); 2];
                        for c in 0..n / 2 {
                            sums[0] = sums[0].add_product(row[c], other[n - 1 - c]);
                            sums[1] = sums[1].add_product(row[n - 1 - c], other[c]);
                        }
                        matrix[i * n + j] = if 2 * j < n { sums[0] - sums[1] } else { sums[1] - sums[0] };
                    }
                }
            },
        );
    }
}

impl Flow<f64> {
    /// Carries many solutions across the stretch. For a real λ two products with them cost what the transfer matrix
    /// and one product would, and for any other less.
    #[inline(never)]
    pub(crate) fn carry(
        &self,
        mu: Cx<f64>,
        terms: Terms,
        leftwards: bool,
        basis: LargeMatrix,
    ) -> LargeMatrix {
        let (n, all) = (self.n, self.layers(&Layers::of(mu, None), terms, 2));
        // A matrix by rows is its transpose by columns.
        let transposed = |sign: f64| {
            let mut parts = all.chunks(2 * n * n).map(|layer| {
                layer.iter().zip(&layer[n * n..]).map(|(even, odd)| even + sign * odd).collect::<Vec<_>>()
            });
            LargeMatrix::new(n, parts.next().unwrap_or_default(), parts.next().unwrap_or_default())
        };
        let mirrored = |mut z: LargeMatrix, negated: usize| {
            z.map_columns(|column| {
                column.reverse();
                column[negated..][..n / 2].iter_mut().for_each(|entry| *entry = -*entry);
            });
            z
        };
        let to_end = |sign: f64, z: LargeMatrix| transposed(sign).times(Read::Transposed, &z);
        let from_end =
            |sign: f64, z: LargeMatrix| mirrored(transposed(sign).times(Read::Plain, &mirrored(z, 0)), n / 2);
        match self.root {
            Some(_) if leftwards == self.is_backward => to_end(1.0, basis),
            Some(_) => from_end(1.0, basis),
            None if leftwards => to_end(-1.0, from_end(1.0, basis)),
            None => to_end(1.0, from_end(-1.0, basis)),
        }
    }
}

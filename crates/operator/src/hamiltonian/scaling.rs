//! The scaling that balances the flow of a system, by Osborne's iteration.
//!
//! U_a is multiplied by a root r_a and V_a divided by it, which keeps the symplectic form. The column of U_a holds the
//! same sizes as the row of V_a, so the flow is balanced when the rows of U_a and V_a have equal sums.

use titchmarsh_numbers::{Cx, Square};

/// Rows are balanced when their sums are within this factor.
const BALANCED: f64 = 1.05;
/// The iteration spreads along a chain of ν entries in about ν² sweeps.
const MAX_SWEEPS: usize = 2000;
/// The roots stay between this and its reciprocal, which leaves room for their products.
const RANGE: f64 = 1e70;

/// Bounds on the entries of F that are not zero, each with its row and column.
#[derive(Clone, Debug)]
pub struct Magnitudes {
    /// m.
    pub size: usize,
    /// By rows.
    pub entries: Vec<(usize, usize, f64)>,
}

impl Magnitudes {
    /// The moduli of a matrix.
    pub fn of(flow: &Square<Cx<f64>>) -> Self {
        let n = flow.size();
        let all = (0..n * n).map(|k| (k / n, k % n, flow[(k / n, k % n)].abs()));
        Self { size: n / 2, entries: all.filter(|entry| entry.2 != 0.0).collect() }
    }

    /// The sum of each row, when z_j is multiplied by `roots[j]`.
    pub fn row_sums(&self, roots: &[f64]) -> Vec<f64> {
        let (n, mut sums) = (roots.len(), vec![0.0; roots.len()]);
        self.entries.iter().for_each(|&(i, j, size)| sums[i] += size * roots[i] * roots[n - 1 - j]);
        sums
    }

    /// The largest of them, which bounds the norm of the flow.
    pub fn rate(&self, roots: &[f64]) -> f64 {
        self.row_sums(roots).into_iter().fold(0.0, f64::max)
    }

    /// One sweep, which takes each sum for what `seen` makes of it. Returns whether all were balanced.
    pub fn sweep(&self, roots: &mut [f64], seen: impl Fn(f64) -> f64) -> bool {
        let (n, sums, mut is_balanced) = (roots.len(), self.row_sums(roots), true);
        for a in 0..self.size {
            let factor =
                seen(sums[n - 1 - a]).min(f64::MAX).sqrt().sqrt() / seen(sums[a]).min(f64::MAX).sqrt().sqrt();
            let root = (roots[a] * factor).clamp(1.0 / RANGE, RANGE);
            is_balanced &= (1.0 / BALANCED..BALANCED).contains(&(root / roots[a]).powi(4));
            (roots[a], roots[n - 1 - a]) = (root, 1.0 / root);
        }
        is_balanced
    }

    /// Balances the rows whose sums exceed a positive rate.
    pub fn settle(&self, roots: &mut [f64], floor: f64) {
        let _ = (0..MAX_SWEEPS).any(|_| self.sweep(roots, |sum| sum.max(floor)));
    }

    /// The roots for solutions that change at no less than a positive rate.
    pub fn roots(&self, floor: f64) -> Vec<f64> {
        let (m, n) = (self.size, 2 * self.size);
        let mut roots = vec![1.0; n];
        // The entry that gives U_a its derivative starts at that rate.
        for &(a, j, size) in self.entries.iter().rev().filter(|entry| entry.0 < m && entry.2.is_normal()) {
            if j == n - 1 - a || a < j && j < m && roots[a] == 1.0 {
                let root = if j < m { floor * roots[j] / size } else { (floor / size).sqrt() };
                roots[a] = root.clamp(1.0 / RANGE, RANGE);
                roots[n - 1 - a] = 1.0 / roots[a];
            }
        }
        self.settle(&mut roots, floor);
        roots
    }
}

#[test]
fn a_chain_is_balanced_at_its_root() {
    let entries = vec![(0, 1, 1.0), (1, 2, 1.0), (2, 3, 1.0), (3, 0, 1e24)];
    let chain = Magnitudes { size: 2, entries };
    assert!((chain.rate(&chain.roots(1e-9)) / 1e6 - 1.0).abs() < 0.1);
}

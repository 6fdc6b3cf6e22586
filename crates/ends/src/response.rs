//! How the decaying solutions of a frozen system respond to a change of its flow.
//!
//! A change δF couples the exponents k and l by y_kᵀ δF x_l, for left and right eigenvectors y and x, and closes the gap
//! when that is as large as √(g_k g_l), where g is an exponent's distance from the other group. So each row and each
//! column of F has a weight of its own, and a channel far from its threshold may change much more than one near it.

use titchmarsh_numbers::{Analytic, Cx, Lu, Square};
use titchmarsh_operator::{Exponents, Hamiltonian, Magnitudes};
use titchmarsh_transport::Coupled;

/// A frozen flow is balanced down to this rate.
pub const LEAST_RATE: f64 = 1e-60;

/// The frozen exponents of a system, as far as a plan needs them.
#[derive(Clone, Debug)]
pub struct Response {
    /// The largest exponent.
    pub top: f64,
    /// The least rate of decay.
    pub decay: f64,
    /// The least distance between a decaying and a growing exponent.
    pub gap: f64,
    /// The most that λ must change to move an exponent by its own size.
    pub stiffness: f64,
    rows: Vec<f64>,
    columns: Vec<f64>,
}

impl Response {
    /// From the exponents of a flow in which z_j is multiplied by `roots[j]`.
    pub fn new(exponents: &Exponents, roots: &[f64]) -> Self {
        let (n, right) = (roots.len(), &exponents.vectors);
        let (left, gaps): (_, Vec<f64>) =
            (Lu::new(right.clone()).inverse(), (0..n).map(|k| exponents.gap(k)).collect());
        let weight = |entry: &dyn Fn(usize) -> Cx<f64>| {
            let sum: f64 = (0..n).map(|k| 2.0 * entry(k).norm_sqr() / gaps[k]).sum();
            if sum.is_nan() { f64::INFINITY } else { sum.sqrt() }
        };
        Self {
            top: exponents.top,
            decay: exponents.decay(),
            gap: gaps.iter().copied().fold(f64::INFINITY, f64::min),
            stiffness: f64::INFINITY,
            rows: (0..n).map(|i| weight(&|k| left[(k, i)]) * roots[i]).collect(),
            columns: (0..n).map(|j| weight(&|k| right[(j, k)]) / roots[j]).collect(),
        }
    }

    /// For these values of the coefficients.
    pub(crate) fn frozen(system: &Hamiltonian, lambda: Cx<f64>, value: &dyn Fn(usize) -> f64) -> Self {
        let (flow, n): (Square<Cx<f64>>, _) = (system.flow(lambda, value), 2 * system.size);
        let magnitudes = Magnitudes::of(&flow);
        let roots = magnitudes.roots(LEAST_RATE);
        let Some(exponents) = Exponents::new(&flow, &roots) else {
            let (top, unbounded) = (magnitudes.rate(&roots), vec![f64::INFINITY; n]);
            return Self {
                top,
                decay: 0.0,
                gap: 0.0,
                stiffness: f64::INFINITY,
                rows: unbounded.clone(),
                columns: unbounded,
            };
        };
        let stiffness = |k: usize| {
            let entry = |j: usize| exponents.vectors[(j, k)].scale(1.0 / roots[j]);
            let weighed = system.elements.iter().filter(|own| own.has_lambda).map(|own| {
                let form = (entry(n - 1 - own.row).conj() * entry(own.column)).re;
                own.in_hamiltonian(system.size).2 * value(own.term) * form
            });
            0.5 * exponents.values[k].abs() / weighed.sum::<f64>().max(0.0)
        };
        Self { stiffness: (0..n).map(stiffness).fold(0.0, f64::max), ..Self::new(&exponents, &roots) }
    }

    /// At the centre of a cell. For most channels the eigenvalues of q give it for every λ.
    pub(crate) fn on(cell: &Coupled, lambda: Cx<f64>) -> Self {
        let Some((q, weight, inverse)) = cell.adiabatic() else {
            return Self::frozen(&cell.system, lambda, &|term| cell.centre(term));
        };
        let m = q.values.len();
        let lowest: Vec<_> = q.values.iter().map(|&level| Cx::real(level) - lambda.scale(weight)).collect();
        let sizes: Vec<f64> = lowest.iter().map(|own| own.abs()).collect();
        let (least, most) =
            sizes.iter().fold((f64::INFINITY, 0.0_f64), |(lo, hi), &own| (lo.min(own), hi.max(own)));
        let decay = lowest.iter().map(|own| own.scale(inverse).sqrt().re.abs()).fold(f64::INFINITY, f64::min);
        let part = |a: usize, k: usize| {
            if q.vectors[(a, k)] == 0.0 { 0.0 } else { q.vectors[(a, k)].powi(2) / sizes[k] }
        };
        let of_u = (0..m).map(|a| (0..m).map(|k| part(a, k)).sum::<f64>().sqrt());
        let columns: Vec<f64> = of_u.chain(std::iter::repeat_n(1.0 / inverse.sqrt(), m)).collect();
        // All decaying exponents lie in one quadrant, so no two are nearer to opposite than the least and itself.
        let (top, gap) =
            ((most * inverse).sqrt(), (least * inverse).sqrt() * if m > 1 { 2_f64.sqrt() } else { 2.0 });
        let decay = if decay.is_finite() { decay } else { 0.0 };
        Self {
            top,
            decay,
            gap,
            stiffness: most / weight,
            rows: columns.iter().rev().copied().collect(),
            columns,
        }
    }

    /// The part of the gap that changes of these sizes, each with its row and column, could close.
    pub fn to(&self, changes: impl Iterator<Item = (usize, usize, f64)>) -> f64 {
        let mut sums = vec![0.0; self.rows.len()];
        for (i, j, size) in changes.filter(|change| change.2 != 0.0) {
            sums[i] += size * self.rows[i] * self.columns[j];
        }
        let known = |&sum: &f64| if sum.is_nan() { f64::INFINITY } else { sum };
        sums.chunks(sums.len() / 2).map(|half| half.iter().map(known).fold(0.0, f64::max)).sum()
    }

    /// The same for a change of each coefficient, at |λ| = `modulus`.
    pub(crate) fn to_coefficients(
        &self,
        system: &Hamiltonian,
        modulus: f64,
        change: &dyn Fn(usize) -> f64,
    ) -> f64 {
        self.to(system.elements.iter().map(|own| {
            (
                own.row,
                own.column,
                own.factor.abs() * change(own.term) * if own.has_lambda { modulus } else { 1.0 },
            )
        }))
    }
}

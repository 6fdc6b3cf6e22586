//! How the decaying solutions of a frozen system respond to a change of its flow.
//!
//! A change δF couples the exponents k and l by y_kᵀ δF x_l, for left and right eigenvectors y and x, and closes the gap
//! when that is as large as √(g_k g_l), where g is an exponent's distance from the other group. So each row and each
//! column of F has a weight of its own, and a channel far from its threshold may change much more than one near it.

use smallvec::{SmallVec, smallvec};
use titchmarsh_numbers::{Analytic, Cx, Lu, Square};
use titchmarsh_operator::{Eigensystem, Exponents, Hamiltonian, Magnitudes};
use titchmarsh_transport::{Coupled, Potential};

/// A frozen flow is balanced down to this rate.
pub const LEAST_RATE: f64 = 1e-60;

/// Couplings below this part of the distances from λ move those by no more than this part, by Ostrowski's theorem.
const WEAK: f64 = 0.05;
/// Without eigenvectors a channel's weight may be too large by about the ratio of the couplings to a row, so up to this.
const LOOSE: f64 = 16.0;

/// For q − λ w: the least and the greatest modulus of an eigenvalue, the least real part of their roots, and for each
/// channel a bound on its diagonal entry of |q − λ w|⁻¹.
fn adiabatic(q: &Potential, lambda: Cx<f64>) -> ([f64; 3], Vec<f64>) {
    let modulus = |level: f64| (Cx::real(level) - lambda).abs();
    let extremes = |levels: &[f64]| {
        let (least, most) = (levels.iter().map(|&level| modulus(level)))
            .fold((f64::INFINITY, 0.0_f64), |(lo, hi), own| (lo.min(own), hi.max(own)));
        let lowest = levels.iter().copied().fold(f64::INFINITY, f64::min);
        [least, most, (Cx::real(lowest) - lambda).sqrt().re.abs()]
    };
    let mut sizes: Vec<f64> = q.diagonal.iter().map(|&level| modulus(level)).collect();
    // For each row the sum of its couplings over the distances, and that of their squares.
    let mut rows = vec![(0.0, 0.0); sizes.len()];
    for &(a, b, entry) in &q.couplings {
        rows[a] = (rows[a].0 + entry.abs() / (sizes[a].sqrt() * sizes[b].sqrt()), rows[a].1 + entry * entry);
    }
    if rows.iter().all(|row| row.0 <= WEAK) {
        let ([least, most, decay], part) =
            (extremes(&q.diagonal), rows.iter().map(|row| row.0).fold(0.0, f64::max));
        sizes.iter_mut().for_each(|size| *size = 1.0 / (*size * (1.0 - part)));
        return ([least * (1.0 - part), most * (1.0 + part), decay * (1.0 - part)], sizes);
    }
    let strongest = rows.iter().map(|row| row.1).fold(0.0, f64::max);
    let is_even =
        rows.iter().zip(&sizes).all(|(row, size)| strongest <= LOOSE * LOOSE * (row.1 + size * size));
    if let Some(found @ [least, ..]) = is_even.then(|| q.levels()).flatten().map(extremes) {
        // A channel's eigenvalues have its diagonal entry d as their mean, and the squares of its couplings as their
        // variance σ². By Cauchy's inequality the mean I of their reciprocals has d I ≤ 1 + σ √(I/least).
        for (size, row) in sizes.iter_mut().zip(&rows) {
            let half = 0.5 * (row.1 / least).sqrt() / *size;
            *size = (half + (half * half + 1.0 / *size).sqrt()).powi(2).min(1.0 / least);
        }
        return (found, sizes);
    }
    let Eigensystem { values, vectors } = q.eigensystem();
    for (a, size) in sizes.iter_mut().enumerate() {
        let parts = (0..values.len()).filter(|&k| vectors[(a, k)] != 0.0);
        *size = parts.map(|k| vectors[(a, k)].powi(2) / modulus(values[k])).sum();
    }
    (extremes(values), sizes)
}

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
        let (([least, most, decay], inverses), m) = (adiabatic(q, lambda.scale(weight)), q.diagonal.len());
        let (of_u, decay) = (inverses.into_iter().map(f64::sqrt), decay * inverse.sqrt());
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
        let mut sums: SmallVec<[f64; 8]> = smallvec![0.0; self.rows.len()];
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

//! The exponents of a frozen system, and which of them decay for Im λ ≥ 0.
//!
//! A solution y exp(s x) has 2 Re s · Im(U* V) = −Im λ · y* A y. So a wave decays for λ + i0 if its flux Im(U* V) is
//! positive, and that decides wherever the real part is too small to be trusted.

use titchmarsh_numbers::{Analytic, Cx, Square};

use super::Schur;

/// An exponent is a wave if its real part is below this part of it,
const ON_THE_AXIS: f64 = 1e-8;
/// or below this part of the largest, which is the rounding of all.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// A rate of decay below this part of its exponent may be the error of the root.
const ROOT_ERROR: f64 = 1e-12;

/// The eigenvalues of a balanced flow.
#[derive(Clone, Debug)]
pub struct Exponents {
    /// All 2m.
    pub values: Vec<Cx<f64>>,
    /// Which of them decay.
    pub decays: Vec<bool>,
    /// Their unit vectors, by columns.
    pub vectors: Square<Cx<f64>>,
    /// The largest modulus.
    pub top: f64,
    /// How many are waves.
    pub waves: usize,
    form: Schur,
}

impl Exponents {
    /// Those of a flow in which z_j is multiplied by `roots[j]`, if just half of them decay.
    pub fn new(flow: &Square<Cx<f64>>, roots: &[f64]) -> Option<Self> {
        Self::continued(flow, roots, &[])
    }

    /// The same where those count as decaying that are nearer to one of `near`, if there are any, than to its opposite.
    /// That serves for complex x, and on any sheet of λ.
    pub fn continued(flow: &Square<Cx<f64>>, roots: &[f64], near: &[Cx<f64>]) -> Option<Self> {
        let n = flow.size();
        let form = Schur::new(Square::from_fn(n, |i, j| flow[(i, j)].scale(roots[i] / roots[j])))?;
        let values: Vec<_> = (0..n).map(|k| form.triangle[(k, k)]).collect();
        let (top, vectors) = (values.iter().map(|s| s.abs()).fold(0.0, f64::max), form.eigenvectors(1e-9));
        let is_wave = |s: Cx<f64>| s.re.abs() <= ON_THE_AXIS * s.abs() + ROUNDING * top;
        let flux =
            |k: usize| (0..n / 2).map(|a| (vectors[(a, k)].conj() * vectors[(n - 1 - a, k)]).im).sum::<f64>();
        let distance =
            |s: Cx<f64>| near.iter().map(|&own| (s - own).norm_sqr()).fold(f64::INFINITY, f64::min);
        let decays = |(k, &s): (usize, &Cx<f64>)| match near {
            [_, ..] => distance(s) < distance(-s),
            _ if is_wave(s) => flux(k) > 0.0,
            _ => s.re < 0.0,
        };
        let decays: Vec<bool> = values.iter().enumerate().map(decays).collect();
        let waves = values.iter().filter(|&&s| is_wave(s)).count();
        let is_split = decays.iter().filter(|&&decays| decays).count() == n / 2;
        is_split.then_some(Self { values, decays, vectors, top, waves, form })
    }

    /// The least rate at which a solution surely decays or grows.
    pub fn decay(&self) -> f64 {
        let sure = |s: &Cx<f64>| (s.re.abs() - ROOT_ERROR * s.abs() - ROUNDING * self.top).max(0.0);
        self.values.iter().map(sure).fold(f64::INFINITY, f64::min)
    }

    /// The distance of one exponent from the nearest of the other kind.
    pub fn gap(&self, k: usize) -> f64 {
        let others = (0..self.values.len()).filter(|&l| self.decays[l] != self.decays[k]);
        others.map(|l| (self.values[l] - self.values[k]).magnitude()).fold(f64::INFINITY, f64::min)
    }

    /// A unitary matrix whose first m columns span the decaying solutions.
    pub fn into_basis(mut self) -> Square<Cx<f64>> {
        self.form.reorder(&self.decays);
        self.form.vectors
    }
}

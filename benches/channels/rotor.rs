//! An atom and a rigid homonuclear rotor, in the close-coupling equations of Arthurs and Dalgarno.
//!
//! The channels are the pairs (j, l) of even j and l that couple to the total J, by rising j. Then
//! q = B j(j + 1) + l(l + 1)/x² + V_0(x) + V_2(x) P_2(cos θ), where both V are of Morse's form.

use titchmarsh::{Coefficient, DMatrix, Problem, Result};

/// The hard wall, at which M is taken.
pub const LEFT: f64 = 5.0;
const TOTAL: i32 = 10;
const ISOTROPIC: &str = "4*exp(12-2*x) - 8*exp(6-x)";
const ANISOTROPIC: &str = "2*exp(12-2*x) - 1.6*exp(6-x)";

/// The same V_0 and V_2.
pub fn potentials(x: f64) -> [f64; 2] {
    let fall = (6.0 - x).exp();
    [(4.0 * fall - 8.0) * fall, (2.0 * fall - 1.6) * fall]
}

pub struct Rotor {
    pub thresholds: Vec<f64>,
    pub orbitals: Vec<i32>,
    /// The matrix of P_2(cos θ).
    pub coupling: DMatrix<f64>,
}

fn factorial(k: i32) -> f64 {
    (1..=k).map(f64::from).product()
}

fn sign(k: i32) -> f64 {
    if k % 2 == 0 { 1.0 } else { -1.0 }
}

/// Racah's Δ.
fn triangle([a, b, c]: [i32; 3]) -> f64 {
    (factorial(a + b - c) * factorial(a - b + c) * factorial(b + c - a) / factorial(a + b + c + 1)).sqrt()
}

/// The 3j symbol of a, 2 and b with no projections, for even a and b.
fn three_j(a: i32, b: i32) -> f64 {
    let half = (a + b + 2) / 2;
    sign(half) * triangle([a, 2, b]) * factorial(half)
        / [a, 2, b].map(|k| factorial(half - k)).iter().product::<f64>()
}

/// The 6j symbol, by Racah's sum.
fn six_j([a, b, c]: [i32; 3], [d, e, f]: [i32; 3]) -> f64 {
    let triads = [[a, b, c], [a, e, f], [d, b, f], [d, e, c]];
    let (below, above) =
        (triads.map(|own| own.iter().sum::<i32>()), [a + b + d + e, a + c + d + f, b + c + e + f]);
    let term = |t: i32| {
        let counts = below.iter().map(|sum| t - sum).chain(above.iter().map(|sum| sum - t));
        sign(t) * factorial(t + 1) / counts.map(factorial).product::<f64>()
    };
    let range = below.into_iter().fold(0, i32::max)..=above.into_iter().fold(i32::MAX, i32::min);
    triads.map(triangle).iter().product::<f64>() * range.map(term).sum::<f64>()
}

/// Percival and Seaton's coefficient of P_2.
fn percival_seaton((j, l): (i32, i32), (k, m): (i32, i32)) -> f64 {
    if (j - k).abs() > 2 || (l - m).abs() > 2 || j + k == 0 || l + m == 0 {
        return 0.0;
    }
    let dimensions: f64 = [j, l, k, m].map(|own| f64::from(2 * own + 1)).iter().product();
    sign(TOTAL) * dimensions.sqrt() * three_j(j, k) * three_j(l, m) * six_j([j, l, TOTAL], [m, k, 2])
}

impl Rotor {
    /// The first channels, for a rotational constant B.
    pub fn new(size: usize, constant: f64) -> Self {
        let level = |j: i32| ((TOTAL - j).abs()..=TOTAL + j).step_by(2).map(move |l| (j, l));
        let channels: Vec<_> = (0..).step_by(2).flat_map(level).take(size).collect();
        Self {
            thresholds: channels.iter().map(|&(j, _)| constant * f64::from(j * (j + 1))).collect(),
            orbitals: channels.iter().map(|own| own.1).collect(),
            coupling: DMatrix::from_fn(size, size, |a, b| {
                percival_seaton(channels[a.min(b)], channels[a.max(b)])
            }),
        }
    }

    pub fn size(&self) -> usize {
        self.thresholds.len()
    }

    /// l(l + 1).
    pub fn barrier(&self, a: usize) -> f64 {
        f64::from(self.orbitals[a] * (self.orbitals[a] + 1))
    }

    pub fn problem(&self) -> Result<Problem> {
        let n = self.size();
        let diagonal =
            |entry: &dyn Fn(usize) -> f64| DMatrix::from_fn(n, n, |a, b| if a == b { entry(a) } else { 0.0 });
        let q = Coefficient::sum([
            ("1", diagonal(&|a| self.thresholds[a])),
            ("1/x^2", diagonal(&|a| self.barrier(a))),
            (ISOTROPIC, diagonal(&|_| 1.0)),
            (ANISOTROPIC, self.coupling.clone()),
        ]);
        Problem::new(2, q)?.left(LEFT)
    }
}

//! The eigenvalues of a real symmetric matrix, by Jacobi's rotations.
//!
//! A coupling is dropped only beside its own two diagonal entries, so a channel at its threshold keeps its relative
//! accuracy next to one that is far above.

use titchmarsh_numbers::Square;

/// The digits double with each sweep.
const SWEEPS: usize = 40;

/// The eigenvalues, in no order, and their vectors by columns.
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Eigensystem {
    pub values: Vec<f64>,
    pub vectors: Square<f64>,
}

impl Eigensystem {
    /// That of a symmetric matrix.
    pub fn new(mut matrix: Square<f64>) -> Self {
        let size = matrix.size();
        let mut vectors = Square::diagonal(size, 1.0);
        for _ in 0..SWEEPS {
            let mut is_diagonal = true;
            for (a, b) in (0..size).flat_map(|b| (0..b).map(move |a| (a, b))) {
                let (first, second, coupling) = (matrix[(a, a)], matrix[(b, b)], matrix[(a, b)]);
                if !(coupling.abs() > f64::EPSILON * first.abs().sqrt() * second.abs().sqrt()) {
                    continue;
                }
                is_diagonal = false;
                let cotangent = 0.5 * (second - first) / coupling;
                let tangent = cotangent.signum() / (cotangent.abs() + cotangent.hypot(1.0));
                let cosine = 1.0 / tangent.hypot(1.0);
                let turn = |x: f64, y: f64| (cosine * (x - tangent * y), cosine * (tangent * x + y));
                for k in 0..size {
                    (matrix[(k, a)], matrix[(k, b)]) = turn(matrix[(k, a)], matrix[(k, b)]);
                    (vectors[(k, a)], vectors[(k, b)]) = turn(vectors[(k, a)], vectors[(k, b)]);
                }
                (0..size).for_each(|k| (matrix[(a, k)], matrix[(b, k)]) = (matrix[(k, a)], matrix[(k, b)]));
                (matrix[(a, a)], matrix[(b, b)]) = (first - tangent * coupling, second + tangent * coupling);
                (matrix[(a, b)], matrix[(b, a)]) = (0.0, 0.0);
            }
            if is_diagonal {
                break;
            }
        }
        Self { values: (0..size).map(|k| matrix[(k, k)]).collect(), vectors }
    }

    /// That of W^(−1/2) Q W^(−1/2), in the eigenvectors of a positive definite W.
    pub(super) fn of_pencil(q: &Square<f64>, weight: Square<f64>) -> Self {
        let Self { values, vectors } = Self::new(weight);
        let turned = &vectors.transpose() * &(q * &vectors);
        Self::new(Square::from_fn(values.len(), |i, k| {
            turned[(i, k)] / if i == k { values[k] } else { values[i].sqrt() * values[k].sqrt() }
        }))
    }

    /// The lowest eigenvalue, or −∞ if one is not a number.
    pub fn lowest(&self) -> f64 {
        let known = |&value: &f64| if value.is_nan() { f64::NEG_INFINITY } else { value };
        self.values.iter().map(known).fold(f64::INFINITY, f64::min)
    }
}

/// The first row at which the leading block of a symmetric matrix stops being positive definite, once this part of
/// each diagonal entry is added to it. With a positive part, rows of zeros pass.
pub(super) fn first_indefinite(mut matrix: Square<f64>, part: f64) -> Option<usize> {
    let size = matrix.size();
    for k in 0..size {
        matrix[(k, k)] += part * matrix[(k, k)].abs() + if part > 0.0 { 1e-300 } else { 0.0 };
    }
    (0..size).find(|&k| {
        for b in k + 1..size {
            let factor = matrix[(b, k)] / matrix[(k, k)];
            if factor != 0.0 {
                (b..size).for_each(|a| matrix[(a, b)] -= matrix[(a, k)] * factor);
            }
        }
        !(matrix[(k, k)] > 0.0)
    })
}

/// The second difference has the eigenvalues 2 − 2 cos(kπ/(n + 1)).
#[test]
fn the_second_difference_has_its_sines() {
    let difference = |shift: f64| {
        Square::from_fn(7, |a, b| if a == b { 2.0 - shift } else { -f64::from(a.abs_diff(b) == 1) })
    };
    let lowest = 2.0 - 2.0 * (std::f64::consts::PI / 8.0).cos();
    assert!((Eigensystem::new(difference(0.0)).lowest() - lowest).abs() < 1e-15);
    assert_eq!(first_indefinite(difference(lowest - 1e-6), 0.0), None);
    assert_eq!(first_indefinite(difference(lowest + 1e-6), 0.0), Some(6));
}

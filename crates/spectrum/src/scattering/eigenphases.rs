//! The eigenphases of a symmetric unitary matrix.
//!
//! Its real and imaginary parts are symmetric and commute, so real rotations make it diagonal. Each is Jacobi's, with the
//! angle that leaves least of one complex entry.

use num_complex::Complex64;
use titchmarsh_numbers::{Cx, Real, Square};

/// The digits double with each sweep.
const SWEEPS: usize = 40;

fn unit<S: Real>(x: S, y: S) -> (S, S) {
    let length = (x * x + y * y).sqrt();
    (x / length, y / length)
}

fn diagonalize<S: Real>(matrix: &mut Square<Cx<S>>, error: S) {
    let (size, half) = (matrix.size(), S::from_f64(0.5));
    let least = error.scale_by_two(-4).div_count(size) + S::epsilon();
    for _ in 0..SWEEPS {
        let mut is_diagonal = true;
        for (a, b) in (0..size).flat_map(|b| (0..b).map(move |a| (a, b))) {
            // A turn by φ leaves o cos 2φ − d sin 2φ, which is least where tan 4φ = 2 Re(o d*)/(|d|² − |o|²).
            let (o, d) = (matrix[(a, b)], (matrix[(a, a)] - matrix[(b, b)]).scale(half));
            let (x, y) = (d.norm_sqr() - o.norm_sqr(), (o * d.conj()).re.mul_count(2));
            let length = (x * x + y * y).sqrt();
            let (cosine, sine) = match (x < S::zero(), y < S::zero()) {
                _ if !(o.norm_sqr() > least * least && length > S::zero()) => continue,
                (false, _) => unit(length + x, y),
                (true, is_negative) => unit(y.abs(), if is_negative { x - length } else { length - x }),
            };
            is_diagonal &= !(o.abs() - (o.scale(cosine) - d.scale(sine)).abs() > least);
            let (cosine, sine) = unit(S::one() + cosine, sine);
            let turn =
                |x: Cx<S>, y: Cx<S>| (x.scale(cosine) + y.scale(sine), y.scale(cosine) - x.scale(sine));
            (0..size).for_each(|k| (matrix[(k, a)], matrix[(k, b)]) = turn(matrix[(k, a)], matrix[(k, b)]));
            (0..size).for_each(|k| (matrix[(a, k)], matrix[(b, k)]) = turn(matrix[(a, k)], matrix[(b, k)]));
        }
        if is_diagonal {
            break;
        }
    }
}

/// Writes the δ in (−π/2, π/2], rising, for which e^(2iδ) are the eigenvalues of the matrix with these entries. One that
/// is within the error of −π/2 counts as π/2.
pub(super) fn eigenphases<S: Real>(entry: impl Fn(usize, usize) -> Cx<S>, error: S, phases: &mut [S]) {
    let right_angle = S::pi() * S::from_f64(0.5);
    let phase = |z: Cx<S>| {
        Some(z.arg() * S::from_f64(0.5))
            .filter(|&phase| phase + right_angle > error * S::from_f64(0.25))
            .unwrap_or(right_angle)
    };
    if let [only] = phases {
        return *only = phase(entry(0, 0));
    }
    let mut matrix = Square::from_fn(phases.len(), entry);
    diagonalize(&mut matrix, error);
    phases.iter_mut().enumerate().for_each(|(k, own)| *own = phase(matrix[(k, k)]));
    phases.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
}

/// The same for a matrix with zeros for its closed channels, each of which gets NaN at the end. So do all if it failed.
pub fn phases_among(matrix: &[Complex64], error: f64, phases: &mut [f64]) {
    let size = phases.len();
    if size == 1 && error.is_finite() {
        return eigenphases(|_, _| matrix[0].into(), error, phases);
    }
    let is_open =
        |j: &usize| error.is_finite() && matrix[j * size..][..size].iter().any(|&z| z != Complex64::ZERO);
    let open: Vec<usize> = (0..size).filter(is_open).collect();
    phases.fill(f64::NAN);
    eigenphases(|a, b| matrix[open[a] * size + open[b]].into(), error, &mut phases[..open.len()]);
}

#[test]
fn phases_survive_a_reflection_also_where_they_are_equal_or_opposite() {
    let normal = [0.1, 0.7, -0.5, 0.3, 0.4];
    let reflection = |a: usize, b: usize| f64::from(a == b) - 2.0 * normal[a] * normal[b];
    for expected in
        [[-1.5, -0.3, 0.0, 0.3, 1.5], [-0.2, 0.4, 0.4, 0.4, 0.4 + 1e-9], [0.0, 0.0, 0.0, 1.0, 1.57]]
    {
        let term = |a, b, k: usize| Cx::cis(2.0 * expected[k]).scale(reflection(a, k) * reflection(b, k));
        let mut phases = [0.0; 5];
        eigenphases(|a, b| (1..5).fold(term(a, b, 0), |sum, k| sum + term(a, b, k)), 1e-15, &mut phases);
        assert!(phases.iter().zip(expected).all(|(a, b)| (a - b).abs() < 2e-15), "{phases:?}");
    }
}

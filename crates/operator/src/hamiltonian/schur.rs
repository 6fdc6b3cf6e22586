//! The Schur form of a complex matrix in doubles, by the QR iteration with one shift.
//!
//! The spectrum of a Hamiltonian matrix is symmetric, on which the usual shift can stall, so every few steps take
//! another.

use titchmarsh_numbers::{Analytic, Cx, Field, Square};

/// The most steps for one eigenvalue.
const MAX_STEPS: usize = 120;
/// Every so many steps have an exceptional shift.
const EXCEPTIONAL: usize = 8;
/// Entries below this part of the largest are dropped, so that their products do not underflow.
const NEGLIGIBLE: f64 = 1e-60;

type Complex = Cx<f64>;

/// A = Q T Q*.
#[derive(Clone, Debug)]
pub struct Schur {
    /// Q, which is unitary.
    pub vectors: Square<Complex>,
    /// T, which is upper triangular.
    pub triangle: Square<Complex>,
}

impl Schur {
    /// The form of a matrix, unless that is not finite.
    pub fn new(matrix: Square<Complex>) -> Option<Self> {
        let n = matrix.size();
        matrix.entries().iter().all(|entry| entry.is_finite()).then_some(())?;
        let least = NEGLIGIBLE * matrix.entries().iter().map(|entry| entry.magnitude()).fold(0.0, f64::max);
        let kept = |part: f64| if part.abs() < least { 0.0 } else { part };
        let triangle = Square::from_fn(n, |i, j| matrix[(i, j)].map(kept));
        let mut form = Self { vectors: Square::diagonal(n, Cx::one()), triangle };
        for j in 0..n {
            for i in (j + 2..n).rev() {
                form.rotate(i - 1, [form.triangle[(i - 1, j)], form.triangle[(i, j)]], j, n);
                form.triangle[(i, j)] = Cx::zero();
            }
        }
        let (mut last, mut steps) = (n - 1, 0);
        while last > 0 {
            let first = (1..=last).rev().find(|&k| form.deflates(k, steps)).unwrap_or(0);
            if first == last {
                (last, steps) = (last - 1, 0);
                continue;
            }
            steps += 1;
            (steps <= MAX_STEPS).then_some(())?;
            let (shift, t) = (form.shift(last, steps), &form.triangle);
            form.rotate(first, [t[(first, first)] - shift, t[(first + 1, first)]], first, n.min(first + 3));
            for k in first + 1..last {
                let pair = [form.triangle[(k, k - 1)], form.triangle[(k + 1, k - 1)]];
                form.rotate(k, pair, k - 1, n.min(k + 3));
                form.triangle[(k + 1, k - 1)] = Cx::zero();
            }
        }
        Some(form)
    }

    /// Drops the entry to the left of (k, k) if it is lost beside its neighbours, or after many steps beside the whole.
    fn deflates(&mut self, k: usize, steps: usize) -> bool {
        let t = &mut self.triangle;
        let beside = match 2 * steps > MAX_STEPS {
            true => t.square().sqrt(),
            false => t[(k, k)].magnitude() + t[(k - 1, k - 1)].magnitude(),
        };
        let is_lost = t[(k, k - 1)].magnitude() <= f64::EPSILON * beside;
        if is_lost {
            t[(k, k - 1)] = Cx::zero();
        }
        is_lost
    }

    /// Wilkinson's: the eigenvalue of the last two rows that is nearer to the corner.
    fn shift(&self, last: usize, steps: usize) -> Complex {
        let t = &self.triangle;
        let (corner, below) = (t[(last, last)], t[(last, last - 1)]);
        if steps.is_multiple_of(EXCEPTIONAL) {
            return corner + Cx::cis(steps as f64).scale(0.75 * below.abs());
        }
        let (half, product) = ((t[(last - 1, last - 1)] - corner).scale(0.5), below * t[(last - 1, last)]);
        let root = (half * half + product).sqrt();
        let larger = if (half + root).abs() >= (half - root).abs() { half + root } else { half - root };
        Some(corner - product / larger).filter(|shift| shift.is_finite()).unwrap_or(corner)
    }

    /// The similarity in rows k and k + 1 that takes a pair to a multiple of (1, 0). Those rows are zero before the
    /// column `from`, and those columns from the row `to` on.
    fn rotate(&mut self, k: usize, [a, b]: [Complex; 2], from: usize, to: usize) {
        if b.re.abs().max(b.im.abs()) < f64::MIN_POSITIVE {
            return;
        }
        let (norm, n) = (a.re.hypot(a.im).hypot(b.re.hypot(b.im)), self.triangle.size());
        let (c, s) = (Cx::new(a.re / norm, a.im / norm), Cx::new(b.re / norm, b.im / norm));
        for j in from..n {
            let (x, y) = (self.triangle[(k, j)], self.triangle[(k + 1, j)]);
            (self.triangle[(k, j)], self.triangle[(k + 1, j)]) = (c.conj() * x + s.conj() * y, c * y - s * x);
        }
        for (matrix, rows) in [(&mut self.triangle, to), (&mut self.vectors, n)] {
            for i in 0..rows {
                let (x, y) = (matrix[(i, k)], matrix[(i, k + 1)]);
                (matrix[(i, k)], matrix[(i, k + 1)]) = (x * c + y * s, y * c.conj() - x * s.conj());
            }
        }
    }

    /// Moves the chosen eigenvalues to the front, so that the first columns of Q span their invariant subspace.
    pub fn reorder(&mut self, is_chosen: &[bool]) {
        for (done, place) in (0..is_chosen.len()).filter(|&place| is_chosen[place]).enumerate() {
            for k in (done..place).rev() {
                let t = &self.triangle;
                self.rotate(k, [t[(k, k + 1)], t[(k + 1, k + 1)] - t[(k, k)]], k, k + 2);
                self.triangle[(k + 1, k)] = Cx::zero();
            }
        }
    }

    /// The unit eigenvectors. Eigenvalues that agree to this part of their size count as one.
    pub fn eigenvectors(&self, same: f64) -> Square<Complex> {
        let (t, n) = (&self.triangle, self.triangle.size());
        let mut own = Square::diagonal(n, Complex::one());
        for k in 0..n {
            let least = (same * t[(k, k)].abs()).max(1e-100);
            for i in (0..k).rev() {
                let sum = (i + 1..=k).fold(Cx::zero(), |sum, j| sum + t[(i, j)] * own[(j, k)]);
                let distance = t[(k, k)] - t[(i, i)];
                own[(i, k)] = sum / if distance.abs() < least { Cx::real(least) } else { distance };
            }
            let norm = (0..=k).map(|i| own[(i, k)].norm_sqr()).sum::<f64>().sqrt();
            (0..=k).for_each(|i| own[(i, k)] = own[(i, k)].scale(1.0 / norm));
        }
        &self.vectors * &own
    }
}

#[test]
fn the_form_is_similar_to_the_matrix_in_any_order() {
    let mut random = fastrand::Rng::with_seed(3);
    for trial in 0..200 {
        let n = 1 + trial % 9;
        // The cyclic shift is the classical stall.
        let matrix = Square::from_fn(n, |i, j| match trial % 4 {
            0 => Cx::real(f64::from(i == (j + 1) % n)),
            1 => Cx::real(f64::from(random.i8(-1..=1))),
            _ => Cx::new(random.f64() - 0.5, random.f64() - 0.5),
        });
        let mut form = Schur::new(matrix.clone()).expect("a form");
        form.reorder(&(0..n).map(|k| form.triangle[(k, k)].re < -1e-3).collect::<Vec<_>>());
        assert!((&(&matrix * &form.vectors) - &(&form.vectors * &form.triangle)).square() < 1e-25);
        assert!((0..n).all(|j| (j + 1..n).all(|i| form.triangle[(i, j)].is_zero())));
    }
}

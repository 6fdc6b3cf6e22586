//! The transfer matrix of a piece as a polynomial in λ, in doubles.
//!
//! It costs about two evaluations to build, and then each λ is a few hundred multiply-adds.

use titchmarsh_numbers::{Amplitude, Field, Packed, with_pooled};

use crate::Piece;
use crate::algebra::{OnPolynomials, Polynomials, coefficient};

/// The most that a root of the characteristic equation times the half-length of a piece may be in doubles.
/// Oscillating solutions lose a factor cosh(2 · REACH) to cancellation in each step.
pub const REACH: f64 = 1.5;
/// (2 · REACH)^m / m! is below the rounding from this m on.
const POWERS: usize = 28;
/// The most coefficients that a polynomial has, which is at order 2.
const LONGEST: usize = 16;

/// The coefficients of each entry, in powers of (λ − shift)/radius. Those of two neighbours alternate.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    coefficients: Vec<f64>,
    inverse_radius: f64,
}

/// The coefficients of one entry at the order n. The d-th belongs to the power d n − (n − 1) of x, or a higher.
pub(crate) const fn length(n: usize) -> usize {
    (POWERS + n - 1).div_ceil(n)
}

/// About how many bytes a table takes.
pub(crate) const fn bytes(n: usize) -> usize {
    n * n * length(n) * size_of::<f64>()
}

struct Build<'a> {
    piece: &'a Piece<f64>,
    radius: f64,
}

impl OnPolynomials for Build<'_> {
    #[inline(always)]
    fn run<P: Packed<Element = f64>, const COUNT: usize, const COLUMNS: usize>(self, nu: usize) -> Vec<f64> {
        let terms = self.piece.terms(self.radius, f64::MANTISSA_DIGITS);
        let mut coefficients = vec![0.0; 4 * nu * nu * length(2 * nu)];
        let algebra = Polynomials::<P, COUNT>::new(self.radius);
        with_pooled(
            0,
            Vec::new,
            #[inline(always)]
            |room| {
                let matrix = self.piece.transfer_in::<_, COLUMNS>(nu, &algebra, terms, room);
                for (pair, out) in
                    matrix.chunks_exact(2).zip(coefficients.chunks_exact_mut(2 * length(2 * nu)))
                {
                    for d in 0..length(2 * nu) {
                        (out[2 * d], out[2 * d + 1]) = (coefficient(&pair[0], d), coefficient(&pair[1], d));
                    }
                }
            },
        );
        coefficients
    }
}

impl Table {
    pub(crate) fn new(piece: &Piece<f64>, radius: f64) -> Self {
        Self { coefficients: Build { piece, radius }.at_order(piece.nu), inverse_radius: 1.0 / radius }
    }

    /// From coefficient d of entry k, for an n×n matrix.
    pub(crate) fn of(n: usize, radius: f64, coefficient: impl Fn(usize, usize) -> f64) -> Self {
        let places =
            (0..n * n).step_by(2).flat_map(|k| (0..length(n)).flat_map(move |d| [(k, d), (k + 1, d)]));
        Self { coefficients: places.map(|(k, d)| coefficient(k, d)).collect(), inverse_radius: 1.0 / radius }
    }

    /// What λ − shift is multiplied by.
    pub(crate) fn scale(&self) -> f64 {
        self.inverse_radius
    }

    /// At order 2, the terms of the upper and of the lower row.
    pub(crate) fn rows(&self) -> (&[[f64; 2]], &[[f64; 2]]) {
        self.coefficients.as_chunks().0.split_at(length(2))
    }

    /// Writes the n×n matrix at λ = shift + μ.
    #[inline(always)]
    pub(crate) fn evaluate<A: Amplitude>(&self, n: usize, mu: A, matrix: &mut [A]) {
        let length = length(n);
        let mut powers = [A::one(); LONGEST];
        powers[1] = mu.times(A::Part::from_f64(self.inverse_radius));
        for d in 2..length {
            powers[d] = powers[d / 2] * powers[d - d / 2];
        }
        let polynomials = self.coefficients[..n * n * length].chunks_exact(2 * length);
        for (pair, polynomials) in matrix.chunks_exact_mut(2).zip(polynomials) {
            let coefficient = |d: usize, c: usize| A::Part::from_f64(polynomials[2 * d + c]);
            let top = powers[length - 1];
            let mut sums = [top.times(coefficient(length - 1, 0)), top.times(coefficient(length - 1, 1))];
            for d in (1..length - 1).rev() {
                sums = [
                    sums[0].add_times(powers[d], coefficient(d, 0)),
                    sums[1].add_times(powers[d], coefficient(d, 1)),
                ];
            }
            (pair[0], pair[1]) =
                (sums[0] + A::from_f64(polynomials[0]), sums[1] + A::from_f64(polynomials[1]));
        }
    }
}

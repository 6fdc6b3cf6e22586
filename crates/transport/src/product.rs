//! The product of many transfer matrices as a polynomial in λ, in doubles.
//!
//! Each factor is near the identity, and what is kept is its difference from that: (I + A)(I + B) = I + (A + B + A B).
//! So the rounding is relative to the whole step, and does not grow with the number of factors.

use titchmarsh_numbers::Packed;

use crate::algebra::{OnPolynomials, Polynomials, coefficient};
use crate::table::{Table, length};
use crate::{Algebra, Piece, inverse_entry};

/// A transfer matrix less the identity, by rows, in powers of (λ − shift)/radius.
#[derive(Debug)]
pub(crate) struct Product {
    n: usize,
    /// The shift and the radius.
    disc: [f64; 2],
    coefficients: Vec<f64>,
}

/// The factors of a product, from left to right in x.
#[derive(Clone, Copy)]
pub(crate) enum Factors<'a> {
    /// Each with the product's own shift.
    Pieces(&'a [Piece<f64>]),
    /// Each with a disc that holds the product's.
    Products(&'a [&'a Product]),
}

struct Build<'a> {
    disc: [f64; 2],
    factors: Factors<'a>,
}

/// Writes A + B + A B.
#[inline(always)]
fn compose<G: Algebra<f64>>(algebra: &G, n: usize, [a, b]: [&[G::Entry]; 2], result: &mut [G::Entry]) {
    for i in 0..n {
        for j in 0..n {
            let mut sum = a[i * n + j];
            for l in 0..n {
                sum = algebra.add_product(sum, a[i * n + l], b[l * n + j]);
            }
            result[i * n + j] = algebra.add(sum, b[i * n + j]);
        }
    }
}

impl Build<'_> {
    /// Writes the factor of one piece. `halves` is room for two matrices.
    #[inline(always)]
    fn of_piece<G: Algebra<f64>>(
        &self,
        nu: usize,
        algebra: &G,
        piece: &Piece<f64>,
        halves: &mut [G::Entry],
        factor: &mut [G::Entry],
    ) {
        let (n, zero) = (2 * nu, algebra.constant(0.0));
        let z = piece.expand_at(nu, algebra, piece.terms(self.disc[1], f64::MANTISSA_DIGITS).max(1));
        // The matrix is Φ(1) Φ(−1)⁻¹, and the inverse only moves entries about.
        let (right, inverse) = halves.split_at_mut(n * n);
        for k in 0..n * n {
            let (mut even, mut odd) = (zero, zero);
            for power in (1..z.len() / (n * n)).rev() {
                if power % 2 == 0 {
                    even = algebra.add(even, z[power * n * n + k]);
                } else {
                    odd = algebra.add(odd, z[power * n * n + k]);
                }
            }
            // Entry (i, j) of the matrix for z is h^(j − i) times that for ζ.
            let (scale, (place, flips)) =
                (piece.step.powi((k % n) as i32 - (k / n) as i32), inverse_entry(n, k / n, k % n));
            right[k] = algebra.times(algebra.add(even, odd), scale);
            inverse[place] = algebra.times(algebra.sub(even, odd), if flips { -scale } else { scale });
        }
        compose(algebra, n, [right, inverse], factor);
    }
}

impl OnPolynomials for Build<'_> {
    #[inline(always)]
    fn run<P: Packed<Element = f64>, const COUNT: usize, const COLUMNS: usize>(self, nu: usize) -> Vec<f64> {
        let (n, algebra) = (2 * nu, Polynomials::<P, COUNT>::new(self.disc[1]));
        let mut room = vec![algebra.constant(0.0); 5 * n * n];
        let (halves, room) = room.split_at_mut(2 * n * n);
        let (factor, room) = room.split_at_mut(n * n);
        let (mut product, mut next) = room.split_at_mut(n * n);
        let count = match self.factors {
            Factors::Pieces(pieces) => pieces.len(),
            Factors::Products(products) => products.len(),
        };
        for index in 0..count {
            match self.factors {
                Factors::Pieces(pieces) => self.of_piece(nu, &algebra, &pieces[index], halves, factor),
                Factors::Products(products) => products[index].on_disc(&algebra, self.disc[0], factor),
            }
            compose(&algebra, n, [factor, product], next);
            std::mem::swap(&mut product, &mut next);
        }
        product.iter().flat_map(|entry| (0..length::<f64>(n)).map(|d| coefficient(entry, d))).collect()
    }
}

impl Product {
    /// The product of n×n factors, for the λ within a radius of a shift.
    pub(crate) fn new(n: usize, disc: [f64; 2], factors: Factors<'_>) -> Self {
        Self { n, disc, coefficients: Build { disc, factors }.at_order(n / 2) }
    }

    /// Writes its entries as polynomials about another shift.
    #[inline(always)]
    fn on_disc<G: Algebra<f64>>(&self, algebra: &G, shift: f64, entries: &mut [G::Entry]) {
        let (origin, inverse) = ((shift - self.disc[0]) / self.disc[1], -1.0 / self.disc[1]);
        for (entry, own) in entries.iter_mut().zip(self.coefficients.chunks(length::<f64>(self.n))) {
            *entry = algebra.constant(0.0);
            for &coefficient in own.iter().rev() {
                let constant = algebra.add_times(algebra.constant(coefficient), *entry, origin);
                *entry = algebra.sub_mu_times(constant, algebra.times(*entry, inverse));
            }
        }
    }

    /// The transfer matrix itself.
    pub(crate) fn table(&self) -> Table {
        let n = self.n;
        Table::of(n, self.disc[1], |k, d| {
            self.coefficients[k * length::<f64>(n) + d] + f64::from(d == 0 && k % (n + 1) == 0)
        })
    }
}

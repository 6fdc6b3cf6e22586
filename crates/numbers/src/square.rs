//! Small square matrices over any amplitude, for work outside the inner loops.
//!
//! nalgebra's arithmetic asks for comparisons and remainders, which these scalars lack.

use std::ops::{Add, Index, IndexMut, Mul, Sub};

use crate::columns::{divide_by_top, square_sum};
use crate::{Amplitude, LargeMatrix, Read};

/// A matrix, stored by columns and indexed by (row, column).
#[derive(Clone, Debug)]
pub struct Square<A> {
    size: usize,
    entries: Vec<A>,
}

impl<A: Amplitude> Square<A> {
    /// The matrix with the given entry at each row and column.
    pub fn from_fn(size: usize, mut entry: impl FnMut(usize, usize) -> A) -> Self {
        let mut entries = Vec::with_capacity(size * size);
        for column in 0..size {
            for row in 0..size {
                entries.push(entry(row, column));
            }
        }
        Self { size, entries }
    }

    /// A multiple of the identity.
    pub fn diagonal(size: usize, value: A) -> Self {
        Self::from_fn(size, |a, b| if a == b { value } else { A::zero() })
    }

    /// The number of rows.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The entries, by columns.
    pub fn entries(&self) -> &[A] {
        &self.entries
    }

    /// The transpose.
    pub fn transpose(&self) -> Self {
        Self::from_fn(self.size, |a, b| self[(b, a)])
    }

    /// The product with a number.
    pub fn scale(&self, factor: A) -> Self {
        Self { size: self.size, entries: self.entries.iter().map(|&entry| entry * factor).collect() }
    }

    /// The square of the Frobenius norm.
    pub fn square(&self) -> A::Part {
        square_sum(&self.entries)
    }

    /// The inverse. That of a singular matrix is huge or not finite.
    #[inline(never)]
    pub fn inverse(&self) -> Self {
        let n = self.size;
        let mut stacked = vec![A::zero(); 2 * n * n];
        for b in 0..n {
            stacked[2 * n * b..][..n].copy_from_slice(&self.entries[n * b..][..n]);
            stacked[2 * n * b + n + b] = A::one();
        }
        divide_by_top(&mut stacked, 2 * n, n);
        Self::from_fn(n, |a, b| stacked[2 * n * b + n + a])
    }
}

impl<A> Index<(usize, usize)> for Square<A> {
    type Output = A;
    fn index(&self, (row, column): (usize, usize)) -> &A {
        &self.entries[column * self.size + row]
    }
}

impl<A> IndexMut<(usize, usize)> for Square<A> {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut A {
        &mut self.entries[column * self.size + row]
    }
}

impl<A: Amplitude> Add for &Square<A> {
    type Output = Square<A>;
    fn add(self, other: Self) -> Square<A> {
        Square::from_fn(self.size, |a, b| self[(a, b)] + other[(a, b)])
    }
}

impl<A: Amplitude> Sub for &Square<A> {
    type Output = Square<A>;
    fn sub(self, other: Self) -> Square<A> {
        Square::from_fn(self.size, |a, b| self[(a, b)] - other[(a, b)])
    }
}

impl<A: Amplitude> Mul for &Square<A> {
    type Output = Square<A>;
    #[inline(never)]
    fn mul(self, other: Self) -> Square<A> {
        if LargeMatrix::suits::<A>(self.size) {
            let [left, right] = [self, other].map(|factor| LargeMatrix::of(self.size, &factor.entries));
            return Square { size: self.size, entries: left.times(Read::Plain, &right).entries().collect() };
        }
        let entry =
            |a, b| (0..self.size).fold(A::zero(), |sum, c| sum.add_product(self[(a, c)], other[(c, b)]));
        Square::from_fn(self.size, entry)
    }
}

impl Square<f64> {
    /// Whether a symmetric matrix has no negative eigenvalue beyond its rounding.
    pub fn is_semidefinite(&self) -> bool {
        let mut matrix = self.clone();
        let (size, least) = (matrix.size(), 1e-13 * matrix.square().sqrt() + f64::MIN_POSITIVE);
        (0..size).all(|k| {
            let pivot = matrix[(k, k)] + least;
            for (a, b) in (k + 1..size).flat_map(|b| (k + 1..size).map(move |a| (a, b))) {
                matrix[(a, b)] -= matrix[(a, k)] * matrix[(k, b)] / pivot;
            }
            pivot > 0.0
        })
    }
}

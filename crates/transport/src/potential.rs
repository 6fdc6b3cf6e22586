//! The matrix q of channels at one place, and its eigenvalues as cheaply as they can be had.

use std::sync::OnceLock;

use nalgebra::DMatrix;
use titchmarsh_numbers::Square;
use titchmarsh_operator::Eigensystem;

/// With fewer rows than this, Jacobi's rotations cost no more than the tridiagonal form.
const LEAST_ROWS: usize = 4;
/// The tridiagonal form rounds every eigenvalue like the largest, so its rows may differ by no more than this factor.
const GRADED: f64 = 1e6;

/// A sparse symmetric matrix.
#[derive(Debug, Default)]
pub struct Potential {
    /// Its diagonal.
    pub diagonal: Vec<f64>,
    /// The other entries that are not zero, each with its row and column.
    pub couplings: Vec<(usize, usize, f64)>,
    levels: OnceLock<Option<Vec<f64>>>,
    eigensystem: OnceLock<Eigensystem>,
}

/// The eigenvalues of a symmetric matrix in no order, unless it is small or its rows differ much in size.
fn by_tridiagonal_form(matrix: &Square<f64>) -> Option<Vec<f64>> {
    let size = Some(matrix.size()).filter(|&size| size >= LEAST_ROWS && matrix.square().is_normal())?;
    let sums = matrix.entries().chunks(size).map(|row| row.iter().map(|entry| entry.abs()).sum::<f64>());
    (sums.clone().fold(0.0, f64::max) <= GRADED * sums.fold(f64::INFINITY, f64::min)).then_some(())?;
    Some(DMatrix::from_column_slice(size, size, matrix.entries()).symmetric_eigenvalues().data.into())
}

/// The lowest eigenvalue of a symmetric matrix, or −∞ if one is not a number.
pub(crate) fn lowest(matrix: Square<f64>) -> f64 {
    match by_tridiagonal_form(&matrix) {
        Some(values) => values.into_iter().fold(f64::INFINITY, f64::min),
        None => Eigensystem::new(matrix).lowest(),
    }
}

impl Potential {
    /// The matrix with these entries.
    pub(crate) fn new(size: usize, entries: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let mut potential = Self { diagonal: vec![0.0; size], ..Self::default() };
        for (a, b, entry) in entries.filter(|own| own.2 != 0.0) {
            if a == b { potential.diagonal[a] = entry } else { potential.couplings.push((a, b, entry)) }
        }
        potential
    }

    fn matrix(&self) -> Square<f64> {
        let mut matrix = Square::diagonal(self.diagonal.len(), 0.0);
        self.diagonal.iter().enumerate().for_each(|(a, &entry)| matrix[(a, a)] = entry);
        self.couplings.iter().for_each(|&(a, b, entry)| matrix[(a, b)] = entry);
        matrix
    }

    /// The eigenvalues, if they cost much less without their vectors.
    pub fn levels(&self) -> Option<&[f64]> {
        self.levels.get_or_init(|| by_tridiagonal_form(&self.matrix())).as_deref()
    }

    /// The eigenvalues with their vectors.
    pub fn eigensystem(&self) -> &Eigensystem {
        self.eigensystem.get_or_init(|| Eigensystem::new(self.matrix()))
    }
}

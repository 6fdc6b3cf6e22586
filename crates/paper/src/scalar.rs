//! The numbers and matrices of this crate.

/// The complex number that formulas are evaluated on.
pub(crate) type C = titchmarsh_numbers::Cx<f64>;
pub(crate) type Matrix = nalgebra::DMatrix<num_complex::Complex64>;

/// The paper's norm, the largest modulus of an entry. It is NaN if an entry is.
pub(crate) fn norm(matrix: &Matrix) -> f64 {
    largest(matrix.iter().map(|entry| entry.norm()))
}

/// The largest of some moduli, or NaN if one is.
pub(crate) fn largest(moduli: impl Iterator<Item = f64>) -> f64 {
    moduli.fold(0.0, |a, b| if a.is_nan() || b <= a { a } else { b })
}

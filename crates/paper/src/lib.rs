//! Internal to `titchmarsh`, with no promise of stability: the methods of Brown, Eastham, McCormack and
//! Evans in floating point, as they wrote them. Equation numbers are theirs.
//!
//! An [`Expansion`] is the repeated diagonalization at one point. [`Asymptotics`] is Lemma 3.1 on top of
//! it, [`Riccati`] is the spectral matrix of section 8, and [`Airy`] is the closed form of section 9.

mod airy;
mod asymptotics;
mod elementary;
mod expansion;
mod fault;
mod reach;
mod tail;
mod weyl;

pub use airy::Airy;
pub use asymptotics::{Asymptotics, Solutions};
pub use expansion::{Differentiation, Expansion, Local, Nest};
pub use fault::{Fault, Refusal};
pub use weyl::{Estimate, Riccati};

/// The paper's M.
pub const TERMS: usize = 6;
/// The paper's X.
pub const MATCH_POINT: f64 = 10.0;

/// The complex number that formulas are evaluated on.
type C = titchmarsh_numbers::Cx<f64>;
type Matrix = nalgebra::DMatrix<num_complex::Complex64>;

/// The paper's norm, the largest modulus of an entry. It is NaN if an entry is.
fn norm(matrix: &Matrix) -> f64 {
    matrix.iter().map(|entry| entry.norm()).fold(0.0, |a, b| if a.is_nan() || b <= a { a } else { b })
}

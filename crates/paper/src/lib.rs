//! Internal to `titchmarsh`, with no promise of stability: the methods of Brown, Eastham, McCormack and
//! Evans in floating point, as they wrote them. Equation numbers are theirs.
//!
//! An [`Expansion`] is the repeated diagonalization at one point. [`Asymptotics`] is Lemma 3.1 on top of
//! it, [`Riccati`] is the spectral matrix of section 8, and [`Airy`] is the closed form of section 9.

mod airy;
mod asymptotics;
mod coefficient;
mod disc;
mod elementary;
mod expansion;
mod fault;
mod nest;
mod scalar;
mod tail;
mod weyl;

pub use airy::Airy;
pub use asymptotics::{Asymptotics, Solutions};
pub use expansion::{Differentiation, Expansion, Local};
pub use fault::{Fault, Unsupported};
pub use nest::Nest;
pub use weyl::{Estimate, Riccati};

/// The paper's M.
pub const TERMS: usize = 6;
/// The paper's X.
pub const MATCH_POINT: f64 = 10.0;

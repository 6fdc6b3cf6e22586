//! The system J Y′ = (λ A + B) Y of (7.5), with A and B as sums of scalar coefficients times constant matrices.
//!
//! Coupled channels of any order are lowered into it. The coefficients are surveyed and sampled as those of the
//! scalar equation are, and only their places in the flow z′ = F z differ.

mod channels;
mod class;
mod definite;
mod exponents;
mod flow;
mod scaling;
mod schur;
mod shear;
mod symmetric;

pub use exponents::Exponents;
pub use flow::{Element, Hamiltonian};
pub use scaling::Magnitudes;
pub use schur::Schur;
pub use shear::{Shear, Sheared};
pub use symmetric::Eigensystem;

//! The spectral theory of ordinary differential operators.
//!
//! For Σ (−1)^k (p_k y^(k))^(k) = λ w y of any even order, on any interval with regular or singular ends, this crate
//! computes the eigenvalues, the Titchmarsh–Weyl matrix M(λ) and what follows from it. Every value comes with an
//! error that covers it.
//!
//! ```
//! use titchmarsh::{Complex64, Problem};
//!
//! // −y″ − x y = λ y, whose M is a quotient of Airy functions.
//! let solver = Problem::new(2, "-x")?.solver().build()?;
//! let m = solver.matrix(Complex64::new(0.0, 1.0))?;
//! assert!((m.value[(0, 0)] - Complex64::new(-0.7392925896898078, 0.8862192380796513)).norm() <= m.error);
//! # Ok::<(), titchmarsh::Error>(())
//! ```
//!
//! The crate never prints, never panics on input, and starts no threads outside the caller's rayon pool.

mod asymptotics;
mod batch;
mod boundary;
mod certificate;
mod classify;
mod coefficient;
mod density;
mod digits;
mod eigenvalues;
mod elements;
mod error;
mod estimate;
mod gradient;
mod green;
mod inequality;
mod interval;
mod lowering;
mod matrix;
mod matrix_coefficient;
mod method;
mod notes;
mod number;
mod options;
mod outcome;
mod paper;
mod parameters;
mod problem;
mod resonances;
mod scan;
mod scattering;
mod solutions;
mod solver;
mod symmetry;
mod table;
mod tables;

pub use asymptotics::{AsymptoticSolutions, Asymptotics, AsymptoticsBuilder};

pub use boundary::Boundary;
pub use certificate::Enclosure;
pub use classify::{Classification, Continuum, End, Kind};
pub use coefficient::{Coefficient, Function};
pub use digits::DecimalMatrix;
pub use eigenvalues::{Eigenvalue, EigenvalueEnclosure, Eigenvalues, Levels};
pub use elements::Elements;
pub use error::{Cause, Error, Failure, Result};
pub use estimate::Estimate;
pub use gradient::Gradient;
pub use method::{Method, Origin, Start};
pub use nalgebra::{self, DMatrix};
pub use num_complex::{self, Complex, Complex64};
pub use num_dual::{self, DualNum};
pub use number::Number;
pub use outcome::{Outcome, WeylMatrix};
pub use problem::Problem;
pub use resonances::{Resonance, Resonances};
pub use scattering::Scattering;
pub use solver::{Solver, SolverBuilder};
pub use table::{Interpolation, Table};
pub use titchmarsh_spectrum::PhaseShifts;
pub use titchmarsh_spectrum::inequality::{Extreme, Inequality};

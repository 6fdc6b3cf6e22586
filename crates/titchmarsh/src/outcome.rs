//! What comes back for one λ.

use nalgebra::DMatrix;
use num_complex::Complex64;
use titchmarsh_weyl::{Record, Summary};

use crate::{Failure, Gradient, Origin};

/// An estimate of M(λ).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct WeylMatrix {
    /// M, which is symmetric.
    pub value: DMatrix<Complex64>,
    /// dM/dλ, if the solver was built to give it.
    pub derivative: Option<DMatrix<Complex64>>,
    /// An estimate, on the safe side, of the absolute error of every entry of both.
    pub error: f64,
    /// How it was computed.
    pub origin: Origin,
    /// Its derivatives, if the solver was built with parameters to differentiate by.
    pub gradient: Option<Gradient<DMatrix<Complex64>>>,
}

/// All that is known of one value in a batch, besides the value.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The absolute error of every entry; infinite if the value failed.
    pub error: f64,
    /// How it was computed.
    pub origin: Origin,
    /// Why it failed, if it did.
    pub failure: Option<Box<Failure>>,
}

impl Record for Outcome {
    fn success(error: f64, summary: Summary) -> Self {
        Self { error, origin: Origin::of(summary), failure: None }
    }

    fn failure(failure: Failure) -> Self {
        Self { error: f64::INFINITY, origin: Origin::default(), failure: Some(Box::new(failure)) }
    }
}

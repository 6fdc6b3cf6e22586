//! What is asked of every value.

use titchmarsh_numbers::SimdLevel;
use titchmarsh_operator::Position;
use titchmarsh_transport::Stall;

use crate::failure::place;
use crate::{Cause, Failure};

/// What is asked of every value.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The binary logarithm of the tolerance.
    pub tolerance: f64,
    /// Whether the Weyl disc is the only method.
    pub by_disc: bool,
    /// The number of terms of the series, if it is fixed.
    pub terms: Option<usize>,
    /// X, if it is fixed.
    pub match_point: Option<Position>,
    /// Whether a double λ stands for its shortest decimal, where that makes a difference.
    pub decimal_lambda: bool,
    /// The widest SIMD instructions to use.
    pub simd: SimdLevel,
}

impl Settings {
    /// The defaults, for a tolerance.
    pub fn new(tolerance: f64) -> Self {
        Self {
            tolerance: tolerance.log2(),
            by_disc: false,
            terms: None,
            match_point: None,
            decimal_lambda: false,
            simd: SimdLevel::allowed(),
        }
    }

    /// Whether values are given with whatever error they have.
    pub fn is_fixed(&self) -> bool {
        self.terms.is_some() || self.match_point.is_some()
    }
}

impl Settings {
    /// A stall in the words of the method that was chosen.
    pub(crate) fn failure(&self, stall: Stall) -> Failure {
        match stall {
            Stall::Steps(x) if self.by_disc => Failure::new(
                Cause::Work,
                format!(
                    "no convergence: the Weyl disc is still too wide at x = {}, where the limit on steps is reached; \
                     it shrinks slowly near the real axis, so take a larger Im λ or the default method",
                    place(x)
                ),
            ),
            other => other.into(),
        }
    }
}

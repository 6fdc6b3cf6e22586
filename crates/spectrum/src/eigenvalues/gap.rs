//! An interval of λ outside the continuum, in which eigenvalues are sought.

use titchmarsh_numbers::Cx;
use titchmarsh_operator::Position;
use titchmarsh_transport::{Balance, Frame};

/// Eigenvalues are sought up to this part of the continuum's start from it, which is a little more than its error,
const RELATIVE_CLEARANCE: f64 = 4e-12;
/// and where it starts at zero, up to this distance.
const LEAST_CLEARANCE: f64 = 1e-24;

/// The decaying solutions at the lower end of a gap between bands. As λ rises those of the gap fall behind them,
/// by less than π each: they never meet the solutions that decay leftwards.
#[derive(Debug)]
pub(super) struct Cut {
    pub frame: Frame<Cx<f64>>,
    pub balance: Balance,
    pub total: f64,
    pub margin: f64,
}

/// An interval outside the continuum.
#[derive(Debug)]
pub(crate) struct Gap {
    /// Its ends, or those of the window where that is narrower.
    pub(super) edges: [f64; 2],
    /// The part of it in which eigenvalues are sought.
    pub(super) limits: [f64; 2],
    /// For periodic coefficients, the place beyond which their defect is harmless.
    pub(super) outer: Option<Position>,
    /// There is none below the whole continuum, where the count is the index.
    pub(super) cut: Option<Cut>,
}

impl Gap {
    /// All below a start of the continuum, which may be infinite.
    pub(super) fn below(start: f64) -> Self {
        let limit = if start.is_finite() {
            start - (RELATIVE_CLEARANCE * start.abs()).max(LEAST_CLEARANCE)
        } else {
            start
        };
        Self { edges: [f64::NEG_INFINITY, start], limits: [f64::NEG_INFINITY, limit], outer: None, cut: None }
    }
}

//! An interval of λ outside the continuum, in which eigenvalues are sought.

use titchmarsh_formula::short;
use titchmarsh_numbers::Cx;
use titchmarsh_operator::Position;
use titchmarsh_transport::{Balance, Frame};

/// Eigenvalues are sought up to this part of the continuum's start from it, which is a little more than its error,
const RELATIVE_CLEARANCE: f64 = 4e-12;
/// and where it starts at zero, up to this part of the problem's scale.
const LEAST_CLEARANCE: f64 = 1e-24;

/// The decaying solutions at the lower end of a gap between bands. As λ rises those of the gap fall behind them,
/// by less than π each: they never meet the solutions that decay the other way.
#[derive(Clone, Debug)]
pub(super) struct Cut {
    pub frame: Frame<Cx<f64>>,
    pub balance: Balance,
    pub total: f64,
    pub margin: f64,
    /// The λ of these solutions.
    pub lambda: f64,
}

/// A tail that is periodic, or an oscillatory limit-circle end, for the values of λ in one of its gaps.
#[derive(Clone, Debug)]
pub(super) struct OscillatingTail {
    /// The place beyond which the defect is harmless.
    pub outer: Position,
    /// There is none below all bands.
    pub cut: Option<Cut>,
}

/// An interval outside the continuum.
#[derive(Clone, Debug)]
pub(crate) struct Gap {
    /// Its ends, or those of the window where that is narrower.
    pub(super) edges: [f64; 2],
    /// The part of it in which eigenvalues are sought.
    pub(super) limits: [f64; 2],
    /// The left and the right tail, where they oscillate for ever.
    pub(super) tails: [Option<OscillatingTail>; 2],
}

/// The ends of a gap, and the gap unless nothing of it can be searched.
pub(super) type Searched = ([f64; 2], Option<Gap>);

/// A number in ten digits.
pub(super) fn brief(value: f64) -> String {
    short(format!("{value:.9e}").parse().unwrap_or(value))
}

impl Gap {
    /// All below a start of the continuum, which may be infinite, for a problem of this scale.
    pub(super) fn below(start: f64, scale: f64) -> Self {
        let limit = if start.is_finite() {
            start - (RELATIVE_CLEARANCE * start.abs()).max(LEAST_CLEARANCE * scale)
        } else {
            start
        };
        Self { edges: [f64::NEG_INFINITY, start], limits: [f64::NEG_INFINITY, limit], tails: [None, None] }
    }

    /// What lies both in this gap of the left end and in one of the right end.
    pub(super) fn shared_with(&self, right: &Self) -> Option<Self> {
        let both = |a: [f64; 2], b: [f64; 2]| [a[0].max(b[0]), a[1].min(b[1])];
        let (edges, limits) = (both(self.edges, right.edges), both(self.limits, right.limits));
        (edges[0] <= edges[1]).then(|| Self {
            edges,
            limits,
            tails: [self.tails[0].clone(), right.tails[1].clone()],
        })
    }

    /// Whether it lies below the whole continuum, where the count is the index.
    pub(super) fn is_lowest(&self) -> bool {
        self.tails.iter().flatten().all(|tail| tail.cut.is_none())
    }

    pub(super) fn oscillates(&self) -> bool {
        self.tails.iter().any(Option::is_some)
    }
}
